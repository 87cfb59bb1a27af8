"""Importance sampling under a loss copula."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import oprisk as op
from copula_truth import pair_quantile

MATRIX = np.array([[1, 0.6, 0.1, 0], [0.6, 1, 0.2, -0.2], [0.1, 0.2, 1, 0.5], [0, -0.2, 0.5, 1]])
CELLS = {name: op.LogNormal(mu, 1.8) for name, mu in zip("abcd", [0, 0.5, 1, 0], strict=True)}
BANK = op.Portfolio(CELLS, op.LossCopula(op.StudentCopula(MATRIX, 4)))


def near(figure, truth):
    return abs(figure - truth) <= 4 * figure.standard_error


def test_normal_cells_have_the_known_figures_and_shares():
    spreads = np.arange(1.0, 5)
    cells = {k: op.GandH(0, 0, spread) for k, spread in enumerate(spreads)}
    sample = op.Portfolio(cells, op.LossCopula(op.GaussianCopula(MATRIX))).simulate_tail(years=2e5)
    total, z = math.sqrt(spreads @ MATRIX @ spreads), stats.norm.isf(1e-3)
    for measure, factor in ("value_at_risk", z), ("expected_shortfall", stats.norm.pdf(z) / 1e-3):
        shares = op.allocate(sample, measure=measure)
        assert near(shares.total, factor * total)
        assert shares.total.error < 2e-3 * shares.total
        assert all(map(near, shares.values(), factor * spreads * (MATRIX @ spreads) / total))
    tails = np.array([0.99, 0.5, 1e-2, 1e-4])
    assert sample.sf(total * stats.norm.isf(tails)) == pytest.approx(tails, rel=0.03)
    assert sample.ppf(0.01) == pytest.approx(total * stats.norm.ppf(0.01), rel=0.05)


@pytest.mark.parametrize(
    "copula",
    [
        op.StudentCopula(0.3, 3),
        op.StudentCopula(0, 40),
        op.GumbelCopula(1.02),
        op.GumbelCopula(40),
        op.ClaytonCopula(2),
        op.FrankCopula(5),
        op.FrankCopula(-5),
    ],
    ids=repr,
)
def test_every_family_matches_a_quadrature(copula):
    cells = {"a": op.Gamma(9, 10), "b": op.Pareto(1.3, 1)}
    sample = op.Portfolio(cells, op.LossCopula(copula)).simulate_tail(years=60_000)
    assert near(op.value_at_risk(sample), pair_quantile(*cells.values(), copula, 0.999, 4000))


def test_the_intervals_cover_even_without_a_variance():
    cells = {k: op.Pareto(1.2 + k / 2, 1 + 5 * k) for k in range(3)}
    bank = op.Portfolio(cells, op.LossCopula(op.StudentCopula(0.3, 5, dimension=3)))
    samples = [bank.simulate_tail(years=20_000, seed=seed, threads=1) for seed in range(80)]
    for measure in op.value_at_risk, op.expected_shortfall:
        exact = measure(bank)
        assert np.mean([abs(f - exact) <= f.error < 0.03 * f for f in measure(samples)]) >= 0.88


def test_a_year_is_worth_over_a_hundred_plain_ones():
    sample = BANK.simulate_tail(years=100_000)
    beyond = sample.weights * (sample.values > op.value_at_risk(sample))
    assert 1e-3 / beyond.var() > 100
    assert sample.weights.max() <= 16


def test_it_is_the_default_and_two_seeds_agree():
    with pytest.warns(op.AccuracyWarning, match="simulate_tail"):
        shares = op.allocate(BANK)
    assert math.fsum(shares.values()) == pytest.approx(shares.total, rel=1e-12)
    assert op.value_at_risk(BANK.simulate_tail(seed=1)) == pytest.approx(shares.total, rel=5e-3)


def test_threads_executors_and_pickles_change_nothing():
    def run(**how):
        sample = BANK.simulate_tail(years=600_000, seed=3, **how)
        return sample, op.allocate(sample, **how)

    sample, shares = run(threads=1)
    with ThreadPoolExecutor(2) as pool:
        for other, same in run(threads=3), run(executor=pool):
            assert np.array_equal(other.values, sample.values)
            assert same == shares
    assert op.allocate(pickle.loads(pickle.dumps(sample))) == shares


def test_the_executor_runs_a_risk_measure_s_blocks():
    class Counting(ThreadPoolExecutor):
        tasks = 0

        def submit(self, *arguments):
            self.tasks += 1
            return super().submit(*arguments)

    one, other = (op.Portfolio(CELLS, BANK.dependence) for _ in range(2))
    with Counting(2) as pool:
        assert op.value_at_risk(one, rtol=0.01, executor=pool) == op.value_at_risk(other, rtol=0.01)
    assert pool.tasks > 1


@pytest.mark.parametrize("change", ["a cell grows", "a cell comes"])
def test_most_of_the_noise_cancels_between_two_models(change):
    if change == "a cell grows":
        other = op.Portfolio({**CELLS, "a": CELLS["a"] * 1.02}, BANK.dependence)
    else:
        matrix = np.pad(MATRIX, (1, 0), constant_values=0.2)
        matrix[0, 0] = 1
        copula = op.StudentCopula(matrix, 4)
        other = op.Portfolio({"new": op.LogNormal(-3, 1), **CELLS}, op.LossCopula(copula))
    figures = np.array(
        [
            [
                op.value_at_risk(bank.simulate_tail(years=20_000, seed=seed))
                for bank in (BANK, other)
            ]
            for seed in range(40)
        ]
    )
    assert np.diff(figures).var() < 0.5 * figures.var(axis=0).sum()


def test_point_masses():
    rare = op.Discrete([0, 10], [0.99, 0.01])
    bank = op.Portfolio(
        dict.fromkeys("abc", rare), op.LossCopula(op.GaussianCopula(0.3, dimension=3))
    )
    sample = bank.simulate_tail(years=100_000)
    assert op.value_at_risk(sample) == op.value_at_risk(bank) == 20
    for measure in op.expected_shortfall, op.tail_conditional_expectation:
        assert near(measure(sample), measure(bank))
    assert all(near(share, 20 / 3) for share in op.allocate(sample).values())


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: op.Portfolio(CELLS, op.Independent()).simulate_tail(), "needs a LossCopula"),
        (lambda: BANK.simulate_tail(99.9), "pass 0.999"),
        (lambda: BANK.simulate_tail(years=0), "years"),
        (lambda: BANK.simulate_tail(years=1e12), "at most"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(ValueError, match=words):
        call()
