import copy
import importlib
import json
import math
import os
import pkgutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import oprisk as op
from banks import losses, three_cells
from law_table import COUNTS, SEVERITIES, name
from oprisk.frozen import Frozen
from oprisk.storage import notation, text
from oprisk.storage.model_files import from_bytes

HERE = Path(__file__).parent
CELLS = {
    "family": op.Compound(op.Poisson(5), op.LogNormal(1, 1)),
    "inf": op.Compound(op.Poisson(2), op.Pareto(3, 1)),
    "Crédit": op.Compound(op.Poisson(1), op.Gamma(2, 1)),
}
MATRIX = [[1, 0.2, 0.3], [0.2, 1, 0.4], [0.3, 0.4, 1]]
DEPENDENCES = [
    op.Comonotonic(),
    op.Independent(),
    op.LossCopula(op.GaussianCopula(MATRIX)),
    op.LossCopula(op.StudentCopula(MATRIX, 4)),
    op.LossCopula(op.GumbelCopula(2, dimension=3)),
    op.FrequencyCopula(op.FrankCopula(2, dimension=3)),
    op.FrequencyCopula(op.ClaytonCopula(2, dimension=3)),
    op.CommonShocks({("family", "inf"): 0.5}),
    op.GammaFactors({"family": 0.5}, {"family": {"family": 1.0}, "inf": {"family": 0.5}}),
]
THINGS = [
    *SEVERITIES,
    *(law for law, _ in COUNTS),
    op.Insurance(5),
    op.Insurance(50, max_payment=9).net(CELLS["inf"]),
    op.DependentCounts([op.Poisson(1), op.Poisson(2)], op.FrankCopula(2)),
    op.Exponential(1).truncate(1).truncate(upper=5),
    op.Exponential(1).truncate(),
    *CELLS.values(),
    *(op.Portfolio(CELLS, dependence) for dependence in DEPENDENCES),
]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.json"


def written(model, **more):
    return json.dumps({"format": 1, "model": model, **more}).encode()


@pytest.mark.parametrize("thing", THINGS, ids=name)
def test_saving_and_loading_changes_nothing(thing, path):
    op.save(thing, path)
    assert op.load(path) == thing
    assert json.loads(path.read_bytes(), parse_constant=pytest.fail)["version"] == op.__version__


@given(st.floats(-50, 50), st.floats(1e-3, 20))
def test_every_digit_survives(mu, sigma):
    law = op.LogNormal(mu, sigma)
    assert from_bytes(text.dumps({"format": 1, "model": notation.describe(law)}).encode()) == law


def test_every_law_and_dependence_can_be_saved_or_holds_code():
    for package in ("laws", "dependence", "aggregate"):
        found = importlib.import_module(f"oprisk.{package}").__path__
        for module in pkgutil.walk_packages(found, f"oprisk.{package}."):
            for family in vars(importlib.import_module(module.name)).values():
                if isinstance(family, type) and issubclass(family, Frozen) and family._fields:
                    holds_code = family.__name__ in ("FromScipy", "FromSurvival")
                    abstract = family.__name__[0] == "_" or family.__subclasses__()
                    assert holds_code or abstract or family.__name__ in notation.SAVABLE


@pytest.mark.parametrize(
    "options",
    [
        {},
        {
            "threshold": {"*": 1000, "Trading": 9000},
            "trend": True,
            "dependence": "gamma-factors:0.1",
        },
        {"threshold": 1000, "ground_up": True},
        {"threshold": 1000, "severity": "spliced", "tail_threshold": 30_000},
    ],
)
def test_a_loaded_model_gives_the_same_results(options, path):
    events = losses(*three_cells()[: 2 if "tail_threshold" in options else 3])
    model = op.fit_model(events, "line", **options)
    op.save(model, path)
    loaded = op.load(path)
    assert loaded == model
    assert loaded.source.sha256 == events.sha256
    assert loaded.capital().to_dict() == model.capital().to_dict()


def test_a_model_records_how_its_losses_were_read(path):
    index = {year: np.float64(100) for year in range(2015, 2023)}
    events = losses(*three_cells(), amount="loss", header_line=1, price_index=index)
    op.save(op.fit_model(events, threshold=1000), path)
    recorded = {"amount": "loss", "header_line": 1, "price_index": {str(y): 100 for y in index}}
    assert op.load(path).options == {**recorded, "threshold": 1000}


def test_format_1_loads_for_good():
    """Never regenerate these files: they stand for those that users have saved."""
    model = op.load(HERE / "format_1_model.json")
    assert (model.window.years, model.source.rows_read) == (8, 239)
    assert model.cells["Trading"].frequency == op.Poisson(8)
    assert [cell.pooled for cell in model.cells.values()] == [True, False, False]
    assert all(
        cell.p_value and not cell.flags.count("edited") for cell in model.capital().cells.values()
    )
    by_hand = op.load(HERE / "format_1_portfolio.json")
    assert op.value_at_risk(by_hand.cells["Fraud"]) == pytest.approx(5853.06, abs=0.005)
    assert by_hand.dependence == op.CommonShocks({("Fraud", "Systems"): 0.5})


def test_laws_edited_by_hand_are_used_and_flagged():
    content = json.loads((HERE / "format_1_model.json").read_text())
    content["model"]["cells"][2]["severity"] = {"family": "Exponential", "scale": 5000}
    capital = from_bytes(json.dumps(content).encode()).capital()
    cell = capital.cells["Trading"]
    assert cell.value_at_risk == op.value_at_risk(op.Compound(op.Poisson(8), op.Exponential(5000)))
    assert (cell.flags, cell.value_at_risk_interval, cell.alternatives) == (("edited",), None, ())
    assert capital.value_at_risk_interval is None


