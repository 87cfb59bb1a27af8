import math
from concurrent.futures import ThreadPoolExecutor

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import oprisk as op
from references import build_law, expected, load, published


def close(value, rel=1e-10):
    return pytest.approx(value, rel=rel, abs=0)


@published(
    "rachev-stable", "rachev-log-stable", "rachev-symmetric-stable", "rachev-truncated-stable"
)
def test_published_values(case):
    inputs = {key: value for key, value in case["inputs"].items() if key != "parametrisation"}
    x = inputs.pop("x")
    law = build_law(inputs)
    for name in case["recomputed"]:
        found = law.mean() if name == "mean" else getattr(law, name)(x).tolist()
        assert found == expected(case, name)


@pytest.mark.parametrize(
    "case",
    [case for case in load("pitfalls") if case["id"].startswith("stable")],
    ids=lambda c: c["id"],
)
def test_pitfalls(case):
    assert eval(case["expression"], {"op": op}) == close(case["expected"])


@pytest.mark.parametrize(
    ("law", "peer", "x"),
    [
        (
            op.Stable(2, 0.7, 3, loc=1),
            stats.norm(1, 3 * 2**0.5),
            [-150, -20, 0, 1, 1 + 1e-9, 9, 150],
        ),
        (op.Stable(1, 0, 3, loc=1), stats.cauchy(1, 3), [-1e4, -2, 1, 1.5, 40, 1e4]),
        (op.Stable(0.5, 1, 3, loc=1), stats.levy(1, 3), [1.003, 1.1, 2, 1e3, 1e8]),
        (op.Stable(0.5, -1, 3, loc=1), stats.levy_l(1, 3), [-1e8, -5, 0.5]),
        (op.FoldedStable(2, 1), stats.halfnorm(0, 2**0.5), [1e-4, 1, 30]),
        (op.FoldedStable(1, 5), stats.halfcauchy(0, 5), [1e-200, 1e-9, 1, 1e4]),
        (op.LogStable(2, 0, 1, loc=3), stats.lognorm(2**0.5, 0, math.exp(3)), [1e-9, 1, 20, 1e15]),
    ],
    ids=lambda value: repr(value) if hasattr(value, "lev") else "",
)
def test_closed_forms(law, peer, x):
    for name in ("pdf", "cdf", "sf"):
        assert getattr(law, name)(x) == close(getattr(peer, name)(x))


def test_light_tails_keep_their_logs():
    x = np.array([50, 1e3, 1e7, 1e12, 1e100])
    assert op.Stable(2, 0).logsf(x) == close(stats.norm.logsf(x, scale=2**0.5), 1e-12)
    assert op.Stable(0.5, 1).logpdf(1 / x) == close(1.5 * np.log(x) - x / 2 - np.log(2 * np.pi) / 2)


def series(alpha, beta, x, at_infinity):
    """The density and sf at x > 0, from Bergström's series."""
    with mp.workdps(50):
        alpha, x = mp.mpf(alpha), mp.mpf(x)
        centre = beta * mp.tan(mp.pi * alpha / 2)
        size, angle = mp.hypot(1, centre), mp.pi * alpha / 2 + mp.atan(centre)
        order = alpha if at_infinity else 1 / alpha
        base = size * x**-alpha if at_infinity else x * size ** (-1 / alpha)
        turn = angle if at_infinity else angle / alpha
        count = 150 if order < 1 else 8  # convergent, or asymptotic
        terms = [
            -((-base) ** k) * mp.gamma(k * order) / mp.factorial(k) * mp.sin(k * turn) / mp.pi
            for k in range(1, count)
        ]
        total, moment = sum(terms), sum(k * term for k, term in enumerate(terms, 1))
        if at_infinity:
            return float(moment * alpha / x), float(total)
        return float(moment / alpha / x), float(turn / mp.pi - total / alpha)


