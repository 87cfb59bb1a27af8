"""Severities whose functions are written in Python."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _core, checks
from ..errors import AccuracyWarning, warn
from . import lost_tail
from .base import FloatOrArray, unwrap
from .lost_tail import Function
from .severity import Severity

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_DOUBLINGS = 2.0 ** np.arange(-2, 250)


class Functions:
    """What the core calls: arrays in and out, checked, and defined outside the support too."""

    def __init__(
        self,
        log_sf: Function,
        log_pdf: Function | None,
        support: tuple[float, float],
        quantile: Function | None = None,
    ):
        self._log_sf, self._log_pdf, self.quantile = log_sf, log_pdf, quantile
        self.lower, self.upper = support

    def log_sf(self, x: checks.Floats) -> checks.Floats:
        result = np.where(x >= self.upper, -np.inf, 0.0)
        inside = (x > self.lower) & (x < self.upper)
        if inside.any():
            with np.errstate(all="ignore"):
                result[inside] = self._log_sf(x[inside])
        bad = ~(result <= 1e-12)
        # Formulas overflow into NaN at magnitudes that only the search for a quantile visits.
        extreme = bad & ((np.abs(x) > 1e100) | (np.abs(x) < 1e-100))
        result[extreme] = np.where(x[extreme] > 1, -np.inf, 0.0)
        if (bad & ~extreme).any():
            raise ValueError(
                f"the survival function is not between 0 and 1 at x = {x[bad & ~extreme][0]}; "
                "check its formula, and the ends of its support"
            )
        return np.minimum(result, 0.0)

    def log_pdf(self, x: checks.Floats) -> checks.Floats:
        result = np.full(x.shape, -np.inf)
        inside = (x >= self.lower) & (x <= self.upper) & np.isfinite(x)
        with np.errstate(all="ignore"):
            result[inside] = (self._log_pdf or self._differenced)(x[inside])
        return np.where(np.isnan(result), -np.inf, result)

    def mend_tail(self, middle: float, width: float) -> bool:
        """Take the far tail from the density; False if there is none that serves."""
        with np.errstate(all="ignore"):
            mended = self._log_pdf and lost_tail.from_density(
                self._log_sf, self.log_pdf, middle, width
            )
        if mended:
            self._log_sf = mended
        return bool(mended)

    def _differenced(self, x: checks.Floats) -> checks.Floats:
        step = 6e-6 * np.maximum(np.minimum(x - self.lower, np.abs(x)), 1e-6 * np.abs(x) + 1e-12)
        start, end = np.maximum(x - step, self.lower), np.minimum(x + step, self.upper)
        high, low = self.log_sf(start), self.log_sf(end)
        return np.asarray(high + np.log(-np.expm1(low - high) / (end - start)))


def _build_core(
    functions: Functions, kinks: list[float], tail_index: float | None
) -> _core.Severity:
    """The core's distribution, once the functions have passed a check and shown their tails."""
    ends = functions.lower, functions.upper
    probe = _core.python_severity(functions, *ends, kinks, math.inf, math.inf)
    points = probe.isf(np.array([0.999, 0.9, 0.5, 0.1, 1e-3]))
    if not np.isfinite(points).all():
        raise ValueError("the survival function must fall from 1 to 0; is it a cdf or a density?")
    grid = np.linspace(points[:-1], points[1:], 64).T.ravel()
    rises = np.diff(functions.log_sf(grid)) > 1e-9
    if rises.any() or points[0] >= points[-1]:
        where = grid[rises.argmax()]
        raise ValueError(f"the survival function must fall from 1 to 0, but not so at x = {where}")
    middle, width = float(points[2]), float(points[-1] - points[2])
    logs = functions.log_sf(middle + width * _DOUBLINGS)
    lost = ends[1] == math.inf and lost_tail.is_lost(logs)
    lost = lost and not functions.mend_tail(middle, width)
    if tail_index is None:
        tail_index = _power(functions.log_sf, middle, width, functions.upper)
    share = lost_tail.lost_share(middle, width * _DOUBLINGS, logs, tail_index) if lost else 0.0
    if share > 1e-9:
        warn(
            f"the survival function ends near 1e-16, as 1 - cdf does, so about {share:.1g} of the "
            "mean is lost, and more of an expected shortfall; write it without the subtraction, "
            "or give its pdf too",
            AccuracyWarning,
        )
    left_index = _power(lambda x: np.log(probe.cdf(-x)), -middle, middle - points[0], -ends[0])
    return _core.python_severity(functions, *ends, kinks, tail_index, left_index)


