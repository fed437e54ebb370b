"""Small pieces of messages."""

from collections.abc import Iterable


def listing(items: Iterable[object], most: int = 12) -> str:
    """'a, b, c', cut short where it would fill the screen."""
    names = [str(item) for item in items]
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
