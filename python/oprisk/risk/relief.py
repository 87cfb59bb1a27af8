"""The capital that insurance saves."""

from __future__ import annotations

from typing import Any, NamedTuple

from .. import checks
from ..aggregate.compound import Compound, as_cell
from ..estimate import Estimate
from ..laws.insurance import Insurance
from ..text.numbers import format_number
from ..text.tables import text_table
from .measures import value_at_risk


class InsuranceRelief(NamedTuple):
    """What ``insurance_relief`` returns. ``relief`` is the gross VaR less the capital.

    >>> cell = op.Compound(op.Poisson(4), op.LogNormal(8, 2))
    >>> op.insurance_relief(cell, op.Insurance(100_000)).capped
    True
    """

    gross_value_at_risk: Estimate
    net_value_at_risk: Estimate
    capital: Estimate
    relief: float
    capped: bool
    expected_recovery: float

    def __str__(self) -> str:
        rows = {
            "VaR before insurance": self.gross_value_at_risk,
            "VaR after insurance": self.net_value_at_risk,
            "relief (capped)" if self.capped else "relief": self.relief,
            "expected recovery a year": self.expected_recovery,
        }
        lines = [[name, format_number(value)] for name, value in rows.items()]
        return text_table(["capital", format_number(self.capital)], lines)


def insurance_relief(
    cell: Compound,
    policy: Insurance,
    level: float = 0.999,
    *,
    cap: float = 0.2,
    annual: bool = False,
) -> InsuranceRelief:
    """Capital with insurance: max(net VaR, (1 - cap) gross VaR). Basel II caps the relief at 20%.

    The policy applies to each loss or, if ``annual``, to the year's total.

    >>> cell = op.Compound(op.Poisson(4), op.LogNormal(8, 2))
    >>> print(op.insurance_relief(cell, op.Insurance(100_000, max_payment=400_000)))
    capital                   2,809,200
    VaR before insurance      3,239,300
    VaR after insurance       2,809,200
    relief                      430,101
    expected recovery a year   21,842.9
    """
    if not isinstance(policy, Insurance):
        raise ValueError(f"policy must be an op.Insurance(deductible, ...), got {policy!r:.80}")
    kept = 1 - checks.probability("cap", cap)

    def applied(side: Any) -> Any:
        return side(cell) if annual else Compound(cell.frequency, side(cell.severity))

    gross = value_at_risk(as_cell("cell", cell), checks.number("level", level))
    net = value_at_risk(applied(policy.net), level)
    capped = net < kept * gross
    capital = Estimate(kept * gross, kept * gross.error, gross.method) if capped else net
    return InsuranceRelief(
        gross, net, capital, gross - capital, capped, applied(policy.recovered).mean()
    )
