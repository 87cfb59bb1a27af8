"""What the search for a maximum must know about each severity family.

A family from elsewhere joins by a module of this package that is named in ``_MODULES`` and has a
``FAMILIES`` tuple of its own.
"""

from __future__ import annotations

import importlib
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from .. import checks
from ..laws import families as laws
from .chart import POSITIVE, REAL, Axis, Chart
from .data import LossData
from .optimize import maximize

if TYPE_CHECKING:
    from .fit import Fit

Values: TypeAlias = Mapping[str, float]
NONE: Values = {}

_MODULES = {"Stable": "stable", "FoldedStable": "stable", "LogStable": "stable"}


class Edge(NamedTuple):
    """A law that a family tends to, as the parameters in ``running`` run off together."""

    running: str
    description: str
    law: type[Any]
    fixed: Values = NONE
    #: What to call the limit, if it is no ordinary member of ``law``.
    name: str | None = None


@dataclass(frozen=True)
class Family:
    law: type[Any]
    #: Points to climb from, given the fixed values. They scale with the currency unit.
    starts: Callable[[LossData, Values], Iterable[Values]]
    #: The range of each parameter, where it is not (0, inf). A ``loc`` is any amount by default.
    axes: Mapping[str, Axis] = field(default_factory=dict)
    #: The parameters that are not estimated, unless the user fixes them at other values.
    held: Callable[[LossData], Values] = lambda data: {}
    edges: Callable[[LossData, Values], Iterable[Edge]] = lambda data, fixed: ()
    #: What every loss must exceed, given the fixed values.
    floor: Callable[[Values], float] = lambda fixed: 0.0
    #: A faster form of ``data.log_likelihood(law)``, called as ``likelihood(law, data)``.
    likelihood: Callable[[Any, LossData], float] | None = None
    #: A search of the family's own. It returns ``None`` to leave a case to the general one.
    search: Callable[[Chart, LossData], Fit | None] | None = None

    def chart(self, data: LossData, fixed: Values) -> Chart:
        fixed = {**self.held(data), **fixed}
        axes = {
            name: self.axes.get(name) or (Axis(unit=data.spread) if name == "loc" else POSITIVE)
            for name in self.law._fields
            if name not in fixed
        }
        return Chart(self.law, axes, fixed, self.likelihood)


def family_name(family: Any, names: Iterable[str], kind: str) -> str:
    """The name of a family that is given as a class, or by name in any letter case."""
    given = family.__name__ if isinstance(family, type) else family
    for name in (names := sorted(names)):
        if isinstance(given, str) and given.strip().lower() == name.lower():
            return name
    raise ValueError(
        f"family must be a {kind} class or its name, one of {', '.join(names)}; got {family!r:.80}"
    )


def severity_family(family: Any) -> Family:
    name = family_name(family, SEVERITY_NAMES, "severity")
    if name in _BY_NAME:
        return _BY_NAME[name]
    module = importlib.import_module(f".{_MODULES[name]}", __package__)
    found: Family = next(one for one in module.FAMILIES if one.law.__name__ == name)
    return found


def checked_fixed(law: type[Any], fixed: Any) -> dict[str, float]:
    if fixed is None:
        return {}
    if not isinstance(fixed, Mapping) or not set(fixed) <= set(law._fields):
        raise ValueError(
            f"fixed must map some of {law.__name__}'s parameters ({', '.join(law._fields)}) to "
            f"values, got {fixed!r:.80}"
        )
    return {name: checks.number(f"fixed: {name}", value) for name, value in fixed.items()}


def _middle(data: LossData, fixed: Values) -> float:
    return float(np.median(data.values)) - fixed.get("loc", 0) or data.spread


def _log_spread(data: LossData, fixed: Values) -> float:
    return float(np.log(data.values - fixed.get("loc", 0)).std()) or 1.0


def _power_starts(data: LossData, fixed: Values) -> list[Values]:
    shape, scale = 1.3 / _log_spread(data, fixed), _middle(data, fixed)
    return [{"shape": shape, "scale": scale}, {"shape": shape / 3, "scale": scale}]


def _gamma_start(values: checks.Floats) -> tuple[float, float]:
    relative = values / values.mean()
    shape = 1 / max(float(relative.var()), 1e-12)
    return shape, float(values.mean()) / shape


def _log_gamma_starts(data: LossData, fixed: Values) -> list[Values]:
    shape, scale = _gamma_start(np.log((data.values - fixed["loc"]) / fixed["scale"]))
    return [{"shape": shape, "rate": 1 / scale}]


def _inverse_gaussian_starts(data: LossData, fixed: Values) -> list[Values]:
    mu = float(data.values.mean())
    return [{"mu": mu, "shape": mu / max(float(np.mean(mu / data.values)) - 1, 1e-12)}]


