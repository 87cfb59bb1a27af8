"""Cox processes: Poisson given an intensity that is itself random."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..checks import Floats, Seed
from ..laws.count import Count
from ..laws.derived_counts import MixedPoisson
from ..laws.discrete import Discrete
from .event_times import EventTimes, gather_events, owners
from .paths import (
    blocks,
    generator_for,
    path_count,
    require_finite,
    require_non_negative,
    require_positive,
    require_room,
)


class DoublyStochastic(ABC):
    """What follows from draws of the intensity's integral over the horizon."""

    @abstractmethod
    def _integrals(self, horizon: float, paths: int, generator: np.random.Generator) -> Floats: ...

    def simulate_counts(
        self, horizon: float = 1, *, paths: int = 1, seed: Seed = None
    ) -> NDArray[np.int64]:
        """The number of events on each path, without the cost of their times.

        >>> process = op.processes.ShotNoiseProcess(4, 0.3, op.Exponential(0.75))
        >>> print(f"{process.simulate_counts(paths=10_000, seed=1).mean():.0f}")
        10
        """
        require_positive(horizon=horizon)
        generator = generator_for(seed)
        return generator.poisson(self._integrals(horizon, path_count(paths), generator))

    def count_law(self, horizon: float = 1, *, paths: int = 100_000, seed: Seed = 0) -> Count:
        """The frequency distribution: a Poisson mixed over ``paths`` simulated intensities.

        The ``.error`` of a figure computed from it leaves out this sampling; change the seed to
        see its size.

        >>> intensity = op.processes.GeometricBrownianIntensity(10, drift=0, volatility=0.3)
        >>> print(f"{op.processes.CoxProcess(intensity).count_law(paths=5000).mean():.0f}")
        10
        """
        require_positive(horizon=horizon)
        integrals = self._integrals(horizon, path_count(paths), generator_for(seed))
        # Means within 2% of a Poisson deviation are pooled, which spares the engines most of them.
        _, pool, sizes = np.unique(
            np.floor(100 * np.sqrt(integrals)), return_inverse=True, return_counts=True
        )
        return MixedPoisson(Discrete(np.bincount(pool, integrals) / sizes, sizes / integrals.size))


@dataclass(frozen=True)
class CoxProcess(DoublyStochastic):
    """The Cox process of any intensity that can be simulated.

    ``intensity(times, paths, generator)`` returns the rate of events a year, with a row for each
    path and a column for each time, using the NumPy generator it is given. It is asked for
    ``steps_per_year`` times a year and integrated by the trapezoidal rule.

    >>> def two_regimes(times, paths, generator):
    ...     return generator.choice([5, 50], (paths, 1)) * np.ones_like(times)
    >>> print(f"{op.processes.CoxProcess(two_regimes).count_law(paths=2000).std():.0f}")
    23
    """

    intensity: Callable[[Floats, int, np.random.Generator], ArrayLike]
    steps_per_year: int = field(default=128, kw_only=True)

    def __post_init__(self) -> None:
        require_positive(steps_per_year=self.steps_per_year)
        if not callable(self.intensity):
            raise ValueError(
                "intensity must be a function of (times, paths, generator), got "
                f"{self.intensity!r}; for a rate that is random but constant use MixedPoisson"
            )

    def simulate(self, horizon: float = 1, *, paths: int = 1, seed: Seed = None) -> EventTimes:
        """Event times, spread evenly within each step of the grid.

        >>> intensity = op.processes.GeometricBrownianIntensity(10, drift=0, volatility=0.3)
        >>> op.processes.CoxProcess(intensity).simulate(2, paths=50, seed=1)
        <EventTimes: ... events on 50 paths from 0 to 2>
        """
        require_positive(horizon=horizon)
        paths, steps = path_count(paths), self._steps(horizon)
        generator = generator_for(seed)
        cells, done = [], 0
        for size in blocks(paths, steps):
            means = self._step_means(horizon, size, generator)
            require_room(means.sum() * paths / size)
            cells.append(done * steps + owners(generator.poisson(means.ravel())))
            done += size
        path, step = np.divmod(np.concatenate(cells), steps)
        times = (step + generator.random(step.size)) / steps * horizon
        return gather_events(times, path, paths, 0, horizon)

    def _integrals(self, horizon: float, paths: int, generator: np.random.Generator) -> Floats:
        sizes = blocks(paths, self._steps(horizon))
        return np.concatenate([self._step_means(horizon, n, generator).sum(axis=1) for n in sizes])

    def _steps(self, horizon: float) -> int:
        return math.ceil(horizon * self.steps_per_year)

    def _step_means(self, horizon: float, paths: int, generator: np.random.Generator) -> Floats:
        times = np.linspace(0, horizon, self._steps(horizon) + 1)
        rates = np.asarray(self.intensity(times, paths, generator), dtype=float)
        if rates.shape != (paths, times.size):
            raise ValueError(
                f"intensity must return the shape (paths, times) = {(paths, times.size)}, "
                f"got {rates.shape}"
            )
        require_non_negative(intensity=rates.min())
        require_finite(intensity=rates.max())
        means: Floats = (rates[:, 1:] + rates[:, :-1]) * (times[1] / 2)
        return means


@dataclass(frozen=True)
class GeometricBrownianIntensity:
    """The intensity initial × exp((drift − volatility²/2) t + volatility W(t)), for a Cox process.

    Its mean at time t is initial × exp(drift × t). Calling it gives exact paths.

    >>> intensity = op.processes.GeometricBrownianIntensity(10, drift=0.05, volatility=0.3)
    >>> intensity([0, 0.5, 1], 4, np.random.default_rng(1)).shape
    (4, 3)
    """

    initial: float
    drift: float
    volatility: float

    def __post_init__(self) -> None:
        require_positive(initial=self.initial)
        require_finite(drift=self.drift)
        require_non_negative(volatility=self.volatility)

    def __call__(self, times: ArrayLike, paths: int, generator: np.random.Generator) -> Floats:
        gaps = np.diff(ascending_times(times), prepend=0)
        moves = generator.standard_normal((path_count(paths), gaps.size))
        moves *= self.volatility * np.sqrt(gaps)
        moves += (self.drift - self.volatility**2 / 2) * gaps
        rates: Floats = self.initial * np.exp(np.cumsum(moves, axis=1))
        return rates


def ascending_times(times: ArrayLike) -> Floats:
    grid = np.atleast_1d(np.asarray(times, dtype=float))
    if grid.ndim != 1 or not grid.size or not (np.diff(grid, prepend=0) >= 0).all():
        raise ValueError(f"times must be a flat sequence that ascends from 0 or later, got {grid}")
    require_finite(times=grid[-1])
    return grid
