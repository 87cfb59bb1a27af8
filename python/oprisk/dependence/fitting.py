"""Copulas fitted by ranks."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeVar, overload

import numpy as np

from .. import checks
from ..errors import FitWarning, warn
from ..protocols import Name
from .copulas import (
    Archimedean,
    ClaytonCopula,
    Copula,
    FrankCopula,
    GaussianCopula,
    GumbelCopula,
    StudentCopula,
    correlation_of_tau,
)
from .matrices import kendall_matrix, labelled, nearest_correlation

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_FAMILIES = (GaussianCopula, StudentCopula, FrankCopula, ClaytonCopula, GumbelCopula)
_Family = TypeVar("_Family", bound=Copula)
_DF_RANGE = (2.0, 100.0)
_MOST_PAIR_POINTS = 20_000


def copula_family(family: object) -> Any:
    """A family from its class, or from its name in any case, with or without "Copula"."""
    for kind in _FAMILIES:
        name = kind.__name__.lower()
        if family is kind or (
            isinstance(family, str) and name in (key := family.lower(), key + "copula")
        ):
            return kind
    names = ", ".join(kind.__name__ for kind in _FAMILIES)
    raise ValueError(f"family must be one of {names}, got {family!r:.80}")


@overload
def fit_copula(totals: ArrayLike | Mapping[Name, ArrayLike]) -> GaussianCopula: ...
@overload
def fit_copula(totals: ArrayLike | Mapping[Name, ArrayLike], family: type[_Family]) -> _Family: ...
@overload
def fit_copula(totals: ArrayLike | Mapping[Name, ArrayLike], family: str) -> Copula: ...
def fit_copula(
    totals: ArrayLike | Mapping[Name, ArrayLike], family: type[Copula] | str = GaussianCopula
) -> Copula:
    """The copula of a family that matches the ranks of losses summed by period.

    ``totals`` has a row for each period and a column for each cell: an array, a frame, or a dict of
    columns. The parameters match Kendall's tau-b, which allows for ties such as periods with no
    loss; a family with one parameter matches its mean over all pairs. A Student copula's ``df``
    maximises the pairs' likelihood, between 2 and 100. The result is always a valid copula, and a
    ``FitWarning`` says what had to be changed to make it so. A Gaussian or Student copula takes
    the names of the columns as its labels.

    >>> totals = op.GumbelCopula(2, dimension=3).rvs(2000, seed=1)
    >>> print(f"{op.fit_copula(totals, op.GumbelCopula).theta:.0f}")
    2
    """
    from scipy.stats import rankdata

    kind: type[Copula] = copula_family(family)
    table, names = _table(totals)
    periods, cells = table.shape
    varies = (table != table[0]).any(axis=0)
    if not varies.all():
        flat = ", ".join(repr(name) for name, moves in zip(names, varies, strict=True) if not moves)
        warn(f"the totals of {flat} never change, so they say nothing of dependence", FitWarning)
    ranks = rankdata(table, axis=0)
    tau = kendall_matrix(ranks)
    pairs = np.argwhere(np.triu(np.outer(varies, varies), 1))
    if issubclass(kind, Archimedean):
        mean = float(tau[tuple(pairs.T)].mean()) if len(pairs) else 0.0
        if mean < kind._least_tau(cells):
            warn(
                f"the mean Kendall's tau is {mean:.3g}, but a {kind.__name__} in {cells} "
                "dimensions cannot be negative, so the fit is independence; try a GaussianCopula",
                FitWarning,
            )
        return kind.from_kendall_tau(max(mean, kind._least_tau(cells)), cells)
    correlation = pairwise = correlation_of_tau(tau)
    if np.linalg.eigvalsh(pairwise)[0] < 1e-8:
        correlation = nearest_correlation(pairwise)
        warn(
            f"the rank correlations of {cells} cells over {periods} periods do not form a "
            "correlation matrix; the nearest one is used, which moves an entry by up to "
            f"{np.abs(correlation - pairwise).max():.2g}. Use shorter periods or fewer cells",
            FitWarning,
        )
    if isinstance(totals, Mapping) or hasattr(totals, "columns"):
        correlation = labelled(correlation, names)
    if kind is GaussianCopula:
        return GaussianCopula(correlation)
    return StudentCopula(correlation, _degrees(ranks / (periods + 1), correlation, pairs))


def _table(totals: Any) -> tuple[checks.Floats, list[Any]]:
    if isinstance(totals, Mapping):
        columns = [checks.vector(f"the totals of {name!r}", totals[name]) for name in totals]
        if len({column.size for column in columns}) > 1:
            raise ValueError("every cell needs a total for each period; fill the gaps with 0")
        table, names = np.array(columns).T, list(totals)
    else:
        table, names = checks.numbers("totals", totals), list(getattr(totals, "columns", ()))
    if table.ndim != 2 or table.shape[0] < 3 or table.shape[1] < 2:
        raise ValueError(
            "totals needs a row for each of at least 3 periods and a column for each of at least "
            f"2 cells, got shape {table.shape}"
        )
    return table, names or [f"column {k}" for k in range(table.shape[1])]


def _degrees(u: checks.Floats, correlation: checks.Floats, pairs: Any) -> float:
    """The df of greatest pairwise likelihood, which needs no inverse of a near-singular matrix."""
    from scipy.optimize import minimize_scalar

    if not len(pairs):
        return _DF_RANGE[1]
    chosen = pairs[:: math.ceil(len(pairs) / min(max(_MOST_PAIR_POINTS // len(u), 10), 200))]

    def misfit(log_df: float) -> float:
        copulas = (StudentCopula(correlation[i, j], math.exp(log_df)) for i, j in chosen)
        return -sum(c.logpdf(u[:, pair]).sum() for c, pair in zip(copulas, chosen, strict=True))

    best = minimize_scalar(misfit, bounds=np.log(_DF_RANGE), options={"xatol": 1e-3})
    df = math.exp(best.x)
    return next((end for end in _DF_RANGE if abs(df / end - 1) < 5e-3), df)
