"""What each dependence structure makes of a portfolio's cells."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .. import _core, checks
from ..caching import cached_property
from ..dependence import statements
from ..dependence.counts import DependentCounts
from ..dependence.moments import (
    NormalScores,
    Quantile,
    linked_covariance,
    quantile_of,
    with_tabulated_tails,
)
from ..laws.count import Count
from ..laws.counts import Binomial, NegativeBinomial, Poisson
from ..laws.families import Exponential
from ..laws.severity import Severity
from .annual_cover import AnnuallyInsured
from .cells import Cell as Cell
from .cells import has_margin, parts_of
from .cells import margins_of as margins_of
from .compound import Compound
from .one_factor import OneFactorTotal

_Figure = tuple[float, float, str]
_Stream = tuple[_core.Frequency, list[tuple[float, list[int]]]]

#: Up to this many cells, count covariances are exact sums; beyond, they come from a quadrature.
_MOST_SUMMED_CELLS = 4


def _correlations(copula: _core.Copula, quantiles: Sequence[Quantile]) -> checks.Floats:
    """By quadrature, on fewer points the more pairs there are."""
    matrix = np.eye(len(quantiles))
    points = math.isqrt(2_000_000 // matrix.size)
    rule = NormalScores(-6, 9, min(max(points, 38), 250))
    for i, j in itertools.combinations(range(len(matrix)), 2):
        matrix[i, j] = matrix[j, i] = rule.correlation(
            copula.pair(i, j), quantiles[i], quantiles[j]
        )
    return matrix


def _require_margin(name: Any, cell: Cell) -> None:
    if not has_margin(cell):
        raise ValueError(
            f"cell {name!r} is a sum with an annual policy on one of its terms, so its quantiles "
            "are known only by simulation; put the policy on the whole sum, or make that term a "
            "cell of its own"
        )


def _separately(counts: Sequence[Count]) -> list[_Stream]:
    return [(count._counts, [(1.0, [i])]) for i, count in enumerate(counts)]


class Joint:
    """The cells' joint distribution: a transform if there is one, a simulator, and covariances."""

    #: Why there is no transform.
    obstacle = ""
    #: The copula of the cells' yearly losses, where that is known.
    copula: _core.Copula | None = None
    #: Whether all the cells have their bad years together.
    comonotonic = False

    def __init__(self, cells: Mapping[Any, Cell], statement: Any):
        self.cells, self.laws, self.statement = cells, list(cells.values()), statement
        if isinstance(statement, statements.ByCopula) and statement.copula.dimension != len(cells):
            raise ValueError(
                f"the copula has dimension {statement.copula.dimension}, but the portfolio has "
                f"{len(cells)} cells; build it with dimension={len(cells)}"
            )

    @cached_property
    def total(self) -> _core.Total | None:
        return None

    @cached_property
    def _margins(self) -> list[_core.Margin]:
        return margins_of(self.laws)

    @cached_property
    def one_factor(self) -> OneFactorTotal | None:
        """The total without a simulation, where a copula with one factor gives it."""
        if self.copula is None or self.comonotonic or not _core.has_one_factor(self.copula):
            return None
        return OneFactorTotal(self._margins, self.copula)

    def euler_shares(self, measure: str, level: float, rtol: float) -> list[_Figure]:
        """Each cell's share, its error and its method; only where there is a transform."""
        raise NotImplementedError

    def simulator(self) -> _core.Simulator:
        raise NotImplementedError

    def covariance(self) -> checks.Floats:
        """Only for cells that all have a variance."""
        raise NotImplementedError


class JoinedLosses(Joint):
    """A copula of the yearly losses; the comonotonic one where the dependence has none."""

    copula: _core.Copula

    def __init__(self, cells: Mapping[Any, Cell], statement: Any):
        super().__init__(cells, statement)
        for name, cell in cells.items():
            _require_margin(name, cell)
        if isinstance(statement, statements.LossCopula):
            self.copula, self.comonotonic = statement.copula._core, statement.copula._comonotonic
            self.obstacle = "a copula of yearly losses has no transform"
        else:
            self.copula, self.comonotonic = _core.comonotonic_copula(len(cells)), True
            self.obstacle = "a comonotonic sum has no transform"

    @cached_property
    def _simulated_margins(self) -> list[_core.Margin]:
        return margins_of(self.laws, quick=False)

    def simulator(self) -> _core.Simulator:
        return _core.loss_copula_simulator(self._simulated_margins, self.copula)

    def covariance(self) -> checks.Floats:
        spread = [law.std() for law in self.laws]
        quantiles = [with_tabulated_tails(margin.at) for margin in self._margins]
        return _correlations(self.copula, quantiles) * np.outer(spread, spread)


