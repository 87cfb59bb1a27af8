"""The period in which losses were collected, and its calendar years."""

from __future__ import annotations

import datetime
import math
import re
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ..text.notice import Notice, assumption
from ..text.options import spell
from .losses import Losses
from .tables.column import Days, Floats, Mask

_LEAST_CHANCE = 0.001
_DAY = datetime.timedelta(1)
START, END = spell("start"), spell("end")

#: A day, or a month or year such as "2015-06" or 2015.
Period: TypeAlias = str | int | datetime.date | np.datetime64
#: The month and day on which a financial year ends.
YearEnd: TypeAlias = tuple[int, int]
CALENDAR: YearEnd = (12, 31)


@dataclass(frozen=True)
class Window:
    """The days from ``start`` to ``end``, both included.

    >>> import datetime
    >>> window = op.Window(datetime.date(2020, 1, 1), datetime.date(2021, 3, 14))
    >>> window.years, list(window.calendar_years), window.exposure.round(2).tolist()
    (1.2, [2020, 2021], [1.0, 0.2])
    """

    start: datetime.date
    end: datetime.date

    def __post_init__(self) -> None:
        if self.start > self.end:
            raise ValueError(
                f"the window starts on {self.start}, after its end on {self.end}; "
                f"check {START} and {END}"
            )

    @property
    def calendar_years(self) -> range:
        """The years that the window touches."""
        return range(self.start.year, self.end.year + 1)

    @property
    def exposure(self) -> Floats:
        """The part of each calendar year that lies in the window."""
        return np.diff(year_edges(self))

    @property
    def years(self) -> float:
        """The length in years."""
        edges = year_edges(self)
        return float(edges[-1] - edges[0])


def year_edges(window: Window) -> Floats:
    """The ends of each year's part of a window, in years since the first 1 January."""
    edges = np.arange(len(window.calendar_years) + 1.0)
    edges[0] += _part_of_year(window.start, 0)
    edges[-1] += _part_of_year(window.end, 1) - 1
    return edges


def _part_of_year(day: datetime.date, days_more: int) -> float:
    length = datetime.date(day.year, 12, 31).timetuple().tm_yday
    return (day.timetuple().tm_yday - 1 + days_more) / length


def _month_end(day: datetime.date) -> datetime.date:
    if day.month == 12:
        return day.replace(day=31)
    return day.replace(month=day.month + 1, day=1) - _DAY


def financial_year(year: int, year_end: YearEnd = CALENDAR) -> Window:
    """The twelve months that end in a calendar year."""

    def last_day(year: int) -> datetime.date:
        month, day = year_end
        end = _month_end(datetime.date(year, month, 1))
        return end if year_end == (2, 28) else end.replace(day=min(day, end.day))

    first = datetime.date(year, 1, 1) if year_end == CALENDAR else last_day(year - 1) + _DAY
    return Window(first, last_day(year))


def _period(day: datetime.date, precision: str, year_end: YearEnd = CALENDAR) -> Window:
    """The day, month or year that holds a day."""
    if precision == "year":
        year = financial_year(day.year, year_end)
        return year if day <= year.end else financial_year(day.year + 1, year_end)
    return Window(day.replace(day=1), _month_end(day)) if precision == "month" else Window(day, day)


def _named_period(name: str, value: Period, year_end: YearEnd) -> Window:
    """The period that a date, or a text such as 2015, 2015-06 or 2015-06-30, stands for."""
    parts = re.fullmatch(
        r"(\d{4})(?:([-/.]?)(\d\d)(?:\2(\d\d)(?:[T ]\d.*)?)?)?", str(value).strip()
    )
    try:
        if parts is None:
            raise ValueError
        year, _, month, day = parts.groups()
        first = datetime.date(int(year), int(month or 1), int(day or 1))
    except ValueError:
        raise ValueError(
            f"{name} must be a date such as 2015-06-30, a month such as 2015-06 or a year, "
            f"got {value!r:.60}"
        ) from None
    return _period(first, "day" if day else "month" if month else "year", year_end)


def choose_window(
    losses: Losses, start: Period | None, end: Period | None
) -> tuple[Window, Losses, list[Notice]]:
    """The window, and the losses in it. An end that is not given is inferred from the dates."""
    window, outside, notes = infer_window(losses.dates, losses.date_precision, start, end)
    if outside.any():
        losses = losses.leave_out(outside, "outside the window")
    return window, losses, notes


def infer_window(
    dates: Days,
    precision: str,
    start: Period | None,
    end: Period | None,
    year_end: YearEnd = CALENDAR,
) -> tuple[Window, Mask, list[Notice]]:
    """The window, and which of the dates lie outside it."""
    first = None if start is None else _named_period(START, start, year_end).start
    last = None if end is None else _named_period(END, end, year_end).end
    asked = Window(first or datetime.date.min, last or datetime.date.max)
    if _period(asked.start, precision).start < asked.start or (
        _period(asked.end, precision).end > asked.end
    ):
        raise ValueError(
            f"only the {precision} of each loss is known, so {START} and {END} must name "
            f"whole {precision}s"
        )
    outside = (dates < np.datetime64(asked.start)) | (dates > np.datetime64(asked.end))
    if outside.all():
        raise ValueError(
            f"no loss lies in the window: they run from {dates.min()} to "
            f"{dates.max()}; check {START} and {END}"
        )
    dates = dates[~outside]
    earliest, latest = (_period(d.item(), precision) for d in (dates.min(), dates.max()))
    whole = Window(
        first or _period(earliest.start, "year", year_end).start,
        last or _period(latest.end, "year", year_end).end,
    )
    # At the observed rate, a gap of t years has probability exp(-rate t).
    longest_gap = -math.log(_LEAST_CHANCE) * whole.years / len(dates) * 365.25
    if first is None and (earliest.start - whole.start).days > longest_gap:
        first = _period(earliest.start, "month").start
    if last is None and (whole.end - latest.end).days > longest_gap:
        last = _month_end(latest.end)
    window = Window(first or whole.start, last or whole.end)

    notes = []
    for cut, side, which, day, option in (
        (window.start > whole.start, "starts", "first", earliest.start, START),
        (window.end < whole.end, "ends", "last", latest.end, END),
    ):
        if cut:
            notes.append(
                assumption(
                    "incomplete_year",
                    f"{day.year} looks incomplete, so the window {side} with the month of the "
                    f"{which} loss, {day:%Y-%m}. {option} sets another date.",
                )
            )
    if window == whole and (start is None or end is None):
        span = (
            f"from {window.start}" if end else f"up to {window.end}" if start else "in whole years"
        )
        notes.append(
            assumption(
                "collection_period",
                f"Losses were taken to be collected {span}; {START} and {END} set other dates.",
            )
        )
    return window, outside, notes
