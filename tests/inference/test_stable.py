import numpy as np
import pytest
from scipy import optimize, stats

import oprisk as op


def log_likelihood(law, losses, threshold):
    return np.sum(law.logpdf(losses) - law.logsf(threshold))


@pytest.mark.parametrize(
    ("law", "threshold"),
    [
        (op.Stable(1.3, 0.5, 2e4, loc=1.2e5), 1e4),
        (op.FoldedStable(0.59, 7.1e6), 1e6),
        (op.LogStable(1.5, -0.3, 0.5, loc=10), 2e3),
    ],
    ids=repr,
)
def test_recovers_the_law_at_a_maximum_with_its_curvature(law, threshold):
    losses = law.truncate(lower=threshold).rvs(1000, seed=1)
    fit = op.fit_severity(losses, type(law), threshold=threshold)
    errors = np.array(list(fit.standard_errors.values()))
    best = np.array(list(fit.estimates.values()))
    assert (np.abs(best - list(law.parameters.values())) < 4 * errors).all()
    assert fit.log_likelihood == pytest.approx(log_likelihood(fit.distribution, losses, threshold))
    for step in np.linalg.cholesky(fit.covariance).T / 100:  # each should cost 0.01² / 2
        for point in (best + step, best - step):
            moved = type(law)(**dict(zip(fit.estimates, point, strict=True)))
            fall = fit.log_likelihood - log_likelihood(moved, losses, threshold)
            assert fall == pytest.approx(5e-5, rel=0.05)


def test_fixed_shapes_give_the_cauchy_fit_under_two_thresholds():
    thresholds = np.tile([1.0, 8.0], 100)
    losses = stats.cauchy.isf(
        np.random.default_rng(1).random(200) * stats.cauchy.sf(thresholds, 10, 3), 10, 3
    )
    fit = op.fit_severity(losses, op.Stable, thresholds, fixed={"alpha": 1, "beta": 0})
    best = optimize.fmin(
        lambda x: -log_likelihood(stats.cauchy(*x), losses, thresholds), [10, 3], xtol=1e-7, disp=0
    )
    assert [fit.distribution.loc, fit.distribution.scale] == pytest.approx(best, rel=1e-6)


def test_fixed_location_gives_levys_closed_form():
    losses = stats.levy.rvs(scale=5e6, size=100, random_state=1)
    fit = op.fit_severity(losses, "stable", fixed={"alpha": 0.5, "beta": 1, "loc": 0})
    assert fit.distribution.scale == pytest.approx(stats.hmean(losses), rel=1e-8)


def test_light_losses_end_at_the_normal_law():
    losses = np.linspace(1, 100, 60)
    with pytest.warns(op.FitWarning, match="alpha goes to 2"):
        fit = op.fit_severity(losses, op.FoldedStable)
    assert not fit.converged
    assert fit.distribution.scale == pytest.approx(np.sqrt(np.mean(losses**2) / 2), rel=1e-8)


def test_a_skewed_edge_is_found_past_the_lognormal():
    law = op.LogStable(1.33, -1, 2.7, loc=10.2)
    losses = law.truncate(lower=1e6).rvs(1000, seed=1)
    with pytest.warns(op.FitWarning, match="beta goes to -1"):
        fit = op.fit_severity(losses, op.LogStable, threshold=1e6)
    assert fit.log_likelihood > op.fit_severity(losses, op.LogNormal, 1e6).log_likelihood + 0.1


def test_a_pure_power_tail_is_named():
    losses = 10 * np.exp(stats.gamma.ppf(np.linspace(0.01, 0.99, 80), 0.8, scale=4))
    with pytest.warns(op.FitWarning, match="that of Pareto"):
        fit = op.fit_severity(losses, op.FoldedStable, threshold=10)
    assert fit.distribution.shape == pytest.approx(1 / np.log(losses / 10).mean())


def test_moments_that_do_not_exist_are_refused():
    with pytest.raises(ValueError, match="use method='likelihood'"):
        op.fit_severity(op.Lomax(1, 1).rvs(30, seed=1), op.FoldedStable, method="moments")
