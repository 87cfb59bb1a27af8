"""Events over time: yearly counts, and the times of single events."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ... import checks
from ...data.window import year_edges
from ...inference.fit import problem_of
from ...model.cell import as_it_stands, evidence_of, is_estimated
from ...model.trend import exposure_under, fit_trend, yearly_change
from ...processes.event_times import EventTimes
from ...processes.joint_events import JointEvents
from .axes import BLUE, INK, OTHER_LINES, PALE, legend, name_rows, prepared, scale_axis, year_axis
from .evidence import Fitted, cells_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def counts(model: Fitted | Sequence[Fitted], *, ax: Axes | None = None) -> Axes:
    """The losses in each calendar year, what the model expects, and the log-linear trend.

    ``model`` is a fitted model, its capital, one of its cells or a list of them. One cell also
    shows the range that holds 90% of its counts. A part year expects its share. A trend that the
    model does not use is dashed; one that it uses is followed into the next year.

    >>> model = op.fit_model(op.demo_losses(), threshold=10_000)
    >>> ax = op.plot.counts(model)
    >>> bool(np.allclose(ax.lines[0].get_ydata(), len(model.losses) / 10))
    True
    """
    parts = model if isinstance(model, list | tuple) else [model]
    cells = [cell for part in parts for cell in cells_of(part)]
    windows = {own.window if (own := evidence_of(cell)) else None for cell in cells}
    window = windows.pop() if len(windows) == 1 and all(map(cells_of, parts)) else None
    if window is None:
        got = "distributions that were stated, or several windows" if cells else f"{model!r:.80}"
        raise ValueError(f"counts needs a model from fit_model, or cells of one, got {got}")
    years = np.array(window.calendar_years)
    seen = np.sum([cell.counts for cell in cells], axis=0)
    expected = np.sum([cell.expected_counts for cell in cells], axis=0)
    projected = any(cell.growth is not None for cell in cells)

    ax = prepared(ax)
    # One outline for all the bars, which draws far faster than a patch each.
    heights, edges = np.outer(seen, [1, 0]).ravel()[:-1], np.add.outer(years, [-0.4, 0.4]).ravel()
    ax.stairs(heights, edges, fill=True, color=PALE, linewidth=0)
    ax.plot(years, expected, color=BLUE, marker="o" if years.size == 1 else None, label="model")
    if len(cells) == 1 and is_estimated(cells[0]) and (fit := cells[0].frequency_fit):
        ends = np.empty((years.size, 2))
        for distribution, own in problem_of(fit).data.laws(fit.distribution):
            ends[own] = distribution.ppf([0.05, 0.95])
        steps = np.add.outer(years, [-0.5, 0.5]).ravel()
        lower, _ = ax.plot(steps, ends.repeat(2, axis=0), ":", color=BLUE, linewidth=0.9)
        lower.set_label("90% range")
    if projected:
        rate = sum(as_it_stands(cell).recorded_frequency.mean() for cell in cells)
        middle = years[0] + year_edges(window)[-1]
        ax.plot([middle], [rate], "D", color=BLUE, markersize=4, label="next year")
    elif trend := fit_trend(seen, window):
        shares = exposure_under(window, trend.growth)
        label = f"trend, {yearly_change(trend)} a year"
        ax.plot(years, shares * seen.sum() / shares.sum(), **OTHER_LINES[0], label=label)
    ax.set(xlabel="Year", ylabel="Losses", ylim=(0, 1.32 * max(ax.get_ylim()[1], 1)))
    ax.set_xlim(years[0] - 0.6, years[-1] + 0.6 + projected)
    year_axis(ax)
    scale_axis(ax, "y", log=False)
    ax.locator_params(axis="y", integer=True)
    legend(ax, "upper left", ncols=2, columnspacing=1, handlelength=1.5)
    return ax


def event_times(
    events: JointEvents | EventTimes,
    path: int = 0,
    *,
    names: Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A row of marks for each process, at the times of its events on one simulated path.

    ``events`` is what a process's ``simulate`` returns. Dependence shows as marks that line up.

    >>> process = op.processes.SharedCountProcess(20, op.FrankCopula(20))
    >>> ax = op.plot.event_times(process.simulate(seed=1), names=["fraud", "systems"])
    >>> [label.get_text() for label in ax.get_yticklabels()]
    ['fraud', 'systems']
    """
    if not isinstance(events, JointEvents | EventTimes):
        raise ValueError(f"events must be the result of a process's simulate(), got {events!r:.80}")
    rows = events.times if isinstance(events, JointEvents) else (events,)
    if (path := checks.whole("path", path)) >= len(rows[0]):
        raise ValueError(f"path must be from 0 to {len(rows[0]) - 1}, got {path}")
    if names is None:
        names = [f"process {number}" for number in range(1, len(rows) + 1)]
    if isinstance(names, str) or len(names) != len(rows):
        raise ValueError(f"names must be a list of {len(rows)}, one a process, got {names!r:.80}")
    ax = prepared(ax, 1.2 + 0.5 * min(len(rows), 20))
    for number, row in enumerate(rows):
        colour = INK if number % 2 else BLUE
        ax.vlines(row[path], number - 0.38, number + 0.38, color=colour, linewidth=1)
    name_rows(ax, list(names))
    ax.set(xlim=(rows[0].start, rows[0].end), xlabel="Years")
    return ax
