"""Cells with too few losses to stand alone, and the trends that such cells share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..data.tables.column import Integers
from ..text.notice import Notice, assumption
from ..text.options import spell
from .evidence import Evidence
from .trend import FEWEST_YEARS, Trend, fit_trend, yearly_change

THIN_CELLS, ALL_LOSSES = POOLS = ("thin cells", "all losses")
FEWEST_EVENTS = 30
FEWEST_IN_TAIL = 10


def _too_few(cells: Sequence[Evidence]) -> bool:
    outside = sum(part.weight * len(part.amounts) for cell in cells for part in cell.external)
    if sum(len(cell.amounts) for cell in cells) + outside < FEWEST_EVENTS:
        return True
    tails = [cell.tail_threshold for cell in cells if cell.tail_threshold is not None]
    return bool(tails) and sum((c.amounts > max(tails)).sum() for c in cells) < FEWEST_IN_TAIL


def _pools(cells: Sequence[Evidence]) -> list[str | None]:
    """The pool that each cell would join. The thin cells form one, if together they are enough."""
    thin = [len(cells) > 1 and _too_few([cell]) for cell in cells]
    members = [cell for cell, is_thin in zip(cells, thin, strict=True) if is_thin]
    pool = ALL_LOSSES if _too_few(members) else THIN_CELLS
    return [pool if is_thin else None for is_thin in thin]


def pooled(cells: Sequence[Evidence]) -> tuple[list[Evidence], list[Notice]]:
    """The cells, each with the pool whose losses its severity is to be fitted to."""
    cells = [replace(cell, pool=pool) for cell, pool in zip(cells, _pools(cells), strict=True)]
    members = [cell for cell in cells if cell.pool]
    if not members:
        return cells, []
    own = members[0].pool == THIN_CELLS
    size = sum(len(cell.amounts) for cell in (members if own else cells))
    few = f"fewer than {FEWEST_EVENTS} losses"
    if members[0].tail_threshold is not None:
        few += f" or {FEWEST_IN_TAIL} in the tail"
    note = assumption(
        "pooled_severity",
        f"Cells with {few} ({len(members):,} of {len(cells):,}) keep their own rate and share "
        f"a pooled severity, fitted to {'their' if own else 'all'} {size:,} losses.",
        [cell.name for cell in members],
    )
    return cells, [note]


def comparable_counts(cell: Evidence) -> Integers:
    """The yearly counts of losses that every year's threshold would have recorded."""
    if not cell.yearly_thresholds:
        return cell.counts
    return cell.comparable().astype(np.intp)


def with_trends(cells: Sequence[Evidence]) -> tuple[list[Evidence], list[Notice]]:
    """A thin cell, or one whose counts give no trend, takes that of its pool or of all losses."""
    window, pools = cells[0].window, _pools(cells)
    counts = [comparable_counts(cell) for cell in cells]
    overall = fit_trend(np.sum(counts, axis=0), window)
    if overall is None:
        raise ValueError(
            f"{spell('trend', True)} needs {FEWEST_YEARS} calendar years, and losses that are not "
            f"all in the first or the last; the period runs from {window.start} to {window.end}"
        )
    thin = [own for own, pool in zip(counts, pools, strict=True) if pool == THIN_CELLS]
    shared = fit_trend(np.sum(thin, axis=0), window) if thin else None
    trends: list[Trend] = [
        (shared if pool else fit_trend(own, window)) or overall
        for own, pool in zip(counts, pools, strict=True)
    ]
    note = assumption(
        "trend_projected",
        f"A log-linear trend in the number of losses, {yearly_change(overall)} a year over all "
        f"losses, was projected to the twelve months after {window.end}"
        + (", cell by cell; thin cells share one trend." if len(cells) > 1 else "."),
    )
    return [replace(c, trend=trend) for c, trend in zip(cells, trends, strict=True)], [note]
