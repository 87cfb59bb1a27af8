"""From loss events to a fitted model."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..data.events import read_losses
from ..data.labels import Labels
from ..data.losses import Losses
from ..data.tables.dates import years_of
from ..data.window import Window, choose_window
from ..errors import error_context
from ..text.numbers import amount_text
from ..text.options import spell
from ..text.words import counted, listing, quote
from . import data_warnings as data_doubts
from .cell import MOST_CELLS, CellModel, cell_laws
from .estimators.aic import (
    SPLICED,
    choose_counts,
    count_families,
    rank_severities,
    severity_families,
)
from .evidence import ALL_LOSSES, THIN_CELLS, History, share_samples
from .model import Model, Source
from .thresholds import Thresholds, by_cell, choose_thresholds
from .trend import FEWEST_YEARS, Trend, fit_trend

FEWEST_EVENTS = 30
FEWEST_IN_TAIL = 10


def fit_model(
    losses: Any,
    by: str | Sequence[str] | None = None,
    threshold: float | Mapping[Any, float] | None = None,
    *,
    start: Any = None,
    end: Any = None,
    frequency: Any = None,
    severity: Any = None,
    tail_threshold: float | Mapping[Any, float] | None = None,
    trend: bool = False,
    ground_up: bool = False,
    dependence: Any = None,
) -> Model:
    """Fit a count and a severity to each cell, by maximum likelihood and the lowest AIC.

    Cells with fewer than 30 events keep their own rate and share one severity. What was assumed
    is in the model's ``notes``, and what is doubtful in its ``warnings``.

    Parameters
    ----------
    losses
        What ``read_losses`` returns, or anything that it reads without options.
    by
        The column or columns whose labels define the cells. By default there is one, ``"all"``.
    threshold
        Losses from this amount are modelled; by default the smallest loss. A mapping gives it by
        cell name or by label, with ``"*"`` for the other cells.
    start, end
        The first and last day, month or year of collection; by default inferred from the dates.
    frequency, severity
        A family, as a class or its name, or several to choose from. By default Poisson or
        negative binomial; and lognormal, Weibull, log-logistic, generalised Pareto or Pareto.
    tail_threshold
        For ``severity="spliced"``: where the generalised Pareto tail starts.
    trend
        Project a log-linear trend in the counts to the year after the window.
    ground_up
        Model the losses below the threshold too, by extrapolating the severity.
    dependence
        As in ``Model.capital``; by default the cells' figures are summed.

    Examples
    --------
    >>> model = op.fit_model(op.demo_losses(), by="Business Line", threshold=10_000)
    >>> print(model.cells["Retail Banking"].candidates[0].family)
    LogNormal
    """
    events = losses if isinstance(losses, Losses) else read_losses(losses)
    columns = () if by is None else (by,) if isinstance(by, str) else tuple(by)
    counts, sizes = count_families(frequency), severity_families(severity, ground_up)
    if (SPLICED in sizes) != (tail_threshold is not None):
        raise ValueError(
            f"{spell('severity', 'spliced')} and {spell('tail_threshold')} go together"
        )
    if not len(events):
        raise ValueError("there is no loss to fit; every event has been left out")

    notes: list[str] = list(events.notes)
    reading = events._options
    window, events, on_window = choose_window(events, start, end)
    notes += on_window
    labels = _labels(events, columns)
    notes += labels.notes
    thresholds = choose_thresholds(events, labels, threshold, notes)
    histories = _histories(events, labels, window, thresholds, tail_threshold)
    doubts = data_doubts.about_dates(events, window, inferred_end=end is None)
    events = _leave_out_small(events, thresholds.values[labels.codes])
    histories = _pool(histories, notes)
    if trend:
        histories = _with_trends(histories, window, notes)

    cells = {}
    rankings: dict[int, Any] = {}
    samples = share_samples(histories)
    for name, parts, history, sample in zip(
        labels.names, labels.parts, histories, samples, strict=True
    ):
        with error_context(
            f"the pool of {history.pool}" if history.pool else f"cell {quote(name)}"
        ):
            if id(sample) not in rankings:
                rankings[id(sample)] = rank_severities(sample, sizes, ground_up)
            ranking = rankings[id(sample)]
            observed = choose_counts(history, counts)
            laws = cell_laws(observed, ranking[0].distribution, history.threshold, ground_up)
        cells[name] = CellModel(name, *laws, parts, ranking, bool(ground_up), history, sample)
    notes += _notes_on_laws(cells, counts, sizes, ground_up)

    given = {
        **reading,
        "by": list(columns) or None,
        "threshold": _as_option(threshold),
        "start": start and str(start),
        "end": end and str(end),
        "frequency": frequency and [family.__name__ for family in counts],
        "severity": severity and list(sizes),
        "tail_threshold": _as_option(tail_threshold),
        "trend": bool(trend) or None,
        "ground_up": bool(ground_up) or None,
    }
    source = Source(
        events.sources, events.sha256, events.currency, events.rows_read, events.rows_used,
        events.left_out,
    )  # fmt: skip
    model = Model(
        cells,
        by=labels.columns,
        window=window,
        source=source,
        options={name: value for name, value in given.items() if value is not None},
        notes=tuple(notes),
        warnings=(*events.warnings, *data_doubts.about_cells(cells, window), *doubts),
        losses=events,
    )._under(dependence)
    model.portfolio()  # refuses a dependence that does not go with the cells
    return model


def _as_option(amounts: Any) -> Any:
    if not isinstance(amounts, Mapping):
        return None if amounts is None else float(amounts)
    return {
        " / ".join(map(str, key)) if isinstance(key, tuple) else str(key): float(value)
        for key, value in amounts.items()
    }


def _labels(events: Losses, columns: tuple[str, ...]) -> Labels:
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


def _histories(
    events: Losses, labels: Labels, window: Window, thresholds: Thresholds, tail_threshold: Any
) -> list[History]:
    """Each cell's losses in an order of their own, so that the order of rows changes nothing."""
    tails = by_cell("tail_threshold", tail_threshold, labels)
    if tail_threshold is not None and not (tails > thresholds.values).all():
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
    by_year = counts.reshape(-1, years)
    return [
        History(
            window, row, own, float(value), bool(inferred), None if np.isnan(tail) else float(tail)
        )
        for row, own, value, inferred, tail in zip(
            by_year,
            np.split(amounts, ends[years - 1 : -1 : years]),
            thresholds.values,
            thresholds.inferred,
            tails,
            strict=True,
        )
    ]


