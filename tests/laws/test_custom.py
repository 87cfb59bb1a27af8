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


@pytest.mark.parametrize(
    "build",
    [
        lambda: op.from_scipy(stats.burr(1.2, 1)),
        lambda: op.from_scipy(stats.mielke(1.2, 1.2)),
        lambda: op.from_survival(
            lambda x: 1 - 1 / (1 + x**-1.2), pdf=lambda x: 1.2 * x**0.2 / (1 + x**1.2) ** 2
        ),
    ],
)
def test_a_tail_through_one_minus_cdf_is_restored_from_the_density(build):
    law = build()
    assert law.sf([1e5, 1e20, 1e200]) == pytest.approx(
        [1 / 1000001, 1e-24, 1e-240], rel=1e-8, abs=0
    )
    assert law.mean() == pytest.approx(1 / np.sinc(1 / 1.2), rel=1e-10)


def test_a_tail_that_cannot_be_restored_warns_where_it_matters():
    with pytest.warns(op.AccuracyWarning, match="of the mean is lost"):
        op.from_survival(lambda x: 1 - 1 / (1 + x**-1.2))
    assert op.from_survival(lambda x: 1 + np.expm1(-x)).mean() == pytest.approx(1, rel=1e-10)


def test_a_moved_scipy_family_keeps_its_tail():
    assert op.from_scipy(stats.fisk(1.2, loc=3)).mean() == pytest.approx(3 + 1 / np.sinc(1 / 1.2))
    assert op.from_scipy(stats.pareto(1.0004, loc=1)).mean() == pytest.approx(2502)


def test_a_scipy_law_with_only_a_density_is_refused():
    class Own(stats.rv_continuous):
        def _pdf(self, x):
            return 2 * (1 + x) ** -3

    with pytest.raises(ValueError, match="only a density"):
        op.from_scipy(Own(a=0)())


def test_own_functions_get_whole_arrays():
    sizes = []
    law = op.from_survival(lambda x: sizes.append(x.size) or np.exp(-x))
    sizes.clear()
    assert law.cdf(np.ones((20, 50))) == pytest.approx(np.full((20, 50), 1 - np.exp(-1)))
    assert sizes == [1000]