class JoinedEvents(Joint):
    """Dependence through the numbers of losses. A plain severity is one loss a year.

    The dependence acts on the first part of each cell, and the other parts are independent. The
    lists by part start with the first parts, in the order of the cells.
    """

    def __init__(self, cells: Mapping[Any, Cell], statement: Any):
        super().__init__(cells, statement)
        names, kind = list(cells), type(statement).__name__
        by_cell = [parts_of(cell) for cell in self.laws]
        owned = [(i, parts[0]) for i, parts in enumerate(by_cell)]
        owned += [(i, part) for i, parts in enumerate(by_cell) for part in parts[1:]]
        self.owners = [owner for owner, _ in owned]
        self.counts: list[Count] = []
        self.losses: list[Severity] = []
        #: The parts under an annual policy, by place. In the lists they stand as empty cells.
        self.covered: dict[int, AnnuallyInsured] = {}
        for place, (owner, part) in enumerate(owned):
            if isinstance(part, AnnuallyInsured):
                _require_margin(names[owner], part)
                self.covered[place] = part
                self.obstacle = "a cell under an annual policy has no transform"
                part = Compound(Poisson(0), Exponential(1))
            self.counts.append(part.frequency if isinstance(part, Compound) else Binomial(1, 1))
            self.losses.append(part.severity if isinstance(part, Compound) else part)
            if self.losses[-1].support()[0] < 0:
                raise ValueError(
                    f"cell {names[owner]!r} can be negative, which {kind} does not take; use "
                    ".truncate(lower=0), or a LossCopula"
                )
        self.severities = [loss._core for loss in self.losses]

    def require_counts(self, name: Any, place: int) -> None:
        if place in self.covered:
            raise ValueError(
                f"{type(self.statement).__name__} acts on the numbers of losses, but cell {name!r} "
                "is under an annual policy, which leaves only a yearly amount; use a LossCopula, "
                "or put the policy on each loss"
            )

    def euler_shares(self, measure: str, level: float, rtol: float) -> list[_Figure]:
        assert self.total is not None
        found = self.total.euler_shares(_core.Measure[measure], level, rtol)
        values, errors, methods = zip(*found, strict=True)
        sums = (np.bincount(self.owners, column).tolist() for column in (values, errors))
        return list(zip(*sums, methods[: len(self.laws)], strict=True))

    def part_simulators(self) -> list[_core.Simulator]:
        """Independent simulators that together give every part, in order."""
        raise NotImplementedError

    def simulator(self) -> _core.Simulator:
        simulators, owners = self.part_simulators(), iter(self.owners)
        if len(self.owners) == len(self.laws) and not self.covered:
            return simulators[0]
        groups = [(one, list(itertools.islice(owners, one.cells()))) for one in simulators]
        margins, alone = margins_of(list(self.covered.values())), _core.comonotonic_copula(1)
        for place, margin in zip(self.covered, margins, strict=True):
            groups.append((_core.loss_copula_simulator([margin], alone), [self.owners[place]]))
        return _core.summed_simulator(groups)

    def loss_covariance(self, between: checks.Floats) -> checks.Floats:
        """From the counts' covariances beyond their stated variances, for independent losses."""
        pairs = itertools.islice(zip(self.counts, self.losses, strict=True), len(self.laws))
        means = [loss.mean() if count.mean() else 0.0 for count, loss in pairs]
        return between * np.outer(means, means) + np.diag([law.var() for law in self.laws])


class JoinedCounts(JoinedEvents):
    obstacle = "the joint distribution of these frequencies is too large to tabulate"

    def __init__(self, cells: Mapping[Any, Cell], statement: statements.FrequencyCopula):
        super().__init__(cells, statement)
        for place, name in enumerate(cells):
            self.require_counts(name, place)
        self._first, self._others = self.counts[: len(cells)], self.counts[len(cells) :]
        self._joined = DependentCounts(self._first, statement.copula)

    @cached_property
    def total(self) -> _core.Total | None:
        counts = None if self.covered else _core.tabulate_counts(self._joined._core)
        if counts is not None and self._others:
            others = _core.event_streams(len(self._others), _separately(self._others))
            counts = _core.independent_counts(counts, others)
        return None if counts is None else _core.Total(self.severities, counts)

    def part_simulators(self) -> list[_core.Simulator]:
        first, others = self.severities[: len(self._first)], self.severities[len(self._first) :]
        joined = _core.count_copula_simulator(self._joined._core, first)
        if not others:
            return [joined]
        return [joined, _core.independent_cells([count._counts for count in self._others], others)]

    def covariance(self) -> checks.Floats:
        if len(self.laws) <= _MOST_SUMMED_CELLS:
            between = self._joined.covariance()
        else:
            spread = [count.std() for count in self._first]
            quantiles = [quantile_of(count) for count in self._first]
            between = _correlations(self._joined.copula._core, quantiles) * np.outer(spread, spread)
        np.fill_diagonal(between, 0)
        return self.loss_covariance(between)


