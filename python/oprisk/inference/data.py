"""The observations that a law is fitted to, and their likelihood."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import checks
from ..caching import cached_property
from ..checks import Floats
from ..laws.composites import Mixture

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from ..laws.count import Count
    from ..laws.severity import Severity

_FEW_THRESHOLDS = 12


@dataclass(frozen=True, eq=False)
class LossData:
    """Losses, each recorded because it lay between its threshold and ``ceiling``."""

    values: Floats
    threshold: float | Floats
    ceiling: float = math.inf

    @classmethod
    def checked(cls, losses: ArrayLike, threshold: ArrayLike) -> LossData:
        values = checks.vector("losses", losses)
        levels = _one_or_each("threshold", threshold, values.size, "losses")
        if np.any((levels < 0) & (levels > -math.inf)):
            raise ValueError(f"threshold must be >= 0, or -inf for none, got {np.min(levels):g}")
        below = values < levels
        if below.any():
            first = below.argmax()
            remedy = "lower the threshold"
            if values[first] < 0:
                remedy = "pass threshold=-math.inf for a family that can be negative"
            raise ValueError(
                f"{below.sum():,} of the losses lie below the threshold, the first being "
                f"{values[first]:.12g} < {np.broadcast_to(levels, values.shape)[first]:.12g} at "
                f"position {first}; leave them out, or {remedy}"
            )
        return cls(values, levels)

    @cached_property
    def groups(self) -> tuple[Floats, Floats]:
        """The distinct thresholds in increasing order, and the number of losses under each."""
        if isinstance(self.threshold, float):
            return np.array([self.threshold]), np.array([float(self.values.size)])
        levels, counts = np.unique(self.threshold, return_counts=True)
        return levels, counts.astype(float)

    @property
    def lowest(self) -> float:
        return float(self.groups[0][0])

    @cached_property
    def smallest(self) -> float:
        return float(self.values.min())

    @cached_property
    def largest(self) -> float:
        return float(self.values.max())

    @cached_property
    def spread(self) -> float:
        """The interquartile range, or the whole range if that is zero."""
        lower, upper = np.quantile(self.values, [0.25, 0.75])
        return float(upper - lower) or self.largest - self.smallest or abs(self.largest) or 1.0

    def raised_to(self, level: float) -> LossData:
        """The same losses, with no threshold below ``level``."""
        if level <= self.lowest:
            return self
        return LossData(self.values, _collapsed(np.maximum(self.threshold, level)), self.ceiling)

    @cached_property
    def coarse(self) -> LossData:
        """For ``observed`` alone: many thresholds, with those within 10% merged at their mean."""
        if self.groups[0].size <= _FEW_THRESHOLDS:
            return self
        with np.errstate(divide="ignore"):
            bins = np.floor(np.log(np.maximum(self.threshold, 0)) / math.log(1.1))
        group = np.unique(bins, return_inverse=True)[1]
        means = np.bincount(group, self.threshold) / np.bincount(group)
        return LossData(self.values, _collapsed(means[group]), self.ceiling)

    def subset(self, kept: Any) -> LossData:
        threshold = self.threshold
        if not isinstance(threshold, float):
            threshold = _collapsed(threshold[kept])
        return LossData(self.values[kept], threshold, self.ceiling)

    def log_likelihood(self, law: Severity) -> float:
        """The sum of log pdf(loss) - log P(threshold <= X <= ceiling); -inf if it is undefined."""
        levels, counts = self.groups
        recorded = law._core.log_sf(levels)
        with np.errstate(all="ignore"):
            if self.ceiling < math.inf:
                recorded = recorded + np.log(-np.expm1(law.logsf(self.ceiling) - recorded))
            total = float(law._core.log_pdf(self.values).sum() - counts @ recorded)
        # Past this, the two sums cancel to noise, which a search would mistake for a rise.
        return total if math.isfinite(total) and recorded[-1] > -1e5 else -math.inf

    def residuals(self, law: Severity) -> Floats:
        """log sf(threshold) - log sf(loss), which is standard exponential under the law."""
        ends = [law.logsf(x) for x in (self.threshold, self.values)]
        if self.ceiling < math.inf:
            with np.errstate(divide="ignore"):
                ends = [x + np.log(-np.expm1(law.logsf(self.ceiling) - x)) for x in ends]
        residuals: Floats = np.maximum(ends[0] - ends[1], 0)
        return residuals

    def observed(self, law: Severity) -> Severity:
        """The law of a recorded loss: under several thresholds, a mixture in their shares."""
        levels, counts = self.groups
        if self.ceiling < math.inf:
            law = law.truncate(upper=self.ceiling)
        parts = [above(law, level) for level in levels]
        if all(part is law for part in parts) or len(parts) == 1:
            return parts[0]
        return Mixture(parts, counts / self.values.size)

    def draw(self, law: Severity, generator: np.random.Generator) -> LossData:
        """As many losses again from the law, under the same thresholds."""
        first, last = law.logsf(self.threshold), law.logsf(self.ceiling)
        shares = 1 - generator.random(self.values.size)
        if np.min(first) > -600:
            values = law.isf(math.exp(last) + shares * (np.exp(first) - math.exp(last)))
        else:
            values, upper = np.empty(shares.size), self.ceiling
            for level in self.groups[0]:
                own = np.broadcast_to(self.threshold == level, shares.shape)
                values[own] = law.truncate(level, upper).isf(shares[own])
        return LossData(np.clip(values, self.threshold, 1e300), self.threshold, self.ceiling)

    def describe(self) -> str:
        text = f"{self.values.size:,} losses"
        if not isinstance(self.threshold, float):
            return f"{text} under {self.groups[0].size:,} thresholds"
        return f"{text} above {self.threshold:,.12g}" if self.threshold > 0 else text


@dataclass(frozen=True, eq=False)
class CountData:
    """Numbers of losses, each in a period of ``exposure`` years."""

    values: Floats
    exposure: float | Floats

    @classmethod
    def checked(cls, counts: ArrayLike, exposure: ArrayLike | None) -> CountData:
        values = checks.vector("counts", counts)
        wrong = (values < 0) | (values != np.floor(values)) | (values > 2**53)
        if wrong.any():
            raise ValueError(
                f"counts must be whole numbers >= 0, got {values[wrong][0]:g} at position "
                f"{wrong.argmax()}; pass the number of losses in each period"
            )
        years = _one_or_each("exposure", 1 if exposure is None else exposure, values.size, "counts")
        for extreme in (np.min(years), np.max(years)):
            checks.positive("exposure", float(extreme))
        return cls(values, years)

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
        """The law over each distinct exposure, and the index of its periods."""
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
        return CountData(values, self.exposure)

    def describe(self) -> str:
        return f"{self.values.sum():,.0f} losses in {self.values.size:,} periods"


def above(law: Severity, level: float) -> Severity:
    """The law given X >= level, which is the law itself if it has nothing below."""
    return law if level <= law.support()[0] else law.truncate(lower=level)


def _one_or_each(name: str, given: ArrayLike, size: int, things: str) -> float | Floats:
    array = checks.numbers(name, given)
    if array.shape not in ((), (size,)):
        raise ValueError(
            f"{name} must be one number, or one each for {size:,} {things}, got {array.shape}"
        )
    return _collapsed(array)


def _collapsed(array: Any) -> float | Floats:
    if array.size and array.min() == array.max():
        return float(array.min())
    kept: Floats = np.array(array)
    kept.flags.writeable = False
    return kept
