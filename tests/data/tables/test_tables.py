"""Cells, headers, sheets and the choice of columns."""

import csv
import datetime
import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from loss_files import BANK, HEADER, as_csv, as_xlsx, assert_is_bank, days, read
from oprisk import read_losses
from oprisk.data.tables import column
from oprisk.data.tables.delimited import read_delimited
from oprisk.data.tables.options import Options

CELLS = st.text('ab1 ,;"\né', max_size=6)


@given(
    st.lists(st.tuples(CELLS, CELLS, CELLS), max_size=6),
    st.sampled_from([csv.QUOTE_ALL, csv.QUOTE_MINIMAL]),
)
def test_cells_are_split_as_the_csv_module_wrote_them(rows, quoting):
    data = as_csv([["a", "b", "c"], *rows], quoting=quoting).encode()
    table = read_delimited(data, "", Options(separator=",", header_line=1))
    trimmed = [[cell.strip() for cell in row] for row in rows]
    assert [table.row(row) for row in range(len(table))] == [row for row in trimmed if any(row)]


@pytest.mark.parametrize("collide", [False, True])
def test_distinct_cells(collide, monkeypatch):
    if collide:
        monkeypatch.setattr(column, "_hash_rows", lambda matrix: np.zeros(len(matrix), np.uint64))
    texts = [f"label number {n}" for n in np.random.default_rng(1).integers(3000, size=40_000)]
    codes, examples = column.Column.from_texts(texts).distinct()
    assert len(examples) == len(set(texts))
    assert [texts[row] for row in examples[codes]] == texts


def test_lines_count_the_breaks_within_quotes():
    losses = read('date,note,loss\n2021-03-04,"one\ntwo",5\n\n2021-03-05,x,6\n')
    assert losses.lines.tolist() == [2, 5]


def test_stray_quotes_swallow_no_row():
    text = 'year,note,loss\n2021,5" pipe,1\n2021,"open,2\n2021, "a, b",3\n2021,7" pipe,4\n'
    losses = read(text)
    assert losses.amounts.tolist() == [1, 2, 3, 4]
    assert losses.labels("note").names == ('"open', '5" pipe', '7" pipe', "a, b")


def test_two_stray_quotes_that_would_swallow_losses_are_refused():
    text = 'year,note,loss\n2021,"open,100\n2022,big,90000\n2023,pipe 7",4\n'
    with pytest.raises(ValueError, match="quote.*line 2.*line 3"):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "date,loss\n2021-03-04,500\n2021-03-05,1,250\n",
        "date,loss,\n2021-03-04,500,\n2021-03-05,1,250\n",
        "date,loss,note\n2021-03-04,500,\n2021-03-05,1,250,\n2021-03-06,70,\n",
        "date,loss,note\n\n2021-03-05,1,250,\n2021-03-06,2,500,\n",
    ],
)
def test_an_unquoted_thousands_mark_does_not_cut_an_amount(text):
    with pytest.raises(ValueError, match="line 3 has more cells"):
        read(text)


def test_losses_above_the_header_are_not_taken_for_titles():
    text = as_csv([*BANK[:5], HEADER, *BANK[5:]])
    with pytest.raises(ValueError, match="line 1 looks like a loss.*`header_line=6`"):
        read(text)
    assert len(read(text, header_line=6)) == len(BANK) - 5


def test_a_total_loss_is_a_loss():
    losses = read("year,extent,loss\n2021,Partial,10\n2021,Partial,30\n2022,Total,900\n")
    assert losses.amounts.tolist() == [10, 30, 900]


@pytest.mark.parametrize(
    ("header", "chosen"),
    [
        ("Net Loss,Gross Loss,Recovery", 2),
        ("Potential Loss,Loss Count,Loss Amount", 3),
        ("Claim ID,Cost Centre,Cost", 3),
        ("Building loss,Total loss,Contents loss", 2),
        ("Insurance Recovery,Loss Type,Net Loss", 3),
        ("Nettoschaden,Versicherungsleistung,Bruttoschaden", 3),
        ("Registration,Imported,Loss", 3),
        ("Severity,Amount,Deaths", 2),
        ("Gross Income,Loss,Staff", 2),
    ],
)
def test_the_amount_column(header, chosen):
    assert read(f"date,{header}\n2021-03-04,1,2,3\n").amounts.tolist() == [chosen]


@pytest.mark.parametrize("header", ["Cost,Adjusted Cost", "x,y", "Amount,Amount EUR", "Loss,loss"])
def test_rival_amount_columns_are_listed(header):
    first, second = header.split(",")
    with pytest.raises(ValueError, match=f"'{first}' or '{second}'.*`amount=.{first}.`"):
        read(f"date,{header}\n2021-03-04,1,2\n")


