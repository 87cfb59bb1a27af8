"""Warnings and assumptions as data."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal, Self, TypeAlias

Kind: TypeAlias = Literal["warning", "assumption"]


class Notice(str):
    """A warning or an assumption: a ``str`` that also says what it is about.

    Attributes
    ----------
    code
        A name for the finding, such as ``"infinite_mean"``. It stays the same from release to
        release, whereas the text may be reworded.
    kind
        ``"warning"`` or ``"assumption"``.
    cells
        The names of the cells that it concerns; none if it is about the whole model.

    Examples
    --------
    >>> notice = op.Notice("trend", "warning", "The frequency is rising.", cells=["Fraud"])
    >>> notice.code, notice.cells, notice.upper()
    ('trend', ('Fraud',), 'THE FREQUENCY IS RISING.')
    """

    code: str
    kind: Kind
    cells: tuple[str, ...]

    def __new__(cls, code: str, kind: Kind, text: str, cells: Iterable[str] = ()) -> Self:
        notice = super().__new__(cls, text)
        notice.code, notice.kind, notice.cells = code, kind, tuple(cells)
        return notice

    @property
    def text(self) -> str:
        """The sentence, as a plain ``str``."""
        return str.__str__(self)

    def __reduce__(self) -> tuple[type[Self], tuple[str, Kind, str, tuple[str, ...]]]:
        return type(self), (self.code, self.kind, self.text, self.cells)


def warning(code: str, text: str, cells: Iterable[str] = ()) -> Notice:
    """Something that could make a figure wrong. Give the code as a literal: tests look for it."""
    return Notice(code, "warning", text, cells)


def assumption(code: str, text: str, cells: Iterable[str] = ()) -> Notice:
    """Something that was decided for the user. Give the code as a literal: tests look for it."""
    return Notice(code, "assumption", text, cells)


def reworded(notice: Notice, text: str) -> Notice:
    """The same finding in other words, such as with its file's name in front."""
    return Notice(notice.code, notice.kind, text, notice.cells)


def of_kind(kind: Kind, notices: Iterable[Notice]) -> tuple[Notice, ...]:
    """The warnings or the assumptions, in their order and each once."""
    return tuple(dict.fromkeys(notice for notice in notices if notice.kind == kind))


def as_notices(kind: Kind, texts: Iterable[str]) -> tuple[Notice, ...]:
    """Texts as notices. One that has no code, as in a file of format 1, gets ``"unspecified"``."""
    return tuple(t if isinstance(t, Notice) else Notice("unspecified", kind, t) for t in texts)
