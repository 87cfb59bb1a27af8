"""Computing a model's capital: each cell, its runners-up, the totals and their uncertainty."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _core, checks
from ..aggregate.comonotonic import summed
from ..aggregate.compound import Compound
from ..aggregate.portfolio import Portfolio
from ..dependence.notation import total_name
from ..dependence.statements import Comonotonic, Independent
from ..errors import AccuracyWarning, error_context, intercepted
from ..inference.bootstrap import Plan
from ..model.cell import CellModel
from ..parallel import progress_bar
from ..risk.allocation import allocate
from ..risk.measures import expected_shortfall, value_at_risk
from ..text.numbers import format_number
from ..text.options import spell
from ..text.words import quote
from . import uncertainty
from .flags import accuracy_warnings, flags_of, level_warnings, warnings_on
from .results import Alternative, Capital, CellCapital, Range, Total

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from ..model.model import Model

SIMULATED_YEARS = 1_000_000
_FEWEST_TAIL_YEARS = 20


def assess(
    model: Model,
    level: float,
    *,
    shares: bool,
    quick: bool,
    seed: int,
    simulated_years: int,
    threads: int | None,
    executor: Executor | None,
    progress: bool,
) -> Capital:
    """``Model.capital``."""
    level, seed = checks.number("level", level), checks.whole("seed", seed)
    _core.tail_probability(level)
    plan = Plan.checked(1, seed, threads, executor)
    simulation = {
        "years": checks.whole("simulated_years", simulated_years, 1),
        "seed": seed,
        "threads": threads,
        "executor": executor,
        "progress": progress,
    }
    notes = list(model.notes)
    with intercepted(AccuracyWarning):  # each figure's error is judged below
        cells = [_alone(cell, level) for cell in model.cells.values()]
        totals, allocation = _totals(model, cells, level, simulation, notes)
        cells = [replace(cell, share=allocation.get(cell.name)) for cell in cells]
        if not quick:
            cells, totals = _with_uncertainty(cells, totals, level, plan, progress, notes)
    cells = [replace(cell, flags=flags_of(cell)) for cell in cells]
    return Capital(
        model=model,
        level=level,
        seed=seed,
        quick=bool(quick),
        cells={cell.name: cell for cell in cells},
        totals=totals,
        dependence=total_name(model.dependence),
        family_range=_family_range(cells),
        notes=tuple(notes),
        warnings=(
            *level_warnings(level),
            *model.warnings,
            *warnings_on(cells),
            *accuracy_warnings(cells, totals),
        ),
        _shows_shares=shares,
    )


def _alone(cell: CellModel, level: float) -> CellCapital:
    with error_context(f"cell {quote(cell.name)}"):
        figure = value_at_risk(cell.compound, level)
        shortfall = expected_shortfall(cell.compound, level)
    alternatives = _alternatives(cell, figure, level) if uncertainty.has_fits(cell) else ()
    return CellCapital(
        cell, cell.compound.mean(), figure, shortfall, None, None, alternatives, None
    )


def _alternatives(cell: CellModel, figure: float, level: float) -> tuple[Alternative, ...]:
    chosen, *others = cell.candidates
    alternatives = [Alternative(chosen, 0.0, float(figure))]
    for other in others:
        behind = value = None
        if other.converged and other.distribution and other.aic is not None:
            behind = other.aic - (chosen.aic or 0)
            try:
                value = float(value_at_risk(Compound(*cell._laws_under(other.distribution)), level))
            except ValueError:  # such as a law with negative losses, which gives no total
                value = None
        alternatives.append(Alternative(other, behind, value))
    return tuple(alternatives)


def _family_range(cells: Sequence[CellCapital]) -> Range:
    """The ends of the sum. The cells of a pool change their family together."""
    sums: dict[int, dict[str, float]] = {}
    for cell in cells:
        figures = {
            a.candidate.family: a.value_at_risk or 0.0 for a in cell.alternatives if a.near_tie
        }
        own = sums.setdefault(id(cell.model._sample if figures else cell), {})
        for family, figure in (figures or {"": float(cell.value_at_risk)}).items():
            own[family] = own.get(family, 0.0) + figure
    low, high = (math.fsum(end(own.values()) for own in sums.values()) for end in (min, max))
    return low, high


def _totals(
    model: Model,
    cells: Sequence[CellCapital],
    level: float,
    simulation: dict[str, Any],
    notes: list[str],
) -> tuple[dict[str, Total], dict[str, float]]:
    """Each total, and the cells' shares of the one under the model's dependence."""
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
        return totals, shares
    source: Any = model.portfolio()
    if source._needs_simulation:
        source = _simulated(source, level, simulation)
    if (name := total_name(model.dependence)) not in totals:
        totals[name] = _total(source, level)
    if (figure := totals[name].value_at_risk).standard_error is not None:
        notes.append(
            f"The total is from {simulation['years']:,} simulated years, which give its VaR to "
            f"within {format_number(figure.error, digits=2)} (95%); {spell('simulated_years')} "
            "sets their number."
        )
    try:
        return totals, {name: float(share) for name, share in allocate(source, level).items()}
    except ValueError as error:
        notes.append(f"The cells have no shares: {error}.")
        return totals, {}


def _total(source: Any, level: float) -> Total:
    return Total(value_at_risk(source, level), expected_shortfall(source, level), _law=source)


def _simulated(portfolio: Portfolio, level: float, simulation: dict[str, Any]) -> Any:
    needed = math.ceil(_FEWEST_TAIL_YEARS / _core.tail_probability(level))
    if simulation["years"] < needed:
        raise ValueError(
            f"{simulation['years']:,} simulated years are too few for the level {level}; give at "
            f"least {spell('simulated_years', needed)}"
        )
    return portfolio.simulate(**simulation, tail=min(10 * (1 - level), 1.0))


def _with_uncertainty(
    cells: list[CellCapital],
    totals: dict[str, Total],
    level: float,
    plan: Plan,
    progress: bool,
    notes: list[str],
) -> tuple[list[CellCapital], dict[str, Total]]:
    models = [cell.model for cell in cells]
    of_totals: dict[str, Range] = {}
    with progress_bar("Intervals and tests", 3 * len(cells), progress) as advance:
        p_values = uncertainty.p_values(models, plan.branch(0), notes, advance)
        intervals = uncertainty.intervals(models, level, plan.branch(1), notes, advance)
        if len(intervals) == len(cells) == 1:
            of_totals = dict.fromkeys(totals, intervals[cells[0].name])
        elif len(intervals) == len(cells):
            alone = np.array([cell.value_at_risk for cell in cells])
            figures = {name: total.value_at_risk for name, total in totals.items()}
            try:
                of_totals = uncertainty.total_intervals(
                    models, alone, figures, level, plan.branch(2)
                )
            except ValueError as error:
                notes.append(f"The total has no interval: {error}.")
    return [
        replace(
            cell, value_at_risk_interval=intervals.get(cell.name), p_value=p_values.get(cell.name)
        )
        for cell in cells
    ], {name: replace(t, value_at_risk_interval=of_totals.get(name)) for name, t in totals.items()}
