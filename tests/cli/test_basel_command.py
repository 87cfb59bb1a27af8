import math

import pytest

from banks import refusal, run
from loss_files import as_xlsx

ACROSS = """Gross income in EUR m
Business line,2021,2022,2023,2024
Corporate Finance,1,200,300,150
Retail Banking,1,50,45,-30
Asset Management,1,12,8,-4
Total,3,262,353,116
"""
DOWN = """Year;Corporate Finance;Retail Banking;Asset Management
2024;150,0;(30);-4
2023;300,0;45;8
2022;200,0;50;12
"""
LONG = "line,year,income\n" + "".join(
    f"{row.split(',')[0]},{year},{value}\n"
    for row in ACROSS.splitlines()[2:5]
    for year, value in zip(range(2021, 2025), row.split(",")[1:], strict=True)
)
ITEMS = """item,2022,2023,2024
Interest income,9,8,5
Interest expenses,5,5,6
Interest-earning assets,90,80,70
Dividend income,0.2,0.1,0.3
Other operating income,0.5,0.2,0.2
Other operating expense,0.3,0.5,0.4
Fee and commission income,3,2.5,2
Fee and commission expense,1,1,2.5
Net P&L on the trading book,1.2,-0.9,0.3
banking_book_pnl,-0.2,0.4,-0.3
"""


@pytest.fixture
def file(tmp_path):
    def write(content, name="table.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


@pytest.fixture
def losses(file):
    """120 million in each of ten years, with one loss too small and two outside those years."""
    rows = [f"{year}-0{month}-15,60000000" for year in range(2015, 2025) for month in (2, 9)]
    rows += ["2020-05-15,19999", "2014-05-15,5e9", "2025-05-15,5e9"]
    return file("date,loss\n" + "\n".join(rows), "losses.csv")


@pytest.mark.parametrize("table", [ACROSS, DOWN, LONG, None])
def test_basel_two_from_a_table_in_any_layout(table, file):
    if table is None:
        rows = [row.split(",") for row in ACROSS.splitlines()[1:]]
        table = as_xlsx({"income": [[row[0], *map(int, row[1:])] for row in rows]})
    result = run("basel", file(table), "--json").json
    assert result["years"] == [2022, 2023, 2024]
    assert result["basic_indicator_approach"] == pytest.approx(0.15 * (262 + 353 + 116) / 3)
    assert result["standardised_approach"] == pytest.approx((0.18 * 650 + 0.12 * 81) / 3)
    assert result["warnings"] == []


def test_gross_income_alone_and_lines_that_do_not_add_up(file):
    table = file("year,gross income\n2022,100\n2023,300\n2024,-50")
    assert run("basel", table).words.endswith("Basic indicator approach 30")
    assert "WARNING: The lines add up to" in run("basel", file(ACROSS.replace("353", "999"))).words


def test_basel_three_from_items_and_losses(file, losses):
    arguments = "basel", file(ITEMS), losses, "--unit", "billions", "--loss-unit", "euros"
    result = run(*arguments, "--json").json
    steps = result["standardised_measurement_approach"]
    component = 0.12 + 0.15 * 5
    assert (steps["business_indicator"], steps["loss_component"]) == pytest.approx((6, 1.8))
    assert steps["capital"] == pytest.approx(
        component * math.log(math.e - 1 + (1.8 / component) ** 0.8)
    )
    assert list(result["annual_losses"]) == [str(year) for year in range(2015, 2025)]
    assert result["events"]["left_out"] == {"outside the loss years": 2, "below the threshold": 1}
    assert "Multiplier, ILM 1.25" in run(*arguments).words


def test_a_stated_indicator(losses):
    stated = "basel", "--indicator", 35, "--unit", "billions"
    assert "Capital 5.37 " in run(*stated, "--multiplier", "one").words
    assert "same unit" in run(*stated, losses).words
    assert "needs a loss file" in refusal(*stated)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (ITEMS, (), "--unit euros"),
        (
            ITEMS.replace("Dividend", "Divi"),
            (),
            "also needs 'dividend_income'; 'Divi income' could",
        ),
        (ACROSS, ("--year", 2022), "no figure for 2020"),
        (ACROSS.replace("45", "n/a"), (), "'n/a' (line 4"),
        (DOWN.replace("Retail Banking", "Retail"), (), "not a Basel business line"),
        ("a,b\n1,2\n", (), "no three years"),
        (ACROSS, ("--unit", "bn"), "none of euros"),
    ],
)
def test_mistakes(table, options, message, file):
    assert message in refusal("basel", file(table), *options)


