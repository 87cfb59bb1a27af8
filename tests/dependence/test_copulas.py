import itertools
import math
import pickle

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import oprisk as op
from references import load

MATRIX = np.array([[1, 0.6, -0.3], [0.6, 1, 0.2], [-0.3, 0.2, 1]])
ARCHIMEDEAN = [
    *(op.FrankCopula(theta) for theta in (-700, -10, -1e-9, 1e-9, 0.3, 10, 60, 900)),
    *(op.FrankCopula(theta, d) for theta, d in [(1e-9, 4), (5, 4), (60, 4), (800, 3)]),
    *(op.ClaytonCopula(theta, d) for theta, d in [(1e-9, 2), (2, 2), (0.7, 4), (300, 3)]),
    *(op.GumbelCopula(theta, d) for theta, d in [(1 + 1e-9, 3), (2, 2), (1.5, 4), (300, 3)]),
]
ELLIPTICAL = [
    op.GaussianCopula(-0.7),
    op.GaussianCopula(MATRIX),
    op.StudentCopula(0.5, 0.3),
    op.StudentCopula(0.95, 4),
    op.StudentCopula(MATRIX, 2.5),
]
LIMITS = [
    op.FrankCopula(0, 3),
    op.FrankCopula(math.inf, 3),
    op.FrankCopula(-math.inf),
    op.GaussianCopula(1),
    op.StudentCopula(-1, 3),
    op.GaussianCopula(-0.5, dimension=3),
]


def textbook_cdf(copula, *u):
    theta = mp.mpf(copula.theta)
    if isinstance(copula, op.FrankCopula):
        product = mp.fprod(mp.expm1(-theta * x) for x in u)
        return -mp.log1p(product / mp.expm1(-theta) ** (len(u) - 1)) / theta
    if isinstance(copula, op.ClaytonCopula):
        return (sum(x**-theta for x in u) - len(u) + 1) ** (-1 / theta)
    return mp.exp(-(sum((-mp.log(x)) ** theta for x in u) ** (1 / theta)))


@pytest.mark.parametrize("copula", ARCHIMEDEAN, ids=repr)
def test_archimedean_cdf_and_density_match_high_precision(copula):
    d = copula.dimension
    for point in [0.3, 0.32, 0.31, 0.33], [1e-9, 2e-9, 1e-9, 3e-9], [0.99, 0.985, 0.992, 0.99]:
        with mp.workdps(200 + int(abs(copula.theta))):
            u, h = [mp.mpf(x) for x in point[:d]], mp.mpf(10) ** -30
            cdf = textbook_cdf(copula, *u)
            mass = sum(
                (-1) ** sum(down)
                * textbook_cdf(copula, *(x - h * s for x, s in zip(u, down, strict=True)))
                for down in itertools.product((0, 1), repeat=d)
            )
            log_density = mp.log(mass / h**d)
        assert copula.cdf(point[:d]) == pytest.approx(float(cdf), rel=1e-11, abs=1e-299)
        assert copula.logpdf(point[:d]) == pytest.approx(float(log_density), rel=1e-11, abs=1e-11)


@pytest.mark.parametrize("copula", ARCHIMEDEAN + ELLIPTICAL + LIMITS, ids=repr)
def test_draws_follow_the_cdf(copula):
    n = 40_000
    u = copula.rvs(n, seed=1)
    assert u.shape == (n, copula.dimension)
    assert 0 < u.min() < u.max() < 1
    for column in u.T:
        assert stats.kstest(column, "uniform").pvalue > 1e-4
    for point in [0.05] * 4, [0.3, 0.8, 0.6, 0.7], [0.5] * 4, [0.97] * 4:
        p = copula.cdf(point[: copula.dimension])
        seen = (u <= point[: copula.dimension]).all(axis=1).mean()
        assert abs(seen - p) <= 4.5 * math.sqrt(p * (1 - p) / n) + 1 / n
    tau = copula.kendall_tau()
    assert stats.kendalltau(u[:, 0], u[:, 1])[0] == pytest.approx(
        tau[0, 1] if np.ndim(tau) else tau, abs=0.015
    )


