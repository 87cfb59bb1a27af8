import math

import numpy as np
import pytest

import oprisk as op
from oprisk import processes


@pytest.mark.parametrize(
    "process",
    [
        processes.LogLinearTrend(10, 0.3),
        processes.CoxProcess(processes.GeometricBrownianIntensity(10, 0, 0.5), steps_per_year=8),
        processes.ShotNoiseProcess(2, 1, op.LogNormal(1, 1), initial_intensity=5),
        processes.RenewalProcess(op.Weibull(0.5, 0.05)),
    ],
    ids=lambda process: type(process).__name__,
)
def test_count_laws_give_the_value_at_risk_of_simulated_events(process):
    var = op.value_at_risk(op.Compound(process.count_law(), op.Gamma(2, 1)), 0.99)
    totals = np.random.default_rng(1).gamma(2 * process.simulate_counts(paths=50_000, seed=2))
    assert abs(np.mean(totals > var) - 0.01) < 4 * math.sqrt(0.01 * 0.99 / 50_000)
