"""CSV and its relatives, split into cells with array operations."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from ...text.notice import assumption
from ...text.options import spell
from ...text.words import counted, quote
from . import limits
from .column import WIDEST, Bytes, Column, Integers, Mask
from .decoding import to_utf8
from .header import HEAD_ROWS, are_alike, find_header, is_loss
from .line_breaks import split_rows
from .options import Options
from .subject import Subject
from .table import Table

_SEPARATORS = ",;\t|"
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " "}
_QUOTE, _NEWLINE, _SPACE = ord('"'), ord("\n"), ord(" ")
_SNIFFED_BYTES = 2**17
_BLOCK_BYTES = 2**17


@dataclass(frozen=True, eq=False)
class TextGrid:
    """The cells of a text file, as slices of its bytes."""

    buffer: Bytes
    edges: Integers  # cell i lies between edges[i] and edges[i + 1]
    firsts: Integers  # each row's first cell
    widths: Integers
    lines: Integers
    broken_lines: Integers  # where a quoted cell runs over the end of a line

    def column(self, index: int, rows: Integers | slice) -> Column:
        """One cell of each of the rows; blank where a row is too short."""
        present = self.widths[rows] > index
        return self._cells(self.firsts[rows] + np.int32(index) * present, present)

    def row(self, index: int) -> Column:
        """The cells of one row."""
        return self._cells(self.firsts[index] + np.arange(self.widths[index]), True)

    def _cells(self, cells: Integers, present: Mask | bool) -> Column:
        starts = self.edges.take(cells) + 1
        lengths = (self.edges[1:].take(cells) - starts) * present
        _trim(self.buffer, starts, lengths)
        return Column(self.buffer, starts, lengths)


def read_delimited(data: bytes, source: str, options: Options) -> Table:
    """The table in a text file."""
    data, notes = to_utf8(data, options.encoding)
    if re.match(rb"\s*(<[?!a-zA-Z]|%PDF|\{\s*\"|\[\s*\{)", data):
        raise ValueError("it holds HTML, XML, PDF or JSON; save the table as CSV, XLSX, XLS or ODS")
    separator = _separator(data, options.separator, options.subject)
    grid = _split(data, separator)
    if not grid.lines.size:
        raise ValueError(f"the file is empty; {options.needs}")
    header = find_header(grid, options)
    if pieces := split_rows(grid, header.first, len(header.names)):
        note = (
            f"A line break outside quotes split {counted(len(pieces), 'row')}, the first on line "
            f"{grid.lines[pieces[0].start]}; the pieces were joined."
        )
        notes.append(assumption("rows_joined", note))
        grid = _joined(grid, pieces)
    if grid.broken_lines.size:
        _refuse_swallowed_rows(data, separator, grid.broken_lines, len(header.names))
        notes.append(
            assumption(
                "quoted_line_breaks",
                f"{counted(len(grid.broken_lines), 'line break')} within quotes did not end a row; "
                f"the first is on line {grid.broken_lines[0]}.",
            )
        )
    return Table(source, grid, header.names, header.first, separator, None, (*notes, *header.notes))


def _joined(grid: TextGrid, pieces: list[range]) -> TextGrid:
    """The grid with each range of rows as one, whose line ends become part of a cell."""
    later = np.array([row for rows in pieces for row in rows[1:]])
    ends = grid.firsts + grid.widths
    gone = np.concatenate(
        [np.arange(ends[row - 1], grid.firsts[row] + 1) for row in later.tolist()]
    )
    widths = grid.widths.copy()
    for rows in pieces:
        widths[rows.start] = (grid.widths[rows] - 1).sum() + 1
    firsts = grid.firsts - np.searchsorted(gone, grid.firsts).astype(np.int32)
    firsts, widths, lines = (np.delete(part, later) for part in (firsts, widths, grid.lines))
    return replace(
        grid, edges=np.delete(grid.edges, gone), firsts=firsts, widths=widths, lines=lines
    )


def _refuse_swallowed_rows(data: bytes, separator: str, broken: Integers, width: int) -> None:
    """Two stray quotes make one cell of all the rows between them."""
    lines, mark = data.split(b"\n"), separator.encode()
    for line in broken.tolist():
        pair = lines[line - 1 : line + 1]
        if all(text.count(mark) >= width - 1 for text in pair):
            first, second = (text.decode().replace('"', "").split(separator) for text in pair)
            if is_loss(first) and is_loss(second) and are_alike(first, second):
                raise ValueError(
                    f"a quote left open on line {line} takes in line {line + 1}, which looks like "
                    "a loss of its own; close the quote or remove it"
                )


def _separator(data: bytes, given: str | None, subject: Subject | None) -> str:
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
    if subject:
        ranks = {mark: (subject.header(_split(head, mark))[0], fits[mark][1]) for mark in fits}
        return max(ranks, key=ranks.__getitem__, default=",")
    best = max(fits, key=fits.__getitem__, default=",")
    return " " if not fits.get(best, [0])[0] and _is_spaced(head) else best


def _is_spaced(head: bytes) -> bool:
    """Spaces also stand within cells, so they separate only if nearly all rows agree."""
    losses, aligned = _fit(head, " ")
    return losses > 0 and aligned >= 0.9 * len(_split(head, " ").lines)


def _fit(head: bytes, separator: str) -> tuple[int, int]:
    """How many rows a separator turns into losses, and how many into rows of one width."""
    grid = _split(head, separator)
    widths = Counter(grid.widths[grid.widths > 1].tolist())
    rows = np.flatnonzero(grid.widths > 1)[:HEAD_ROWS]
    return sum(is_loss(grid.row(row).texts()) for row in rows), max(widths.values(), default=0)


def _split(data: bytes, separator: str) -> TextGrid:
    if separator == " ":  # columns aligned with runs of spaces
        data = re.sub(rb" ?\n ?", b"\n", re.sub(rb"  +", b" ", data)).lstrip(b" ")
    buffer = np.zeros(len(data) + WIDEST, np.uint8)
    buffer[: len(data)] = np.frombuffer(data, np.uint8)
    marks, kinds = _marks(buffer, ord(separator))
    line_ends = kinds == _NEWLINE
    lines = np.arange(1, np.count_nonzero(line_ends) + 1, dtype=np.int32)
    limits.require_within(len(lines), limits.ROWS, "the file", "lines")
    broken = lines[:0]
    if (is_quote := kinds == _QUOTE).any():
        quotes = marks[is_quote]
        quoting = _quoting(data, buffer, quotes, separator)
        toggles = is_quote.copy()
        toggles[is_quote] = quoting
        inside = np.logical_xor.accumulate(toggles)
        within = inside[line_ends]
        broken, lines = lines[within], np.append(lines[:1], lines[~within][:-1] + 1)
        separating = ~(inside | is_quote)
        line_ends = line_ends[separating]
        buffer, marks = _unquote(buffer, quotes[quoting], marks[separating])
    lasts = np.flatnonzero(line_ends).astype(np.int32)
    widths = np.diff(lasts, prepend=np.int32(-1))
    limits.require_within(int(widths.max()), limits.COLUMNS, "a line", "columns")
    edges = np.append(np.int32(-1), marks)
    return _without_blank_rows(TextGrid(buffer, edges, lasts - widths + 1, widths, lines, broken))


def _marks(buffer: Bytes, separator: int) -> tuple[Integers, Bytes]:
    """Every separator, line end and quote; found a block at a time, which stays in cache."""
    places, kinds, count = [], [], 0
    for start in range(0, len(buffer), _BLOCK_BYTES):
        block = buffer[start : start + _BLOCK_BYTES]
        found = np.flatnonzero((block == separator) | (block == _NEWLINE) | (block == _QUOTE))
        places.append(found.astype(np.int32) + np.int32(start))
        kinds.append(block.take(found))
        count += len(found)
        limits.require_within(count, limits.TEXT_CELLS, "the file", "cells")
    return np.concatenate(places), np.concatenate(kinds)


def _quoting(data: bytes, buffer: Bytes, quotes: Integers, separator: str) -> Mask:
    """Which quotes belong to quoted cells. A stray one, as in 5" pipe, is text."""
    edge = np.zeros(256, bool)
    edge[[ord(separator), _NEWLINE, _QUOTE, 0]] = True
    paired = len(quotes) % 2 == 0
    if paired and edge[buffer[quotes[::2] - 1]].all() and edge[buffer[quotes[1::2] + 1]].all():
        return np.ones(len(quotes), bool)
    mark = re.escape(separator.encode())
    cell = rb'(?<![^%b\n]) *+("(?:[^"]++|"")*+")(?= *[%b\n])' % (mark, mark)
    spans = np.array([found.span(1) for found in re.finditer(cell, data)], np.int64).ravel()
    return np.asarray(np.searchsorted(spans, quotes, side="right") % 2 == 1)


