"""The net total and the recoveries of a programme, where a transform gives them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from .. import _core
from ..aggregate.annual_cover import AnnuallyInsured
from ..aggregate.compound import Compound
from ..aggregate.portfolio import Portfolio
from ..dependence.statements import Dependence, Independent, LossCopula
from ..estimate import Estimate
from ..laws.insurance import Insurance
from ..laws.severity import Severity
from .coverage import Part, by_cell, native, total_of
from .policy import Policy

_RECOVERY_RTOL = 1e-5


class _AfterTower(Severity):
    """What a tower of policies leaves of a loss, or the claim on its policy in place ``claim``."""

    _fields = ("part", "policies", "claim")

    def __init__(self, part: Part, policies: Sequence[Policy], claim: int | None):
        loss = part.losses.severity._core
        if claim is None:
            core = part.tower(policies).retained(loss)
        elif claim in part.policies:
            core = part.tower(policies).claimed(loss, part.policies.index(claim))
        else:
            core = _core.Tower([native(Policy("all"))]).retained(loss)
        self.__dict__.update(part=part, policies=tuple(policies), claim=claim, _core=core)


def _after_towers(
    parts: Sequence[Part], dependence: Dependence, policies: Sequence[Policy], claim: int | None
) -> Portfolio | None:
    """The total of what is left of each loss, or of one policy's claims, if it has a transform."""
    changed = []
    for part in parts:
        uncertain = sum(policies[place].probability_of_cover < 1 for place in part.policies)
        if uncertain > _core.most_uncertain_policies:
            return None
        if part.policies or claim is not None:
            severity = _AfterTower(part, policies, claim)
            part = replace(part, losses=Compound(part.losses.frequency, severity))
        changed.append(part)
    total = total_of(changed, dependence)
    return None if total._transform() is None else total


def has_annual_terms(policy: Policy) -> bool:
    return policy.annual_deductible > 0 or policy.annual_max_payment < math.inf


@dataclass(frozen=True)
class NetTotal:
    """A total with a transform, less what a policy on that whole total recovers."""

    total: Portfolio
    policy: Policy | None = None

    def value_at_risk(self, level: float, rtol: float) -> Estimate:
        figure = self.total._risk("value_at_risk", level, rtol)
        if self.policy is None:
            return figure
        recovery = native(self.policy).recovery
        low, value, high = (
            x - recovery(x) for x in (figure + figure.error * k for k in (-1, 0, 1))
        )
        return Estimate(value, max(high - value, value - low), figure.method)


def exact_net_total(
    parts: Sequence[Part], dependence: Dependence, policies: Sequence[Policy]
) -> NetTotal | None:
    """There is one if the terms are all on single losses, or all on the total of all the parts."""
    if isinstance(dependence, LossCopula):
        return None
    paying = [policies[place] for place in {p for part in parts for p in part.policies}]
    if not any(has_annual_terms(policy) and policy.recognised_share for policy in paying):
        total = _after_towers(parts, dependence, policies, None)
        return None if total is None else NetTotal(total)
    only, total = paying[0], total_of(parts, dependence)
    takes_all = (only.deductible, only.max_payment, only.probability_of_cover) == (0, math.inf, 1)
    if takes_all and len(paying) == 1 and all(part.policies for part in parts):
        return None if total._transform() is None else NetTotal(total, only)
    return None


def exact_recovery(
    parts: Sequence[Part], dependence: Dependence, policies: Sequence[Policy], place: int
) -> Estimate | None:
    """A policy's mean recovery a year, unless it needs the simulation."""
    policy, covered = policies[place], [part for part in parts if place in part.policies]
    share = policy.recognised_share
    claims = math.fsum(part.expected_claims(policies)[place] for part in covered) if share else 0.0
    if (
        not claims
        or not has_annual_terms(policy)
        or claims == policy.annual_max_payment == math.inf
    ):
        return Estimate(share * claims, 0.0, "exact")
    if isinstance(dependence, LossCopula) and len(by_cell(covered)) > 1:
        return None
    if isinstance(dependence, Independent | LossCopula):
        parts, dependence = covered, Independent()
    total = _after_towers(parts, dependence, policies, place)
    if total is None:
        return None
    terms = Insurance(policy.annual_deductible, max_payment=policy.annual_max_payment)
    mean, error = AnnuallyInsured(terms, total, "recovered")._excess(0.0, _RECOVERY_RTOL)
    return Estimate(share * mean, share * error, "transform")
