"""The results as tables: the capital, its parts, its changes and the what-ifs."""

from __future__ import annotations

from ..capital.comparison import CAUSES, setting_text
from ..capital.exceedance import Exceedance
from ..capital.results import Capital, headline_in, net_figures_in
from ..capital.what_ifs import net_expected_loss
from ..model.model import study_of
from ..risk.policy import policy_text
from ..text.numbers import percent
from .study_tables import is_of_scenarios_alone
from .tables import DataTable, Kind, Value

_INTERVAL: list[tuple[str, Kind]] = [("90% interval, from", "amount"), ("to", "upper")]
_NO_INTERVAL = None, None


def subject_of(capital: Capital) -> str:
    """What the headline is called. Scenarios alone give a loss, and not a capital."""
    return "Loss" if is_of_scenarios_alone(capital.model) else "Capital"


def total_title(name: str) -> str:
    """A key of a capital's ``totals``, in words."""
    words = {"comonotonic": "sum of the cells", "independent": "independent cells"}
    return words.get(name, name.replace("_", " "))


def levels(capital: Capital) -> DataTable:
    insured = bool(capital.model.insurance)
    return DataTable(
        f"{subject_of(capital)} over one year",
        [
            ("Level", "level"),
            ("Value at risk", "amount"),
            *_INTERVAL,
            ("Before insurance", "amount"),
            ("After insurance, with no cap on relief", "amount"),
            ("Numerical error", "error"),
        ],
        [
            (
                each.level,
                each.value_at_risk,
                *(each.value_at_risk_interval or _NO_INTERVAL),
                *((each.gross_value_at_risk, each.net_value_at_risk) if insured else (None, None)),
                each.value_at_risk.error,
            )
            for each in (headline_in(capital), *capital.other_levels)
        ],
        "The interval covers only what was estimated from losses. Any scenarios are held fixed."
        if capital.value_at_risk_interval
        else "There is no statistical interval.",
    )


def totals(capital: Capital) -> DataTable:
    names = [capital.dependence, *(capital.totals if len(capital.cells) > 1 else ())]
    return DataTable(
        f"The total at {percent(capital.level)}{_gross(capital)}",
        [
            ("Dependence", "text"),
            ("Value at risk", "amount"),
            *_INTERVAL,
            ("Expected shortfall", "amount"),
            ("Expected loss", "amount"),
            ("Numerical error", "error"),
            ("Method", "text"),
        ],
        [
            (
                total_title(name).capitalize() + " (used)" * (name == capital.dependence),
                total.value_at_risk,
                *(total.value_at_risk_interval or _NO_INTERVAL),
                total.expected_shortfall,
                capital.expected_loss,
                total.value_at_risk.error,
                total.value_at_risk.method,
            )
            for name, total in {name: capital.totals[name] for name in names}.items()
        ],
    )


def _gross(capital: Capital) -> str:
    return " before insurance" * bool(capital.model.insurance)


def cells(capital: Capital) -> DataTable:
    return DataTable(
        f"Each cell alone at {percent(capital.level)}{_gross(capital)}",
        [
            ("Cell", "text"),
            ("Losses", "count"),
            ("Expected loss", "amount"),
            ("Value at risk", "amount"),
            *_INTERVAL,
            ("Expected shortfall", "amount"),
            ("Euler share of the total", "amount"),
            ("Numerical error", "error"),
            ("Warnings", "text"),
        ],
        [
            (
                cell.name,
                None if cell.model.threshold is None else cell.model.events,
                cell.expected_loss,
                cell.value_at_risk,
                *(cell.value_at_risk_interval or _NO_INTERVAL),
                cell.expected_shortfall,
                cell.share,
                cell.value_at_risk.error,
                ", ".join(cell.flags).replace("_", " "),
            )
            for cell in capital.cells.values()
        ],
    )


def allocation(capital: Capital) -> DataTable:
    study, total = study_of(capital.model), capital.value_at_risk
    column = study.allocation.column if study and study.allocation else "Cell"
    return DataTable(
        f"Allocation by {column}",
        [(column, "text"), ("Amount", "amount"), ("Share", "share")],
        [(name, x, x / total if total else None) for name, x in capital.allocation.items()],
        "Euler shares before insurance, scaled to add up to the headline figure.",
    )


def what_ifs(capital: Capital) -> DataTable:
    value = capital.value_at_risk
    mean = net_expected_loss(capital.expected_loss, net_figures_in(capital))
    rows: list[tuple[Value, ...]] = [
        (
            each.name,
            each.description,
            each.value_at_risk,
            each.value_at_risk - value,
            each.net_expected_loss,
            each.net_expected_loss - mean,
            each.cost,
        )
        for each in capital.what_ifs
    ]
    return DataTable(
        "What if" + ", after insurance" * bool(capital.model.insurance),
        [
            ("What if", "text"),
            ("What changes", "text"),
            ("Value at risk", "amount"),
            ("Change in VaR", "change"),
            ("Expected loss", "amount"),
            ("Change in expected loss", "change"),
            ("Cost a year", "change"),
        ],
        [("As it stands", None, value, None, mean, None, None), *rows] if rows else [],
    )


def change_by_cause(capital: Capital) -> DataTable:
    rows: list[tuple[Value, ...]] = []
    if change := capital.previous:
        rows += [("Previous figure", change.old, None)]
        rows += [(CAUSES[name], None, amount) for name, amount in change.causes.items()]
        rows += [("New figure", change.new, None)]
    return DataTable(
        "Change by cause",
        [("Cause", "text"), ("Value at risk", "amount"), ("Change", "change")],
        rows,
        "The previous model is computed again, at this level and with this seed.",
    )


def change_by_cell(capital: Capital) -> DataTable:
    changes = capital.previous.cells if capital.previous else {}
    return DataTable(
        "Change in each cell's share",
        [("Cell", "text"), ("Change", "change")],
        sorted(changes.items(), key=lambda pair: -abs(pair[1])),
    )


def changed_settings(capital: Capital) -> DataTable:
    settings = capital.previous.settings if capital.previous else {}
    return DataTable(
        "Settings that differ",
        [("Setting", "text"), ("Previous", "text"), ("New", "text")],
        [(name, setting_text(x["old"]), setting_text(x["new"])) for name, x in settings.items()],
    )


def insurance(capital: Capital) -> DataTable:
    model = capital.model
    return DataTable(
        "Insurance",
        [("Policy", "text"), ("Terms", "text"), ("Expected recovery a year", "amount")],
        [(p.name, policy_text(p), capital.expected_recoveries[p.name]) for p in model.insurance],
        f"Insurance may lower the figure by at most {percent(model.relief_cap)}."
        * (model.relief_cap < 1),
    )


def appetite(curve: Exceedance) -> DataTable:
    return DataTable(
        "Risk appetite",
        [
            ("Once in years", "number"),
            ("Loss accepted", "amount"),
            ("Loss by the model", "amount"),
            ("Result", "text"),
        ],
        [
            (
                check.appetite.once_in_years,
                check.appetite.amount,
                check.loss,
                check.verdict + ", before insurance" * bool(curve.net and not check.is_net),
            )
            for check in curve.checks
        ],
    )


def exceedance(curve: Exceedance) -> list[DataTable]:
    named = {" before insurance": curve.gross, " after insurance": curve.net}
    return [
        DataTable(
            "Loss exceedance curve" + name * bool(curve.net),
            [("Once in years", "number"), ("Probability", "level"), ("Annual loss", "amount")],
            [(1 / p, p, x) for x, p in zip(*(each.tolist() for each in points), strict=True)],
        )
        for name, points in named.items()
        if points
    ]
