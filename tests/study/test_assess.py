"""`assess` on losses and scenarios, from Python and from the command."""

import io
import math
from pathlib import Path

import numpy as np
import pytest

import oprisk as op
from banks import losses, refusal, rows, run, text
from studies import LOSSES, REGISTER, RETAIL, SCENARIOS, TRADING, assessed, codes, printed, write


@pytest.fixture
def events():
    return losses(RETAIL, TRADING)


def test_the_two_commands_differ_only_in_their_defaults():
    write()
    flags = "losses.csv", "--by", "line", "--threshold", 1000, "--json", "--severity"
    for family in "lognormal", "tailcurve":
        one, other = (run(name, *flags, family).json for name in ("assess", "capital"))
        assert other == {key: one[key] for key in other}
    default = run("assess", *flags[:-1]).json
    assert default["capital"] == one["capital"]
    classical = run("capital", *flags[:-1]).json["capital"]["value_at_risk"]
    assert default["classical_value_at_risk"] == pytest.approx(classical, rel=1e-6)


@pytest.mark.parametrize("command", ["assess", "capital"])
def test_the_last_level_is_the_headline(command):
    write()
    both = run(command, "losses.csv", "--level", 0.95, "--level", 0.995, "--json").json
    lower = run(command, "losses.csv", "--level", 0.95, "--json").json
    assert both["level"] == 0.995
    assert both["other_levels"] == [{"level": 0.95, **lower["capital"]}]


def test_the_demo_holds_its_truth():
    lower, upper = run("assess", "--demo", "--json").json["capital"]["value_at_risk_interval"]
    assert lower < 486e6 < upper


def test_the_prior_can_be_replaced_and_is_saved(events):
    usual = op.assess(events, threshold=1000, quick=True)
    heavy = op.assess(events, threshold=1000, quick=True, prior={"power_probability": 1})
    assert heavy.value_at_risk == pytest.approx(usual.power_tail_value_at_risk, rel=1e-6)
    assert heavy.value_at_risk > usual.value_at_risk
    op.save(heavy.model, "model.json")
    assert op.assess("model.json", quick=True).to_dict() == heavy.to_dict()
    assert math.fsum(usual.cells["all"].tail_shares.values()) == pytest.approx(1)


@pytest.mark.parametrize(
    "amounts", [[5000], [5000, 7000], [5000] * 40, [*np.linspace(1000, 9000, 60), 1e15]], ids=len
)
def test_hard_histories_give_a_figure_with_a_warning(amounts):
    table = "year,loss\n" + "".join(f"{2015 + i % 8},{x}\n" for i, x in enumerate(amounts))
    capital = op.assess(io.StringIO(table), threshold=1000)
    lower, upper = capital.value_at_risk_interval
    assert 0 < lower <= capital.value_at_risk <= upper
    assert capital.warnings
    assert "nan" not in str(capital).lower().split()
    capital.to_dict()


def test_a_cell_with_no_loss_above_the_threshold_is_named():
    events = losses(RETAIL, rows([1, 0, 0, 1], op.Discrete([10, 20], [0.5, 0.5]), "Tiny"))
    capital = op.assess(events, by="line", threshold=1000)
    assert math.isfinite(capital.value_at_risk_interval[1])
    assert any(notice.cells == ("Tiny",) for notice in capital.notices)


def by_hand(rate, typical, severe):
    sigma = math.log(severe / typical) / 1.6448536269514722
    return op.Compound(op.Poisson(rate), op.LogNormal(math.log(typical), sigma))


PARTS = {
    "Trading": by_hand(0.05, 1e6, 6e6),
    "Retail": by_hand(0.1, 5e5, 3e6),
    "Premises": by_hand(0.02, 2e6, 5e6),
}


def test_a_register_alone_is_one_cell_of_independent_parts():
    write()
    result = run("assess", "scenarios.csv", "--json").json
    truth = op.value_at_risk(op.Portfolio(PARTS, op.Independent()))
    assert result["capital"]["value_at_risk"] == pytest.approx(truth, rel=1e-5)
    assert result["capital"]["value_at_risk_interval"] is None
    assert [s["expected_loss"] for s in result["scenarios"]] == pytest.approx(
        [part.mean() for part in PARTS.values()]
    )
    by_row = op.assess("scenarios.csv", by="Scenario")
    assert by_row.value_at_risk == pytest.approx(sum(map(op.value_at_risk, PARTS.values())))


