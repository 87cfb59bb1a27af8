"""Curves with a band, and those among them that guide the choice of a threshold."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...inference.extremes.curve import Curve
from ...inference.extremes.thresholds import hill_curve, mean_excess_curve, stability_curve
from ...text.numbers import percent
from .axes import BLUE, PALE, legend, plain, prepared, scale_axis, year_axis
from .evidence import WithLosses, losses_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike


def curve(curve: Curve, *, ax: Axes | None = None) -> Axes:
    """Any ``Curve`` of ``op.extremes`` with its band, such as a non-stationary fit's ``bands``.

    >>> losses = op.Pareto(2, 1).rvs(500, seed=1)
    >>> op.plot.curve(op.extremes.hill_curve(losses)).get_ylabel()
    'Hill shape'
    """
    if not isinstance(curve, Curve):
        raise ValueError(f"curve must be a Curve from op.extremes, got {curve!r:.80}")
    ax = prepared(ax)
    ax.plot(curve.x, curve.y, color=BLUE, marker="o" if len(curve) == 1 else None)
    band = f"{percent(curve.confidence)} band"
    ax.fill_between(curve.x, curve.lower, curve.upper, color=PALE, linewidth=0, label=band)
    x_name, y_name = (plain(t[:1].upper() + t[1:]) for t in (curve.x_label, curve.y_label))
    ax.set(xlabel=x_name, ylabel=y_name)
    ax.margins(y=0.14)  # room for the legend
    scale_axis(ax, "x", log=False)
    scale_axis(ax, "y", log=False)
    if curve.x_label == "year":
        year_axis(ax)
    legend(ax, "upper left")
    return ax


def mean_excess(
    losses: WithLosses,
    *,
    thresholds: ArrayLike | None = None,
    confidence: float = 0.9,
    ax: Axes | None = None,
) -> Axes:
    """The mean of loss - u over the losses above u, which is a line where a GPD holds.

    ``losses`` is a list of amounts, a ``Losses``, a severity ``Fit`` or a model's cell.

    >>> ax = op.plot.mean_excess([1, 2, 4, 8, 16], thresholds=[0, 1])
    >>> ax.lines[0].get_ydata().tolist()
    [6.2, 6.5]
    """
    found = mean_excess_curve(losses_of(losses), thresholds=thresholds, confidence=confidence)
    return curve(found, ax=ax)


def hill(
    losses: WithLosses,
    *,
    thresholds: ArrayLike | None = None,
    confidence: float = 0.9,
    ax: Axes | None = None,
) -> Axes:
    """The mean of log(loss / u) over the losses above u, which is level under a power law.

    >>> op.plot.hill(op.Pareto(2, 1).rvs(500, seed=1)).get_xscale()
    'log'
    """
    found = hill_curve(losses_of(losses), thresholds=thresholds, confidence=confidence)
    return _by_log_threshold(found, ax)


def threshold_stability(
    losses: WithLosses,
    parameter: str = "shape",
    *,
    thresholds: ArrayLike | None = None,
    confidence: float = 0.9,
    ax: Axes | None = None,
) -> Axes:
    """The ``"shape"`` or ``"modified_scale"`` of the GPD fitted above each threshold.

    Both are level from where a GPD holds.

    >>> op.plot.threshold_stability(op.Lomax(2, 1).rvs(500, seed=1)).get_ylabel()
    'Shape'
    """
    found = stability_curve(
        losses_of(losses), parameter, thresholds=thresholds, confidence=confidence
    )
    return _by_log_threshold(found, ax)


def _by_log_threshold(found: Curve, ax: Axes | None) -> Axes:
    ax = curve(found, ax=ax)
    scale_axis(ax, "x", log=bool(np.all(found.x > 0)))
    return ax
