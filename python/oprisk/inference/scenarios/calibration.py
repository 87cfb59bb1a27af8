"""A Poisson cell whose return periods match the experts'."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ...aggregate.compound import Compound
from ...checks import Floats
from ...errors import FitWarning, warn
from ...laws.counts import Poisson
from ...laws.severity import Severity
from ...text.numbers import format_number
from ...text.tables import html_with_notes, text_table
from ..data import LossData, above
from ..families import SeverityFamily, checked_fixed, severity_family
from ..fit import brief
from ..parametrisation import Parametrisation
from ..search import Family
from .statements import Scenarios, Statements, return_period

#: More losses a year than this are a sign that the rate has diverged to infinity.
_MOST_EVENTS = 1e7
#: Keeps the squares of return periods finite.
_MOST_LOG_RARITY = 100.0


@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """A cell fitted to scenarios: what ``calibrate`` and ``combine`` return.

    ``cell`` is the model of the losses above the threshold, of which there are ``rate`` a year;
    ``distribution`` is the severity from the ground up. ``amounts`` and ``years`` are the
    scenarios as stated, and ``return_periods`` the cell's. ``warnings`` repeats those given.

    >>> result = op.scenarios.calibrate({1e6: 2, 10e6: 200}, "Pareto")
    >>> print(f"{result.rate:.3f} {result.distribution.shape:.3f}")
    0.500 2.000
    """

    cell: Compound
    distribution: Severity
    amounts: Floats
    years: Floats
    converged: bool
    warnings: tuple[str, ...]

    @property
    def rate(self) -> float:
        """The expected number of losses above the threshold in a year."""
        return self.cell.frequency.mean()

    @property
    def return_periods(self) -> Floats:
        """The cell's return period for each of the ``amounts``."""
        return np.asarray(return_period(self.cell, self.amounts))

    def _table(self) -> tuple[list[str], list[list[str]]]:
        columns = zip(self.amounts, self.years, self.return_periods, strict=True)
        rows = [[format_number(x), f"{d:g}", format_number(f, digits=4)] for x, d, f in columns]
        return ["loss", "years, stated", "years, model"], rows

    def _notes(self) -> list[str]:
        laws = f"{format_number(self.rate, digits=4)} losses a year from {brief(self.distribution)}"
        start = getattr(self.cell.severity, "lower", None)
        laws += f" above {format_number(start)}" if start else ""
        return [laws, *(f"WARNING: {message}" for message in self.warnings)]

    def __repr__(self) -> str:
        return "\n".join([text_table(*self._table(), left=0), *self._notes()])

    def _repr_html_(self) -> str:
        return html_with_notes(*self._table(), self._notes(), left=0)


def calibrate(
    scenarios: Scenarios,
    family: SeverityFamily = "LogNormal",
    *,
    weights: str | ArrayLike = "inverse_variance",
    iterate: bool = False,
    threshold: float = 0,
    rate: float | None = None,
    fixed: Mapping[str, float] | None = None,
) -> Calibration:
    """The Poisson rate and severity that minimise Σ w (years - return period of amount)².

    Parameters
    ----------
    scenarios
        ``{amount: years}``, or a list of such pairs; as many as there are unknowns, at least.
    weights
        ``"inverse_variance"``, 1 / years², which weighs relative misses alike;
        ``"inverse_duration"``, 1 / years; ``"equal"``; or a number for each scenario.
    iterate
        Take a rule's weights from the fitted periods, again and again until they settle.
    threshold, rate
        The cell is of the losses above the threshold; their yearly rate may be given.
    fixed
        Parameters of the severity to hold at given values.

    >>> scenarios = {1e6: 0.25, 2.5e6: 1, 5e6: 3, 7.5e6: 6, 10e6: 10, 20e6: 40}
    >>> op.scenarios.calibrate(scenarios, weights="equal").return_periods.round(2).tolist()
    [0.32, 1.02, 2.96, 5.94, 10.05, 40.0]
    """
    threshold = checked_threshold(threshold)
    stated = Statements.checked(scenarios, threshold)
    rate = None if rate is None else checks.positive("rate", rate)
    if iterate and not isinstance(weights, str):
        raise ValueError("iterate=True needs weights by a named rule, not as numbers")
    kind, data = severity_family(family), LossData(stated.amounts, threshold)
    parametrisation = kind.parametrisation(data, checked_fixed(kind.law, fixed))
    unknowns, different = len(parametrisation.axes) + (rate is None), np.unique(stated.amounts).size
    if different < unknowns:
        raise ValueError(
            f"{unknowns} unknowns need scenarios for as many amounts, got {different}; "
            "add scenarios, give rate= or fixed=, or join them to losses with op.scenarios.combine"
        )
    parametrisation.law(
        np.zeros(len(parametrisation.axes))
    )  # lets the distribution refuse an impossible fixed value
    problem = _Problem(parametrisation, stated, threshold, rate)
    best, name = problem.best(kind, weights, iterate), kind.law.__name__
    notes = []
    if not best.converged or (rate is None and best.rate > _MOST_EVENTS):
        best, note = _without_minimum(kind, problem, best, weights, iterate)
        notes.append(f"the scenarios do not determine a {name} distribution: {note}")
    misses = (f"{miss}; try another family" for miss in stated.misses(best.periods))
    messages = [*stated.ties(), *misses, *notes]
    return calibration(
        best.distribution, best.rate, best.threshold, stated, best.converged, messages
    )


