"""CSV and its relatives, split into cells with array operations."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from . import limits
from .column import WIDEST, Bytes, Column, Integers, padded
from .decoding import to_utf8
from .header import HEAD_ROWS, find_header, is_loss
from .options import Options, counted, quote, spell
from .table import Table

_SEPARATORS = ",;\t|"
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " "}
_QUOTE, _NEWLINE, _SPACE = ord('"'), ord("\n"), ord(" ")
_SNIFFED_BYTES = 2**17


@dataclass(frozen=True, eq=False)
class TextGrid:
    """The cells of a text file, as slices of its bytes."""

    buffer: Bytes
    starts: Integers  # of every cell, row after row
    lengths: Integers
    firsts: Integers  # each row's first cell
    widths: Integers
    lines: Integers
    broken_lines: Integers  # where a quoted cell runs over the end of a line

    def column(self, index: int, rows: Integers | slice) -> Column:
        """One cell of each of the rows; blank where a row is too short."""
        present = self.widths[rows] > index
        cells = self.firsts[rows] + index * present
        return Column(self.buffer, self.starts[cells], self.lengths[cells] * present)

    def row(self, index: int) -> Column:
        """The cells of one row."""
        cells = slice(self.firsts[index], self.firsts[index] + self.widths[index])
        return Column(self.buffer, self.starts[cells], self.lengths[cells])


def read_delimited(data: bytes, source: str, options: Options) -> Table:
    """The table in a text file."""
    notes: list[str] = []
    data = to_utf8(data, options.encoding, notes)
    if re.match(rb"\s*(<[?!a-zA-Z]|%PDF|\{\s*\"|\[\s*\{)", data):
        raise ValueError("it holds HTML, XML, PDF or JSON; save the table as CSV, XLSX, XLS or ODS")
    limits.require_within(data.count(b"\n"), limits.ROWS, "the file", "lines")
    separator = _separator(data, options.separator)
    grid = _split(data, separator)
    if not grid.lines.size:
        raise ValueError("the file is empty; it needs a header and a row for each loss")
    limits.require_within(int(grid.widths.max()), limits.COLUMNS, "a line", "columns")
    header = find_header(grid, options)
    if grid.broken_lines.size:
        notes.append(
            f"{counted(len(grid.broken_lines), 'line break')} within quotes did not end a row; "
            f"the first is on line {grid.broken_lines[0]}."
        )
    return Table(source, grid, header.names, header.first, separator, None, (*notes, *header.notes))


def _separator(data: bytes, given: str | None) -> str:
    if given is not None:
        separator = _SEPARATOR_NAMES.get(str(given).lower(), str(given))
        if len(separator.encode()) != 1 or separator in '"\r\n\0':
            raise ValueError(
                f"the separator must be one character or 'tab', got {quote(given)}; "
                f"try {spell('separator', ';')}"
            )
        return separator
    if declared := re.match(rb'"?sep=([,;\t|:~^ ])"?[,;\t]*\n', data, re.IGNORECASE):
        return declared[1].decode()
    head = b"\n".join(data[:_SNIFFED_BYTES].split(b"\n")[: 2 * HEAD_ROWS]) + b"\n"
    fits = {mark: _fit(head, mark) for mark in _SEPARATORS if mark.encode() in head}
    best = max(fits, key=fits.__getitem__, default=",")
    return " " if not fits.get(best, [0])[0] and _is_spaced(head) else best


def _is_spaced(head: bytes) -> bool:
    """Spaces also stand within cells, so they separate only if nearly all rows agree."""
    losses, aligned = _fit(head, " ")
    return losses > 0 and aligned >= 0.9 * len(_split(head, " ").lines)


def _fit(head: bytes, separator: str) -> tuple[int, int]:
    """How many rows a separator turns into losses, and how many into rows of one width."""
    grid = _split(head, separator)
    widths = Counter(width for width in grid.widths.tolist() if 1 < width <= limits.COLUMNS)
    rows = np.flatnonzero((grid.widths > 1) & (grid.widths <= limits.COLUMNS))[:HEAD_ROWS]
    return sum(is_loss(grid.row(row).texts()) for row in rows), max(widths.values(), default=0)


def _split(data: bytes, separator: str) -> TextGrid:
    if separator == " ":  # columns aligned with runs of spaces
        data = re.sub(rb" ?\n ?", b"\n", re.sub(rb"  +", b" ", data)).lstrip(b" ")
    marks = data.count(separator.encode()) + data.count(b'"') // 2
    limits.require_within(marks, limits.TEXT_CELLS, "the file", "cells")
    buffer = padded(data)
    ends = _positions(buffer, ord(separator), _NEWLINE)
    newlines = ends[buffer[ends] == _NEWLINE]
    quotes = _quotes(data, buffer, separator) if b'"' in data else ends[:0]
    broken = np.flatnonzero(np.searchsorted(quotes, newlines) % 2) + 1
    if quotes.size:
        ends = ends[np.searchsorted(quotes, ends) % 2 == 0]
    lasts = np.flatnonzero(buffer[ends] == _NEWLINE).astype(np.int32)
    widths = np.diff(lasts, prepend=np.int32(-1))
    firsts = lasts - widths + 1
    lines = np.arange(1, len(lasts) + 1, dtype=np.int32)
    if broken.size:
        lines[1:] = np.searchsorted(newlines, ends[lasts[:-1]]) + 2
    if quotes.size:
        # Of a doubled quote inside a cell one stays: the one that seems to open the cell again.
        doubled = np.zeros(len(quotes), bool)
        doubled[2::2] = quotes[2::2] == quotes[1:-1:2] + 1
        dropped = quotes[~doubled]
        buffer = np.delete(buffer, dropped)
        ends = ends - np.searchsorted(dropped, ends).astype(np.int32)
    starts = np.concatenate([np.zeros(1, np.int32), ends[:-1] + 1])
    lengths = ends - starts
    _trim(buffer, starts, lengths)
    kept = np.maximum.reduceat(lengths, firsts) > 0
    return TextGrid(buffer, starts, lengths, firsts[kept], widths[kept], lines[kept], broken)


def _positions(buffer: Bytes, one: int, other: int) -> Integers:
    """Where either byte is; found a block at a time, which stays in cache and saves memory."""
    step = 2**18
    blocks = ((start, buffer[start : start + step]) for start in range(0, len(buffer), step))
    found = [(np.flatnonzero((b == one) | (b == other)) + at).astype(np.int32) for at, b in blocks]
    return np.concatenate(found)


def _quotes(data: bytes, buffer: Bytes, separator: str) -> Integers:
    """The quotes that open and close cells, in pairs. A stray one, as in 5" pipe, is text."""
    quotes = _positions(buffer, _QUOTE, _QUOTE)
    edge = np.zeros(256, bool)
    edge[[ord(separator), _NEWLINE, _QUOTE, 0]] = True
    paired = len(quotes) % 2 == 0
    if paired and edge[buffer[quotes[::2] - 1]].all() and edge[buffer[quotes[1::2] + 1]].all():
        return quotes
    mark = re.escape(separator.encode())
    cell = rb'(?<![^%b\n]) *+("(?:[^"]++|"")*+")(?= *[%b\n])' % (mark, mark)
    spans = np.array([found.span(1) for found in re.finditer(cell, data)], np.int64).ravel()
    return quotes.compress(np.searchsorted(spans, quotes, side="right") % 2 == 1)


def _trim(buffer: Bytes, starts: Integers, lengths: Integers) -> None:
    """Take white space off both ends of every cell, in place."""
    cells = np.flatnonzero((buffer[starts] <= _SPACE) | (buffer[starts + lengths - 1] <= _SPACE))
    for _ in range(WIDEST):
        cells = cells[lengths[cells] > 0]
        if not cells.size:
            return
        left = buffer[starts[cells]] <= _SPACE
        starts[cells] += left
        lengths[cells] -= left
        right = (buffer[starts[cells] + lengths[cells] - 1] <= _SPACE) & (lengths[cells] > 0)
        lengths[cells] -= right
        cells = cells[left | right]
    for cell in cells:
        text = buffer[starts[cell] : starts[cell] + lengths[cell]].tobytes()
        starts[cell] += len(text) - len(text.lstrip())
        lengths[cell] = len(text.strip())
