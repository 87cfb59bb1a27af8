"""What the user said about a file, and how messages tell them to say more."""

from __future__ import annotations

import json
import shlex
from collections.abc import Iterable
from dataclasses import dataclass

_CHOICES: dict[str, tuple[object, ...]] = {
    "decimal": (".", ","),
    "date_order": ("day-first", "month-first", "year-first"),
    "date_system": (1900, 1904),
    "sign": ("positive", "negative"),
}


@dataclass(frozen=True)
class Options:
    """The options of ``read_losses`` that steer the reading of each table."""

    amount: str | None = None
    date: str | None = None
    sheets: tuple[str | int, ...] = ()
    header_line: int | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    date_system: int | None = None
    sign: str | None = None
    net: bool = False
    recoveries: tuple[str, ...] = ()
    currency_column: str | None = None
    skip_unreadable: bool = False

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            value = getattr(self, name)
            if value is not None and value not in choices:
                raise ValueError(f"{name} must be {listing(choices, 'or')}, got {value!r}")
        line = self.header_line
        if line is not None and not (isinstance(line, int) and line >= 0):
            raise ValueError(f"header_line must be a line number, or 0 for none, got {line!r}")


def spell(name: str, value: object = ...) -> str:
    """An option as it is written in Python and on the command line."""
    flag = "--" + name.replace("_", "-")
    if value is ...:
        return f"{name}= / {flag}"
    if value is True:
        return f"{name}=True / {flag}"
    return printable(
        f"{name}={json.dumps(value, ensure_ascii=False)} / {flag} {shlex.quote(str(value))}"
    )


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
