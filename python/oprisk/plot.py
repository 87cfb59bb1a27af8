"""Plots of totals, fits and events. Each draws on ``ax=`` or a new figure, and returns the axes.

They need matplotlib, which the ``report`` extra brings.
"""

from .report.plots.breakdowns import allocation, heat_map
from .report.plots.curves import curve, hill, mean_excess, threshold_stability
from .report.plots.findings import exceedance, sensitivities, waterfall
from .report.plots.fits import qq, tail
from .report.plots.tails import loss_rates, tail_index
from .report.plots.timelines import counts, event_times
from .report.plots.totals import annual_loss, engines

__all__ = [
    "allocation",
    "annual_loss",
    "counts",
    "curve",
    "engines",
    "event_times",
    "exceedance",
    "heat_map",
    "hill",
    "loss_rates",
    "mean_excess",
    "qq",
    "sensitivities",
    "tail",
    "tail_index",
    "threshold_stability",
    "waterfall",
]
