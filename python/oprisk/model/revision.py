"""A model with something changed: other factors, other evidence, fewer scenarios or policies."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace

import numpy as np

from ..data.scenario import Scenario
from ..data.window import Window
from ..text.numbers import amount_text
from ..text.words import quote
from .adjustment import Adjustment
from .cell import (
    CellModel,
    as_it_stands,
    evidence_of,
    is_estimated,
    origin_of,
    with_origin,
)
from .estimators.aic import ByAic
from .estimators.base import Estimation, Origin, Settings
from .evidence import Evidence
from .model import Model, with_frequencies_for_dependence
from .pooling import with_trends
from .scenarios import statements_of

Change = Callable[[Evidence], Evidence]
Estimator = Callable[[Estimation], tuple[type[Estimation], Settings]]


def adjusted(cell: CellModel, adjustment: Adjustment) -> CellModel:
    """The cell, scenarios included, under a further adjustment."""
    origin = as_it_stands(cell)
    return with_origin(cell, replace(origin, adjustment=origin.adjustment.then(adjustment)))


def with_scenarios_adjusted(model: Model, names: Collection[str], adjustment: Adjustment) -> Model:
    """Added scenarios get other distributions, and evidence other amounts and return periods."""

    def changed(scenario: Scenario) -> Scenario:
        if scenario.name not in names:
            return scenario
        values = scenario.parameters
        if scenario.frequency is None or scenario.severity is None:
            often, large = adjustment.frequency_factor, adjustment.severity_factor
            periods = [(x * large, years / (often or 1)) for x, years in scenario.return_periods]
            values |= {"return_periods": periods, "weight": scenario.weight * bool(often)}
        else:
            values["frequency"], values["severity"] = adjustment.apply(
                scenario.frequency, scenario.severity
            )
        return Scenario(**values)

    return _with_scenarios(model, lambda cell: map(changed, cell.scenarios))


def without_scenarios(model: Model, names: Collection[str]) -> Model:
    """A cell that had nothing else stays, with no losses."""
    return _with_scenarios(model, lambda c: (s for s in c.scenarios if s.name not in names))


def _with_scenarios(model: Model, of: Callable[[CellModel], Iterable[Scenario]]) -> Model:
    cells = {name: replace(cell, scenarios=tuple(of(cell))) for name, cell in model.cells.items()}
    stated = {
        evidence.name: statements
        for name, cell in cells.items()
        if (evidence := evidence_of(cell))
        and (statements := statements_of(cell.scenarios))
        != statements_of(model.cells[name].scenarios)
    }
    model = replace(model, cells=cells)
    if not stated:
        return model
    return estimated_again(model, lambda e: replace(e, statements=stated.get(e.name, e.statements)))


def estimated_again(model: Model, change: Change, estimator: Estimator | None = None) -> Model:
    """The model from changed evidence. Stated and edited cells, and all adjustments, are kept."""
    origins = {name: origin_of(cell) for name, cell in model.cells.items() if is_estimated(cell)}
    estimations = list(dict.fromkeys(origin.estimation for origin in origins.values()))
    changed = _changed_evidence([cell for each in estimations for cell in each.evidence], change)
    again: dict[Estimation, Sequence[Origin]] = {}
    for each in estimations:
        evidence = [
            replace(
                changed[cell.window, cell.name], pool=cell.pool, tail_threshold=cell.tail_threshold
            )
            for cell in each.evidence
        ]
        kind, settings = estimator(each) if estimator else (type(each), each.settings)
        if (kind, settings, evidence) != (type(each), each.settings, list(each.evidence)):
            again[each] = kind.estimate(evidence, settings).origins
    cells = {
        name: with_origin(
            model.cells[name],
            replace(again[origin.estimation][origin.position], adjustment=origin.adjustment),
        )
        for name, origin in origins.items()
        if origin.estimation in again
    }
    return with_frequencies_for_dependence(replace(model, cells={**model.cells, **cells}))


def _changed_evidence(
    cells: Sequence[Evidence], change: Change
) -> dict[tuple[Window, str], Evidence]:
    """Each cell's evidence once, changed. Trends are fitted again, as they span the cells."""
    by_window: dict[Window, dict[str, Evidence]] = {}
    for cell in cells:
        by_window.setdefault(cell.window, {}).setdefault(cell.name, cell)
    changed: dict[tuple[Window, str], Evidence] = {}
    for window, named in by_window.items():
        group = [change(cell) for cell in named.values()]
        if any(cell.trend for cell in group):
            group = with_trends(group)[0]
        changed |= {(window, cell.name): cell for cell in group}
    return changed


def classical(model: Model) -> Model:
    """The model with one family a cell, chosen by AIC from the firm's own losses alone."""

    def by_aic(estimation: Estimation) -> tuple[type[Estimation], Settings]:
        is_already = isinstance(estimation, ByAic)
        return ByAic, estimation.settings if is_already else Settings(estimation.settings.frequency)

    return estimated_again(model, lambda cell: replace(cell, external=(), statements=()), by_aic)


def with_power_tail(cell: CellModel) -> CellModel:
    """The cell with a pure power tail, if its estimator offers one."""
    origin = origin_of(cell)
    power = origin.estimation.power_tail(origin) if is_estimated(cell) else None
    return replace(cell, severity=power[1]) if power else cell


def with_losses(cell: Evidence, amounts: Sequence[float]) -> Evidence:
    """The evidence with more losses in its last year."""
    threshold = (cell.yearly_thresholds or [cell.threshold])[-1]
    if min(amounts) < threshold:
        raise ValueError(
            f"a loss of {amount_text(min(amounts))} is below the threshold of {quote(cell.name)}, "
            f"{amount_text(threshold)}, so it would change nothing; give it in the study's unit"
        )
    earlier = len(cell.amounts) - cell.counts[-1]
    last = np.sort(np.append(cell.amounts[earlier:], amounts))
    counts = np.append(cell.counts[:-1], len(last))
    return replace(cell, counts=counts, amounts=np.append(cell.amounts[:earlier], last))


def without_largest_loss(cell: Evidence) -> Evidence:
    """The evidence without its largest loss."""
    index = int(cell.amounts.argmax())
    counts = cell.counts.copy()
    counts[np.searchsorted(np.cumsum(counts), index, side="right")] -= 1
    return replace(cell, counts=counts, amounts=np.delete(cell.amounts, index))


def without_last_year(cell: Evidence) -> Evidence:
    """The evidence as it stood at the end of the calendar year before."""
    end = cell.window.end.replace(year=cell.window.end.year - 1, month=12, day=31)
    return replace(
        cell,
        window=Window(cell.window.start, end),
        counts=cell.counts[:-1],
        amounts=cell.amounts[: len(cell.amounts) - cell.counts[-1]],
        yearly_thresholds=cell.yearly_thresholds[:-1],
    )
