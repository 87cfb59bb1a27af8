import math

import numpy as np
import pytest
from scipy import optimize, stats

import oprisk as op
from oprisk import extremes
from references import build_law, expected, published

LOSSES = op.Lomax(2.5, 10).rvs(1500, seed=1)


@pytest.fixture(scope="module")
def danish(shared):
    return np.loadtxt(shared / "data" / "danish_fire.csv", delimiter=",", skiprows=1, usecols=1)


@published("chavez-pot")
def test_published_figures_of_one_loss(case):
    given = case["inputs"]
    u, shape, scale = given["threshold"], given["shape"], given["scale"]
    tail = extremes.ParetoTail(
        u, probability=given["exceedance_probability"], shape=shape, scale=scale
    )
    assert [tail.value_at_risk(level) for level in given["levels"]] == expected(case, "var")
    assert [tail.expected_shortfall(level) for level in given["levels"]] == expected(case, "es")
    residuals = extremes.cox_snell_residuals(given["excesses"], op.GeneralizedPareto(shape, scale))
    assert residuals == expected(case, "residuals")


@published("temnov-gpd-mle")
def test_published_fit(case):
    with pytest.warns(op.FitWarning, match="12 exceedances are too few"):
        peaks = extremes.fit_peaks(case["inputs"]["data"], case["inputs"]["threshold"])
    assert peaks.tail.shape == expected(case, "shape")
    assert peaks.tail.scale == expected(case, "scale")
    assert peaks.fit.log_likelihood == expected(case, "loglik")
    assert list(peaks.fit.standard_errors.values()) == expected(case, "se_observed_information")
    shortfall = peaks.loss_expected_shortfall(0.99)
    assert shortfall.lower < shortfall.estimate == shortfall.upper == math.inf
    with pytest.raises(ValueError, match="use method='profile'"):
        peaks.loss_expected_shortfall(0.99, method="delta")


@published("temnov-cox-snell")
def test_published_residuals(case):
    given = case["inputs"]
    found = extremes.cox_snell_residuals(
        given["data"], build_law(given["loss"]), given["threshold"]
    )
    assert found == expected(case, "residuals")


@published("temnov-qq-bands")
def test_published_qq_bands(case):
    given, coverage = case["inputs"], case["recomputed"]["coverage"]
    ranks, values = np.array(given["ranks"]) - 1, np.arange(given["n"])
    for prefix, law in (("x", build_law(given["loss"])), ("q", stats.uniform())):
        curve = extremes.qq_curve(values, law, confidence=coverage)
        assert curve.lower[ranks] == expected(case, f"{prefix}_lower")
        assert curve.upper[ranks] == expected(case, f"{prefix}_upper")


def test_a_thinned_qq_curve_keeps_the_extremes():
    full, thin = extremes.qq_curve(LOSSES), extremes.qq_curve(LOSSES, points=50)
    assert len(thin) <= 50
    assert thin.y[[0, -3, -2, -1]].tolist() == full.y[[0, -3, -2, -1]].tolist()


@pytest.mark.parametrize("measure", ["value_at_risk", "expected_shortfall"])
def test_the_profile_ends_are_where_scipys_profile_likelihood_has_fallen(measure):
    peaks = extremes.fit_peaks(LOSSES, 15)
    figure = getattr(peaks, f"loss_{measure}")(0.999, confidence=0.95)
    excesses = LOSSES[LOSSES >= 15] - 15

    def profile(value):
        def minus(point):
            shape, p = point
            factor = ((0.001 / p) ** -shape - 1) / shape
            if measure == "expected_shortfall":
                factor = (factor + 1) / (1 - shape)
            severity = stats.genpareto.logpdf(excesses, shape, scale=(value - 15) / factor).sum()
            return -severity - stats.binom.logpmf(excesses.size, LOSSES.size, p)

        return optimize.minimize(minus, [0.4, 0.1], method="Nelder-Mead", tol=1e-7).fun

    for end in (figure.lower, figure.upper):
        assert 2 * (profile(end) - profile(figure.estimate)) == pytest.approx(3.841459, abs=1e-3)


