"""The range of a sum's value at risk when the dependence is unknown."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from .. import _core, checks
from ..aggregate.cells import margins_of
from ..aggregate.portfolio import CellLike, Portfolio, as_cell_law
from ..estimate import Estimate
from ..laws.severity import Severity
from ..protocols import Name


class Bounds(NamedTuple):
    """The best and the worst case of a sum's value at risk.

    >>> lower, upper = op.value_at_risk_bounds([op.Lomax(2, 1)] * 2, 0.99)
    >>> print(f"{lower:.2f} {upper:.2f}")
    9.00 26.28
    """

    lower: Estimate
    upper: Estimate

    def __str__(self) -> str:
        return f"VaR lies between {self.lower} and {self.upper} ({self.upper.method})"


def value_at_risk_bounds(
    laws: Portfolio | Mapping[Name, CellLike] | Iterable[CellLike],
    level: float = 0.999,
    method: str = "rearrangement",
) -> Bounds:
    """The ``lower`` and ``upper`` VaR of a sum, over every dependence between its parts.

    ``laws`` is a list or dict of up to 500 severities or cells, or a portfolio, whose own
    dependence is then set aside. From the widest to the tightest, the methods are:

    - "standard": the least sum of the margins' quantiles at tails that add up to 1 - level, and the
      greatest at levels that add up to the level. It is sharp for two margins.
    - "dual": the same, each quantile averaged over a common width (Embrechts and Puccetti 2006).
    - "rearrangement": the best and worst case themselves (Embrechts, Puccetti and Rüschendorf
      2013). Each ``.error`` reaches inward to a VaR that some dependence attains, and outward
      to one that none exceeds. For a few point masses, linear programming makes them exact.

    >>> bounds = op.value_at_risk_bounds([op.Lomax(2, 1)] * 8, 0.99)
    >>> print(f"{bounds.lower:.2f} {bounds.upper:.2f}")
    9.00 141.67
    """
    chosen = checks.member("method", method, _core.BoundMethod)
    level = checks.level("level", level)
    _core.tail_probability(level)
    given = laws.cells if isinstance(laws, Portfolio) else laws
    if not isinstance(given, Iterable):
        raise ValueError(
            f"laws must be a list of distributions or cells, or a portfolio, got {laws!r:.80}"
        )
    named: dict[object, object] = dict(
        given.items() if isinstance(given, Mapping) else enumerate(given)
    )
    distinct = {id(law): name for name, law in named.items()}  # each is converted only once
    own = {key: as_cell_law(f"laws[{name!r}]", named[name]) for key, name in distinct.items()}
    parts = [own[id(law)] for law in named.values()]
    sides = _core.value_at_risk_bounds(margins_of(parts), level, chosen)
    rtol = 1e-6 if all(isinstance(law, Severity) for law in parts) else 1e-4
    return Bounds(*(Estimate(value, gap + rtol * abs(value), method) for value, gap in sides))
