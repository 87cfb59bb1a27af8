import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import oprisk as op
from references import build_law, expected, load, published

CELLS = {
    "a": op.Compound(op.Poisson(6), op.LogNormal(0, 0.8)),
    "b": op.Compound(op.Poisson(3), op.Gamma(2, 2)),
    "c": op.Compound(op.Poisson(0.5), op.Weibull(0.8, 5)),
}
EXACT = [
    op.Comonotonic(),
    op.Independent(),
    op.FrequencyCopula(op.GumbelCopula(2, 3)),
    op.CommonShocks({("a", "b"): 2, ("c", "b", "a"): 0.5}),
    op.GammaFactors(
        {"x": 0.5, "y": 0.1}, {"a": {"x": 0.5, "y": 0.5}, "b": {"x": 0.7}, "c": {"y": 1}}
    ),
]
SIMULATED = [
    op.LossCopula(op.StudentCopula(0.5, 4, dimension=3)),
    op.FrequencyCopula(op.GaussianCopula([[1, -0.6, 0], [-0.6, 1, 0.5], [0, 0.5, 1]])),
    op.CommonShocks({("a", "b"): 2, ("c", "a"): 0.5}, copula={("a", "b"): op.GumbelCopula(3)}),
]


def kind(dependence):
    return type(dependence).__name__


def poisson_cells(rates, losses):
    pairs = zip(rates, map(build_law, losses), strict=True)
    return {i: op.Compound(op.Poisson(rate), loss) for i, (rate, loss) in enumerate(pairs)}


@published("roncalli-three-cells")
def test_roncalli_s_three_cells(case):
    given = case["inputs"]
    cells = {
        i: op.Compound(build_law(cell["count"]), build_law(cell["loss"]))
        for i, cell in enumerate(given["cells"])
    }
    bank = op.Portfolio(cells, op.Independent())
    if case["topic"] == "allocation":
        assert list(op.allocate(bank).values()) == expected(case, "var_contribution")
        shares = op.allocate(bank, 0.999, "expected_shortfall")
        assert list(shares.values()) == expected(case, "es_contribution")
        return
    assert op.value_at_risk(list(cells.values())) == expected(case, "standalone_var")
    assert [cell.mean() for cell in cells.values()] == expected(case, "expected_loss")
    assert op.value_at_risk(op.Portfolio(cells, op.Comonotonic())) == expected(
        case, "comonotone_var"
    )
    assert op.value_at_risk(bank) == expected(case, "independent_var")
    assert op.expected_shortfall(bank) == expected(case, "independent_es")


@published("chavez-table-1-comonotone", "chavez-table-1-independent")
def test_table_1(case):
    cells, level = (
        dict(enumerate(map(build_law, case["inputs"]["losses"]))),
        case["inputs"]["level"],
    )
    name = case["id"].split("-")[3]
    bank = op.Portfolio(cells, op.Independent() if name == "independent" else op.Comonotonic())
    assert op.value_at_risk(bank, level) == expected(case, f"{name}_var")
    if name == "comonotone":
        assert list(op.allocate(bank, level).values()) == expected(case, "standalone_var")


@published("chavez-common-shock-total", "chavez-frank-counts-total")
def test_totals_of_dependent_counts(case):
    given = case["inputs"]
    if "theta" in given:
        rates, dependence = given["rates"], op.FrequencyCopula(op.FrankCopula(given["theta"]))
    else:
        rates = np.add(given["own_rates"], given["common_rate"])
        dependence = op.CommonShocks({(0, 1): given["common_rate"]})
    bank = op.Portfolio(poisson_cells(rates, given["losses"]), dependence)
    assert op.value_at_risk(bank, given["levels"]) == expected(case, "var")
    assert op.expected_shortfall(bank, given["levels"]) == expected(case, "es")


