"""The intervals and the fit tests of a model's cells, and the interval of a total."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..aggregate.compound import Compound
from ..data.tables.column import Floats
from ..inference.bootstrap import Plan
from ..inference.fit import is_quick_to_test
from ..inference.goodness import run_tests
from ..inference.results import normal_radius
from ..inference.uncertainty import FittedCell, cell_interval, percentile_interval, replicate_values
from ..laws.composites import Spliced
from ..laws.counts import Poisson
from ..model.cell import CellModel, cell_laws
from ..model.data_warnings import in_cells
from ..model.trend import Trend, mean_lag
from .results import Range

CONFIDENCE = 0.9
TEST_REPLICATES = 1000
_PYTHON_TEST_REPLICATES = 200  # a family that the core does not fit is about 100 times slower
REPLICATES = 199
_FEW_CELLS = 12
_SIGNIFICANCE = 0.05


def has_fits(cell: CellModel) -> bool:
    """Whether the cell's laws are those of its losses."""
    return cell._history is not None and not cell._edited


def _fitted(cell: CellModel) -> FittedCell:
    counts, sizes = cell.frequency_fit, cell.severity_fit
    assert counts is not None
    assert sizes is not None
    laws = partial(cell_laws, threshold=cell.threshold or 0.0, ground_up=cell.ground_up)
    return FittedCell(counts, sizes, laws)


def _trend_error(cell: CellModel, level: float) -> float:
    """The standard error in log VaR that comes from projecting the trend."""
    history = cell._history
    if history is None or history.trend is None:
        return 0.0
    step, trend = 0.1, history.trend
    thinned = Compound(cell.frequency.thin(math.exp(-step)), cell.severity)
    high, low = (law._risk("value_at_risk", level, 1e-4) for law in (cell.compound, thinned))
    elasticity = math.log(high / low) / step if low > 0 else 0.0
    return abs(elasticity * trend.standard_error) * mean_lag(history.window, trend.growth)


def intervals(
    cells: Sequence[CellModel],
    level: float,
    plan: Plan,
    notes: list[str],
    advance: Callable[[int], None],
) -> dict[str, Range]:
    """That of each cell that has one. Pooled Poisson cells of one rate have the same."""
    alike: dict[object, list[CellModel]] = {}
    for cell in filter(has_fits, cells):
        key = id(cell._sample), cell.threshold, cell.frequency, cell.growth
        alike.setdefault(key if isinstance(cell.frequency, Poisson) else cell.name, []).append(cell)
    found: dict[str, Range] = {}
    for members in alike.values():
        names = [cell.name for cell in members]
        try:
            found.update(dict.fromkeys(names, _interval(members[0], level, plan)))
        except ValueError as error:
            notes.append(f"There is no interval{in_cells(names, len(cells))}: {error}.")
        advance(len(members))
    return found


def _interval(cell: CellModel, level: float, plan: Plan) -> Range:
    """The profile-likelihood interval; a trend's error joins it in quadrature, in logarithms.

    A VaR among the atoms of an empirical body is too rough for the profile's search.
    """
    spliced = isinstance(cell.severity, Spliced)
    rough = spliced and cell.compound._risk("value_at_risk", level, 1e-6).method == "lattice"
    method = "bootstrap" if rough else None
    interval = cell_interval(
        _fitted(cell), level, CONFIDENCE, replace(plan, count=REPLICATES), method
    )
    value, margin = interval.estimate, normal_radius(CONFIDENCE) * _trend_error(cell, level)
    if not (margin and value):
        return interval.lower, interval.upper
    with np.errstate(divide="ignore", over="ignore"):
        reach = np.hypot(np.log(np.array([interval.lower, interval.upper]) / value), margin)
        lower, upper = (value * np.exp(reach * [-1, 1])).tolist()
    return lower, upper


def p_values(
    cells: Sequence[CellModel], plan: Plan, notes: list[str], advance: Callable[[int], None]
) -> dict[str, float]:
    """That of ``"ad_up"`` for each cell that can be tested; a pool is tested once."""
    sharing: dict[int, list[CellModel]] = {}
    for cell in filter(has_fits, cells):
        sharing.setdefault(id(cell._sample), []).append(cell)
    found: dict[str, float] = {}
    remarks: dict[str, list[tuple[str, str]]] = {}
    for number, members in enumerate(sharing.values()):
        fit = members[0].severity_fit
        assert fit is not None
        count = TEST_REPLICATES if is_quick_to_test(fit) else _PYTHON_TEST_REPLICATES
        own = replace(plan.branch(number), count=count)
        try:
            tests = run_tests(fit, own, ["ad_up"], _SIGNIFICANCE)
            found.update((cell.name, tests["ad_up"].p_value) for cell in members)
            said = tests.notes
        except ValueError as error:
            said = (f"there is no test, since {error}",)
        for text in said:  # remarks that differ only in their figures are of one kind
            kind = "".join(filter(str.isalpha, text))
            remarks.setdefault(kind, []).append((members[0].name, text))
        advance(len(members))
    for (name, text), *others in remarks.values():
        more = f" Likewise for {len(others)} more." if others else ""
        notes.append(f"In the fit test{in_cells([name], len(cells))}, {text}.{more}")
    return found


def total_intervals(
    cells: Sequence[CellModel],
    alone: Floats,
    totals: Mapping[str, float],
    level: float,
    plan: Plan,
) -> dict[str, Range]:
    """Bootstrap intervals for the totals, from replicates of the cells' own values at risk."""
    plan = replace(plan, count=REPLICATES if len(cells) > _FEW_CELLS else 2 * REPLICATES + 1)
    values = replicate_values([_fitted(cell) for cell in cells], level, plan)
    random = np.random.default_rng(plan.seed)
    shocks: dict[Trend, Floats] = {}
    for row, cell in zip(values, cells, strict=True):
        if cell._history and (trend := cell._history.trend):
            shock = shocks.setdefault(trend, random.standard_normal(plan.count))
            row *= np.exp(_trend_error(cell, level) * shock)
    intervals = {}
    for name, total in totals.items():
        interval = percentile_interval(float(total), _combined(values, alone, total), CONFIDENCE)
        intervals[name] = interval.lower, interval.upper
    return intervals


def _combined(values: Floats, alone: Floats, total: float) -> Floats:
    """Each replicate's total as (sum of VaR^a)^(1/a), with the a that fits the estimate.

    That is exact for the sum, where a = 1, and in the limit for independent tails of index a.
    """
    from scipy.optimize import brentq

    largest = alone.max()
    if not 0 < largest < math.inf:
        return np.asarray(values.sum(axis=0))

    def norm(figures: Floats, power: float) -> Floats:
        with np.errstate(over="ignore"):
            return np.asarray(largest * np.sum((figures / largest) ** power, axis=0) ** (1 / power))

    least, most = 0.2, 20.0
    if norm(alone, most) < total < norm(alone, least):
        power = brentq(lambda power: norm(alone, power) - total, least, most)
    else:
        power = most if total <= norm(alone, most) else least
    return norm(values, power) * (total / norm(alone, power))
