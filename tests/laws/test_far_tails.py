"""Tails and limits against mpmath."""

import mpmath as mp
import numpy as np
import pytest

import oprisk as op
from law_table import name


@pytest.fixture(autouse=True)
def digits():
    with mp.workdps(60):
        yield


def upper_gamma(a, x):
    return mp.gammainc(a, x, regularized=True)


TAILS = [
    (op.LogNormal(1, 2), lambda x: mp.ncdf((1 - mp.log(x)) / 2)),
    (op.Gamma(0.2, 3), lambda x: upper_gamma(0.2, x / 3)),
    (op.Gamma(400, 3), lambda x: upper_gamma(400, x / 3)),
    (op.LogGamma(15.7, 3), lambda x: upper_gamma(15.7, 3 * mp.log(x))),
    (op.Weibull(0.25, 7), lambda x: mp.exp(-((x / 7) ** 0.25))),
    (op.LogWeibull(1.5, 2), lambda x: mp.exp(-((mp.log(x) / 2) ** 1.5))),
    (op.Burr(2, 1.5, 1000), lambda x: (1 + (x / 1000) ** 2) ** -1.5),
    (op.Burr(40, 0.05, 2), lambda x: (1 + (x / 2) ** 40) ** -mp.mpf(0.05)),
    (op.Frechet(2, 3), lambda x: -mp.expm1(-((x / 3) ** -2))),
    (op.Gumbel(2), lambda x: -mp.expm1(-mp.exp(-x / 2))),
    (op.GeneralizedPareto(1e-15, 2), lambda x: (1 + 1e-15 * x / 2) ** (-1 / mp.mpf(1e-15))),
    (
        op.GeneralizedExtremeValue(-1e-12, 1),
        lambda x: -mp.expm1(-((1 - 1e-12 * x) ** (1 / mp.mpf(1e-12)))),
    ),
    (
        op.InverseGaussian(1, 2),
        lambda x: mp.ncdf(mp.sqrt(2 / x) * (1 - x)) - mp.e**4 * mp.ncdf(-mp.sqrt(2 / x) * (x + 1)),
    ),
    (
        op.LogNormal(-100, 2).truncate(lower=1),
        lambda x: mp.ncdf(-50 - mp.log(x) / 2) / mp.ncdf(-50),
    ),
    (op.Gamma(2, 1).truncate(lower=2000), lambda x: upper_gamma(2, x) / upper_gamma(2, 2000)),
]


@pytest.mark.parametrize(("law", "sf"), TAILS, ids=name)
@pytest.mark.parametrize("q", [0.9, 1e-5, 1e-50, 1e-300])
def test_tail_keeps_its_digits(law, sf, q):
    x = law.isf(q)
    truth = sf(mp.mpf(x))
    assert float(truth) == pytest.approx(q, rel=1e-10, abs=0)
    assert law.sf(x) == pytest.approx(float(truth), rel=1e-11, abs=0)
    density = -mp.diff(sf, mp.mpf(x), h=abs(x) * mp.mpf(1e-20))
    assert law.logpdf(x) == pytest.approx(float(mp.log(density)), rel=1e-10)


def test_moments_that_barely_exist():
    assert op.Lomax(1.001, 1).truncate(lower=3).mean() == pytest.approx(3 + 4 / 0.001, rel=1e-9)
    assert op.Frechet(1.01, 1).truncate(lower=1e-3).mean() == pytest.approx(
        float(mp.gamma(1 - 1 / mp.mpf(1.01))), rel=1e-9
    )
    assert op.Pareto(2, 1).var() == op.LogWeibull(0.9, 0.1).mean() == np.inf
    assert op.Pareto(0.5, 1).truncate(upper=100).mean() == pytest.approx(10, rel=1e-11)


def test_cdf_just_above_a_cut():
    x = 5 + 1e-11
    exact = 1 - mp.ncdf(-mp.log(x)) / mp.ncdf(-mp.log(5))
    assert op.LogNormal(0, 1).truncate(lower=5).cdf(x) == pytest.approx(
        float(exact), rel=1e-12, abs=0
    )


def test_variance_of_a_narrow_law():
    assert op.Gumbel(1e-3, loc=1e3).var() == pytest.approx(np.pi**2 / 6e6, rel=1e-8)


@pytest.mark.parametrize("size", [0.01, 3, 1e6, 1e13, 1e40])
@pytest.mark.parametrize("n", [0, 1, 30, 200])
def test_negative_binomial_up_to_its_poisson_limit(size, n):
    law, r = op.NegativeBinomial(mu=25, size=size), mp.mpf(size)

    def pmf(k):
        return mp.binomial(k + r - 1, k) * (r / (r + 25)) ** r * (25 / (r + 25)) ** k

    with mp.workdps(200):
        cdf = mp.fsum(pmf(k) for k in range(n + 1))
        assert law.pmf(n) == pytest.approx(float(pmf(n)), rel=1e-11, abs=0)
        assert law.cdf(n) == pytest.approx(float(cdf), rel=1e-10, abs=0)
        assert law.sf(n) == pytest.approx(float(1 - cdf), rel=1e-10, abs=0)


@pytest.mark.parametrize("rate", [1e6, 2e10])
@pytest.mark.parametrize("z", [-8, 0, 3])
def test_poisson_at_a_huge_rate(rate, z):
    n = mp.floor(rate + z * mp.sqrt(rate))

    def density(t):
        return mp.exp(n * mp.log(t) - t - mp.loggamma(n + 1))

    law = op.Poisson(rate)
    assert law.pmf(float(n)) == pytest.approx(float(density(mp.mpf(rate))), rel=1e-11)
    cdf = mp.quad(density, [rate + k * mp.sqrt(rate) for k in (0, 1, 3, 6, 10, 20)])
    assert law.cdf(float(n)) == pytest.approx(float(cdf), rel=1e-9, abs=0)