def test_a_cell_is_the_independent_sum_of_its_losses_and_scenarios():
    alone, capital = assessed(LOSSES), assessed(LOSSES + SCENARIOS, quick=False)
    for name in "Retail", "Trading":
        parts = {"own": alone.model.cells[name].compound, "added": PARTS[name]}
        truth = op.value_at_risk(op.Portfolio(parts, op.Independent()))
        assert capital.cells[name].value_at_risk == pytest.approx(truth, rel=1e-5)
        lower, upper = capital.cells[name].value_at_risk_interval
        assert op.value_at_risk(PARTS[name]) < lower < truth < upper
    assert list(capital.cells) == ["Retail", "Trading", "Premises"]
    assert "scenarios_held_fixed" in codes(capital)


@pytest.mark.parametrize("dependence", ["comonotonic", "independent", "gaussian:0.4"])
def test_splitting_a_poisson_row_changes_nothing(dependence):
    study = f'dependence = "{dependence}"\n{LOSSES}{SCENARIOS}'
    halves = "Breach A,Retail,0.04,500000,3000000\nBreach B,Retail,0.06"
    split = assessed(study, scenarios=REGISTER.replace("Data breach,Retail,0.1", halves))
    assert split.value_at_risk == pytest.approx(assessed(study).value_at_risk, rel=1e-4)


def test_a_sum_below_the_independent_total_is_warned_of():
    register = "Scenario,Probability,Amount\n" + "".join(f"R{i},0.0008,1e6\n" for i in range(9))
    capital = op.assess(io.StringIO(register), by="Scenario")
    assert (capital.value_at_risk, capital.totals["independent"].value_at_risk) == (0, 1e6)
    (said,) = [w for w in capital.warnings if w.code == "sum_below_independent"]
    assert "1,000,000" in said


def test_an_evidence_row_is_met_by_as_much_as_it_weighs():
    def once_in(weight):
        register = (
            f"Scenario,line,Use,Weight,Once in years,Amount\nBig,Retail,evidence,{weight},20,5e6\n"
        )
        cell = assessed(LOSSES + SCENARIOS, scenarios=register).model.cells["Retail"]
        return 1 / (cell.frequency.mean() * cell.severity.sf(5e6))

    cell = assessed(LOSSES).model.cells["Retail"]
    assert once_in("0.000000001") == pytest.approx(
        1 / (cell.frequency.mean() * cell.severity.sf(5e6)), 1e-3
    )
    assert once_in(1000000) == pytest.approx(20, rel=0.02)


def test_a_scenario_that_the_losses_already_cover_is_warned_of():
    register = "Scenario,line,Frequency,Typical,Severe\nErrors,Retail,0.5,20000,90000\n"
    capital = assessed(LOSSES + SCENARIOS, scenarios=register)
    assert any("double" in w.code and w.cells == ("Retail",) for w in capital.warnings)


@pytest.mark.parametrize("key", ["count", "amount"])
def test_allocation_to_another_column_leaves_the_fit_alone(key):
    desks = [("North", "South", "South")[i % 3] for i in range(len(TRADING))]
    table = "date,line,loss,desk\n" + "".join(
        f"{day},{line},{x},{desk}\n" for (day, line, x), desk in zip(TRADING, desks, strict=True)
    )
    register = "Scenario,line,desk,Frequency,Amount\nA,Other,north,0.5,1000\nB,Rest,,0.5,3000\n"
    files = {"losses": table, "scenarios": register}
    plain = assessed(LOSSES + SCENARIOS, **files)
    result = printed(
        f'allocate_to = "desk"\nallocation_key = "{key}"\n{LOSSES}{SCENARIOS}', **files
    )
    assert result["capital"]["value_at_risk"] == plain.value_at_risk
    weights = np.array([x if key == "amount" else 1 for *_, x in TRADING])
    north = weights[::3].sum() / weights.sum()
    own, a, b = (plain.cells[name].value_at_risk for name in ("Trading", "Other", "Rest"))
    expected = {"North": north * own + a, "South": (1 - north) * own, "Unallocated": b}
    assert result["allocation"] == pytest.approx(expected)


