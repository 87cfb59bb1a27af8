"""The losses behind a cell, and the sample that its severity is fitted to."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from ..data.tables.column import Floats, Integers
from ..data.window import Window
from .trend import Trend, exposure_under

if TYPE_CHECKING:
    from ..inference.fit import Fit

THIN_CELLS, ALL_LOSSES = POOLS = ("thin cells", "all losses")


def same_fields(one: Any, other: Any) -> bool:
    """Equality for a dataclass that holds arrays."""
    return type(one) is type(other) and all(
        np.array_equal(a, b) if isinstance(a, np.ndarray) else a == b
        for a, b in (
            (getattr(one, f.name), getattr(other, f.name)) for f in fields(one) if f.compare
        )
    )


@dataclass(frozen=True, eq=False)
class History:
    """A cell's losses in the window, by year and then by size, and how they are to be fitted."""

    window: Window
    counts: Integers
    amounts: Floats
    threshold: float
    threshold_inferred: bool
    tail_threshold: float | None
    pool: str | None = None
    trend: Trend | None = None

    __eq__ = same_fields

    def __post_init__(self) -> None:
        self.counts.flags.writeable = self.amounts.flags.writeable = False

    @property
    def exposure(self) -> Floats:
        """What each year's count is expected to be, as a multiple of next year's."""
        return exposure_under(self.window, self.trend.growth if self.trend else None)


@dataclass(frozen=True, eq=False)
class SeveritySample:
    """The losses of one cell or of a pool, with the fits made to them so far, by family."""

    amounts: Floats
    thresholds: float | Floats
    tail_threshold: float | None
    fits: dict[str, Fit] = field(default_factory=dict)

    @classmethod
    def of(cls, histories: Sequence[History], tail_threshold: float | None) -> SeveritySample:
        """The losses of several cells, each with its own cell's threshold."""
        amounts = [history.amounts for history in histories]
        values = [history.threshold for history in histories]
        return cls(
            amounts[0] if len(amounts) == 1 else np.concatenate(amounts),
            values[0] if len(set(values)) == 1 else np.repeat(values, list(map(len, amounts))),
            tail_threshold,
        )


def share_samples(histories: Sequence[History]) -> list[SeveritySample]:
    """The sample of each cell; the cells of a pool get the same one."""
    pools = {}
    for pool in {history.pool for history in histories} - {None}:
        members = [history for history in histories if history.pool == pool]
        tails = [h.tail_threshold for h in members if h.tail_threshold is not None]
        sources = histories if pool == ALL_LOSSES else members
        pools[pool] = SeveritySample.of(sources, max(tails, default=None))
    return [
        pools[h.pool] if h.pool else SeveritySample.of([h], h.tail_threshold) for h in histories
    ]