def _unquote(buffer: Bytes, quotes: Integers, ends: Integers) -> tuple[Bytes, Integers]:
    """Turn the quotes round cells into spaces, and doubled quotes inside them into single ones."""
    doubled = quotes[2::2][quotes[2::2] == quotes[1:-1:2] + 1]
    buffer[quotes] = _SPACE
    if not doubled.size:
        return buffer, ends
    buffer[doubled - 1] = _QUOTE
    return np.delete(buffer, doubled), ends - np.searchsorted(doubled, ends).astype(np.int32)


def _without_blank_rows(grid: TextGrid) -> TextGrid:
    kept = grid.column(0, slice(None)).filled()
    rows = np.flatnonzero(~kept)
    for index in range(1, int(grid.widths[rows].max(initial=0))):
        rows = rows[~kept[rows] & (grid.widths[rows] > index)]
        kept[rows] = grid.column(index, rows).filled()
    return replace(grid, firsts=grid.firsts[kept], widths=grid.widths[kept], lines=grid.lines[kept])


def _trim(buffer: Bytes, starts: Integers, lengths: Integers) -> None:
    """Take white space off both ends of every cell, in place."""
    cells = np.flatnonzero(
        np.minimum(buffer.take(starts), buffer.take(starts + lengths - 1)) <= _SPACE
    )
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
