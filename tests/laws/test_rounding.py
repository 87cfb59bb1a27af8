"""Probabilities that have been rounded: by a cdf near 1, or by single precision."""

import mpmath
import numpy as np
import pytest

import oprisk as op
from law_table import COUNTS, WITH_ATOMS, name

GEOMETRIC = op.Discrete(np.arange(30), 0.7 * 0.3 ** np.arange(30) / (1 - 0.3**30))
STEPPED = [
    *(law for law, _ in COUNTS),
    *WITH_ATOMS,
    GEOMETRIC,
    op.Mixture([GEOMETRIC, op.Discrete([0.5], [1])], [0.3, 0.7]),
    op.Spliced(GEOMETRIC, op.Pareto(2, 20), 20, 1e-9),
    op.Insurance(3, max_payment=2).net(GEOMETRIC),
]


@pytest.mark.parametrize("law", STEPPED, ids=name)
def test_the_quantile_at_a_step_is_that_step(law):
    points = law._core.atoms()[0] if isinstance(law, op.Severity) else np.arange(120.0)
    levels = law.cdf(points)
    visible = (np.diff(levels, prepend=0) > 1e-13 * levels) & (levels < 1)
    assert law.ppf(levels[visible]) == pytest.approx(points[visible], rel=1e-14)


@pytest.mark.parametrize("size", [3, 7, 1000])
def test_weights_in_single_precision(size):
    weights = np.random.default_rng(size).random(size).astype(np.float32)
    weights /= weights.sum()
    mean = float(weights @ np.arange(1.0, size + 1))
    for given in (weights, list(weights), weights.tolist()):
        assert op.Discrete(np.arange(1, size + 1), given).mean() == pytest.approx(mean, rel=1e-6)
    mixture = op.Mixture([op.Exponential(k + 1) for k in range(size)], weights)
    assert mixture.mean() == pytest.approx(mean, rel=1e-6)


def test_single_precision_is_read_as_the_decimals_typed():
    assert op.Discrete([1, 2, 3], np.float32([0.1, 0.2, 0.7])) == op.Discrete(
        [1, 2, 3], [0.1, 0.2, 0.7]
    )
    with pytest.raises(ValueError, match="must add to 1"):
        op.Discrete([1, 2], np.float32([0.3, 0.6999]))


@pytest.mark.parametrize("rate", [1e-100, 1e-14, 1e-6, 0.019, 0.021])
@pytest.mark.parametrize("zero", [0, 1e-12, 0.3])
def test_the_variance_of_a_zero_modified_count_at_a_tiny_rate(rate, zero):
    with mpmath.workdps(250):
        m = mpmath.mpf(rate)
        factor = (1 - mpmath.mpf(zero)) / -mpmath.expm1(-m)
        exact = float(factor * (m + m**2) - (factor * m) ** 2)
    assert op.ZeroModified(op.Poisson(rate), zero).var() == pytest.approx(exact, rel=1e-11, abs=0)
