"""The distribution of a year's loss, and the engines' figures for it side by side."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ... import _core, checks
from ...aggregate.compound import Compound
from ...aggregate.portfolio import Portfolio, solved
from ...capital.exceedance import amounts_exceeded, is_partial, quantiles
from ...capital.results import Capital, CellCapital, distribution_of
from ...checks import Floats
from ...model.cell import CellModel
from ...model.model import Model
from ...risk.approximations import single_loss_approximation
from ...risk.measures import Measurable, expected_shortfall, value_at_risk
from ...text.numbers import format_number, percent
from ..result_tables import total_title
from .axes import (
    BLUE,
    GREY,
    INK,
    OTHER_LINES,
    PALE,
    RED,
    legend_beside,
    name_rows,
    prepared,
    scale_axis,
    short_amount,
)
from .evidence import Fitted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BINS = 160


def annual_loss(
    dist: Measurable | Fitted,
    level: float | None = None,
    *,
    kind: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The distribution of a year's loss, with its mean, VaR and expected shortfall marked.

    Parameters
    ----------
    dist
        A cell, a portfolio, a lattice, a sample, a model or one of its cells; or a ``Capital``,
        whose interval is shaded.
    level
        That of a ``Capital``, and otherwise 0.999 by default.
    kind
        "density" is that of the loss's logarithm, so that areas are probabilities. "tail" is the
        probability of exceeding x, on log-log axes; for a ``Capital`` it shows every total, before
        insurance. The default is the density, unless over a tenth of the years have no loss, or a
        sample kept only its worst.

    Examples
    --------
    >>> ax = op.plot.annual_loss(op.Compound(op.Poisson(100), op.LogNormal(0, 2)))
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['expected loss, 739', 'VaR at 99.9%, 5.85k', 'expected shortfall, 9.47k']
    """
    distribution, level, marks = _subject(dist, level)
    kind = ("density" if _has_density(distribution) else "tail") if kind is None else kind
    if checks.choice("kind", kind, ("density", "tail")) == "density" and is_partial(distribution):
        raise ValueError("a density needs all the simulated years; use kind='tail'")
    least = _core.tail_probability(level) / 20
    amounts, tails = quantiles(distribution, 0.9995 if kind == "density" else 0.9, least)
    if not amounts[-1] > 0:
        raise ValueError(f"a year has no loss at all, except with a probability under {least:.2g}")
    if amounts[-1] <= amounts[0] * (1 + 1e-9):
        raise ValueError(f"a year's loss is all but certain to be {short_amount(amounts[0], 6)}")
    ax = prepared(ax)
    if kind == "density":
        _density(ax, amounts, tails)
    else:
        totals = dist.totals if isinstance(dist, Capital) and len(dist.cells) > 1 else {}
        headline = dist.dependence if isinstance(dist, Capital) else ""
        own = total_title(headline) if totals else None
        _tail(ax, amounts, tails, color=BLUE, linewidth=1.8, label=own)
        others = {name: total for name, total in totals.items() if name != headline}
        for (name, total), style in zip(others.items(), OTHER_LINES, strict=False):
            _tail(
                ax,
                *quantiles(distribution_of(total), 0.9, least),
                **style,
                label=total_title(name),
            )
        ax.axhline(20 * least, color=GREY, linewidth=0.5)
        ax.set(ylabel="Probability of exceeding", ylim=(least, 1))
        scale_axis(ax, "y", log=True, probabilities=True)
    interval = (
        dist.totals[dist.dependence].value_at_risk_interval if isinstance(dist, Capital) else None
    )
    ax.set(xlabel="Annual loss", xscale="log")
    _mark(ax, level, marks, 2 if interval else 3)
    if interval:
        _shade(ax, *interval)
    scale_axis(ax, "x", log=True, ticks=8)
    legend_beside(ax, "upper right" if kind == "density" else "lower left")
    return ax


def _has_density(distribution: Any) -> bool:
    """Whether a density would show it: it is all known, and nine years in ten have a loss."""
    return not is_partial(distribution) and bool(
        amounts_exceeded(distribution, np.array([0.9]))[0] > 0
    )


def _subject(dist: Any, level: float | None) -> tuple[Any, float, list[float]]:
    """The distribution, the level, and the three figures to mark."""
    if isinstance(dist, Capital):
        if level not in (None, dist.level):
            raise ValueError(f"this capital is at the level {dist.level}; leave out level={level}")
        figures = [dist.expected_loss, dist.gross_value_at_risk, dist.expected_shortfall]
        return distribution_of(dist.totals[dist.dependence]), dist.level, figures
    distribution, level = (
        _distribution_of(dist),
        checks.fraction("level", 0.999 if level is None else level),
    )
    if isinstance(distribution, Portfolio):
        distribution = solved(distribution, level)
    var, shortfall = value_at_risk(distribution, level), expected_shortfall(distribution, level)
    return distribution, level, [distribution.mean(), var, shortfall]


def _distribution_of(thing: Any) -> Any:
    if isinstance(thing, Capital | CellCapital):
        return _distribution_of(thing.model)
    if isinstance(thing, Model):
        cell, *others = thing.cells.values()
        return thing.portfolio() if others else cell.compound
    if isinstance(thing, list | tuple | np.ndarray | Mapping):
        raise ValueError(
            f"this plot is of one distribution, got {thing!r:.60}; for years, use op.Sample"
        )
    return thing.compound if isinstance(thing, CellModel) else thing


def _tail(ax: Axes, amounts: Floats, tails: Floats, **style: Any) -> None:
    ax.plot(amounts[amounts > 0], tails[amounts > 0], **style)