def test_the_delta_interval_follows_the_gradient():
    peaks = extremes.fit_peaks(LOSSES, 15)
    shape, scale, p = peaks.tail.shape, peaks.tail.scale, peaks.tail.probability
    m = (p / 0.001) ** shape
    slopes = np.array([scale * (m * np.log(m) - m + 1) / shape**2, (m - 1) / shape])
    variance = slopes @ peaks.fit.covariance @ slopes + (scale * m) ** 2 * (1 - p) / p / 1500
    figure = peaks.loss_value_at_risk(method="delta")
    reach = stats.norm.ppf(0.95) * math.sqrt(variance) / figure.estimate
    assert np.log([figure.lower, figure.upper]) == pytest.approx(
        np.log(figure.estimate) + np.array([-reach, reach]), abs=1e-4
    )


def test_annual_figures_are_those_of_the_total(danish):
    peaks = extremes.fit_peaks(danish, 10, years=11)
    capital, shortfall = peaks.annual_value_at_risk(), peaks.annual_expected_shortfall()
    assert [capital.estimate, shortfall.estimate] == pytest.approx([1606.9368, 2945.4128], rel=1e-5)
    assert capital.lower < capital.estimate < capital.upper < shortfall.upper < math.inf
    assert peaks.loss_value_at_risk().upper < capital.lower
    small = danish[danish < 10].sum() / 11
    assert op.value_at_risk(peaks.cell(body=True)) == pytest.approx(
        capital.estimate + small, rel=0.01
    )


def test_threshold_curves_find_the_shape():
    losses = op.GeneralizedPareto(0.25, 1, loc=4).rvs(20_000, seed=2)  # a Pareto law
    levels = [4.5, 6, 9]
    for curve, truth in [
        (extremes.mean_excess_curve, np.array(levels) / 3),
        (extremes.hill_curve, 0.25),
        (extremes.stability_curve, 0.25),
        (lambda *a, **k: extremes.stability_curve(*a, "modified_scale", **k), 0),
    ]:
        found = curve(losses, thresholds=levels, confidence=0.999)
        assert ((found.lower < truth) & (truth < found.upper)).all()
        assert (found.upper - found.lower)[0] < 0.6
        assert np.isfinite(curve(losses[:200]).upper).all()


def test_suggests_where_the_tail_begins():
    body = op.LogNormal(3, 0.4)
    law = op.Spliced(body, op.GeneralizedPareto(0.6, 30, loc=25), 25, 0.2)
    losses = law.rvs(3000, seed=3)
    suggested = extremes.suggest_threshold(losses)
    assert 24 < suggested < 60
    assert extremes.suggest_threshold(1e6 * losses) == pytest.approx(1e6 * suggested)
    with pytest.warns(op.FitWarning, match="no two thresholds"):
        extremes.suggest_threshold(np.repeat([1.0, 2, 3, 50], 100))


def test_waiting_times_take_dates_and_warn_of_ties():
    waits = extremes.scaled_waiting_times(["2023-01-11", "2023-01-01", "2023-01-31"], rate=365)
    assert waits == pytest.approx([10, 20])
    with pytest.warns(op.FitWarning, match="too coarse"):
        extremes.scaled_waiting_times([2020, 2020, 2020, 2021])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: extremes.fit_peaks(LOSSES, np.sort(LOSSES)[-5]), "only 5 of 1,500"),
        (lambda: extremes.fit_peaks(LOSSES, math.nan), "finite"),
        (lambda: extremes.fit_peaks(LOSSES, 15).annual_value_at_risk(), "years="),
        (lambda: extremes.fit_peaks(LOSSES, 15).loss_value_at_risk(0.5), "below the threshold"),
        (lambda: extremes.fit_peaks(LOSSES, 15).loss_value_at_risk(confidence=90), "confidence"),
        (lambda: extremes.suggest_threshold(LOSSES[:20]), "too few"),
        (lambda: extremes.hill_curve(LOSSES - 1), "> 0"),
        (lambda: extremes.mean_excess_curve(LOSSES, thresholds=[1e9]), "fewer than 2"),
        (lambda: extremes.cox_snell_residuals([1], op.Exponential(1), 2), "below the threshold"),
    ],
)
def test_refuses(call, message):
    with pytest.raises(ValueError, match=message):
        call()
