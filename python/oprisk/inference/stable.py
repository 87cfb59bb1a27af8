"""Maximum likelihood for the stable distributions.

The search runs in Nolan's S0 form, whose location stays with the bulk as alpha crosses 1, and
it reaches the boundaries alpha = 2 and beta = ±1, where the maximum for losses often lies.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import replace
from functools import partial
from operator import itemgetter
from typing import Any

import numpy as np

from ..checks import Floats
from ..laws.families import GeneralizedPareto, Pareto
from ..laws.stable import FoldedStable, LogStable, Stable
from .data import LossData
from .fit import Fit, brief, fit_at, fit_at_boundary, with_problem
from .likelihood import maximum_likelihood
from .optimize import maximize, sharpened
from .parametrisation import REAL, Axis, Parametrisation
from .search import Family, Values
from .search_rules import SEARCH_RULES

_SHAPE_AXES = {"alpha": Axis(0.01, 2), "beta": Axis(-1, 1)}
_BOX = {"alpha": (0.02, 2.0), "beta": (-1.0, 1.0)}
_BOUNDARIES = (("alpha", 2.0), ("beta", 1.0), ("beta", -1.0))
_MOST_STEPS = 80
_MOST_CALLS = 300


def _from_centre(law: Any, *, alpha: float, beta: float, scale: float, loc: float) -> Any:
    """The distribution whose location in the S0 form is ``loc``."""
    lean = 2 / math.pi * math.log(scale) if alpha == 1 else -1 / math.tan(math.pi / 2 * (alpha - 1))
    return law(alpha, beta, scale, loc=loc - beta * scale * lean)


def _starts(law: Any, data: LossData, fixed: Values) -> list[Values]:
    """A coarse grid, with the bulk both among the losses and at their lower end."""
    values = np.log(data.values) if law is LogStable else data.values
    low, middle, high = np.quantile(values, [0.25, 0.5, 0.75]).tolist()
    if law is FoldedStable:
        return [
            {"alpha": alpha, "scale": (middle or data.spread) * share}
            for alpha, share in itertools.product((0.5, 1.1, 1.7), (0.3, 1))
        ]
    scale = (high - low) / 2 or float(np.ptp(values)) or 1.0
    shapes = [(0.6, 0.8), (1.2, 0.8), (1.2, -0.5), (1.7, 0.3)]
    places = [(scale, middle), (scale / 2, low), (1.5 * scale, float(values.min()))]
    return [
        {"alpha": alpha, "beta": beta, "scale": width, "loc": centre}
        for (alpha, beta), (width, centre) in itertools.product(shapes, places)
    ]


def _hidden_start(law: Any, data: LossData) -> Values:
    """Truncated losses often fit best as the shoulder of a bulk that lies below the threshold."""
    values = np.log(data.values) if law is LogStable else data.values
    scale = float(np.median(values) - values.min()) * 1.5 or float(np.ptp(values))
    return {"alpha": 1.5, "beta": -0.7, "scale": scale, "loc": float(values.min()) - 1.5 * scale}


def _search(parametrisation: Parametrisation, data: LossData) -> Fit | None:
    if not parametrisation.axes:
        return None
    starts = _starts(parametrisation.build, data.pooled, parametrisation.fixed)
    inner = parametrisation
    if "loc" in parametrisation.axes:
        axes = {**parametrisation.axes, "loc": Axis(unit=starts[0]["scale"])}
        inner = Parametrisation(
            partial(_from_centre, parametrisation.build), axes, parametrisation.fixed
        )
    starts.sort(key=lambda start: -inner.log_likelihood(data, inner.point(start)))
    starts = starts[:2]
    if {"beta", "scale", "loc"} <= parametrisation.axes.keys() and data.lowest > -math.inf:
        starts.append(_hidden_start(parametrisation.build, data.pooled))
    ends = [_score(inner, data, start) for start in starts]
    height, values = max(ends, key=itemgetter(0))
    if height == -math.inf:
        return None
    if values.get("alpha") == 2 and "beta" in values:  # beta is idle there, but not just inside
        ends += [_score(inner, data, {**values, "alpha": 1.95, "beta": beta}) for beta in (-1, 1)]
        values = max(ends, key=itemgetter(0))[1]

    held = {name: values[name] for name, end in _BOUNDARIES if values.get(name) == end}
    boundary = " and ".join(f"{name} goes to {end:g}" for name, end in held.items())
    if held.get("alpha") == 2 and "beta" in values:  # the normal distribution has no skewness
        held["beta"], boundary = 0.0, "alpha goes to 2"
    fit = _polish(parametrisation.holding(**held), inner.holding(**held), data, values)
    limit = _power_limit(parametrisation, data)
    if limit is not None and limit.log_likelihood > fit.log_likelihood - 1e-6:
        return fit_at_boundary(
            parametrisation, data, limit, "all of the distribution moves below the threshold"
        )
    if held and fit.converged:
        return fit_at_boundary(parametrisation, data, fit, boundary)
    return with_problem(fit, parametrisation=parametrisation)


def _score(parametrisation: Parametrisation, data: LossData, start: Values) -> tuple[float, Values]:
    """Maximise by the damped outer product of the losses' scores (Berndt et al. 1974).

    A step builds five distributions where Newton's builds 21, and it can come to rest on a
    boundary.
    """
    from scipy.optimize import lsq_linear

    box = replace(
        parametrisation,
        axes={**parametrisation.axes, **dict.fromkeys(parametrisation.axes.keys() & _BOX, REAL)},
    )
    low, high = np.array([_BOX.get(name, (-math.inf, math.inf)) for name in box.axes]).T

    pooled = data.pooled
    roots = np.sqrt(np.concatenate([np.full(one.values.size, one.weight) for one in data.samples]))

    def terms(point: Floats) -> Floats:
        law = box.law(point)
        recorded = law.logsf(pooled.threshold)
        if data.ceiling < math.inf:
            recorded = recorded + np.log(-np.expm1(law.logsf(data.ceiling) - recorded))
        return np.asarray(roots * (law.logpdf(pooled.values) - recorded))

    point, damping = box.point(start), 1.0
    height = box.log_likelihood(data, point)
    for _ in range(_MOST_STEPS if height > -math.inf else 0):
        here, nudges = terms(point), np.where(point > high - 1e-6, -1e-6, 1e-6)
        scores = np.transpose([terms(point + nudge) - here for nudge in np.diag(nudges)]) / nudges
        if not np.isfinite(scores).all():
            break
        rise = 0.0
        while rise <= 0 and damping < 1e9:
            design = np.vstack([scores, math.sqrt(damping) * np.eye(point.size)])
            target = np.append(roots, np.zeros(point.size))
            step = lsq_linear(design, target, (low - point, high - point), method="bvls")
            trial = np.choose(step.active_mask.astype(int) + 1, [low, point + step.x, high])
            rise = box.log_likelihood(data, trial) - height
            # The quadratic model promises half the sum of the scores along the step.
            damping *= (
                0.2 if rise > (roots * (scores @ step.x)).sum() / 4 else 3 if rise > 0 else 10
            )
        if rise > 0:
            point, height = trial, height + rise
        if rise < 1e-5:
            break
    return height, box.values(point)


def _polish(
    parametrisation: Parametrisation, inner: Parametrisation, data: LossData, start: Values
) -> Fit:
    """Newton's method from near the top, with its result restated in the S1 form."""
    calls = itertools.count()

    def function(point: Floats) -> float:  # a ridge with no top would take minutes to follow
        return inner.log_likelihood(data, point) if next(calls) < _MOST_CALLS else -math.inf

    def outer(point: Floats) -> Floats:
        return parametrisation.point(inner.law(point).parameters)

    peak = sharpened(function, maximize(function, inner.point(start)))
    if peak.covariance is not None:
        steps = 1e-7 * np.eye(peak.point.size)
        change = np.array([outer(peak.point + step) - outer(peak.point - step) for step in steps])
        change = change.reshape(steps.shape) / 2e-7
        return fit_at(parametrisation, data, outer(peak.point), change.T @ peak.covariance @ change)
    law = inner.law(peak.point)
    note = (
        f"{type(law).__name__}: no maximum was found. The likelihood was flat or still rising, at "
        f"{peak.value:.4f}, at {brief(law)}, which is returned but is not an estimate; fix a "
        "parameter, or try another family"
    )
    return replace(
        fit_at(inner, data, peak.point, None), family=parametrisation.family, notes=(note,)
    )


