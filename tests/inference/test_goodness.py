"""Tests of fit, profile intervals and likelihood ratios."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from scipy import optimize, stats

import oprisk as op
from oprisk.inference.bootstrap import Plan, native_table
from oprisk.inference.goodness import _distances, _refitted_table
from references import build_law, expected, published

PRINTED = {"D": "ks", "V": "kuiper", "AD": "ad_sup", "AD_up": "ad_sup_up"}
INTEGRALS = {"A2": "ad", "A2_up": "ad_up", "W2": "cvm"}
COMMON = [
    op.Exponential(3),
    op.Pareto(1.2, 1),
    op.LogNormal(1, 1.5),
    op.Weibull(0.6, 3),
    op.LogLogistic(1.3, 4),
    op.GeneralizedPareto(0.6, 2, loc=1),
]


def fitted(law, size, seed=1):
    return op.fit_severity(law.truncate(lower=1).rvs(size, seed=seed), type(law), 1)


@published("rachev-edf")
def test_published_statistics(case):
    given = case["inputs"]
    tests = op.goodness_of_fit(
        build_law(given["loss"]), 1, losses=given["data"], threshold=given["threshold"]
    )
    for theirs, ours in PRINTED.items():
        assert tests[ours].statistic * 10**0.5 == expected(case, theirs)
    for theirs, ours in INTEGRALS.items():
        assert tests[ours].statistic == expected(case, theirs)


def test_an_outlier_leaves_the_statistics_finite():
    tests = op.goodness_of_fit(op.Exponential(1), 1, losses=[0.2, 0.5, 0.9, 1.4, 2.2, 60])
    assert tests["ad"].statistic == pytest.approx(10.12570332)


def test_p_values_allow_for_the_fitting():
    losses = [110, 120, 135, 150, 160, 180, 200, 230, 260, 300, 420, 900, 2500, 8000, 40000]
    fit = op.fit_severity(losses, op.LogNormal)
    ks = op.goodness_of_fit(fit, 20_000, seed=1)["ks"]
    assert (ks.statistic, ks.p_value) == (
        pytest.approx(0.26713, abs=1e-5),
        pytest.approx(0.006, abs=0.0015),
    )
    known = op.goodness_of_fit(fit.distribution, 20_000, seed=1, losses=losses)
    assert known["ks"].p_value == pytest.approx(
        stats.kstest(losses, fit.distribution.cdf).pvalue, abs=0.01
    )
    assert known["cvm"].p_value == pytest.approx(
        stats.cramervonmises(losses, fit.distribution.cdf).pvalue, abs=0.01
    )


@pytest.mark.parametrize("several", [False, True])
@pytest.mark.parametrize("law", COMMON, ids=repr)
def test_the_cores_replicates_are_distributed_as_plain_refits(law, several):
    losses = law.truncate(lower=1).rvs(150, seed=1)
    thresholds = np.where((losses > 3) & (np.arange(150) % 2 == 0), 3, 1) if several else 1
    fit = op.fit_severity(losses, type(law), thresholds)
    fast = native_table(fit, True, Plan(1, 1000))
    plain = _refitted_table(fit, _distances, Plan(2, 200))
    assert (
        min(
            stats.ks_2samp(a, b, method="asymp").pvalue
            for a, b in zip(fast.T, plain.T, strict=True)
        )
        > 1e-3
    )


@pytest.mark.parametrize("law", [op.LogNormal(1, 1.5), op.Gamma(2, 2)], ids=repr)
def test_threads_and_executors_change_no_bit(law):
    fit = fitted(law, 60)
    alone = op.goodness_of_fit(fit, 70, seed=3, threads=1)
    assert op.goodness_of_fit(fit, 70, seed=3, threads=4) == alone
    with ThreadPoolExecutor(3) as pool:
        assert op.goodness_of_fit(fit, 70, seed=3, executor=pool) == alone
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert op.goodness_of_fit(fit, 70, seed=3, executor=pool) == alone


def test_a_wrong_family_is_rejected_and_the_replicates_stop_early():
    fit = op.fit_severity(op.Pareto(1, 1).rvs(300, seed=1), op.Exponential, 1)
    tests = op.goodness_of_fit(fit, seed=1, significance=0.05, statistics=["ad_up", "ks"])
    assert ([*tests], tests.replicates, tests["ks"].p_value) == (["ad_up", "ks"], 100, 1 / 101)


@pytest.mark.parametrize("rounded_first", [False, True])
def test_rounded_losses_are_not_rejected_for_their_rounding(rounded_first):
    amounts = op.LogNormal(10.5, 1).rvs(3000, seed=1)
    rounded = np.round(amounts, -3)
    fit = op.fit_severity(
        rounded[(rounded if rounded_first else amounts) >= 1e4], op.LogNormal, 1e4
    )
    with pytest.warns(op.FitWarning) as caught:
        tests = op.goodness_of_fit(fit, 200, seed=1)
    assert "lie on the threshold" in str(caught[0].message)
    assert "look rounded" in str(caught[1].message)
    assert min(test.p_value for test in tests.values()) > 0.02


def test_one_loss_on_the_threshold_is_left_out():
    losses = op.Pareto(2, 1).rvs(50, seed=1)
    tests = op.goodness_of_fit(op.fit_severity(losses, op.Pareto), 99, seed=1)
    rest = op.fit_severity(np.sort(losses)[1:], op.Pareto, losses.min())
    assert tests["ad"].statistic == pytest.approx(op.goodness_of_fit(rest, 1)["ad"].statistic)


def test_bad_input():
    fit = fitted(COMMON[0], 20)
    for options in (
        {"replicates": 0},
        {"statistics": "D"},
        {"significance": 5},
        {"executor": 2},
        {"losses": [1]},
    ):
        with pytest.raises(ValueError, match=next(iter(options))):
            op.goodness_of_fit(fit, **options)
    with pytest.raises(ValueError, match="without point masses"):
        op.goodness_of_fit(op.Empirical([1, 2]), losses=[1, 2])


def test_profile_interval_of_a_normal_mean_is_in_closed_form():
    losses = op.LogNormal(3, 2).rvs(25, seed=1)
    half = np.log(losses).std() * np.expm1(stats.chi2.ppf(0.95, 1) / 25) ** 0.5
    interval = op.profile_interval(op.fit_severity(losses, op.LogNormal), "mu", 0.95)
    assert [*interval] == pytest.approx(np.log(losses).mean() + np.array([-half, half]))


def test_profile_interval_of_a_shape_is_scipys():
    losses = op.GeneralizedPareto(0.5, 1).rvs(80, seed=1)
    fit = op.fit_severity(losses, op.GeneralizedPareto)
    for shape in op.profile_interval(fit, "shape"):
        best = optimize.minimize_scalar(
            lambda s, xi=shape: -stats.genpareto.logpdf(losses, xi, 0, np.exp(s)).sum()
        )
        assert 2 * (fit.log_likelihood + best.fun) == pytest.approx(stats.chi2.ppf(0.9, 1))


def test_profile_interval_is_open_toward_an_edge_that_is_not_rejected():
    counts = op.fit_frequency([11, 19, 6, 14, 18, 9, 12, 17], op.NegativeBinomial)
    assert op.profile_interval(counts, "size").upper == np.inf
    ridge = op.fit_severity(
        np.exp((-np.log((np.arange(200) + 0.5) / 200)) ** 0.95), op.LogNormal, 1
    )
    assert op.profile_interval(ridge, "mu").lower == -np.inf
    assert op.profile_interval(ridge, "sigma").upper == np.inf


def test_likelihood_ratios():
    losses = op.Weibull(0.8, 1).rvs(60, seed=1)
    small, large = (op.fit_severity(losses, family) for family in (op.Exponential, op.Weibull))
    gain = 2 * (large.log_likelihood - small.log_likelihood)
    assert op.likelihood_ratio_test(small, large).p_value == pytest.approx(stats.chi2.sf(gain, 1))
    counts = [
        op.fit_frequency([11, 19, 6, 14, 22, 9], law) for law in (op.Poisson, op.NegativeBinomial)
    ]
    edge = op.likelihood_ratio_test(*counts)
    assert edge.p_value == pytest.approx(stats.chi2.sf(edge.statistic, 1) / 2)
    with pytest.raises(ValueError, match="not nested"):
        op.likelihood_ratio_test(large, small)
    with pytest.raises(ValueError, match="same data"):
        op.likelihood_ratio_test(small, op.fit_severity(losses[1:], op.Weibull))
