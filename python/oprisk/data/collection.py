"""Signs that losses were collected above different thresholds, by source or over the years."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np

from ..text.notice import Notice, warning
from ..text.numbers import format_number
from ..text.options import spell
from .tables.column import Floats, Integers

# These limits are tuned, not derived; tests/data/test_collection.py counts hits and false alarms.
_LEAST_CHANCE = 1e-5
_FEWEST = 10
_OTHER_SOURCE = 4  # the ratio of two sources' smallest losses that is worth a warning
_OTHER_THRESHOLD = 1.4
_STRAYS = 0.02  # the share of losses that may lie below a threshold, such as net amounts
_SHARP_EDGE = 1.7  # above a threshold, the smallest tenth of the losses lies within this ratio


def _log_probability(low: Floats, high: Floats, edge: float) -> float:
    """The log probability that so few of ``high`` lie below the edge, if both are alike."""
    below, strays = int((low < edge).sum()), int((high < edge).sum())
    total = len(low) + len(high)
    if strays * len(low) >= below * len(high) / 4:
        return 0.0

    def ways(n: int, k: int) -> float:
        return math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)

    # The hypergeometric terms rise up to ``strays``, so their number times the last is a bound.
    small = below + strays
    last = ways(small, strays) + ways(total - small, len(high) - strays) - ways(total, len(high))
    return last + math.log(strays + 1)


def _edge(amounts: Floats) -> float:
    """The smallest loss, but for a few strays."""
    place = int(_STRAYS * len(amounts))
    return float(np.partition(amounts, place)[place])


def different_thresholds(sources: Sequence[tuple[str, Floats]]) -> list[Notice]:
    """Warn of each source whose losses start far above those of another."""
    filled = [(name, amounts) for name, amounts in sources if len(amounts)]
    if len(filled) < 2:
        return []
    lowest, low = min(filled, key=lambda source: _edge(source[1]))
    found = []
    for name, amounts in filled:
        edge = _edge(amounts)
        apart = edge >= _OTHER_SOURCE * _edge(low) and (low < edge).mean() >= 0.3
        if apart and _log_probability(low, amounts, edge) < math.log(1e-4):
            text = (
                f"The losses in {name} start at about {format_number(_threshold(amounts))}, and "
                f"those in {lowest} at about {format_number(_threshold(low))}, yet they were "
                "pooled as one firm's losses. If the first are other firms' losses, give them as "
                "external losses in a study, or the capital is far too high. If only the "
                f"collection thresholds differ, set {spell('threshold')} to the higher one."
            )
            found.append(warning("sources_differ_in_threshold", text))
    return found


def threshold_changes(amounts: Floats, years: Integers) -> list[tuple[int, float]]:
    """The first year and the apparent threshold of each period; empty if it never changed.

    A change is a year on one side of which the small losses are missing: they stop at a sharp
    edge, below which the other side has too many for chance. Amounts are as recorded, before
    recoveries and inflation.
    """
    if not len(amounts):
        return []
    order = np.argsort(years, kind="stable")
    distinct, starts = np.unique(years[order], return_index=True)
    by_year = np.split(amounts[order], starts[1:])
    places = [0, *_changes(by_year), len(by_year)]
    periods: list[tuple[int, float]] = []
    for start, end in itertools.pairwise(places):
        periods.append((int(distinct[start]), _threshold(np.concatenate(by_year[start:end]))))
    return periods if len(periods) > 1 else []


def _changes(by_year: list[Floats]) -> list[int]:
    """The places of the years that start a new period, found one at a time."""
    edges = [_edge(amounts) for amounts in by_year]
    if max(edges) < _OTHER_THRESHOLD * min(edges):
        return []
    best, change = math.log(_LEAST_CHANCE), 0
    for place in range(1, len(by_year)):
        # A threshold may go up and down again, so the years beside the change are tried too.
        for reach in (len(by_year), 2):
            parts = by_year[max(place - reach, 0) : place], by_year[place : place + reach]
            low, high = sorted((np.concatenate(part) for part in parts), key=_edge)
            edge = _edge(high)
            if min(len(low), len(high)) < _FEWEST or edge < _OTHER_THRESHOLD * _edge(low):
                continue
            sharp = np.quantile(high, 0.1 + _STRAYS) <= _SHARP_EDGE * edge
            if sharp and (log_p := _log_probability(low, high, edge)) < best:
                best, change = log_p, place
    if not change:
        return []
    return [*_changes(by_year[:change]), change, *(change + n for n in _changes(by_year[change:]))]


def _threshold(amounts: Floats) -> float:
    """The smallest loss but for strays, rounded down to two digits as thresholds are."""
    least = float(amounts[amounts >= _edge(amounts) / 1.2].min())
    power = math.floor(math.log10(least)) - 1
    return float(f"{math.floor(least / 10.0**power + 1e-9)}e{power}")


def changed_threshold(amounts: Floats, years: Integers, cells: Sequence[str] = ()) -> list[Notice]:
    """A warning if the collection threshold seems to have changed over the years."""
    periods = threshold_changes(amounts, years)
    if not periods:
        return []
    steps = ", then ".join(f"{format_number(amount)} from {year}" for year, amount in periods)
    highest = max(amount for _, amount in periods)
    text = (
        f"The collection threshold seems to have changed: losses start at about {steps}. That "
        "distorts both frequency and severity. Model the losses above the highest, with "
        f"{spell('threshold', int(highest) if highest.is_integer() else highest)}, or give "
        "thresholds by year in a study file."
    )
    return [warning("threshold_changed", text, cells)]
