"""The regulator's formulas, applied to a table of income and a loss file."""

from __future__ import annotations

import inspect
import math
import re
from dataclasses import asdict, dataclass, field, replace
from typing import TypedDict

from ..data.financial_years import booked_losses
from ..data.income import Income
from ..data.losses import Losses
from ..data.tables import vocabulary as known
from ..data.tables.scales import SCALE_NAMES
from ..data.window import CALENDAR, YearEnd
from ..errors import intercepted
from ..risk import basel
from ..text.notice import Notice, assumption, of_kind, warning
from ..text.numbers import format_number
from ..text.page import Block, Paragraph, Table
from ..text.words import counted, listing, quote

_ITEMS = tuple(inspect.signature(basel.business_indicator).parameters)
_INDICATOR, _GROSS = "business_indicator", "gross_income"
_INDICATOR_NAMES = (
    r"bi|(total |bi )?business indicator( bi| total| in .*|( [3a-z]+ years?)? average)?"
    r"|gesch(a|ae)ftsindikator|indicateur d activite|indicador de (negocio|actividad)"
)
_STEPS = {
    "capital": "Capital",
    "business_indicator": "Business indicator, BI",
    "bucket": "Bucket",
    "business_indicator_component": "Its component, BIC",
    "loss_component": "Loss component, LC",
    "internal_loss_multiplier": "Multiplier, ILM",
    "risk_weighted_assets": "Risk-weighted assets",
}


@dataclass(frozen=True)
class Request:
    """What the user said beside the files."""

    indicator: float | None = None
    unit: str | float | None = None
    loss_unit: str | float | None = None
    threshold_in_euros: float = 20_000
    use_losses: bool | None = None
    offset: bool = True
    last_year: int | None = None
    start: str | None = None
    end: str | None = None
    year_end: YearEnd | None = None


class RowCounts(TypedDict):
    """What became of the rows of the loss files."""

    read: int
    used: int
    left_out: dict[str, int]


@dataclass
class Results:
    """Each approach that the input allows."""

    years: list[int] | None = None
    unit: str | float | None = None
    basic_indicator_approach: float | None = None
    standardised_approach: float | None = None
    standardised_measurement_approach: dict[str, float | None] | None = None
    annual_losses: dict[int, float] | None = None
    events: RowCounts | None = None
    notices: list[Notice] = field(default_factory=list)

    @property
    def notes(self) -> tuple[Notice, ...]:
        """What was assumed."""
        return of_kind("assumption", self.notices)

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """What could make a figure wrong."""
        return of_kind("warning", self.notices)

    def to_dict(self) -> dict[str, object]:
        """The content of the JSON."""
        notices = [
            {"code": n.code, "kind": n.kind, "cells": list(n.cells), "text": n.text}
            for n in (*self.warnings, *self.notes)
        ]
        texts = {"notes": list(self.notes), "warnings": list(self.warnings)}
        return {**asdict(self), **texts, "notices": notices}


def standard_capital(income: Income | None, losses: Losses | None, request: Request) -> Results:
    """Basel II's figures from gross income, and Basel III's from the business indicator."""
    results = Results(unit=request.unit)
    indicator = request.indicator
    with intercepted(UserWarning) as caught:
        if income is not None:
            results.years, results.notices = list(income.years), list(income.notes)
            request = replace(request, year_end=request.year_end or income.year_end)
            stated = _from_income(income, request, results)
            if stated is not None and indicator is not None:
                raise ValueError(f"{income.source} gives the business indicator; drop --indicator")
            indicator = stated if indicator is None else indicator
        if indicator is not None:
            _basel_three(indicator, losses, request, results)
        elif losses is not None:
            raise ValueError(
                "losses enter only Basel III's approach, which needs the business indicator; "
                "add its items to the table, or give --indicator"
            )
    results.notices += [warning("implausible_unit", text) for text in dict.fromkeys(caught)]
    return results


