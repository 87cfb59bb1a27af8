"""Totals with point masses or narrow peaks, against sums worked out term by term."""

import itertools

import numpy as np
import pytest
from scipy import stats

import oprisk as op
from exact_totals import GammaMixture, exact_figures, probabilities, spread


def assert_honest(figure, truth, rtol=1e-6):
    assert abs(figure - truth) <= figure.error + 1e-13 * truth
    assert figure.error <= rtol * truth


def independent(*cells):
    return op.Portfolio(dict(enumerate(cells)), op.Independent())


def two_peaks(rng):
    """Gamma losses, and exponential ones from a multiple of their mean. Both have a scale of 1."""
    shape, rates = round(spread(rng, 20, 400)), (spread(rng, 1, 12), spread(rng, 3, 30))
    start = float(shape * rng.integers(2, 9) / rng.choice([1, 1, 2]))
    peaks = op.Gamma(shape, 1), op.GeneralizedPareto(0, 1, loc=start)
    (m, p), (n, q) = (probabilities(stats.poisson(rate)) for rate in rates)
    m, n = (grid.ravel() for grid in np.meshgrid(m, n, indexing="ij"))
    return peaks, rates, GammaMixture(np.outer(p, q).ravel(), start * n, shape * m + n, 1)


@pytest.mark.parametrize("seed", range(12))
def test_two_peaks_that_agree_at_a_later_harmonic(seed):
    peaks, rates, exact = two_peaks(np.random.default_rng(seed))
    if seed % 2:
        model = independent(*map(op.Compound, map(op.Poisson, rates), peaks))
    else:
        model = op.Compound(op.Poisson(sum(rates)), op.Mixture(peaks, np.divide(rates, sum(rates))))
    var, shortfall = exact_figures(exact, 0.99)
    assert_honest(op.value_at_risk(model, 0.99), var)
    assert_honest(op.expected_shortfall(model, 0.99), shortfall)


def every_year(values, count_probabilities):
    """The totals of each number of losses from 0 up, and their probabilities."""
    totals, weights = [], []
    sums = np.zeros(1)
    for probability in count_probabilities:
        totals.append(sums)
        weights.append(np.full(sums.size, probability / sums.size))
        sums = np.add.outer(sums, values).ravel() if len(totals) < len(count_probabilities) else 0
    return np.concatenate(totals), np.concatenate(weights)


def discrete_figures(totals, weights, level):
    order = np.argsort(-totals)
    var = totals[order][np.searchsorted(np.cumsum(weights[order]), 1 - level + 1e-13)]
    reached = totals >= var * (1 - 1e-14)
    excess = weights @ np.maximum(totals - var, 0)
    return var, var + excess / (1 - level), var + excess / weights[reached].sum()


@pytest.mark.parametrize("digits", [12, 2, 0])
@pytest.mark.parametrize(
    ("frequency", "size"),
    [
        (op.Binomial(3, 0.4), 90),
        (op.Binomial(4, 1), 25),
        (op.ZeroTruncated(op.Binomial(2, 0.3)), 600),
        (op.Discrete([0, 1, 4], [0.5, 0.3, 0.2]), 25),
    ],
)
def test_observed_losses(frequency, size, digits):
    values = np.round(op.LogNormal(12, 1.5).rvs(size, seed=size + digits), digits)
    values[:2] = 0  # near misses
    cell = op.Compound(frequency, op.Empirical(values))
    counts = cell.frequency.pmf(np.arange(cell.frequency.support()[1] + 1))
    totals, weights = every_year(values, counts)
    var, shortfall, conditional = discrete_figures(totals, weights, 0.9973)
    assert_honest(op.value_at_risk(cell, 0.9973), var)
    assert_honest(op.expected_shortfall(cell, 0.9973), shortfall)
    assert_honest(op.tail_conditional_expectation(cell, 0.9973), conditional)
    assert cell.sf(var) == pytest.approx(weights[totals > var * (1 + 1e-14)].sum(), rel=1e-6)


