"""Losses that have no date in the chosen column."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..text.notice import Notice, assumption, warning
from ..text.options import spell
from ..text.words import counted, quote
from .bookings import Bookings
from .tables.column import Days, Floats, Mask
from .tables.dates import years_of

_MUCH = 0.05  # of the rows, or of the total amount


def from_other_columns(parts: Sequence[Bookings], undated: Mask) -> tuple[Days, list[Notice]]:
    """Each row's date, with those of the undated rows taken from the next best columns."""
    filled, notes, start = [], [], 0
    for part in parts:
        days, wanted = part.days, undated[start : start + len(part.days)]
        for name, spare in part.spare_days:
            rows = wanted & np.isnat(days) & ~np.isnat(spare)
            rows[rows] = ~_are_subtotals(part, spare, rows)
            if rows.any():
                days = np.where(rows, spare, days)
                note = (
                    f"The date is blank in {counted(int(rows.sum()), 'row')}, first on line "
                    f"{part.table.lines[rows.argmax()]}, and was taken from column {quote(name)}."
                )
                notes.append(assumption("dates_from_other_column", note))
        filled.append(days)
        start += len(days)
    return np.concatenate(filled), notes


def _are_subtotals(part: Bookings, spare: Days, rows: Mask) -> Mask:
    """Which of the rows hold the sum of their year's dated losses."""
    dated = part.reasons.open & ~np.isnat(part.days) & ~np.isnat(spare)
    years = years_of(spare[rows])
    sums = np.bincount(years_of(spare[dated]), part.gross[dated], years.max(initial=0) + 1)
    return np.isclose(part.gross[rows], sums[years], rtol=1e-4, atol=0)


def lost_for_no_date(undated: Mask, amounts: Floats, rows: Mask) -> list[Notice]:
    """Warn if the undated losses are many, or large."""
    losses = rows & (amounts > 0)
    lost = amounts[losses & undated]
    if not lost.size:
        return []
    scale = amounts[losses].max()
    share = float((lost / scale).sum() / (amounts[losses] / scale).sum())
    if share < _MUCH and len(lost) < _MUCH * losses.sum():
        return []
    text = (
        f"Losses with no date were left out: {len(lost):,} of {losses.sum():,}, with {share:.0%} "
        f"of the total amount. Enter their dates, or choose another column with {spell('date')}."
    )
    return [warning("undated_losses", text)]
