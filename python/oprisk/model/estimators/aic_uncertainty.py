"""The profile intervals, bootstrap replicates and tests of fit of maximum-likelihood cells."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...aggregate.compound import Compound
from ...checks import Floats
from ...inference.bootstrap import Plan
from ...inference.fit import Fit, is_quick_to_test
from ...inference.goodness import run_tests
from ...inference.results import normal_radius
from ...inference.splice import is_rough
from ...inference.uncertainty import FittedCell, cell_interval, replicate_values
from ...laws.composites import Spliced
from ...laws.count import Count
from ...laws.counts import Poisson
from ...laws.severity import Severity
from ...risk.measures import value_at_risk
from ...text.notice import Notice, assumption
from ...text.words import in_cells
from ..evidence import Evidence
from ..trend import Trend, mean_lag
from .base import CONFIDENCE, Distributions, Origin, Range, Request, Uncertainty
from .candidates import cell_distributions

TEST_REPLICATES = 1000
_PYTHON_TEST_REPLICATES = 200  # a family that the core does not fit is about 100 times slower
REPLICATES = 199
_FEW_CELLS = 12
_SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class FitCell:
    """A cell with the two fits behind it."""

    name: str
    origin: Origin
    evidence: Evidence
    frequency_fit: Fit
    severity_fit: Fit

    def distributions(self, recorded: Count, severity: Severity) -> Distributions:
        """What the cell would have, had the fits come out like this."""
        ground_up = self.origin.ground_up
        estimate = cell_distributions(recorded, severity, self.evidence.threshold, ground_up)
        return self.origin.adjustment.apply(*estimate)

    @property
    def fitted(self) -> FittedCell:
        return FittedCell(self.frequency_fit, self.severity_fit, self.distributions)


def uncertainty(cells: Sequence[FitCell], request: Request) -> Uncertainty:
    """The tests, the cells' intervals and the draws each have a random stream of their own."""
    plan = request.plan
    p_values, notices = _p_values(cells, request, plan.branch(0)) if request.tests else ({}, [])
    intervals, failures = _intervals(cells, request, plan.branch(1))
    draws = {}
    if len(intervals) == len(cells) and request.joint:
        try:
            draws = _draws(cells, request.level, plan.branch(2))
        except ValueError as error:
            failures.append(assumption("no_interval", f"The total has no interval: {error}."))
    return Uncertainty(intervals, p_values, draws, True, [*notices, *failures])


def _trend_error(cell: FitCell, level: float) -> float:
    """The standard error in log VaR that comes from projecting the trend."""
    if (trend := cell.evidence.trend) is None:
        return 0.0
    step, (frequency, severity) = 0.1, cell.origin.distributions
    high, low = (
        value_at_risk(Compound(count, severity), level, 1e-4)
        for count in (frequency, frequency.thin(math.exp(-step)))
    )
    elasticity = math.log(high / low) / step if low > 0 else 0.0
    return abs(elasticity * trend.standard_error) * mean_lag(cell.evidence.window, trend.growth)


def _intervals(
    cells: Sequence[FitCell], request: Request, plan: Plan
) -> tuple[dict[str, Range], list[Notice]]:
    """That of each cell that has one. Pooled Poisson cells of one rate have the same."""
    alike: dict[object, list[FitCell]] = {}
    for cell in cells:
        origin, evidence = cell.origin, cell.evidence
        key = cell.severity_fit, evidence.threshold, origin.frequency, evidence.trend
        shared = isinstance(origin.frequency, Poisson) and not (
            origin.adjustment or evidence.thinning
        )
        alike.setdefault(key if shared else cell.name, []).append(cell)
    found: dict[str, Range] = {}
    notices = []
    for members in alike.values():
        names = [cell.name for cell in members]
        try:
            found.update(dict.fromkeys(names, _interval(members[0], request.level, plan)))
        except ValueError as error:
            where = in_cells(names, request.model_size)
            notices.append(
                assumption("no_interval", f"There is no interval{where}: {error}.", names)
            )
        request.advance(len(members))
    return found, notices


def _interval(cell: FitCell, level: float, plan: Plan) -> Range:
    """The profile-likelihood interval; a trend's error joins it in quadrature, in logarithms.

    A VaR among the point masses of an empirical body is too rough for the profile's search.
    """
    compound = Compound(*cell.origin.distributions)
    rough = isinstance(compound.severity, Spliced) and is_rough(
        compound, value_at_risk(compound, level, 1e-3), level
    )
    method = "bootstrap" if rough else None
    interval = cell_interval(
        cell.fitted, level, CONFIDENCE, replace(plan, count=REPLICATES), method
    )
    value, margin = interval.estimate, normal_radius(CONFIDENCE) * _trend_error(cell, level)
    if not (margin and value):
        return interval.lower, interval.upper
    with np.errstate(divide="ignore", over="ignore"):
        reach = np.hypot(np.log(np.array([interval.lower, interval.upper]) / value), margin)
        lower, upper = (value * np.exp(reach * [-1, 1])).tolist()
    return lower, upper


def _p_values(
    cells: Sequence[FitCell], request: Request, plan: Plan
) -> tuple[dict[str, float], list[Notice]]:
    """That of ``"ad_up"`` for each cell that can be tested; a pool is tested once."""
    sharing: dict[Fit, list[str]] = {}
    for cell in cells:
        sharing.setdefault(cell.severity_fit, []).append(cell.name)
    found: dict[str, float] = {}
    remarks: dict[str, list[tuple[str, str]]] = {}
    for number, (fit, names) in enumerate(sharing.items()):
        count = TEST_REPLICATES if is_quick_to_test(fit) else _PYTHON_TEST_REPLICATES
        own = replace(plan.branch(number), count=count)
        try:
            tests = run_tests(fit, own, ["ad_up"], _SIGNIFICANCE)
            found.update(dict.fromkeys(names, tests["ad_up"].p_value))
            said = tests.notes
        except ValueError as error:
            said = (f"there is no test, since {error}",)
        for text in said:  # remarks that differ only in their figures are of one kind
            kind = "".join(filter(str.isalpha, text))
            remarks.setdefault(kind, []).append((names[0], text))
        request.advance(len(names))
    notices = [
        assumption(
            "fit_test_remark",
            f"In the test of fit{in_cells([name], request.model_size)}, {text}."
            + f" Likewise for {len(others)} more." * bool(others),
            [name, *(other for other, _ in others)],
        )
        for (name, text), *others in remarks.values()
    ]
    return found, notices


def _draws(cells: Sequence[FitCell], level: float, plan: Plan) -> dict[str, Floats]:
    """Bootstrap replicates of the cells' own values at risk. Cells share their trend's error."""
    plan = replace(plan, count=REPLICATES if len(cells) > _FEW_CELLS else 2 * REPLICATES + 1)
    values = replicate_values([cell.fitted for cell in cells], level, plan)
    random = np.random.default_rng(plan.seed)
    shocks: dict[Trend, Floats] = {}
    for row, cell in zip(values, cells, strict=True):
        if trend := cell.evidence.trend:
            shock = shocks.setdefault(trend, random.standard_normal(plan.count))
            row *= np.exp(_trend_error(cell, level) * shock)
    return {cell.name: row for cell, row in zip(cells, values, strict=True)}