def _item(name: str) -> str:
    """An item's name as ``business_indicator`` spells it, for the usual ways to write it."""
    plain = re.sub(r"(?<=\w) ?[(\[].*?[)\]]", "", name.lower())  # a unit, or an abbreviation
    if re.fullmatch(_INDICATOR_NAMES, known.words(plain)):
        return _INDICATOR
    words = known.words(name.lower().replace("p&l", "pnl").replace("profit and loss", "pnl"))
    found = {word.removesuffix("s") for word in words.split()}
    found -= {"and", "commission", "net", "of", "on", "the", "total"}
    for item in (*_ITEMS, _INDICATOR, _GROSS):
        if found == {word.removesuffix("s") for word in item.split("_")}:
            return item
    return {"gi": _GROSS, "total": _GROSS, "income": _GROSS}.get(words, name)


def _from_income(income: Income, request: Request, results: Results) -> float | None:
    """Fill in Basel II's figures, and give the business indicator if the table holds it."""
    rows: dict[str, list[float]] = {}
    for name, figures in income.items.items():
        if _item(name) in rows:
            raise ValueError(f"{income.source}: {quote(name)} repeats an earlier item; keep one")
        rows[_item(name)] = figures
    items = {name: rows.pop(name) for name in _ITEMS if name in rows}
    stated, total = rows.pop(_INDICATOR, None), rows.pop(_GROSS, None)
    if items and len(items) < len(_ITEMS):
        raise ValueError(
            f"{income.source}: the business indicator also needs "
            f"{listing(name for name in _ITEMS if name not in items)}"
            + (f"; {listing(rows)} could not be matched to an item" if rows else "")
        )
    if total is not None or rows:
        _basel_two(total, rows, bool(items), request, results)
    if items:
        return basel.business_indicator(**items).total
    if stated is None:
        return None
    note = (
        f"The business indicator is that of {income.years[-1]}, since it is already a three-year "
        "average. If the row holds single years' figures, give their mean with --indicator."
    )
    results.notices.append(assumption("stated_indicator", note))
    return stated[-1]


def _basel_two(
    total: list[float] | None,
    lines: dict[str, list[float]],
    beside_items: bool,
    request: Request,
    results: Results,
) -> None:
    if lines:
        try:
            results.standardised_approach = basel.standardised_approach(
                lines, offset=request.offset
            )
        except ValueError as error:
            if beside_items or (total is None and len(lines) > 1):
                raise ValueError(f"{error}, or name a row 'Gross income'") from None
            results.notices.append(
                assumption("no_standardised_figure", f"There is no standardised figure: {error}.")
            )
    summed = [sum(year) for year in zip(*lines.values(), strict=True)]
    if (
        total
        and lines
        and any(abs(a - b) > 0.01 * abs(a) for a, b in zip(total, summed, strict=True))
    ):
        results.notices.append(
            warning(
                "lines_do_not_add_up",
                f"The lines add up to {listing(summed)}, not to the gross income of "
                f"{listing(total)}, which the basic indicator uses. Check the table.",
            )
        )
    results.basic_indicator_approach = basel.basic_indicator_approach(total or summed)


def _basel_three(
    indicator: float, losses: Losses | None, request: Request, results: Results
) -> None:
    if request.unit is None:
        raise ValueError(
            "Basel III's buckets are in euros, so say what an amount of 1 is: --unit euros, "
            "thousands, millions or billions, or its value in euros"
        )
    if losses is not None:
        results.annual_losses = _annual_losses(losses, request.unit, request, results)
    try:
        capital = basel.standardised_measurement_approach(
            indicator, results.annual_losses, unit=request.unit, use_losses=request.use_losses
        )
    except ValueError as error:
        if losses is None and "annual_losses" in str(error):
            raise ValueError(
                "the internal loss multiplier needs a loss file; give one, or set the multiplier "
                "to 1, as in the EU, with --multiplier one"
            ) from None
        raise
    results.standardised_measurement_approach = {step: getattr(capital, step) for step in _STEPS}
    if capital.note:
        results.notices.append(assumption("multiplier_is_one", f"{capital.note}."))


