"""Residuals that are unit exponential when the model is right, and the QQ plot that shows it."""

from __future__ import annotations

import datetime

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ...checks import Floats
from ...errors import FitWarning, warn
from ...laws.convert import SeverityLike, as_severity
from ...laws.families import Exponential
from .curve import Curve
from .timing import as_years


def cox_snell_residuals(
    losses: ArrayLike, law: SeverityLike, threshold: float | None = None
) -> Floats:
    """-log(sf(x) / sf(threshold)) for each loss, in the order given.

    For a GPD that is log(1 + shape (x - u) / (scale + shape (u - loc))) / shape.

    >>> op.extremes.cox_snell_residuals([12, 16], op.Exponential(2), threshold=10).tolist()
    [1.0, 3.0]
    """
    amounts, severity = checks.vector("losses", losses), as_severity("law", law)
    if threshold is None:
        return np.asarray(-severity.logsf(amounts))
    threshold = checks.number("threshold", threshold)
    if not amounts.min() >= threshold:
        raise ValueError(
            f"the loss {amounts.min():g} is below the threshold {threshold:g}; "
            "pass only the losses that reach it"
        )
    start = severity.logsf(threshold)
    if start == -np.inf:
        raise ValueError(f"{severity!r} has no losses above the threshold {threshold:g}")
    return np.asarray(start - severity.logsf(amounts))


def scaled_waiting_times(
    times: ArrayLike,
    rate: float | None = None,
    *,
    start: float | str | datetime.date | np.datetime64 | None = None,
) -> Floats:
    """rate × (T[i] - T[i-1]) for the events in order of time, given as dates or in years.

    The first wait runs from ``start``, or is left out. ``rate`` is per year; by default it is the
    one that makes the mean 1.

    >>> op.extremes.scaled_waiting_times([0.5, 0.75, 2], rate=4, start=0).tolist()
    [2.0, 1.0, 5.0]
    """
    ordered = np.sort(as_years("times", times))
    if start is not None:
        origin = as_years("start", [start])[0]
        if origin > ordered[0]:
            raise ValueError(f"start must not be after the first event, got {start!r}")
        ordered = np.append(origin, ordered)
    waits = np.diff(ordered)
    if not waits.any():
        raise ValueError("waiting times need events at two different times at least")
    warn_of_ties(waits)
    return waits / waits.mean() if rate is None else waits * checks.positive("rate", rate)


def warn_of_ties(waits: Floats) -> None:
    tied = np.mean(waits == 0)
    if tied > 0.25:
        warn(
            f"{tied:.0%} of the waiting times are zero: the dates are too coarse for this many "
            "events, so the times cannot look exponential; use a higher threshold",
            FitWarning,
        )


def qq_curve(
    values: ArrayLike,
    law: SeverityLike | None = None,
    *,
    confidence: float = 0.9,
    points: int | None = None,
) -> Curve:
    """The sorted values (``y``) against the distribution's quantiles at k / (n + 1) (``x``).

    The band holds the k-th smallest of n draws with the probability ``confidence``: F(X) at that
    rank is Beta(k, n + 1 - k). It is pointwise, and takes the distribution as known. The default
    distribution is the unit exponential, for residuals; for recorded losses pass ``fit.observed``.
    ``points`` keeps about that many ranks, more densely toward the largest values.

    >>> curve = op.extremes.qq_curve([3.0], op.Pareto(1, 1), confidence=0.5)
    >>> print(f"{curve.x[0]:.3f} {curve.lower[0]:.3f} {curve.upper[0]:.3f}")
    2.000 1.333 4.000
    """
    from scipy.special import betaincinv

    ordered = np.sort(checks.vector("values", values))
    severity = Exponential(1) if law is None else as_severity("law", law)
    confidence = checks.fraction("confidence", confidence)
    n = ordered.size
    from_top = ranks_from_top(n, n if points is None else checks.whole("points", points, 2))
    lower, upper = (
        severity.isf(betaincinv(from_top, n + 1 - from_top, p))
        for p in ((1 + confidence) / 2, (1 - confidence) / 2)
    )
    expected = severity.isf(from_top / (n + 1))
    return Curve(expected, ordered[n - from_top], lower, upper, confidence, "model", "observed")


def ranks_from_top(n: int, points: int) -> np.typing.NDArray[np.int64]:
    """At most ``points`` ranks from n down to 1, evenly spread in the logarithm."""
    if points >= n:
        return np.arange(n, 0, -1)
    return np.unique(np.geomspace(1, n, points).round().astype(np.int64))[::-1]
