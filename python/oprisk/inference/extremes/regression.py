"""Penalised likelihood by Newton's method, and the choice of the penalty."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...caching import cached_property
from ...checks import Floats
from .responses import Derivatives, Response
from .terms import Columns

#: AIC now and then prefers a curve through every year; no search goes beyond these degrees.
_MOST_DEGREES = 10
_STIFFEST = 5.0  # log10 of the penalty per observation at which a spline is a straight line


@dataclass(frozen=True, eq=False)
class Regression:
    """A response fitted on one set of columns for each of its parameters."""

    response: Response
    columns: Sequence[Columns]
    stiffness: tuple[float, ...]  # for each parameter, log10 of the penalty per observation
    coefficients: Floats
    at_maximum: Derivatives
    converged: bool

    @property
    def log_likelihood(self) -> float:
        return self.at_maximum.log_likelihood

    @property
    def penalised(self) -> float:
        return self.log_likelihood - float(self.penalty @ self.coefficients**2) / 2

    @cached_property
    def penalty(self) -> Floats:
        return _penalty(self.response, self.columns, self.stiffness)

    @cached_property
    def predictors(self) -> Floats:
        return self.predict(self.columns)

    def predict(self, columns: Sequence[Columns]) -> Floats:
        return _predict(columns, self.coefficients)

    @cached_property
    def degrees(self) -> list[Floats]:
        """The effective degrees of freedom of each coefficient, by parameter."""
        if not self.penalty.any():
            return split(self.columns, np.ones_like(self.penalty))
        inverse = self._inverse(self.response.information(self.predictors))
        return split(self.columns, 1 - np.diag(inverse) * self.penalty)

    def spline_degrees(self, parameter: int) -> float:
        """Those of one of the parameter's curves in time, where a straight line has 1."""
        columns = self.columns[parameter]
        return 1 + float(self.degrees[parameter][len(columns.names) :].sum()) / columns.curves

    @property
    def total_degrees(self) -> float:
        return float(sum(part.sum() for part in self.degrees))

    @property
    def aic(self) -> float:
        return 2 * (self.total_degrees - self.log_likelihood)

    def standard_errors(self) -> Floats:
        variances = np.diag(self._inverse(self.at_maximum.curvature))
        return np.sqrt(np.where(self.converged & (variances > 0), variances, np.inf))

    def score_statistics(self, added: Sequence[Floats]) -> Floats:
        """Rao's statistic for each candidate set of further columns, which need no fit.

        ``added`` has an array for each parameter, indexed by candidate, row and column.
        """
        weights = self.response.information(self.predictors)
        present = [columns.matrix for columns in self.columns]
        gradient = self.at_maximum.gradient
        score = np.concatenate([g @ new for g, new in zip(gradient, added, strict=True)], axis=-1)
        cross = _weighted(added, weights, present)
        explained = cross @ self._inverse(weights) @ cross.swapaxes(-1, -2)
        variance = _weighted(added, weights, added) - explained
        variance += 1e-8 * np.eye(score.shape[-1])  # a candidate may add nothing new
        return np.asarray(np.sum(score * np.linalg.solve(variance, score[..., None])[..., 0], -1))

    def _inverse(self, weights: Floats) -> Floats:
        return np.asarray(np.linalg.inv(_hessian(self.columns, weights, self.penalty)), dtype=float)


def split(columns: Sequence[Columns], values: Floats) -> list[Floats]:
    """Values for all coefficients, cut into those of each parameter."""
    first = columns[0].roughness.size
    return [values[:first], values[first:]][: len(columns)]


def identified(response: Response, columns: Sequence[Columns]) -> bool:
    """Whether the types and years that have data determine every unpenalised coefficient."""
    return all(
        np.linalg.matrix_rank(part.matrix[response.informed > 0, : len(part.names)])
        == len(part.names)
        for part in columns
    )


