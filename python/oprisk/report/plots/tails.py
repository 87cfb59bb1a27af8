"""A cell's tail with all that bears on it, and the local tail index of a tail curve."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from ...aggregate.compound import Compound
from ...checks import Floats
from ...inference.extremes.diagnostics import ranks_from_top
from ...model.cell import CellModel, as_it_stands, is_estimated, origin_of, parts_of
from ...model.estimators.tail_curve import TailCurveEstimation
from ...model.evidence import Evidence
from ...text.numbers import format_number
from ...text.words import counted
from .axes import (
    BLUE,
    DOTS,
    GREY,
    MOST_DOTS,
    OTHER_LINES,
    PALE,
    RED,
    legend,
    legend_beside,
    legend_label,
    prepared,
    scale_axis,
)
from .evidence import Fitted, one_cell

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RAREST = 1e-4  # losses a year
_MOST_NAMED = 3


def loss_rates(cell: Fitted, *, ax: Axes | None = None) -> Axes:
    """How often a single loss exceeds each amount: the model, the data and the scenarios together.

    The cell's own losses stand at their product-limit estimate, which allows for each loss's own
    threshold, times the fitted frequency. External losses say nothing of the frequency, so theirs
    starts on the model's line at their lowest threshold. An added scenario is a line, and one that
    is evidence is a point for each stated amount.

    >>> flood = op.scenarios.Scenario("Flood", op.Poisson(0.5), op.Exponential(1000))
    >>> ax = op.plot.loss_rates(op.assess(scenarios=[flood]))
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['Flood']
    """
    cell = one_cell(cell)
    parts, origin = parts_of(cell), as_it_stands(cell)
    evidence, fitted = origin.evidence, Compound(origin.frequency, origin.severity)
    ends = [x for part in parts.values() for x in _span(part)]
    if evidence:
        ends += [*_span(fitted), *(each.amount for each in evidence.statements)]
        for amounts in (evidence.amounts, *(sample.amounts for sample in evidence.external)):
            ends += [amounts.min(), amounts.max()] if amounts.size else []
    if not (ends := [x for x in ends if 0 < x < math.inf]):
        raise ValueError("the cell has no positive losses to draw")
    low = max(min(ends), evidence.threshold if evidence and len(parts) == 1 else 0)
    x = np.geomspace(low / 1.05, 1.3 * max(ends), 90)

    ax = prepared(ax)
    if own := parts.pop(None, None):
        name = "model" + " of own losses" * bool(parts)
        if evidence and origin.adjustment:
            ax.plot(x, _rates(fitted, x), color=BLUE, linewidth=0.8, label="as fitted")
            name = "after the expert's choice"
        ax.plot(x, _rates(own, x), color=BLUE, linewidth=1.8, zorder=3, label=name)
    if evidence:
        _draw_evidence(ax, evidence, fitted)
    ranked = sorted(parts, key=lambda name: -max(_span(parts[name]), default=0))
    named = ranked if len(ranked) <= _MOST_NAMED + 1 else ranked[:_MOST_NAMED]
    lines = [(legend_label(str(name), 30), _rates(parts[name], x)) for name in named]
    if rest := ranked[len(named) :]:
        together = np.sum([_rates(parts[name], x) for name in rest], axis=0)
        lines.append((counted(len(rest), "other scenario"), together))
    for (name, rates), style in zip(lines, OTHER_LINES, strict=False):
        ax.plot(x, rates, **style, linewidth=1.2, label=name)

    highest = max(np.max(line.get_ydata(), initial=_RAREST) for line in ax.lines)
    ax.set(xlim=(low / 1.2, x[-1]), ylim=(min(_RAREST, highest / 1000), 3 * highest))
    ax.set(xlabel="Single loss", ylabel="Larger losses a year")
    scale_axis(ax, "x", log=True)
    scale_axis(ax, "y", log=True)
    ax.yaxis.set_major_formatter(lambda value, _: format_number(value))
    legend_beside(ax, "lower left" if not (own and parts) else "upper right")
    return ax


def _rates(part: Compound, x: Floats) -> Floats:
    """Kept above zero, so that a line falls off a logarithmic axis at a largest loss."""
    return np.asarray(np.maximum(part.frequency.mean() * part.severity.sf(x), 1e-30))


def _span(part: Compound) -> list[float]:
    if not (rate := part.frequency.mean()):
        return []
    return list(part.severity.isf([0.95, 0.5, min(_RAREST / rate, 0.01)]))


def _draw_evidence(ax: Axes, evidence: Evidence, fitted: Compound) -> None:
    def draw(amounts: Floats, thresholds: float | Floats, **style: object) -> None:
        start = np.array([np.min(thresholds)])
        x, survival = product_limit(amounts, np.broadcast_to(thresholds, amounts.shape))
        shown = x.size - ranks_from_top(x.size, MOST_DOTS)
        rate = _rates(fitted, np.nextafter(start, -np.inf))[0]
        ax.plot(x[shown], rate * survival[shown], **{**DOTS, **style})

    if evidence.amounts.size:
        draw(evidence.amounts, evidence.loss_thresholds, label="own losses", zorder=5)
    if samples := [sample for sample in evidence.external if sample.amounts.size]:
        amounts = np.concatenate([sample.amounts for sample in samples])
        thresholds = np.concatenate([sample.thresholds for sample in samples])
        draw(
            amounts,
            thresholds,
            marker="^",
            markersize=3.6,
            color=RED,
            label="external losses",
            zorder=4,
        )
    if evidence.statements:
        amounts, years, _ = np.array(evidence.statements).T
        ax.plot(amounts, 1 / years, "D", color="#8a4fa8", zorder=6, label="evidence scenarios")


def product_limit(amounts: Floats, thresholds: Floats) -> tuple[Floats, Floats]:
    """The sorted losses, and the probability of exceeding each (Lynden-Bell 1971).

    With r losses at risk, a step multiplies it by r / (r + 1). Under one threshold the k-th
    largest of n thus stands at k / (n + 1).
    """
    ordered = np.sort(amounts)
    entered = np.searchsorted(np.sort(thresholds), ordered, side="right")
    at_risk = np.maximum(entered - np.arange(ordered.size), 1)
    return ordered, np.cumprod(at_risk / (at_risk + 1))


def has_tail_index(cell: CellModel) -> bool:
    """Whether its severity is an estimated tail curve."""
    return cell.method == "tail_curve" and is_estimated(cell)


def tail_index(cell: Fitted, *, ax: Axes | None = None) -> Axes:
    """The local tail index of a cell's tail curve, with its 90% band and the largest loss.

    A level line is a pure power tail, and a falling one is a tail that thins. The mean would be
    infinite if the index stayed at 1 or more.

    >>> capital = op.assess(op.demo_losses(), threshold=100_000, quick=True)
    >>> op.plot.tail_index(capital).get_ylabel()
    'Local tail index'
    """
    cell = one_cell(cell)
    origin = origin_of(cell)
    if not (has_tail_index(cell) and isinstance(origin.estimation, TailCurveEstimation)):
        raise ValueError(
            "the tail index is of a tail curve that op.assess estimated, and this cell has none; "
            "op.plot.hill takes any losses"
        )
    band = origin.estimation.index_band(origin)
    ax = prepared(ax)
    ax.plot(band.amounts, band.index, color=BLUE, linewidth=1.8)
    ax.fill_between(band.amounts, band.lower, band.upper, color=PALE, linewidth=0, label="90% band")
    if cell.events:
        ax.axvline(cell.amounts.max(), color=GREY, linestyle=":", label="largest own loss")
    ax.set(xlabel="Single loss", ylabel="Local tail index", ylim=(0, 1.25 * band.upper.max()))
    scale_axis(ax, "x", log=True)
    scale_axis(ax, "y", log=False, ticks=5)
    legend(ax, "lower left")
    return ax
