"""The headline shared out: among cells, their parts, or the labels of a column."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TypeVar

from ..aggregate.portfolio import Portfolio
from ..model.cell import CellModel, parts_of
from ..model.model import Model, study_of
from ..model.study import UNALLOCATED
from ..risk.allocation import allocate

Key = TypeVar("Key")


def scaled_to(total: float, shares: Mapping[Key, float]) -> dict[Key, float]:
    """Amounts in the same proportions that add up to the total."""
    whole = math.fsum(shares.values())
    return {key: total * (x / whole if whole else 1 / len(shares)) for key, x in shares.items()}


def allocation_of(
    model: Model, shares: Mapping[str, float], level: float, headline: float
) -> dict[str, float]:
    """The cells' gross shares by label, scaled to add up to the headline."""
    study = study_of(model)
    if not shares or study is None or study.allocation is None:
        return scaled_to(headline, shares)
    rule, amounts = study.allocation, dict[str, float]()
    for name, share in shares.items():
        for part, amount in scaled_to(share, part_shares(model.cells[name], level)).items():
            own = rule.cells.get(name) or {UNALLOCATED: 1.0}
            labels = own if part is None else {rule.scenarios.get(part, UNALLOCATED): 1.0}
            for label, fraction in labels.items():
                amounts[label] = amounts.get(label, 0.0) + fraction * amount
    ordered = sorted(amounts, key=lambda label: (label == UNALLOCATED, label.casefold()))
    return scaled_to(headline, {label: amounts[label] for label in ordered})


def part_shares(cell: CellModel, level: float) -> Mapping[str | None, float]:
    """Euler's shares of the cell's own VaR; where that is zero, the parts' rates."""
    parts = parts_of(cell)
    if isinstance(cell.compound, Portfolio):
        shares = list(allocate(cell.compound, level).values())
        if math.fsum(shares) > 0:
            return dict(zip(parts, shares, strict=True))
    return {name: part.frequency.mean() for name, part in parts.items()}