def test_losses_need_an_indicator(file, losses):
    assert "needs the business indicator" in refusal("basel", file(ACROSS), losses)
    assert "give a table" in refusal("basel")
    assert "losses.csv: " in refusal("basel", losses)


def test_losses_in_another_currency_are_not_quietly_euros(file):
    dollars = file("year,loss (USD)\n" + "".join(f"{year},9000000\n" for year in range(2015, 2025)))
    arguments = "basel", dollars, "--indicator", 2, "--unit", "billions", "--loss-unit"
    assert "losses are in USD, but were taken as euros" in run(*arguments, "euros").words
    assert "USD, but" not in run(*arguments, 0.9).words


STEADY = "".join(
    f"s{y}{m},{y}-{m}-15,1000000,0,0\n" for y in range(2015, 2025) for m in ("01", "12")
)


def booked(file, rows, *flags, header="id,booking date,gross loss,recovery,insurance recovery"):
    """The result, and what the rows add to each year's steady 2 million."""
    path = file(f"{header}\n{STEADY}{rows}", "losses.csv")
    stated = "--indicator", 2e9, "--unit", "euros", "--year", 2024
    result = run("basel", path, *stated, *flags, "--json").json
    return result, {int(y): x - 2e6 for y, x in result["annual_losses"].items() if x != 2e6}


@pytest.mark.parametrize(
    ("rows", "added"),
    [
        ("a,2016-05-01,15000,0,0\na,2018-05-01,7000,0,0", {2016: 15000, 2018: 7000}),
        ("a,2013-05-01,15000,0,0\na,2018-05-01,7000,0,0", {}),
        ("a,2016-05-01,90000,0,0\na,2019-05-01,,10000,20000", {2016: 90000, 2019: -30000}),
        ("a,2013-05-01,90000,0,0\na,2019-05-01,,50000,0", {}),
        ("a,2024-05-01,90000,0,0\na,2025-02-01,-90000,0,0", {2024: 90000}),
        ("a,2020-05-01,90000,0,75000", {}),
    ],
)
def test_each_booking_counts_in_its_own_year(file, rows, added):
    result, found = booked(file, rows, "--event-id", "id", "--net")
    assert found == added
    assert result["events"]["read"] == result["events"]["used"] + sum(
        result["events"]["left_out"].values()
    )
    assert any("including insurance" in note for note in result["notes"])


def test_a_restatement_books_its_change(file):
    rows = "a,2016-05-01,50000,0,0\na,2019-05-01,80000,0,0"
    assert booked(file, rows, "--event-id", "id", "--restated")[1] == {2016: 50000, 2019: 30000}


@pytest.mark.parametrize(
    ("rows", "flags", "codes"),
    [
        ("", (), []),
        ("a,2020-05-01,90000,0,5", (), ["recoveries_unused"]),
        ("a,2020-05-01,90000,5,5", ("--recoveries", "recovery"), ["recoveries_unused"]),
        ("a,2020-05-01,-900000,0,0", (), ["recoveries_unlinked"]),
    ],
)
def test_recoveries_that_go_unused(file, rows, flags, codes):
    notices = booked(file, rows, *flags)[0]["notices"]
    assert [notice["code"] for notice in notices if notice["kind"] == "warning"] == codes


def test_a_scale_that_the_loss_unit_contradicts(file):
    header = "id,date,loss ('000),a,b"
    assert "in thousands" in booked(file, "", header=header)[0]["warnings"][0]
    agreed = booked(file, "", "--loss-unit", "thousands", header=header)[0]
    assert "in thousands" not in str(agreed["warnings"])


@pytest.mark.parametrize(
    "form", ["31.03.{}", "{}-03-31", "3/31/{}", "Mar {}", "Year ended 31 March {}"]
)
def test_the_year_end_comes_from_the_table(file, form):
    years = ",".join(form.format(year) for year in (2022, 2023, 2024))
    table = file(f"Item,{years}\nBusiness indicator,4e9,5e9,6e9\n")
    losses = file(
        "date,loss\n2022-04-01,1e5\n2023-03-31,2e5\n2023-04-01,4e5\n2024-04-01,8e5", "l.csv"
    )
    arguments = "basel", table, losses, "--unit", "euros", "--json"
    assert run(*arguments).json["annual_losses"] == {"2023": 3e5, "2024": 4e5}
    assert run(*arguments, "--from", 2024).json["annual_losses"] == {"2024": 4e5}
    calendar = run(*arguments, "--year-end", "12-31").json["annual_losses"]
    assert calendar == {"2022": 1e5, "2023": 6e5, "2024": 8e5}
    assert "such as 03-31" in refusal(*arguments, "--year-end", "31-03")
