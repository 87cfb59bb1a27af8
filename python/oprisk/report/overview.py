"""What the report says of the whole model: the total, the input, the cells and their dependence."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from ..capital.results import Capital, distribution_of
from ..dependence.notation import dependence_text
from ..estimate import Estimate
from ..model.cell import evidence_of
from ..model.estimators.base import Range
from ..model.model import Model
from ..text.numbers import format_number, percent, range_text, uncertainty
from ..text.page import Block, Paragraph, Table
from ..text.words import counted
from . import cell_tables, summary
from .drawing import Easel, Picture
from .plots import breakdowns, timelines, totals

_MOST_LINES = 8
_MOST_BARS = 12


class Row(NamedTuple):
    """A table's row, with the id that its label links to."""

    cells: Sequence[str]
    anchor: str | None = None


def figure_text(figure: float, interval: Range | None = None, beside: float = 0.0) -> str:
    """A figure to about its standard error, or to the relative one of the VaR ``beside`` it."""
    if figure == math.inf:
        return "infinite"
    relative = uncertainty(0, interval) * figure / beside if beside else uncertainty(0, interval)
    return format_number(figure, max(relative, uncertainty(figure, None)))


def error_text(figure: Estimate) -> str:
    """The numerical error, and the engine that has it."""
    error = f"± {format_number(figure.error, digits=1)}" if figure.error else "none"
    return f"{error} ({figure.method})"


def _texts(blocks: Sequence[Block], style: str) -> list[str]:
    return [b.text for b in blocks if isinstance(b, Paragraph) and b.style == style]


def _table(blocks: Sequence[Block]) -> Table:
    return next(block for block in blocks if isinstance(block, Table))


def headline(capital: Capital, easel: Easel) -> dict[str, Any]:
    """The total as the command prints it, its warnings and its law."""
    model = capital.model
    compared = any(len(cell.alternatives) > 1 for cell in capital.cells.values())
    blocks = summary.total_blocks(capital, compared)
    (label, figure), *rows = _table(blocks).rows
    interval = rows.pop(0) if capital.value_at_risk_interval else None
    facts = [counted(len(model.cells), "cell")]
    if model.source and model.window:
        events = counted(sum(cell.events for cell in model.cells.values()), "event")
        facts += [events, f"{model.window.start} to {model.window.end}"]
    return {
        "source": ", ".join(model.source.files) if model.source else "stated laws",
        "facts": facts,
        "heading": _texts(blocks, "heading")[0],
        "label": label,
        "figure": figure,
        "currency": model.source.currency if model.source else None,
        "interval": interval,
        "rows": [Row(row) for row in rows],
        "remarks": _texts(blocks, "legend"),
        "warnings": capital.warnings,
        "quick": capital.quick,
        "fitted": model.source is not None,
        "picture": _density(capital, easel) if _has_density(capital) else _tails(capital, easel),
    }


def _has_density(capital: Capital) -> bool:
    return totals.has_density(distribution_of(capital.totals[capital.dependence]))


def _density(capital: Capital, easel: Easel) -> Picture:
    caption = "The law of the total annual loss, on a logarithmic scale: areas are chances."
    return easel.single(partial(totals.annual_loss, capital, kind="density"), caption, 2.4)


def _tails(capital: Capital, easel: Easel) -> Picture:
    caption = "The chance that a year's total loss exceeds each amount."
    return easel.single(partial(totals.annual_loss, capital, kind="tail"), caption, 2.6)


def inputs(capital: Capital, easel: Easel) -> dict[str, Any]:
    """What was read, assumed and left out."""
    model, picture = capital.model, None
    fitted = [
        c for c in model.cells.values() if (own := evidence_of(c)) and own.window == model.window
    ]
    if len(fitted) > 1:
        caption = "The losses of all cells in each calendar year."
        picture = easel.single(partial(timelines.counts, fitted), caption, 2.0)
    return {
        "notes": _texts(summary.assumed_blocks(model, capital.notes), "item"),
        "left_out": _left_out(model),
        "picture": picture,
    }


def _left_out(model: Model) -> list[Row]:
    """Each reason, with its first lines. A model that was loaded knows only how many there were."""
    counts = model.source.left_out if model.source else {}
    lines: dict[str, list[str]] = {reason: [] for reason in counts}
    if model.losses is not None:
        several = len(model.losses.sources) > 1
        for source, line, reason in model.losses.left_out_rows():
            if len(lines[reason]) < _MOST_LINES:
                lines[reason].append(f"{source}:{line}" if several else str(line))
    return [
        Row((reason, f"{n:,}", ", ".join(lines[reason]) + ", …" * (0 < len(lines[reason]) < n)))
        for reason, n in counts.items()
    ]


def cells(capital: Capital, anchors: Mapping[str, str], easel: Easel) -> dict[str, Any] | None:
    """The command's table of cells, with links to their sections, and the heat map."""
    if len(capital.cells) == 1:
        return None
    blocks, picture = cell_tables.cell_blocks(capital), None
    table, names = _table(blocks), iter(capital.cells)
    if len(capital.model.by) == 2:
        rows, columns = breakdowns.grid_labels(capital.model)
        if len(rows) <= breakdowns.MOST_ROWS and len(columns) <= breakdowns.MOST_COLUMNS:
            caption = f"Each cell's own value at risk at {percent(capital.level)}."
            height = breakdowns.grid_height(capital.model)
            picture = easel.single(partial(breakdowns.heat_map, capital), caption, height)
    return {
        "heading": _texts(blocks, "heading")[0],
        "header": table.header,
        "rows": [Row(row, anchors[next(names)] if any(row[1:]) else None) for row in table.rows],
        "legend": _texts(blocks, "legend"),
        "picture": picture,
    }


def dependence(capital: Capital, easel: Easel) -> dict[str, Any] | None:
    """Each total with its errors, their tails, and the cells' shares."""
    if len(capital.cells) == 1:
        return None
    rows = []
    for name in dict.fromkeys([capital.dependence, *capital.totals]):
        total = capital.totals[name]
        var, interval = total.value_at_risk, total.value_at_risk_interval
        texts = (
            totals.total_title(name).capitalize() + " (the capital)" * (name == capital.dependence),
            figure_text(var, interval),
            range_text(interval, uncertainty(var, interval)),
            figure_text(total.expected_shortfall, interval, var),
            error_text(var),
        )
        rows.append(Row(texts))
    pictures = [_tails(capital, easel)] if _has_density(capital) else []
    if capital.value_at_risk and all(cell.share is not None for cell in capital.cells.values()):
        pictures.append(
            easel.single(
                partial(breakdowns.allocation, capital, most=_MOST_BARS),
                "Each cell's share of the capital, by Euler's rule: its mean loss in the years "
                "whose total is the value at risk.",
                0.6 + 0.21 * min(len(capital.cells), _MOST_BARS),
            )
        )
    return {
        "statement": dependence_text(capital.model.dependence),
        "is_sum": capital.dependence == "comonotonic",
        "header": (
            "Total",
            "Value at risk",
            "90% interval",
            "Expected shortfall",
            "Numerical error",
        ),
        "rows": rows,
        "pictures": pictures,
    }
