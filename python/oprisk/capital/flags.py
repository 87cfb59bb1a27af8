"""Warnings about the figures: each cell's flags, and the warnings that explain them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence

from ..dependence.statements import Comonotonic
from ..laws.notation import law_text
from ..model.cell import evidence_of, is_edited, is_estimated, origin_of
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

_FAR_BEYOND = 100
_POOR_FIT = 0.01
_MUCH_HIGHER = 2.0
_ROUGH, _ROUGH_SAMPLE = 1e-3, 0.1


def _beyond(cell: CellCapital) -> float:
    """The VaR as a multiple of the largest loss that the severity was fitted to.

    Where that loss is small beside the sum of a year, the VaR is large by number and not by
    extrapolation, so the mean of the years seen comes off first.
    """
    origin = origin_of(cell.model)
    if (evidence := origin.evidence) is None or cell.model.scenarios:
        return 0.0
    largest = origin.estimation.largest_loss(origin.position) * origin.adjustment.severity_factor
    usual = float(evidence.amounts.sum() / evidence.exposure.sum())
    is_far = cell.value_at_risk - usual > _FAR_BEYOND * largest > 0
    return cell.value_at_risk / largest if is_far else 0.0


def _disagreement(cell: CellCapital) -> float:
    """The largest factor between the chosen family's VaR and that of a near-tied one."""
    low, high = cell.family_range
    return max(high / cell.value_at_risk, cell.value_at_risk / low) if low > 0 else 1.0


def flags_of(cell: CellCapital) -> tuple[str, ...]:
    """The warnings that apply to a cell."""
    model = cell.model
    applies = {
        "infinite_mean": cell.expected_loss == math.inf,
        "far_beyond_data": _beyond(cell) > 0,
        "near_tie": _disagreement(cell) >= 2,
        "poor_fit": cell.p_value is not None and cell.p_value < _POOR_FIT,
        "no_maximum": bool(model.candidates)
        and not model.candidates[0].converged
        and not is_edited(model),
        "edited": is_edited(model),
    }
    return tuple(flag for flag, holds in applies.items() if holds)


def _names(cells: Sequence[CellCapital]) -> list[str]:
    return [cell.name for cell in cells]


def warnings_on(cells: Sequence[CellCapital]) -> Iterator[Notice]:
    """One warning for each kind of flag, naming its cells from the largest down."""
    total = math.fsum(cell.value_at_risk for cell in cells)
    ranked = sorted(cells, key=lambda cell: -cell.value_at_risk)

    def flagged(flag: str) -> tuple[list[CellCapital], str]:
        found = [cell for cell in ranked if flag in cell.flags]
        most = 12 if flag == "infinite_mean" else 3 + (len(found) == 4)
        where = in_cells([cell.name for cell in found], len(cells), most)
        if where and total:
            where += f" ({math.fsum(cell.value_at_risk for cell in found) / total:.0%} of the sum)"
        return found, where

    found, where = flagged("infinite_mean")
    if found:
        advice = bool(evidence_of(found[0].model)) * (
            f" Try a higher {spell('threshold')} or {spell('severity', 'lognormal')}; if the tail "
            "is really that heavy, a supervisor will want it justified."
        )
        yield warning(
            "infinite_mean",
            f"The severity has an infinite mean{where}, so there is no expected loss or expected "
            f"shortfall, and the VaR hangs on the tail's shape.{advice}",
            _names(found),
        )
    found, where = flagged("far_beyond_data")
    if found:
        yield warning(
            "far_beyond_data",
            f"The VaR is over {_FAR_BEYOND} times the largest loss{where}: "
            f"{'up to ' * (len(found) > 1)}{format_number(max(map(_beyond, found)), digits=2)} "
            f"times. It is extrapolation; try another {spell('threshold')} or {spell('severity')}, "
            "and check it against scenarios.",
            _names(found),
        )
    found, where = flagged("near_tie")
    if found:
        worst = max(found, key=lambda cell: cell.family_range[1] - cell.family_range[0])
        tied = sorted(
            (a for a in worst.alternatives if a.near_tie), key=lambda a: a.value_at_risk or 0
        )
        low, high = (
            f"{end.candidate.family} gives {format_number(end.value_at_risk or 0, digits=2)}"
            for end in (tied[0], tied[-1])
        )
        example = f"In {worst.name!r}, " if len(found) > 1 else ""
        yield warning(
            "near_tie",
            f"A family that fits about as well (within 2 AIC points) changes the VaR twofold or "
            f"more{where}. {example}{low} and {high}. The data cannot decide between them: choose "
            f"with {spell('severity')}, on other grounds.",
            _names(found),
        )
    found, where = flagged("poor_fit")
    if found:
        yield warning(
            "poor_fit",
            f"The severity fails the test of its upper tail (ad_up, p < {_POOR_FIT}){where}. Try a "
            f"higher {spell('threshold')}, or {spell('severity', 'spliced')} with "
            f"{spell('tail_threshold')}.",
            _names(found),
        )
    found, where = flagged("no_maximum")
    if found:
        yield warning(
            "no_maximum",
            f"The {found[0].model.candidates[0].family} likelihood has no maximum{where}, so the "
            f"law that it tends to stands in: {law_text(found[0].model.severity)}"
            f"{' and the like' * (len(found) > 1)}. Name another {spell('severity')}, or leave the "
            "choice open.",
            _names(found),
        )
    found, where = flagged("edited")
    if found:
        yield warning(
            "edited",
            f"The distributions are not those that the losses give{where}. They were used "
            "as they stand, without a test or runners-up, and neither they nor the total have an "
            "interval.",
            _names(found),
        )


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
    """An interval that holds the scenarios fixed says little where they make most of the capital."""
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


def sum_warnings(model: Model, totals: Mapping[str, Total]) -> Iterator[Notice]:
    """The sum of the cells is meant as a cautious figure, and sometimes is not."""
    added, independent = (totals[name].value_at_risk for name in ("comonotonic", "independent"))
    if model.dependence == Comonotonic() and independent > 1.001 * added:
        yield warning(
            "sum_below_independent",
            f"The sum of the cells, {format_number(added, digits=3)}, is below the total assuming "
            f"independence, {format_number(independent, digits=3)}. With very rare losses or very "
            "heavy tails the sum is not a cautious figure: use fewer cells, or "
            f"{spell('dependence', 'independent')}.",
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
            f"exceeded with that chance, give {spell('level', round(1 - level, 15))}.",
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
                f"The simulated total may be off by {error} through chance alone; raise "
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
