"""A tail that was computed as 1 - cdf ends at 1e-16, and a heavy one loses part of its mean."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from .. import checks

Function: TypeAlias = "Callable[[checks.Floats], Any]"

_STEP = 1 / 64  # of the table, in log distance
_LOG_START = math.log(1e-4)  # down to here 1 - cdf has twelve digits


def is_lost(logs: checks.Floats) -> bool:
    """Whether log probabilities at doubling distances end, or stick, where 1 - cdf would."""
    kept = logs[logs > -700]
    return bool(-38 < kept[-1] < -12 and (kept.size < logs.size or kept[-1] == kept[-9]))


def from_density(
    log_sf: Function, log_pdf: Function, middle: float, width: float
) -> Function | None:
    """``log_sf`` with its tail integrated from the density, or ``None`` if the two disagree."""
    from scipy.interpolate import CubicHermiteSpline

    def log_height(v: checks.Floats) -> Any:
        return v + log_pdf(middle + np.exp(v.ravel())).reshape(v.shape)

    v = math.log(width) + np.arange(-3, 200, _STEP)
    heights = log_height(v)
    size = np.cumprod(heights - v > -690).sum()
    v, heights = v[:size], heights[:size]
    if size < 3 or heights[-1] >= heights[-2]:
        return None
    nodes, weights = np.polynomial.legendre.leggauss(8)
    terms = log_height(v[:-1, None] + _STEP * (1 + nodes) / 2) + np.log(_STEP * weights / 2)
    decay = (heights[-2] - heights[-1]) / _STEP  # beyond the table it goes on as a power
    masses = np.append(np.logaddexp.reduce(terms, axis=1), heights[-1] - math.log(decay))
    logs = np.logaddexp.accumulate(masses[::-1])[::-1]

    shared = (logs < _LOG_START) & (logs > -30)
    points = middle + np.exp(v[shared])
    if not shared.any() or not np.allclose(
        np.exp(log_sf(points)), np.exp(logs[shared]), rtol=1e-9, atol=1e-14
    ):
        return None
    table = CubicHermiteSpline(v, logs, -np.exp(heights - logs))

    def mended(x: checks.Floats) -> checks.Floats:
        result, far = np.empty(x.shape), x > points[0]
        if far.any():
            at = np.log(x[far] - middle)
            result[far] = table(np.minimum(at, v[-1])) - decay * np.maximum(at - v[-1], 0)
        if not far.all():
            result[~far] = log_sf(x[~far])
        return result

    return mended


def lost_share(
    middle: float, distances: checks.Floats, logs: checks.Floats, tail_index: float
) -> float:
    """About what part of the mean lies beyond the end of a lost tail."""
    if tail_index <= 1:
        return 0.0  # the mean is infinite all the same
    kept, power = logs > -36, min(tail_index, 4)  # a lognormal tail has no index, but is heavy
    end = distances[kept][-1] * math.exp(logs[kept][-1] + 37) ** (1 / power)
    mean = abs(middle) + math.log(2) * distances[kept] @ np.exp(logs[kept])
    return float(1e-16 * end / (power - 1) / mean)
