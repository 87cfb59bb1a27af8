"""Totals under one-factor loss copulas, against references, closed forms and quadrature."""

import itertools
import math

import numpy as np
import pytest
from scipy import integrate, stats

import oprisk as op
from copula_truth import pair_quantile, pair_sf
from references import load

COPULAS = [
    op.GaussianCopula(-0.6),
    op.GaussianCopula(0.98),
    op.StudentCopula(0.4, df=3),
    op.StudentCopula(-0.3, df=10),
    op.ClaytonCopula(3),
    op.GumbelCopula(1.05),
    op.GumbelCopula(4),
    op.FrankCopula(12),
    op.FrankCopula(-4),
]
CAPPED = op.Insurance(0, max_payment=100).recovered(op.LogNormal(0, 2))


def joined(cells, copula):
    return op.Portfolio(dict(enumerate(cells)), op.LossCopula(copula))


def holds(figure, truth, rtol=1e-3):
    return figure.method == "one_factor" and abs(figure - truth) <= figure.error <= rtol * truth


@pytest.mark.parametrize("case", load("copula_totals"), ids=lambda case: case["expression"][-50:])
def test_reference_totals(case):
    assert holds(eval(case["expression"], {"op": op}), case["expected"], case["rel_tol"])


@pytest.mark.parametrize("copula", COPULAS, ids=repr)
def test_two_cells_match_a_quadrature(copula):
    cells = op.LogNormal(1, 1.5), op.Pareto(1.4, 2)
    truth = pair_quantile(*cells, copula, 0.999, 4000)
    assert holds(op.value_at_risk(joined(cells, copula)), truth)


@pytest.mark.parametrize("level", [0.2, 0.9, 0.999999])
def test_levels_far_from_the_usual_one(level):
    cells, copula = (op.LogNormal(1.7, 0.8), op.Pareto(1.45, 15)), op.ClaytonCopula(0.1)
    truth = pair_quantile(*cells, copula, level, 10_000)
    assert holds(op.value_at_risk(joined(cells, copula), level), truth)


@pytest.mark.parametrize("seed", range(12))
def test_the_error_holds_for_random_cells_with_point_masses(seed):
    random = np.random.default_rng(seed)

    def cell():
        loss = op.LogNormal(random.uniform(0, 2), random.uniform(0.3, 2.5))
        policy = op.Insurance(loss.isf(random.uniform(0.1, 0.9)), max_payment=loss.isf(0.002))
        return [policy.recovered(loss), op.Empirical(loss.rvs(300, seed)), loss][random.integers(3)]

    cells, copula = (cell(), cell()), COPULAS[[0, 1, 4, 5, 6, 7, 8][seed % 7]]
    figure = op.value_at_risk(joined(cells, copula), 0.988)
    below, above = (
        pair_sf(*cells, copula, figure + side * figure.error, 200_000) for side in (-1, 1)
    )
    assert below >= 0.012 >= above


def test_normal_cells_with_loadings_of_both_signs():
    loadings, spreads = np.array([0.9, -0.5, 0.3, 0, 0.6]), np.arange(1.0, 6)
    matrix = np.where(np.eye(5), 1, np.outer(loadings, loadings))
    bank = joined([op.GandH(0, 0, spread, loc=50) for spread in spreads], op.GaussianCopula(matrix))
    total, z = math.sqrt(spreads @ matrix @ spreads), stats.norm.isf(1e-3)
    for measure, factor in ("value_at_risk", z), ("expected_shortfall", stats.norm.pdf(z) / 1e-3):
        shares = op.allocate(bank, measure=measure)
        assert holds(shares.total, 250 + factor * total)
        exact = 50 + factor * spreads * (matrix @ spreads) / total
        assert all(map(holds, shares.values(), exact, [2e-3] * 5))
        assert math.fsum(shares.values()) == pytest.approx(shares.total, rel=1e-12)


def test_many_small_cells_add_no_spread():
    bank = joined([op.Gamma(0.05, 1)] * 400, op.GumbelCopula(1, 400))
    assert holds(op.value_at_risk(bank), stats.gamma.isf(1e-3, 20))


def test_independence_matches_the_transform():
    cells = [
        op.Compound(op.Poisson(r), op.GeneralizedPareto(s, 1)) for r, s in [(3, 0.9), (40, 0.5)]
    ]
    bank = joined(cells, op.GaussianCopula(0))
    same = op.Portfolio(bank.cells, op.Independent())
    for measure in "value_at_risk", "expected_shortfall":
        shares, exact = (op.allocate(each, measure=measure) for each in (bank, same))
        assert holds(shares.total, exact.total)
        assert all(abs(shares[k] - exact[k]) <= shares[k].error for k in exact)


def test_shortfall_is_the_integral_of_the_tail():
    cells, copula = (op.Weibull(0.7, 3), op.Gamma(2, 5)), op.GumbelCopula(1.6)
    var = pair_quantile(*cells, copula, 0.99, 4000)
    excess = integrate.quad(lambda x: pair_sf(*cells, copula, x, 4000), var, 500, epsrel=1e-6)[0]
    for measure in op.expected_shortfall, op.tail_conditional_expectation:
        assert holds(measure(joined(cells, copula), 0.99), var + excess / 0.01)


