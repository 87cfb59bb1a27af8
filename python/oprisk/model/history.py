"""From loss events to each cell's own history of losses."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..data.labels import Labels
from ..data.losses import Losses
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
from .thresholds import Thresholds, by_cell, choose_thresholds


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
    thresholds, on_thresholds = choose_thresholds(events, labels, options.threshold)
    cells = _cells(events, labels, window, thresholds, options)
    on_dates = about_dates(events, window, inferred_end=options.end is None)
    small = events.amounts < thresholds.values[labels.codes]
    used = events.leave_out(small, "below the threshold") if small.any() else events
    notices = [*read, *on_window, *labels.notes, *on_thresholds, *on_dates]
    return History(cells, labels, window, used, notices)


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
    events: Losses, labels: Labels, window: Window, thresholds: Thresholds, options: Options
) -> list[Evidence]:
    """Each cell's losses in an order of their own, so that the order of rows changes nothing."""
    tails = by_cell("tail_threshold", options.tail_threshold, labels)
    if options.tail_threshold is not None and not (tails > thresholds.values).all():
        cell = int(np.argmin(tails > thresholds.values))
        raise ValueError(
            f"cell {quote(labels.names[cell])} needs a {spell('tail_threshold')} above its "
            f"threshold of {amount_text(thresholds.values[cell])}"
        )
    kept = events.amounts >= thresholds.values[labels.codes]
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