class Streams(JoinedEvents):
    """Independent cells. Subclasses move part of a cell's rate into streams that cells share."""

    def __init__(self, cells: Mapping[Any, Cell], statement: Any):
        super().__init__(cells, statement)
        self._places = {name: i for i, name in enumerate(cells)}
        self._own = list(self.counts)
        self._shared: list[_Stream] = []
        self._links: list[_core.Copula | None] = []
        independent = isinstance(statement, statements.Independent)
        if independent and self.covered and all(map(has_margin, self.laws)):
            self.copula = _core.independence_copula(len(cells))

    def _poisson_cell(self, name: Any) -> tuple[int, float]:
        """Its place and its rate."""
        kind = type(self.statement).__name__
        if name not in self._places:
            raise ValueError(
                f"{kind} names the unknown cell {name!r}; the cells are {list(self.cells)!r:.300}"
            )
        self.require_counts(name, self._places[name])
        count = self.counts[self._places[name]]
        if not isinstance(count, Poisson):
            raise ValueError(
                f"{kind} needs cells with Poisson frequencies, but {name!r} is "
                f"{self.cells[name]!r:.120}"
            )
        return self._places[name], count.rate

    @cached_property
    def _events(self) -> _core.JointCounts:
        return _core.event_streams(len(self._own), _separately(self._own) + self._shared)

    @cached_property
    def total(self) -> _core.Total | None:
        if self.covered or any(self._links):
            return None
        return _core.Total(self.severities, self._events)

    def part_simulators(self) -> list[_core.Simulator]:
        if not self._shared:
            counts = [count._counts for count in self._own]
            return [_core.independent_cells(counts, self.severities)]
        links = [None] * len(self._own) + self._links
        return [_core.event_stream_simulator(self._events, self.severities, links)]

    def covariance(self) -> checks.Floats:
        return np.diag([law.var() for law in self.laws])


class Shocks(Streams):
    obstacle = "losses that a copula joins within an event have no transform"

    def __init__(self, cells: Mapping[Any, Cell], statement: statements.CommonShocks):
        super().__init__(cells, statement)
        taken: dict[Any, float] = {}
        for hit, rate in statement.rates.items():
            places, link = [self._poisson_cell(name)[0] for name in hit], statement._link(hit)
            taken.update({name: taken.get(name, 0) + rate for name in hit})
            if rate > 0:
                self._shared.append((Poisson(rate)._counts, [(1.0, places)]))
                self._links.append(link._core if link else None)
        for name, shared in taken.items():
            place, rate = self._poisson_cell(name)
            if shared > rate * (1 + statements.ROUNDING):
                raise ValueError(
                    f"the shocks hit cell {name!r} at a rate of {shared:.12g} a year, which is "
                    f"above its own rate of {rate:.12g}; shared events count within that rate"
                )
            self._own[place] = Poisson(max(rate - shared, 0))

    def covariance(self) -> checks.Floats:
        """Each shock adds its rate times E X_i X_j."""
        matrix = super().covariance()
        for (count, [(_, places)]), link in zip(self._shared, self._links, strict=True):
            for (a, i), (b, j) in itertools.combinations(enumerate(places), 2):
                x, y = self.losses[i], self.losses[j]
                linked = linked_covariance(link.pair(a, b), x, y) if link else 0
                matrix[[i, j], [j, i]] += count.mean() * (x.mean() * y.mean() + linked)
        return matrix


class Factors(Streams):
    """The events that one gamma factor drives are a negative binomial stream."""

    def __init__(self, cells: Mapping[Any, Cell], statement: statements.GammaFactors):
        super().__init__(cells, statement)
        self._rates = {factor: np.zeros(len(cells)) for factor in statement.variances}
        for name, loadings in statement.loadings.items():
            place, rate = self._poisson_cell(name)
            self._own[place] = Poisson(rate * max(1 - math.fsum(loadings.values()), 0))
            for factor, loading in loadings.items():
                self._rates[factor][place] = rate * loading
        for factor, rates in self._rates.items():
            mu, variance = float(rates.sum()), statement.variances[factor]
            if mu > 0:
                mixed = variance * max(mu, 1) > 1e-17
                count = NegativeBinomial(mu=mu, size=1 / variance) if mixed else Poisson(mu)
                kinds = [(rates[i] / mu, [i]) for i in np.flatnonzero(rates).tolist()]
                self._shared.append((count._counts, kinds))
                self._links.append(None)

    def covariance(self) -> checks.Floats:
        between = np.zeros((len(self.laws), len(self.laws)))
        for factor, rates in self._rates.items():
            between += self.statement.variances[factor] * np.outer(rates, rates)
        return self.loss_covariance(between)


JOINTS: dict[type, type[Joint]] = {
    statements.Comonotonic: JoinedLosses,
    statements.Independent: Streams,
    statements.LossCopula: JoinedLosses,
    statements.FrequencyCopula: JoinedCounts,
    statements.CommonShocks: Shocks,
    statements.GammaFactors: Factors,
}
