"""A policy on the year's total: an annual aggregate deductible and limit."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _core, checks
from ..errors import AccuracyWarning, warn
from ..estimate import Estimate
from ..frozen import Frozen, savable
from ..laws.base import Distribution, FloatOrArray, unwrap
from .sample import Sample

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from ..laws.insurance import Insurance

# The relative errors that the moments aim at, and the one beyond which they warn.
_RTOL, _WARNING_RTOL = {"mean": 1e-7, "std": 1e-6}, 1e-4


@savable
class AnnuallyInsured(Frozen, Distribution):
    """What ``Insurance.net`` and ``Insurance.recovered`` return for a year's total S.

    Either side is a rising function g of S, so its VaR is g of the total's, and its shortfall
    follows from the total's stop-loss at the two ends of the cover.

    >>> cell = op.Compound(op.Poisson(100), op.LogNormal(0, 2))
    >>> print(f"{op.value_at_risk(op.Insurance(1000, max_payment=3000).net(cell), 0.999):.2f}")
    2853.06
    """

    _fields = ("policy", "law", "side")
    policy: Insurance
    law: Any
    side: str

    def __init__(self, policy: Insurance, law: Any, side: str):
        side = checks.choice("side", side, ("net", "recovered"))
        self.__dict__.update(policy=policy, law=law, side=side)

    def __repr__(self) -> str:
        return f"{self.policy!r}.{self.side}({self.law!r})"

    def _map(self, total: ArrayLike) -> FloatOrArray:
        if self.side == "recovered":
            return self.policy.payment(total)
        losses = np.asarray(total, dtype=np.float64)
        return unwrap(sum(np.clip(losses - a, 0, b - a) for a, b in self._layers()))

    def _layers(self) -> list[tuple[float, float]]:
        """The ranges of the total that this side bears."""
        start = self.policy.deductible
        end = start + self.policy.max_payment
        if self.side == "recovered":
            return [(start, end)]
        return [(0.0, start)] + [(end, math.inf)] * (end < math.inf)

    def _last_total(self, y: ArrayLike) -> checks.Floats:
        """The largest total that leaves this side y or less."""
        left = checks.numbers("x", y)
        total = np.where(left < 0, -np.inf, np.inf)
        for start, end in self._layers():
            total = np.where((left >= 0) & (left < end - start), start + left, total)
            left = left - (end - start) if end < math.inf else left
        return total

    def cdf(self, x: ArrayLike) -> FloatOrArray:
        """P(g(S) <= x)."""
        return self.law.cdf(self._last_total(x))

    def sf(self, x: ArrayLike) -> FloatOrArray:
        """P(g(S) > x)."""
        return self.law.sf(self._last_total(x))

    def ppf(self, p: ArrayLike) -> FloatOrArray:
        """The lower quantile."""
        return self._map(self.law.ppf(p))

    def isf(self, q: ArrayLike) -> FloatOrArray:
        """The smallest x with P(g(S) > x) <= q."""
        return self._map(self.law.isf(q))

    def support(self) -> tuple[float, float]:
        """Bounds on this side."""
        lower, upper = self._map(self.law.support()).tolist()
        return lower, upper

    def _between(self, low: float, high: float, rtol: float) -> tuple[float, float]:
        """The mean of what this side bears of the total from ``low`` to ``high``, and its error."""
        value = error = 0.0
        for start, end in self._layers():
            ends = [max(start, low), min(end, high)]
            if ends[0] >= ends[1]:
                continue
            if self.law.mean() < math.inf:
                values, errors = self.law._evaluate("stop_loss", ends, rtol)
            else:
                values, errors = self.law._evaluate("lev", ends[::-1], rtol)
            value, error = value + values[0] - values[1], error + errors.sum()
        return max(float(value), 0.0), float(error)

    def _excess(self, above: float, rtol: float) -> tuple[float, float]:
        """E max(g(S) - g(above), 0), and its error."""
        return self._between(above, math.inf, rtol)

    def _evaluate(self, function: str, x: ArrayLike, rtol: float = 1e-6) -> tuple[Any, Any]:
        """The limited expected value ("lev") or the stop-loss at each x, and its errors."""
        totals, lev = self._last_total(x), function == "lev"
        ranges = [(0.0, total) if lev else (total, math.inf) for total in totals.flat]
        found = np.reshape([self._between(a, b, rtol) for a, b in ranges], (*totals.shape, 2))
        below_zero = np.minimum(checks.numbers("x", x), 0)
        return found[..., 0] + (below_zero if lev else -below_zero), found[..., 1]

    def lev(self, limit: ArrayLike) -> FloatOrArray:
        """The limited expected value, E min(g(S), limit)."""
        return unwrap(np.asarray(self._evaluate("lev", limit)[0]))

    def _priced(self, figure: str, total: _core.Total) -> dict[str, checks.Floats]:
        """The layers' means, and their deviations too for "std"; a row of values and of errors."""
        if self.side == "recovered":
            starts, widths = [self.policy.deductible], [self.policy.max_payment]
        else:
            layers = [(start, end) for start, end in self._layers() if start < end]
            starts, widths = [start for start, _ in layers], [end - start for start, end in layers]
        found = _core.price_layers(
            [total] * len(starts),
            starts,
            widths,
            rtol=_RTOL[figure],
            threads=1,
            mean=True,
            std=figure == "std",
        )
        value, error = found[figure].sum(axis=1)
        if error > _WARNING_RTOL * (value + 1e-5 * found["mean"][0].sum()):
            warn(f"the {figure} of {value:g} may be off by {error:.1g}", AccuracyWarning)
        return found

    def mean(self) -> float:
        """E g(S); on the recovered side, the expected cost of the layer."""
        total = self.law._transform()
        if total is None:
            return self._excess(0.0, 1e-8)[0]
        return float(self._priced("mean", total)["mean"][0].sum())

    @property
    def _lacks_variance(self) -> bool:
        return bool(self._layers()[-1][1] == math.inf and self.law._lacks_variance)

    def var(self) -> float:
        """The variance of g(S), as ``price_layers`` computes it."""
        total = self.law._transform()
        if total is None:
            return math.inf if self._lacks_variance else self._variance_by_quadrature()
        found = self._priced("std", total)
        means, variance = found["mean"][0].tolist(), float(np.square(found["std"][0]).sum())
        # What is above the cover comes only once the deductible is used up.
        if len(means) == 2 and variance < math.inf:
            variance += 2 * (self.policy.deductible - means[0]) * means[1]
        return variance

    def _variance_by_quadrature(self) -> float:
        """For a total with no transform, from E g(S)^2 = the integral of 2 y sf(y)."""
        from scipy.integrate import quad

        second, base = 0.0, 0.0
        for start, end in self._layers():
            if end == math.inf:  # E (S - start)+^2, from the total's own moments
                below = quad(lambda x: 2 * x * self.law.sf(x), 0, start, epsrel=1e-7)[0]
                excess = self.law.mean() - self.law.lev(start)
                second += self.law.moment(2) - below + 2 * (base - start) * excess
            else:
                weighted = lambda x, shift=base - start: 2 * (x + shift) * self.law.sf(x)  # noqa: E731
                second += quad(weighted, start, end, epsrel=1e-7)[0]
            base += end - start
        return max(second - self.mean() ** 2, 0.0)

    def simulate(self, years: int, seed: checks.Seed = None, **options: Any) -> Sample:
        """This side of each simulated year; the options are those of the total's ``simulate``."""
        if options.get("tail") is not None:
            raise ValueError("an annual policy needs every year for its moments; leave tail= out")
        sample = self.law.simulate(years, seed, **options)
        return Sample._simulated(self, sample.seed, self._map(sample.values), {})

    def _risk(self, measure: str, level: float, rtol: float) -> Estimate:
        total = self.law._risk("value_at_risk", level, max(rtol / 100, 1e-10))
        value, error = float(self._map(total)), total.error
        flat = self._map(total - error) == self._map(total + error)
        flat |= value == 0 and error <= 1e-9 * total  # on the edge of the cover but for rounding
        if measure == "value_at_risk":
            return Estimate(value, 0.0 if flat else error, total.method)
        tail = _core.tail_probability(level)
        if measure == "tail_conditional_expectation":
            first = 0.0  # the smallest total that leaves this side as much
            for start, end in self._layers():
                first = min(float(total), end) if total > start < end else first
            if flat or total.method != "inversion":
                tail = self.law.sf(first) + self.law.pmf(first)
        excess, doubt = self._excess(float(total), rtol / 10)
        return Estimate(
            value + excess / tail, (0.0 if flat else error) + doubt / tail, total.method
        )
