"""Finding the header among title rows and data."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import lru_cache

from ...text.notice import Notice, assumption
from ...text.options import spell
from ...text.words import counted
from . import vocabulary as known
from .dates import looks_like_date
from .numbers import looks_like_number
from .options import Options
from .table import Grid, matches

HEAD_ROWS = 120
_HEAD_COLUMNS = 400


@dataclass(frozen=True)
class Header:
    """The names of a grid's columns, and where its data start."""

    names: tuple[str, ...]
    first: int
    notes: tuple[Notice, ...] = ()


@lru_cache(maxsize=4096)
def _kind(text: str) -> str:
    """' ' for a blank, 'd' for a date, 'n' for a number, 'b' for both, 't' for other text."""
    if not re.search("[0-9]", text):
        return "t" if text else " "
    return "tndb"[looks_like_number(text) + 2 * looks_like_date(text)]


def cell_kinds(cells: list[str]) -> str:
    """A letter for each cell of a row: blank, date, number, both or text."""
    return "".join(_kind(cell.strip()) for cell in cells[:_HEAD_COLUMNS])


def is_loss(cells: list[str]) -> bool:
    """Whether a row holds a date and, in another cell, a number."""
    return re.search("[db].*[nb]|[nb].*d", cell_kinds(cells)) is not None


def are_alike(one: list[str], other: list[str]) -> bool:
    """Whether two rows have their dates, numbers, text and blanks in the same places."""
    return (
        cell_kinds(one).replace("b", "n").rstrip() == cell_kinds(other).replace("b", "n").rstrip()
    )


def _names_a_loss(cells: list[str], options: Options) -> int:
    """How many of a date column and an amount column a row names; the user's names count twice."""
    spelled = [known.words(cell) for cell in cells[:_HEAD_COLUMNS] if len(cell) < 80]
    usual = [
        (known.DATE, known.YEAR),
        (known.AMOUNT, known.WEAK_AMOUNT, known.PAYMENT, known.GROSS, known.TOTAL),
    ]
    count = 0
    for given, patterns in zip((options.date, options.amount), usual, strict=True):
        if given is not None and matches(str(given), cells):
            count += 2
        else:
            count += any(pattern.search(name) for name in spelled for pattern in patterns)
    return count


def _header_row(rows: list[list[str]], options: Options) -> int | None:
    losses = [is_loss(row) for row in rows]
    runs = (i for i in range(len(rows)) if all(losses[i : i + 3]))
    first_loss = next(runs, len(rows))
    ranks = {}
    for index, row in enumerate(rows):
        kinds = cell_kinds(row)
        if kinds.count("t") < 2 or "d" in kinds:
            continue
        named = _names_a_loss(row, options)
        if named >= 2 or (index < first_loss and not losses[index]):
            # Of equal rows the first is taken, unless data follow only a later one.
            followed = any(losses[index + 1 : index + 4])
            plausible = followed and (named > 0 or not re.search("[nb]", kinds))
            ranks[index] = (followed and named >= 2, plausible, named, kinds.count("t"), -index)
    return max(ranks, key=ranks.__getitem__, default=None)


def find_header(grid: Grid, options: Options) -> Header:
    """The row that names the most, among those that data follow."""
    line = options.header_line
    if line:
        found = (grid.lines == line).nonzero()[0]
        if not found.size:
            raise ValueError(f"line {line} is blank or past the end; check {spell('header_line')}")
        return _header_at(grid, int(found[0]))
    if options.subject and line is None:
        return _header_at(grid, options.subject.header(grid)[1])
    rows = [
        grid.row(i).take(slice(_HEAD_COLUMNS)).texts() for i in range(len(grid.lines))[:HEAD_ROWS]
    ]
    index = None if line == 0 else _header_row(rows, options)
    if index is None:
        if line is None and not any(map(is_loss, rows)):
            return _header_at(grid, 0)
        names = column_names([""] * int(grid.widths[:HEAD_ROWS].max()))
        note = "There is no header: columns are called 'column 1' and so on."
        return Header(names, 0, (assumption("no_header", note),))
    below = [row for row in rows[index + 1 :] if is_loss(row)]
    for above, row in enumerate(rows[:index]):
        if is_loss(row) and any(are_alike(row, other) for other in below):
            raise ValueError(
                f"line {grid.lines[above]} looks like a loss, but stands above the header on line "
                f"{grid.lines[index]}; move it, or skip all above the header with "
                f"{spell('header_line', int(grid.lines[index]))}"
            )
    return _header_at(grid, index)


def _header_at(grid: Grid, index: int) -> Header:
    note = f"The header is on line {grid.lines[index]}, below {counted(index, 'title row')}."
    notes = (assumption("header_line", note),) if index else ()
    return Header(column_names(grid.row(index).texts()), index + 1, notes)


def column_names(cells: list[str]) -> tuple[str, ...]:
    """A header's cells on one line each; a blank one is named after its place."""
    return tuple(" ".join(cell.split()) or f"column {i}" for i, cell in enumerate(cells, 1))
