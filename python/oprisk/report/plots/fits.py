"""A severity against the losses that it was fitted to."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from ...inference.extremes.diagnostics import qq_curve, ranks_from_top
from ...laws.records import short_name
from ...text.numbers import percent
from .axes import (
    BLUE,
    DOTS,
    MOST_DOTS,
    OTHER_LINES,
    PALE,
    legend,
    legend_label,
    plain,
    prepared,
    scale_axis,
)
from .evidence import Drawn, WithLosses, evidence, losses_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def tail(
    fit: WithLosses, laws: Drawn | Mapping[str, Drawn] | None = None, *, ax: Axes | None = None
) -> Axes:
    """The probability that a recorded loss exceeds x, on log-log axes: models against data.

    The k-th largest of n losses stands at k / (n + 1). Of many losses, the largest are all drawn
    and the others thinned.

    Parameters
    ----------
    fit
        A severity ``Fit``; a ``Ranking`` or a model's cell, which bring their runners-up; or a
        list of amounts, or a ``Losses``.
    laws
        A distribution of a recorded loss, or a dict of them by name, in place of the fitted ones.

    Examples
    --------
    >>> ax = op.plot.tail([30, 10, 20], op.Pareto(1, 10))
    >>> ax.lines[0].get_xydata().tolist()
    [[10.0, 0.75], [20.0, 0.5], [30.0, 0.25]]
    """
    losses, named = evidence(fit, laws)
    ranks = ranks_from_top(losses.size, MOST_DOTS)
    amounts = np.sort(losses)[losses.size - ranks]
    shown = amounts > 0
    if shown.any():
        least = 0.1 / (losses.size + 1)
        low, high = amounts[shown][0], 4 * amounts[-1]
    else:
        least = 1e-5
        ends = [x for law in named.values() for x in law.isf([0.99, 0.5, 1e-2, least]) if x > 0]
        if not ends or losses.size:
            raise ValueError("a tail on log-log axes needs positive losses, and there are none")
        low, high = min(ends), min(1.5 * max(ends), 1e300)
    ax = prepared(ax)
    if shown.any():
        probabilities = ranks[shown] / (losses.size + 1)
        ax.plot(amounts[shown], probabilities, **DOTS, zorder=4, label="losses")
    x = np.geomspace(low / 1.05, high, 80)
    styles: list[dict[str, Any]] = [{"color": BLUE, "linewidth": 1.8, "zorder": 3}]
    styles += [{**line, "linewidth": 1} for line, _ in zip(cycle(OTHER_LINES), named, strict=False)]
    for (name, law), style in zip(named.items(), styles, strict=False):
        ax.plot(
            x, np.maximum(law.sf(x), least / 100), **style, label=legend_label(short_name(name))
        )
    ax.set(
        xlim=(low / 1.2, high), ylim=(least, 1.5), xlabel="Loss", ylabel="Probability of exceeding"
    )
    scale_axis(ax, "x", log=True)
    scale_axis(ax, "y", log=True, probabilities=True)
    legend(ax, "lower left")
    return ax


def qq(
    fit: WithLosses, law: Drawn | None = None, *, confidence: float = 0.9, ax: Axes | None = None
) -> Axes:
    """The sorted losses against the model's quantiles, with the band that each should lie in.

    ``fit`` is as in ``tail``, and ``law`` replaces its distribution. Plain values alone count as
    residuals, and set against the unit exponential. The band is that of ``op.extremes.qq_curve``:
    pointwise, and for a known distribution. The axes are logarithmic for positive losses.

    >>> losses = op.LogNormal(8, 2).truncate(lower=1000).rvs(300, seed=1)
    >>> ax = op.plot.qq(op.fit_severity(losses, op.LogNormal, threshold=1000))
    >>> ax.get_xlabel(), ax.get_xscale()
    ('LogNormal quantile', 'log')
    """
    name, law = next(iter(evidence(fit, law).distributions.items()), ("Exponential", None))
    found = qq_curve(losses_of(fit), law, confidence=confidence, points=MOST_DOTS)
    ax = prepared(ax)
    ax.plot(found.x, found.y, **DOTS, zorder=4, label="residuals" if law is None else "losses")
    ax.plot(found.x, found.x, color=BLUE, linewidth=1)
    band = f"{percent(found.confidence)} band"
    ax.fill_between(found.x, found.lower, found.upper, color=PALE, linewidth=0, label=band)
    ax.set(xlabel=f"{plain(name[:1].upper() + name[1:])} quantile", ylabel="Observed")
    log = law is not None and min(found.y[0], found.lower[0]) > 0
    scale_axis(ax, "x", log=log)
    scale_axis(ax, "y", log=log)
    legend(ax, "upper left")
    return ax