def _power_limit(parametrisation: Parametrisation, data: LossData) -> Fit | None:
    """The fit of the power tail that is left when the bulk of the distribution is unobserved."""
    law, fixed = parametrisation.build, parametrisation.fixed
    if fixed.keys() & {"scale", "loc"} or data.ceiling < math.inf:
        return None
    if data.lowest < 0 or (data.lowest == 0 and law is not Stable):
        return None
    alpha = fixed.get("alpha")
    light = alpha == 2 or fixed.get("beta") == -1
    family = SEARCH_RULES[GeneralizedPareto if law is Stable else Pareto]
    if law is LogStable:  # a light tail of log X becomes exponential
        possible = light or alpha is None or "beta" not in fixed
        return (
            maximum_likelihood(family, family.parametrisation(data, {}), data) if possible else None
        )
    shape = {} if alpha is None else {"shape": 1 / alpha if law is Stable else alpha}
    limit = maximum_likelihood(family, family.parametrisation(data, shape), data)
    return limit if not light and limit.distribution._core.tail_index() <= 2 else None


FAMILIES = (
    Family(
        Stable,
        partial(_starts, Stable),
        axes=_SHAPE_AXES,
        floor=lambda fixed: -math.inf,
        search=_search,
    ),
    Family(
        FoldedStable,
        partial(_starts, FoldedStable),
        axes=_SHAPE_AXES,
        floor=lambda fixed: math.nextafter(0, -1),
        search=_search,
    ),
    Family(
        LogStable, partial(_starts, LogStable), axes={**_SHAPE_AXES, "loc": REAL}, search=_search
    ),
)
