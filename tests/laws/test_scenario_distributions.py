"""The distributions that scenario registers are built from."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import oprisk as op

SMALL = np.geomspace(1e-12, 0.5, 12)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.sampled_from([0, 1]) | st.floats(0.001, 0.999), st.sampled_from([0, 0.5, 4, 60, 1e4]))
def test_pert_is_a_beta_distribution(mode, shape):
    pert, beta = op.PERT(0, mode, 1, shape), stats.beta(1 + shape * mode, 1 + shape * (1 - mode))
    x = np.append(beta.ppf(SMALL), beta.isf(SMALL[4:]))
    for name, points in {"sf": x, "cdf": x, "pdf": x, "ppf": SMALL, "isf": SMALL}.items():
        expected = getattr(beta, name)(points)
        assert getattr(pert, name)(points) == pytest.approx(expected, rel=1e-10, abs=0), name
    assert (pert.mean(), pert.var()) == pytest.approx(beta.stats("mv"), rel=1e-12)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [((1, 9, 5), "between low and high"), ((3, 3, 3), "Discrete"), ((1, 2, 3, -1), "shape")],
)
def test_pert_refuses(arguments, message):
    with pytest.raises(ValueError, match=message):
        op.PERT(*arguments)


@pytest.mark.parametrize("high", [1e-6, 1.1, 30, 900, 3000])
def test_a_pert_rate_has_kummers_generating_function(high):
    import mpmath

    count = op.MixedPoisson(op.PERT(0, 0.3 * high, high))
    for w in (1e-12, 1e-3j + 1e-6, 0.05 + 0.2j, 1, 1.5 + 0.5j):
        exact = complex(mpmath.hyp1f1(2.2, 6, -high * w))
        assert np.exp(count._counts.log_pgf(w)) == pytest.approx(exact, rel=1e-8, abs=1e-14)


def test_a_pert_rate_gives_the_shares_of_its_table_of_counts():
    count, n = op.MixedPoisson(op.PERT(1, 3.3, 12)), np.arange(70)
    other = op.Compound(op.Poisson(4), op.LogNormal(0, 1))
    shares = [
        op.allocate(
            op.Portfolio({"a": op.Compound(one, op.LogNormal(0, 1)), "b": other}, op.Independent())
        )["a"]
        for one in (count, op.Discrete(n, count.pmf(n)))
    ]
    assert shares[0] == pytest.approx(shares[1], rel=1e-6)


def test_one_capped_event_a_year():
    severity = op.LogNormal(12, 1.5)
    cell = op.Compound(op.Binomial(1, 0.05), op.Insurance(2e6).net(severity))
    assert op.value_at_risk(cell, 0.99) == pytest.approx(severity.isf(0.2), rel=1e-6)
    assert op.value_at_risk(cell, 0.999) == pytest.approx(2e6, rel=1e-6)
