"""The bank's total: cells, and a statement of how they depend on each other."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from .. import _core, checks
from ..caching import cached_property
from ..dependence.statements import Comonotonic, Dependence, FrozenDict, Independent, as_mapping
from ..errors import AccuracyWarning, warn
from ..estimate import Estimate
from ..frozen import savable
from ..laws.base import FloatOrArray
from ..laws.convert import as_severity
from ..protocols import Name, ScipyDistribution
from . import comonotonic
from .annual_cover import AnnuallyInsured
from .cells import Cell, SumOfCells
from .compound import Compound
from .joint import JOINTS, Joint
from .sample import Sample
from .simulation import Simulated
from .total import TotalLaw

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

CellLike: TypeAlias = Cell | ScipyDistribution

_MOST_CELLS = _core.most_dimensions
# A simulation that nobody sized aims at this many years beyond the level. It stays within about
# this many losses' worth of work, and keeps at most this many values.
_TAIL_YEARS, _MOST_COST, _MOST_KEPT = 1000, 4e9, 2e7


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
class Portfolio(Simulated, SumOfCells):
    """The sum of up to 10,000 named cells, under a stated dependence.

    A cell is a ``Compound``, a severity that stands for a whole year's loss, a portfolio of
    ``Independent`` parts, or a cell under an annual policy. A dependence between numbers of losses
    acts on the first part of a cell, and leaves its other parts independent.

    The total is exact under ``Comonotonic``. Unless a cell is under an annual policy, it is also
    exact under ``Independent``, ``CommonShocks``, ``GammaFactors`` and a ``FrequencyCopula`` of a
    few small counts. Otherwise ``simulate`` it; a risk measure of the portfolio itself then runs a
    seeded simulation, and warns of its error.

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
        joint = JOINTS[type(dependence)](laws, dependence)
        self.__dict__.update(cells=laws, dependence=dependence, _joint=joint)

    @property
    def _is_comonotonic(self) -> bool:
        return isinstance(self.dependence, Comonotonic)

    @property
    def _independent_cells(self) -> Sequence[Cell]:
        return self._joint.laws if isinstance(self.dependence, Independent) else ()

    @property
    def _needs_simulation(self) -> bool:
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

    def _risk(self, measure: str, level: float, rtol: float) -> Estimate:
        if self._transform() is not None:
            return super()._risk(measure, level, rtol)
        if self._is_comonotonic:
            return comonotonic.risk(self._joint.laws, measure, level, rtol)
        if measure != "value_at_risk" and self.mean() == math.inf:
            return Estimate(math.inf, 0.0, "exact")
        sample = self._own_sample(level)
        figure = sample._risk(measure, level, rtol)
        if figure.error > rtol * abs(figure):
            warn(
                f"{measure} is {figure} ± {figure.error:.2g}, from {sample.years:,} simulated "
                f"years, since {self._joint.obstacle}. To choose the years and the seed, pass "
                f"portfolio.simulate({10 * sample.years:_}, seed=1, tail={_kept_share(level):g})",
                AccuracyWarning,
            )
        return figure

    def _own_sample(self, level: float) -> Sample:
        """The same for every figure at this level; only the last one is kept."""
        last, sample = self.__dict__.get("_last_sample", (None, None))
        if last != level:
            share = _kept_share(level)
            years = min(
                max(round(_TAIL_YEARS / min(_core.tail_probability(level), level)), 10**6),
                _MOST_COST / self._simulator().cost(),
                _MOST_KEPT / share / len(self.cells),
            )
            years = max(int(float(f"{years:.2g}")), 1000)
            sample = self.simulate(years, seed=0, tail=min(max(share, 100 / years), 1))
            self.__dict__["_last_sample"] = level, sample
        assert isinstance(sample, Sample)
        return sample

    def _evaluate(self, function: str, x: ArrayLike, rtol: float = 1e-6) -> tuple[Any, Any]:
        if self._is_comonotonic and self._transform() is None and function not in ("pdf", "mass"):
            return comonotonic.evaluate(self._joint.laws, function, checks.numbers("x", x))
        return super()._evaluate(function, x, rtol)

    def _quantiles(self, name: str, tails: checks.Floats) -> FloatOrArray:
        if not self._is_comonotonic:
            return super()._quantiles(name, tails)
        found = comonotonic.quantiles(self._joint.laws, tails, name == "isf")
        return self._checked(name, tails, *found, 0)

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


def _kept_share(level: float) -> float:
    return min(10 * _core.tail_probability(level), 1.0)
