"""The report's section on each cell: its distributions, runners-up, tests and plots."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from ..capital.results import Capital, CellCapital
from ..estimate import Estimate
from ..inference.fit import Fit, final_fit, headline
from ..laws.notation import law_text
from ..model.cell import CellModel, evidence_of, is_estimated, origin_of, parts_of
from ..model.choices import choice_text
from ..model.estimators.base import Range
from ..model.model import study_of
from ..model.trend import yearly_change
from ..text.numbers import amount_text, format_number, p_value_text, range_text, uncertainty
from ..text.page import Table
from . import cell_tables
from .drawing import Picture, Plot, Renderer
from .plots import curves, fits, tails, timelines, totals
from .plots.evidence import losses_of
from .tables import Row, TextTable
from .validation_tables import TESTS, p_values_of

#: The sections that get plots, from the largest down; and those that get threshold plots too.
MOST_PLOTTED, MOST_WITH_THRESHOLD_PLOTS = 60, 5
_FEWEST_FOR_THRESHOLD_PLOTS = 50

Group = Sequence[CellCapital]


def figure_text(
    figure: float, interval: Range | None = None, beside: float = 0.0, digits: int = 6
) -> str:
    """A figure to about its standard error, or to the relative one of the VaR ``beside`` it."""
    if figure == math.inf:
        return "infinite"
    relative = uncertainty(0, interval) * figure / beside if beside else uncertainty(0, interval)
    return format_number(figure, max(relative, uncertainty(figure, None)), digits)


def _error_text(figure: Estimate) -> str:
    """The numerical error, and the engine that has it."""
    error = f"± {format_number(figure.error, digits=1)}" if figure.error else "none"
    return f"{error} ({figure.method})"


def _groups(capital: Capital) -> list[Group]:
    """Each cell alone, but those of a pool together, from the largest cell down."""
    groups: dict[object, list[CellCapital]] = {}
    for cell in sorted(capital.cells.values(), key=lambda cell: -cell.value_at_risk):
        groups.setdefault(cell.model.severity_fit if _in_pool(cell) else cell.name, []).append(cell)
    return list(groups.values())


def _in_pool(cell: CellCapital) -> bool:
    """A cell with more than its own losses needs a section of its own."""
    model = cell.model
    return model.pooled and is_estimated(model) and not _has_more_than_losses(model)


def _has_more_than_losses(cell: CellModel) -> bool:
    origin = origin_of(cell)
    return bool(cell.scenarios or origin.adjustment or _external(cell))


def _external(cell: CellModel) -> int:
    evidence = evidence_of(cell)
    return sum(len(sample.amounts) for sample in evidence.external) if evidence else 0


def anchors(capital: Capital) -> dict[str, str]:
    """The id of each cell's section."""
    numbered = enumerate(_groups(capital), 1)
    return {cell.name: f"cell-{number}" for number, group in numbered for cell in group}


def sections(capital: Capital, anchors: Mapping[str, str], renderer: Renderer) -> dict[str, Any]:
    """All the sections, and how many of them have plots."""
    groups, found = _groups(capital), []
    for rank, group in enumerate(groups):
        section = _pool(group, capital) if _in_pool(group[0]) else _cell(group[0], capital)
        section["anchor"] = anchors[group[0].name]
        section["flags"] = list(dict.fromkeys(f.replace("_", " ") for c in group for f in c.flags))
        section["pictures"] = (
            _pictures(group, capital, rank, renderer) if rank < MOST_PLOTTED else []
        )
        found.append(section)
    cells = capital.model.cells.values()
    has_families = any(cell.method == "aic" for cell in cells)
    return {
        "sections": found,
        "plotted": MOST_PLOTTED if len(groups) > MOST_PLOTTED else None,
        "with_threshold_plots": MOST_WITH_THRESHOLD_PLOTS
        if len(groups) > MOST_WITH_THRESHOLD_PLOTS and has_families
        else None,
        "has_families": has_families,
        "has_tail_curves": any(map(tails.has_tail_index, cells)),
        "has_external": any(map(_external, cells)),
    }


