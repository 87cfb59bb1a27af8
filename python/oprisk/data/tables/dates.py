"""Dates from text and numbers, under one order of day and month for a whole column."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .column import NO_DAY, Bytes, Column, Days, Floats, Integers, Mask, whole_numbers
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
# A fiscal year, such as FY2012/13, 2012-2013 or FY12/13.
_TWO_YEARS = re.compile(r"(?:(fy|gj|wj) ?)?(0000|00) ?[/–-] ?(0000|00)")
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
    if year := re.fullmatch(r"(?:[fc]y|gj) ?'?(0000|00)|(0000) ?fy", text):
        return _Form(_always([len(year[1] or year[2])], "y"), precision="year")
    if quarter := re.fullmatch(r"(0000)[ /-]?[qt]0|[qt]0[ /-]+0000", text):
        return _Form(dict.fromkeys(_ORDERS, "yyyyq" if quarter[1] else "qyyyy"), precision="month")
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


def calendar_days(year: Integers, month: Integers | int, day: Integers | int) -> Days:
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
    if "q" in layout:
        return calendar_days(year, 3 * part("q") - 2, 1)
    return calendar_days(
        year, part("m") if "m" in layout else month, part("d") if "d" in layout else 1
    )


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
        self.fiscal = np.zeros(size, bool)
        self.quarter = np.zeros(size, bool)
        spans = []
        for shape, rows, digits in column.shapes():
            if span := _TWO_YEARS.fullmatch(shape.lower()):
                spans.append((span, rows, digits))
            if bare := re.fullmatch(r"(0{4,8})(?:[.,]0+)?(?<!^00\.0000)", shape):
                whole = len(bare[1])
                fraction = digits[:, whole:].any(axis=1)
                numbers[rows] = whole_numbers(digits[:, :whole]) + 0.5 * fraction
            elif form := _form(shape):
                self._add(form, rows, digits)
        self._add_fiscal_years(spans)
        self._add_numbers(numbers, system)

    def _add_fiscal_years(self, spans: list[tuple[re.Match[str], Integers, Bytes]]) -> None:
        """2011/12 is a month, unless it is marked FY or the whole column runs on by one year."""
        found = []
        for span, rows, digits in spans:
            size = len(span[2])
            first, second = whole_numbers(digits[:, :size]), whole_numbers(digits[:, size:])
            follows = (first + 1) % 100 == second % 100
            form = _Form(_always([size], "y"), precision="year")
            if span[1] or size == len(span[3]) == 4:
                self._add(form, rows[follows], digits[follows])
                self.fiscal[rows[follows]] = True
            elif size == 4:
                found.append((form, rows, digits, second if follows.all() else None))
        ends = [second for *_, second in found if second is not None]
        if ends and len(ends) == len(found):
            seconds = np.unique(np.concatenate(ends))
            if len(seconds) > 1 or not 1 <= seconds[0] <= 12:
                for form, rows, digits, _ in found:
                    self._add(form, rows, digits)
                    self.fiscal[rows] = True

    def _add(self, form: _Form, rows: Integers, digits: Bytes) -> None:
        read = {one: _from_digits(digits, one, form.month) for one in set(form.layouts.values())}
        for order, layout in form.layouts.items():
            self.days[order][rows] = read[layout]
        self.precision[rows] = PRECISIONS.index(form.precision)
        if any("q" in layout for layout in read):
            self.quarter[rows] = True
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
            found = calendar_days(full // 10_000, full // 100 % 100, full % 100)
            here = exact & ~np.isnat(found)
            days[here], self.precision[rows[here]] = found[here], precision
        high, low = value // 1_000_000, value // 10_000 % 100  # 31012024 or 01312024
        last = np.isnat(days) & exact
        for order, (day, month) in {"day-first": (high, low), "month-first": (low, high)}.items():
            self.days[order][rows] = np.where(last, calendar_days(value % 10_000, month, day), days)
        self.days["year-first"][rows] = days

    @property
    def readable(self) -> Mask:
        """The cells that are dates under some order."""
        day, month, year = (np.isnat(days) for days in self.days.values())
        return ~(day & month & year)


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
    shape = re.sub("[1-9]", "0", text)
    span = _TWO_YEARS.fullmatch(shape.lower())
    return len(text) < 100 and (
        _form(shape) is not None or bool(span and (span[1] or len(span[2]) == 4))
    )
