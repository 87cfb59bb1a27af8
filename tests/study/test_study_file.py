"""The study file: its keys, its mistakes, and the model file that it saves."""

import json
import os
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import oprisk as op
from banks import refusal, run
from oprisk.cli import arguments
from oprisk.study.tables import LossesTable, ScenariosTable, StudyTables
from studies import EXTERNAL, LOSSES, POLICY, SCENARIOS, WHOLE, assessed, codes, printed, write

MATRIX = ",Premises,Retail,Trading\nTrading,0.1,0.6,1\nPremises,1,0.3,0.1\nRetail,0.3,1,0.6\n"
STUDENT = '[dependence]\nmodel = "student"\ndf = 5\ncorrelation = "matrix.csv"\n'


def test_the_example_runs_and_its_model_file_gives_every_figure():
    assert "example/study.toml" in run("assess", "--demo", "--write-study", "example").words
    result = run("assess", "example/study.toml", "--json", "--save", "model.json").json
    assert (len(result["cells"]), len(result["scenarios"]), len(result["insurance"])) == (7, 15, 2)
    capital = result["capital"]
    lower, upper = capital["value_at_risk_interval"]
    assert lower < capital["value_at_risk"] < min(upper, capital["gross_value_at_risk"])
    assert sum(result["allocation"].values()) == pytest.approx(capital["value_at_risk"])
    shutil.rmtree("example")
    assert run("assess", "model.json", "--json").json == result


def test_the_example_never_replaces_other_files():
    write()
    assert "would be replaced" in refusal("assess", "--demo", "--write-study", ".")


def test_python_arguments_give_the_same_as_the_keys():
    from_file = assessed("level = 0.995\nseed = 3\n" + WHOLE)
    from_python = op.assess(
        "losses.csv",
        by="line",
        threshold=1000,
        level=0.995,
        seed=3,
        external=[op.External("peers.csv", 1e5)],
        scenarios="scenarios.csv",
        insurance=[op.Policy("Crime", cells=["retail"], deductible=2e5, max_payment=1e6)],
        quick=True,
    )
    assert from_python.value_at_risk == from_file.value_at_risk < from_file.gross_value_at_risk
    assert from_file.model.capital(quick=True).level == 0.995
    assert op.assess("study.toml", level=0.999, quick=True).level == 0.999
    for source in "study.toml", from_file.model:
        assert (
            op.assess(source, insurance=[], quick=True).value_at_risk
            == from_file.gross_value_at_risk
        )


def test_every_flag_has_a_key():
    keys = {k for t in (StudyTables, LossesTable, ScenariosTable) for k in t.__struct_fields__}
    tables = "READING", "FITTING", "FIGURES", "OUTPUT", "STUDY", "REGISTER"
    assert {flag for name in tables for flag in getattr(arguments, name)} - keys == {"scheduler"}


def test_paths_are_relative_to_the_study_and_outputs_are_written(monkeypatch):
    write('save = "model.json"\njson = true\nquick = true\n' + WHOLE)
    os.mkdir("elsewhere")
    monkeypatch.chdir("elsewhere")
    result = run("assess", "../study.toml").json
    assert op.assess("../model.json").value_at_risk == result["capital"]["value_at_risk"]


def test_messages_name_options_by_their_keys():
    texts = " ".join(printed(LOSSES.replace("threshold = 1000\n", ""), "--quick")["notes"])
    assert "`threshold`" in texts
    assert not re.search(r"--[a-z]|\w=", texts)


def test_the_relief_is_capped_for_the_firm_as_a_whole():
    everything = '[[insurance]]\nname = "All"\ndeductible = 1e4\n'
    capped = assessed(LOSSES + everything, quick=False)
    assert capped.net_value_at_risk < 0.5 * capped.gross_value_at_risk
    assert capped.value_at_risk == pytest.approx(0.8 * capped.gross_value_at_risk)
    gross = capped.totals["comonotonic"].value_at_risk_interval
    assert capped.value_at_risk_interval == pytest.approx([0.8 * end for end in gross])
    assert "relief_capped" in codes(capped)
    free = assessed("relief_cap = 1\n" + LOSSES + everything)
    assert free.value_at_risk == free.net_value_at_risk == capped.net_value_at_risk


def test_a_correlation_table_is_aligned_by_name():
    model = assessed(LOSSES + SCENARIOS + STUDENT, matrix=MATRIX).model
    assert list(model.cells) == ["Retail", "Trading", "Premises"]
    copula = model.portfolio().dependence.copula
    assert copula.df == 5
    np.testing.assert_allclose(copula.correlation, [[1, 0.6, 0.3], [0.6, 1, 0.1], [0.3, 0.1, 1]])


@pytest.mark.parametrize(
    ("keys", "text"),
    [
        ('model = "student"\ncorrelation = 0.3\ndf = 6', "student:0.3,6"),
        ('model = "gumbel"\ntheta = 1.5', "gumbel:1.5"),
        ('model = "gaussian:0.2"', "gaussian:0.2"),
        ('model = "gamma-factors"\nvariance = 0.2', "gamma-factors:0.2"),
    ],
)
def test_the_dependence_table_is_the_flag_with_names(keys, text):
    model = assessed(f"{LOSSES}[dependence]\n{keys}").model
    assert model.dependence == model.portfolio(text).dependence


