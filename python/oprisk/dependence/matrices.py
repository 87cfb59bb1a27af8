"""Correlation matrices: their labels, their repair, and their estimation from ranks."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from .. import checks
from ..text.names import name_key, name_text, nearest_names
from ..text.words import listing, quote

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

Labels: TypeAlias = tuple[Hashable, ...]

# The largest matrices whose nearest valid one is printed in a message, and is computed for one.
_MOST_PRINTED, _MOST_REPAIRED = 12, 100
#: How far below zero rounding can take an eigenvalue.
LEAST_EIGENVALUE = -1e-9


class _Labelled(np.ndarray[Any, np.dtype[np.float64]]):
    """A matrix with its labels. Its slices and copies have none, since they may be reordered."""

    labels: Labels | None = None

    def __repr__(self) -> str:
        return repr(np.asarray(self))


def labelled(matrix: checks.Floats, labels: Iterable[Hashable] | None) -> checks.Floats:
    """The matrix as an array that ``split_labels`` finds these labels on."""
    if (names := _axis(labels)) is None:
        return matrix
    marked = matrix.view(_Labelled)
    marked.labels = names
    return marked


def as_labels(labels: Any) -> Labels:
    """Names in the form that a model file gives back: text, whole numbers and tuples of them."""
    if isinstance(labels, str) or not isinstance(labels, Iterable):
        raise ValueError(f"labels must be a list of the cells' names, got {labels!r:.80}")
    return tuple(map(_as_label, labels))


def _as_label(label: Any) -> Hashable:
    if isinstance(label, list | tuple):
        return as_labels(label)
    is_whole = isinstance(label, int | np.integer) and not isinstance(label, bool)
    return int(label) if is_whole else str(label)


def _axis(labels: Any) -> Labels | None:
    """The labels of a frame's rows or columns, unless they only number them from 0."""
    names = None if labels is None or callable(labels) else as_labels(labels)
    return None if names is None or names == tuple(range(len(names))) else names


def split_labels(name: str, table: Any) -> tuple[checks.Floats, Labels | None]:
    """A table's numbers, with its columns in the order of its rows, and any labels."""
    matrix = checks.numbers(name, table)
    if isinstance(table, _Labelled):
        return matrix, table.labels
    if matrix.ndim != 2 or len(matrix) != matrix.shape[1] or not hasattr(table, "columns"):
        return matrix, None
    rows = _axis(getattr(table, "index", None))
    columns = _axis(getattr(table, "column_names", None) or table.columns)
    if rows is None or columns is None:  # rows 2, 0, 1 over columns 0, 1, 2 are labels too
        numbers = tuple(range(len(matrix)))
        if not hasattr(table, "index") or set(rows or columns or ()) != set(numbers):
            return matrix, rows or columns
        rows, columns = rows or numbers, columns or numbers
    places = None if rows == columns else places_of(rows, columns, ("row", "column"))
    return (matrix if places is None else matrix[:, places]), rows


def places_of(
    names: Sequence[Hashable],
    labels: Sequence[Hashable],
    kinds: tuple[str, str] = ("cell", "label"),
) -> list[int] | None:
    """Where each name stands among a table's labels, whatever its case and spaces.

    It is ``None`` if no name is there at all. Anything between that and a full match is refused.
    """
    exact = {label: place for place, label in enumerate(labels)}
    by_key = {name_key(label): place for place, label in enumerate(labels)}
    found = [exact.get(name, by_key.get(name_key(name))) for name in names]
    places = [place for place in found if place is not None]
    if not places:
        return None
    if len(set(places)) == len(names) == len(labels):
        return places
    missing = [name for name, place in zip(names, found, strict=True) if place is None]
    spare = [labels[place] for place in sorted(set(range(len(labels))) - set(places))]
    keys = [name_key(name) for name in names]
    twice = [label for label in spare if name_key(label) in keys]
    twice += [labels[place] for place, count in Counter(places).items() if count > 1]
    faults = [f"{listing(dict.fromkeys(map(name_text, twice)))} stands twice"] * bool(twice)
    if spare := [label for label in spare if label not in twice]:
        faults.append(
            f"no {kinds[0]} matches the {kinds[1]} {listing(map(name_text, spare), 'or')}"
        )
    if missing:
        faults.append(
            f"no {kinds[1]} matches the {kinds[0]} {listing(map(name_text, missing), 'or')}"
        )
    fix = "give each cell one row and one column, under its own name"
    if spare and missing and (hint := nearest_names(spare[0], missing)).endswith("?"):
        fix = f"for {quote(name_text(spare[0]))}, {hint}"
    raise ValueError(f"in the correlation matrix, {', and '.join(faults)}; {fix}")