def regress(
    response: Response,
    columns: Sequence[Columns],
    stiffness: tuple[float, ...],
    start: Floats | None = None,
) -> Regression:
    """Maximise the log-likelihood less half the penalty."""
    penalty = _penalty(response, columns, stiffness)
    point = None if start is None else response.derivatives(_predict(columns, start))
    if start is None or point is None:
        start = _constant_start(response, columns)
        point = response.derivatives(_predict(columns, start))
        if point is None:
            raise ValueError("the excesses span too many orders of magnitude; check their unit")
    beta, converged = start, False
    for _ in range(100):
        gradient = np.concatenate(
            [g @ part.matrix for g, part in zip(point.gradient, columns, strict=True)]
        )
        gradient -= penalty * beta
        hessian = _hessian(columns, point.curvature, penalty)
        try:
            np.linalg.cholesky(hessian)
            concave = True
        except np.linalg.LinAlgError:
            hessian = _hessian(columns, response.information(_predict(columns, beta)), penalty)
            concave = False
        step = np.linalg.solve(hessian, gradient)
        if gradient @ step < 1e-13:
            converged = concave
            break
        floor = point.log_likelihood - penalty @ beta**2 / 2
        floor -= 1e-13 * abs(floor)
        for _ in range(30):
            trial = response.derivatives(_predict(columns, beta + step))
            if trial and trial.log_likelihood - penalty @ (beta + step) ** 2 / 2 >= floor:
                beta, point = beta + step, trial
                break
            step /= 2
        else:
            break
    return Regression(response, columns, stiffness, beta, point, converged)


def smooth(response: Response, columns: Sequence[Columns], degrees: float | None) -> Regression:
    """Regress with splines of the given degrees of freedom, or of those that AIC prefers."""
    best = regress(response, columns, (_STIFFEST,) * len(columns))
    curved = [i for i, part in enumerate(columns) if part.curves]
    for parameter in curved * len(curved):
        best = _tune(best, parameter, degrees)
    return best


def _tune(fit: Regression, parameter: int, degrees: float | None) -> Regression:
    from scipy.optimize import brentq, minimize_scalar

    def at(stiffness: float, near: Regression) -> Regression:
        both = (*fit.stiffness[:parameter], stiffness, *fit.stiffness[parameter + 1 :])
        return regress(fit.response, fit.columns, both, near.coefficients)

    columns = fit.columns[parameter]
    most = degrees or min(
        _MOST_DEGREES, 1 + np.count_nonzero(columns.roughness) / columns.curves / 2
    )
    path = [at(_STIFFEST, fit)]
    for stiffness in np.arange(1.5, -4 - math.log10(columns.roughness.max()), -0.5):
        if path[-1].spline_degrees(parameter) >= most:
            break
        trial = at(stiffness, path[-1])
        if not trial.converged:
            break
        path.append(trial)
    knots = [step.stiffness[parameter] for step in path]
    if degrees is not None:
        if len(path) == 1 or path[-1].spline_degrees(parameter) < degrees:
            return path[-1]
        root = brentq(
            lambda s: at(s, path[-1]).spline_degrees(parameter) - degrees, *knots[-2:], xtol=1e-5
        )
        return at(root, path[-1])
    index = int(np.argmin([step.aic for step in path]))
    if not 0 < index < len(path) - 1:
        return path[index]
    found = minimize_scalar(
        lambda s: at(s, path[index]).aic,
        bounds=(knots[index + 1], knots[index - 1]),
        options={"xatol": 0.01},
    )
    refined = at(found.x, path[index])
    return refined if refined.converged and refined.aic < path[index].aic else path[index]


def _constant_start(response: Response, columns: Sequence[Columns]) -> Floats:
    starts = zip(columns, response.start(), strict=True)
    return np.concatenate([value * (np.arange(c.roughness.size) < c.levels) for c, value in starts])


def _penalty(response: Response, columns: Sequence[Columns], stiffness: Sequence[float]) -> Floats:
    observations = max(response.observations, 1)
    return np.concatenate(
        [observations * 10**s * part.roughness for s, part in zip(stiffness, columns, strict=True)]
    )


def _predict(columns: Sequence[Columns], coefficients: Floats) -> Floats:
    parts = zip(columns, split(columns, coefficients), strict=True)
    return np.array([part.matrix @ beta for part, beta in parts])


def _weighted(left: Sequence[Floats], weights: Floats, right: Sequence[Floats]) -> Floats:
    """The blocks left[i]' diag(weights[i, j]) right[j], as one matrix."""
    rows = [
        np.concatenate([(a.swapaxes(-1, -2) * weights[i, j]) @ b for j, b in enumerate(right)], -1)
        for i, a in enumerate(left)
    ]
    return np.concatenate(rows, -2)


def _hessian(columns: Sequence[Columns], weights: Floats, penalty: Floats) -> Floats:
    matrices = [part.matrix for part in columns]
    # The small ridge keeps a rate that tends to zero from making the matrix singular.
    return _weighted(matrices, weights, matrices) + np.diag(penalty + 1e-11)
