"""The currency that each row of a table is in."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..text.options import spell
from .tables.column import Integers, Mask
from .tables.currencies import currency_code, currency_in, currency_name, resolve_sign
from .tables.numbers import Numbers
from .tables.table import Field
from .tables.vocabulary import is_placeholder

_MOST_CURRENCIES = 200


def row_currencies(
    money: Sequence[tuple[Field, Numbers]], column: Field | None, rows: Mask
) -> dict[str, Mask]:
    """Which of the given rows are in each currency: by a cell's sign, the column or the header."""
    stated = [pair for _, numbers in money for pair in numbers.currencies()]
    stated += _by_header(money, len(rows)) if column is None else _by_column(column)
    masks: dict[str, Mask] = {}
    for name, where in stated:
        masks.setdefault(name, np.zeros(len(rows), bool))[where] = rows[where]
    for sign in masks:
        for name in masks:
            if name != sign and resolve_sign(sign, [name]) == name:
                masks[sign] &= ~masks[name]  # beside USD in its own row, $ says nothing more
    masks = {name: masks[name] for name in sorted(masks) if masks[name].any()}
    if len(masks) > 1 and (twice := np.sum(list(masks.values()), axis=0) > 1).any():
        row = int(twice.argmax())
        both = " and ".join(name for name, mask in masks.items() if mask[row])
        raise ValueError(
            f"the row of {money[0][0].describe(row)} is in both {both}; correct the file, or "
            f"ignore a column of currencies with {spell('currency_column', 'none')}"
        )
    return masks


def _by_column(column: Field) -> list[tuple[str, Integers]]:
    text = column.column.as_text()
    codes, examples = text.distinct()
    if len(examples) > _MOST_CURRENCIES:
        raise ValueError(
            f"{column.describe(0)} is not in a column of currencies; name the right one, or "
            f"ignore it with {spell('currency_column', 'none')}"
        )
    return [
        (currency_name(name), np.flatnonzero(codes == code))
        for code, name in enumerate(text.take(examples).texts())
        if currency_code(name) or not is_placeholder(name)
    ]


def _by_header(money: Sequence[tuple[Field, Numbers]], size: int) -> list[tuple[str, Integers]]:
    """A header's currency holds for the amounts that state none of their own."""
    bare = np.ones(size, bool)
    for _, where in money[0][1].currencies():
        bare[where] = False
    return [(unit, np.flatnonzero(bare)) for field, _ in money if (unit := currency_in(field.name))]
