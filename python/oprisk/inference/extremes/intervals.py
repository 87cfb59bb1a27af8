"""Intervals for any figure of a GPD and of how often it applies."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ... import checks
from ...checks import Floats
from ..fit import Fit
from ..regions import Region, extremes_within, likelihood_regions, normal_region
from ..results import Interval, normal_radius


def share_region(above: int, below: int) -> Region:
    """The binomial probability of an exceedance, by its log odds."""
    if not below:
        return Region(0, lambda point: 1.0, lambda point: 0.0)
    error = math.sqrt(1 / above + 1 / below)

    def chance(point: Floats) -> float:
        return above / (above + below * math.exp(-error * point[0]))

    def deviance(point: Floats) -> float:
        total = above + below
        return 2 * (
            below * error * float(point[0]) - total * math.log(chance(point) * total / above)
        )

    return Region(1, chance, deviance)


def tail_interval(
    figure: Callable[[Any, Any], float],
    frequency: Region,
    fit: Fit,
    confidence: float,
    method: str,
    *,
    needs_mean: bool,
) -> Interval:
    """``figure`` takes a point's frequency and GPD; one that needs a mean is infinite without."""
    confidence = checks.fraction("confidence", confidence)
    profile = checks.choice("method", method, ("profile", "delta")) == "profile"
    if not fit.converged:
        raise ValueError("the GPD's likelihood has no maximum, so there is no interval")
    severity = likelihood_regions(fit)[0] if profile else normal_region(fit)
    radius, size = normal_radius(confidence), severity.size + frequency.size

    def at(point: Floats) -> float:
        return figure(frequency.law(point[2:]), severity.law(point[:2]))

    value = at(np.zeros(size))
    if not profile:
        slopes = [(at(step) - at(-step)) / 0.02 for step in 0.01 * np.eye(size)]
        if not 0 < value < math.inf or not all(map(math.isfinite, slopes)):
            raise ValueError(
                f"the delta method fails at a figure of {value:g}; use method='profile'"
            )
        factor = math.exp(min(radius * math.hypot(*slopes) / value, 700))
        ends = [value / factor, value * factor]
    elif needs_mean:
        # The search runs on exp(-unit / figure), which reaches 1 at a shape of 1 and is continued
        # beyond, so that it has a slope where the figure is infinite.
        unit = figure(
            frequency.law(np.zeros(1)),
            fit.distribution._replace(shape=min(fit.distribution.shape, 0.9)),
        )

        def bounded(point: Floats) -> float:
            shape = severity.law(point[:2]).shape
            return math.exp(shape - 1 if shape >= 1 else -unit / max(at(point), 1e-300))

        found = extremes_within(bounded, [severity, frequency], radius)
        ends = [math.inf if end >= 1 else end and -unit / math.log(end) for end in found]
    else:
        ends = extremes_within(at, [severity, frequency], radius)
    return Interval(min([*ends, value]), max([*ends, value]), value, confidence, method)
