import pickle

import numpy as np
import pytest
from scipy import stats

import oprisk as op
from law_table import CONTINUOUS, COUNTS, name

LEVELS = [1e-4, 0.3, 0.999]


@pytest.mark.parametrize(("law", "twin"), [row for row in CONTINUOUS + COUNTS if row[1]], ids=name)
def test_scipy_laws_convert(law, twin):
    converted = op.from_scipy(twin)
    assert converted.ppf(LEVELS) == pytest.approx(law.ppf(LEVELS), rel=1e-9)
    assert converted.mean() == pytest.approx(law.mean(), rel=1e-9)


@pytest.mark.parametrize(
    ("frozen", "finite_moments"),
    [
        (stats.invgamma(2.5), 2),
        (stats.halfcauchy(), 0),
        (stats.lognorm(2, loc=5), 4),
        (stats.t(3), 2),
    ],
)
def test_wrapped_laws_know_their_tails(frozen, finite_moments):
    law = op.from_scipy(frozen)
    assert np.isfinite(law.moment([1, 2, 3, 4])).sum() == finite_moments
    assert not finite_moments or law.var() == pytest.approx(frozen.var(), rel=1e-8)
    assert pickle.loads(pickle.dumps(law)) == law


def test_discrete_scipy_law_is_tabulated():
    assert op.from_scipy(stats.geom(0.1)).mean() == pytest.approx(10, rel=1e-12)


def test_own_survival_function():
    law, twin = op.from_survival(lambda x: np.exp(-np.sqrt(x))), op.Weibull(0.5, 1)
    assert law.isf([0.5, 1e-100]) == pytest.approx(twin.isf([0.5, 1e-100]), rel=1e-12)
    assert law.pdf([0.1, 50]) == pytest.approx(twin.pdf([0.1, 50]), rel=1e-8)
    assert law.var() == pytest.approx(20, rel=1e-10)


@pytest.mark.parametrize(
    "sf", [lambda x: 1 - np.exp(-x), lambda x: 2 * np.exp(-x), lambda x: np.exp(-x) / 2, np.sin]
)
def test_a_function_that_is_no_survival_function(sf):
    with pytest.raises(ValueError, match="survival"):
        op.from_survival(sf)
