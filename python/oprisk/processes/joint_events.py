"""The simulated events of several processes that run side by side."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..checks import Floats, Seed, probability
from .event_times import EventTimes, owners
from .paths import generator_for


@dataclass(frozen=True, eq=False, repr=False)
class JointEvents:
    """The events of each component: ``times[k]`` is an ``EventTimes`` with all paths.

    ``amounts[k]`` has the loss of each event of ``times[k].times``. It is ``None`` for a process
    with no severities.

    >>> process = op.processes.CopulaCountProcess([5, 5], severities=[op.Exponential(1)] * 2)
    >>> events = process.simulate(paths=100, seed=1)
    >>> events.counts().shape, events.amounts[1].size == events.times[1].times.size
    ((100, 2), True)
    """

    times: tuple[EventTimes, ...]
    amounts: tuple[Floats, ...] | None

    def __repr__(self) -> str:
        first, sizes = self.times[0], " + ".join(f"{one.times.size:,}" for one in self.times)
        return f"<JointEvents: {sizes} events on {len(first):,} paths to {first.end:g}>"

    def counts(self, start: float = 0, end: float = np.inf) -> NDArray[np.int64]:
        """The number of events in (start, end]: a row for each path, a column per component."""
        return self._sums([None] * len(self.times), start, end).astype(np.int64)

    def totals(self, start: float = 0, end: float = np.inf) -> Floats:
        """The sum of the losses in (start, end], shaped as ``counts`` is."""
        if self.amounts is None:
            raise ValueError("these events have no amounts; give the process its severities")
        return self._sums(self.amounts, start, end)

    def split(self, p: float, seed: Seed = None) -> tuple[JointEvents, JointEvents]:
        """The events that are kept, each with probability ``p``, and the rest.

        The two parts of a Poisson process are independent Poisson processes.
        """
        p, generator = probability("p", p), generator_for(seed)
        kept = [generator.random(one.times.size) < p for one in self.times]
        return self._select(kept), self._select([~mask for mask in kept])

    def _select(self, masks: Sequence[NDArray[np.bool_]]) -> JointEvents:
        def part(one: EventTimes, mask: NDArray[np.bool_]) -> EventTimes:
            counts = np.bincount(owners(one.counts)[mask], minlength=len(one))
            return EventTimes(one.times[mask], counts, one.start, one.end)

        amounts = self.amounts and tuple(a[m] for a, m in zip(self.amounts, masks, strict=True))
        return JointEvents(tuple(map(part, self.times, masks)), amounts)

    def _sums(self, weights: Sequence[Floats | None], start: float, end: float) -> Floats:
        if not start <= end:
            raise ValueError(f"a window needs start <= end, got {start} and {end}")
        columns = []
        for one, weight in zip(self.times, weights, strict=True):
            inside = (one.times > start) & (one.times <= end)
            values = None if weight is None else weight[inside]
            columns.append(np.bincount(owners(one.counts)[inside], values, len(one)))
        return np.column_stack(columns).astype(float)
