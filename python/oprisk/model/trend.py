"""A log-linear trend in yearly counts: Poisson regression with the years' parts as offsets."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from ..data.tables.column import Floats, Integers
from ..data.window import Window, year_edges

FEWEST_YEARS = 3


@dataclass(frozen=True)
class Trend:
    """The rate is proportional to exp(growth t). The error allows for overdispersion."""

    growth: float
    standard_error: float
    #: Of the dispersion, where that was estimated.
    freedom: float = field(default=math.inf, compare=False)

    @property
    def p_value(self) -> float:
        """Two-sided, for no growth."""
        from scipy.special import stdtr

        return 2 * float(stdtr(self.freedom, -abs(self.growth) / self.standard_error))

    def is_significant(self, level: float) -> bool:
        """The normal tail is the thinner, and mostly settles it without loading SciPy."""
        normal = math.erfc(abs(self.growth) / self.standard_error / math.sqrt(2))
        return normal < level and self.p_value < level


def yearly_change(trend: Trend) -> str:
    """Such as '+4.1%'."""
    return f"{math.expm1(trend.growth):+.1%}"


def _years_before_next(window: Window) -> Floats:
    """From the middle of each observed period to the middle of the year after the window."""
    edges = year_edges(window)
    lags: Floats = edges[-1] + 0.5 - (edges[:-1] + edges[1:]) / 2
    return lags


def exposure_under(window: Window, growth: float | None) -> Floats:
    """What each period's count is expected to be, as a multiple of next year's."""
    return window.exposure * np.exp(-(growth or 0.0) * _years_before_next(window))


def mean_lag(window: Window, growth: float) -> float:
    """d log(next year's rate) / d growth, with the number of events held fixed."""
    return float(np.average(_years_before_next(window), weights=exposure_under(window, growth)))


def fit_trend(counts: Integers, window: Window) -> Trend | None:
    """The maximum-likelihood trend; None with under three years, or all events in an end year."""
    events = int(counts.sum())
    if len(counts) < FEWEST_YEARS or events in (counts[0], counts[-1]):
        return None
    times = -_years_before_next(window)
    times -= np.average(times, weights=counts)
    offsets = np.log(window.exposure)
    growth, variance, shares = 0.0, 1.0, window.exposure
    for _ in range(200):  # Newton's method, damped: the log-likelihood is concave
        logs = offsets + growth * times
        shares = np.exp(logs - logs.max())
        shares /= shares.sum()
        mean = float(shares @ times)
        variance = float(shares @ (times - mean) ** 2)
        step = -mean / variance
        growth += step / (1 + abs(step) * math.sqrt(variance))
        if abs(step) < 1e-12:
            break
    expected = np.maximum(events * shares, 1e-300)
    freedom = len(counts) - 2
    dispersion = max(float(np.sum((counts - expected) ** 2 / expected)) / freedom, 1.0)
    error = math.sqrt(dispersion / (events * variance))
    return Trend(growth, error, freedom if dispersion > 1 else math.inf)
