import math
import pickle

import numpy as np
import pytest

import oprisk as op
from banks import LAW, losses, rows, three_cells
from oprisk.errors import intercepted
from oprisk.model.estimators.candidates import _is_plainly_poisson

STEADY = [20] * 8


def warned(model, words):
    return any(words in warning for warning in model.warnings)


def test_a_clean_history_gives_its_laws_and_no_warning():
    model = op.fit_model(losses(rows([100] * 8)), threshold=1000)
    cell = model.cells["all"]
    assert cell.frequency == op.Poisson(100)
    assert cell.severity.lower == 1000
    assert cell.severity.law.parameters == pytest.approx(LAW.law.parameters, rel=0.01)
    assert cell.log_likelihood == pytest.approx(cell.severity.logpdf(cell.amounts).sum())
    assert [c.aic for c in cell.candidates if c.converged] == sorted(
        c.aic for c in cell.candidates if c.converged
    )
    assert model.warnings == model.capital().warnings == ()


def test_overdispersed_counts_get_the_negative_binomial():
    cells = op.fit_model(losses(*three_cells()), "line", 1000).cells
    assert isinstance(cells["Retail"].frequency, op.NegativeBinomial)
    assert cells["Trading"].frequency == op.Poisson(8)


def test_a_named_negative_binomial_without_a_maximum_is_its_limit():
    model = op.fit_model(losses(rows(STEADY)), frequency="negativebinomial")
    assert model.cells["all"].frequency == op.Poisson(20)
    assert any("its limit, the Poisson distribution" in note for note in model.notes)


def test_an_empty_year_counts_as_zero_and_a_part_year_as_its_part():
    events = [row for row in rows([60, 0, 60, 60]) if row[0] < "2018-07-01"]
    model = op.fit_model(losses(events), frequency=op.Poisson)
    assert model.cells["all"].counts.tolist() == [60, 0, 60, 30]
    assert model.cells["all"].frequency.rate == pytest.approx(150 / (3 + 181 / 365))
    assert warned(model, "no loss in 2016")


def test_thin_cells_keep_their_rate_and_share_a_severity():
    thin = [rows([2] * 8, label="b"), rows([2] * 7 + [0], label="c")]
    cells = op.fit_model(losses(rows(STEADY), *thin), "line", 1000).cells
    together = op.fit_model(losses(*thin), threshold=1000).cells["all"]
    assert [cell.pooled for cell in cells.values()] == [False, True, True]
    assert [cells[name].frequency.mean() for name in "bc"] == [2, 14 / 8]
    assert cells["b"].severity == cells["c"].severity
    assert cells["b"].severity.isf(1e-4) == pytest.approx(together.severity.isf(1e-4), rel=1e-6)
    own = cells["b"].log_likelihood + cells["c"].log_likelihood
    assert own == pytest.approx(together.log_likelihood)


def test_a_pool_that_is_still_thin_takes_all_losses():
    events = losses(*three_cells())
    everything = op.fit_model(events, threshold=1000).cells["all"].severity
    thin = op.fit_model(events, "line", 1000).cells["Agency"].severity
    assert thin.isf(1e-4) == pytest.approx(everything.isf(1e-4), rel=1e-6)


def test_a_cell_with_no_loss_above_the_threshold_stays():
    model = op.fit_model(losses(rows(STEADY), [("2016-05-05", "b", 12.0)]), "line", 1000)
    assert (model.cells["b"].events, model.source.left_out) == (0, {"below the threshold": 1})
    capital = model.capital()
    assert capital.cells["b"].value_at_risk == 0
    assert capital.value_at_risk == capital.cells["a"].value_at_risk


def test_thresholds_by_cell():
    events = losses(*three_cells())
    model = op.fit_model(events, "line", {"*": 1000, " TRADING": 20_000}, severity="lognormal")
    assert [cell.threshold for cell in model.cells.values()] == [1000, 1000, 20_000]
    large = [amount for _, _, amount in three_cells()[1] if amount >= 20_000]
    alone = op.fit_severity(large, op.LogNormal, threshold=20_000)
    assert model.cells["Trading"].log_likelihood == pytest.approx(alone.log_likelihood)
    assert model.source.left_out == {"below the threshold": 64 - len(large)}
    assert len(model.losses.left_out_rows()) == 64 - len(large)
    assert model.cells["Agency"].severity.support()[0] == 1000


def test_inflation_raises_the_threshold_to_where_every_year_is_complete():
    events = losses(rows([200] * 8), inflation=0.05)
    assert op.fit_model(events, threshold=1000).cells["all"].threshold == pytest.approx(
        1000 * 1.05**7
    )
    assert op.fit_model(events, threshold=5000).cells["all"].threshold == 5000


def test_the_order_of_rows_and_the_currency_unit_change_nothing():
    events = [row for cell in three_cells() for row in cell]
    model = op.fit_model(losses(events), "line")
    assert op.fit_model(losses(events[::-1]), "line").cells == model.cells
    scaled = op.fit_model(losses([(day, line, x * 1e6) for day, line, x in events]), "line")
    figures = [m.capital(quick=True).value_at_risk for m in (model, scaled)]
    assert figures[1] == pytest.approx(1e6 * figures[0], rel=1e-5)


