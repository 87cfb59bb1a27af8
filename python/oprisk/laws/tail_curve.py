"""A severity defined by its local tail index."""

from __future__ import annotations

from typing import TYPE_CHECKING, overload

import numpy as np

from .. import _core, checks
from .base import FloatOrArray, unwrap
from .records import Record
from .severity import Severity

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


@Record()
class TailCurve(Severity):
    """A severity defined by its local tail index, d log x / dz, at each rarity z = -log sf(x).

    The index is constant for a Pareto distribution, where it is 1 / shape. It falls like
    z^(-1/2) for a lognormal and like 1/z for a Weibull. ``fit_severity`` and ``assess`` estimate
    the whole curve, so that no family has to be chosen.

    Parameters
    ----------
    start
        The smallest possible loss.
    rarities
        Increasing from 0. The median has the rarity log 2, and the 99th percentile log 100.
    indices
        The local tail index at each rarity. It is linear in between, and constant beyond the last.
        So the mean is infinite if the last index is 1 or more, and the variance from 1/2.

    Examples
    --------
    >>> curve = op.TailCurve(10_000, [0, 5], [1.2, 0.4])
    >>> print(f"{curve.isf(0.01):,.0f} {curve.local_index(1e5):.3f} {curve.mean():,.0f}")
    460,440 0.839 50,488
    >>> op.TailCurve(10_000, [0], [1.1]).mean()
    inf
    """

    _fields = ("start", "rarities", "indices")
    _amounts = ("start",)
    start: float
    rarities: checks.Floats
    indices: checks.Floats

    def __init__(self, start: float, rarities: ArrayLike, indices: ArrayLike):
        start = checks.number(self._label("start"), start)
        knots = checks.vector(self._label("rarities"), rarities)
        values = checks.vector(self._label("indices"), indices)
        core = _core.tail_curve(start, knots, values)
        self.__dict__.update(start=start, rarities=knots, indices=values, _core=core)

    @overload
    def local_index(self, x: float) -> float: ...
    @overload
    def local_index(self, x: ArrayLike) -> FloatOrArray: ...
    def local_index(self, x: ArrayLike) -> FloatOrArray:
        """The local tail index at the amount x: sf(x) / (x pdf(x)).

        >>> op.TailCurve(1, [0], [0.5]).local_index(30)
        0.5
        """
        return unwrap(np.asarray(np.interp(-self.logsf(x), self.rarities, self.indices)))
