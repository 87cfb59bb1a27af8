"""Row filters: keeping the rows that have given labels in given columns."""

from __future__ import annotations

import datetime
import difflib
import re
from collections.abc import Collection, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from ...errors import error_context
from ...text.names import name_key
from ...text.notice import Notice, assumption
from ...text.options import spell
from ...text.words import counted, listing, quote
from .screening import Reasons
from .table import Table

BLANK = "(blank)"

_Value: TypeAlias = str | int | float | datetime.date
#: For each column, the value or values of the rows to keep.
RowFilter: TypeAlias = Mapping[str, _Value | Collection[_Value]]


def filter_rows(
    tables: Sequence[Table], where: RowFilter | None
) -> tuple[list[Reasons], list[Notice]]:
    """For each table, the rows that the filter excludes; ``.open`` marks those that it keeps.

    A row is kept if it has one of the values in every column. Each table must have the columns,
    and each value must occur in some table.
    """
    excluded = [Reasons.none(len(table)) for table in tables]
    if where is None:
        return excluded, []
    if not isinstance(where, Mapping):
        raise ValueError(
            f"{spell('where')} must map columns to the values to keep, got {where!r:.60}"
        )
    notes = []
    for name, given in where.items():
        wanted = {_key(text): text for text in _texts(name, given)}
        found: dict[str, str] = {}
        blanks = 0
        for table, reasons in zip(tables, excluded, strict=True):
            with error_context(table.source):
                column = table.column(table.find(name)).as_text()
            codes, examples = column.distinct()
            texts = column.take(examples).texts()
            keys = [_key(text) for text in texts]
            found |= {key: text or BLANK for key, text in zip(keys, texts, strict=True)}
            unwanted = ~np.array([key in wanted for key in keys], bool)[codes]
            reasons.add(unwanted, f"excluded by the filter on {quote(name)}")
            blanks += int((unwanted & ~column.filled()).sum())
        for key in [key for key in wanted if key not in found]:
            nearest = difflib.get_close_matches(key, list(found)[:5000], 8, cutoff=0)
            raise ValueError(
                f"no row has {quote(wanted[key])} in column {quote(name)}; the nearest values are "
                f"{listing(found[other] for other in nearest)}; check {spell('where')}"
            )
        note = (
            f"Only rows with {listing((found[key] for key in wanted), 'or')} in column "
            f"{quote(name)} were used"
        )
        note += f"; a blank there excludes {counted(blanks, 'row')}." if blanks else "."
        notes.append(assumption("row_filter", note))
    return excluded, notes


def _texts(name: str, given: object) -> list[str]:
    several = isinstance(given, Collection) and not isinstance(given, str | bytes | Mapping)
    values = list(given) if several and isinstance(given, Collection) else [given]
    if not values or not all(isinstance(value, _Value | np.generic) for value in values):
        raise ValueError(
            f"the filter on {quote(name)} needs a value or a list of values, got {given!r:.60}"
        )
    return [str(value) for value in values]


def _key(text: str) -> str:
    """As for labels, except that 1.0 is 1: a frame writes whole numbers either way."""
    return re.sub(r"^(-?\d+)\.0+$", r"\1", name_key(text or BLANK))
