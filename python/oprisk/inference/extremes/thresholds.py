"""The curves that show from which threshold a generalised Pareto tail holds."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ...checks import Floats
from ...errors import FitWarning, intercepted, warn
from ...laws.families import GeneralizedPareto
from ..data import LossData
from ..fit import Fit
from ..goodness import goodness_of_fit
from ..severity import fit_losses
from .curve import Curve, normal_curve

_FEWEST_FITTED = 25


def mean_excess_curve(
    losses: ArrayLike, *, thresholds: ArrayLike | None = None, confidence: float = 0.9
) -> Curve:
    """The mean of loss - u over the losses above u. Under a GPD it is a line in u.

    Its slope is shape / (1 - shape). The band is the mean's normal one, and is too narrow for a
    shape of 0.5 or more, where losses have no variance.

    >>> op.extremes.mean_excess_curve([1, 2, 4, 8, 16], thresholds=[1]).y.tolist()
    [6.5]
    """
    ordered = _sorted(losses)
    levels = _thresholds(ordered, thresholds, fewest=5, points=200)
    means, errors = _means_above(ordered, levels)
    return normal_curve(levels, means, errors, confidence, "threshold", "mean excess")


def hill_curve(
    losses: ArrayLike, *, thresholds: ArrayLike | None = None, confidence: float = 0.9
) -> Curve:
    """Hill's estimate of the shape: the mean of log(loss / u) over the k losses above u.

    It is level from where the tail is a power law, and its standard error there is shape / √k.

    >>> print(f"{op.extremes.hill_curve([1, 2, 8], thresholds=[1]).y[0] / np.log(2):.1f}")
    2.0
    """
    ordered = _sorted(losses)
    levels = _thresholds(ordered, thresholds, fewest=5, points=200)
    if min(ordered[0], levels[0]) <= 0:
        raise ValueError(
            f"Hill's estimate needs losses and thresholds > 0, got {min(ordered[0], levels[0]):g}"
        )
    shapes = _means_above(np.log(ordered), np.log(levels))[0]
    errors = shapes / np.sqrt(_count_above(ordered, levels))
    return normal_curve(levels, shapes, errors, confidence, "threshold", "Hill shape")


def stability_curve(
    losses: ArrayLike,
    parameter: str = "shape",
    *,
    thresholds: ArrayLike | None = None,
    confidence: float = 0.9,
) -> Curve:
    """The ``"shape"`` or ``"modified_scale"`` of the GPD that ``fit_peaks`` gives at each u.

    The modified scale is scale - shape × u. Both are level from where a GPD holds. A threshold at
    which the likelihood has no maximum has no point.

    >>> losses = op.GeneralizedPareto(0.5, 1).rvs(5000, seed=1)
    >>> bool(abs(op.extremes.stability_curve(losses).y[0] - 0.5) < 0.1)
    True
    """
    checks.choice("parameter", parameter, ("shape", "modified_scale"))
    ordered, rows = _sorted(losses), []
    tried = _thresholds(ordered, thresholds, fewest=_FEWEST_FITTED, points=40)
    # The default thresholds are losses. Just above each, it is no exceedance of itself.
    for level in np.nextafter(tried, np.inf) if thresholds is None else tried:
        if fit := _fit_above(ordered, level):
            slopes = np.array([1, 0] if parameter == "shape" else [-level, 1])
            estimates = list(fit.estimates.values())
            rows.append((level, slopes @ estimates, np.sqrt(slopes @ fit.covariance @ slopes)))
    if not rows:
        raise ValueError("a GPD has no maximum above any threshold; are the losses capped or tied?")
    levels, values, errors = np.transpose(rows)
    return normal_curve(
        levels, values, errors, confidence, "threshold", parameter.replace("_", " ")
    )


def suggest_threshold(losses: ArrayLike, *, significance: float = 0.1) -> float:
    """The lowest threshold above which a GPD passes the Anderson-Darling test, as at the next one.

    The candidates keep from nearly all losses down to 25, each about seven tenths of the one
    before. The same losses always give the same answer. It is a start for a look at the curves: a
    test with few losses passes nearly anything.

    >>> losses = np.append(np.linspace(1, 10, 600), op.Pareto(2, 10).rvs(400, seed=1))
    >>> 8 < op.extremes.suggest_threshold(losses) < 14
    True
    """
    significance = checks.fraction("significance", significance)
    ordered = _sorted(losses)
    points = 2 + int(np.log(max(ordered.size / _FEWEST_FITTED, 1)) / np.log(1 / 0.7))
    levels = _thresholds(ordered, None, fewest=_FEWEST_FITTED, points=points)
    # Halfway to the next loss, so that none lies on the threshold and rounding matters least.
    levels = (levels + ordered[np.searchsorted(ordered, levels, side="right")]) / 2
    passed = None
    for level in levels.tolist():
        fit = _fit_above(ordered, level)
        if not fit or _p_value(fit, significance) < significance:
            passed = None
        elif passed is None:
            passed = level
        else:
            return float(passed)
    warn(
        "a GPD fits above no two thresholds in a row, so the highest is returned; the losses may "
        "be rounded, capped or a mix of kinds",
        FitWarning,
    )
    return float(levels[-1])


def _p_value(fit: Fit, significance: float) -> float:
    # Rounded losses are spread before the test, which is right here and needs no word each time.
    with intercepted(FitWarning):
        tests = goodness_of_fit(fit, 399, 0, statistics=["ad"], significance=significance)
    return tests["ad"].p_value


def _sorted(losses: ArrayLike) -> Floats:
    return np.sort(checks.vector("losses", losses))


def _count_above(ordered: Floats, levels: Floats) -> np.typing.NDArray[np.intp]:
    return ordered.size - np.searchsorted(ordered, levels, side="right")


def _thresholds(ordered: Floats, given: ArrayLike | None, fewest: int, points: int) -> Floats:
    """Those given, or losses that have from all the others down to ``fewest`` above them."""
    if given is not None:
        levels = np.unique(checks.vector("thresholds", given))
        if _count_above(ordered, levels)[-1] < 2:
            raise ValueError(f"fewer than 2 losses exceed the threshold {levels[-1]:g}; lower it")
        return levels
    counts = np.geomspace(fewest, max(ordered.size - 1, fewest), points).round().astype(int)
    levels = np.unique(ordered[np.maximum(ordered.size - 1 - counts, 0)])
    levels = levels[_count_above(ordered, levels) >= fewest]
    if not levels.size:
        raise ValueError(
            f"{ordered.size} losses are too few, or too alike: {fewest} must exceed the least"
        )
    return levels


def _means_above(ordered: Floats, levels: Floats) -> tuple[Floats, Floats]:
    """The mean excess over each level, and its standard error."""
    tails = [ordered[-count:] for count in _count_above(ordered, levels)]
    means = np.array([tail.mean() for tail in tails]) - levels
    return means, np.array([tail.std(ddof=1) / np.sqrt(tail.size) for tail in tails])


def _fit_above(ordered: Floats, level: float) -> Fit | None:
    tail = ordered[ordered >= level]
    if tail.size < 3 or tail[0] == tail[-1]:
        return None
    fit = fit_losses(GeneralizedPareto, LossData(tail - level, 0.0))
    return fit if fit.converged else None
