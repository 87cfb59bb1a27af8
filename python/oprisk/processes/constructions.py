"""Methods I and II of Chavez-Demoulin, Embrechts and Nešlehová (2006)."""

from __future__ import annotations

import math
from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..checks import Floats
from ..dependence.copulas import Copula, as_copula
from ..dependence.counts import DependentCounts
from ..dependence.moments import linked_covariance
from ..laws.convert import as_count, as_severity
from ..laws.count import Count
from ..laws.counts import Poisson
from ..laws.severity import Severity
from ..protocols import ScipyDistribution
from .dependent import DependentProcess, Reading
from .event_times import owners
from .paths import require_room


def _count_law(name: str, count: Any) -> Count:
    return Poisson(float(count)) if isinstance(count, Real) else as_count(name, count)


def _listed(name: str, things: Any) -> list[Any]:
    listed = list(things) if isinstance(things, Iterable) else []
    if not listed:
        raise ValueError(f"{name} must be a list with one for each component, got {things!r:.80}")
    return listed


class CountedPoints(DependentProcess):
    """Component k takes its times and amounts from the first N_k of a row of independent points."""

    time_copula: Copula | None
    severities: tuple[Severity, ...] | None
    severity_copula: Copula | None
    _laws: tuple[Count, ...]

    def _define(self, laws: tuple[Count, ...], severities: Any, **copulas: Copula | None) -> None:
        for name, copula in copulas.items():
            if copula is not None and as_copula(name, copula).dimension != len(laws):
                raise ValueError(
                    f"{name} has dimension {copula.dimension}, but there are {len(laws)} components"
                )
        if severities is not None:
            listed = _listed("severities", severities)
            severities = tuple(as_severity("each of severities", law) for law in listed)
            if len(severities) != len(laws):
                raise ValueError(f"there are {len(listed)} severities for {len(laws)} components")
        elif copulas["severity_copula"] is not None:
            raise ValueError("a severity_copula needs severities to join")
        self.__dict__.update(copulas, severities=severities, dimension=len(laws), _laws=laws)
        self.__dict__["_marked"] = severities is not None

    def _draw_counts(self, years: int, generator: np.random.Generator) -> NDArray[np.int64]:
        raise NotImplementedError

    def _count_moments(self, i: int, j: int) -> tuple[float, float]:
        """Cov(N_i, N_j) and E min(N_i, N_j), for different components."""
        raise NotImplementedError

    def _draw(self, years: int, generator: np.random.Generator) -> list[Floats]:
        require_room(years * self.dimension * max(law.mean() for law in self._laws))
        counts = self._draw_counts(years, generator)
        most = counts.max(axis=1)
        require_room(most.sum(dtype=float) * self.dimension)
        year = owners(most)
        place = np.arange(year.size) - (np.cumsum(most) - most)[year]
        times, ranks = (
            copula.rvs(year.size, generator) if copula else None
            for copula in (self.time_copula, self.severity_copula)
        )
        components = []
        for k in range(self.dimension):
            own = np.flatnonzero(place < counts[year, k])
            time = amount = 1 - generator.random(own.size) if times is None else times[own, k]
            if self.severities:
                law = self.severities[k]
                amount = law.rvs(own.size, generator) if ranks is None else law.ppf(ranks[own, k])
            components.append(np.stack([year[own], time, amount]))
        return components

    def _covariance(self, first: Reading, second: Reading, amounts: bool) -> float:
        """With Y a point's term: Cov(N, N') E Y E Y' + E min(N, N') Cov(Y, Y')."""
        i, j = first.component, second.component
        if self._laws[i].mean() * self._laws[j].mean() * first.kept * second.kept == 0:
            return 0.0
        means = product = 1.0
        if amounts and self.severities:
            x, y = self.severities[i], self.severities[j]
            if math.inf in (x.var(), y.var()):
                return math.inf
            means = product = x.mean() * y.mean()
            if i == j:
                product += x.var()
            elif self.severity_copula:
                product += linked_covariance(self.severity_copula._core.pair(i, j), x, y)
        means *= math.prod((r.end - r.start) * r.kept for r in (first, second))
        product *= self._both_counted(first, second)
        law = self._laws[i]
        covariance, shared = (law.var(), law.mean()) if i == j else self._count_moments(i, j)
        return covariance * means + shared * (product - means)

    def _both_counted(self, first: Reading, second: Reading) -> float:
        """The chance that a point falls in both windows and is kept in both."""
        if first.component == second.component:
            return first.kept * max(min(first.end, second.end) - max(first.start, second.start), 0)
        box = (first.end - first.start) * (second.end - second.start)
        if self.time_copula:
            corners = [[u, v] for u in (first.start, first.end) for v in (second.start, second.end)]
            pair = self.time_copula._core.pair(first.component, second.component)
            box = float(pair.cdf(corners) @ [1, -1, -1, 1])
        return first.kept * second.kept * box


