"""Replicates of a fit: data drawn from it, and fitted again.

A replicate depends on the seed and on its own number alone, so neither threads nor an executor's
workers can change a result.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _core, checks
from ..laws.counts import NegativeBinomial, Poisson
from ..parallel import ordered_map
from .data import LossData
from .fit import Fit, estimate_and_covariance, final_fit, problem_of
from .frequency import dispersion
from .native import native_distribution, native_samples

if TYPE_CHECKING:
    from concurrent.futures import Executor

_PER_TASK = 50


@dataclass(frozen=True)
class Plan:
    """Which replicates to make, and where. ``threads`` is in the core's form."""

    seed: int
    count: int
    threads: int = 0
    executor: Executor | None = None
    first: int = 0

    @classmethod
    def checked(
        cls, replicates: int, seed: checks.Seed, threads: int | None, executor: Any
    ) -> Plan:
        if executor is not None and not hasattr(executor, "submit"):
            raise ValueError(
                f"executor must be a concurrent.futures executor, got {executor!r:.80}"
            )
        count = checks.whole("replicates", replicates, 1)
        if count > 10_000_000:
            raise ValueError(f"replicates must be at most 10,000,000, got {count:,}")
        return cls(checks.seed_word(seed), count, checks.thread_count(threads), executor)

    def branch(self, key: int) -> Plan:
        """A plan whose draws are independent of this one's."""
        sequence = np.random.SeedSequence(self.seed, spawn_key=(key,))
        return replace(self, seed=int(sequence.generate_state(1, np.uint64)[0]))

    def run(self, task: Callable[[Plan], Any]) -> Any:
        """``task(plan)``, an array with a row for each replicate, in parts on the executor."""
        if self.executor is None:
            return task(self)
        end = self.first + self.count
        parts = (
            Plan(self.seed, min(_PER_TASK, end - first), self.threads or 1, None, first)
            for first in range(self.first, end, _PER_TASK)
        )
        return np.concatenate(list(ordered_map(task, parts, executor=self.executor)))

    def generators(self) -> Any:
        numbers = range(self.first, self.first + self.count)
        return (np.random.default_rng([self.seed, number]) for number in numbers)


def native_table(fit: Fit, with_distances: bool, plan: Plan) -> checks.Floats:
    """A row for each replicate: its seven distances, or else its outcome and two parameters."""
    native = problem_of(fit).native
    assert native is not None
    family, data = native
    where = plan.seed, plan.first, plan.count, plan.threads
    design = data.design_for_tests if with_distances else data.design_for_intervals
    table = _core.bootstrap(
        family, native_samples(data), native_samples(design), with_distances, *where
    )
    return table.reshape(plan.count, -1)


def refitted(fit: Fit, generator: np.random.Generator, *, for_test: bool = False) -> Fit | None:
    """One replicate, or ``None`` if its data cannot be fitted."""
    problem = problem_of(fit)
    assert problem.refit is not None
    design = problem.data
    if isinstance(design, LossData):
        design = design.design_for_tests if for_test else design.design_for_intervals
    try:
        return problem.refit(design.draw(fit.distribution, generator))
    except ValueError:
        return None


def replicate_laws(fit: Fit, plan: Plan) -> list[Any]:
    """Each replicate's ground-up distribution, or ``None`` if its data could not be fitted."""
    problem = problem_of(fit)
    if not problem.parameter_count:
        return [fit.distribution] * plan.count
    if problem.parts:
        parts = [replicate_laws(part, plan.branch(i)) for i, part in enumerate(problem.parts)]
        return [_joined(fit, laws) for laws in zip(*parts, strict=True)]
    if problem.native is not None:
        rows = plan.run(partial(native_table, fit, False))
        return [native_distribution(fit, *row) for row in rows.tolist()]
    if fit.family in (Poisson, NegativeBinomial) and not problem.parametrisation.fixed:
        return _count_replicates(fit, plan)
    if problem.refit is None:  # dependent counts: the estimate's normal approximation stands in
        fit = final_fit(fit)
        generator = np.random.default_rng(plan.seed)
        points = generator.multivariate_normal(*estimate_and_covariance(fit), plan.count)
        return [problem_of(fit).parametrisation.law(point) for point in points]
    return list(plan.run(partial(_refitted_distributions, fit)))


def _joined(fit: Fit, laws: tuple[Any, ...]) -> Any:
    try:
        return None if None in laws else problem_of(fit).join(*laws)
    except ValueError:  # all of the replicate's losses fell on one side of the splice
        return None


def _refitted_distributions(fit: Fit, plan: Plan) -> Any:
    laws = np.full(plan.count, None)
    for i, generator in enumerate(plan.generators()):
        again = refitted(fit, generator)
        laws[i] = again and again.distribution
    return laws


def _count_replicates(fit: Fit, plan: Plan) -> list[Any]:
    """All replicates at once, each refitted by its moments."""
    generator, years, law = (
        np.random.default_rng(plan.seed),
        problem_of(fit).data.years,
        fit.distribution,
    )
    if fit.family is Poisson:
        totals = generator.poisson(law.rate * years.sum(), plan.count)
        return [Poisson(rate) for rate in (totals / years.sum()).tolist()]
    laws = []
    for first in range(0, plan.count, rows := 1 + 2**20 // years.size):
        shape = min(rows, plan.count - first), years.size
        mixing = generator.gamma(law.size, 1 / law.size, shape) if fit.converged else np.ones(shape)
        counts = generator.poisson(law.mean() * years * mixing).astype(float)
        rates = counts.sum(axis=1) / years.sum()
        for mu, excess in zip(
            rates.tolist(), dispersion(counts, years, rates).tolist(), strict=True
        ):
            laws.append(NegativeBinomial(mu=mu, size=1 / excess) if excess > 0 else Poisson(mu))
    return laws
