"""Results for other programs: JSON values, CSV and data frames, all with full digits."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import Any

import msgspec

from .. import _core
from ..capital.exceedance import AppetiteCheck, appetite_checks
from ..capital.findings import Headline, Influence, ScenarioCapital
from ..capital.results import Capital, CellCapital, Total, headline_in
from ..checks import PathLike
from ..data.losses import Losses
from ..data.window import Window
from ..errors import import_optional
from ..laws.notation import law_text
from ..model.cell import parts_of
from ..model.estimators.base import Candidate
from ..model.model import Source, currency_of, spelling_of, study_of
from ..text.notice import Notice
from ..text.numbers import percent
from ..text.options import Spelling, respell
from .notation import describe
from .text import strict
from .writing import write_text

FORMAT = 1
_COLUMNS = """kind name events threshold frequency severity expected_loss value_at_risk
    value_at_risk_error value_at_risk_lower value_at_risk_upper expected_shortfall p_value
    family_range_lower family_range_upper share flags""".split()  # noqa: SIM905
# What a spreadsheet takes for a formula, also where it splits rows at another separator than ours.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[-=+@－＝＋＠])")


def describe_source(source: Source) -> dict[str, Any]:
    """The input, as it stands in the results and in a model file."""
    return {"files": list(source.files), "sha256": source.sha256, "currency": source.currency}


def describe_window(window: Window) -> dict[str, Any]:
    """The window, as it stands in the results and in a model file."""
    return {"start": str(window.start), "end": str(window.end), "years": window.years}


def describe_candidate(candidate: Candidate) -> dict[str, Any]:
    """A family that was tried, as it stands in the results and in a model file."""
    return {
        "name": candidate.family,
        "converged": candidate.converged,
        "log_likelihood": candidate.log_likelihood,
        "aic": candidate.aic,
        "distribution": describe(candidate.distribution),
    }


def describe_notice(notice: Notice, spelling: Spelling = "python") -> dict[str, Any]:
    """A warning or an assumption, as it stands in the results and in a model file."""
    text = respell(notice.text, spelling)
    return {"code": notice.code, "kind": notice.kind, "cells": list(notice.cells), "text": text}


def as_dict(capital: Capital) -> dict[str, Any]:
    """The results as strict JSON values."""
    model, source = capital.model, capital.model.source
    spelling = spelling_of(model)
    totals = {name: _figures(total) for name, total in capital.totals.items()}
    totals["comonotonic"]["family_range"] = capital.family_range
    result: dict[str, Any] = strict(
        {
            "format": FORMAT,
            "version": _core.version,
            "level": capital.level,
            "seed": capital.seed,
            "input": source and describe_source(source),
            "events": source
            and {
                "read": source.rows_read,
                "used": source.rows_used,
                "left_out": source.left_out,
                "count": sum(cell.events for cell in model.cells.values()),
            },
            "window": model.window and describe_window(model.window),
            "by": model.by,
            "cells": [_cell(cell) for cell in capital.cells.values()],
            "dependence": {"total": capital.dependence, "model": describe(model.dependence)},
            "total": {
                name: {"expected_loss": capital.expected_loss, **figures}
                for name, figures in totals.items()
            },
            "currency": currency_of(model),
            "capital": _headline(headline_in(capital)),
            "other_levels": [{"level": h.level, **_headline(h)} for h in capital.other_levels],
            "allocation": capital.allocation,
            "scenarios": [_scenario(each) for each in capital.scenarios.values()],
            "insurance": [
                {**describe(policy), "expected_recovery": capital.expected_recoveries[policy.name]}
                for policy in model.insurance
            ],
            "what_ifs": [asdict(each) for each in capital.what_ifs],
            "previous": capital.previous and capital.previous.to_dict(),
            **_of_study(capital),
            "notes": [respell(note.text, spelling) for note in capital.notes],
            "warnings": [respell(warning.text, spelling) for warning in capital.warnings],
            "notices": [describe_notice(notice, spelling) for notice in capital.notices],
        }
    )
    return result


def _headline(headline: Headline) -> dict[str, Any]:
    return {
        "value_at_risk": headline.value_at_risk,
        "value_at_risk_error": headline.value_at_risk.error,
        "value_at_risk_interval": headline.value_at_risk_interval,
        "gross_value_at_risk": headline.gross_value_at_risk,
        "net_value_at_risk": headline.net_value_at_risk,
    }


def _scenario(result: ScenarioCapital) -> dict[str, Any]:
    scenario = result.scenario
    return {
        **{key: value for key, value in describe(scenario).items() if key != "family"},
        "cell": result.cell,
        "expected_loss": result.expected_loss,
        "value_at_risk": result.value_at_risk,
        "return_levels": {f"{years:g}": x for years, x in scenario.return_levels().items()},
    }


def _of_study(capital: Capital) -> dict[str, Any]:
    """What only ``assess`` reports."""
    if (study := study_of(capital.model)) is None:
        return {}
    return {
        "title": study.title,
        "sources": [msgspec.structs.asdict(source) for source in study.sources],
        "relief_cap": float(capital.model.relief_cap),
        "appetite": [_appetite(check) for check in appetite_checks(capital)],
        "classical_value_at_risk": capital.classical_value_at_risk,
        "power_tail_value_at_risk": capital.power_tail_value_at_risk,
        "rests_on": None if capital.quick else _influence(capital.rests_on),
    }


def _appetite(check: AppetiteCheck) -> dict[str, Any]:
    result = {"loss": check.loss, "net": check.is_net, "verdict": check.verdict}
    return {**msgspec.structs.asdict(check.appetite), **result}


def _influence(influence: Influence) -> dict[str, Any]:
    test = influence.backtest
    return {
        "without": influence.without,
        "sensitivities": [asdict(each) for each in influence.sensitivities],
        "backtest": test
        and {
            "years": test.years,
            "totals": test.totals,
            "percentiles": test.percentiles,
            "value_at_risk": test.value_at_risk,
            "exceptions": test.exceptions.statistic,
            "p_value": test.combined.p_value,
        },
    }


def _figures(result: CellCapital | Total) -> dict[str, Any]:
    return {
        "value_at_risk": result.value_at_risk,
        "value_at_risk_error": result.value_at_risk.error,
        "value_at_risk_interval": result.value_at_risk_interval,
        "expected_shortfall": result.expected_shortfall,
        "expected_shortfall_error": result.expected_shortfall.error,
        "method": result.value_at_risk.method,
    }


def _cell(result: CellCapital) -> dict[str, Any]:
    cell = result.model
    has_own = None in parts_of(cell)
    return {
        "name": cell.name,
        "labels": cell.labels,
        "events": cell.events,
        "threshold": cell.threshold,
        "estimator": cell.method,
        "pooled": cell.pooled,
        "counts": cell.counts,
        "growth": cell.growth,
        "log_likelihood": cell.log_likelihood,
        "frequency": describe(cell.frequency) if has_own else None,
        "severity": describe(cell.severity) if has_own else None,
        "expected_loss": result.expected_loss,
        **_figures(result),
        "p_value": result.p_value,
        "share": result.share,
        "family_range": result.family_range,
        "candidates": [
            {**describe_candidate(other.candidate), "value_at_risk": other.value_at_risk}
            for other in result.alternatives
        ],
        "flags": result.flags,
        "tail_shares": result.tail_shares,
    }


def _row(kind: str, name: str, result: CellCapital | Total, **more: Any) -> list[Any]:
    return _in_columns({"kind": kind, "name": name, **_figures(result), **more})


def _in_columns(values: dict[str, Any]) -> list[Any]:
    for stem, key in (("value_at_risk", "value_at_risk_interval"), ("family_range",) * 2):
        values[f"{stem}_lower"], values[f"{stem}_upper"] = values.get(key) or (None, None)
    row = (values.get(column) for column in _COLUMNS)
    return [float(value) if isinstance(value, float) else value for value in row]


def table(capital: Capital, *, totals: bool) -> list[Sequence[Any]]:
    """A header, a row for each cell and, if wanted, one for each total."""
    rows: list[Sequence[Any]] = [_COLUMNS]
    for name, result in capital.cells.items():
        cell = result.model
        rows.append(
            _row(
                "cell",
                name,
                result,
                events=cell.events,
                threshold=cell.threshold,
                frequency=law_text(cell.frequency, exact=True) if None in parts_of(cell) else None,
                severity=law_text(cell.severity, exact=True) if None in parts_of(cell) else None,
                expected_loss=result.expected_loss,
                p_value=result.p_value,
                family_range=result.family_range,
                share=result.share,
                flags=" ".join(result.flags),
            )
        )
    events = sum(cell.events for cell in capital.model.cells.values())
    for name, total in capital.totals.items() if totals else ():
        spread = capital.family_range if name == "comonotonic" else None
        mean = capital.expected_loss
        rows.append(
            _row("total", name, total, events=events, expected_loss=mean, family_range=spread)
        )
    for headline in (*capital.other_levels, headline_in(capital)) if totals else ():
        if capital.other_levels or capital.model.insurance:
            figures = {"kind": "capital", "name": percent(headline.level), **_headline(headline)}
            rows.append(_in_columns(figures))
    return rows


def as_frame(capital: Capital) -> Any:
    """The cells' rows, with NaN for a figure that was not computed."""
    pandas = import_optional("pandas", "a data frame")
    header, *rows = table(capital, totals=False)
    filled = [[math.nan if value is None else value for value in row] for row in rows]
    return pandas.DataFrame(filled, columns=header).drop(columns="kind").set_index("name")


def write_csv(rows: Iterable[Sequence[Any]], path: PathLike | None) -> str:
    """Rows as CSV. Text that a spreadsheet would run as a formula gets an apostrophe first."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(
        [_as_text(value) if isinstance(value, str) else value for value in row] for row in rows
    )
    text = buffer.getvalue()
    if path is not None:  # without the mark, spreadsheets guess at the encoding
        write_text(path, text, "utf-8" if text.isascii() else "utf-8-sig")
    return text


def _as_text(value: str) -> str:
    return _FORMULA.sub(r"\1'", value.replace("\r", "\n"))


def left_out_csv(losses: Losses | None, path: PathLike | None) -> str:
    """The source, line and reason of each row that was read and not used."""
    return write_csv(
        [("source", "line", "reason"), *(losses.left_out_rows() if losses else ())], path
    )
