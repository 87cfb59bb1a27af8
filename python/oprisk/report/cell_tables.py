"""The terminal's tables of cells: their figures, their families and the sources of their tails."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from ..capital.results import Alternative, Capital, CellCapital
from ..dependence.statements import Comonotonic
from ..laws.records import short_name
from ..model.cell import CellModel, parts_of
from ..model.model import currency_of
from ..text.numbers import (
    format_number,
    p_value_text,
    percent,
    range_text,
    rough_text,
    uncertainty,
    unit_for,
)
from ..text.page import Block, Paragraph, Table
from ..text.words import counted
from .study_tables import relative_uncertainty


def digits_of(capital: Capital) -> int:
    """Of figures that have no interval of their own, in a page where others do."""
    return 2 if relative_uncertainty(capital) else 4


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
    return [heading, Table(("Family", "AIC above the best", "VaR"), rows)]


def _unit(capital: Capital) -> tuple[float, str]:
    return unit_for([c.value_at_risk for c in capital.cells.values()], currency_of(capital.model))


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


def families_by_cell(capital: Capital) -> list[Block]:
    """The VaR of each cell that has candidates, under each of them."""
    unit, words = _unit(capital)
    cells = [cell for cell in capital.cells.values() if cell.alternatives]
    families = sorted({other.candidate.family for cell in cells for other in cell.alternatives})
    if len(families) < 2:
        return []

    def row(members: Sequence[CellCapital]) -> list[str]:
        texts = dict.fromkeys(families, "- ")
        for rank, others in enumerate(zip(*(cell.alternatives for cell in members), strict=False)):
            values = [other.value_at_risk for other in others if other.value_at_risk is not None]
            if len(values) == len(members):
                mark = "*" if rank == 0 else "~" if others[0].near_tie else " "
                figure = rough_text(sum(values) / unit, min(digits_of(capital), 3), 1e9)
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
    """The figures of each cell, standing alone."""
    unit, words = _unit(capital)
    cells = list(capital.cells.values())
    digits = digits_of(capital)

    model = capital.model
    shows_shares = "dependence" in model.options or model.dependence != Comonotonic()

    def columns(cell: CellCapital) -> dict[str, str]:
        value, interval = cell.value_at_risk, cell.value_at_risk_interval
        error = uncertainty(value, interval)
        shortfall, most = cell.expected_shortfall, 4 if None in parts_of(cell.model) else 2
        texts = {
            "Losses": f"{cell.model.events:,}" * (cell.model.threshold is not None),
            "Mean": format_number(cell.expected_loss / unit, digits=digits),
            "VaR": format_number(value / unit, error / unit, most),
            "90% interval": range_text(interval, error, unit),
            "ES": format_number(shortfall / unit, max(error, shortfall.error) / unit, most),
            "Fit p": p_value_text(cell.p_value),
            "Share": "",
            "Note": "warning" if cell.flags else "pooled" * cell.model.pooled,
        }
        if shows_shares and cell.share is not None and capital.gross_value_at_risk:
            texts["Share"] = f"{cell.share / capital.gross_value_at_risk:.1%}"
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
        "Fit p: the p-value of the test of the severity's fit.": "Fit p" in shown,
        "Share: the cell's Euler share of the total's VaR.": "Share" in shown,
        "Pooled: cells with few losses share one severity.": any(c.model.pooled for c in cells),
    }
    before = " before insurance" * bool(model.insurance)
    return [
        Paragraph(f"Each cell alone at {percent(capital.level)}{before}{words}", "heading"),
        Table(("Cell", *shown), rows),
        Paragraph(" ".join(text for text, applies in legend.items() if applies), "legend"),
    ]


def tail_blocks(capital: Capital) -> list[Block]:
    """For each cell with a tail curve, how much of the far tail comes from each source."""
    ranked = sorted(capital.cells.values(), key=lambda cell: -cell.value_at_risk)
    shares = {cell.name: found for cell in ranked if (found := cell.tail_shares)}
    if not shares:
        return []
    titles = {
        "own": "Own losses",
        "outside": "Outside",
        "other_cells": "Other cells",
        "prior": "Prior",
    }
    shown = [
        key for key in titles if key in ("own", "prior") or any(s[key] for s in shares.values())
    ]
    rows = [(name, *(f"{own[key]:.0%}" for key in shown)) for name, own in shares.items()]
    legend = ["Outside: external losses and evidence scenarios."] * ("outside" in shown)
    return [
        Paragraph("Where each cell's far tail comes from", "heading"),
        Table(("Cell", *(titles[key] for key in shown)), rows),
        *(Paragraph(text, "legend") for text in legend),
    ]
