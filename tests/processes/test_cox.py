import numpy as np
import pytest
from scipy import integrate, stats

import oprisk as op
from oprisk.processes import CoxProcess, GeometricBrownianIntensity, ShotNoiseProcess


def assert_moments(values, mean, variance):
    squares = (values - mean) ** 2
    assert abs(values.mean() - mean) < 4 * stats.sem(values)
    assert abs(squares.mean() - variance) < 4 * stats.sem(squares)


def test_geometric_brownian_counts_have_the_exact_moments():
    process = CoxProcess(GeometricBrownianIntensity(10, 0.1, 0.4), steps_per_year=16)
    mean = 100 * np.expm1(0.2)
    second = (
        200 * integrate.dblquad(lambda s, t: np.exp(0.26 * s + 0.1 * t), 0, 2, 0, lambda t: t)[0]
    )
    variance = mean + second - mean**2
    assert_moments(process.simulate_counts(2, paths=100_000, seed=1), mean, variance)
    events = process.simulate(2, paths=10_000, seed=2)
    assert_moments(events.counts, mean, variance)
    first_year = events.counts_by_period()[:, 0]
    assert abs(first_year.mean() - 100 * np.expm1(0.1)) < 4 * stats.sem(first_year)
    law = process.count_law(2)
    assert abs(law.mean() - mean) < 4 * np.sqrt((variance - mean) / 100_000)
    assert law.var() == pytest.approx(variance, rel=0.03)


def test_a_gamma_rate_gives_negative_binomial_counts():
    def intensity(times, paths, generator):
        return generator.gamma(4, 2.5, (paths, 1)) * np.ones_like(times)

    law, n = CoxProcess(intensity, steps_per_year=1).count_law(), np.arange(40)
    assert law.cdf(n) == pytest.approx(stats.nbinom.cdf(n, 4, 1 / 3.5), abs=4e-3)


@pytest.mark.parametrize("initial", [None, 25])
@pytest.mark.parametrize("jump", [op.Exponential(2), op.Gamma(3, 1)], ids=repr)
def test_shot_noise_has_campbells_moments(jump, initial):
    rate, decay, horizon = 2, 1.5, 2
    process = ShotNoiseProcess(rate, decay, jump, initial_intensity=initial)

    def campbell(response):  # of a jump of 1 at time s
        parts = [(0, horizon)] if initial else [(-30, 0), (0, horizon)]
        first, second = (
            rate
            * jump.moment(k)
            * sum(integrate.quad(lambda s, k=k: response(s) ** k, *part)[0] for part in parts)
            for k in (1, 2)
        )
        return first + (initial or 0) * response(0), second

    mean, spread = campbell(
        lambda s: (np.exp(decay * min(s, 0)) - np.exp(decay * (s - horizon))) / decay
    )
    assert_moments(process.simulate_counts(horizon, paths=30_000, seed=1), mean, mean + spread)
    assert_moments(process.simulate(horizon, paths=10_000, seed=2).counts, mean, mean + spread)
    rates = process.simulate_intensity([0.3, 1, horizon], paths=20_000, seed=3)
    assert_moments(rates[:, -1], *campbell(lambda s: np.exp(decay * (s - horizon))))
    law = process.count_law(horizon, paths=20_000)
    exact = isinstance(jump, op.Exponential)
    assert law.var() == pytest.approx(mean + spread, rel=1e-9 if exact else 0.05)


def test_shot_noise_events_follow_the_intensity_of_the_same_seed():
    process = ShotNoiseProcess(1, 2, op.LogNormal(7, 1))
    grid = np.linspace(0, 5, 20_001)
    level = integrate.cumulative_trapezoid(
        process.simulate_intensity(grid, seed=5)[0], grid, initial=0
    )
    times = process.simulate(5, seed=5)[0]
    assert stats.kstest(np.interp(times, grid, level) / level[-1], "uniform").pvalue > 0.01


def test_shot_noise_with_no_shock_and_no_event():
    process = ShotNoiseProcess(1e-9, 1, op.Gamma(2, 1))
    assert process.simulate(paths=3, seed=1).counts.tolist() == [0, 0, 0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: CoxProcess(op.Gamma(2, 1)), "MixedPoisson"),
        (lambda: CoxProcess(lambda t, n, rng: t).simulate(), "shape"),
        (lambda: CoxProcess(lambda t, n, rng: [-t]).simulate(), ">= 0, got -1"),
        (lambda: GeometricBrownianIntensity(1, 0, -1), "volatility"),
        (lambda: ShotNoiseProcess(1, 0, op.Exponential(1)), "decay"),
        (lambda: ShotNoiseProcess(1, 1, op.Gumbel(1)), "truncate"),
        (lambda: ShotNoiseProcess(1, 1, op.Exponential(1)).simulate_intensity([2, 1]), "ascends"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_jumps_with_no_mean_warn():
    with pytest.warns(op.AccuracyWarning, match="infinite mean"):
        op.processes.ShotNoiseProcess(1, 2, op.Pareto(0.9, 1)).count_law(paths=50)