@published("temnov-creditrisk-shared")
def test_one_shared_gamma_factor(case):
    given = case["inputs"]
    factor = op.GammaFactors([given["factor_variance"]], {0: [1], 1: [1]})
    cells = poisson_cells(given["rates"], given["losses"])
    bank = op.Portfolio(cells, factor)
    assert op.value_at_risk(bank, given["levels"]) == expected(case, "var")
    if "s" in given:
        for lattice in bank.creditrisk_plus(1, 64), bank.fft(1, 256):
            assert lattice.pmf(given["s"]) == expected(case, "pmf")
        return
    assert op.expected_shortfall(bank, given["levels"]) == expected(case, "es")
    apart = op.Portfolio(cells, op.Independent())
    assert op.value_at_risk(apart, given["levels"]) == expected(case, "var_without_factor")
    ones = [{"family": "Discrete", "values": [1], "probabilities": [1]}] * 2
    counts = op.Portfolio(poisson_cells(given["rates"], ones), factor)
    assert counts.correlation()[0, 1] == expected(case, "count_correlation")


@published("chavez-eq-15", "chavez-eq-16", "chavez-eq-17")
def test_correlations(case):
    given = case["inputs"]
    if "rate" in given:
        rates, links = (
            [given["rate"]] * 2,
            map(op.GaussianCopula, given["gaussian_copula_correlation"]),
        )
        statements = [op.CommonShocks({(0, 1): given["rate"]}, copula=link) for link in links]
    elif "theta" in given:
        rates, statements = (
            given["rates"],
            [op.FrequencyCopula(op.FrankCopula(t)) for t in given["theta"]],
        )
    else:
        rates = np.add(given["own_rates"], given["common_rate"])
        statements = [op.CommonShocks({(0, 1): given["common_rate"]})]
    cells = poisson_cells(rates, given["losses"])
    found = np.array([op.Portfolio(cells, each).correlation()[0, 1] for each in statements])
    assert found == expected(case, "correlation")


@pytest.mark.parametrize(
    "case", [c for c in load("structures") if "Portfolio" in c["expression"]], ids=lambda c: c["id"]
)
def test_structures(case):
    assert eval(case["expression"]) == pytest.approx(case["expected"], rel=case["rel_tol"])


@pytest.mark.parametrize("dependence", EXACT, ids=kind)
def test_simulation_agrees_with_each_deterministic_total(dependence):
    bank = op.Portfolio(CELLS, dependence)
    sample = bank.simulate(300_000, seed=1)
    for measure in op.value_at_risk, op.expected_shortfall:
        for level in 0.5, 0.999:
            figure = measure(sample, level)
            assert abs(figure - measure(bank, level)) < 4 * figure.standard_error
    assert bank.sf(bank.isf(0.01)) == pytest.approx(0.01, rel=1e-5)
    assert bank.lev(30) == pytest.approx(np.minimum(sample.values, 30).mean(), rel=3e-3)


@pytest.mark.parametrize("dependence", EXACT + SIMULATED, ids=kind)
def test_samples_have_the_stated_moments_and_do_not_depend_on_the_workers(dependence):
    bank = op.Portfolio(CELLS, dependence)
    sample = bank.simulate(300_000, seed=2)
    cells = np.array(list(sample.cells.values()))
    assert np.allclose(cells.sum(axis=0), sample.values)
    assert cells.mean(axis=1) == pytest.approx([cell.mean() for cell in CELLS.values()], rel=0.02)
    assert np.corrcoef(cells) == pytest.approx(bank.correlation(), abs=0.01)
    assert sample.var() == pytest.approx(bank.var(), rel=0.02)
    assert bank.covariance().sum() == pytest.approx(bank.var(), rel=1e-9)
    copy = pickle.loads(pickle.dumps(bank))
    assert copy == bank == eval(repr(bank), {name: getattr(op, name) for name in op.__all__})
    assert hash(copy) == hash(bank)
    with ThreadPoolExecutor(2) as pool:
        assert (copy.simulate(20_001, seed=2, executor=pool).values == sample.values[:20_001]).all()


def test_ten_factors_with_thousands_of_events():
    rng = np.random.default_rng(1)
    cells = {i: op.Compound(op.Poisson(150 + 10 * i), op.LogNormal(i / 20, 1)) for i in range(20)}
    loadings = {i: rng.dirichlet(np.ones(11))[:10] for i in cells}
    bank = op.Portfolio(cells, op.GammaFactors(np.linspace(0.05, 1, 10), loadings))
    recursion, transform = bank.creditrisk_plus(2, 2**14), bank.fft(2, 2**14, padding=3)
    assert recursion.probabilities == pytest.approx(transform.probabilities, abs=1e-12)
    assert op.value_at_risk(recursion) == pytest.approx(op.value_at_risk(bank), rel=2e-4)


