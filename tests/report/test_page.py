"""The report's content, for every kind of model."""

import json
import re
import shlex
import subprocess
import sys

import matplotlib
import pytest

import banks
import oprisk as op
from banks import refusal, run
from oprisk.report import cell_sections
from pages import AWKWARD_LABELS, Page, grid_model, rerun

STATED = op.Compound(op.Poisson(100), op.LogNormal(0, 2))


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my losses.csv").write_text(banks.text(*banks.three_cells()))


@pytest.fixture
def report(tmp_path):
    def write(model, **options):
        capital = op.write_report(model, tmp_path / "page.html", **options)
        return capital, Page(tmp_path / "page.html")

    return write


@pytest.fixture
def one_plotted(monkeypatch):
    """Plots take most of the time, so only the largest cell gets them."""
    monkeypatch.setattr(cell_sections, "MOST_PLOTTED", 1)
    monkeypatch.setattr(cell_sections, "MOST_WITH_THRESHOLD_PLOTS", 0)


def test_the_whole_page(tmp_path):
    options = "--by", "line", "--threshold", 2000, "--report", "page.html"
    result = run("capital", "my losses.csv", *options, "--json").json
    page = Page(tmp_path / "page.html")
    sections = [attributes["id"] for tag, attributes in page.elements if tag == "section"]
    assert " ".join(sections) == (
        "board results input data cells dependence evidence details reproduce terms"
    )

    total = result["total"]["comonotonic"]
    figures = re.findall(r"([\d.]+) million", page.text("total"))
    shown = [float(text) * 1e6 for text in figures]
    assert shown == pytest.approx([total["value_at_risk"], *total["value_at_risk_interval"]], 0.05)
    assert page.text("warnings").startswith(f"{len(result['warnings'])} warning")

    lines = (tmp_path / "my losses.csv").read_text().splitlines()
    small = [n for n, line in enumerate(lines[1:], 2) if float(line.split(",")[2]) < 2000]
    assert f"below the threshold {len(small)} {small[0]}, {small[1]}," in page.text("input")
    for cell in result["cells"]:
        for part in (
            cell["name"],
            f"fit: p = {cell['p_value']:.2f}",
            cell["candidates"][1]["name"],
        ):
            assert part in page.text("details")
    assert result["input"]["sha256"] in page.text("reproduce")
    assert "No plot" not in page.text()
    assert rerun(page) == result

    ids = [attributes["id"] for _, attributes in page.elements if "id" in attributes]
    targets = re.findall(r'(?:href="|src="|url\(|@import)([^")]*)', page.html)
    assert len(ids) == len(set(ids))
    assert {"#cell-1", "#cell-3"} <= set(targets) <= {f"#{name}" for name in ids}


@pytest.mark.usefixtures("one_plotted")
@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"threshold": {"*": 1000, "Agency": 1e9}}, "Agency Poisson(rate=0) 0 0"),
        ({"severity": "spliced", "tail_threshold": 20_000}, "Spliced(tail_probability="),
        ({"trend": True, "start": 2016, "dependence": "gamma-factors:0.2"}, "given the trend of"),
        ({"ground_up": True, "dependence": "common-shocks:0.5"}, "from the ground up"),
        ({"severity": "Pareto", "dependence": "independent"}, "Expected shortfall infinite"),
        ({"dependence": "student:0.3"}, "a Student copula (correlation 0.3, df 4)"),
        ({"dependence": "frequency-frank:3"}, "links the cells' counts"),
    ],
    ids=["empty", "splice", "trend", "ground up", "infinite mean", "copula", "count copula"],
)
def test_each_kind_of_model_is_shown_and_reproduced(report, options, words):
    losses = op.read_losses("my losses.csv", inflation=0.02)
    model = op.fit_model(losses, "line", **{"threshold": 1500, **options})
    capital, page = report(model, level=0.995, quick=True, seed=3, simulated_years=20_000)
    assert words in page.text()
    assert "There is no range, because this was a quick run" in page.text("total")
    assert not re.search(r"No plot|\bnan\b|\bNone\b", page.text())
    assert rerun(page)["total"] == capital.to_dict()["total"]


@pytest.mark.usefixtures("one_plotted")
def test_loaded_and_edited_models(report, tmp_path):
    op.save(op.fit_model("my losses.csv", "line", 2000, frequency="Poisson"), "model.json")
    capital, page = report(op.load("model.json"), quick=True)
    assert "QQ plot" in page.html
    assert rerun(page)["total"] == capital.to_dict()["total"]

    saved = json.loads((tmp_path / "model.json").read_text())
    saved["model"]["cells"][0]["frequency"]["rate"] = 500
    (tmp_path / "model.json").write_text(json.dumps(saved))
    capital, page = report(op.load("model.json"), quick=True)
    assert "Agency edited" in page.text("cell-1")
    assert "Poisson(rate=500)" in page.text("cell-1")
    assert rerun(page)["total"] == capital.to_dict()["total"]


