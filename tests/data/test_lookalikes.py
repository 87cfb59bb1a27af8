"""Columns, rows and sheets that look like something else, in loss files and registers."""

import io

import numpy as np
import pytest

import oprisk as op
from banks import run

RANDOM = np.random.default_rng(1)
DAYS = np.sort(np.datetime64("2016-01-01") + RANDOM.integers(2500, size=40))
MONEY = np.rint(RANDOM.lognormal(10, 1.3, 40))
MANY = RANDOM.integers(1, 90_000, 40)


def read(columns):
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    return op.read_losses(io.StringIO("\n".join(",".join(map(str, row)) for row in rows)))


def register(text):
    return op.scenarios.read_register(io.StringIO(text))


def codes(result):
    return [notice.code for notice in result.warnings]


@pytest.mark.parametrize(
    ("decoy", "amount"),
    [
        ("Total complaints", "Redress"),
        ("Total units", "Expense"),
        ("Amount of people", "Damages"),
        ("Market value", "Fine"),
        ("Gross loss %", "Loss"),
        ("Time loss", "Damages"),
        ("Loss probability", "Loss (100%)"),
    ],
)
def test_a_decoy_is_not_the_amount(decoy, amount):
    losses = read({"Date": DAYS, decoy: MANY, amount: MONEY})
    assert losses.amounts.tolist() == MONEY.tolist()
    assert not losses.warnings


def test_a_rival_with_the_same_total_and_a_longer_tail_is_named():
    size = np.rint(MONEY.mean()) + MANY % 1000
    assert codes(read({"Date": DAYS, "Size": size, "Fine": MONEY})) == ["other_amount_column"]


def test_an_opening_date_is_questioned_and_an_end_is_passed_over():
    opened = DAYS - MANY % 5000
    losses = read({"OpenTime": opened, "CloseTime": DAYS, "Loss": MONEY})
    assert codes(losses) == ["other_date_column"]
    assert (
        read({"To": DAYS + np.timedelta64(2, "D"), "From": DAYS, "Loss": MONEY}).dates == DAYS
    ).all()


@pytest.mark.parametrize("day", ["1970-01-02", "1901-12-13", "2038-01-19"])
def test_the_ends_of_unix_time_are_placeholders(day):
    losses = read({"Date": [*DAYS, day], "Loss": [*MONEY, 500]})
    assert len(losses) == 40
    assert codes(losses) == ["placeholder_dates"]


@pytest.mark.parametrize(
    ("header", "scale"),
    [
        ("LossMM", 1e6),
        ("Loss 10^3", 1e3),
        ("Loss $ mil", 1e6),
        ("Perda (R$ mil)", 1e3),
        ("Loss (USD bil)", 1e9),
        ("Loss (EUR 1000)", 1e3),
        ("Loss (万元)", 1e4),
        ("amount_cents", 0.01),
        ("Loss over EUR 1000", 1),
    ],
)
def test_a_scale_in_the_header(header, scale):
    assert read({"Date": DAYS, header: MONEY}).stated_scale == scale


def test_a_scale_in_a_footer():
    losses = read({"Date": [*DAYS, "Amounts in millions of USD"], "Loss": [*MONEY, ""]})
    assert losses.stated_scale == 1e6


@pytest.mark.parametrize("amounts", [MONEY, np.ceil(MONEY / 2e4) * 2e4])
@pytest.mark.parametrize("numbered", [False, True])
def test_an_export_that_was_doubled_and_then_sorted(amounts, numbered):
    columns = {"Date": DAYS.repeat(2), "Loss": amounts.repeat(2)}
    assert codes(read(columns | ({"No": range(80)} if numbered else {}))) == ["duplicate_rows"]


def test_a_split_row_whose_amount_could_be_a_year():
    text = "Loss,Note,Date\n500,a,2020-01-05\n2015,b\nc,2020-02-06\n700,d,2020-03-07"
    assert op.read_losses(io.StringIO(text)).amounts.tolist() == [500, 2015, 700]


