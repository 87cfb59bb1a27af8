"""The tail curve as a distribution, and as a family."""

import math

import mpmath
import numpy as np
import pytest

import oprisk as op
from oprisk.inference.data import LossData
from oprisk.inference.severity import fit_losses

CURVE = op.TailCurve(100, [0, 1, 4, 10], [1.6, 0.9, 0.5, 0.3])
TRUTH = op.LogNormal(9, 2).truncate(lower=1e4)


def quantile(z):
    """The definition: the logarithm of the amount is the integral of the index."""
    knots = [*(knot for knot in CURVE.rarities if knot < z), float(z)]
    indices = np.interp(knots, CURVE.rarities, CURVE.indices)
    return 100 * mpmath.exp(float(np.sum(np.diff(knots) * (indices[1:] + indices[:-1]) / 2)))


@pytest.mark.parametrize("z", [1e-3, 0.7, 4, 7.3, 60])
def test_quantiles_and_the_index_follow_the_definition(z):
    x = float(quantile(z))
    assert CURVE.isf(math.exp(-z)) == pytest.approx(x, rel=1e-12)
    assert CURVE.local_index(x) == pytest.approx(CURVE.sf(x) / (x * CURVE.pdf(x)), rel=1e-10)


@pytest.mark.parametrize("order", [0.5, 1, 3])
def test_moments_against_quadrature_in_the_rarity(order):
    ends = [0, 1, 4, 10, 50, 150, 500]
    truth = mpmath.quad(lambda z: quantile(z) ** order * mpmath.exp(-z), ends)
    assert CURVE.moment(order) == pytest.approx(float(truth), rel=1e-9)


def test_the_last_index_decides_which_moments_exist():
    assert op.TailCurve(1, [0, 5], [0.2, 1]).mean() == math.inf
    assert math.isfinite(op.TailCurve(1, [0, 5], [3, 0.6]).mean())
    assert op.TailCurve(1, [0, 5], [3, 0.6]).var() == math.inf


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((0, [0], [1]), "start"),
        ((1, [1, 2], [1, 1]), "first rarity"),
        ((1, [0, 2, 2], [1, 1, 1]), "must increase"),
        ((1, [0, 2], [1]), "one index for each"),
        ((1, [0, 2], [1, 0]), "indices must be > 0"),
    ],
)
def test_a_curve_that_is_none_is_refused(arguments, words):
    with pytest.raises(ValueError, match=words):
        op.TailCurve(*arguments)


def test_as_a_family_it_finds_the_quantiles_of_another():
    fit = op.fit_severity(TRUTH.rvs(20_000, seed=1), op.TailCurve, threshold=1e4)
    tails = [0.5, 0.1, 0.01]
    assert fit.distribution.isf(tails) == pytest.approx(TRUTH.isf(tails), rel=0.06)
    assert fit.log_likelihood == pytest.approx(TRUTH.logpdf(fit.observations).sum(), abs=10)
    assert 4 <= fit.aic + 2 * fit.log_likelihood <= 24


def test_as_a_family_it_takes_thresholds_by_loss_and_weights():
    own = LossData.checked(TRUTH.rvs(200, seed=1), 1e4)
    levels = np.geomspace(2e5, 2e6, 300)
    others = TRUTH.isf(TRUTH.sf(levels) * np.random.default_rng(2).random(300))
    joined = LossData.checked([*own.values, *others], [*own.thresholds, *levels])
    apart = fit_losses(op.TailCurve, own.with_external([(others, levels, 1)])).distribution
    together = fit_losses(op.TailCurve, joined).distribution
    assert apart.isf(1e-4) == pytest.approx(together.isf(1e-4), rel=0.05)
    once, twice = [(others, levels, 2)], [(others, levels, 1)] * 2
    first, second = (fit_losses(op.TailCurve, own.with_external(x)) for x in (once, twice))
    assert first.distribution.indices == pytest.approx(second.distribution.indices, rel=1e-6)


def test_a_fit_says_when_its_mean_is_infinite():
    with pytest.warns(op.FitWarning, match="mean is infinite"):
        op.fit_severity(op.Pareto(0.8, 1).rvs(5000, seed=1), "tailcurve", threshold=1)


@pytest.mark.parametrize("options", [{"fixed": {"start": 1}}, {"method": "moments"}])
def test_a_curve_is_fitted_in_one_way_only(options):
    with pytest.raises(ValueError, match="TailCurve"):
        op.fit_severity(TRUTH.rvs(50, seed=1), op.TailCurve, 1e4, **options)


def test_a_curve_has_no_delta_interval():
    severity = op.fit_severity(TRUTH.rvs(50, seed=1), op.TailCurve, 1e4)
    with pytest.raises(ValueError, match="no standard errors"):
        op.value_at_risk_interval(op.fit_frequency([5] * 10, op.Poisson), severity, method="delta")
