"""Values that stand for "none" or "unknown": placeholder dates, token amounts and blanks."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ..text.notice import Notice, warning
from ..text.options import spell
from ..text.words import counted, quote
from .tables.candidates import Candidate, rough_numbers
from .tables.column import NO_DAY, Days, Floats, Mask
from .tables.table import Field

# Day zero of Unix, DOS, SAS and spreadsheets, in any time zone; the ends of 32-bit time; and the
# usual defaults of forms.
_PLACEHOLDERS = np.array(
    "1901-01-01 1904-01-01 1950-01-01 1960-01-01 1969-12-31 1970-01-01 1980-01-01 1990-01-01 "  # noqa: SIM905
    "1999-01-01 1999-09-09 1999-12-31 2000-01-01 2049-12-31 2050-01-01 2050-12-31 2079-06-06 "
    "2099-01-01 2099-12-31 1970-01-02 1901-12-13 1901-12-14 "
    "2038-01-18 2038-01-19 1911-11-11".split(),
    "M8[D]",
)
_ISOLATED_DAYS = 5 * 365
_ZERO = 1e-6  # smaller amounts are not money, if the others look like money
_TOKEN_GAP = 50  # an amount this many times below all others is a token, such as 0.01 or 1


def without_placeholder_dates(days: Days, rows: Mask) -> tuple[Days, list[Notice]]:
    """Blank out dates such as 1970-01-01, where they lie far from all the others."""
    known = days[rows & ~np.isnat(days)].view(np.int64)
    marks = _PLACEHOLDERS.view(np.int64)
    if len(known) < 3 or not np.isin([known.min(), known.max()], marks).any():
        return days, []
    real = np.unique(known[~np.isin(known, marks)])
    if len(real) < 2:
        return days, []
    # A sparse series has long gaps of its own, so the gap must also stand out among those.
    gap = max(_ISOLATED_DAYS, 3 * int(np.diff(real).max()))
    far = marks[(marks < real[0] - gap) | (marks > real[-1] + gap)]
    blank = rows & np.isin(days.view(np.int64), far)
    if not blank.any():
        return days, []
    text = (
        f"The date {days[blank][0]} lies years from all others, so it was read as a placeholder "
        f"for an unknown date ({counted(int(blank.sum()), 'row')}). Enter the true dates."
    )
    return np.where(blank, NO_DAY, days), [warning("placeholder_dates", text)]


def without_stand_in_amounts(
    field: Field, amounts: Floats, rows: Mask
) -> tuple[Floats, list[Notice]]:
    """Read amounts such as 1e-20 as zero, and warn of tokens such as 0.01 and 999999999."""
    used = rows & (amounts > 0)
    values, notices = amounts[used], []
    if len(values) < 8:
        return amounts, []
    if values.min() < _ZERO:
        rest = values[values >= _ZERO]
        if len(rest) >= 5 and rest.min() >= 1e-3 and rest.max() < 1e15 and values.min() > 1e-100:
            tiny = used & (amounts < _ZERO)
            first = int(tiny.argmax())
            text = (
                f"Amounts as small as {amounts[first]:g} were read as zero, which they seem to "
                f"stand for: {counted(int(tiny.sum()), 'row')}, the first {field.describe(first)}."
            )
            notices.append(warning("tiny_amounts", text))
            amounts, values = np.where(tiny, 0, amounts), rest
    least, most = values.min(), values.max()
    above = values[values > least]
    suspects = []
    if (
        len(above) >= 5
        and above.min() >= _TOKEN_GAP * least
        and (least <= 1 or len(above) < len(values) - 2)
    ):
        suspects += [least] if least <= 10 else []
    if re.fullmatch(r"9{6,}(\.9+)?", f"{most:.15g}") and most > 2 * values[values < most].max(
        initial=0
    ):
        suspects.append(most)
    for amount in suspects:
        alike = rows & (amounts == amount)
        text = (
            f"The amount {amount:.15g} is far from all others, and may stand for zero or for an "
            f"unknown amount: {counted(int(alike.sum()), 'row')}, the first "
            f"{field.describe(int(alike.argmax()))}. It was read as a loss; if it is none, "
            "delete it."
        )
        notices.append(warning("placeholder_amounts", text))
    return amounts, notices


def blank_amounts(
    field: Field, amounts: Floats, rows: Mask, others: Sequence[Candidate]
) -> list[Notice]:
    """Warn if rows without an amount have one in another column, or are most of the file."""
    blank = np.flatnonzero(rows & np.isnan(amounts))
    for other in others if blank.size else ():
        if (filled := blank[np.abs(rough_numbers(other.cells(blank))) > 0]).size:
            text = (
                f"{quote(field.name)} is blank where {quote(other.name)} has an amount, so "
                f"{counted(len(filled), 'row')} went unused, the first on line "
                f"{field.lines[filled[0]]}. Fill them in, or choose the column with "
                f"{spell('amount')}."
            )
            return [warning("amounts_in_other_column", text)]
    if len(blank) >= max(5, rows.sum() / 2):
        text = (
            f"{len(blank):,} of {rows.sum():,} rows have no amount in {quote(field.name)} and were "
            "left out. If they are losses of unknown size, the frequency is too low."
        )
        return [warning("many_without_amount", text)]
    return []