def _burr_starts(data: LossData, fixed: Values) -> list[Values]:
    c, middle = 1.8 / _log_spread(data, fixed), _middle(data, fixed)
    near_edge = {"c": 10 * c, "k": 0.05, "scale": float(np.quantile(data.values, 0.05))}
    return [{"c": c, "k": 1, "scale": middle}, {"c": c / 2, "k": 3, "scale": 3 * middle}, near_edge]


def _pareto_starts(data: LossData, fixed: Values) -> list[Values]:
    shape = fixed.get("shape", 0.5)
    wide = (1 + 2 * abs(shape)) * (data.largest - fixed["loc"])
    return [{"shape": 0.5, "scale": _middle(data, fixed)}, {"shape": 0.1, "scale": wide}]


def _extreme_starts(data: LossData, fixed: Values) -> list[Values]:
    loc = float(np.quantile(data.values, 0.37))
    room = fixed.get("loc", loc) - data.smallest
    wide = (1 + 2 * abs(fixed.get("shape", 0))) * (data.largest - data.smallest + abs(room))
    starts = [
        {"shape": shape, "scale": max(data.spread / 2, 1.5 * shape * room), "loc": loc}
        for shape in (0.1, 0.8)
    ]
    return [*starts, {"shape": 0.0, "scale": wide, "loc": loc}]


def _g_and_h_starts(data: LossData, fixed: Values) -> list[Values]:
    lower, middle, upper = np.quantile(data.values, [0.1, 0.5, 0.9]).tolist()
    g = math.log((upper - middle) / (middle - lower)) / 1.28 if lower < middle < upper else 1.0
    return [{"g": g, "h": h, "scale": data.spread / 1.5, "loc": middle} for h in (0.05, 0.3)]


def _carried(fixed: Values, **names: str) -> Values:
    """The fixed values that a limiting law inherits, under its own names for them."""
    return {new: fixed[old] for new, old in names.items() if old in fixed}


def _to_pareto(running: str, description: str) -> Callable[[LossData, Values], list[Edge]]:
    def edges(data: LossData, fixed: Values) -> list[Edge]:
        inherited = _carried(fixed, shape="shape")
        applies = data.lowest > 0 and not fixed.get("loc")
        return [Edge(running, description, laws.Pareto, inherited)] if applies else []

    return edges


def _lomax_edges(data: LossData, fixed: Values) -> list[Edge]:
    light = Edge("shape scale", "shape and scale grow without bound", laws.Exponential)
    return [light, *_to_pareto("scale", "scale falls to 0")(data, fixed)]


def _burr_edges(data: LossData, fixed: Values) -> list[Edge]:
    corner = {"scale": fixed.get("scale", data.smallest)}
    edges = [Edge("c k", "c grows without bound and k falls to 0", laws.Pareto, corner)]
    if data.lowest > 0:
        shape = {"shape": fixed["c"] * fixed["k"]} if {"c", "k"} <= set(fixed) else {}
        edges.append(Edge("scale", "scale falls to 0", laws.Pareto, shape))
    weibull = _carried(fixed, shape="c")
    return [*edges, Edge("k scale", "k and scale grow without bound", laws.Weibull, weibull)]


def _generalized_pareto_edges(data: LossData, fixed: Values) -> list[Edge]:
    bounded = {"shape": -1.0, "scale": data.largest - fixed["loc"], "loc": fixed["loc"]}
    edges = [Edge("shape scale", "shape falls to -1", laws.GeneralizedPareto, bounded, UNIFORM)]
    if fixed["loc"] == 0 < data.lowest:
        shape = {"shape": 1 / fixed["shape"]} if fixed.get("shape") else {}
        edges.append(Edge("scale", "scale falls to 0", laws.Pareto, shape))
    return edges


def _extreme_edges(data: LossData, fixed: Values) -> list[Edge]:
    widths, gap = data.largest - data.groups[0], float(np.mean(data.largest - data.values))

    def likelihood(point: checks.Floats) -> float:  # at a shape of -1, by log(scale / gap)
        with np.errstate(all="ignore"):
            recorded = np.log(-np.expm1(-widths / (gap * np.exp(point[0]))))
            return float(
                -data.values.size * (point[0] + np.exp(-point[0])) - data.groups[1] @ recorded
            )

    edges = []
    if gap and widths[-1]:
        scale = gap * math.exp(maximize(likelihood, np.zeros(1)).point[0])
        ending = {"shape": -1.0, "scale": scale, "loc": data.largest - scale + 1e-10 * gap}
        name = "a reversed exponential law, which ends at the largest loss"
        law = laws.GeneralizedExtremeValue
        edges.append(Edge("shape scale loc", "shape falls to -1", law, ending, name))
    if data.lowest > -math.inf:
        shape = _carried(fixed, shape="shape")
        description = "all of the law moves below the threshold"
        edges.insert(0, Edge("scale loc", description, laws.GeneralizedPareto, shape))
    return edges


