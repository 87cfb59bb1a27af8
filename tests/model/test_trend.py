import datetime
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import oprisk as op
from oprisk.model.trend import exposure_under, fit_trend


def years(count, last_month=12):
    return op.Window(datetime.date(2000, 1, 1), datetime.date(1999 + count, last_month, 31))


def test_agrees_with_a_quasi_poisson_regression():
    glm = pytest.importorskip("statsmodels.genmod.generalized_linear_model")
    counts, window = np.array([12, 30, 17, 41, 35, 70, 19]), years(7, last_month=3)
    middles = np.cumsum(window.exposure) - window.exposure / 2
    design = np.column_stack([np.ones(7), middles])
    model = glm.GLM(counts, design, glm.families.Poisson(), exposure=window.exposure)
    truth = model.fit(scale="X2", use_t=True, tol=1e-12)
    trend = fit_trend(counts, window)
    expected = truth.params[1], truth.bse[1], truth.pvalues[1]
    assert (trend.growth, trend.standard_error, trend.p_value) == pytest.approx(expected, rel=1e-6)
    next_year = counts.sum() / exposure_under(window, trend.growth).sum()
    assert next_year == pytest.approx(math.exp(truth.params @ [1, window.years + 0.5]))


@pytest.mark.parametrize("counts", [[3, 9], [0, 0, 7], [7, 0, 0], [0, 0, 0]])
def test_no_trend_without_a_maximum(counts):
    assert fit_trend(np.array(counts), years(len(counts))) is None


@given(st.lists(st.sampled_from([0, 0, 1, 5, 10**6]), min_size=3, max_size=60))
def test_the_fitted_mean_time_is_the_observed_one(counts):
    window, times = years(len(counts)), np.arange(len(counts))
    if trend := fit_trend(np.array(counts), window):
        weights = np.exp(trend.growth * times - (trend.growth * times).max())
        assert np.average(times, weights=weights) == pytest.approx(
            np.average(times, weights=counts)
        )
        assert 0 <= trend.p_value <= 1
