"""Frequencies built from other distributions."""

from __future__ import annotations

import math
from typing import ClassVar

from .. import _core, checks
from ..frozen import savable
from .convert import CountLike, SeverityLike, as_count, as_severity
from .count import Count
from .counts import Poisson
from .discrete import add_years
from .severity import Severity


@savable
class MixedPoisson(Count):
    """A Poisson frequency whose rate is drawn from ``mixing``, any positive distribution.

    Its mean is E rate, and its variance E rate + Var rate.

    >>> op.MixedPoisson(op.InverseGaussian(10, 50)).var()  # Poisson-inverse-Gaussian
    30.0
    """

    _fields = ("mixing",)
    mixing: Severity

    def __init__(self, mixing: SeverityLike):
        law = as_severity(self._label("mixing"), mixing)
        self.__dict__.update(mixing=law, _core=_core.mixed_poisson(law._core))

    def _thinned(self, p: float) -> Count:
        return MixedPoisson(self.mixing * p) if p else Poisson(0)

    def _over(self, years: float) -> Count:
        return self._thinned(years)


@savable
class ZeroModified(Count):
    """P(N = 0) = zero_probability, with the other probabilities of ``count`` scaled to fit.

    >>> print(f"{op.ZeroModified(op.Poisson(3), 0.5).pmf(0):.2f}")
    0.50
    """

    _fields: ClassVar[tuple[str, ...]] = ("count", "zero_probability")
    count: Count
    zero_probability: float

    def __init__(self, count: CountLike, zero_probability: float):
        base = as_count(self._label("count"), count)
        zero = checks.number(self._label("zero_probability"), zero_probability)
        core = _core.zero_modified(base._counts, zero)
        self.__dict__.update(count=base, zero_probability=zero, _core=core)

    def _thinned(self, p: float) -> Count:
        if p == 0:
            return Poisson(0)
        thinned = self.count._thinned(p)
        zero = 1 - (1 - self.zero_probability) * thinned.sf(0) / self.count.sf(0)
        return ZeroModified(thinned, 0.0 if math.isclose(zero, 0, abs_tol=1e-14) else zero)

    def _over(self, years: float) -> Count:
        return add_years(self, years)


@savable
class ZeroTruncated(ZeroModified):
    """``count`` given that it is not zero: P(N = n) = count.pmf(n) / count.sf(0).

    >>> op.ZeroTruncated(op.Poisson(3)).pmf(0)
    0.0
    """

    _fields = ("count",)

    def __init__(self, count: CountLike):
        super().__init__(count, 0.0)
