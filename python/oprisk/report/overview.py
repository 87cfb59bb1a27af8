"""What the validator's part says of the whole model, section by section."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

from ..capital.exceedance import Exceedance
from ..capital.results import Capital
from ..dependence.notation import dependence_text
from ..model.cell import evidence_of
from ..model.model import Model, currency_of, study_of
from ..text.numbers import percent
from ..text.page import Paragraph, Table
from . import input_tables, result_tables, summary, validation_tables
from .drawing import Renderer
from .plots import breakdowns, findings, timelines, totals
from .study_tables import relative_uncertainty
from .tables import DataTable, Row, TextTable, rounded

_ROUGH = 0.1  # a relative uncertainty
_MOST_LINES = 8
_MOST_BARS = 12
#: The columns of a correlation matrix that fit across a printed page.
_MATRIX_COLUMNS = 14


def _shown(capital: Capital, *tables: DataTable, digits: int = 3) -> list[TextTable]:
    """Those that have rows. Rough figures, as from scenarios alone, get two digits."""
    currency = currency_of(capital.model)
    digits = 2 if relative_uncertainty(capital) >= _ROUGH else digits
    return [shown for table in tables if (shown := rounded(table, currency, digits))]


def results(capital: Capital, curve: Exceedance) -> dict[str, Any]:
    """The total as the command prints it, and the answers to the study's questions."""
    compared = any(len(cell.alternatives) > 1 for cell in capital.cells.values())
    heading, table, *remarks = summary.total_blocks(capital, compared)
    assert isinstance(heading, Paragraph)
    assert isinstance(table, Table)
    remark = " ".join(each.text for each in remarks if isinstance(each, Paragraph))
    rows = [Row([label, figure.strip()]) for label, figure in table.rows]
    study = study_of(capital.model)
    tables = [result_tables.allocation(capital)] if study and study.allocation else []
    tables += [
        result_tables.appetite(curve),
        result_tables.what_ifs(capital),
        result_tables.insurance(capital),
        result_tables.change_by_cause(capital),
        *[result_tables.change_by_cell(capital)] * (len(capital.cells) > 1),
        result_tables.changed_settings(capital),
    ]
    return {
        "total": TextTable(None, rows, heading.text, remark),
        "tables": _shown(capital, *tables),
    }


def inputs(capital: Capital, renderer: Renderer) -> dict[str, Any]:
    """What was read, judged, assumed and left out."""
    model, picture = capital.model, None
    fitted = [
        c for c in model.cells.values() if (own := evidence_of(c)) and own.window == model.window
    ]
    if len(fitted) > 1:
        caption = "The number of losses of all cells in each calendar year."
        picture = renderer.single(partial(timelines.counts, fitted), caption, 1.9)
    sources = input_tables.sources(model).without("SHA-256", "Left out" * bool(model.losses))
    scenarios = input_tables.scenarios(capital), input_tables.scenario_readings(model)
    notes = summary.assumed_blocks(model, capital.notes)
    return {
        "sources": [*_shown(capital, sources), *_left_out(model)],
        "judgements": _shown(capital, input_tables.judgements(model)),
        "notes": [b.text for b in notes if isinstance(b, Paragraph) and b.style == "item"],
        "statistics": _shown(capital, input_tables.statistics(model)),
        "picture": picture,
        "scenarios": _shown(capital, *scenarios, digits=2),
    }


def _left_out(model: Model) -> list[TextTable]:
    """Each reason, with its first lines. A model that was loaded knows only how many there were."""
    if not (model.losses and model.source and (counts := model.source.left_out)):
        return []
    lines: dict[str, list[str]] = {reason: [] for reason in counts}
    several = len(model.losses.sources) > 1
    for source, line, reason in model.losses.left_out_rows():
        if len(lines[reason]) < _MOST_LINES:
            lines[reason].append(f"{source}:{line}" if several else str(line))
    rows = [
        Row((reason, f"{n:,}", ", ".join(lines[reason]) + ", …" * (0 < len(lines[reason]) < n)))
        for reason, n in counts.items()
    ]
    remark = "The option --left-out lists every such row, with its line and reason."
    return [TextTable(("Reason", "Rows", "First lines"), rows, "Own losses left out", remark, [2])]


