"""Renewal processes: independent waiting times of any distribution between events."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import zip_longest
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..checks import Floats, Seed
from ..errors import AccuracyWarning, warn
from ..laws.custom import PythonSeverity
from ..laws.discrete import Discrete
from ..laws.severity import Severity
from .event_times import EventTimes, gather_events
from .paths import (
    blocks,
    generator_for,
    path_count,
    positive_law,
    require_positive,
    require_room,
)

_TOLERANCE = 1e-8  # on each P(N >= n)
_NEGLIGIBLE = 1e-12
_MOST_STEPS = 2**19
_MOST_EVENTS = 20_000
_RICHARDSON = np.array([1, -6, 8]) / 3
_TILT = 30  # damps by exp(-30) what wraps round a grid of four horizons


@dataclass(frozen=True)
class RenewalProcess:
    """Events separated by independent waiting times, in years; the first wait starts at time 0.

    Exponential waits give a Poisson process; more variable ones give clusters of events.

    >>> law = op.processes.RenewalProcess(op.Gamma(shape=2, scale=0.05)).count_law()
    >>> print(f"{law.mean():.4f} {law.var():.4f}")
    9.7500 5.0625
    """

    waiting_time: Severity

    def __post_init__(self) -> None:
        object.__setattr__(self, "waiting_time", positive_law("waiting_time", self.waiting_time))

    def count_law(self, horizon: float = 1) -> Discrete:
        """The frequency distribution, to about 1e-8: P(N >= n) = P(W_1 + ... + W_n <= horizon).

        >>> law = op.processes.RenewalProcess(op.Exponential(scale=0.5)).count_law()
        >>> print(f"{law.cdf(0):.6f} {np.exp(-2):.6f}")
        0.135335 0.135335
        """
        events = self._events(horizon)
        if events > _MOST_EVENTS:
            raise ValueError(
                f"about {events:.3g} events fall in the horizon, and count_law reaches "
                f"{_MOST_EVENTS:,}; check that waiting times are in years, or use "
                "Empirical(process.simulate_counts(horizon, paths=...))"
            )
        steps = _exact_steps(self.waiting_time, horizon)
        if steps:
            reached = _reached(self.waiting_time, horizon, steps)
        else:
            reached = _extrapolate(self.waiting_time, horizon, events)
        falling = np.minimum.accumulate(np.clip(reached, 0, 1))
        probabilities = -np.diff(falling, append=0)
        (values,) = np.nonzero(probabilities > _NEGLIGIBLE)
        return Discrete(values, probabilities[values] / probabilities[values].sum())

    def simulate(self, horizon: float = 1, *, paths: int = 1, seed: Seed = None) -> EventTimes:
        """Event times, by adding up waiting times.

        >>> op.processes.RenewalProcess(op.Discrete([0.25], [1])).simulate()[0].tolist()
        [0.25, 0.5, 0.75, 1.0]
        """
        paths = path_count(paths)
        require_room(self._events(horizon) * paths)
        times, owners = [], []
        for path, clock, inside in self._walk(horizon, paths, seed):
            times.append(np.minimum(clock[inside], horizon))
            owners.append(np.repeat(path, inside.sum(axis=1)))
        return gather_events(np.concatenate(times), np.concatenate(owners), paths, 0, horizon)

    def simulate_counts(
        self, horizon: float = 1, *, paths: int = 1, seed: Seed = None
    ) -> NDArray[np.int64]:
        """The number of events on each path, without keeping their times.

        >>> op.processes.RenewalProcess(op.Discrete([0.3], [1])).simulate_counts(paths=2).tolist()
        [3, 3]
        """
        counts = np.zeros(path_count(paths), dtype=np.int64)
        for path, _, inside in self._walk(horizon, counts.size, seed):
            counts[path] += inside.sum(axis=1)
        return counts

    def _events(self, horizon: float) -> float:
        """The mean count plus 1, to within a factor of 2 (Erickson 1973)."""
        require_positive(horizon=horizon)
        return horizon / float(self.waiting_time.lev(horizon))

    def _walk(
        self, horizon: float, paths: int, seed: Seed
    ) -> Iterator[tuple[NDArray[np.int64], Floats, NDArray[np.bool_]]]:
        """Batches of paths, their next event times, and which of those are inside the horizon."""
        generator, batch, done = generator_for(seed), 4 + int(self._events(horizon)), 0
        for size in blocks(paths, batch):
            path, last = np.arange(done, done + size), np.zeros(size)
            done += size
            while path.size:
                waits = self.waiting_time.rvs(path.size * batch, generator).reshape(-1, batch)
                clock = last[:, None] + np.cumsum(waits, axis=1)
                inside = clock <= horizon * (1 + 1e-12)  # rounding must not break a tie
                yield path, clock, inside
                path, last = path[inside[:, -1]], clock[inside[:, -1], -1]


def _exact_steps(law: Severity, horizon: float) -> int:
    """How many equal steps of the horizon put every point mass on a node; 0 if none do."""
    if not isinstance(law, Discrete):
        return 0
    steps, shares = 1, np.asarray(law.values) / horizon
    for share in shares[shares <= 1]:
        fraction = Fraction(share).limit_denominator(_MOST_STEPS)
        steps = math.lcm(steps, fraction.denominator)
        if steps > _MOST_STEPS or abs(fraction - share) > 1e-14:
            return 0
    return steps


def _extrapolate(law: Severity, horizon: float, events: float) -> Floats:
    """P(N >= n) on ever finer lattices, less the errors in h and h² by Richardson's rule."""
    steps = min(2 ** math.ceil(math.log2(max(256, 16 * events))), _MOST_STEPS // 8)
    levels = [_reached(law, horizon, steps * 2**k) for k in range(3)]
    steps, error = 4 * steps, math.inf
    while error > _TOLERANCE and steps < _MOST_STEPS:
        steps *= 2
        levels = [*levels[-3:], _reached(law, horizon, steps)]
        table = np.array(list(zip_longest(*levels, fillvalue=0.0)))
        estimate: Floats = table[:, 1:] @ _RICHARDSON
        error = np.abs(estimate - table[:, :-1] @ _RICHARDSON).max()
    if error > 100 * _TOLERANCE:
        warn(
            f"the frequency's probabilities may be off by {error:.0e}, as the waiting times are "
            "too short or too lumpy for its lattice; compare with simulate_counts",
            AccuracyWarning,
        )
    return estimate


def _areas(law: Severity, edges: NDArray[Any]) -> Any:
    """The integral of sf between each two edges, the first of which is 0."""
    if not isinstance(law, PythonSeverity):
        return np.diff(law.lev(edges))
    # Their lev calls Python for each point; panels that shrink toward 0 take one call in all.
    cuts = np.concatenate([[0], edges[1] * 2.0 ** np.arange(-60, 0), edges[1:]])
    nodes, weights = np.polynomial.legendre.leggauss(16)
    widths = np.diff(cuts)
    areas = law.sf(cuts[:-1, None] + widths[:, None] * (1 + nodes) / 2) @ weights * widths / 2
    return np.add.reduceat(areas, np.searchsorted(cuts, edges[:-1]))


def _reached(law: Severity, horizon: float, steps: int) -> Floats:
    """P(W_1 + ... + W_n <= horizon) for n = 0, 1, ..., on a lattice that keeps the mean.

    By Parseval's identity each is one dot product with a power of the waits' transform, whose
    high frequencies die out as n grows.
    """
    step = horizon / steps
    nodes, weights = np.polynomial.legendre.leggauss(3)
    mean_sf = law.sf(step * (np.arange(steps + 1)[:, None] + (1 + nodes) / 2)) @ weights / 2
    first = min(steps, 16)  # where the density may be unbounded
    mean_sf[:first] = _areas(law, step * np.arange(first + 1)) / step
    masses = -np.diff(mean_sf, prepend=1)
    tilt = np.exp(-_TILT / (4 * steps) * np.arange(steps + 1))
    transform = np.fft.rfft(masses * tilt, 4 * steps)
    terms = np.fft.rfft(1 / tilt, 4 * steps).conj() / (2 * steps)
    terms[[0, -1]] /= 2
    reached = [1.0]
    while reached[-1] > _NEGLIGIBLE:
        terms *= transform
        reached.append(terms.real.sum())
        if len(reached) % 8 == 2:
            alive = np.abs(terms) > 1e-20
            terms, transform = terms[alive], transform[alive]
    return np.array(reached)
