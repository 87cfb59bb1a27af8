"""External losses in a study, and sources in other units or currencies."""

from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, stats

import oprisk as op
from banks import LAW, losses, refusal, text
from studies import (
    EXTERNAL,
    LOSSES,
    REGISTER,
    RETAIL,
    SCENARIOS,
    TRADING,
    assessed,
    codes,
    peers,
    printed,
    write,
)

FAMILIES = pytest.mark.parametrize("severity", ["TailCurve", "LogNormal"])


@FAMILIES
def test_they_change_the_severity_alone_and_only_by_their_weight(severity):
    study = f'{LOSSES}severity = "{severity}"\n'
    alone = assessed(study, quick=False)
    ignored = assessed(f"{study}{EXTERNAL}weight = 0", quick=False, peers=peers(3))
    assert ignored.value_at_risk == alone.value_at_risk
    assert ignored.value_at_risk_interval == alone.value_at_risk_interval
    joined = assessed(study + EXTERNAL, peers=peers(3))
    assert joined.value_at_risk > 1.2 * alone.value_at_risk
    assert joined.model.cells["Retail"].frequency == alone.model.cells["Retail"].frequency
    assert joined.rests_on.without["external_losses"] == pytest.approx(alone.value_at_risk)


def test_a_named_family_maximises_the_weighted_likelihood():
    own, theirs = np.array([x for *_, x in RETAIL]), LAW.truncate(lower=2e5).rvs(80, seed=1)

    def minus_log_likelihood(point):
        fit = stats.lognorm(point[1], scale=np.exp(point[0]))
        outside = fit.logpdf(0.5 * theirs) - fit.logsf(0.5 * 2e5)
        return -np.sum(fit.logpdf(own) - fit.logsf(1000)) - 0.3 * np.sum(outside)

    truth = optimize.minimize(minus_log_likelihood, [9, 1.5], method="Nelder-Mead", tol=1e-9).x
    external = op.External(theirs, 2e5, scale=0.5, weight=0.3)
    capital = op.assess(losses(RETAIL), threshold=1000, severity="lognormal", external=[external])
    found = capital.model.cells["all"].candidates[0].distribution
    assert (found.mu, found.sigma) == pytest.approx(truth, rel=1e-5)


@FAMILIES
def test_every_way_of_scaling_gives_the_same_figure(severity):
    study = (
        f'currency = "EUR"\n{LOSSES}severity = "{severity}"\n[[external]]\nfiles = "peers.csv"\n'
    )
    plain = assessed(study + "threshold = 1e5").value_at_risk
    sized = peers(4).replace("line,", "assets,line,").replace("Retail,", "160,Retail,")
    for keys, table in [
        ("threshold = 4e5\nscale = 0.25", peers(4)),
        ('threshold = 4e5\nsize_column = "assets"\nown_size = 10\nelasticity = 0.5', sized),
        ("threshold = 100", peers(1e-3, "loss (EUR '000)")),
        ("threshold = 2e5\nexchange_rates = { USD = 0.5 }", peers(2, "loss (USD)")),
    ]:
        capital = assessed(study + keys, peers=table)
        assert capital.value_at_risk == pytest.approx(plain, rel=1e-5), keys
        assert "stated_scale" not in codes(capital)


def test_losses_and_registers_in_thousands_are_converted_when_joined():
    plain = assessed(LOSSES + SCENARIOS).value_at_risk
    register = REGISTER.replace("Typical,Severe", "Typical ('000),Severe ('000)")
    register = register.replace("000,", ",").replace("000\n", "\n")
    assert assessed(LOSSES + SCENARIOS, scenarios=register).value_at_risk == pytest.approx(plain)
    small = text([(day, line, round(x / 1000, 5)) for day, line, x in RETAIL + TRADING])
    files = {"losses": small.replace("loss\n", "loss (thousands)\n")}
    found = assessed(LOSSES.replace("1000", "1") + SCENARIOS, **files)
    assert found.value_at_risk == pytest.approx(plain, rel=1e-5)


