import pickle

import numpy as np
import pytest
from scipy import stats

import oprisk as op
from oprisk.processes import CopulaCountProcess, SharedCountProcess
from references import build_law, expected, published

LOSSES = [op.LogNormal(0, 0.5), op.Gamma(2, 3)]


def marks(case):
    return [build_law(law) for law in case["inputs"]["losses"]]


@published("chavez-eq-13", "chavez-eq-14")
def test_correlations_of_counts_in_windows(case):
    given = case["inputs"]
    copula = op.FrankCopula(given["theta"])
    if "rate" in given:
        process = SharedCountProcess(given["rate"], copula)
    else:
        process = CopulaCountProcess(given["rates"], copula)
    exact = [process.count_correlation(windows=windows) for windows in given["windows"]]
    assert exact == expected(case, "correlation")
    events = process.simulate(paths=10_000, seed=1)
    seen = [
        np.corrcoef(events.counts(*a)[:, 0], events.counts(*b)[:, 1]) for a, b in given["windows"]
    ]
    assert [matrix[0, 1] for matrix in seen] == pytest.approx(exact, abs=0.035)


@published("chavez-eq-15", "chavez-eq-16", "chavez-eq-17")
def test_correlations_of_losses(case):
    given, laws, times = case["inputs"], marks(case), op.FrankCopula(20)
    if "rate" in given:
        processes = [
            SharedCountProcess(
                given["rate"], times, severities=laws, severity_copula=op.GaussianCopula(rho)
            )
            for rho in given["gaussian_copula_correlation"]
        ]
    elif "theta" in given:
        processes = [
            CopulaCountProcess(given["rates"], op.FrankCopula(theta), severities=laws)
            for theta in given["theta"]
        ]
    else:
        own = CopulaCountProcess(given["own_rates"], severities=laws)
        processes = [own + SharedCountProcess(given["common_rate"], times, severities=laws)]
        assert processes[0].count_correlation() == expected(case, "count_correlation")
    exact = np.array([process.loss_correlation() for process in processes])
    assert exact == expected(case, "correlation")
    seen = [np.corrcoef(p.simulate(paths=8000, seed=2).totals().T)[0, 1] for p in processes]
    assert seen == pytest.approx(exact, abs=0.04)


def test_everything_at_once_agrees_with_simulation():
    linked = CopulaCountProcess(
        [op.NegativeBinomial(mu=4, size=3), 3],
        op.ClaytonCopula(1),
        time_copula=op.GumbelCopula(3),
        severities=LOSSES,
        severity_copula=op.StudentCopula(0.8, 4),
    )
    process = (linked + SharedCountProcess(1, op.FrankCopula(-5), severities=LOSSES)).thin(
        [0.9, 0.6]
    )
    assert pickle.loads(pickle.dumps(process)) == process
    events, a, b = process.simulate(paths=60_000, seed=3), (0.1, 0.7), (0.3, 0.8)
    for (i, j), seen, exact in [
        ((0, 1), events.totals, process.loss_correlation),
        ((0, 1), events.counts, process.count_correlation),
        ((0, 0), events.totals, process.loss_correlation),
    ]:
        correlation = np.corrcoef(seen(*a)[:, i], seen(*b)[:, j])[0, 1]
        assert correlation == pytest.approx(exact(i, j, windows=[a, b]), abs=0.015)


def test_components_are_poisson_processes_over_several_years():
    process = CopulaCountProcess([5, 2], op.FrankCopula(-10), severities=LOSSES)
    events = process.simulate(2.5, paths=5000, seed=1)
    counts = events.counts()
    assert counts.mean(0) == pytest.approx([12.5, 5], rel=0.02)
    assert counts.var(0) == pytest.approx([12.5, 5], rel=0.07)
    assert stats.kstest(events.times[0].times / 2.5, "uniform").pvalue > 1e-3
    assert stats.kstest(events.amounts[1], LOSSES[1].cdf).pvalue > 1e-3
    assert (np.diff(events.times[0][7]) > 0).all()
    kept, rest = events.split(0.3, seed=1)
    assert kept.totals() + rest.totals() == pytest.approx(events.totals())
    assert abs(np.corrcoef(kept.counts()[:, 0], rest.counts()[:, 0])[0, 1]) < 0.05


def test_no_events():
    process = SharedCountProcess(0, op.FrankCopula(1), severities=LOSSES)
    assert process.simulate(paths=2, seed=1).totals().tolist() == [[0, 0], [0, 0]]


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: CopulaCountProcess([1, 2, 3], op.FrankCopula(1)), "dimension 2, but there are 3"),
        (lambda: CopulaCountProcess([1, 2, 3], severities=LOSSES), "2 severities for 3"),
        (lambda: CopulaCountProcess([1, 2], severity_copula=op.FrankCopula(1)), "needs severities"),
        (lambda: CopulaCountProcess([1, 2]) + CopulaCountProcess([1]), "same number"),
        (lambda: CopulaCountProcess([1, 2]).loss_correlation(), "no losses"),
        (lambda: CopulaCountProcess([1, 2]).count_correlation(0, 2), "0 to 1"),
        (lambda: CopulaCountProcess([1, 0]).count_correlation(), "no variance"),
        (lambda: CopulaCountProcess([1, 2]).count_correlation(windows=[0, 1]), "two pairs"),
        (lambda: CopulaCountProcess([1, 2]).thin(1.5), "between 0 and 1"),
        (lambda: CopulaCountProcess([1e9, 2]).simulate(), "would hold"),
        (
            lambda: CopulaCountProcess([1, 2], severities=[op.Pareto(2, 1)] * 2).loss_correlation(),
            "infinite",
        ),
    ],
)
def test_refusals(build, cause):
    with pytest.raises(ValueError, match=cause):
        build()