@pytest.mark.parametrize(
    ("header", "expected"),
    [("Scenario", ["sheet_not_read"]), ("Business line", [])],
)
def test_a_register_beside_the_losses(header, expected, tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    for row in [("Date", "Loss"), *zip(DAYS.tolist(), MONEY.tolist(), strict=True)]:
        book.active.append(row)
    other = book.create_sheet("Other")
    other.append([header, "Frequency", "Median", "Severe"])
    other.append(["Payments", 0.5, 100, 900])
    book.save(tmp_path / "book.xlsx")
    assert codes(op.read_losses(tmp_path / "book.xlsx")) == expected


def test_scores_are_not_silently_rates():
    rows = "".join(f"\nRisk {n},{score},5000" for n, score in enumerate([3, 1, 5, 2]))
    assert codes(register("Risk,Frequency,Amount" + rows)) == ["frequency_may_be_score"]
    assert not register("Risk,Frequency per year,Amount" + rows).warnings
    assert not register("Risk,Frequency,Amount" + rows + "\nRare,0.1,9000").warnings


def test_a_blank_vulnerability_is_named():
    head = "Risk,Frequency,Probability,Vulnerability,Amount\nA,2,,0.25,500\n"
    assert codes(register(head + "B,3,,,700")) == ["blank_vulnerability"]
    other_form = register(head + "B,,0.5,,700")
    assert not other_form.warnings
    assert "no_vulnerability" in [note.code for note in other_form.notes]


def test_rows_of_one_form_share_a_reading():
    first, second = register("Risk,Frequency,Typical,Severe\nA,0.1,5,90\nB,7,8,20")
    assert first.reading == second.reading


@pytest.mark.parametrize("years", [3, 10, 49])
def test_the_return_level_at_a_scenarios_own_return_period(years):
    def level(severity):
        scenario = op.scenarios.Scenario("A", op.Poisson(1 / years), severity)
        return scenario.return_levels([years])[years]

    assert level(op.LogNormal(10, 1)) is None
    assert level(op.Pareto(2, 500)) == 500


def test_an_empty_register_is_not_called_a_loss_file():
    with pytest.raises(ValueError, match="a row for each of the scenarios"):
        register("")


@pytest.mark.parametrize(
    ("item", "insurance"),
    [("Business indicator (BI)", "Insurance proceeds"), ("BI (EUR m)", "Versicherungsleistung")],
)
def test_basel_three_under_other_headers(item, insurance, tmp_path):
    years = ",".join(f"FY ending 30 Jun {year}" for year in (2022, 2023, 2024))
    (tmp_path / "income.csv").write_text(f"Item,{years}\n{item},4000,5000,6000")
    days = [day for year in range(2014, 2024) for day in (f"{year}-07-01", f"{year + 1}-06-30")]
    rows = "".join(f"\n2012-05-05,{day},10,2,3" for day in days)
    (tmp_path / "losses.csv").write_text(
        f"Event date,GL date,Gross loss,Recovery,{insurance}{rows}"
    )
    files = (tmp_path / "income.csv", tmp_path / "losses.csv")
    result = run("basel", *files, "--unit", "millions", "--net", "--json").json
    steps = result["standardised_measurement_approach"]
    assert steps["business_indicator"] == 6000
    assert steps["loss_component"] == pytest.approx(15 * 2 * (10 - 2 - 3))


def test_basel_three_names_a_column_that_may_be_a_recovery(tmp_path):
    rows = "".join(f"\n{year},10,2,3" for year in range(2015, 2025))
    (path := tmp_path / "losses.csv").write_text(f"Year,Gross loss,Reimbursed,Insurance paid{rows}")
    result = run("basel", path, "--indicator", "5000", "--unit", "millions", "--net", "--json").json
    assert any("'Reimbursed' went unused" in text for text in result["warnings"])
