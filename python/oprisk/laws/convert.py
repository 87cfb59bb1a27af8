"""Converting SciPy's frozen distributions, which are accepted wherever ours are."""

from __future__ import annotations

import math
from typing import Any, TypeAlias

import numpy as np

from .. import _core
from ..protocols import ScipyDistribution
from . import counts, families
from .base import Law
from .count import Count
from .custom import Functions, PythonSeverity
from .discrete import Discrete
from .records import RECORDS
from .severity import Severity
from .stable import Stable

SeverityLike: TypeAlias = Severity | ScipyDistribution
CountLike: TypeAlias = Count | ScipyDistribution

_MOST_POINTS = 1_000_000

#: Importing a module enters its families in ``RECORDS``.
_MODULES = (counts, families)


def _our_family(frozen: Any, loc: float) -> Law | None:
    """The same distribution at this ``loc``, if we have it. Ours is faster, with a longer tail."""
    shapes, _, scale = _arguments(frozen)
    for family, record in RECORDS.items() if _is_scipys(frozen) else ():
        if record.scipy == frozen.dist.name and (loc == 0 or "loc" in family._fields):
            values = (*record.from_scipy(*shapes, scale), loc)
            return family(**dict(zip(family._fields, values, strict=False)))
    return None


class FromScipy(PythonSeverity):
    """A continuous SciPy distribution: our family shifted by ``loc``, or its own functions."""

    _fields = ("frozen",)
    frozen: Any

    def __init__(self, frozen: Any):
        name, loc = frozen.dist.name, _arguments(frozen)[1]
        if isinstance(unmoved := _our_family(frozen, 0), Severity):
            core = _core.affine(unmoved._core, 1.0, loc)
            functions = Functions(core.log_sf, core.log_pdf, core.support())
            self.__dict__.update(frozen=frozen, _functions=functions, _core=core)
            return

        def log_sf(x: Any) -> Any:
            result = frozen.logsf(x)
            left = result > -1e-3
            if left.any():
                result[left] = np.log1p(-frozen.cdf(x[left]))
            return result

        def has_own(method: str) -> bool:
            return any(method in vars(cls) for cls in type(frozen.dist).__mro__[:-3])

        def quantile(log_q: Any) -> Any:
            with np.errstate(all="ignore"):
                q = np.exp(log_q)
                x = frozen.ppf(-np.expm1(log_q)) if log_q[0] > -0.5 else frozen.isf(q)
                # Without an isf of its own SciPy goes through 1 - q. That loses digits far out,
                # unless x is by then at the end of the support; NaN leaves it to the core's search.
                sound = has_own("_isf") | (q > 1e-6) | (q > 1e-15) & (upper - x < 1e3 * q * abs(x))
                return np.where(sound, x, np.nan)

        lower, upper = map(float, frozen.support())
        if upper - lower == math.inf and not any(map(has_own, ("_cdf", "_sf", "_logsf"))):
            raise ValueError(
                f"from_scipy: {name} has only a density, which SciPy cannot integrate far into a "
                "tail; give it a _sf method, or use from_survival"
            )
        exact = has_own("_isf") or has_own("_ppf")
        functions = Functions(log_sf, frozen.logpdf, (lower, upper), quantile if exact else None)
        self.__dict__.update(frozen=frozen)
        self._adopt(functions, [], None)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, FromScipy)
            and repr(other) == repr(self)
            and (other.frozen is self.frozen or type(self.frozen.dist).__name__.endswith("_gen"))
        )

    def __hash__(self) -> int:
        return hash(repr(self))

    def __repr__(self) -> str:
        shapes, loc, scale = _arguments(self.frozen)
        arguments = ", ".join([*map(repr, shapes), f"loc={loc!r}", f"scale={scale!r}"])
        return f"from_scipy({self.frozen.dist.name}({arguments}))"


def _is_frozen(thing: Any) -> bool:
    return all(hasattr(thing, name) for name in ("dist", "args", "kwds", "logsf"))


