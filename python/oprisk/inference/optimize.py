"""Newton's method for a log-likelihood that has no derivatives in closed form.

Differences are taken along the axes of the latest curvature, a small part of a standard error
long, so that a long thin ridge is measured as accurately as a round hill. The same curvature
gives the covariance, and tells a maximum from a slope that only flattens toward a boundary.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..checks import Floats

_MOST_STEPS = 150
_LONGEST_DIFFERENCE = 0.03


class Maximum(NamedTuple):
    point: Floats
    value: float
    #: The inverse of the observed information, or ``None`` if the point is not a maximum.
    covariance: Floats | None
    #: The differences that suit this point, as columns, for ``sharpened``.
    basis: Floats | None = None


def maximize(
    function: Callable[[Floats], float],
    start: Floats,
    limits: Sequence[float] = (),
    most_steps: int = _MOST_STEPS,
) -> Maximum:
    """Search from ``start``, in coordinates of order one. Off its domain the function is -inf.

    ``limits`` are the values that it is known to approach at its boundaries. A search that only
    creeps up on one of them from below is ended early.
    """
    point, value = start, function(start)
    if not start.size or value == -math.inf:
        return Maximum(point, value, None if start.size else np.empty((0, 0)))
    basis, reach, stalled = np.eye(start.size) * 1e-4, 1.0, 0
    noise = 1e-14 * (abs(value) + 10)
    for _ in range(most_steps):
        local = differences(function, point, value, basis)
        if local is None:
            basis = basis / 10
            if np.abs(basis).max() < 1e-12:
                break
            continue
        curvatures, turn = np.linalg.eigh(local[1])
        basis, slopes = basis @ turn, local[0] @ turn
        sizes = np.maximum(np.abs(curvatures), noise)
        step, gain = basis @ (slopes / sizes), float(slopes @ (slopes / sizes))
        length = float(np.abs(step).max())
        noise = 1e-14 * (abs(value) + 10)
        wanted = math.sqrt(noise)  # the curvature across one difference
        if (
            gain < 1e-8
            and length < 1e-3
            and curvatures[0] > 100 * noise
            and sizes[-1] < 30 * wanted
        ):
            return _polished(function, Maximum(point, value, None), basis, sizes)
        longest = _LONGEST_DIFFERENCE / np.abs(basis).max(axis=0)
        basis = basis * np.minimum(np.minimum(np.sqrt(wanted / sizes), 100), longest)
        share, rise = min(1.0, reach / length) if length else 0.0, 0.0
        for halvings in range(20):
            trial = function(point + share * step)
            if trial > value:
                point, value, rise = point + share * step, trial, trial - value
                reach = max(reach, 2 * share * length) if not halvings else max(share * length, 0.5)
                break
            share /= 2
        creeping = length > 0.05 and any(rise < limit - value < 1e-3 for limit in limits)
        stalled = stalled + 1 if rise < 1e-8 or creeping else 0
        if stalled > 3:
            break
    return Maximum(point, value, None)


def _polished(
    function: Callable[[Floats], float], peak: Maximum, basis: Floats, sizes: Floats
) -> Maximum:
    """A last step, by a gradient of fourth order."""
    rises = [
        [function(peak.point + k * b) - function(peak.point - k * b) for b in basis.T]
        for k in (1, 2)
    ]
    covariance = (basis / sizes) @ basis.T
    if np.isfinite(rises).all():
        point = peak.point + basis @ (np.array([8, -1]) @ rises / 12 / sizes)
        if (value := function(point)) > peak.value - 1e-9:
            return Maximum(point, value, covariance, basis)
    return Maximum(peak.point, peak.value, covariance)


def sharpened(function: Callable[[Floats], float], peak: Maximum) -> Maximum:
    """The peak with its curvature to fourth order, for a covariance that will be used.

    A straight difference leaves a bent ridge, so one of second order overstates its curvature.
    """
    point, value, _, basis = peak
    if basis is None:
        return peak
    near, far = (differences(function, point, value, k * basis) for k in (1, 2))
    if near is None or far is None:
        return peak
    information = (16 * near[1] - far[1]) / 12
    if np.linalg.eigvalsh(information)[0] > 0:
        return peak._replace(covariance=basis @ np.linalg.solve(information, basis.T))
    return peak


def differences(
    function: Callable[[Floats], float], point: Floats, value: float, basis: Floats
) -> tuple[Floats, Floats] | None:
    """The gradient and minus the Hessian along the basis's columns, if all is finite."""
    ahead = np.array([function(point + column) for column in basis.T])
    behind = np.array([function(point - column) for column in basis.T])
    if not np.isfinite([ahead, behind]).all():
        return None
    information = np.diag(2 * value - ahead - behind)
    for i, j in combinations(range(point.size), 2):
        both = basis[:, i] + basis[:, j]
        along = 2 * value - function(point + both) - function(point - both)
        information[i, j] = information[j, i] = (along - information[i, i] - information[j, j]) / 2
    return ((ahead - behind) / 2, information) if np.isfinite(information).all() else None
