"""The pages that a model and its capital print. The answer comes first, then its warnings."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..capital.comparison import comparison_page
from ..capital.results import Capital
from ..dependence.notation import dependence_text
from ..laws.notation import law_text
from ..model.cell import evidence_of, is_estimated, parts_of
from ..model.model import Model, currency_of, study_of
from ..text.numbers import (
    amount_text,
    format_number,
    money_text,
    p_value_text,
    percent,
    range_text,
    supported_digits,
    uncertainty,
)
from ..text.page import Block, Paragraph, Table
from ..text.words import counted
from . import cell_tables, study_tables

_MOST_WITH_DISTRIBUTIONS = 12
_WIDENED = (
    "The factors also widen each cell. The cells alone, and their sum, are without them, so the "
    "total can exceed that sum."
)
_NO_INTERVAL = (
    "This figure has no statistical interval. It rests on the experts' estimates alone, and is no "
    "more exact than they are."
)


def model_page(model: Model) -> list[Block]:
    """Each cell's distributions, the warnings about the data, and what was read and assumed."""
    warnings = [Paragraph(warning, "warning") for warning in model.warnings]
    scenarios = study_tables.scenario_blocks(model)
    return [*_distributions(model), *scenarios, *warnings, *assumed_blocks(model, model.notes)]


def capital_page(capital: Capital) -> list[Block]:
    """From the answer down to what was read."""
    model, cells = capital.model, list(capital.cells.values())
    compared = any(len(cell.alternatives) > 1 for cell in cells)
    page = total_blocks(capital, compared)
    if (study := study_of(model)) and study.title:
        page.insert(0, Paragraph(study.title, "heading"))
    page += [Paragraph(warning, "warning") for warning in capital.warnings]
    page += comparison_page(capital.previous) if capital.previous else []
    page += study_tables.what_if_blocks(capital) + study_tables.appetite_blocks(capital)
    page += study_tables.allocation_blocks(capital)
    if len(cells) > 1:
        page += cell_tables.cell_blocks(capital) + cell_tables.families_by_cell(capital)
    elif compared:
        page += cell_tables.family_blocks(cells[0], cell_tables.digits_of(capital))
    page += cell_tables.tail_blocks(capital) + study_tables.scenario_blocks(model)
    page += study_tables.insurance_blocks(capital)
    if len(cells) <= _MOST_WITH_DISTRIBUTIONS:
        page += _distributions(model)
    return page + assumed_blocks(model, capital.notes)


def total_blocks(capital: Capital, compared: bool) -> list[Block]:
    """The headline, and the figures that belong beside it."""
    model, totals, interval = capital.model, capital.totals, capital.value_at_risk_interval
    several, is_sum = len(capital.cells) > 1, capital.dependence == "comonotonic"
    guessed = study_tables.is_of_scenarios_alone(model)
    relative = study_tables.relative_uncertainty(capital)

    def digits(value: float) -> int:
        error = max(relative * value, uncertainty(value, None))
        return supported_digits(value, error, 2 if guessed else 6)

    def figure(value: float | None) -> str:
        if value is None or value == math.inf:
            return "" if value is None else "infinite"
        return format_number(value, digits=digits(value))

    capital_error = uncertainty(capital.value_at_risk, interval)
    label = "Value at risk" + ", the sum of the cells" * (several and is_sum)
    rows = [
        (
            "Value at risk, after insurance" if model.insurance else label,
            figure(capital.value_at_risk),
        ),
        ("  90% interval", range_text(interval, capital_error)),
    ]
    spread = []
    if compared:
        low, high = capital.family_range
        span = "no near tie" if low == high else f"{figure(low)} to {figure(high)}"
        spread = [("  under families within 2 AIC points", span)]
    beside = (is_sum or not several) and not model.insurance
    rows += spread * beside
    if study_of(model):
        rows += [
            (
                "  by the classical method (one family, by AIC)",
                figure(capital.classical_value_at_risk),
            ),
            ("  with a pure power tail", figure(capital.power_tail_value_at_risk)),
        ]
    for other in capital.other_levels:
        ends = other.value_at_risk_interval
        error = uncertainty(other.value_at_risk, ends)
        value = format_number(other.value_at_risk, error, 2 if guessed else 6)
        rows += [(f"Value at risk at {percent(other.level)}", value)]
        rows += [("  90% interval", range_text(ends, error))]
    if model.insurance:
        capped = capital.value_at_risk > capital.net_value_at_risk
        rows += [
            ("Value at risk, with no cap on relief", figure(capital.net_value_at_risk))
        ] * capped
        rows += [("Before insurance", " "), (label, figure(capital.gross_value_at_risk))]
        rows += spread * (is_sum or not several)
    (first, *_) = capital.cells.values()
    rows += [
        ("Expected shortfall", figure(capital.expected_shortfall)),
        ("Expected loss", figure(capital.expected_loss)),
        ("Test of the severity's fit, p-value", "" if several else p_value_text(first.p_value)),
    ]
    if several and not is_sum:
        added = totals["comonotonic"].value_at_risk
        rows += [("Value at risk, the sum of the cells", figure(added)), *spread]
        if added:
            benefit = 1 - capital.gross_value_at_risk / added
            rows.append(("  diversification benefit", f"{benefit:.{0 if relative else 1}%}"))
    if several and capital.dependence != "independent":
        alone = totals["independent"].value_at_risk
        rows.append(("Value at risk, assuming independence", figure(alone)))
    answer = money_text(capital.value_at_risk, currency_of(model), digits(capital.value_at_risk))
    heading = (
        f"{'Loss' if guessed else 'Capital'} at {percent(capital.level)} over one year: {answer}"
    )
    page: list[Block] = [Paragraph(heading, "heading"), Table(None, [r for r in rows if r[1]])]
    remarks = {
        f"Dependence: {dependence_text(model.dependence)}.": several and not is_sum,
        _WIDENED: capital.dependence == "gamma_factors",
        _NO_INTERVAL: guessed,
    }
    return page + [Paragraph(text, "legend") for text, applies in remarks.items() if applies]


