"""The report of a study: the board's page, the validator's part, and how to reproduce it."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import banks
import oprisk as op
from banks import run
from oprisk.capital.exceedance import exceedance_of
from oprisk.report import cell_sections
from oprisk.report.plain_warnings import plain_warnings
from oprisk.report.plots.tails import product_limit
from pages import SCRIPTS, Page, rerun, small_study

JARGON = r"--[a-z]|`|AIC|VaR|p-value|Poisson|LogNormal|Pareto|copula|Euler|\b[a-z]+_[a-z]+\b"
REGISTER = (
    "Scenario,Once in years,Typical (EUR),Severe (EUR)\nFlood,10,1234567,9e6\nFire,4,3e5,2e6\n"
)


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(cell_sections, "MOST_PLOTTED", 1)
    Path("losses.csv").write_text(banks.text(*banks.three_cells()))


def page_of(capital, **options):
    op.write_report(capital, "page.html", **options)
    return Page(Path("page.html"))


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    path = tmp_path_factory.mktemp("study") / "page.html"
    capital = op.write_report(op.assess(**small_study(other_levels=[0.95])), path)
    return capital, Page(path)


def test_the_first_page_is_in_plain_words(study):
    capital, page = study
    assert page.text("h1") == "=Bank <b>& co"
    assert not re.search(JARGON, page.text("board"))
    figure, low, high = (
        float(x) * 1e6 for x in re.findall(r"([\d.]+) million", page.text("total"))
    )
    expected = [capital.value_at_risk, *capital.value_at_risk_interval]
    assert [figure, low, high] == pytest.approx(expected, rel=0.05)
    assert "It holds the scenarios, " in page.text("total")
    saved = 1 - capital.value_at_risk / capital.gross_value_at_risk
    assert f"Insurance lowers the figure by {saved:.0%}" in page.text("beside")
    assert "A year as bad as 1 in 20 " in page.text("beside")
    assert f"Agency {SCRIPTS}" in page.text("risks")
    assert "Controls −" in page.text("what-ifs")
    assert re.search("Outside the risk appetite.*100,000.*Within the risk", page.text("curve"))


def test_the_validators_part(study):
    capital, page = study
    assert "No plot" not in page.text()
    assert not re.search(r"\bnan\b|\bNone\b", page.text())
    for words in ("<i>peers</i>", "no loss above 50,000,000 #N/A"):
        assert words in page.text("input")
    retail = capital.model.cells["Retail"].amounts
    assert f"Retail 2,000 {retail.size} {np.median(retail):,.0f} " in page.text("data")
    assert re.search(r"3\. \w+ 0.30 0.30 1.00", page.text("dependence"))
    for words in ("Without the external losses", "Classical family", "Back-test", "Prior"):
        assert words in page.text("evidence")
    for words in (SCRIPTS, "external losses", "evidence scenarios", "Local tail index"):
        assert words in page.text("details")
    assert page.count("i") == 0


def test_a_study_from_python_is_reproduced_from_its_model(study):
    capital, page = study
    op.save(capital.model, "model.json")
    again, own = rerun(page), capital.to_dict()
    for key in ("capital", "other_levels", "what_ifs", "rests_on"):
        assert again[key] == own[key]


@pytest.mark.parametrize(
    "arguments",
    [
        "assess study.toml --threshold Retail=5000 --threshold 3000 --level 0.9 --level 0.99",
        "assess losses.csv --where line=Retail --where line=Agency --prior index=0.5 --quick",
        "assess losses.csv --scenarios register.csv --previous old.json --quick",
        "capital losses.csv --where line=Retail --previous old.json --level 0.9 --level 0.99 "
        "--quick",
    ],
)
def test_the_command_gives_the_same_figures(arguments):
    Path("study.toml").write_text('quick = true\n[losses]\nfiles = ["losses.csv"]\nby = ["line"]\n')
    Path("register.csv").write_text(REGISTER)
    op.save(op.fit_model("losses.csv", threshold=5000), "old.json")
    result = run(*arguments.split(), "--report", "page.html", "--json").json
    page = Page(Path("page.html"))
    assert rerun(page) == result
    assert ("Why the figure moved" in page.text("board")) == ("--previous" in arguments)


def test_the_terminal_and_the_json_judge_the_appetite_too(study):
    capital, page = study
    outside, within = capital.to_dict()["appetite"]
    assert (outside["verdict"], within["verdict"], within["net"]) == ("outside", "within", True)
    assert outside["amount"] < outside["loss"] < within["loss"] < capital.value_at_risk
    (sentence,) = re.findall("Within the risk.*insurance", page.text("curve"))
    assert sentence in " ".join(repr(capital).split())


def test_a_warning_about_the_comparison_is_on_the_first_page():
    cell = op.Compound(op.Poisson(3), op.Exponential(1))
    capital = op.assess(cell, previous=cell, quick=True)
    notice = op.Notice("units_may_differ", "warning", "One is in thousands.")
    page = page_of(replace(capital, previous=replace(capital.previous, warnings=(notice,))))
    assert "may be in another unit" in page.text("cautions")
    assert page.text("warning-1") == notice


def test_a_register_alone():
    Path("register.csv").write_text(REGISTER)
    page = page_of(op.assess("register.csv"))
    assert "capital" not in (page.text("header") + page.text("board")).lower()
    assert re.search(
        r"^Loss for .* EUR \d\d million .* no statistical interval", page.text("total")
    )
    assert re.search(r"Top scenarios.* Flood \d\d Fire \d\.\d$", page.text("risks"))
    assert "No plot" not in page.text()


def test_the_title_is_the_studys_unless_one_is_given():
    capital = op.assess(op.Compound(op.Poisson(3), op.Exponential(1)), title="Ours", quick=True)
    assert page_of(capital).text("h1") == "Ours"
    assert page_of(capital, title="Operational-risk capital").text("h1") != "Ours"


def test_stated_cells_among_fitted_ones_by_two_columns():
    model = op.fit_model(op.demo_losses(), ["Business Line", "Event Type"], 2e6)
    cells = {**model.cells, "Cyber": op.Compound(op.Poisson(0.1), op.LogNormal(17, 1))}
    page = page_of(replace(model, cells=cells), quick=True)
    assert "Cyber" in page.text("risks")
    assert "1 risk stated without data" in page.text("header")


@pytest.mark.parametrize("name", ["copula", "spliced"])
def test_models_of_the_first_release(name):
    path = Path(__file__).parents[1] / "released" / "0.1.0" / f"{name}.model.json"
    page = page_of(op.load(path), quick=True)
    assert not re.search(JARGON, page.text("board"))
    assert "No plot" not in page.text()


def test_a_wide_matrix_is_printed_whole():
    matrix = 0.9 ** np.abs(np.subtract.outer(range(16), range(16)))
    cells = {f"c{i}": op.Compound(op.Poisson(1), op.Exponential(1)) for i in range(16)}
    labels = list(cells)[::-1]
    matrix[0, 1] = matrix[1, 0] = 0.88  # between the last two cells
    bank = op.Portfolio(cells, op.LossCopula(op.GaussianCopula(matrix, labels=labels)))
    text = page_of(bank, level=0.9, quick=True, simulated_years=1000).text("dependence")
    assert f"16. c15 {0.9**15:.2f} {0.9**14:.2f} " in text
    assert "continued Cell 15 16 15. c14 1.00 16. c15 0.88 1.00" in text


def test_no_warning_is_missing_from_the_first_page():
    source = "".join(path.read_text("utf-8") for path in Path(op.__file__).parent.rglob("*.py"))
    codes = [*sorted(set(re.findall(r'\bwarning\(\s*"(\w+)"', source))), "unspecified"]
    found = plain_warnings([op.Notice(code, "warning", code, ["a"]) for code in codes], cells=2)
    assert sorted(n for each in found for n in each.numbers) == list(range(1, len(codes) + 1))
    assert not any(re.search(JARGON, each.sentence) for each in found)


@pytest.mark.parametrize("insured", [False, True])
def test_the_appetite_against_a_closed_form(insured):
    """One exponential loss in every year, of which a policy pays half."""
    flood = op.scenarios.Scenario("Flood", op.Binomial(1, 1), op.Exponential(1000))
    appetite = [{"amount": 2000, "once_in_years": years} for years in (20, 1e6)]
    policies = [op.Policy("Half", share=0.5)] * insured
    curve = exceedance_of(op.assess(scenarios=[flood], appetite=appetite, insurance=policies))
    often, seldom = curve.checks
    assert often.loss == pytest.approx(1000 * np.log(20) / (1 + insured), rel=2e-3)
    assert often.verdict == ("within" if insured else "outside")
    assert (seldom.loss, seldom.is_net) == (pytest.approx(1000 * np.log(1e6), rel=2e-3), False)
    assert curve.gross.amounts == pytest.approx(-1000 * np.log(curve.gross.probabilities), 2e-3)


def test_the_product_limit_allows_for_each_threshold():
    assert product_limit(np.array([3.0, 1, 2]), np.ones(3))[1] == pytest.approx([0.75, 0.5, 0.25])
    thresholds = np.repeat([1.0, 5.0], 5000)
    x, survival = product_limit(thresholds * stats.pareto(1).rvs(10_000, 1), thresholds)
    assert np.interp([2, 10, 50], x, survival) == pytest.approx([0.5, 0.1, 0.02], rel=0.1)
