"""The losses that a severity is fitted to, and their likelihood."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import checks
from ..caching import cached_property
from ..checks import Floats
from ..laws.composites import Mixture

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from ..laws.severity import Severity

_FEW_THRESHOLDS = 12


@dataclass(frozen=True, eq=False)
class LossData:
    """Losses, each recorded because it lay between its threshold and ``ceiling``.

    ``external`` holds other firms' losses from the same distribution. They join the likelihood,
    each sample raised to its ``weight``, and count in ``size`` and in the extremes. All else
    describes the own losses alone.
    """

    values: Floats
    threshold: float | Floats
    ceiling: float = math.inf
    external: tuple[LossData, ...] = ()
    weight: float = 1.0

    @classmethod
    def checked(cls, losses: ArrayLike, threshold: ArrayLike) -> LossData:
        values = checks.vector("losses", losses)
        levels = one_or_each("threshold", threshold, values.size, "losses")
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

    def with_external(self, samples: Iterable[tuple[ArrayLike, ArrayLike, float]]) -> LossData:
        """These losses and others, each sample given as its amounts, thresholds and weight."""
        external = (
            replace(LossData.checked(amounts, thresholds), weight=checks.positive("weight", weight))
            for amounts, thresholds, weight in samples
            if weight != 0 and np.size(amounts)
        )
        return replace(self, external=(*self.external, *external))

    @property
    def samples(self) -> list[LossData]:
        """The own losses, if there are any, and then the external samples."""
        return [one for one in (self, *self.external) if one.values.size]

    def each(self, change: Callable[[LossData], LossData]) -> LossData:
        """The same change, made to the own losses and to each external sample."""
        return replace(change(self), external=tuple(map(change, self.external)))

    @cached_property
    def pooled(self) -> LossData:
        """All the losses as one sample without weights, which serves for starting values."""
        if not self.external:
            return self
        values = np.concatenate([one.values for one in self.samples])
        thresholds = np.concatenate([one.thresholds for one in self.samples])
        return LossData(values, _collapsed(thresholds), self.ceiling)

    @property
    def size(self) -> float:
        """The number of losses, with each external one counted at its weight."""
        return sum(one.weight * one.values.size for one in self.samples)

    @property
    def thresholds(self) -> Floats:
        """That of each loss."""
        return np.broadcast_to(self.threshold, self.values.shape)

    @cached_property
    def groups(self) -> tuple[Floats, Floats]:
        """The distinct thresholds in increasing order, and the number of losses under each."""
        if isinstance(self.threshold, float):
            return np.array([self.threshold]), np.array([float(self.values.size)])
        levels, counts = np.unique(self.threshold, return_counts=True)
        return levels, counts.astype(float)

    @property
    def lowest(self) -> float:
        return min(float(one.groups[0][0]) for one in (self, *self.external))

    @cached_property
    def smallest(self) -> float:
        return float(self.pooled.values.min())

    @cached_property
    def largest(self) -> float:
        return float(self.pooled.values.max())

    @cached_property
    def spread(self) -> float:
        """The interquartile range, or the whole range if that is zero."""
        lower, upper = np.quantile(self.pooled.values, [0.25, 0.75])
        return float(upper - lower) or self.largest - self.smallest or abs(self.largest) or 1.0

    def raised_to(self, level: float) -> LossData:
        """The same losses, with no threshold below ``level``."""
        if level <= self.lowest:
            return self
        return self.each(
            lambda one: replace(one, threshold=_collapsed(np.maximum(one.threshold, level)))
        )

    @cached_property
    def coarse(self) -> LossData:
        """For ``observed`` and ``draw``: of many thresholds, those within 10% are merged."""
        if self.groups[0].size <= _FEW_THRESHOLDS:
            return self
        with np.errstate(divide="ignore"):
            bins = np.floor(np.log(np.maximum(self.threshold, 0)) / math.log(1.1))
        group = np.unique(bins, return_inverse=True)[1]
        means = np.bincount(group, self.threshold) / np.bincount(group)
        return replace(self, threshold=_collapsed(means[group]))

    @cached_property
    def design_for_tests(self) -> LossData:
        """What a replicate is drawn like under the hypothesis that all have one distribution."""
        return replace(self, external=tuple(one.coarse for one in self.external))

    @cached_property
    def design_for_intervals(self) -> LossData:
        """What a replicate is drawn like, for it to vary as much as the weighted likelihood says.

        n losses of weight w < 1 say as much as w n of weight 1, so that many are drawn. To draw all
        n would average their noise away, whatever the weight.
        """

        def equivalent(one: LossData) -> LossData:
            size = min(math.ceil(one.size), one.values.size)
            ranks = ((np.arange(size) + 0.5) * one.values.size / size).astype(int)
            return replace(one.subset(np.argsort(one.thresholds)[ranks]), weight=one.size / size)

        return replace(self, external=tuple(equivalent(one).coarse for one in self.external))

    def subset(self, kept: Any) -> LossData:
        threshold = self.threshold
        if not isinstance(threshold, float):
            threshold = _collapsed(threshold[kept])
        return replace(self, values=self.values[kept], threshold=threshold)

    def log_likelihood(self, law: Severity) -> float:
        """The sum of log pdf(loss) - log P(threshold <= X <= ceiling); -inf if it is undefined."""
        levels, counts = self.groups
        recorded = law._core.log_sf(levels)
        with np.errstate(all="ignore"):
            if self.ceiling < math.inf:
                recorded = recorded + np.log(-np.expm1(law.logsf(self.ceiling) - recorded))
            total = float(law._core.log_pdf(self.values).sum() - counts @ recorded)
        # Past this, the two sums cancel to noise, which a search would mistake for a rise.
        if not (math.isfinite(total) and recorded[-1] > -1e5):
            return -math.inf
        return self.weight * total + sum(one.log_likelihood(law) for one in self.external)

    def residuals(self, law: Severity) -> Floats:
        """log sf(threshold) - log sf(loss), which is standard exponential if the model is right."""
        ends = [law.logsf(x) for x in (self.threshold, self.values)]
        if self.ceiling < math.inf:
            with np.errstate(divide="ignore"):
                ends = [x + np.log(-np.expm1(law.logsf(self.ceiling) - x)) for x in ends]
        residuals: Floats = np.maximum(ends[0] - ends[1], 0)
        return residuals

    def observed(self, law: Severity) -> Severity:
        """The distribution of a recorded loss. Under several thresholds it is a mixture."""
        levels, counts = self.groups
        if self.ceiling < math.inf:
            law = law.truncate(upper=self.ceiling)
        parts = [above(law, level) for level in levels]
        if all(part is law for part in parts) or len(parts) == 1:
            return parts[0]
        return Mixture(parts, counts / self.values.size)

    def draw(self, law: Severity, generator: np.random.Generator) -> LossData:
        """As many losses again from the distribution, under the same thresholds."""
        first, last = law.logsf(self.threshold), law.logsf(self.ceiling)
        shares = 1 - generator.random(self.values.size)
        if np.min(first) > -600:
            values = law.isf(math.exp(last) + shares * (np.exp(first) - math.exp(last)))
        else:
            values, upper = np.empty(shares.size), self.ceiling
            for level in self.groups[0]:
                own = np.broadcast_to(self.threshold == level, shares.shape)
                values[own] = law.truncate(level, upper).isf(shares[own])
        external = tuple(one.draw(law, generator) for one in self.external)
        return replace(self, values=np.clip(values, self.threshold, 1e300), external=external)

    def describe(self) -> str:
        text = f"{self.values.size:,} losses"
        if self.external:
            return f"{text} and {sum(one.values.size for one in self.external):,} external ones"
        if not isinstance(self.threshold, float):
            return f"{text} under {self.groups[0].size:,} thresholds"
        return f"{text} above {self.threshold:,.12g}" if self.threshold > 0 else text


def above(law: Severity, level: float) -> Severity:
    """The severity given X >= level, which is itself if it has no probability below."""
    return law if level <= law.support()[0] else law.truncate(lower=level)


def one_or_each(name: str, given: ArrayLike, size: int, things: str) -> float | Floats:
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
