"""The fits that the core makes, with exact derivatives."""

from __future__ import annotations

import math
from dataclasses import replace
from enum import IntEnum
from typing import Any

import numpy as np

from .. import _core
from ..laws import families as laws
from .chart import Chart
from .data import LossData
from .families import UNIFORM, severity_family
from .fit import Fit, fit_at_edge

#: In the order of the core's enumeration, with the number of free parameters.
_FREE = {
    laws.Exponential: 1,
    laws.Pareto: 1,
    laws.LogNormal: 2,
    laws.Weibull: 2,
    laws.LogLogistic: 2,
    laws.GeneralizedPareto: 2,
}


class Outcome(IntEnum):
    MAXIMUM = 0
    PARETO_LIMIT = 1
    OUT_OF_RANGE = 2
    UNIFORM_LIMIT = 3
    DEGENERATE = 4


def native_fit(chart: Chart, data: LossData) -> Fit | None:
    """The fit, or ``None`` if the core does not cover this family with these values fixed."""
    law: Any = chart.build
    if data.ceiling < math.inf:
        return None
    if law is laws.LogWeibull and len(chart.axes) == 2:
        return _log_weibull_fit(chart, data)
    start = next(iter(chart.fixed.values()), 0.0)  # a loc, or the Pareto's scale
    if _FREE.get(law) != len(chart.axes) or tuple(chart.axes) != law._fields[: len(chart.axes)]:
        return None
    if (law is laws.Weibull and start) or (
        chart.fixed and law is not laws.Weibull and start < max(data.lowest, 0)
    ):
        return None
    number, cut = list(_FREE).index(law), data.raised_to(start)
    outcome, likelihood, values, errors, rho = _core.fit_severity(number, cut.values, *cut.groups)
    if outcome == Outcome.DEGENERATE:
        raise ValueError(
            f"{law.__name__}: the likelihood has no maximum, and grows without bound as the law "
            "shrinks to a point, because too many losses are equal or lie on their threshold; "
            "leave out the losses on the threshold, or use op.Empirical"
        )
    if outcome != Outcome.MAXIMUM:
        return replace(_edge_fit(chart, data, outcome), _native=(number, cut))
    estimates = dict(zip(chart.axes, values, strict=False))
    return Fit(
        family=law,
        distribution=law(**estimates, **chart.fixed),
        log_likelihood=likelihood,
        estimates=estimates,
        standard_errors=dict(zip(chart.axes, errors, strict=False)),
        correlation=np.array([[1, rho], [rho, 1]])[: len(estimates), : len(estimates)],
        _data=data,
        _chart=chart,
        _native=(number, cut),
    )


def native_law(fit: Fit, outcome: float, first: float, second: float) -> Any:
    """The law of a bootstrap replicate of a native fit, or ``None`` if it is degenerate."""
    if outcome == Outcome.DEGENERATE:
        return None
    if outcome in (Outcome.PARETO_LIMIT, Outcome.OUT_OF_RANGE):
        return laws.Pareto(first, fit._data.lowest)
    chart = fit._chart
    return chart.build(**dict(zip(chart.axes, (first, second), strict=False)), **chart.fixed)


def _edge_fit(chart: Chart, data: LossData, outcome: int) -> Fit:
    if outcome == Outcome.UNIFORM_LIMIT:
        uniform = chart.holding(shape=-1.0, scale=data.largest - chart.fixed["loc"])
        widths = data.largest - np.maximum(data.groups[0], chart.fixed["loc"])
        limit = Fit(
            family=chart.build,
            distribution=uniform.law(np.empty(0)),
            log_likelihood=-float(data.groups[1] @ np.log(widths)),
            _data=data,
            _chart=uniform,
        )
        return fit_at_edge(chart, data, limit, "shape falls to -1", UNIFORM)
    pareto = native_fit(severity_family(laws.Pareto).chart(data, {}), data)
    assert pareto is not None
    (edge,) = severity_family(chart.build).edges(data, chart.fixed)
    fit = fit_at_edge(chart, data, pareto, edge.description)
    if outcome == Outcome.PARETO_LIMIT:
        return fit
    note = (
        f"{chart.build.__name__}: no maximum exists at a scale that floating point can hold. The "
        f"family is all but a Pareto law there, and {pareto._headline()}, whose likelihood is "
        f"{pareto.log_likelihood:.4f}, is returned in its place"
    )
    return replace(fit, notes=(note,))


def _log_weibull_fit(chart: Chart, data: LossData) -> Fit:
    """The Weibull fit to the logarithms."""
    cut = data.raised_to(1.0)
    levels = np.log(cut.threshold)
    logs = LossData(np.log(cut.values), levels if levels.ndim else float(levels))
    fit = native_fit(severity_family(laws.Weibull).chart(logs, {}), logs)
    assert fit is not None
    likelihood = fit.log_likelihood - float(logs.values.sum())
    shared: Any = {"family": laws.LogWeibull, "_data": data, "_chart": chart, "_native": None}
    if fit.converged:
        law = laws.LogWeibull(**fit.estimates)
        return replace(fit, distribution=law, log_likelihood=likelihood, **shared)
    index, shape = fit.distribution.shape, 0.02
    nearest = laws.LogWeibull(shape, logs.lowest * (shape / index) ** (1 / shape))
    note = (
        "LogWeibull: no maximum exists. As shape and scale fall to 0, the likelihood only "
        f"approaches {likelihood:.4f}, that of a log-Pareto law with shape {index:.4g}. A "
        "log-Weibull law close to it is returned"
    )
    return Fit(
        distribution=nearest, log_likelihood=likelihood, converged=False, notes=(note,), **shared
    )
