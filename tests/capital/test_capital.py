import csv
import io
import math
import pickle

import pytest

import oprisk as op
from banks import losses, rows, three_cells
from oprisk.study import demo


@pytest.fixture(scope="module")
def model():
    return op.fit_model(losses(*three_cells()), "line", 1000)


@pytest.fixture(scope="module")
def capital(model):
    return model.capital()


def test_the_figures_are_those_of_the_cells(model, capital):
    alone = [op.value_at_risk(cell.compound) for cell in model.cells.values()]
    assert [cell.value_at_risk for cell in capital.cells.values()] == alone
    assert float(capital) == pytest.approx(sum(alone), rel=1e-12)
    independent = op.value_at_risk(model.portfolio(op.Independent()))
    assert capital.totals["independent"].value_at_risk == pytest.approx(independent, rel=2e-6)
    assert capital.expected_loss == pytest.approx(model.portfolio().mean())
    assert pickle.loads(pickle.dumps(capital)).to_dict() == capital.to_dict()


def test_every_cell_and_the_total_have_an_interval_and_quick_has_none(model, capital):
    for result in (*capital.cells.values(), *capital.totals.values()):
        low, high = result.value_at_risk_interval
        assert 0 < low < result.value_at_risk < high < math.inf
    assert all(0.05 < cell.p_value <= 1 for cell in capital.cells.values())
    quick = model.capital(quick=True)
    assert (quick.value_at_risk, quick.value_at_risk_interval) == (capital.value_at_risk, None)
    assert {(cell.value_at_risk_interval, cell.p_value) for cell in quick.cells.values()} == {
        (None, None)
    }


def test_the_family_range_is_that_of_refitting_with_each_near_tie(capital):
    cell = capital.cells["Retail"]
    tied = [
        c.family
        for c in cell.model.candidates
        if c.converged and c.aic - cell.model.candidates[0].aic <= 2
    ]
    refits = [
        op.fit_model(losses(three_cells()[0]), threshold=1000, severity=name) for name in tied
    ]
    figures = [refit.capital(quick=True).value_at_risk for refit in refits]
    assert len(figures) > 1
    assert cell.family_range == pytest.approx((min(figures), max(figures)), rel=1e-6)
    assert capital.family_range[0] <= capital.value_at_risk < capital.family_range[1]


def test_a_projected_trend_widens_the_interval():
    events = losses(rows([30, 45, 30, 55], op.Gamma(20, 100)))
    steady, rising = (
        op.fit_model(
            events, threshold=0, frequency="poisson", severity="lognormal", trend=trend
        ).capital()
        for trend in (False, True)
    )
    widths = [
        math.log(high / low) for low, high in (c.value_at_risk_interval for c in (steady, rising))
    ]
    assert widths[1] > 2 * widths[0]


@pytest.mark.parametrize(
    ("law", "severity", "flag", "words"),
    [
        (op.Pareto(0.9, 1000), "pareto", "infinite_mean", "infinite mean"),
        (op.Pareto(0.7, 1000), "pareto", "far_beyond_data", "over 100 times the largest loss"),
        (op.Lomax(1.5, 3000).truncate(1000), None, "near_tie", "twofold"),
        (op.Pareto(1.5, 1000), "exponential", "poor_fit", "fails the test"),
        (
            op.Mixture([op.Pareto(5, 1000), op.Pareto(1, 1000)], [0.8, 0.2]),
            "lognormal",
            "no_maximum",
            "no maximum",
        ),
    ],
)
def test_a_doubtful_figure_is_flagged_beside_the_total(law, severity, flag, words):
    capital = op.fit_model(losses(rows([15] * 8, law)), threshold=1000, severity=severity).capital()
    assert flag in capital.cells["all"].flags
    assert words in " ".join(str(capital).split("Capital at 99.9%")[1].split())


def test_many_small_losses_are_not_extrapolation():
    capital = op.fit_model(losses(rows([600] * 5, op.LogNormal(7, 0.3))), threshold=0).capital(
        quick=True
    )
    assert capital.value_at_risk > 100 * capital.cells["all"].model.amounts.max()
    assert capital.warnings == ()


