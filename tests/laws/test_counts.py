import pickle

import numpy as np
import pytest
from scipy import integrate, stats

import oprisk as op
from law_table import COUNTS, name
from references import build_law, expected, published

N = np.arange(900)
each_count = pytest.mark.parametrize("law", [law for law, _ in COUNTS], ids=name)


@pytest.mark.parametrize(("law", "twin"), [row for row in COUNTS if row[1]], ids=name)
def test_matches_scipy(law, twin):
    for method in ("pmf", "logpmf", "cdf", "sf"):
        ours, theirs = getattr(law, method)(N[:60]), getattr(twin, method)(N[:60])
        assert ours == pytest.approx(theirs, rel=1e-10, abs=0)
    levels = [0.001, 0.3, 0.5, 0.999, 1 - 1e-9]
    assert law.ppf(levels).tolist() == twin.ppf(levels).tolist()


@each_count
def test_functions_follow_from_the_probabilities(law):
    pmf = law.pmf(N)
    assert law.cdf(N[:30] + 0.5) == pytest.approx(pmf.cumsum()[:30], rel=1e-10)
    assert law.sf(N[:40]) == pytest.approx(pmf[::-1].cumsum()[::-1][1:41], rel=1e-9, abs=0)
    assert law.moment([0, 1, 2, 3]) == pytest.approx([pmf @ N**k for k in range(4)], rel=1e-10)
    assert law.var() == pytest.approx(pmf @ (N - law.mean()) ** 2, rel=1e-10)
    for z in (0, 0.5, -1, 1, 0.6 + 0.8j, 0.99 + 0.1j):
        assert law.pgf(z) == pytest.approx(pmf @ z ** N.astype(float), abs=1e-12)
    assert law._core.stop_loss(6.5) == pytest.approx(pmf @ np.maximum(N - 6.5, 0), rel=1e-9)
    assert pickle.loads(pickle.dumps(law)) == law


@each_count
def test_thinning_is_binomial(law):
    kept = stats.binom.pmf(N[:25, None], N, 0.3) @ law.pmf(N)
    assert law.thin(0.3).pmf(N[:25]) == pytest.approx(kept, rel=1e-9, abs=1e-16)
    assert law.thin(0).pmf(0) == 1
    expected = 3 * law.mean()
    if start := getattr(law, "initial_intensity", None):  # which decays to the stationary one
        level, time = law.shock_rate * law.mean_jump / law.decay, 3 * law.horizon
        expected = level * time - (start - level) * np.expm1(-law.decay * time) / law.decay
    assert law.over(3).mean() == pytest.approx(expected)
    if not isinstance(law, op.Discrete):
        assert law.thin(0.3).unthin(0.3).pmf(N[:25]) == pytest.approx(law.pmf(N[:25]), abs=1e-12)


@each_count
def test_draws_follow_the_law(law):
    draws = law.rvs(100_000, seed=2)
    seen = np.bincount(draws.astype(int), minlength=40)[:40].cumsum() / draws.size
    assert np.abs(seen - law.cdf(N[:40])).max() < 1.8 / np.sqrt(draws.size)


@pytest.mark.parametrize(
    "law", [op.Poisson(1e12), op.Binomial(5 * 10**10, 0.6), op.NegativeBinomial(mu=1e9, size=2e6)]
)
def test_huge_counts_are_drawn_at_their_quantiles(law):
    """A seed gives every law the same uniforms, which a wide geometric law shows to 1e-12."""
    wide = op.NegativeBinomial(mu=1e12, size=1)
    tails = wide.sf(wide.rvs(20, seed=1))
    assert law.sf(law.rvs(20, seed=1)) == pytest.approx(tails, abs=0.5 / law.std())
    assert law.rvs(100_000, seed=1).std() == pytest.approx(law.std(), rel=0.01)


@published("jang-fu-count")
def test_shot_noise_counts(case):
    law = build_law(case["inputs"]["count"])
    assert law.mean() == expected(case, "mean")
    assert law.var() == expected(case, "variance")
    assert law.pgf(case["inputs"]["z"]) == expected(case, "pgf")
    assert law.pmf(case["inputs"]["n"]) == expected(case, "pmf")
    assert law.ppf(0.999) == case["recomputed"]["quantile_0.999"]


