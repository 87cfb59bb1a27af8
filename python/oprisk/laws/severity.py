"""The interface of a severity, and the two wrappers that its methods build."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, ClassVar, overload

import numpy as np

from .. import _core, checks
from ..frozen import savable
from .base import FloatOrArray, Law, unwrap

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


class Severity(Law):
    """The distribution of one loss. Multiply it by a factor to change the currency unit.

    >>> op.Pareto(2, 10) * 1000
    Pareto(shape=2.0, scale=10000.0)
    """

    _core: _core.Severity
    #: The parameters that are amounts of money, where scaling the distribution just scales those.
    _amounts: ClassVar[tuple[str, ...]] = ()
    __array_ufunc__ = None  # lets a NumPy scalar multiply a distribution

    @overload
    def pdf(self, x: float) -> float: ...
    @overload
    def pdf(self, x: ArrayLike) -> FloatOrArray: ...
    def pdf(self, x: ArrayLike) -> FloatOrArray:
        """The density; for a distribution with point masses, that of its continuous part."""
        with np.errstate(over="ignore"):
            return unwrap(np.exp(self._core.log_pdf(checks.numbers("x", x))))

    @overload
    def logpdf(self, x: float) -> float: ...
    @overload
    def logpdf(self, x: ArrayLike) -> FloatOrArray: ...
    def logpdf(self, x: ArrayLike) -> FloatOrArray:
        """log pdf(x)."""
        return unwrap(self._core.log_pdf(checks.numbers("x", x)))

    @overload
    def logsf(self, x: float) -> float: ...
    @overload
    def logsf(self, x: ArrayLike) -> FloatOrArray: ...
    def logsf(self, x: ArrayLike) -> FloatOrArray:
        """log P(X > x), which goes on where ``sf`` underflows."""
        return unwrap(self._core.log_sf(checks.numbers("x", x)))

    @overload
    def lev(self, limit: float) -> float: ...
    @overload
    def lev(self, limit: ArrayLike) -> FloatOrArray: ...
    def lev(self, limit: ArrayLike) -> FloatOrArray:
        """The limited expected value, E min(X, limit).

        >>> print(f"{op.GeneralizedPareto(0.5, 1).lev(2):.4f}")
        1.0000
        """
        return unwrap(self._core.lev(checks.numbers("limit", limit)))

    @overload
    def mean_excess(self, u: float) -> float: ...
    @overload
    def mean_excess(self, u: ArrayLike) -> FloatOrArray: ...
    def mean_excess(self, u: ArrayLike) -> FloatOrArray:
        """E[X - u | X > u], and 0 beyond the support.

        >>> op.Pareto(3, 1).mean_excess(10)
        5.0
        """
        return unwrap(self._core.mean_excess(checks.numbers("u", u)))

    @overload
    def laplace(self, s: float) -> float: ...
    @overload
    def laplace(self, s: ArrayLike) -> FloatOrArray: ...
    def laplace(self, s: ArrayLike) -> FloatOrArray:
        """The Laplace transform, E exp(-s X), for real s >= 0.

        >>> print(f"{op.Exponential(1).laplace(3):.4f}")
        0.2500
        """
        return unwrap(self._core.laplace(checks.numbers("s", s)))

    def truncate(self, lower: float | None = None, upper: float | None = None) -> Severity:
        """The distribution given lower <= X <= upper.

        >>> print(f"{op.Pareto(2, 1).truncate(lower=10).sf(20):.4f}")
        0.2500
        """
        return Truncated(self, lower, upper)

    def __mul__(self, factor: float) -> Severity:
        return self._scaled(checks.positive("a distribution's factor", factor))

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> Severity:
        return self * (1 / checks.positive("a distribution's divisor", divisor))

    def _scaled(self, factor: float) -> Severity:
        if not self._amounts:
            return Scaled(self, factor)
        amounts = {name: getattr(self, name) for name in self._amounts}
        scaled: Severity = self._replace(
            **{name: value * factor for name, value in amounts.items() if value is not None}
        )
        return scaled

    if TYPE_CHECKING:

        def rvs(self, size: int | tuple[int, ...], seed: checks.Seed = None) -> checks.Floats: ...

    def _draw(self, size: int, seed: int) -> checks.Floats:
        return self._core.draw(size, seed)


@savable
class Truncated(Severity):
    """What ``law.truncate`` returns. An end that is not cut is ``None``."""

    _fields = _amounts = ("law", "lower", "upper")
    law: Severity
    lower: float | None
    upper: float | None

    def __init__(self, law: Severity, lower: float | None = None, upper: float | None = None):
        start = -math.inf if lower is None else checks.number("truncate: lower", lower)
        end = math.inf if upper is None else checks.number("truncate: upper", upper)
        self.__dict__.update(
            law=law,
            lower=None if start == -math.inf else start,
            upper=None if end == math.inf else end,
            _core=_core.truncate(law._core, start, end),
        )

    def __repr__(self) -> str:
        ends = {"lower": self.lower, "upper": self.upper}
        cuts = ", ".join(f"{name}={end!r}" for name, end in ends.items() if end is not None)
        return f"{self.law!r}.truncate({cuts})"


@savable
class Scaled(Severity):
    """What ``law * factor`` returns for a distribution that has no scale parameter."""

    _fields = ("law", "factor")
    _amounts = ("factor",)
    law: Severity
    factor: float

    def __init__(self, law: Severity, factor: float):
        factor = checks.positive("a distribution's factor", factor)
        self.__dict__.update(law=law, factor=factor, _core=_core.affine(law._core, factor, 0.0))

    def __repr__(self) -> str:
        return f"({self.law!r} * {self.factor!r})"
