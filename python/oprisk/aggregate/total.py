"""The distribution of a year's total, from its transform."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _core, checks
from ..errors import AccuracyWarning, warn
from ..estimate import Estimate
from ..laws.base import FloatOrArray, Law, unwrap
from .annual_cover import AnnuallyInsured
from .lattice import Lattice

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_RTOL = 1e-6


class TotalLaw(Law):
    """Every function of a distribution, and the lattice engines, from a subclass's ``_total``.

    The functions aim at a relative error of 1e-6, or an absolute one of 1e-11 for a probability,
    and warn where they miss that by far.
    """

    _total: _core.Total

    def _transform(self) -> _core.Total | None:
        return self._total

    def _risk(self, measure: str, level: float, rtol: float) -> Estimate:
        return Estimate(*self._total.risk(_core.Measure[measure], level, rtol))

    def _insured(self, policy: Any, side: str) -> Any:
        return AnnuallyInsured(policy, self, side)

    def _evaluate(self, function: str, x: ArrayLike, rtol: float = _RTOL) -> tuple[Any, Any]:
        """A ``_core.Function``, by name, and its errors, in the shape of ``x``."""
        points = checks.numbers("x", x)
        values, errors = self._total.evaluate(_core.Function[function], points, rtol)
        return values.reshape(points.shape), errors.reshape(points.shape)

    def _checked(self, name: str, at: ArrayLike, values: Any, errors: Any, floor: float) -> Any:
        doubtful = errors > 100 * _RTOL * np.abs(values) + floor
        if doubtful.any():
            worst = np.where(doubtful, errors, 0).argmax()
            warn(
                f"{name}({np.ravel(at)[worst]:g}) = {values.flat[worst]:g} may be off by "
                f"{errors.flat[worst]:.1g}: it is at a jump or kink, or too far into a tail",
                AccuracyWarning,
            )
        return unwrap(values)

    def support(self) -> tuple[float, float]:
        """Bounds on the total."""
        return self._total.support()

    def cdf(self, x: ArrayLike) -> FloatOrArray:
        """P(S <= x)."""
        return self._checked("cdf", x, *self._evaluate("cdf", x), 1e-9)

    def sf(self, x: ArrayLike) -> FloatOrArray:
        """P(S > x)."""
        return self._checked("sf", x, *self._evaluate("sf", x), 1e-9)

    def pdf(self, x: ArrayLike) -> FloatOrArray:
        """The density of the continuous part; at 0, its limit from the right."""
        values, errors = self._evaluate("pdf", x)
        reach = np.maximum(np.abs(checks.numbers("x", x)), 1e-300)
        return self._checked("pdf", x, values, np.where(errors > 1e-6 / reach, errors, 0), 0)

    def pmf(self, x: ArrayLike) -> FloatOrArray:
        """P(S = x). It is positive at 0, and at the sums of a severity's point masses."""
        return self._checked("pmf", x, *self._evaluate("mass", x), 1e-9)

    def lev(self, limit: ArrayLike) -> FloatOrArray:
        """The limited expected value, E min(S, limit)."""
        return self._checked("lev", limit, *self._evaluate("lev", limit), 0)

    def ppf(self, p: ArrayLike) -> FloatOrArray:
        """The smallest x with P(S <= x) >= p. ``op.value_at_risk`` gives its error too."""
        return self._quantiles("ppf", checks.probabilities("p", p))

    def isf(self, q: ArrayLike) -> FloatOrArray:
        """The smallest x with P(S > x) <= q."""
        return self._quantiles("isf", checks.probabilities("q", q))

    def _quantiles(self, name: str, tails: checks.Floats) -> FloatOrArray:
        found = self._total.quantiles(tails, name == "isf", _RTOL)
        values, errors = (array.reshape(tails.shape) for array in found)
        return self._checked(name, tails, values, errors, 0)

    def laplace(self, s: ArrayLike) -> FloatOrArray:
        """E exp(-s S) for real s >= 0: the frequency's pgf at the severity's transform."""
        return unwrap(self._total.laplace(checks.numbers("s", s)))

    @property
    def probability_of_zero(self) -> float:
        """P(S = 0), the chance of a year with nothing to pay."""
        return math.exp(self._total.log_zero_probability())

    def mean(self) -> float:
        """E S, which is E N E X for one cell."""
        return self._total.mean()

    def var(self) -> float:
        """The variance, which is E N Var X + Var N (E X)^2 for one cell."""
        return self._total.variance()

    def moment(self, k: ArrayLike) -> FloatOrArray:
        """E S^k for a whole k, which is ``inf`` where it does not exist."""
        orders = checks.numbers("k", k)
        moments = [self._moment(checks.whole("moment: k", order)) for order in orders.flat]
        return unwrap(np.reshape(moments, orders.shape))

    def _moment(self, k: int) -> float:
        if k > 2:
            raise ValueError(f"moment: k must be 0, 1 or 2 for a total of several cells, got {k}")
        return self.var() + self.mean() * self.mean() if k == 2 else self.mean() ** k

    def fft(
        self,
        step: float | None = None,
        size: int | None = None,
        discretization: str = "mean",
        *,
        padding: float | None = None,
        tilt: float | None = None,
    ) -> Lattice:
        """The total on the points 0, step, ..., (size - 1) step, by the fast Fourier transform.

        A step or size that is not given is chosen to reach well past the 99.9% quantile.
        ``discretization`` says how a loss gets onto the lattice: "mean" splits it between its two
        neighbours and keeps its mean, "round" is the textbook rule, and "down" and "up" bracket
        the truth. ``padding`` times the size in zeros are appended, and the padded sequence is
        damped by exp(-tilt) from end to end against wrap-around; 0 turns either off. By
        default the tilt is about 20, and only a small or exact lattice is padded.

        >>> cell = op.Compound(op.Poisson(100), op.LogNormal(0, 2))
        >>> op.value_at_risk(cell.fft(step=0.5, size=2**14), 0.999)
        Estimate(5853, error=0.5, method='fft')
        """
        zeros = None if padding is None else checks.number("padding", padding)
        damping = None if tilt is None else checks.number("tilt", tilt)
        grid = _grid(step, size, discretization)
        return Lattice(self, "fft", *self._total.fft(*grid, zeros, damping))

    def panjer(
        self, step: float | None = None, size: int | None = None, discretization: str = "mean"
    ) -> Lattice:
        """The same lattice as ``fft``, by Panjer's recursion, which has no wrap-around:

        g(k) = sum over j of (a + b j / k) f(j) g(k - j) / (1 - a f(0)).

        >>> cell = op.Compound(op.Poisson(5), op.LogNormal(5, 1))
        >>> cell.panjer(step=100, discretization="round").ppf(0.999)
        6800.0
        """
        return Lattice(self, "panjer", *self._total.panjer(*_grid(step, size, discretization)))

    def creditrisk_plus(
        self, step: float | None = None, size: int | None = None, discretization: str = "mean"
    ) -> Lattice:
        """The lattice by the CreditRisk+ recursion, for Poisson frequencies and gamma factors.

        It expands the logarithm of the pgf as a power series and then exponentiates that. Both
        recursions add only positive terms.

        >>> cell = op.Compound(op.NegativeBinomial(mu=6, size=2), op.LogNormal(5, 1.5))
        >>> cell.creditrisk_plus(step=100, discretization="round").ppf(0.999)
        37500.0
        """
        found = self._total.creditrisk_plus(*_grid(step, size, discretization))
        return Lattice(self, "creditrisk_plus", *found)


def _grid(
    step: float | None, size: int | None, rule: str
) -> tuple[float | None, int | None, _core.Discretization]:
    return (
        None if step is None else checks.positive("step", step),
        None if size is None else min(checks.whole("size", size, 1), 2**62),
        checks.member("discretization", rule, _core.Discretization),
    )
