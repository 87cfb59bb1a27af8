import pickle
from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate, stats

import oprisk as op
from law_table import CONTINUOUS, SEVERITIES, WITH_ATOMS, name

LEVELS = np.array([1e-6, 0.01, 0.3, 0.5, 0.9, 0.999])
each_severity = pytest.mark.parametrize("law", SEVERITIES, ids=name)
each_continuous = pytest.mark.parametrize("law", [law for law, _ in CONTINUOUS], ids=name)


def expectation(law, g, *corners):
    """E g(X) by SciPy's quadrature of the density, plus the atoms."""
    values, masses = law._core.atoms()
    tails = 10.0 ** -np.array([1, 2, 3, 5, 7, 9, 12, 15, 20, 25, 30, 40, 50, 60, 80, 100])
    left = tails[:8] if law.support()[0] == -np.inf else [0, *tails[:3]]
    cuts = np.unique([*law.ppf([*left, 0.5]), *law.isf(tails), *values, *corners, 40])
    cuts = cuts[(cuts >= law.support()[0]) & (cuts <= law.support()[1])]
    pieces = (
        integrate.quad(lambda x: g(x) * law.pdf(x), a, b, epsabs=0, epsrel=1e-9, full_output=True)
        for a, b in pairwise(cuts)
    )
    return sum(piece[0] for piece in pieces) + masses @ g(values)


@pytest.mark.parametrize(("law", "twin"), [row for row in CONTINUOUS if row[1]], ids=name)
def test_matches_scipy(law, twin):
    x = twin.ppf(LEVELS[1:])
    for method in ("pdf", "logpdf", "cdf", "sf", "logsf"):
        assert getattr(law, method)(x) == pytest.approx(getattr(twin, method)(x), rel=1e-9, abs=0)
    assert law.ppf(LEVELS) == pytest.approx(twin.ppf(LEVELS), rel=1e-8, abs=0)
    assert law.mean() == pytest.approx(twin.mean(), rel=1e-10)
    assert law.var() == pytest.approx(
        np.nan_to_num(twin.var(), nan=np.inf, posinf=np.inf), rel=1e-10
    )


@each_continuous
def test_quantiles_invert_the_tails(law):
    lower, upper = law.support()
    for q in (0.5, 1e-3, 1e-12, 1e-100, 1e-250):
        if upper == np.inf or q > 1e-4:
            assert law.sf(law.isf(q)) == pytest.approx(q, rel=1e-9, abs=0)
        if q > 1e-4 or (lower in (0, -np.inf) and q > 1e-101):
            assert law.cdf(law.ppf(q)) == pytest.approx(q, rel=1e-9, abs=0)


@each_severity
def test_integrals_match_quadrature(law):
    u = law.ppf(0.7)
    assert expectation(law, lambda x: 1 + 0 * x) == pytest.approx(1, rel=1e-7)
    assert law.lev(u) == pytest.approx(expectation(law, lambda x: np.minimum(x, u), u), rel=1e-7)
    if law.laplace(0.2) < np.inf:
        assert law.laplace(0.2) == pytest.approx(
            expectation(law, lambda x: np.exp(-0.2 * x)), rel=1e-7
        )
    if law.var() < np.inf:
        excess = expectation(law, lambda x: np.maximum(x - u, 0), u)
        assert law.mean_excess(u) * law.sf(u) == pytest.approx(excess, rel=1e-7)
        assert law.mean() == pytest.approx(expectation(law, lambda x: x), rel=1e-7)
        assert law.moment(2) == pytest.approx(expectation(law, np.square), rel=1e-7)
        assert law.var() == pytest.approx(law.moment(2) - law.mean() ** 2, rel=1e-9)


@each_severity
def test_ends_of_the_line(law):
    x = np.array([-np.inf, -1e308, -1, 0, 5e-324, 1, 1e308, np.inf])
    for method in (law.pdf, law.logpdf, law.logsf, law.lev, law.mean_excess):
        assert not np.isnan(method(x)).any()
    assert law.cdf(x) + law.sf(x) == pytest.approx(1)
    assert (law.cdf(-np.inf), law.sf(np.inf)) == (0, 0)
    assert (law.ppf(0), law.ppf(1)) == (law.isf(1), law.isf(0)) == law.support()


@each_severity
def test_is_a_value(law):
    for copy in (pickle.loads(pickle.dumps(law)), eval(repr(law), {**vars(op), **public()})):
        assert copy == law
        assert hash(copy) == hash(law)
    assert law != law * 2
    with pytest.raises(AttributeError, match="immutable"):
        law.scale = 1


