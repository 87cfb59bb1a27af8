import numpy as np
import pytest
from scipy import stats

import oprisk as op
from references import build_law, expected, published


@published("roncalli-sla")
def test_single_loss_approximations(case):
    cell = op.Compound(build_law(case["inputs"]["count"]), build_law(case["inputs"]["loss"]))
    for key, correction in {"single_loss": "none", "sla": "mean", "sla_star": "quantile"}.items():
        figure = op.single_loss_approximation(cell, 0.999, correction)
        assert figure == expected(case, key)
        assert abs(figure - case["recomputed"]["exact_var"]) <= figure.error


@pytest.mark.parametrize("shape", [0.8, 1, 1.12, 1.5, 2.5])
def test_the_correction_for_an_infinite_mean_removes_most_of_the_error(shape):
    cell = op.Compound(op.Poisson(28.4), op.GeneralizedPareto(shape, 7460))
    plain, corrected = (
        op.single_loss_approximation(cell, 0.999, c) for c in ("none", "infinite_mean")
    )
    assert corrected.error < plain.error / 2


def test_two_moment_approximations():
    cell = op.Compound(op.Poisson(50), op.Exponential(1))
    assert op.normal_approximation(cell, 0.99) == pytest.approx(stats.norm(50, 10).ppf(0.99))
    matched = stats.lognorm(np.sqrt(np.log(1.04)), scale=50 / np.sqrt(1.04))
    assert (matched.mean(), matched.std()) == pytest.approx((50, 10))
    assert op.lognormal_approximation(cell, 0.99) == pytest.approx(matched.ppf(0.99))


def test_missing_moments_are_refused():
    cell = op.Compound(op.Poisson(5), op.Pareto(1, 1))
    with pytest.raises(ValueError, match="correction='infinite_mean'"):
        op.single_loss_approximation(cell)
    with pytest.raises(ValueError, match="finite variance"):
        op.normal_approximation(cell)
