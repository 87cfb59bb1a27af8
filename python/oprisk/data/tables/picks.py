"""The column that was picked for a role, and the words that say so."""

from __future__ import annotations

from dataclasses import dataclass, field

from ...text.notice import Notice
from ...text.options import spell
from ...text.words import listing, quote
from .candidates import Candidate


@dataclass(frozen=True)
class Pick:
    """The column for one role. If there is a ``question``, the column is only a stand-in."""

    column: Candidate | None
    others: list[Candidate] = field(default_factory=list)  # the next best, in order
    notices: list[Notice] = field(default_factory=list)
    question: str | None = None


def which_of(role: str, columns: list[Candidate]) -> str:
    """The question between columns that rank equally."""
    return (
        f"the {role} may be in column {listing((column.name for column in columns), 'or')}; "
        f"choose one, as in {spell(role, columns[0].name)}"
    )


def chosen_note(role: str, best: Candidate, others: list[Candidate]) -> str:
    """Which column was chosen, and over which others."""
    note = f"{role.capitalize()}s are from column {quote(best.name)}"
    if others:
        note += f", not {listing((c.name for c in others), 'or')}; {spell(role)} chooses another"
    return note + "."
