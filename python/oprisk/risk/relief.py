"""The capital that insurance saves."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from .. import checks
from ..aggregate.cells import Cell
from ..aggregate.compound import Compound
from ..aggregate.portfolio import Portfolio
from ..dependence.statements import Independent
from ..errors import AccuracyWarning, warn
from ..estimate import Estimate
from ..laws.counts import Binomial
from ..laws.insurance import Insurance
from ..laws.severity import Severity
from ..text.numbers import format_number
from ..text.tables import text_table
from .coverage import check_policies
from .measures import value_at_risk
from .policy import Policy
from .programme import net_figures

if TYPE_CHECKING:
    from concurrent.futures import Executor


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


def capped(gross: Estimate, net: Estimate, cap: float) -> Estimate:
    """max(net, (1 - cap) gross), with the error of whichever it is."""
    kept = 1 - checks.probability("cap", cap)
    if net >= kept * gross:
        return net
    spread = None if gross.standard_error is None else kept * gross.standard_error
    return Estimate(kept * gross, kept * gross.error, gross.method, spread)


def insurance_relief(
    cell: Compound | Portfolio,
    policy: Insurance | Policy | Iterable[Policy],
    level: float = 0.999,
    *,
    cap: float = 0.2,
    annual: bool = False,
    seed: checks.Seed = 0,
    years: int | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
) -> InsuranceRelief:
    """Capital with insurance: max(net VaR, (1 - cap) gross VaR). Basel II caps the relief at 20%.

    ``cell`` is one cell or a ``Portfolio``. ``policy`` is an ``Insurance``, which applies to each
    loss or, if ``annual``, to the year's total; or a ``Policy``; or a list of those, in the order
    in which they pay. A policy's ``scenarios`` name the terms of a cell that is an independent sum.

    The net VaR is exact where it has a transform. Otherwise it comes from ``years`` weighted years
    (up to 1.6 million by default), and a ``seed`` gives the same figure on any number of
    ``threads`` and on any ``executor``.

    >>> cell = op.Compound(op.Poisson(4), op.LogNormal(8, 2))
    >>> print(op.insurance_relief(cell, op.Insurance(100_000, max_payment=400_000)))
    capital                   2,809,200
    VaR before insurance      3,239,300
    VaR after insurance       2,809,200
    relief                      430,101
    expected recovery a year   21,842.9
    >>> bank = op.Portfolio({"fraud": cell, "damage": cell}, op.Independent())
    >>> crime = op.Policy("Crime", cells=["fraud"], deductible=1e5, annual_max_payment=2e6)
    >>> print(f"{op.insurance_relief(bank, crime).net_value_at_risk:.1e}")
    4.0e+06
    """
    policies = _as_policies(policy, annual)
    checks.probability("cap", cap)
    portfolio = _as_portfolio(cell)
    cells = {name: _parts(name, None, one) for name, one in portfolio.cells.items()}
    check_policies(cells, policies)
    gross = value_at_risk(cell, checks.level("level", level))
    if isinstance(cell, Compound) and isinstance(policy, Insurance):

        def applied(side: Any) -> Any:
            return side(cell) if annual else Compound(cell.frequency, side(cell.severity))

        net, recovery = value_at_risk(applied(policy.net), level), applied(policy.recovered).mean()
    else:
        figures = net_figures(
            cells,
            portfolio.dependence,
            policies,
            [level],
            gross=[gross],
            seed=seed,
            years=years,
            threads=threads,
            executor=executor,
        )
        for notice in figures.notices:
            if notice.code == "insurance_imprecise":
                warn(notice.text, AccuracyWarning)
        net, recovery = figures.value_at_risk[0], math.fsum(figures.recoveries.values())
    capital = capped(gross, net, cap)
    return InsuranceRelief(gross, net, capital, gross - capital, capital is not net, recovery)


def _as_policies(policy: Any, annual: bool) -> list[Policy]:
    if isinstance(policy, Insurance):
        prefix = "annual_" if annual else ""
        return [Policy("insurance", **{prefix + k: v for k, v in policy.parameters.items()})]
    if isinstance(policy, str | Mapping) or not isinstance(policy, Policy | Iterable):
        raise ValueError(
            "policy must be an op.Insurance(deductible, ...), an op.Policy(name, ...) or a list "
            f"of Policy, got {policy!r:.80}"
        )
    if annual:
        raise ValueError(
            "annual=True is for an op.Insurance; give a Policy its own annual_deductible and "
            "annual_max_payment"
        )
    return [policy] if isinstance(policy, Policy) else list(policy)


def _as_portfolio(cell: Any) -> Portfolio:
    if not isinstance(cell, Compound | Portfolio):
        raise ValueError(
            f"cell must be an op.Compound(frequency, severity) or an op.Portfolio, got {cell!r:.80}"
        )
    return cell if isinstance(cell, Portfolio) else Portfolio({"all": cell}, Independent())


def _parts(cell: Hashable, name: Hashable, thing: Cell) -> dict[Hashable, Compound]:
    """A cell's independent terms by name. A plain severity is one loss a year."""
    if isinstance(thing, Compound):
        return {name: thing}
    if isinstance(thing, Severity) and thing.support()[0] >= 0:
        return {name: Compound(Binomial(1, 1), thing)}
    if not isinstance(thing, Portfolio):
        raise ValueError(
            f"cell {cell!r} must hold losses >= 0 before any annual insurance, got {thing!r:.80}; "
            "state its insurance as a Policy"
        )
    parts: dict[Hashable, Compound] = {}
    for key, inner in thing.cells.items():
        for term, losses in _parts(cell, key, inner).items():
            if term in parts:
                raise ValueError(f"cell {cell!r} has two terms named {term!r}; rename one")
            parts[term] = losses
    return parts
