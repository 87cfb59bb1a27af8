"""Whether a column's dates have the day, the month or the year first."""

from __future__ import annotations

import numpy as np

from ...text.notice import Notice, assumption
from ...text.options import spell
from .column import Days, Mask
from .dates import Dates
from .table import Field


def date_order(field: Field, dates: Dates, rows: Mask) -> tuple[str, list[Notice]]:
    """The order that the given rows prove, or an error where none does."""
    day, month, year = dates.days.values()
    choose = f"{spell('date_order', 'day-first')} or {spell('date_order', 'month-first')}"
    only_day = rows & ~np.isnat(day) & np.isnat(month)
    only_month = rows & np.isnat(day) & ~np.isnat(month)
    order = "month-first" if only_month.any() else "day-first"
    short = rows & dates.short_year & dates.readable
    if short.any() and _may_be_year_first(year[short], dates.days[order][short]):
        raise ValueError(
            f"{field.describe(int(short.argmax()))} may start with its year; say which with "
            f"{spell('date_order', 'year-first')}, {choose}"
        )
    if only_day.any() and only_month.any():
        raise ValueError(
            f"{field.describe(int(only_day.argmax()))} has the day first, but "
            f"{field.describe(int(only_month.argmax()))} has the month first; "
            f"correct the file, or choose {choose}"
        )
    proof = only_day | only_month
    two_ways = rows & ~np.isnat(day) & ~np.isnat(month) & (day != month)
    if proof.any():
        if not two_ways.any():
            _refuse_half_converted(field, dates, rows, proof, order)
        note = f"Dates were read {order}, as {field.describe(int(proof.argmax()))} shows."
        return order, [assumption("date_order", note)]
    if two_ways.any():
        row = int(two_ways.argmax())
        raise ValueError(
            f"{field.describe(row)} may be {day[row]} or {month[row]}, and no other row settles "
            f"it; choose {choose}"
        )
    return order, []


def _may_be_year_first(year_first: Days, usual: Days) -> bool:
    """21-03-25 is a date both ways; mistaking days for years scatters the dates over decades."""
    if np.isnat(year_first).any():
        return False
    return bool(np.isnat(usual).any() or np.ptp(year_first) < np.ptp(usual))


def _refuse_half_converted(field: Field, dates: Dates, rows: Mask, text: Mask, order: str) -> None:
    """A spreadsheet of the other order swaps the days up to 12 and leaves the rest as text."""
    typed = dates.days[order][rows & dates.typed]
    if len(typed) >= 3 and (typed - typed.astype("M8[M]")).astype(int).max() < 12:
        raise ValueError(
            f"{field.describe(int(text.argmax()))} is text, while every date cell falls on days 1 "
            "to 12: a spreadsheet has probably swapped their day and month; import the dates "
            f"again, or accept them as they stand with {spell('date_order', order)}"
        )
