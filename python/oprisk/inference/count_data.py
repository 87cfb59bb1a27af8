"""The numbers of losses that a frequency is fitted to, and their likelihood."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .. import checks
from ..caching import cached_property
from ..checks import Floats
from .data import one_or_each

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from ..laws.count import Count
    from ..laws.severity import Severity

#: Keeps an exposure positive where the severity ends below the period's threshold.
_LEAST_SHARE = 1e-12


class Thinning(NamedTuple):
    """Periods of ``years``, in each of which only losses from its threshold up were counted."""

    years: Floats
    thresholds: Floats
    #: The threshold above which the frequency is wanted, which is no higher than those.
    start: float

    def exposure(self, severity: Severity) -> Floats:
        """``years``, times the probability that a loss above ``start`` reaches each threshold."""
        with np.errstate(invalid="ignore"):
            shares = np.exp(severity.logsf(self.thresholds) - severity.logsf(self.start))
        return np.asarray(self.years * np.fmax(shares, _LEAST_SHARE))


@dataclass(frozen=True, eq=False)
class CountData:
    """Numbers of losses, each in a period of ``exposure`` years."""

    values: Floats
    exposure: float | Floats
    #: Set if the exposure rests on a fitted severity.
    thinning: Thinning | None = None

    @classmethod
    def checked(cls, counts: ArrayLike, exposure: ArrayLike | None) -> CountData:
        values = checks.vector("counts", counts)
        wrong = (values < 0) | (values != np.floor(values)) | (values > 2**53)
        if wrong.any():
            raise ValueError(
                f"counts must be whole numbers >= 0, got {values[wrong][0]:g} at position "
                f"{wrong.argmax()}; pass the number of losses in each period"
            )
        years = one_or_each("exposure", 1 if exposure is None else exposure, values.size, "counts")
        for extreme in (np.min(years), np.max(years)):
            checks.positive("exposure", float(extreme))
        return cls(values, years)

    @classmethod
    def thinned(cls, counts: ArrayLike, thinning: Thinning, severity: Severity) -> CountData:
        """Counts under thresholds that differ by period."""
        return replace(cls.checked(counts, thinning.exposure(severity)), thinning=thinning)

    def frequency_under(self, frequency: Count, severity: Severity) -> Count:
        """A frequency fitted to these counts, moved to expect as many under another severity."""
        if self.thinning is None:
            return frequency
        return frequency.over(float(self.years.sum() / self.thinning.exposure(severity).sum()))

    @property
    def years(self) -> Floats:
        return np.broadcast_to(self.exposure, self.values.shape)

    @property
    def rate(self) -> float:
        return float(self.values.sum() / self.years.sum())

    @cached_property
    def groups(self) -> list[tuple[float, Any]]:
        """Each distinct exposure, and the index of its periods."""
        if isinstance(self.exposure, float):
            return [(self.exposure, slice(None))]
        return [(float(years), self.exposure == years) for years in np.unique(self.exposure)]

    def laws(self, law: Count) -> list[tuple[Count, Any]]:
        """The distribution over each distinct exposure, and the index of its periods."""
        return [(law if years == 1 else law.over(years), own) for years, own in self.groups]

    def log_likelihood(self, law: Count) -> float:
        return float(
            sum(one._counts.log_pmf(self.values[own]).sum() for one, own in self.laws(law))
        )

    def observed(self, law: Count) -> Count:
        return law

    def draw(self, law: Count, generator: np.random.Generator) -> CountData:
        values = np.empty(self.values.size)
        for one, own in self.laws(law):
            values[own] = one.ppf(generator.random(values[own].size))
        return replace(self, values=values)

    def describe(self) -> str:
        return f"{self.values.sum():,.0f} losses in {self.values.size:,} periods"
