"""The exceedance curve of a year's loss, and the risk appetite against it."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .. import _core
from ..aggregate.lattice import Lattice
from ..aggregate.portfolio import solved
from ..aggregate.sample import Sample
from ..aggregate.weighted import WeightedSample
from ..checks import Floats
from ..errors import AccuracyWarning, intercepted
from ..model.model import study_of
from ..model.study import Appetite
from ..risk.measures import value_at_risk
from .results import Capital, distribution_of, net_figures_in

#: Of a curve's points, and of those of a narrow distribution.
_RTOL, _FINE_RTOL = 1e-3, 1e-5
_FEWEST_YEARS = 10  # beyond the last point of a sample's curve
#: A loss this close to the appetite cannot be told from it on a simulated curve.
_AT_THE_LIMIT = 0.01


class Points(NamedTuple):
    """Rising amounts, and the probability that a year's loss exceeds each."""

    amounts: Floats
    probabilities: Floats


class AppetiteCheck(NamedTuple):
    """``loss`` is what the model expects to be exceeded as often as the board accepts."""

    appetite: Appetite
    loss: float
    is_net: bool

    @property
    def verdict(self) -> str:
        excess = self.loss / self.appetite.amount - 1
        return (
            "at the limit" if abs(excess) < _AT_THE_LIMIT else "outside" if excess > 0 else "within"
        )


class Exceedance(NamedTuple):
    """Before insurance, after it if there is any, and at each point of the appetite."""

    gross: Points
    net: Points | None
    checks: list[AppetiteCheck]


def exceedance_of(capital: Capital) -> Exceedance:
    """From nine years in ten to a tenth of the capital's probability, or the rarest appetite."""
    checks = appetite_checks(capital)
    rarest = (1 / check.appetite.once_in_years for check in checks)
    least = min([_core.tail_probability(capital.level) / 10, *rarest])
    return Exceedance(quantiles(_gross_total(capital), 0.9, least), _net_curve(capital), checks)


def appetite_checks(capital: Capital) -> list[AppetiteCheck]:
    """After insurance, with no cap on its relief; before it, beyond the simulated net curve."""
    study, net, checks = study_of(capital.model), _net_curve(capital), []
    total = None
    for point in study.appetite if study else ():
        probability = 1 / point.once_in_years
        if net and net.probabilities[-1] <= probability <= net.probabilities[0]:
            loss = np.interp(-np.log(probability), -np.log(net.probabilities), net.amounts)
            checks.append(AppetiteCheck(point, float(loss), True))
        else:
            total = _gross_total(capital) if total is None else total
            loss = amounts_exceeded(total, np.array([probability]))[0]
            checks.append(AppetiteCheck(point, float(loss), False))
    return checks


def _gross_total(capital: Capital) -> Any:
    total = distribution_of(capital.totals[capital.dependence])
    if is_partial(total):
        return solved(capital.model.portfolio(), capital.level, capital.seed)
    return total


def _net_curve(capital: Capital) -> Points | None:
    figures = net_figures_in(capital)
    return Points(*figures.curve[::-1]) if figures and len(figures.curve[0]) else None


def is_partial(distribution: Any) -> bool:
    """Whether it is a sample that kept only its worst years."""
    return isinstance(distribution, Sample) and distribution.values.size < distribution.years


def quantiles(distribution: Any, most: float, least: float) -> Points:
    """Between two probabilities of exceeding, as far as the distribution is known."""
    if isinstance(distribution, Sample):
        if is_partial(distribution):
            most = min(most, 0.99 * distribution.values.size / distribution.years)
        least = max(least, min(_FEWEST_YEARS / distribution.years, most / 2))
    elif isinstance(distribution, Lattice):
        least = max(least, 1.01 * distribution.tail_mass)
    odds = np.geomspace(most / (1 - most), least / (1 - least), 48 if most > 0.9 else 36)
    probabilities = odds / (1 + odds)
    return Points(amounts_exceeded(distribution, probabilities), probabilities)


def amounts_exceeded(distribution: Any, probabilities: Floats) -> Floats:
    """At falling probabilities, accurately enough to draw."""
    if isinstance(distribution, Sample | WeightedSample | Lattice):
        return np.asarray(distribution.isf(probabilities))
    with intercepted(AccuracyWarning):
        levels = (1 - probabilities).tolist()
        amounts = value_at_risk(distribution, levels, _RTOL)
        if amounts[0] < amounts[-1] < 2 * amounts[0]:
            amounts = value_at_risk(distribution, levels, _FINE_RTOL)
    return np.maximum.accumulate(amounts)
