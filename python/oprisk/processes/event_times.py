"""The events of simulated paths."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False, repr=False)
class EventTimes:
    """When events happen, in years, on independent paths that run from ``start`` to ``end``.

    ``times`` holds the events of all paths, one path after another and ascending within each;
    ``counts`` says how many each path has. Indexing or iterating gives the times of one path.

    >>> events = op.processes.EventTimes(np.array([0.2, 1.5, 0.7]), np.array([2, 0, 1]), 0, 2)
    >>> events[0].tolist(), events.counts_by_period().tolist()
    ([0.2, 1.5], [[1, 1], [0, 0], [1, 0]])
    """

    times: NDArray[np.float64]
    counts: NDArray[np.int64]
    start: float
    end: float

    def __post_init__(self) -> None:
        if self.counts.sum() != self.times.size:
            raise ValueError(f"counts add to {self.counts.sum()}, for {self.times.size} times")
        for name in ("times", "counts"):
            view = getattr(self, name).view()
            view.flags.writeable = False
            object.__setattr__(self, name, view)

    def __len__(self) -> int:
        return self.counts.size

    def __getitem__(self, path: int) -> NDArray[np.float64]:
        first = self.counts[:path].sum()
        return self.times[first : first + self.counts[path]]

    def __iter__(self) -> Iterator[NDArray[np.float64]]:
        return iter(np.split(self.times, np.cumsum(self.counts)[:-1]))

    def __repr__(self) -> str:
        return (
            f"<EventTimes: {self.times.size:,} events on {len(self):,} "
            f"path{'s' * (len(self) != 1)} from {self.start:g} to {self.end:g}>"
        )

    def counts_by_period(self, period: float = 1) -> NDArray[np.int64]:
        """A row for each path, a column for each period; the last period stops at ``end``."""
        edges = period_edges(self.start, self.end, period)
        periods = edges.size - 1
        cell = owners(self.counts) * periods + np.searchsorted(edges[1:-1], self.times)
        return np.bincount(cell, minlength=len(self) * periods).reshape(len(self), periods)


def period_edges(start: float, end: float, period: float) -> NDArray[np.float64]:
    """``start``, then the end of each period; the last one may be short."""
    if not 0 < period < math.inf:
        raise ValueError(f"period must be finite and > 0, got {period}; it is a length in years")
    periods = math.ceil((end - start) / period * (1 - 1e-12))
    return np.append(start + period * np.arange(periods, dtype=float), end)


def owners(counts: NDArray[np.int64]) -> NDArray[np.int64]:
    """For items listed group by group, the group of each."""
    return np.repeat(np.arange(counts.size), counts)


def gather_events(
    times: NDArray[np.float64], path: NDArray[np.int64], paths: int, start: float, end: float
) -> EventTimes:
    """Events given in any order, each with the number of its path."""
    ordered = times[np.lexsort((times, path))]
    return EventTimes(ordered, np.bincount(path, minlength=paths), start, end)
