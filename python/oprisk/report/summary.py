"""The pages that a model and its capital print. The total comes last, with its warnings."""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterable, Sequence

from ..capital.results import Alternative, Capital, CellCapital
from ..dependence.notation import dependence_text
from ..dependence.statements import Comonotonic
from ..laws.notation import law_text
from ..laws.records import short_name
from ..model.cell import CellModel
from ..model.model import Model
from ..text.numbers import (
    amount_text,
    format_number,
    p_value_text,
    percent,
    range_text,
    rough_text,
    uncertainty,
)
from ..text.page import Block, Paragraph, Table
from ..text.words import counted

_MOST_WITH_LAWS = 12
_UNITS = ((1e9, "billions"), (1e6, "millions"), (1e3, "thousands"))
_OWN_UNIT = "the file's unit"
_NO_BENEFIT = (
    "Independence gives more than the sum: with very heavy tails or very rare losses, the sum is "
    "not the worst case for VaR."
)
_WIDENED = (
    "The factors also widen each cell. The cells alone, and their sum, are without them, so the "
    "total can exceed that sum."
)


def model_page(model: Model) -> list[Block]:
    """What was read and assumed, each cell's laws, and the doubts about the data."""
    warnings = [Paragraph(warning, "warning") for warning in model.warnings]
    return [*assumed_blocks(model, model.notes), *_laws(model), *warnings]


def capital_page(capital: Capital) -> list[Block]:
    """From what was read down to the total."""
    model, cells = capital.model, list(capital.cells.values())
    page = assumed_blocks(model, capital.notes)
    if len(cells) <= _MOST_WITH_LAWS:
        page += _laws(model)
    compared = any(len(cell.alternatives) > 1 for cell in cells)
    if len(cells) > 1:
        page += _families_by_cell(capital) * (model.source is not None) + cell_blocks(capital)
    elif compared:
        page += family_blocks(cells[0], digits_of(capital))
    currency = model.source and model.source.currency
    page += total_blocks(capital, compared, f", in {currency}" if currency else "")
    return page + [Paragraph(warning, "warning") for warning in capital.warnings]


def assumed_blocks(model: Model, notes: Sequence[str]) -> list[Block]:
    source, window = model.source, model.window
    if source is None or window is None:
        items = [f"The laws of {counted(len(model.cells), 'cell')} were stated, not fitted."]
    else:
        events = sum(cell.events for cell in model.cells.values())
        rows = f"{counted(source.rows_read, 'row')} read, {source.rows_used:,} used"
        rows += f" in {counted(events, 'event')}" * (events != source.rows_used)
        reasons = ", ".join(f"{count:,} ({reason})" for reason, count in source.left_out.items())
        thresholds = sorted(
            {c.threshold for c in model.cells.values() if c.threshold is not None} or {0.0}
        )
        ends = dict.fromkeys(amount_text(thresholds[end]) for end in (0, -1))
        items = [
            f"{', '.join(source.files)}: {rows}."
            + f" Left out: {reasons}." * bool(reasons)
            + f" The currency is {source.currency}." * bool(source.currency),
            f"Window {window.start} to {window.end} ({format_number(window.years, digits=4)} "
            f"year{'s' * (window.years != 1)}); threshold {' to '.join(ends)}"
            + ", by cell" * (len(ends) > 1)
            + (
                f"; {counted(len(model.cells), 'cell')} by {' and '.join(model.by)}."
                if model.by
                else "."
            ),
        ]
    return [
        Paragraph("Read and assumed", "heading"),
        *(Paragraph(i, "item") for i in (*items, *notes)),
    ]


def _laws(model: Model) -> list[Block]:
    page: list[Block] = [Paragraph("Laws", "heading")]
    for cell in model.cells.values():
        laws = [law_text(cell.frequency), law_text(cell.severity) + ", pooled" * cell.pooled]
        if len(model.cells) == 1:
            page += [Paragraph(law, "item") for law in laws]
        else:
            page += [Paragraph(f"{cell.name}: {laws[0]}", "item"), Paragraph(laws[1], "continued")]
    return page


