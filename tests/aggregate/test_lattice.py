import numpy as np
import pytest
from scipy import stats

import oprisk as op
from law_table import COUNTS, SEVERITIES, name
from references import build_law, expected, load, published

CELL = op.Compound(op.Poisson(10), op.LogNormal(0, 2))
ENGINES = ["fft", "panjer", "creditrisk_plus"]
RULES = ["mean", "round", "down", "up"]


def by_convolution(count, masses):
    """The textbook sum over the number of losses."""
    total, power = np.zeros(masses.size), np.eye(1, masses.size)[0]
    for n in range(400):
        total += count.pmf(n) * power
        power = np.convolve(power, masses)[: masses.size]
    return total


def textbook_masses(law, step, size, rule):
    k = np.arange(size)
    if rule == "mean":
        tails = (law.lev(step * (k + 1)) - law.lev(step * k)) / step
    else:
        tails = law.sf(step * (k + {"round": 0.5, "down": 1 - 1e-12, "up": 0}[rule]))
    return -np.diff(tails, prepend=1)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("law", SEVERITIES, ids=name)
def test_every_severity_under_every_rule(law, rule):
    law, count = law.truncate(lower=0), op.NegativeBinomial(mu=3, size=2)
    exact = by_convolution(count, textbook_masses(law, 0.5, 150, rule))
    for engine in ENGINES:
        lattice = getattr(op.Compound(count, law), engine)(0.5, 150, rule)
        assert lattice.probabilities == pytest.approx(exact, abs=2e-9)
        assert lattice.tail_mass == pytest.approx(1 - exact.sum(), abs=2e-9)


@pytest.mark.parametrize("count", [law for law, _ in COUNTS], ids=name)
@pytest.mark.parametrize("engine", ENGINES)
def test_every_count_works_or_names_the_engine_to_use(count, engine):
    run = getattr(op.Compound(count, op.Discrete([0, 1, 4], [0.2, 0.5, 0.3])), engine)
    gamma_mixed = isinstance(count, op.Poisson | op.NegativeBinomial)
    recursive = gamma_mixed or isinstance(count, op.Binomial | op.ZeroModified)
    if {"fft": True, "panjer": recursive, "creditrisk_plus": gamma_mixed}[engine]:
        exact = by_convolution(count, np.pad([0.2, 0.5, 0, 0, 0.3], (0, 195)))
        assert run(1, 200).probabilities == pytest.approx(exact, abs=1e-11)
    else:
        with pytest.raises(ValueError, match=r"use fft\(\)"):
            run(1, 200)


@published("roncalli-table-5.5-panjer", "roncalli-panjer")
@pytest.mark.parametrize("engine", ["fft", "panjer"])
def test_published_lattices(case, engine):
    inputs = case["inputs"]
    cell = op.Compound(build_law(inputs["count"]), build_law(inputs["loss"]))
    lattice = getattr(cell, engine)(inputs["step"], discretization="round")
    assert op.value_at_risk(lattice, inputs["levels"]) == expected(case, "var")
    assert lattice.probabilities[:3] == expected(case, "first_probabilities")
    if "a" in case["recomputed"]:  # p(n) / p(n - 1) = a + b / n
        first, second = cell.frequency.pmf([1, 2]) / cell.frequency.pmf([0, 1])
        assert 2 * second - first == expected(case, "a")
        assert 2 * (first - second) == expected(case, "b")


@published("temnov-benchmark")
def test_benchmark_of_temnov_and_warnung(case):
    cell = op.Compound(build_law(case["inputs"]["count"]), build_law(case["inputs"]["loss"]))
    if "step" in case["inputs"]:
        lattices = [cell.panjer(1e5, 8000, rule) for rule in ("down", "round", "up")]
        assert op.value_at_risk(lattices) == expected(case, "var")
        return
    assert op.value_at_risk(cell) == expected(case, "var")
    assert op.expected_shortfall(cell) == expected(case, "es")
    for engine in ENGINES:
        for grid in (), (5e4, 2**14):  # the second owes nothing to the automatic figure
            figure = op.value_at_risk(getattr(cell, engine)(*grid))
            assert abs(figure - case["recomputed"]["var"]) <= figure.error <= 3e-4 * figure
    simulated = op.value_at_risk(cell.simulate(10**6, seed=1))
    assert abs(simulated - case["recomputed"]["var"]) < 4 * simulated.standard_error


