"""Independent sums, and cells under an annual policy, as the cells of a portfolio."""

import pickle

import numpy as np
import pytest
from scipy import optimize, stats

import oprisk as op


def cell(rate, scale=1.0):
    return op.Compound(op.Poisson(rate), op.Exponential(scale))


def summed(*parts):
    return op.Portfolio(dict(enumerate(parts)), op.Independent())


def exact_sf(rate, x):
    n = np.arange(1, 200)
    return stats.poisson.pmf(n, rate) @ stats.gamma.sf(x, n)


def exact_var(rate):
    return optimize.brentq(lambda x: exact_sf(rate, x) - 1e-3, 1, 200, xtol=1e-12)


NET = op.Insurance(15, max_payment=5).net(cell(10))
SPLIT = {"a": summed(cell(4), summed(cell(1), cell(5))), "b": cell(3, 2)}
WHOLE = {"a": cell(10), "b": cell(3, 2)}
EXACT = [op.Comonotonic(), op.Independent(), op.CommonShocks({("a", "b"): 2})]
COPULA = op.GaussianCopula(0.5)


def test_an_independent_sum_of_sums_is_flattened():
    figure = op.value_at_risk(summed(summed(cell(4), cell(1)), summed(cell(5))))
    assert abs(figure - exact_var(10)) <= figure.error <= 1e-6 * figure


@pytest.mark.parametrize("dependence", EXACT, ids=repr)
@pytest.mark.parametrize("measure", ["value_at_risk", "expected_shortfall"])
def test_splitting_a_poisson_cell_changes_nothing(dependence, measure):
    split, whole = op.Portfolio(SPLIT, dependence), op.Portfolio(WHOLE, dependence)
    shares, expected = (op.allocate(bank, measure=measure) for bank in (split, whole))
    assert dict(shares) == pytest.approx(dict(expected), rel=1e-5)
    assert shares.total == pytest.approx(expected.total, rel=2e-6)
    assert split.covariance() == pytest.approx(whole.covariance(), rel=1e-3)
    assert split.sf(30) == pytest.approx(whole.sf(30), rel=1e-5)


def test_a_loss_copula_orders_the_whole_sum():
    split, whole = (op.Portfolio(cells, op.LossCopula(COPULA)) for cells in (SPLIT, WHOLE))
    years = [bank.simulate(5000, seed=1).values for bank in (split, whole)]
    assert years[0] == pytest.approx(years[1], rel=2e-3)


@pytest.mark.parametrize(
    "dependence",
    [op.FrequencyCopula(COPULA), op.GammaFactors({"f": 0.5}, {"a": {"f": 1}, "b": {"f": 0.5}})],
    ids=repr,
)
def test_dependent_counts_act_on_the_first_part(dependence):
    scenario = op.Compound(op.Binomial(1, 0.3), op.Gamma(3, 4))
    bank = op.Portfolio({"a": summed(cell(4), scenario), "b": cell(3, 2)}, dependence)
    without = op.Portfolio({"a": cell(4), "b": cell(3, 2)}, dependence)
    assert bank.laplace(0.1) == pytest.approx(without.laplace(0.1) * scenario.laplace(0.1))
    assert bank.covariance() == pytest.approx(without.covariance() + np.diag([scenario.var(), 0]))
    assert bank.var() == pytest.approx(bank.covariance().sum())
    exact, simulated = (op.allocate(x, 0.99) for x in (bank, bank.simulate(200_000, seed=2)))
    for name in bank.cells:
        assert abs(exact[name] - simulated[name]) < 4 * simulated[name].standard_error


def test_an_annual_policy_in_a_comonotonic_sum():
    bank = op.Portfolio({"a": NET, "b": cell(10)}, op.Comonotonic())
    figure = op.value_at_risk(bank)
    assert abs(figure - (2 * exact_var(10) - 5)) <= figure.error <= 2e-6 * figure
    assert op.allocate(bank)["a"] == pytest.approx(exact_var(10) - 5, rel=1e-6)
    assert bank.sf(32) == pytest.approx(exact_sf(10, 17), rel=1e-5)  # the net loss stays at 15
    assert bank.lev(32) == pytest.approx(cell(10).lev(15) + cell(10).lev(17), rel=1e-5)
    assert bank.support() == (0, np.inf)


@pytest.mark.parametrize("dependence", [op.Independent(), op.LossCopula(COPULA)], ids=repr)
def test_an_annual_policy_is_simulated(dependence):
    paid = op.Insurance(12, max_payment=4).recovered(SPLIT["a"])
    bank = op.Portfolio({"net": NET, "paid": paid}, dependence)
    sample = bank.simulate(200_000, seed=3)
    assert np.mean(sample.cells["paid"] == 4) == pytest.approx(exact_sf(10, 16), abs=3e-3)
    assert np.mean(sample.cells["net"] > 15) == pytest.approx(exact_sf(10, 20), abs=2e-3)
    assert sample.mean() == pytest.approx(bank.mean(), rel=5e-3)
    assert sample.var() == pytest.approx(bank.var(), rel=2e-2)
    assert np.array_equal(bank.simulate(1000, seed=3, threads=1).values, sample.values[:1000])


def test_they_are_saved_and_pickled(tmp_path):
    bank = op.Portfolio({**SPLIT, "c": op.Insurance(9).net(SPLIT["a"])}, op.Comonotonic())
    op.save(bank, tmp_path / "bank.json")
    assert op.load(tmp_path / "bank.json") == bank == pickle.loads(pickle.dumps(bank))


@pytest.mark.parametrize(
    ("first", "dependence", "words"),
    [
        (NET, op.CommonShocks({("a", "b"): 1}), "under an annual policy"),
        (NET, op.FrequencyCopula(COPULA), "under an annual policy"),
        (summed(NET, cell(1)), op.Comonotonic(), "put the policy on the whole sum"),
        (op.Portfolio(WHOLE, op.Comonotonic()), op.Independent(), "only a sum under Independent"),
    ],
)
def test_what_has_no_meaning_is_refused(first, dependence, words):
    with pytest.raises(ValueError, match=words):
        op.Portfolio({"a": first, "b": cell(3)}, dependence)
