"""Weighted external losses, and counts under thresholds that differ by year."""

import itertools

import numpy as np
import pytest
from scipy import optimize, stats

import oprisk as op
from oprisk.inference.bootstrap import Plan, replicate_laws
from oprisk.inference.count_data import CountData, Thinning
from oprisk.inference.data import LossData, above
from oprisk.inference.external import agreement_test
from oprisk.inference.families import SEVERITY_NAMES
from oprisk.inference.frequency import fit_counts
from oprisk.inference.goodness import run_tests
from oprisk.inference.severity import fit_losses
from oprisk.inference.splice import fit_parts
from oprisk.inference.uncertainty import FittedCell, cell_interval

TRUTH = op.LogNormal(10, 2)


def draw(size, threshold, seed, truth=TRUTH):
    return truth.isf(truth.sf(threshold) * (1 - np.random.default_rng(seed).random(size)))


OWN = LossData.checked(draw(120, 1e4, 1), 1e4)
LEVELS = np.geomspace(2e5, 2e6, 200)
OTHERS = draw(200, LEVELS, 2)


def joined(weight):
    return OWN.with_external([(OTHERS, LEVELS, weight)])


@pytest.mark.parametrize(
    "family", [n for n in SEVERITY_NAMES if "Stable" not in n and n != "TailCurve"]
)
def test_a_weight_of_two_is_each_loss_twice(family):
    twice = LossData.checked(
        np.concatenate([OWN.values, OTHERS, OTHERS]),
        np.concatenate([OWN.thresholds, LEVELS, LEVELS]),
    )
    fit, expected = fit_losses(family, joined(2)), fit_losses(family, twice)
    assert fit.log_likelihood == pytest.approx(expected.log_likelihood, abs=1e-4)
    assert fit.estimates == pytest.approx(expected.estimates, rel=1e-3)
    assert fit.standard_errors == pytest.approx(expected.standard_errors, rel=1e-2)
    assert fit.observations.size == 120


def test_a_fractional_weight_against_scipy():
    def minus_likelihood(parameters):
        law = stats.lognorm(parameters[1], scale=np.exp(parameters[0]))
        own = np.sum(law.logpdf(OWN.values) - law.logsf(1e4))
        return -own - 0.3 * np.sum(law.logpdf(OTHERS) - law.logsf(LEVELS))

    best = optimize.minimize(minus_likelihood, [10, 2], method="Nelder-Mead", tol=1e-9)
    fit = fit_losses("LogNormal", joined(0.3))
    assert list(fit.estimates.values()) == pytest.approx(best.x, rel=1e-6)
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=1e-7)
    sigma = op.profile_interval(fit, "sigma").upper
    held = optimize.minimize_scalar(lambda mu: minus_likelihood([mu, sigma]), (5, 10))
    assert 2 * (held.fun - best.fun) == pytest.approx(stats.chi2(1).ppf(0.9), rel=1e-5)


def test_no_weight_changes_nothing():
    alone = fit_losses("Weibull", OWN)
    assert fit_losses("Weibull", joined(0)).distribution == alone.distribution
    assert fit_losses("Weibull", joined(1e-9)).estimates == pytest.approx(alone.estimates, rel=1e-5)


@pytest.mark.parametrize("family", ["LogNormal", "GeneralizedPareto", "Lomax"])
def test_external_losses_alone(family):
    fit = fit_losses(family, LossData(np.empty(0), 1e4).with_external([(OTHERS, LEVELS, 0.5)]))
    expected = fit_losses(family, LossData.checked(OTHERS, LEVELS))
    assert fit.log_likelihood == pytest.approx(expected.log_likelihood / 2, abs=0.5)
    assert fit.distribution.support()[0] <= 1e4


@pytest.mark.parametrize(("family", "count"), [("Pareto", 2000), ("Frechet", 80)])
def test_replicates_vary_as_the_weighted_likelihood_says(family, count):
    truth = getattr(op, family)(1.2, 1e4)
    data = LossData.checked(draw(60, 1e4, 3, truth), 1e4)
    fit = fit_losses(family, data.with_external([(draw(2000, 1e5, 4, truth), 1e5, 0.1)]))
    spread = np.std([law.shape for law in replicate_laws(fit, Plan(1, count))])
    assert spread == pytest.approx(fit.standard_errors["shape"], rel=2.5 / np.sqrt(count))


