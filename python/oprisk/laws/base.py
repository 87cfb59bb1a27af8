"""The methods that every distribution has."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeAlias, overload

from .. import _core, checks
from ..estimate import Estimate
from ..frozen import Frozen

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import ArrayLike, NDArray

#: A float for a number in, an array of the same shape for an array in.
FloatOrArray: TypeAlias = Any


def unwrap(array: Any) -> FloatOrArray:
    """A result without dimensions as a plain number."""
    return array if array.ndim else array.item()


class Distribution:
    """Anything that has risk measures: a ``Law``, a portfolio, a lattice or a sample.

    >>> isinstance(op.Compound(op.Poisson(10), op.LogNormal(0, 2)), op.Distribution)
    True
    """

    def _risk(self, measure: str, level: float, rtol: float) -> Estimate:
        """Value at risk, expected shortfall or tail conditional expectation, at a checked level."""
        raise NotImplementedError

    def _transform(self) -> _core.Total | None:
        """The core's total, if the automatic engine gives this one's risk measures as it stands."""
        return None

    def _insured(self, policy: Any, side: str) -> Any:
        """One side of a policy on this as a whole; ``None`` unless it is a year's total."""
        return None

    def mean(self) -> float:
        """E X, which is ``inf`` where it does not exist."""
        raise NotImplementedError

    def var(self) -> float:
        """The variance, E (X - E X)^2; for value at risk see ``op.value_at_risk``."""
        raise NotImplementedError

    @property
    def _lacks_variance(self) -> bool:
        """Overridden where the variance is much harder to compute than to show finite."""
        return self.var() == math.inf

    def std(self) -> float:
        """The standard deviation."""
        return math.sqrt(self.var())


class Law(Frozen, Distribution):
    """A probability distribution. Its methods take numbers or arrays.

    >>> law = op.Exponential(2)
    >>> print(f"{law.sf(3):.6f} {law.isf(1e-300):.3f} {law.moment(2)}")
    0.223130 1381.551 8.0
    """

    _core: _core.Law

    def _define(self, build: Callable[..., object], *values: Any) -> None:
        """Store numeric parameters, in the order of ``_fields``, and build the core from them."""
        stored = self.__dict__
        for name, value in zip(self._fields, values, strict=True):
            if type(value) is not float:
                exact = type(value) is int and -(2**53) < value < 2**53
                value = float(value) if exact else checks.number(self._label(name), value)
            stored[name] = value
        stored["_core"] = build(*stored.values())

    def _label(self, name: str) -> str:
        return f"{type(self).__name__}: {name}"

    def support(self) -> tuple[float, float]:
        """The smallest and largest possible values."""
        return self._core.support()

    @overload
    def cdf(self, x: float) -> float: ...
    @overload
    def cdf(self, x: ArrayLike) -> FloatOrArray: ...
    def cdf(self, x: ArrayLike) -> FloatOrArray:
        """P(X <= x)."""
        return unwrap(self._core.cdf(checks.numbers("x", x)))

    @overload
    def sf(self, x: float) -> float: ...
    @overload
    def sf(self, x: ArrayLike) -> FloatOrArray: ...
    def sf(self, x: ArrayLike) -> FloatOrArray:
        """P(X > x), with its digits kept far into the tail."""
        return unwrap(self._core.sf(checks.numbers("x", x)))

    @overload
    def ppf(self, p: float) -> float: ...
    @overload
    def ppf(self, p: ArrayLike) -> FloatOrArray: ...
    def ppf(self, p: ArrayLike) -> FloatOrArray:
        """The lower quantile: the smallest x with P(X <= x) >= p."""
        return unwrap(self._core.ppf(checks.probabilities("p", p)))

    @overload
    def isf(self, q: float) -> float: ...
    @overload
    def isf(self, q: ArrayLike) -> FloatOrArray: ...
    def isf(self, q: ArrayLike) -> FloatOrArray:
        """The smallest x with P(X > x) <= q."""
        return unwrap(self._core.isf(checks.probabilities("q", q)))

    def mean(self) -> float:
        """E X, which is ``inf`` where it does not exist."""
        return self._core.mean()

    def var(self) -> float:
        """The variance, E (X - E X)^2; for value at risk see ``op.value_at_risk``."""
        return self._core.variance()

    @overload
    def moment(self, k: float) -> float: ...
    @overload
    def moment(self, k: ArrayLike) -> FloatOrArray: ...
    def moment(self, k: ArrayLike) -> FloatOrArray:
        """E X^k, which is ``inf`` where it does not exist."""
        return unwrap(self._core.moment(checks.numbers("k", k)))

    def rvs(self, size: int | tuple[int, ...], seed: checks.Seed = None) -> NDArray[np.number]:
        """An array of independent draws. A seed gives the same ones every time."""
        shape = checks.sample_shape(size)
        return self._draw(math.prod(shape), checks.seed_word(seed)).reshape(shape)

    def _draw(self, size: int, seed: int) -> NDArray[np.number]:
        raise NotImplementedError

    def _risk(self, measure: str, level: float, rtol: float) -> Estimate:
        tail = _core.tail_probability(level)
        value = quantile = float(self.isf(tail) if level > 0.5 else self.ppf(level))
        error = abs(quantile) * 1e-10
        if measure != "value_at_risk":
            if measure == "tail_conditional_expectation":
                tail = self.sf(quantile) + float(self._core.mass_at(quantile)) or tail
            excess = float(self._core.stop_loss(quantile)) / tail
            value, error = quantile + excess, error + 1e-9 * excess
        return Estimate(value, error if math.isfinite(value) else 0.0, "law")