def _without_minimum(
    kind: Family, problem: _Problem, found: _Solution, weights: str | ArrayLike, iterate: bool
) -> tuple[_Solution, str]:
    """The limit that fits at least as well, or else what was found; and what to say of it.

    Where the rate diverges too, the cell starts at the smallest stated amount, since the scenarios
    say nothing of smaller losses.
    """
    stated, free = problem.stated, problem.parametrisation
    unbounded = problem.rate is None and not problem.threshold
    start = float(stated.amounts.min()) if unbounded else problem.threshold
    data, weighing = LossData(stated.amounts, start), stated.weights(weights)
    note = (
        f"it needs over {_MOST_EVENTS:,.0f} losses a year"
        if found.converged
        else "its parameters diverge"
    )
    for boundary in kind.boundaries(data, free.fixed):
        if boundary.name or not set(boundary.running.split()) <= set(free.axes):
            continue
        other = severity_family(boundary.law)
        pinned = other.parametrisation(data, boundary.fixed)
        limit = _Problem(pinned, stated, start, problem.rate).best(other, weights, iterate)
        if limit.converged and (
            iterate
            or limit.cost(stated, weighing) <= found.cost(stated, weighing) * (1 + 1e-6) + 1e-12
        ):
            found = limit
            note = (
                f"as {boundary.description}, it tends to {brief(limit.distribution)}, which is "
                "returned in its place"
            )
    if problem.rate is None and found.rate > _MOST_EVENTS:
        smallest = stated.amounts.argmin()
        start = float(stated.amounts[smallest])
        found = found._replace(rate=1 / float(found.periods[smallest]), threshold=start)
    if found.threshold > problem.threshold:
        note += f". The cell holds only the losses of {format_number(found.threshold)} or more"
    advice = "give threshold=, rate= or fixed=, or try another family"
    note += f". Only the range of the scenarios can be trusted; {advice}"
    return found._replace(converged=False), note


def checked_threshold(threshold: float) -> float:
    return (
        0.0
        if checks.number("threshold", threshold) == 0
        else checks.positive("threshold", threshold)
    )


def calibration(
    law: Severity,
    rate: float,
    threshold: float,
    stated: Statements,
    converged: bool,
    messages: list[str],
) -> Calibration:
    for message in messages:
        warn(message, FitWarning)
    cell = Compound(Poisson(rate), above(law, threshold))
    return Calibration(cell, law, stated.amounts, stated.years, converged, tuple(messages))


def log_rarities(
    parametrisation: Parametrisation, point: Floats, amounts: Floats, threshold: float
) -> Floats:
    """-log P(X > amount | X > threshold), capped; the cap itself for invalid parameters."""
    cap = _MOST_LOG_RARITY
    try:
        logs = parametrisation.law(point).logsf(np.append(amounts, threshold))
    except (ValueError, OverflowError):
        return np.full(amounts.size, cap)
    if logs[-1] < -1e5:
        return np.full(amounts.size, cap)
    return np.asarray(np.minimum(logs[-1] - logs[:-1], cap))


