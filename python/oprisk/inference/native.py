"""The fits that the core makes, with exact derivatives."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from .. import _core
from .._core import Outcome
from ..checks import Floats
from ..laws import families as laws
from .data import LossData
from .fit import Fit, fit_at_boundary, headline, problem_of, with_problem
from .parametrisation import Parametrisation
from .problem import Native, Problem
from .search_rules import SEARCH_RULES, UNIFORM


def native_samples(data: LossData) -> list[tuple[Floats, Floats, Floats, float]]:
    """The samples as the core takes them."""
    return [(one.values, *one.groups, one.weight) for one in data.samples]


def native_fit(parametrisation: Parametrisation, data: LossData) -> Fit | None:
    """The fit, or ``None`` if the core does not cover this family with these values fixed."""
    law = parametrisation.family
    if data.ceiling < math.inf:
        return None
    if law is laws.LogWeibull and len(parametrisation.axes) == 2:
        return _log_weibull_fit(parametrisation, data)
    start = next(iter(parametrisation.fixed.values()), 0.0)  # a loc, or the Pareto's scale
    native = _core.Family.__members__.get(law.__name__)
    if (
        native is None
        or tuple(parametrisation.axes) != law._fields[: 1 if law is laws.Pareto else 2]
    ):
        return None
    if law is laws.Weibull and start:
        return None
    # The core puts a GPD's loc at the lowest threshold. Above that, a Pareto scale changes nothing.
    if law is laws.GeneralizedPareto and start < max(data.pooled.lowest, 0):
        return None
    if law is laws.Pareto and (start < data.lowest or start <= 0):
        return None
    cut = data.raised_to(start)
    outcome, likelihood, values, errors, rho = _core.fit_severity(native, native_samples(cut))
    if outcome == Outcome.degenerate:
        raise ValueError(
            f"{law.__name__}: the likelihood has no maximum, and grows without bound as the "
            "distribution shrinks to a point, because too many losses are equal or lie on their "
            "threshold; leave out the losses on the threshold, or use op.Empirical"
        )
    if outcome != Outcome.maximum:
        return with_problem(
            _boundary_fit(parametrisation, data, outcome), native=Native(native, cut)
        )
    estimates = dict(zip(parametrisation.axes, values, strict=False))
    return Fit(
        family=law,
        distribution=law(**estimates, **parametrisation.fixed),
        log_likelihood=likelihood,
        estimates=estimates,
        standard_errors=dict(zip(parametrisation.axes, errors, strict=False)),
        correlation=np.array([[1, rho], [rho, 1]])[: len(estimates), : len(estimates)],
        _problem=Problem(data, parametrisation, native=Native(native, cut)),
    )


def native_distribution(fit: Fit, outcome: float, first: float, second: float) -> Any:
    """The distribution of a replicate of a native fit, or ``None`` if it is degenerate."""
    if outcome == Outcome.degenerate:
        return None
    if outcome in (Outcome.pareto_limit, Outcome.out_of_range):
        return laws.Pareto(first, problem_of(fit).data.lowest)
    parametrisation = problem_of(fit).parametrisation
    return parametrisation.build(
        **dict(zip(parametrisation.axes, (first, second), strict=False)), **parametrisation.fixed
    )


def _boundary_fit(parametrisation: Parametrisation, data: LossData, outcome: int) -> Fit:
    if outcome == Outcome.uniform_limit:
        uniform = parametrisation.holding(
            shape=-1.0, scale=data.largest - parametrisation.fixed["loc"]
        )
        widths = (
            (weight * counts, data.largest - np.maximum(levels, parametrisation.fixed["loc"]))
            for _, levels, counts, weight in native_samples(data)
        )
        limit = Fit(
            family=parametrisation.family,
            distribution=uniform.law(np.empty(0)),
            log_likelihood=-sum(float(counts @ np.log(width)) for counts, width in widths),
            _problem=Problem(data, uniform),
        )
        return fit_at_boundary(parametrisation, data, limit, "shape falls to -1", UNIFORM)
    pareto = native_fit(SEARCH_RULES[laws.Pareto].parametrisation(data, {}), data)
    assert pareto is not None
    law = parametrisation.family
    (boundary,) = SEARCH_RULES[law].boundaries(data, parametrisation.fixed)
    fit = fit_at_boundary(parametrisation, data, pareto, boundary.description)
    if outcome == Outcome.pareto_limit:
        return fit
    note = (
        f"{law.__name__}: no maximum exists at a scale that floating point can hold. The family "
        f"is practically a Pareto distribution there, and {headline(pareto)}, whose likelihood is "
        f"{pareto.log_likelihood:.4f}, is returned in its place"
    )
    return replace(fit, notes=(note,))


def _log_weibull_fit(parametrisation: Parametrisation, data: LossData) -> Fit:
    """The Weibull fit to the logarithms."""

    def logarithms(one: LossData) -> LossData:
        levels = np.log(one.threshold)
        return replace(
            one, values=np.log(one.values), threshold=levels if levels.ndim else float(levels)
        )

    logs = data.raised_to(1.0).each(logarithms)
    fit = native_fit(SEARCH_RULES[laws.Weibull].parametrisation(logs, {}), logs)
    assert fit is not None
    likelihood = fit.log_likelihood - sum(
        one.weight * float(one.values.sum()) for one in logs.samples
    )
    shared: Any = {"family": laws.LogWeibull, "_problem": Problem(data, parametrisation)}
    if fit.converged:
        law = laws.LogWeibull(**fit.estimates)
        return replace(fit, distribution=law, log_likelihood=likelihood, **shared)
    index, shape = fit.distribution.shape, 0.02
    nearest = laws.LogWeibull(shape, logs.lowest * (shape / index) ** (1 / shape))
    note = (
        "LogWeibull: no maximum exists. As shape and scale fall to 0, the likelihood only "
        f"approaches {likelihood:.4f}, that of a log-Pareto distribution with shape {index:.4g}. A "
        "log-Weibull distribution close to it is returned"
    )
    return Fit(
        distribution=nearest, log_likelihood=likelihood, converged=False, notes=(note,), **shared
    )
