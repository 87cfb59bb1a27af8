"""Warnings about the data, whatever the level, each with what to try."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ..data.losses import Losses
from ..data.tables.column import Floats
from ..data.tables.dates import years_of
from ..data.window import END, START, Window
from ..text.notice import Notice, warning
from ..text.numbers import amount_text, format_number
from ..text.options import spell
from ..text.words import counted, in_cells
from .cell import CellModel, evidence_of
from .pooling import FEWEST_EVENTS, comparable_counts
from .trend import fit_trend, yearly_change

_TREND_SIGNIFICANCE = 0.01
_FEWEST_YEARS = 3
_MOST_NAMED = 8

Cells = dict[str, CellModel]


def about_dates(events: Losses, window: Window, *, inferred_end: bool) -> list[Notice]:
    """Signs that the losses were not collected throughout the window."""
    found = []
    if window.years < _FEWEST_YEARS:
        found.append(
            warning(
                "short_window",
                f"The losses cover only {format_number(window.years, digits=2)} of the five years "
                "that supervisors ask for, which shows little of how years differ. Add earlier "
                "years.",
            )
        )
    years = window.calendar_years
    counts = np.bincount(years_of(events.dates) - years[0], minlength=len(years))
    rate = len(events) / window.years
    # Years with losses, and the two just outside the window.
    marks = np.concatenate([[-1], np.flatnonzero(counts), [len(years)]])
    widest = int(np.argmax(np.diff(marks)))
    first, after = marks[widest] + 1, marks[widest + 1]
    if rate * window.exposure[first:after].sum() > 20:
        empty = (
            f"in {years[first]}"
            if after - first == 1
            else f"from {years[first]} to {years[after - 1]}"
        )
        found.append(
            warning(
                "empty_years",
                f"There is no loss {empty}, which is too long a gap for chance, yet it counts as "
                f"zero and lowers the rate. Check the dates, or set the period with {START} and "
                f"{END}.",
            )
        )
    elif inferred_end and len(years) > _FEWEST_YEARS:
        usual = (counts / window.exposure)[-4:-1].min() * window.exposure[-1]
        if counts[-1] < usual / 2 and usual - counts[-1] > 3.1 * math.sqrt(usual):
            found.append(
                warning(
                    "last_year_incomplete",
                    f"{years[-1]} has {counted(int(counts[-1]), 'event')}, where each of the "
                    f"three years before would give {usual:,.0f} or more. If losses are still "
                    "being reported for it, the rate is too low: end the period earlier, with "
                    f"{spell('end', years[-2])}.",
                )
            )
    return found


def about_cells(cells: Cells, window: Window) -> list[Notice]:
    """Warnings about the thresholds, the number of losses, trends and extrapolation."""
    found = [*_no_collection_threshold(cells), *_late_starts(cells), *_trends(cells, window)]
    events = sum(cell.events for cell in cells.values())
    if events < FEWEST_EVENTS:
        found.append(
            warning(
                "few_losses",
                f"The whole model rests on {counted(events, 'event')}, too few to tell the shape "
                "of the tail. Lower the threshold, or add years, external losses or scenarios.",
            )
        )
    factors = {
        name: 1 / cell.severity.sf(cell.threshold)
        for name, cell in cells.items()
        if cell.ground_up and cell.threshold and cell.events
    }
    if grossed := [name for name, factor in factors.items() if factor > 10]:
        most = "up to " * (len(grossed) > 1) + format_number(max(factors.values()), digits=2)
        found.append(
            warning(
                "large_ground_up_factor",
                "Extrapolating below the threshold multiplies the "
                f"frequency{in_cells(grossed, len(cells))} by {most}, with losses that nobody has "
                f"seen. Compare the figure without {spell('ground_up', True)}.",
                grossed,
            )
        )
    return found


def _no_collection_threshold(cells: Cells) -> Iterator[Notice]:
    """Losses crowd against a collection threshold; without one, the smallest ones straggle."""
    inferred = [
        c
        for c in cells.values()
        if (own := evidence_of(c)) and own.threshold_inferred and c.candidates
    ]
    amounts = np.concatenate([np.empty(0), *(cell.amounts for cell in inferred)])
    step = max(5, len(amounts) // 20)
    if len(amounts) < 4 * step:
        return
    places = [0, step, 2 * step, len(amounts) // 2]
    smallest, low, next_low, median = np.partition(amounts, places)[places]
    straggles = math.log(low / smallest) > 2.5 * math.log(next_low / low)
    if low > 10 * smallest or (low > 2 * smallest and straggles):
        better = _round_down(low if median < 3 * low else median)
        yield warning(
            "no_collection_threshold",
            f"The threshold was taken to be the smallest loss, {amount_text(smallest)}, but "
            f"{1 - step / len(amounts):.0%} of the losses are {format_number(low, digits=3)} or "
            f"more, and half are over {format_number(median, digits=3)}. So it is no collection "
            "threshold, and small losses steer the fit of the tail. Give a higher one, such as "
            f"{spell('threshold', better)}, and see whether the figure holds as you raise it.",
        )


def _round_down(amount: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    digit, _, power = f"{amount:.1e}".partition("e")
    rounded = float(f"{max(d for d in (1, 2, 5) if d <= float(digit))}e{power}")
    return int(rounded) if rounded >= 1 else rounded


def _starts_late(amounts: Floats, threshold: float) -> bool:
    """Whether the losses start abruptly well above the threshold, as if cut off there."""
    if len(amounts) < FEWEST_EVENTS:
        return False
    step = max(10, len(amounts) // 20)
    smallest, low, next_low = np.partition(amounts, [0, step, 2 * step])[[0, step, 2 * step]]
    crowded = math.log(low / smallest) < 1.5 * math.log(next_low / low)
    # At the density of the smallest losses, this many would lie in the stretch below them.
    gap = math.log(smallest / max(threshold, smallest / 3))
    return bool(
        crowded and smallest > 1.5 * threshold and step * gap > 30 * math.log(low / smallest)
    )


def _late_starts(cells: Cells) -> Iterator[Notice]:
    late = [c for c in cells.values() if _starts_late(c.amounts, c.threshold or 0)]
    if late:
        start = late[0].amounts.min()
        value = float(f"{start:.3g}") if float(f"{start:.3g}") <= start else float(start)
        option = spell("threshold", int(value) if value.is_integer() else value)
        if len(cells) > 1:
            option = (
                f"a threshold for {'each' if len(late) > 1 else 'the'} cell "
                f"({spell('threshold', {'CELL': 'X'})})"
            )
        yield warning(
            "losses_start_above_threshold",
            f"The losses{in_cells([cell.name for cell in late], len(cells))} start abruptly at "
            f"{amount_text(start)}{' or similar amounts' * (len(late) > 1)}, well above the "
            f"threshold of {amount_text(late[0].threshold or 0)}. If smaller ones were not "
            f"collected, the fit is distorted: give {option}.",
            [cell.name for cell in late],
        )


def _trends(cells: Cells, window: Window) -> Iterator[Notice]:
    if any(cell.growth is not None for cell in cells.values()):
        return
    advice = (
        "The model takes the average rate of the period; "
        f"{spell('trend', True)} projects the trend to next year."
    )
    counts = {name: comparable_counts(own) for name, c in cells.items() if (own := evidence_of(c))}
    overall = fit_trend(np.sum(list(counts.values()), axis=0), window)
    if overall and overall.is_significant(_TREND_SIGNIFICANCE):
        chance = f"= {overall.p_value:.1g}" if overall.p_value >= 0.001 else "< 0.001"
        yield warning(
            "trend",
            f"The frequency shows a {'rising' if overall.growth > 0 else 'falling'} trend of "
            f"{yearly_change(overall)} a year (p {chance}). {advice}",
        )
        return
    trends = {
        name: fit_trend(own, window)
        for name, own in counts.items()
        if own.sum() >= FEWEST_EVENTS and not cells[name].pooled
    }
    if clear := {
        name: trend
        for name, trend in trends.items()
        if trend and trend.is_significant(_TREND_SIGNIFICANCE / len(trends))
    }:
        changes = ", ".join(map(yearly_change, list(clear.values())[:_MOST_NAMED]))
        where = in_cells(list(clear), len(cells))
        yield warning(
            "trend", f"The frequency{where} shows a trend: {changes} a year. {advice}", clear
        )
