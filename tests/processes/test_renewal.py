import numpy as np
import pytest
from scipy import stats

import oprisk as op
from oprisk.processes import RenewalProcess


@pytest.mark.parametrize(("shape", "events"), [(1, 0.01), (1, 10), (0.3, 25), (40, 7), (2, 1000)])
def test_gamma_waits_have_gamma_sums(shape, events):
    scale = 2 / events / shape
    law = RenewalProcess(op.Gamma(shape, scale)).count_law(2)
    n = np.arange(1, 2 * events + 100)
    assert law.sf(n - 1) == pytest.approx(stats.gamma.cdf(2, n * shape, scale=scale), abs=1e-8)


def test_waits_with_no_mean():
    n = np.arange(1, 60)
    law = RenewalProcess(op.Stable(0.5, 1, 0.01)).count_law()
    assert law.sf(n - 1) == pytest.approx(stats.levy.cdf(1, scale=0.01 * n**2), abs=1e-8)


def test_an_event_at_the_horizon_counts():
    process = RenewalProcess(op.Discrete([0.1, 0.2], [0.5, 0.5]))
    n = np.arange(1, 12)
    exact = stats.binom.cdf(10 - n, n, 0.5)
    assert process.count_law().sf(n - 1) == pytest.approx(exact, abs=1e-11)
    counts = process.simulate_counts(paths=20_000, seed=1)
    assert abs(counts.mean() - exact.sum()) < 4 * stats.sem(counts)


def test_atoms_off_the_lattice_are_flagged():
    waits = op.Mixture([op.Discrete([1 / 3], [1]), op.Exponential(1)], [0.5, 0.5])
    with pytest.warns(op.AccuracyWarning, match="lumpy"):
        RenewalProcess(waits).count_law()


def test_simulation_agrees_with_the_count_law():
    process = RenewalProcess(op.LogNormal(-4, 2))
    events, law = process.simulate(paths=10_000, seed=1), process.count_law()
    assert abs(events.counts.mean() - law.mean()) < 4 * stats.sem(events.counts)
    assert (process.simulate_counts(paths=10_000, seed=1) == events.counts).all()
    first = [path[0] for path in events if path.size]
    assert stats.kstest(first, process.waiting_time.truncate(upper=1).cdf).pvalue > 0.01


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: RenewalProcess(op.Gumbel(1)), "can be negative"),
        (lambda: RenewalProcess(op.Discrete([0], [1])), "always 0"),
        (lambda: RenewalProcess(op.Exponential(1e-9)).count_law(), "in years"),
        (lambda: RenewalProcess(op.Exponential(1e-12)).simulate_counts(), "in years"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_waits_from_scipy():
    law = op.processes.RenewalProcess(stats.chi2(1, scale=0.1)).count_law()
    assert law.sf([0, 5, 20]) == pytest.approx(stats.chi2.cdf(10, [1, 6, 21]), abs=1e-7)
