"""Users' text in messages, and lists and counts as phrases."""

from __future__ import annotations

from collections.abc import Iterable, Sequence


def printable(text: str) -> str:
    """Text that cannot steer a terminal."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def quote(value: object) -> str:
    """A user's text for a message: short, and with no control characters."""
    if isinstance(value, str) and len(value) > 60:
        value = value[:57] + "..."
    return repr(value)


def listing(values: Iterable[object], last: str = "and", most: int = 30) -> str:
    """Values as a phrase: 'a', 'b' and 'c'."""
    words = [quote(value) for value in values]
    if len(words) > most:
        words[most:] = [f"{len(words) - most:,} more"]
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def counted(count: int, noun: str) -> str:
    """'1 row' or '2,500 rows'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def in_cells(names: Sequence[str], cells: int, most: int = 8) -> str:
    """' in 'a' and 'b'', or nothing where the model has one cell."""
    return "" if cells == 1 else f" in {listing(names, most=most)}"
