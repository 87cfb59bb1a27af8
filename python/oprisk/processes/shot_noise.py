"""Jang and Fu's shot-noise Cox process, simulated exactly with any distribution of jumps."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..checks import Floats, Seed
from ..errors import AccuracyWarning, warn
from ..laws.count import Count
from ..laws.counts import ShotNoiseCox
from ..laws.families import Exponential
from ..laws.severity import Severity
from .cox import DoublyStochastic, ascending_times
from .event_times import EventTimes, gather_events, owners
from .paths import (
    blocks,
    generator_for,
    path_count,
    positive_law,
    require_non_negative,
    require_positive,
    require_room,
)

_MEMORY = 40  # in units of 1 / decay: an older shock has shrunk by more than doubles resolve


@dataclass(frozen=True)
class ShotNoiseProcess(DoublyStochastic):
    """Shocks arrive at ``shock_rate``; each lifts the intensity by a ``jump``, which then decays.

    The intensity is λ(0) exp(−decay t) + Σ jump_i exp(−decay (t − s_i)) over the shocks s_i <= t.
    It is stationary unless ``initial_intensity`` gives λ(0). No time grid is involved.

    >>> process = op.processes.ShotNoiseProcess(shock_rate=4, decay=0.3, jump=op.Gamma(2, 0.5))
    >>> process.simulate(5, paths=3, seed=1)
    <EventTimes: ... events on 3 paths from 0 to 5>
    """

    shock_rate: float
    decay: float
    jump: Severity
    initial_intensity: float | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        require_positive(shock_rate=self.shock_rate, decay=self.decay)
        if self.initial_intensity is not None:
            require_non_negative(initial_intensity=self.initial_intensity)
        object.__setattr__(self, "jump", positive_law("jump", self.jump))

    def count_law(self, horizon: float = 1, *, paths: int = 100_000, seed: Seed = 0) -> Count:
        """The frequency distribution: exactly ``ShotNoiseCox`` for ``Exponential`` jumps.

        For other jumps it is a Poisson mixed over ``paths`` simulated paths, and the ``.error``
        of a figure computed from it leaves out that sampling.

        >>> law = op.processes.ShotNoiseProcess(4, 0.3, op.Exponential(0.75)).count_law()
        >>> print(type(law).__name__, f"{law.mean():.1f}")
        ShotNoiseCox 10.0
        """
        if self.jump.mean() == np.inf:
            warn(
                f"the jumps {self.jump!r:.80} have an infinite mean, and so has the frequency; "
                "simulated paths hide that, so means and shortfalls from this distribution are "
                "too low",
                AccuracyWarning,
            )
        if not isinstance(self.jump, Exponential):
            return super().count_law(horizon, paths=paths, seed=seed)
        return ShotNoiseCox(
            self.shock_rate, self.decay, self.jump.mean(), horizon, self.initial_intensity
        )

    def simulate(self, horizon: float = 1, *, paths: int = 1, seed: Seed = None) -> EventTimes:
        """Event times: each shock sets off a Poisson number of events, at exponential delays.

        >>> process = op.processes.ShotNoiseProcess(4, 0.3, op.Exponential(0.75))
        >>> process.simulate(10, seed=1).counts_by_period().shape
        (1, 10)
        """
        require_positive(horizon=horizon)
        paths, generator = path_count(paths), generator_for(seed)
        path, times, jumps = self._shocks(horizon, paths, generator)
        spent = -np.expm1(-self.decay * (horizon - times))
        means = jumps * spent / self.decay
        require_room(means.sum())
        shock = owners(generator.poisson(means))
        delays = -np.log1p(-generator.random(shock.size) * spent[shock]) / self.decay
        return gather_events(times[shock] + delays, path[shock], paths, 0, horizon)

    def simulate_intensity(self, times: ArrayLike, *, paths: int = 1, seed: Seed = None) -> Floats:
        """The intensity, with a row for each path and a column for each of the ascending times.

        With the same seed and paths, it is the intensity behind ``simulate(times[-1])``.

        >>> process = op.processes.ShotNoiseProcess(4, 0.3, op.Gamma(2, 1), initial_intensity=7)
        >>> print(process.simulate_intensity([0, 0.5, 1], paths=2, seed=1)[:, 0])
        [7. 7.]
        """
        grid, paths = ascending_times(times), path_count(paths)
        path, arrivals, jumps = self._shocks(grid[-1], paths, generator_for(seed))
        column = np.searchsorted(grid, arrivals)
        rates = np.zeros((paths, grid.size))
        np.add.at(rates, (path, column), jumps * np.exp(-self.decay * (grid[column] - arrivals)))
        for k, left in enumerate(np.exp(-self.decay * np.diff(grid))):
            rates[:, k + 1] += left * rates[:, k]
        return rates

    def _integrals(self, horizon: float, paths: int, generator: np.random.Generator) -> Floats:
        totals = []
        for size in blocks(paths, 1 + self.shock_rate * horizon):
            path, times, jumps = self._shocks(horizon, size, generator)
            totals.append(np.bincount(path, jumps * -np.expm1(-self.decay * (horizon - times))))
        return np.concatenate(totals) / self.decay

    def _shocks(
        self, horizon: float, paths: int, generator: np.random.Generator
    ) -> tuple[NDArray[np.int64], Floats, Floats]:
        """The path, time and jump of each shock; λ(0) counts as a shock at time 0."""
        require_room(self.shock_rate * horizon * paths)
        path = owners(generator.poisson(self.shock_rate * horizon, paths))
        return (
            np.concatenate([np.arange(paths), path]),
            np.concatenate([np.zeros(paths), generator.uniform(0, horizon, path.size)]),
            np.concatenate([self._start(paths, generator), self.jump.rvs(path.size, generator)]),
        )

    def _start(self, paths: int, generator: np.random.Generator) -> Floats:
        if self.initial_intensity is not None:
            return np.full(paths, float(self.initial_intensity))
        shape = self.shock_rate / self.decay
        if isinstance(self.jump, Exponential):
            return generator.gamma(shape, self.jump.mean(), paths)
        starts = []
        for size in blocks(paths, _MEMORY * shape):
            path = owners(generator.poisson(_MEMORY * shape, size))
            left = np.exp(-_MEMORY * generator.random(path.size))
            starts.append(np.bincount(path, left * self.jump.rvs(path.size, generator), size))
        return np.concatenate(starts, dtype=float)
