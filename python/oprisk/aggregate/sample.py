"""Simulated years, and the risk measures of a sample."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .. import _core, checks
from ..caching import cached_property
from ..errors import AccuracyWarning, warn
from ..estimate import Estimate
from ..laws.base import Distribution, FloatOrArray, unwrap
from ..text.numbers import format_number
from ..text.tables import text_table

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

Z95 = 1.959963984540054
_PART = 1 << 18  # values at a time, so that no large temporary array is made
# Derived: a probability such as 1 - 5/6 is off by up to this much through rounding alone.
_ROUNDING = 4e-16
# Tuned, on lognormal, Pareto and exponential years, for 95% intervals that hold at least 90% of the
# time: the most years that a tail is fitted to, and the largest shape that it is given.
_FITTED_YEARS, _LARGEST_SHAPE = 1000, 0.9


class Moments(NamedTuple):
    """The count, the mean and the sum of squared deviations of some values."""

    years: int = 0
    mean: float = 0.0
    squares: float = 0.0

    @staticmethod
    def of(values: checks.Floats) -> Moments:
        total = Moments()
        with np.errstate(over="ignore", invalid="ignore"):
            for first in range(0, values.size, _PART):
                part = values[first : first + _PART]
                mean = float(part.mean())
                total = total.joined(Moments(part.size, mean, float(((part - mean) ** 2).sum())))
        return total

    def joined(self, other: Moments) -> Moments:
        """Those of both sets together (Chan, Golub and LeVeque 1983)."""
        years, gap = self.years + other.years, other.mean - self.mean
        if not math.isfinite(gap + other.squares):
            return Moments(years, self.mean + other.mean, math.inf)
        share = other.years / years
        squares = self.squares + other.squares + gap * (gap * self.years * share)
        return Moments(years, self.mean + gap * share, squares)


class MomentCheck(NamedTuple):
    """A sample's moments beside its model's. A ratio to an infinite moment is ``None``.

    >>> sample = op.Compound(op.Poisson(10), op.Exponential(2)).simulate(1000, seed=1)
    >>> sample.check_moments().exact_mean
    20.0
    """

    mean: float
    exact_mean: float
    std: float
    exact_std: float

    @property
    def mean_ratio(self) -> float | None:
        """The sample's mean over the model's."""
        return _ratio(self.mean, self.exact_mean)

    @property
    def std_ratio(self) -> float | None:
        """The sample's standard deviation over the model's: Roncalli's accuracy ratio."""
        return _ratio(self.std, self.exact_std)

    def __str__(self) -> str:
        rows = [
            [name, format_number(seen), format_number(exact), "none" if r is None else f"{r:.4f}"]
            for name, seen, exact, r in (
                ("mean", self.mean, self.exact_mean, self.mean_ratio),
                ("std", self.std, self.exact_std, self.std_ratio),
            )
        ]
        return text_table(["", "sample", "exact", "ratio"], rows)


def _ratio(seen: float, exact: float) -> float | None:
    return None if exact == math.inf else seen / exact if exact else 1.0


