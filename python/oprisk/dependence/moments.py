"""The correlation of two distributions that a copula joins."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _core
from ..checks import Floats
from ..laws.base import Law

#: A quantile function of signed tails: -u below the median and 1 - u above it.
Quantile = Callable[[Floats], Floats]


def quantile_of(law: Law) -> Quantile:
    def quantile(tails: Floats) -> Floats:
        values, upper = np.empty_like(tails), tails > 0
        values[upper], values[~upper] = law.isf(tails[upper]), law.ppf(-tails[~upper])
        return values

    return quantile


def with_tabulated_tails(quantile: Quantile) -> Quantile:
    """The same, interpolated in tails below 2^-19, where one quantile can cost a whole search."""
    octaves = np.arange(19.0, 76.0)
    sides = {sign: quantile(sign * 2**-octaves) for sign in (-1, 1)}

    def interpolated(tails: Floats) -> Floats:
        values, depths = np.empty_like(tails), -np.log2(np.maximum(np.abs(tails), 1e-300))
        near = depths <= octaves[0]
        values[near] = quantile(tails[near])
        for sign, known in sides.items():
            own, unit = ~near & (np.signbit(tails) == (sign < 0)), abs(known[0]) / 100 or 1.0
            values[own] = unit * np.sinh(np.interp(depths[own], octaves, np.arcsinh(known / unit)))
        return values

    return interpolated


class NormalScores:
    """The trapezoid rule over the normal scores of a uniform and of a second's conditional rank.

    It converges exponentially for smooth quantile functions, and as the step for ones that jump.
    """

    def __init__(self, lowest: float, highest: float, points: int):
        scores = np.linspace(lowest, highest, points)
        self._tails = np.copysign([math.erfc(abs(z) / math.sqrt(2)) / 2 for z in scores], scores)
        density = np.exp(-(scores**2) / 2)
        self._weights = density / density.sum()
        weights = np.outer(self._weights, self._weights)
        self._rows, self._columns = np.nonzero(weights >= self._weights[-1] / 100)
        self._joint = weights[self._rows, self._columns]

    def correlation(self, pair: _core.Copula, first: Quantile, second: Quantile) -> float:
        """Means and variances come from the same points, so that the rule's errors cancel."""
        points = np.column_stack([self._tails[self._rows], self._tails[self._columns]])
        x = self._standardised(first(self._tails)[self._rows])
        y = self._standardised(second(pair.conditional_quantile(points)))
        return float(x @ y)

    def _standardised(self, values: Floats) -> Any:
        gaps = (values - values @ self._joint) * np.sqrt(self._joint)
        return gaps / (np.linalg.norm(gaps) or 1)


def linked_covariance(pair: _core.Copula, first: Law, second: Law) -> float:
    """Of two distributions with finite variances."""
    rule = NormalScores(-8, 30, 305)
    correlation = rule.correlation(pair, quantile_of(first), quantile_of(second))
    return correlation * first.std() * second.std()
