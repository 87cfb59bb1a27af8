"""Amounts that are stated to be in thousands or millions."""

from __future__ import annotations

from collections.abc import Sequence

from ..text.notice import Notice, warning
from ..text.words import quote
from .tables.numbers import Numbers
from .tables.scales import SCALE_NAMES, scale_in_header, scale_in_title
from .tables.table import Field, Table


def stated_scale(
    table: Table, money: Sequence[tuple[Field, Numbers]], captions: Sequence[str]
) -> tuple[int, list[Notice]]:
    """The power of ten stated by the amount's header, its other captions or the table's titles."""
    amount, _ = money[0]
    titles = [" ".join(filter(None, table.grid.row(i).texts())) for i in range(table.first - 1)]
    stated = [(text, scale_in_header(text)) for text in (amount.name, *captions)]
    stated += [(title, scale_in_title(title)) for title in titles[-20:]]
    text, power = next((pair for pair in stated if pair[1]), ("", 0))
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