def test_correlations_can_be_estimated():
    study = LOSSES + SCENARIOS + STUDENT.replace("matrix.csv", "estimate")
    matrix = assessed(study).model.dependence.copula.correlation
    assert np.linalg.eigvalsh(matrix).min() > 0


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ("levle = 0.9\n" + LOSSES, "no key 'levle'; did you mean 'level'"),
        (LOSSES + "treshold = 5", "losses has no key 'treshold'; did you mean 'threshold'"),
        (LOSSES + "level = 0.9", "move it to the top of the file"),
        ("threshold = 5\n" + LOSSES, r"belongs in the table \[losses\]"),
        (WHOLE + "deductable = 1", r"insurance\[0\] has no key .*did you mean 'deductible'"),
        (WHOLE + "probability_of_cover = 80", "probability_of_cover must be between 0 and 1"),
        (WHOLE.replace('["Retail"]', '["Retial"]'), "'Retial'.*did you mean 'Retail'"),
        (WHOLE + 'scenarios = ["Flod"]', "did you mean 'Flood'"),
        (WHOLE + POLICY, "two policies are named 'Crime'"),
        (LOSSES + "[cells.Tradng]\nmax_loss = 1", "did you mean 'Trading'"),
        (LOSSES + "[cells.Trading]\nmax_loss = 50", "not above the cell's threshold"),
        ('allocation_key = "amount"\n' + LOSSES, "needs `allocate_to`"),
        (LOSSES.replace("1000", "{ 2016 = 1000 }"), "a threshold by year is a list"),
        (LOSSES + "[cells.Trading]\nmax_los = 1", "cells.'Trading' has no key 'max_los'"),
        (LOSSES + "[cells.Trading]\nmax_loss = -1", "max_loss must be a number > 0, got -1"),
        (LOSSES + '[cells.Trading]\nseverity = "__import__(1)"', "cells.'Trading'.*severity"),
        (
            LOSSES + '[[what_if]]\nname = "A"\ndrop = ["Crime"]',
            "what-if 'A'.*no scenario or policy",
        ),
        (LOSSES + '[[what_if]]\nname = "A"\nadd_loss = 1e6', "exactly one cell"),
        (
            LOSSES + "[[appetite]]\namount = 5\nonce_in_years = 0.05",
            "once_in_years must be above 1",
        ),
        (LOSSES + EXTERNAL + "weight = -1", r"external\[0\].weight must be a number >= 0"),
        (LOSSES + EXTERNAL + "own_size = 1", "add size_column and elasticity"),
        (SCENARIOS + EXTERNAL, "need the firm's own losses"),
        (LOSSES + '[dependence]\nmodel = "student"', "needs the key 'correlation'"),
        (LOSSES + "[dependence]\ncorrelation = 0.3", "does not go with"),
        (LOSSES.replace("1000", "[{ from = 2017, amount = 1000 }]"), "no amount for 2015"),
        (LOSSES.replace("losses.csv", "lost.csv"), "no file lost.csv"),
        (LOSSES.replace("1000", "10,000"), "line 4.*no comma"),
        (LOSSES.replace('"line"', "“line”"), "line 3.*straight quotes"),
        ("level = 99.9\n" + LOSSES, "level.*99.9"),
        ("level = nan\n" + LOSSES, "level"),
        ('scheduler = "tcp://127.0.0.1:1"\n' + LOSSES, "cannot name a scheduler"),
        ('save = "../model.json"\n' + LOSSES, "outside the study's folder"),
        ('title = "Nothing"', "no evidence"),
        (LOSSES + POLICY * 101, "the limit is 100"),
        ("x = " + "[" * 5000, "nested too deeply"),
    ],
    ids=lambda value: value[:30] if "\n" not in value else "",
)
def test_a_mistake_names_the_file_the_key_and_the_fix(study, message):
    assert re.search(f"study.toml: .*({message})", refusal("assess", write(study)))


def test_a_point_that_may_separate_thousands_is_warned_of():
    assert "decimal_point_in_study" in codes(assessed(LOSSES.replace("1000", "1.000")))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_saved_on_windows_reads_the_same(encoding):
    study = 'title = "Société Exemple"\n' + LOSSES
    usual = assessed(study).value_at_risk
    Path("study.toml").write_bytes(study.replace("\n", "\r\n").encode(encoding))
    result = run("assess", "study.toml", "--quick", "--json").json
    assert (result["title"], result["capital"]["value_at_risk"]) == ("Société Exemple", usual)


def test_an_edited_policy_or_scenario_is_flagged():
    op.save(assessed().model, "model.json")
    saved = Path("model.json").read_text(encoding="utf-8")
    for edit in (
        lambda m: m["insurance"][0].update(share=0.5),
        lambda m: m["cells"][0].pop("scenarios"),
    ):
        content = json.loads(saved)
        edit(content["model"])
        Path("model.json").write_text(json.dumps(content), encoding="utf-8")
        assert "model_file_edited" in codes(op.assess("model.json", quick=True))