@pytest.mark.parametrize("copula", ARCHIMEDEAN + ELLIPTICAL, ids=repr)
def test_conditional_quantile_inverts_the_slope_of_the_cdf(copula):
    pair = copula._core.pair(0, 1)
    for given_tail, chance in itertools.product([-0.1, 0.3], [-0.2, 0.05]):
        v = -pair.conditional_quantile([[given_tail, chance]])[0] % 1
        u, h = -given_tail % 1, 1e-6
        low, high = pair.cdf([[u - h, v], [u + h, v]])
        assert (high - low) / (2 * h) == pytest.approx(-chance % 1, abs=1e-6)


@pytest.mark.parametrize("df", [0.5, 4, math.inf])
@pytest.mark.parametrize("rho", [-0.95, 0, 0.4, 0.999])
def test_elliptical_pair_matches_quadrature(rho, df):
    law, inner = (stats.t(df), stats.t(df + 1)) if df < math.inf else (stats.norm, stats.norm)
    nodes, weights = np.polynomial.legendre.leggauss(20)
    edges = np.append(-np.geomspace(40, 1e-5, 60), 0)
    half = np.diff(edges) / 2
    logs = (np.outer(half, nodes + 1) + edges[:-1, None]).ravel()
    for u, v in (0.3, 0.7), (1e-4, 1e-3), (0.6, 0.9):
        x = law.ppf(u * np.exp(logs))
        spread = np.sqrt((1 - rho**2) * ((df + x * x) / (df + 1) if df < math.inf else 1))
        values = u * np.exp(logs) * inner.cdf((law.ppf(v) - rho * x) / spread)
        exact = values.reshape(-1, 20) @ weights @ half
        assert op.StudentCopula(rho, df).cdf([u, v]) == pytest.approx(exact, rel=1e-7, abs=0)


@pytest.mark.parametrize("df", [1, 4.5, math.inf])
def test_elliptical_orthants_match_closed_forms(df):
    three = 1 / 8 + np.arcsin([0.6, -0.3, 0.2]).sum() / (4 * np.pi)
    assert op.StudentCopula(MATRIX, df).cdf([0.5] * 3) == pytest.approx(three, rel=1e-11)
    assert op.StudentCopula(MATRIX, df).cdf([0.5, 1, 0.5]) == pytest.approx(
        1 / 4 + math.asin(-0.3) / (2 * np.pi), rel=1e-12
    )
    assert op.StudentCopula(0.5, df, dimension=7).cdf([0.5] * 7) == pytest.approx(1 / 8, abs=1e-4)


def test_student_cdf_in_four_dimensions_matches_scipy():
    copula, u = op.StudentCopula(0.3, 3, dimension=4), [0.9, 0.2, 0.7, 0.95]
    law = stats.multivariate_t(shape=copula.correlation, df=3, seed=1)
    assert copula.cdf(u) == pytest.approx(law.cdf(stats.t.ppf(u, 3), maxpts=50_000), abs=1e-4)


def test_elliptical_density_matches_scipy():
    u = np.array([[0.2, 0.7, 0.999], [1e-6, 0.5, 0.3]])
    z, t = stats.norm.ppf(u), stats.t.ppf(u, 3.5)
    normal = stats.multivariate_normal(cov=MATRIX).logpdf(z) - stats.norm.logpdf(z).sum(1)
    student = stats.multivariate_t(shape=MATRIX, df=3.5).logpdf(t) - stats.t.logpdf(t, 3.5).sum(1)
    assert op.GaussianCopula(MATRIX).logpdf(u) == pytest.approx(normal, rel=1e-11)
    assert op.StudentCopula(MATRIX, 3.5).logpdf(u) == pytest.approx(student, rel=1e-8)


