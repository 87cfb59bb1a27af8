"""Tests of fit for left-truncated losses, with p-values from a bootstrap that refits."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _core, checks
from ..checks import Floats
from ..errors import FitWarning, warn
from ..laws.convert import SeverityLike, as_severity
from ..laws.severity import Severity
from ..text.tables import html_with_notes, text_table
from .bootstrap import Plan, native_table, refitted
from .count_data import CountData
from .count_tests import COUNT_STATISTICS, count_statistics
from .data import LossData
from .fit import Fit, problem_of, tested_part
from .results import Significance
from .selection import STATISTICS
from .ties import untie

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from numpy.typing import ArrayLike


@dataclass(frozen=True, repr=False)
class GoodnessOfFit(Mapping[str, Significance]):
    """Each test's ``Significance``, by the statistic's name.

    ``replicates`` is the number that were used, and ``notes`` says what was done to the data.

    >>> tests = op.goodness_of_fit(op.Exponential(1), losses=[0.2, 0.5, 0.9, 1.4, 2.2, 60], seed=1)
    >>> print(f"{tests['ad'].statistic:.4f}")
    10.1257
    """

    _tests: Mapping[str, Significance]
    replicates: int
    notes: tuple[str, ...] = ()

    def __getitem__(self, name: str) -> Significance:
        return self._tests[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._tests)

    def __len__(self) -> int:
        return len(self._tests)

    def _table(self) -> tuple[tuple[str, ...], list[tuple[str, ...]]]:
        rows = [(name, f"{t.statistic:.4g}", f"{t.p_value:.3f}") for name, t in self.items()]
        return ("test", "statistic", "p-value"), [*rows]

    def __repr__(self) -> str:
        lines = [text_table(*self._table()), f"from {self.replicates:,} replicates"]
        return "\n".join(lines + [f"NOTE: {note}" for note in self.notes])

    def _repr_html_(self) -> str:
        return html_with_notes(*self._table(), self.notes)


def goodness_of_fit(
    fit: Fit | SeverityLike,
    replicates: int = 1000,
    seed: checks.Seed = None,
    *,
    statistics: Iterable[str] | None = None,
    significance: float | None = None,
    losses: ArrayLike | None = None,
    threshold: ArrayLike | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
) -> GoodnessOfFit:
    """Test a fit against its own data (Rachev, Chernobai and Menn 2006).

    Each replicate is drawn above the same thresholds and fitted again. If k of m replicates are as
    far from their fits as the data are from theirs, the p-value is (k + 1) / (m + 1).

    A severity has the statistics ``"ks"``, ``"kuiper"``, ``"ad"`` (A squared), ``"ad_up"`` (its
    upper-tail form), ``"ad_sup"``, ``"ad_sup_up"`` and ``"cvm"``; the suprema are unscaled. Losses
    on the threshold are left out and rounded ones are spread, with a ``FitWarning``. A frequency
    fit has ``"chi_square"`` and ``"dispersion"``. Of a splice, the tail is tested.

    Parameters
    ----------
    fit
        A ``Fit``; or a severity that was not fitted, with ``losses`` and their ``threshold``.
    statistics
        Those wanted, if not all.
    significance
        Stop early, once each p-value is clearly above or below this level, such as 0.05.
    threads, executor
        Where the replicates run. The result is the same to the last bit.

    >>> losses = [110, 120, 135, 150, 160, 180, 200, 230, 260, 300, 420, 900, 2500, 8000, 40000]
    >>> ks = op.goodness_of_fit(op.fit_severity(losses, op.LogNormal), seed=1)["ks"]
    >>> print(f"{ks.statistic:.5f}", ks.p_value < 0.02)
    0.26713 True
    """
    plan = Plan.checked(replicates, seed, threads, executor)
    if significance is not None:
        significance = checks.fraction("significance", significance)
    if isinstance(fit, Fit) != (losses is None) or (losses is None and threshold is not None):
        raise ValueError(
            "goodness_of_fit takes a Fit alone, or else a severity distribution with losses="
        )
    subject: Fit | tuple[Severity, LossData]
    if isinstance(fit, Fit):
        subject = fit
    else:
        assert losses is not None
        subject = (
            as_severity("fit", fit),
            LossData.checked(losses, 0 if threshold is None else threshold),
        )
    result = run_tests(subject, plan, statistics, significance)
    for note in result.notes:
        warn(note, FitWarning)
    return result


def run_tests(
    subject: Fit | tuple[Any, LossData],
    plan: Plan,
    statistics: Iterable[str] | None = None,
    significance: float | None = None,
) -> GoodnessOfFit:
    """``goodness_of_fit`` on checked input, with its warnings left as notes."""
    counted = isinstance(subject, Fit) and isinstance(problem_of(subject).data, CountData)
    names: tuple[str, ...] = COUNT_STATISTICS if counted else STATISTICS
    listed = [statistics] if isinstance(statistics, str) else list(statistics or names)
    wanted = [names.index(checks.choice("statistics", name, names)) for name in listed]
    observed, task, notes = _prepared(subject, plan.seed)
    made, used, beyond = 0, 0, np.zeros(len(wanted))
    while made < plan.count:
        count = plan.count if significance is None else min(max(100, made), plan.count - made)
        table = replace(plan, first=made, count=count).run(task)
        table = table[~np.isnan(table[:, 0])][:, wanted]
        made, used = made + count, used + len(table)
        beyond += (table >= observed[wanted] * (1 - 1e-12)).sum(axis=0)
        if significance is not None and all(_clear(k, used, significance) for k in beyond):
            break
    if used < 0.99 * made:
        notes.append(f"{made - used} of {made} replicates could not be fitted, and were left out")
    tests = {
        names[i]: Significance(float(observed[i]), float(k + 1) / (used + 1))
        for i, k in zip(wanted, beyond, strict=True)
    }
    return GoodnessOfFit(tests, used, tuple(notes))


def _clear(beyond: float, count: int, level: float) -> bool:
    """Whether a p-value of ``level`` would give this share with a probability below exp(-5)."""
    pairs = (beyond, count * level), (count - beyond, count * (1 - level))
    return sum(seen * math.log(seen / expected) for seen, expected in pairs if seen) > 5


def _prepared(
    subject: Fit | tuple[Any, LossData], seed: int
) -> tuple[Floats, Callable[[Plan], Floats], list[str]]:
    """The observed statistics, the task that replicates them, and notes."""
    if not isinstance(subject, Fit):
        law, data = subject
        if law._core.continuous_mass() < 1:
            raise ValueError(f"the tests need a distribution without point masses, got {law!r:.80}")
        if law.logsf(data.groups[0][-1]) == -math.inf:
            raise ValueError(f"{law!r:.80} has nothing above the threshold")
        data, notes = untie(data, -math.inf, seed)
        return _core.distances(data.residuals(law)), partial(_null_table, data.values.size), notes
    fit = tested_part(subject)
    problem = problem_of(fit)
    if problem.refit is None:
        raise ValueError(
            f"the tests need independent observations, which {fit.family.__name__} lacks"
        )
    if isinstance(problem.data, CountData):
        return count_statistics(fit), partial(_refitted_table, fit, count_statistics), []
    if not problem.parameter_count:
        return _prepared((fit.distribution, problem.data), seed)
    start = fit.distribution.support()[0] if problem.native else -math.inf
    data, notes = untie(problem.data, start, seed)
    if data is not problem.data:
        fit = problem.refit(data)
    if problem_of(fit).native is not None:
        return _distances(fit), partial(native_table, fit, True), notes
    return _distances(fit), partial(_refitted_table, fit, _distances), notes


def _distances(fit: Fit) -> Floats:
    return _core.distances(problem_of(fit).data.residuals(fit.distribution))


def _null_table(size: int, plan: Plan) -> Floats:
    table = _core.null_distances(size, plan.seed, plan.first, plan.count, plan.threads)
    return table.reshape(plan.count, -1)


def _refitted_table(fit: Fit, measure: Callable[[Fit], Floats], plan: Plan) -> Floats:
    failed = np.full_like(measure(fit), np.nan)
    fits = (refitted(fit, generator, for_test=True) for generator in plan.generators())
    return np.array([failed if again is None else measure(again) for again in fits])