def _cell(cell: CellCapital, capital: Capital) -> dict[str, Any]:
    model, var, interval = cell.model, cell.value_at_risk, cell.value_at_risk_interval
    digits = 6 if None in parts_of(model) and not model.scenarios else 3 if interval else 2
    ends = " to ".join(figure_text(end, interval, digits=digits) for end in interval or ())
    figures = [
        ("Value at risk", figure_text(var, interval, digits=digits)),
        ("90% interval", ends),
        ("Expected shortfall", figure_text(cell.expected_shortfall, interval, var, digits)),
        ("Expected loss", figure_text(cell.expected_loss, interval, var, digits)),
        ("Numerical error", _error_text(var)),
    ]
    study = study_of(capital.model)
    choice = study.choices.get(cell.name) if study else None
    facts = [
        *_losses(model.amounts, [model]),
        ("External losses", f"{_external(model):,}" * bool(_external(model))),
        *(_distributions(model) if None in parts_of(model) else ()),
        (
            "Scenarios",
            "; ".join(s.name + " (evidence)" * (s.use != "add") for s in model.scenarios),
        ),
        ("Expert's choice", choice_text(choice) if choice else ""),
        ("Tests", _tests(cell, counts=True) if is_estimated(model) and not capital.quick else ""),
    ]
    is_whole = cell.name == "all" and not capital.model.by
    return {
        "title": ("All losses" if None in parts_of(model) else "All scenarios")
        if is_whole
        else cell.name,
        "figures": [pair for pair in figures if pair[1]],
        "facts": [pair for pair in facts if pair[1]],
        "families": _families([cell], capital),
        "members": None,
    }


def _distributions(cell: CellModel) -> list[tuple[str, str]]:
    """As they were estimated, before any expert's factors. A tail curve is told by quantiles."""
    if not is_estimated(cell):
        return [("Frequency", law_text(cell.frequency)), ("Severity", law_text(cell.severity))]
    origin = origin_of(cell)
    if tails.has_tail_index(cell):
        median, rare = (format_number(x, digits=2) for x in origin.severity.isf([0.5, 0.01]))
        severity = f"tail curve: the median loss is {median}, and 1 in 100 exceeds {rare}"
    else:
        severity = _fitted_text(origin.severity, cell.severity_fit) + ", pooled" * cell.pooled
    frequency = _fitted_text(origin.frequency, cell.frequency_fit, cell)
    return [("Frequency", frequency), ("Severity", severity)]


def _pool(group: Group, capital: Capital) -> dict[str, Any]:
    first = group[0].model
    fit = first.severity_fit
    assert fit is not None
    others = fit.observations.size - sum(cell.model.events for cell in group)
    facts = [
        *_losses(fit.observations, [cell.model for cell in group]),
        (
            "Pooling",
            "too few losses to fit alone, so the severity is that of "
            + ("all the model's losses" if others else "these cells together"),
        ),
        ("Severity", _fitted_text(fit.distribution, fit)),
        ("Tests", _tests(group[0], counts=False)),
    ]
    members = [
        Row(
            (
                cell.name,
                law_text(cell.model.frequency),
                f"{cell.model.events:,}",
                figure_text(cell.value_at_risk, cell.value_at_risk_interval),
                range_text(
                    cell.value_at_risk_interval,
                    uncertainty(cell.value_at_risk, cell.value_at_risk_interval),
                ),
            )
        )
        for cell in group
    ]
    kept = 5 if any(row.cells[-1] for row in members) else 4
    return {
        "title": f"{first.name} (pooled)" if len(group) == 1 else f"{len(group):,} pooled cells",
        "figures": [],
        "facts": [pair for pair in facts if pair[1]],
        "families": _families(group, capital),
        "members": TextTable(
            ("Cell", "Frequency", "Losses", "Value at risk", "90% interval")[:kept],
            [Row(row.cells[:kept]) for row in members],
            wordy=[1],
        ),
    }