@pytest.mark.parametrize("beta", [-1 + 1e-9, -0.4, 0, 0.8, 1])
@pytest.mark.parametrize("alpha", [0.05, 0.3, 0.75, 0.9999, 1.0003, 1.4, 1.9, 2 - 1e-9])
def test_both_tails_and_the_middle_against_series(alpha, beta):
    law, mirror = op.Stable(alpha, beta), op.Stable(alpha, -beta)
    points = [(1e6, True), (1e13, True), (1e80, True)]
    points += [(2, True)] * (alpha < 0.8) + [(1e-9, False), (0.4, False), (2.5, False)] * (
        alpha > 1.2
    )
    for x, at_infinity in points:
        density, tail = series(alpha, beta, x, at_infinity)
        assert [law.pdf(x), mirror.pdf(-x)] == close([density] * 2)
        assert [law.sf(x), mirror.cdf(-x)] == close([tail] * 2)


@pytest.mark.parametrize("beta", [-1, -1e-5, 0.02, 0.6])
@pytest.mark.parametrize("alpha", [0.999, 1 - 1e-6, 1, 1 + 1e-6, 1.004])
def test_index_near_one_against_the_characteristic_function(alpha, beta):
    with mp.workdps(30):
        centre = 0 if alpha == 1 else float(beta * mp.tan(mp.pi * alpha / 2))

    def phase(t, z):
        bend = (
            -2 / math.pi * beta * math.log(t)
            if alpha == 1
            else centre * math.expm1((alpha - 1) * math.log(t))
        )
        return t * (bend - z)

    def integral(function):
        cuts = [1e-9, 1e-6, 1e-3, 0.1, 1, 3, 10, 20]
        return (
            integrate.quad(function, 0, 45, points=cuts, epsabs=1e-13, epsrel=0, limit=300)[0]
            / math.pi
        )

    law = op.Stable(alpha, beta)
    for z in (-6, -0.5, 0, 1.5):
        density = integral(lambda t, z=z: math.exp(-(t**alpha)) * math.cos(phase(t, z)))
        tail = 0.5 + integral(lambda t, z=z: math.exp(-(t**alpha)) * math.sin(phase(t, z)) / t)
        assert [law.pdf(centre + z), law.sf(centre + z)] == close([density, tail], 2e-9)


def test_index_one_far_out_and_with_a_scale():
    x = np.array([1e14, 1e19, 3.2e19, 1e21, 1e100])
    assert op.Stable(1, 0.5).sf(x) == close(1.5 / np.pi / x)
    assert op.Stable(1, 0.5).pdf(-x) == close(0.5 / np.pi / x**2)
    shift = 2 / np.pi * 0.5 * 7 * np.log(7)
    assert op.Stable(1, 0.5, 7, loc=2).cdf(2 + shift + 7 * 0.5) == close(0.567885199362)
    assert (op.Stable(1, 0.5) * 7).cdf(7 * 0.5) == close(0.567885199362)


def test_light_tail_of_index_three_halves_is_airys():
    for x in (0.5, 3, 8, 20):
        u = mp.mpf(x) / mp.cbrt(18)
        exact = 2 * mp.exp(-2 * u**3 / 3) * (u * mp.airyai(u**2) - mp.airyai(u**2, 1)) / mp.cbrt(18)
        assert op.Stable(1.5, -1).pdf(x) == close(float(exact))


@pytest.mark.parametrize(
    "law",
    [op.LogStable(alpha, -1, 0.7, loc=0.2) for alpha in (0.6, 1, 1.3, 2)]
    + [op.FoldedStable(1.7, 3)],
    ids=repr,
)
def test_moments_agree_with_the_tail(law):
    def moment(k):
        top = min(math.log(law.isf(1e-200)), 300)
        return integrate.quad(
            lambda v: k * math.exp(k * v + law.logsf(math.exp(v))),
            -60,
            top,
            points=[-10, -3, 0],
            limit=200,
            epsrel=1e-11,
            epsabs=0,
        )[0]

    assert [law.moment(0.5), law.mean()] == close([moment(0.5), moment(1)], 1e-9)
    if isinstance(law, op.LogStable):
        assert law.var() == close(moment(2) - moment(1) ** 2, 1e-9)


