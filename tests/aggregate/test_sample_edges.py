"""A sample's quantiles at its own steps, levels in single precision, and heavy shortfalls."""

import numpy as np
import pytest
from scipy import stats

import oprisk as op


@pytest.mark.parametrize("size", [3, 6, 7, 49, 1000, 12_347])
def test_quantiles_invert_the_cdf_at_every_step(size):
    sample = op.Sample(np.arange(size))
    assert np.array_equal(sample.ppf(sample.cdf(sample.values)), sample.values)
    assert np.array_equal(sample.isf(sample.sf(sample.values)), sample.values)
    assert np.array_equal(sample.ppf(sample.cdf(sample.values[:-1]) + 1e-13), sample.values[1:])


@pytest.mark.parametrize("level", [0.6, 0.95, 0.99, 0.999, 0.9997])
def test_a_level_in_single_precision_is_the_decimal_that_was_typed(level):
    narrow, law = np.float32(level), op.Discrete([0, 1e6], [level, 1 - level])
    sample = op.Sample(np.arange(1, 100_001))
    assert op.value_at_risk(law, narrow) == law.ppf(narrow) == law.ppf(np.array([narrow]))[0] == 0
    assert op.value_at_risk(sample, np.array([narrow])) == [round(level * 1e5)]
    assert sample.isf(np.float32(round(1 - level, 6))) == round(level * 1e5)
    assert op.allocate(op.Portfolio({"a": law}, op.Comonotonic()), narrow)["a"] == 0


@pytest.mark.parametrize("law", [stats.lognorm(2.5), stats.pareto(2.1), stats.expon()])
def test_the_error_of_a_shortfall_covers_without_a_model(law):
    exact = law.expect(lb=law.isf(0.05), conditional=True)
    years = law.rvs((300, 2000), random_state=1)
    figures = op.expected_shortfall(list(map(op.Sample, years)), 0.95)
    assert 0.9 <= np.mean([abs(figure - exact) <= figure.error for figure in figures]) <= 0.99


def test_loadings_that_add_up_in_single_precision():
    factors = op.GammaFactors([1, 1, 1], {"a": np.full(3, 1 / 3, np.float32)})
    assert sum(factors.loadings["a"].values()) == pytest.approx(1, abs=1e-15)