def test_stated_laws(report):
    idle = op.Compound(op.Poisson(0), op.Exponential(1))
    bank = op.Portfolio({"busy": STATED, "idle": idle}, op.Independent())
    capital, page = report(bank, title="Fraud & <co>")
    assert page.text("h1") == "Fraud & <co>"
    assert "1 in 1,000 5,850 " in page.text("total")
    assert "no range, because the model was stated" in page.text("total")
    assert "Value at risk 5,853.06" in page.text("results")
    assert "No plot: a year has no loss at all" in page.text("cell-2")
    op.save(bank, "model.json")
    assert rerun(page)["total"] == capital.to_dict()["total"]


@pytest.mark.usefixtures("one_plotted")
def test_the_demo_bank_is_written_before_it_is_read(report):
    capital, page = report(op.fit_model(op.demo_losses(), threshold=50_000), quick=True)
    assert rerun(page)["total"] == capital.to_dict()["total"]


@pytest.mark.usefixtures("one_plotted")
def test_losses_left_out_in_python_are_reproduced_from_the_model(report):
    losses = op.read_losses("my losses.csv")
    model = op.fit_model(losses.leave_out(losses.amounts > 200_000, "credit risk"), threshold=1000)
    capital, page = report(model, quick=True)
    assert "credit risk" in page.text("input")
    op.save(model, "model.json")
    assert rerun(page)["total"] == capital.to_dict()["total"]


@pytest.mark.usefixtures("one_plotted")
def test_labels_stay_text(report):
    _, page = report(grid_model({(a, a): 30 for a in AWKWARD_LABELS}), quick=True)
    assert page.count("script") == page.count("i") == 0
    assert not any("onload" in attributes for _, attributes in page.elements)
    assert not {"\x1b", "\u202e"} & set(page.html)
    for label in (*AWKWARD_LABELS[:4], "{{ 7*7 }}"):
        assert label in page.text("table")
    for label in (AWKWARD_LABELS[1], AWKWARD_LABELS[3]):
        assert label in page.text("svg")
    assert "Those after the first 1 have no plots" in page.text("details")


def test_the_same_bytes_in_another_process_and_under_any_style(tmp_path):
    arguments = ["capital", "my losses.csv", "--quick", "--threshold", "20000", "--report"]
    command = [sys.executable, "-m", "oprisk", *arguments, "one.html", "--threads", "1"]
    subprocess.run(command, check=True, capture_output=True)
    with matplotlib.rc_context({"font.size": 30, "text.usetex": True, "savefig.bbox": "tight"}):
        assert run(*arguments, "two.html").status == 0
        assert matplotlib.rcParams["font.size"] == 30
    assert (tmp_path / "one.html").read_bytes() == (tmp_path / "two.html").read_bytes()


@pytest.mark.parametrize("package", ["matplotlib", "jinja2"])
def test_a_missing_package_is_named_before_the_work(package, monkeypatch):
    monkeypatch.setitem(sys.modules, package, None)
    monkeypatch.delattr(op.Model, "capital")
    with pytest.raises(ImportError, match=f"needs {package}; run: pip install"):
        op.write_report(STATED, "page.html")
    assert f"needs {package}" in refusal("capital", "my losses.csv", "--report", "page.html")


def test_plots_say_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match="op.plot needs matplotlib; run: pip install"):
        op.plot.annual_loss(STATED)


def test_refusals_come_before_the_work(monkeypatch):
    capital = op.fit_model("my losses.csv").capital(quick=True)
    monkeypatch.delattr(op.Model, "capital")
    for model, path, options, words in (
        (STATED, "no folder/page.html", {}, "its folder does not exist"),
        (STATED, ".", {}, "path must name a file"),
        (STATED, None, {}, "path must name a file"),
        ("my losses.csv", "page.html", {}, "needs a fitted model"),
        (capital, "page.html", {"level": 0.99}, "level cannot apply"),
    ):
        with pytest.raises(ValueError, match=words):
            op.write_report(model, path, **options)


@pytest.mark.usefixtures("one_plotted")
@pytest.mark.parametrize(
    "arguments",
    [
        "danish_fire.csv",
        "danish_fire_by_cover.csv",
        "secura.csv",
        "pipeline_incidents.csv --amount cost --by cause",
        "noaa_disasters_2024.csv --amount 'CPI-Adjusted Cost' --by Disaster",
    ],
)
def test_real_files(shared, tmp_path, arguments):
    name, *options = shlex.split(arguments)
    options += ["--quick", "--json", "--report", "page.html"]
    result = run("capital", shared / "data" / name, *options).json
    page = Page(tmp_path / "page.html")
    assert f"{result['events']['count']:,} recorded losses" in page.text("header")
    assert "No plot" not in page.text()
