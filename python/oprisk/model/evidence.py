"""All that is known about one cell: what an estimator takes."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

import numpy as np

from ..data.tables.column import Floats, Integers
from ..data.window import Window
from ..inference.count_data import Thinning
from ..laws.severity import Severity
from .trend import Trend, exposure_under


def same_fields(one: Any, other: Any) -> bool:
    """Equality for a dataclass that holds arrays."""
    return type(one) is type(other) and all(
        np.array_equal(a, b) if isinstance(a, np.ndarray) else a == b
        for a, b in (
            (getattr(one, f.name), getattr(other, f.name)) for f in fields(one) if f.compare
        )
    )


@dataclass(frozen=True, eq=False)
class ExternalSample:
    """Other firms' losses in a cell, scaled to this firm, each with its own scaled threshold.

    No threshold is below the cell's. Their likelihood is raised to the power ``weight``.
    """

    amounts: Floats
    thresholds: Floats
    weight: float

    __eq__ = same_fields


class Statement(NamedTuple):
    """An expert's view that a loss of ``amount`` or more comes once in ``years``.

    It counts as ``weight`` observed waiting times (Roncalli 2020, section 5.3.4).
    """

    amount: float
    years: float
    weight: float


@dataclass(frozen=True, eq=False)
class Evidence:
    """A cell's own losses in the window, by year and then by size, and any outside evidence.

    ``threshold`` is where the model starts. If the collection threshold changed,
    ``yearly_thresholds`` has that of each calendar year, and ``threshold`` is the lowest.
    """

    name: str = field(compare=False)
    window: Window
    counts: Integers
    amounts: Floats
    threshold: float
    threshold_inferred: bool = False
    tail_threshold: float | None = None
    pool: str | None = None
    trend: Trend | None = None
    yearly_thresholds: tuple[float, ...] = ()
    external: tuple[ExternalSample, ...] = ()
    statements: tuple[Statement, ...] = ()
    #: The frequency families that an expert named for this cell, in place of the settings'.
    frequency_families: tuple[str, ...] | None = None

    __eq__ = same_fields

    def __post_init__(self) -> None:
        self.counts.flags.writeable = self.amounts.flags.writeable = False

    @property
    def exposure(self) -> Floats:
        """Each year's expected count as a multiple of next year's, at a constant threshold."""
        return exposure_under(self.window, self.trend.growth if self.trend else None)

    @property
    def loss_thresholds(self) -> float | Floats:
        """The threshold of all the cell's own losses, or that of each."""
        if not self.yearly_thresholds:
            return self.threshold
        return np.repeat(self.yearly_thresholds, self.counts)

    @property
    def thinning(self) -> Thinning | None:
        """How thresholds by year lower the expected counts; None under one threshold."""
        if not self.yearly_thresholds:
            return None
        return Thinning(self.exposure, np.array(self.yearly_thresholds), self.threshold)

    def recorded_exposure(self, severity: Severity) -> Floats:
        """``exposure``, times the chance that a loss reaches its year's threshold."""
        return self.exposure if self.thinning is None else self.thinning.exposure(severity)

    @property
    def common_threshold(self) -> float:
        """The amount from which losses were recorded in every year."""
        return max(self.yearly_thresholds, default=self.threshold)

    def comparable(self, weights: float | Floats = 1.0) -> Floats:
        """Each year's number of losses from ``common_threshold`` up, or their weighted sum."""
        years = np.repeat(np.arange(len(self.counts)), self.counts)
        large = self.amounts >= self.common_threshold
        return np.bincount(years, large * weights, len(self.counts)).astype(float)

    def totals_of_whole_years(self) -> dict[int, float]:
        """The sum of the losses from ``common_threshold`` up, by calendar year."""
        pairs = zip(self.window.calendar_years, self.comparable(self.amounts).tolist(), strict=True)
        whole = self.window.exposure > 1 - 1e-9
        return {year: total for (year, total), kept in zip(pairs, whole, strict=True) if kept}
