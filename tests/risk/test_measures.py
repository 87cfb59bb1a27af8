import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import oprisk as op

CELL = op.Compound(op.Poisson(100), op.LogNormal(0, 2))


def test_measures_of_plain_laws():
    assert op.value_at_risk(op.Pareto(2, 1), 0.99) == pytest.approx(10, rel=1e-14)
    assert op.expected_shortfall(op.Pareto(2, 1), 0.99) == pytest.approx(20, rel=1e-14)
    assert op.unexpected_loss(op.Pareto(2, 1), 0.99) == pytest.approx(8, rel=1e-14)
    assert op.expected_shortfall(stats.norm(), 0.975) == pytest.approx(2.337802792201, rel=1e-9)
    exact = stats.poisson(3).expect(lb=8, conditional=True)
    assert op.tail_conditional_expectation(op.Poisson(3), 0.99) == pytest.approx(exact, rel=1e-9)


def test_lists_of_models_and_levels():
    models = [CELL * (1 + i) for i in range(20)] + [op.Pareto(2, 1)]
    one_by_one = [[op.value_at_risk(model, level) for level in (0.9, 0.99)] for model in models]
    assert op.value_at_risk(models, np.array([0.9, 0.99])) == one_by_one
    with ThreadPoolExecutor(2) as pool:
        assert op.value_at_risk(models, 0.9, executor=pool) == [row[0] for row in one_by_one]
    assert op.value_at_risk([]) == []


def test_an_estimate_is_a_float_that_survives_pickling():
    figure = pickle.loads(pickle.dumps(op.unexpected_loss(CELL)))
    assert abs(figure - (5853.060116 - 100 * np.exp(2))) <= figure.error <= 1e-6 * figure
    assert isinstance(figure, float)
    assert figure.method == "inversion"


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: op.value_at_risk(CELL, 99.9), "got 99.9; for 99.9% pass 0.999"),
        (lambda: op.value_at_risk(op.Pareto(1, 1), 1), "strictly between 0 and 1"),
        (lambda: op.value_at_risk([CELL] * 9, np.nan), "got nan"),
        (lambda: op.value_at_risk(CELL, "0.999"), "level must be a single number"),
        (lambda: op.value_at_risk(CELL, rtol=0), "rtol must be"),
        (lambda: op.value_at_risk(np.arange(9.0)), r"op.Sample\(values\)"),
        (lambda: op.unexpected_loss(op.Compound(op.Poisson(1), op.Pareto(1, 1))), "infinite"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(ValueError, match=words):
        call()