@pytest.mark.parametrize("theta", [-math.inf, -30, 4, math.inf])
@pytest.mark.parametrize("rates", [(0.01, 0.2), (150, 300)])
def test_count_copula_of_exponential_losses_is_a_gamma_mixture(rates, theta):
    copula, n = op.FrankCopula(theta), np.arange(-1, 500)
    cdf = copula.cdf(np.stack(np.meshgrid(*(stats.poisson.cdf(n, r) for r in rates)), axis=-1))
    pmf = np.bincount(np.add.outer(n[1:], n[1:]).ravel(), np.diff(np.diff(cdf).T).ravel())[1:]
    exact = optimize.brentq(
        lambda x: pmf @ stats.gamma.sf(x, np.arange(pmf.size) + 1) - 1e-3, 0, 900
    )
    cells = {rate: op.Compound(op.Poisson(rate), op.Exponential(1)) for rate in rates}
    figure = op.value_at_risk(op.Portfolio(cells, op.FrequencyCopula(copula)))
    assert abs(figure - exact) <= figure.error <= 1e-6 * exact


MARGINS = [
    op.Compound(op.Poisson(100), op.LogNormal(0, 2)),
    op.Compound(op.Poisson(0.02), op.GeneralizedPareto(1.2, 2e4, loc=1e4)),
    op.Compound(op.NegativeBinomial(mu=2, size=1), op.LogNormal(9, 1.5).truncate(lower=2e4)),
    op.Compound(op.Poisson(1e5), op.Gamma(2, 1)),
    op.Compound(op.Poisson(2), op.Gamma(0.1, 1)),
    op.Compound(op.Binomial(3, 1), op.Exponential(1).truncate(upper=2)),
    op.Compound(op.Poisson(3), op.Insurance(1, max_payment=4).recovered(op.LogNormal(0, 1))),
    op.Compound(op.Poisson(3), op.Discrete([0.5, 2, 7], [0.5, 0.4, 0.1])),
    op.Compound(op.Poisson(0), op.Exponential(1)),
]


@pytest.mark.parametrize("cell", MARGINS, ids=repr)
def test_margins_are_right_far_into_the_tail(cell):
    (margin,) = op.Portfolio({"a": cell}, op.Comonotonic())._joint._margins
    tails = [0.5, 2e-4, 1e-7]
    truth = op.value_at_risk(cell, [0.5, 0.9998, 0.9999999], rtol=2e-5)
    assert margin.at(tails) == pytest.approx(truth, rel=2e-4)
    assert margin.at([-0.3, -0.01]) == pytest.approx(cell.ppf([0.3, 0.01]), rel=1e-2)


def test_margins_follow_the_largest_loss_beyond_the_engine_s_reach():
    (margin,) = op.Portfolio({"a": MARGINS[0]}, op.Comonotonic())._joint._margins
    assert margin.at(1e-14) == pytest.approx(op.LogNormal(0, 2).isf(1e-16), rel=1e-3)


def test_loss_copula_of_normal_margins_is_normal():
    matrix = np.array([[1, 0.6, -0.3], [0.6, 1, 0.2], [-0.3, 0.2, 1]])
    cells = {i: stats.norm(10, i + 1) for i in range(3)}
    bank = op.Portfolio(cells, op.LossCopula(op.GaussianCopula(matrix)))
    spread = math.sqrt([1, 2, 3] @ matrix @ [1, 2, 3])
    assert bank.std() == pytest.approx(spread, rel=1e-6)
    with pytest.warns(
        op.AccuracyWarning, match=r"weighted simulated years.*simulate_tail\(0.999, "
    ):
        figure = op.value_at_risk(bank)
    assert figure.method == "simulation"
    assert abs(figure - stats.norm.isf(1e-3, 30, spread)) < 4 * figure.standard_error
    assert op.value_at_risk(bank, rtol=0.01) == figure
    with pytest.raises(ValueError, match="simulate"):
        bank.fft()


