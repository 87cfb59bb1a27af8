"""The inputs as tables: sources, judgements, the losses, scenarios and correlations."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..capital.results import Capital
from ..checks import Floats
from ..data.scenario import Scenario
from ..dependence.matrices import as_labels, places_of
from ..dependence.notation import dependence_text
from ..dependence.statements import ByCopula
from ..laws.notation import law_text
from ..model.cell import evidence_of, parts_of
from ..model.choices import choice_text
from ..model.model import Model, spelling_of, study_of
from ..model.study import SourceRecord
from ..text.notice import Notice
from ..text.numbers import amount_text
from ..text.options import respell
from .tables import DataTable, Kind, Value

_KINDS = {
    "losses": "Own losses",
    "external": "External losses",
    "scenarios": "Scenarios",
    "correlations": "Correlations",
    "study": "Study file",
}


def records_of(model: Model) -> tuple[SourceRecord, ...]:
    """Every input, whichever command made the model."""
    if study := study_of(model):
        return study.sources
    return (SourceRecord(kind="losses", **vars(model.source)),) if model.source else ()


def sources(model: Model) -> DataTable:
    return DataTable(
        "Sources",
        [
            ("Source", "text"),
            ("Files", "text"),
            ("Currency", "text"),
            ("Rows read", "count"),
            ("Rows used", "count"),
            ("Left out", "text"),
            ("SHA-256", "text"),
        ],
        [
            (
                _KINDS[each.kind],
                ", ".join(each.files),
                each.currency,
                *((None, None) if each.kind == "study" else (each.rows_read, each.rows_used)),
                "; ".join(f"{count:,} {reason}" for reason, count in each.left_out.items()),
                each.sha256,
            )
            for each in records_of(model)
        ],
    )


def judgements(model: Model) -> DataTable:
    study, unexplained = study_of(model), "No reason was given."
    rows = [
        (
            f"{_KINDS[each.kind]}: {', '.join(each.files)}",
            each.treatment,
            each.reason or unexplained * (each.kind == "external"),
        )
        for each in records_of(model)
        if each.treatment or each.reason
    ]
    rows += [
        (name, choice_text(choice), choice.reason or unexplained)
        for name, choice in (study.choices if study else {}).items()
    ]
    columns: list[tuple[str, Kind]] = [("On", "text"), ("Judgement", "text"), ("Reason", "text")]
    return DataTable("Judgements", columns, rows)


def warnings_of(capital: Capital) -> tuple[Notice, ...]:
    """Its own, and those about its comparison with a previous model."""
    return *capital.warnings, *(capital.previous.warnings if capital.previous else ())


def notices(capital: Capital) -> DataTable:
    spelling = spelling_of(capital.model)
    return DataTable(
        "Warnings and assumptions",
        [("Kind", "text"), ("Text", "text"), ("Code", "text")],
        [
            (n.kind.capitalize(), respell(n.text, spelling), n.code)
            for n in (*warnings_of(capital), *capital.notes)
        ],
    )


def statistics(model: Model) -> DataTable:
    """Of each cell's own losses, of all together, and of the external losses after scaling."""
    found = {name: own for name, cell in model.cells.items() if (own := evidence_of(cell))}
    rows = [(name, own.threshold, *_described(own.amounts)) for name, own in found.items()]
    if len(found) > 1:
        together = np.concatenate([own.amounts for own in found.values()])
        rows.append(("All cells", None, *_described(together)))
    if external := [sample.amounts for own in found.values() for sample in own.external]:
        rows.append(("External losses, scaled", None, *_described(np.concatenate(external))))
    amounts = ("Median", "Mean", "Standard deviation", "95th percentile", "Largest", "Total")
    return DataTable(
        "The losses",
        [
            ("Cell", "text"),
            ("Threshold", "loss"),
            ("Losses", "count"),
            *((title, "loss") for title in amounts),
        ],
        rows,
    )


def _described(amounts: Floats) -> list[Value]:
    if not amounts.size:
        return [0, *[None] * 6]
    median, high = np.quantile(amounts, [0.5, 0.95])
    deviation = amounts.std(ddof=1) if amounts.size > 1 else None
    return [amounts.size, median, amounts.mean(), deviation, high, amounts.max(), amounts.sum()]


