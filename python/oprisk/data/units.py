"""Amounts that are stated to be in thousands or millions."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

import numpy as np

from ..text.notice import Notice, assumption, warning
from ..text.words import listing, quote
from .tables.candidates import Candidate
from .tables.column import Mask
from .tables.numbers import Numbers
from .tables.scales import SCALE_NAMES, magnitude, scale_in_format, scale_in_header, scale_in_title
from .tables.table import Field, Table
from .tables.vocabulary import UNIT, words

_TITLE_ROWS = 20
_CENTS = re.compile(r"\b(cents|centimes|centavos|centesimi)\b")


def stated_scale(
    table: Table,
    money: Sequence[tuple[Field, Numbers]],
    captions: Sequence[str],
    formats: Mapping[str, Mask],
    rows: Mask,
) -> tuple[int, list[Notice]]:
    """The power of ten stated by the amount's header, captions or format, a title or a footer."""
    amount, numbers = money[0]
    above = range(max(table.first - 1 - _TITLE_ROWS, 0), table.first - 1)
    titles = [" ".join(filter(None, table.grid.row(row).texts())) for row in above]
    stated = [(amount.name, scale_in_header(amount.name))]
    stated += [(amount.name, -2)] * bool(_CENTS.search(words(amount.name)))
    stated += [(text, scale_in_header("in " + text)) for text in captions]
    stated += _by_format(amount, formats, rows) + _by_column(table)
    stated += [(title, scale_in_title(title)) for title in (*titles, *_footers(table, rows))]
    text, power = next((pair for pair in stated if pair[1]), ("", 0))
    if (suffixed := rows & numbers.suffixed).any():
        cell = amount.describe(int(suffixed.argmax()))
        if power:
            raise ValueError(
                f"{cell} has a unit of its own, but {quote(text)} says that the amounts are in "
                f"{SCALE_NAMES[power]}; write them all in one way"
            )
        if {"m", "mm"} <= numbers.suffixes:
            raise ValueError(
                f"column {quote(amount.name)} has both M and MM, so M may be a thousand; write "
                "the amounts in full"
            )
        note = f"Suffixes were read as thousands (k), millions (m) or billions (bn), as in {cell}."
        return 0, [assumption("amount_suffixes", note)]
    for field, _ in money[1:]:
        if (other := scale_in_header(field.name)) and other != power:
            raise ValueError(
                f"{quote(field.name)} is in {SCALE_NAMES[other]} but {quote(amount.name)} is in "
                f"{SCALE_NAMES[power]}; save both in one unit"
            )
    if not power:
        return 0, []
    name = SCALE_NAMES[power]
    note = (
        f"The amounts are in {name}, according to {quote(text)}. They were not multiplied, so the "
        f"threshold and all results are in {name} too."
    )
    return power, [warning("stated_scale", note)]


def _footers(table: Table, rows: Mask) -> list[str]:
    """The lines of one cell below the last loss."""
    below = range(len(rows) - int(rows[::-1].argmax()), len(rows))[:_TITLE_ROWS]
    filled = (list(filter(None, table.row(row))) for row in below)
    return [cells[0] for cells in filled if len(cells) == 1]


def _by_format(amount: Field, formats: Mapping[str, Mask], rows: Mask) -> list[tuple[str, int]]:
    for code, cells in formats.items():
        if power := scale_in_format(code):
            alike = np.any([m for c, m in formats.items() if scale_in_format(c) == power], axis=0)
            if (rows & ~alike).any() and (rows & cells).any():
                raise ValueError(
                    f"{amount.describe(int((rows & cells).argmax()))} is formatted as "
                    f"{SCALE_NAMES[power]}, but {amount.describe(int((rows & ~alike).argmax()))} "
                    "is not; save all amounts in one unit"
                )
            if (rows & cells).any():
                return [(code, power)]
    return []


def _by_column(table: Table) -> list[tuple[str, int]]:
    """A column such as 'Unit' that holds nothing but scales. Several scales in it are refused."""
    for index, name in enumerate(table.names):
        if UNIT.search(words(name)):
            texts = set(Candidate(table, index).texts)
            powers = {magnitude(text) or scale_in_header("in " + text) for text in texts}
            if texts and 0 not in powers and not {text.upper() for text in texts} <= {"B", "M"}:
                if len(powers) > 1:
                    raise ValueError(
                        f"column {quote(name)} gives the amounts different units "
                        f"({listing(sorted(texts))}); save them all in one unit"
                    )
                return [(name, powers.pop())]
    return []
