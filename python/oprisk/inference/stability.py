"""Checks of a capital figure against single losses, and against the past."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core, checks
from ..checks import Floats
from ..laws.base import Distribution
from ..laws.counts import Binomial
from ..protocols import Name
from ..text.numbers import format_number
from ..text.tables import text_table
from .data import LossData
from .fit import Fit, problem_of, warned
from .results import Significance, chi_square
from .uncertainty import FittedCell


@dataclass(frozen=True, repr=False)
class LargestLossEffect:
    """The value at risk as fitted, without the ``largest`` loss, and with a ``new_loss`` added.

    >>> op.LargestLossEffect(900.0, 600.0, 1350.0, largest=250.0, new_loss=500.0)
    losses             value at risk  change
    as recorded                  900
    without 250                  600    -33%
    with 500 added             1,350    +50%
    """

    value_at_risk: float
    without_largest: float
    with_new_loss: float
    largest: float
    new_loss: float

    def __repr__(self) -> str:
        base, rows = self.value_at_risk, []
        for label, value in (
            (f"without {format_number(self.largest)}", self.without_largest),
            (f"with {format_number(self.new_loss)} added", self.with_new_loss),
        ):
            change = f"{value / base - 1:+.0%}" if 0 < base < math.inf else ""
            rows.append((label, format_number(value, digits=4), change))
        first = ("as recorded", format_number(base, digits=4), "")
        return text_table(("losses", "value at risk", "change"), [first, *rows])


def largest_loss_effect(
    frequency_fit: Fit, severity_fit: Fit, level: float = 0.999, *, new_loss: float | None = None
) -> LargestLossEffect:
    """What one loss does to the value at risk of the losses above the threshold.

    The severity is fitted again in the same way without the largest loss, and with ``new_loss``,
    by default twice the largest. The mean frequency moves by that one loss too.

    >>> severity = op.fit_severity(op.LogNormal(8, 2).rvs(100, seed=1), "LogNormal")
    >>> effect = op.largest_loss_effect(op.fit_frequency([10] * 10, "Poisson"), severity)
    >>> effect.without_largest < effect.value_at_risk < effect.with_new_loss
    True
    """
    cell = FittedCell.checked(frequency_fit, severity_fit, level)
    data, refit = problem_of(severity_fit).data, problem_of(severity_fit).refit
    assert refit is not None
    new = 2 * data.largest if new_loss is None else checks.positive("new_loss", new_loss)
    if new < data.lowest:
        raise ValueError(
            f"new_loss must be at least the threshold, {data.lowest:.12g}; got {new:.12g}"
        )
    thresholds = np.append(np.broadcast_to(data.threshold, data.values.shape), data.lowest)
    more = LossData.checked(np.append(data.values, new), thresholds)
    fewer = data.subset(np.arange(data.values.size) != data.values.argmax())
    events = float(frequency_fit.observations.sum())

    def value(losses: LossData, change: int) -> float:
        fit = refit(losses)
        fresh = [note for note in fit.notes if severity_fit.converged and not fit.converged]
        label = "with the new loss" if change > 0 else "without the largest loss"
        warned(replace(fit, notes=tuple(f"{label}, {note}" for note in fresh)))
        count = frequency_fit.distribution._thinned(1 + change / events if events else 1)
        return float(cell.compound(count, fit.distribution)._risk("value_at_risk", level, 1e-6))

    return LargestLossEffect(
        cell.estimate(level), value(fewer, -1), value(more, 1), data.largest, new
    )


@dataclass(frozen=True, repr=False, eq=False)
class Backtest:
    """Past years' totals, set against a model.

    Attributes
    ----------
    years, totals, percentiles
        Each year's label, its total loss, and the model's cdf there.
    value_at_risk, exceptions
        The model's figure at ``level``, and the test of the number of years above it.
    combined
        Fisher's test of all the years together: -2 sum log P(S >= total) is chi-square with two
        degrees of freedom a year. A small p-value means that the model understates the losses.

    Examples
    --------
    >>> op.backtest(op.Exponential(1), {2023: 0.5, 2024: 3.0}, level=0.9).exceptions
    Significance(statistic=1, p_value=0.19)
    """

    years: tuple[Hashable, ...]
    totals: Floats
    percentiles: Floats
    level: float
    value_at_risk: float
    exceptions: Significance
    combined: Significance

    def __repr__(self) -> str:
        rows = [
            (str(year), format_number(total), f"{share:.1%}", "yes" * (total > self.value_at_risk))
            for year, total, share in zip(
                self.years, self.totals.tolist(), self.percentiles, strict=True
            )
        ]
        return (
            f"{text_table(('year', 'total', 'percentile', 'exception'), rows)}\n"
            f"{self.exceptions.statistic:g} of {len(rows)} years above the {100 * self.level:g}% "
            f"value at risk of {format_number(self.value_at_risk, digits=4)} (p = "
            f"{self.exceptions.p_value:.2g}); all years combined, p = {self.combined.p_value:.2g}"
        )


def backtest(
    distribution: Distribution, totals: Mapping[Name, float] | ArrayLike, level: float = 0.999
) -> Backtest:
    """Set each past year's total loss against the distribution of a year's total.

    ``totals`` is a list, or a mapping from year to total, of the losses that the model describes.
    In-sample years make the model look better than it is, and a few years say little about a 99.9%
    level: a back-test can refute a model, but not confirm it.

    >>> cell = op.Compound(op.Poisson(100), op.LogNormal(0, 2))
    >>> op.backtest(cell, [610, 540, 980, 700]).combined.p_value > 0.05
    True
    """
    if not isinstance(distribution, Distribution) or not hasattr(distribution, "sf"):
        raise ValueError(
            f"distribution must describe a year's total loss, got {distribution!r:.80}"
        )
    tail = _core.tail_probability(level := checks.level("level", level))
    given: Any = totals  # a pandas Series has items too
    labelled = dict(given.items()) if hasattr(given, "items") else None
    amounts = checks.vector("totals", given if labelled is None else list(labelled.values()))
    if amounts.min() < 0:
        raise ValueError(f"totals must be >= 0, got {amounts.min():g}")
    limit = float(distribution._risk("value_at_risk", level, 1e-6))
    beyond = int((amounts > limit).sum())
    at_least = np.where(amounts > 0, distribution.sf(amounts * (1 - 1e-12)), 1)
    with np.errstate(divide="ignore"):
        statistic = abs(2 * float(np.log(at_least).sum()))
    return Backtest(
        years=tuple(labelled or range(1, amounts.size + 1)),
        totals=amounts,
        percentiles=1 - distribution.sf(amounts),
        level=level,
        value_at_risk=limit,
        exceptions=Significance(beyond, Binomial(amounts.size, tail).sf(beyond - 1)),
        combined=chi_square(statistic, 2 * amounts.size),
    )
