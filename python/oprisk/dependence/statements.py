"""The dependence structures between the cells of a portfolio."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NoReturn, Self, TypeVar

import numpy as np

from .. import checks
from ..frozen import Frozen, savable
from ..protocols import Name
from .copulas import Copula, as_copula

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_Cells = TypeVar("_Cells", bound=tuple[Hashable, ...])
_Factor = TypeVar("_Factor", bound=Hashable)

#: How far a sum of rates or loadings may pass its limit through rounding alone.
ROUNDING = 1e-12


class FrozenDict(dict[Any, Any]):
    """A dict that cannot be changed."""

    def _refuse(self, *arguments: object, **options: object) -> NoReturn:
        raise TypeError("this dict is part of an immutable object; change a copy, made by dict()")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)


def as_mapping(name: str, thing: Any, example: str) -> Mapping[Any, Any]:
    if not isinstance(thing, Mapping):
        raise ValueError(f"{name} must be a dict such as {example}, got {thing!r:.80}")
    return thing


def _non_negative(name: str, value: Any) -> float:
    result = checks.number(name, value)
    if not 0 <= result < math.inf:
        raise ValueError(f"{name} must be finite and >= 0, got {value!r}")
    return result


def _by_factor(values: Any) -> Any:
    """A list as a dict by position."""
    listed = isinstance(values, list | tuple) or (isinstance(values, np.ndarray) and values.ndim)
    return dict(enumerate(values)) if listed else values


class Dependence(Frozen):
    """How the cells of a ``Portfolio`` depend on each other.

    >>> isinstance(op.Independent(), op.Dependence)
    True
    """

    def _for_cells(self, names: Sequence[Hashable]) -> Self:
        """The same dependence, with any labelled matrix in the order of these cells."""
        return self


@savable
class Comonotonic(Dependence):
    """All cells have their bad years together, so VaR and expected shortfall add up.

    This is the regulator's sum. It is the worst case for expected shortfall, but not for VaR.

    >>> bank = op.Portfolio({"a": op.Pareto(1, 1), "b": op.Pareto(1, 2)}, op.Comonotonic())
    >>> round(op.value_at_risk(bank, 0.999))
    3000
    """


@savable
class Independent(Dependence):
    """The cells are independent.

    >>> bank = op.Portfolio({"a": op.Exponential(1), "b": op.Exponential(1)}, op.Independent())
    >>> print(f"{op.value_at_risk(bank, 0.999):.4f}")
    9.2334
    """


class ByCopula(Dependence):
    _fields = ("copula",)
    copula: Copula

    def __init__(self, copula: Copula):
        self.__dict__["copula"] = as_copula(f"{type(self).__name__}: copula", copula)

    def _for_cells(self, names: Sequence[Hashable]) -> Self:
        return type(self)(self.copula._for_cells(names))


@savable
class LossCopula(ByCopula):
    """A copula joins the cells' yearly losses, by its labels or else in the order of the cells.

    >>> cell = op.Compound(op.Poisson(10), op.LogNormal(0, 1))
    >>> bank = op.Portfolio({"a": cell, "b": cell}, op.LossCopula(op.StudentCopula(0.5, df=4)))
    >>> bank.simulate(1000, seed=1).cells["a"].shape
    (1000,)
    """


@savable
class FrequencyCopula(ByCopula):
    """A copula joins the cells' frequencies, by label or else in order. Severities are independent.

    >>> cell = op.Compound(op.Poisson(5), op.Gamma(2, 10))
    >>> bank = op.Portfolio({"a": cell, "b": cell}, op.FrequencyCopula(op.FrankCopula(10)))
    >>> print(f"{bank.correlation()[0, 1]:.4f}")
    0.5355
    """


@savable
class CommonShocks(Dependence):
    """Poisson events that bring a loss to each of several cells at once.

    ``rates`` maps a tuple of cell names to its events a year. They count within each cell's own
    rate, so the cells keep their distributions. The losses of one event are independent, unless
    ``copula`` joins them: one copula for every shock, or a dict with the keys of some of the
    shocks.

    >>> cell = op.Compound(op.Poisson(10), op.Exponential(1))
    >>> bank = op.Portfolio({"a": cell, "b": cell}, op.CommonShocks({("a", "b"): 4}))
    >>> print(f"{bank.correlation()[0, 1]:.2f}")
    0.20
    """

    _fields = ("rates", "copula")
    rates: Mapping[tuple[Hashable, ...], float]
    copula: Copula | Mapping[tuple[Hashable, ...], Copula] | None

    def __init__(
        self,
        rates: Mapping[_Cells, float],
        *,
        copula: Copula | Mapping[_Cells, Copula] | None = None,
    ):
        checked = {}
        for hit, rate in as_mapping("CommonShocks: rates", rates, "{('a', 'b'): 0.5}").items():
            if not isinstance(hit, tuple) or len(hit) < 2 or len(set(hit)) < len(hit):
                raise ValueError(
                    f"CommonShocks: a shock is a tuple of two or more different cells, got {hit!r}"
                )
            checked[hit] = _non_negative(f"CommonShocks: the rate of {hit!r}", rate)
        if isinstance(copula, Mapping):
            copula = FrozenDict(copula)
            for hit in copula.keys() - checked.keys():
                raise ValueError(f"CommonShocks: {hit!r} has a copula but no rate")
        self.__dict__.update(rates=FrozenDict(checked), copula=copula)
        for hit in checked:
            link = self._link(hit)
            if link is not None and link.dimension != len(hit):
                raise ValueError(
                    f"CommonShocks: the copula has dimension {link.dimension}, but the shock "
                    f"{hit!r} hits {len(hit)} cells; give a dict with a copula for each shock"
                )

    def _link(self, hit: tuple[Any, ...]) -> Copula | None:
        link = self.copula.get(hit) if isinstance(self.copula, Mapping) else self.copula
        return None if link is None else as_copula("CommonShocks: copula", link)._for_cells(hit)


@savable
class GammaFactors(Dependence):
    """CreditRisk⁺: independent gamma factors of mean 1 scale the cells' Poisson rates.

    Cell i has the rate λ_i (1 - Σ w_ik + Σ w_ik G_k). ``variances`` maps a factor to the variance
    of its G, and ``loadings`` maps a cell to its w by factor; lists stand for factors 0, 1, ... The
    factors make each frequency overdispersed, so a cell's distribution in the portfolio is wider
    than on its own.

    >>> cell = op.Compound(op.Poisson(10), op.Exponential(1))
    >>> factors = op.GammaFactors({"economy": 0.2}, {"a": {"economy": 1}, "b": {"economy": 1}})
    >>> print(f"{op.Portfolio({'a': cell, 'b': cell}, factors).correlation()[0, 1]:.2f}")
    0.50
    """

    _fields = ("variances", "loadings")
    variances: Mapping[Hashable, float]
    loadings: Mapping[Hashable, Mapping[Hashable, float]]

    def __init__(
        self,
        variances: Mapping[_Factor, float] | ArrayLike,
        loadings: Mapping[Name, Mapping[_Factor, float] | ArrayLike],
    ):
        given = as_mapping("GammaFactors: variances", _by_factor(variances), "{'economy': 0.5}")
        self.__dict__["variances"] = FrozenDict(
            (factor, _non_negative(f"GammaFactors: the variance of {factor!r}", variance))
            for factor, variance in given.items()
        )
        given = as_mapping("GammaFactors: loadings", loadings, "{'cell': {'economy': 0.8}}")
        self.__dict__["loadings"] = FrozenDict(
            (cell, self._checked(cell, row)) for cell, row in given.items()
        )

    def _checked(self, cell: Any, row: Any) -> FrozenDict:
        label = f"GammaFactors: the loadings of cell {cell!r}"
        checked = {}
        for factor, loading in as_mapping(label, _by_factor(row), "{'economy': 0.8}").items():
            if factor not in self.variances:
                raise ValueError(
                    f"{label} name the unknown factor {factor!r}; the factors with a variance "
                    f"are {list(self.variances)!r:.200}"
                )
            checked[factor] = _non_negative(label, loading)
        if checked:
            checked = dict(
                zip(checked, checks.weights(label, list(checked.values())).tolist(), strict=True)
            )
        total = math.fsum(checked.values())
        if total > 1 + ROUNDING:
            raise ValueError(
                f"{label} add up to {total:.12g}, which is above 1; they are shares of its rate"
            )
        return FrozenDict(checked)
