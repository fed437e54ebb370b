"""Small pieces of messages."""

from collections.abc import Iterable


def listing(items: Iterable[object], most: int = 12, total: int | None = None) -> str:
    """'a, b, c', cut short where it would fill the screen."""
    names = [str(item) for item in items]
    total = len(names) if total is None else total
    rest = f" and {total - most:,} more" if total > most else ""
    return ", ".join(names[:most]) + rest


def printable(text: str) -> str:
    """With a space for each control character."""
    return text if text.isprintable() else "".join(letter if letter.isprintable() else " " for letter in text)


def quoted(items: Iterable[object], most: int = 12) -> str:
    """A listing in which text stands in quotes, since names may hold commas and spaces."""
    return listing((repr(str(item)) if isinstance(item, str) else item for item in items), most)
