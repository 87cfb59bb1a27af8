"""The correlations between cells: read from a labelled table, or estimated from yearly totals."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .. import checks
from ..dependence.copulas import correlation_of_tau
from ..dependence.matrices import (
    LEAST_EIGENVALUE,
    kendall_matrix,
    labelled,
    nearest_correlation,
    not_semi_definite,
    places_of,
)
from ..errors import error_context
from ..text.notice import Notice, assumption, warning
from ..text.words import counted, listing
from .tables.sources import Source
from .tables.square import read_square

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_FEWEST_YEARS = 3
# The prior standard deviations of the pairs' common Kendall's tau about 0, and at least of each
# pair's about that. Both are judgements: they stand for correlations of about 0.45 and 0.15.
_COMMON_SPREAD, _PAIR_SPREAD = 0.3, 0.1


class Correlations(NamedTuple):
    """A valid matrix in the order of the cells. A copula built from it takes their names."""

    matrix: checks.Floats
    notices: tuple[Notice, ...]
    source: str | None = None
    sha256: str | None = None


def read_correlations(source: Source, cells: Sequence[str], **reading: Any) -> Correlations:
    """The matrix in a CSV file, a workbook or a frame, aligned with the cells by name.

    ``reading`` takes the options of ``read_square``.
    """
    table = read_square(source, **reading)
    notices = list(table.notices)
    with error_context(table.source):
        matrix = table.matrix
        places = places_of(cells, table.labels)
        if places is None and len(matrix) != len(cells):
            raise ValueError(
                f"it has {counted(len(matrix), 'row')} and no label that names a cell; give one "
                f"row and one column to each of {listing(cells)}"
            )
        if np.linalg.eigvalsh(matrix)[0] < LEAST_EIGENVALUE:
            raise ValueError(not_semi_definite(matrix, table.labels or tuple(cells)))
    if places is None:
        notices.append(
            warning(
                "correlations_by_position",
                f"No label in {table.source} names a cell, so its rows were taken to be "
                f"{listing(cells, most=8)}, in that order.",
            )
        )
    else:
        matrix = matrix[np.ix_(places, places)]
    return Correlations(labelled(matrix, cells), tuple(notices), table.source, table.sha256)


def estimate_correlations(totals: Mapping[str, ArrayLike]) -> Correlations:
    """The matrix of a Gaussian or Student copula, from each cell's total loss by year.

    Each pair's Kendall's tau is drawn towards the mean of all pairs, and that mean towards 0, by as
    much as their sampling variance asks: over n years that of a tau is 2 (2 n + 5) / (9 n (n - 1)).
    The correlation is sin(π τ / 2). A cell whose totals never change, or that has none, gets the
    common figure.
    """
    columns = {name: checks.numbers(f"the totals of {name!r}", totals[name]) for name in totals}
    informative = [name for name, column in columns.items() if np.unique(column).size > 1]
    years = max((column.size for column in columns.values()), default=0)
    if years < _FEWEST_YEARS or len(informative) < 2:
        raise ValueError(
            f"estimating correlations takes at least {_FEWEST_YEARS} years of losses in at least 2 "
            f"cells, got {counted(years, 'year')} in {counted(len(informative), 'cell')}; state a "
            "number or a table instead"
        )
    if any(columns[name].shape != (years,) for name in informative):
        raise ValueError("every cell needs a total for each year; fill the gaps with 0")
    observed = kendall_matrix(np.array([columns[name] for name in informative]).T)
    pairs = observed[np.triu_indices(len(informative), 1)]
    noise = 2 * (2 * years + 5) / (9 * years * (years - 1))
    between = max(pairs.var() - noise, _PAIR_SPREAD**2)
    own_weight = between / (between + noise)
    common = pairs.mean() / (1 + (noise + between) / pairs.size / _COMMON_SPREAD**2)
    tau = np.full((len(columns), len(columns)), common)
    places = [place for place, name in enumerate(columns) if name in informative]
    tau[np.ix_(places, places)] += own_weight * (observed - common)
    np.fill_diagonal(tau, 1)
    matrix = correlation_of_tau(tau)
    if np.linalg.eigvalsh(matrix)[0] < 1e-8:
        matrix = nearest_correlation(matrix)
    roughness = math.sin(math.pi / 2 * min(1.96 * math.sqrt(noise), 1))
    notices = [
        warning(
            "correlations_estimated",
            f"The correlations were estimated from the ranks of {years} yearly totals. Over so "
            f"many years, independent cells can show a correlation of up to ±{roughness:.2f} "
            f"(95%), so each pair's own figure got a weight of {own_weight:.0%} and the rest went "
            f"to a common correlation of {math.sin(math.pi / 2 * common):.2f}. Ordinary years say "
            "little about the worst ones, and a shared trend looks like dependence.",
        )
    ]
    if silent := [name for name in columns if name not in informative]:
        text = f"The losses of {listing(silent, most=8)} say nothing of dependence, so the common "
        notices.append(assumption("correlations_assumed", text + "correlation was used.", silent))
    return Correlations(labelled(matrix, columns), tuple(notices))