def public():
    return {"inf": np.inf} | {key: getattr(op, key) for key in op.__all__ if key[0].isupper()}


@each_severity
def test_scales_with_the_currency(law):
    scaled = np.float64(1024) * law
    assert scaled.ppf(LEVELS) == pytest.approx(1024 * law.ppf(LEVELS), rel=1e-9, abs=1e-9)
    assert (scaled / 1024).mean() == pytest.approx(law.mean(), rel=1e-10)


@each_continuous
@pytest.mark.parametrize("size", [500, 50_000])
def test_draws_follow_the_law(law, size):
    assert stats.kstest(law.rvs(size, seed=3), law.cdf).pvalue > 1e-3


@each_severity
def test_tabulated_draws_equal_exact_ones(law):
    exact = law.rvs(1999, seed=5)
    assert law.rvs(4001, seed=5)[:1999] == pytest.approx(exact, rel=1e-8, abs=1e-9 * law.ppf(0.9))


@pytest.mark.parametrize("law", WITH_ATOMS, ids=name)
def test_draws_hit_atoms_exactly(law):
    draws = law.rvs(100_000, seed=1)
    for value, mass in zip(*law._core.atoms(), strict=True):
        assert abs(np.mean(draws == value) - mass) < 4 * np.sqrt(mass / draws.size)
        assert law.cdf(value) - law.cdf(np.nextafter(value, -1)) == pytest.approx(mass)


def test_takes_any_array():
    law, x = op.LogNormal(0, 1), np.arange(24).reshape(4, 6)
    x.flags.writeable = False
    assert law.sf(x[::2, ::-3]).tolist() == [
        [law.sf(float(v)) for v in row] for row in x[::2, ::-3]
    ]
    assert law.sf([]).shape == (0,)
    assert law.rvs((2, 0)).shape == (2, 0)
    assert type(law.sf(np.float32(1))) is float


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: op.LogNormal(0, -2), "LogNormal: sigma must be finite and > 0, got -2"),
        (lambda: op.LogNormal(np.nan, 1), "mu must be a finite number"),
        (lambda: op.Lomax(0, 1), "Lomax: shape"),
        (lambda: op.Gamma(1e30, 1), "Gamma: shape must be at most 1e10"),
        (lambda: op.Gamma("2", 1), "Gamma: shape must be a single number, got '2'"),
        (lambda: op.Gamma([1, 2], 1), "single number"),
        (lambda: op.GandH(1, -0.1), "h must be finite and >= 0"),
        (lambda: op.Discrete([1, 2], [0.5, 0.6]), "add to 1.1"),
        (lambda: op.Discrete([1, 2], [1]), "one probability for each"),
        (lambda: op.Empirical([1, np.nan]), "NaN at position 1"),
        (lambda: op.Empirical([]), "non-empty"),
        (lambda: op.Mixture([op.Exponential(1)] * 2, [0.5, 0.4]), "add to 0.9"),
        (lambda: op.Mixture([op.Poisson(1)], [1]), "must be a severity"),
        (lambda: op.Spliced(op.Pareto(1, 9), op.Pareto(1, 9), 5, 0.1), "body has no probability"),
        (lambda: op.Spliced(op.Pareto(1, 1), op.Empirical([5]), 5, 0.1), "tail has no probability"),
        (lambda: op.Spliced(op.Pareto(1, 1), op.Pareto(1, 1), 5, 1), "strictly between"),
        (lambda: op.Pareto(1, 9).truncate(upper=2), "no probability between"),
        (lambda: op.Pareto(1, 1).truncate(5, 2), "lower must not exceed upper"),
        (lambda: op.Pareto(1, 1) * -1, "factor must be finite and > 0"),
        (lambda: op.Pareto(1, 1).ppf(99.9), "between 0 and 1, got 99.9"),
        (lambda: op.Pareto(1, 1).cdf([1, np.nan]), "NaN"),
        (lambda: op.Pareto(1, 1).rvs(10**12), "past the limit"),
        (lambda: op.Pareto(1, 1).rvs(3, seed=-1), "seed must be a whole number"),
        (lambda: op.Insurance(-1), "deductible"),
        (lambda: op.Insurance(1, max_payment=0), "max_payment"),
    ],
)
def test_bad_input_is_named(build, words):
    with pytest.raises(ValueError, match=words):
        build()
