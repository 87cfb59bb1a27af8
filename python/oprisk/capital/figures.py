"""Computing a model's capital: each cell, its runners-up, the totals and their uncertainty."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from .. import _core
from ..aggregate.comonotonic import summed
from ..aggregate.compound import Compound
from ..aggregate.portfolio import Portfolio
from ..dependence.notation import total_name
from ..dependence.statements import Comonotonic, Independent
from ..errors import AccuracyWarning, error_context, intercepted
from ..inference.bootstrap import Plan
from ..model.cell import CellModel, is_estimated, origin_of
from ..model.estimators.base import Range, Request
from ..model.model import Model
from ..model.options import Options
from ..parallel import progress_bar
from ..risk.allocation import allocate
from ..risk.measures import expected_shortfall, value_at_risk
from ..text.notice import Notice, assumption, of_kind
from ..text.numbers import format_number
from ..text.options import spell
from ..text.words import quote
from .flags import accuracy_warnings, flags_of, level_warnings, warnings_on
from .intervals import spread_of, total_interval
from .results import Alternative, Capital, CellCapital, Total

_FEWEST_TAIL_YEARS = 20


def capital_of(model: Model, options: Options) -> Capital:
    """``Model.capital``."""
    level = options.level
    plan = Plan.checked(1, options.seed, options.threads, options.executor)
    with intercepted(AccuracyWarning):  # each figure's error is judged below
        cells = [_alone(cell, level) for cell in model.cells.values()]
        totals, allocation, notices = _totals(model, cells, options)
        cells = [replace(cell, share=allocation.get(cell.name)) for cell in cells]
        if not options.quick:
            cells, totals, more = _with_uncertainty(cells, totals, plan, options)
            notices += more
    cells = [replace(cell, flags=flags_of(cell)) for cell in cells]
    notices = [
        *level_warnings(level),
        *model.notes,
        *model.warnings,
        *notices,
        *warnings_on(cells),
        *accuracy_warnings(cells, totals),
    ]
    return Capital(
        model=model,
        level=level,
        seed=options.seed,
        quick=bool(options.quick),
        cells={cell.name: cell for cell in cells},
        totals=totals,
        dependence=total_name(model.dependence),
        family_range=_family_range(cells),
        notes=of_kind("assumption", notices),
        warnings=of_kind("warning", notices),
    )


def _alone(cell: CellModel, level: float) -> CellCapital:
    with error_context(f"cell {quote(cell.name)}"):
        figure = value_at_risk(cell.compound, level)
        shortfall = expected_shortfall(cell.compound, level)
    alternatives = (
        _alternatives(cell, figure, level) if is_estimated(cell) and cell.candidates else ()
    )
    return CellCapital(
        cell, cell.compound.mean(), figure, shortfall, None, None, alternatives, None
    )


def _alternatives(cell: CellModel, figure: float, level: float) -> tuple[Alternative, ...]:
    origin = origin_of(cell)
    chosen, *others = cell.candidates
    alternatives = [Alternative(chosen, 0.0, float(figure))]
    for other in others:
        behind = value = None
        if other.converged and other.distribution and other.aic is not None:
            behind = other.aic - (chosen.aic or 0)
            try:
                under = origin.estimation.alternative(origin, other.distribution)
                value = float(value_at_risk(Compound(*under), level))
            except ValueError:  # such as a severity with negative losses, which gives no total
                value = None
        alternatives.append(Alternative(other, behind, value))
    return tuple(alternatives)


def _family_range(cells: Sequence[CellCapital]) -> Range:
    """The ends of the sum. The cells of a pool change their family together."""
    sums: dict[object, dict[str, float]] = {}
    for cell in cells:
        figures = {
            a.candidate.family: a.value_at_risk or 0.0 for a in cell.alternatives if a.near_tie
        }
        own = sums.setdefault(cell.model.severity_fit if figures else cell.name, {})
        for family, figure in (figures or {"": float(cell.value_at_risk)}).items():
            own[family] = own.get(family, 0.0) + figure
    low, high = (math.fsum(end(own.values()) for own in sums.values()) for end in (min, max))
    return low, high


def _totals(
    model: Model, cells: Sequence[CellCapital], options: Options
) -> tuple[dict[str, Total], dict[str, float], list[Notice]]:
    """Each total, and the cells' shares of the one under the model's dependence."""
    level = options.level
    added = Total(
        summed([c.value_at_risk for c in cells]),
        summed([c.expected_shortfall for c in cells]),
        _law=model.portfolio(Comonotonic()),
    )
    totals = {"comonotonic": added, "independent": added}
    shares = {cell.name: float(cell.value_at_risk) for cell in cells}
    if len(cells) > 1:
        totals["independent"] = _total(model.portfolio(Independent()), level)
    if model.dependence == Comonotonic():
        return totals, shares, []
    source: Any = model.portfolio()
    if source._needs_simulation:
        source = _simulated(source, options)
    if (name := total_name(model.dependence)) not in totals:
        totals[name] = _total(source, level)
    notes = []
    if (figure := totals[name].value_at_risk).standard_error is not None:
        notes.append(
            assumption(
                "simulated_total",
                f"The total is from {options.simulated_years:,} simulated years, which give its "
                f"VaR to within {format_number(figure.error, digits=2)} (95%); "
                f"{spell('simulated_years')} sets their number.",
            )
        )
    try:
        shares = {name: float(share) for name, share in allocate(source, level).items()}
    except ValueError as error:
        return totals, {}, [*notes, assumption("no_shares", f"The cells have no shares: {error}.")]
    return totals, shares, notes


def _total(source: Any, level: float) -> Total:
    return Total(value_at_risk(source, level), expected_shortfall(source, level), _law=source)


def _simulated(portfolio: Portfolio, options: Options) -> Any:
    level, years = options.level, int(options.simulated_years)
    needed = math.ceil(_FEWEST_TAIL_YEARS / _core.tail_probability(level))
    if years < needed:
        raise ValueError(
            f"{years:,} simulated years are too few for the level {level}; give at "
            f"least {spell('simulated_years', needed)}"
        )
    return portfolio.simulate(
        years,
        seed=options.seed,
        threads=options.threads,
        executor=options.executor,
        progress=options.progress,
        tail=min(10 * (1 - level), 1.0),
    )


def _with_uncertainty(
    cells: list[CellCapital], totals: dict[str, Total], plan: Plan, options: Options
) -> tuple[list[CellCapital], dict[str, Total], list[Notice]]:
    with progress_bar("Intervals and tests", 3 * len(cells), options.progress) as advance:
        request = Request(options.level, plan, len(cells), advance=advance)
        spread = spread_of([cell.model for cell in cells], request)
    alone = {cell.name: float(cell.value_at_risk) for cell in cells}
    notices = spread.notices
    if spread.complete:
        try:
            totals = {
                name: replace(
                    total, value_at_risk_interval=total_interval(spread, alone, total.value_at_risk)
                )
                for name, total in totals.items()
            }
        except ValueError as error:
            notices.append(assumption("no_interval", f"The total has no interval: {error}."))
    cells = [
        replace(
            cell,
            value_at_risk_interval=spread.intervals.get(cell.name),
            p_value=spread.p_values.get(cell.name),
        )
        for cell in cells
    ]
    return cells, totals, notices
