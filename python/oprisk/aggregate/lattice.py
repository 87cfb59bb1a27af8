"""A total on equally spaced points."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _core, checks
from ..caching import cached_property
from ..estimate import Estimate
from ..laws.base import Distribution, FloatOrArray, unwrap

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

# Tail probabilities this close count as equal, and a tail mass this small as none.
_ROUNDING = 1e-10


class Lattice(Distribution):
    """What ``fft``, ``panjer`` and ``creditrisk_plus`` return: P(S = k step) = probabilities[k].

    ``tail_mass`` is the probability beyond the last point. The mean and the expected shortfall
    include that part. A risk measure's ``.error`` is its distance from the ``model``'s own figure,
    so it counts the discretisation and any wrap-around.

    >>> lattice = op.Compound(op.Poisson(1), op.Discrete([1, 2], [0.5, 0.5])).panjer(1, 4)
    >>> lattice.probabilities.round(4), round(lattice.tail_mass, 4)
    (array([0.3679, 0.1839, 0.2299, 0.0996]), 0.1186)
    """

    model: Distribution
    method: str
    step: float
    probabilities: checks.Floats
    tail_mass: float

    def __init__(
        self,
        model: Distribution,
        method: str,
        step: float,
        probabilities: checks.Floats,
        tail_mass: float,
        mean: float,
    ):
        probabilities.flags.writeable = False
        self.model = model
        self.method = method
        self.step = step
        self.probabilities = probabilities
        self.tail_mass = tail_mass
        self._mean = mean

    @property
    def size(self) -> int:
        """The number of points."""
        return self.probabilities.size

    @property
    def values(self) -> checks.Floats:
        """The points, 0, step, 2 step, ..."""
        return self.step * np.arange(self.size, dtype=np.float64)

    def __repr__(self) -> str:
        return (
            f"<Lattice by {self.method}: {self.size:,} points of step {self.step:.6g}, "
            f"tail mass {self.tail_mass:.2g}>"
        )

    @cached_property
    def _reversed_tails(self) -> checks.Floats:
        """P(S > k step), from the last point down to k = -1."""
        tails = np.empty(self.size + 1)
        tails[0], tails[1:] = self.tail_mass, self.probabilities[::-1]
        np.cumsum(tails, out=tails)
        return tails

    @cached_property
    def _heads(self) -> checks.Floats:
        """P(S <= k step), from k = -1 up."""
        heads: checks.Floats = np.concatenate([[0.0], self.probabilities.cumsum()])
        return np.minimum(heads, 1)

    def _refuse(self, what: str) -> ValueError:
        return ValueError(
            f"{what} lies beyond the lattice, which ends at {self.step * (self.size - 1):.6g} with "
            f"a probability of {self.tail_mass:.3g} left; use a larger step or size, or neither"
        )

    def _steps(self, x: ArrayLike) -> checks.Floats:
        """``x`` in steps, put on a point where only rounding keeps it off."""
        with np.errstate(over="ignore", invalid="ignore"):
            steps = checks.numbers("x", x) / self.step
            near = np.round(steps)
            steps = np.where(np.abs(steps - near) <= 1e-13 * near, near, steps)
        beyond = (steps >= self.size) & (steps < math.inf)
        if self.tail_mass > _ROUNDING and beyond.any():
            raise self._refuse(f"x = {steps[beyond][0] * self.step:g}")
        return steps

    def _count_up_to(self, steps: checks.Floats) -> Any:
        return np.clip(np.floor(steps) + 1, 0, self.size).astype(np.intp)

    def cdf(self, x: ArrayLike) -> FloatOrArray:
        """P(S <= x)."""
        steps = self._steps(x)
        return unwrap(np.where(steps == math.inf, 1.0, self._heads[self._count_up_to(steps)]))

    def sf(self, x: ArrayLike) -> FloatOrArray:
        """P(S > x)."""
        steps = self._steps(x)
        tails = np.minimum(self._reversed_tails[self.size - self._count_up_to(steps)], 1)
        return unwrap(np.where(steps < 0, 1.0, np.where(steps == math.inf, 0.0, tails)))

    def pmf(self, x: ArrayLike) -> FloatOrArray:
        """P(S = x), which is 0 between the points."""
        steps = self._steps(x)
        index = self._count_up_to(steps) - 1
        return unwrap(np.where((index == steps) & (index >= 0), self.probabilities[index], 0.0))

    def _index(self, tail: ArrayLike) -> Any:
        """The first point whose tail is at most this."""
        bound = np.multiply(tail, 1 + _ROUNDING)
        index = self.size - np.searchsorted(self._reversed_tails, bound, side="right")
        if np.any(index >= self.size):
            raise self._refuse(f"the quantile at {1 - np.min(tail):.15g}")
        return np.maximum(index, 0)

    def ppf(self, p: ArrayLike) -> FloatOrArray:
        """The first point with P(S <= x) >= p."""
        return self.isf(1 - checks.probabilities("p", p))

    def isf(self, q: ArrayLike) -> FloatOrArray:
        """The first point with P(S > x) <= q."""
        return unwrap(self.step * self._index(checks.probabilities("q", q)))

    def mean(self) -> float:
        """The mean of the discretised total, its part beyond the last point included."""
        return self._mean

    def var(self) -> float:
        """The variance of the discretised total, where the lattice holds all of it."""
        if self.model.var() == math.inf:
            return math.inf
        if abs(self.probabilities @ self.values - self._mean) > 1e-6 * self._mean:
            raise self._refuse("a part of the variance (which .model.var() gives exactly)")
        return float(self.probabilities @ (self.values - self._mean) ** 2)

    def _risk(self, measure: str, level: float, rtol: float) -> Estimate:
        if measure != "value_at_risk" and self._mean == math.inf:
            return Estimate(math.inf, 0.0, self.method)
        tail = _core.tail_probability(level)
        index = int(self._index(tail))
        value = self.step * index
        least_error = self.step
        if measure != "value_at_risk":
            # E(S - VaR)+ is the mean less E min(S, VaR), so the tail itself is never summed.
            tails = self._reversed_tails[::-1]
            if measure == "tail_conditional_expectation":
                tail = tails[index]
            value += max(self._mean - self.step * tails[1 : index + 1].sum(), 0.0) / tail
            least_error = 0.0
        # The reference need not be much finer than the lattice that it judges.
        needed = min(max(0.1 * least_error / value, 1e-6), 1e-4) if value else 1e-6
        truth = self.model._risk(measure, level, needed)
        error = 1.01 * abs(value - truth) + truth.error
        on_an_atom = error <= 1e-7 * value
        return Estimate(value, error if on_an_atom else max(error, least_error), self.method)
