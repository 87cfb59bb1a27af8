"""The interface of a frequency distribution."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, overload

import numpy as np

from .. import _core, checks
from .base import FloatOrArray, Law, unwrap

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


class Count(Law):
    """The distribution of the number of losses in a year.

    >>> op.Poisson(10).thin(0.25).over(2)
    Poisson(rate=5.0)
    """

    @property
    def _counts(self) -> _core.Frequency:
        assert isinstance(self._core, _core.Frequency)
        return self._core

    @overload
    def pmf(self, n: float) -> float: ...
    @overload
    def pmf(self, n: ArrayLike) -> FloatOrArray: ...
    def pmf(self, n: ArrayLike) -> FloatOrArray:
        """P(N = n)."""
        return unwrap(self._core.mass_at(checks.numbers("n", n)))

    @overload
    def logpmf(self, n: float) -> float: ...
    @overload
    def logpmf(self, n: ArrayLike) -> FloatOrArray: ...
    def logpmf(self, n: ArrayLike) -> FloatOrArray:
        """log P(N = n)."""
        return unwrap(self._counts.log_pmf(checks.numbers("n", n)))

    def pgf(self, z: ArrayLike) -> FloatOrArray:
        """The generating function, E z^N, for real or complex z with |z| <= 1.

        >>> print(f"{op.Binomial(2, 0.5).pgf(0):.4f}")
        0.2500
        """
        points = np.asarray(z) if np.iscomplexobj(z) else checks.numbers("z", z)
        outside = ~(np.abs(points) <= 1 + 1e-12)
        if outside.any():
            raise ValueError(f"pgf: z must have |z| <= 1, got {points[outside][0]}")
        values = np.exp(self._counts.log_pgf(1 - points))
        return unwrap(values if np.iscomplexobj(points) else values.real)

    def thin(self, p: float) -> Count:
        """The frequency of the losses that remain when each is kept with probability ``p``."""
        return self._thinned(checks.probability("thin: p", p))

    def unthin(self, p: float) -> Count:
        """The frequency that gives this one when thinned by ``p``, to correct for a threshold.

        >>> op.NegativeBinomial(mu=15, size=8).unthin(0.25)
        NegativeBinomial(mu=60.0, size=8.0)
        """
        kept = checks.probability("unthin: p", checks.positive("unthin: p", p))
        try:
            return self._thinned(1 / kept)
        except ValueError as error:
            raise ValueError(
                f"no frequency of this family thins by {p} to {self!r:.80}: {error}"
            ) from None

    def over(self, years: float) -> Count:
        """The frequency over this many years.

        A random rate keeps its value for the whole time, so the negative binomial keeps its size.
        A distribution with no rate adds up independent years, and takes only a whole number of
        them.
        """
        return self._over(checks.positive("over: years", years))

    def _thinned(self, p: float) -> Count:
        """Thinning replaces w by p w in E (1 - w)^N; ``p`` above 1 undoes it."""
        raise NotImplementedError

    def _over(self, years: float) -> Count:
        raise NotImplementedError

    def _draw(self, size: int, seed: int) -> Any:
        counts = self._counts.draw(size, seed)
        return counts.astype(np.int64) if counts.max(initial=0) < 2**63 else counts