@pytest.mark.parametrize("theta", [1e-3, 0.49, 0.51, 3, 50, 500])
def test_frank_tau_matches_debye_integral(theta):
    with mp.workdps(40):
        debye = mp.quad(lambda t: t / mp.expm1(t), [0, min(theta, 5), theta]) / theta
        exact = float(1 - 4 * (1 - debye) / theta)
    assert op.FrankCopula(-theta).kendall_tau() == pytest.approx(-exact, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    "case", [c for c in load("pitfalls") if c["id"].startswith("frank")], ids=lambda c: c["id"]
)
def test_frank_pitfalls(case):
    assert eval(case["expression"]) == pytest.approx(
        case["expected"], rel=case.get("rel_tol", 0), abs=case.get("abs_tol", 0)
    )


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.sampled_from([op.FrankCopula, op.ClaytonCopula, op.GumbelCopula, op.GaussianCopula]),
    st.floats(0, 1),
    st.lists(st.floats(0, 1), min_size=2, max_size=2),
)
def test_tau_round_trips_and_cdf_keeps_within_its_bounds(family, tau, u):
    copula = family.from_kendall_tau(tau)
    assert copula.kendall_tau() == pytest.approx(tau, abs=1e-7)
    assert u[0] * u[1] - 1e-12 <= copula.cdf(u) <= min(u)
    assert np.isfinite(copula.rvs(10, seed=0)).all()


@pytest.mark.parametrize(
    "copula", [op.ClaytonCopula(2), op.GumbelCopula(2), op.StudentCopula(0.5, 2), op.FrankCopula(3)]
)
def test_tail_dependence_is_the_limit_of_the_cdf(copula):
    q = 1e-7
    limits = copula.cdf([q**4, q**4]) / q**4, (2 * q - 1 + copula.cdf([1 - q, 1 - q])) / q
    assert copula.tail_dependence() == pytest.approx(limits, abs=1e-5)


@pytest.mark.parametrize("copula", [op.FrankCopula(3, 4), *ELLIPTICAL], ids=repr)
def test_copulas_are_values(copula):
    assert (
        pickle.loads(pickle.dumps(copula))
        == copula
        == eval(repr(copula), {type(copula).__name__: type(copula)})
    )
    assert (copula.rvs(5, seed=3) == copula.rvs(700, seed=3)[:5]).all()


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: op.GaussianCopula([[1, 0.5], [0.4, 1]]), "symmetric"),
        (lambda: op.GaussianCopula([[2, 0.5], [0.5, 1]]), "diagonal"),
        (lambda: op.GaussianCopula(1.2), "between -1 and 1"),
        (lambda: op.GaussianCopula(-0.6, dimension=3), "positive semi-definite"),
        (lambda: op.GaussianCopula([[1, 1, 0], [1, 1, 0.1], [0, 0.1, 1]]), "semi-definite"),
        (lambda: op.GaussianCopula([0.1, 0.2]), "square"),
        (lambda: op.GaussianCopula(MATRIX, dimension=2), "3 rows"),
        (lambda: op.GaussianCopula(math.nan), "NaN"),
        (lambda: op.GaussianCopula(1).logpdf([0.5, 0.5]), "singular"),
        (lambda: op.StudentCopula(0.5, 0), "df"),
        (lambda: op.FrankCopula(-1, 3), "only in 2 dimensions"),
        (lambda: op.FrankCopula(math.nan), "nan"),
        (lambda: op.FrankCopula(1, 1), "dimension"),
        (lambda: op.FrankCopula(1, 10**6), "at most"),
        (lambda: op.FrankCopula(1).cdf([0.1, 0.2, 0.3]), "2 coordinates"),
        (lambda: op.FrankCopula(1).cdf([0.1, 2]), "between 0 and 1"),
        (lambda: op.FrankCopula(1).logpdf([0.1, 1]), "strictly"),
        (lambda: op.FrankCopula(math.inf).logpdf([0.1, 0.2]), "no density"),
        (lambda: op.ClaytonCopula(-0.5), ">= 0"),
        (lambda: op.GumbelCopula(0.5), ">= 1"),
        (lambda: op.GumbelCopula.from_kendall_tau(-0.1), "between 0 and 1"),
        (lambda: op.GaussianCopula.from_kendall_tau(2), "between -1 and 1"),
    ],
)
def test_refusals_name_the_cause(build, cause):
    with pytest.raises(ValueError, match=cause):
        build()
