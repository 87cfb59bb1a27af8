"""Dependent point processes, after Chavez-Demoulin, Embrechts and Nešlehová (2006).

Each is built on the year (0, 1]; a longer horizon joins independent years.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .. import checks
from ..checks import Floats, Seed
from ..frozen import Frozen
from .event_times import EventTimes
from .joint_events import JointEvents
from .paths import generator_for, path_count, require_room

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_YEAR = ((0, 1), (0, 1))


class Reading(NamedTuple):
    """What is added up: a component's events in a window, each kept with some probability."""

    component: int
    start: float
    end: float
    kept: float = 1.0


class DependentProcess(Frozen):
    """Several point processes side by side. ``a + b`` is their superposition.

    >>> own = op.processes.CopulaCountProcess([10, 8])
    >>> common = op.processes.SharedCountProcess(4, op.FrankCopula(20))
    >>> print(f"{(own + common).count_correlation():.4f}")
    0.3086
    """

    dimension: int
    _marked: bool

    def _draw(self, years: int, generator: np.random.Generator) -> list[Floats]:
        """For each component, rows of its events' years, times within the year, and amounts."""
        raise NotImplementedError

    def _covariance(self, first: Reading, second: Reading, amounts: bool) -> float:
        raise NotImplementedError

    def __add__(self, other: DependentProcess) -> Superposition:
        return Superposition([self, other])

    def thin(self, p: ArrayLike) -> DependentProcess:
        """Each event is kept independently with probability ``p``, which may differ by component.

        >>> process = op.processes.SharedCountProcess(20, op.FrankCopula(10))
        >>> print(f"{process.thin(0.25).count_correlation():.2f}")
        0.25
        """
        return Thinned(self, p)

    def simulate(self, horizon: float = 1, *, paths: int = 1, seed: Seed = None) -> JointEvents:
        """Event times and amounts over ``horizon`` years, on independent paths."""
        horizon, paths = checks.positive("horizon", horizon), path_count(paths)
        years = math.ceil(horizon)
        require_room(years * paths * self.dimension)
        times, amounts = [], []
        for year, time, amount in self._draw(years * paths, generator_for(seed)):
            path, elapsed = np.divmod(year.astype(np.int64), years)
            time += elapsed
            order = np.lexsort((time, path))
            order = order[time[order] <= horizon]
            counts = np.bincount(path[order], minlength=paths)
            times.append(EventTimes(time[order], counts, 0, horizon))
            amounts.append(amount[order])
        return JointEvents(tuple(times), tuple(amounts) if self._marked else None)

    def count_correlation(
        self, first: int = 0, second: int = 1, *, windows: ArrayLike = _YEAR
    ) -> float:
        """The correlation of two components' counts, each in its (start, end) within the year.

        These are the paper's formulas 13 and 14, extended to any frequency distribution.
        """
        return self._correlation(first, second, windows, amounts=False)

    def loss_correlation(
        self, first: int = 0, second: int = 1, *, windows: ArrayLike = _YEAR
    ) -> float:
        """The same for the sums of their losses: the paper's formulas 15 to 17."""
        if not self._marked:
            raise ValueError("this process has no losses; give it severities")
        return self._correlation(first, second, windows, amounts=True)

    def _correlation(self, first: int, second: int, windows: ArrayLike, amounts: bool) -> float:
        ends = checks.probabilities("the ends of windows", windows)
        if ends.shape != (2, 2) or (ends[:, 0] >= ends[:, 1]).any():
            raise ValueError(f"windows must be two pairs (start, end), got {ends.tolist()}")
        readings, spread = [], 1.0
        for component, window in zip((first, second), ends.tolist(), strict=True):
            reading = Reading(checks.whole("a component", component), *window)
            if reading.component >= self.dimension:
                raise ValueError(f"the components are 0 to {self.dimension - 1}, got {component}")
            variance = self._covariance(reading, reading, amounts)
            if not 0 < variance < math.inf:
                raise ValueError(
                    f"component {component} has {'no' if variance == 0 else 'an infinite'} "
                    "variance, so it has no correlation"
                )
            readings.append(reading)
            spread *= math.sqrt(variance)
        return self._covariance(readings[0], readings[1], amounts) / spread


class Superposition(DependentProcess):
    """The events of independent processes together, component by component.

    >>> own = op.processes.CopulaCountProcess([10, 8])
    >>> op.processes.Superposition([own, own]).simulate(seed=1).counts().shape
    (1, 2)
    """

    _fields = ("processes",)
    processes: Sequence[DependentProcess]

    def __init__(self, processes: Iterable[DependentProcess]):
        parts = tuple(processes) if isinstance(processes, Iterable) else ()
        if not parts or not all(isinstance(part, DependentProcess) for part in parts):
            raise ValueError(f"a superposition takes dependent processes, got {processes!r:.80}")
        if len({part.dimension for part in parts}) > 1:
            raise ValueError(
                f"the processes have {[part.dimension for part in parts]} components, and need the "
                "same number; a rate of 0 leaves a component empty"
            )
        if len({part._marked for part in parts}) > 1:
            raise ValueError("give severities to all the processes of a superposition, or to none")
        self.__dict__.update(
            processes=parts, dimension=parts[0].dimension, _marked=parts[0]._marked
        )

    def _draw(self, years: int, generator: np.random.Generator) -> list[Floats]:
        drawn = [part._draw(years, generator) for part in self.processes]
        return [np.hstack(component) for component in zip(*drawn, strict=True)]

    def _covariance(self, first: Reading, second: Reading, amounts: bool) -> float:
        return sum(part._covariance(first, second, amounts) for part in self.processes)


class Thinned(DependentProcess):
    _fields = ("process", "p")
    process: DependentProcess
    p: Floats

    def __init__(self, process: DependentProcess, p: Any):
        kept = checks.probabilities("thin: p", p)
        if kept.shape not in ((), (process.dimension,)):
            raise ValueError(f"thin: p must be 1 or {process.dimension} probabilities, got {p!r}")
        self.__dict__.update(
            process=process,
            p=np.broadcast_to(kept.copy(), process.dimension),
            dimension=process.dimension,
            _marked=process._marked,
        )

    def __repr__(self) -> str:
        return f"{self.process!r}.thin({self.p.tolist()})"

    def _draw(self, years: int, generator: np.random.Generator) -> list[Floats]:
        drawn = zip(self.process._draw(years, generator), self.p, strict=True)
        return [events[:, generator.random(events.shape[1]) < p] for events, p in drawn]

    def _covariance(self, first: Reading, second: Reading, amounts: bool) -> float:
        first, second = (
            r._replace(kept=r.kept * float(self.p[r.component])) for r in (first, second)
        )
        return self.process._covariance(first, second, amounts)
