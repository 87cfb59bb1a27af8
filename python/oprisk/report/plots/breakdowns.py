"""Where the capital lies: by two labels at once, and by each cell's share."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from ... import checks
from ...capital.results import Capital
from ...model.model import Model
from ...protocols import Name
from ...text.words import counted
from .axes import BLUE, GREY, INK, PALE, name_rows, plain, prepared, scale_axis, short_amount

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MEASURES = ("value_at_risk", "expected_shortfall", "expected_loss", "share", "events")
#: Beyond this many rows or columns, the squares have no room for their figures.
MOST_ROWS, MOST_COLUMNS = 30, 14


def heat_map(
    capital: Capital | Model, measure: str = "value_at_risk", *, ax: Axes | None = None
) -> Axes:
    """A figure for each cell of a model by two columns, such as business line and event type.

    ``measure`` is "value_at_risk", "expected_shortfall", "expected_loss", "share" (Euler's, of the
    total's value at risk) or "events". The shade follows the figure's logarithm, and a pair of
    labels with no cell stays blank. A ``Model`` is taken at 99.9%.

    >>> model = op.fit_model(op.demo_losses(), ["Business Line", "Event Type"], 10_000)
    >>> ax = op.plot.heat_map(model, "events")
    >>> len(ax.get_yticks()), len(ax.get_xticks())
    (8, 7)
    """
    checks.choice("measure", measure, _MEASURES)
    model = capital.model if isinstance(capital, Capital) else capital
    if not isinstance(model, Model) or len(model.by) != 2:
        got = f"by={list(model.by)}" if isinstance(model, Model) else f"{capital!r:.80}"
        raise ValueError(
            f"a heat map needs a model fitted by two columns, or its capital, got {got}; "
            "op.plot.allocation draws any cells"
        )
    if strays := [name for name, cell in model.cells.items() if len(cell.labels) != 2]:
        raise ValueError(
            f"cell {strays[0]!r:.60} has no label in both columns, so a heat map has no place for "
            "it; op.plot.allocation draws any cells"
        )
    rows, columns = grid_labels(model)
    values = np.full((len(rows), len(columns)), np.nan)
    figures = _figures(capital, measure)
    for name, cell in model.cells.items():
        values[rows.index(cell.labels[0]), columns.index(cell.labels[1])] = figures[name]

    ax, shades = prepared(ax, min(1.3 * grid_height(model), 12)), _shades(values)
    edges = (np.arange(size + 1) - 0.5 for size in values.shape[::-1])
    ax.pcolormesh(*edges, shades, cmap="Blues", vmin=-0.08, vmax=1.1, edgecolor="white")
    if len(rows) <= MOST_ROWS and len(columns) <= MOST_COLUMNS:
        for row, column in np.argwhere(~np.isnan(values)):
            value, colour = values[row, column], "white" if shades[row, column] > 0.6 else INK
            text = f"{value:,.0f}" if measure == "events" else short_amount(value, 2)
            ax.text(column, row, text, ha="center", va="center", color=colour)
    name_rows(ax, rows, 32)
    _name_columns(ax, columns)
    ax.grid(False)
    ax.spines[:].set_visible(False)
    return ax


def has_grid(model: Model) -> bool:
    """Whether every cell has two labels, and their squares have room for their figures."""
    if len(model.by) != 2 or any(len(cell.labels) != 2 for cell in model.cells.values()):
        return False
    rows, columns = grid_labels(model)
    return len(rows) <= MOST_ROWS and len(columns) <= MOST_COLUMNS


def grid_labels(model: Model) -> tuple[list[str], list[str]]:
    """The distinct labels in the first and in the second of a model's columns."""
    rows, columns = zip(*(cell.labels for cell in model.cells.values()), strict=True)
    return sorted(set(rows), key=str.casefold), sorted(set(columns), key=str.casefold)


def _figures(thing: Capital | Model, measure: str) -> dict[str, float | None]:
    if measure == "events":
        model = thing.model if isinstance(thing, Capital) else thing
        return {name: cell.events for name, cell in model.cells.items()}
    capital = thing if isinstance(thing, Capital) else thing.capital(quick=True)
    figures = {name: getattr(cell, measure) for name, cell in capital.cells.items()}
    if None in figures.values():
        raise ValueError("the cells have no shares; the capital's notes say why")
    return figures


def _shades(values: checks.Floats) -> checks.Floats:
    """From 0 for the least positive figure to 1 for the largest, or for an infinite one."""
    logs = np.log(np.maximum(values, 1e-300))
    ordinary = logs[(values > 0) & (values < math.inf)]
    low, high = (ordinary.min(), ordinary.max()) if ordinary.size else (0, 1)
    return np.asarray(np.clip((logs - low) / (high - low or 1), 0, 1))


def grid_height(model: Model) -> float:
    """The inches that a heat map needs, with small type."""
    rows, columns = grid_labels(model)
    wrapped = _wrapped(columns)
    return 0.25 + 0.28 * len(rows) + (0.15 * max(map(len, wrapped)) if wrapped else 1.6)


def _wrapped(names: list[str]) -> list[list[str]] | None:
    """Each name in lines as wide as a column, if they all fit in a few."""
    room = max(90 // len(names), 1)
    wrapped = [textwrap.wrap(name, room, break_long_words=False) for name in names]
    fits = all(len(lines) <= 5 and all(len(line) <= room for line in lines) for lines in wrapped)
    return wrapped if fits else None


def _name_columns(ax: Axes, names: list[str]) -> None:
    """Upright and wrapped where every word fits its column, and otherwise slanted."""
    if wrapped := _wrapped(names):
        texts = ["\n".join(plain(line, 90) for line in lines) for lines in wrapped]
        ax.set_xticks(range(len(names)), texts)
    else:
        texts = [plain(name, 26) for name in names]
        ax.set_xticks(range(len(names)), texts, rotation=35, ha="right", rotation_mode="anchor")
    ax.tick_params(axis="x", length=0)


def allocation(
    shares: Capital | Mapping[Name, float], *, most: int = 15, ax: Axes | None = None
) -> Axes:
    """Each cell's share of the total as a bar, the largest first, with its percentage.

    ``shares`` is a ``Capital``, or what ``op.allocate`` returns. Of more than ``most`` cells, the
    smallest are summed in the last bar.

    >>> bank = op.Portfolio({"a": op.Gamma(1, 10), "b": op.Gamma(3, 10)}, op.Independent())
    >>> [text.get_text() for text in op.plot.allocation(op.allocate(bank)).texts]
    ['75.0%', '25.0%']
    """
    most = checks.whole("most", most, 2)
    given = _figures(shares, "share") if isinstance(shares, Capital) else shares
    if not isinstance(given, Mapping):
        raise ValueError(f"shares must be a Capital, or from op.allocate, got {shares!r:.80}")
    amounts = checks.vector("shares", list(given.values()))  # type: ignore[arg-type]
    bars = sorted(zip(given, amounts.tolist(), strict=True), key=lambda bar: -bar[1])
    colours = [BLUE] * len(bars)
    if len(bars) > most:
        rest = bars[most - 1 :]
        bars[most - 1 :] = [(counted(len(rest), "other cell"), sum(bar[1] for bar in rest))]
        colours[most - 1 :] = [PALE]
    names, values = zip(*bars, strict=True)
    ax = prepared(ax, 1 + 0.28 * len(bars))
    drawn = ax.barh(range(len(bars)), values, height=0.7, color=colours)
    if total := math.fsum(values):
        ax.bar_label(drawn, [f"{value / total:z.1%}" for value in values], padding=3, color=GREY)
    name_rows(ax, names)
    ax.margins(x=0.12)
    ax.set_xlabel("Share of the total")
    scale_axis(ax, "x", log=False)
    return ax
