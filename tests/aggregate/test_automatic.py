"""The automatic engine against reference values and closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import oprisk as op
from exact_totals import KINDS, LEVELS, GammaMixture, exact_figures, probabilities
from references import build_law, expected, load, published

CELL = op.Compound(op.Poisson(100), op.LogNormal(0, 2))


def assert_honest(figure, truth, slack=0.0):
    assert figure == truth or abs(figure - truth) <= figure.error + slack * truth
    assert figure.error <= 1e-6 * truth


@pytest.mark.parametrize("case", load("accuracy"))
def test_reference_values(case):
    cell = op.Compound(build_law(case["frequency"]), build_law(case["severity"]))
    assert_honest(op.value_at_risk(cell, case["level"]), case["value_at_risk"])
    assert_honest(op.expected_shortfall(cell, case["level"]), case["expected_shortfall"])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(40))
def test_error_is_honest_on_hard_cells(kind, seed):
    rng = np.random.default_rng(seed)
    cell, exact = kind(rng)
    level = float(rng.choice(LEVELS))
    var, shortfall = exact_figures(exact, level)
    assert_honest(op.value_at_risk(cell, level), var, 1e-13)
    assert_honest(op.expected_shortfall(cell, level), shortfall)


@pytest.mark.parametrize("rate", [0.05, 4, 300])
@pytest.mark.parametrize(("level", "rtol"), [(0.999, 1e-10), (0.99999, 1e-8), (1 - 1e-7, 1e-6)])
def test_rounding_leaves_room_for_tight_tolerances_and_far_levels(rate, level, rtol):
    n, weights = probabilities(stats.poisson(rate))
    cell = op.Compound(op.Poisson(rate), op.Gamma(2, 3))
    truths = exact_figures(GammaMixture(weights, 0 * n, 2 * n, 3), level)
    for measure, truth in zip((op.value_at_risk, op.expected_shortfall), truths, strict=True):
        figure = measure(cell, level, rtol)
        assert abs(figure - truth) <= figure.error <= rtol * truth


@pytest.mark.parametrize("shape", [0.05, 0.1, 0.3])
@pytest.mark.parametrize("rate", [0.78, 0.9])
def test_far_below_the_usual_loss_where_the_density_is_unbounded(shape, rate):
    n, weights = probabilities(stats.poisson(rate))
    cell = op.Compound(op.Poisson(rate), op.Gamma(shape, 1))
    exact = GammaMixture(weights, 0 * n, shape * n, 1)
    median = op.value_at_risk(cell, 0.5, rtol=1e-8)
    assert abs(median - exact_figures(exact, 0.5)[0]) <= median.error
    x = np.geomspace(1e-30, 1, 16)
    assert cell.sf(x) == pytest.approx([exact.sf(point) for point in x], rel=1e-6)


@pytest.mark.parametrize("rate", [0.05, 0.5, 4])
def test_density_near_zero(rate):
    n, weights = probabilities(stats.poisson(rate))
    x = np.geomspace(0.003, 1, 12)
    pdf = stats.gamma.pdf(x[:, None], 2 * n[1:], scale=3) @ weights[1:]
    assert op.Compound(op.Poisson(rate), op.Gamma(2, 3)).pdf(x) == pytest.approx(pdf, rel=1e-6)


@pytest.mark.parametrize("rtol", [1e-2, 1e-4, 1e-9])
def test_rtol_steers_the_error(rtol):
    n, weights = probabilities(stats.poisson(30))
    truth = exact_figures(GammaMixture(weights, 0 * n, 0.3 * n, 1), 0.99)[0]
    figure = op.value_at_risk(op.Compound(op.Poisson(30), op.Gamma(0.3, 1)), 0.99, rtol)
    assert abs(figure - truth) <= figure.error <= rtol * truth


def test_rtol_out_of_reach_warns():
    with pytest.warns(op.AccuracyWarning, match="misses rtol=1e-15"):
        figure = op.value_at_risk(CELL, 0.999, rtol=1e-15)
    assert figure == pytest.approx(5853.060116, rel=1e-9)


def test_asking_for_too_much_does_not_give_less():
    cell = op.Compound(op.Poisson(28.4), op.GeneralizedPareto(1.12, 7460, loc=3500))
    with pytest.warns(op.AccuracyWarning):
        best = op.value_at_risk(cell, rtol=1e-12)
    assert best.error <= op.value_at_risk(cell, rtol=1e-7).error


def test_a_comb_that_low_frequencies_cannot_see():
    n, weights = probabilities(stats.poisson(1000))
    truth = exact_figures(GammaMixture(weights, 0 * n, 1e6 * n, 1e-6), 0.999)[0]
    assert_honest(op.value_at_risk(op.Compound(op.Poisson(1000), op.Gamma(1e6, 1e-6))), truth)


def test_counts_in_batches_make_a_comb_too():
    n, weights = probabilities(stats.poisson(40))
    cell = op.Compound(op.Discrete(200 * n, weights), op.Gamma(9, 1))
    assert_honest(
        op.value_at_risk(cell), exact_figures(GammaMixture(weights, 0 * n, 1800 * n, 1), 0.999)[0]
    )


def test_a_level_in_a_gap_of_the_total():
    cell = op.Compound(op.MixedPoisson(op.Discrete([10, 1e5], [0.99, 0.01])), op.Gamma(2, 1))
    with pytest.warns(op.AccuracyWarning):
        var = op.value_at_risk(cell, 0.99)
    assert var - var.error < 100 < 190_000 < var + var.error
    assert_honest(op.expected_shortfall(cell, 0.99), 200_000)
    assert_honest(op.tail_conditional_expectation(cell, 0.99), 200_000)


def test_tail_mean_on_an_atom_crowded_by_tiny_losses():
    loss, cap = op.Weibull(0.3, 1e4), 2e5
    cell = op.Compound(op.Poisson(2), op.Insurance(cap).net(loss))
    capped = stats.poisson(2 * loss.sf(cap))
    others = op.Compound(op.Poisson(2 * loss.cdf(cap)), loss.truncate(upper=cap))
    reached = capped.sf(2) + capped.pmf([2, 1, 0]) @ others.sf(cap * np.arange(1, 4))
    excess = cell.mean() - cell.lev(3 * cap)
    assert op.value_at_risk(cell) == pytest.approx(3 * cap)
    assert op.tail_conditional_expectation(cell) == pytest.approx(3 * cap + excess / reached)


def test_thousands_of_atoms_lie_inside_the_bracket():
    body = op.Empirical(op.LogNormal(8, 1.5).rvs(3000, seed=1))
    for law in (body, op.Spliced(body, op.GeneralizedPareto(0.4, 4e4, loc=4e4), 4e4, 0.05)):
        cell = op.Compound(op.Poisson(30), law)
        figure = op.value_at_risk(cell)
        down, up = (cell.fft(figure / 2**19, 2**20, rule).ppf(0.999) for rule in ("down", "up"))
        assert down < figure < up
        assert figure == pytest.approx((down + up) / 2, rel=4e-6)


def test_undeclared_kinks_are_found():
    law = op.from_survival(lambda x: np.minimum(1, np.exp(2.2 - x)))
    n, weights = probabilities(stats.poisson(3))
    truth = exact_figures(GammaMixture(weights, 2.2 * n, n, 1), 0.9)[0]
    assert_honest(op.value_at_risk(op.Compound(op.Poisson(3), law), 0.9), truth)


@published(
    *(f"jang-fu-table-4.{table}-0" for table in range(1, 9)),
    *("jang-fu-given", "roncalli-monte", "roncalli-figure-5.1", "roncalli-exercise-5.4.4"),
    *("roncalli-table-5.5-exact", "roncalli-ex-52-risk", "rachev-observed", "temnov-table-1"),
    *("temnov-table-5-lines", "temnov-line", "temnov-table-5-bounds"),
)
def test_published_figures(case):
    inputs = case["inputs"]
    count = build_law(inputs["count"])
    if "losses" in inputs:
        cells = [op.Compound(count, build_law(loss)) for loss in inputs["losses"]]
    else:
        cells = op.Compound(count, build_law(inputs["loss"]))
    measures = {
        "var": op.value_at_risk,
        "es": op.expected_shortfall,
        "tce": op.tail_conditional_expectation,
    }
    for key in case["recomputed"]:
        assert measures[key](cells, inputs.get("levels") or inputs["level"]) == expected(case, key)


@published("jang-fu-gumbel", *(f"jang-fu-table-4.{table}-moments" for table in (1, 2, 7, 8)))
def test_published_moments(case):
    law = build_law(case["inputs"]["loss"])
    if "count" in case["inputs"]:
        law = op.Compound(build_law(case["inputs"]["count"]), law)
    assert law.mean() == expected(case, "mean")
    assert law.var() == expected(case, "variance")


@published("jang-fu-at-zero")
def test_atom_and_density_at_zero(case):
    count = build_law(case["inputs"]["count"])
    cells = [op.Compound(count, build_law(loss)) for loss in case["inputs"]["losses"]]
    assert [cell.pdf(0) for cell in cells] == expected(case, "density_at_zero")
    for value in (cells[0].probability_of_zero, cells[1].cdf(0), cells[2].pmf(0)):
        assert value == expected(case, "probability_of_zero")


@pytest.mark.parametrize("rate", [0.05, 4, 300, 1e5])
def test_functions_of_a_gamma_total(rate):
    cell = op.Compound(op.Poisson(rate), op.Gamma(2, 3))
    n, weights = probabilities(stats.poisson(rate))
    exact = GammaMixture(weights, 0 * n, 2 * n, 3)
    x = np.maximum(cell.mean() + cell.std() * np.array([-30, -5, -1, 0, 2, 6, 12]), 0.01)
    sf = np.array([exact.sf(point) for point in x])
    pdf = stats.gamma.pdf(x[:, None], 2 * n[n > 0], scale=3) @ weights[n > 0]
    assert cell.sf(x) == pytest.approx(sf, rel=1e-6, abs=1e-10)
    assert cell.cdf(x) == pytest.approx(1 - sf, rel=1e-6, abs=1e-10)
    assert cell.pdf(x) == pytest.approx(pdf, rel=1e-6, abs=1e-8 * pdf.max())
    assert cell.lev(x) == pytest.approx([cell.mean() - exact.stop_loss(v) for v in x], rel=1e-6)
    assert cell.laplace(0.1 / rate) == pytest.approx(
        weights @ (1 + 0.3 / rate) ** (-2.0 * n), rel=1e-9
    )
    assert cell.moment(3) == pytest.approx(
        27 * weights @ (2.0 * n * (2 * n + 1) * (2 * n + 2)), rel=1e-9
    )
    for p in (1e-6, 0.05, 0.97):
        if p > cell.probability_of_zero:
            assert 1 - exact.sf(cell.ppf(p)) == pytest.approx(p, rel=1e-4)


def test_ends_of_the_line():
    assert CELL.cdf([-np.inf, -1, 1e-300, 1e300, np.inf]) == pytest.approx(
        [0, 0, 0, 1, 1], abs=1e-12
    )
    assert CELL.ppf([0, 1]).tolist() == [0, np.inf]
    assert CELL.sf(1e12) == pytest.approx(100 * CELL.severity.sf(1e12), rel=1e-4, abs=0)
    assert CELL.sf(np.empty((0, 2))).shape == (0, 2)


@published("roncalli-ex-52")
def test_masses_of_a_discrete_total(case):
    cell = op.Compound(build_law(case["inputs"]["count"]), build_law(case["inputs"]["loss"]))
    if "pmf" in case["recomputed"]:
        assert cell.pmf(case["inputs"]["s"]) == expected(case, "pmf")
        assert cell.fft(100, 7).probabilities == expected(case, "pmf")
    assert cell.cdf([99, 100, 150]) == pytest.approx([0.5, 0.71, 0.71], abs=1e-10)
    assert op.value_at_risk(cell, [0.5, 0.71, 0.8833]) == [0, 100, 200]


def test_atoms_with_no_common_unit():
    cell = op.Compound(op.Poisson(2), op.Discrete([1, np.pi], [0.5, 0.5]))
    assert cell.pmf(1 + np.pi) == pytest.approx(np.exp(-2), rel=1e-12)
    assert cell.cdf(1) == pytest.approx(2 * np.exp(-2), rel=1e-12)


def test_a_year_that_is_mostly_empty():
    cell = op.Compound(op.Poisson(0.01), op.Pareto(2, 1))
    assert op.value_at_risk(cell, 0.9) == 0
    assert op.expected_shortfall(cell, 0.9) == pytest.approx(0.2)
    assert op.tail_conditional_expectation(cell, 0.9) == pytest.approx(0.02)
    assert op.expected_shortfall(op.Compound(op.Poisson(0), op.Pareto(0.5, 1))) == 0


cells = st.builds(
    op.Compound,
    st.floats(-2, 6).map(lambda y: op.Poisson(10**y)),
    st.builds(op.LogNormal, st.floats(-5, 15), st.floats(0.3, 3.5))
    | st.builds(op.GeneralizedPareto, st.floats(-0.3, 2), st.floats(1, 1e5), loc=st.floats(0, 1e4))
    | st.builds(op.Weibull, st.floats(0.15, 2), st.floats(0.1, 1e4)).map(
        lambda law: law.truncate(1)
    ),
)
levels = st.sampled_from([0.995, 0.999, 0.9999])


@given(cells, levels)
def test_quantile_inverts_the_tail(cell, level):
    var = op.value_at_risk(cell, level)
    # On a fine comb sf warns that it has fewer digits, so it is held to its own errors.
    (low, high), errors = cell._evaluate("sf", [var + 2 * var.error, var - 2 * var.error])
    assert low - errors[0] <= 1 - level <= high + errors[1]


@given(cells, levels, st.floats(1e-9, 1e9))
def test_order_and_scale(cell, level, factor):
    var = op.value_at_risk(cell, level)
    assert var < op.value_at_risk(cell, level + 5e-5)
    assert var < op.value_at_risk(op.Compound(cell.frequency.over(1.1), cell.severity), level)
    assert var < op.expected_shortfall(cell, level)
    scaled = op.value_at_risk(cell * factor, level)
    assert abs(scaled - factor * var) <= scaled.error + factor * var.error


@given(cells, levels)
def test_down_and_up_lattices_bracket_the_figure(cell, level):
    var, rate = op.value_at_risk(cell, level), cell.frequency.mean()
    if rate < 1000:
        down, up = (cell.fft(var / 4000, 2**13, rule).ppf(level) for rule in ("down", "up"))
        assert down - var.error <= var <= up + var.error
    rough = op.value_at_risk(cell, level, rtol=1e-3)
    assert abs(rough - var) <= rough.error + var.error


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: op.Compound(op.Poisson(1), op.Gumbel(1)), r"truncate\(lower=0\)"),
        (lambda: op.Compound(op.LogNormal(0, 1), op.Poisson(1)), "frequency must be a frequency"),
        (lambda: op.Compound(10, op.LogNormal(0, 1)), "op.Poisson"),
        (lambda: op.value_at_risk(op.Compound(op.Poisson(1), op.Pareto(0.001, 1))), "too large"),
        (lambda: op.value_at_risk(op.Compound(op.Poisson(1e15), op.Pareto(3, 1))), "limit"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(ValueError, match=words):
        call()