def assumed_blocks(model: Model, notes: Sequence[str]) -> list[Block]:
    """The sources, with the rows used and left out, and then the assumptions."""
    source, window, study = model.source, model.window, study_of(model)
    items = []
    if source and window:
        events = sum(cell.events for cell in model.cells.values())
        rows = _rows(source.rows_read, source.rows_used)
        rows += f" in {counted(events, 'event')}" * (events != source.rows_used)
        thresholds = sorted({c.threshold for c in model.cells.values() if c.threshold is not None})
        ends = dict.fromkeys(map(amount_text, thresholds[:1] + thresholds[-1:]))
        length = f"{format_number(window.years, digits=4)} year{'s' * (window.years != 1)}"
        items += [
            f"{', '.join(source.files)}: {rows}.{_left_out(source.left_out)}"
            + f" The currency is {source.currency}." * bool(source.currency),
            f"Period {window.start} to {window.end} ({length})"
            + f"; threshold {' to '.join(ends)}" * bool(ends)
            + ", by cell" * (len(ends) > 1)
            + f"; {counted(len(model.cells), 'cell')} by {' and '.join(model.by)}" * bool(model.by)
            + ".",
        ]
    for record in study.sources if study else ():
        if record.kind in ("external", "scenarios"):
            rows = _rows(record.rows_read, record.rows_used)
            items.append(f"{', '.join(record.files)}: {rows}.{_left_out(record.left_out)}")
    stated = [c for c in model.cells.values() if not evidence_of(c) and None in parts_of(c)]
    if stated:
        items.append(
            f"The distributions of {counted(len(stated), 'cell')} were stated, not fitted."
        )
    page: list[Block] = [Paragraph(item, "item") for item in (*items, *notes)]
    return [Paragraph("Read and assumed", "heading"), *page] if page else []


def _rows(read: int, used: int) -> str:
    return f"{counted(read, 'row')} read, {used:,} used"


def _left_out(reasons: dict[str, int]) -> str:
    listed = ", ".join(f"{count:,} ({reason})" for reason, count in reasons.items())
    return f" Left out: {listed}." * bool(listed)


def _distributions(model: Model) -> list[Block]:
    """Those of each cell's own losses. A tail curve is described by its quantiles."""
    page: list[Block] = []
    for cell in model.cells.values():
        if None not in parts_of(cell):
            continue
        frequency, severity = (
            law_text(cell.frequency),
            law_text(cell.severity) + ", pooled" * cell.pooled,
        )
        if cell.method == "tail_curve" and is_estimated(cell):
            median, rare = (format_number(x, digits=2) for x in cell.severity.isf([0.5, 0.01]))
            severity = f"tail curve: the median loss is {median}, and 1 in 100 exceeds {rare}"
        if len(model.cells) == 1:
            page += [Paragraph(frequency, "item"), Paragraph(severity, "item")]
        else:
            page += [
                Paragraph(f"{cell.name}: {frequency}", "item"),
                Paragraph(severity, "continued"),
            ]
    return [Paragraph("Frequency and severity", "heading"), *page] if page else []
