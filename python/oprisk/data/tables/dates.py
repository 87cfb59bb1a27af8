"""Dates from text and numbers, under one order of day and month for a whole column."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...text.notice import Notice, assumption
from ...text.options import spell
from .column import NO_DAY, Bytes, Column, Days, Floats, Integers, Mask, whole_numbers
from .table import Field
from .vocabulary import MONTHS, fold

PRECISIONS = ("day", "month", "year")
_ORDERS = {"day-first": "dmy", "month-first": "mdy", "year-first": "ymd"}
_FIRST_YEAR, _LAST_YEAR = 1901, 2099  # 1900-01-01 and 9999-12-31 are systems' words for no date
_MONTH_STARTS = np.arange(f"{_FIRST_YEAR}-01", f"{_LAST_YEAR + 1}-02", dtype="M8[M]").astype(
    "M8[D]"
)
_CENTURY_PIVOT = 50
_SERIALS = (10_000, 73_000)  # 1927 to 2099; smaller numbers are years, or no dates at all
_EPOCHS = {1900: np.datetime64("1899-12-30"), 1904: np.datetime64("1904-01-01")}
_TIME = re.compile(
    r"(?:[ t_,:]+(?:at |um |a )?0{1,2}[:h]00(?::00(?:[.,]0+)?)?|(?<=0000)[ t]00\.00(?:\.00)?"
    r"|(?<=^0{8})[ t]?0{6})"
    r" ?(?:[ap]\.?m\.?|uhr)? ?(?:z|[a-z]{1,3}t|utc)? ?(?:[+-]00(?::?00)?)?$"
)
_WEEKDAY = re.compile(
    r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|[a-z]+(?:tag|woch|dag|di)|dimanche)\b"
)
_FILLERS = {"st", "nd", "rd", "th", "of", "de", "del", "er", "o", "r", "г", "年", "月", "日"}


@dataclass(frozen=True)
class _Form:
    """What a shape means: for each order that could apply, which part each digit belongs to."""

    layouts: dict[str, str]  # such as {"day-first": "ddmmyyyy"}
    month: int = 1  # where no digits give it
    precision: str = "day"


def _layouts(sizes: list[int], roles: dict[str, str]) -> dict[str, str]:
    layouts = {}
    for order, parts in roles.items():
        pairs = list(zip(parts, sizes, strict=True))
        if all(size in ((2, 4) if part == "y" else (1, 2)) for part, size in pairs):
            layouts[order] = "".join(part * size for part, size in pairs)
    return layouts


def _always(sizes: list[int], parts: str) -> dict[str, str]:
    return _layouts(sizes, dict.fromkeys(_ORDERS, parts))


@lru_cache(maxsize=4096)
def _form(shape: str) -> _Form | None:
    if any(sign.isnumeric() for sign in shape.replace("0", "")):  # ², or another script's digits
        return None
    text = _WEEKDAY.sub("", _TIME.sub("", fold(shape).strip("'=\"")))
    if re.fullmatch("[fc]y ?0000", text):
        return _Form(_always([4], "y"), precision="year")
    if re.search(r"[^\w ,./'\-–]", text) or text.startswith("-"):
        return None
    tokens = [token for token in re.findall(r"0+|[^\W\d_]+", text) if token not in _FILLERS]
    sizes = [len(token) for token in tokens if token[0] == "0"]
    names = [token for token in tokens if token[0] != "0"]
    form = None
    if names and names[0] in MONTHS and text == f"{names[0]}-00":  # a spreadsheet's Jan-21
        form = _Form(_always(sizes, "y"), MONTHS[names[0]], "month")
    elif len(names) == 1 and names[0] in MONTHS:
        form = _named_form(sizes, MONTHS[names[0]], month_leads=tokens[0] == names[0])
    elif not names and len(sizes) == 3 and "," not in text:
        form = _Form(_always(sizes, "ymd") if sizes[0] == 4 else _layouts(sizes, _ORDERS))
    elif not names and len(sizes) == 2 and 4 in sizes and re.search(r"[-/]|^00\.", text):
        form = _Form(_always(sizes, "ym" if sizes[0] == 4 else "my"), precision="month")
    elif not names and sizes == [8]:  # with a time of day; bare numbers are read as numbers
        form = _Form(_always([4, 2, 2], "ymd"))
    return form if form and form.layouts else None


def _named_form(sizes: list[int], month: int, month_leads: bool) -> _Form | None:
    if sizes == [4]:
        return _Form(_always(sizes, "y"), month, "month")
    if len(sizes) != 2:
        return None
    if sizes[0] == 4:
        return _Form(_always(sizes, "yd"), month)
    if sizes == [2, 2] and not month_leads:
        roles = {"day-first": "dy", "month-first": "dy", "year-first": "yd"}
        return _Form(_layouts(sizes, roles), month)
    return _Form(_always(sizes, "dy"), month)


def _calendar(year: Integers, month: Integers | int, day: Integers | int) -> Days:
    """The days with these parts; NaT where there is no such day."""
    valid = (year >= _FIRST_YEAR) & (year <= _LAST_YEAR) & (month >= 1) & (month <= 12)
    index = np.where(valid, (year - _FIRST_YEAR) * 12 + month - 1, 0)
    days = _MONTH_STARTS[index] + np.asarray(day - 1, "m8[D]")
    return np.where(valid & (day >= 1) & (days < _MONTH_STARTS[index + 1]), days, NO_DAY)


def _from_digits(digits: Bytes, layout: str, month: int) -> Days:
    def part(letter: str) -> Integers:
        return whole_numbers(digits[:, layout.index(letter) : layout.rindex(letter) + 1])

    year = part("y")
    if layout.count("y") == 2:
        year = year + np.where(year < _CENTURY_PIVOT, 2000, 1900)
    return _calendar(year, part("m") if "m" in layout else month, part("d") if "d" in layout else 1)


class Dates:
    """A column's cells as days under each order, before the order is known."""

    def __init__(self, column: Column, system: int = 1900) -> None:
        size = len(column)
        typed = np.full(size, NO_DAY) if column.days is None else column.days
        self.typed = (typed >= _MONTH_STARTS[0]) & (typed < _MONTH_STARTS[-1])
        self.days = {order: np.where(self.typed, typed, NO_DAY) for order in _ORDERS}
        self.precision = np.zeros(size, np.int8)  # an index into PRECISIONS
        self.short_year = np.zeros(size, bool)
        self.serial = np.zeros(size, bool)
        numbers = np.full(size, np.nan) if column.numbers is None else column.numbers.copy()
        for shape, rows, digits in column.shapes():
            if bare := re.fullmatch(r"(0{4,8})(?:[.,]0+)?(?<!^00\.0000)", shape):
                whole = len(bare[1])
                fraction = digits[:, whole:].any(axis=1)
                numbers[rows] = whole_numbers(digits[:, :whole]) + 0.5 * fraction
            elif form := _form(shape):
                self._add(form, rows, digits)
        self._add_numbers(numbers, system)

    def _add(self, form: _Form, rows: Integers, digits: Bytes) -> None:
        read = {one: _from_digits(digits, one, form.month) for one in set(form.layouts.values())}
        for order, layout in form.layouts.items():
            self.days[order][rows] = read[layout]
        self.precision[rows] = PRECISIONS.index(form.precision)
        self.short_year[rows] = any(layout.count("y") == 2 for layout in read)

    def _add_numbers(self, numbers: Floats, system: int) -> None:
        """Years, spreadsheet serials, 202401 and 20240131, told apart by their size."""
        rows = np.flatnonzero((numbers >= _FIRST_YEAR) & (numbers < 1e8))
        value = numbers[rows].astype(np.int64)
        serial = (value >= _SERIALS[0]) & (value < _SERIALS[1])
        self.serial[rows] = serial
        days = np.where(serial, _EPOCHS[system] + value.astype("m8[D]"), NO_DAY)
        exact = value == numbers[rows]
        for precision, scale in enumerate((1, 100, 10_000)):
            full = value * scale + (0, 1, 101)[precision]
            found = _calendar(full // 10_000, full // 100 % 100, full % 100)
            here = exact & ~np.isnat(found)
            days[here], self.precision[rows[here]] = found[here], precision
        high, low = value // 1_000_000, value // 10_000 % 100  # 31012024 or 01312024
        last = np.isnat(days) & exact
        for order, (day, month) in {"day-first": (high, low), "month-first": (low, high)}.items():
            self.days[order][rows] = np.where(last, _calendar(value % 10_000, month, day), days)
        self.days["year-first"][rows] = days

    @property
    def readable(self) -> Mask:
        """The cells that are dates under some order."""
        day, month, year = (np.isnat(days) for days in self.days.values())
        return ~(day & month & year)


def date_order(field: Field, dates: Dates, rows: Mask) -> tuple[str, list[Notice]]:
    """The order that the given rows prove, or an error where none does."""
    day, month, year = (dates.days[order] for order in _ORDERS)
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


def years_of(days: Days) -> Integers:
    """The calendar year of each day."""
    return days.astype("M8[Y]").astype(np.int64) + 1970


def looks_like_date(text: str) -> bool:
    """Whether one cell has the form of a date."""
    if bare := re.fullmatch(r"([0-9]{4,8})(?:[.,][0-9]+)?", text):
        value = int(bare[1])
        years = (value, value // 100, value // 10_000, value % 10_000 if value > 1e6 else 0)
        return _SERIALS[0] <= value < _SERIALS[1] or any(
            _FIRST_YEAR <= y <= _LAST_YEAR for y in years
        )
    return len(text) < 100 and _form(re.sub("[1-9]", "0", text)) is not None
