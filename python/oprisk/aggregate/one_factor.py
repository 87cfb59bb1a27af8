"""The total under a copula with one common factor, which needs no simulation."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .. import _core
from ..checks import Floats
from ..estimate import Estimate

METHOD = "one_factor"
#: The relative error that a figure has by default. One that misses it is simulated instead.
ACCURACY = 1e-3
_KEPT_LEVELS = 16


class OneFactorTotal:
    """The core's total, which remembers its figures: all three measures come from one solution."""

    def __init__(self, margins: Sequence[_core.Margin], copula: _core.Copula):
        self._core = _core.OneFactorTotal(margins, copula)
        self._figures: dict[tuple[float, float], dict[str, tuple[float, float]]] = {}

    def risk(self, measure: str, level: float, rtol: float, threads: int = 0) -> Estimate:
        found = self._figures.get((level, rtol))
        if found is None:
            if len(self._figures) >= _KEPT_LEVELS:
                self._figures = {}
            found = self._figures[level, rtol] = self._core.figures(level, rtol / 2, threads)
        return Estimate(*found[measure], METHOD)

    def shares(self, measure: str, level: float, rtol: float, threads: int) -> list[Estimate]:
        values, errors = self._core.euler_shares(level, rtol / 2, threads)[measure]
        return [Estimate(*pair, METHOD) for pair in zip(values, errors, strict=True)]

    def quantiles(self, tails: Floats, rtol: float) -> tuple[Floats, Floats]:
        """The amounts that are exceeded with these probabilities, and their errors."""
        values, errors = self._core.quantiles(tails.ravel(), rtol / 2)
        return values.reshape(tails.shape), errors.reshape(tails.shape)

    def survival(self, amounts: Floats) -> tuple[Floats, Floats]:
        values, errors = self._core.survival(amounts.ravel(), 1e-6)
        return np.reshape(values, amounts.shape), errors.reshape(amounts.shape)
