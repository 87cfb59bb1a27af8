"""The estimator by tail curve, against truths that the losses are drawn from."""

import datetime
import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import oprisk as op
from oprisk.data.window import Window
from oprisk.inference.bootstrap import Plan
from oprisk.model.adjustment import Adjustment
from oprisk.model.cell import cell_from
from oprisk.model.estimators.base import Request, Settings
from oprisk.model.estimators.tail_curve import TailCurveEstimation
from oprisk.model.evidence import Evidence, ExternalSample, Statement
from oprisk.model.trend import Trend

WINDOW = Window(datetime.date(2015, 1, 1), datetime.date(2024, 12, 31))
LOGNORMAL = op.LogNormal(9, 2).truncate(lower=1e4)
LOSSES = LOGNORMAL.rvs(300, seed=3)
LARGE = LOGNORMAL.isf(0.05)


def cell(amounts=LOSSES, threshold=1e4, name="all", counts=None, **more):
    counts = np.bincount(np.arange(len(amounts)) % 10, minlength=10) if counts is None else counts
    return Evidence(name, WINDOW, np.array(counts), np.array(amounts, float), threshold, **more)


def bank(*samples):
    return [cell(sample, name=f"cell {number}") for number, sample in enumerate(samples)]


def estimate(*cells, **prior):
    return TailCurveEstimation.estimate(cells, Settings(prior=op.TailPrior(**prior)))


def origin(*cells, **prior):
    return estimate(*cells, **prior).origins[0]


def var(one, level=0.999):
    return float(op.value_at_risk(op.Compound(*one.distributions), level))


def truth(rate, severity):
    return float(op.value_at_risk(op.Compound(op.Poisson(rate), severity), 0.999))


def uncertainty(*origins, level=0.999, seed=0, threads=1):
    cells = {one.evidence.name: one for one in origins}
    return origins[0].estimation.uncertainty(cells, Request(level, Plan(seed, 99, threads), 1))


def interval(one, **options):
    return uncertainty(one, **options).intervals[one.evidence.name]


def codes(*cells, **prior):
    return {notice.code for notice in estimate(*cells, **prior).notices if notice.kind == "warning"}


def external(weight=1.0, seed=5):
    amounts = LOGNORMAL.truncate(lower=LARGE).rvs(1000, seed=seed)
    return (ExternalSample(amounts, np.full(1000, LARGE), weight),)


def score(cases):
    """The typical factor between the estimates and their truths, and the share covered."""
    logs = np.log([np.array([var(one), *interval(one)]) / true for one, true in cases])
    covered = (logs[:, 1] <= 0) & (logs[:, 2] >= 0)
    return math.exp(math.sqrt(np.mean(logs[:, 0] ** 2))), covered.mean()


def test_the_capital_is_near_the_truth_and_inside_its_interval():
    severities = [
        op.LogNormal(10, 1.7),
        op.GeneralizedPareto(0.55, 4e4),
        op.Weibull(0.35, 1e4),
        op.LogLogistic(1.6, 2e4),
    ]
    factor, covered = score(
        (origin(cell(above.rvs(300, seed=seed))), truth(30, above))
        for above in (severity.truncate(lower=1e4) for severity in severities)
        for seed in range(25)
    )
    assert factor < 2.9
    assert covered >= 0.85


def test_external_losses_bring_it_nearer():
    factor, covered = score(
        (
            origin(cell(LOGNORMAL.rvs(300, seed=seed), external=external(seed=100 + seed))),
            truth(30, LOGNORMAL),
        )
        for seed in range(40)
    )
    assert factor < 1.6
    assert covered >= 0.85


def test_data_overrule_the_prior():
    pareto = op.Pareto(1 / 1.1, 1e4)
    origins = [origin(cell(pareto.rvs(50_000, seed=seed))) for seed in range(5)]
    assert 1 / 1.5 < np.median([var(one) for one in origins]) / truth(5000, pareto) < 1.5
    first = origins[0]
    assert first.severity.mean() == math.inf
    assert first.estimation.tail_shares(first)["own"] > 0.9
    assert first.estimation.power_tail_plausible(first)