def yearly_counts(model: Model) -> DataTable:
    found = {name: own for name, cell in model.cells.items() if (own := evidence_of(cell))}
    counts = {
        name: dict(zip(own.window.calendar_years, own.counts.tolist(), strict=True))
        for name, own in found.items()
    }
    years = sorted({year for own in counts.values() for year in own})
    return DataTable(
        "Number of losses by year",
        [("Cell", "text"), *((str(year), "count") for year in years)],
        [(name, *map(own.get, years)) for name, own in counts.items()],
    )


def distributions(model: Model) -> DataTable:
    methods = {"tail_curve": "tail curve", "aic": "family by AIC", "stated": "stated"}
    return DataTable(
        "Frequency and severity of each cell's own losses",
        [
            ("Cell", "text"),
            ("Method", "text"),
            ("Losses a year", "number"),
            ("Median loss", "amount"),
            ("1 loss in 100 exceeds", "amount"),
            ("Frequency", "text"),
            ("Severity", "text"),
        ],
        [
            (
                name,
                methods[cell.method] + ", pooled" * cell.pooled,
                cell.frequency.mean(),
                *cell.severity.isf([0.5, 0.01]).tolist(),
                law_text(cell.frequency, exact=True),
                None if cell.method == "tail_curve" else law_text(cell.severity, exact=True),
            )
            for name, cell in model.cells.items()
            if None in parts_of(cell)
        ],
    )


def scenarios(capital: Capital) -> DataTable:
    return DataTable(
        "Scenarios",
        [
            ("Scenario", "text"),
            ("Cell", "text"),
            ("Events a year", "number"),
            ("Single loss, 1 in 10 years", "amount"),
            ("1 in 100", "amount"),
            ("1 in 1,000", "amount"),
            ("Expected loss", "amount"),
            ("Value at risk", "amount"),
        ],
        [
            (
                name,
                each.cell if len(capital.cells) > 1 else None,
                each.scenario.frequency.mean() if each.scenario.frequency else "evidence",
                *(loss or None for loss in each.scenario.return_levels().values()),
                each.expected_loss,
                each.value_at_risk,
            )
            for name, each in capital.scenarios.items()
        ],
        "A single loss is blank where the scenario is rarer than that. The last two columns are "
        "of the scenario alone, before insurance and after any expert's choice for its cell.",
    )


def scenario_readings(model: Model) -> DataTable:
    """How each row was read, with the register's text columns that say something new."""
    headers = dict.fromkeys(
        header
        for each in model.scenarios
        for header, text in each.labels.items()
        if header not in model.by and text != each.name
    )
    return DataTable(
        "How each scenario was read",
        [("Scenario", "text"), *((header, "text") for header in headers), ("Read as", "text")],
        [
            (each.name, *map(each.labels.get, headers), "; ".join(_reading(each)))
            for each in model.scenarios
        ],
    )


def _reading(scenario: Scenario) -> Iterator[str]:
    if scenario.reading:
        yield scenario.reading.rstrip(".")
    elif scenario.frequency is not None and scenario.severity is not None:
        yield from (law_text(scenario.frequency), law_text(scenario.severity))
    for amount, years in scenario.return_periods:
        yield f"{amount_text(amount)} once in {years:g} years, weighted by {scenario.weight:g}"


def correlations(model: Model) -> DataTable:
    """The copula's matrix, in the order of the cells."""
    dependence, names, rows = model.dependence, list(model.cells), []
    stated = dependence.copula.parameters if isinstance(dependence, ByCopula) else {}
    if "correlation" in stated:
        labels = as_labels(stated.get("labels", ()))
        places = (places_of(names, labels) if labels else None) or range(len(names))
        matrix = np.asarray(stated["correlation"])[np.ix_(places, places)].tolist()
        rows = [(name, *row) for name, row in zip(names, matrix, strict=True)]
    return DataTable(
        "Correlation matrix",
        [("Cell", "text"), *((name, "number") for name in names)],
        rows,
        f"Dependence: {dependence_text(dependence)}.",
    )
