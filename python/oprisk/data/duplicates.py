"""Rows that repeat earlier rows, as when an export was appended twice."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..text.notice import Notice, warning
from ..text.options import spell
from .labels import joined_column
from .tables import vocabulary as known
from .tables.column import Days, Floats, Hashes, Integers, repeated
from .tables.screening import Reasons, is_missing
from .tables.table import Table, matches

_SHORTEST_BLOCK = 4
_MANY = 0.1  # the share of repeated rows that chance does not explain, if amounts rarely repeat
_FEWEST_PAIRS = 12  # so many counts are all even by chance once in 4,000 files
_SAMPLE, _LAST_ROWS = 2**14, 64
_MIXER = np.uint64(0x9E3779B97F4A7C15)


def repeated_rows(
    tables: Sequence[Table], days: Days, amounts: Floats, reasons: Reasons, drop: bool, summed: bool
) -> list[Notice]:
    """Leave out the rows that are identical to an earlier one, or warn if they are not chance.

    Two losses may well share a date and an amount. They are suspect if they also share an id, if
    they come in a block that repeats an earlier block, if they are many, or if all rows repeat.
    """
    rows = np.flatnonzero(reasons.open & (amounts != 0))
    values = amounts[rows]
    keys = (values.view(np.uint64) * _MIXER + days[rows].view(np.uint64)) * _MIXER
    if not drop and _is_coarse(keys):
        return _repeated_ending(tables, rows, keys)
    places = repeated(keys)
    if not places.size:
        return []
    firsts = _first_alike(keys[places])
    block, earlier = _longest_block(places, places[firsts], values)
    copies, originals, has_id = _identical(tables, rows[places], firsts)
    if drop:
        reasons.add(copies, "duplicate of an earlier row")
    many = len(copies) >= max(_SHORTEST_BLOCK, _MANY * len(rows))
    many = many and len(np.unique(values)) >= 0.9 * (len(rows) - len(copies))
    many = many and (_dates_rarely_tie(days[rows]) or len(copies) >= 0.4 * len(rows))
    if len(places) == len(rows) and not block.size and _all_multiplied(firsts):
        # Sorted or shuffled, and perhaps numbered anew, so that no run of rows repeats.
        block = np.flatnonzero(firsts != places)
        earlier = firsts[block]
    if not np.isin(rows[block], copies).all():
        copies, originals, what, fix = rows[block], rows[earlier], " in date and amount", ""
    elif not drop and (block.size or many or (has_id and not summed)):
        what, fix = "", f", or leave them out with {spell('drop_duplicates', True)}"
    else:
        return [] if drop else _repeated_ending(tables, rows, keys)
    text = (
        f"Rows that are identical{what} to earlier rows were counted again: {len(copies):,} of "
        f"{len(rows):,}, as {_place(tables, copies[0])} repeats {_place(tables, originals[0])}. "
        f"If exports overlap or one was appended twice, delete the duplicates{fix}."
    )
    return [warning("duplicate_rows", text)]


def _dates_rarely_tie(days: Days) -> bool:
    """Whether two rows seldom share a date. If they often do, equal amounts make equal rows."""
    shares = np.unique(days, return_counts=True)[1] / len(days)
    return bool(shares @ shares < 0.25)


def _all_multiplied(groups: Integers) -> bool:
    """Whether every pair of date and amount occurs a multiple of two, or of three, ... times."""
    sizes = np.unique(groups, return_counts=True)[1]
    return len(sizes) >= _FEWEST_PAIRS and bool(np.gcd.reduce(sizes) > 1)


def _is_coarse(keys: Hashes) -> bool:
    """Whether a large file has so few dates and amounts that a full search is slow and futile."""
    return len(keys) > _SAMPLE and len(np.unique(keys[:_SAMPLE])) < 0.3 * _SAMPLE


def _repeated_ending(tables: Sequence[Table], rows: Integers, keys: Hashes) -> list[Notice]:
    """Where equal rows are common, an appended export shows in the last rows recurring in order."""
    if len(keys) <= _LAST_ROWS or len(np.unique(keys[-_LAST_ROWS:])) < 2 * _SHORTEST_BLOCK:
        return []
    ends = np.flatnonzero(keys[_LAST_ROWS:-1] == keys[-1]) + _LAST_ROWS
    for back in range(1, _LAST_ROWS):
        ends = ends[keys[ends - back] == keys[-1 - back]]
    if not ends.size:
        return []
    text = (
        f"The last {_LAST_ROWS} rows or more are identical in date and amount to those that end "
        f"on {_place(tables, rows[ends[0]])}. If an export was appended twice, delete one copy."
    )
    return [warning("duplicate_rows", text)]


def _first_alike(keys: Integers | Hashes) -> Integers:
    _, firsts, codes = np.unique(keys, return_index=True, return_inverse=True)
    return firsts[codes]


def _longest_block(
    places: Integers, firsts: Integers, amounts: Floats
) -> tuple[Integers, Integers]:
    """The longest run of rows that repeats an earlier run, and that run; empty if it is short."""
    later = places != firsts
    places, firsts = places[later], firsts[later]
    breaks = np.flatnonzero((np.diff(places) != 1) | (np.diff(firsts) != 1)) + 1
    edges = np.concatenate([[0], breaks, [len(places)]])
    longest = int(np.diff(edges).argmax())
    run = slice(edges[longest], edges[longest + 1])
    # Among a few round amounts, a short run repeats by chance.
    needed = _SHORTEST_BLOCK if len(places) < 0.6 * len(amounts) else 2 * _SHORTEST_BLOCK
    run = run if len(np.unique(amounts[places[run]])) >= needed else slice(0)
    return places[run], firsts[run]


def _identical(
    tables: Sequence[Table], rows: Integers, groups: Integers
) -> tuple[Integers, Integers, bool]:
    """Of rows grouped by date and amount, those equal to an earlier one in all shared columns.

    Gives them, their originals, and whether they have an id.
    """
    shared = [n for n in tables[0].names if all(len(matches(n, t.names)) == 1 for t in tables)]
    ids = [name for name in shared if known.EVENT_ID.fullmatch(known.words(name))]
    for name in dict.fromkeys([*ids, *shared]):
        if rows.size:
            codes, examples = joined_column(tables, name, rows)[1].distinct()
            groups = _first_alike(groups * len(examples) + codes)
            kept = np.bincount(groups)[groups] > 1
            rows, groups = rows[kept], groups[kept]
    originals = rows[_first_alike(groups)]
    copies, originals = rows[rows != originals], originals[rows != originals]
    if not (ids and copies.size):
        return copies, originals, False
    return copies, originals, not is_missing(joined_column(tables, ids[0], copies)[1]).all()


def _place(tables: Sequence[Table], row: int) -> str:
    for table in tables:
        if row < len(table):
            break
        row -= len(table)
    return f"line {table.lines[row]}" + (f" of {table.source}" if len(tables) > 1 else "")
