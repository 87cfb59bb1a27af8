"""Decimal marks, date orders and encodings are proved by the column, or asked about."""

import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from loss_files import as_csv, as_xlsx, days, read
from references import load

PITFALLS = {case["id"]: case for case in load("pitfalls")}


def amounts(*cells, separator=";", **options):
    rows = [["date", "amount"], *(["2021-03-04", cell] for cell in cells)]
    return read(as_csv(rows, delimiter=separator), **options)


def dates(*cells, **options):
    return read(as_csv([["date", "amount"], *([cell, 100] for cell in cells)]), **options)


def test_day_month_swap():
    text = PITFALLS["day-month-swap"]["input"]
    assert days(read(text)) == ["2021-03-04", "2021-03-25", "2021-11-07"]
    unsettled = text.replace("25/03", "05/03")
    with pytest.raises(
        ValueError, match=r"'04/03/2021' \(line 2.*date_order=.day-first.*month-first"
    ):
        read(unsettled)
    assert days(read(unsettled, date_order="month-first"))[0] == "2021-04-03"


def test_decimal_comma():
    assert read(PITFALLS["decimal-comma"]["input"]).amounts.tolist() == [1250.75, 0.4, 12000]


@pytest.mark.parametrize("number_format", ["General", "yyyy-mm-dd"])
def test_workbook_1904_dates(number_format):
    def prepare(book):
        book["Data"]["A2"].number_format = number_format

    data = as_xlsx({"Data": [["date", "amount"], [43000, 1200]]}, True, prepare)
    assert days(read(data)) == ["2021-09-23"]


@pytest.mark.parametrize(
    ("cells", "separator", "values"),
    [
        (["1,250", "1,234,567"], ";", [1250, 1234567]),
        (["1,250", "0,125"], ";", [1.25, 0.125]),
        (["1.250", "1234.567"], ";", [1.25, 1234.567]),
        (["1.250", "1 000,5"], ";", [1250, 1000.5]),
        (["1.250", "2.094"], ",", [1.25, 2.094]),
        (["1,250", "560"], ",", [1250, 560]),
        (["$1,250", "$9,800"], ",", [1250, 9800]),
        (["12,34,567.50", ".5", "7."], ",", [1234567.5, 0.5, 7]),
        (["Fr. 1'250.-", "Fr.100", "30.–"], ";", [1250, 100, 30]),
        (["1.250,-", "kr. 40"], ";", [1250, 40]),
        (["１２５０．７５"], ";", [1250.75]),
    ],
)
def test_one_mark_for_the_column(cells, separator, values):
    assert amounts(*cells, separator=separator).amounts.tolist() == values


@pytest.mark.parametrize(
    ("cells", "separator"),
    [
        (["1.250", "12.000"], ";"),
        (["1,250", "560"], ";"),
        (["1,250", "2,094"], "\t"),
        (["1,250", "2,094"], ","),
        (["1.250", "560"], ","),
        (["1.25", "1,25"], ";"),
    ],
)
def test_an_open_mark_is_asked_about(cells, separator):
    with pytest.raises(ValueError, match=rf"'{cells[0]}' \(line 2.*`decimal=\",\"`"):
        amounts(*cells, separator=separator)


def test_a_stated_mark_is_obeyed_and_checked():
    assert amounts("1.250", decimal=",").amounts[0] == 1250
    assert amounts("1.250", decimal=".").amounts[0] == 1.25
    with pytest.raises(ValueError, match="'1.25'.*not a readable amount under `decimal="):
        amounts("1.25", decimal=",")


@pytest.mark.parametrize("cell", ["(300.00)", "-300", "300-", "−300", "($300)", "-$300", "$ (300)"])
def test_negatives(cell):
    losses = amounts("1250.5", cell)
    assert (losses.amounts.tolist(), losses.left_out) == ([1250.5], {"negative amount": 1})


@pytest.mark.parametrize(
    "cell", ["", "-", "n/a", "N.A.", "NULL", "NaN", "#N/A", "#DIV/0!", "?", "k.A."]
)
def test_placeholders(cell):
    assert amounts(cell, "5").left_out_rows() == [("stream", 2, "no amount")]


