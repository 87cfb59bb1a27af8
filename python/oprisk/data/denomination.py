"""The currency that each row of a table is in."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

import numpy as np

from ..text.notice import Notice, warning
from ..text.options import spell
from ..text.words import listing, quote
from .tables.column import Integers, Mask
from .tables.currencies import currency_code, currency_in, currency_name, resolve_sign
from .tables.numbers import Numbers
from .tables.scales import format_text
from .tables.table import Field
from .tables.vocabulary import is_placeholder

_MOST_CURRENCIES = 200
# The currency behind a shared sign in a format, by the locale that follows it: [$$-C09].
_LOCALES = {
    **{"409": "USD", "C09": "AUD", "1009": "CAD", "C0C": "CAD", "1409": "NZD", "80A": "MXN"},
    **{"411": "JPY", "804": "CNY", "406": "DKK", "414": "NOK", "41D": "SEK", "40F": "ISK"},
}


def row_currencies(
    money: Sequence[tuple[Field, Numbers]],
    column: Field | None,
    formats: Mapping[str, Mask],
    rows: Mask,
) -> tuple[dict[str, Mask], list[Notice]]:
    """Which of the given rows are in each currency.

    That is stated by a cell's sign, and by the column, or else the formats or the header.
    """
    stated = [pair for _, numbers in money for pair in numbers.currencies()]
    formatted, notices = _by_format(money[0][0], formats, rows) if column is None else ([], [])
    bare = np.ones(len(rows), bool)
    for _, where in (*money[0][1].currencies(), *formatted):
        bare[where] = False
    by_header = [(unit, np.flatnonzero(bare)) for f, _ in money if (unit := currency_in(f.name))]
    stated += formatted + by_header if column is None else _by_column(column)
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
    return masks, notices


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


def _by_format(
    amount: Field, formats: Mapping[str, Mask], rows: Mask
) -> tuple[list[tuple[str, Integers]], list[Notice]]:
    """The currencies that the cells' number formats show, unless the header names one."""
    found = []
    for code, cells in formats.items():
        name = currency_code(format_text(code)) or currency_in(format_text(code))
        if name and (rows & cells).any():
            locale = re.search(r"\[\$[^\]-]+-0*(\w+)\]", code)
            local = _LOCALES.get(locale[1].upper(), "") if locale else ""
            found.append((resolve_sign(name, [local]), np.flatnonzero(cells)))
    header = currency_in(amount.name)
    if header is None:
        return found, []
    others = sorted({n for n, _ in found if resolve_sign(n, [header]) != resolve_sign(header, [n])})
    if not others:
        return [], []
    text = (
        f"All amounts are taken to be in {header}, as the header {quote(amount.name)} says, but "
        f"cells are formatted in another currency: {listing(others)}. If they were not converted, "
        "add a column of currencies and take the currency out of the header."
    )
    return [], [warning("currency_in_format", text)]