def nearest_correlation(matrix: ArrayLike) -> checks.Floats:
    """The correlation matrix closest to a square one, in the sum of squared differences.

    It is found by alternating projections (Higham 2002), and is kept just clear of singular. The
    result of a labelled table keeps its labels, for a copula that is built from it.

    >>> op.nearest_correlation([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]).round(3)[0]
    array([ 1. ,  0.5, -0.5])
    """
    given, labels = split_labels("matrix", matrix)
    if given.ndim != 2 or not 0 < len(given) == given.shape[1] or np.isinf(given).any():
        raise ValueError(f"matrix must be square and finite, got shape {given.shape}")
    shifted = (given + given.T) / 2
    np.fill_diagonal(shifted, 1)
    for _ in range(1000):
        values, vectors = np.linalg.eigh(shifted)
        definite = (vectors * np.maximum(values, 1e-8)) @ vectors.T
        excess = np.diag(definite) - 1
        if np.abs(excess).max() < 1e-9:
            break
        shifted -= np.diag(excess)
    scale = np.sqrt(np.diag(definite))
    result: checks.Floats = (definite + definite.T) / 2 / np.outer(scale, scale)
    np.fill_diagonal(result, 1)
    return labelled(result, labels)


def not_semi_definite(matrix: checks.Floats, labels: Labels | None) -> str:
    """The message for a symmetric matrix that is no correlation matrix, with valid ones to use."""
    text = (
        "the correlation matrix is not positive semi-definite: no variables can have all these "
        "correlations at once. "
    )
    if len(matrix) > _MOST_REPAIRED:
        return text + "nearest_correlation(matrix) gives the closest that they can"
    nearest = nearest_correlation(matrix)
    names = labels or tuple(range(len(matrix)))
    i, j = np.unravel_index(np.abs(nearest - matrix).argmax(), matrix.shape)
    factor = math.floor(1000 / (1 - np.linalg.eigvalsh(matrix)[0])) / 1000
    text += (
        f"Multiply those off the diagonal by {factor:g}, or use the nearest valid matrix, "
        f"nearest_correlation(matrix). Its largest change is from {matrix[i, j]:.3g} to "
        f"{nearest[i, j]:.3f}, between {listing([names[i], names[j]])}"
    )
    if len(matrix) > _MOST_PRINTED:
        return text
    return f"{text}. In full it is {_rounded(nearest).tolist()}"


def _rounded(matrix: checks.Floats) -> checks.Floats:
    """To three decimals, and drawn towards zero until that leaves it valid."""
    for step in range(2 * _MOST_PRINTED):  # rounding moves an eigenvalue by under 0.0005 a row
        rounded: checks.Floats = np.round(matrix * (1 - step / 2000), 3) + 0.0
        np.fill_diagonal(rounded, 1)
        if np.linalg.eigvalsh(rounded)[0] > LEAST_EIGENVALUE / 1000:
            break
    return rounded


def kendall_matrix(ranks: checks.Floats) -> checks.Floats:
    """Tau-b of all pairs. Perfect agreement counts half a discordant pair, to stay below 1."""
    periods, cells = ranks.shape
    tau = np.zeros((cells, cells))
    if periods <= 1000:  # all pairs of cells at once beats sorting each
        for lag in range(1, periods):
            signs = np.sign(ranks[lag:] - ranks[:-lag])
            tau += signs.T @ signs
        untied = np.sqrt(np.maximum(np.diag(tau), 1))
        tau /= np.outer(untied, untied)
    else:
        from scipy.stats import kendalltau

        for i, j in zip(*np.triu_indices(cells, 1), strict=True):
            tau[i, j] = tau[j, i] = np.nan_to_num(kendalltau(ranks[:, i], ranks[:, j])[0])
    most = 1 - 1 / math.comb(periods, 2)
    tau = np.clip(tau, -most, most)
    np.fill_diagonal(tau, 1)
    return tau
