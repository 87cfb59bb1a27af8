import csv
import inspect
import io
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import oprisk as op
from banks import refusal, rows, run, text, three_cells
from oprisk.cli import arguments

BY_LINE = "--by", "line", "--threshold", 1000


@pytest.fixture
def bank(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("bank.csv").write_text(text(*three_cells()), encoding="utf-8")
    return "bank.csv"


def process(*words, **settings):
    command = [sys.executable, "-m", "oprisk", *map(str, words)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, **settings)


def test_json_has_the_stated_keys_and_the_librarys_figures(bank):
    result = run("capital", bank, *BY_LINE, "--level", 0.99, "--seed", 5, "--json").json
    model = op.fit_model(op.read_losses(bank), by="line", threshold=1000)
    assert result == model.capital(0.99, seed=5).to_dict()
    assert result.keys() >= {"format", "level", "events", "window", "cells", "total", "warnings"}
    assert list(result["total"]) == ["comonotonic", "independent"]
    keys = """name events threshold log_likelihood frequency severity expected_loss value_at_risk
        value_at_risk_interval expected_shortfall p_value share"""
    assert all(cell[key] is not None for cell in result["cells"] for key in keys.split())


def test_the_demo_says_that_it_is_synthetic_and_fits_the_terminal(bank):
    output = run("demo").out
    assert "synthetic" in output.splitlines()[0]
    assert max(map(len, output.splitlines())) <= 80
    demo = run("demo", "--quick", "--json", "--write", "demo.csv").json
    assert len(demo["cells"]) == 56
    assert "synthetic" in demo["notes"][0]
    by = "--by", "business line", "--by", "event type", "--threshold", 10_000
    again = run("capital", "demo.csv", *by, "--quick", "--json").json
    assert (again["cells"], again["total"]) == (demo["cells"], demo["total"])


def test_a_saved_model_gives_the_same_output(bank):
    first = run("capital", bank, *BY_LINE, "--dependence", "independent", "--save", "m.json")
    assert "Share" in first.words
    assert run("capital", "m.json").out == first.out
    assert "--threshold, --trend cannot apply" in refusal(
        "capital", "m.json", "--trend", "--threshold", 5
    )
    assert "give it alone" in refusal("capital", "m.json", bank)


def test_a_model_written_by_hand(bank):
    op.save(op.Compound(op.Poisson(100), op.LogNormal(0, 2)), "cell.json")
    assert "Value at risk 5,853.06" in run("capital", "cell.json").words
    portfolio = Path(__file__).parents[1] / "storage" / "format_1_portfolio.json"
    result = run("capital", portfolio, "--json").json
    truth = op.value_at_risk(op.load(portfolio))
    assert result["total"]["common_shocks"]["value_at_risk"] == pytest.approx(truth)
    assert "common shocks" in run("capital", portfolio).words
    Path("noted.json").write_text("// mine\n" + Path("cell.json").read_text())
    assert "not valid JSON" in refusal("capital", "noted.json")
    op.save(op.Poisson(1), "law.json")
    assert "a Compound or a Portfolio" in refusal("capital", "law.json")


def test_a_dependence_from_a_file(bank):
    dependence = op.CommonShocks({("Retail", "Trading"): 4})
    op.save(dependence, "shocks.json")
    result = run("capital", bank, *BY_LINE, "--dependence", "shocks.json", "--quick", "--json").json
    assert (
        result["total"]["common_shocks"]["value_at_risk"]
        > result["total"]["independent"]["value_at_risk"]
    )


def test_rows_left_out_and_thresholds_by_cell(bank):
    with open(bank, "a") as file:
        file.write("2016-02-02,Retail,0\n2023-02-02,Retail,5000\n")
    options = (
        "--threshold",
        "trading=9e3",
        "--to",
        2022,
        "--left-out",
        "out.csv",
        "--quick",
        "--json",
    )
    result = run("capital", bank, *BY_LINE, *options).json
    assert [cell["threshold"] for cell in result["cells"]] == [1000, 1000, 9000]
    listed = list(csv.reader(Path("out.csv").read_text().splitlines()))
    assert len(listed) - 1 == result["events"]["read"] - result["events"]["used"] > 2
    assert listed[-2:] == [[bank, "241", "zero amount"], [bank, "242", "outside the window"]]


def test_every_option_of_the_library_has_a_flag():
    assert list(inspect.signature(op.read_losses).parameters)[1:] == list(arguments.READING)
    assert set(inspect.signature(op.fit_model).parameters) == {
        "losses",
        "dependence",
        *arguments.FITTING,
    }


def test_reading_flags_reach_the_reader(bank):
    lines = [
        f"{n // 2};{day[8:]}.{day[5:7]}.{day[:4]};{x:.0f},0;USD"
        for n, (day, _, x) in enumerate(rows([20] * 5))
    ]
    Path("eu.csv").write_text("nr;wann;wieviel;ccy\n" + "\n".join(lines))
    options = (
        "--amount",
        "wieviel",
        "--event-id",
        "nr",
        "--currency",
        "EUR",
        "--exchange-rates",
        "USD=0.5",
    )
    result = run(
        "capital", "eu.csv", *options, "--date-order", "day-first", "--quick", "--json"
    ).json
    assert result["events"] == {"read": 100, "used": 100, "left_out": {}, "count": 50}
    assert result["input"]["currency"] == "EUR"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--level", 99.9), "0.999"),
        (("--level", "high"), "'high' is not a number"),
        (("--threshold", "10,000"), "not a number such as 20000"),
        (("--threshold", 1, "--threshold", 2), "given twice"),
        (("--amount", "cost"), "no column 'cost'"),
        (("--severity", "spliced"), "--severity spliced and --tail-threshold go together"),
        (("--from", "soon"), "--from must be a date"),
        (("--seed", -1), "seed must be"),
        (("--threads", 0), "threads must be"),
        (("--by", "line", "--dependence", "student"), "such as student:0.3,4"),
        (("--by", "line", "--dependence", "gaussian:2"), "'gaussian:2': "),
        (("--dependence", "vine"), "no dependence 'vine'"),
        (("--save", "bank.csv"), "would replace an input"),
        (("--save", "a", "--csv", "a"), "would replace the file of --save"),
        (("--csv", "missing/a.csv"), "no folder missing"),
        (("--json", "--csv", "-"), "both print"),
        (("--colour",), "unrecognized arguments: --colour"),
    ],
)
def test_a_mistake_gets_one_message(options, message, bank):
    assert message in refusal("capital", bank, *options)


