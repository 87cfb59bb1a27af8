"""From loss events to each cell's own history of losses."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..data.collection import changed_threshold
from ..data.labels import Labels
from ..data.losses import Losses
from ..data.tables.column import Integers, Mask
from ..data.tables.dates import years_of
from ..data.window import Window, choose_window
from ..text.notice import Notice
from ..text.numbers import amount_text
from ..text.options import spell
from ..text.words import listing, quote
from .cell import MOST_CELLS
from .data_warnings import about_dates
from .evidence import Evidence
from .options import Options
from .pooling import FEWEST_EVENTS
from .thresholds import Thresholds, by_cell, choose_thresholds, is_by_year, yearly_thresholds


class History(NamedTuple):
    """The cells' evidence, and the losses that it is made of."""

    cells: list[Evidence]
    labels: Labels
    window: Window
    losses: Losses
    notices: list[Notice]


def history_of(events: Losses, options: Options) -> History:
    """Sort losses into cells and years, leaving out those outside the window or too small."""
    if not len(events):
        raise ValueError("there is no loss to fit; every event has been left out")
    read = [*events.notes, *events.warnings]
    window, events, on_window = choose_window(events, options.start, options.end)
    labels = labels_of(events, options.columns)
    if is_by_year(options.threshold):
        yearly, on_thresholds = yearly_thresholds(events, window, options.threshold)
        size = len(labels.names)
        thresholds = Thresholds(np.full(size, yearly.min()), np.zeros(size, bool))
        small = events.amounts < yearly[years_of(events.dates) - window.start.year]
        steps = tuple(yearly.tolist()) if yearly.min() < yearly.max() else ()
    else:
        thresholds, on_thresholds = choose_thresholds(events, labels, options.threshold)
        small, steps = events.amounts < thresholds.values[labels.codes], ()
    cells = _cells(events, ~small, labels, window, thresholds, options)
    cells = [replace(cell, yearly_thresholds=steps) for cell in cells]
    on_dates = about_dates(events, window, inferred_end=options.end is None)
    used = events.leave_out(small, "below the threshold") if small.any() else events
    if not is_by_year(options.threshold):
        on_dates += _on_collection(used, labels.codes[~small], labels.names)
    notices = [*read, *on_window, *labels.notes, *on_thresholds, *on_dates]
    return History(cells, labels, window, used, notices)


def _on_collection(losses: Losses, codes: Integers, names: Sequence[str]) -> list[Notice]:
    """Whether the collection threshold changed over the years, for the firm or in a cell."""
    amounts, years = losses.recorded_amounts, years_of(losses.dates)
    if (found := changed_threshold(amounts, years)) or len(names) == 1:
        return found
    order = np.argsort(codes, kind="stable")
    for name, rows in zip(names, np.split(order, np.cumsum(np.bincount(codes))), strict=False):
        if len(rows) >= FEWEST_EVENTS:
            found += changed_threshold(amounts[rows], years[rows], [name])
    return found


def labels_of(events: Losses, columns: tuple[str, ...]) -> Labels:
    """The cell of each event; without columns there is one, called ``"all"``."""
    if not columns:
        return Labels((), ("all",), ((),), np.zeros(len(events), np.intp), ())
    labels = events.labels(*columns)
    if len(set(labels.columns)) < len(columns):
        raise ValueError(f"{spell('by')} names a column twice: {listing(labels.columns)}")
    if len(labels.names) > MOST_CELLS:
        raise ValueError(
            f"by {listing(labels.columns)} there are {len(labels.names):,} cells, and the limit is "
            f"{MOST_CELLS:,}; give {spell('by')} a column of categories, such as the event type"
        )
    return labels


def _cells(
    events: Losses,
    kept: Mask,
    labels: Labels,
    window: Window,
    thresholds: Thresholds,
    options: Options,
) -> list[Evidence]:
    """Each cell's losses in an order of their own, so that the order of rows changes nothing."""
    tails = by_cell("tail_threshold", options.tail_threshold, labels)
    if options.tail_threshold is not None and not (tails > thresholds.values).all():
        cell = int(np.argmin(tails > thresholds.values))
        raise ValueError(
            f"cell {quote(labels.names[cell])} needs a {spell('tail_threshold')} above its "
            f"threshold of {amount_text(thresholds.values[cell])}"
        )
    if not kept.any():
        raise ValueError(
            f"no loss reaches the threshold: the largest is {amount_text(events.amounts.max())}; "
            f"give {spell('threshold')} in the unit of the file's amounts"
        )
    years = len(window.calendar_years)
    groups = (labels.codes * years + (years_of(events.dates) - window.start.year))[kept]
    counts = np.bincount(groups, minlength=len(labels.names) * years)
    order = np.argsort(groups.astype(np.min_scalar_type(len(counts))), kind="stable")
    amounts = events.amounts[kept][order]
    ends = np.cumsum(counts)
    for group in np.flatnonzero(counts > 1):
        amounts[ends[group] - counts[group] : ends[group]].sort()
    by_year, by_name = counts.reshape(-1, years), np.split(amounts, ends[years - 1 : -1 : years])
    return [
        Evidence(
            name,
            window,
            by_year[cell],
            by_name[cell],
            float(thresholds.values[cell]),
            bool(thresholds.inferred[cell]),
            None if np.isnan(tails[cell]) else float(tails[cell]),
        )
        for cell, name in enumerate(labels.names)
    ]
