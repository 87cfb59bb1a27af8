"""Each cell's flags, and the warnings that explain them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from ..laws.notation import law_text
from ..model.cell import evidence_of, is_edited, origin_of, parts_of
from ..risk.measures import value_at_risk
from ..text.notice import Notice, warning
from ..text.numbers import format_number
from ..text.options import spell
from ..text.words import in_cells
from .results import CellCapital

_FAR_BEYOND = 100
_POOR_FIT = 0.01


def _beyond(cell: CellCapital, level: float) -> float:
    """The VaR of the cell's own losses, as a multiple of the largest loss behind its severity.

    Where that loss is small beside the sum of a year, the VaR is large by number and not by
    extrapolation, so the mean of the years seen comes off first.
    """
    origin, figure = origin_of(cell.model), float(cell.value_at_risk)
    if (evidence := origin.evidence) is None:
        return 0.0
    scale = origin.adjustment.severity_factor
    largest = origin.estimation.largest_loss(origin.position) * scale
    usual = float(evidence.amounts.sum() / evidence.exposure.sum()) * scale
    if figure - usual > _FAR_BEYOND * largest and cell.model.scenarios:
        figure = value_at_risk(parts_of(cell.model)[None], level)
    return figure / largest if figure - usual > _FAR_BEYOND * largest > 0 else 0.0


def _disagreement(cell: CellCapital) -> float:
    """The largest factor between the chosen family's VaR and that of a near-tied one."""
    low, high = cell.family_range
    return max(high / cell.value_at_risk, cell.value_at_risk / low) if low > 0 else 1.0


def flags_of(cell: CellCapital, level: float) -> tuple[str, ...]:
    """The warnings that apply to a cell."""
    model = cell.model
    applies = {
        "infinite_mean": cell.expected_loss == math.inf,
        "far_beyond_data": _beyond(cell, level) > 0,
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


def warnings_on(cells: Sequence[CellCapital], level: float) -> Iterator[Notice]:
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
            f"shortfall, and the VaR depends heavily on the tail's shape.{advice}",
            _names(found),
        )
    found, where = flagged("far_beyond_data")
    if found:
        most = max(_beyond(cell, level) for cell in found)
        yield warning(
            "far_beyond_data",
            f"The VaR is over {_FAR_BEYOND} times the largest loss{where}: "
            f"{'up to ' * (len(found) > 1)}{format_number(most, digits=2)} "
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
            f"The severity fails the test of its fit (p < {_POOR_FIT}){where}. Try a "
            f"higher {spell('threshold')}, or {spell('severity', 'spliced')} with "
            f"{spell('tail_threshold')}.",
            _names(found),
        )
    found, where = flagged("no_maximum")
    if found:
        yield warning(
            "no_maximum",
            f"The {found[0].model.candidates[0].family} likelihood has no maximum{where}, so the "
            f"distribution that it tends to is used: {law_text(found[0].model.severity)}"
            f"{', for example' * (len(found) > 1)}. Name another {spell('severity')}, or leave the "
            "choice open.",
            _names(found),
        )
    found, where = flagged("edited")
    if found:
        yield warning(
            "edited",
            f"The distributions are not those that the losses give{where}. They were used as they "
            "stand, without a test or alternative families, and neither they nor the total have "
            "an interval.",
            _names(found),
        )
