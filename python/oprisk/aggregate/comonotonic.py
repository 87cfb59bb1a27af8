"""The sum of comonotonic cells, whose quantile function is the sum of theirs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import _core
from ..checks import Floats
from ..estimate import Estimate
from ..laws.severity import Severity
from .annual_cover import AnnuallyInsured
from .cells import Cell


def standalone(laws: Sequence[Cell], measure: str, level: float, rtol: float) -> list[Estimate]:
    """Each distribution's own figure, the cells' on all cores."""
    totals = [total for law in laws if (total := law._transform())]
    found = iter(_core.risks(totals, _core.Measure[measure], [level] * len(totals), rtol, 0))
    return [
        Estimate(*next(found)) if law._transform() else law._risk(measure, level, rtol)
        for law in laws
    ]


def summed(figures: Sequence[Estimate]) -> Estimate:
    method = max(figures, key=lambda figure: figure.error).method
    return Estimate(math.fsum(figures), math.fsum(figure.error for figure in figures), method)


def risk(laws: Sequence[Cell], measure: str, level: float, rtol: float) -> Estimate:
    if measure != "tail_conditional_expectation":
        return summed(standalone(laws, measure, level, rtol))
    # Each cell's TCE spreads its excess over P(S_k >= VaR_k). The sum's spreads all the excess
    # over the least of those probabilities.
    names = "value_at_risk", "expected_shortfall", "tail_conditional_expectation"
    var, shortfall, own = (standalone(laws, name, level, rtol / 4) for name in names)
    total, tail = summed(shortfall), _core.tail_probability(level)
    if total == math.inf:
        return total
    reached = min(
        tail * (s - v) / (t - v) if t - v > 1000 * t.error else law.sf(v - 2 * v.error - 1e-300)
        for law, v, s, t in zip(laws, var, shortfall, own, strict=True)
    )
    value = sum(var) + (total - sum(var)) * min(tail / reached, 1)
    return Estimate(value, total.error + summed(own).error + summed(var).error, total.method)


def _parts(laws: Sequence[Cell], tails: Floats, upper: bool) -> tuple[Floats, Floats]:
    """Each cell's quantiles, and the errors of their sums."""
    values, errors = np.empty((len(laws), tails.size)), np.zeros(tails.size)
    for row, law in zip(values, laws, strict=True):
        gross = law.law if isinstance(law, AnnuallyInsured) else law
        if total := gross._transform():
            row[:], error = total.quantiles(tails, upper, 1e-7)
            errors += error
        else:
            row[:] = gross.isf(tails) if upper else gross.ppf(tails)
        if isinstance(law, AnnuallyInsured):
            row[:] = law._map(row)
    return values, errors


def quantiles(laws: Sequence[Cell], tails: Floats, upper: bool) -> tuple[Floats, Floats]:
    values, errors = _parts(laws, tails.ravel(), upper)
    return values.sum(axis=0).reshape(tails.shape), errors.reshape(tails.shape)


def _parts_at(laws: Sequence[Cell], logits: Floats) -> Floats:
    values, tails = np.empty((len(laws), logits.size)), 1 / (1 + np.exp(np.abs(logits)))
    for upper in (False, True):
        side = (logits > 0) == upper
        values[:, side] = _parts(laws, tails[side], upper)[0]
    return values


def evaluate(laws: Sequence[Cell], function: str, points: Floats) -> tuple[Any, Any]:
    """The cdf, sf, lev or stop-loss and its error, by bisection for the level of each point."""
    x, exact = points.ravel(), all(isinstance(law, Severity) for law in laws)
    reach, steps = (700.0, 52) if exact else (20.7, 30)  # the engine reaches tails of 1e-9
    low, high = np.full(x.size, -reach), np.full(x.size, reach)
    least, most = (sum(law.support()[end] for law in laws) for end in (0, 1))
    inside = np.flatnonzero((x >= least) & (x < most))
    for _ in range(steps):
        middle = (low[inside] + high[inside]) / 2
        with np.errstate(over="ignore"):
            below = _parts_at(laws, middle).sum(axis=0) <= x[inside]
        low[inside[below]], high[inside[~below]] = middle[below], middle[~below]
    cdf = np.select([x >= most, low == -reach], [1, 0], 1 / (1 + np.exp(-low)))
    sf = np.select([x < least, high == reach], [1, 0], 1 / (1 + np.exp(high)))
    if function in ("cdf", "sf"):
        values = cdf if function == "cdf" else sf
        errors = np.where((low == -reach) | (high == reach), math.exp(-reach), 1e-6 * cdf * sf)
    else:
        # Above the point's level, the total's excess is the sum of the cells' own.
        parts = _parts_at(laws, low[inside])
        own = sum(_own(law, function, part) for law, part in zip(laws, parts, strict=True))
        rest = (x[inside] - parts.sum(axis=0)) * sf[inside]
        mean = sum(law.mean() for law in laws)
        if function == "lev":
            values = np.where(x < least, x, mean)
            values[inside] = own + rest
        else:
            values = np.where(x < least, mean - np.minimum(x, least), 0)
            values[inside] = own - rest
        errors = 2e-6 * np.abs(values)
    return values.reshape(points.shape), errors.reshape(points.shape)


def _own(law: Cell, function: str, x: Floats) -> Any:
    if not isinstance(law, Severity):
        return law._evaluate(function, x)[0]
    return law.lev(x) if function == "lev" else law._core.stop_loss(x)
