"""Reading three years of gross income, or of the business indicator's items, from a table."""

from __future__ import annotations

import datetime
import re
from dataclasses import dataclass

import numpy as np

from ..errors import error_context
from ..text.notice import Notice
from ..text.words import listing, quote
from .tables.column import Column
from .tables.dates import PRECISIONS, Dates, looks_like_date
from .tables.numbers import Numbers, decimal_mark, looks_like_number
from .tables.options import Options
from .tables.sources import Source, read_tables
from .tables.table import Field, Table
from .window import YearEnd

_MOST_ROWS = 1000
_YEAR = re.compile(r"(?:fy ?)?((?:19|20)\d\d)(?:[/-](?:19|20)?(\d\d))?", re.IGNORECASE)

#: For an item and a year, the row and the column of its figure.
_Places = list[tuple[str, int, tuple[int, int]]]


@dataclass(frozen=True)
class Income:
    """The figures of each item in three successive years."""

    source: str
    years: range
    items: dict[str, list[float]]
    notes: tuple[Notice, ...]
    year_end: YearEnd | None


def read_income(
    source: Source, sheet: str | None, last_year: int | None, decimal: str | None
) -> Income:
    """Read a table with years across, years down, or one row for each year and item."""
    (table,), _ = read_tables(source, Options(header_line=0, sheets=(sheet or 1,)))
    with error_context(table.source):
        if len(table) > _MOST_ROWS:
            raise ValueError(
                f"it has {len(table):,} rows, which is no table of income; give that table first, "
                "and the loss files after it"
            )
        rows = [table.row(index) for index in range(len(table))]
        rows = [row + [""] * (max(map(len, rows)) - len(row)) for row in rows]
        places = _years_across(rows) or _years_down(rows)
        if not places:
            raise ValueError(
                "no three years were found; it needs a column for each year and a row for each "
                "business line or item, or the other way round. A single business indicator is "
                "given with --indicator"
            )
        last = max(year for _, year, _ in places) if last_year is None else last_year
        years = range(last - 2, last + 1)
        items, notes = _figures(table, [place for place in places if place[1] in years], decimal)
        for name in dict.fromkeys(name for name, _, _ in places):
            if missing := [year for year in years if year not in items.get(name, {})]:
                raise ValueError(
                    f"{quote(name)} has no figure for {listing(missing)}; add it, or name the last "
                    "of the three years with --year"
                )
    figures = {name: [by_year[year] for year in years] for name, by_year in items.items()}
    return Income(table.source, years, figures, tuple(notes), _year_end(rows, places, last))


def _year(text: str) -> int | None:
    """The year in 2024, FY2024, 2023/24 or a date."""
    if found := _YEAR.fullmatch(text.strip()):
        return int(found[1]) + (found[2] == f"{(int(found[1]) + 1) % 100:02}")
    return day.year if (day := _closing_day(text)) else None


def _closing_day(text: str) -> datetime.date | None:
    """The date in a header such as 31.03.2024, Mar 2024 or 'Year ended 31 March 2024'."""
    text = re.sub(r"(?i)^(fye?\s*)?((year[ -])?end(ed|ing)?|as (at|of))?\s*", "", text.strip())
    text = re.sub(r" ?\([^()]*\)$", "", text)  # a unit, or 'audited'
    if not looks_like_date(text) or looks_like_number(text):
        return None
    dates = Dates(Column.from_texts([text]))
    if dates.precision[0] == PRECISIONS.index("year") or dates.quarter[0]:
        return None
    days = [day[0] for day in dates.days.values() if not np.isnat(day[0])]
    month, one_day = np.timedelta64(1, "M"), np.timedelta64(1, "D")
    ends = [(day.astype("M8[M]") + month).astype("M8[D]") - one_day for day in days]
    if dates.precision[0] == PRECISIONS.index("month"):
        days = ends
    found: list[datetime.date] = [day.item() for day in sorted(days, key=lambda d: d not in ends)]
    return found[0] if found else None


def _year_end(rows: list[list[str]], places: _Places, year: int) -> YearEnd | None:
    """The month and day that head the figures of a year, if the table gives them."""
    row, column = next(place for _, other, place in places if other == year)
    cells = [*rows[row], *(above[column] for above in rows[:row])]
    day = next((day for day in map(_closing_day, cells) if day and day.year == year), None)
    # 1 January is how programs write a bare year.
    return (day.month, day.day) if day and (day.month, day.day) != (1, 1) else None


def _are_successive(years: list[int]) -> bool:
    return len(set(years)) >= 3 and max(years) - min(years) == len(set(years)) - 1


def _years_across(rows: list[list[str]]) -> _Places:
    for top, header in enumerate(rows):
        years = {index: year for index, text in enumerate(header) if (year := _year(text))}
        if _are_successive(list(years.values())):
            return [
                (" ".join(filter(None, row[: min(years)])) or "gross income", year, (line, index))
                for line, row in enumerate(rows)
                if line > top and any(row[index] for index in years)
                for index, year in years.items()
            ]
    return []


def _years_down(rows: list[list[str]]) -> _Places:
    for column in range(len(rows[0]) if rows else 0):
        years = {line: year for line, row in enumerate(rows) if (year := _year(row[column]))}
        if not _are_successive(list(years.values())) or not min(years):
            continue
        header = rows[min(years) - 1]
        others = [i for i in range(len(header)) if i != column and any(rows[n][i] for n in years)]
        numeric = [i for i in others if any(looks_like_number(rows[n][i]) for n in years)]
        if len(set(years.values())) == len(years):
            return [(header[i], year, (line, i)) for i in numeric for line, year in years.items()]
        if len(numeric) == 1:
            labels = [index for index in others if index not in numeric]
            return [
                (" ".join(rows[line][index] for index in labels), year, (line, numeric[0]))
                for line, year in years.items()
            ]
    return []


def _figures(
    table: Table, places: _Places, decimal: str | None
) -> tuple[dict[str, dict[int, float]], list[Notice]]:
    used = np.zeros(len(table), bool)
    used[[row for _, _, (row, _) in places]] = True
    fields: dict[int, Field] = {column: table.field(column) for _, _, (_, column) in places}
    numbers = {column: Numbers(field.column) for column, field in fields.items()}
    pairs = [(fields[column], numbers[column]) for column in fields]
    mark, notes = (decimal, []) if decimal else decimal_mark(pairs, used, table.separator)
    values = {column: found.values(mark) for column, found in numbers.items()}
    items: dict[str, dict[int, float]] = {}
    for name, year, (row, column) in places:
        if numbers[column].suffixed[row]:
            raise ValueError(
                f"{fields[column].describe(row)} has a unit of its own; write plain numbers, and "
                "give their unit with --unit"
            )
        if np.isnan(values[column][row]):
            raise ValueError(f"{fields[column].describe(row)} is not a number; write 0 for none")
        if year in items.setdefault(name, {}):
            raise ValueError(f"{quote(name)} has two figures for {year}; keep one, or add them up")
        items[name][year] = float(values[column][row])
    return items, notes
