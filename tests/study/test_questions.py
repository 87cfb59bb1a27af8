"""What-ifs, what the figure rests on, and why it moved: each against separate runs."""

import math
from dataclasses import replace
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest

import oprisk as op
from banks import refusal, run, text
from studies import (
    EXTERNAL,
    LOSSES,
    POLICY,
    REGISTER,
    RETAIL,
    SCENARIOS,
    TRADING,
    WHOLE,
    assessed,
    printed,
    write,
)

COPULA = '[dependence]\nmodel = "student:0.3,4"\n'
DEPENDENCES = pytest.mark.parametrize("dependence", ["", COPULA], ids=["sum", "copula"])
NO_FLOOD = REGISTER.replace("Flood,Premises,0.02,2000000,5000000\n", "")
NO_BREACH = REGISTER.replace("Data breach,Retail,0.1,500000,3000000\n", "")
WHAT_IFS = {
    'cells = ["Retail"]\nfrequency_factor = 1.3': (
        WHOLE + "[cells.Retail]\nfrequency_factor = 1.3\n",
        {},
    ),
    'cells = "Trading"\nseverity_factor = 0.5': (
        WHOLE + "[cells.Trading]\nseverity_factor = 0.5\n",
        {},
    ),
    'scenarios = ["Flood"]\nfrequency_factor = 2\nseverity_factor = 3': (
        WHOLE,
        {"scenarios": NO_FLOOD + "Flood,Premises,0.04,6000000,15000000\n"},
    ),
    'cells = ["Trading"]\nadd_loss = 9e6': (
        WHOLE,
        {"losses": text(RETAIL, TRADING, [("2022-06-01", "Trading", 9e6)])},
    ),
    'drop = ["Crime"]': (LOSSES + EXTERNAL + SCENARIOS, {}),
    'drop = ["data breach"]': (WHOLE, {"scenarios": NO_BREACH}),
}


@DEPENDENCES
def test_each_what_if_is_a_run_of_the_changed_study(dependence):
    tables = "".join(
        f'[[what_if]]\nname = "{i}"\ncost = 5\n{keys}\n' for i, keys in enumerate(WHAT_IFS)
    )
    found = assessed(WHOLE + dependence + tables).what_ifs
    for what_if, (study, files) in zip(found, WHAT_IFS.values(), strict=True):
        changed = assessed(study + dependence, **files)
        assert what_if.value_at_risk == pytest.approx(changed.value_at_risk, rel=1e-5)
        assert (what_if.expected_loss, what_if.cost) == (pytest.approx(changed.expected_loss), 5)


def test_what_the_figure_rests_on():
    largest = max(RETAIL + TRADING, key=lambda row: row[2])
    without = {
        "external_losses": assessed(LOSSES + SCENARIOS + POLICY),
        "scenarios": assessed(LOSSES + EXTERNAL + POLICY),
        "insurance": assessed(LOSSES + EXTERNAL + SCENARIOS),
        "largest_loss": assessed(losses=text([row for row in RETAIL + TRADING if row != largest])),
        "last_year": assessed(WHOLE.replace("[[external]]", "to = 2021\n[[external]]")),
    }
    found = printed()["rests_on"]
    assert found["without"] == pytest.approx({k: c.value_at_risk for k, c in without.items()}, 1e-5)
    yearly = [
        sum(x for day, _, x in RETAIL + TRADING if day[:4] == str(y)) for y in range(2015, 2023)
    ]
    assert found["backtest"]["totals"] == pytest.approx(yearly)
    assert printed(WHOLE, "--quick")["rests_on"] is None


def test_a_sensitivity_is_the_change_under_a_rise_of_ten_percent():
    capital = assessed(LOSSES + SCENARIOS)
    found = {(s.cell, s.scenario, s.parameter): s.change for s in capital.rests_on.sensitivities}
    assert list(found.values()) == sorted(found.values(), reverse=True)
    assert len(found) == 10
    more = assessed(LOSSES + SCENARIOS, scenarios=REGISTER.replace("0.05", "0.055"))
    change = more.value_at_risk - capital.value_at_risk
    assert found["Trading", "Rogue trader", "frequency"] == pytest.approx(change, rel=0.01)


def adds_up(change):
    for parts in change.causes, change.cells:
        assert math.fsum(parts.values()) == pytest.approx(
            change.new - change.old, abs=1e-9 * change.new
        )


@DEPENDENCES
def test_a_model_against_itself_gives_zeros(dependence):
    op.save(assessed(WHOLE + dependence).model, "model.json")
    result = run("compare", "model.json", "model.json", "--json").json
    assert result["old"] == result["new"] == op.assess("model.json", quick=True).value_at_risk
    assert {*result["causes"].values(), *result["cells"].values()} == {0}
    assert result["settings"] == {}


