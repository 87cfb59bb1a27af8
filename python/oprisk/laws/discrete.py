"""Distributions on finitely many points, which serve as severities and as frequencies."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

import numpy as np

from .. import _core, checks
from ..caching import cached_property
from ..frozen import savable
from .base import FloatOrArray, unwrap
from .count import Count
from .severity import Severity

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_MOST_COUNTS = 200_000


@savable
class Discrete(Severity, Count):
    """P(X = values[i]) = probabilities[i]. With whole values it is also a frequency distribution.

    >>> op.Discrete([100, 200], [0.7, 0.3]).mean()
    130.0
    """

    _fields: ClassVar[tuple[str, ...]] = ("values", "probabilities")
    _amounts = ("values",)
    values: checks.Floats
    probabilities: checks.Floats

    def __init__(self, values: ArrayLike, probabilities: ArrayLike):
        points = checks.vector(self._label("values"), values)
        masses = checks.weights(self._label("probabilities"), probabilities)
        self.__dict__.update(
            values=points, probabilities=masses, _core=_core.discrete(points, masses)
        )

    @cached_property
    def _counts(self) -> _core.Frequency:
        return _core.discrete_count(self._core)

    def logpmf(self, n: ArrayLike) -> FloatOrArray:
        """log P(X = n)."""
        with np.errstate(divide="ignore"):
            return unwrap(np.log(self._core.mass_at(checks.numbers("n", n))))

    def _thinned(self, p: float) -> Count:
        if p > 1:
            raise ValueError("a table of counts cannot be unthinned; fit a parametric frequency")
        counts = _counts_up_to(self._counts.support()[1])
        masses = np.zeros(counts.size)
        for n, mass in zip(*self._core.atoms(), strict=True):
            masses[: int(n) + 1] += mass * _core.binomial(n, p).mass_at(counts[: int(n) + 1])
        return _from_masses(masses)

    def _over(self, years: float) -> Count:
        return add_years(self, years)


@savable
class Empirical(Discrete):
    """Each of the observed values with the same probability, 1 / n.

    >>> op.Empirical([960, 960, 1600, 3200]).cdf(960)
    0.5
    """

    _fields = ("values",)

    def __init__(self, values: ArrayLike):
        points = checks.vector(self._label("values"), values)
        super().__init__(points, np.full(points.size, 1 / points.size))


def add_years(count: Count, years: float) -> Count:
    """The sum of a whole number of independent copies of a frequency, as a table."""
    if not years.is_integer():
        raise ValueError(f"over: {type(count).__name__} needs a whole number of years, got {years}")
    if years == 1:
        return count
    last = count.support()[1] if isinstance(count, Discrete) else count.isf(1e-30)
    _counts_up_to(last * years)
    power, total = np.exp(count._counts.log_pmf(_counts_up_to(last))), np.ones(1)
    for bit in f"{int(years):b}":
        total = np.convolve(total, total)
        total = np.convolve(total, power) if bit == "1" else total
    return _from_masses(total)


def _counts_up_to(last: float) -> checks.Floats:
    if last > _MOST_COUNTS:
        raise ValueError(
            f"the result would be a table of {last:.0f} counts, and the limit is {_MOST_COUNTS:,}; "
            "use a Poisson or negative binomial frequency"
        )
    return np.arange(last + 1, dtype=np.float64)


def _from_masses(masses: checks.Floats) -> Discrete:
    counts = np.flatnonzero(masses)
    return Discrete(counts, masses[counts])