class SharedCountProcess(CountedPoints):
    """Method I: every component has the same number of events, at times that a copula joins.

    ``count`` is a Poisson rate or any frequency distribution. ``GaussianCopula(1)`` makes the times
    equal. The amounts of one event follow ``severities``, and are independent unless
    ``severity_copula`` joins them. Counts in windows A and B have the correlation C(A × B) / √(|A|
    |B|).

    >>> process = op.processes.SharedCountProcess(20, op.FrankCopula(10))
    >>> print(f"{process.count_correlation(windows=[(0, 0.5), (0, 0.5)]):.4f}")
    0.8627
    """

    _fields = ("count", "time_copula", "severities", "severity_copula")
    count: Count

    def __init__(
        self,
        count: Count | ScipyDistribution | float,
        time_copula: Copula,
        *,
        severities: Iterable[Severity | ScipyDistribution] | None = None,
        severity_copula: Copula | None = None,
    ):
        self.__dict__["count"] = _count_law("count", count)
        laws = (self.count,) * as_copula("time_copula", time_copula).dimension
        self._define(laws, severities, time_copula=time_copula, severity_copula=severity_copula)

    def _draw_counts(self, years: int, generator: np.random.Generator) -> NDArray[np.int64]:
        return np.tile(self.count.rvs((years, 1), generator), self.dimension)

    def _count_moments(self, i: int, j: int) -> tuple[float, float]:
        return self.count.var(), self.count.mean()


class CopulaCountProcess(CountedPoints):
    """Method II: a copula joins the components' yearly counts, so they may be negatively related.

    ``counts`` are Poisson rates or any frequency distributions. With no ``count_copula`` they are
    independent. ``time_copula`` and ``severity_copula`` join the n-th events drawn for the
    components; without them, Poisson counts in windows A and B have the correlation ρ(N, N') √(|A|
    |B|).

    >>> process = op.processes.CopulaCountProcess([5, 5], op.FrankCopula(-10))
    >>> print(f"{process.count_correlation(windows=[(0, 0.5), (0, 0.5)]):.4f}")
    -0.3964
    """

    _fields = ("counts", "count_copula", "time_copula", "severities", "severity_copula")
    counts: tuple[Count, ...]
    count_copula: Copula | None

    def __init__(
        self,
        counts: Iterable[Count | ScipyDistribution | float],
        count_copula: Copula | None = None,
        *,
        time_copula: Copula | None = None,
        severities: Iterable[Severity | ScipyDistribution] | None = None,
        severity_copula: Copula | None = None,
    ):
        laws = tuple(_count_law("each of counts", count) for count in _listed("counts", counts))
        self.__dict__["counts"] = laws
        self._define(
            laws,
            severities,
            count_copula=count_copula,
            time_copula=time_copula,
            severity_copula=severity_copula,
        )

    def _draw_counts(self, years: int, generator: np.random.Generator) -> Any:
        if self.count_copula:
            return DependentCounts(self.counts, self.count_copula).rvs(years, generator)
        return np.column_stack([law.rvs(years, generator) for law in self.counts])

    def _count_moments(self, i: int, j: int) -> tuple[float, float]:
        first, second, link = self.counts[i], self.counts[j], self.count_copula
        covariance = DependentCounts(self.counts, link)._core.covariance(i, j) if link else 0.0
        if not (self.time_copula or self.severity_copula):
            return covariance, 0.0  # the second is then multiplied by 0
        low, high = (min(first.isf(q), second.isf(q)) for q in (1 - 1e-15, 1e-15))
        step = max((high - low) // 100_000, 1)
        n = np.arange(low + step // 2, high, step)
        u, v = first.cdf(n), second.cdf(n)
        both = link._core.pair(i, j).cdf(np.column_stack([u, v])) if link else u * v
        return covariance, float(low + step * (1 - u - v + both).sum())