CHANGES = {
    "frequency": (WHOLE + "[cells.Retail]\nfrequency_factor = 1.5\n", {}),
    "severity": (WHOLE.replace("reason", "weight = 0.1\nscale = 3\nreason"), {}),
    "scenarios": (WHOLE, {"scenarios": NO_BREACH}),
    "insurance": (WHOLE.replace("1e6", "4e5"), {}),
    "cells": (WHOLE, {"scenarios": NO_FLOOD}),
}


@DEPENDENCES
@pytest.mark.parametrize("cause", [*CHANGES, "dependence"])
def test_one_cause_alone_shows_under_that_cause_alone(cause, dependence):
    study, files = CHANGES.get(cause, (WHOLE, {}))
    other = '[dependence]\nmodel = "independent"\n' if cause == "dependence" else dependence
    old, new = assessed(WHOLE + dependence), assessed(study + other, **files)
    change = op.compare(old, new)
    assert (change.old, change.new) == (old.value_at_risk, new.value_at_risk)
    assert [name for name, amount in change.causes.items() if amount] == [cause]
    adds_up(change)


def test_several_causes_are_shared_by_shapleys_rule():
    def model(rate=10, sigma=1.0, dependence="comonotonic"):
        cell = op.Compound(op.Poisson(rate), op.LogNormal(0, sigma))
        bank = op.Portfolio({"a": cell, "b": cell * 2}, op.Comonotonic())
        return op.assess(bank, dependence=dependence, quick=True)

    steps = {
        "frequency": {"rate": 15},
        "severity": {"sigma": 1.3},
        "dependence": {"dependence": "independent"},
    }
    effects = {cause: [] for cause in steps}
    for order in permutations(steps):
        so_far = {}
        for cause in order:
            before = model(**so_far).value_at_risk
            so_far |= steps[cause]
            effects[cause].append(model(**so_far).value_at_risk - before)
    change = op.compare(model(), model(**so_far))
    for cause, each in effects.items():
        assert change.causes[cause] == pytest.approx(np.mean(each), rel=1e-6)
    adds_up(change)


def test_a_higher_threshold_is_no_change_in_frequency():
    study = LOSSES + 'frequency = "Poisson"\n'
    change = op.compare(assessed(study), assessed(study.replace("1000", "5000")))
    assert change.causes["frequency"] == pytest.approx(0, abs=1e-6 * change.new)
    assert change.settings == {"threshold": {"old": 1000, "new": 5000}}
    adds_up(change)


def test_the_order_of_cells_is_no_cause():
    model = assessed(LOSSES + SCENARIOS + COPULA).model
    change = op.compare(model, replace(model, cells=dict(reversed(model.cells.items()))))
    assert max(map(abs, change.causes.values())) < 1e-6 * change.new


def test_models_of_the_first_release_can_be_compared():
    folder = Path(__file__).parents[1] / "released" / "0.1.0"
    for old, new in ("cells", "trend"), ("default", "ground_up"), ("portfolio", "cell"):
        adds_up(op.compare(folder / f"{old}.model.json", folder / f"{new}.model.json"))
    said = run("compare", folder / "cells.model.json", folder / "copula.model.json").words
    assert "Dependence between cells -" in said


def test_previous_puts_the_comparison_in_the_results():
    run("capital", write() and "losses.csv", "--by", "line", "--quick", "--save", "old.json")
    result = printed(WHOLE, "--quick", "--previous", "old.json", "--save", "new.json")
    assert result["previous"] == run("compare", "old.json", "new.json", "--json").json
    assert result["previous"]["settings"]["method"] == {
        "old": "one family by AIC",
        "new": "tail curve",
    }


def test_models_in_different_currencies_are_not_compared():
    for code in "EUR", "USD":
        op.save(assessed(f'currency = "{code}"\n{LOSSES}').model, f"{code}.json")
    assert "one currency" in refusal("compare", "EUR.json", "USD.json")


@pytest.mark.parametrize("target", ['scenarios = "Flood"', 'cells = "all"'])
def test_a_severity_factor_leaves_a_scenarios_cap_alone(target):
    register = "Scenario,Frequency,Typical,Severe,Cap\nFlood,0.5,{0}e6,{0}e7,2e7\n"
    study = f'{SCENARIOS}[[what_if]]\nname = "Worse"\n{target}\nseverity_factor = 2'
    (what_if,) = assessed(study, scenarios=register.format(1)).what_ifs
    changed = assessed(SCENARIOS, scenarios=register.format(2))
    assert what_if.value_at_risk == pytest.approx(changed.value_at_risk, rel=1e-5)


def test_compare_knows_a_cell_in_another_spelling_and_doubts_other_units():
    old, table = assessed(LOSSES), text(RETAIL, TRADING)
    same = op.compare(old, assessed(LOSSES, losses=table.replace("Retail", "RETAIL")))
    assert (list(same.cells), same.warnings) == (["RETAIL", "Trading"], ())
    scaled = assessed(LOSSES, losses=table.replace("loss\n", "loss ('000)\n"))
    assert [w.code for w in op.compare(old, scaled).warnings] == ["units_may_differ"]
    assert "no model file" in refusal("compare", "study.toml", "study.toml")
