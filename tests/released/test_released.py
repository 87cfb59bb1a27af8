"""What a release saved opens in every later one. Each folder here was written by that release."""

import json
import pickle
from pathlib import Path

import pytest

import oprisk as op

HERE = Path(__file__).parent
CELL = op.Compound(op.NegativeBinomial(mu=8, size=3), op.LogNormal(9, 1.5).truncate(lower=1e3))
POLICY = op.Insurance(5, max_payment=50)
SPLICE = op.Spliced(op.Empirical([1, 2, 4]), op.GeneralizedPareto(0.5, 2, loc=4), 4, 0.1)
MIXTURE = op.Mixture([op.Gamma(2, 1), op.FoldedStable(1.5, 1)], [0.9, 0.1])
STORED = {
    "cell": CELL,
    "policy": POLICY,
    "built": POLICY.net(SPLICE),
    "cox": op.Compound(op.ShotNoiseCox(4, 0.3, 2), MIXTURE),
    "portfolio": op.Portfolio({"a": CELL, "b": CELL}, op.FrequencyCopula(op.FrankCopula(3))),
}


def stored(pattern):
    paths = sorted(HERE.glob(f"*/{pattern}"))
    assert paths
    return pytest.mark.parametrize("path", paths, ids=lambda p: f"{p.parent.name}/{p.name}")


@stored("*.pickle")
def test_pickles_and_model_files_give_the_object_that_was_stored(path):
    pytest.importorskip("numpy._core", reason="NumPy 1.26.0 cannot read the arrays of NumPy 2")
    assert pickle.loads(path.read_bytes()) == STORED[path.stem]
    assert op.load(path.with_suffix(".model.json")) == STORED[path.stem]


@stored("*.run.json")
def test_fitted_models_give_the_figures_of_their_release(path, tmp_path):
    then = json.loads(path.read_text(encoding="utf-8"))
    model = op.load(path.with_name(path.name.replace(".run.", ".model.")))
    now = model.capital(quick=True).to_dict()
    assert then.keys() <= now.keys()
    for old, new in zip(then["cells"], now["cells"], strict=True):
        assert old.keys() <= new.keys()
        assert "edited" not in new["flags"]
        for key in "name", "events", "threshold", "pooled", "counts", "frequency", "severity":
            assert new[key] == old[key]
        assert new["value_at_risk"] == pytest.approx(old["value_at_risk"], rel=1e-5)
    for name, old in then["total"].items():
        margin = 2 * old["value_at_risk_error"] + 1e-5 * old["value_at_risk"]
        assert abs(now["total"][name]["value_at_risk"] - old["value_at_risk"]) <= margin

    op.save(model, tmp_path / "again.json")
    assert op.load(tmp_path / "again.json") == model


CAPPED = op.Compound(op.Poisson(3), op.Insurance(5e4).net(op.LogNormal(8, 1.5)))
SIMULATED = {
    "cell": CELL,
    "frequency copula": STORED["portfolio"],
    "loss copula": op.Portfolio({"a": CELL, "b": CAPPED}, op.LossCopula(op.GumbelCopula(1.5))),
}


@stored("samples.json")
def test_a_seed_keeps_its_sample(path):
    """To the 2e-5 to which the engine tabulates a margin."""
    for name, then in json.loads(path.read_text(encoding="utf-8")).items():
        assert SIMULATED[name].simulate(len(then), seed=1).values == pytest.approx(then, rel=2e-5)
