"""A square table of correlations, with the same labels on its rows and on its columns."""

from __future__ import annotations

from collections.abc import Hashable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ...dependence.matrices import places_of
from ...errors import error_context
from ...text.names import name_key, name_text
from ...text.notice import Notice, assumption
from ...text.words import counted, listing, quote
from .column import Column, Floats
from .frames import is_frame
from .numbers import Numbers
from .options import Options
from .sources import Source, read_tables
from .subject import Subject
from .table import Table

MOST_ROWS = 1000
_HEAD_ROWS = 40
_BLANKS = ("", "-", "–", "—", ".")
_ROUNDING = 1e-9


class Square(NamedTuple):
    """A symmetric matrix with a diagonal of 1. It has no labels if the table had none."""

    matrix: Floats
    labels: tuple[Hashable, ...]
    source: str
    sha256: str
    notices: tuple[Notice, ...]


class _Row(NamedTuple):
    line: int
    cells: list[str]


@lru_cache(maxsize=4096)
def _number(text: str) -> float | None:
    """A cell's value. No correlation reaches a thousand, so 1,000 and 1.000 are both 1."""
    bare = text.strip().removesuffix("%").strip()
    if len(bare) > 40 or not any(letter.isdigit() for letter in bare):
        return None
    numbers = Numbers(Column.from_texts([bare]))
    readings = [float(numbers.values(mark)[0]) for mark in ".," if numbers.valid[mark][0]]
    if not readings or numbers.currencies():
        return None
    return min(readings, key=abs) / (100 if text.strip().endswith("%") else 1)


def _correlations_in(cells: list[str]) -> int:
    return sum(value is not None and abs(value) <= 1 for value in map(_number, cells))


_SUBJECT = Subject("correlations", _correlations_in, complete=2)


def read_square(
    source: Source,
    *,
    sheet: str | int | None = None,
    header_line: int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
) -> Square:
    """The table in a file or a frame. One triangle, and the diagonal, may be left blank.

    ``decimal`` is checked like any table's, but every correlation shows its own decimal mark.
    """
    Options(header_line=header_line, decimal=decimal)
    sheets = () if sheet is None else tuple(sheet) if isinstance(sheet, list | tuple) else (sheet,)
    if len(sheets) > 1:
        raise ValueError(f"the correlations must be on one sheet, got {listing(sheets)}")
    options = Options(
        sheets=sheets, header_line=0, encoding=encoding, separator=separator, subject=_SUBJECT
    )
    [table], sha256 = read_tables(source, options)
    with error_context(table.source):
        rows = _rows(source, table, is_frame(source))
        head = 0 if is_frame(source) else _header(rows, header_line)
        labels, texts, notices = _body(rows, head)
        matrix, more = _matrix(texts, labels or tuple(range(1, len(texts) + 1)))
    kept = [notice for notice in table.notes if notice.code != "no_header"]
    return Square(matrix, labels, table.source, sha256, (*kept, *notices, *more))


def _rows(source: Any, table: Table, from_frame: bool) -> list[_Row]:
    """Every row, all of one width; a frame's names come first."""
    if max(len(table), len(table.names)) > MOST_ROWS + _HEAD_ROWS:
        raise ValueError(f"a table of correlations takes at most {MOST_ROWS:,} rows and columns")
    rows = [_Row(int(line), table.row(index)) for index, line in enumerate(table.lines)]
    if from_frame:
        names = list(table.names)
        if hasattr(source, "index"):  # the reader drops an index of numbers, and joins levels
            names = [name_text(name) for name in source.columns]
            rows = [_Row(row.line, row.cells[-len(names) :]) for row in rows]
            index = list(source.index)
            if index != list(range(len(index))) or set(index) == set(source.columns):
                names = ["", *names]
                rows = [
                    _Row(row.line, [name_text(label), *row.cells])
                    for label, row in zip(index, rows, strict=True)
                ]
        rows.insert(0, _Row(0, names))
    width = max((len(row.cells) for row in rows), default=0)
    return [_Row(row.line, row.cells + [""] * (width - len(row.cells))) for row in rows]


def _names_in(cells: list[str]) -> list[str]:
    """The cells that may be labels. Numbers may if they are whole and differ, as 1, 2, 3."""
    filled = [cell for cell in cells if cell not in _BLANKS]
    numbers = [cell for cell in filled if _number(cell) is not None]
    codes = {cell for cell in numbers if cell.isdecimal() and cell != "100"}
    if len(codes) == len(numbers) > 1 and codes != {"0", "1"}:
        return filled
    return [cell for cell in filled if cell not in numbers]


def _header(rows: list[_Row], line: int | None) -> int | None:
    """The row whose cells most often name a row below it, or else the one with the most text."""
    if line is not None:
        place = next((index for index, row in enumerate(rows) if row.line == line), None)
        if line and place is None:
            raise ValueError(f"line {line} is blank or past the end; check the header's line")
        return place
    ranks = {}
    for index, row in enumerate(rows[:_HEAD_ROWS]):
        names = _names_in(row.cells)
        if len(names) > 1:
            below = {name_key(cell) for other in rows[index + 1 :] for cell in other.cells[:4]}
            ranks[index] = sum(name_key(name) in below for name in names), len(names), -index
    return max(ranks, key=ranks.__getitem__, default=None)


