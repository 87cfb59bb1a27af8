"""Simulated years of an insurance programme, in batches that threads or workers share."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import TYPE_CHECKING

from .. import _core, checks
from ..aggregate.cells import margins_of
from ..aggregate.compound import Compound
from ..aggregate.portfolio import Portfolio
from ..dependence.statements import CommonShocks, Dependence, Independent, LossCopula
from ..laws.discrete import Discrete
from ..parallel import ordered_map
from .coverage import Part, by_cell, native, stream_key, total_of
from .policy import Policy

if TYPE_CHECKING:
    from concurrent.futures import Executor

# A simulation is independent batches, whose spread gives its error. The weights of a small batch
# are slightly biased, so a short simulation has half as many. All the years are held in memory.
_BATCHES, _SHORT_YEARS, _MOST_BLOCKS = 32, 2**18, 512


@dataclass(frozen=True)
class Plan:
    """What is to be simulated. The copies that workers get of one plan are equal."""

    parts: Sequence[Part] = field(compare=False)
    dependence: Dependence = field(compare=False)
    policies: Sequence[Policy] = field(compare=False)
    level: float = field(compare=False)
    seed: int
    years: int
    run: bytes = field(default_factory=lambda: os.urandom(16))

    @property
    def batches(self) -> int:
        return _BATCHES if self.years > _SHORT_YEARS else _BATCHES // 2

    @property
    def blocks(self) -> int:
        """The blocks of each batch: enough for the years asked for, within the limit."""
        return min(max(-(-self.years // (self.batches * _core.net_block_years)), 1), _MOST_BLOCKS)

    @property
    def simulated_years(self) -> int:
        return self.batches * self.blocks * _core.net_block_years

    def simulator(self) -> _core.NetSimulator:
        programme = [native(policy) for policy in self.policies]
        if not isinstance(self.dependence, LossCopula):
            years = self._claim_years(self.parts, self.dependence, None)
            return _core.NetSimulator(years, programme, self.seed)
        cells, gross = by_cell(self.parts), total_of(self.parts, self.dependence).cells
        bare = [cell for cell, own in cells.items() if not any(part.policies for part in own)]
        margins = dict(zip(bare, margins_of([gross[cell] for cell in bare]), strict=True))
        alone = Independent()
        sources: list[_core.ClaimYears | _core.Margin] = [
            margins[cell]
            if cell in margins
            else self._claim_years(own, alone, total_of(own, alone)._total)
            for cell, own in cells.items()
        ]
        copula = self.dependence.copula._for_cells(list(cells))._core
        keys = [stream_key(cell) for cell in cells]
        return _core.NetSimulator.joined(sources, copula, programme, self.seed, self.level, keys)

    def _claim_years(
        self, parts: Sequence[Part], dependence: Dependence, gross: _core.Total | None
    ) -> _core.ClaimYears:
        counts = None
        if not isinstance(dependence, Independent):
            _refuse_linked_losses(dependence)
            # A dependence between frequencies acts on each cell's first part. With losses of 1,
            # its simulator gives their numbers.
            cells = by_cell(parts).values()
            parts = [own[0] for own in cells] + [part for own in cells for part in own[1:]]
            one = Discrete([1], [1])
            tallies = {p.cell: Compound(p.losses.frequency, one) for p in parts[: len(cells)]}
            counts = Portfolio(tallies, dependence)._simulator()
        described = [
            (
                part.losses.frequency._counts,
                part.losses.severity._core,
                part.policies,
                stream_key(part.cell, part.name),
            )
            for part in parts
        ]
        programme = [native(policy) for policy in self.policies]
        return _core.ClaimYears(described, programme, 1 - self.level, gross, counts)


def _refuse_linked_losses(dependence: Dependence) -> None:
    if isinstance(dependence, CommonShocks) and dependence.copula:
        raise ValueError(
            "insurance cannot be applied where a copula joins the losses of a common shock; "
            "leave the shocks' copula out, or join the cells by a LossCopula"
        )


@lru_cache(maxsize=2)
def _simulator_of(plan: Plan) -> _core.NetSimulator:
    """A worker builds a plan's tables once, since they cost more than a batch."""
    return plan.simulator()


def _batch(source: Plan | _core.NetSimulator, blocks: int, batch: int) -> tuple[checks.Floats, ...]:
    simulator = _simulator_of(source) if isinstance(source, Plan) else source
    return simulator.draw(batch, blocks)


def simulate(plan: Plan, threads: int, executor: Executor | None) -> _core.NetSample:
    """The plan's weighted years."""
    draw = partial(_batch, plan.simulator() if executor is None else plan, plan.blocks)
    batches = list(ordered_map(draw, range(plan.batches), threads, executor))
    gross = total_of(plan.parts, plan.dependence)._transform()
    return _core.NetSample(batches, gross, 1 - plan.level)
