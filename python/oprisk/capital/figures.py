"""Computing a model's capital: each cell, its runners-up, the totals and their uncertainty."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from ..aggregate.comonotonic import summed
from ..aggregate.compound import Compound
from ..aggregate.weighted import WeightedSample
from ..dependence.notation import total_name
from ..dependence.statements import Comonotonic, Independent
from ..errors import AccuracyWarning, error_context, intercepted
from ..inference.bootstrap import Plan
from ..model.cell import CellModel, annual_loss, is_estimated, origin_of, parts_of
from ..model.estimators.base import Range, Request
from ..model.model import Model, study_of
from ..model.options import Options
from ..parallel import progress_bar
from ..risk.allocation import allocate
from ..risk.coverage import check_policies
from ..risk.measures import expected_shortfall, value_at_risk
from ..risk.programme import NetFigures
from ..text.notice import Notice, assumption, of_kind
from ..text.numbers import format_number
from ..text.options import spell
from ..text.words import quote
from .findings import Headline, ScenarioCapital
from .flags import flags_of, warnings_on
from .headline import Book, Variants, gross_total, headline_of
from .intervals import spread_of, total_interval
from .later import Later
from .results import Alternative, Capital, CellCapital, Total, distribution_of
from .shares import allocation_of
from .total_warnings import (
    accuracy_warnings,
    level_warnings,
    notes_on_relief,
    power_tail_warnings,
    scenario_warnings,
    sum_warnings,
)
from .what_ifs import what_if_capital


class _Figures(NamedTuple):
    """All that is computed at one level."""

    cells: list[CellCapital]
    totals: dict[str, Total]
    headline: Headline
    net: NetFigures | None
    notices: list[Notice]


def capital_of(model: Model, options: Options) -> Capital:
    """``Model.capital``."""
    level, study = float(options.level), study_of(model)
    if model.insurance:
        check_policies({name: parts_of(c) for name, c in model.cells.items()}, model.insurance)
    with intercepted(AccuracyWarning):  # each figure's error is judged below
        cells, totals, headline, net, notices = _at_level(model, options, is_headline=True)
        others = [
            _at_level(model, replace(options, level=other), is_headline=False)
            for other in options.other_levels
            if other != level
        ]
        shares = {cell.name: cell.share for cell in cells if cell.share is not None}
        allocation = allocation_of(model, shares, level, headline.value_at_risk)
        what_ifs = [
            what_if_capital(model, w, headline, options) for w in (study.what_ifs if study else ())
        ]
        scenarios = {s.scenario.name: s for c in cells for s in _scenarios(c.model, level)}
        on_power_tails = list(power_tail_warnings(cells, level))
        on_scenarios = list(scenario_warnings(model, shares, headline))
    total = distribution_of(totals[total_name(model.dependence)])
    # An executor may be gone by the time that these are wanted.
    variants = Variants(Book.of(model), headline, replace(options, executor=None), total)
    cells = [replace(cell, flags=flags_of(cell, level)) for cell in cells]
    notices = [
        *(notice for each in (level, *options.other_levels) for notice in level_warnings(each)),
        *model.notes,
        *model.warnings,
        *notices,
        *warnings_on(cells, level),
        *on_power_tails,
        *on_scenarios,
        *sum_warnings(model, totals, level),
        *(w for o in others for w in sum_warnings(model, o.totals, o.headline.level)),
        *accuracy_warnings(cells, totals),
    ]
    return Capital(
        model=model,
        level=level,
        seed=int(options.seed),
        quick=bool(options.quick),
        cells={cell.name: cell for cell in cells},
        totals=totals,
        dependence=total_name(model.dependence),
        family_range=_family_range(cells),
        notes=of_kind("assumption", notices),
        warnings=of_kind("warning", notices),
        _headline=headline,
        _net=net,
        _later=Later(model, headline, shares, variants),
        other_levels=tuple(other.headline for other in others),
        scenarios=scenarios,
        allocation=allocation,
        what_ifs=tuple(what_ifs),
    )


def _at_level(model: Model, options: Options, *, is_headline: bool) -> _Figures:
    """A further level needs no tests of fit."""
    plan = Plan.checked(1, int(options.seed), options.threads, options.executor)
    cells = [_alone(cell, float(options.level)) for cell in model.cells.values()]
    totals, shares, notices = _totals(model, cells, options)
    cells = [replace(cell, share=shares.get(cell.name)) for cell in cells]
    if not options.quick:
        request = Request(float(options.level), plan, len(cells), tests=is_headline)
        cells, totals, more = _with_uncertainty(cells, totals, request, options.progress)
        notices += more
    book, gross = Book.of(model), totals[total_name(model.dependence)]
    headline, net = headline_of(book, options, gross.value_at_risk)
    if gross.value_at_risk_interval:
        interval = Variants(book, headline, options, distribution_of(gross)).interval(
            gross.value_at_risk_interval
        )
        headline = replace(headline, value_at_risk_interval=interval)
    if net:
        notices += [*net.notices, *notes_on_relief(headline, model.relief_cap)]
    return _Figures(cells, totals, headline, net, notices)


def _scenarios(cell: CellModel, level: float) -> Iterator[ScenarioCapital]:
    parts = parts_of(cell) if cell.scenarios else {}
    for scenario in cell.scenarios:
        if (part := parts.get(scenario.name)) is None:
            yield ScenarioCapital(scenario, cell.name, None, None)
        else:
            yield ScenarioCapital(scenario, cell.name, part.mean(), value_at_risk(part, level))


def _alone(cell: CellModel, level: float) -> CellCapital:
    with error_context(f"cell {quote(cell.name)}"):
        figure = value_at_risk(cell.compound, level)
        shortfall = expected_shortfall(cell.compound, level)
    alternatives = (
        _alternatives(cell, figure, level) if is_estimated(cell) and cell.candidates else ()
    )
    return CellCapital(
        cell, cell.compound.mean(), figure, shortfall, None, None, alternatives, None
    )


def _alternatives(cell: CellModel, figure: float, level: float) -> tuple[Alternative, ...]:
    origin = origin_of(cell)
    chosen, *others = cell.candidates
    alternatives = [Alternative(chosen, 0.0, float(figure))]
    for other in others:
        behind = value = None
        if other.converged and other.distribution and other.aic is not None:
            behind = other.aic - (chosen.aic or 0)
            try:
                under = origin.estimation.alternative(origin, other.distribution)
                parts = {**parts_of(cell), None: Compound(*under)}
                value = float(value_at_risk(annual_loss(parts), level))
            except ValueError:  # such as a severity with negative losses, which gives no total
                value = None
        alternatives.append(Alternative(other, behind, value))
    return tuple(alternatives)


def _family_range(cells: Sequence[CellCapital]) -> Range:
    """The ends of the sum. The cells of a pool change their family together."""
    sums: dict[object, dict[str, float]] = {}
    for cell in cells:
        figures = {
            a.candidate.family: a.value_at_risk or 0.0 for a in cell.alternatives if a.near_tie
        }
        own = sums.setdefault(cell.model.severity_fit if figures else cell.name, {})
        for family, figure in (figures or {"": float(cell.value_at_risk)}).items():
            own[family] = own.get(family, 0.0) + figure
    low, high = (math.fsum(end(own.values()) for own in sums.values()) for end in (min, max))
    return low, high


def _totals(
    model: Model, cells: Sequence[CellCapital], options: Options
) -> tuple[dict[str, Total], dict[str, float], list[Notice]]:
    """Each total, and the cells' shares of the one under the model's dependence."""
    level = float(options.level)
    added = Total(
        summed([c.value_at_risk for c in cells]),
        summed([c.expected_shortfall for c in cells]),
        _law=model.portfolio(Comonotonic()),
    )
    totals = {"comonotonic": added, "independent": added}
    shares = {cell.name: float(cell.value_at_risk) for cell in cells}
    if len(cells) > 1:
        totals["independent"] = _total(model.portfolio(Independent()), level)
    if model.dependence == Comonotonic():
        return totals, shares, []
    source = gross_total(model.portfolio(), options)
    if (name := total_name(model.dependence)) not in totals:
        totals[name] = _total(source, level)
    notes = []
    if (figure := totals[name].value_at_risk).standard_error is not None:
        how = "years, weighted toward the tail" if isinstance(source, WeightedSample) else "years"
        text = (
            f"The total is from {source.years:,} simulated {how}, which give its VaR to within "
            f"{format_number(figure.error, digits=2)} (95%). {spell('simulated_years')} asks for a "
            "plain simulation of any length."
        )
        notes.append(assumption("simulated_total", text))
    try:
        found = allocate(source, level, threads=options.threads, executor=options.executor)
        shares = {str(name): float(share) for name, share in found.items()}
    except ValueError as error:
        return totals, {}, [*notes, assumption("no_shares", f"The cells have no shares: {error}.")]
    return totals, shares, notes


def _total(source: Any, level: float) -> Total:
    return Total(value_at_risk(source, level), expected_shortfall(source, level), _law=source)


def _with_uncertainty(
    cells: list[CellCapital], totals: dict[str, Total], request: Request, progress: bool
) -> tuple[list[CellCapital], dict[str, Total], list[Notice]]:
    with progress_bar("Intervals and tests", 3 * len(cells), progress) as advance:
        spread = spread_of([cell.model for cell in cells], replace(request, advance=advance))
    alone = {cell.name: float(cell.value_at_risk) for cell in cells}
    notices = spread.notices
    if spread.complete:
        try:
            totals = {
                name: replace(
                    total, value_at_risk_interval=total_interval(spread, alone, total.value_at_risk)
                )
                for name, total in totals.items()
            }
        except ValueError as error:
            notices.append(assumption("no_interval", f"The total has no interval: {error}."))
    cells = [
        replace(
            cell,
            value_at_risk_interval=spread.intervals.get(cell.name),
            p_value=spread.p_values.get(cell.name),
        )
        for cell in cells
    ]
    return cells, totals, notices
