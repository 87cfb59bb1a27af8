"""Peaks over a threshold: the tail's figures, the choice of threshold, and change over time."""

from .inference.extremes.comparison import Comparison, compare
from .inference.extremes.curve import Curve
from .inference.extremes.diagnostics import cox_snell_residuals, qq_curve, scaled_waiting_times
from .inference.extremes.nonstationary import fit_nonstationary
from .inference.extremes.nonstationary_fit import NonstationaryFit
from .inference.extremes.peaks import ParetoTail, PeaksFit, fit_peaks
from .inference.extremes.thresholds import (
    hill_curve,
    mean_excess_curve,
    stability_curve,
    suggest_threshold,
)

__all__ = [
    "Comparison",
    "Curve",
    "NonstationaryFit",
    "ParetoTail",
    "PeaksFit",
    "compare",
    "cox_snell_residuals",
    "fit_nonstationary",
    "fit_peaks",
    "hill_curve",
    "mean_excess_curve",
    "qq_curve",
    "scaled_waiting_times",
    "stability_curve",
    "suggest_threshold",
]
