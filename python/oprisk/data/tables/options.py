"""What the user said about how to read a table."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, TypeAlias

from ...text.words import listing
from .subject import Subject

#: External losses need no dates. Basel III's loss component wants accounting dates, and amounts
#: net of insurance too.
Purpose: TypeAlias = Literal["model", "external", "basel"]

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
    subject: Subject | None = None  # of a table that holds no losses
    other_subject: Subject | None = None  # whose sheet, if passed over, is worth a warning
    decimal: str | None = None
    date_order: str | None = None
    date_system: int | None = None
    sign: str | None = None
    net: bool = False
    recoveries: tuple[str, ...] = ()
    currency_column: str | None = None
    skip_unreadable: bool = False
    purpose: Purpose = "model"

    @property
    def needs(self) -> str:
        """What an empty file lacks."""
        rows = f"of the {self.subject.rows}" if self.subject else "loss"
        return f"it needs a header and a row for each {rows}"

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            value = getattr(self, name)
            if value is not None and value not in choices:
                raise ValueError(f"{name} must be {listing(choices, 'or')}, got {value!r}")
        line = self.header_line
        if line is not None and not (isinstance(line, int) and line >= 0):
            raise ValueError(f"header_line must be a line number, or 0 for none, got {line!r}")
