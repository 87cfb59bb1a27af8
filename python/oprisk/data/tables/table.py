"""Rows and columns, whatever they were read from."""

from __future__ import annotations

import dataclasses
import difflib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ...text.notice import Notice
from ...text.words import listing, quote
from .column import Column, Integers, Mask
from .vocabulary import words


class Grid(Protocol):
    """The rows of a file or sheet that are not blank, titles and header included."""

    @property
    def lines(self) -> Integers:
        """The line on which each row starts, from 1."""

    @property
    def widths(self) -> Integers:
        """The number of cells in each row."""

    def column(self, index: int, rows: Integers | slice) -> Column:
        """One cell of each of the rows; blank where a row is too short."""

    def row(self, index: int) -> Column:
        """The cells of one row."""


@dataclass(frozen=True, eq=False)
class ColumnGrid:
    """The grid of a sheet or a frame."""

    columns: tuple[Column, ...]
    lines: Integers

    @property
    def widths(self) -> Integers:
        """The number of cells in each row."""
        return np.full(len(self.lines), len(self.columns))

    def column(self, index: int, rows: Integers | slice) -> Column:
        """One cell of each of the rows."""
        return self.columns[index].take(rows)

    def row(self, index: int) -> Column:
        """The cells of one row."""
        return Column.from_texts([column.text(index) for column in self.columns])


@dataclass(frozen=True, eq=False)
class Field:
    """A named column, which can say where each of its cells is."""

    name: str
    column: Column
    lines: Integers

    def describe(self, row: int) -> str:
        """A cell's value and place, for a message."""
        value = quote(self.column.text(row))
        return f"{value} (line {self.lines[row]}, column {quote(self.name)})"


@dataclass(frozen=True, eq=False)
class Table:
    """The rows of a grid below its header."""

    source: str
    grid: Grid
    names: tuple[str, ...]
    first: int  # the grid's first row of data
    separator: str | None = None
    date_system: int | None = None
    notes: tuple[Notice, ...] = ()
    #: By column, the rows of data that have each number format with a currency or a unit in it.
    formats: Mapping[int, Mapping[str, Mask]] = dataclasses.field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.grid.lines) - self.first

    @property
    def lines(self) -> Integers:
        """The line of each row of data."""
        return self.grid.lines[self.first :]

    def column(self, index: int, rows: Integers | None = None) -> Column:
        """A column's cells, in all rows of data or in some."""
        return self.grid.column(
            index, slice(self.first, None) if rows is None else rows + self.first
        )

    def field(self, index: int) -> Field:
        """A whole column with its name."""
        return Field(self.names[index], self.column(index), self.lines)

    def row(self, index: int) -> list[str]:
        """A row of data as text."""
        return self.grid.row(index + self.first).texts()

    def find(self, name: object) -> int:
        """The column of that name, in any case or spacing."""
        found = matches(str(name), self.names)
        if len(found) == 1:
            return found[0]
        if found:
            twins = listing(index + 1 for index in found)
            raise ValueError(
                f"columns {twins} are all called {quote(name)}; rename one, or give its place, "
                f"as in 'column {found[0] + 1}'"
            )
        places = {f"column{index + 1}": index for index in range(len(self.names))}
        if (key := header_key(str(name))) in places:
            return places[key]
        close = difflib.get_close_matches(str(name), self.names, 1)
        raise ValueError(
            f"there is no column {quote(name)}; the columns are {listing(self.names)}"
            + (f". Did you mean {quote(close[0])}?" if close else "")
        )


def header_key(name: str) -> str:
    """A column's name without its case, accents, spaces and punctuation."""
    return words(name).replace(" ", "") or name.strip()


def matches(name: str, names: tuple[str, ...] | list[str]) -> list[int]:
    """The places of a name among others: exact ones if any, else in any case or spacing."""
    exact = [index for index, other in enumerate(names) if other == name]
    key = header_key(name)
    return exact or [index for index, other in enumerate(names) if header_key(other) == key]
