"""The shares in which each cell's capital goes to the labels of another column."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal

import numpy as np

from ..data.losses import Losses
from ..data.scenario import Scenario
from ..data.tables.filters import BLANK
from ..text.names import name_key, unknown_name
from .history import labels_of
from .scenarios import label_of
from .study import UNALLOCATED, Allocation


def allocation_of(
    column: str,
    key: Literal["count", "amount"],
    losses: Losses | None,
    by: tuple[str, ...],
    scenarios: Iterable[Scenario],
) -> Allocation:
    """A cell is split by its own losses, and a scenario goes to its own label."""
    shares: dict[str, dict[str, float]] = {}
    known: dict[str, str] = {}
    if losses is not None:
        cells, targets = labels_of(losses, by), losses.labels(column)
        column, known = targets.columns[0], {name_key(name): name for name in targets.names}
        pairs, rows = np.unique(cells.codes * len(known) + targets.codes, return_inverse=True)
        sums = np.bincount(rows, losses.amounts if key == "amount" else None)
        totals = np.bincount(pairs // len(known), sums)
        for pair, part in zip(pairs.tolist(), sums.tolist(), strict=True):
            cell, target = divmod(pair, len(known))
            own = shares.setdefault(cells.names[cell], {})
            own[targets.names[target]] = float(part / totals[cell])
    added = [scenario for scenario in scenarios if scenario.use == "add"]
    labels = {scenario.name: label_of(scenario, column) for scenario in added}
    if losses is None and not any(labels.values()):
        raise unknown_name("column of the register", column, added[0].labels)
    return Allocation(
        column=column,
        key=key,
        cells=shares,
        scenarios={
            name: known.setdefault(name_key(label), label)
            if label and label != BLANK
            else UNALLOCATED
            for name, label in labels.items()
        },
    )
