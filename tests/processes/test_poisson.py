import math

import numpy as np
import pytest
from scipy import integrate, stats

import oprisk as op
from oprisk.processes import LogLinearTrend, NonHomogeneousPoisson, RachevTypeOne, RachevTypeTwo
from references import expected, published

TYPE_ONE = RachevTypeOne(2.02, 305.91, 0.53, 3.21)
PROCESSES = [
    TYPE_ONE,
    RachevTypeTwo(237.88, 236.3, 0.00026, 8.27),
    LogLinearTrend(10, -0.05),
    NonHomogeneousPoisson(lambda t: 12 * t + np.sin(2 * np.pi * t)),
]


@published("rachev-table-1-type")
def test_published_curves(case):
    parameters = dict(case["inputs"])
    times = parameters.pop("t")
    family = RachevTypeOne if case["id"].endswith("type-1") else RachevTypeTwo
    found = family(**parameters).cumulative_intensity(times)
    assert found.tolist() == expected(case, "cumulative_intensity")


@pytest.mark.parametrize("process", PROCESSES, ids=lambda process: type(process).__name__)
def test_count_law_and_events_follow_the_intensity(process):
    mean = integrate.quad(process.intensity, 0.5, 12.5, points=[1], limit=200)[0]
    assert process.count_law(12, start=0.5).rate == pytest.approx(mean, rel=1e-7)
    events = process.simulate(12, start=0.5, paths=100, seed=1)
    for counts in (events.counts, process.simulate_counts(12, start=0.5, paths=100, seed=2)):
        assert abs(counts.mean() - mean) < 4 * math.sqrt(mean / 100)
    shares = (process.cumulative_intensity(events.times) - process.cumulative_intensity(0.5)) / mean
    assert stats.kstest(shares, "uniform").pvalue > 0.01
    assert all((np.diff(path) > 0).all() for path in events)


def test_no_event_falls_where_a_scalar_function_is_flat():
    process = NonHomogeneousPoisson(lambda t: 50 * math.fmod(t, 1) if t < 0.3 else 15)
    assert 0.28 < process.simulate(paths=20, seed=1).times.max() <= 0.3


def test_type_one_stops_at_its_peak():
    assert isinstance(TYPE_ONE.count_law(start=23), op.Poisson)
    with pytest.raises(ValueError, match="peak at time 24.78, so it cannot be extrapolated to 25"):
        TYPE_ONE.count_law(start=24)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: NonHomogeneousPoisson(np.sin).count_law(3), "falls after time 1.57"),
        (lambda: NonHomogeneousPoisson(np.log).count_law(), "is -inf at time 0"),
        (lambda: NonHomogeneousPoisson(5), "function of time"),
        (lambda: NonHomogeneousPoisson(lambda t: 5).count_law(), "1 values for"),
        (lambda: RachevTypeTwo(1, 2, -1, 1), "c must be finite and > 0"),
        (lambda: TYPE_ONE.intensity(-1), "time must be"),
        (lambda: TYPE_ONE.simulate(0), "horizon must be"),
        (lambda: TYPE_ONE.simulate(paths=1.5), "whole number"),
        (lambda: LogLinearTrend(1, 1).simulate(100), "fewer paths"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()
