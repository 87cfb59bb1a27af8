import math
import pickle

import numpy as np
import pytest
from scipy import stats

import oprisk as op
from references import build_law, expected, published

MEASURES = ["value_at_risk", "expected_shortfall"]
CELLS = {
    "a": op.Compound(op.Poisson(6), op.LogNormal(0, 0.8)),
    "b": op.Compound(op.Poisson(3), op.Gamma(2, 2)),
}
DISCRETE = {
    "a": op.Compound(op.Poisson(2), op.Discrete([1, 2], [0.7, 0.3])),
    "b": op.Compound(op.Poisson(1), op.Discrete([2, 5], [0.6, 0.4])),
}
BANKS = [
    op.Portfolio(CELLS, op.Comonotonic()),
    op.Portfolio(CELLS, op.Independent()),
    op.Portfolio(CELLS, op.FrequencyCopula(op.FrankCopula(-8))),
    op.Portfolio(CELLS, op.CommonShocks({("a", "b"): 2})),
    op.Portfolio(CELLS, op.GammaFactors([0.5], {"a": [0.9], "b": [0.3]})),
    op.Portfolio(DISCRETE, op.Independent()),
    op.Portfolio(DISCRETE, op.FrequencyCopula(op.ClaytonCopula(2))),
]


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("bank", BANKS, ids=lambda bank: type(bank.dependence).__name__)
def test_shares_add_up_and_the_sample_agrees_with_the_transform(bank, measure):
    sample = bank.simulate(200_000, seed=1, tail=0.05)
    for source in bank, sample:
        for method in "euler", "covariance", "proportional":
            shares = op.allocate(source, 0.99, measure, method)
            assert shares.total == getattr(op, measure)(source, 0.99)
            assert sum(shares.values()) == pytest.approx(shares.total, rel=1e-12)
    exact, seen = op.allocate(bank, 0.99, measure), op.allocate(sample, 0.99, measure)
    for name in bank.cells:
        assert abs(seen[name] - exact[name]) < 4 * seen[name].standard_error < 0.2 * exact[name]


@pytest.mark.parametrize("measure", MEASURES)
def test_standard_errors_match_the_scatter_of_samples(measure):
    runs = [op.allocate(BANKS[1].simulate(20_000, seed=s), 0.99, measure)["a"] for s in range(60)]
    claimed = np.mean([run.standard_error for run in runs])
    assert np.std(runs) == pytest.approx(claimed, rel=0.3)


def test_normal_cells_under_a_loss_copula():
    cells = {"a": stats.norm(0, 1), "b": stats.norm(0, 2)}
    bank = op.Portfolio(cells, op.LossCopula(op.GaussianCopula(0.5)))
    exact = np.array([2, 5]) / math.sqrt(7) * stats.norm.isf(1e-3)
    for method in "euler", "covariance":
        shares = op.allocate(bank, method=method)
        for share, truth in zip(shares.values(), exact, strict=True):
            assert share.method == "one_factor"
            assert abs(share - truth) <= min(share.error, 1e-4 * truth)


def test_covariance_and_proportional_shares_follow_their_formulas():
    variances = np.array([cell.var() for cell in CELLS.values()])
    alone = np.array(op.value_at_risk(list(CELLS.values())))
    for method, weights in ("covariance", variances), ("proportional", alone):
        shares = op.allocate(BANKS[1], method=method)
        assert list(shares.values()) == pytest.approx(shares.total * weights / weights.sum())
    assert pickle.loads(pickle.dumps(shares)).total == shares.total
    assert str(shares).splitlines()[-1].split()[::3] == ["total", "100.0%"]


def test_a_total_of_zero_has_shares_of_zero():
    rare = op.Compound(op.Poisson(1e-4), op.Exponential(1))
    bank = op.Portfolio({"a": rare, "b": rare}, op.Independent())
    for source in bank, bank.simulate(100_000, seed=1):
        for method in "euler", "covariance", "proportional":
            assert op.allocate(source, method=method) == {"a": 0, "b": 0}
    with pytest.raises(ValueError, match="stand-alone figures add up to 0"):
        op.allocate(bank, 0.99985, method="proportional")


def test_infinite_means():
    """Two Lévy laws add up to four times one, so pooling doubles the capital."""
    bank = op.Portfolio({"a": stats.levy(), "b": stats.levy()}, op.Independent())
    alone = stats.levy.isf(0.01)
    assert op.diversification_benefit(bank, 0.99) == pytest.approx(-2 * alone, rel=1e-5)
    assert op.allocate(bank, 0.99)["a"] == pytest.approx(2 * alone, rel=1e-5)
    for function in op.allocate, op.diversification_benefit:
        with pytest.raises(ValueError, match="cell 'a' has an infinite mean"):
            function(bank, 0.99, "expected_shortfall")
    with pytest.raises(ValueError, match="cell 'a' has an infinite variance"):
        op.allocate(bank, 0.99, method="covariance")


@published("roncalli-normal-approximation")
def test_square_root_formula(case):
    given = case["inputs"]
    arguments = given["standalone_var"], given["expected_loss"], given["correlation"]
    if case["topic"] == "aggregation":
        assert op.square_root_formula(*arguments).total == expected(case, "var")
        return
    for method in "euler", "proportional":
        shares = op.square_root_formula(*arguments, method=method)
        assert list(shares.values()) == expected(case, method)


@published("roncalli-correlation-bound")
def test_correlation_bound(case):
    bounds = [op.correlation_bound(*map(build_law, pair)) for pair in case["inputs"]["losses"]]
    assert bounds == expected(case, "upper_bound")


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: op.allocate(CELLS["a"]), "must be a Portfolio"),
        (lambda: op.allocate(op.Sample([1, 2])), "must be a Portfolio"),
        (lambda: op.allocate(BANKS[1], measure="var"), "measure must be one of"),
        (lambda: op.allocate(BANKS[1], method="shapley"), "method must be one of"),
        (lambda: op.allocate(BANKS[1].simulate(10**4, 1, tail=0.001), 0.9), "larger tail"),
        (lambda: op.square_root_formula([3, 4], [1], 0), "expected_loss is of"),
        (lambda: op.square_root_formula([3, 4], [1, math.inf], 0), "finite"),
        (lambda: op.square_root_formula([3, 4], [1, 5], 0), "below its expected loss"),
        (lambda: op.square_root_formula([3, 4], [1, 1], np.eye(3)), "3 rows"),
        (lambda: op.square_root_formula([3, 4, 5], [1, 1, 1], -0.9), "semi-definite"),
        (lambda: op.correlation_bound(op.Pareto(2, 1), op.Exponential(1)), "infinite variance"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
