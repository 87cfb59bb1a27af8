"""What each plot draws, against closed forms and SciPy."""

import io
import math

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats

import banks
import oprisk as op
from pages import AWKWARD_LABELS, grid_model

CELL = op.Compound(op.Poisson(100), op.LogNormal(0, 2))
LOSSES = banks.LAW.rvs(400, seed=1)
FIT = op.fit_severity(LOSSES, op.LogNormal, threshold=1000)


@pytest.fixture(scope="module")
def model():
    return op.fit_model(banks.losses(*banks.three_cells()), "line", 1000)


def line(ax, label):
    (found,) = (line for line in ax.lines if line.get_label().startswith(label))
    return np.asarray(found.get_xdata()), np.asarray(found.get_ydata())


def texts(artists):
    return [artist.get_text() for artist in artists]


def band(ax, x):
    corners = ax.collections[0].get_paths()[0].vertices
    heights = corners[corners[:, 0] == x, 1]
    return heights.min(), heights.max()


def test_density_is_that_of_the_logarithm():
    ax = op.plot.annual_loss(op.LogNormal(3, 2), 0.99)
    x, y = ax.lines[0].get_data()
    assert y == pytest.approx(math.log(10) * stats.norm.pdf(np.log(x), 3, 2), abs=2e-3)
    assert line(ax, "VaR at 99%")[0] == pytest.approx(math.exp(3 + 2 * stats.norm.ppf(0.99)))
    assert line(ax, "expected loss")[0] == pytest.approx(math.exp(5))
    shortfall = math.exp(5) * stats.norm.cdf(2 - stats.norm.ppf(0.99)) / 0.01
    assert line(ax, "expected shortfall")[0] == pytest.approx(shortfall)


@pytest.mark.parametrize(
    ("engine", "tolerance"),
    [
        (lambda cell: cell, 2e-3),
        (lambda cell: cell.fft(step=0.002, size=2**14), 2e-3),
        (lambda cell: cell.simulate(10**6, seed=1, tail=0.01), 0.4),
    ],
    ids=["automatic", "lattice", "worst years"],
)
def test_tail_of_a_total(engine, tolerance):
    ax = op.plot.annual_loss(engine(op.Compound(op.Poisson(1), op.Exponential(1))))
    x, y = ax.lines[0].get_data()  # over a tenth of the years have no loss, so this is the tail
    n = np.arange(1, 40)
    assert y == pytest.approx(stats.gamma.sf(x[:, None], n) @ stats.poisson.pmf(n, 1), tolerance)
    assert y.min() < 1e-3 < y.max()


def test_an_infinite_mean_is_named_and_not_drawn():
    ax = op.plot.annual_loss(op.Compound(op.Poisson(10), op.Pareto(0.8, 1)))
    assert "expected shortfall, infinite" in texts(ax.get_legend().get_texts())
    assert np.isfinite(ax.get_xlim()).all()


def test_each_total_of_a_capital_passes_through_its_figure(model):
    capital = model.capital(quick=True, dependence="gumbel:2", simulated_years=200_000)
    ax = op.plot.annual_loss(capital)
    labels = {"loss_copula": "loss copula", "comonotonic": "sum", "independent": "independent"}
    for name, label in labels.items():
        x, y = line(ax, label)
        crossing = np.exp(np.interp(-np.log(1e-3), -np.log(y), np.log(x)))
        assert crossing == pytest.approx(capital.totals[name].value_at_risk, rel=0.02)


def test_tail_against_the_data():
    ax = op.plot.tail(FIT)
    x, y = line(ax, "losses")
    assert x[-20:].tolist() == np.sort(LOSSES)[-20:].tolist()
    assert y == pytest.approx([np.sum(amount <= LOSSES) / 401 for amount in x])
    x, y = line(ax, "LogNormal")
    law = stats.lognorm(FIT.distribution.sigma, scale=math.exp(FIT.distribution.mu))
    assert y == pytest.approx(np.minimum(law.sf(x) / law.sf(1000), 1))
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")


def test_a_cell_shows_its_runners_up_and_a_pooled_cell_its_pool(model):
    ax = op.plot.tail(model.cells["Retail"])
    assert len(ax.lines) == 1 + sum(c.converged for c in model.cells["Retail"].candidates)
    assert line(op.plot.tail(model.cells["Agency"]), "losses")[1][-1] == 1 / (len(model.losses) + 1)


def test_many_losses_are_thinned_but_not_the_largest():
    losses = op.Pareto(1, 1).rvs(200_000, seed=1)
    for plot, axis in ((op.plot.tail, 0), (op.plot.qq, 1)):
        drawn = line(plot(losses, op.Pareto(1, 1)), "losses")[axis]
        assert drawn.size < 200
        assert drawn[-10:].tolist() == np.sort(losses)[-10:].tolist()


