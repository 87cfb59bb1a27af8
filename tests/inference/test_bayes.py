import numpy as np
import pytest
from scipy import optimize, signal, stats

import oprisk as op
from oprisk import bayes
from oprisk.inference.bayes import chains
from references import build_law, expected, published


def gamma_prior(case):
    prior = case["inputs"]["prior"]
    return op.Gamma(prior["shape"], 1 / prior["rate"])


def assert_matches(posterior, name, mean, deviation):
    error = deviation / np.sqrt(posterior.effective_sample_size[name])
    assert posterior.converged
    assert posterior.means[name] == pytest.approx(mean, abs=4 * error)
    assert posterior.standard_deviations[name] == pytest.approx(deviation, abs=5 * error)


@published("temnov-bayes-poisson", "temnov-bayes-pareto")
def test_published_conjugate_updates(case):
    given = case["inputs"]
    if "annual_counts" in given:
        law = bayes.update_rate(gamma_prior(case), given["annual_counts"])
        assert bayes.predictive_count(law).pmf(range(4)) == expected(case, "predictive_pmf")
    else:
        law = bayes.update_tail_index(gamma_prior(case), given["data"], scale=given["scale"])
        assert 1 / (law.scale * (law.shape - 1)) == expected(case, "mean_of_xi")
    assert law.shape == expected(case, "shape")
    assert 1 / law.scale == expected(case, "rate")
    assert law.mean() == expected(case, "mean")
    assert law.ppf([0.025, 0.975]) == expected(case, "interval_95")


@published("temnov-bayes-pareto-known-scale")
def test_chains_give_the_conjugate_answer(case):
    given, truth = case["inputs"], case["recomputed"]
    prior, fixed = {"shape": gamma_prior(case)}, {"scale": given["scale"]}
    posterior = bayes.sample_posterior(given["data"], "Lomax", prior, fixed=fixed, seed=1)
    assert_matches(posterior, "shape", truth["mean"], np.sqrt(truth["shape"]) / truth["rate"])
    assert posterior.intervals(0.95)["shape"] == pytest.approx(truth["interval_95"], rel=0.03)


@published("temnov-bayes-gpd")
def test_published_quadrature(case):
    given, truth = case["inputs"], case["recomputed"]
    prior = {name: build_law(law) for name, law in given["priors"].items()}
    posterior = bayes.sample_posterior(given["data"], given["family"], prior, seed=2)
    for i, name in enumerate(["shape", "scale"]):
        assert_matches(posterior, name, truth["mean"][i], truth["sd"][i])


@pytest.mark.parametrize(
    ("truth", "prior", "peer"),
    [
        (
            op.LogNormal(1, 2),
            {"mu": stats.norm(0, 2), "sigma": stats.gamma(8, scale=0.25)},
            lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)),
        ),
        (
            op.Weibull(0.5, 8),
            {"shape": stats.uniform(0.2, 0.6), "scale": stats.gamma(5, scale=2)},
            lambda shape, scale: stats.weibull_min(shape, scale=scale),
        ),
        (
            op.GeneralizedPareto(0.6, 5, loc=2),
            {"shape": stats.gamma(4, scale=0.2), "scale": stats.gamma(5, scale=1)},
            lambda shape, scale: stats.genpareto(shape, 2, scale),
        ),
    ],
    ids=["LogNormal", "Weibull", "GeneralizedPareto"],
)
def test_external_losses_with_their_own_threshold_match_quadrature(truth, prior, peer):
    own, other = truth.truncate(lower=2).rvs(25, seed=1), truth.truncate(lower=30).rvs(60, seed=2)
    external = bayes.external_prior(other, 30, weight=0.5, parameters=prior)
    posterior = bayes.sample_posterior(own, type(truth), external, threshold=2, seed=3)
    grids = np.meshgrid(*(np.linspace(*law.ppf([1e-5, 1 - 1e-5]), 60) for law in prior.values()))
    law = peer(*(grid[..., None] for grid in grids))
    logs = sum(one.logpdf(grid) for one, grid in zip(prior.values(), grids, strict=True))
    with np.errstate(all="ignore"):
        for losses, threshold, weight in ((own, 2, 1), (other, 30, 0.5)):
            logs = logs + weight * np.sum(law.logpdf(losses) - law.logsf(threshold), axis=-1)
    weights = np.nan_to_num(np.exp(logs - np.nanmax(logs)))
    for name, grid in zip(prior, grids, strict=True):
        mean = np.average(grid, weights=weights)
        deviation = np.sqrt(np.average((grid - mean) ** 2, weights=weights))
        assert_matches(posterior, name, mean, deviation)


@pytest.mark.parametrize("family", ["LogNormal", "Weibull"])
def test_chains_mix_along_the_ridge_of_a_power_tail(family):
    losses = op.Pareto(1.2, 1e4).rvs(150, seed=4)
    assert bayes.sample_posterior(losses, family, threshold=1e4, seed=1).converged


