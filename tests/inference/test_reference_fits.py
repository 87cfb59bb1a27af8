"""Fits to real losses and to the papers' examples, against independently computed values."""

import csv
import json
import warnings
from functools import cache

import numpy as np
import pytest

import oprisk as op
from references import build_law, expected, load, published

METHODS = {"mle": "likelihood", "moments": "moments"}


@cache
def rows_of(path, column):
    lines = path.read_text(encoding="utf-8-sig").splitlines()
    return list(csv.DictReader(lines[next(i for i, x in enumerate(lines) if column in x) :]))


def losses_of(shared, case):
    column, where = case["amount_column"], (case["where"] or {}).items()
    rows = rows_of(shared / "data" / case["file"], column)
    amounts = np.array([float(row[column]) for row in rows if all(row[k] == v for k, v in where)])
    return amounts[amounts >= case["threshold"]]


@pytest.mark.parametrize(
    "family",
    [
        "LogNormal",
        "Weibull",
        "LogLogistic",
        "GeneralizedPareto",
        "Pareto",
        "Burr",
        "Poisson",
        "NegativeBinomial",
    ],
)
def test_real_losses(shared, family):
    cases = json.loads((shared / "reference" / "fits.json").read_text())
    cases = [case for case in cases if case.get("family") == family]
    assert len(cases) == 23
    for case in cases:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            if case["kind"] == "frequency":
                fit = op.fit_frequency(case["counts"], family)
            else:
                fit = op.fit_severity(losses_of(shared, case), family, case["threshold"])
        assert fit.log_likelihood == pytest.approx(case["log_likelihood"], abs=2e-6), case
        assert fit.converged == (not caught) == (not case.get("no_maximum")), case
        if fit.converged:
            found = {name: getattr(fit.distribution, name) for name in case["parameters"]}
            assert found == pytest.approx(case["parameters"], rel=1e-4), case
            assert fit.standard_errors == pytest.approx(case["standard_errors"], rel=2e-4), case
            aic = 2 * len(case["standard_errors"]) - 2 * case["log_likelihood"]
            assert fit.aic == pytest.approx(case.get("aic", aic), abs=1e-4), case
        else:
            limit = build_law(case["limit"])
            assert fit.distribution.parameters == pytest.approx(limit.parameters, rel=1e-4), case
            assert case["limit"]["family"] in str(caught[0].message)


def test_capital_of_real_losses(shared):
    cases = json.loads((shared / "reference" / "fits.json").read_text())
    cases = [case for case in cases if case["kind"] == "capital"]
    assert len(cases) == 6
    for case in cases:
        losses, (first, last) = losses_of(shared, case), case["years"]
        counts = op.fit_frequency([losses.size], op.Poisson, exposure=last - first + 1)
        sizes = op.fit_severity(losses, case["severity"]["family"], case["threshold"])
        cell = op.Compound(counts.distribution, sizes.observed)
        for measure in op.value_at_risk, op.expected_shortfall:
            assert measure(cell, case["level"]) == pytest.approx(case[measure.__name__], rel=1e-6)


@published(
    "roncalli-ex-53", "roncalli-ex-54", "roncalli-exercise-5.4.5", "roncalli-mle", "roncalli-gmm"
)
def test_published_severity_fits(case):
    given = case["inputs"]
    fit = op.fit_severity(
        given["data"],
        given["family"],
        given.get("threshold", 0),
        METHODS[given["method"]],
        fixed=given.get("fixed"),
    )
    found = {**fit.distribution.parameters, "loglik": fit.log_likelihood}
    for name in case["recomputed"]:
        assert found[name] == expected(case, name)


@published("roncalli-ex-55")
def test_published_count_fits(case):
    given = case["inputs"]
    method = METHODS[given.get("method", "mle")]
    fit = op.fit_frequency(given["counts"], given["family"], method=method)
    found = {**fit.distribution.parameters, "loglik": fit.log_likelihood}
    found["mean"], found["sample_variance"] = fit.distribution.mean(), fit.observations.var()
    if "size" in found:
        found["p"] = found["mu"] / (found["mu"] + found["size"])
        found["mixing_gamma_rate"] = found["size"] / found["mu"]
    for name in case["recomputed"]:
        assert found[name] == expected(case, name)


@published("roncalli-ex-56", "rachev-truncation")
def test_published_threshold_corrections(case):
    given = case["inputs"]
    law, threshold = build_law(given["loss"]), given["threshold"]
    severity = op.fit_severity([2 * threshold], type(law), threshold, fixed=law.parameters)
    assert severity.distribution.sf(threshold) == expected(case, "exceedance_probability")
    if "counts" in given:
        recorded = op.fit_frequency(given["counts"], op.Poisson).distribution
        assert recorded.rate == expected(case, "observed_rate")
        assert op.ground_up_frequency(recorded, severity).rate == expected(case, "rate")
    else:
        complete = op.ground_up_frequency(op.Poisson(given["observed_rate"]), severity)
        assert complete.rate == expected(case, "complete_rate")
        assert severity.observed.pdf(given["x"]) == expected(case, "conditional_pdf")
        assert severity.observed.cdf(given["x"]) == expected(case, "conditional_cdf")


@published("roncalli-figure-5.2")
def test_published_moments_above_a_threshold(case):
    law = build_law(case["inputs"]["loss"])
    cut = law.truncate(lower=case["inputs"]["threshold"])
    assert cut.mean() == expected(case, "mean")
    assert cut.var() == expected(case, "variance")
    assert cut.mean() / law.mean() == expected(case, "mean_ratio")
    assert cut.var() / law.var() == expected(case, "variance_ratio")


@published("roncalli-nb-thinning")
def test_published_thinning(case):
    count = build_law(case["inputs"]["count"])
    thinned = count.thin(case["inputs"]["exceedance_probability"])
    assert (thinned.mu, thinned.size) == (expected(case, "mean"), expected(case, "size"))
    assert 1 - count.mean() / count.var() == expected(case, "p")
    assert 1 - thinned.mean() / thinned.var() == expected(case, "p_thinned")


@pytest.mark.filterwarnings("ignore:NegativeBinomial. no maximum")
@pytest.mark.parametrize(
    "case",
    [c for c in load("pitfalls") if "op.fit_" in c.get("expression", "")],
    ids=lambda c: c["id"],
)
def test_pitfalls(case):
    truth = pytest.approx(case["expected"], rel=case.get("rel_tol"), abs=case.get("abs_tol"))
    assert eval(case["expression"], {"op": op, "np": np}) == truth


def test_truncated_lognormal_without_a_maximum():
    losses = [1020, 1050, 1100, 1180, 1300, 1500, 2100, 4000, 19000, 900000]
    with pytest.warns(op.FitWarning, match=r"no maximum exists.*-94\.4748.*Pareto.*0\.7769"):
        fit = op.fit_severity(losses, op.LogNormal, threshold=1000)
    assert not fit.converged
    assert fit.limit.family is op.Pareto
