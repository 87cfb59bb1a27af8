"""Telling rows of losses from totals, footers and repeated headers, and keeping the reasons."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...text.notice import Notice, warning
from . import vocabulary as known
from .column import Column, Floats, Integers, Mask
from .dates import looks_like_date
from .numbers import looks_like_number
from .scales import scale_in_header
from .table import Field, Table, header_key

_MOST_CAPTION_ROWS = 3
_NULL_DATE = re.compile(
    r"0[0\W]*|(1899.12.3[01]|1900.01.0[01]|9999.12.31|0001.01.01|1753.01.01|1601.01.01|2999.12.31|4712.12.31|9999|0?[01].0?[01].1900"
    r"|(3[01].12|12.3[01]).(1899|2999|9999))(?!\d).*"
)
_TOTAL_CELL = re.compile(
    rf"(grand |sub |zwischen|sous )?({known.TOTAL.pattern})(s|e|als?|summe| general)?( \d+)?"
)


@dataclass(eq=False)
class Reasons:
    """Why each row was left out; the first reason given stands."""

    codes: Integers  # an index into names, or -1
    names: list[str]

    @classmethod
    def none(cls, size: int) -> Reasons:
        """All rows in use."""
        return cls(np.full(size, -1, np.int32), [])

    @classmethod
    def concatenate(cls, parts: Sequence[Reasons]) -> Reasons:
        """A copy of the parts, end to end."""
        names = list(dict.fromkeys(name for part in parts for name in part.names))
        codes = [np.array([*map(names.index, p.names), -1], np.int32)[p.codes] for p in parts]
        return cls(np.concatenate(codes), names)

    @property
    def open(self) -> Mask:
        """The rows still in use."""
        return self.codes < 0

    def add(self, rows: Mask | Integers, reason: str) -> None:
        """Leave rows out."""
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows
        rows = rows[self.codes[rows] < 0]
        if rows.size:
            if reason not in self.names:
                self.names.append(reason)
            self.codes[rows] = self.names.index(reason)

    def include(self, other: Reasons) -> None:
        """Also leave out the rows that another account of the same table leaves out."""
        for code, reason in enumerate(other.names):
            self.add(other.codes == code, reason)

    def counts(self) -> dict[str, int]:
        """The number of rows for each reason."""
        counts = np.bincount(self.codes[~self.open], minlength=len(self.names))
        return {name: n for name, n in zip(self.names, counts.tolist(), strict=True) if n}


def _where(column: Column, test: Callable[[str], object]) -> Mask:
    """Apply a test once to each distinct text."""
    text = column.as_text()
    codes, examples = text.distinct()
    return np.array([bool(test(cell)) for cell in text.take(examples).texts()], bool)[codes]


def is_missing(column: Column, dates: bool = False) -> Mask:
    """The cells that are blank or only say so."""
    return _where(column, lambda t: known.is_placeholder(t) or (dates and _NULL_DATE.fullmatch(t)))


def screen(
    table: Table, date: Field, dated: Mask, amount: Field, priced: Mask
) -> tuple[Reasons, list[str]]:
    """Leave out the rows that are not losses at all. Faulty losses stay, to be reported.

    Also gives what the rows of description under the header say about the amounts.
    """
    reasons = Reasons.none(len(table))
    odd = np.flatnonzero(~(dated & priced))
    if not odd.size:
        return reasons, []
    dates, amounts = date.column.take(odd), amount.column.take(odd)
    header = header_key(amount.name)
    reasons.add(odd[_where(amounts, lambda text: header_key(text) == header)], "repeated header")

    undated = ~dated[odd]
    total = _where(dates, lambda text: known.TOTAL.search(known.words(text)))
    reasons.add(odd[undated & (total | _says_total(table, odd))], "total row")

    no_date, no_amount = is_missing(dates, dates=True), is_missing(amounts)
    has_digit = re.compile(r"\d").search
    caption = ~no_date & ~_where(dates, has_digit)  # 'Rows:', but not 'Marhc 3, 2021'
    remark = ~no_amount & ~_where(amounts, has_digit)
    sparse = _filled_cells(table, odd) <= max(1, len(table.names) // 2)
    neither = undated & ~priced[odd]
    text = neither & (remark | (no_amount & ~no_date & (sparse | caption)))
    below = odd > np.flatnonzero(dated & priced).max(initial=-1)
    below &= (dated & priced).any()
    prose = neither & (sparse | ~_where(dates, re.compile(r"\W*\d").match) & ~no_date)
    uncalculated = _where(dates, known.UNSAVED.__eq__)  # may be a loss, so it is reported
    below, text = below & ~uncalculated, text & ~uncalculated
    reasons.add(odd[below & (text | caption | prose | (remark & sparse))], "footer")
    reasons.add(odd[text], "text between the rows")
    captions = _caption_rows(table, date, dated, amount, priced)
    reasons.add(captions[amount.column.take(captions).filled()], "description under the header")
    return reasons, amount.column.take(captions).texts()


def _caption_rows(table: Table, date: Field, dated: Mask, amount: Field, priced: Mask) -> Integers:
    """The rows right under the header that describe the columns or give their units."""
    count = 0
    while count < min(_MOST_CAPTION_ROWS, len(table) - 1) and not dated[count]:
        cells, text = table.row(count), amount.column.text(count)
        is_unit = scale_in_header("in " + text) and not re.search("[1-9]", text.replace("1", "", 1))
        if not is_unit and (
            priced[count] or not re.search(r"[^\W\d]{2}.* .*[^\W\d]{2}|^\D*$", text)
        ):
            break
        others = [cell for cell in cells if cell != text]
        if any(looks_like_number(cell) or looks_like_date(cell) for cell in others):
            break
        when = date.column.text(count)
        if (
            not dated.any()
            or known.UNSAVED in (when, text)
            or (re.search(r"\d", when) and len(when.split()) < 4)
        ):
            break
        count += 1
    return np.arange(count)


def _filled_cells(table: Table, rows: Integers) -> Integers:
    count = np.zeros(len(rows), np.intp)
    for index in range(len(table.names) if rows.size else 0):
        count += table.column(index, rows).filled()
    return count


def _says_total(table: Table, rows: Integers) -> Mask:
    """The rows with a cell such as 'Total' or 'Zwischensumme' and nothing else in it."""
    found = np.zeros(len(rows), bool)
    for index in range(len(table.names) if rows.size else 0):
        column = table.column(index, rows)
        short = (column.lengths >= 3) & (column.lengths <= 24)
        short[short] = column.buffer[column.starts[short]] >= ord("A")
        found[short] |= _where(column.take(short), lambda t: _TOTAL_CELL.fullmatch(known.words(t)))
    return found


def screen_summary(table: Table, precise: Mask, reasons: Reasons) -> None:
    """Leave out a summary by year or month that stands apart, below losses with full dates."""
    last = np.flatnonzero(precise & reasons.open).max(initial=-1)
    below = np.flatnonzero(reasons.open[last + 1 :]) + last + 1
    if last >= 0 and below.size and table.lines[below[0]] > table.lines[last] + 1:
        reasons.add(below, "footer")


def screen_dated_totals(table: Table, amounts: Floats, reasons: Reasons) -> list[Notice]:
    """Leave out rows that have a date, but say 'Total' and hold the sum of other rows.

    The word alone is not enough: a total loss is a kind of loss.
    """
    rows = np.flatnonzero(reasons.open)
    if len(rows) < 3:
        return []
    values = amounts[rows] / max(np.abs(amounts[rows]).max(), 1)
    running = np.cumsum(values)
    # The first of any totals is the sum of all above it, or of all others; most files have none.
    hints = _close(values, running - values) | _close(values, running[-1] - values)
    if _says_total(table, rows[hints]).any():
        marked = _says_total(table, rows)
        plain = np.cumsum(np.where(marked, 0, values))
        at = np.flatnonzero(marked)
        block = np.diff(plain[at], prepend=0)
        sums = [_close(values[at], other) for other in (block, plain[at], plain[-1])]
        reasons.add(rows[at[np.any(sums, axis=0)]], "total row")
    elif len(rows) > 5 and _close(values[-1:], running[-2], 1e-9)[0]:
        return [
            warning(
                "possible_total_row",
                f"The amount on line {table.lines[rows[-1]]} is the sum of all above it, yet "
                "counts as a loss; if it is a total, delete its date.",
            )
        ]
    return []


def _close(values: Floats, sums: Floats, tolerance: float = 1e-3) -> Mask:
    return np.abs(values - sums) < tolerance * np.abs(values)
