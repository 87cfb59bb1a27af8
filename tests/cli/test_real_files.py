"""The command on real loss files, against figures computed with other tools."""

import json

import pytest

from banks import refusal, run

NOAA = ("noaa_disasters_2024.csv", "--amount", "CPI-Adjusted Cost", "--date", "Begin Date")
DANISH = ("danish_fire.csv", "--threshold", 1, "--frequency", "poisson", "--severity", "lognormal")


@pytest.fixture
def capital(shared):
    return lambda name, *options: run("capital", shared / "data" / name, *options)


def test_every_reference_capital(shared, capital):
    cases = json.loads((shared / "reference" / "fits.json").read_text())
    cases = [case for case in cases if case["kind"] == "capital"]
    assert cases
    for case in cases:
        result = capital(
            case["file"],
            *("--amount", case["amount_column"], "--threshold", case["threshold"]),
            *("--frequency", "Poisson", "--severity", case["severity"]["family"]),
            *("--level", case["level"], "--quick", "--json"),
        ).json
        (cell,) = result["cells"]
        assert cell["events"] == result["events"]["used"] == case["n"]
        assert result["window"]["years"] == case["years"][1] - case["years"][0] + 1
        for law in ("frequency", "severity"):
            assert cell[law].pop("family") == case[law].pop("family")
            assert cell[law] == pytest.approx(case[law], rel=1e-5)
        for figures in (cell, *result["total"].values()):
            for measure in ("value_at_risk", "expected_shortfall"):
                assert figures[measure] == pytest.approx(case[measure], rel=3e-6)


def test_danish_digits_follow_the_uncertainty(capital):
    quick = capital(*DANISH, "--quick").words
    assert "Value at risk 1,559.96 Expected shortfall 2,111.79" in quick
    assert "Value at risk 1,600 90% interval" in capital(*DANISH).words


def test_danish_without_options(capital):
    result = capital("danish_fire.csv", "--json").json
    assert result["events"] == {"read": 2167, "used": 2167, "left_out": {}, "count": 2167}
    assert result["window"] == {"start": "1980-01-01", "end": "1990-12-31", "years": 11.0}
    (cell,) = result["cells"]
    assert cell["frequency"]["family"] == "NegativeBinomial"
    assert cell["severity"]["family"] == "LogLogistic"
    figures = {c["name"]: c["value_at_risk"] for c in cell["candidates"]}
    expected = {"LogLogistic": 3900, "GeneralizedPareto": 3300, "LogNormal": 1600}
    assert {name: figures[name] for name in expected} == pytest.approx(expected, rel=0.03)
    low, high = cell["value_at_risk_interval"]
    assert low < cell["value_at_risk"] < high


def test_pipeline_without_a_threshold(capital):
    result = capital("pipeline_incidents.csv", "--amount", "cost", "--quick", "--json").json
    assert result["window"]["end"] == "2017-11-30"
    assert result["events"]["left_out"] == {"zero amount": 34}
    assert any("no collection threshold" in warning for warning in result["warnings"])
    assert any("over 100 times the largest loss" in warning for warning in result["warnings"])


def test_pipeline_by_cause_names_the_cells_without_a_mean(capital):
    options = "--amount", "cost", "--by", "cause", "--threshold", 10000, "--quick", "--json"
    result = capital("pipeline_incidents.csv", *options).json
    (warning,) = (text for text in result["warnings"] if "infinite mean" in text)
    assert len(result["cells"]) == 8
    for cell in result["cells"]:
        assert (cell["name"] in warning) == (cell["expected_shortfall"] == "inf")
    assert result["total"]["independent"]["expected_shortfall"] == "inf"


def test_noaa_trend(shared, capital):
    assert "Unadjusted Cost" in refusal("capital", shared / "data" / NOAA[0])
    assert "rising trend" in capital(*NOAA[:3], "--quick").words
    (cell,) = capital(*NOAA, "--trend", "--quick", "--json").json["cells"]
    assert 20 < cell["frequency"].get("rate", cell["frequency"].get("mu")) < 27


@pytest.mark.parametrize("name", ["secura.csv", "danish_fire_by_cover.csv"])
def test_other_files_run_as_they_stand(capital, name):
    assert max(map(len, capital(name).out.splitlines()[2:])) <= 80