def unseen_excess(excesses: checks.Floats) -> float:
    """How much larger the sum of some excesses may be in the long run, through years not yet seen.

    Most samples of a heavy tail lack its rare largest years, so that their mean and their standard
    error are both too small. The largest excesses are fitted by generalized Pareto distributions,
    and the result is the largest expected sum that the 95% profile likelihood allows, less theirs.
    """
    top = np.sort(excesses[excesses > 0])[::-1]
    if top.size > _FITTED_YEARS:
        top = top[:_FITTED_YEARS] - top[_FITTED_YEARS]
        top = top[top > 0]
    if top.size < 2 or top[0] == math.inf:
        return 0.0
    ratios = np.geomspace(0.01, 30, 120) / top[top.size // 2]  # of the shape to the scale
    shapes = np.log1p(np.outer(ratios, top)).mean(axis=1)
    log_likelihood = top.size * (np.log(ratios / shapes) - shapes)
    means = shapes / ratios / (1 - np.minimum(shapes, _LARGEST_SHAPE))
    largest = means[log_likelihood >= log_likelihood.max() - Z95**2 / 2].max()
    return max(float(largest * top.size - top.sum()), 0.0)


class Sample(Distribution):
    """Years of total loss: what ``simulate`` returns, or your own as ``Sample(values)``.

    ``values`` holds the years in the order drawn and, for a portfolio, ``cells[name]`` each cell's
    part of them. After ``simulate(tail=...)`` they hold only the worst years, and ``years`` still
    counts them all. ``model`` and ``seed`` are ``None`` for your own values.

    >>> sample = op.Sample(np.arange(1, 1001))
    >>> float(op.value_at_risk(sample, 0.9)), sample.confidence_interval(0.9)
    (900.0, (881.0, 919.0))
    """

    values: checks.Floats
    years: int
    model: Distribution | None = None
    seed: int | None = None

    def __init__(self, values: ArrayLike):
        self.values = checks.vector("Sample: values", values)
        self.years = self.values.size
        self._cells: dict[Hashable, checks.Floats] = {}

    @classmethod
    def _simulated(
        cls,
        model: Distribution,
        seed: int,
        values: checks.Floats,
        cells: dict[Hashable, checks.Floats],
        moments: Moments | None = None,
    ) -> Sample:
        self = cls.__new__(cls)
        for array in (values, *cells.values()):
            array.flags.writeable = False
        self.model, self.seed, self.values, self._cells = model, seed, values, cells
        self.years = moments.years if moments else values.size
        if moments:
            self._moments = moments
        return self

    @property
    def cells(self) -> Mapping[Hashable, checks.Floats]:
        """Each cell's part of ``values``, by name; empty unless the model is a portfolio."""
        return MappingProxyType(self._cells)

    def __repr__(self) -> str:
        kept = f", of which the worst {self.values.size:,} are kept" * (
            self.values.size < self.years
        )
        return f"<Sample of {self.years:,} years{kept}>"

    @cached_property
    def _moments(self) -> Moments:
        return Moments.of(self.values)

    def mean(self) -> float:
        """The mean over all the years; ``inf`` if the model has none."""
        return math.inf if self.model and self.model.mean() == math.inf else self._moments.mean

    def var(self) -> float:
        """The variance over all the years; ``inf`` if the model has none."""
        if self._lacks_variance:
            return math.inf
        return self._moments.squares / max(self.years - 1, 1)

    @property
    def _lacks_variance(self) -> bool:
        return self.model is not None and self.model._lacks_variance

    def check_moments(self) -> MomentCheck:
        """The sample's mean and standard deviation beside the model's exact ones (Roncalli 2020).

        A ratio far from 1 says that the sample has not yet seen the tail.

        >>> sample = op.Compound(op.Poisson(10), op.LogNormal(5, 1)).simulate(100_000, seed=1)
        >>> abs(sample.check_moments().std_ratio - 1) < 0.02
        True
        """
        if self.model is None:
            raise ValueError("check_moments needs a model; use a sample made by simulate()")
        std = math.sqrt(self._moments.squares / max(self.years - 1, 1))
        return MomentCheck(self._moments.mean, self.model.mean(), std, self.model.std())

    def _worst(self, count: int) -> checks.Floats:
        """The largest ``count`` values, from the largest down."""
        if count > self.values.size:
            raise ValueError(
                f"this needs the worst {count / self.years:.3%} of the years, but only "
                f"{self.values.size / self.years:.3%} were kept; simulate with a larger tail="
            )
        size = max(_PART, 4 * count)
        parts = [self.values[first : first + size] for first in range(0, self.values.size, size)]
        tops = [np.partition(part, max(part.size - count, 0))[-count:].copy() for part in parts]
        return np.sort(np.concatenate(tops))[: -count - 1 : -1]

    def sf(self, x: ArrayLike) -> FloatOrArray:
        """The share of the years above x."""
        points, ordered = checks.numbers("x", x), np.sort(self.values)
        if ordered.size < self.years and np.any(points < ordered[0]):
            raise ValueError(
                f"x = {points.min():g} is below the years that were kept, which start at "
                f"{ordered[0]:g}; simulate with a larger tail="
            )
        return unwrap((ordered.size - np.searchsorted(ordered, points, side="right")) / self.years)

    def cdf(self, x: ArrayLike) -> FloatOrArray:
        """The share of the years at or below x."""
        return unwrap(np.round((1 - np.asarray(self.sf(x))) * self.years) / self.years)

    def ppf(self, p: ArrayLike) -> FloatOrArray:
        """The smallest value with at least this share of the years at or below it."""
        return self.isf(1 - checks.probabilities("p", p))

    def isf(self, q: ArrayLike) -> FloatOrArray:
        """The smallest value with at most this share of the years above it."""
        places = self._places(checks.probabilities("q", q))
        return unwrap(self._worst(int(places.max(initial=0)) + 1)[places])

    def _places(self, tails: ArrayLike) -> NDArray[np.int64]:
        """The quantiles' places from the top, counting from 0."""
        above = np.floor((np.asarray(tails) + _ROUNDING) * self.years)
        return np.asarray(np.minimum(above, self.years - 1), np.int64)

    def _place(self, level: float) -> int:
        return int(self._places(1 - level))

    def _interval_places(self, level: float, confidence: float) -> tuple[int, int]:
        """Those of the interval's upper and lower end. The years above VaR are binomial."""
        above, side = (
            _core.binomial(self.years, _core.tail_probability(level)),
            (1 - confidence) / 2,
        )
        return int(above.ppf(side)) - 1, int(above.isf(side))

    def confidence_interval(
        self, level: float = 0.999, confidence: float = 0.95
    ) -> tuple[float, float]:
        """Two order statistics that hold the true VaR between them with at least this confidence.

        It assumes nothing about the distribution. An end is infinite where the years are too few.
        """
        if not 0 < checks.level("confidence", confidence) < 1:
            raise ValueError(f"confidence must be between 0 and 1, such as 0.95, got {confidence}")
        high, low = self._interval_places(checks.level("level", level), confidence)
        return self._ends(self._worst(min(low + 1, self.years)), high, low)

    def _ends(self, worst: checks.Floats, high: int, low: int) -> tuple[float, float]:
        return (
            float(worst[low]) if low < self.years else -math.inf,
            float(worst[high]) if high >= 0 else math.inf,
        )

    def _risk(self, measure: str, level: float, rtol: float) -> Estimate:
        if measure != "value_at_risk" and self.mean() == math.inf:
            return Estimate(math.inf, math.inf, "simulation", math.inf)
        tail, place = _core.tail_probability(level), self._place(level)
        high, low = self._interval_places(level, 0.95)
        worst = self._worst(min(max(low, place) + 1, self.years))
        value = float(worst[place])
        lower, upper = self._ends(worst, high, low)
        error = (upper - lower) / 2 if upper < math.inf else math.inf
        if high < 0 or low >= self.years:
            warn(
                f"{self.years:,} years are too few to bound the quantile at {level}; "
                f"use at least {100 / min(tail, level):,.0f}",
                AccuracyWarning,
            )
        if measure != "value_at_risk" and value < math.inf:
            excess = worst[:place] - value
            if measure == "tail_conditional_expectation":
                if worst.size < self.years and self.values.min() == value:
                    self._worst(self.values.size + 1)  # more ties may lie among the dropped years
                tail = np.count_nonzero(self.values >= value) / self.years
            mean = float(excess.sum()) / self.years
            value += mean / tail
            if self._lacks_variance:
                error = math.inf
            elif error < math.inf:
                spread = float(excess @ excess) / self.years - mean * mean
                usual = Z95 * math.sqrt(spread / self.years)
                error = math.hypot(usual, unseen_excess(excess) / self.years) / tail
        return Estimate(value, error, "simulation", error / Z95)
