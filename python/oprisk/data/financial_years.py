"""Basel III's annual losses: each booking in the financial year of its own accounting date."""

from __future__ import annotations

import datetime
import math
import re
from dataclasses import dataclass

import numpy as np

from ..text.notice import Notice, assumption, warning
from ..text.options import spell
from ..text.words import counted, listing
from .grouping import RESTATED, rounded
from .losses import Ledger, Losses, ledger_of
from .tables.column import Floats, Integers, Mask
from .tables.screening import Reasons
from .window import CALENDAR, Period, YearEnd, financial_year, infer_window

_LOSS_YEARS = 10
_LARGEST = 1e290  # so that sums cannot overflow
_LEAST_PROBABILITY = 0.01  # of so many years without a loss, at the rate of the other years


@dataclass(frozen=True)
class BookedLosses:
    """The net losses of each financial year, and what became of the rows."""

    totals: dict[int, float]
    rows: Reasons
    notices: list[Notice]


def parse_year_end(text: str) -> YearEnd:
    """The month and day in a text such as 03-31."""
    try:
        if not re.fullmatch(r"\d\d-\d\d", text):
            raise ValueError
        day = datetime.date.fromisoformat(f"2024-{text}")
    except ValueError:
        raise ValueError(
            f"--year-end must be a month and a day such as 03-31, got {text!r}"
        ) from None
    return day.month, day.day


def booked_losses(
    losses: Losses,
    *,
    threshold: float,
    last_year: int | None,
    year_end: YearEnd,
    start: Period | None,
    end: Period | None,
) -> BookedLosses:
    """The last ten whole financial years, each named by the calendar year in which it ends.

    An event counts if its bookings within those years add up to the threshold.
    """
    ledger, notices = ledger_of(losses), []
    if losses.date_precision == "year" and year_end != CALENDAR:
        text = (
            "Only the year of each loss is known, and it was taken as the financial year that "
            "ends in it. If the file names years by their start, as 2012/13 does, each loss is "
            "counted a year early: give full dates."
        )
        notices.append(warning("financial_year_unknown", text))
        year_end = CALENDAR
    amounts = _bookings(ledger)
    if np.abs(amounts).max() > _LARGEST:
        raise ValueError("an amount is too large to compute with; check the file and the rates")
    unlinked = (amounts < 0) & (np.bincount(ledger.groups + 1)[ledger.groups + 1] == 1)
    rows = np.flatnonzero((ledger.groups >= 0) & (ledger.reasons.open | (amounts != 0)) & ~unlinked)
    days, events, amounts = ledger.days[rows], ledger.groups[rows], amounts[rows]
    window, outside, on_window = infer_window(days, losses.date_precision, start, end, year_end)
    wanted = last_year or window.end.year
    spans = {year: financial_year(year, year_end) for year in window.calendar_years}
    years = [
        y
        for y, s in spans.items()
        if window.start <= s.start and s.end <= window.end and y <= wanted
    ]
    years = years[-_LOSS_YEARS:]
    if not years:
        raise ValueError(
            f"the losses run from {window.start} to {window.end}, which holds no whole year up to "
            f"{wanted}; check --from, --to and --year"
        )
    notices += on_window
    if last_year and years[-1] < last_year:
        text = (
            f"The last whole year of losses is {years[-1]}, but the indicator runs to {wanted}. "
            f"If the file is complete up to then, say so with {spell('end', wanted)}."
        )
        notices.append(warning("losses_end_early", text))

    starts = [spans[year].start for year in years] + [spans[years[-1]].end + datetime.timedelta(1)]
    places = np.searchsorted(np.array(starts, "M8[D]"), days, side="right") - 1
    inside = (places >= 0) & (places < len(years))
    within = np.where(inside, amounts, 0)
    sums, turnover = (np.asarray(np.bincount(events, a), float) for a in (within, np.abs(within)))
    counts = inside & (rounded(sums, turnover)[events] >= threshold)
    totals = {year: math.fsum(amounts[counts & (places == n)]) for n, year in enumerate(years)}

    reasons = Reasons.concatenate([ledger.reasons])
    reasons.codes[rows[counts]] = -1
    reasons.add(rows[outside], "outside the window")
    reasons.add(rows[~inside], "outside the loss years")
    reasons.add(rows[~counts], "below the threshold")
    if year_end != CALENDAR:
        last = spans[years[-1]]
        text = f"The financial year {years[-1]} runs from {last.start} to {last.end}."
        notices.append(assumption("financial_year", text))
    notices += _empty_years(years, places[inside])
    notices += _unlinked(ledger.amounts, unlinked, math.fsum(totals.values()))
    return BookedLosses(totals, reasons, notices)


def _bookings(ledger: Ledger) -> Floats:
    """What each row booked. A row that restates its event's total books the change."""
    amounts = np.where(ledger.groups >= 0, ledger.amounts, 0)
    if RESTATED in ledger.reasons.names:
        rows = np.flatnonzero(ledger.groups >= 0)
        rows = rows[np.lexsort((ledger.days[rows], ledger.groups[rows]))]
        follows = ledger.groups[rows[1:]] == ledger.groups[rows[:-1]]
        amounts[rows[1:][follows]] -= ledger.amounts[rows[:-1][follows]]
    return amounts


def _empty_years(years: list[int], places: Integers) -> list[Notice]:
    """One stray old row stretches the history, and each empty year then lowers the average."""
    counts = np.bincount(places, minlength=len(years))
    # A year with losses has at least one, so only those beyond the first show the rate.
    empty = [year for year, count in zip(years, counts, strict=True) if not count]
    if not empty or (
        counts.any() and math.exp((1 - counts[counts > 0].mean()) * len(empty)) > _LEAST_PROBABILITY
    ):
        return []
    text = (
        f"No loss was booked in {listing(empty)}. Such years count as zero and lower the loss "
        f"component. If losses were not being collected then, give the first year of collection "
        f"with --from, or the last with --to."
    )
    return [warning("empty_years", text)]


def _unlinked(amounts: Floats, rows: Mask, total: float) -> list[Notice]:
    if -amounts[rows].sum() <= 0.01 * total:
        return []
    text = (
        f"Reversals or recoveries in {counted(int(rows.sum()), 'row')} belong to no event and were "
        f"not subtracted, so the losses are overstated. Link them with {spell('event_id')}."
    )
    return [warning("recoveries_unlinked", text)]
