"""Severity estimates that match moments."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ..checks import Floats
from ..laws.families import GeneralizedPareto
from ..laws.severity import Severity
from .data import LossData, above
from .fit import Fit, brief, fit_at, with_note
from .likelihood import maximum_likelihood
from .parametrisation import Parametrisation
from .search import Family


def match_moments(family: Family, parametrisation: Parametrisation, data: LossData) -> Fit:
    """The generalised method of moments under truncation (Roncalli 2020, equation 5.11).

    With m the distribution's mean above a loss's threshold, the first condition is that x - m
    averages to zero, and the k-th that (x - m)^k averages to the distribution's central moment
    there. There are as many conditions as free parameters. The covariance is the sandwich estimate.
    """
    from scipy.optimize import least_squares

    count, name = len(parametrisation.axes), family.law.__name__
    levels = data.groups[0]
    group = np.searchsorted(levels, np.broadcast_to(data.threshold, data.values.shape))
    unit = float(np.std(data.values / data.spread)) * data.spread or data.spread

    def conditions(point: Floats) -> Floats:
        law = parametrisation.law(point) / unit
        moments = np.array([_moments(above(law, level / unit), count) for level in levels])[group]
        gaps = data.values / unit - moments[:, 0]
        return np.array([gaps, *(gaps ** (k + 1) - moments[:, k] for k in range(1, count))])

    def misses(point: Floats) -> Floats:
        with np.errstate(all="ignore"), contextlib.suppress(ValueError, OverflowError):
            means: Floats = np.arcsinh(conditions(point).mean(axis=1))
            if np.isfinite(means).all():
                return means
        return np.full(count, 1e3)

    best = None
    for start in _starts(family, parametrisation, data):
        if misses(start)[0] < 1e3:
            found = least_squares(misses, start, xtol=1e-14, ftol=1e-14, gtol=1e-14, max_nfev=200)
            best = found if best is None or found.cost < best.cost else best
            if best.cost < 1e-18:
                break
    if best is None:
        raise ValueError(
            f"no {name} distribution with {count} finite moments was found near these losses; use "
            "method='likelihood'"
        )
    if best.cost > 1e-18:
        fit = fit_at(parametrisation, data, best.x, None, "moments")
        return with_note(
            fit,
            f"{name}: no distribution of the family has the moments of these losses. The nearest, "
            f"{brief(fit.distribution)}, is returned but is not an estimate; use "
            "method='likelihood'",
        )
    influence = np.linalg.pinv(jacobian(misses, best.x)) @ conditions(best.x)
    fit = fit_at(
        parametrisation, data, best.x, influence @ influence.T / data.values.size**2, "moments"
    )
    if fit.distribution._core.tail_index() > 2 * count:
        return fit
    return with_note(
        fit,
        f"{name}: the fitted distribution has no moment of order {2 * count}, so the estimate by "
        "moments is erratic, tends to understate the tail, and has standard errors that are too "
        "small; use method='likelihood'",
    )


def match_weighted_moments(family: Family, parametrisation: Parametrisation, data: LossData) -> Fit:
    """Hosking and Wallis's (1987) estimate, from the unbiased form of the weighted moments."""
    if (
        family.law is not GeneralizedPareto
        or len(parametrisation.axes) < 2
        or data.groups[0].size > 1
    ):
        raise ValueError(
            "probability-weighted moments fit only a GeneralizedPareto, with shape and scale free "
            "and one threshold; use method='likelihood'"
        )
    if parametrisation.fixed["loc"] < data.lowest:
        raise ValueError("probability-weighted moments need loc to be at least the threshold")
    excess = np.sort(data.values) - parametrisation.fixed["loc"]
    mean = float(excess.mean())
    weighted = float(np.mean(excess * np.linspace(1, 0, excess.size))) / mean
    xi, scale = 2 - 1 / (1 - 2 * weighted), 2 * weighted / (1 - 2 * weighted)
    if not (xi > -1 and scale > 0):
        raise ValueError(
            f"probability-weighted moments give a shape of {xi:.4g}, outside their range of -1 to "
            "1; use method='likelihood'"
        )
    point = parametrisation.point({"shape": xi, "scale": scale * mean})
    cross = -(2 - xi) * (2 - 6 * xi + 7 * xi**2 - 2 * xi**3) / (1 + xi)
    terms = [
        [(1 - xi) * (2 - xi) ** 2 * (1 - xi + 2 * xi**2) / (1 + xi) ** 2, cross],
        [cross, 7 - 18 * xi + 11 * xi**2 - 2 * xi**3],
    ]
    method = "probability_weighted_moments"
    if xi < 0.5:
        covariance = np.array(terms) / ((1 - 2 * xi) * (3 - 2 * xi) * excess.size)
        fit = fit_at(parametrisation, data, point, covariance, method)
        if fit.distribution.support()[1] >= data.largest:
            return fit
        return with_note(
            fit,
            "GeneralizedPareto: the fitted distribution ends at "
            f"{fit.distribution.support()[1]:.6g}, below the largest loss; use method='likelihood'",
        )
    fit = fit_at(parametrisation, data, point, np.eye(2), method)
    return with_note(
        replace(fit, standard_errors=dict.fromkeys(parametrisation.axes, np.inf)),
        f"GeneralizedPareto: at a shape of {xi:.3g}, probability-weighted moments have no finite "
        "variance and tend to understate the tail; use method='likelihood'",
    )


def jacobian(function: Callable[[Floats], Floats], point: Floats, step: float = 1e-6) -> Floats:
    """Central differences, with a column for each coordinate."""
    moves = np.eye(point.size) * step
    return np.array([function(point + move) - function(point - move) for move in moves]).T / (
        2 * step
    )


def _moments(law: Severity, count: int) -> list[float]:
    """The mean, and then the central moments up to this order."""
    mean = law.mean()
    moments = [mean, law.var()] if count > 1 else [mean]
    if count > 2:
        moments.append(law.moment(3) - 3 * mean * moments[1] - mean**3)
    if count > 3:
        moments.append(law.moment(4) - 4 * mean * moments[2] - 6 * mean**2 * moments[1] - mean**4)
    return moments


def _starts(family: Family, parametrisation: Parametrisation, data: LossData) -> Iterator[Floats]:
    """Likelihood estimates for the losses drawn ever closer together, so that moments exist."""
    base = max(family.floor(parametrisation.fixed), data.lowest)
    base = base if base > -np.inf else data.smallest
    middle = float(np.median(data.values)) - base or data.spread
    for power in (1, 0.5, 0.25, 0.1):
        values = base + middle * ((data.values - base) / middle) ** power
        with contextlib.suppress(ValueError):
            fit = maximum_likelihood(family, parametrisation, LossData(values, data.lowest))
            if fit.converged:
                yield parametrisation.point(fit.estimates)
    for start in family.starts(data, parametrisation.fixed):
        yield parametrisation.point(start)
    with contextlib.suppress(ValueError):  # 5 is beyond the range of a stable distribution's shapes
        yield parametrisation.point(
            dict.fromkeys(parametrisation.axes, 5.0)
            | ({"scale": middle} if "scale" in parametrisation.axes else {})
        )