def _density(ax: Axes, amounts: Floats, tails: Floats) -> None:
    """The probability in equal steps of log x, from a monotone curve through the quantiles."""
    from scipy.interpolate import PchipInterpolator

    ax.set(ylabel="Density", yticks=[])
    positive = amounts > 0
    logs, first = np.unique(np.log10(amounts[positive]), return_index=True)
    if logs.size < 2:
        return
    log_odds = PchipInterpolator(logs, np.log(1 / tails[positive][first] - 1))
    edges = np.linspace(logs[0], logs[-1], _BINS + 1)
    x = 10 ** ((edges[:-1] + edges[1:]) / 2)
    y = np.diff(1 / (1 + np.exp(-log_odds(edges)))) / np.diff(edges)
    ax.plot(x, y, color=BLUE)
    ax.fill_between(x, y, color=PALE, linewidth=0)
    ax.set_ylim(bottom=0)


def _mark(ax: Axes, level: float, figures: list[float], digits: int) -> None:
    names = ("expected loss", f"VaR at {percent(level)}", "expected shortfall")
    styles = ((GREY, ":", 1.2), (RED, "-", 1.8), (INK, "--", 1.2))
    while digits < 6 and len({short_amount(x, digits) for x in figures}) < len(set(figures)):
        digits += 1
    for name, figure, (colour, dashes, width) in zip(names, figures, styles, strict=True):
        label = f"{name}, {short_amount(figure, digits)}"
        if 0 < figure < math.inf:
            ax.axvline(figure, color=colour, linestyle=dashes, linewidth=width, label=label)
        else:
            ax.plot([], [], " ", label=label)


def _shade(ax: Axes, low: float, high: float) -> None:
    """The axis widens up to tenfold for an interval; one that is wider still runs off its edge."""
    left, right = ax.get_xlim()
    ax.set_xlim(np.clip(low / 1.1, left / 10, left), np.clip(high * 1.1, right, right * 10))
    ends = max(low, left / 100), min(high, right * 100)
    ax.axvspan(*ends, color=RED, alpha=0.09, linewidth=0, label="90% interval of the VaR")


def engines(
    model: Compound | Portfolio | Fitted | Mapping[str, Measurable | float],
    level: float = 0.999,
    *,
    years: int = 1_000_000,
    seed: int = 0,
    ax: Axes | None = None,
) -> Axes:
    """Each engine's value at risk with its ``.error``, and its distance from the first one's.

    Parameters
    ----------
    model
        A cell or a portfolio, which is run on every engine that takes it, at its defaults. Or a
        dict by name of your own distributions, lattices, samples or figures.
    years, seed
        Of the simulation.

    Examples
    --------
    >>> cell = op.Compound(op.Poisson(10), op.LogNormal(0, 2))
    >>> ax = op.plot.engines({"automatic": cell, "coarse": cell.fft(step=20), "a guess": 2000})
    >>> ax.texts[-1].get_text()
    '2,000 (+12%)'
    """
    level = checks.fraction("level", level)
    if not isinstance(model, Mapping):
        model = _every_engine(_distribution_of(model), level, checks.whole("years", years, 1), seed)
    if not model:
        raise ValueError("engines needs a cell, or a dict with at least one result")
    figures = [r if isinstance(r, int | float) else value_at_risk(r, level) for r in model.values()]
    values = checks.vector("the figures", figures)
    errors = np.array([getattr(figure, "error", 0.0) for figure in figures])
    ax = prepared(ax, 1.2 + 0.45 * len(figures))
    bounded = np.where(errors < math.inf, errors, np.nan)
    ax.errorbar(values, range(len(values)), xerr=bounded, fmt="o", color=BLUE, capsize=3)
    ax.axvline(values[0], color=GREY, linewidth=0.6, zorder=1)
    for row, (value, error) in enumerate(zip(values, errors, strict=True)):
        text = format_number(value, error / 10, 7)
        text += f" ± {format_number(error, digits=2)}" * bool(error > 1e-7 * abs(value))
        if row and values[0]:
            gap = 100 * (value / values[0] - 1)
            text += f" ({'+' * int(gap > 0)}{format_number(gap, digits=2)}%)"
        ax.text(1.02, row, text, transform=ax.get_yaxis_transform(), va="center")
    name_rows(ax, list(model))
    ax.set_xlabel(f"Value at risk at {percent(level)}")
    scale_axis(ax, "x", log=False, ticks=5)
    return ax


def _every_engine(distribution: Any, level: float, years: int, seed: int) -> dict[str, float]:
    if not isinstance(distribution, Compound | Portfolio):
        raise ValueError(
            f"engines needs a cell, a portfolio or a dict of results, got {distribution!r:.80}"
        )
    kept = min(max(10 * (1 - level), 100 / years), 1)
    figures: dict[str, float] = {"automatic": value_at_risk(distribution, level)}
    optional: dict[str, Callable[[], float]] = {
        "FFT": lambda: value_at_risk(distribution.fft(), level),
        "Panjer": lambda: value_at_risk(distribution.panjer(), level),
        "CreditRisk+": lambda: value_at_risk(distribution.creditrisk_plus(), level),
    }
    if isinstance(distribution, Compound):
        optional["single-loss approximation"] = lambda: single_loss_approximation(
            distribution, level
        )
    for name, run in optional.items():
        try:
            figures[name] = run()
        except ValueError:  # the engine does not take this model
            continue
    sample = distribution.simulate(years, seed=seed, tail=kept)
    return {**figures, f"simulation, {short_amount(years)} years": value_at_risk(sample, level)}
