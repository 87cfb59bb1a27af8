"""Runs a model's simulator in chunks: on threads or on an executor, keeping all years or a tail."""

from __future__ import annotations

import math
import os
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .. import _core, checks
from ..laws.base import Distribution
from ..parallel import ordered_map, progress_bar
from .sample import Moments, Sample

if TYPE_CHECKING:
    from concurrent.futures import Executor

_MOST_YEARS = 10**13
# A chunk holds at most this many values, and about this many losses' worth of work.
_CHUNK_VALUES, _CHUNK_COST = 1 << 21, 1 << 27


class Simulated(Distribution):
    """A model with a simulator."""

    def _simulator(self) -> _core.Simulator:
        raise NotImplementedError

    def _cell_names(self) -> tuple[Hashable, ...]:
        """The names of the simulator's cells, if the sample is to keep them."""
        return ()

    def _draw(self, size: int, seed: int) -> Any:
        values = np.empty(size)
        self._simulator().run(seed, 0, values, None, 0)
        return values

    def simulate(
        self,
        years: int,
        seed: checks.Seed = None,
        threads: int | None = None,
        executor: Executor | None = None,
        tail: float | None = None,
        progress: bool = False,
    ) -> Sample:
        """Simulate independent years.

        A seed gives the same sample on any number of ``threads`` (all cores by default) and on any
        ``concurrent.futures`` or Dask ``executor``, and more years only add to its end.
        ``tail=0.01`` keeps only the worst 1% of the years, and the moments of all. ``progress``
        shows a bar, on a terminal.

        >>> cell = op.Compound(op.Poisson(4), op.LogNormal(8, 2))
        >>> figure = op.value_at_risk(cell.simulate(10**6, seed=1, tail=0.01), 0.999)
        >>> abs(figure - op.value_at_risk(cell, 0.999)) < 4 * figure.standard_error
        True
        """
        count, names = checks.whole("years", years, 1), self._cell_names()
        share = 1.0 if tail is None else checks.probability("tail", checks.positive("tail", tail))
        kept = min(max(math.ceil(share * count * (1 - 1e-12)), 1), count)
        if count > _MOST_YEARS:
            raise ValueError(f"years must be at most {_MOST_YEARS:,}, got {count:,}")
        if kept * (1 + len(names)) > checks.MOST_STORED_VALUES:
            raise ValueError(
                f"keeping {kept:,} years takes {kept * (1 + len(names)):,} values, and the limit "
                f"is {checks.MOST_STORED_VALUES:,}; pass a small tail= to keep only the worst years"
            )
        run = _Run(self, checks.seed_word(seed), count, checks.thread_count(threads), executor)
        with progress_bar("Simulating", count, progress) as advance:
            table, moments = (
                (run.every_year(advance), None) if kept == count else run.worst(kept, advance)
            )
        cells = dict(zip(names, table[1:], strict=True))
        return Sample._simulated(self, run.seed, table[0], cells, moments)


@dataclass(frozen=True)
class _Shipped:
    """A model on its way to a worker. The copies that belong to one run are equal."""

    model: Simulated = field(compare=False)
    run: bytes = field(default_factory=lambda: os.urandom(16))


@lru_cache(maxsize=4)
def _simulator_of(shipped: _Shipped) -> _core.Simulator:
    """A worker builds a run's tables once, since they can cost as much as a chunk."""
    return shipped.model._simulator()


class _Chunk(NamedTuple):
    """Some whole blocks of years. ``source`` is a simulator, or a model to build one from."""

    source: Any
    rows: int
    seed: int
    first_block: int
    years: int
    keep: int


def _fill(simulator: _core.Simulator, chunk: _Chunk, table: checks.Floats, threads: int) -> None:
    """The table's first row takes the totals, and any others the cells."""
    cells = table[1:] if chunk.rows > 1 else None
    simulator.run(chunk.seed, chunk.first_block, table[0], cells, threads)


def _largest(totals: checks.Floats, count: int) -> Any:
    """A mask of the largest ``count`` totals; of equal ones, the earliest."""
    cut = np.partition(totals, totals.size - count)[totals.size - count]
    mask = totals > cut
    mask[np.flatnonzero(totals == cut)[: count - np.count_nonzero(mask)]] = True
    return mask


def _run_chunk(chunk: _Chunk) -> tuple[checks.Floats, Moments | None]:
    source = chunk.source
    table = np.empty((chunk.rows, chunk.years))
    _fill(_simulator_of(source) if isinstance(source, _Shipped) else source, chunk, table, 1)
    if not chunk.keep:
        return table, None
    return table[:, _largest(table[0], chunk.keep)], Moments.of(table[0])


class _Run:
    def __init__(
        self, model: Simulated, seed: int, years: int, threads: int, executor: Executor | None
    ):
        self.seed, self.years, self.threads, self.executor = seed, years, threads, executor
        self.simulator = model._simulator()
        self.source = self.simulator if executor is None else _Shipped(model)
        self.rows = 1 + len(model._cell_names())

    def chunks(self, share: float = 0.0, margin: float = 0.0) -> Iterator[_Chunk]:
        """Each keeps its share of the worst years, and ``margin`` standard deviations more."""
        block = self.simulator.block_years()
        most = min(_CHUNK_VALUES / math.sqrt(self.rows), _CHUNK_COST / self.simulator.cost())
        length = block * max(int(most / block), 1)
        for first in range(0, self.years, length):
            years = min(length, self.years - first)
            keep = min(math.ceil(share * years + margin * (math.sqrt(share * years) + 2)), years)
            yield _Chunk(self.source, self.rows, self.seed, first // block, years, keep)

    def every_year(self, advance: Any) -> checks.Floats:
        table, first = np.empty((self.rows, self.years)), 0
        if self.executor is None:
            for chunk in self.chunks():
                _fill(self.simulator, chunk, table[:, first : first + chunk.years], self.threads)
                first += chunk.years
                advance(chunk.years)
            return table
        for part, _ in ordered_map(_run_chunk, self.chunks(), self.threads, self.executor):
            table[:, first : first + part.shape[1]] = part
            first += part.shape[1]
            advance(part.shape[1])
        return table

    def worst(self, kept: int, advance: Any, margin: float = 8.0) -> tuple[checks.Floats, Moments]:
        parts, moments, floor, held = [], Moments(), -math.inf, 0
        chunks = self.chunks(kept / self.years, margin)
        for part, more in ordered_map(_run_chunk, chunks, self.threads, self.executor):
            assert more is not None
            if part.shape[1] < more.years:
                floor = max(floor, part[0].min())  # no year that was dropped lies above this
            parts.append(part)
            moments, held = moments.joined(more), held + part.shape[1]
            if held > 2 * kept + _CHUNK_VALUES:
                parts, held = [_worst_of(parts, kept)], kept
            advance(more.years)
        table = _worst_of(parts, kept)
        if table[0].min() < floor:  # some chunk had far more than its share of the worst years
            return self.worst(kept, advance, 4 * margin)
        return table, moments


def _worst_of(parts: list[checks.Floats], count: int) -> checks.Floats:
    """Empties ``parts`` as it goes, to hold less memory."""
    table = np.concatenate(parts, axis=1)
    parts.clear()
    return np.compress(_largest(table[0], count), table, axis=1)