def test_loss_copula_of_lognormal_margins_has_the_known_correlation():
    cells = {"a": op.LogNormal(0, 2), "b": op.LogNormal(3, 1.5)}
    exact = math.expm1(0.9 * 2 * 1.5) / math.sqrt(math.expm1(2**2) * math.expm1(1.5**2))
    bank = op.Portfolio(cells, op.LossCopula(op.GaussianCopula(0.9)))
    assert bank.correlation()[0, 1] == pytest.approx(exact, rel=1e-3)


def test_comonotonic_sum_with_atoms():
    cells = {
        "a": op.Discrete([0, 10, 100], [0.9, 0.095, 0.005]),
        "b": op.Discrete([1, 5], [0.95, 0.05]),
    }
    bank = op.Portfolio(cells, op.Comonotonic())
    same = op.Discrete([1, 11, 15, 105], [0.9, 0.05, 0.045, 0.005])
    for measure in op.value_at_risk, op.expected_shortfall, op.tail_conditional_expectation:
        levels = [0.5, 0.92, 0.99, 0.999]
        assert measure(bank, levels) == pytest.approx(measure(same, levels), rel=1e-9)
    x = [-math.inf, 0, 1, 12, 15, 105, math.inf]
    for method in "cdf", "sf", "lev":
        assert getattr(bank, method)(x) == pytest.approx(getattr(same, method)(x), rel=1e-9)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.floats(0, 3), st.floats(0.5, 0.9999))
def test_shocks_raise_the_shortfall_towards_the_sum(rate, level):
    statements = op.Independent(), op.CommonShocks({("a", "b"): rate}), op.Comonotonic()
    low, middle, high = (op.expected_shortfall(op.Portfolio(CELLS, s), level) for s in statements)
    assert low - 2 * low.error <= middle <= high


@pytest.mark.parametrize(
    ("cells", "dependence", "cause"),
    [
        ({}, op.Independent, "from 1 to 10,000"),
        ([CELLS["a"]], op.Independent, "must be a dict"),
        ({"a": op.Poisson(1)}, op.Independent, "cell 'a' must be"),
        ({"a": op.Gumbel(1)}, op.Independent, "cell 'a' can be negative"),
        (CELLS, lambda: op.FrankCopula(1, 3), "LossCopula"),
        (CELLS, lambda: op.LossCopula(0.5), "must be a copula"),
        (CELLS, lambda: op.LossCopula(op.FrankCopula(1)), "dimension 2, but the portfolio has 3"),
        (CELLS, lambda: op.FrequencyCopula(op.FrankCopula(1, 4)), "dimension 4"),
        (CELLS, lambda: op.CommonShocks({("a", "z"): 1}), "unknown cell 'z'"),
        (CELLS, lambda: op.CommonShocks({("a", "a"): 1}), "different cells"),
        (CELLS, lambda: op.CommonShocks({"ab": 1}), "tuple"),
        (CELLS, lambda: op.CommonShocks({("a", "b"): -1}), ">= 0"),
        (
            CELLS,
            lambda: op.CommonShocks({("a", "c"): 0.3, ("b", "c"): 0.3}),
            "'c' at a rate of 0.6",
        ),
        (CELLS, lambda: op.CommonShocks({tuple("abc"): 0.1}, copula=op.FrankCopula(1)), "hits 3"),
        (CELLS, lambda: op.CommonShocks({}, copula={("a", "b"): op.FrankCopula(1)}), "no rate"),
        (CELLS, lambda: op.GammaFactors([1], {"z": [1]}), "unknown cell 'z'"),
        (CELLS, lambda: op.GammaFactors({"x": 1}, {"a": {"y": 1}}), "unknown factor 'y'"),
        (CELLS, lambda: op.GammaFactors([1, 1], {"a": [0.6, 0.6]}), "1.2, which is above 1"),
        (CELLS, lambda: op.GammaFactors([-1], {}), "variance"),
        ({"a": MARGINS[2]}, lambda: op.GammaFactors([1], {"a": [1]}), "Poisson frequencies"),
    ],
)
def test_refusals_name_the_cause(cells, dependence, cause):
    with pytest.raises(ValueError, match=cause):
        op.Portfolio(cells, dependence())


def test_a_portfolio_cannot_be_changed():
    with pytest.raises(TypeError, match="immutable"):
        op.Portfolio(CELLS, op.Independent()).cells["d"] = CELLS["a"]