@pytest.mark.parametrize("severity", ["Pareto", "TailCurve"])
def test_thresholds_by_year_recover_the_rate_above_the_lowest(severity):
    pareto = op.Pareto(1.25, 1000)
    early = rows([round(200 * pareto.sf(5000))] * 4, pareto.truncate(lower=5000))
    steps = [{"from": 2015, "amount": 5000}, {"from": 2019, "amount": 1000}]
    table = text(early, rows([200] * 4, pareto, first_year=2019), [("2016-05-05", "a", 1200)])
    capital = op.assess(io.StringIO(table), threshold=steps, severity=severity)
    cell = capital.model.cells["all"]
    assert (cell.threshold, cell.frequency.mean()) == (1000, pytest.approx(200, rel=0.02))
    assert cell.expected_counts == pytest.approx(cell.counts, rel=0.1)
    assert capital.model.source.left_out == {"below the threshold": 1}
    assert "trend" not in codes(capital)
    op.save(capital.model, "model.json")
    assert op.assess("model.json").to_dict() == capital.to_dict()


def test_an_experts_choices_apply_to_one_cell_and_are_printed():
    usual = assessed(LOSSES + SCENARIOS)
    choices = """
[cells.trading]
severity = "lognormal"
frequency = "Poisson"
frequency_factor = 2
severity_factor = 1.5
max_loss = 2e6
reason = "Approved by the committee"
"""
    capital = assessed(LOSSES + SCENARIOS + choices, quick=False)
    assert capital.cells["Retail"].value_at_risk == usual.cells["Retail"].value_at_risk
    fitted = op.fit_severity([x for *_, x in TRADING], op.LogNormal, threshold=1000).observed
    capped = op.Insurance(0, max_payment=2e6).recovered
    parts = {
        "own": op.Compound(op.Poisson(16), capped(fitted * 1.5)),
        "added": op.Compound(op.Poisson(0.1), capped(PARTS["Trading"].severity * 1.5)),
    }
    truth = op.value_at_risk(op.Portfolio(parts, op.Independent()))
    assert capital.cells["Trading"].value_at_risk == pytest.approx(truth, rel=1e-4)
    assert "Approved by the committee" in " ".join(str(capital).split())
    op.save(capital.model, "model.json")
    assert op.assess("model.json").to_dict() == capital.to_dict()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ((), "give a file or --demo"),
        (("losses.csv", "--demo"), "give a file or --demo"),
        (("losses.csv", "--write-study", "x"), "with --demo"),
        (("scenarios.csv", "--threshold", 5), "only scenarios, so --threshold cannot"),
        (("losses.csv", "--ground-up"), "set --severity to LogNormal"),
        (("losses.csv", "--prior", "indx=1"), "did you mean 'index'"),
        (("losses.csv", "--one-in", "years"), "no scenario register"),
        (("study.toml", "losses.csv"), "give it alone"),
        (("study.toml", "--save", "peers.csv"), "would replace an input"),
    ],
)
def test_mistakes_of_the_command_line(flags, message):
    write()
    assert message in refusal("assess", *flags)


def test_a_model_file_with_other_quotes_is_not_taken_for_a_table():
    for left, right in "''", "“”":
        Path("model.json").write_text(f"{{{left}format{right}: 1}}", encoding="utf-8")
        assert "straight double quotes" in refusal("assess", "model.json")


def test_a_misspelt_argument_is_refused(events):
    with pytest.raises(ValueError, match="no argument 'treshold'; did you mean 'threshold'"):
        op.assess(events, treshold=1000)


def test_a_label_selects_its_cells_even_if_a_cell_has_that_name():
    table = text(RETAIL, TRADING).replace("\n", ",Fraud\n").replace("loss,Fraud", "loss,type")
    study = LOSSES.replace('"line"', '"type", "line"') + SCENARIOS + 'by = ["type"]\n'
    files = {"losses": table, "scenarios": "Scenario,type,Frequency,Amount\nBig,Fraud,0.1,1e6\n"}
    usual = assessed(study, **files)
    assert list(usual.cells) == ["Fraud / Retail", "Fraud / Trading", "Fraud"]
    doubled = assessed(study + "[cells.Fraud]\nseverity_factor = 2", **files)
    assert doubled.value_at_risk == pytest.approx(2 * usual.value_at_risk)
    covered = assessed(study + '[[insurance]]\nname = "All"\ncells = ["fraud"]', **files)
    assert covered.net_value_at_risk == 0
