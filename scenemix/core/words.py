"""Small pieces of messages."""

from collections.abc import Iterable


def listing(items: Iterable[object], most: int = 12, total: int | None = None) -> str:
    """'a, b, c', cut short where it would fill the screen."""
    names = [str(item) for item in items]
    total = len(names) if total is None else total
    rest = f" and {total - most:,} more" if total > most else ""
    return ", ".join(names[:most]) + rest
