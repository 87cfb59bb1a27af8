"""Fits of a cumulative intensity to event times or to counts by period."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Floats, choice, vector
from ..errors import FitWarning, warn
from ..laws.counts import Poisson
from .event_times import period_edges
from .families import Search, search_for
from .paths import require_positive
from .poisson import PoissonProcess


@dataclass(frozen=True, repr=False)
class ProcessFit:
    """A fitted process, with time in years from the start of a window that stops at ``end``.

    The two errors compare Λ with the accumulated count at the end of each period, whatever the
    method. ``standard_errors`` is None for least squares and for a fit that has not converged.

    >>> fit = op.processes.fit_process(op.processes.LogLinearTrend, counts=[10, 20, 40, 80])
    >>> print(f"{fit.parameters['growth']:.3f} ± {fit.standard_errors['growth']:.3f}")
    0.693 ± 0.088
    """

    process: PoissonProcess
    parameters: dict[str, float]
    standard_errors: dict[str, float] | None
    method: str
    events: int
    end: float
    log_likelihood: float
    aic: float
    mean_squared_error: float
    mean_absolute_error: float
    converged: bool

    def next_year(self) -> Poisson:
        """The frequency distribution of the year after the window, ready for ``Compound``.

        >>> fit = op.processes.fit_process(op.processes.LogLinearTrend, counts=[10, 20, 40, 80])
        >>> print(f"{fit.next_year().rate:.1f}")
        160.0
        """
        return self.process.count_law(start=self.end)

    def __repr__(self) -> str:
        errors = self.standard_errors or {}
        parameters = ", ".join(
            f"{name}={value:.5g}" + (f" ± {errors[name]:.2g}" if errors.get(name) else "")
            for name, value in self.parameters.items()
        )
        return (
            f"{type(self.process).__name__}({parameters}), {self.events:,} events in "
            f"{self.end:g} years, by {self.method.replace('_', ' ')}\n"
            f"AIC {self.aic:.2f}, mean squared error {self.mean_squared_error:.4g}"
            + ("" if self.converged else "\nWARNING: the fit has no optimum inside the family")
        )


def fit_process(
    family: type[PoissonProcess | Poisson] | Callable[..., ArrayLike],
    *,
    counts: ArrayLike | None = None,
    times: ArrayLike | None = None,
    end: float | None = None,
    period: float = 1,
    method: Literal["likelihood", "least_squares"] = "likelihood",
    initial: Mapping[str, float] | None = None,
) -> ProcessFit:
    """Fit a non-homogeneous Poisson process to ``counts`` by period, or to event ``times``.

    Time is in years from the start of observation; ``times`` need the ``end`` of it too, since
    a quiet stretch after the last event is evidence. ``family`` is ``op.Poisson`` (a constant
    rate), ``LogLinearTrend``, ``RachevTypeOne``, ``RachevTypeTwo``, or a cumulative intensity
    ``f(t, **parameters)`` with ``initial`` values. Least squares matches Λ to the accumulated
    count at each period's end.

    >>> fit = op.processes.fit_process(
    ...     lambda t, scale, power: scale * t**power, initial={"scale": 1, "power": 1},
    ...     counts=[3, 9, 15, 21])
    >>> print(f"{fit.parameters['scale']:.3f} {fit.parameters['power']:.3f}")
    3.000 2.000
    """
    choice("method", method, ("likelihood", "least_squares"))
    history = _read_history(counts, times, end, period)
    end, events = float(history.edges[-1]), int(history.counts.sum())
    by_likelihood = method == "likelihood"
    search = search_for(family, initial, end, events, offset=not by_likelihood)
    size = len(search.bounds)
    points = events if by_likelihood and times is not None else history.counts.size
    if points < size:
        raise ValueError(
            f"{size} parameters cannot be fitted to {points} observation{'s' * (points != 1)}; "
            "give a longer history, a shorter period or a simpler family"
        )

    def loss(process: PoissonProcess) -> float:
        if by_likelihood:
            return -history.log_likelihood(process) / events
        return float(np.mean(history.residuals(process) ** 2)) / events

    best, trouble = _minimise(loss, search)
    parameters = search.parameters(best)
    process = search.build(**parameters)
    process.count_law(end)  # refuses a curve that falls inside the window
    if trouble:
        warn(f"the fit of {type(process).__name__} {trouble}", FitWarning)
    residuals, log_likelihood = history.residuals(process), history.log_likelihood(process)
    return ProcessFit(
        process=process,
        parameters=parameters,
        standard_errors=_errors(search, best, history) if by_likelihood and not trouble else None,
        method=method,
        events=events,
        end=end,
        log_likelihood=log_likelihood,
        aic=2 * size - 2 * log_likelihood,
        mean_squared_error=float(np.mean(residuals**2)),
        mean_absolute_error=float(np.mean(np.abs(residuals))),
        converged=not trouble,
    )


@dataclass(frozen=True)
class _History:
    edges: Floats
    counts: Floats
    times: Floats | None

    def residuals(self, process: PoissonProcess) -> Floats:
        return process._cumulative(self.edges[1:]) - np.cumsum(self.counts)

    def log_likelihood(self, process: PoissonProcess) -> float:
        from scipy.special import gammaln, xlogy

        means = np.diff(process._cumulative(self.edges))
        if (means < 0).any():
            return -math.inf
        if self.times is None:
            return float(np.sum(xlogy(self.counts, means) - means - gammaln(self.counts + 1)))
        return float(np.sum(xlogy(1, process._intensity(self.times))) - means.sum())


def _read_history(counts: Any, times: Any, end: float | None, period: float) -> _History:
    if (counts is None) == (times is None):
        raise ValueError("give either counts= (by period) or times= (of events, with end=)")
    name = "counts" if times is None else "times"
    values = vector(name, counts if times is None else times)
    if times is None and not values.any():
        raise ValueError("counts must hold at least one event, got only zeros")
    require_positive(period=period)
    if end is None and times is not None:
        raise ValueError("times need end=, the time in years at which observation stopped")
    end = values.size * period if end is None else end
    require_positive(end=end)
    edges = period_edges(0, end, period)
    if times is not None:
        if (outside := ~((values >= 0) & (values <= end))).any():
            raise ValueError(
                f"times must lie from 0 to end={end:g}, got {values[outside][0]}; count them in "
                "years from the start of observation"
            )
        binned = np.bincount(np.searchsorted(edges[1:-1], values), minlength=edges.size - 1)
        return _History(edges, binned.astype(float), values)
    if (bad := (values < 0) | (values != np.floor(values))).any():
        raise ValueError(f"counts must be whole numbers >= 0, got {values[bad][0]}")
    if edges.size != values.size + 1:
        raise ValueError(f"end={end:g} is not in the last of {values.size} periods of {period:g}")
    return _History(edges, values, None)


def _minimise(loss: Callable[[PoissonProcess], float], search: Search) -> tuple[Floats, str]:
    """The best coordinates, and what is wrong with them if anything is."""
    from scipy.optimize import minimize

    low, high = np.array(search.bounds, dtype=float).T

    def objective(x: Floats) -> float:
        inside = np.clip(x, low, high)
        value = loss(search.build(**search.parameters(inside)))
        return math.inf if math.isnan(value) else value + float(np.sum((x - inside) ** 2))

    def descend(start: Floats, tolerance: float) -> Any:
        simplex = np.vstack([start, start + 0.2 * np.eye(start.size)])
        options = {"initial_simplex": simplex, "xatol": tolerance, "maxfev": 1500 * start.size}
        return minimize(objective, start, method="Nelder-Mead", options=options)

    with np.errstate(all="ignore"):
        starts = [x for x in np.array(search.starts, dtype=float) if objective(x) < math.inf]
        if not starts:
            raise ValueError(
                "the fit cannot start: the cumulative intensity is not finite, falls, or is flat "
                "where there are events (a Type I curve is flat at time 0); check initial= and "
                "the origin of time"
            )
        rough = min((descend(start, 1e-3) for start in starts), key=lambda result: result.fun)
        result = descend(rough.x, 1e-8)
        if objective(starts[0]) <= result.fun + 1e-13:  # it was exact already
            result.x = starts[0]
    best: Floats = np.clip(result.x, low, high)
    if (np.minimum(best - low, high - best) < 0.02).any():
        return best, f"has no optimum: it runs to a limit of the family, such as {search.limit}"
    return best, "" if result.success else "did not converge; try other initial values"


def _errors(search: Search, best: Floats, history: _History) -> dict[str, float]:
    """From Fisher's information, the sum of ∇μ ∇μᵀ / μ over cells with means μ."""
    edges = history.edges if history.times is None else np.linspace(0, history.edges[-1], 2049)

    def means(x: Floats) -> Floats:
        return np.diff(search.build(**search.parameters(x))._cumulative(edges))

    def values(x: Floats) -> Floats:
        return np.array(list(search.parameters(x).values()))

    def gradient(function: Callable[[Floats], Floats]) -> Floats:
        steps = 1e-5 * np.eye(best.size)
        return np.array([function(best + step) - function(best - step) for step in steps]) / 2e-5

    change = gradient(values)
    used = means(best) > 0
    scores = gradient(means)[:, used] / np.sqrt(means(best)[used])
    variances = np.sum((np.linalg.pinv(scores, rcond=1e-7) @ change) ** 2, axis=0)
    return dict(zip(search.parameters(best), np.sqrt(variances).tolist(), strict=True))