def _body(rows: list[_Row], head: int | None) -> tuple[tuple[str, ...], list[_Row], list[Notice]]:
    """The labels, and the cells of the matrix with its columns in the order of its rows."""
    below = rows if head is None else rows[head + 1 :]
    numeric = [row for row in below if any(_number(cell) is not None for cell in row.cells)]
    if not numeric:
        raise ValueError("it holds no correlations; give one row and one column to each cell")
    header = [""] * len(rows[0].cells) if head is None else rows[head].cells
    used = [k for k in range(len(header)) if any(row.cells[k] for row in numeric)]
    if header[0] and not header[-1] and header[0] in [row.cells[0] for row in below]:
        header = ["", *header[:-1]]  # as R writes it, with no cell above the rows' labels
    keys = {name_key(cell) for cell in header if cell}
    side = _label_column(numeric, used, keys, header)
    named = [k for k, cell in enumerate(header) if cell] if head is not None else used
    columns = [k for k in named if side is None or k > side]
    body = [
        row
        for row in below
        if any(_number(row.cells[k]) is not None for k in columns)
        or (side is not None and name_key(row.cells[side]) in keys)
    ]
    if len(body) != len(columns) or len(body) < 2:
        raise ValueError(
            f"it has {counted(len(body), 'row')} and {counted(len(columns), 'column')} of "
            "correlations; give one row and one column to each of at least two cells"
        )
    for row in body:
        for k in used:
            if k > columns[0] and k not in columns and _number(row.cells[k]) is not None:
                raise ValueError(
                    f"{quote(row.cells[k])} on line {row.line} stands under no label; remove it, "
                    "or label its column"
                )
    labels = tuple(header[k] for k in columns if header[k])
    if side is not None:
        own = tuple(row.cells[side] for row in body)
        places = places_of(own, labels, ("row", "column"))
        labels, columns = own, columns if places is None else [columns[p] for p in places]
    notices = []
    if others := [row.line for row in below if row not in body]:
        text = f"In the table of correlations, {counted(len(others), 'line')} with no figure"
        notices.append(
            assumption("correlation_lines_unused", f"{text} went unused, from line {others[0]}.")
        )
    return labels, [_Row(row.line, [row.cells[k] for k in columns]) for row in body], notices


def _label_column(
    rows: list[_Row], used: list[int], keys: set[str], header: list[str]
) -> int | None:
    """Of the leading columns that hold no correlations, the one that best repeats the header."""
    ranks = {}
    for k in used:
        cells = [row.cells[k] for row in rows]
        texts = sum(cell not in _BLANKS and _number(cell) is None for cell in cells)
        repeats = len({name_key(cell) for cell in cells} & keys)
        is_corner = not header[k] and bool(keys)
        if not (
            2 * texts > len(cells) or is_corner or (repeats == len(cells) and len(keys) > repeats)
        ):
            break
        ranks[k] = repeats, k
    return max(ranks, key=ranks.__getitem__, default=None)


def _matrix(rows: list[_Row], labels: tuple[Hashable, ...]) -> tuple[Floats, list[Notice]]:
    def described(i: int, j: int) -> str:
        pair = listing([labels[i], labels[j]]) if i != j else f"{quote(labels[i])} and itself"
        return f"{quote(rows[i].cells[j])} (line {rows[i].line}, between {pair})"

    matrix, notices = np.full((len(rows), len(rows)), np.nan), []
    for i, row in enumerate(rows):
        for j, cell in enumerate(row.cells):
            if (value := _number(cell)) is not None:
                matrix[i, j] = value
            elif cell not in _BLANKS:
                raise ValueError(f"{described(i, j)} is no number; write one such as 0.25 or 25%")
    diagonal = np.diag(matrix)
    if (diagonal == 100).all():
        matrix = matrix / np.where([["%" in cell for cell in row.cells] for row in rows], 1, 100)
        text = "The correlations were read as percentages, since the diagonal is 100."
        notices.append(assumption("correlation_percentages", text))
    for i in np.flatnonzero(np.abs(np.diag(matrix) - 1) > _ROUNDING).tolist():
        raise ValueError(
            f"{described(i, i)} must be 1; check that the rows and the columns have the same labels"
        )
    for i, j in np.argwhere(np.abs(matrix) > 1 + _ROUNDING):
        raise ValueError(f"{described(i, j)} must be between -1 and 1; write 25% or 0.25, not 25")
    for i, j in np.argwhere(np.abs(matrix - matrix.T) > _ROUNDING):
        raise ValueError(
            f"{described(i, j)} differs from {quote(rows[j].cells[i])} on line {rows[j].line}; "
            "make them equal, or leave one triangle blank"
        )
    matrix = np.fmax(matrix, matrix.T)
    np.fill_diagonal(matrix, 1)
    for i, j in np.argwhere(np.isnan(matrix)):
        raise ValueError(
            f"there is no correlation between {listing([labels[i], labels[j]])} (line "
            f"{rows[i].line}); write 0 if they are independent"
        )
    return np.clip(matrix, -1, 1), notices