def test_an_ordinary_tail_has_about_its_true_mean():
    means = [origin(cell(LOGNORMAL.rvs(2000, seed=s))).severity.mean() for s in range(10)]
    assert means == pytest.approx([LOGNORMAL.mean()] * 10, rel=0.25)


@given(st.floats(-6, 6), st.integers(0, 99), st.sampled_from([0, -4]))
def test_the_unit_and_the_order_of_the_losses_change_nothing(power, seed, digits):
    amounts, unit = np.round(LOGNORMAL.rvs(40, seed=seed), digits), 10**power
    before, after = origin(cell(amounts)), origin(cell(amounts[::-1] * unit, 1e4 * unit))
    assert var(after) / unit == pytest.approx(var(before), rel=3e-6)
    assert np.divide(interval(after), unit) == pytest.approx(interval(before), rel=3e-6)


def test_the_order_of_the_cells_changes_no_estimate():
    cells = bank(LOSSES, LOSSES[:8] * 2, LOGNORMAL.rvs(60, seed=1))
    forward, backward = estimate(*cells).origins, estimate(*cells[::-1]).origins
    assert list(map(var, forward)) == pytest.approx(list(map(var, backward[::-1])), rel=1e-6)


def test_draws_depend_on_the_seed_alone():
    origins = estimate(*bank(LOSSES, LOSSES[:8], LOSSES[8:50])).origins
    whole, part = uncertainty(*origins, threads=3).draws, uncertainty(origins[1]).draws
    assert np.array_equal(whole["cell 1"], part["cell 1"])
    assert not np.array_equal(part["cell 1"], uncertainty(origins[1], seed=1).draws["cell 1"])
    assert np.corrcoef(np.log([whole["cell 0"], whole["cell 1"]]))[0, 1] > 0.2


@pytest.mark.parametrize(
    "changed",
    [
        np.round(LOSSES, -4),
        [float(f"{loss:.0e}") for loss in LOSSES],
        [*LOSSES, *[1e4] * 30],
    ],
    ids=["to ten thousands", "to one digit", "many at the threshold"],
)
def test_rounded_amounts_move_the_capital_little(changed):
    assert 0.7 < var(origin(cell(changed))) / var(origin(cell())) < 1.4


@pytest.mark.parametrize("threshold", [0, 1, 5000])
def test_a_threshold_below_all_the_losses_moves_it_little(threshold):
    assert 0.7 < var(origin(cell(threshold=threshold))) / var(origin(cell())) < 1.4


def test_real_losses_give_one_capital_over_a_range_of_thresholds(shared):
    import pandas as pd

    costs = pd.read_csv(shared / "data" / "pipeline_incidents.csv")["cost"].to_numpy()
    costs = costs[costs > 0]
    figures = [var(origin(cell(costs[costs >= u], u))) for u in (0, 1e3, 1e4, 1e5, 3e5, 1e6)]
    assert max(figures) / min(figures) < 1.6


def test_a_thin_cell_borrows_from_like_cells_unless_told_not_to():
    light = op.LogNormal(9, 1.2).truncate(lower=1e4)
    cells = bank(light.rvs(4, seed=0), *(light.rvs(200, seed=seed) for seed in range(1, 9)))
    pooled, alone = origin(*cells), origin(*cells, pooling=0)
    shares = pooled.estimation.tail_shares(pooled)
    assert sum(shares.values()) == pytest.approx(1)
    assert shares["other_cells"] > 0.4 > shares["own"] > shares["outside"] == 0
    assert 0.5 < var(pooled) / truth(0.4, light) < 2
    assert alone.estimation.tail_shares(alone)["other_cells"] == 0
    assert var(alone) == pytest.approx(var(origin(cells[0])), rel=1e-3)


def test_a_cell_unlike_the_others_keeps_its_own_tail():
    light = op.LogNormal(9, 1.2).truncate(lower=1e4)
    heavy = op.Pareto(0.9, 1e4).rvs(500, seed=1)
    cells = bank(heavy, *(light.rvs(200, seed=seed) for seed in range(12)))
    assert 0.7 < var(origin(*cells)) / var(origin(cells[0])) < 1.4