@pytest.mark.parametrize(
    "cell",
    [
        "1.2x",
        "5 mil",
        "3 Billionen",
        "12%",
        "12O0",
        "<1000",
        "1-2",
        "1,2,3",
        "inf",
        "∞",
        "1e999",
        "####",
        "(5",
        "7" * 200,
    ],
)
def test_unreadable_amounts_stop_the_reading_wherever_they_stand(cell):
    for cells, line in [((cell, "5", "6"), 2), (("5", "6", cell), 4)]:
        with pytest.raises(ValueError, match=f"line {line}.*`skip_unreadable=True`"):
            amounts(*cells)
        assert amounts(*cells, skip_unreadable=True).left_out == {"unreadable amount": 1}


@given(st.lists(st.floats(1e-200, 1e200), min_size=1, max_size=20))
def test_amounts_are_read_exactly(values):
    assert amounts(*map(repr, values), decimal=".").amounts.tolist() == values


@given(
    st.lists(
        st.dates(datetime.date(1950, 1, 1), datetime.date(2049, 12, 31)), min_size=1, max_size=5
    ),
    st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m-%d-%y", "%d %b %Y", "%Y%m%d"]),
)
def test_dates_are_right_or_asked_about(values, form):
    cells = [format(day, form) for day in values]
    try:
        losses = dates(*cells)
    except ValueError as error:
        asked, order = str(error), "month-first" if form.startswith("%m") else "day-first"
    else:
        asked, order = "`date_order=", None
    assert "`date_order=" in asked
    assert (dates(*cells, date_order=order) if order else losses).dates.tolist() == values


def test_two_orders_in_one_column():
    with pytest.raises(ValueError, match="line 2.*day first.*line 3.*month first"):
        dates("25/03/2021", "03/26/2021")


@pytest.mark.parametrize(
    "cell",
    ["2021-02-29", "31/04/2021", "2021-13-01", "Marhc 3, 2021", "0221-03-04", "2021-03-1²", "17"],
)
def test_impossible_dates(cell):
    with pytest.raises(ValueError, match="line 4.*not a readable date"):
        dates("2021-03-04", "2021-03-05", cell)


@pytest.mark.parametrize(
    "cell", ["", "n/a", "0000-00-00", "1900-01-01", "31.12.9999", "00/01/1900"]
)
def test_words_for_no_date(cell):
    assert dates(cell, "2021-03-04").left_out == {"no date": 1}


@pytest.mark.parametrize(
    ("cell", "day", "precision"),
    [
        ("2021", "2021-01-01", "year"),
        ("2021.0", "2021-01-01", "year"),
        ("FY2021", "2021-01-01", "year"),
        ("2021-03", "2021-03-01", "month"),
        ("03.2021", "2021-03-01", "month"),
        ("Mar-21", "2021-03-01", "month"),
        ("202103", "2021-03-01", "month"),
        ("March 2021", "2021-03-01", "month"),
        ("March 3rd, 2021", "2021-03-03", "day"),
        ("05/05/2021", "2021-05-05", "day"),
    ],
)
def test_precision(cell, day, precision):
    losses = dates(cell)
    assert (losses.dates[0], losses.date_precision) == (np.datetime64(day), precision)


def test_serials_in_text_say_which_system_was_taken():
    assert "`date_system=1904`" in str(dates(43000))
    assert days(dates(43000)) == ["2017-09-22"]
    assert days(dates(43000, date_system=1904)) == ["2021-09-23"]


def test_dates_half_converted_by_a_spreadsheet():
    swapped = [[datetime.date(2021, month, 3), 10] for month in (4, 7, 11)]
    with pytest.raises(ValueError, match="probably swapped their day and month"):
        read(as_xlsx({"Data": [["date", "amount"], *swapped, ["25/03/2021", 10]]}))


@pytest.mark.parametrize(
    ("encoding", "labels"),
    [
        ("cp1252", ["Geschäftsführung", "Größe £ €", "Søren’s café"]),
        ("cp1250", ["Bankowość detaliczna", "Płatności i rozliczenia", "Zarządzanie aktywami"]),
        ("cp1251", ["Розничные банковские услуги", "Платежи и расчеты", "Управление активами"]),
    ],
)
def test_code_pages(encoding, labels):
    text = as_csv([["year", "line", "loss"], *([2021, label, 5] for label in labels)])
    losses = read(text.encode(encoding))
    assert set(losses.labels("line").names) == set(labels)
    assert "`encoding=`" in str(losses)


def test_a_stray_byte_does_not_garble_utf8():
    data = "year,line,loss\n2021,Société,5\n".encode() + "2021,Café,6\n".encode("cp1252")
    assert read(data).labels("line").names == ("Café", "Société")
    with pytest.raises(ValueError, match="line 3 is not valid utf-8"):
        read(data, encoding="utf-8")
