"""The cell that each event belongs to."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import error_context
from ..text.names import name_key
from ..text.notice import Notice, assumption
from ..text.words import counted, listing, quote
from .tables.column import Column, Floats, Integers
from .tables.filters import BLANK
from .tables.table import Table


@dataclass(frozen=True, eq=False)
class Labels:
    """Events sorted into cells: event ``i`` is in the cell ``names[codes[i]]``.

    ``names`` are sorted, and each is its ``parts``, one for each of the ``columns``, joined by
    ``" / "``. ``notes`` say what was merged or moved.

    >>> import io
    >>> text = "year,line,loss\\n2023,Retail,5\\n2024,Agency,7\\n2024,RETAIL ,9"
    >>> labels = op.read_losses(io.StringIO(text)).labels("Line")
    >>> labels.names, labels.codes.tolist()
    (('Agency', 'Retail'), [1, 0, 1])
    """

    columns: tuple[str, ...]
    names: tuple[str, ...]
    parts: tuple[tuple[str, ...], ...]
    codes: Integers
    notes: tuple[Notice, ...]


def joined_column(
    tables: Sequence[Table], name: str, rows: Integers | None = None
) -> tuple[str, Column]:
    """A column of all the tables as text, with its name as the first table spells it.

    ``rows`` are in rising order, and count through the tables end to end.
    """
    places = []
    for table in tables:
        with error_context(table.source):
            places.append(table.find(name))
    columns, start = [], 0
    for table, place in zip(tables, places, strict=True):
        own = None if rows is None else rows[(rows >= start) & (rows < start + len(table))] - start
        columns.append(table.column(place, own))
        start += len(table)
    return tables[0].names[places[0]], Column.concatenate(columns)


def label_events(
    tables: Sequence[Table], columns: Sequence[str], events: Integers, amounts: Floats
) -> Labels:
    """Label events, given the event (or -1) and the amount of each row."""
    rows = np.flatnonzero(events >= 0)
    notes: list[Notice] = []
    headers = []
    cells: Integers = np.zeros(len(rows), np.intp)
    parts: list[tuple[str, ...]] = [()]
    for name in columns:
        header, column = joined_column(tables, name)
        headers.append(header)
        codes, labels, on_merging = _merged(header, column.take(rows))
        notes += on_merging
        present, cells = _renumber(cells * len(labels) + codes)
        parts = [(*parts[code // len(labels)], labels[code % len(labels)]) for code in present]
    chosen, on_splits = _largest_share(events[rows], cells, amounts[rows])
    present, cells = _renumber(chosen)
    parts = [parts[code] for code in present]
    names = [" / ".join(part) for part in parts]
    if len(set(names)) < len(names):  # ('a / b', 'c') and ('a', 'b / c')
        names = [" / ".join(map(repr, part)) for part in parts]
    cells.flags.writeable = False
    return Labels(tuple(headers), tuple(names), tuple(parts), cells, (*notes, *on_splits))


def _renumber(codes: Integers) -> tuple[list[int], Integers]:
    """The codes that occur, in order, and each code's place among them."""
    if codes.max(initial=0) > 4 * len(codes):
        present, places = np.unique(codes, return_inverse=True)
        return present.tolist(), places
    occurs = np.bincount(codes) > 0
    return np.flatnonzero(occurs).tolist(), (np.cumsum(occurs) - 1)[codes]


def _merged(header: str, column: Column) -> tuple[Integers, list[str], list[Notice]]:
    """Codes into sorted labels; of spellings that are one label, the commonest names it."""
    codes, examples = column.distinct()
    texts = [unicodedata.normalize("NFC", text) or BLANK for text in column.take(examples).texts()]
    counts = np.bincount(codes, minlength=len(texts)).tolist()
    keys = [name_key(text or BLANK) for text in texts]
    spellings: dict[str, list[str]] = {}
    for code in sorted(range(len(texts)), key=lambda c: (-counts[c], texts[c].isupper(), texts[c])):
        spellings.setdefault(keys[code], []).append(texts[code])
    notes = []
    if merged := [same for same in spellings.values() if len(set(same)) > 1]:
        notes.append(
            assumption(
                "labels_merged",
                f"In column {quote(header)}, spellings that differ only in case or spaces were "
                f"merged for {counted(len(merged), 'label')}, such as "
                f"{listing(merged[0], most=4)}.",
            )
        )
    letters: dict[str, list[str]] = {}
    for key, same in spellings.items():
        letters.setdefault(re.sub(r"[-_.,;:/'&]", "", key), []).append(same[0])
    if apart := [near for key, near in letters.items() if len(near) > 1 and not key.isdigit()]:
        notes.append(
            assumption(
                "similar_labels",
                f"In column {quote(header)}, labels that differ only in punctuation were kept "
                f"apart, such as {listing(apart[0], most=4)}; if they are one, correct the file.",
            )
        )
    if blanks := sum(count for count, text in zip(counts, texts, strict=True) if text == BLANK):
        notes.append(
            assumption(
                "blank_labels",
                f"Column {quote(header)} is blank in {counted(blanks, 'row')}: see {BLANK}.",
            )
        )
    places = {key: place for place, key in enumerate(sorted(spellings))}
    labels = [" ".join(spellings[key][0].split()) for key in places]
    return np.array([places[key] for key in keys], np.intp)[codes], labels, notes


def _largest_share(
    events: Integers, cells: Integers, amounts: Floats
) -> tuple[Integers, list[Notice]]:
    """For each event, the cell in which its bookings sum to the most."""
    chosen = np.zeros(events.max(initial=-1) + 1, np.intp)
    chosen[events] = cells
    notes = []
    if (strays := events[chosen[events] != cells]).size:
        split = np.unique(strays)
        rows, size = np.isin(events, split), int(cells.max()) + 1
        pairs, shares = np.unique(events[rows] * size + cells[rows], return_inverse=True)
        ranked = pairs[np.lexsort((-np.bincount(shares, amounts[rows]), pairs // size))]
        chosen[split] = ranked[np.unique(ranked // size, return_index=True)[1]] % size
        notes.append(
            assumption(
                "event_in_several_cells",
                f"{counted(len(split), 'event')} had bookings in several cells; each went whole to "
                "the cell with its largest share.",
            )
        )
    return chosen, notes
