"""The workbook, read back by another library than the one that wrote it."""

import re
import shutil
import subprocess
import sys
import zipfile

import pytest
from python_calamine import CalamineWorkbook

import banks
import oprisk as op
from banks import refusal, run
from pages import SCRIPTS, small_study

LABELS = ["=1+1", "@SUM(A1)", "#N/A", "https://example.org", "<r><t>x</t></r>", "_x0041_", "007"]


def sheets_of(path):
    book = CalamineWorkbook.from_path(str(path))
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


def row(sheet, label):
    return next([x for x in each if x != ""] for each in sheet if each[0] == label)


def test_a_study_has_every_topic_with_every_digit(tmp_path):
    capital = op.assess(**small_study())
    op.write_workbook(capital, tmp_path / "book.xlsx")
    sheets = sheets_of(tmp_path / "book.xlsx")
    assert {"What if", "Rests on", "Tests", "Sources", "Insurance", "Correlations"} < set(sheets)
    assert sheets["Summary"][0][0] == "=Bank <b>& co"
    headline = [capital.value_at_risk, *capital.value_at_risk_interval, capital.gross_value_at_risk]
    assert row(sheets["Summary"], 0.999)[1:5] == pytest.approx(headline, rel=1e-15)
    for name, cell in capital.cells.items():
        figures = [cell.model.events, cell.expected_loss, cell.value_at_risk]
        assert row(sheets["Cells"], name)[1:4] == pytest.approx(figures, rel=1e-15)
    shares = [row(sheets["Allocation"], name)[1] for name in capital.cells]
    assert sum(shares) == pytest.approx(capital.value_at_risk, rel=1e-12)
    assert row(sheets["Scenarios"], SCRIPTS)[1:3] == ["Agency", 0.1]
    assert len(sheets["Warnings"]) == 2 + len(capital.notices)


@pytest.fixture
def awkward(tmp_path):
    cells = dict.fromkeys([*LABELS, "a\x00\ud800"], op.Compound(op.Poisson(1), op.Pareto(0.9, 1)))
    op.write_workbook(op.assess(op.Portfolio(cells, op.Comonotonic())), tmp_path / "book.xlsx")
    return tmp_path / "book.xlsx"


def test_text_stays_text_and_infinity_is_said(awkward):
    _, header, *rows = sheets_of(awkward)["Cells"]
    assert [each[0] for each in rows] == [*LABELS, "a??"]
    assert {each[header.index("Expected loss")] for each in rows} == {"infinite"}
    assert "90% interval, from" not in header
    with zipfile.ZipFile(awkward) as archive:
        parts = b"".join(archive.read(name) for name in archive.namelist() if "sheet" in name)
    assert not re.search(rb'<f[ >]|<hyperlink|t="e"', parts)


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
def test_libreoffice_shows_the_same_text(awkward, tmp_path):
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "ods", "--outdir", tmp_path]
    subprocess.run([*command, awkward], check=True, capture_output=True, timeout=180)
    assert [each[0] for each in sheets_of(tmp_path / "book.ods")["Cells"][2:-1]] == LABELS


def test_the_flag_and_the_refusals(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "losses.csv").write_text(banks.text(*banks.three_cells()))
    arguments = "capital", "losses.csv", "--quick", "--workbook", "book.xlsx"
    result = run(*arguments, "--json").json
    figure = row(sheets_of("book.xlsx")["Summary"], 0.999)[1]
    assert figure == pytest.approx(result["capital"]["value_at_risk"], rel=1e-15)
    with pytest.raises(ValueError, match="needs what op.assess"):
        op.write_workbook("losses.csv", "book.xlsx")
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    assert "--workbook needs openpyxl" in refusal(*arguments)
