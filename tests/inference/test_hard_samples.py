"""Clustered, rounded and oddly dated losses, and scenarios that no family member fits."""

import datetime
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import oprisk as op
from oprisk.inference.extremes.timing import as_years
from oprisk.inference.fit import problem_of


@pytest.mark.parametrize("seed", range(12))
def test_lomax_finds_the_highest_maximum_of_two_clusters(seed):
    random = np.random.default_rng(seed)
    losses = np.append(random.uniform(8, 30, 7), random.uniform(350, 500, 8))

    def profile(scale):
        shape = 1 / np.mean(np.log((scale + losses) / (scale + 5)))
        return np.sum(stats.lomax.logpdf(losses - 5, shape, scale=scale + 5))

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", op.FitWarning)
        fit = op.fit_severity(losses, "Lomax", 5)
    assert fit.log_likelihood == pytest.approx(
        max(map(profile, np.geomspace(1e-4, 1e8, 300))), abs=2e-3
    )


def test_the_stability_curve_is_fit_peaks_at_each_threshold():
    losses = np.round(op.GeneralizedPareto(0.6, 2e4, loc=2e4).rvs(2000, seed=1), -4)
    for thresholds in (None, [5e4, 5.5e4, 1e5]):
        curve = op.extremes.stability_curve(losses, thresholds=thresholds)
        shapes = [op.extremes.fit_peaks(losses, level).tail.shape for level in curve.x]
        assert curve.y == pytest.approx(shapes, abs=1e-6)
    assert "such as 45,000" in repr(op.extremes.fit_peaks(losses, 5e4))
    assert not op.extremes.fit_peaks(losses, 4.5e4).fit.notes


EAST, WEST = (datetime.timezone(datetime.timedelta(hours=hours)) for hours in (9, -8))


@pytest.mark.parametrize(
    "dates",
    [
        ["2015-01-01T00:30+09:00", "2015-12-31 23:30:00.5-0800"],
        ["2015-01-01T00:30Z", "2015-12-31"],
        [
            datetime.datetime(2015, 1, 1, tzinfo=EAST),
            datetime.datetime(2015, 12, 31, 23, tzinfo=WEST),
        ],
        pd.Series(pd.to_datetime(["2015-01-01", "2015-12-31"]).tz_localize(EAST)),
    ],
)
def test_a_zoned_date_keeps_its_own_day(dates):
    assert as_years("times", dates) == pytest.approx([2015 + 0.5 / 365, 2016 - 0.5 / 365], abs=1e-9)


@pytest.mark.parametrize("family", ["LogNormal", "Weibull", "LogLogistic", "GPD", "Frechet"])
@pytest.mark.parametrize("largest", [15e6, 200e6])
def test_a_thickening_tail_of_scenarios_gives_the_power_law_limit(family, largest):
    amounts, years = np.array([4e5, 2e6, largest]), np.array([10, 50, 200])
    best = optimize.least_squares(
        lambda p: p[0] * (amounts / 4e5) ** p[1] / years - 1, [10, 0.7], xtol=1e-12
    ).x
    with pytest.warns(op.FitWarning) as caught:
        result = op.scenarios.calibrate(dict(zip(amounts, years, strict=True)), family)
    assert "do not determine" in str(caught[-1].message)
    assert not result.converged
    assert result.return_periods == pytest.approx(best[0] * (amounts / 4e5) ** best[1], rel=1e-3)
    single_loss = 4e5 * (1000 / best[0]) ** (1 / best[1])
    assert op.value_at_risk(result.cell) == pytest.approx(single_loss, rel=0.05)


@pytest.mark.parametrize("rate", [2, 300])
def test_the_trial_splices_of_an_interval_keep_the_value_at_risk(rate):
    losses = op.LogNormal(9, 1).truncate(1e4).rvs(3000, seed=1)
    fit = op.fit_splice(losses, np.quantile(losses, 0.9), threshold=1e4)
    problem = problem_of(fit)
    trial = problem.join(*(part.distribution for part in problem.parts))
    assert trial.body.values.size <= 32
    exact, near = (
        op.value_at_risk(op.Compound(op.Poisson(rate), law)) for law in (fit.distribution, trial)
    )
    assert near == pytest.approx(exact, rel=3e-5)
