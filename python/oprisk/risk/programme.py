"""The value at risk of a firm's cells after a programme of insurance policies."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .. import checks
from ..aggregate.compound import Compound
from ..aggregate.sample import Z95
from ..dependence.statements import Comonotonic, Dependence, Independent
from ..estimate import Estimate
from ..text.notice import Notice, assumption, warning
from ..text.numbers import format_number, percent
from ..text.words import listing, quote
from .coverage import Part, by_cell, covered_parts, total_of
from .net_simulation import Plan, simulate
from .net_totals import NetTotal, exact_net_total, exact_recovery, has_annual_terms
from .policy import Policy

if TYPE_CHECKING:
    from concurrent.futures import Executor

# The default years are the most for a model of a few parts. They halve as the parts double, in
# steps, so that close models seldom differ in them.
_FEW_PARTS, _MOST_YEARS, _FEWEST_YEARS, _QUICK_YEARS = 8, 3 * 2**19, 3 * 2**16, 2**15
_RTOL, _QUICK_RTOL, _CURVE_RTOL = 1e-6, 1e-5, 1e-3
_CURVE_POINTS = 24
#: An error above this share of the net figure gets a warning.
_ROUGH = 0.02


class NetFigures(NamedTuple):
    """The VaRs by level, each policy's mean recovery a year, and the net exceedance curve.

    ``curve`` has probabilities, and the amounts that a year exceeds with them. ``years`` is the
    number of years in each simulation, or 0 if there was none.
    """

    value_at_risk: tuple[Estimate, ...]
    gross_value_at_risk: tuple[Estimate, ...]
    recoveries: dict[str, Estimate]
    curve: tuple[checks.Floats, checks.Floats]
    years: int
    notices: tuple[Notice, ...] = ()


@dataclass(frozen=True)
class _Request:
    levels: tuple[float, ...]
    tails: checks.Floats  # of the curve
    quick: bool
    seed: int
    years: int
    threads: int
    executor: Executor | None


def net_figures(
    cells: Mapping[Any, Mapping[Any, Compound]],
    dependence: Dependence,
    policies: Sequence[Policy],
    levels: Sequence[float],
    *,
    gross: Sequence[Estimate] | None = None,
    seed: checks.Seed = 0,
    threads: int | None = None,
    executor: Executor | None = None,
    years: int | None = None,
    quick: bool = False,
    strict: bool = True,
) -> NetFigures:
    """The figures after insurance: exact where a transform exists, and otherwise simulated.

    Parameters
    ----------
    cells
        Each cell's independent parts by name: ``None`` for its own losses, or a scenario's name.
        A dependence between frequencies acts on each cell's first part.
    gross
        The VaRs before insurance, by level, if they are known. No net figure is then above them.
    years
        The weighted years to simulate, which are kept within the limits of the method.
    quick
        Use 32,768 years, and leave out the curve and the recoveries.
    strict
        Refuse a policy that names an unknown cell or scenario.
    """
    wanted = tuple(checks.fraction("level", level) for level in levels)
    if not wanted or (gross is not None and len(gross) != len(wanted)):
        raise ValueError(f"pass at least one level, and any gross VaR for each; got {levels!r:.80}")
    parts, notices = covered_parts(cells, policies, strict)
    total_of(parts, dependence)  # refuses a dependence that does not fit the cells
    usual = max(_MOST_YEARS >> (len(parts) // _FEW_PARTS).bit_length(), _FEWEST_YEARS)
    count = (_QUICK_YEARS if quick else usual) if years is None else checks.whole("years", years, 1)
    tails = np.geomspace(0.9, (1 - max(wanted)) / 10, 0 if quick else _CURVE_POINTS)
    request = _Request(
        wanted, tails, quick, checks.seed_word(seed), count, checks.thread_count(threads), executor
    )
    if isinstance(dependence, Comonotonic):
        figures = _summed(parts, policies, request)
    else:
        figures = _joint(parts, dependence, policies, request, gross)
    if gross is not None:
        triples = zip(figures.value_at_risk, figures.gross_value_at_risk, gross, strict=True)
        net = tuple(known if net >= min(own, known) else net for net, own, known in triples)
        figures = figures._replace(value_at_risk=net, gross_value_at_risk=tuple(gross))
    return figures._replace(notices=(*notices, *figures.notices, *_accuracy(figures, wanted)))


def _joint(
    parts: Sequence[Part],
    dependence: Dependence,
    policies: Sequence[Policy],
    request: _Request,
    gross: Sequence[Estimate] | None = None,
) -> NetFigures:
    """The figures of parts whose policies all apply to them together."""
    rtol, total = _QUICK_RTOL if request.quick else _RTOL, total_of(parts, dependence)
    if gross is None and total._transform() is not None:
        gross = [NetTotal(total).value_at_risk(level, rtol) for level in request.levels]
    recoveries = {
        policy.name: exact_recovery(parts, dependence, policies, place)
        for place, policy in enumerate(() if request.quick else policies)
    }
    known = {name: figure for name, figure in recoveries.items() if figure is not None}
    if gross is not None and (exact := exact_net_total(parts, dependence, policies)):
        net = list(gross)
        if any(policies[place].recognised_share for part in parts for place in part.policies):
            found = (exact.value_at_risk(level, rtol) for level in request.levels)
            net = [min(pair) for pair in zip(gross, found, strict=True)]
        amounts = np.array([exact.value_at_risk(1 - tail, _CURVE_RTOL) for tail in request.tails])
        return NetFigures(tuple(net), tuple(gross), known, (request.tails, amounts), 0)

    plan = Plan(parts, dependence, policies, max(request.levels), request.seed, request.years)
    sample = simulate(plan, request.threads, request.executor)
    if gross is None:
        gross = [_simulated(*sample.gross_value_at_risk(level)) for level in request.levels]
        net = [_simulated(*sample.own_net_value_at_risk(level)) for level in request.levels]
    else:
        net = [
            _simulated(*sample.net_value_at_risk(level, figure, figure.error))
            for level, figure in zip(request.levels, gross, strict=True)
        ]
    means = dict(zip(recoveries, sample.recoveries(), strict=False))
    return NetFigures(
        tuple(net),
        tuple(gross),
        {name: known[name] if name in known else _simulated(*means[name]) for name in means},
        (request.tails, sample.net_quantiles(request.tails)),
        plan.simulated_years,
    )


def _simulated(value: float, error: float) -> Estimate:
    return Estimate(value, error, "simulation", error / Z95)


def _summed(parts: Sequence[Part], policies: Sequence[Policy], request: _Request) -> NetFigures:
    """The sum of the cells' net figures, each cell with its share of the annual terms."""
    cells = by_cell(parts)
    shares = [_shares(cells, policies, place) for place in range(len(policies))]
    # The cells' errors are independent, so each needs fewer years than one total would.
    simulated = len({cell for split in shares for cell in split})
    request = replace(request, years=request.years // max(math.isqrt(simulated), 1))
    each = []
    for cell, own in cells.items():
        terms = [
            _scaled(p, split.get(cell, 1.0)) for p, split in zip(policies, shares, strict=True)
        ]
        each.append(_joint(own, Independent(), terms, request))
    notices = [
        assumption(
            "annual_terms_split",
            f"Since the cells are summed, the annual terms of policy {quote(policy.name)} were "
            f"split in proportion to expected claims, among {listing(split, most=8)}.",
            map(str, split),
        )
        for policy, split in zip(policies, shares, strict=True)
        if len(split) > 1
    ]
    return NetFigures(
        tuple(map(_added, zip(*(one.value_at_risk for one in each), strict=True))),
        tuple(map(_added, zip(*(one.gross_value_at_risk for one in each), strict=True))),
        {name: _added([one.recoveries[name] for one in each]) for name in each[0].recoveries},
        (request.tails, np.sum([one.curve[1] for one in each], axis=0)),
        max(one.years for one in each),
        tuple(notices),
    )


def _shares(
    cells: Mapping[Hashable, list[Part]], policies: Sequence[Policy], place: int
) -> dict[Hashable, float]:
    """The part of a policy's annual terms that falls to each cell with claims on it."""
    policy = policies[place]
    if not has_annual_terms(policy):
        return {}
    # Where a mean is infinite, each claim counts only up to the end of the annual terms.
    end = policy.annual_deductible + policy.annual_max_payment
    for most in math.inf, end if end < math.inf else policy.annual_deductible:
        claims = {
            cell: math.fsum(part.expected_claims(policies, most)[place] for part in covered)
            for cell, own in cells.items()
            if (covered := [part for part in own if place in part.policies])
        }
        if (total := math.fsum(claims.values())) < math.inf:
            break
    # A share of nothing would be no valid limit.
    return {cell: max(mean / total, 1e-100) for cell, mean in claims.items()}


def _scaled(policy: Policy, share: float) -> Policy:
    scaled: Policy = policy._replace(
        annual_deductible=share * policy.annual_deductible,
        annual_max_payment=share * policy.annual_max_payment,
    )
    return scaled


def _added(figures: Sequence[Estimate]) -> Estimate:
    """Independent simulations' errors add in squares, and the engines' error bounds in full."""
    sampled = [figure.error for figure in figures if figure.standard_error is not None]
    bounds = math.fsum(figure.error for figure in figures if figure.standard_error is None)
    if sampled:
        return _simulated(math.fsum(figures), math.hypot(*sampled) + bounds)
    return Estimate(math.fsum(figures), bounds, max(figures, key=lambda one: one.error).method)


def _accuracy(figures: NetFigures, levels: Sequence[float]) -> list[Notice]:
    first = figures.value_at_risk[0]
    error = format_number(first.error, digits=2)
    if figures.years:
        text = (
            f"The VaR after insurance comes from {figures.years:,} simulated years, weighted "
            f"towards the worst. Its sampling error is ±{error} (95%)."
        )
        notices = [assumption("insurance_simulated", text)]
    else:
        text = "The VaR after insurance was computed by transform, with no simulation."
        notices = [assumption("insurance_exact", text)]
    return notices + [
        warning(
            "insurance_imprecise",
            f"The {percent(level)} VaR after insurance, {format_number(net, net.error)}, is known "
            f"only to ±{format_number(net.error, digits=2)}"
            + ("; simulate more years." if figures.years else "."),
        )
        for level, net in zip(levels, figures.value_at_risk, strict=True)
        if net.error > _ROUGH * net
    ]
