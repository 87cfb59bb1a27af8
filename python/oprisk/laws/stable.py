"""The alpha-stable distributions."""

from __future__ import annotations

import math

from .. import _core
from .records import Record
from .severity import Severity


@Record()
class Stable(Severity):
    """The stable distribution in the S1 form, which is SciPy's default.

    log E exp(itX) = i loc t - |scale t|^alpha (1 - i beta sign(t) tan(pi alpha / 2)), with
    -(2 / pi) log |t| for the tangent at alpha = 1. Unless alpha < 1 and beta = 1 it can be
    negative, so truncate it at 0 to use it in a ``Compound``.

    >>> print(f"{op.Stable(0.9, 1).sf(1e6):.6e}")
    2.675076e-06
    """

    _fields = ("alpha", "beta", "scale", "loc")
    alpha: float
    beta: float
    scale: float
    loc: float

    def __init__(self, alpha: float, beta: float, scale: float = 1.0, *, loc: float = 0.0):
        self._define(_core.stable, alpha, beta, scale, loc)

    def _scaled(self, factor: float) -> Severity:
        drift = 2 / math.pi * self.beta * self.scale * math.log(factor) if self.alpha == 1 else 0
        return Stable(self.alpha, self.beta, self.scale * factor, loc=(self.loc - drift) * factor)


@Record()
class FoldedStable(Severity):
    """|X|, where X is ``Stable(alpha, 0, scale)``.

    >>> print(f"{op.FoldedStable(1, 100).ppf(0.5):.4f}")
    100.0000
    """

    _fields = ("alpha", "scale")
    _amounts = ("scale",)
    alpha: float
    scale: float

    def __init__(self, alpha: float, scale: float):
        self._define(_core.folded_stable, alpha, scale)


@Record(nests=("LogNormal",))
class LogStable(Severity):
    """exp(X), where X is ``Stable(alpha, beta, scale, loc=loc)``.

    The mean is infinite unless beta = -1 or alpha = 2, which is the lognormal distribution.

    >>> print(f"{op.LogStable(1.3313, -1, 2.7031, loc=10.1928).mean():,.0f}")
    51,152,553
    """

    _fields = ("alpha", "beta", "scale", "loc")
    alpha: float
    beta: float
    scale: float
    loc: float

    def __init__(self, alpha: float, beta: float, scale: float = 1.0, *, loc: float = 0.0):
        self._define(_core.log_stable, alpha, beta, scale, loc)

    def _scaled(self, factor: float) -> Severity:
        return LogStable(self.alpha, self.beta, self.scale, loc=self.loc + math.log(factor))