@pytest.mark.parametrize(
    ("statement", "key"),
    [
        ("Independent", "independent"),
        ("student:0.3", "loss_copula"),
        ("gaussian:0.3", "loss_copula"),
        ("clayton:1", "loss_copula"),
        ("frequency-frank:3", "frequency_copula"),
        ("common-shocks:0.5", "common_shocks"),
        ("gamma-factors:0.3,0.8", "gamma_factors"),
    ],
)
def test_each_dependence_has_a_total_and_shares_that_add_up(statement, key, model):
    capital = model.capital(0.99, dependence=statement, quick=True, simulated_years=100_000)
    assert capital.dependence == key
    shares = [cell.share for cell in capital.cells.values()]
    assert sum(shares) == pytest.approx(capital.value_at_risk, rel=1e-5)
    low, high = (capital.totals[name].value_at_risk for name in ("independent", "comonotonic"))
    assert low - 2 * capital.value_at_risk.error <= capital.value_at_risk < high
    assert "Share" in str(capital)
    poisson = isinstance(capital.model.cells["Retail"].frequency, op.Poisson)
    said = any(note.code == "poisson_for_dependence" for note in capital.notes)
    assert poisson == said == (key in ("common_shocks", "gamma_factors"))


def test_a_simulated_shortfall_without_a_variance_is_flagged(model):
    def warned(model):
        capital = model.capital(0.99, dependence="gumbel:2", quick=True, simulated_years=100_000)
        assert "which give its VaR to within" in capital.notes[-1]
        return any("shortfall is unreliable" in warning for warning in capital.warnings)

    heavy = losses(*(rows([9] * 5, op.Pareto(1.5, 1000), label) for label in "ab"))
    assert warned(op.fit_model(heavy, "line", 1000, severity="pareto"))
    assert not warned(model)


def test_a_text_states_the_same_dependence_as_the_objects(model):
    matrix = [[1, 0.3, 0.3], [0.3, 1, 0.3], [0.3, 0.3, 1]]
    assert model.portfolio("student:0.3").dependence == op.LossCopula(op.StudentCopula(matrix, 4))
    linked = op.FrequencyCopula(op.GumbelCopula(2, dimension=3))
    assert model.portfolio("frequency-gumbel:2").dependence == linked


def test_a_spliced_severity_has_its_tail_from_the_threshold():
    events = rows([50] * 8)
    model = op.fit_model(losses(events), threshold=1000, severity="Spliced", tail_threshold=4e4)
    law, large = model.cells["all"].severity, [x for _, _, x in events if x > 4e4]
    assert law.sf(4e4) == pytest.approx(len(large) / 400)
    tail = op.fit_severity(large, op.GeneralizedPareto, threshold=4e4).distribution
    assert law.sf(1e6) / law.sf(4e4) == pytest.approx(tail.sf(1e6), rel=1e-6)
    low, high = model.capital().value_at_risk_interval
    assert low < model.capital(quick=True).value_at_risk < high


def test_a_splice_with_few_losses_in_its_body_has_an_interval():
    events = losses(*(rows([8] * 5, label=label) for label in "ab"))
    cut = sorted(events.amounts)[5] + 1  # three in each body, so some replicates have none
    model = op.fit_model(events, "line", 1000, severity="spliced", tail_threshold=cut)
    capital = model.capital()
    assert capital.value_at_risk_interval[0] < capital.value_at_risk


def test_the_demo_recovers_its_own_truth():
    truth = sum(op.value_at_risk(cell) for cell in demo.true_cells().values())
    capital = op.fit_model(op.demo_losses(), demo.BY, demo.THRESHOLD).capital(quick=True)
    assert capital.family_range[0] < truth < capital.family_range[1]


def test_csv_and_frame_have_full_digits(capital, tmp_path):
    text = capital.to_csv(tmp_path / "capital.csv")
    assert (tmp_path / "capital.csv").read_text() == text
    table = {row["name"]: row for row in csv.DictReader(io.StringIO(text))}
    assert float(table["comonotonic"]["value_at_risk"]) == capital.value_at_risk
    assert (
        float(table["Retail"]["value_at_risk_upper"])
        == capital.cells["Retail"].value_at_risk_interval[1]
    )
    pytest.importorskip("pandas")
    assert capital.to_frame()["value_at_risk"].sum() == pytest.approx(capital.value_at_risk)


def test_labels_stay_text():
    labels = ["=1+1", "+1", "-x", "@a", "a;=b", "<b>$x$</b>", "very " * 30 + "long", "銀行"]
    events = losses(*(rows([4] * 5, label=label) for label in labels))
    capital = op.fit_model(events, "line", 1000).capital(quick=True)
    names = {row["name"] for row in csv.DictReader(io.StringIO(capital.to_csv()))}
    assert names >= {"'=1+1", "'+1", "'-x", "'@a", "a;'=b", "銀行"}
    for page in (capital._repr_html_(), capital.model._repr_html_()):
        assert "&lt;b&gt;$x$" in page
        assert "<b>$" not in page
    assert max(map(len, str(capital).splitlines())) <= 80
