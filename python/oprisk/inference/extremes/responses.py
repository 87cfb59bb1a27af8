"""The two halves of the likelihood of peaks over a threshold, by type and year.

Each takes its predictors as an array with a row for each parameter and a column for each type and
year, and gives derivatives in the same form, so that one regression serves both.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, TypeAlias

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import NDArray

from ...checks import Floats

_LOG1P_RATIO = np.array([(-1) ** k / (k + 1) for k in range(9)])  # the series of log1p(t) / t
_SERIES = [polynomial.polyder(_LOG1P_RATIO, order) for order in range(3)]


class Derivatives(NamedTuple):
    log_likelihood: float
    gradient: Floats
    curvature: Floats  # minus the second derivatives


@dataclass(frozen=True, eq=False)
class Counts:
    """Poisson counts; the predictor is the logarithm of the yearly rate."""

    parameters: ClassVar = ("rate",)
    counts: Floats
    exposure: Floats

    @property
    def informed(self) -> Floats:
        """How much data each type and year holds."""
        return self.exposure

    @property
    def observations(self) -> int:
        return int(self.counts.sum())

    def start(self) -> list[float]:
        return [math.log(max(self.counts.sum(), 0.5) / self.exposure.sum())]

    def means(self, predictors: Floats) -> Floats:
        return np.asarray(self.exposure * np.exp(predictors[0]))

    def derivatives(self, predictors: Floats) -> Derivatives | None:
        from scipy.special import gammaln, xlogy

        if predictors.max() > 50:
            return None
        means = self.means(predictors)
        total = np.sum(xlogy(self.counts, means) - means - gammaln(self.counts + 1))
        return Derivatives(float(total), (self.counts - means)[None], means[None, None])

    def information(self, predictors: Floats) -> Floats:
        return self.means(predictors)[None, None]

    def simulate(self, predictors: Floats, random: np.random.Generator) -> Counts:
        return Counts(random.poisson(self.means(predictors)).astype(float), self.exposure)


@dataclass(frozen=True, eq=False)
class Excesses:
    """Generalised Pareto excesses; the predictors are the shape and the logarithm of the scale."""

    parameters: ClassVar = ("shape", "scale")
    excesses: Floats
    groups: NDArray[np.int64]  # the type and year of each excess
    informed: Floats  # how many each type and year has

    @property
    def observations(self) -> int:
        return self.excesses.size

    def start(self) -> list[float]:
        return [0.3, math.log(np.median(self.excesses[self.excesses > 0]))]

    def residuals(self, predictors: Floats) -> Floats:
        shape, log_scale = predictors[:, self.groups]
        z = self.excesses * np.exp(-log_scale)
        return np.asarray(z * _log1p_ratio(shape * z)[0])

    def derivatives(self, predictors: Floats) -> Derivatives | None:
        shape, log_scale = predictors[:, self.groups]
        # Below a shape of -1 the likelihood is unbounded.
        if shape.min() <= -1 or np.abs(log_scale).max() > 200:
            return None
        z = self.excesses * np.exp(-log_scale)
        t = shape * z
        if t.min() <= -1 or z.max() > 1e60:
            return None
        ratio, slope, bend = _log1p_ratio(t)
        w = z / (1 + t)
        by_shape, by_scale, shape_shape, mixed, scale_scale = (
            np.bincount(self.groups, part, self.informed.size)
            for part in (
                -w - z * z * slope,
                (1 + shape) * w - 1,
                z * z * z * bend - w * w,
                w * (z - 1) / (1 + t),
                (1 + shape) * w / (1 + t),
            )
        )
        return Derivatives(
            float(-np.sum(log_scale + (t + z) * ratio)),
            np.array([by_shape, by_scale]),
            np.array([[shape_shape, mixed], [mixed, scale_scale]]),
        )

    def information(self, predictors: Floats) -> Floats:
        shape = np.maximum(predictors[0], -0.4)  # the information is infinite from -0.5 down
        unit = self.informed / ((1 + shape) * (1 + 2 * shape))
        return np.array([[2 * unit, unit], [unit, (1 + shape) * unit]])

    def simulate(
        self, predictors: Floats, random: np.random.Generator, counts: Floats | None = None
    ) -> Excesses:
        """New excesses, as many in each type and year as there are, or as ``counts`` says."""
        from scipy.special import exprel

        counts = self.informed if counts is None else counts
        groups = np.repeat(np.arange(counts.size), counts.astype(int))
        shape, log_scale = predictors[:, groups]
        residuals = random.standard_exponential(groups.size)
        return Excesses(np.exp(log_scale) * residuals * exprel(shape * residuals), groups, counts)


Response: TypeAlias = Counts | Excesses


def _log1p_ratio(t: Floats) -> tuple[Floats, Floats, Floats]:
    """log1p(t) / t and its first two derivatives, continuous through 0."""
    small = np.abs(t) < 0.01
    safe = np.where(small, 1.0, t)
    inverse = 1 / (1 + safe)
    ratio = np.log1p(safe) / safe
    slope = (inverse - ratio) / safe
    bend = -(inverse * inverse + 2 * slope) / safe
    if small.any():
        powers = np.vander(t[small], _LOG1P_RATIO.size, increasing=True)
        for part, series in zip((ratio, slope, bend), _SERIES, strict=True):
            part[small] = powers[:, : series.size] @ series
    return ratio, slope, bend