def test_a_spliced_body_that_reaches_the_quantile():
    body = op.LogNormal(0, 0.5).rvs(60, seed=1)
    start, share, frequency = body.max(), 0.01, stats.binom(3, 0.3)
    severity = op.Spliced(op.Empirical(body), op.GeneralizedPareto(0, 1, loc=start), start, share)
    parts = []
    for large in range(4):
        n = np.arange(large, 4)
        totals, weights = every_year(body, frequency.pmf(n) * stats.binom.pmf(large, n, share))
        parts.append((weights, totals + large * start, 0 * totals + large))
    exact = GammaMixture(*map(np.concatenate, zip(*parts, strict=True)), 1)
    cell = op.Compound(op.Binomial(3, 0.3), severity)
    for level in 0.9, 0.99, 0.999:
        var = op.value_at_risk(cell, level)
        assert exact.sf(var + var.error) <= 1 - level <= exact.sf(var - var.error)
        assert var.error <= 1e-6 * var


@pytest.mark.parametrize("seed", range(6))
def test_rare_fixed_amounts_with_no_common_unit_and_their_shares(seed):
    rng = np.random.default_rng(seed)
    amounts, chances = rng.lognormal(14, 1, 7), rng.uniform(0.02, 0.4, 7)
    cells = [
        op.Compound(op.Binomial(1, p), op.Discrete([amount], [1]))
        for p, amount in zip(chances, amounts, strict=True)
    ]
    happened = np.array(list(itertools.product([0, 1], repeat=7)))
    weights, totals = np.where(happened, chances, 1 - chances).prod(axis=1), happened @ amounts
    var, shortfall, _ = discrete_figures(totals, weights, 0.995)
    model = independent(*cells)
    assert_honest(op.value_at_risk(model, 0.995), var)
    at_var = happened[totals == var][0] * amounts
    beyond = weights * (totals > var)
    in_tail = (beyond @ happened * amounts + (0.005 - beyond.sum()) * at_var) / 0.005
    for measure, truths in [("value_at_risk", at_var), ("expected_shortfall", in_tail)]:
        for share, truth in zip(op.allocate(model, 0.995, measure).values(), truths, strict=True):
            assert abs(share - truth) <= share.error <= 1e-4 * shortfall


@pytest.mark.parametrize("seed", range(8))
def test_rare_large_amounts_beside_a_busy_cell(seed):
    rng = np.random.default_rng(seed)
    rate, amount, rare = spread(rng, 20, 3000), spread(rng, 1e3, 1e5), spread(rng, 0.01, 1)
    model = independent(
        op.Compound(op.Poisson(rate), op.Gamma(0.5, 1)),
        op.Compound(op.Poisson(rare), op.Discrete([amount], [1])),
    )
    (m, p), (n, q) = (probabilities(stats.poisson(mean)) for mean in (rare, rate))
    m, n = (grid.ravel() for grid in np.meshgrid(m, n, indexing="ij"))
    exact = GammaMixture(np.outer(p, q).ravel(), amount * m, 0.5 * n, 1)
    var, shortfall = exact_figures(exact, 0.999)
    assert_honest(op.value_at_risk(model), var)
    assert_honest(op.expected_shortfall(model), shortfall)


@pytest.mark.parametrize("level", [0.9, 0.99, 0.9973])
@pytest.mark.parametrize("together", [False, True])
def test_round_estimates_among_exact_amounts(together, level):
    rng = np.random.default_rng(5)
    estimates, amounts = np.ceil(rng.lognormal(3, 1, 30)) * 1000, rng.lognormal(10, 1, 3)
    rates = np.array([6, 0.3])
    parts = [op.Empirical(estimates), op.Empirical(amounts)]
    if together:
        model = op.Compound(op.Poisson(rates.sum()), op.Mixture(parts, rates / rates.sum()))
    else:
        model = independent(*map(op.Compound, map(op.Poisson, rates), parts))
    masses = np.bincount((estimates / 1000).astype(int), minlength=4096) / 30
    rounded = np.fft.irfft(np.exp(rates[0] * (np.fft.rfft(masses) - 1)))
    counts = np.array(list(itertools.product(range(9), repeat=3)))
    weights = np.outer(rounded, stats.poisson.pmf(counts, 0.1).prod(axis=1)).ravel()
    totals = np.add.outer(1000 * np.arange(4096), counts @ amounts).ravel()
    kept = weights > 1e-15
    var, shortfall, _ = discrete_figures(totals[kept], weights[kept], level)
    assert_honest(op.value_at_risk(model, level), var)
    assert_honest(op.expected_shortfall(model, level), shortfall)
