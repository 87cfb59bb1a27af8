"""The parametric severity families."""

from __future__ import annotations

import math

from .. import _core, checks
from .records import Limit, Record, pareto_limit
from .severity import Severity


@Record(scipy="expon")
class Exponential(Severity):
    """sf(x) = exp(-x / scale).

    >>> print(f"{op.Exponential(2).sf(2):.4f}")
    0.3679
    """

    _fields = ("scale",)
    _amounts = ("scale",)
    scale: float

    def __init__(self, scale: float):
        self._define(_core.families["Exponential"], scale)


@Record(scipy="gamma", nests=("Exponential",))
class Gamma(Severity):
    """The density is proportional to x^(shape - 1) exp(-x / scale).

    >>> print(f"{op.Gamma(2, 500).mean():.4f}")
    1000.0000
    """

    _fields = ("shape", "scale")
    _amounts = ("scale",)
    shape: float
    scale: float

    def __init__(self, shape: float, scale: float):
        self._define(_core.families["Gamma"], shape, scale)


@Record(
    scipy="lognorm",
    from_scipy=lambda s, scale: (math.log(scale), s),
    limits=(pareto_limit("mu sigma", "mu falls and sigma grows without bound"),),
)
class LogNormal(Severity):
    """log X is normal, with mean ``mu`` and standard deviation ``sigma``.

    >>> print(f"{op.LogNormal(0, 2).mean():.4f}")
    7.3891
    """

    _fields = ("mu", "sigma")
    mu: float
    sigma: float

    def __init__(self, mu: float, sigma: float):
        self._define(_core.families["LogNormal"], mu, sigma)

    def _scaled(self, factor: float) -> Severity:
        return LogNormal(self.mu + math.log(factor), self.sigma)


@Record(scipy="invgauss", from_scipy=lambda mu, scale: (mu * scale, scale))
class InverseGaussian(Severity):
    """The inverse Gaussian distribution, with mean ``mu`` and variance mu^3 / shape.

    >>> print(f"{op.InverseGaussian(2, 4).var():.4f}")
    2.0000
    """

    _fields = ("mu", "shape")
    _amounts = ("mu", "shape")
    mu: float
    shape: float

    def __init__(self, mu: float, shape: float):
        self._define(_core.families["InverseGaussian"], mu, shape)


@Record(
    scipy="weibull_min",
    nests=("Exponential",),
    limits=(pareto_limit("shape scale", "shape and scale fall to 0"),),
)
class Weibull(Severity):
    """sf(x) = exp(-((x - loc) / scale)^shape).

    >>> print(f"{op.Weibull(0.5, 1).sf(4):.4f}")
    0.1353
    """

    _fields = ("shape", "scale", "loc")
    _amounts = ("scale", "loc")
    shape: float
    scale: float
    loc: float

    def __init__(self, shape: float, scale: float, *, loc: float = 0.0):
        self._define(_core.families["Weibull"], shape, scale, loc)


@Record(nests=("Pareto",))
class LogWeibull(Severity):
    """log X is Weibull: sf(x) = exp(-(log(x) / scale)^shape) for x > 1.

    The family depends on the currency unit. It has no mean for shape < 1.

    >>> print(f"{op.LogWeibull(1, 0.5).sf(10):.4f}")
    0.0100
    """

    _fields = ("shape", "scale")
    shape: float
    scale: float

    def __init__(self, shape: float, scale: float):
        self._define(_core.families["LogWeibull"], shape, scale)


@Record(scipy="fisk", limits=(pareto_limit("scale", "scale falls to 0"),))
class LogLogistic(Severity):
    """sf(x) = 1 / (1 + (x / scale)^shape); the scale is the median.

    >>> print(f"{op.LogLogistic(2, 10).sf(30):.4f}")
    0.1000
    """

    _fields = ("shape", "scale")
    _amounts = ("scale",)
    shape: float
    scale: float

    def __init__(self, shape: float, scale: float):
        checks.positive(self._label("shape"), shape)
        checks.positive(self._label("scale"), scale)
        self._define(lambda c, median: _core.families["Burr"](c, 1.0, median), shape, scale)


@Record(
    scipy="burr12",
    nests=("LogLogistic", "Lomax", "Exponential"),
    limits=(Limit("Weibull", "k scale", "k and scale grow without bound", {"shape": "c"}),),
)
class Burr(Severity):
    """sf(x) = (1 + (x / scale)^c)^-k.

    >>> print(f"{op.Burr(2, 2, 10).sf(30):.4f}")
    0.0100
    """

    _fields = ("c", "k", "scale")
    _amounts = ("scale",)
    c: float
    k: float
    scale: float

    def __init__(self, c: float, k: float, scale: float):
        self._define(_core.families["Burr"], c, k, scale)


@Record(nests=("Pareto",))
class LogGamma(Severity):
    """loc + scale exp(G), where G is gamma with this shape and rate.

    With the scale left at 1, the family depends on the currency unit.

    >>> print(f"{op.LogGamma(2, 3).mean():.4f}")
    2.2500
    """

    _fields = ("shape", "rate", "scale", "loc")
    _amounts = ("scale", "loc")
    shape: float
    rate: float
    scale: float
    loc: float

    def __init__(self, shape: float, rate: float, scale: float = 1.0, *, loc: float = 0.0):
        self._define(_core.families["LogGamma"], shape, rate, scale, loc)