def test_moments_that_are_known_or_missing():
    assert op.Stable(1.5, 0.3, 2, loc=7).mean() == 7
    assert op.Stable(2, 0, 2, loc=7).moment(4) == close(stats.norm(7, 8**0.5).moment(4))
    assert op.Stable(1.05, 0).truncate(lower=0).mean() == close(
        op.FoldedStable(1.05, 1).mean(), 1e-9
    )
    missing = [op.Stable(1, 0), op.Stable(0.9, 1), op.FoldedStable(1, 1), op.LogStable(1.99, -0.99)]
    assert [law.mean() for law in missing] == [math.inf] * 4
    assert op.Stable(1.99, -1).var() == math.inf


@given(
    st.floats(0.2, 2).filter(lambda alpha: alpha == 1 or abs(alpha - 1) > 1e-3),
    st.floats(-1, 1),
    st.floats(-40, -0.31),
)
def test_quantiles_invert_both_tails(alpha, beta, exponent):
    law, q = op.Stable(alpha, beta, 2), 10**exponent
    assert law.sf(law.isf(q)) == close(q, 1e-8)
    assert law.cdf(law.ppf(q)) == close(q, 1e-8)


@pytest.mark.parametrize(("alpha", "beta"), [(0.4, 0.3), (1, 1), (1.6, -0.7)])
def test_draws_match_those_of_chambers_mallows_and_stuck(alpha, beta):
    theirs = stats.levy_stable.rvs(alpha, beta, 1, 3, size=20_000, random_state=1)
    assert (
        stats.ks_2samp(op.Stable(alpha, beta, 3, loc=1).rvs(20_000, seed=1), theirs).pvalue > 0.01
    )


def test_values_depend_on_neither_order_nor_threads():
    x = np.sinh(np.linspace(-9, 9, 400))
    law = op.Stable(1.2, 0.9)
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(law.pdf, [x] * 4))
    assert (np.array(results) == op.Stable(1.2, 0.9).pdf(x[::-1])[::-1]).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: op.Stable(2.1, 0), "Stable: alpha must be > 0 and <= 2, got 2.1"),
        (lambda: op.Stable(math.nan, 0), "alpha"),
        (lambda: op.Stable(0.001, 0), "at least 0.01"),
        (lambda: op.LogStable(1.5, -1.2), "LogStable: beta must be between -1 and 1, got -1.2"),
        (lambda: op.FoldedStable(1.5, 0), "FoldedStable: scale"),
        (lambda: op.Stable(1.5, 0, 1, loc=math.inf), "loc"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_scipys_law_becomes_ours():
    assert op.from_scipy(stats.levy_stable(1.5, 0.3, 4, 2)) == op.Stable(1.5, 0.3, 2, loc=4)


@pytest.mark.parametrize("alpha", [0.5, 0.95])
def test_compound_matches_the_law_of_stable_sums(alpha):
    var = op.value_at_risk(op.Compound(op.Poisson(3), op.Stable(alpha, 1)), 0.999)
    n = np.arange(1, 40)

    def tail(x):
        return stats.poisson.pmf(n, 3) @ op.Stable(alpha, 1).sf(x / n ** (1 / alpha))

    assert tail(var + var.error) <= 1e-3 <= tail(var - var.error)
    assert var.error <= 1e-6 * var


@pytest.mark.parametrize(
    "law",
    [
        op.Stable(1.3, 0.5, 2, loc=1).truncate(lower=0),
        op.Stable(1, -1, 2, loc=5).truncate(lower=0),
        op.FoldedStable(0.5905, 7.1e6),
        op.LogStable(1.3313, -1, 2.7031, loc=10.1928),
        op.LogStable(1.95, 0.3, 1, loc=10).truncate(lower=1e4),
    ],
    ids=repr,
)
def test_compound_agrees_with_simulation(law):
    cell = op.Compound(op.Poisson(10), law)
    beyond = np.mean(cell.simulate(100_000, seed=1).values > op.value_at_risk(cell, 0.99))
    assert abs(beyond - 0.01) < 4 * math.sqrt(0.01 * 0.99 / 100_000)