def _gumbel_edges(data: LossData, fixed: Values) -> list[Edge]:
    edge = Edge("loc", "loc falls without bound", laws.Exponential, _carried(fixed, scale="scale"))
    return [edge] if data.lowest > -math.inf else []


def _shapeless(law: type[Any], name: str) -> Callable[[LossData, Values], list[Edge]]:
    def edges(data: LossData, fixed: Values) -> list[Edge]:
        edge = Edge("shape", "shape falls to 0", law, {**fixed, "shape": 1e-10}, name)
        return [edge] if data.lowest > severity_family(law).floor(fixed) else []

    return edges


def _inverse_gaussian_edges(data: LossData, fixed: Values) -> list[Edge]:
    name = "the law whose density is proportional to x^-1.5 exp(-x / scale)"
    pinned = {"shape": 1e-9 * data.lowest}
    edge = Edge("mu shape", "mu and shape fall to 0", laws.InverseGaussian, pinned, name)
    return [edge] if data.lowest > 0 else []


def _g_and_h_edges(data: LossData, fixed: Values) -> list[Edge]:
    name = "the shifted lognormal law that has h = 0"
    return [Edge("h", "h falls to 0", laws.GandH, {**fixed, "h": 0.0}, name)]


def _anywhere(fixed: Values) -> float:
    return -math.inf


def _from(name: str) -> Callable[[Values], float]:
    """The floor of a law whose support includes its lower end."""
    return lambda fixed: math.nextafter(fixed.get(name, 0.0), -math.inf)


UNIFORM = "the uniform law that ends at the largest loss"
_BOUNDED = {"shape": Axis(-1)}  # below -1 the likelihood is unbounded

FAMILIES = (
    Family(laws.Exponential, lambda data, fixed: [{"scale": data.spread}], floor=_from("loc")),
    Family(
        laws.Gamma,
        lambda data, fixed: [dict(zip(("shape", "scale"), _gamma_start(data.values), strict=True))],
        edges=_shapeless(
            laws.Gamma, "the law whose density is proportional to exp(-x / scale) / x"
        ),
    ),
    Family(
        laws.LogNormal,
        lambda data, fixed: [
            {"mu": math.log(_middle(data, fixed)), "sigma": _log_spread(data, fixed)}
        ],
        axes={"mu": REAL},
        edges=_to_pareto("mu sigma", "mu falls and sigma grows without bound"),
    ),
    Family(laws.InverseGaussian, _inverse_gaussian_starts, edges=_inverse_gaussian_edges),
    Family(
        laws.Weibull,
        _power_starts,
        held=lambda data: {"loc": 0.0},
        edges=_to_pareto("shape scale", "shape and scale fall to 0"),
        floor=lambda fixed: fixed["loc"],
    ),
    Family(
        laws.LogWeibull,
        lambda data, fixed: _power_starts(LossData(np.log(data.values), 0.0), fixed),
        floor=lambda fixed: 1.0,
    ),
    Family(laws.LogLogistic, _power_starts, edges=_to_pareto("scale", "scale falls to 0")),
    Family(laws.Burr, _burr_starts, edges=_burr_edges),
    Family(
        laws.LogGamma,
        _log_gamma_starts,
        held=lambda data: {"scale": 1.0, "loc": 0.0},
        edges=_shapeless(laws.LogGamma, "the log-gamma law of shape 0"),
        floor=lambda fixed: fixed["loc"] + fixed["scale"],
    ),
    Family(
        laws.Pareto,
        lambda data, fixed: [{"shape": 2.0}],
        held=lambda data: {"scale": data.lowest if data.lowest > 0 else data.smallest},
        floor=lambda fixed: max(_from("scale")(fixed), 0.0),
    ),
    Family(
        laws.Lomax,
        lambda data, fixed: [
            {"shape": shape, "scale": shape * _middle(data, fixed)} for shape in (1, 5)
        ],
        edges=_lomax_edges,
        floor=_from("loc"),
    ),
    Family(
        laws.GeneralizedPareto,
        _pareto_starts,
        axes=_BOUNDED,
        held=lambda data: {"loc": max(data.lowest, 0.0)},
        edges=_generalized_pareto_edges,
        floor=_from("loc"),
    ),
    Family(
        laws.GeneralizedExtremeValue,
        _extreme_starts,
        axes=_BOUNDED,
        edges=_extreme_edges,
        floor=_anywhere,
    ),
    Family(laws.Frechet, _power_starts, edges=_to_pareto("scale", "scale falls to 0")),
    Family(laws.Gumbel, _extreme_starts, edges=_gumbel_edges, floor=_anywhere),
    Family(laws.GandH, _g_and_h_starts, axes={"g": REAL}, edges=_g_and_h_edges, floor=_anywhere),
)
_BY_NAME = {family.law.__name__: family for family in FAMILIES}
SEVERITY_NAMES = (*_BY_NAME, *_MODULES)