def test_binomial_counts_stay_stable():
    cell = op.Compound(op.Binomial(600, 0.95), op.Discrete([1, 2], [0.3, 0.7]))
    trials = np.arange(601)[:, None]
    exact = stats.binom.pmf(trials[:, 0], 600, 0.95) @ stats.binom.pmf(
        np.arange(1201) - trials, trials, 0.7
    )
    assert cell.panjer(1, 1201).probabilities == pytest.approx(exact, rel=1e-9, abs=1e-140)


@pytest.mark.parametrize("engine", ENGINES[1:])
def test_recursions_start_where_the_zero_underflows(engine):
    lattice = getattr(op.Compound(op.Poisson(20_000), op.Discrete([1], [1])), engine)(1, 22_000)
    exact = op.Poisson(20_000).pmf(lattice.values)
    assert lattice.probabilities == pytest.approx(exact, rel=1e-9, abs=1e-290)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("options", [{}, {"tilt": 0, "padding": 0}, {"padding": 3}])
def test_error_counts_discretisation_and_wrap_around(rule, options):
    case = load("accuracy")[4]
    lattice = CELL.fft(1, 2500, rule, **options)
    for measure in ("value_at_risk", "expected_shortfall"):
        figure = getattr(op, measure)(lattice)
        assert abs(figure - case[measure]) <= figure.error


def test_mean_includes_what_lies_beyond():
    cell = op.Compound(op.Poisson(2), op.Exponential(10))
    assert cell.panjer(0.1, 50, "down").mean() == pytest.approx(0.2 / np.expm1(0.01), rel=1e-5)
    assert op.Compound(op.Poisson(2), op.Discrete([9.5], [1])).fft(1, 4, "up").mean() == 20


def test_functions_of_a_lattice():
    lattice = op.Compound(op.Poisson(3), op.Discrete([0.1], [1])).panjer()
    twin = stats.poisson(3)
    assert lattice.step == 0.1
    assert lattice.cdf([-1, 0.3, 0.35, np.inf]) == pytest.approx(twin.cdf([-1, 3, 3, np.inf]))
    assert lattice.sf([-1, 0.3, 99]) == pytest.approx(twin.sf([-1, 3, 990]))
    assert lattice.pmf([-0.1, 0.3, 0.35]) == pytest.approx([0, twin.pmf(3), 0])
    assert lattice.var() == pytest.approx(0.03)
    assert op.tail_conditional_expectation(lattice, 0.9) == pytest.approx(
        twin.expect(lb=5, conditional=True) / 10
    )


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: op.value_at_risk(CELL.fft(1, 100)), "beyond the lattice, which ends at 99"),
        (lambda: CELL.fft(1, 100).cdf(500), "larger step or size"),
        (lambda: CELL.fft(-1), "step must be finite and > 0"),
        (lambda: CELL.panjer(1, 0), "size must be a whole number >= 1"),
        (lambda: CELL.panjer(1e-9), "past this engine's limit"),
        (lambda: CELL.fft(1, 10**30), "past this engine's limit"),
        (lambda: CELL.fft(discretization="floor"), "'mean', 'round', 'down', 'up'"),
        (lambda: CELL.fft(tilt=1000), "tilt must be"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(ValueError, match=words):
        call()


@pytest.mark.parametrize("engine", ["fft", "panjer", "creditrisk_plus"])
def test_own_grid_resolves_a_rare_and_heavy_cell(engine):
    cell = op.Compound(op.Poisson(0.1), op.Lomax(0.5, 1))
    assert getattr(cell, engine)().ppf(0.999) == pytest.approx(op.value_at_risk(cell), rel=3e-4)