def _is_scipys(frozen: Any) -> bool:
    return type(frozen.dist).__module__.startswith("scipy.")


def _arguments(frozen: Any) -> tuple[list[Any], Any, Any]:
    names = (frozen.dist.shapes or "").replace(",", " ").split()
    given = {**dict(zip([*names, "loc", "scale"], frozen.args, strict=False)), **frozen.kwds}
    given = {name: np.asarray(value).tolist() for name, value in given.items()}
    return [given[name] for name in names], given.get("loc", 0), given.get("scale", 1)


def from_scipy(frozen: ScipyDistribution) -> Law:
    """A frozen SciPy distribution as one of ours: the same family where we have it, else a wrapper.

    A discrete distribution with no family of ours becomes a ``Discrete``, cut where its tail is
    1e-16.

    >>> from scipy import stats
    >>> op.from_scipy(stats.genpareto(0.6, loc=1, scale=2))
    GeneralizedPareto(shape=0.6, scale=2.0, loc=1.0)
    """
    return _converted(frozen)


def _converted(frozen: Any) -> Law:
    if hasattr(frozen, "freeze") and not frozen.shapes:
        frozen = frozen.freeze()
    if not _is_frozen(frozen):
        raise ValueError(
            "from_scipy takes a frozen distribution such as scipy.stats.lognorm(2), got "
            f"{frozen!r:.80}"
        )
    name, (shapes, loc, scale) = frozen.dist.name, _arguments(frozen)
    lower, upper = frozen.support()
    if np.ndim(lower) or not lower <= upper:
        raise ValueError(
            f"from_scipy: {name} needs one valid value for each parameter, got {shapes}"
        )
    if _is_scipys(frozen) and name == "levy_stable" and frozen.dist.parameterization == "S1":
        return Stable(shapes[0], shapes[1], scale, loc=loc)
    if (ours := _our_family(frozen, loc)) is not None:
        return ours
    return _tabulated(frozen) if hasattr(frozen, "pmf") else FromScipy(frozen)


def _tabulated(frozen: Any) -> Discrete:
    if hasattr(frozen.dist, "xk"):
        return Discrete(frozen.dist.xk + _arguments(frozen)[1], frozen.dist.pk)
    lower, upper = frozen.support()
    middle = frozen.median()
    for reach in (100, 10_000, _MOST_POINTS // 2):
        values = np.arange(max(lower, middle - reach), min(upper, middle + reach) + 1)
        masses = frozen.pmf(values)
        ends = masses[0] * (values[0] > lower) + masses[-1] * (values[-1] < upper)
        if ends * reach < 1e-16:
            return Discrete(values[masses > 0], masses[masses > 0])
    raise ValueError(
        f"from_scipy: {frozen.dist.name} spreads over more than {_MOST_POINTS:,} points; "
        "build a Discrete from the part that you need"
    )


def as_law(name: str, thing: Any) -> Law:
    """Our distribution, or SciPy's converted; ``name`` says in an error what was wrong."""
    if isinstance(thing, Law):
        return thing
    if _is_frozen(thing) or (hasattr(thing, "freeze") and not thing.shapes):
        return from_scipy(thing)
    raise ValueError(
        f"{name} must be a distribution, such as op.Poisson(10) or op.LogNormal(0, 2), got "
        f"{thing!r:.80}"
    )


def as_severity(name: str, thing: Any) -> Severity:
    law = as_law(name, thing)
    if not isinstance(law, Severity):
        raise ValueError(f"{name} must be a severity, such as op.LogNormal(0, 2), got {law!r:.80}")
    return law


def as_count(name: str, thing: Any) -> Count:
    law = as_law(name, thing)
    if not isinstance(law, Count):
        raise ValueError(
            f"{name} must be a frequency distribution, such as op.Poisson(10), got {law!r:.80}"
        )
    return law