@pytest.mark.parametrize("copula", [op.GumbelCopula(1.5, 3), op.StudentCopula(0.5, 4, dimension=3)])
def test_discrete_cells_give_the_exact_point_mass(copula):
    values, cdf = np.array([0, 100, 5000]), np.array([0, 0.97, 0.996, 1])
    chances = copula.cdf(list(itertools.product(cdf, repeat=3))).reshape(4, 4, 4)
    for axis in range(3):
        chances = np.diff(chances, axis=axis)
    totals = [sum(each) for each in itertools.product(values, repeat=3)]
    exact = op.Discrete(totals, chances.ravel())
    bank = joined([op.Discrete(values, np.diff(cdf))] * 3, copula)
    assert op.value_at_risk(bank, 0.998) == op.value_at_risk(exact, 0.998)
    for measure in op.expected_shortfall, op.tail_conditional_expectation:
        assert holds(measure(bank, 0.998), measure(exact, 0.998))
    assert bank.sf([0, 99, 5000]) == pytest.approx(exact.sf([0, 99, 5000]), rel=3e-4)


def test_a_quantile_on_the_caps_is_exact():
    assert op.value_at_risk(joined([CAPPED] * 2, op.GumbelCopula(2))) == pytest.approx(200, 1e-12)
    bank = joined([CAPPED, op.Discrete([0, 20], [0.5, 0.5])], op.FrankCopula(1))
    assert list(op.allocate(bank, 0.999).values()) == pytest.approx([100, 20], rel=1e-3)


def test_rare_cells_have_a_quantile_of_zero():
    bank = joined([op.Compound(op.Poisson(1e-4), op.Exponential(7))] * 2, op.ClaytonCopula(1))
    assert op.value_at_risk(bank) == 0
    assert holds(op.expected_shortfall(bank), bank.mean() / 1e-3)
    assert op.tail_conditional_expectation(bank) == pytest.approx(bank.mean(), rel=1e-3)


def test_probabilities_and_quantiles():
    cells, copula = (op.LogNormal(1, 1.5), op.Gamma(2, 5)), op.GumbelCopula(1.5)
    bank, amounts = joined(cells, copula), np.array([[3.0, 20], [300, 5000]])
    tails = np.vectorize(lambda x: pair_sf(*cells, copula, x))(amounts)
    assert bank.sf(amounts) == pytest.approx(tails, rel=1e-3)
    assert bank.cdf(3) == pytest.approx(1 - tails[0, 0], rel=1e-3)
    assert bank.isf(tails) == pytest.approx(amounts, rel=1e-3)
    assert (bank.sf(-1), bank.sf(np.inf), bank.ppf(0), bank.ppf(1)) == (1, 0, 0, np.inf)
    levels = (1 - np.geomspace(0.5, 1e-4, 9)).tolist()
    for level, figure in zip(levels, op.value_at_risk(bank, levels), strict=True):
        assert holds(figure, pair_quantile(*cells, copula, level, 4000))


def test_a_stated_tolerance_is_judged_as_it_stands():
    bank = joined([op.Pareto(2, 1)] * 2, op.GaussianCopula(0.5))
    with pytest.warns(op.AccuracyWarning, match="best within reach"):
        op.value_at_risk(bank, rtol=1e-7)


def test_perfect_dependence_is_the_sum():
    for copula in op.GumbelCopula(math.inf), op.StudentCopula(1, 4):
        bank = joined([op.Pareto(1, 1), op.Pareto(1, 2)], copula)
        assert op.value_at_risk(bank) == pytest.approx(3000, rel=1e-9)


def test_heavy_lower_tails_are_simulated_instead():
    cauchy = op.Stable(1, 0, 1)
    with pytest.warns(op.AccuracyWarning, match="weighted"):
        figure = op.value_at_risk(joined([cauchy] * 2, op.GaussianCopula(0)))
    assert abs(figure - 2 * cauchy.isf(1e-3)) < 2 * figure.error < 0.02 * figure


def test_what_is_out_of_reach_has_no_finite_error():
    copula = op.GaussianCopula(0.5)
    assert op.value_at_risk(joined([op.Pareto(0.005, 1)] * 2, copula)) == np.inf
    with pytest.warns(op.AccuracyWarning):
        assert op.value_at_risk(joined([op.LogNormal(0, 1)] * 2, copula), 1e-9).error == np.inf


def test_a_cell_that_is_the_factor_is_simulated():
    copula = op.StudentCopula([[1, 0.2, 0.5], [0.2, 1, 0.1], [0.5, 0.1, 1]], 4)
    assert op.value_at_risk(joined([CAPPED] * 3, copula), 0.99, rtol=0.01).method == "simulation"


def test_threads_change_nothing():
    copula = op.StudentCopula(0.3, 4, dimension=6)
    cells = [op.LogNormal(k, 1.5) for k in range(6)]
    assert len({op.value_at_risk(joined(cells, copula), threads=n) for n in (1, 3)}) == 1