def digits_of(capital: Capital) -> int:
    """Of figures that have no interval of their own, in a page where others do."""
    return 4 if capital.value_at_risk_interval is None else 2


def family_blocks(cell: CellCapital, digits: int) -> list[Block]:
    def figure(other: Alternative) -> str:
        if other.value_at_risk is None:
            return (
                "no maximum" if other.candidate.aic and not other.candidate.converged else "no fit"
            )
        if other is cell.alternatives[0]:
            error = uncertainty(cell.value_at_risk, cell.value_at_risk_interval)
            return format_number(cell.value_at_risk, error, 4)
        return rough_text(other.value_at_risk, digits)

    rows = [
        (
            other.candidate.family,
            "" if other.aic_difference is None else f"{other.aic_difference:,.1f}",
            figure(other),
        )
        for other in cell.alternatives
    ]
    heading = Paragraph("Severity families, the chosen one first", "heading")
    return [heading, Table(("Family", "AIC behind", "VaR"), rows)]


def _unit(capital: Capital) -> tuple[float, str]:
    """The power of a thousand in which the cells' figures read best, and the words for it."""
    figures = [float(cell.value_at_risk) for cell in capital.cells.values() if cell.value_at_risk]
    typical = statistics.median(figures) if figures else 0
    source = capital.model.source
    currency = source and source.currency
    for unit, name in _UNITS:
        if typical >= max(unit, 1e5):
            return unit, f", in {name}" + f" of {currency or _OWN_UNIT}" * bool(source)
    return 1, f", in {currency}" if currency else ""


def _grouped(rows: Iterable[tuple[CellModel, Sequence[str]]]) -> list[Sequence[str]]:
    """Rows with their cells' names; under several columns, indented below the first label."""
    table: list[Sequence[str]] = []
    group = None
    for cell, row in rows:
        if len(cell.labels) < 2:
            table.append((cell.name, *row))
            continue
        if cell.labels[0] != group:
            group = cell.labels[0]
            table.append((group, *[""] * len(row)))
        table.append(("  " + " / ".join(cell.labels[1:]), *row))
    return table


def _families_by_cell(capital: Capital) -> list[Block]:
    unit, words = _unit(capital)
    cells = list(capital.cells.values())
    families = sorted({other.candidate.family for cell in cells for other in cell.alternatives})
    if len(families) < 2:
        return []

    def row(members: Sequence[CellCapital]) -> list[str]:
        texts = dict.fromkeys(families, "- ")
        for rank, others in enumerate(zip(*(cell.alternatives for cell in members), strict=False)):
            values = [other.value_at_risk for other in others if other.value_at_risk is not None]
            if len(values) == len(members):
                mark = "*" if rank == 0 else "~" if others[0].near_tie else " "
                figure = rough_text(sum(values) / unit, min(digits_of(capital), 3), 1e7)
                texts[others[0].candidate.family] = figure + mark
        return list(texts.values())

    rows = _grouped((cell.model, row([cell])) for cell in cells if not cell.model.pooled)
    if pooled := [cell for cell in cells if cell.model.pooled]:
        rows.append((counted(len(pooled), "pooled cell"), *row(pooled)))
    return [
        Paragraph(f"Value at risk under each severity family{words}", "heading"),
        Table(("Cell", *(short_name(family) + " " for family in families)), rows),
        Paragraph("* chosen   ~ within 2 AIC points of it   - no maximum", "legend"),
    ]


