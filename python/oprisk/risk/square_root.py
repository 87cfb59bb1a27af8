"""Aggregation by a correlation matrix, as in Roncalli's Handbook of Financial Risk Management."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import checks
from ..aggregate.compound import Compound
from ..aggregate.portfolio import CellLike, as_cell_law
from ..dependence.copulas import GaussianCopula
from ..estimate import Estimate
from ..laws.convert import as_severity
from ..laws.counts import Poisson
from ..protocols import Name
from .shares import Allocation

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


def square_root_formula(
    value_at_risk: Mapping[Name, float] | ArrayLike,
    expected_loss: Mapping[Name, float] | ArrayLike,
    correlation: ArrayLike,
    *,
    method: str = "euler",
) -> Allocation:
    """The normal approximation Σ EL + √(ULᵀ R UL), with UL = VaR - EL, as ``.total`` and by cell.

    The cells' figures are two lists, or two dicts by name; ``correlation`` is a matrix in the same
    order, a table labelled with their names, or one number for all pairs. The "euler" share is
    EL_k + UL_k (R UL)_k / √(ULᵀ R UL), and the "proportional" one follows the stand-alone VaR. The
    formula is exact for normal losses only, and its error for others is unknown: ``.error`` covers
    that of the figures passed in.

    >>> result = op.square_root_formula({"a": 40, "b": 50}, {"a": 10, "b": 10}, 0)
    >>> float(result.total), float(result["a"])
    (70.0, 28.0)
    """
    checks.choice("method", method, ("euler", "proportional"))
    by_name: list[dict[Any, Any]] = [
        dict(given)
        if isinstance(given, Mapping)
        else dict(enumerate(np.array(given, object, ndmin=1)))
        for given in (value_at_risk, expected_loss)
    ]
    names = list(by_name[0])
    if by_name[0].keys() != by_name[1].keys():
        raise ValueError(
            f"value_at_risk is of the cells {names!r:.100}, but expected_loss is of "
            f"{list(by_name[1])!r:.100}"
        )
    var = checks.vector("value_at_risk", [by_name[0][name] for name in names])
    mean = checks.vector("expected_loss", [by_name[1][name] for name in names])
    labels, others = _labels(value_at_risk), _labels(expected_loss)
    if not isinstance(expected_loss, Mapping) and len(set(labels) & set(others)) == len(names):
        mean = mean[[others.index(label) for label in labels]]
    unexpected = var - mean
    if (unexpected < 0).any():
        k = unexpected.argmin()
        raise ValueError(
            f"cell {names[k]!r} has a VaR of {var[k]:g}, below its expected loss of {mean[k]:g}; "
            "the formula would add that gap as if it were a risk, so use a Portfolio"
        )
    matrix = np.ones((1, 1))
    if names[1:]:
        copula = GaussianCopula(correlation, dimension=len(names))
        matrix = copula._for_cells(_labels(value_at_risk)).correlation
    pull = matrix @ unexpected
    root = math.sqrt(max(float(unexpected @ pull), 0))
    total = float(mean.sum() + root)
    if method == "euler":
        shares = mean + unexpected * pull / (root or 1)
    else:
        shares = var * total / (var.sum() or 1)
    error = sum(getattr(figure, "error", 0) for figure in by_name[0].values()) + 1e-12 * abs(total)
    estimates = (Estimate(share, error, "square_root") for share in shares)
    return Allocation(zip(names, estimates, strict=True), Estimate(total, error, "square_root"))


def _labels(figures: Any) -> list[Hashable]:
    """The keys of a dict, or the labels of a pandas series; a list has none."""
    keys = list(figures.keys()) if hasattr(figures, "keys") else []
    return keys if isinstance(figures, Mapping) or keys != list(range(len(keys))) else []


def correlation_bound(first: CellLike, second: CellLike) -> float:
    """The most that dependent frequencies can correlate two cells whose losses are independent.

    Each is a cell, or a severity with any Poisson frequency. The bound is the product of the two
    E X sd(N) / sd(S), which for a Poisson frequency is E X / √(E X²).

    >>> print(f"{op.correlation_bound(op.LogNormal(0, 2), op.LogNormal(0, 2)):.4f}")
    0.0183
    """
    bound = 1.0
    for name, thing in ("first", first), ("second", second):
        law = as_cell_law(name, thing)
        cell = law if isinstance(law, Compound) else Compound(Poisson(1), as_severity(name, law))
        if not 0 < cell.var() < math.inf:
            size = "no" if cell.var() == 0 else "an infinite"
            raise ValueError(f"{law!r:.100} has {size} variance, so it has no correlation")
        bound *= cell.severity.mean() * cell.frequency.std() / cell.std()
    return bound
