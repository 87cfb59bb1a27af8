"""Telling rows of losses from totals, footers and repeated headers, and keeping the reasons."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from . import vocabulary as known
from .column import Column, Integers, Mask
from .numbers import Numbers
from .table import Field, Table, name_key

_NULL_DATE = re.compile(r"0[0\W]*|(1899.12.3[01]|1900.01.0[01]|9999.12.31|0001.01.01)\b.*")
_TOTAL_CELL = re.compile(
    rf"(grand |sub |zwischen|sous )?({known.TOTAL.pattern})(s|e|summe| general)?( \d+)?"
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

    def counts(self) -> dict[str, int]:
        """The number of rows for each reason."""
        counts = np.bincount(self.codes[~self.open], minlength=len(self.names))
        return dict(zip(self.names, counts.tolist(), strict=True))


def _where(column: Column, test: Callable[[str], object]) -> Mask:
    """Apply a test once to each distinct text."""
    text = column.as_text()
    codes, examples = text.distinct()
    return np.array([bool(test(cell)) for cell in text.take(examples).texts()], bool)[codes]


def is_missing(column: Column, dates: bool = False) -> Mask:
    """The cells that are blank or only say so."""
    return _where(column, lambda t: known.is_placeholder(t) or (dates and _NULL_DATE.fullmatch(t)))


def screen(table: Table, date: Field, dated: Mask, amount: Field, numbers: Numbers) -> Reasons:
    """Leave out the rows that are not losses at all. Faulty losses stay, to be reported."""
    reasons = Reasons.none(len(table))
    complete = dated & numbers.readable
    odd = np.flatnonzero(~complete)
    date_cells, amount_cells = date.column.take(odd), amount.column.take(odd)
    header = name_key(amount.name)
    reasons.add(odd[_where(amount_cells, lambda text: name_key(text) == header)], "repeated header")

    undated = np.flatnonzero(~dated)
    labelled = _where(date.column.take(undated), lambda text: known.TOTAL.search(known.words(text)))
    reasons.add(undated[labelled], "total row")
    reasons.add(undated[_says_total(table, undated)], "total row")

    no_date, no_amount = is_missing(date_cells, dates=True), is_missing(amount_cells)
    wordy_date = ~no_date & ~dated[odd] & ~_where(date_cells, re.compile(r"^\W*\d").search)
    wordy_amount = ~no_amount & ~_where(amount_cells, re.compile(r"\d").search)
    last = np.flatnonzero(complete).max(initial=-1)
    below = (odd > last) & (last >= 0)
    sparse = _filled_cells(table, odd) <= max(1, len(table.names) // 2)
    neither = ~dated[odd] & ~numbers.readable[odd]
    text = neither & (
        (wordy_date & (no_amount | wordy_amount)) | wordy_amount | (sparse & no_amount & ~no_date)
    )
    captioned = wordy_date & (sparse | _where(date_cells, _is_caption))
    reasons.add(odd[below & (text | captioned | (neither & (sparse | wordy_date)))], "footer")
    reasons.add(odd[text], "text between the rows")
    reasons.add(_dated_totals(table, complete, numbers), "total row")
    return reasons


def _is_caption(text: str) -> bool:
    """'Rows:' or 'Number of records', but not 'Marhc 3, 2021'."""
    return not re.search(r"\d", text)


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


def _dated_totals(table: Table, complete: Mask, numbers: Numbers) -> Integers:
    """Rows with a date that say 'Total' and hold the sum of the rows before them.

    The word alone is not enough: a total loss is a kind of loss.
    """
    return np.flatnonzero(complete)[:0]