class _Solution(NamedTuple):
    distribution: Severity
    #: Of the losses above the threshold.
    rate: float
    threshold: float
    periods: Floats
    converged: bool

    def cost(self, stated: Statements, weights: Floats) -> float:
        """The weighted sum of squares, relative to that of the stated periods."""
        return float(weights @ (self.periods - stated.years) ** 2 / (weights @ stated.years**2))


@dataclass(frozen=True)
class _Problem:
    """Least squares over the severity alone: for each, the best rate has a closed form."""

    parametrisation: Parametrisation
    stated: Statements
    threshold: float
    rate: float | None

    def best(self, kind: Family, weights: str | ArrayLike, iterate: bool) -> _Solution:
        """The lowest minimum from the family's starting values, and from their rough fits."""
        stated, free = self.stated, self.parametrisation
        data, weighing = LossData(stated.amounts, self.threshold), stated.weights(weights)
        starts = [free.point(start) for start in kind.starts(data, free.fixed)]
        rough = sorted(map(self.rough, starts), key=lambda z: np.sum(self.log_misses(z) ** 2))
        point, best = self.solve(rough[0], weighing)
        for start in (*rough[1:], *starts):
            other_point, other = self.solve(start, weighing)
            if other.cost(stated, weighing) < best.cost(stated, weighing) * (1 - 1e-6) - 1e-12:
                point, best = other_point, other
        for _ in range(100 if iterate and best.converged else 0):
            previous = best.periods
            point, best = self.solve(point, stated.weights(weights, previous))
            if np.allclose(best.periods, previous, rtol=1e-7, atol=0):
                break
            best = best._replace(converged=False)
        return best

    def log_rarities(self, point: Floats) -> Floats:
        """With a free rate only differences matter, and those stay finite as it diverges."""
        base = float(self.stated.amounts.min()) if self.rate is None else self.threshold
        return log_rarities(self.parametrisation, point, self.stated.amounts, base)

    def log_misses(self, point: Floats) -> Floats:
        logs = self.log_rarities(point)
        misses = logs - np.log(self.stated.years)
        return np.asarray(misses - (misses.mean() if self.rate is None else math.log(self.rate)))

    def rough(self, start: Floats) -> Floats:
        """The fit to the logarithms of the periods, which is found from almost anywhere."""
        from scipy.optimize import least_squares

        return least_squares(self.log_misses, start).x if start.size else start

    def periods(self, point: Floats, weights: Floats) -> Floats:
        rarities = np.exp(self.log_rarities(point))
        if self.rate is not None:
            return rarities / self.rate
        return np.asarray(
            rarities * (weights @ (self.stated.years * rarities)) / (weights @ rarities**2)
        )

    def solve(self, start: Floats, weights: Floats) -> tuple[Floats, _Solution]:
        """The minimum, which has converged if the scenarios pin it down."""
        from scipy.optimize import approx_fprime, least_squares

        if not start.size:
            return start, self._solution(start, weights, True)
        years = self.stated.years
        scale = np.sqrt(weights / (weights @ years**2))
        found = least_squares(
            lambda z: scale * (self.periods(z, weights) - years),
            start,
            jac="3-point",
            ftol=1e-14,
            xtol=1e-12,
            gtol=1e-15,
            max_nfev=400,
        )
        slopes = approx_fprime(found.x, self.log_misses, 1e-5).reshape(years.size, -1)
        pinned = np.linalg.svd(slopes, compute_uv=False)[-1] > 1e-4
        return found.x, self._solution(found.x, weights, bool(found.success and pinned))

    def _solution(self, point: Floats, weights: Floats, converged: bool) -> _Solution:
        periods = self.periods(point, weights)
        logs = log_rarities(self.parametrisation, point, self.stated.amounts, self.threshold)
        rate = self.rate or math.exp(logs[0]) / float(periods[0])
        # A minimum against the cap on the logarithms is the cap's doing.
        converged = converged and bool(self.log_rarities(point).max() < _MOST_LOG_RARITY - 1)
        return _Solution(self.parametrisation.law(point), rate, self.threshold, periods, converged)