class Mine(op.LogNormal):
    pass


@pytest.mark.parametrize(
    "law", [op.from_survival(lambda x: np.exp(-x)), op.from_scipy(stats.chi2(3)), Mine(0, 1)]
)
def test_a_law_that_holds_code_is_refused(law, path):
    with pytest.raises(ValueError, match="holds code"):
        op.save(op.Compound(op.Poisson(1), law), path)
    assert not path.exists()


def test_what_is_no_model_is_refused(path):
    for thing in (op.extremes.ParetoTail(1, probability=0.1, shape=0.5, scale=1), [op.Poisson(1)]):
        with pytest.raises(ValueError, match="cannot hold a ParetoTail|got list"):
            op.save(thing, path)


def test_a_failed_write_leaves_the_old_file(path, monkeypatch):
    op.save(op.Poisson(1), path)

    def fail(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(ValueError, match="cannot be written .No space"):
        op.save(op.Poisson(2), path)
    assert (op.load(path), os.listdir(path.parent)) == (op.Poisson(1), [path.name])


def nested(levels):
    law = {"family": "Exponential", "scale": 1}
    for _ in range(levels):
        law = {"family": "Scaled", "law": law, "factor": 1}
    return law


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "not valid JSON"),
        (b"\xff\x00\x01\x80abc", "not text|not valid JSON"),
        (b"[1]", "no model file"),
        (b'{"format": 3, "anything": []}', "newer than format 2.*upgrade"),
        (b'{"format": true, "model": {}}', "no model file"),
        (b'{"format": 1, "total": {}}', "results of --json"),
        (b'{"format": 1, "format": 1}', "twice"),
        (b"[" * 100_000, "nested deeper"),
        (b"[" + b"[]," * 600_000 + b"0]", "limit of 500,000"),
        (written(nested(40)), "nested deeper"),
        (written({"family": "Poisson", "rate": 1}, level=0.9), "has 'level'"),
        (written({"family": "Poisson", "rate": math.nan}), "NaN is not valid"),
        (written({"family": "Poisson", "rate": True}), "model.rate must not be true"),
        (written({"family": "Poisson", "rate": "3"}), "rate must be a single number"),
        (written({"family": "Poisson", "rate": 10**400}), "rate must be"),
        (written({"family": "Poisson"}), "Poisson needs 'rate'"),
        (written({"family": "Poisson", "lambda": 1}), "no parameter 'lambda'; it has 'rate'"),
        (written({"family": "Poison", "rate": 1}), "did you mean 'Poisson'"),
        (written({"family": "load", "path": "x"}), "no family 'load'"),
        (written({"family": "os.getcwd"}), "no family"),
        (written({"family": "Truncated", "law": 5}), "wrong kind"),
        (written({"family": "Model"}), "model.input must be an object"),
        (
            written(
                {"family": "MixedPoisson", "mixing": {"family": "Gamma", "shape": -1, "scale": 1}}
            ),
            "model.mixing: Gamma: shape",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_refused_by_name(content, message, path):
    path.write_bytes(content)
    with pytest.raises(ValueError, match=f"model.json: .*({message})"):
        op.load(path)


def test_limits_on_size_and_cells(path, monkeypatch):
    content = json.loads((HERE / "format_1_model.json").read_text())
    content["model"]["cells"] = [{}] * 2001
    with pytest.raises(ValueError, match="2,001 cells"):
        from_bytes(json.dumps(content).encode())
    monkeypatch.setattr(text, "MOST_BYTES", 1000)
    with pytest.raises(ValueError, match="limit of 1,000 bytes"):
        op.load(HERE / "format_1_model.json")
    with pytest.raises(ValueError, match="cannot be saved.*limit of 1,000 bytes"):
        op.save(op.Empirical(np.arange(1000)), path)


ODD = [None, True, 0, -1, 0.5, 1e308, 10**30, "", "inf", "Retail", [], [[]], [1, "a"], {}, {"a": 1}]
ODD += [
    {"family": "Poisson", "rate": 1},
    {"family": "Gumbel", "scale": 1},
    [{"key": [[]], "value": 1}],
]
ODD += [{"family": "Independent"}, {"family": "Insurance", "deductible": 1}, "0001-01-01"]


def places(value):
    if isinstance(value, dict | list):
        for key in list(value) if isinstance(value, dict) else range(len(value))[:3]:
            yield value, key
            yield from places(value[key])


def mutations(content, count, seed):
    random = np.random.default_rng(seed)
    for _ in range(count):
        changed = copy.deepcopy(content)
        found = list(places(changed))
        parent, key = found[random.integers(len(found))]
        if random.random() < 0.15:
            del parent[key]
        else:
            parent[key] = ODD[random.integers(len(ODD))]
        yield json.dumps(changed).encode()


def survives(data):
    """Whether the file loads, and then prints; anything but a ValueError fails the test."""
    try:
        thing = from_bytes(data)
        return bool(repr(thing.capital(quick=True) if isinstance(thing, op.Model) else thing))
    except ValueError:
        return False


def test_damaged_files_give_a_result_or_a_clear_error():
    outcomes = []
    for seed, thing in enumerate(THINGS):
        content = {"format": 1, "model": notation.describe(thing)}
        outcomes += map(survives, mutations(content, 15, seed))
    saved = (HERE / "format_1_model.json").read_bytes()
    outcomes += map(survives, mutations(json.loads(saved), 150, 0))
    assert not any(survives(saved[:end]) for end in range(0, len(saved) - 2, 97))
    assert 0 < sum(outcomes) < len(outcomes) / 2