def _losses(amounts: Any, cells: Sequence[CellModel]) -> list[tuple[str, str]]:
    thresholds = [cell.threshold for cell in cells if cell.threshold is not None]
    if not thresholds:
        return []
    start = " to ".join(dict.fromkeys(map(amount_text, (min(thresholds), max(thresholds)))))
    largest = f"; the largest is {amount_text(amounts.max())}" if len(amounts) else ""
    return [("Losses", f"{len(amounts):,} of {start} or more{largest}")]


def _fitted_text(distribution: Any, fit: Fit | None, counts_of: CellModel | None = None) -> str:
    """With its standard errors, where it was fitted and has them."""
    if fit is None or not final_fit(fit).estimates:
        return law_text(distribution)
    text = headline(final_fit(fit))
    if counts_of is None:
        return text
    text += " losses a year above the threshold"
    if (evidence := evidence_of(counts_of)) and evidence.trend:
        text += f", given the trend of {yearly_change(evidence.trend)} a year"
    return text + f"; {law_text(distribution)} from the ground up" * counts_of.ground_up


def _tests(cell: CellCapital, *, counts: bool) -> str:
    p_values = p_values_of(cell) if counts else {TESTS[0]: cell.p_value}
    found = [
        f"{name}: p\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}{p_value_text(p)}"
        for name, p in p_values.items()
        if p is not None
    ]
    return "; ".join(found).replace("=\N{NO-BREAK SPACE}<", "<\N{NO-BREAK SPACE}")


def _families(group: Group, capital: Capital) -> TextTable | None:
    """The command's table of families; for a pool, with the sum of its cells' figures."""
    first = group[0]
    if len(first.alternatives) < 2:
        return None
    table = cell_tables.family_blocks(_summed(group), cell_tables.digits_of(capital))[-1]
    assert isinstance(table, Table)
    header = [*(table.header or ())]
    header[-1] += ", summed" * (len(group) > 1)
    return TextTable(header, [Row(row) for row in table.rows])


def _summed(group: Group) -> CellCapital:
    if len(group) == 1:
        return group[0]
    alternatives = []
    for others in zip(*(cell.alternatives for cell in group), strict=True):
        values = [other.value_at_risk for other in others if other.value_at_risk is not None]
        total = sum(values) if len(values) == len(group) else None
        alternatives.append(replace(others[0], value_at_risk=total))
    var = sum(cell.value_at_risk for cell in group)
    error = sum(uncertainty(cell.value_at_risk, cell.value_at_risk_interval) for cell in group)
    return replace(
        group[0],
        value_at_risk=Estimate(var, error, "sum"),
        value_at_risk_interval=None,
        alternatives=tuple(alternatives),
    )


def _pictures(group: Group, capital: Capital, rank: int, renderer: Renderer) -> list[Picture]:
    cell = group[0].model
    rates, qq = partial(tails.loss_rates, cell), partial(fits.qq, cell)
    counts = partial(timelines.counts, [each.model for each in group])
    on_rates = "How often a single loss exceeds each amount"
    plots: list[Plot]
    if tails.has_tail_index(cell):
        plots = [partial(tails.tail_index, cell), *[qq] * bool(cell.events), counts]
        return [
            renderer.row([rates], f"{on_rates}.", 2.1),
            renderer.row(plots, "The local tail index, the QQ plot and the yearly counts.", 1.7),
        ]
    if not cell.events and not _in_pool(group[0]):
        plots = [rates, partial(totals.annual_loss, cell, capital.level, kind="tail")]
        return [renderer.row(plots, f"{on_rates}, and the tail of the year's total.", 2.5)]
    plots = [partial(fits.tail, cell), qq, counts]
    pictures = [renderer.row(plots, "The tail of one loss, the QQ plot, and the yearly counts.")]
    if _has_more_than_losses(cell):
        pictures.append(renderer.row([rates], f"{on_rates}, by each source.", 1.9))
    losses = losses_of(cell)
    if rank < MOST_WITH_THRESHOLD_PLOTS and losses.size >= _FEWEST_FOR_THRESHOLD_PLOTS:
        plots = [partial(curves.mean_excess, losses), partial(curves.threshold_stability, losses)]
        caption = "The mean excess, and the shape of a GPD fitted above each threshold."
        pictures.append(renderer.row(plots, caption, 1.4))
    return pictures
