"""Starting values, ranges and limits for the families that need more than their record."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import checks
from ..laws import families as laws
from .data import LossData
from .optimize import maximize
from .parametrisation import REAL, Axis
from .search import Boundary, Family, Values, inherited, median_excess


def _log_spread(data: LossData, fixed: Values) -> float:
    return float(np.log(data.values - fixed.get("loc", 0)).std()) or 1.0


def _power_starts(data: LossData, fixed: Values) -> list[Values]:
    shape, scale = 1.3 / _log_spread(data, fixed), median_excess(data, fixed)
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
    c, middle = 1.8 / _log_spread(data, fixed), median_excess(data, fixed)
    near_edge = {"c": 10 * c, "k": 0.05, "scale": float(np.quantile(data.values, 0.05))}
    return [{"c": c, "k": 1, "scale": middle}, {"c": c / 2, "k": 3, "scale": 3 * middle}, near_edge]


def _pareto_starts(data: LossData, fixed: Values) -> list[Values]:
    shape = fixed.get("shape", 0.5)
    wide = (1 + 2 * abs(shape)) * (data.largest - fixed["loc"])
    return [{"shape": 0.5, "scale": median_excess(data, fixed)}, {"shape": 0.1, "scale": wide}]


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


def _burr_boundaries(data: LossData, fixed: Values) -> list[Boundary]:
    corner = {"scale": fixed.get("scale", data.smallest)}
    boundaries = [Boundary("c k", "c grows without bound and k falls to 0", laws.Pareto, corner)]
    if data.lowest > 0:
        shape = {"shape": fixed["c"] * fixed["k"]} if {"c", "k"} <= set(fixed) else {}
        boundaries.append(Boundary("scale", "scale falls to 0", laws.Pareto, shape))
    return boundaries


def _generalized_pareto_boundaries(data: LossData, fixed: Values) -> list[Boundary]:
    bounded = {"shape": -1.0, "scale": data.largest - fixed["loc"], "loc": fixed["loc"]}
    boundaries = [
        Boundary("shape scale", "shape falls to -1", laws.GeneralizedPareto, bounded, UNIFORM)
    ]
    if fixed["loc"] == 0 < data.lowest:
        shape = {"shape": 1 / fixed["shape"]} if fixed.get("shape") else {}
        boundaries.append(Boundary("scale", "scale falls to 0", laws.Pareto, shape))
    return boundaries


def _extreme_boundaries(data: LossData, fixed: Values) -> list[Boundary]:
    widths, gap = data.largest - data.groups[0], float(np.mean(data.largest - data.values))

    def likelihood(point: checks.Floats) -> float:  # at a shape of -1, by log(scale / gap)
        with np.errstate(all="ignore"):
            recorded = np.log(-np.expm1(-widths / (gap * np.exp(point[0]))))
            return float(
                -data.values.size * (point[0] + np.exp(-point[0])) - data.groups[1] @ recorded
            )

    boundaries = []
    if gap and widths[-1]:
        scale = gap * math.exp(maximize(likelihood, np.zeros(1)).point[0])
        ending = {"shape": -1.0, "scale": scale, "loc": data.largest - scale + 1e-10 * gap}
        name = "a reversed exponential distribution, which ends at the largest loss"
        law = laws.GeneralizedExtremeValue
        boundaries.append(Boundary("shape scale loc", "shape falls to -1", law, ending, name))
    if data.lowest > -math.inf:
        shape = inherited(fixed, shape="shape")
        description = "all of the distribution moves below the threshold"
        boundaries.insert(0, Boundary("scale loc", description, laws.GeneralizedPareto, shape))
    return boundaries


def _gumbel_boundaries(data: LossData, fixed: Values) -> list[Boundary]:
    boundary = Boundary(
        "loc", "loc falls without bound", laws.Exponential, inherited(fixed, scale="scale")
    )
    return [boundary] if data.lowest > -math.inf else []


def _shapeless(law: type[Any], name: str) -> Callable[[LossData, Values], list[Boundary]]:
    def boundaries(data: LossData, fixed: Values) -> list[Boundary]:
        boundary = Boundary("shape", "shape falls to 0", law, {**fixed, "shape": 1e-10}, name)
        return [boundary] if data.lowest > SEARCH_RULES[law].floor(fixed) else []

    return boundaries


def _inverse_gaussian_boundaries(data: LossData, fixed: Values) -> list[Boundary]:
    name = "the distribution whose density is proportional to x^-1.5 exp(-x / scale)"
    pinned = {"shape": 1e-9 * data.lowest}
    boundary = Boundary("mu shape", "mu and shape fall to 0", laws.InverseGaussian, pinned, name)
    return [boundary] if data.lowest > 0 else []


def _g_and_h_boundaries(data: LossData, fixed: Values) -> list[Boundary]:
    name = "the shifted lognormal distribution that has h = 0"
    return [Boundary("h", "h falls to 0", laws.GandH, {**fixed, "h": 0.0}, name)]


def _anywhere(fixed: Values) -> float:
    return -math.inf


def _from(name: str) -> Callable[[Values], float]:
    """The floor of a distribution whose support includes its lower end."""
    return lambda fixed: math.nextafter(fixed.get(name, 0.0), -math.inf)


UNIFORM = "the uniform distribution that ends at the largest loss"
_BOUNDED = {"shape": Axis(-1)}  # below -1 the likelihood is unbounded

_FAMILIES = (
    Family(laws.Exponential, lambda data, fixed: [{"scale": data.spread}], floor=_from("loc")),
    Family(
        laws.Gamma,
        lambda data, fixed: [dict(zip(("shape", "scale"), _gamma_start(data.values), strict=True))],
        own_boundaries=_shapeless(
            laws.Gamma, "the distribution whose density is proportional to exp(-x / scale) / x"
        ),
    ),
    Family(
        laws.LogNormal,
        lambda data, fixed: [
            {"mu": math.log(median_excess(data, fixed)), "sigma": _log_spread(data, fixed)}
        ],
        axes={"mu": REAL},
    ),
    Family(
        laws.InverseGaussian, _inverse_gaussian_starts, own_boundaries=_inverse_gaussian_boundaries
    ),
    Family(
        laws.Weibull,
        _power_starts,
        held=lambda data: {"loc": 0.0},
        floor=lambda fixed: fixed["loc"],
    ),
    Family(
        laws.LogWeibull,
        lambda data, fixed: _power_starts(LossData(np.log(data.values), 0.0), fixed),
        floor=lambda fixed: 1.0,
    ),
    Family(laws.LogLogistic, _power_starts),
    Family(laws.Burr, _burr_starts, own_boundaries=_burr_boundaries),
    Family(
        laws.LogGamma,
        _log_gamma_starts,
        held=lambda data: {"scale": 1.0, "loc": 0.0},
        own_boundaries=_shapeless(laws.LogGamma, "the log-gamma distribution of shape 0"),
        floor=lambda fixed: fixed["loc"] + fixed["scale"],
    ),
    Family(
        laws.Pareto,
        held=lambda data: {"scale": data.lowest if data.lowest > 0 else data.smallest},
        floor=lambda fixed: max(_from("scale")(fixed), 0.0),
    ),
    Family(laws.Lomax, floor=_from("loc")),
    Family(
        laws.GeneralizedPareto,
        _pareto_starts,
        axes=_BOUNDED,
        held=lambda data: {"loc": max(data.lowest, 0.0)},
        own_boundaries=_generalized_pareto_boundaries,
        floor=_from("loc"),
    ),
    Family(
        laws.GeneralizedExtremeValue,
        _extreme_starts,
        axes=_BOUNDED,
        own_boundaries=_extreme_boundaries,
        floor=_anywhere,
    ),
    Family(laws.Frechet, _power_starts),
    Family(laws.Gumbel, _extreme_starts, own_boundaries=_gumbel_boundaries, floor=_anywhere),
    Family(
        laws.GandH,
        _g_and_h_starts,
        axes={"g": REAL},
        own_boundaries=_g_and_h_boundaries,
        floor=_anywhere,
    ),
)
SEARCH_RULES = {family.law: family for family in _FAMILIES}