def cells(
    capital: Capital, anchors: Mapping[str, str], renderer: Renderer
) -> dict[str, Any] | None:
    """The table of cells, with links to their sections, and the heat map."""
    if len(capital.cells) == 1:
        return None
    model, picture = capital.model, None
    repeated = ["Euler share of the total"] * (capital.dependence == "comonotonic")
    (table,) = _shown(capital, result_tables.cells(capital).without("Numerical error", *repeated))
    if breakdowns.has_grid(model):
        caption = f"Each cell's own value at risk at {percent(capital.level)}."
        height = breakdowns.grid_height(model)
        picture = renderer.single(partial(breakdowns.heat_map, capital), caption, height)
    rows = [Row(row.cells, anchors[row.cells[0]]) for row in table.rows]
    return {"table": table._replace(rows=rows), "picture": picture}


def dependence(capital: Capital, renderer: Renderer) -> dict[str, Any] | None:
    """Each total with its errors, their tails, the correlations and the cells' shares."""
    if len(capital.cells) == 1:
        return None
    caption = "The probability that a year's total loss exceeds each amount"
    caption += ", before insurance." if capital.model.insurance else "."
    pictures = [renderer.single(partial(totals.annual_loss, capital, kind="tail"), caption, 2.4)]
    if capital.value_at_risk and all(cell.share is not None for cell in capital.cells.values()):
        pictures.append(
            renderer.single(
                partial(breakdowns.allocation, capital, most=_MOST_BARS),
                "Each cell's share of the total's VaR by Euler's rule: its mean loss in the years "
                "whose total equals that VaR.",
                0.6 + 0.21 * min(len(capital.cells), _MOST_BARS),
            )
        )
    return {
        "statement": dependence_text(capital.model.dependence),
        "is_sum": capital.dependence == "comonotonic",
        "totals": _shown(capital, result_tables.totals(capital).without("Expected loss")),
        "matrix": _matrix(input_tables.correlations(capital.model)),
        "pictures": pictures,
    }


def _matrix(table: DataTable) -> list[TextTable]:
    """The lower triangle, in blocks that fit a page. Cells are numbered, to head the columns."""
    values = [[float(x or 0) for x in row[1:]] for row in table.rows]
    below = {x for place, row in enumerate(values) for x in row[:place]}
    if len(values) > _MATRIX_COLUMNS and len(below) == 1:  # the statement gives that one number
        return []
    blocks = []
    for start in range(0, len(values), _MATRIX_COLUMNS):
        columns = range(start, min(start + _MATRIX_COLUMNS, len(values)))
        rows = [
            Row([f"{i + 1}. {row[0]}", *(f"{values[i][j]:z.2f}" * (j <= i) for j in columns)])
            for i, row in enumerate(table.rows)
            if i >= start
        ]
        title = table.title + ", continued" * bool(start)
        blocks.append(TextTable(["Cell", *(str(j + 1) for j in columns)], rows, title))
    return blocks


def evidence(capital: Capital, renderer: Renderer) -> dict[str, Any]:
    """What the figure rests on, other methods, and the tests."""
    picture = None
    if ranked := validation_tables.influence_in(capital).sensitivities:
        sources = len({(each.cell, each.scenario) for each in ranked})
        caption = validation_tables.sensitivities(capital).remark
        caption += f" The workbook has all {sources:,} pairs." * (sources > _MOST_BARS)
        plot = partial(findings.sensitivities, capital, most=_MOST_BARS)
        picture = renderer.single(plot, caption, 0.9 + 0.27 * min(sources, _MOST_BARS))
    return {
        "without": _shown(capital, validation_tables.without(capital)),
        "picture": picture,
        "methods": _shown(
            capital,
            validation_tables.other_methods(capital),
            validation_tables.tail_sources(capital),
        ),
        "tests": _shown(capital, validation_tables.backtest(capital)),
    }
