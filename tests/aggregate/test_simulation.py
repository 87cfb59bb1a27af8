import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import oprisk as op
from law_table import COUNTS, SEVERITIES, name

CELL = op.Compound(op.Poisson(20), op.LogNormal(8, 2))
EVERY_LAW = [op.Compound(op.Poisson(3), law.truncate(lower=0)) for law in SEVERITIES] + [
    op.Compound(count, op.Gamma(2, 1)) for count, _ in COUNTS
]


@pytest.mark.parametrize(
    "cell", EVERY_LAW, ids=lambda cell: name(cell.frequency) + name(cell.severity)
)
def test_simulation_agrees_with_the_automatic_engine(cell):
    sample = cell.simulate(200_000, seed=1)
    for measure in (op.value_at_risk, op.expected_shortfall):
        simulated, exact = measure(sample, 0.99), measure(cell, 0.99)
        assert (
            simulated == exact
            or abs(simulated - exact) <= 4 * simulated.standard_error + exact.error
        )


@pytest.mark.parametrize("rate", [0.1, 20, 3000])
def test_a_seed_fixes_the_sample(rate):
    cell, years = op.Compound(op.Poisson(rate), op.LogNormal(8, 2)), int(min(3e6 / rate, 1e5))
    values = cell.simulate(years, seed=11, threads=1).values
    assert np.array_equal(values, cell.simulate(years, seed=11, threads=4).values)
    assert np.array_equal(values[:777], cell.rvs(777, seed=11))
    assert np.unique(values[values > 0]).size == np.count_nonzero(values)
    assert not np.isin(cell.rvs(500, seed=12), values[values > 0]).any()


@pytest.mark.parametrize("rate", [0.004, 2])
def test_a_tail_is_the_worst_of_all_the_years(rate):
    cell, years = op.Compound(op.Poisson(rate), op.LogNormal(0, 1)), 5_000_000
    whole, tail = cell.simulate(years, seed=3), cell.simulate(years, seed=3, tail=0.01, threads=1)
    assert np.array_equal(np.sort(tail.values), np.sort(whole.values)[-50_000:])
    assert (tail.years, tail.mean(), tail.var()) == pytest.approx(
        (years, whole.values.mean(), whole.values.var(ddof=1))
    )
    assert repr(op.expected_shortfall(tail)) == repr(op.expected_shortfall(whole))
    with ThreadPoolExecutor(3) as pool:
        spread = cell.simulate(years, seed=3, tail=0.01, executor=pool)
        assert np.array_equal(cell.simulate(years, seed=3, executor=pool).values, whole.values)
    assert np.array_equal(spread.values, tail.values)
    assert spread.var() == tail.var()


def test_intervals_cover_at_their_rate():
    cell = op.Compound(op.Poisson(2), op.Gamma(2, 1))
    samples = [op.Sample(row) for row in cell.rvs((400, 5000), seed=1)]
    var, shortfall = op.value_at_risk(cell, 0.99), op.expected_shortfall(cell, 0.99)
    ends = np.array([sample.confidence_interval(0.99) for sample in samples])
    assert 0.93 <= np.mean((ends[:, 0] <= var) & (var <= ends[:, 1])) <= 0.99
    figures = op.expected_shortfall(samples, 0.99)
    assert 0.9 <= np.mean([abs(figure - shortfall) <= figure.error for figure in figures]) <= 0.99


def test_measures_of_a_known_sample():
    sample = op.Sample([0] * 970 + [100] * 26 + [5000] * 4)
    assert op.expected_shortfall(sample, 0.99) == pytest.approx(2060)
    assert op.tail_conditional_expectation(sample, 0.99) == pytest.approx(22_600 / 30)
    assert sample.ppf([0, 0.97, 0.971, 1]).tolist() == [0, 0, 100, 5000]
    assert (sample.cdf(100), sample.sf(100), sample.isf(0.004)) == (0.996, 0.004, 100)


def test_missing_moments_show_in_a_sample():
    sample = op.Compound(op.Poisson(2), op.Pareto(0.9, 1)).simulate(10_000, seed=1)
    assert op.expected_shortfall(sample) == sample.mean() == np.inf
    assert sample.check_moments().mean_ratio is None
    with pytest.raises(ValueError, match="mean is infinite"):
        op.unexpected_loss(sample)
    figure = op.expected_shortfall(
        op.Compound(op.Poisson(2), op.Pareto(1.5, 1)).simulate(10_000, seed=1)
    )
    assert figure < figure.error == figure.standard_error == np.inf


def test_too_few_years_warn():
    with pytest.warns(op.AccuracyWarning, match="100 years are too few"):
        assert op.value_at_risk(CELL.simulate(100, seed=1)).error == np.inf


def test_a_sample_pickles():
    sample = CELL.simulate(1000, seed=1, tail=0.5)
    assert pickle.loads(pickle.dumps(sample)).check_moments() == sample.check_moments()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: CELL.simulate(0), "years must be a whole number >= 1"),
        (lambda: CELL.simulate(10**11), "tail="),
        (lambda: CELL.simulate(10, tail=5), "tail must be between 0 and 1"),
        (lambda: CELL.simulate(10, threads=0), "threads"),
        (lambda: CELL.simulate(10, executor=4), "executor must be"),
        (lambda: op.value_at_risk(CELL.simulate(10**4, tail=0.01), 0.9), "larger tail="),
        (lambda: op.Sample([1, np.nan]), "NaN at position 1"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(ValueError, match=words):
        call()
