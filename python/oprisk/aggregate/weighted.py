"""Importance sampling of a portfolio under a loss copula."""

from __future__ import annotations

import hashlib
import math
import os
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .. import _core, checks
from ..caching import cached_property
from ..estimate import Estimate
from ..laws.base import Distribution, FloatOrArray, unwrap
from ..parallel import ordered_map
from .sample import Z95

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from numpy.typing import ArrayLike

_FEWEST_BLOCKS = 16  # for a standard error
_TASK_LOSSES = 1 << 22  # losses of cells in one task of an executor


class CopulaModel(Distribution):
    """A portfolio, as importance sampling sees it."""

    def _copula_parts(self) -> tuple[Sequence[Hashable], Sequence[_core.Margin], _core.Copula]:
        """The cells' names and margins, and their copula."""
        raise NotImplementedError


def _keys(names: Iterable[Hashable]) -> list[int]:
    """A cell's random numbers follow its name, so that other cells may come and go."""
    keys: dict[int, None] = {}
    for place, name in enumerate(names):
        text = str(place) if " at 0x" in str(name) else str(name)
        digest = hashlib.blake2b(text.encode(errors="backslashreplace"), digest_size=7).digest()
        key = int.from_bytes(digest, "little")
        while key in keys:
            key += 1
        keys[key] = None
    return list(keys)


@dataclass(frozen=True)
class _Recipe:
    """What a sampler is built from. The copies that belong to one run are equal."""

    model: CopulaModel = field(compare=False)
    level: float
    seed: int
    run: bytes = field(default_factory=lambda: os.urandom(16))

    def build(self, threads: int) -> _core.ImportanceSampler:
        names, margins, copula = self.model._copula_parts()
        return _core.ImportanceSampler(
            margins, copula, self.level, self.seed, _keys(names), threads
        )


@lru_cache(maxsize=4)
def _sampler_of(recipe: _Recipe) -> _core.ImportanceSampler:
    """A worker tunes a run's sampler once."""
    return recipe.build(1)


class _Task(NamedTuple):
    """Some blocks: their years or, given a window, their sums for the shares."""

    recipe: _Recipe
    first: int
    blocks: int
    window: list[float] | None

    def on(self, sampler: _core.ImportanceSampler, threads: int) -> checks.Floats:
        if self.window is None:
            return sampler.run(self.first, self.blocks, threads)
        return sampler.share_sums(self.window, self.first, self.blocks, threads)


def _run_task(task: _Task) -> checks.Floats:
    return task.on(_sampler_of(task.recipe), 1)


class WeightedSample(Distribution):
    """What ``Portfolio.simulate_tail`` returns: years of which about half lie beyond the VaR.

    The mean of ``weights * f(values)`` estimates the model's mean of f. The risk measures and
    ``allocate`` take it as they take a ``Sample``, and are at their best near its ``level``.

    >>> cells = {"a": op.Pareto(2, 1), "b": op.Pareto(2, 1)}
    >>> sample = op.Portfolio(cells, op.LossCopula(op.GumbelCopula(2))).simulate_tail(0.999)
    >>> figure = op.value_at_risk(sample, 0.999)
    >>> print(f"{figure:.0f} {sample.weights.mean():.1f}")
    61 1.0
    """

    model: Distribution
    level: float
    seed: int
    years: int

    def __init__(
        self,
        model: Distribution,
        level: float,
        years: int | None,
        seed: int,
        threads: int,
        executor: Executor | None,
    ):
        assert isinstance(model, CopulaModel)
        self.model, self.level, self.seed = model, level, seed
        self._recipe = _Recipe(model, level, seed)
        self._sampler = self._recipe.build(threads)
        blocks = self._sampler.default_blocks() if years is None else years / _core.block_years
        self.years = max(math.ceil(blocks), _FEWEST_BLOCKS) * _core.block_years
        self._table = self._over_blocks(None, threads, executor)
        self._figures: dict[float, dict[str, tuple[float, float]]] = {}

    @cached_property
    def _sampler(self) -> _core.ImportanceSampler:
        return self._recipe.build(0)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_sampler"}

    def __repr__(self) -> str:
        return f"<WeightedSample of {self.years:,} years, tuned to the level {self.level}>"

    def _over_blocks(
        self, window: list[float] | None, threads: int, executor: Executor | None
    ) -> checks.Floats:
        blocks = self.years // _core.block_years
        if executor is None:
            return _Task(self._recipe, 0, blocks, window).on(self._sampler, threads)
        cells = len(self._recipe.model._copula_parts()[0])
        each = max(_TASK_LOSSES // (_core.block_years * (cells + 4)), 1)
        tasks = (
            _Task(self._recipe, first, min(each, blocks - first), window)
            for first in range(0, blocks, each)
        )
        return np.concatenate(list(ordered_map(_run_task, tasks, 0, executor)), axis=-1)

    def _row(self, number: int) -> checks.Floats:
        row: checks.Floats = self._table[number]
        row.flags.writeable = False
        return row

    @property
    def values(self) -> checks.Floats:
        """Each year's total."""
        return self._row(0)

    @property
    def weights(self) -> checks.Floats:
        """How much likelier each year is in the model than in the sample."""
        return self._row(2)

    def mean(self) -> float:
        """The model's own mean."""
        return self.model.mean()

    def var(self) -> float:
        """The model's own variance."""
        return self.model.var()

    def sf(self, x: ArrayLike) -> FloatOrArray:
        """The weighted share of the years above x."""
        return unwrap(_core.weighted_survival(self.values, self.weights, checks.numbers("x", x)))

    def cdf(self, x: ArrayLike) -> FloatOrArray:
        """The weighted share of the years at or below x."""
        return 1 - self.sf(x)

    def isf(self, q: ArrayLike) -> FloatOrArray:
        """The smallest value with at most this weighted share of the years above it."""
        tails = checks.probabilities("q", q)
        return unwrap(_core.weighted_quantiles(self.values, self.weights, tails))

    def ppf(self, p: ArrayLike) -> FloatOrArray:
        """The smallest value with at least this weighted share of the years at or below it."""
        return self.isf(1 - checks.probabilities("p", p))

    def _risk(self, measure: str, level: float, rtol: float) -> Estimate:
        if measure != "value_at_risk" and self.mean() == math.inf:
            return Estimate(math.inf, 0.0, "exact")
        if level not in self._figures:
            self._figures[level] = self._sampler.figures(self._table, level)
        return _simulated(*self._figures[level][measure])

    def _shares(
        self, measure: str, level: float, threads: int, executor: Executor | None
    ) -> list[Estimate]:
        """The years are drawn again, since the cells' losses are not kept."""
        sums = self._over_blocks(self._sampler.share_window(self._table, level), threads, executor)
        values, errors = self._sampler.euler_shares(self._table, sums, level)[measure]
        return list(map(_simulated, values.tolist(), errors.tolist()))


def _simulated(value: float, error: float) -> Estimate:
    return Estimate(value, error, "simulation", error / Z95)