def _power(log_tail: Function, middle: float, width: float, end: float) -> float:
    """The power at which a tail decays, read off as far out as its digits last."""
    if end < math.inf:
        return math.inf
    with np.errstate(all="ignore"):
        logs = log_tail(middle + width * _DOUBLINGS)
    logs = logs[logs > -700]
    if logs.size < 252 and logs[-1] > -38:  # computed as 1 - cdf, so its last values are noise
        logs = logs[logs > -25]
    slopes = -np.diff(logs) / math.log(2)
    if slopes.size < 3 or slopes[-1] > 1.02 * slopes[-3]:
        return math.inf
    return max(round(float(slopes[-1]), 3), 0.0)


class PythonSeverity(Severity):
    """A severity whose functions are in Python. They get whole arrays, not single points."""

    _functions: Functions

    def _adopt(self, functions: Functions, kinks: list[float], tail_index: float | None) -> None:
        self.__dict__.update(_functions=functions, _core=_build_core(functions, kinks, tail_index))

    def logsf(self, x: ArrayLike) -> FloatOrArray:
        """log P(X > x)."""
        return _apply(self._functions.log_sf, x)

    def sf(self, x: ArrayLike) -> FloatOrArray:
        """P(X > x)."""
        return _apply(lambda y: np.exp(self._functions.log_sf(y)), x)

    def cdf(self, x: ArrayLike) -> FloatOrArray:
        """P(X <= x)."""
        return _apply(lambda y: 0 - np.expm1(self._functions.log_sf(y)), x)

    def logpdf(self, x: ArrayLike) -> FloatOrArray:
        """The log density."""
        return _apply(self._functions.log_pdf, x)

    def pdf(self, x: ArrayLike) -> FloatOrArray:
        """The density."""
        return _apply(lambda y: np.exp(self._functions.log_pdf(y)), x)


def _apply(function: Function, x: ArrayLike) -> FloatOrArray:
    points = checks.numbers("x", x)
    return unwrap(function(points.ravel()).reshape(points.shape))


class FromSurvival(PythonSeverity):
    """What ``from_survival`` returns."""

    _fields = ("sf", "lower", "upper", "pdf", "kinks", "tail_index")
    _arguments: dict[str, Any]

    def __init__(self, **arguments: Any):
        sf, pdf, lower, upper = (arguments[name] for name in ("sf", "pdf", "lower", "upper"))
        functions = Functions(
            lambda x: np.log(sf(x)), pdf and (lambda x: np.log(pdf(x))), (lower, upper)
        )
        self._adopt(functions, list(arguments["kinks"]), arguments["tail_index"])
        start = self.sf(np.nextafter(lower, math.inf))
        if start < 0.999 and self.ppf(1e-3) <= np.nextafter(lower, math.inf):
            raise ValueError(
                f"from_survival: sf must be 1 at lower = {lower}, but it is {start:.6g}; "
                "lower the start, or add a point mass with Mixture and Discrete"
            )
        self.__dict__.update(_arguments=arguments)

    @property
    def parameters(self) -> dict[str, Any]:
        return dict(self._arguments)

    def __repr__(self) -> str:
        return "from_survival" + super().__repr__().removeprefix(type(self).__name__)


def from_survival(
    sf: Function,
    *,
    lower: float = 0.0,
    upper: float = math.inf,
    pdf: Function | None = None,
    kinks: Iterable[float] = (),
    tail_index: float | None = None,
) -> Severity:
    """Your own continuous distribution on [lower, upper], from its survival function P(X > x).

    The functions take and return arrays. Without ``pdf`` the density is a numerical derivative,
    good to about 1e-8. An ``sf`` written as 1 - cdf needs ``pdf`` to restore its far tail, and
    warns where that matters. ``kinks`` lists where the density jumps, which saves finding those
    points. ``tail_index`` is the order from which moments are infinite; it is read off the far
    tail if not given. The distribution pickles if the functions do.

    >>> law = op.from_survival(lambda x: (1 + x) ** -3)
    >>> print(f"{law.mean():.6f} {law.moment(3)}")
    0.500000 inf
    """
    if not callable(sf) or not (pdf is None or callable(pdf)):
        raise ValueError(f"from_survival: sf and pdf must be functions, got {sf!r} and {pdf!r}")
    lower, upper = checks.number("lower", lower), checks.number("upper", upper)
    if not lower < upper:
        raise ValueError(f"from_survival: lower must be below upper, got {lower} and {upper}")
    return FromSurvival(
        sf=sf,
        lower=lower,
        upper=upper,
        pdf=pdf,
        kinks=tuple(checks.numbers("kinks", list(kinks)).tolist()),
        tail_index=None if tail_index is None else checks.positive("tail_index", tail_index),
    )
