"""The pipeline: from losses and other evidence, through the estimators, to a model."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import msgspec

from ..data.losses import Losses, reading_options
from ..data.overlap import double_counting
from ..data.scenario import Scenario
from ..text.notice import Notice, assumption, of_kind
from ..text.options import spell
from ..text.words import listing
from .allocation import allocation_of
from .cell import CellModel, cell_from, scenario_cell
from .choices import notes_on_choices, resolved_choices
from .data_warnings import about_cells
from .estimators.aic import ByAic
from .estimators.base import Estimation, Origin, Settings
from .estimators.registry import ESTIMATORS
from .evidence import Evidence
from .external import ExternalLosses, disagreements, record_of, with_external
from .families import TAIL_CURVE
from .history import History, history_of
from .model import Model, source_of, under, with_study
from .options import Options
from .pooling import with_trends
from .revision import adjusted
from .scenarios import small_scenarios, sort_scenarios, statements_of
from .study import CellChoice, several


def build_model(
    events: Losses | None,
    options: Options,
    external: Sequence[ExternalLosses] = (),
    scenarios: Sequence[Scenario] = (),
    notices: Sequence[Notice] = (),
) -> Model:
    """A model from losses, scenarios or both. ``notices`` are those of reading the sources."""
    history = None if events is None else history_of(events, options)
    columns = history.labels.columns if history else options.columns
    labels = dict(zip(history.labels.names, history.labels.parts, strict=True)) if history else {}
    by = columns if not history and options.scenarios_by is None else options.scenarios_by
    placed = sort_scenarios(scenarios, by, columns if history else (), list(labels))
    study = options.study
    choices = resolved_choices(
        study.choices if study else {}, labels | placed.new_cells, set(labels), options.ground_up
    )
    notices = [*(history.notices if history else ()), *notices, *placed.notices]

    cells: dict[str, CellModel] = {}
    sources = []
    if history:
        evidence = [
            replace(
                cell,
                statements=statements_of(placed.members.get(cell.name, ())),
                frequency_families=several(choices.get(cell.name, CellChoice()).frequency) or None,
            )
            for cell in history.cells
        ]
        sources.append(record_of("losses", history.losses, None, None))
        for source in external:
            evidence, record, on_source = with_external(evidence, columns, source)
            sources.append(record)
            notices += on_source
        notices += disagreements(evidence)
        cells, on_cells = _fitted_cells(history, evidence, options, choices)
        notices += on_cells
    years = history.window.years if history else 0.0
    for name, members in placed.members.items():
        if name in cells:
            cells[name] = replace(cells[name], scenarios=members)
            notices += double_counting(name, cells[name].amounts, years, members)
    if history:
        notices += small_scenarios(scenarios, min(cell.threshold for cell in history.cells))
    for name, own in placed.new_cells.items():
        fitting = not history or len(own) == len(columns)
        cells[name] = scenario_cell(name, own if fitting else (), placed.members[name])
    cells |= {
        name: adjusted(cells[name], c.adjustment) for name, c in choices.items() if c.adjustment
    }
    notices += notes_on_choices(choices, cells)

    model = Model(
        cells,
        by=columns if history else placed.columns,
        window=history.window if history else None,
        source=source_of(history.losses) if history else None,
        options={**({} if events is None else reading_options(events)), **options.recorded()},
        notes=of_kind("assumption", notices),
        warnings=of_kind("warning", notices),
        losses=history.losses if history else None,
        insurance=tuple(options.insurance),
        relief_cap=options.relief_cap,
    )
    if study:
        column, key = options.allocate_to, options.allocation_key
        study = msgspec.structs.replace(
            study,
            sources=(*sources, *study.sources),
            choices=choices,
            allocation=allocation_of(column, key, model.losses, columns, scenarios)
            if column
            else None,
        )
    model = under(with_study(model, study), options.dependence)
    model.portfolio()  # refuses a dependence that does not go with the cells
    return model


def _estimator(settings: Settings) -> type[Estimation]:
    return ESTIMATORS["tail_curve"] if settings.severity == (TAIL_CURVE,) else ByAic


def _fitted_cells(
    history: History, evidence: list[Evidence], options: Options, choices: Mapping[str, CellChoice]
) -> tuple[dict[str, CellModel], list[Notice]]:
    """A cell with a family of its own is fitted alone. The others still learn from its losses."""
    evidence, notices = with_trends(evidence) if options.trend else (evidence, [])
    default = options.settings
    groups: dict[tuple[Settings, str | None], list[int]] = {}
    for place, cell in enumerate(evidence):
        named = several(choices.get(cell.name, CellChoice()).severity)
        settings = replace(default, severity=named) if named else default
        alone = bool(named) and _estimator(settings) is ByAic
        groups.setdefault((settings, cell.name if alone else None), []).append(place)

    origins: dict[int, Origin] = {}
    for (settings, name), places in groups.items():
        kind, members = _estimator(settings), evidence
        taken = {evidence[place].name for place in places}
        if name is not None:
            members = [replace(evidence[places[0]], tail_threshold=choices[name].tail_threshold)]
        if kind is ByAic:
            settings = replace(settings, prior=None)
            members = [c if c.name in taken else replace(c, statements=()) for c in members]
        estimated = kind.estimate(members, settings)
        origins |= {place: estimated.origins[place if name is None else 0] for place in places}
        notices += [n for n in estimated.notices if not n.cells or taken.intersection(n.cells)]
    labels = history.labels
    cells = {
        name: cell_from(origins[place], name, labels.parts[place])
        for place, name in enumerate(labels.names)
    }
    # A threshold that changed looks like a trend in the number of losses.
    explained = any(notice.code == "threshold_changed" for notice in history.notices)
    found = [n for n in about_cells(cells, history.window) if not (explained and n.code == "trend")]
    return cells, [*notices, *_on_scope(cells), *found]


def _on_scope(cells: dict[str, CellModel]) -> Iterator[Notice]:
    """Which losses the model is of."""
    if empty := [name for name, c in cells.items() if not c.events and not c.frequency.mean()]:
        text = f"No loss reaches the threshold in {listing(empty, most=5)}: the rate is 0."
        yield assumption("empty_cell", text, empty)
    if any(cell.ground_up for cell in cells.values()):
        text = "Losses below the threshold are included, by extrapolating each severity."
        yield assumption("ground_up", text)
    elif any(cell.threshold for cell in cells.values()):
        advice = f"; {spell('ground_up', True)} extrapolates below it"
        classical = all(cell.candidates for cell in cells.values())
        text = f"The model is of the losses from the threshold up{advice * classical}."
        yield assumption("above_threshold_only", text)