@pytest.mark.filterwarnings("ignore:the chains have not mixed")
def test_a_seed_repeats_and_the_unit_does_not_matter():
    losses = op.GeneralizedPareto(0.5, 1).rvs(80, seed=5)
    first, again, scaled = (
        bayes.sample_posterior(losses * unit, "GeneralizedPareto", draws=1600, warmup=50, seed=7)
        for unit in (1, 1, 1e9)
    )
    assert np.array_equal(first.draws["shape"], again.draws["shape"])
    assert scaled.means["shape"] == pytest.approx(first.means["shape"], abs=0.02)


def test_diagnostics_against_an_autoregression():
    noise = np.random.default_rng(1).standard_normal((4000, 8))
    draws = signal.lfilter([1], [1, -0.8], noise, axis=0)
    assert chains.effective_sample_size(draws) == pytest.approx(32_000 * 0.2 / 1.8, rel=0.15)
    assert chains.r_hat(draws) < 1.01
    assert chains.r_hat(noise + (np.arange(8) == 0)) > 1.03
    assert chains.r_hat(noise * np.where(np.arange(8) < 4, 1, 3)) > 1.03
    assert chains.r_hat(np.ones((10, 4))) == np.inf


def test_doubts_are_warned_of_and_reach_the_capital():
    losses = op.LogNormal(0, 2).rvs(100, seed=6)
    with pytest.warns(op.FitWarning, match="have not mixed"):
        short = bayes.sample_posterior(losses, "LogNormal", draws=160, warmup=2, seed=1)
    assert not short.converged
    with pytest.warns(op.FitWarning, match="have not mixed"):
        assert "WARNING" in repr(bayes.posterior_capital(short, op.Poisson(10), draws=32))
    quick = {"draws": 6400, "warmup": 100, "seed": 1}
    with pytest.warns(op.FitWarning, match="8 losses are too few"):
        bayes.sample_posterior(losses[:8], "LogNormal", **quick)
    with pytest.warns(op.FitWarning, match="disagree"):
        bayes.sample_posterior(losses, "LogNormal", bayes.external_prior(losses * 30), **quick)
    prior_alone = bayes.sample_posterior([], "LogNormal", bayes.external_prior(losses), **quick)
    assert prior_alone.means["mu"] == pytest.approx(np.log(losses).mean(), abs=0.03)


def test_predictive_capital_is_the_quantile_of_the_mixture():
    scales, n = np.geomspace(1, 10, 32), np.arange(1, 80)[:, None]
    capital = bayes.posterior_capital([op.Exponential(s) for s in scales], op.Poisson(5), seed=1)

    def tail(x):  # the sum of n exponential losses is a gamma
        return np.mean(np.sum(stats.poisson.pmf(n, 5) * stats.gamma.sf(x / scales, n), axis=0))

    exact = optimize.brentq(lambda x: tail(x) - 1e-3, 1, 1000)
    assert capital.predictive == pytest.approx(exact, rel=1e-4)
    assert capital.predictive > 1.5 * capital.values.mean()


def test_an_uncertain_rate_gives_the_negative_binomial():
    rate, law = op.Gamma(6, 2), op.LogNormal(0, 1)
    capital = bayes.posterior_capital([law] * 800, rate, 0.99, seed=1)
    exact = op.value_at_risk(op.Compound(bayes.predictive_count(rate), law), 0.99)
    assert abs(capital.predictive - exact) < min(capital.predictive.error, 0.005 * exact)
    upper = op.value_at_risk(op.Compound(op.Poisson(rate.ppf(0.95)), law), 0.99)
    assert capital.upper == pytest.approx(upper, rel=0.005)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bayes.update_rate(op.LogNormal(0, 1), [1]), "must be an op.Gamma"),
        (lambda: bayes.update_rate(op.Gamma(1, 1), [1.5]), "whole numbers"),
        (lambda: bayes.update_tail_index(op.Gamma(1, 1), [2]), "give the threshold"),
        (lambda: bayes.external_prior([1, 2], 1.5), "below the threshold"),
        (lambda: bayes.external_prior([1, 2], weight=2), "weight"),
        (lambda: bayes.sample_posterior([], "LogNormal"), "non-empty"),
        (lambda: bayes.sample_posterior([1, 2], "Burr"), "family must be"),
        (lambda: bayes.sample_posterior([0, 2], "LogNormal"), "cannot give the loss 0"),
        (lambda: bayes.sample_posterior([1, 2], "Weibull", {"xi": op.Gamma(1, 1)}), "free param"),
        (lambda: bayes.posterior_capital(op.LogNormal(0, 1), op.Poisson(1)), "must be a Posterior"),
    ],
)
def test_refuses(call, message):
    with pytest.raises(ValueError, match=message):
        call()
