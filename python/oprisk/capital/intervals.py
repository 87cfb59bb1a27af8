"""The cells' intervals and tests, asked of their estimations, and the interval of a total."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..checks import Floats
from ..inference.uncertainty import median_shift, percentiles
from ..model.cell import CellModel, annual_loss, evidence_of, is_estimated, origin_of, parts_of
from ..model.estimators.base import CONFIDENCE, Estimation, Origin, Range, Request, Uncertainty
from ..risk.measures import value_at_risk
from ..text.notice import Notice, assumption
from ..text.words import listing

# The powers between which that of `combination` is sought: tail indices that totals can have.
_LEAST_POWER, _MOST_POWER = 0.2, 20.0

#: From the cells' values at risk, a row for each cell, to the total's.
Combination = Callable[[Floats], Floats]


class Spread(NamedTuple):
    """The uncertainty of all of a model's cells. ``parts`` has that of each estimation."""

    intervals: dict[str, Range]
    p_values: dict[str, float]
    parts: list[Uncertainty]
    #: False if some cell's uncertainty is unknown, as it is after an edit.
    complete: bool
    notices: list[Notice]


def spread_of(cells: Sequence[CellModel], request: Request) -> Spread:
    """Ask each estimation for the uncertainty of its cells."""
    members: dict[Estimation, dict[str, Origin]] = {}
    for cell in filter(is_estimated, cells):
        origin = origin_of(cell)
        members.setdefault(origin.estimation, {})[cell.name] = origin
    request = replace(request, joint=sum(map(len, members.values())) > 1)
    # The first estimation keeps the plan's own random streams, which it numbers from 0.
    plans = [request.plan, *(request.plan.branch(100 + i) for i in range(1, len(members)))]
    parts = [
        estimation.uncertainty(origins, replace(request, plan=plan))
        for (estimation, origins), plan in zip(members.items(), plans, strict=False)
    ]
    summed = {c.name: _own_to_whole(c, request.level) for c in cells if len(parts_of(c)) > 1}
    parts = [_with_scenarios(part, summed) for part in parts]
    intervals = {name: ends for part in parts for name, ends in part.intervals.items()}
    p_values = {name: p for part in parts for name, p in part.p_values.items()}
    notices = [notice for part in parts for notice in part.notices]
    complete = 0 < len(intervals) == sum(evidence_of(c) is not None for c in cells) and (
        len(intervals) == 1 or all(part.draws for part in parts)
    )
    with_scenarios = [c.name for c in cells if parts_of(c).keys() - {None}]
    stated = [c.name for c in cells if evidence_of(c) is None and None in parts_of(c)]
    if complete and with_scenarios:
        text = (
            "The interval allows only for what was estimated from losses. Scenarios are held fixed."
        )
        notices.append(assumption("scenarios_held_fixed", text, with_scenarios))
    if complete and stated:
        notices.append(
            assumption(
                "stated_held_fixed",
                f"The interval allows only for what was estimated from losses. Stated cells are "
                f"held fixed: {listing(stated, most=5)}.",
                stated,
            )
        )
    return Spread(intervals, p_values, parts, complete, notices)


def _own_to_whole(cell: CellModel, level: float) -> Combination:
    """From the VaR of a cell's own losses to that of the cell, whose scenarios are held fixed."""

    def whole(own: Floats) -> Floats:
        first, *others = parts_of(cell).items()
        parts = first[1], annual_loss(dict(others))
        alone = np.array([value_at_risk(part, level) for part in parts])
        combined = combination(alone, value_at_risk(cell.compound, level))
        return combined(np.array([own, np.full(len(own), alone[1])]))

    return whole


def _with_scenarios(part: Uncertainty, summed: Mapping[str, Combination]) -> Uncertainty:
    intervals, draws = dict(part.intervals), dict(part.draws)
    for name in summed.keys() & intervals.keys():
        values = summed[name](np.append(intervals[name], draws.get(name, [])))
        intervals[name] = float(values[0]), float(values[1])
        if name in draws:
            draws[name] = values[2:]
    return replace(part, intervals=intervals, draws=draws)


def total_interval(spread: Spread, alone: Mapping[str, float], total: float) -> Range:
    """The interval of a total of the cells, given their own values at risk."""
    names, estimates = list(alone), np.array(list(alone.values()), float)
    combined = combination(estimates, total)
    if len(spread.intervals) == 1:
        ((name, ends),) = spread.intervals.items()
        if len(names) == 1:
            return ends
        values = np.repeat(estimates[:, None], 2, axis=1)
        values[names.index(name)] = ends
        lower, upper = combined(values).tolist()
    else:
        count = max(len(row) for part in spread.parts for row in part.draws.values())
        values = np.repeat(estimates[:, None], count, axis=1)
        place = {name: index for index, name in enumerate(names)}
        for part in spread.parts:
            rows = [place[name] for name in part.draws]
            values[rows] = [np.resize(row, count) for row in part.draws.values()]
            if part.bootstrap:
                values[rows] *= _bias_correction(combined, estimates[rows], values[rows])
        lower, _, upper = percentiles(combined(values), CONFIDENCE)
    return min(lower, float(total)), max(upper, float(total))


def _bias_correction(combined: Combination, estimates: Floats, replicates: Floats) -> float:
    return median_shift(
        float(combined(estimates)), percentiles(combined(replicates), CONFIDENCE)[1]
    )


def combination(alone: Floats, total: float) -> Combination:
    """A total as (sum of VaR^a)^(1/a), with the a that fits the estimate.

    That is exact for the sum, where a = 1, and in the limit for independent tails of index a.
    """
    largest = alone.max()
    if not 0 < largest < math.inf or math.isclose(alone.sum(), total, rel_tol=1e-12):
        rest = total - alone.sum() if largest == 0 else 0.0  # rare parts, each with a VaR of 0
        return lambda values: np.asarray(values.sum(axis=0) + rest)

    def norm(figures: Floats, power: float) -> Floats:
        with np.errstate(over="ignore"):
            return np.asarray(largest * np.sum((figures / largest) ** power, axis=0) ** (1 / power))

    # The norm falls as the power rises, so bisection finds it, or else the nearer bound.
    low, high = _LEAST_POWER, _MOST_POWER
    for _ in range(40):
        power = (low + high) / 2
        low, high = (power, high) if norm(alone, power) > total else (low, power)
    scale = total / norm(alone, power)
    return lambda values: norm(values, power) * scale