def _annual_losses(
    losses: Losses, unit: str | float, request: Request, results: Results
) -> dict[int, float]:
    """The totals of the last ten whole financial years, in the indicator's unit."""
    loss_unit = unit if request.loss_unit is None else request.loss_unit
    euros, least = basel.euros_per(loss_unit), request.threshold_in_euros
    if not 0 <= least < math.inf:
        raise ValueError(f"--threshold must be finite and >= 0, got {least}")
    booked = booked_losses(
        losses,
        threshold=least / euros,
        last_year=request.last_year or (results.years[-1] if results.years else None),
        year_end=request.year_end or CALENDAR,
        start=request.start,
        end=request.end,
    )
    read = [notice for notice in losses.warnings if notice.code != "stated_scale"]
    results.notices += [*losses.notes, *read, *booked.notices, *_check_unit(losses, loss_unit)]
    if not any(booked.totals.values()):
        text = f"No event reaches EUR {format_number(least)}; check --loss-unit."
        results.notices.append(warning("implausible_unit", text))
    used = int(booked.rows.open.sum())
    results.events = {"read": losses.rows_read, "used": used, "left_out": booked.rows.counts()}
    note = (
        f"The loss component has the bookings of {min(booked.totals)} to {max(booked.totals)}, for "
        f"events whose net loss in those years is EUR {format_number(least)} or more. An amount "
        f"of 1 was taken as EUR {format_number(euros)} (--loss-unit)."
    )
    results.notices.append(assumption("loss_component", note))
    return {year: total * euros / basel.euros_per(unit) for year, total in booked.totals.items()}


def _check_unit(losses: Losses, loss_unit: str | float) -> list[Notice]:
    """Warn if the loss file states another currency or scale than the one that was used."""
    found = []
    euros, scale = basel.euros_per(loss_unit), losses.stated_scale
    if losses.currency not in (None, "EUR") and isinstance(loss_unit, str):
        text = (
            f"The losses are in {losses.currency}, but were taken as euros. Give what an amount of "
            "1 is worth in euros, as in --loss-unit 0.92."
        )
        found.append(warning("losses_not_in_euros", text))
    may_be_rate = not isinstance(loss_unit, str) and losses.currency != "EUR" and euros > 10
    if scale not in (1, euros) and not may_be_rate:
        text = (
            f"The loss file states its amounts in {SCALE_NAMES[round(math.log10(scale))]}, but an "
            f"amount of 1 was taken as EUR {format_number(euros)}; check --loss-unit."
        )
        found.append(warning("stated_scale", text))
    return found


def standard_capital_page(results: Results) -> list[Block]:
    """The results for people."""
    page: list[Block] = []
    if results.notes or results.events:
        page.append(Paragraph("Read and assumed", "heading"))
    if events := results.events:
        reasons = "".join(f"; {n:,} {reason}" for reason, n in events["left_out"].items())
        text = f"{counted(events['read'], 'row')} of losses read: {events['used']:,} used{reasons}."
        page.append(Paragraph(text, "item"))
    page += [Paragraph(note, "item") for note in results.notes]
    unit = results.unit
    about = f", {results.years[0]} to {results.years[-1]}" if results.years else ""
    about += (
        "" if unit is None else f", in {unit}" if isinstance(unit, str) else f", in EUR {unit:,g}"
    )
    simple = {
        "Basic indicator approach": results.basic_indicator_approach,
        "Standardised approach": results.standardised_approach,
    }
    if rows := [(name, _amount(value)) for name, value in simple.items() if value is not None]:
        page += [Paragraph(f"Basel II capital{about}", "heading"), Table(None, rows)]
    if steps := results.standardised_measurement_approach:
        rows = [
            (name, _amount(step))
            for key, name in _STEPS.items()
            if (step := steps[key]) is not None
        ]
        page += [Paragraph(f"Basel III standardised approach{about}", "heading"), Table(None, rows)]
    return page + [Paragraph(text, "warning") for text in results.warnings]


def _amount(value: float) -> str:
    return format_number(value) if value < 1e5 else f"{value:,.0f}"
