"""The report's first page, for a board: plain words and few digits."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

from ..capital.exceedance import Exceedance
from ..capital.results import Capital
from ..model.cell import evidence_of, origin_of, parts_of
from ..model.model import Model, currency_of
from ..text.numbers import (
    format_number,
    money_text,
    percent,
    rough_text,
    supported_digits,
    uncertainty,
    unit_for,
)
from ..text.words import counted
from . import result_tables
from .drawing import Renderer
from .input_tables import warnings_of
from .plain_warnings import plain_warnings
from .plots.findings import draw_exceedance, draw_waterfall
from .study_tables import appetite_sentences, is_of_scenarios_alone
from .tables import DataTable, TextTable, rounded

#: The rows that fit on a printed page.
_MOST_RISKS, _MOST_RISKS_BESIDE_WATERFALL, _MOST_WHAT_IFS = 10, 7, 6


class Risk(NamedTuple):
    """A row among the top risks. ``bar`` is its length, as a percentage of the longest."""

    name: str
    detail: str
    amount: str
    share: str
    bar: int


def first_page(capital: Capital, curve: Exceedance, renderer: Renderer) -> dict[str, Any]:
    """All that the first page says."""
    model, subject = capital.model, result_tables.subject_of(capital)
    waterfall = None
    if capital.previous:
        plot = partial(draw_waterfall, capital.previous, _digits(capital))
        waterfall = renderer.single(plot, "The change from the previous figure, by cause.", 1.6)
    return {
        "facts": list(_facts(model)),
        "subject": subject,
        "heading": f"{subject} for a year as bad as 1 in {_years(capital.level)}"
        + ", after insurance" * bool(model.insurance),
        "figure": _money(capital, capital.value_at_risk),
        "meaning": " ".join(_meaning(capital)),
        "range": _range(capital),
        "range_meaning": _range_meaning(capital),
        "beside": list(_beside(capital)),
        "warnings": plain_warnings(warnings_of(capital), len(capital.cells)),
        "risks": _risks(capital),
        "what_ifs": _what_ifs(capital),
        "appetite": [appetite_sentences(capital, check) for check in curve.checks],
        "curve": renderer.single(
            partial(draw_exceedance, capital, curve),
            "How often a year's total loss exceeds each amount.",
            2.2 if waterfall else 2.8,
        ),
        "waterfall": waterfall,
    }


def _digits(capital: Capital) -> int:
    value = capital.value_at_risk
    most = 2 if is_of_scenarios_alone(capital.model) else 3
    return supported_digits(value, uncertainty(value, capital.value_at_risk_interval), most)


def _money(capital: Capital, amount: float, digits: int | None = None) -> str:
    return money_text(amount, currency_of(capital.model), digits or _digits(capital))


def _years(level: float) -> str:
    return format_number(1 / (1 - level), digits=4)


def _facts(model: Model) -> Iterator[str]:
    found = [own for cell in model.cells.values() if (own := evidence_of(cell))]
    if any(note.code == "synthetic_demo" for note in model.notes):
        yield "A synthetic bank, not real data"
    if found:
        count = sum(len(own.amounts) for own in found)
        period = f", {model.window.start} to {model.window.end}" if model.window else ""
        yield f"{count:,} recorded loss{'es' * (count != 1)}{period}"
    if external := sum(len(sample.amounts) for own in found for sample in own.external):
        yield f"{external:,} loss{'es' * (external != 1)} of other firms"
    if model.scenarios:
        yield counted(len(model.scenarios), "scenario")
    if stated := _stated(model):
        yield f"{counted(stated, 'risk')} stated without data"


def _stated(model: Model) -> int:
    return sum(not evidence_of(cell) and None in parts_of(cell) for cell in model.cells.values())


def _meaning(capital: Capital) -> Iterator[str]:
    level = percent(capital.level)
    yield f"With a probability of {level}, a year's losses stay within this amount."
    if len(capital.cells) > 1 and capital.dependence == "comonotonic":
        yield "It adds up the risks as if all had their bad years together."
    elif len(capital.cells) > 1 and capital.dependence == "independent":
        yield "It takes the risks to be unrelated to each other."
    elif len(capital.cells) > 1:
        yield "It assumes that the risks are linked, but do not all have their bad years together."
    starts = {c.threshold for c in capital.model.cells.values() if c.threshold and not c.ground_up}
    if len(starts) == 1:
        yield f"Losses under {_money(capital, starts.pop(), 6)} are not included."
    elif starts:
        yield "Losses too small to be recorded are not included."
    if not currency_of(capital.model):
        yield "Amounts are in the unit of the input."


def _range(capital: Capital) -> str | None:
    if not (ends := capital.value_at_risk_interval):
        return None
    digits = _digits(capital)
    return f"{_money(capital, ends[0])} to {money_text(ends[1], None, digits)}"


def _range_meaning(capital: Capital) -> str:
    model = capital.model
    cells = model.cells.values()
    if is_of_scenarios_alone(model):
        return (
            "This figure has no statistical interval. It rests on the experts' estimates alone, "
            "and is no more exact than they are."
        )
    if not any(map(evidence_of, cells)):
        return "There is no range, because the model was stated and not estimated from losses."
    if not capital.value_at_risk_interval:
        if capital.quick:
            return "There is no range, because this was a quick run. The figure is still uncertain."
        return (
            "No range could be computed; the second part says why. The figure is still uncertain."
        )
    fixed = {
        "the scenarios": model.scenarios,
        "the risks stated without data": _stated(model),
        "the experts' adjustments": any(origin_of(cell).adjustment for cell in cells),
        "the choice of model": any(cell.method == "aic" for cell in cells),
        "the assumptions about extreme losses": any(c.method == "tail_curve" for c in cells),
        "the insurance terms": model.insurance,
        "the links between risks": len(cells) > 1,
    }
    *first, last = [name for name, applies in fixed.items() if applies] or ["the assumptions"]
    return (
        "The range covers only the uncertainty in what was estimated from recorded losses. It "
        f"holds {', '.join(first)}{' and ' * bool(first)}{last} fixed, so the true uncertainty is "
        "greater."
    )


def _beside(capital: Capital) -> Iterator[tuple[str, str, str]]:
    """The figures that a board sets against the headline, each with a name and a remark."""
    value, model = capital.value_at_risk, capital.model
    if change := capital.previous:
        yield "Previous figure", _money(capital, change.old), _movement(change.old, change.new)
    if model.insurance:
        gross = capital.gross_value_at_risk
        saved = 1 - value / gross if gross else 0
        remark = f"Insurance lowers the figure by {_percentage(saved)}"
        remark += ", the most that is allowed" * (value > capital.net_value_at_risk)
        yield "Without insurance", _money(capital, gross), remark
    if model.scenarios and not capital.quick and "scenarios" in capital.rests_on.without:
        yield "Without scenarios", _money(capital, capital.rests_on.without["scenarios"]), ""
    for other in capital.other_levels:
        yield (
            f"A year as bad as 1 in {_years(other.level)}",
            _money(capital, other.value_at_risk),
            "",
        )
    mean = capital.expected_loss
    shown = _money(capital, mean) if mean < math.inf else "cannot be given"
    yield "Loss in an average year", shown, "Before insurance" * bool(model.insurance)


def _percentage(fraction: float) -> str:
    return "under 1%" if 0 < fraction < 0.005 else f"{fraction:z,.0%}"


def _movement(old: float, new: float) -> str:
    if old == new or not old:
        return "No change" * (old == new)
    return (
        f"The figure has {'risen' if new > old else 'fallen'} by {_percentage(abs(new / old - 1))}"
    )


def _risks(capital: Capital) -> dict[str, Any] | None:
    """The cells by their shares; in a model of one cell, its scenarios by their own figures."""
    added = [each for each in capital.scenarios.values() if each.value_at_risk is not None]
    added.sort(key=lambda each: (-(each.value_at_risk or 0), -(each.expected_loss or 0)))
    cells, total = capital.cells.values(), 0.0
    column = f"Alone, 1 in {_years(capital.level)}"
    if len(cells) == 1:
        amounts = {each.scenario.name: float(each.value_at_risk or 0) for each in added}
    elif whole := math.fsum(cell.share or 0 for cell in cells):
        total, column = float(capital.value_at_risk), "Part of the total"
        amounts = {cell.name: total * (cell.share or 0) / whole for cell in cells}
    else:
        amounts = {cell.name: float(cell.value_at_risk) for cell in cells}
    if not amounts:
        return None
    largest = {each.cell: each.scenario.name for each in reversed(added)} if len(cells) > 1 else {}
    ranked = sorted(amounts.items(), key=lambda pair: -pair[1])
    most = _MOST_RISKS_BESIDE_WATERFALL if capital.previous else _MOST_RISKS
    longest, rest = ranked[0][1], ranked[most - bool(total and len(ranked) > most) :]
    ranked = ranked[: len(ranked) - len(rest)]
    unit, words = unit_for([x for _, x in ranked], currency_of(capital.model))

    def risk(name: str, detail: str, amount: float, is_drawn: bool = True) -> Risk:
        share = f"{amount / total:z.0%}" if total else ""
        bar = round(100 * max(amount, 0) / longest) if longest > 0 and is_drawn else 0
        return Risk(name, detail, rough_text(amount / unit, 2), share, bar)

    rows = [risk(n, largest[n] if largest.get(n, n) != n else "", x) for n, x in ranked]
    if rest and total:
        rows.append(risk(f"{len(rest):,} others", "", math.fsum(x for _, x in rest), False))
    return {
        "title": ("Top scenarios" if len(cells) == 1 else "Top risks") + words,
        "column": column,
        "rows": rows,
        "has_details": any(row.detail for row in rows),
        "unlisted": 0 if total else len(rest),
    }


def _what_ifs(capital: Capital) -> TextTable | None:
    """Only the changes, which the rounding of the headline would hide."""
    full = result_tables.what_ifs(capital)
    rows = full.without("What changes", "Value at risk", "Expected loss").rows[1:]
    table = DataTable(
        "What if: the changes",
        [
            ("Case", "text"),
            (result_tables.subject_of(capital), "change"),
            ("Average loss", "change"),
            ("Yearly cost", "change"),
        ],
        rows[:_MOST_WHAT_IFS],
        f"The second part has {len(rows[_MOST_WHAT_IFS:])} more." * (len(rows) > _MOST_WHAT_IFS),
    )
    return rounded(table, currency_of(capital.model), 2, like=[capital.value_at_risk / 10])
