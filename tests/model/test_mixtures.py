"""Models whose cells come from different estimators, or from different runs."""

import json
from dataclasses import replace

import pytest

import oprisk as op
from banks import losses, rows, run, three_cells
from oprisk.storage.model_files import from_bytes

CYBER = op.CellModel("Cyber", op.Poisson(0.2), op.LogNormal(13, 1))


@pytest.fixture(scope="module")
def fitted():
    return op.fit_model(losses(*three_cells()), "line", 1000)


def saved(model, tmp_path):
    op.save(model, tmp_path / "model.json")
    return json.loads((tmp_path / "model.json").read_text(encoding="utf-8"))


def loaded(content):
    return from_bytes(json.dumps(content).encode())


def codes(notices):
    return [notice.code for notice in notices]


@pytest.mark.parametrize("by", ["line", None])
def test_a_stated_cell_moves_the_interval_of_the_sum_by_its_own_figure(by):
    model = op.fit_model(losses(*three_cells()), by, 1000)
    before = model.capital()
    after = replace(model, cells={**model.cells, "Cyber": CYBER}).capital()
    fixed = op.value_at_risk(CYBER.compound)
    assert after.value_at_risk_interval == pytest.approx(
        [end + fixed for end in before.value_at_risk_interval], rel=1e-9
    )
    assert [n.cells for n in after.notices if n.code == "stated_held_fixed"] == [("Cyber",)]
    assert "stated_held_fixed" not in codes(before.notices)


def test_any_mixture_has_a_model_file_and_a_report(fitted, tmp_path):
    other = op.fit_model(losses(rows([9] * 5, first_year=2001)), threshold=1000)
    cells = {"Agency": fitted.cells["Agency"], "Old": other.cells["all"], "Cyber": CYBER.compound}
    model = replace(fitted, cells=cells)
    assert [cell.method for cell in model.cells.values()] == ["aic", "aic", "stated"]
    content = saved(model, tmp_path)
    assert content["format"] == 2
    assert loaded(content) == model
    capital = op.write_report(model, tmp_path / "report.html")
    assert loaded(content).capital().to_dict() == capital.to_dict()
    lower, upper = capital.value_at_risk_interval
    assert lower < capital.value_at_risk < upper
    assert "held fixed" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_classical_model_stays_in_format_1(fitted, tmp_path):
    content = saved(fitted, tmp_path)
    assert content["format"] == 1
    assert codes(loaded(content).notes) == codes(fitted.notes)


def test_a_file_with_a_fingerprint_is_not_refitted(fitted, tmp_path, monkeypatch):
    model = loaded(saved(fitted, tmp_path))
    monkeypatch.setattr("oprisk.model.estimators.aic.ByAic.reproduces", None)
    assert not any(cell.flags.count("edited") for cell in model.capital(quick=True).cells.values())


@pytest.mark.parametrize("fingerprints", [True, False])
def test_edits_are_flagged_and_stay_flagged(fitted, tmp_path, fingerprints):
    content = saved(fitted, tmp_path)
    model = content["model"]
    if not fingerprints:
        for entry in [model, *model["cells"]]:
            del entry["fingerprint"]
    assert loaded(content) == fitted
    model["cells"][2]["amounts"][-1] *= 50
    again = loaded(saved(loaded(content), tmp_path)).capital(quick=True)
    # The pool of Agency holds all losses, those of Trading included.
    assert ["edited" in cell.flags for cell in again.cells.values()] == [True, False, True]
    assert "model_file_edited" not in codes(again.warnings)
    del model["cells"][0]
    assert "model_file_edited" in codes(loaded(content).warnings)


def test_saving_a_file_again_in_another_style_is_no_edit(fitted, tmp_path):
    text = json.dumps(saved(fitted, tmp_path), sort_keys=True).replace("1000.0,", "1000,")
    content = json.loads(text)
    content["model"]["cells"][0]["comment"] = "reviewed"
    assert "edited" not in " ".join(codes(loaded(content).capital(quick=True).warnings))


@pytest.mark.parametrize(
    ("table", "key", "typed"),
    [
        (lambda m: m, "dependence", "dependance"),
        (lambda m: m["cells"][1], "trend", "trnd"),
        (lambda m: m["input"], "currency", "curency"),
    ],
)
def test_a_misspelt_key_is_refused_with_the_right_one(fitted, tmp_path, table, key, typed):
    content = saved(fitted, tmp_path)
    table(content["model"])[typed] = table(content["model"]).pop(key)
    with pytest.raises(ValueError, match=f"no key '{typed}'; did you mean '{key}'"):
        loaded(content)


def test_a_cell_that_cannot_be_extrapolated_does_not_stop_the_others():
    power = rows([40] * 8, op.Pareto(1.2, 1000), "Power")
    events = losses(three_cells()[0], power)
    model = op.fit_model(events, "line", 1000, severity="LogNormal", ground_up=True)
    assert {name: cell.ground_up for name, cell in model.cells.items()} == {
        "Power": False,
        "Retail": True,
    }
    assert [w.cells for w in model.warnings if w.code == "ground_up_not_possible"] == [("Power",)]


def test_each_reader_sees_only_their_own_spelling(fitted, tmp_path):
    op.save(fitted, tmp_path / "model.json")
    printed = run("capital", tmp_path / "model.json", "--quick", "--json").json
    returned = fitted.capital(quick=True).notices
    assert [n["code"] for n in printed["notices"]] == codes(returned)
    flags, python = " ".join(n["text"] for n in printed["notices"]), " ".join(returned)
    assert ("--from" in flags, "start=" in flags) == (True, False)
    assert ("--from" in python, "start=" in python) == (False, True)