def test_qq_band_of_the_largest_residual():
    ax = op.plot.qq(op.Exponential(1).rvs(50, seed=1), confidence=0.8)
    assert ax.lines[0].get_xdata()[-1] == pytest.approx(math.log(51))
    ends = -np.log1p(-(np.array([0.1, 0.9]) ** (1 / 50)))  # the maximum has the cdf F^50
    assert band(ax, ax.lines[0].get_xdata()[-1]) == pytest.approx(ends)


def test_threshold_curves():
    above = LOSSES[LOSSES > 5000]
    shape, _, scale = stats.genpareto.fit(above - 5000, 0.5, floc=0, scale=10_000)
    at = {"thresholds": [5000, 6000]}
    for ax, truth in (
        (op.plot.mean_excess(FIT, **at), above.mean() - 5000),
        (op.plot.hill(LOSSES, **at), np.log(above / 5000).mean()),
        (op.plot.threshold_stability(LOSSES, **at), shape),
        (op.plot.threshold_stability(LOSSES, "modified_scale", **at), scale - 5000 * shape),
    ):
        assert ax.lines[0].get_xydata()[0] == pytest.approx([5000, truth], rel=1e-3)
        assert band(ax, 5000)[0] < truth < band(ax, 5000)[1]


def test_counts_with_a_trend_that_is_fitted_and_one_that_is_not():
    losses = banks.losses(banks.rows([10, 20, 40, 80]))
    options = {"threshold": 1000, "frequency": "Poisson", "start": 2015, "end": 2018}
    ax = op.plot.counts(op.fit_model(losses, **options))
    assert ax.patches[0].get_data().values[::2].tolist() == [10, 20, 40, 80]
    assert line(ax, "model")[1] == pytest.approx([37.5] * 4)
    assert line(ax, "90% range")[1] == pytest.approx([stats.poisson.ppf(0.05, 37.5)] * 8)
    assert line(ax, "trend, +100.0% a year")[1] == pytest.approx([10, 20, 40, 80], rel=1e-3)
    ax = op.plot.counts(op.fit_model(losses, **options, trend=True))
    assert line(ax, "model")[1] == pytest.approx([10, 20, 40, 80], rel=1e-3)
    assert np.ravel(line(ax, "next year")) == pytest.approx([2019, 160], rel=1e-3)


def test_heat_map_puts_each_figure_in_its_square():
    model = grid_model({("b", "x"): 40, ("a", "y"): 10, ("b", "y"): 5})
    ax = op.plot.heat_map(model, "events")
    rows, columns = texts(ax.get_yticklabels()), texts(ax.get_xticklabels())
    squares = {
        (rows[text.get_position()[1]], columns[text.get_position()[0]]): text.get_text()
        for text in ax.texts
    }
    assert squares == {("b", "x"): "40", ("a", "y"): "10", ("b", "y"): "5"}


def test_allocation_keeps_the_total():
    ax = op.plot.allocation({"a": 1, "b": 6, "c": -1, "d": 4}, most=3)
    assert texts(ax.get_yticklabels()) == ["b", "d", "2 other cells"]
    assert [bar.get_width() for bar in ax.patches] == [6, 4, 0]
    assert texts(ax.texts) == ["60.0%", "40.0%", "0.0%"]


def test_engines_surround_the_published_figure():
    ax = op.plot.engines(CELL, years=100_000)
    assert len(ax.get_yticklabels()) == 6
    for (low, _), (high, _) in ax.collections[0].get_segments():
        assert low - 0.01 <= 5853.06 <= high + 0.01
    summed = op.Portfolio({"a": CELL, "b": CELL}, op.Comonotonic())
    assert len(op.plot.engines(summed, years=20_000).get_yticklabels()) == 2


def test_event_times_of_the_chosen_path():
    events = op.processes.CopulaCountProcess([5, 9]).simulate(2, paths=3, seed=1)
    ax = op.plot.event_times(events, 2)
    for marks, times in zip(ax.collections, events.times, strict=True):
        assert [segment[0, 0] for segment in marks.get_segments()] == times[2].tolist()


def test_a_waterfalls_bars_join_up():
    change = op.compare(CELL, op.Compound(op.Poisson(50), op.LogNormal(1, 2)))
    old, frequency, severity, new = op.plot.waterfall(change).patches
    assert (old.get_height(), new.get_height()) == (change.old, change.new)
    assert frequency.get_height() < 0 < severity.get_height()
    assert frequency.get_y() == change.old
    assert severity.get_y() + severity.get_height() == pytest.approx(change.new)


