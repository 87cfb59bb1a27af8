"""Losses and the distributions that were fitted to them, from whatever holds both."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from ... import checks
from ...capital.results import Capital, CellCapital
from ...checks import Floats
from ...data.losses import Losses
from ...inference.data import LossData, above
from ...inference.fit import Fit, checked_fit, final_fit, problem_of
from ...inference.selection import Ranking
from ...laws.convert import as_severity
from ...laws.severity import Severity, Truncated
from ...model.cell import CellModel, is_estimated, origin_of
from ...model.model import Model
from ...protocols import ScipyDistribution

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

Fitted: TypeAlias = Model | Capital | CellModel | CellCapital
WithLosses: TypeAlias = "Fitted | Fit | Ranking | Losses | ArrayLike"
Drawn: TypeAlias = Severity | ScipyDistribution


class Evidence(NamedTuple):
    """Recorded losses, and distributions of a recorded loss by name, the preferred one first."""

    losses: Floats
    distributions: dict[str, Severity]


def cells_of(thing: Any) -> list[CellModel]:
    """Those of a model or its capital, or the one that was given; none for anything else."""
    if isinstance(thing, Capital | CellCapital):
        return cells_of(thing.model)
    if isinstance(thing, Model):
        return list(thing.cells.values())
    return [thing] if isinstance(thing, CellModel) else []


def one_cell(thing: Any) -> CellModel:
    """A cell, or the only one of a model."""
    if not (cells := cells_of(thing)):
        raise ValueError(f"this plot needs a model's cell, got {thing!r:.80}")
    if len(cells) > 1:
        raise ValueError(
            f"this plot is of one cell, and there are {len(cells):,}; pass one, such as "
            f"model.cells[{cells[0].name!r:.60}]"
        )
    return cells[0]


def evidence(thing: Any, distributions: Any = None) -> Evidence:
    """That of a fit, a ranking, a cell or plain losses. Any ``distributions`` replace its own."""
    if cells_of(thing):
        found = _of_cell(one_cell(thing))
    elif isinstance(thing, Ranking):
        fits = [fit for fit in thing if fit.converged] or [thing[0]]
        found = Evidence(fits[0].observations, {_family(fit): fit.observed for fit in fits})
    elif isinstance(thing, Fit):
        fit = checked_fit("the fit", thing, LossData)
        found = Evidence(fit.observations, {_family(fit): fit.observed})
    else:
        amounts = thing.amounts if isinstance(thing, Losses) else thing
        found = Evidence(checks.vector("losses", amounts), {})
    if distributions is None:
        return found
    named = distributions if isinstance(distributions, Mapping) else {None: distributions}
    given = [(name, as_severity("law", distribution)) for name, distribution in named.items()]
    return Evidence(
        found.losses,
        {_name(distribution) if n is None else n: distribution for n, distribution in given},
    )


def losses_of(thing: Any) -> Floats:
    """The amounts alone, of which there must be some."""
    losses = evidence(thing).losses
    if not losses.size:
        raise ValueError("this plot needs losses, and the cell has none")
    return losses


def _family(fit: Fit) -> str:
    return str(final_fit(fit).family.__name__)


def _name(distribution: Severity) -> str:
    return type(distribution.law if isinstance(distribution, Truncated) else distribution).__name__


def _of_cell(cell: CellModel) -> Evidence:
    """A pooled cell shows the pool, since that is what its severity was fitted to."""
    if not is_estimated(cell):
        distribution = above(cell.severity, cell.threshold or -np.inf)
        return Evidence(cell.amounts, {_name(distribution): distribution})
    if (fit := cell.severity_fit) is None:  # a tail curve, above what every year recorded
        origin = origin_of(cell)
        start = origin.evidence.common_threshold if origin.evidence else 0
        name = cell.method.replace("_", " ")
        return Evidence(cell.amounts[cell.amounts >= start], {name: above(origin.severity, start)})
    distributions = {_family(fit): fit.observed}
    for other in cell.candidates[1:]:
        if other.converged and other.distribution is not None:
            distributions[other.family] = problem_of(fit).data.observed(other.distribution)
    return Evidence(fit.observations, distributions)
