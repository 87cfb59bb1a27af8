import math

import numpy as np
import pytest
from scipy import stats

import oprisk as op
from references import expected, published


def grid(*sizes):
    return np.stack(np.meshgrid(*map(np.arange, sizes), indexing="ij"), axis=-1)


@published("chavez-frank-poisson")
def test_frank_poisson_pairs(case):
    given = case["inputs"]
    pair = op.DependentCounts(map(op.Poisson, given["rates"]), op.FrankCopula(given["theta"]))
    assert pair.correlation() == expected(case, "correlation")
    assert pair.pmf(given["pair"]) == expected(case, "pair_probability")
    solved = op.DependentCounts.from_correlation(pair.counts, case["recomputed"]["correlation"])
    assert solved.copula.theta == pytest.approx(given["theta"], rel=1e-7)


@pytest.mark.parametrize("size", [20_000, 400_000])  # by the copula, and from the joint table
@pytest.mark.parametrize(
    "copula", [op.FrankCopula(-10), op.GumbelCopula(2), op.StudentCopula(0.5, 3)], ids=repr
)
def test_draws_follow_the_joint_pmf(copula, size):
    pair = op.DependentCounts([op.Poisson(3), op.Binomial(8, 0.4)], copula)
    pmf, draws = pair.pmf(grid(30, 9)), pair.rvs(size, seed=1)
    assert pmf.sum(1) == pytest.approx(stats.poisson.pmf(np.arange(30), 3), abs=1e-12)
    seen = np.bincount(draws @ [9, 1], minlength=pmf.size)
    common = pmf.ravel() * size > 10
    wanted = pmf.ravel()[common] * size
    assert stats.chi2.sf(((seen[common] - wanted) ** 2 / wanted).sum(), common.sum()) > 1e-4
    product = (pmf * grid(30, 9).prod(-1)).sum()
    assert pair.covariance()[0, 1] == pytest.approx(product - 3 * 3.2, rel=1e-9)


def test_three_counts():
    laws = [op.Poisson(2), op.NegativeBinomial(mu=3, size=2), stats.binom(5, 0.5)]
    counts = op.DependentCounts(laws, op.ClaytonCopula(2, 3))
    draws = counts.rvs(100_000, seed=2)
    assert counts.correlation() == pytest.approx(np.corrcoef(draws.T), abs=0.01)
    assert counts.pmf(grid(3, 4, 3)).sum() == pytest.approx(counts.cdf([2, 3, 2]), rel=1e-12)
    assert counts.pmf([1.5, 1, 1]) == counts.pmf([-1, 1, 1]) == 0


def test_widely_spread_counts():
    wide = op.NegativeBinomial(mu=2000, size=0.7)
    same = op.DependentCounts([wide, wide], op.FrankCopula(math.inf))
    assert same.covariance()[0, 1] == pytest.approx(wide.var(), rel=1e-4)
    busy = op.DependentCounts([op.Poisson(1e5), op.Poisson(3e5)], op.FrankCopula(5))
    z = np.linspace(-7, 7, 281)
    u = stats.norm.cdf(np.stack(np.meshgrid(z, z), axis=-1))
    normal_scores = (busy.copula.cdf(u) - u.prod(-1)).sum() * 0.05**2
    assert busy.correlation() == pytest.approx(normal_scores, rel=1e-4)


@pytest.mark.parametrize(("family", "df"), [("gumbel", None), ("Student", 4), ("Gaussian", None)])
def test_any_family_reaches_a_wanted_correlation(family, df):
    pair = op.DependentCounts.from_correlation([op.Poisson(1), op.Poisson(2)], 0.4, family, df=df)
    assert pair.correlation() == pytest.approx(0.4, abs=1e-10)


def test_refusals():
    laws = [op.Poisson(0.1), op.Poisson(5)]
    with pytest.raises(ValueError, match="can have a correlation from -0.5"):
        op.DependentCounts.from_correlation(laws, -0.9)
    with pytest.raises(ValueError, match="dimension 3, but there are 2"):
        op.DependentCounts(laws, op.FrankCopula(1, 3))
    with pytest.raises(ValueError, match="must be a distribution"):
        op.DependentCounts([5, 5], op.FrankCopula(1))
    with pytest.raises(ValueError, match="no correlation"):
        op.DependentCounts([op.Poisson(0), op.Poisson(1)], op.FrankCopula(1)).correlation()
