"""The report's section on each cell: its laws, runners-up, tests and plots."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from ..capital.results import Capital, CellCapital
from ..estimate import Estimate
from ..inference.count_tests import dispersion_test
from ..inference.fit import Fit, final_fit, headline
from ..laws.notation import law_text
from ..model.cell import CellModel, evidence_of, is_estimated
from ..model.trend import fit_trend, yearly_change
from ..text.numbers import amount_text, p_value_text, range_text, uncertainty
from ..text.page import Table
from ..text.words import counted
from . import cell_tables
from .drawing import Easel, Picture, Plot
from .overview import Row, error_text, figure_text
from .plots import curves, fits, timelines, totals
from .plots.evidence import losses_of

#: The sections that get plots, from the largest down; and those that get threshold plots too.
MOST_PLOTTED, MOST_WITH_THRESHOLD_PLOTS = 60, 5
_FEWEST_FOR_THRESHOLD_PLOTS = 50

Group = Sequence[CellCapital]


def _groups(capital: Capital) -> list[Group]:
    """Each cell alone, but those of a pool together, from the largest cell down."""
    groups: dict[object, list[CellCapital]] = {}
    for cell in sorted(capital.cells.values(), key=lambda cell: -cell.value_at_risk):
        groups.setdefault(cell.model.severity_fit if _in_pool(cell) else cell.name, []).append(cell)
    return list(groups.values())


def _in_pool(cell: CellCapital) -> bool:
    return cell.model.pooled and is_estimated(cell.model)


def anchors(capital: Capital) -> dict[str, str]:
    """The id of each cell's section."""
    numbered = enumerate(_groups(capital), 1)
    return {cell.name: f"cell-{number}" for number, group in numbered for cell in group}


def sections(capital: Capital, anchors: Mapping[str, str], easel: Easel) -> dict[str, Any]:
    """All the sections, and how many of them have plots."""
    groups, found = _groups(capital), []
    for rank, group in enumerate(groups):
        section = _pool(group, capital) if _in_pool(group[0]) else _cell(group[0], capital)
        section["anchor"] = anchors[group[0].name]
        section["flags"] = list(dict.fromkeys(f.replace("_", " ") for c in group for f in c.flags))
        section["pictures"] = _pictures(group, capital, rank, easel) if rank < MOST_PLOTTED else []
        found.append(section)
    return {
        "sections": found,
        "plotted": MOST_PLOTTED if len(groups) > MOST_PLOTTED else None,
        "with_threshold_plots": MOST_WITH_THRESHOLD_PLOTS
        if len(groups) > MOST_WITH_THRESHOLD_PLOTS and capital.model.source
        else None,
    }


def _cell(cell: CellCapital, capital: Capital) -> dict[str, Any]:
    model, var, interval = cell.model, cell.value_at_risk, cell.value_at_risk_interval
    fitted = is_estimated(model)
    figures = [
        ("Value at risk", figure_text(var, interval)),
        ("90% interval", range_text(interval, uncertainty(var, interval))),
        ("Expected shortfall", figure_text(cell.expected_shortfall, interval, var)),
        ("Expected loss", figure_text(cell.expected_loss, interval, var)),
        ("Numerical error", error_text(var)),
    ]
    facts = [
        *_losses(model.amounts, [model]),
        ("Count", _law(model.frequency, model.frequency_fit if fitted else None, model)),
        ("Severity", _law(model.severity, model.severity_fit if fitted else None)),
        ("Tests", _tests(cell, counts=True) if fitted and not capital.quick else ""),
    ]
    return {
        "title": cell.name if capital.model.by or cell.name != "all" else "All losses",
        "figures": [pair for pair in figures if pair[1]],
        "facts": [pair for pair in facts if pair[1]],
        "families": _families([cell], capital),
        "members": None,
    }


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
        ("Severity", _law(fit.distribution, fit)),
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
    return {
        "title": f"{first.name} (pooled)" if len(group) == 1 else f"{len(group):,} pooled cells",
        "figures": [],
        "facts": [pair for pair in facts if pair[1]],
        "families": _families(group, capital),
        "members": members,
    }


def _losses(amounts: Any, cells: Sequence[CellModel]) -> list[tuple[str, str]]:
    thresholds = [cell.threshold for cell in cells if cell.threshold is not None]
    if not thresholds:
        return []
    start = " to ".join(dict.fromkeys(map(amount_text, (min(thresholds), max(thresholds)))))
    largest = f"; the largest is {amount_text(amounts.max())}" if len(amounts) else ""
    return [("Losses", f"{counted(len(amounts), 'event')} from {start}{largest}")]


def _law(law: Any, fit: Fit | None, counts_of: CellModel | None = None) -> str:
    """With its standard errors, where it was fitted and has them."""
    if fit is None or not final_fit(fit).estimates:
        return law_text(law)
    text = headline(final_fit(fit))
    if counts_of is None:
        return text
    text += " a year from the threshold up"
    if (evidence := evidence_of(counts_of)) and evidence.trend:
        text += f", given the trend of {yearly_change(evidence.trend)} a year"
    return text + f"; {law_text(law)} from the ground up" * counts_of.ground_up


def _tests(cell: CellCapital, *, counts: bool) -> str:
    p_values = {"upper tail (ad_up)": cell.p_value}
    history = evidence_of(cell.model)
    if counts and history is not None and len(history.counts) > 1 and history.counts.any():
        trend = fit_trend(history.counts, history.window)
        p_values["no trend"] = trend.p_value if trend else None
        if history.trend is None:  # a fitted trend takes a degree of freedom that this test has not
            p_values["Poisson dispersion"] = dispersion_test(
                history.counts, history.exposure
            ).p_value
    found = [f"{name} {p_value_text(p)}" for name, p in p_values.items() if p is not None]
    return f"p-values: {', '.join(found)}" if found else ""


def _families(group: Group, capital: Capital) -> dict[str, Any] | None:
    """The command's table of families; for a pool, with the sum of its cells' figures."""
    first = group[0]
    if len(first.alternatives) < 2:
        return None
    table = cell_tables.family_blocks(_summed(group), cell_tables.digits_of(capital))[-1]
    assert isinstance(table, Table)
    header = [*(table.header or ())]
    header[-1] += ", summed" * (len(group) > 1)
    return {"header": header, "rows": [Row(row) for row in table.rows]}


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


def _pictures(group: Group, capital: Capital, rank: int, easel: Easel) -> list[Picture]:
    cell = group[0].model
    tail = partial(fits.tail, cell)
    plots: list[Plot]
    if not cell.events and not _in_pool(group[0]):
        plots = [tail, partial(totals.annual_loss, cell, capital.level, kind="tail")]
        return [easel.row(plots, "The tail of one loss, and that of the year's total.")]
    plots = [tail, partial(fits.qq, cell), partial(timelines.counts, [c.model for c in group])]
    pictures = [easel.row(plots, "The tail of one loss, the QQ plot, and the yearly counts.")]
    losses = losses_of(cell)
    if rank < MOST_WITH_THRESHOLD_PLOTS and losses.size >= _FEWEST_FOR_THRESHOLD_PLOTS:
        plots = [partial(curves.mean_excess, losses), partial(curves.threshold_stability, losses)]
        caption = "The mean excess, and the shape of a GPD fitted above each threshold."
        pictures.append(easel.row(plots, caption, 1.7))
    return pictures
