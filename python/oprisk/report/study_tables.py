"""The terminal's tables of what-ifs, allocation, scenarios and insurance."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..capital.exceedance import AppetiteCheck, appetite_checks
from ..capital.results import Capital, net_figures_in
from ..capital.what_ifs import net_expected_loss
from ..model.cell import parts_of
from ..model.model import Model, currency_of, study_of
from ..risk.policy import policy_text
from ..text.numbers import format_number, money_text, uncertainty, unit_for
from ..text.page import Block, Paragraph, Table
from ..text.words import listing

_GUESS = 0.1  # the relative uncertainty that leaves two digits


def is_of_scenarios_alone(model: Model) -> bool:
    """Whether no cell has losses of its own, whether fitted or stated."""
    return not any(None in parts_of(cell) for cell in model.cells.values())


def relative_uncertainty(capital: Capital) -> float:
    """What sets the last digit of the figures that stand beside the headline."""
    if is_of_scenarios_alone(capital.model):
        return _GUESS
    return uncertainty(0, capital.value_at_risk_interval) / (capital.value_at_risk or math.inf)


def _unit(model: Model, figures: Sequence[float]) -> tuple[float, str]:
    return unit_for(figures, currency_of(model))


def what_if_blocks(capital: Capital) -> list[Block]:
    """Each what-if's capital beside the study's own, with the changes to set against its cost."""
    if not capital.what_ifs:
        return []
    unit, words = _unit(capital.model, [capital.value_at_risk / 10])
    mean = net_expected_loss(capital.expected_loss, net_figures_in(capital))

    def amount(value: float | None, sign: str = "", digits: int = 3) -> str:
        if value is None or math.isnan(value):
            return ""
        return (sign if value > 0 else "") + format_number(value / unit, digits=digits)

    rows = [("As it stands", amount(capital.value_at_risk), "", amount(mean), "", "")]
    rows += [
        (
            each.name,
            amount(each.value_at_risk),
            amount(each.value_at_risk - capital.value_at_risk, "+", 2),
            amount(each.net_expected_loss),
            amount(each.net_expected_loss - mean, "+", 2),
            amount(each.cost),
        )
        for each in capital.what_ifs
    ]
    header = ("", "VaR", "Change", "Expected loss", "Change", "Cost a year")
    kept = len(header) - all(each.cost is None for each in capital.what_ifs)
    return [
        Paragraph(
            f"What if{words}" + ", after insurance" * bool(capital.model.insurance), "heading"
        ),
        Table(header[:kept], [row[:kept] for row in rows]),
        *(Paragraph(f"{each.name}: {each.description}.", "legend") for each in capital.what_ifs),
    ]


def appetite_sentences(capital: Capital, check: AppetiteCheck) -> tuple[str, str]:
    """The verdict on one point of the risk appetite, and the two figures behind it."""
    point, currency = check.appetite, currency_of(capital.model)
    accepted = money_text(point.amount, currency)
    texts = [money_text(check.loss, currency, digits) for digits in (2, 3)]
    insurance = f" {'after' if check.is_net else 'before'} insurance" * bool(
        capital.model.insurance
    )
    return (
        f"{check.verdict.capitalize()}{' of' * check.verdict.endswith('limit')} the risk appetite.",
        f"The board accepts a year's loss of {accepted} at most once in "
        f"{format_number(point.once_in_years)} years. The model puts such a year at "
        f"{texts[abs(check.loss / point.amount - 1) < _GUESS]}{insurance}.",
    )


def appetite_blocks(capital: Capital) -> list[Block]:
    """Whether each point of the risk appetite is met."""
    items = [" ".join(appetite_sentences(capital, check)) for check in appetite_checks(capital)]
    if not items:
        return []
    return [Paragraph("Risk appetite", "heading"), *(Paragraph(item, "item") for item in items)]


def allocation_blocks(capital: Capital) -> list[Block]:
    """The capital by the labels of ``allocate_to``."""
    study = study_of(capital.model)
    if not (study and study.allocation and capital.allocation and capital.value_at_risk):
        return []
    unit, words = _unit(capital.model, list(capital.allocation.values()))
    rows = [
        (label, format_number(x / unit, digits=2), f"{x / capital.value_at_risk:.0%}")
        for label, x in capital.allocation.items()
    ]
    heading = Paragraph(f"Allocation by {study.allocation.column}{words}", "heading")
    return [heading, Table((study.allocation.column, "Amount", "Share"), rows)]


def scenario_blocks(model: Model) -> list[Block]:
    """What each row implies, so that a misreading shows, and how it was read."""
    if not model.scenarios:
        return []
    levels = {scenario.name: scenario.return_levels() for scenario in model.scenarios}
    unit, words = _unit(model, [x for own in levels.values() for x in own.values() if x])
    rows = [
        (
            scenario.name,
            "evidence"
            if scenario.frequency is None
            else format_number(scenario.frequency.mean(), digits=2),
            *(
                "-" if not x else format_number(x / unit, digits=2)
                for x in levels[scenario.name].values()
            ),
        )
        for scenario in model.scenarios
    ]
    readings: dict[str, list[str]] = {}
    for scenario in model.scenarios:
        readings.setdefault(scenario.reading, []).append(scenario.name)
    page: list[Block] = [
        Paragraph(f"Scenarios, and the single loss that each implies{words}", "heading"),
        Table(("Scenario", "Events a year", "1 in 10 years", "1 in 100", "1 in 1,000"), rows),
    ]
    for reading, names in readings.items():
        whose = "Every row" if len(readings) == 1 else listing(names, most=len(names))
        page += [Paragraph(f"{whose}: {reading.rstrip('.')}.", "legend")] * bool(reading)
    return page


def insurance_blocks(capital: Capital) -> list[Block]:
    """Each policy's terms, and what it is expected to pay."""
    if not capital.model.insurance:
        return []
    recoveries = capital.expected_recoveries
    items = [
        f"{policy.name}: {policy_text(policy)}. It is expected to recover "
        f"{format_number(recoveries[policy.name], digits=2)} a year."
        for policy in capital.model.insurance
    ]
    return [Paragraph("Insurance", "heading"), *(Paragraph(item, "item") for item in items)]
