"""One cell: a random number of random losses."""

from __future__ import annotations

import math
from typing import Any

from .. import _core
from ..frozen import savable
from ..laws.convert import as_count, as_severity
from ..laws.count import Count
from ..laws.severity import Severity
from ..protocols import ScipyDistribution
from .simulation import Simulated
from .total import TotalLaw


@savable
class Compound(Simulated, TotalLaw):
    """A year's total S = X_1 + ... + X_N, of N independent losses.

    It is a distribution like any other, and its risk measures need no grid.

    >>> cell = op.Compound(op.Poisson(100), op.LogNormal(0, 2))
    >>> print(f"{op.value_at_risk(cell, 0.999):.2f} {cell.sf(2000):.5f}")
    5853.06 0.01887
    """

    _fields = ("frequency", "severity")
    __array_ufunc__ = None  # lets a NumPy scalar multiply a cell
    frequency: Count
    severity: Severity

    def __init__(
        self, frequency: Count | ScipyDistribution, severity: Severity | ScipyDistribution
    ):
        stored = self.__dict__
        stored["frequency"] = count = as_count("Compound: frequency", frequency)
        stored["severity"] = loss = as_severity("Compound: severity", severity)
        stored["_total"] = _core.compound(count._counts, loss._core)

    def __mul__(self, factor: float) -> Compound:
        return Compound(self.frequency, self.severity * factor)

    __rmul__ = __mul__

    def _simulator(self) -> _core.Simulator:
        return _core.independent_cells([self.frequency._counts], [self.severity._core])

    def _moment(self, k: int) -> float:
        """The sum over j of E N (N - 1) ... (N - j + 1) times the Bell polynomial B(k, j)."""
        if k > 100:
            raise ValueError(f"moment: k must be at most 100, got {k}")
        if k == 0 or self.mean() == 0:
            return float(k == 0)
        raw = self.severity.moment(range(k + 1)).tolist()
        if k >= self._total.tail_index() or raw[k] == math.inf:
            return math.inf
        bell, total = [1.0] + [0.0] * k, 0.0
        for j in range(1, k + 1):
            bell = [
                sum(math.comb(n - 1, i - 1) * raw[i] * bell[n - i] for i in range(1, n + 1))
                for n in range(k + 1)
            ]
            total += self.frequency._counts.factorial_moment(j) * bell[k]
        return total


def as_cell(name: str, thing: Any) -> Compound:
    if not isinstance(thing, Compound):
        raise ValueError(f"{name} must be an op.Compound(frequency, severity), got {thing!r:.80}")
    return thing