def _leave_out_small(events: Losses, thresholds: Any) -> Losses:
    small = events.amounts < thresholds
    return events.leave_out(small, "below the threshold") if small.any() else events


def _too_few(histories: Sequence[History]) -> bool:
    if sum(len(history.amounts) for history in histories) < FEWEST_EVENTS:
        return True
    tails = [h.tail_threshold for h in histories if h.tail_threshold is not None]
    return bool(tails) and sum((h.amounts > max(tails)).sum() for h in histories) < FEWEST_IN_TAIL


def _pool(histories: list[History], notes: list[str]) -> list[History]:
    thin = [_too_few([history]) for history in histories]
    members = [history for history, is_thin in zip(histories, thin, strict=True) if is_thin]
    if not members or len(histories) == 1:
        return histories
    pool = ALL_LOSSES if _too_few(members) else THIN_CELLS
    size = sum(len(history.amounts) for history in (members if pool == THIN_CELLS else histories))
    few = f"fewer than {FEWEST_EVENTS} events"
    if members[0].tail_threshold is not None:
        few += f" or {FEWEST_IN_TAIL} in the tail"
    notes.append(
        f"Cells with {few} ({len(members):,} of {len(histories):,}) keep their own rate and share "
        f"a pooled severity, fitted to {'their' if pool == THIN_CELLS else 'all'} {size:,} losses."
    )
    return [
        replace(h, pool=pool) if is_thin else h for h, is_thin in zip(histories, thin, strict=True)
    ]


def _with_trends(histories: list[History], window: Window, notes: list[str]) -> list[History]:
    """A thin cell, or one whose counts give no trend, takes that of its pool or of all losses."""
    overall = fit_trend(np.sum([history.counts for history in histories], axis=0), window)
    if overall is None:
        raise ValueError(
            f"{spell('trend', True)} needs {FEWEST_YEARS} calendar years, and losses that are not "
            f"all in the first or the last; the window runs from {window.start} to {window.end}"
        )
    thin = [history.counts for history in histories if history.pool == THIN_CELLS]
    shared = fit_trend(np.sum(thin, axis=0), window) if thin else None

    def trend_of(history: History) -> Trend | None:
        return (shared if history.pool else fit_trend(history.counts, window)) or overall

    notes.append(
        f"A log-linear trend in the counts, {data_doubts.yearly_change(overall)} a year over all "
        f"losses, was projected to the twelve months after {window.end}"
        + (", cell by cell; pooled cells share theirs." if len(histories) > 1 else ".")
    )
    return [replace(history, trend=trend_of(history)) for history in histories]


def _notes_on_laws(
    cells: dict[str, CellModel], counts: Sequence[type], sizes: Sequence[str], ground_up: bool
) -> list[str]:
    notes = []
    choices = [[family.__name__ for family in counts], sizes]
    if chosen := [f"{', '.join(names[:-1])} or {names[-1]}" for names in choices if len(names) > 1]:
        notes.append(f"Laws were chosen by AIC among fits that converged: {'; '.join(chosen)}.")
    if SPLICED in sizes:
        notes.append(
            "The severity is the observed losses up to the tail threshold, and a generalised "
            "Pareto law above it; the fit test is of that tail."
        )
    limits = [name for name, c in cells.items() if c.events and type(c.frequency) not in counts]
    if limits:
        notes.append(
            f"In {counted(len(limits), 'cell')} the {counts[0].__name__} fit has no maximum, so "
            "its limit, the Poisson law, stands in."
        )
    if empty := [name for name, cell in cells.items() if not cell.events]:
        notes.append(f"No loss reaches the threshold in {listing(empty, most=5)}: the rate is 0.")
    if ground_up:
        notes.append("Losses below the threshold are included, by extrapolating each severity.")
    elif any(cell.threshold for cell in cells.values()):
        notes.append(
            f"The model is of the losses from the threshold up; {spell('ground_up', True)} "
            "extrapolates below it."
        )
    return notes
