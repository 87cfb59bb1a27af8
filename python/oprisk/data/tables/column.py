"""A column of cells held as slices of one buffer, so that no step loops over rows in Python."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

Bytes = NDArray[np.uint8]
Days = NDArray[np.datetime64]
Floats = NDArray[np.float64]
Hashes = NDArray[np.uint64]
Integers = NDArray[np.signedinteger[Any]]
Mask = NDArray[np.bool_]

WIDEST = 96  # bytes of a cell that are handled in arrays; a buffer ends in as many spare bytes
NO_DAY = np.datetime64("NaT", "D")
_KEEP = np.tri(WIDEST + 1, WIDEST, -1, dtype=np.uint8) * np.uint8(255)
_BLOCK_ROWS = 2**14  # whose matrix stays in cache
_ODD_SPACES = re.compile("[\xa0\u2000-\u200a\u202f\u205f\u3000]")
_FULL_WIDTH = re.compile("[\uff0b-\uff19]")  # digits, and the signs between them
_INVISIBLE = re.compile("[\x00\xad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]")


def plain_text(text: str) -> str:
    """Text with odd spaces and full-width digits as plain ones, and invisible marks removed."""
    if text.isascii():
        return text.replace("\x00", "")
    text = _FULL_WIDTH.sub(lambda sign: chr(ord(sign[0]) - 0xFEE0), text)
    return _INVISIBLE.sub("", _ODD_SPACES.sub(" ", text))


def padded(data: bytes) -> Bytes:
    """The buffer of a column."""
    return np.frombuffer(data + bytes(WIDEST), np.uint8)


@dataclass(frozen=True, eq=False)
class Column:
    """Cells as trimmed UTF-8 text; a workbook's or frame's typed cells are held beside it."""

    buffer: Bytes
    starts: Integers
    lengths: Integers
    numbers: Floats | None = None  # NaN where the cell is not a typed number
    days: Days | None = None  # NaT where the cell is not a typed date

    @classmethod
    def from_texts(cls, texts: Sequence[str]) -> Column:
        """A column of the given strings."""
        joined = "".join(texts)
        if not joined.isascii() or "\0" in joined:
            texts = [plain_text(text) for text in texts]
        buffer = padded("\0".join(map(str.strip, texts)).encode(errors="replace"))
        ends = np.flatnonzero(buffer == 0)[: len(texts)]
        lengths = np.diff(ends, prepend=-1) - 1
        return cls(buffer, ends - lengths, lengths)

    @classmethod
    def from_typed(cls, numbers: Floats | None = None, days: Days | None = None) -> Column:
        """A column of numbers, or of dates."""
        empty = np.zeros(max(len(part) for part in (numbers, days) if part is not None), np.int32)
        return cls(padded(b""), empty, empty, numbers, days)

    @classmethod
    def from_cells(cls, cells: Sequence[object]) -> Column:
        """A column of Python values of any type."""
        texts = [""] * len(cells)
        numbers = np.full(len(cells), np.nan)
        ordinals = np.zeros(len(cells), np.int64)
        for row, cell in enumerate(cells):
            if isinstance(cell, str):
                texts[row] = cell
            elif _is_number(cell):
                numbers[row] = cell
            elif isinstance(cell, datetime.date):
                ordinals[row] = cell.toordinal()
            elif cell is not None:
                texts[row] = str(cell)
        days = np.where(
            ordinals > 0, np.datetime64("0000-12-31") + ordinals.astype("m8[D]"), NO_DAY
        )
        text = cls.from_texts(texts)
        return cls(text.buffer, text.starts, text.lengths, numbers, days)

    @classmethod
    def concatenate(cls, columns: Sequence[Column]) -> Column:
        """The columns end to end, as text."""
        parts = [column.as_text() for column in columns]
        if len(parts) == 1:
            return parts[0]
        offsets = np.cumsum([0] + [len(part.buffer) for part in parts])
        starts = [p.starts.astype(np.int64) + at for p, at in zip(parts, offsets, strict=False)]
        return cls(
            np.concatenate([part.buffer for part in parts]),
            np.concatenate(starts),
            np.concatenate([part.lengths for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.starts)

    def take(self, rows: Integers | Mask | slice) -> Column:
        """Some of the rows."""
        numbers = None if self.numbers is None else self.numbers[rows]
        days = None if self.days is None else self.days[rows]
        return Column(self.buffer, self.starts[rows], self.lengths[rows], numbers, days)

    def filled(self) -> Mask:
        """Which cells hold anything."""
        filled = self.lengths > 0
        for typed in (self.numbers, self.days):
            if typed is not None:
                filled |= ~np.isnan(typed)
        return filled

    def text(self, row: int) -> str:
        """One cell as text."""
        if self.numbers is not None and not np.isnan(self.numbers[row]):
            return _number_text(float(self.numbers[row]))
        if self.days is not None and not np.isnat(self.days[row]):
            return str(self.days[row])
        start = self.starts[row]
        return self.buffer[start : start + self.lengths[row]].tobytes().decode(errors="replace")

    def texts(self) -> list[str]:
        """Every cell as text; for short columns."""
        return [self.text(row) for row in range(len(self))]

    def as_text(self) -> Column:
        """The column with its typed cells written out."""
        buffer, starts, lengths = self.buffer, self.starts, self.lengths
        for typed in (self.numbers, self.days):
            if typed is None or not (rows := np.flatnonzero(~np.isnan(typed))).size:
                continue
            _, first, codes = np.unique(typed[rows], return_index=True, return_inverse=True)
            written = Column.from_texts(self.take(rows[first]).texts()).take(codes)
            starts, lengths = starts.astype(np.int64), lengths.astype(np.int64)
            starts[rows], lengths[rows] = written.starts + len(buffer), written.lengths
            buffer = np.concatenate([buffer, written.buffer])
        return Column(buffer, starts, lengths)

    def distinct(self) -> tuple[Integers, Integers]:
        """A code for each cell, equal where the text is, and a row that holds each code."""
        if self.lengths.max(initial=0) <= WIDEST:
            codes, examples = _distinct_hashes(self._hashes())
            if len(examples) == len(self) or self._equals(examples, codes):
                return codes, examples
        data, seen = self.buffer.tobytes(), dict[bytes, int]()
        spans = zip(self.starts.tolist(), (self.starts + self.lengths).tolist(), strict=True)
        codes = np.array([seen.setdefault(data[a:b], len(seen)) for a, b in spans], np.intp)
        return codes, np.unique(codes, return_index=True)[1]

    def shapes(self) -> Iterator[tuple[str, Integers, Bytes]]:
        """Group the text cells by their shape, which is the text with every digit as 0.

        A million amounts or dates have a few dozen shapes, so each shape is parsed once.
        Yields the shape, some rows that have it, and their digits (0 to 9) as a matrix. Cells
        too long to be a number or a date are passed over.
        """
        usable = np.flatnonzero((self.lengths > 0) & (self.lengths <= WIDEST))
        for block in _blocks(len(usable)):
            rows = usable[block]
            matrix = self.take(rows)._matrix()
            digits = matrix - np.uint8(ord("0"))
            shapes = matrix - digits * (digits < 10)
            for group in _equal_rows(shapes):
                shape = shapes[group[0]]
                text = shape.tobytes().rstrip(b"\0").decode(errors="replace")
                yield text, rows[group], digits.take(group, axis=0)[:, shape == ord("0")]

    def _matrix(self, longest: int | None = None) -> Bytes:
        """A row of bytes for each cell, filled with zeros to a whole number of words."""
        longest = int(self.lengths.max(initial=0)) if longest is None else longest
        width = max(8, -(-longest // 8) * 8)
        windows: Any = np.ndarray(len(self.buffer) - width + 1, f"V{width}", self.buffer, 0, 1)
        matrix: Bytes = windows[self.starts].view(np.uint8).reshape(len(self), width)
        matrix &= np.ascontiguousarray(_KEEP[:, :width]).take(self.lengths, axis=0)
        return matrix

    def _hashes(self) -> Hashes:
        longest = int(self.lengths.max(initial=0))
        hashes = np.empty(len(self), np.uint64)
        for block in _blocks(len(self)):
            hashes[block] = _hash_rows(self.take(block)._matrix(longest))
        return hashes

    def _equals(self, examples: Integers, codes: Integers) -> bool:
        """Whether each cell equals the example of its code, so that no two hashes collided."""
        longest = int(self.lengths.max(initial=0))
        known = self.take(examples)._matrix(longest).view(np.uint64)
        return all(
            np.array_equal(
                self.take(block)._matrix(longest).view(np.uint64), known.take(codes[block], axis=0)
            )
            for block in _blocks(len(self))
        )


def whole_numbers(digits: Bytes) -> Integers:
    """The number that each row of at most 18 digits spells."""
    total = np.zeros(len(digits), np.int64)
    for place in digits.T:
        total *= 10
        total += place
    return total


def _blocks(size: int) -> Iterator[slice]:
    return (slice(start, start + _BLOCK_ROWS) for start in range(0, size, _BLOCK_ROWS))


def _hash_rows(matrix: Bytes) -> Hashes:
    hashes = np.zeros(len(matrix), np.uint64)
    for word in matrix.view(np.uint64).T:
        hashes ^= word
        hashes ^= hashes >> np.uint64(32)
        hashes *= np.uint64(0x9E3779B97F4A7C15)
    return hashes


def repeated(hashes: Hashes) -> Integers:
    """The places of the hashes that occur more than once. Their top halves are quicker to sort."""
    tops = (hashes >> np.uint64(32)).astype(np.uint32)
    ordered = np.sort(tops)
    table = np.zeros(2**16, bool)
    table[ordered[1:][ordered[1:] == ordered[:-1]] >> np.uint32(16)] = True
    places = np.flatnonzero(table.take(tops >> np.uint32(16)))
    _, codes, counts = np.unique(hashes[places], return_inverse=True, return_counts=True)
    return places[counts[codes] > 1]


def _distinct_hashes(hashes: Hashes) -> tuple[Integers, Integers]:
    """Codes and examples: by a table of the top bits if those tell all apart, else by sorting."""
    bits = min(len(hashes).bit_length() + 4, 16)
    slots = (hashes >> np.uint64(64 - bits)).view(np.int64)
    table = np.full(2**bits, -1)
    table[slots] = np.arange(len(slots))
    examples = table[table >= 0]
    codes = (np.cumsum(table >= 0) - 1).take(slots)
    if np.array_equal(hashes[examples].take(codes), hashes):
        return codes, examples
    head = np.sort(hashes[:_BLOCK_ROWS])
    if (head[1:] != head[:-1]).all():  # ids, of which few repeat or none
        places = repeated(hashes)
        _, firsts, same = np.unique(hashes[places], return_index=True, return_inverse=True)
        owners = np.arange(len(hashes))
        if not places.size:
            return owners, owners
        owners[places] = places[firsts[same]]
        is_first = owners == np.arange(len(hashes))
        return (np.cumsum(is_first) - 1)[owners], np.flatnonzero(is_first)
    _, examples, codes = np.unique(hashes, return_index=True, return_inverse=True)
    return codes, examples


def _equal_rows(matrix: Bytes) -> list[Integers]:
    """The rows of a matrix, in groups of equal ones."""
    words = matrix.view(np.uint64)
    if (words == words[0]).all():
        return [np.arange(len(words))]
    hashes = _hash_rows(matrix)
    short = (hashes >> np.uint64(48)).astype(np.uint16)  # which NumPy sorts in linear time
    for keys in (short, hashes):
        order = np.argsort(keys, kind="stable")
        ordered = words.take(order, axis=0)
        starts = np.unique(np.flatnonzero(ordered[1:] != ordered[:-1]) // words.shape[1]) + 1
        if (keys[order[starts]] != keys[order[starts - 1]]).all():
            break
    return np.split(order, starts)


def _is_number(cell: object) -> bool:
    if isinstance(cell, float | np.floating):
        return True
    # Longer whole numbers are ids, whose last digits a float would lose.
    if isinstance(cell, Decimal):
        return not cell.is_finite() or abs(cell) < 2**53
    if isinstance(cell, bool | np.timedelta64) or not isinstance(cell, int | np.integer):
        return False
    return abs(int(cell)) < 2**53


def _number_text(number: float) -> str:
    return str(int(number)) if number.is_integer() and abs(number) < 2**63 else repr(number)
