"""Poisson processes whose rate changes with time in a known way."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..checks import Floats, Seed
from ..laws.counts import Poisson
from .event_times import EventTimes, gather_events, owners
from .paths import (
    generator_for,
    path_count,
    require_finite,
    require_non_negative,
    require_positive,
    require_room,
)

_CHECKED_TIMES = 1025


class PoissonProcess(ABC):
    """What follows from a cumulative intensity Λ: the count in (s, t] is Poisson(Λ(t) − Λ(s)).

    >>> issubclass(op.processes.LogLinearTrend, op.processes.PoissonProcess)
    True
    """

    @abstractmethod
    def _cumulative(self, times: Floats) -> Floats: ...

    def _intensity(self, times: Floats) -> Floats:
        before, after = np.maximum(times - 1e-6, 0), times + 1e-6
        return (self._cumulative(after) - self._cumulative(before)) / (after - before)

    def cumulative_intensity(self, time: ArrayLike) -> Floats:
        """Λ at times >= 0, in years. Only its differences are expected counts.

        >>> print(op.processes.LogLinearTrend(rate=10, growth=0).cumulative_intensity([1, 2.5]))
        [10. 25.]
        """
        return self._cumulative(_times(time))[()]

    def intensity(self, time: ArrayLike) -> Floats:
        """The rate of events a year, dΛ/dt.

        >>> print(f"{op.processes.LogLinearTrend(rate=10, growth=0.1).intensity(5):.3f}")
        16.487
        """
        return self._intensity(_times(time))[()]

    def count_law(self, horizon: float = 1, *, start: float = 0) -> Poisson:
        """The distribution of the number of events in the ``horizon`` years after ``start``.

        >>> process = op.processes.NonHomogeneousPoisson(lambda t: t**2)
        >>> process.count_law(start=10).rate
        21.0
        """
        levels = self._levels(start, horizon)[1]
        return Poisson(float(levels[-1] - levels[0]))

    def simulate_counts(
        self, horizon: float = 1, *, start: float = 0, paths: int = 1, seed: Seed = None
    ) -> NDArray[np.int64]:
        """The number of events on each path.

        >>> op.processes.LogLinearTrend(10, 0.1).simulate_counts(paths=5, seed=1).shape
        (5,)
        """
        mean = self.count_law(horizon, start=start).mean()
        return generator_for(seed).poisson(mean, path_count(paths))

    def simulate(
        self, horizon: float = 1, *, start: float = 0, paths: int = 1, seed: Seed = None
    ) -> EventTimes:
        """Exact event times: a homogeneous process, mapped through the inverse of Λ.

        >>> op.processes.LogLinearTrend(10, 0.1).simulate(3, paths=100, seed=1)
        <EventTimes: 3,... events on 100 paths from 0 to 3>
        """
        grid, levels = self._levels(start, horizon)
        paths = path_count(paths)
        require_room((levels[-1] - levels[0]) * paths)
        generator = generator_for(seed)
        counts = generator.poisson(levels[-1] - levels[0], paths)
        targets = generator.uniform(levels[0], levels[-1], counts.sum())
        times = grid[np.searchsorted(levels[1:-1], targets) + 1]
        step = grid[1] - grid[0]
        for _ in range(42):  # bisect each event's step of the grid down to rounding
            step /= 2
            times = np.where(self._cumulative(times - step) >= targets, times - step, times)
        return gather_events(times, owners(counts), paths, start, start + horizon)

    def _levels(self, start: float, horizon: float) -> tuple[Floats, Floats]:
        """A grid over the window and Λ on it, which must be finite and must not fall."""
        require_non_negative(start=start)
        require_positive(horizon=horizon)
        grid = np.linspace(start, start + horizon, _CHECKED_TIMES)
        with np.errstate(all="ignore"):
            levels = self._cumulative(grid)
        if not np.isfinite(levels).all():
            where = np.argmin(np.isfinite(levels))
            raise ValueError(f"the cumulative intensity is {levels[where]} at time {grid[where]:g}")
        highest = np.maximum.accumulate(levels)
        falls = highest - levels > 1e-12 * np.abs(levels).max()
        if falls.any():
            raise ValueError(
                f"the cumulative intensity falls after time {grid[np.argmax(falls) - 1]:g}; it "
                "is the expected number of events so far, the integral of the rate"
            )
        return grid, highest


@dataclass(frozen=True)
class NonHomogeneousPoisson(PoissonProcess):
    """The Poisson process of any cumulative intensity: a rising function of an array of times.

    >>> seasonal = op.processes.NonHomogeneousPoisson(lambda t: 12 * t + np.sin(2 * np.pi * t))
    >>> print(f"{seasonal.count_law(0.25).rate:.1f}")
    4.0
    """

    function: Callable[[Floats], ArrayLike]

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise ValueError(
                f"the cumulative intensity must be a function of time, got {self.function!r}; "
                "for a constant rate use LogLinearTrend(rate, growth=0)"
            )

    def _cumulative(self, times: Floats) -> Floats:
        try:
            levels = np.asarray(self.function(times), dtype=float)
        except (TypeError, ValueError):  # written for one time at once
            levels = np.vectorize(self.function, otypes=[float])(times)
        if levels.shape != times.shape:
            raise ValueError(
                f"the cumulative intensity gave {levels.size} values for {times.size} times"
            )
        return levels


@dataclass(frozen=True)
class LogLinearTrend(PoissonProcess):
    """The Poisson process with intensity rate × exp(growth × t).

    >>> print(f"{op.processes.LogLinearTrend(rate=10, growth=0.1).count_law(start=5).rate:.2f}")
    17.34
    """

    rate: float
    growth: float

    def __post_init__(self) -> None:
        require_non_negative(rate=self.rate)
        require_finite(growth=self.growth)

    def _cumulative(self, times: Floats) -> Floats:
        if self.growth == 0:
            return self.rate * times
        return self.rate * np.expm1(self.growth * times) / self.growth

    def _intensity(self, times: Floats) -> Floats:
        return self.rate * np.exp(self.growth * times)


@dataclass(frozen=True)
class RachevTypeOne(PoissonProcess):
    """Rachev, Chernobai and Menn's Type I: Λ(t) = a + b exp(−(ln t − d)² / 2c²) / (√(2π) c).

    The curve falls after ``peak`` = exp(d), so it describes no process beyond that time.

    >>> process = op.processes.RachevTypeOne(a=2.02, b=305.91, c=0.53, d=3.21)
    >>> print(f"{process.cumulative_intensity(23):.1f} {process.peak:.1f}")
    230.0 24.8
    """

    a: float
    b: float
    c: float
    d: float

    def __post_init__(self) -> None:
        require_finite(a=self.a, d=self.d)
        require_positive(b=self.b, c=self.c)

    @property
    def peak(self) -> float:
        """The time at which the intensity has dropped to 0."""
        return math.exp(min(self.d, 709))

    def _score(self, times: Floats) -> Floats:
        if (times > self.peak * (1 + 1e-12)).any():
            raise ValueError(
                f"a Type I curve falls after its peak at time {self.peak:.4g}, so it cannot be "
                f"extrapolated to {times.max():g}; use RachevTypeTwo or LogLinearTrend"
            )
        return np.maximum(self.d - np.log(np.maximum(times, 1e-300)), 0) / self.c

    def _bump(self, score: Floats) -> Floats:
        return self.b * np.exp(-(score**2) / 2) / (math.sqrt(2 * math.pi) * self.c)

    def _cumulative(self, times: Floats) -> Floats:
        return self.a + self._bump(self._score(times))

    def _intensity(self, times: Floats) -> Floats:
        score = self._score(times)
        return self._bump(score) * score / self.c / np.maximum(times, 1e-300)


@dataclass(frozen=True)
class RachevTypeTwo(PoissonProcess):
    """Rachev, Chernobai and Menn's Type II: Λ(t) = a − b exp(−c (ln t)^d), from t = 1.

    The formula starts from a − b. Those events are spread evenly over the first year.

    >>> process = op.processes.RachevTypeTwo(a=237.88, b=236.3, c=0.00026, d=8.27)
    >>> print(f"{process.cumulative_intensity(23):.1f} {process.count_law(start=23).rate:.2f}")
    229.2 2.80
    """

    a: float
    b: float
    c: float
    d: float

    def __post_init__(self) -> None:
        require_finite(a=self.a)
        require_positive(b=self.b, c=self.c, d=self.d)

    def _cumulative(self, times: Floats) -> Floats:
        hazard = self.c * np.log(np.maximum(times, 1)) ** self.d
        return (self.a - self.b) * np.minimum(times, 1) - self.b * np.expm1(-hazard)

    def _intensity(self, times: Floats) -> Floats:
        later = np.where(times > 1, times, 2)
        hazard = self.c * np.log(later) ** self.d
        rate = self.b * np.exp(-hazard) * hazard * self.d / (later * np.log(later))
        return np.where(times > 1, rate, self.a - self.b)


def _times(time: ArrayLike) -> Floats:
    times = np.asarray(time, dtype=float)
    if times.size:
        require_non_negative(time=times.min())
        require_finite(time=times.max())
    return times