def test_outside_evidence_of_no_weight_changes_nothing():
    plain = origin(cell())
    nothing = origin(cell(external=external(0), statements=(Statement(1e9, 20, 0),)))
    assert (nothing.severity, interval(nothing)) == (plain.severity, interval(plain))
    tiny = origin(cell(external=external(1e-9), statements=(Statement(1e9, 20, 1e-9),)))
    assert var(tiny) == pytest.approx(var(plain), rel=1e-5)


@pytest.mark.parametrize("stated", [[(5e8, 20)], [(3e6, 100)], [(2e7, 20), (5e8, 500)]])
@pytest.mark.parametrize("others", [0, 3])
def test_statements_of_huge_weight_are_met(stated, others):
    first = cell(statements=tuple(Statement(*pair, 1e9) for pair in stated))
    one = origin(first, *bank(*(LOGNORMAL.rvs(100, seed=seed) for seed in range(others))))
    for amount, years in stated:
        assert 30 * one.severity.sf(amount) * years == pytest.approx(1, rel=2e-3)
    assert one.estimation.tail_shares(one)["outside"] > 0.3


def test_years_with_a_higher_threshold_are_thinned_and_outside_evidence_leaves_the_rate():
    thresholds = (1e5,) * 5 + (1e4,) * 5
    years = [LOGNORMAL.rvs(400, seed=seed) for seed in range(10)]
    kept = [year[year >= threshold] for year, threshold in zip(years, thresholds, strict=True)]
    own = cell(np.concatenate(kept), counts=list(map(len, kept)), yearly_thresholds=thresholds)
    alone = origin(own)
    assert alone.frequency.mean() == pytest.approx(400, rel=0.03)
    assert alone.severity.isf([0.5, 0.05]) == pytest.approx(LOGNORMAL.isf([0.5, 0.05]), rel=0.1)
    informed = origin(replace(own, external=external()))
    assert informed.frequency == alone.frequency
    assert informed.severity != alone.severity


def test_uneven_counts_and_a_trend_widen_the_interval():
    amounts = op.Gamma(2, 3e4).truncate(lower=1e4).rvs(3000, seed=1)

    def width(**more):
        lower, upper = interval(origin(cell(amounts, **more)))
        return math.log(upper / lower)

    # With light losses the VaR is nearly proportional to the rate, whose error is s / sqrt(10).
    counts = np.array([200, 400] * 5)
    expected = 2 * 1.833 * counts.std(ddof=1) / counts.mean() / math.sqrt(10)  # Student's t
    assert width(counts=counts) == pytest.approx(expected, rel=0.15)
    assert width() < 0.1
    assert width(trend=Trend(0.0, 0.02)) == pytest.approx(2 * 1.645 * 0.02 * 5.5, rel=0.2)


def test_adjustments_apply_to_the_draws():
    one = origin(cell())
    doubled = replace(one, adjustment=Adjustment(severity_factor=2))
    assert interval(doubled) == pytest.approx(np.multiply(interval(one), 2), rel=1e-5)
    for adjustment in Adjustment(frequency_factor=3), Adjustment(max_loss=2e6):
        changed = replace(one, adjustment=adjustment)
        lower, upper = interval(changed)
        assert lower < var(changed) < upper
        assert (upper > interval(one)[1]) == (adjustment.frequency_factor > 1)
    assert interval(replace(one, adjustment=Adjustment(frequency_factor=0))) == (0, 0)


