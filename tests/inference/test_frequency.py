"""Count fits and count tests, against SciPy and against simulation."""

import numpy as np
import pytest
from scipy import optimize, stats

import oprisk as op

COUNTS = np.array([57, 62, 45, 24, 82, 36, 98, 75, 76, 45])


def test_exposure_scales_the_mean_and_keeps_the_size():
    years = np.array([1, 1, 1, 0.25, 2, 0.5, 1, 1, 1, 0.5])

    def cost(z):
        mu, size = np.exp(z)
        return -stats.nbinom.logpmf(COUNTS, size, size / (size + mu * years)).sum()

    best = optimize.minimize(cost, [4, 2], method="Nelder-Mead", tol=1e-10)
    fit = op.fit_frequency(COUNTS, op.NegativeBinomial, years)
    assert [*fit.estimates.values()] == pytest.approx(np.exp(best.x), rel=1e-5)
    assert fit.log_likelihood == pytest.approx(-best.fun)
    assert op.fit_frequency(COUNTS, op.Poisson, years).distribution.rate == 600 / years.sum()


@pytest.mark.parametrize("method", ["likelihood", "moments"])
def test_poisson_is_the_limit_without_overdispersion(method):
    with pytest.warns(op.FitWarning, match=r"not overdispersed.*-17\.5915.*Poisson"):
        fit = op.fit_frequency([11, 12, 10, 13, 12, 11, 9, 12], op.NegativeBinomial, None, method)
    assert (fit.converged, fit.distribution) == (False, op.Poisson(11.25))


def test_errors_of_the_moment_fit_are_the_spread_of_the_estimates():
    rows = op.NegativeBinomial(mu=20, size=5).rvs((300, 1000), seed=1)
    fits = [op.fit_frequency(row, op.NegativeBinomial, method="moments") for row in rows]
    spread = np.std([[*fit.estimates.values()] for fit in fits], axis=0)
    errors = np.mean([[*fit.standard_errors.values()] for fit in fits], axis=0)
    assert errors == pytest.approx(spread, rel=0.12)


def test_binomial():
    counts = op.Binomial(20, 0.6).rvs(50, seed=1)
    trials = np.arange(counts.max(), 200)
    likelihoods = [stats.binom.logpmf(counts, n, counts.mean() / n).sum() for n in trials]
    assert (
        op.fit_frequency(counts, op.Binomial).distribution.trials == trials[np.argmax(likelihoods)]
    )
    known = op.fit_frequency(counts, op.Binomial, fixed={"trials": 20})
    assert known.distribution.probability == pytest.approx(counts.mean() / 20)
    with pytest.warns(op.FitWarning, match="Poisson"):
        op.fit_frequency(COUNTS, op.Binomial)


def shot_noise_months(months, generator, rate=12, decay=4, jump=30):
    """Each shock brings a Poisson number of losses, after exponential delays."""
    years = months / 12 + 5
    shocks = generator.uniform(0, years, generator.poisson(rate * years))
    times = np.repeat(shocks, generator.poisson(generator.exponential(jump / decay, shocks.size)))
    times += generator.exponential(1 / decay, times.size)
    return np.histogram(times, months, (5, years))[0]


def test_shot_noise_moments_recover_the_process():
    generator = np.random.default_rng(1)
    fits = [
        op.fit_frequency(shot_noise_months(3000, generator), "shotnoisecox", 1 / 12)
        for _ in range(40)
    ]
    estimates = np.array([[*fit.estimates.values()] for fit in fits])
    assert estimates.mean(axis=0) == pytest.approx([12, 4, 30], rel=0.05)
    errors = np.mean([[*fit.standard_errors.values()] for fit in fits], axis=0)
    assert errors == pytest.approx(estimates.std(axis=0), rel=0.3)
    month, counts = fits[0].distribution.over(1 / 12), fits[0].observations
    assert (month.mean(), month.var()) == pytest.approx((counts.mean(), counts.var()))
    with pytest.raises(ValueError, match="not positively correlated"):
        op.fit_frequency([0, 20] * 10, op.ShotNoiseCox)


def test_no_losses_at_all():
    with pytest.warns(op.FitWarning, match="every count is zero"):
        assert op.fit_frequency([0, 0, 0], op.Poisson).distribution == op.Poisson(0)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, -2], "Poisson"), "whole numbers"),
        (([1, 2.5], "Poisson"), "2.5 at position 1"),
        (([1, 2], "Poisson", [1, 0]), "exposure must be"),
        (([1, 2], "Poisson", [1, 1, 1]), "one each for 2"),
        (([1, 2], op.LogNormal), "frequency class"),
        (([1, 2], "ShotNoiseCox"), "at least 10"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        op.fit_frequency(*arguments)


def test_ground_up_frequency_says_when_it_extrapolates():
    far = op.fit_severity([6, 7], op.Exponential, 5, fixed={"scale": 1})
    with pytest.warns(op.FitWarning, match="by 148"):
        op.ground_up_frequency(op.Poisson(1), far)
    with pytest.raises(ValueError, match="says nothing"):
        op.ground_up_frequency(op.Poisson(1), op.fit_severity([6, 7, 9, 12], op.Pareto, 5))


def test_count_tests_are_scipys():
    found, truth = op.dispersion_test(COUNTS), stats.chisquare(COUNTS)
    assert (found.statistic, found.p_value) == pytest.approx(tuple(truth), rel=1e-10, abs=0)
    kicks = op.fit_frequency(np.repeat(range(5), [109, 65, 22, 3, 1]), op.Poisson)
    means = 200 * np.diff([0, *stats.poisson.cdf([0, 1], 0.61), 1])
    found = op.chi_square_test(kicks)
    assert (found.statistic, found.p_value) == pytest.approx(
        tuple(stats.chisquare([109, 65, 26], means, 1))
    )
    with pytest.raises(ValueError, match="too few"):
        op.chi_square_test(op.fit_frequency(COUNTS, op.Poisson))


def test_bootstrap_count_tests():
    counts = [11, 19, 6, 14, 18, 9, 12, 17]
    tests = op.goodness_of_fit(op.fit_frequency(counts, op.Poisson), 500, seed=1)
    assert tests["dispersion"].p_value == pytest.approx(stats.chisquare(counts).pvalue, abs=0.05)


def test_panjer_ratios_follow_the_recursion():
    ratios = op.panjer_ratios(op.NegativeBinomial(mu=3, size=2).rvs(400_000, seed=1))
    assert [ratios[n] for n in range(5)] == pytest.approx(0.6 * (2 + np.arange(5)), rel=0.03)
