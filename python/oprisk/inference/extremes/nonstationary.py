"""Peaks over a threshold with a rate, shape and scale that depend on time and type."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ...errors import FitWarning, warn
from .change_point import Solution, candidates, search_p_value, solve
from .history import History, gather_history
from .nonstationary_fit import NonstationaryFit
from .terms import Layout, Terms, parse_terms

_LOSSES_PER_PARAMETER = 12


def fit_nonstationary(
    losses: ArrayLike,
    times: ArrayLike,
    threshold: float,
    *,
    types: Iterable[Hashable] | None = None,
    rate: str | None = None,
    shape: str = "constant",
    scale: str = "constant",
    change_point: int | None = None,
    spline_degrees: float | None = None,
    window: tuple[int, int] | None = None,
    exposure: Mapping[int, float] | None = None,
    replicates: int = 999,
    seed: checks.Seed = None,
) -> NonstationaryFit:
    """Fit Poisson counts and GPD excesses that vary by calendar year and type of loss.

    The log rate, the shape and the log scale are each ``"constant"`` or a sum of ``type``,
    ``change`` (a step after ``change_point``), ``trend`` and ``spline`` (a cubic smoothing spline
    in the year); ``type:change``, ``type:trend`` and ``type:spline`` give each type its own. The
    rate is by default ``"type + spline"``. After Chavez-Demoulin, Embrechts and Nešlehová (2006).

    Parameters
    ----------
    times
        The date or the year of each loss.
    change_point
        The last year before the change. If a formula has ``change`` and this is left out, the year
        is searched for, and tested on ``replicates`` histories drawn with no change.
    spline_degrees
        The degrees of freedom of every spline, where a straight line has 1; by default AIC picks.
    window
        The first and last year observed; by default those of the losses.
    exposure
        The share observed of any year that is not whole, as ``{2024: 0.5}``.

    >>> years = np.repeat(np.arange(2011, 2021), [10] * 6 + [30] * 4)
    >>> losses = op.GeneralizedPareto(0.5, 2, loc=1).rvs(years.size, seed=1)
    >>> fit = op.extremes.fit_nonstationary(losses, years, 1, rate="change", replicates=99, seed=1)
    >>> fit.change_point, fit.change_point_p_value
    (2016, 0.01)
    """
    history = gather_history(losses, times, threshold, types, window, exposure)
    if rate is None:
        rate = "spline" if types is None else "type + spline"
    formulas = {"rate": rate, "shape": shape, "scale": scale}
    terms = {name: parse_terms(name, formula) for name, formula in formulas.items()}
    used = frozenset().union(*terms.values())
    if "type" in used and types is None:
        raise ValueError("a formula has the term 'type'; pass the type of each loss as types=")
    degrees = _checked_degrees(spline_degrees, used, history.layout)
    layouts = _layouts(history.layout, used, change_point)
    replicates = checks.whole("replicates", replicates, 19)
    random = np.random.default_rng(checks.seed_word(seed))

    solution = solve((history.counts, history.excesses), terms, layouts, degrees)
    if solution is None:
        raise ValueError(
            f"the losses do not determine rate={rate!r}, shape={shape!r}, scale={scale!r}: some "
            "type or period has too few years with a loss; use fewer terms or merge types"
        )
    p_value = None
    if "change" in used and change_point is None:
        p_value = search_p_value(solution, degrees, replicates, random)
    messages = tuple(_warnings(history, solution, p_value))
    for message in messages:
        warn(message, FitWarning)
    return NonstationaryFit(history, solution, p_value, messages)


def _checked_degrees(degrees: float | None, used: Terms, layout: Layout) -> float | None:
    years = layout.years.size
    if "spline" not in used:
        if degrees is not None:
            raise ValueError("spline_degrees is given, but no formula has the term 'spline'")
        return None
    if years < 4:
        raise ValueError(f"a spline needs 4 years at least, got {years}; use 'trend' or 'constant'")
    most = min(years - 2, 30)
    if degrees is not None and not 1 < checks.number("spline_degrees", degrees) <= most:
        raise ValueError(
            f"spline_degrees must be above 1 and at most {most} for {years} years, got "
            f"{degrees!r}; for a straight line use the term 'trend'"
        )
    return degrees


def _layouts(layout: Layout, used: Terms, change_point: int | None) -> list[Layout]:
    if "change" not in used:
        if change_point is not None:
            raise ValueError("change_point is given, but no formula has the term 'change'")
        return [layout]
    if change_point is None:
        if not candidates(layout):
            raise ValueError("the search for a change point needs 4 years at least; give the year")
        return [replace(layout, change_point=year) for year in candidates(layout)]
    year = checks.whole("change_point", change_point)
    if not layout.first_year <= year < layout.last_year:
        raise ValueError(
            f"change_point, the last year before the change, must be from {layout.first_year} to "
            f"{layout.last_year - 1}, got {year}"
        )
    return [replace(layout, change_point=year)]


def _warnings(history: History, solution: Solution, p_value: float | None) -> Iterator[str]:
    from scipy.special import chdtrc

    counts, excesses = solution.parts
    if not (counts.converged and excesses.converged):
        yield (
            "the likelihood has no maximum, as when the losses of a type or period are few or "
            "capped and its shape runs to -1; use fewer terms or a lower threshold"
        )
    elif counts.predictors.min() < counts.predictors.max() - 20:
        yield "a type or period has no exceedance, so its fitted rate is zero; use fewer terms"
    size = history.times.size
    if size < _LOSSES_PER_PARAMETER * excesses.total_degrees:
        yield (
            f"{size} exceedances are too few for {excesses.total_degrees:.3g} parameters of shape "
            "and scale; use fewer terms or a lower threshold"
        )
    by_type = history.counts.counts.reshape(len(history.layout.types), -1).sum(axis=1)
    if "type" in solution.terms["shape"] and by_type.min() < 2 * _LOSSES_PER_PARAMETER:
        yield (
            f"the type {history.layout.types[by_type.argmin()]!r} has {by_type.min():.0f} "
            "exceedances, too few for a shape of its own; share the shape or merge types"
        )
    # Pearson's statistic, on the types and years whose means are large enough for its distribution
    # to hold.
    means = history.counts.means(counts.predictors)
    large = means >= 1
    spare = large.sum() * (1 - counts.total_degrees / means.size)
    pearson = np.sum((history.counts.counts - means)[large] ** 2 / means[large])
    if spare >= 2 and chdtrc(spare, pearson) < 0.001:
        yield (
            f"the counts vary {pearson / spare:.1f} times as much as this Poisson model allows, so "
            "its bands and p-values are too small; the rate may need another term"
        )
    if p_value is not None and p_value > 0.05:
        yield (
            f"the change after {solution.layout.change_point} may be due to chance: a search "
            f"finds one as marked in {p_value:.0%} of histories that have none"
        )
