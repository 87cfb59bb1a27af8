"""The report's tables as an XLSX workbook, with every digit."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Sequence
from typing import Any

from .. import _core
from ..capital.exceedance import exceedance_of
from ..capital.results import Capital
from ..checks import PathLike
from ..dependence.notation import dependence_text
from ..errors import import_optional
from ..model.model import currency_of, study_of
from ..storage.writing import write_bytes
from . import input_tables as inputs
from . import result_tables as results
from . import validation_tables as validation
from .tables import DataTable, Kind, Value, has_value, legible

_FORMATS: dict[Kind, str] = {
    "count": "#,##0",
    "number": "#,##0.000",
    "share": "0.00%",
    "level": "0.0###%",
    "p_value": "0.000",
}
_NARROWEST, _WIDEST = 14, 70  # a column, in characters
_LINE_HEIGHT, _TALLEST = 15, 409  # a row, in points
#: Spreadsheets read _x0041_ as an escaped letter.
_LOOKS_ESCAPED = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")


def write_workbook(capital: Capital, path: PathLike) -> None:
    """Write the tables of the report as an XLSX workbook, with a sheet for each topic.

    Figures are unrounded numbers with a display format. One that is missing is blank, and an
    infinite one is the text "infinite". No text becomes a formula or a link. It needs openpyxl.

    >>> import openpyxl
    >>> capital = op.fit_model(op.demo_losses(), threshold=10_000).capital(quick=True)
    >>> op.write_workbook(capital, "capital.xlsx")
    >>> openpyxl.load_workbook("capital.xlsx").sheetnames[:3]
    ['Summary', 'Warnings', 'Cells']
    """
    openpyxl = import_optional("openpyxl", "write_workbook")
    if not isinstance(capital, Capital):
        raise ValueError(
            f"write_workbook needs what op.assess or model.capital() returns, got {capital!r:.80}"
        )
    book = openpyxl.Workbook()
    book.remove(book.active)
    book.properties.creator = f"oprisk {_core.version}"
    for name, tables in _topics(capital).items():
        if filled := [table.filled() for table in tables if table]:
            _fill(book.create_sheet(name), filled)
    data = io.BytesIO()
    book.save(data)
    write_bytes(path, data.getvalue())


def _topics(capital: Capital) -> dict[str, list[DataTable]]:
    model, curve = capital.model, exceedance_of(capital)
    return {
        "Summary": [_about(capital), results.levels(capital), results.totals(capital)],
        "Warnings": [inputs.notices(capital)],
        "Cells": [results.cells(capital)],
        "Allocation": [results.allocation(capital)],
        "Exceedance": [results.appetite(curve), *results.exceedance(curve)],
        "What if": [results.what_ifs(capital)],
        "Change": [
            results.change_by_cause(capital),
            results.change_by_cell(capital),
            results.changed_settings(capital),
        ],
        "Rests on": [validation.without(capital), validation.sensitivities(capital)],
        "Other methods": [validation.other_methods(capital), validation.families(capital)],
        "Tests": [validation.backtest(capital), validation.tests(capital)],
        "Sources": [inputs.sources(model), inputs.judgements(model)],
        "Losses": [inputs.statistics(model), inputs.yearly_counts(model)],
        "Distributions": [inputs.distributions(model), validation.tail_sources(capital)],
        "Scenarios": [inputs.scenarios(capital), inputs.scenario_readings(model)],
        "Insurance": [results.insurance(capital)],
        "Correlations": [inputs.correlations(model)],
    }


def _about(capital: Capital) -> DataTable:
    model, study = capital.model, study_of(capital.model)
    warnings = len(inputs.warnings_of(capital))
    facts = {
        "Currency": currency_of(model) or "not stated",
        "Period": model.window and f"{model.window.start} to {model.window.end}",
        "Dependence": dependence_text(model.dependence) * (len(model.cells) > 1),
        "Warnings": f"{warnings}; see the next sheet" if warnings else "none",
        "Left out": "intervals, tests and what the figure rests on" * capital.quick,
        "Seed": str(capital.seed),
        "Version": f"oprisk {_core.version}",
    }
    title = (study and study.title) or "Operational risk"
    rows = [(name, text) for name, text in facts.items() if text]
    return DataTable(title, [("", "text"), ("", "text")], rows)


def _fill(sheet: Any, tables: Sequence[DataTable]) -> None:
    """The tables, one below the other."""
    from openpyxl.styles import Alignment, Font, PatternFill
    from openpyxl.utils import get_column_letter

    widths = _widths(tables)
    left, right = (Alignment(side, "top", wrap_text=True) for side in ("left", "right"))
    indented = Alignment("left", "top", wrap_text=True, indent=1)
    title_font, header_font = Font("Calibri", 13, True), Font("Calibri", 11, True, color="FFFFFF")
    remark_font, blue = Font("Calibri", 10, color="56626F"), PatternFill("solid", "1F5C99")
    line = 1
    for table in tables:
        _put(sheet, line, 1, table.title).font = title_font
        header: list[Value] = [title for title, _ in table.columns]
        formats = [
            _format(kind, [r[i] for r in table.rows]) for i, (_, kind) in enumerate(table.columns)
        ]
        for row in [header] * any(header) + list(table.rows):
            line += 1
            for place, value in enumerate(row):
                cell = _put(sheet, line, place + 1, value)
                if any(header):  # a list of facts runs on into the empty columns beside it
                    is_text = table.columns[place][1] == "text"
                    cell.alignment = right if not is_text else indented if place else left
                if row is header:
                    cell.font, cell.fill = header_font, blue
                elif not isinstance(value, str):
                    cell.number_format = formats[place]
            lines = max(_length(x) // width + 1 for x, width in zip(row, widths, strict=False))
            if any(header):
                sheet.row_dimensions[line].height = min(_LINE_HEIGHT * lines, _TALLEST)
        if table.remark:
            line += 1
            _put(sheet, line, 1, table.remark).font = remark_font
        line += 2
    for place, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(place)].width = width + 3
    if len(tables) == 1:
        sheet.freeze_panes = "B3"
    sheet.sheet_view.showGridLines = False
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0


def _put(sheet: Any, line: int, column: int, value: Value) -> Any:
    cell = sheet.cell(line, column)
    if value is None or not has_value(value):
        return cell
    if not isinstance(value, str) and math.isfinite(value):
        cell.value = float(value)
        return cell
    text = value if isinstance(value, str) else "-" * (value < 0) + "infinite"
    cell.value = _LOOKS_ESCAPED.sub("_x005F_", legible(text))
    cell.data_type = "s"  # or else openpyxl takes =A1 for a formula, and #N/A for an error
    cell.quotePrefix = True  # it stays text when somebody edits it
    return cell


def _format(kind: Kind, values: Sequence[Value]) -> str:
    """Amounts are whole, unless they are so small that they need decimals."""
    if kind in _FORMATS:
        return _FORMATS[kind]
    largest = max(
        (abs(x) for x in values if isinstance(x, float | int) and x < math.inf), default=0
    )
    digits = (
        "#,##0" if largest >= 1000 or not largest else "#,##0.00" if largest >= 1 else "0.00E+00"
    )
    digits = digits if largest < 1e18 else "0.00E+00"
    return f"+{digits};-{digits};0" if kind == "change" else digits


def _length(value: Value) -> int:
    if value is None or isinstance(value, str):
        return len(value or "")
    return min(len(f"{value:+,.0f}"), 25)


def _widths(tables: Sequence[DataTable]) -> list[int]:
    """Enough for every value up to a limit, and for a header on two lines."""
    widths = [_NARROWEST] * max(len(table.columns) for table in tables)
    for table in tables:
        for place, (title, _) in enumerate(table.columns):
            if not title:
                continue
            longest = max(len(title) * 2 // 3, *(_length(row[place]) for row in table.rows))
            widths[place] = max(widths[place], min(longest + 1, _WIDEST))
    return widths
