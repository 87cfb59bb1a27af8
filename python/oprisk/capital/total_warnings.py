"""Warnings about the total, its level and its numerical error."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence

from ..dependence.statements import Comonotonic
from ..model.cell import is_estimated, origin_of
from ..model.model import Model
from ..model.revision import with_power_tail
from ..risk.measures import value_at_risk
from ..text.notice import Notice, assumption, warning
from ..text.numbers import format_number, percent
from ..text.options import spell
from ..text.words import in_cells
from .findings import Headline
from .results import CellCapital, Total
from .shares import part_shares, scaled_to

_MUCH_HIGHER = 2.0
_ROUGH, _ROUGH_SAMPLE = 1e-3, 0.1


def power_tail_warnings(cells: Sequence[CellCapital], level: float) -> Iterator[Notice]:
    """Where the data cannot tell the tail curve from a pure power tail that asks for far more."""
    rises = {}
    for cell in cells:
        origin = origin_of(cell.model)
        if is_estimated(cell.model) and origin.estimation.power_tail_plausible(origin):
            figure = value_at_risk(with_power_tail(cell.model).compound, level, _ROUGH)
            rises[cell.name] = figure - cell.value_at_risk
    total = math.fsum(cell.value_at_risk for cell in cells)
    if total and (factor := 1 + math.fsum(rises.values()) / total) >= _MUCH_HIGHER:
        names = sorted((name for name in rises if rises[name] > 0), key=lambda name: -rises[name])
        yield warning(
            "power_tail_higher",
            f"A pure power tail fits the losses{in_cells(names, len(cells), 3)} about as well, and "
            f"gives {format_number(factor, digits=2)} times the value at risk. The losses cannot "
            "decide between the two, so the headline rests on the prior. External losses or "
            "scenarios can settle it.",
            names,
        )


def scenario_warnings(
    model: Model, shares: Mapping[str, float], headline: Headline
) -> Iterator[Notice]:
    """The interval holds scenarios fixed, so it says little where they are most of the capital."""
    if not (
        headline.value_at_risk_interval and model.scenarios and (total := sum(shares.values()))
    ):
        return
    of_scenarios = math.fsum(
        amount
        for name, share in shares.items()
        for part, amount in scaled_to(share, part_shares(model.cells[name], headline.level)).items()
        if part is not None
    )
    if of_scenarios > total / 2:
        yield warning(
            "interval_omits_scenarios",
            f"Scenarios make up {of_scenarios / total:.0%} of the capital, and the interval takes "
            "the experts' estimates as exact. The capital is more uncertain than the interval "
            "shows: try what-ifs on the largest scenarios.",
        )


def sum_warnings(model: Model, totals: Mapping[str, Total], level: float) -> Iterator[Notice]:
    """The sum of the cells is meant as a cautious figure, and sometimes is not."""
    added, independent = (totals[name].value_at_risk for name in ("comonotonic", "independent"))
    if model.dependence == Comonotonic() and independent > 1.001 * added:
        yield warning(
            "sum_below_independent",
            f"At {percent(level)} the sum of the cells, {format_number(added, digits=3)}, is "
            f"below the total assuming independence, {format_number(independent, digits=3)}. With "
            "very rare losses or very heavy tails the sum is not a cautious figure: use fewer "
            f"cells, or {spell('dependence', 'independent')}.",
        )


def notes_on_relief(headline: Headline, cap: float) -> Iterator[Notice]:
    """Whether the cap on the relief from insurance binds."""
    gross, net = headline.gross_value_at_risk, headline.net_value_at_risk
    if headline.value_at_risk > net:
        yield assumption(
            "relief_capped",
            f"Insurance would lower the capital by {1 - net / gross:.0%}, to "
            f"{format_number(net, digits=3)}, but its relief is capped at {percent(cap)}.",
        )


def level_warnings(level: float) -> Iterator[Notice]:
    """Some texts call the 99.9% quantile the VaR at 0.1%."""
    if level < 0.5:
        yield warning(
            "low_level",
            f"The level {level:g} is that of a good year, not of a bad one. For the loss that is "
            f"exceeded with that probability, give {spell('level', round(1 - level, 15))}.",
        )


def accuracy_warnings(
    cells: Sequence[CellCapital], totals: Mapping[str, Total]
) -> Iterator[Notice]:
    """Where the numerical error is large enough to show."""
    missed = "The engine could not reach its usual accuracy{}: the VaR may be off by {}."
    if rough := [c for c in cells if c.value_at_risk.error > _ROUGH * c.value_at_risk]:
        error = format_number(max(cell.value_at_risk.error for cell in rough), digits=2)
        names = [cell.name for cell in rough]
        yield warning("numerical_error", missed.format(in_cells(names, len(cells)), error), names)
    for name, total in totals.items():
        figure = total.value_at_risk
        error = format_number(figure.error, digits=2)
        if figure.standard_error is not None and figure.error > _ROUGH_SAMPLE * figure:
            yield warning(
                "simulation_error",
                f"The simulated total may be off by {error} through sampling error; raise "
                f"{spell('simulated_years')}.",
            )
        elif figure.standard_error is None and figure.error > _ROUGH * figure and not rough:
            which = f" for the {name.replace('_', ' ')} total"
            yield warning("numerical_error", missed.format(which, error))
        shortfall = total.expected_shortfall
        if shortfall.standard_error == math.inf and shortfall < math.inf:
            bound = format_number(totals["comonotonic"].expected_shortfall, digits=2)
            yield warning(
                "unreliable_shortfall",
                "The simulated expected shortfall is unreliable, and in most runs too low, because "
                "a cell has an infinite variance. Under any dependence it is at most the sum of "
                f"the cells', {bound}.",
            )