@Record(scipy="pareto", starts=({"shape": 2.0},))
class Pareto(Severity):
    """sf(x) = (scale / x)^shape for x >= scale.

    >>> print(f"{op.Pareto(2, 10).sf(100):.4f}")
    0.0100
    """

    _fields = ("shape", "scale")
    _amounts = ("scale",)
    shape: float
    scale: float

    def __init__(self, shape: float, scale: float):
        self._define(_core.families["Pareto"], shape, scale)


@Record(
    scipy="lomax",
    limits=(
        Limit("Exponential", "shape scale", "shape and scale grow without bound"),
        pareto_limit("scale", "scale falls to 0"),
    ),
    starts=({"shape": 1, "scale": 1}, {"shape": 5, "scale": 5}, {"shape": 0.3, "scale": 0.02}),
)
class Lomax(Severity):
    """sf(x) = (1 + x / scale)^-shape.

    >>> print(f"{op.Lomax(2, 10).sf(90):.4f}")
    0.0100
    """

    _fields = ("shape", "scale")
    _amounts = ("scale",)
    shape: float
    scale: float

    def __init__(self, shape: float, scale: float):
        checks.positive(self._label("shape"), shape)
        checks.positive(self._label("scale"), scale)
        self._define(lambda k, unit: _core.families["Burr"](1.0, k, unit), shape, scale)


@Record(alias="GPD", scipy="genpareto", nests=("Pareto", "Exponential"))
class GeneralizedPareto(Severity):
    """sf(x) = (1 + shape (x - loc) / scale)^(-1 / shape).

    The tail is heavy for shape > 0, with no mean from shape = 1; shape = 0 is the exponential
    distribution.

    >>> print(f"{op.GeneralizedPareto(0.5, 1).sf(18):.4f}")
    0.0100
    """

    _fields = ("shape", "scale", "loc")
    _amounts = ("scale", "loc")
    shape: float
    scale: float
    loc: float

    def __init__(self, shape: float, scale: float, *, loc: float = 0.0):
        self._define(_core.families["GeneralizedPareto"], shape, scale, loc)


@Record(
    alias="GEV",
    scipy="genextreme",
    from_scipy=lambda c, scale: (-c, scale),
    nests=("Gumbel", "Frechet"),
)
class GeneralizedExtremeValue(Severity):
    """cdf(x) = exp(-(1 + shape (x - loc) / scale)^(-1 / shape)).

    The tail is heavy for shape > 0, which is the opposite sign to SciPy's.

    >>> print(f"{op.GeneralizedExtremeValue(0.5, 1).cdf(2):.4f}")
    0.7788
    """

    _fields = ("shape", "scale", "loc")
    _amounts = ("scale", "loc")
    shape: float
    scale: float
    loc: float

    def __init__(self, shape: float, scale: float, *, loc: float = 0.0):
        self._define(_core.families["GeneralizedExtremeValue"], shape, scale, loc)


@Record(scipy="invweibull", limits=(pareto_limit("scale", "scale falls to 0"),))
class Frechet(Severity):
    """cdf(x) = exp(-(x / scale)^-shape).

    >>> print(f"{op.Frechet(2, 1).mean():.4f}")
    1.7725
    """

    _fields = ("shape", "scale")
    _amounts = ("scale",)
    shape: float
    scale: float

    def __init__(self, shape: float, scale: float):
        self._define(_core.families["Frechet"], shape, scale)


@Record(scipy="gumbel_r")
class Gumbel(Severity):
    """cdf(x) = exp(-exp(-(x - loc) / scale)).

    >>> print(f"{op.Gumbel(1).mean():.4f}")
    0.5772
    """

    _fields = ("scale", "loc")
    _amounts = ("scale", "loc")
    scale: float
    loc: float

    def __init__(self, scale: float, *, loc: float = 0.0):
        checks.positive(self._label("scale"), scale)
        self._define(
            lambda *rest: _core.families["GeneralizedExtremeValue"](0.0, *rest), scale, loc
        )


@Record()
class GandH(Severity):
    """loc + scale (exp(g Z) - 1) / g exp(h Z^2 / 2), where Z is standard normal.

    For h > 0 it can be negative, so truncate it at 0 to use it in a ``Compound``.

    >>> print(f"{op.GandH(2, 0.2, loc=5).ppf(0.5):.4f}")
    5.0000
    """

    _fields = ("g", "h", "scale", "loc")
    _amounts = ("scale", "loc")
    g: float
    h: float
    scale: float
    loc: float

    def __init__(self, g: float, h: float, scale: float = 1.0, *, loc: float = 0.0):
        self._define(_core.families["GandH"], g, h, scale, loc)


@Record()
class PERT(Severity):
    """A three-point estimate: a beta distribution from ``low`` to ``high``, peaking at ``mode``.

    With r = high - low, the beta's shapes are 1 + shape (mode - low) / r and
    1 + shape (high - mode) / r. The mean is (low + shape mode + high) / (shape + 2). A smaller
    ``shape`` spreads it more widely, and 0 makes it uniform.

    >>> print(f"{op.PERT(100, 200, 900).mean():.1f}")
    300.0
    """

    _fields = ("low", "mode", "high", "shape")
    _amounts = ("low", "mode", "high")
    low: float
    mode: float
    high: float
    shape: float

    def __init__(self, low: float, mode: float, high: float, shape: float = 4):
        self._define(_core.families["PERT"], low, mode, high, shape)