def test_a_faulty_loss_column_is_not_passed_over():
    with pytest.raises(ValueError, match="'1.2 or so'"):
        read("date,loss,staff\n2021-03-04,1.2 or so,3\n")


def test_dates_of_accounting_then_discovery_then_occurrence():
    columns = {
        "Year": "2018",
        "Date of Occurrence": "2019-01-01",
        "Discovery Date": "2020-01-01",
        "Booking Date": "2021-01-01",
    }
    for count, year in enumerate(range(2018, 2022), 1):
        names = list(columns)[:count]
        text = as_csv([[*names, "Loss"], [*map(columns.get, names), 5]])
        assert days(read(text)) == [f"{year}-01-01"]
    assert "not 'Year', 'Date of Occurrence' or 'Discovery Date'" in str(read(text))
    assert days(read(text, date="discovery_date")) == ["2020-01-01"]


@pytest.mark.parametrize("name", ["Account", "Event", "Paid to date", "Posting key"])
def test_numbers_in_the_range_of_serial_dates_are_not_dates(name):
    assert days(read(f"{name},Year,Loss\n44000,2015,5\n45000,2016,6\n"))[0] == "2015-01-01"


def test_trailing_separators_beside_a_column_of_numbers():
    assert read("year,loss,staff\n2021,500,120,\n2021,70,3,\n").amounts.tolist() == [500, 70]


def test_a_date_column_with_gaps_gives_way_to_a_full_one():
    text = "Event Date,Accounting Date,Loss\n2020-01-01,2021-01-01,5\n2020-02-01,,6\n"
    assert days(read(text)) == ["2020-01-01", "2020-02-01"]


def test_a_missing_column_gets_a_suggestion():
    with pytest.raises(ValueError, match="no column 'Gros Loss'.*Did you mean 'Gross Loss'"):
        read(as_csv([HEADER, *BANK]), "Gros Loss")


def test_sheets_that_both_hold_losses():
    data = as_xlsx({"2": [HEADER, *BANK[:30]], "Later years": [HEADER, *BANK[30:]]})
    with pytest.raises(ValueError, match="sheet '2' or 'Later years'.*`sheet=.2.`"):
        read(data)
    assert_is_bank(read(data, sheet=["2", "later YEARS"]))
    assert read(data, sheet=2).amounts[0] == BANK[30][3]
    with pytest.raises(ValueError, match="no sheet 'x'; the sheets are '2' and"):
        read(data, sheet="x")


def test_hidden_sheets_and_merged_cells():
    def prepare(book):
        book["Old"].sheet_state = "hidden"
        for cells in ("A2:A3", "B2:B4", "C3:C4"):
            book["New"].merge_cells(cells)

    day = datetime.date(2021, 3, 4)
    rows = [["date", "line", "loss"], [day, "Retail", 5], [None, None, 6], [day, None, None]]
    losses = read(as_xlsx({"Old": [HEADER, *BANK], "New": rows}, prepare=prepare))
    assert (losses.amounts.tolist(), losses.labels("line").names) == ([5, 6], ("Retail",))


@pytest.mark.parametrize(
    ("name", "options", "column", "events", "first", "last"),
    [
        ("danish_fire", {}, "Loss", 2167, "1980-01-03", "1990-12-31"),
        ("danish_fire_by_cover", {}, "Total", 2167, "1980-01-03", "1990-12-31"),
        ("secura", {}, "size", 371, "1988-01-01", "2001-01-01"),
        ("pipeline_incidents", {}, "cost", 3110, "2010-01-01", "2017-11-07"),
        (
            "noaa_disasters_2024",
            {"amount": "unadjusted cost"},
            "Unadjusted Cost",
            403,
            "1980-04-10",
            "2024-10-09",
        ),
    ],
)
def test_real_files(shared, name, options, column, events, first, last):
    path = shared / "data" / f"{name}.csv"
    losses = read_losses(path, **options)
    text = path.read_text(encoding="utf-8").split("\n", 2 * name.startswith("noaa"))[-1]
    amounts = [float(row[column]) for row in csv.DictReader(io.StringIO(text))]
    assert losses.amounts.tolist() == [amount for amount in amounts if amount]
    assert (len(losses), losses.rows_read) == (events, len(amounts))
    assert (min(days(losses)), max(days(losses))) == (first, last)


def test_two_real_cost_columns(shared):
    with pytest.raises(ValueError, match="'CPI-Adjusted Cost' or 'Unadjusted Cost'"):
        read_losses(shared / "data" / "noaa_disasters_2024.csv")
