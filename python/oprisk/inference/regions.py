"""The distributions that a fit's data do not rule out, as regions with round coordinates."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np

from ..checks import Floats
from ..laws.counts import NegativeBinomial, Poisson
from ..laws.families import LogLogistic, LogNormal, Pareto, Weibull
from .fit import Fit, estimate_and_covariance, final_fit, problem_of
from .optimize import differences
from .severity import fit_losses

#: A boundary whose deviance is below this bends the region enough to need coordinates of its own.
_NEAR_BOUNDARY = 40
#: For gradients, in standard errors.
_STEP = 0.005


@dataclass(frozen=True)
class Region:
    """Distributions by coordinates in standard errors, with the estimate at the origin."""

    size: int
    law: Callable[[Floats], Any]
    #: Twice the fall in log-likelihood from the maximum.
    deviance: Callable[[Floats], float]
    #: The least value of the first coordinate.
    least: float = -math.inf


def normal_region(fit: Fit) -> Region:
    """The region by the normal approximation; without a maximum, that of the limit."""
    if problem_of(fit).parts:
        return _joined(fit, [normal_region(part) for part in problem_of(fit).parts])
    fit = final_fit(fit)
    if not fit.estimates:
        return Region(0, lambda point: fit.distribution, lambda point: 0.0)
    if not all(map(math.isfinite, fit.standard_errors.values())):
        raise ValueError("the fit's standard errors are infinite; use method='bootstrap'")
    centre, covariance = estimate_and_covariance(fit)
    variances, turn = np.linalg.eigh(covariance)
    basis = turn * np.sqrt(np.abs(variances))
    return Region(
        centre.size,
        lambda point: problem_of(fit).parametrisation.law(centre + basis @ point),
        lambda point: float(point @ point),
    )


def likelihood_regions(fit: Fit) -> list[Region]:
    """Regions that together cover the family, including a limiting distribution at its boundary."""
    problem = problem_of(fit)
    if problem.parts:
        return [_joined(fit, [likelihood_regions(part)[0] for part in problem.parts])]
    if fit.method != "likelihood":
        return [normal_region(fit)]
    if fit.family is NegativeBinomial and not problem.parametrisation.fixed and problem.data.rate:
        return [_overdispersed(fit)]
    if fit.family is Poisson and not fit.converged:  # no loss: the deviance is 2 rate years
        years = float(problem.data.years.sum())
        return [
            Region(
                1, lambda point: Poisson(max(point[0], 0) / years), lambda point: 2 * point[0], 0
            )
        ]
    if (
        problem.native
        and fit.family in (LogNormal, Weibull, LogLogistic)
        and problem.data.lowest > 0
    ):
        pareto = fit_losses(Pareto, problem.data)
        if 2 * (fit.log_likelihood - pareto.log_likelihood) < _NEAR_BOUNDARY:
            edge = _with_likelihood(normal_region(pareto), fit)
            return [_beside_pareto(fit, pareto.distribution.shape), edge]
    if fit.family.__name__ == "GeneralizedPareto" and fit.limit and not fit.limit.estimates:
        return [_beside_uniform(fit)]
    region = normal_region(fit)
    return [_with_likelihood(region, fit) if region.size else region]


def extremes_within(
    value: Callable[[Floats], float], regions: Sequence[Region], radius: float
) -> list[float]:
    """The least and greatest of a positive function where the regions' deviances sum to radius^2.

    Its argument is the regions' points, end to end. The list is empty if no point is so likely.
    """
    from scipy.optimize import minimize

    ends = np.cumsum([0, *(region.size for region in regions)])
    least = np.full(ends[-1], -math.inf)
    for region, first in zip(regions, ends, strict=False):
        least[first : first + min(region.size, 1)] = region.least
    deviances = [cache(partial(_or_infinity, one.deviance)) for one in regions]

    def slack(point: Floats) -> float:
        parts = zip(deviances, ends, ends[1:], strict=False)
        total = sum(deviance(tuple(point[a:b])) for deviance, a, b in parts)
        return max(radius**2 - float(total), -1e4)

    @cache
    def logarithm(point: tuple[float, ...]) -> float:
        return math.log(min(max(_or_infinity(value, point), 1e-300), 1e300))

    def height(point: Floats) -> float:
        return logarithm(tuple(point))

    def gradient(function: Callable[[Floats], float], point: Floats) -> Floats:
        pairs = (
            (point + move, np.maximum(point - move, least)) for move in _STEP * np.eye(point.size)
        )
        return np.array([(function(a) - function(b)) / np.sum(a - b) for a, b in pairs])

    def drawn_in(point: Floats, tolerance: float) -> Floats:
        """The point, or one between it and the origin that is inside."""
        for _ in range(60):
            if (room := slack(point)) > -tolerance:
                return point
            point = point * min(max(math.sqrt(centre / (centre - room)), 0.5), 0.999)
        return origin

    origin = np.zeros(ends[-1])
    if not origin.size or (centre := slack(origin)) <= 0:
        return []
    slope = gradient(height, origin)
    scale = float(np.linalg.norm(slope))
    axes = [slope / scale] if 0 < scale < 1e3 else [*np.eye(origin.size)]
    tries = [np.maximum(k * math.sqrt(centre) * axis, least) for axis in axes for k in (-1, 1)]
    tries, scale = [drawn_in(point, 0) for point in tries], scale if len(axes) == 1 and scale else 1
    found = []
    for sign in (1, -1):
        start = min(tries, key=lambda point: sign * height(point))
        result = minimize(
            lambda point, sign=sign: sign * height(point) / scale,
            start,
            jac=lambda point, sign=sign: sign * gradient(height, point) / scale,
            method="SLSQP",
            bounds=[(bound, math.inf) for bound in least],
            constraints={"type": "ineq", "fun": slack, "jac": partial(gradient, slack)},
            options={"ftol": 1e-4, "maxiter": 50},
        )
        end = drawn_in(result.x, 1e-3) if np.isfinite(result.x).all() else start
        best = sign * min(sign * height(start), sign * height(end))
        found.append(0.0 if best < -690 else math.inf if best > 690 else math.exp(best))
    return found


def _or_infinity(function: Callable[[Floats], float], point: tuple[float, ...]) -> float:
    """A search may step far outside the regions, to parameters that nothing can be computed for."""
    try:
        with np.errstate(all="ignore"):
            result = function(np.array(point))
    except (ValueError, ArithmeticError):
        return math.inf
    return math.inf if math.isnan(result) else result


def _with_likelihood(region: Region, fit: Fit) -> Region:
    likelihood = problem_of(fit).parametrisation.likelihood or (
        lambda law, data: data.log_likelihood(law)
    )

    def deviance(point: Floats) -> float:
        try:
            return float(
                2 * (fit.log_likelihood - likelihood(region.law(point), problem_of(fit).data))
            )
        except (ValueError, OverflowError):
            return math.inf

    return replace(region, deviance=deviance)


def _bounded(
    fit: Fit, build: Callable[..., Any], start: Floats, least: float, covariance: Any
) -> Region:
    """``build(*z)`` for z[0] >= least. A triangular basis keeps that bound on one axis."""
    basis = np.linalg.cholesky(covariance)

    def law(point: Floats) -> Any:
        first, second = (start + basis @ point).tolist()
        return build(max(first, 0.99 * least), second)

    return _with_likelihood(
        Region(2, law, lambda point: 0.0, (least - start[0]) / basis[0, 0]), fit
    )


def _overdispersed(fit: Fit) -> Region:
    """In (1 / size, log mu), where the Poisson distribution is the end of an axis."""
    mu, means = fit.distribution.mean(), fit.distribution.mean() * problem_of(fit).data.years
    least = 1e-9 / means.max()
    excess = 1 / fit.distribution.size if fit.converged else least
    weights = means / (1 + excess * means)
    return _bounded(
        fit,
        lambda excess, log_mu: NegativeBinomial(mu=math.exp(log_mu), size=1 / excess),
        np.array([excess, math.log(mu)]),
        least,
        np.diag([2 / np.sum(weights**2), 1 / weights.sum()]),
    )


def _beside_uniform(fit: Fit) -> Region:
    """A GPD in (1 + shape, log scale), from its boundary at a shape of -1."""
    size, parametrisation = problem_of(fit).data.size, problem_of(fit).parametrisation
    return _bounded(
        fit,
        lambda rise, log_scale: parametrisation.build(
            rise - 1, math.exp(log_scale), **parametrisation.fixed
        ),
        np.array([1e-9, math.log(fit.distribution.scale) + 1e-2 / size]),
        1e-9,
        np.array([[1, -1], [-1, 1 + 1 / size]]) / size,
    )


def _beside_pareto(fit: Fit, index: float) -> Region:
    """In coordinates (bend, slope) of the log survival function, where Pareto is a bend of 0."""
    law, level = fit.distribution, problem_of(fit).data.lowest
    if fit.family is LogNormal:
        least, start = 1e-4, [1e-4, 1.0]
        if fit.converged:
            start = [(index * law.sigma) ** -2, (math.log(level) - law.mu) / (index * law.sigma**2)]
    elif fit.family is Weibull:
        least = 0.012 / index  # below this shape the scale underflows
        start = [least, -least]
        if fit.converged:
            start = [law.shape / index, math.log(-law.logsf(level) * law.shape / index)]
    else:
        least, start = 1e-7, [1e-7, 0.0]
        if fit.converged:
            start = [-math.log(law.cdf(level)), math.log(law.shape / index)]
    build, centre = partial(_bent, fit.family, level, index), np.array(start)
    least = min(least, start[0])

    def likelihood(z: Floats) -> float:
        return float(problem_of(fit).data.log_likelihood(build(*z.tolist())))

    probe = np.array([max(start[0], least + 0.02), start[1]])
    local = differences(likelihood, probe, likelihood(probe), np.eye(2) * 1e-3)
    sizes, turn = np.linalg.eigh(
        np.eye(2) * 1e-6 * problem_of(fit).data.size if local is None else local[1]
    )
    return _bounded(fit, build, centre, least, 1e-6 * (turn / np.abs(sizes)) @ turn.T)


def _bent(family: Any, level: float, index: float, bend: float, slope: float) -> Any:
    if family is LogNormal:
        return LogNormal(math.log(level) - slope / (bend * index), 1 / (index * math.sqrt(bend)))
    if family is Weibull:
        return Weibull(bend * index, level * math.exp((math.log(bend) - slope) / (bend * index)))
    shape = index * math.exp(slope)
    return LogLogistic(shape, level * math.expm1(bend) ** (1 / shape))


def _joined(fit: Fit, parts: list[Region]) -> Region:
    ends = np.cumsum([part.size for part in parts])

    def pairs(point: Floats) -> Any:
        return zip(parts, np.split(point, ends[:-1]), strict=True)

    return Region(
        int(ends[-1]),
        lambda point: problem_of(fit).join(*(part.law(own) for part, own in pairs(point))),
        lambda point: sum(part.deviance(own) for part, own in pairs(point)),
    )
