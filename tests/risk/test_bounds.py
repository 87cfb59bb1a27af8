import bisect
import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import oprisk as op
from references import build_law, expected, published


@published("chavez-table-1-standard", "chavez-table-1-dual")
def test_table_1(case):
    laws, level = list(map(build_law, case["inputs"]["losses"])), case["inputs"]["level"]
    method = case["id"].split("-")[3]
    assert op.value_at_risk_bounds(laws, level, method).upper == expected(case, f"{method}_bound")
    if method == "dual":
        worst = op.value_at_risk_bounds(laws, level).upper
        assert worst == expected(case, "dual_bound")
        assert worst.error < 2e-4 * worst


@pytest.mark.parametrize(("n", "level"), [(3, 0.99), (56, 0.999)])
def test_equal_pareto_laws_match_the_closed_forms(n, level):
    """Worst: 2 sqrt(n (n - 1) / tail) - n. Best: one VaR, or n lower-tail means if that is more."""
    laws, tail = [op.Lomax(2, 1)] * n, 1 - level
    best = max(tail**-0.5 - 1, n * (2 - 2 * math.sqrt(tail) - level) / level)
    for method in "dual", "rearrangement":
        bounds = op.value_at_risk_bounds(laws, level, method)
        assert bounds == pytest.approx([best, 2 * math.sqrt(n * (n - 1) / tail) - n], rel=2e-6)
    standard = op.value_at_risk_bounds(laws, level, "standard")
    assert standard == pytest.approx([tail**-0.5 - 1, n * (math.sqrt(n / tail) - 1)], rel=1e-6)


def test_uniform_laws_mix_completely():
    bounds = op.value_at_risk_bounds([stats.uniform()] * 4, 0.9)
    assert bounds == pytest.approx([4 * 0.45, 4 * 0.95], rel=1e-6)


def test_two_normal_laws():
    exact = [2 * stats.norm.ppf(0.475), 2 * stats.norm.ppf(0.975)]
    assert op.value_at_risk_bounds([stats.norm()] * 2, 0.95) == pytest.approx(exact, rel=1e-6)


def test_defaults_can_be_packed_or_spread():
    """Five unit losses of chance 0.007: together they stay under 1%, and threes can fill it."""
    laws = [op.Discrete([0, 1], [0.993, 0.007])] * 5
    assert op.value_at_risk_bounds(laws, 0.99) == (0, 3)
    assert op.value_at_risk_bounds(laws, 0.99, "dual").upper == pytest.approx(3.5, rel=1e-5)


def test_compound_cells_match_a_search_with_the_engine():
    a = op.Compound(op.Poisson(20), op.LogNormal(8, 1.5))
    b = op.Compound(op.Poisson(2), op.GeneralizedPareto(1.1, 1e3))
    search = optimize.minimize_scalar(
        lambda p: a.isf(p / 1000) + b.isf((1 - p) / 1000), bounds=(0.01, 0.99)
    )
    upper = op.value_at_risk_bounds(op.Portfolio({"a": a, "b": b}, op.Independent())).upper
    assert abs(upper - search.fun) <= upper.error


@settings(max_examples=6, derandomize=True, deadline=None)
@given(st.lists(st.floats(0.2, 2.5), min_size=1, max_size=4), st.sampled_from([0.5, 0.99]))
def test_the_methods_nest_around_every_dependence(sigmas, level):
    cells = dict(enumerate(op.LogNormal(0, sigma) for sigma in sigmas))
    wide, narrow = (op.value_at_risk_bounds(cells, level, m) for m in ("standard", "dual"))
    for dependence in op.Independent(), op.Comonotonic():
        figure = op.value_at_risk(op.Portfolio(cells, dependence), level)
        chain = [wide.lower, narrow.lower, figure, narrow.upper, wide.upper]
        assert (np.diff(chain) >= -2e-6 * figure).all()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([],), "from 1 to 500"),
        ((op.Exponential(1),), "a list of distributions"),
        (([1.0],), r"laws\[0\] must be"),
        (([op.Exponential(1)], 99.9), "level"),
        (([op.Exponential(1)], 0.9, "best"), "method must be one of"),
    ],
)
def test_refusals(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        op.value_at_risk_bounds(*arguments)


def sharp_by_linear_programming(margins, level):
    """The best and worst VaR, from the most probability that a coupling can put beyond a sum."""
    picks = np.array(list(itertools.product(*(range(len(values)) for values, _ in margins))))
    sums = sum(values[picks[:, i]] for i, (values, _) in enumerate(margins))
    rows = np.array([picks[:, i] == j for i, (v, _) in enumerate(margins) for j in range(len(v))])
    limits = np.concatenate([probabilities for _, probabilities in margins])

    def most(event):  # in units that keep the solver's tolerance well below any probability
        return -optimize.linprog(-1.0 * event, A_eq=1.0 * rows, b_eq=1e4 * limits).fun / 1e4

    levels = np.unique(sums)
    best = bisect.bisect(levels, False, key=lambda t: most(sums <= t) >= level - 1e-10)
    beyond = bisect.bisect(levels, False, key=lambda t: most(sums >= t) <= 1 - level + 1e-10)
    return levels[best], levels[beyond - 1]


@pytest.mark.parametrize("seed", range(24))
def test_point_masses_match_linear_programming(seed):
    rng = np.random.default_rng(seed)
    level, margins = float(rng.choice([0.5, 0.8, 0.9, 0.999])), []
    for _ in range(rng.integers(2, 5)):
        values = np.unique(np.round(rng.lognormal(3, 1, 5), rng.choice([0, 6])))
        weights = rng.dirichlet(np.ones(values.size)) if seed % 2 else np.ones(values.size)
        weights /= weights.sum()
        if seed % 3 == 0:  # rare losses, whose probabilities tie with the level
            rare = (1 - level) * rng.choice([0.5, 1, 1.25])
            values, weights = np.r_[0, values], np.r_[1 - rare, rare * weights]
        margins.append((values, weights))
    laws = [op.Discrete(*margin) for margin in margins]
    sharp = op.value_at_risk_bounds(laws, level)
    assert sharp == pytest.approx(sharp_by_linear_programming(margins, level), rel=1e-12)
    assert sharp.upper.error <= 2e-6 * sharp.upper


def test_a_rearrangement_that_sticks_says_so():
    """Narrow humps are nearly the point masses whose worst case is 67."""
    laws = [
        op.Mixture(
            [op.PERT(v, v + 0.001, v + 0.002) for v in values], [0.99895, 0.00035, 0.00035, 0.00035]
        )
        for values in [[0, 10, 29, 51], [0, 13, 22, 32], [0, 12, 16, 34]]
    ]
    worst = op.value_at_risk_bounds(laws).upper
    assert worst - worst.error - 0.02 <= 67 <= worst + worst.error + 0.02