def cell_blocks(capital: Capital) -> list[Block]:
    unit, words = _unit(capital)
    cells = list(capital.cells.values())
    digits = digits_of(capital)

    model = capital.model
    shows_shares = "dependence" in model.options or model.dependence != Comonotonic()

    def columns(cell: CellCapital) -> dict[str, str]:
        value, interval = cell.value_at_risk, cell.value_at_risk_interval
        error = uncertainty(value, interval)
        shortfall = cell.expected_shortfall
        texts = {
            "Events": f"{cell.model.events:,}{'p' if cell.model.pooled else ' '}"
            * bool(capital.model.source),
            "Mean": format_number(cell.expected_loss / unit, digits=digits),
            "VaR": format_number(value / unit, error / unit, 4),
            "90% interval": range_text(interval, error, unit),
            "ES": format_number(shortfall / unit, max(error, shortfall.error) / unit, 4),
            "ad_up": p_value_text(cell.p_value),
            "Share": "",
            " ": "!" * bool(cell.flags),
        }
        if shows_shares and cell.share is not None and capital.value_at_risk:
            texts["Mean"], texts["Share"] = "", f"{cell.share / capital.value_at_risk:.1%}"
        return texts

    texts = [columns(cell) for cell in cells]
    if any(row["Share"] for row in texts):
        texts = [{**row, "Mean": ""} for row in texts]
    shown = [name for name in texts[0] if any(row[name] for row in texts)]
    rows = _grouped(
        (c.model, [row[name] for name in shown]) for c, row in zip(cells, texts, strict=True)
    )
    legend = {
        "ES: expected shortfall.": True,
        "ad_up: p-value of the test of the severity's upper tail.": "ad_up" in shown,
        "Share: of the total's VaR, by Euler's rule.": "Share" in shown,
        "p: pooled severity.": any(cell.model.pooled for cell in cells),
        "!: see the warnings.": " " in shown,
    }
    return [
        Paragraph(f"Each cell alone at {percent(capital.level)}{words}", "heading"),
        Table(("Cell", *(name + " " * (name == "Events") for name in shown)), rows),
        Paragraph(" ".join(text for text, applies in legend.items() if applies), "legend"),
    ]


def total_blocks(capital: Capital, compared: bool, unit: str = "") -> list[Block]:
    cells, totals = list(capital.cells.values()), capital.totals
    interval, summed = capital.value_at_risk_interval, totals["comonotonic"]
    error = uncertainty(capital.value_at_risk, interval)
    relative = uncertainty(0, interval) / (capital.value_at_risk or math.inf)

    def figure(value: float) -> str:
        if value == math.inf:
            return "infinite"
        return format_number(value, max(relative * value, uncertainty(value, None)))

    several, is_sum = len(cells) > 1, capital.dependence == "comonotonic"
    label = "Value at risk" + ", the sum of the cells" * (several and is_sum)
    rows = [(label, figure(capital.value_at_risk)), ("  90% interval", range_text(interval, error))]
    spread = []
    if compared:
        low, high = capital.family_range
        ends = "no near tie" if low == high else f"{figure(low)} to {figure(high)}"
        spread = [("  under families within 2 AIC points", ends)]
    rows += spread * (is_sum or not several)
    rows += [
        ("Expected shortfall", figure(capital.expected_shortfall)),
        ("Expected loss", figure(capital.expected_loss)),
        ("p-value of the tail's fit (ad_up)", "" if several else p_value_text(cells[0].p_value)),
    ]
    if several and not is_sum:
        rows += [("Value at risk, the sum of the cells", figure(summed.value_at_risk)), *spread]
        if summed.value_at_risk:
            benefit = 1 - capital.value_at_risk / summed.value_at_risk
            rows.append(("  diversification benefit", f"{benefit:.{0 if interval else 1}%}"))
    if several and capital.dependence != "independent":
        alone = totals["independent"].value_at_risk
        rows.append(("Value at risk, were the cells independent", figure(alone)))
    heading = f"Capital at {percent(capital.level)} over one year{unit}"
    page: list[Block] = [
        Paragraph(heading, "heading"),
        Table(None, [row for row in rows if row[1]]),
    ]
    if several and not is_sum:
        page.append(
            Paragraph(f"Dependence: {dependence_text(capital.model.dependence)}.", "legend")
        )
    if capital.dependence == "gamma_factors":
        page.append(Paragraph(_WIDENED, "legend"))
    if totals["independent"].value_at_risk > 1.001 * summed.value_at_risk:
        page.append(Paragraph(_NO_BENEFIT, "legend"))
    return page