def test_a_trend_is_flagged_and_can_be_projected():
    events = losses(rows([10, 20, 40, 80, 160]))
    assert warned(op.fit_model(events, start=2015), "rising trend of +100.0% a year")
    model = op.fit_model(events, start=2015, trend=True)
    cell = model.cells["all"]
    assert (cell.frequency.mean(), cell.growth) == pytest.approx((320, math.log(2)))
    assert cell.expected_counts == pytest.approx(cell.counts)
    assert not warned(model, "trend")


def test_opposite_trends_are_found_by_cell():
    rising = [10, 14, 20, 28, 40, 56]
    model = op.fit_model(losses(rows(rising), rows(rising[::-1], label="b")), "line", 1000)
    assert warned(model, "frequency in 'a' and 'b' shows a trend")


def test_ground_up_grosses_up_the_frequency():
    events = losses(rows([100] * 8))
    model = op.fit_model(events, threshold=1000, ground_up=True)
    cell = model.cells["all"]
    assert {c.family for c in cell.candidates} == {"LogNormal", "Weibull", "LogLogistic"}
    assert cell.frequency.rate == pytest.approx(100 / LAW.law.sf(1000), rel=0.01)
    assert cell.expected_counts == pytest.approx(100)
    far = op.fit_model(events, threshold=100_000, severity="lognormal", ground_up=True)
    assert warned(far, "multiplies the frequency")


@pytest.mark.parametrize(
    ("events", "options", "words"),
    [
        (rows([100] * 8, op.LogNormal(9, 2)), {}, "no collection threshold"),
        ([*rows(STEADY, op.Pareto(2, 1000)), ("2016-01-01", "a", 90)], {}, "no collection"),
        (rows(STEADY, op.Pareto(2, 1000)), {"threshold": 0}, "start abruptly at 1,00"),
        (rows([50, 50]), {}, "cover only 2 of the five years"),
        (rows([2] * 8), {}, "rests on 16 events"),
        (rows([60] * 7 + [12]), {}, "2022 has 12 events"),
        ([*rows(STEADY), ("1961-01-01", "a", 5000)], {}, "no loss from 1962 to 2014"),
    ],
)
def test_doubtful_data_are_flagged(events, options, words):
    assert warned(op.fit_model(losses(events), **options), words)


def test_sound_random_histories_are_seldom_flagged():
    flagged = 0
    for seed in range(20):
        counts = op.Poisson(30).rvs(8, seed=seed).tolist()
        amounts = LAW.rvs(sum(counts), seed=seed)
        events = [(day, "a", x) for (day, _, _), x in zip(rows(counts), amounts, strict=True)]
        options = {"threshold": 1000} if seed % 2 else {}
        flagged += bool(op.fit_model(losses(events), severity="lognormal", **options).warnings)
    assert flagged <= 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"threshold": -1}, "threshold must be a finite amount >= 0"),
        ({"threshold": math.nan}, "threshold must be a finite amount"),
        ({"threshold": 1e12}, "no loss reaches the threshold"),
        ({"by": "line", "threshold": {"Retial": 5}}, "'Retial', which is no cell's label"),
        ({"by": "desk"}, "no column 'desk'"),
        ({"by": ["line", "LINE"]}, "names a column twice"),
        ({"severity": "lognormel"}, "lognormel"),
        ({"severity": "poisson"}, "oisson"),
        ({"frequency": "weibull"}, "eibull"),
        ({"severity": "spliced"}, "go together"),
        ({"tail_threshold": 1e5}, "go together"),
        ({"severity": "spliced", "tail_threshold": 10}, "above its threshold"),
        ({"severity": "pareto", "ground_up": True}, "does not reach below the threshold"),
        ({"start": 2021, "trend": True}, "needs 3 calendar years"),
        ({"dependence": "gumbel:2"}, "links several cells"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        op.fit_model(losses(*three_cells()), **options)


@pytest.mark.parametrize("amounts", [[5], [5, 5, 5]])
def test_losses_that_are_all_alike_are_refused(amounts):
    with pytest.raises(ValueError, match="two different amounts"):
        op.fit_model(losses([("2020-01-13", "a", amount) for amount in amounts]))


def test_a_model_prints_pickles_and_cannot_be_changed():
    model = op.fit_model(losses(*three_cells()), "line", 1000)
    assert "Trading: Poisson(rate=8)\n  LogNormal(" in str(model)
    assert pickle.loads(pickle.dumps(model)) == model
    with pytest.raises(AttributeError):
        model.window = None
    with pytest.raises(ValueError, match="read-only"):
        np.negative(model.cells["Retail"].amounts, out=model.cells["Retail"].amounts)


def test_the_shortcut_to_poisson_never_changes_the_choice_by_aic():
    random, skipped = np.random.default_rng(0), 0
    for _ in range(300):
        years, mean = random.integers(2, 40), np.exp(random.uniform(-2, 9))
        excess = random.uniform(0.05, 4) / np.sqrt(years)  # of the variance, around AIC's border
        counts = random.negative_binomial(mean / excess, 1 / (1 + excess), years)
        if counts.any() and _is_plainly_poisson(counts, np.ones(years)):
            with intercepted(op.FitWarning):
                poisson, other = (op.fit_frequency(counts, name) for name in ("Poisson", "NB"))
            assert poisson.aic < other.aic
            skipped += 1
    assert 100 < skipped < 280
