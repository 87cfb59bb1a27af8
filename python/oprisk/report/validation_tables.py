"""What a validator checks, as tables: other methods, each kind of evidence, and the tests."""

from __future__ import annotations

from contextlib import suppress

from ..capital.findings import Influence, Sensitivity
from ..capital.results import Capital, CellCapital
from ..errors import AccuracyWarning, intercepted
from ..inference.count_tests import dispersion_test
from ..model.cell import CellModel, as_it_stands, is_estimated
from ..model.model import Model
from ..model.revision import classical, with_power_tail
from ..model.trend import fit_trend
from ..risk.measures import value_at_risk
from ..text.numbers import p_value_text, percent
from .tables import DataTable, Value

_OMISSIONS = {
    "external_losses": "Without the external losses",
    "scenarios": "Without the scenarios",
    "insurance": "Without insurance",
    "largest_loss": "Without the largest loss",
    "last_year": "Without the last year",
}
TESTS = ("Severity fit", "Trend", "Poisson dispersion")


def influence_in(capital: Capital) -> Influence:
    """What the figure rests on; nothing for a quick run."""
    return Influence({}, (), None) if capital.quick else capital.rests_on


def without(capital: Capital) -> DataTable:
    value = capital.value_at_risk
    rows: list[tuple[Value, ...]] = [
        (_OMISSIONS[name], other, other - value, other / value - 1 if value else None)
        for name, other in influence_in(capital).without.items()
    ]
    return DataTable(
        "The figure without each kind of evidence",
        [("Case", "text"), ("Value at risk", "amount"), ("Change", "change"), ("In %", "share")],
        [("As it stands", value, None, None), *rows] if rows else [],
        "The model is estimated again wherever losses are left out. Where the total is simulated, "
        "a change about as small as its numerical error means nothing.",
    )


def sensitivity_source(each: Sensitivity, model: Model) -> str:
    """The scenario, or the cell whose own losses it is of."""
    if each.scenario or len(model.cells) == 1:
        return each.scenario or "Own losses"
    return each.cell + ", own losses" * bool(model.scenarios)


def sensitivities(capital: Capital) -> DataTable:
    return DataTable(
        "Change in the figure if one frequency or severity is 10% higher",
        [("Cell", "text"), ("Scenario", "text"), ("Parameter", "text"), ("Change", "change")],
        [(s.cell, s.scenario, s.parameter, s.change) for s in influence_in(capital).sensitivities],
        "Exact for the sum of the cells without insurance, and otherwise an approximation.",
    )


def backtest(capital: Capital) -> DataTable:
    rows: list[tuple[Value, ...]] = []
    remark = ""
    if test := influence_in(capital).backtest:
        rows += [
            (str(year), total, share, "yes" * (total > test.value_at_risk))
            for year, total, share in zip(
                test.years, test.totals.tolist(), test.percentiles.tolist(), strict=True
            )
        ]
        remark = (
            f"{test.exceptions.statistic:g} of {len(rows)} years exceeded the VaR at "
            f"{percent(test.level)} of the firm's own losses, with the cells taken as independent. "
            f"Test of all years together: p-value {p_value_text(test.combined.p_value)}; a small "
            "value means that the model understates the losses. In-sample years make the model "
            "look better than it is."
        )
    return DataTable(
        "Back-test of past years",
        [
            ("Year", "text"),
            ("Total loss", "amount"),
            ("Percentile", "share"),
            ("Exception", "text"),
        ],
        rows,
        remark,
    )


def other_methods(capital: Capital) -> DataTable:
    """Each cell's VaR and the headline, by the classical method and with a pure power tail."""
    by_family, by_power = capital.classical_value_at_risk, capital.power_tail_value_at_risk
    rows: list[tuple[Value, ...]] = []
    if by_family is not None or by_power is not None:
        fitted = {} if by_family is None else classical(capital.model).cells
        for name, cell in capital.cells.items():
            other, power = fitted.get(name), with_power_tail(cell.model)
            family = other.candidates[0].family if other and other.candidates else None
            variants = other, None if power is cell.model else power
            figures = [_figure_of(variant, capital.level) for variant in variants]
            rows.append((name, family, cell.value_at_risk, *figures))
        rows.append(("Headline figure", None, capital.value_at_risk, by_family, by_power))
    return DataTable(
        f"Value at risk at {percent(capital.level)} by other methods",
        [
            ("Cell", "text"),
            ("Classical family", "text"),
            ("This model", "amount"),
            ("Classical method", "amount"),
            ("Pure power tail", "amount"),
        ],
        rows,
        "The classical method fits one family a cell to the firm's own losses, chosen by AIC. "
        "Added scenarios, the dependence and any insurance stay as they are. The cells are before "
        "insurance.",
    )


def _figure_of(cell: CellModel | None, level: float) -> float | None:
    with intercepted(AccuracyWarning), suppress(ValueError):
        return value_at_risk(cell.compound, level) if cell else None
    return None


def tail_sources(capital: Capital) -> DataTable:
    titles = ("Own losses", "External losses and evidence", "Other cells", "Prior")
    return DataTable(
        "Where each cell's far tail comes from",
        [("Cell", "text"), *((title, "share") for title in titles)],
        [(c.name, *shares.values()) for c in capital.cells.values() if (shares := c.tail_shares)],
    )


def families(capital: Capital) -> DataTable:
    return DataTable(
        "Severity families, the chosen one first",
        [
            ("Cell", "text"),
            ("Family", "text"),
            ("Log-likelihood", "number"),
            ("AIC", "number"),
            ("AIC above the best", "number"),
            ("Value at risk", "amount"),
        ],
        [
            (name, fit.family, fit.log_likelihood, fit.aic, each.aic_difference, each.value_at_risk)
            for name, cell in capital.cells.items()
            for each in cell.alternatives
            for fit in [each.candidate]
        ],
    )


def p_values_of(cell: CellCapital) -> dict[str, float | None]:
    """Those of ``TESTS``. The yearly counts are of the losses that every year recorded."""
    trend = dispersion = None
    evidence = as_it_stands(cell.model).evidence
    if evidence and len(evidence.counts) > 1 and (counts := evidence.comparable()).any():
        fitted = fit_trend(counts.astype(int), evidence.window)
        trend = fitted.p_value if fitted else None
        if evidence.trend is None:  # a fitted trend takes a degree of freedom that this test lacks
            dispersion = dispersion_test(counts, evidence.exposure).p_value
    return dict(zip(TESTS, (cell.p_value, trend, dispersion), strict=True))


def tests(capital: Capital) -> DataTable:
    tested = [] if capital.quick else [c for c in capital.cells.values() if is_estimated(c.model)]
    return DataTable(
        "Tests, as p-values",
        [("Cell", "text"), *((title, "p_value") for title in TESTS)],
        [(cell.name, *p_values_of(cell).values()) for cell in tested],
        "A small p-value is evidence of a poor fit, of a trend, or of yearly counts that vary more "
        "than Poisson counts do.",
    )
