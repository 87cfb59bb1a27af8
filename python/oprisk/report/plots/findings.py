"""The board's charts: the exceedance curve, why the capital moved, and what it is sensitive to."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING

import numpy as np

from ... import checks
from ...capital.comparison import CAUSES, Comparison
from ...capital.exceedance import Exceedance, exceedance_of
from ...capital.results import Capital
from ...model.model import currency_of
from ...text.numbers import format_number, unit_for
from ..result_tables import subject_of
from ..tables import signed
from ..validation_tables import sensitivity_source
from .axes import (
    BLUE,
    GREEN,
    GREY,
    INK,
    LIGHT,
    RED,
    legend,
    legend_beside,
    name_rows,
    prepared,
    scale_axis,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _checked(capital: Capital) -> Capital:
    if not isinstance(capital, Capital):
        raise ValueError(
            f"this plot needs what op.assess or model.capital() returns, got {capital!r:.80}"
        )
    return capital


def _in_unit(value: float, _: object) -> str:
    return format_number(value)


def exceedance(capital: Capital, *, ax: Axes | None = None) -> Axes:
    """How often a year's loss exceeds each amount, before and after insurance.

    The capital and each point of the study's risk appetite are marked. A point that lies to the
    right of the curve is met.

    >>> flood = op.scenarios.Scenario("Flood", op.Poisson(5), op.Exponential(1e6))
    >>> capital = op.assess(scenarios=[flood], appetite=[{"amount": 15e6, "once_in_years": 20}])
    >>> op.plot.exceedance(capital).get_xlabel()
    'Loss in one year, in millions'
    """
    return draw_exceedance(capital, exceedance_of(_checked(capital)), ax=ax)


def draw_exceedance(capital: Capital, curve: Exceedance, *, ax: Axes | None = None) -> Axes:
    """``exceedance``, for a curve that is already computed."""
    positive = curve.gross.amounts[curve.gross.amounts > 0]
    if not positive.size:
        raise ValueError("almost every year has no loss at all")
    ax = prepared(ax)
    unit, words = unit_for(positive.tolist(), currency_of(capital.model))
    lines = [(curve.gross, "Annual loss", BLUE, "-")]
    if curve.net:
        lines = [
            (curve.gross, "Before insurance", GREY, "--"),
            (curve.net, "After insurance", BLUE, "-"),
        ]
    for (amounts, probabilities), name, colour, dashes in lines:
        x, y = amounts[amounts > 0] / unit, probabilities[amounts > 0]
        ax.plot(x, y, dashes, color=colour, linewidth=2 if dashes == "-" else 1.1, label=name)
    if capital.value_at_risk > 0:
        at, probability = capital.value_at_risk / unit, 1 - capital.level
        name = f"{subject_of(capital)} at 1 in {format_number(1 / probability, digits=4)} years"
        ax.plot([at], [probability], "o", color=INK, markersize=6, label=name, zorder=4)
        if ends := capital.value_at_risk_interval:
            shown = np.clip(np.divide(ends, unit), at / 100, at * 100)
            ax.plot(shown, [probability] * 2, "|-", color=INK, linewidth=1, label="Its 90% range")
    for verdict, colour in (("within", GREEN), ("at the limit", GREY), ("outside", RED)):
        if points := [check.appetite for check in curve.checks if check.verdict == verdict]:
            x, y = np.array([(p.amount / unit, 1 / p.once_in_years) for p in points]).T
            ax.plot(x, y, "D", color=colour, markersize=6, label=f"Risk appetite ({verdict})")
    ax.set(xlabel=f"Loss in one year{words}".replace("$", r"\$"), ylabel="Years with a larger loss")
    scale_axis(ax, "x", log=bool(positive[-1] > 12 * positive[0]), ticks=10)
    scale_axis(ax, "y", log=True)
    ax.set_ylim(top=1.3)
    ax.xaxis.set_major_formatter(_in_unit)
    ax.yaxis.set_major_formatter(lambda p, _: "all" if p >= 1 else f"1 in {format_number(1 / p)}")
    legend_beside(ax, "lower left")
    return ax


def waterfall(change: Comparison | Capital, *, ax: Axes | None = None) -> Axes:
    """From the previous capital to the new one, with a bar for each cause that moved it.

    ``change`` is what ``op.compare`` returns, or a capital that was given a ``previous`` model.

    >>> old, new = (op.Compound(op.Poisson(rate), op.Exponential(1)) for rate in (10, 12))
    >>> [text.get_text() for text in op.plot.waterfall(op.compare(old, new)).texts]
    ['27.9', '+3.3', '31.3']
    """
    found = change.previous if isinstance(change, Capital) else change
    if not isinstance(found, Comparison):
        got = "a capital without one" if isinstance(change, Capital) else f"{change!r:.80}"
        raise ValueError(
            f"a waterfall needs op.compare's result, or a capital with a previous model, got {got}"
        )
    return draw_waterfall(found, 3, ax=ax)


def draw_waterfall(change: Comparison, digits: int, *, ax: Axes | None = None) -> Axes:
    """``waterfall``, with so many significant digits in the two figures."""
    unit, words = unit_for([change.old, change.new], change.currency)
    steps = {CAUSES[name]: amount / unit for name, amount in change.causes.items() if amount}
    old, new = change.old / unit, change.new / unit
    running = old + np.cumsum([0, *steps.values()])
    heights, bottoms = [old, *steps.values(), new], np.array([0, *running[:-1], 0])
    colours = [GREY, *(RED if step > 0 else GREEN for step in steps.values()), BLUE]
    first, last = (format_number(end, digits=digits) for end in (old, new))
    places, tops = np.arange(len(heights)), np.maximum(bottoms, bottoms + heights)

    ax = prepared(ax)
    ax.bar(places, heights, 0.6, bottoms, color=colours)
    ax.hlines(running, places[:-1] + 0.3, places[1:] - 0.3, color=GREY, linewidth=0.6)
    for place, top, text in zip(
        places, tops, [first, *map(signed, steps.values()), last], strict=True
    ):
        ax.annotate(text, (place, top), (0, 3), textcoords="offset points", ha="center")
    ax.set_xticks(places, [textwrap.fill(name, 20) for name in ("Previous", *steps, "New")])
    ax.set_ylim(min(running.min(), 0), 1.18 * tops.max() or 1)
    ax.set_ylabel(words.removeprefix(", in ").replace("$", r"\$"))
    scale_axis(ax, "y", log=False, ticks=4)
    ax.yaxis.set_major_formatter(_in_unit)
    ax.grid(False, axis="x")
    return ax


def sensitivities(capital: Capital, *, most: int = 12, ax: Axes | None = None) -> Axes:
    """The change in the capital if one frequency or severity is 10% higher, the largest first.

    Each cell's own losses, and each scenario, get a pair of bars; ``most`` pairs are drawn.

    >>> flood = op.scenarios.Scenario("Flood", op.Poisson(0.5), op.Exponential(1000))
    >>> ax = op.plot.sensitivities(op.assess(scenarios=[flood]))
    >>> [label.get_text() for label in ax.get_yticklabels()]
    ['Flood']
    """
    most, ranked = checks.whole("most", most, 1), _checked(capital).rests_on.sensitivities
    if not ranked:
        raise ValueError("no cell has a share of the capital, so there are no sensitivities")
    changes = {(each.cell, each.scenario, each.parameter): each.change for each in ranked}
    sources = {(s.cell, s.scenario): sensitivity_source(s, capital.model) for s in ranked}
    shown = list(sources)[:most]
    unit, words = unit_for([ranked[0].change], currency_of(capital.model))
    ax = prepared(ax, 1.2 + 0.35 * len(shown))
    for parameter, shift, colour in (("severity", -0.19, BLUE), ("frequency", 0.19, LIGHT)):
        values = [changes.get((*source, parameter)) for source in shown]  # type: ignore[arg-type]
        rows = [(row + shift, x / unit) for row, x in enumerate(values) if x is not None]
        if rows:
            places, widths = zip(*rows, strict=True)
            name = f"{parameter.capitalize()} 10% higher"
            bars = ax.barh(places, widths, 0.38, color=colour, label=name)
            ax.bar_label(bars, list(map(signed, widths)), padding=3, color=GREY, fontsize="small")
    name_rows(ax, [sources[source] for source in shown], 60)
    ax.margins(x=0.1)
    ax.set_xlabel(f"Change in the {subject_of(capital).lower()}{words}".replace("$", r"\$"))
    scale_axis(ax, "x", log=False)
    ax.xaxis.set_major_formatter(_in_unit)
    ax.grid(False, axis="y")
    legend(ax, "lower right", fontsize="medium")
    return ax
