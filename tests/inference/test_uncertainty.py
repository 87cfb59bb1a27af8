"""Intervals for value at risk, against closed forms and against search by brute force."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

import oprisk as op
from oprisk.inference.bootstrap import Plan
from oprisk.inference.uncertainty import FittedCell, total_interval
from references import build_law, expected, published

CRITICAL = stats.chi2.ppf(0.9, 1)
KNOWN = op.fit_frequency([10], op.Poisson, fixed={"rate": 10})
COUNTS = op.fit_frequency([8, 12, 9, 11, 10, 7, 13, 10, 9, 11], op.Poisson)


def var(count, law):
    return op.value_at_risk(op.Compound(count, law))


def test_a_scale_alone_has_intervals_in_closed_form():
    fit = op.fit_severity(op.Exponential(5).rvs(40, seed=1), op.Exponential)

    def ratios(method):
        interval = op.value_at_risk_interval(KNOWN, fit, method=method, seed=1, replicates=2000)
        assert interval.estimate == var(KNOWN.distribution, fit.distribution)
        return np.array([*interval]) / interval.estimate

    r = ratios("profile")
    assert 80 * (np.log(r) + 1 / r - 1) == pytest.approx([CRITICAL] * 2, abs=2e-3)
    assert np.log(ratios("delta")) == pytest.approx(
        np.array([-1, 1]) * (CRITICAL / 40) ** 0.5, 1e-3
    )
    assert ratios("bootstrap") == pytest.approx(40 / stats.gamma.isf([0.05, 0.95], 40), rel=0.04)


def by_brute_force(fit, law_at, firsts, seconds):
    """The extremes along both branches of the likelihood contour."""
    values = []
    for first in firsts:

        def excess(second, first=first):
            law = law_at(first, second).truncate(lower=fit.threshold)
            return 2 * (fit.log_likelihood - law.logpdf(fit.observations).sum()) - CRITICAL

        best = optimize.minimize_scalar(excess, bounds=seconds)
        for end in seconds if best.fun < 0 else ():
            law = law_at(first, optimize.brentq(excess, best.x, end, xtol=1e-7))
            values.append(var(KNOWN.distribution, law.truncate(lower=fit.threshold)))
    return [min(values), max(values)]


def test_profile_of_a_generalized_pareto_cell():
    fit = op.fit_severity(op.GeneralizedPareto(0.6, 1).rvs(100, seed=1), op.GeneralizedPareto)
    shapes = op.profile_interval(fit, "shape")
    firsts = shapes.lower + (shapes.upper - shapes.lower) * np.sin(np.linspace(0.01, 1.56, 60)) ** 2
    truth = by_brute_force(fit, op.GeneralizedPareto, firsts, (0.1, 10))
    assert [*op.value_at_risk_interval(KNOWN, fit)] == pytest.approx(truth, rel=3e-3)


@pytest.mark.filterwarnings("ignore::oprisk.FitWarning")
@pytest.mark.parametrize("power", [0.93, 1.03])
@pytest.mark.parametrize("family", ["LogNormal", "Weibull", "LogLogistic"])
def test_profile_reaches_the_pareto_edge(family, power):
    losses = np.exp((-np.log((np.arange(100) + 0.5) / 100)) ** power)
    fit = op.fit_severity(losses, family, 1)
    firsts = np.geomspace(1e-3, 2, 70)
    laws = {
        "LogNormal": lambda b, a: op.LogNormal(-a / b, b**-0.5),
        "Weibull": lambda k, h: op.Weibull(k + 0.01, ((k + 0.01) / h) ** (1 / (k + 0.01))),
        "LogLogistic": lambda w, k: op.LogLogistic(k, w ** (1 / k)),
    }
    lower, upper = by_brute_force(fit, laws[family], firsts, (0.05, 3))
    assert op.value_at_risk_interval(KNOWN, fit).lower == pytest.approx(lower, rel=0.08)

    def excess(shape):
        return 2 * (fit.log_likelihood - op.Pareto(shape, 1).logpdf(losses).sum()) - CRITICAL

    heaviest = op.Pareto(optimize.brentq(excess, 0.1, 1 / np.log(losses).mean()), 1)
    upper = max(upper, var(KNOWN.distribution, heaviest))
    assert op.value_at_risk_interval(KNOWN, fit).upper == pytest.approx(upper, rel=0.01)


def test_profile_over_the_count_alone():
    law = op.LogNormal(0, 1)
    severity = op.fit_severity([1], op.LogNormal, fixed=law.parameters)
    truth = [var(op.Poisson(rate), law) for rate in op.profile_interval(COUNTS, "rate")]
    assert [*op.value_at_risk_interval(COUNTS, severity)] == pytest.approx(truth, rel=1e-3)
    with pytest.warns(op.FitWarning):
        wider = op.fit_frequency(COUNTS.observations, op.NegativeBinomial)
    with pytest.warns(op.FitWarning):
        none = op.fit_frequency([0] * 10, op.Poisson)
    assert op.value_at_risk_interval(wider, severity).upper > 0.999 * truth[1]
    upper = var(op.Poisson(CRITICAL / 20), law)
    assert [*op.value_at_risk_interval(none, severity)] == pytest.approx([0, upper], rel=1e-3)


@pytest.mark.parametrize("kind", ["lognormal", "gamma", "splice", "empirical splice"])
def test_the_methods_agree_on_much_data(kind):
    losses = (
        (op.Gamma(2, 2) if kind == "gamma" else op.LogNormal(2, 0.8))
        .truncate(lower=1)
        .rvs(1500, seed=1)
    )
    if "splice" in kind:
        body = "Empirical" if "empirical" in kind else "LogNormal"
        fit = op.fit_splice(losses, 6, body=body, tail="Weibull", threshold=1)
    else:
        fit = op.fit_severity(losses, kind, 1)
    counts = op.fit_frequency(
        op.NegativeBinomial(mu=20, size=9).rvs(75, seed=1), "NegativeBinomial"
    )
    profile, *others = (
        op.value_at_risk_interval(counts, fit, method=method, seed=1, replicates=100)
        for method in ("profile", "delta", "bootstrap")
    )
    for other in others:
        assert [*other] == pytest.approx([*profile], abs=0.3 * (profile.upper - profile.lower))


def test_an_interval_under_a_threshold_for_each_loss():
    thresholds = np.linspace(1, 2, 200)
    fit = op.fit_severity(thresholds * op.Pareto(2, 1).rvs(200, seed=1), op.Pareto, thresholds)
    truth = [
        var(
            KNOWN.distribution, op.Mixture([op.Pareto(shape, u) for u in thresholds], [0.005] * 200)
        )
        for shape in op.profile_interval(fit, "shape")
    ]
    assert [*op.value_at_risk_interval(KNOWN, fit)] == pytest.approx(truth[::-1], rel=3e-3)


@published("temnov-table-5-bounds")
def test_temnov_and_warnungs_corners(case):
    low, high = (np.array([law["shape"], law["scale"]]) for law in case["inputs"]["losses"])
    loc, count = case["inputs"]["losses"][0]["loc"], build_law(case["inputs"]["count"])
    law, names = op.GeneralizedPareto(*(low + high) / 2, loc=loc), ("shape", "scale")
    fit = replace(
        op.fit_severity(law.rvs(50, seed=1), op.GeneralizedPareto, loc),
        distribution=law,
        estimates=dict(zip(names, (low + high) / 2, strict=True)),
        standard_errors=dict(zip(names, (high - low) / 2 / stats.norm.ppf(0.975), strict=True)),
    )
    counts = op.fit_frequency([1], type(count), fixed=count.parameters)
    assert [*op.value_at_risk_interval(counts, fit, 0.999, 0.95, "corners")] == expected(
        case, "var"
    )


def test_cells_that_share_a_severity_share_its_error():
    losses = op.Exponential(1).rvs(50, seed=1)
    fits = [op.fit_severity(losses, op.Exponential) for _ in range(9)]

    def width(fits):
        found = total_interval([FittedCell(KNOWN, fit) for fit in fits], 0.999, 0.9, Plan(1, 300))
        return np.log(found.upper / found.lower)

    assert width(fits[:1] * 9) == pytest.approx(width(fits[:1]))
    assert width(fits) == pytest.approx(width(fits[:1]) / 3, rel=0.2)


def test_an_executor_changes_no_bit():
    fit = op.fit_severity(op.Lomax(2, 1).rvs(100, seed=1), op.GeneralizedPareto)
    options = {"method": "bootstrap", "seed": 5, "replicates": 120}
    with ThreadPoolExecutor(2) as pool:
        pooled = op.value_at_risk_interval(COUNTS, fit, executor=pool, **options)
    assert pooled == op.value_at_risk_interval(COUNTS, fit, threads=1, **options)


def test_doubtful_intervals_and_bad_input():
    few = op.fit_severity(op.LogNormal(0, 1).rvs(12, seed=1), op.LogNormal)
    with pytest.warns(op.FitWarning, match="12 losses are too few"):
        op.value_at_risk_interval(COUNTS, few)
    with pytest.raises(ValueError, match="result of fit_frequency"):
        op.value_at_risk_interval(few, COUNTS)
    for options in ({"level": 99.9}, {"confidence": 90}, {"method": "wald"}):
        with pytest.raises(ValueError, match=next(iter(options))):
            op.value_at_risk_interval(COUNTS, few, **options)


def test_sensitivities_are_those_of_the_exact_series():
    def exact(rate, shape, scale):
        n = np.arange(1, 200)
        masses = stats.poisson.pmf(n, rate)
        return optimize.brentq(
            lambda x: masses @ stats.gamma.sf(x, n * shape, 0, scale) - 1e-3, 1, 1e5
        )

    point = np.array([10, 2, 50.0])
    truth = [(exact(*point + h) - exact(*point - h)) / 2e-4 for h in 1e-4 * np.eye(3)]
    slopes = op.sensitivities(op.Compound(op.Poisson(10), op.Gamma(2, 50)), 0.999)
    assert [slopes[name] for name in ("frequency.rate", "shape", "scale")] == pytest.approx(
        truth, 1e-4
    )


def test_sensitivities_to_amounts_add_up_to_the_value_at_risk():
    tail = op.GeneralizedPareto(0.5, 30)
    cell = op.Compound(
        op.NegativeBinomial(mu=9, size=4), op.Mixture([op.LogNormal(1, 1), tail], [0.9, 0.1])
    )
    slopes = op.sensitivities(cell)
    total = slopes["severity.laws[0].mu"] + 30 * slopes["scale"]
    assert total == pytest.approx(op.value_at_risk(cell), rel=1e-4)
    assert slopes["loc"] > 1
    with pytest.raises(KeyError, match="exactly one"):
        slopes["mu"]


def test_largest_loss_effect_is_that_of_fitting_again():
    losses = np.sort(op.LogNormal(2, 2).truncate(lower=1).rvs(100, seed=1))
    effect = op.largest_loss_effect(COUNTS, op.fit_severity(losses, "LogNormal", 1), new_loss=1e5)
    fewer, more = (
        op.fit_severity(x, "LogNormal", 1).observed for x in (losses[:-1], [*losses, 1e5])
    )
    assert effect.without_largest == pytest.approx(var(op.Poisson(9.9), fewer))
    assert effect.with_new_loss == pytest.approx(var(op.Poisson(10.1), more))


def test_backtest():
    totals = {2021: 0.5, 2022: 3.0, 2023: 0.0, 2024: 7.0}
    test = op.backtest(op.Exponential(1), totals, 0.9)
    assert test.percentiles == pytest.approx(stats.expon.cdf([*totals.values()]))
    assert test.exceptions.p_value == pytest.approx(stats.binom.sf(1, 4, 0.1))
    assert test.combined.p_value == pytest.approx(stats.gamma.sf(10.5, 4))
    assert "2 of 4 years above the 90%" in repr(test)
