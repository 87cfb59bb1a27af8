"""The four risk measures, of anything that has them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias, cast, overload

import numpy as np

from .. import _core, checks
from .._core import Measure
from ..aggregate import one_factor
from ..errors import AccuracyWarning, warn
from ..estimate import Estimate
from ..laws.base import Distribution
from ..laws.convert import as_law
from ..parallel import ordered_map
from ..protocols import ScipyDistribution

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from ..aggregate.portfolio import Portfolio

Measurable: TypeAlias = Distribution | ScipyDistribution
Figures: TypeAlias = Estimate | list[Estimate] | list[list[Estimate]]

_BATCH = 500  # models in one task of an executor
_CURVE = 8  # from this many levels on, those of a one-factor total share their lattices


class RiskMeasure(Protocol):
    """One figure for one model and level, and a list for each list that is passed."""

    @overload
    def __call__(
        self,
        dist: Measurable,
        level: float = ...,
        rtol: float = ...,
        *,
        threads: int | None = ...,
        executor: Executor | None = ...,
    ) -> Estimate: ...
    @overload
    def __call__(
        self,
        dist: Measurable,
        level: Iterable[float],
        rtol: float = ...,
        *,
        threads: int | None = ...,
        executor: Executor | None = ...,
    ) -> list[Estimate]: ...
    @overload
    def __call__(
        self,
        dist: Iterable[Measurable],
        level: float = ...,
        rtol: float = ...,
        *,
        threads: int | None = ...,
        executor: Executor | None = ...,
    ) -> list[Estimate]: ...
    @overload
    def __call__(
        self,
        dist: Iterable[Measurable],
        level: Iterable[float],
        rtol: float = ...,
        *,
        threads: int | None = ...,
        executor: Executor | None = ...,
    ) -> list[list[Estimate]]: ...


def _overloaded(function: Callable[..., Figures]) -> RiskMeasure:
    return cast(RiskMeasure, function)


@_overloaded
def value_at_risk(
    dist: Measurable | Iterable[Measurable],
    level: float | Iterable[float] = 0.999,
    rtol: float = 1e-6,
    *,
    threads: int | None = None,
    executor: Executor | None = None,
) -> Figures:
    """VaR, the smallest x with P(S <= x) >= level, as an ``Estimate``.

    ``dist`` is a distribution, a cell, a portfolio, a lattice or a sample. ``rtol`` is the relative
    error that the automatic engine must meet; where it cannot, its best figure comes with an
    ``AccuracyWarning``. A list of levels or of models gives a list, computed on ``threads`` threads
    (all cores by default) or on an ``executor``; two lists give a list of levels for each model.

    Under a ``LossCopula`` with one factor the default ``rtol`` stands for 0.1%. Any other is
    simulated by importance sampling, with the seed 0.

    >>> cell = op.Compound(op.Poisson(100), op.LogNormal(0, 2))
    >>> [round(figure, 2) for figure in op.value_at_risk(cell, [0.99, 0.999])]
    [2488.39, 5853.06]
    """
    return _measure(Measure.value_at_risk, dist, level, rtol, threads, executor)


@_overloaded
def expected_shortfall(
    dist: Measurable | Iterable[Measurable],
    level: float | Iterable[float] = 0.999,
    rtol: float = 1e-6,
    *,
    threads: int | None = None,
    executor: Executor | None = None,
) -> Figures:
    """The mean of VaR over the levels above this one: VaR + E max(S - VaR, 0) / (1 - level).

    It is ``inf`` for an infinite mean. The arguments are those of ``value_at_risk``.

    >>> law = op.Discrete([0, 100, 5000], [0.97, 0.026, 0.004])
    >>> print(f"{op.expected_shortfall(law, 0.99):.0f}")
    2060
    """
    return _measure(Measure.expected_shortfall, dist, level, rtol, threads, executor)


@_overloaded
def tail_conditional_expectation(
    dist: Measurable | Iterable[Measurable],
    level: float | Iterable[float] = 0.999,
    rtol: float = 1e-6,
    *,
    threads: int | None = None,
    executor: Executor | None = None,
) -> Figures:
    """E[S | S >= VaR], which is the expected shortfall unless VaR is a point mass.

    The arguments are those of ``value_at_risk``.

    >>> law = op.Discrete([0, 100, 5000], [0.97, 0.026, 0.004])
    >>> print(f"{op.tail_conditional_expectation(law, 0.99):.2f}")
    753.33
    """
    return _measure(Measure.tail_conditional_expectation, dist, level, rtol, threads, executor)


@_overloaded
def unexpected_loss(
    dist: Measurable | Iterable[Measurable],
    level: float | Iterable[float] = 0.999,
    rtol: float = 1e-6,
    *,
    threads: int | None = None,
    executor: Executor | None = None,
) -> Figures:
    """VaR less the mean; refused for an infinite mean. The arguments are as for ``value_at_risk``.

    >>> print(f"{op.unexpected_loss(op.Compound(op.Poisson(100), op.LogNormal(0, 2))):.1f}")
    5114.2
    """
    return _measure(Measure.unexpected_loss, dist, level, rtol, threads, executor)


def _measure(
    measure: Measure,
    dist: Any,
    level: Any,
    rtol: float,
    threads: int | None,
    executor: Executor | None,
) -> Figures:
    if type(rtol) is not float or not 0 < rtol < 1:
        rtol = checks.number("rtol", rtol)
        if not 0 < rtol < 1:
            raise ValueError(f"rtol must be between 0 and 1, got {rtol}; the default is 1e-6")
    if (
        type(level) is float
        and isinstance(dist, Distribution)
        and (executor, threads) == (None, None)
    ):
        return _judged(_one(measure, dist, level, rtol), measure, dist, rtol)

    many_models, many_levels = _is_list(dist), _is_list(level)
    models = [_as_distribution(model) for model in (dist if many_models else [dist])]
    levels = [checks.level("level", each) for each in (level if many_levels else [level])]
    pairs = [(model, each) for model in models for each in levels]
    if len(models) == 1 and getattr(models[0], "_needs_simulation", False):
        found = _without_transform(
            measure, cast("Portfolio", models[0]), levels, rtol, threads, executor
        )
    elif executor is None:
        found = _many((measure, pairs, rtol, checks.thread_count(threads)))
    else:
        batches = ((measure, pairs[i : i + _BATCH], rtol, 1) for i in range(0, len(pairs), _BATCH))
        found = [figure for part in ordered_map(_many, batches, 0, executor) for figure in part]
    figures = (
        _judged(figure, measure, pair[0], rtol) for figure, pair in zip(found, pairs, strict=True)
    )
    rows: Any = [[next(figures) for _ in levels] if many_levels else next(figures) for _ in models]
    result: Figures = rows if many_models else rows[0]
    return result


def _is_list(thing: Any) -> bool:
    iterable = isinstance(thing, Iterable) and not isinstance(thing, str | Mapping)
    return iterable and getattr(thing, "ndim", 1) > 0


def _as_distribution(thing: Any) -> Distribution:
    if isinstance(thing, Distribution):
        return thing
    try:
        return as_law("dist", thing)
    except ValueError:
        raise ValueError(
            "dist must be a distribution, a cell, a portfolio, a lattice or a sample, got "
            f"{thing!r:.80}; for an array of annual losses pass op.Sample(values)"
        ) from None


def _one(measure: Measure, dist: Distribution, level: float, rtol: float) -> Estimate:
    if (total := dist._transform()) is not None:
        return Estimate(*total.risk(measure, level, rtol))
    _core.tail_probability(level)
    if measure is not Measure.unexpected_loss:
        return dist._risk(measure.name, level, rtol)
    mean = (getattr(dist, "model", None) or dist).mean()  # exact, where there is a model
    if mean == math.inf:
        raise ValueError(
            "the unexpected loss is undefined, because the mean is infinite; use value_at_risk"
        )
    var = dist._risk("value_at_risk", level, rtol)
    return Estimate(var - mean, var.error, var.method, var.standard_error)


def _many(task: tuple[Measure, list[tuple[Distribution, float]], float, int]) -> list[Estimate]:
    measure, pairs, rtol, threads = task
    totals = [dist._transform() for dist, _ in pairs]
    levels = [level for (_, level), total in zip(pairs, totals, strict=True) if total]
    found = iter(_core.risks([total for total in totals if total], measure, levels, rtol, threads))
    return [
        Estimate(*next(found)) if total else _one(measure, dist, level, rtol)
        for (dist, level), total in zip(pairs, totals, strict=True)
    ]


def _without_transform(
    measure: Measure,
    model: Portfolio,
    levels: list[float],
    rtol: float,
    threads: int | None,
    executor: Executor | None,
) -> list[Estimate]:
    """One portfolio's figures, each of which spreads its own work over the threads or workers."""
    tails, found = np.array([_core.tail_probability(level) for level in levels]), {}
    exact = model._joint.one_factor
    if exact and measure is Measure.value_at_risk and len(levels) >= _CURVE:
        for level, value, error in zip(levels, *exact.quantiles(tails, rtol), strict=True):
            if error <= max(one_factor.ACCURACY, rtol) * abs(value):
                found[level] = Estimate(value, error, one_factor.METHOD)
    needed = "value_at_risk" if measure is Measure.unexpected_loss else measure.name
    for level in levels:
        if level not in found:
            if needed == "value_at_risk" or model.mean() < math.inf:
                model._source(needed, level, rtol, 0, threads, executor)
            found[level] = _one(measure, model, level, rtol)
    return [found[level] for level in levels]


def _judged(figure: Estimate, measure: Measure, dist: Distribution, rtol: float) -> Estimate:
    if figure.error > rtol * abs(figure) and figure.method in ("inversion", "lattice"):
        warn(
            f"{measure.name} is {float(figure):.10g} give or take {figure.error:.2g}, "
            f"which misses rtol={rtol:g}; that is the best within reach for {dist!r:.120}",
            AccuracyWarning,
        )
    return figure