@pytest.mark.parametrize("family", ["LogNormal", "Lomax"])
def test_the_test_of_fit_is_of_the_own_losses(family):
    fit = fit_losses(family, OWN.with_external([(OTHERS * 30, LEVELS, 1)]))
    found = run_tests(fit, Plan(1, 39), ["ks"])["ks"]
    expected = stats.kstest(OWN.values, fit.distribution.truncate(1e4).cdf).statistic
    assert found.statistic == pytest.approx(expected)
    assert found.p_value < 0.05


def test_external_losses_inform_only_the_tail_of_a_splice():
    alone, fit = (fit_parts(data, 3e5) for data in (OWN, joined(1)))
    assert fit.distribution.tail_probability == alone.distribution.tail_probability
    assert fit.standard_errors["tail_shape"] < alone.standard_errors["tail_shape"] / 2


def test_agreement_against_every_permutation():
    values, thresholds = np.array([9.0, 14, 3, 4, 6, 7, 8]), np.array([2.0, 2, 2, 2, 2, 5, 5])
    ordered = np.sort(values)
    at_risk = [np.sum((thresholds <= x) & (values >= x)) for x in ordered]
    score = dict(zip(ordered, np.cumsum(1 / np.array(at_risk)), strict=True))
    allowed = (p for p in itertools.permutations(values) if np.all(p >= thresholds))
    totals = np.array([score[p[0]] + score[p[1]] for p in allowed])
    own, others = LossData(values[:2], 2.0), LossData(values[2:], thresholds[2:])
    result = agreement_test(own, others)
    assert result.p_value == pytest.approx(2 * np.mean(totals >= totals[0] - 1e-9), abs=0.015)
    assert result.statistic > 1


def test_agreement_holds_its_level_with_few_own_losses_and_has_power():
    def p_value(seed, scale):
        own = LossData(draw(40, 1e4, seed), 1e4)  # about eight reach the external thresholds
        levels = LEVELS[::8]
        others = LossData(scale * draw(25, levels / scale, seed + 1000), levels)
        return agreement_test(own, others).p_value

    assert np.mean([p_value(seed, 1) <= 0.1 for seed in range(300)]) < 0.14
    assert np.mean([p_value(seed, 300) <= 0.1 for seed in range(30)]) > 0.7
    assert agreement_test(LossData(np.array([5.0]), 1.0), joined(1).external[0]).p_value == 1


def test_thinned_counts_follow_the_severity():
    thinning = Thinning(np.ones(4), np.array([4.0, 4, 1, 1]), 1.0)
    counts = CountData.thinned([5, 7, 18, 20], thinning, op.Pareto(1, 1))
    fit = fit_counts(op.Poisson, counts)
    assert fit.distribution.rate == pytest.approx(50 / 2.5)
    assert counts.frequency_under(fit.distribution, op.Pareto(0.5, 1)).rate == pytest.approx(50 / 3)


def test_the_interval_under_thinning_is_the_profile_of_the_joint_likelihood():
    counts, levels = np.array([12, 9, 14, 45]), np.array([4.0, 4, 4, 1])
    thresholds = np.repeat(levels, counts)
    losses = draw(80, thresholds, 5, op.Exponential(2))
    severity = fit_losses("Exponential", LossData.checked(losses, thresholds))
    data = CountData.thinned(counts, Thinning(np.ones(4), levels, 1.0), severity.distribution)
    cell = FittedCell(fit_counts(op.Poisson, data), severity, lambda n, x: (n, above(x, 1.0)))
    best, values = np.mean(losses - thresholds), []
    for scale in best * np.linspace(0.8, 1.25, 121):
        room = stats.chi2(1).ppf(0.9) - 160 * (np.log(scale / best) + best / scale - 1)
        if room > 0:
            total = (
                optimize.brentq(lambda r, room=room: 160 * (r - 1 - np.log(r)) - room, 1, 2) * 80
            )
            rate = total / np.exp(-(levels - 1) / scale).sum()
            one = op.Compound(op.Poisson(rate), op.GeneralizedPareto(0, scale, loc=1))
            values.append(op.value_at_risk(one))
    assert cell_interval(cell, 0.999, 0.9, Plan(1, 1)).upper == pytest.approx(max(values), rel=1e-3)