def test_other_currencies_are_never_added():
    own = text(RETAIL, TRADING).replace("loss\n", "loss (EUR)\n")
    dollars = REGISTER.replace("Typical,Severe", "Typical (USD),Severe (USD)")
    for study, files in [
        (LOSSES + EXTERNAL, {"peers": peers(header="loss (USD)")}),
        (LOSSES + SCENARIOS, {"scenarios": dollars}),
        ('currency = "USD"\n' + LOSSES, {}),
    ]:
        said = refusal("assess", write(study, losses=own, **files))
        assert all(word in said for word in ("USD", "EUR", "exchange_rates", ".csv"))


def test_every_row_of_every_source_is_accounted_for():
    table = peers() + "Retail,5\nAsset management,700000\nRetail,\n"
    result = printed(LOSSES + EXTERNAL + SCENARIOS, "--quick", peers=table)
    sources = {source["kind"]: source for source in result["sources"]}
    assert list(sources) == ["losses", "external", "scenarios", "study"]
    assert all(len(source["sha256"]) == 64 for source in sources.values())
    outside = sources["external"]
    assert (outside["rows_read"], outside["rows_used"], outside["reason"]) == (63, 60, "Like us")
    assert outside["left_out"] == {"no amount": 1, "no such cell": 1, "below the threshold": 1}
    assert "external_without_cell" in [notice["code"] for notice in result["notices"]]


def test_disagreement_is_warned_of():
    assert "external_disagrees" not in codes(assessed(LOSSES + EXTERNAL))
    heavy = "line,loss\n" + "".join(
        f"Retail,{2e4 * (i / 200) ** -2.5:.0f}\n" for i in range(1, 201)
    )
    study = LOSSES + EXTERNAL.replace("100_000", "20_000")
    assert "external_disagrees" in codes(assessed(study, peers=heavy))


@pytest.mark.parametrize(
    ("keys", "table", "words"),
    [
        ("threshold = 0.1\nscale = 1e6", peers(1e-6, "loss (millions)"), "the firm's largest"),
        ("threshold = 100", peers(1e-3), "most of these losses are below"),
        ("threshold = 1000", peers(), "far above their stated threshold"),
    ],
    ids=["scaled twice", "unstated thousands", "low threshold"],
)
def test_a_wrong_unit_or_threshold_is_warned_of(keys, table, words):
    capital = assessed(f'{LOSSES}[[external]]\nfiles = "peers.csv"\n{keys}', peers=table)
    assert any(words in w for w in capital.warnings if w.code == "external_scale")


def test_other_slips_in_joining_sources():
    assert "count twice" in refusal("assess", write(LOSSES + EXTERNAL + EXTERNAL))
    assert "external_not_indexed" in codes(assessed(LOSSES + "inflation = 0.05\n" + EXTERNAL))
    millions = "Scenario,line,Frequency,Typical,Severe\nFlood,Premises,0.02,2,5\n"
    assert "scenario_below_threshold" in codes(assessed(LOSSES + SCENARIOS, scenarios=millions))
    assert "max_loss_exceeded" in codes(assessed(LOSSES + "[cells.Retail]\nmax_loss = 5e4"))


def test_a_register_is_converted_to_the_currency_of_the_losses():
    own = text(RETAIL, TRADING).replace("loss\n", "loss (EUR)\n")
    dollars = "Scenario,Frequency,Amount (USD)\nFlood,0.5,4e6\n"
    study = LOSSES + SCENARIOS + "exchange_rates = { USD = 0.5 }"
    assert assessed(study, losses=own, scenarios=dollars).scenarios["Flood"].expected_loss == 1e6


def test_tables_in_python_take_frames_paths_and_matrices():
    pandas = pytest.importorskip("pandas")
    write()
    from_files = assessed(
        LOSSES + EXTERNAL + SCENARIOS + 'by = []\n[dependence]\nmodel = "gaussian:0.3"'
    )
    assert list(from_files.cells) == ["Retail", "Trading", "Scenarios"]
    capital = op.assess(
        "losses.csv",
        by="line",
        threshold=1000,
        external=[{"files": pandas.read_csv("peers.csv"), "threshold": np.float64(1e5)}],
        scenarios={"file": Path("scenarios.csv"), "by": []},
        dependence={"model": "gaussian", "correlation": 0.3 + 0.7 * np.eye(3)},
        quick=True,
    )
    assert capital.value_at_risk == pytest.approx(from_files.value_at_risk)
