import numpy as np
import pytest
from scipy import optimize, stats

import oprisk as op
from oprisk.processes import LogLinearTrend, RachevTypeOne, RachevTypeTwo, fit_process
from references import expected, published

YEARS = np.arange(1.0, 24)
TYPE_ONE = {"a": 0, "b": 3059.1, "c": 0.53, "d": 3.21}
TYPE_TWO = {"a": 2378.8, "b": 2363.0, "c": 0.00026, "d": 8.27}
TRUTHS = [
    (RachevTypeOne, TYPE_ONE),
    (RachevTypeTwo, TYPE_TWO),
    (LogLinearTrend, {"rate": 20, "growth": 0.08}),
]


@published("rachev-table-1-poisson")
def test_constant_rate(case):
    events, years = case["inputs"]["events"], case["inputs"]["years"]
    fit = fit_process(op.Poisson, counts=[events], period=years)
    assert fit.parameters["rate"] == expected(case, "rate")
    assert fit.standard_errors["rate"] == pytest.approx(events**0.5 / years)


def test_trend_is_a_poisson_regression():
    import statsmodels.api as sm

    counts = [12, 9, 17, 15, 0, 22, 31, 25]
    model = sm.GLM(counts, sm.add_constant(np.arange(8)), sm.families.Poisson()).fit(tol=1e-12)
    fit = fit_process(LogLinearTrend, counts=counts)
    assert fit.parameters["growth"] == pytest.approx(model.params[1], rel=1e-7)
    assert fit.standard_errors["growth"] == pytest.approx(model.bse[1], rel=1e-5)
    assert fit.aic == pytest.approx(model.aic)
    assert fit.next_year().rate == pytest.approx(model.predict([1, 8])[0])
    assert str(fit).startswith("LogLinearTrend(rate=8.")


def test_power_law_from_times_has_a_closed_form():
    times = np.random.default_rng(1).uniform(0, 25, 60) ** 0.5
    fit = fit_process(lambda t, a, b: a * t**b, initial={"a": 1, "b": 1}, times=times, end=5)
    assert fit.parameters["b"] == pytest.approx(60 / np.log(5 / times).sum(), rel=1e-4)


@pytest.mark.parametrize(("family", "truth"), TRUTHS)
def test_likelihood_recovers_the_parameters(family, truth):
    events = family(**truth).simulate(23, seed=3)
    counts = events.counts_by_period()[0]
    by_count = fit_process(family, counts=counts)
    for fit in (by_count, fit_process(family, times=events[0], end=23)):
        for name, value in truth.items():
            assert abs(fit.parameters[name] - value) <= 4 * fit.standard_errors[name] + 1e-12
    means = np.diff(by_count.process.cumulative_intensity(np.arange(24)))
    assert by_count.log_likelihood == pytest.approx(stats.poisson.logpmf(counts, means).sum())


@pytest.mark.parametrize(("family", "truth"), TRUTHS)
def test_least_squares_matches_scipy_started_at_the_truth(family, truth):
    counts = family(**truth).simulate(23, seed=4).counts_by_period()[0]
    best = optimize.least_squares(
        lambda x: family(*x).cumulative_intensity(YEARS) - counts.cumsum(),
        list(truth.values()),
        x_scale="jac",
    )
    fit = fit_process(family, counts=counts, method="least_squares")
    assert fit.mean_squared_error == pytest.approx(np.mean(best.fun**2), rel=1e-6)
    assert fit.mean_absolute_error == pytest.approx(np.mean(np.abs(best.fun)), rel=1e-3)


def test_type_one_gives_no_next_year_past_its_peak():
    fit = fit_process(RachevTypeOne, counts=[0, 5, 30, 60, 50, 20, 5, 0, 0])
    with pytest.raises(ValueError, match="cannot be extrapolated"):
        fit.next_year()


@pytest.mark.parametrize(
    ("family", "counts"),
    [
        (LogLinearTrend, [0, 0, 0, 9]),
        (RachevTypeOne, [5, 6, 9, 15, 30, 70, 150]),
        (RachevTypeTwo, [5, 6, 9, 15, 30, 70, 150]),
    ],
)
def test_a_limit_of_the_family_is_no_fit(family, counts):
    with pytest.warns(op.FitWarning, match="no optimum"):
        fit = fit_process(family, counts=counts)
    assert not fit.converged
    assert "WARNING" in str(fit)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "either counts"),
        ({"times": [1, 2]}, "need end="),
        ({"times": [2019.5], "end": 5}, "got 2019.5"),
        ({"counts": [0, 0]}, "at least one event"),
        ({"counts": [1, 2.5]}, "whole numbers"),
        ({"counts": [1, np.nan]}, "NaN"),
        ({"counts": [4]}, "2 parameters cannot be fitted to 1 observation;"),
        ({"counts": [4, 5], "end": 7}, "not in the last"),
        ({"counts": [4, 5], "method": "moments"}, "least_squares"),
        ({"counts": [4, 5], "initial": {"rate": 1}}, "family must be"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        fit_process(LogLinearTrend, **options)