@pytest.mark.parametrize("decay", [1e-7, 1e4])
def test_shot_noise_at_extreme_decay(decay):
    law = op.ShotNoiseCox(3, decay, 2 * max(decay, 1), initial_intensity=1)
    pmf = law.pmf(N)
    assert [pmf.sum(), pmf @ N, pmf @ N**2] == pytest.approx(law.moment([0, 1, 2]), rel=1e-9)


@pytest.mark.parametrize(
    "law", [op.ShotNoiseCox(4, 0.4, 1000), op.ShotNoiseCox(3000, 1, 10, initial_intensity=2e4)]
)
def test_busy_shot_noise_probabilities(law):
    n = np.arange(law.isf(1e-16))
    pmf, z = law.pmf(n), 1 - 1 / law.std()
    assert [pmf.sum(), pmf @ n, pmf @ n**2] == pytest.approx(law.moment([0, 1, 2]), rel=1e-9)
    assert pmf @ z**n == pytest.approx(law.pgf(z), rel=1e-9, abs=0)


@pytest.mark.parametrize(
    "mixing", [op.Pareto(2.5, 3), op.Weibull(0.5, 4), op.LogNormal(7, 0.01)], ids=name
)
def test_mixed_poisson_against_quadrature(mixing):
    n = int(mixing.isf(0.2))
    exact = integrate.quad(
        lambda q: stats.poisson.pmf(n, mixing.isf(q)), 0, 1, epsrel=1e-11, limit=200
    )
    assert op.MixedPoisson(mixing).pmf(n) == pytest.approx(exact[0], rel=1e-8)


@published("roncalli-nb-thinning")
def test_thinning_keeps_the_size(case):
    law = build_law(case["inputs"]["count"]).thin(case["inputs"]["exceedance_probability"])
    assert law.mu == expected(case, "mean")
    assert law.size == expected(case, "size")
    assert law.mu / (law.mu + law.size) == expected(case, "p_thinned")


def test_degenerate_counts():
    assert op.Poisson(0).rvs(3).tolist() == [0, 0, 0]
    assert op.Binomial(4, 1).rvs(3).tolist() == [4, 4, 4]
    assert op.Binomial(4, 1).pgf([0, 0.5]) == pytest.approx([0, 0.0625])


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: op.Poisson(-1), "rate must be finite and >= 0, got -1"),
        (lambda: op.NegativeBinomial(mu=1, size=np.inf), "Poisson"),
        (lambda: op.Binomial(2.5, 0.5), "whole number"),
        (lambda: op.ShotNoiseCox(1, 0, 1), "decay"),
        (lambda: op.MixedPoisson(op.Gumbel(1)), "truncate"),
        (lambda: op.ZeroTruncated(op.Poisson(0)), "always zero"),
        (lambda: op.ZeroTruncated(op.Poisson(1)).over(0.5), "whole number of years"),
        (lambda: op.Binomial(5, 0.6).unthin(0.5), "no frequency of this family"),
        (lambda: op.Discrete([0.5], [1]).pgf(0.5), "whole values"),
        (lambda: op.Poisson(1).pgf(2), "got 2"),
    ],
)
def test_bad_input_is_named(build, words):
    with pytest.raises(ValueError, match=words):
        build()


@pytest.mark.parametrize(
    ("count", "cumulant_ratio"),
    [(op.Binomial(10**13, 0.9), -0.8), (op.NegativeBinomial(mu=1e13, size=1e13), 3)],
    ids=repr,
)
def test_huge_counts_follow_edgeworth_s_expansion(count, cumulant_ratio):
    n = np.floor(count.mean() + np.linspace(-4, 4, 17) * count.std())
    z = (n + 0.5 - count.mean()) / count.std()
    bend = stats.norm.pdf(z) * cumulant_ratio / count.std() / 6 * (z * z - 1)
    assert count.sf(n) == pytest.approx(stats.norm.sf(z) + bend, rel=1e-8, abs=0)
    assert count.cdf(n) == pytest.approx(stats.norm.cdf(z) - bend, rel=1e-8, abs=0)