def test_families_can_be_named_as_the_tables_print_them(bank):
    options = "--frequency", "nb", "--severity", "GPD", "--quick", "--json"
    (cell,) = run("capital", bank, *options).json["cells"]
    assert cell["frequency"]["family"] == "NegativeBinomial"
    assert cell["severity"]["family"] == "GeneralizedPareto"


def test_a_tail_probability_given_as_the_level_is_flagged(bank):
    assert "give --level 0.999." in run("capital", bank, "--level", 0.001, "--quick").words


def test_missing_and_empty_files(bank):
    Path("empty.csv").touch()
    assert "empty.csv: the file is empty" in refusal("capital", "empty.csv")
    assert "nothing.csv: cannot be read" in refusal("capital", "nothing.csv")
    assert "cannot be read" in refusal("capital", ".")
    assert "oprisk --help" in refusal()


def test_help_has_examples_that_parse_and_the_manual_has_every_flag():
    import shlex

    assert run("--version").out == f"oprisk {op.__version__}\n"
    manual = (Path(__file__).parents[2] / "docs" / "command.md").read_text(encoding="utf-8")
    for command in ("assess", "compare", "demo", "capital", "basel"):
        options, examples = run(command, "--help").out.split("examples:")
        for example in re.findall(r"^  oprisk (.*)", examples.replace("\\\n", ""), re.MULTILINE):
            assert arguments.build_parser().parse_args(shlex.split(example)).command == command
        assert [
            flag
            for flag in re.findall(r"^  (--[a-z-]+)", options, re.MULTILINE)
            if not re.search(rf"{flag}[ `]", manual)
        ] == []


def test_standard_input_and_an_ascii_terminal():
    content = text(rows([9] * 5, label="Crédit 銀行"), rows([9] * 5, label="b")).encode()
    environment = {**os.environ, "PYTHONIOENCODING": "ascii"}
    child = process(
        "capital", "-", "--by", "line", "--quick", stdin=subprocess.PIPE, env=environment
    )
    out, err = child.communicate(content)
    assert (child.returncode, err) == (0, b"")
    assert rb"Cr\xe9dit" in out
    assert b"standard input: 90 rows read" in out


@pytest.mark.skipif(sys.platform == "win32", reason="Windows reports a closed pipe as EINVAL")
def test_a_closed_pipe_is_quiet_and_loses_no_file(bank):
    with process("capital", bank, "--quick", "--save", "m.json") as child:
        child.stdout.close()
        assert (child.stderr.read(), child.wait()) == (b"", 0)
    assert op.load("m.json").source.rows_read == 239


def test_ctrl_c_is_quiet(bank, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(op.Model, "capital", interrupt)
    assert run("capital", bank) == (130, "", "")


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_a_terminal_gets_emphasis_and_no_markup(bank, monkeypatch):
    from oprisk.cli import main

    Path(bank).write_text(text(rows([9] * 5, label="[/bold] :smile: \x1b[2J"), rows([9] * 5)))
    plain = run("capital", bank, *BY_LINE).out
    for name, value in {"TERM": "xterm", "COLUMNS": "80", "NO_COLOR": ""}.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr(sys, "stdout", Terminal())
    monkeypatch.setattr(sys, "stderr", Terminal())
    assert main(["capital", bank, *map(str, BY_LINE)]) == 0
    styled = sys.stdout.getvalue()
    assert styled != plain == re.sub(r"\x1b\[[0-9;]*m", "", styled)
    assert "[/bold] :smile: ?[2J" in plain


def test_a_dask_cluster_gives_the_same_output(bank):
    distributed = pytest.importorskip("distributed")
    options = (
        "capital",
        bank,
        *BY_LINE,
        "--dependence",
        "gumbel:2",
        "--simulated-years",
        1e5,
        "--json",
    )
    settings = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=1, processes=False, **settings) as cluster:
        remote = run(*options, "--scheduler", cluster.scheduler_address).json
        assert cluster.scheduler.n_tasks > 0
    assert remote == run(*options, "--threads", 1).json