def test_a_scenarios_line_is_its_rate_times_its_tail():
    flood = op.scenarios.Scenario("Flood", op.Poisson(0.5), op.Exponential(1000))
    capital = op.assess(scenarios=[flood])
    x, y = op.plot.loss_rates(capital).lines[0].get_data()
    assert y == pytest.approx(0.5 * np.exp(-x / 1000))
    for name, words in (("waterfall", "a previous model"), ("tail_index", "this cell has none")):
        with pytest.raises(ValueError, match=words):
            getattr(op.plot, name)(capital)


def test_each_plot_draws_on_the_axes_given(model):
    capital = model.capital(quick=True)
    arguments = {
        "allocation": capital,
        "annual_loss": model,
        "counts": capital,
        "curve": op.extremes.hill_curve(LOSSES),
        "engines": {"automatic": CELL, "mine": 6000.0},
        "event_times": op.processes.LogLinearTrend(5, 0.1).simulate(seed=1),
        "heat_map": grid_model({("a", "x"): 40, ("b", "y"): 10}),
        "hill": model.losses,
        "mean_excess": capital.cells["Retail"],
        "qq": op.fit_splice(LOSSES, 20_000, threshold=1000),
        "tail": op.select_severity(LOSSES, ["LogNormal", "Pareto"], threshold=1000),
        "threshold_stability": model.cells["Retail"],
        "exceedance": capital,
        "loss_rates": model.cells["Retail"],
        "sensitivities": capital,
        "tail_index": op.assess(model.losses, threshold=1000, quick=True),
        "waterfall": op.compare(model, CELL),
    }
    assert sorted(arguments) == op.plot.__all__
    figure, axes = plt.subplots(6, 3)
    for (name, argument), ax in zip(arguments.items(), axes.flat, strict=False):
        assert getattr(op.plot, name)(argument, ax=ax) is ax
        assert ax.has_data()
    figure.savefig(io.BytesIO(), dpi=30)
    assert plt.get_fignums() == [figure.number]


@pytest.mark.filterwarnings("ignore:Glyph .* missing", "ignore:Matplotlib currently does not")
def test_labels_stay_text():
    shares = dict.fromkeys(AWKWARD_LABELS, 1.0)
    events = op.processes.CopulaCountProcess([1] * len(shares)).simulate(seed=1)
    for ax in (
        op.plot.allocation(shares),
        op.plot.engines(shares),
        op.plot.event_times(events, names=AWKWARD_LABELS),
        op.plot.heat_map(grid_model({(a, a): 10 for a in AWKWARD_LABELS}), "events"),
        op.plot.tail(LOSSES, dict.fromkeys(AWKWARD_LABELS, banks.LAW)),
    ):
        svg = io.StringIO()
        with plt.rc_context({"svg.fonttype": "none"}):
            ax.figure.savefig(svg, format="svg")
        assert r">US$ \frac{ and $x_1</text>" in svg.getvalue()
        assert "W" * 50 not in svg.getvalue()


@pytest.mark.parametrize(
    ("draw", "words"),
    [
        (lambda m: op.plot.tail(m), "of one cell, and there are 3"),
        (lambda m: op.plot.tail([1, np.nan]), "NaN at position 1"),
        (lambda m: op.plot.tail([-1, 0]), "needs positive losses"),
        (lambda m: op.plot.qq(op.fit_frequency([1, 2], op.Poisson)), "result of fit_severity"),
        (lambda m: op.plot.qq(FIT, ax=plt.subplots(2)[1]), "ax must be one matplotlib Axes"),
        (lambda m: op.plot.heat_map(m), "by two columns"),
        (lambda m: op.plot.counts(CELL), "needs a model from fit_model"),
        (lambda m: op.plot.allocation({}), "non-empty"),
        (lambda m: op.plot.curve([1, 2]), "must be a Curve"),
        (lambda m: op.plot.engines("fft"), "needs a cell"),
        (lambda m: op.plot.event_times([0.5]), "simulate"),
        (lambda m: op.plot.annual_loss([1.0, 2.0]), "use op.Sample"),
        (lambda m: op.plot.annual_loss(CELL, 99.9), "between 0 and 1"),
        (lambda m: op.plot.annual_loss(CELL, kind="bars"), "kind must be one of"),
        (lambda m: op.plot.annual_loss(m.capital(quick=True), 0.99), "at the level 0.999"),
        (lambda m: op.plot.annual_loss(op.Compound(op.Poisson(0), banks.LAW)), "no loss at all"),
    ],
)
def test_refusals(model, draw, words):
    with pytest.raises(ValueError, match=words):
        draw(model)
