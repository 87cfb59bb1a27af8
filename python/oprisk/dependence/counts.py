"""Frequencies joined by a copula."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from .. import _core, checks
from ..frozen import Frozen, savable
from ..laws.base import FloatOrArray
from ..laws.convert import as_count
from ..laws.count import Count
from ..protocols import ScipyDistribution
from .copulas import Archimedean, Copula, FrankCopula, as_copula, at_points, draw_points
from .fitting import copula_family

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray


def _count_laws(counts: Iterable[Count | ScipyDistribution]) -> tuple[Count, ...]:
    if not isinstance(counts, Iterable):
        raise ValueError(f"counts must be a list of frequency distributions, got {counts!r:.80}")
    return tuple(as_count("each of counts", law) for law in counts)


@savable
class DependentCounts(Frozen):
    """Frequency distributions joined by a copula: N_k is the U_k quantile of the k-th one.

    >>> pair = op.DependentCounts([op.Poisson(5), op.Poisson(5)], op.FrankCopula(-10))
    >>> print(f"{pair.correlation():.4f} {pair.pmf([5, 5]):.4f}", pair.rvs(100, seed=1).shape)
    -0.7927 0.0658 (100, 2)
    """

    _fields = ("counts", "copula")
    _core: _core.DependentCounts
    counts: tuple[Count, ...]
    copula: Copula

    def __init__(self, counts: Iterable[Count | ScipyDistribution], copula: Copula):
        laws, copula = _count_laws(counts), as_copula("copula", copula)
        core = _core.DependentCounts([law._counts for law in laws], copula._core)
        self.__dict__.update(counts=laws, copula=copula, _core=core)

    @classmethod
    def from_correlation(
        cls,
        counts: Iterable[Count | ScipyDistribution],
        correlation: float,
        family: type[Copula] | str = FrankCopula,
        *,
        df: float | None = None,
    ) -> DependentCounts:
        """Two frequencies with this correlation, under the copula of the family that gives it.

        A Student copula needs its ``df``.

        >>> pair = op.DependentCounts.from_correlation([op.Poisson(5), op.Poisson(5)], 0.8032)
        >>> print(f"{pair.copula.theta:.2f}")
        10.00
        """
        from scipy.optimize import brentq

        laws, wanted = _count_laws(counts), checks.number("correlation", correlation)
        if len(laws) != 2:
            raise ValueError(f"from_correlation takes two frequency distributions, got {len(laws)}")
        kind = copula_family(family)
        if ("df" in kind._fields) != (df is not None):
            raise ValueError("give df for a StudentCopula, and for no other family")
        options = {} if df is None else {"df": df}

        def joined(tau: float) -> DependentCounts:
            return cls(laws, kind.from_kendall_tau(tau, **options))

        def gap(tau: float) -> float:
            return float(joined(tau).correlation()) - wanted

        least = kind._least_tau(2) if issubclass(kind, Archimedean) else -1
        low, high = joined(least).correlation(), joined(1).correlation()
        for tau, reached in (0, joined(0).correlation()), (least, low), (1, high):
            if abs(reached - wanted) < 1e-11:
                return joined(tau)
        if not low < wanted < high:
            raise ValueError(
                f"under a {kind.__name__} these frequencies can have a correlation from {low:.6g} "
                f"to {high:.6g}, got {wanted}"
            )
        return joined(brentq(gap, least, 1, xtol=1e-13))

    def cdf(self, n: ArrayLike) -> FloatOrArray:
        """P(N <= n), with the counts of a point along the last axis."""
        return at_points(self._core.cdf, checks.numbers("n", n), len(self.counts))

    def pmf(self, n: ArrayLike) -> FloatOrArray:
        """P(N = n): the copula's mass on a box, as accurate in absolute terms as its ``cdf``."""
        return at_points(self._core.pmf, checks.numbers("n", n), len(self.counts))

    def rvs(self, size: int | tuple[int, ...], seed: checks.Seed = None) -> NDArray[np.int64]:
        """Independent draws, in an integer array of shape ``(size, dimension)``."""
        return draw_points(self._core.draw, size, len(self.counts), seed)

    def covariance(self) -> checks.Floats:
        """The covariance matrix, by Hoeffding's sum of C(F(m), G(n)) - F(m) G(n).

        The sum is exact for frequencies that spread over up to 1,000 values. Beyond that it takes
        values in runs, and is good to about 1e-4.
        """
        matrix = np.diag([law.var() for law in self.counts])
        for i, j in itertools.combinations(range(len(matrix)), 2):
            matrix[i, j] = matrix[j, i] = self._core.covariance(i, j)
        return matrix

    def correlation(self) -> FloatOrArray:
        """The correlation of two frequencies, or the matrix of more."""
        for law in self.counts:
            if not 0 < law.var() < math.inf:
                raise ValueError(f"{law!r:.80} has variance {law.var()}, so it has no correlation")
        spread = [law.std() for law in self.counts]
        matrix = np.clip(self.covariance() / np.outer(spread, spread), -1, 1)
        return matrix if len(matrix) > 2 else float(matrix[0, 1])
