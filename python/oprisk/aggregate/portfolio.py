"""The bank's total: cells, and the dependence between them."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from .. import _core, checks
from ..caching import cached_property
from ..dependence.statements import Dependence, FrozenDict, Independent, as_mapping
from ..errors import AccuracyWarning, warn
from ..estimate import Estimate
from ..frozen import savable
from ..laws.base import Distribution, FloatOrArray, unwrap
from ..laws.convert import as_severity
from ..protocols import Name, ScipyDistribution
from . import comonotonic, one_factor
from .annual_cover import AnnuallyInsured
from .cells import Cell, SumOfCells
from .compound import Compound
from .joint import JOINTS, Joint
from .one_factor import OneFactorTotal
from .sample import Sample
from .simulation import Simulated
from .total import TotalLaw
from .weighted import CopulaModel, WeightedSample

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from numpy.typing import ArrayLike

CellLike: TypeAlias = Cell | ScipyDistribution

_MOST_CELLS = _core.most_dimensions
# A simulation that nobody sized aims at this many years beyond the level. It stays within about
# this many losses' worth of work, and keeps at most this many values.
_TAIL_YEARS, _MOST_COST, _MOST_KEPT = 1000, 4e9, 2e7
_DEFAULT_RTOL = 1e-6


def as_cell_law(name: str, thing: Any) -> Cell:
    if isinstance(thing, Compound):
        return thing
    if isinstance(thing, AnnuallyInsured):
        as_cell_law(name, thing.law)
        return thing
    if isinstance(thing, Portfolio):
        if not thing._independent_cells:
            raise ValueError(
                f"{name} is a portfolio under {type(thing.dependence).__name__}, but only a sum "
                "under Independent() can be a cell; list its cells in the outer portfolio"
            )
        return thing
    try:
        return as_severity(name, thing)
    except ValueError:
        raise ValueError(
            f"{name} must be an op.Compound(frequency, severity), or a severity that stands for a "
            "year's loss, or an independent sum of cells, or a cell under an annual policy, "
            f"got {thing!r:.80}"
        ) from None


@savable
class Portfolio(Simulated, SumOfCells, CopulaModel):
    """The sum of up to 10,000 named cells, under a stated dependence.

    A cell is a ``Compound``, a severity that stands for a whole year's loss, a portfolio of
    ``Independent`` parts, or a cell under an annual policy. A dependence between numbers of losses
    acts on the first part of a cell, and leaves its other parts independent.

    The total is exact under ``Comonotonic``, and under ``Independent``, ``CommonShocks``,
    ``GammaFactors`` and a ``FrequencyCopula`` of a few low frequencies unless a cell has an annual
    policy. Under a ``LossCopula`` it is good to 0.1% if the copula has one factor, and otherwise
    comes from ``simulate_tail``. For any other portfolio a risk measure runs a seeded simulation,
    and warns of its error.

    >>> fraud = op.Compound(op.Poisson(20), op.LogNormal(8, 1.5))
    >>> damage = op.Compound(op.Poisson(4), op.LogNormal(8, 2))
    >>> bank = op.Portfolio({"fraud": fraud, "damage": damage}, op.Comonotonic())
    >>> print(f"{op.value_at_risk(bank, 0.999):,.0f}")
    4,469,402
    """

    _fields = ("cells", "dependence")
    _joint: Joint
    cells: Mapping[Hashable, Cell]
    dependence: Dependence

    def __init__(self, cells: Mapping[Name, CellLike], dependence: Dependence):
        given = as_mapping("Portfolio: cells", cells, "{'fraud': op.Compound(...)}")
        if not 0 < len(given) <= _MOST_CELLS:
            raise ValueError(
                f"a portfolio takes from 1 to {_MOST_CELLS:,} cells, got {len(given):,}"
            )
        if type(dependence) not in JOINTS:
            raise ValueError(
                "the dependence must be Comonotonic(), Independent(), LossCopula(copula), "
                "FrequencyCopula(copula), CommonShocks(rates) or GammaFactors(variances, "
                f"loadings), got {dependence!r:.80}"
            )
        laws = FrozenDict((name, as_cell_law(f"cell {name!r}", given[name])) for name in given)
        joint = JOINTS[type(dependence)](laws, dependence._for_cells(list(laws)))
        self.__dict__.update(cells=laws, dependence=dependence, _joint=joint)

    @property
    def _is_comonotonic(self) -> bool:
        return self._joint.comonotonic

    @property
    def _independent_cells(self) -> Sequence[Cell]:
        return self._joint.laws if isinstance(self.dependence, Independent) else ()

    @property
    def _needs_simulation(self) -> bool:
        """Whether it has no transform. A copula with one factor does without either."""
        return not self._is_comonotonic and self._transform() is None

    def _transform(self) -> _core.Total | None:
        only, *others = self._joint.laws
        if self._is_comonotonic and isinstance(only, TotalLaw) and not others:
            return only._transform()
        return self._joint.total

    @property
    def _total(self) -> _core.Total:  # type: ignore[override]
        total = self._transform()
        if total is None:
            raise ValueError(
                f"this needs the total's transform, but {self._joint.obstacle}; "
                "use portfolio.simulate(years), and ask the sample"
            )
        return total

    def _simulator(self) -> _core.Simulator:
        return self._joint.simulator()

    def _cell_names(self) -> tuple[Hashable, ...]:
        return tuple(self.cells)

    def _copula_parts(self) -> tuple[Sequence[Hashable], Sequence[_core.Margin], _core.Copula]:
        if self._joint.copula is None:
            raise ValueError(
                f"simulate_tail needs a LossCopula, got {self.dependence!r:.80}; use simulate"
            )
        return tuple(self.cells), self._joint._margins, self._joint.copula

    def simulate_tail(
        self,
        level: float = 0.999,
        *,
        years: int | None = None,
        seed: checks.Seed = 0,
        threads: int | None = None,
        executor: Executor | None = None,
    ) -> WeightedSample:
        """Simulate a ``LossCopula`` by importance sampling, for the risk measures at one level.

        At 99.9% a year is worth some hundreds of those of ``simulate``. ``years`` is rounded up to
        whole blocks of 1,024; the default takes about a third of a second. A seed gives the same
        sample on any number of ``threads`` and on any ``executor``. Two portfolios with one seed
        share the random numbers of the cells whose names they share, so most of the noise cancels
        in the difference of their figures.

        >>> cells = {name: op.Lomax(2, 1) for name in "abc"}
        >>> copula = op.StudentCopula([[1, 0.6, 0], [0.6, 1, 0.4], [0, 0.4, 1]], df=4)
        >>> sample = op.Portfolio(cells, op.LossCopula(copula)).simulate_tail(years=400_000)
        >>> figure = op.value_at_risk(sample, 0.999)
        >>> figure.error < 0.005 * figure
        True
        """
        level = checks.level("level", level)
        _core.tail_probability(level)
        count = None if years is None else checks.whole("years", years, 1)
        if count and 3 * count > checks.MOST_STORED_VALUES:
            raise ValueError(
                f"years must be at most {checks.MOST_STORED_VALUES // 3:,}, got {count:,}"
            )
        cores = checks.thread_count(threads)
        return WeightedSample(self, level, count, checks.seed_word(seed), cores, executor)

    def _risk(self, measure: str, level: float, rtol: float) -> Estimate:
        if self._transform() is not None:
            return super()._risk(measure, level, rtol)
        if self._is_comonotonic:
            return comonotonic.risk(self._joint.laws, measure, level, rtol)
        if measure != "value_at_risk" and self.mean() == math.inf:
            return Estimate(math.inf, 0.0, "exact")
        source = self._source(measure, level, rtol)
        if isinstance(source, OneFactorTotal):
            figure, usual = source.risk(measure, level, rtol), one_factor.ACCURACY
            advice = "which is the best within reach under a loss copula"
        elif isinstance(source, WeightedSample):
            figure, usual = source._risk(measure, level, rtol), rtol
            advice = (
                f"from {source.years:,} weighted simulated years. To choose the years and the "
                f"seed, pass portfolio.simulate_tail({level}, years={10 * source.years:_}, seed=1)"
            )
        else:
            figure, usual = source._risk(measure, level, rtol), rtol
            advice = (
                f"from {source.years:,} simulated years, since {self._joint.obstacle}. To choose "
                f"the years and the seed, pass portfolio.simulate({10 * source.years:_}, seed=1, "
                f"tail={_kept_share(level):g})"
            )
        if figure.error > (usual if rtol == _DEFAULT_RTOL else rtol) * abs(figure):
            warn(f"{measure} is {figure} ± {figure.error:.2g}, {advice}", AccuracyWarning)
        return figure

    def _source(
        self,
        measure: str,
        level: float,
        rtol: float = _DEFAULT_RTOL,
        seed: int = 0,
        threads: int | None = None,
        executor: Executor | None = None,
    ) -> OneFactorTotal | WeightedSample | Sample:
        """What gives a figure where there is no transform. It is kept for the next call."""
        exact = self._joint.one_factor
        if exact is None:
            return self._own_sample(level, seed, threads, executor)
        figure = exact.risk(measure, level, rtol, checks.thread_count(threads))
        if figure.error <= max(one_factor.ACCURACY, rtol) * abs(figure):
            return exact
        sample = self._own_sample(level, seed, threads, executor)
        return exact if figure.error < sample._risk(measure, level, rtol).error else sample

    def _own_sample(
        self, level: float, seed: int, threads: int | None, executor: Executor | None
    ) -> WeightedSample | Sample:
        """The same for every figure at this level; only the last one is kept."""
        last, sample = self.__dict__.get("_last_sample", (None, None))
        if last != (level, seed):
            if self._joint.copula is not None:
                sample = self.simulate_tail(level, seed=seed, threads=threads, executor=executor)
            else:
                share = _kept_share(level)
                years = min(
                    max(round(_TAIL_YEARS / min(_core.tail_probability(level), level)), 10**6),
                    _MOST_COST / self._simulator().cost(),
                    _MOST_KEPT / share / len(self.cells),
                )
                years = max(int(float(f"{years:.2g}")), 1000)
                kept = min(max(share, 100 / years), 1)
                sample = self.simulate(years, seed, threads, executor, kept)
            self.__dict__["_last_sample"] = (level, seed), sample
        assert isinstance(sample, WeightedSample | Sample)
        return sample

    def _evaluate(self, function: str, x: ArrayLike, rtol: float = 1e-6) -> tuple[Any, Any]:
        if self._is_comonotonic and self._transform() is None and function not in ("pdf", "mass"):
            return comonotonic.evaluate(self._joint.laws, function, checks.numbers("x", x))
        if function in ("cdf", "sf") and (exact := self._joint.one_factor):
            tails, errors = exact.survival(checks.numbers("x", x))
            return (tails if function == "sf" else np.asarray(1 - tails)), errors
        return super()._evaluate(function, x, rtol)

    def _quantiles(self, name: str, tails: checks.Floats) -> FloatOrArray:
        if self._is_comonotonic:
            found = comonotonic.quantiles(self._joint.laws, tails, name == "isf")
        elif exact := self._joint.one_factor:
            found = exact.quantiles(
                np.asarray(tails if name == "isf" else 1 - tails), _DEFAULT_RTOL
            )
        else:
            return super()._quantiles(name, tails)
        return self._checked(name, tails, *found, 0)

    def _checked(self, name: str, at: ArrayLike, values: Any, errors: Any, floor: float) -> Any:
        if self._joint.one_factor is None:
            return super()._checked(name, at, values, errors, floor)
        # A probability moves several times as fast as an amount.
        allowed = one_factor.ACCURACY * (10 if name in ("cdf", "sf") else 1) * np.abs(values)
        super()._checked(name, at, values, np.where(errors > allowed + floor, errors, 0), floor)
        return unwrap(values)

    def support(self) -> tuple[float, float]:
        """Bounds on the total."""
        lower, upper = zip(*(law.support() for law in self._joint.laws), strict=True)
        return sum(lower), sum(upper)

    def mean(self) -> float:
        """The sum of the cells' means, whatever the dependence."""
        return sum(law.mean() for law in self._joint.laws)

    @cached_property
    def _lacks_variance(self) -> bool:
        return any(law._lacks_variance for law in self._joint.laws)

    def var(self) -> float:
        """The variance: the sum of the ``covariance`` matrix, or ``inf``."""
        if self._lacks_variance:
            return math.inf
        total = self._transform()
        return total.variance() if total else max(float(self._covariance.sum()), 0.0)

    @cached_property
    def _covariance(self) -> checks.Floats:
        for name, law in self.cells.items():
            if law.var() == math.inf:
                raise ValueError(
                    f"cell {name!r} has an infinite variance, so its covariances do not exist"
                )
        return self._joint.covariance()

    def covariance(self) -> checks.Floats:
        """The covariance matrix of the cells' yearly losses, in the order of the cells.

        Under ``Comonotonic`` and ``LossCopula``, and a ``FrequencyCopula`` of more than four cells,
        it comes from a quadrature whose correlations are good to about 0.01.

        >>> cell = op.Compound(op.Poisson(10), op.Exponential(1))
        >>> op.Portfolio({"a": cell, "b": cell}, op.CommonShocks({("a", "b"): 4})).covariance()
        array([[20.,  4.],
               [ 4., 20.]])
        """
        return self._covariance.copy()

    def correlation(self) -> checks.Floats:
        """The correlation matrix of the cells' yearly losses; 0 for a cell that never varies."""
        spread = np.sqrt(np.diag(self._covariance))
        spread[spread == 0] = 1
        matrix: checks.Floats = np.clip(self._covariance / np.outer(spread, spread), -1, 1)
        np.fill_diagonal(matrix, 1)
        return matrix


def solved(
    portfolio: Portfolio,
    level: float,
    seed: int = 0,
    threads: int | None = None,
    executor: Executor | None = None,
) -> Distribution:
    """What to ask for the figures and shares at a level: the portfolio, or else a sample of it."""
    if not portfolio._needs_simulation:
        return portfolio
    source = portfolio._source("value_at_risk", level, _DEFAULT_RTOL, seed, threads, executor)
    return portfolio if isinstance(source, OneFactorTotal) else source


def _kept_share(level: float) -> float:
    return min(10 * _core.tail_probability(level), 1.0)
