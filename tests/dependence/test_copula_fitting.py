import warnings

import numpy as np
import pytest
from scipy import stats

import oprisk as op

FAMILIES = ["gaussian", "student", "frank", "clayton", "gumbel"]


@pytest.mark.parametrize(
    "copula", [op.FrankCopula(-6), op.ClaytonCopula(2, 3), op.GumbelCopula(1.7, 4)], ids=repr
)
def test_theta_is_recovered_whatever_the_margins(copula):
    totals = op.Pareto(0.5, 1).ppf(copula.rvs(4000, seed=1))
    assert op.fit_copula(totals, type(copula)).theta == pytest.approx(copula.theta, rel=0.08)


def test_student_is_recovered():
    copula = op.StudentCopula([[1, 0.6, -0.3], [0.6, 1, 0.2], [-0.3, 0.2, 1]], 4)
    fitted = op.fit_copula(dict(zip("abc", copula.rvs(3000, seed=1).T, strict=True)), "student")
    assert fitted.correlation == pytest.approx(copula.correlation, abs=0.05)
    assert fitted.df == pytest.approx(4, abs=0.8)


def test_ties_are_treated_as_by_tau_b():
    totals = np.maximum(op.FrankCopula(5).rvs(60, seed=1) - 0.4, 0)
    tau = stats.kendalltau(*totals.T)[0]
    assert op.fit_copula(totals).kendall_tau() == pytest.approx(tau, rel=1e-12)


@pytest.mark.parametrize("family", FAMILIES)
def test_many_cells_and_few_periods_give_a_valid_copula(family):
    totals = np.maximum(op.GaussianCopula(0.2, dimension=56).rvs(4, seed=4) - 0.3, 0)
    totals[:, 5], totals[:, 7] = 0, totals[:, 6]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        copula = op.fit_copula(totals, family)
    assert {w.category for w in caught} == {op.FitWarning}
    assert "column 5" in str(caught[0].message)
    assert np.isfinite(copula.logpdf(copula.rvs(5, seed=1))).all()


def test_negative_dependence_out_of_a_family_s_reach_is_flagged():
    with pytest.warns(op.FitWarning, match="cannot be negative"):
        assert op.fit_copula(op.FrankCopula(-5).rvs(50, seed=1), "gumbel").theta == 1


def test_nearest_correlation_matches_higham_s_example():
    nearest = op.nearest_correlation([[1, 1, 0], [1, 1, 1], [0, 1, 1]])
    assert nearest[0] == pytest.approx([1, 0.7607, 0.1573], abs=1e-4)


@pytest.mark.parametrize(
    ("totals", "family", "cause"),
    [
        (np.ones((2, 3)), "frank", "at least 3 periods"),
        ([1, 2, 3], "frank", "at least 2 cells"),
        ({"a": [1, 2, 3], "b": [1, 2]}, "frank", "each period"),
        ([[1, 2], [2, np.nan], [3, 1]], "frank", "NaN"),
        (np.eye(3), "joe", "family must be one of"),
    ],
)
def test_refusals(totals, family, cause):
    with pytest.raises(ValueError, match=cause):
        op.fit_copula(totals, family)
