"""A sheet's cells as a table, with its merged cells, formulas and number formats."""

from __future__ import annotations

import bisect
import datetime
from collections.abc import Callable

import numpy as np

from . import vocabulary as known
from .column import Column, Integers, Mask
from .header import find_header
from .numbers import looks_like_number
from .options import Options
from .sheet_loader import Sheet
from .sheet_marks import Marks, Place
from .table import ColumnGrid, Table


def sheet_table(sheet: Sheet, marks: Marks, source: str, system: int, options: Options) -> Table:
    """The table in a sheet that is not empty."""
    _, _, lines, columns, left, merged = sheet
    lines, cells = list(lines), [list(column) for column in columns]
    for row, column in marks.unsaved:
        if 0 <= column - left < len(cells):
            at = bisect.bisect_left(lines, row + 1)
            if lines[at : at + 1] != [row + 1]:  # a row of nothing but formulas
                lines.insert(at, row + 1)
                for other in cells:
                    other.insert(at, "")
            cells[column - left][at] = known.UNSAVED

    def spread(wanted: Callable[[int, object], bool]) -> set[int]:
        """Repeat merged cells over their rows; gives the columns that changed."""
        changed = set()
        for (first, column), (last, _) in (*merged, *marks.merged):
            start, end = bisect.bisect_left(lines, first + 1), bisect.bisect_right(lines, last + 1)
            index = column - left
            is_there = 0 <= index < len(cells) and end > start + 1 and lines[start] == first + 1
            if is_there and wanted(index, value := cells[index][start]):
                cells[index][start:end] = [value] * (end - start)
                changed.add(index)
        return changed

    # A label or date merged over rows belongs to each, but an amount must not be repeated. So a
    # number is repeated only under a header that says it is a date, an id or a category.
    spread(lambda _, value: _is_label(value))
    typed = [Column.from_cells(column) for column in cells]
    numbers = np.array(lines)
    header = find_header(ColumnGrid(tuple(typed), numbers), options)
    kinds = (known.DATE, known.YEAR, known.MONTH, known.IDENTIFIER, known.NOT_AN_AMOUNT)
    spelled = [known.words(name) for name in header.names]
    labels = [
        any(kind.search(name) for kind in kinds) and "to date" not in name for name in spelled
    ]
    for index in spread(lambda index, value: labels[index] and not _is_label(value)):
        typed[index] = Column.from_cells(cells[index])
    grid = ColumnGrid(tuple(typed), numbers)
    formats = _formats(marks.formats, numbers[header.first :], left)
    return Table(source, grid, header.names, header.first, None, system, header.notes, formats)


def _is_label(value: object) -> bool:
    if isinstance(value, str):
        return not looks_like_number(value) and value != known.UNSAVED
    return isinstance(value, datetime.date)


def _formats(
    places: dict[str, list[Place]], lines: Integers, left: int
) -> dict[int, dict[str, Mask]]:
    found: dict[int, dict[str, Mask]] = {}
    for code, cells in places.items():
        rows, columns = np.array(cells).T
        for column in np.unique(columns).tolist():
            found.setdefault(column - left, {})[code] = np.isin(lines, rows[columns == column] + 1)
    return found