@pytest.mark.parametrize(
    ("cells", "code"),
    [
        ([cell([2e4])], "mostly_prior"),
        ([cell([1e4])], "mostly_prior"),
        ([cell([5e4] * 3000)], "equal_losses"),
        ([cell([1e4] * 100)], "equal_losses"),
        ([cell([*LOSSES, 1e14])], "outlier"),
        (bank([], LOSSES), "no_losses"),
        ([cell(op.Pareto(0.2, 1e4).rvs(1000, seed=1))], "prior_conflict"),
        ([cell(statements=(Statement(1e6, 0.01, 1),))], "evidence_too_frequent"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
@pytest.mark.parametrize("level", [0.5, 0.999])
def test_hard_cases_give_a_figure_with_a_warning(cells, code, level):
    one = origin(*cells)
    lower, upper = interval(one, level=level)
    assert 0 <= lower <= var(one, level) <= upper < math.inf
    assert code in codes(*cells)


def test_ordinary_losses_give_no_warning_and_a_prior_against_them_does():
    assert codes(cell()) == set()
    assert codes(cell(), index=0.1, spread=0.1, power_probability=0) == {"prior_conflict"}


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ([cell([])], "no loss reaches"),
        ([cell([0, 5], 0)], "losses above 0"),
        ([cell(statements=(Statement(5e3, 10, 1),))], "state a larger amount"),
        ([cell([], statements=(Statement(1e6, 10, 1),)), cell()], "has no losses"),
    ],
)
def test_what_cannot_be_estimated_is_refused(cells, words):
    with pytest.raises(ValueError, match=words):
        estimate(*cells)


def test_the_test_of_fit_keeps_its_level_and_sees_a_gap():
    def p_value(amounts):
        return uncertainty(origin(cell(amounts))).p_values["all"]

    found = np.array([p_value(LOGNORMAL.rvs(200, seed=seed)) for seed in range(100)])
    assert np.mean(found < 0.05) <= 0.1
    assert 0.35 < found.mean() < 0.65
    assert p_value(np.where(LOSSES > 5e4, 3 * LOSSES, LOSSES)) < 1e-3


def test_the_band_holds_the_true_index_and_widens_beyond_the_losses():
    one = origin(cell(LOGNORMAL.rvs(2000, seed=1)))
    amounts, index, lower, upper = one.estimation.index_band(one)
    true = LOGNORMAL.sf(amounts) / (amounts * LOGNORMAL.pdf(amounts))
    assert index == pytest.approx(one.severity.local_index(amounts))
    assert np.mean((lower < true) & (true < upper)) > 0.8
    assert upper[-1] / lower[-1] > 1.3 * upper[0] / lower[0]


@pytest.mark.parametrize("chance", [0, 0.2, 1])
def test_a_pure_power_tail_is_flat_and_does_not_fit_a_weibull(chance):
    weibull = op.Weibull(0.5, 1e4).truncate(lower=1e4)
    one = origin(cell(weibull.rvs(5000, seed=1)), power_probability=chance)
    _, severity = one.estimation.power_tail(one)
    assert severity.indices[-1] == pytest.approx(severity.indices[-6], rel=0.02)
    assert not one.estimation.power_tail_plausible(one)


def test_a_saved_model_keeps_its_prior_and_every_figure(tmp_path):
    cells = bank(LOSSES, LOSSES[:7], [])
    cells[0] = replace(cells[0], external=external(0.5), statements=(Statement(1e8, 50, 2),))
    origins = estimate(*cells, power_probability=0.4).origins
    named = {one.evidence.name: cell_from(one, one.evidence.name, ()) for one in origins}
    model = op.Model(named, window=WINDOW)
    op.save(model, tmp_path / "model.json")
    expected = model.capital().to_dict()
    assert op.load(tmp_path / "model.json").capital().to_dict() == expected
    assert pickle.loads(pickle.dumps(model)).capital().to_dict() == expected


@pytest.mark.parametrize("name", op.TailPrior().parameters)
@pytest.mark.parametrize("value", [-0.1, 9, math.nan, "high"])
def test_a_prior_out_of_range_is_refused(name, value):
    with pytest.raises(ValueError, match=name):
        op.TailPrior(**{name: value})


@pytest.mark.parametrize(("cells", "losses"), [(200, 2), (120, 8), (100, 150)])
def test_many_like_cells_settle_on_their_true_curve(cells, losses):
    origins, notices = estimate(*bank(*(LOGNORMAL.rvs(losses, seed=s) for s in range(cells))))
    x = LOGNORMAL.isf(0.02)
    indices = [one.severity.local_index(x) for one in origins]
    assert np.median(indices) == pytest.approx(LOGNORMAL.sf(x) / (x * LOGNORMAL.pdf(x)), rel=0.15)
    assert "tail_not_converged" not in [notice.code for notice in notices]
