"""Each kind of misreading in faults/, in other words, languages and formats."""

import datetime
import decimal
import io
import re
import subprocess
import sys
import zipfile

import numpy as np
import pytest

from loss_files import BANK, HEADER, as_csv, as_xlsx, assert_is_bank, days, read
from oprisk import read_losses

RANDOM = np.random.default_rng(3)
DAYS = np.sort(np.datetime64("2015-01-01") + RANDOM.integers(3650, size=40))
MONEY = np.rint(RANDOM.lognormal(10, 1.5, 40))
COLUMNS = {
    "M": MONEY,
    "other": np.rint(MONEY * RANDOM.uniform(20, 90, 40)),
    "many": RANDOM.integers(50, 90_000, 40),
    "few": RANDOM.integers(1, 60, 40),
    "score": RANDOM.integers(1, 6, 40),
    "flag": RANDOM.integers(2, size=40),
    "serial": np.arange(1, 41),
    "D": DAYS,
    "later": DAYS + RANDOM.integers(20, size=40),
    "months later": DAYS + RANDOM.integers(200, size=40),
    "long before": DAYS - RANDOM.integers(6000, size=40),
    "migrated": np.maximum(DAYS, np.datetime64("2022-06-30")),
    "today": np.full(40, np.datetime64("2025-02-03")),
}


def table(layout):
    """A file from 'Header=kind,...'. M is the loss and D its date."""
    pairs = [part.split("=") for part in layout.split(",")]
    rows = zip(*(COLUMNS[kind].tolist() for _, kind in pairs), strict=True)
    return as_csv([[name for name, _ in pairs], *rows])


def codes(losses):
    return [warning.code for warning in losses.warnings]


@pytest.mark.parametrize(
    "layout",
    [
        "Date=D,Total affected=many,Damage=M",
        "Date=D,Total customers=many,Compensation=M",
        "Datum=D,Verletzte gesamt=few,Sachschaden=M",
        "Fecha=D,Total heridos=few,Daños=M",
        "Date=D,Total décès=few,Dommages=M",
        "Datum=D,Összesen sérült=few,Value=M",
        "Date=D,Loss (barrels)=many,Cost=M",
        "Date=D,Days lost=few,Loss of life=score,Penalty=M",
        "Date=D,Total loss=flag,Cost=M",
        "Date=D,Gross loss flag=flag,Amount=M",
        "Date=D,HasLoss=flag,Loss=M",
        "Date=D,Loss severity=score,Loss=M",
        "Date=D,Severity=score,Bußgeld=M",
        "Date=D,Impact=score,Settlement=M,Region=score",
        "Date=D,Transaction amount=other,Loss=M",
        "Date=D,Loan amount=other,Write-off=M",
        "Date=D,Amount=M,Amount EUR=M",
        "Date=D,#=serial,Kár=M,Osztály=score",
        "Date=D,Gross loss=M,Staff affected=many,Net loss=M",
        "Date=D,Total pupils=few,Value=M",
        "Date=D,Total attendees=many,Loss=M",
        "Date=D,Loss after 30 days=M,Region=score",
        "Order date=months later,Date=D,Loss=M",
        "Date from=D,Date to=months later,Loss=M",
        "Created=D,Updated=months later,Loss=M",
        "Contract date=long before,Date=D,Loss=M",
        "Account opening date=long before,Incident date=D,Loss=M",
        "Vertragsdatum=long before,Schadendatum=D,Betrag=M",
        "Date entered=later,Date=D,Loss=M",
        "Date de saisie=later,Date=D,Perte=M",
        "Outage start=D,Outage restored=later,Cost=M",
        "Date=D,Local date=later,Extract date=today,Cost=M",
        "Occurrence date=long before,Accounting date=D,Cost=M",
        "Discovery date=D,Event date=months later,Cost=M",
    ],
)
def test_the_right_columns_with_no_question_and_no_warning(layout):
    losses = read(table(layout))
    assert (losses.amounts.tolist(), losses.dates.tolist()) == (MONEY.tolist(), DAYS.tolist())
    assert losses.warnings == ()


@pytest.mark.parametrize(
    ("layout", "code", "word"),
    [
        ("Date=D,Value=other,Fine=M", "other_amount_column", "'Fine'"),
        ("Date=D,Total egyéb=other,Damages=M", "other_amount_column", "'Damages'"),
        ("Posting date=migrated,Event date=D,Loss=M", "other_date_column", "'Event date'"),
        ("Date=D,Loss=score,Kár=M", "other_amount_column", "'Kár'"),
        ("Date=D,Deaths=few", "other_amount_column", "may not be money"),
        ("Policy date=long before,Closed=D,Loss=M", "other_date_column", "'Policy date'"),
        ("Erfassungsdatum=migrated,Enddatum=D,Verlust=M", "other_date_column", "'Erfassungsdatum'"),
        ("Detected=migrated,Event date=D,Loss=M", "other_date_column", "'Event date'"),
    ],
)
def test_a_choice_that_matters_is_a_warning(layout, code, word):
    (found,) = read(table(layout)).warnings
    assert (found.code, word in found) == (code, True)


def test_all_questions_come_in_one_message():
    text = "Date A;Date B;x;y\n04/03/2021;04/03/2019;-1.250;2\n"
    with pytest.raises(ValueError, match="5 things.*date=.*amount=.*date_order=.*decimal=.*sign="):
        read(text)


@pytest.mark.parametrize("names", ["Jahr;Monat;Tag", "event_year;event_month;event_day"])
def test_a_date_in_three_columns(names):
    losses = read(f"{names};Entry date;Loss\n2019;Mar;4;2022-01-01;5\n2020;11;;2022-01-01;6\n")
    assert days(losses) == ["2019-03-04", "2020-11-01"]


def test_a_blank_date_comes_from_the_next_column_unless_the_column_was_named():
    rows = [[day, day + np.timedelta64(3, "D"), x] for day, x in zip(DAYS, MONEY, strict=True)]
    rows[7][1:] = "", 1e9
    text = as_csv([["Eintrittsdatum", "Buchungsdatum", "Verlust"], *rows])
    assert read(text).dates[6:9].tolist() == (DAYS[6:9] + np.array([3, 0, 3])).tolist()
    assert codes(read(text, date="Buchungsdatum")) == ["undated_losses"]


def test_an_undated_subtotal_does_not_get_a_date():
    text = "year,date,loss\n2021,2021-03-04,5\n2021,2021-03-05,6\n2021,,11\n2022,,7\n"
    assert read(text).amounts.tolist() == [5, 6, 7]


def test_amounts_that_stand_in_another_column():
    losses = read("date,gross loss,net loss\n2021-03-04,5,4\n2021-03-05,,900\n")
    assert codes(losses) == ["amounts_in_other_column"]


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("note", ["one\ntwo", "one\r\n\r\ntwo\nthree", "one\n", "\n12 of them"])
@pytest.mark.parametrize("place", [1, 2, 3])
def test_a_line_break_outside_quotes(separator, note, place):
    rows = [["Kind", "Date", "Loss", "Unit"]]
    rows += [["a", str(day), f"{x:.0f}", "b"] for day, x in zip(DAYS, MONEY, strict=True)]
    for number, row in enumerate(rows):
        row.insert(place, note if number in (1, 9, 10, 40) else "Notes")
    losses = read("\n".join(separator.join(row) for row in rows))
    assert (losses.amounts.tolist(), losses.left_out) == (MONEY.tolist(), {})
    assert losses.labels("unit").names == ("b",)
    assert losses.lines[1] == 3 + note.count("\n")


def test_short_rows_that_are_losses_stay_apart():
    losses = read("date,loss,note\n2021-03-03,4,x\n2021-03-04,5\n2021-03-05,6\nTotal,15\n")
    assert (losses.amounts.tolist(), losses.left_out) == ([4, 5, 6], {"total row": 1})
    assert codes(read("date,note,loss\n2021-03-03,x,4\n2021-03-04,y\n")) == ["rows_cut_short"]


@pytest.mark.parametrize(
    "rows",
    [BANK * 2, sorted(BANK + BANK[:20]), [*BANK, HEADER, *BANK[50:]], BANK + BANK[::-1]],
)
@pytest.mark.parametrize("first", [0, 1])
def test_duplicates(rows, first):
    text = as_csv([row[first:] for row in [HEADER, *rows]])
    assert codes(read(text)) == ["duplicate_rows"]
    assert_is_bank(read(text, drop_duplicates=True))


def test_duplicates_across_files_and_under_new_numbers():
    files = [io.StringIO(as_csv([HEADER, *part])) for part in (BANK[:40], BANK[30:])]
    assert "10 of 70" in read_losses(files).warnings[0]
    renumbered = [[number, *row[1:]] for number, row in enumerate(BANK * 2)]
    assert "identical in date and amount" in read(as_csv([HEADER, *renumbered])).warnings[0]


@pytest.mark.parametrize("size", [5000, 20_000])
def test_round_amounts_repeat_by_chance(size):
    random = np.random.default_rng(size)
    rows = [*zip(random.integers(2015, 2025, size), 1000 * random.zipf(1.7, size), strict=True)]
    assert codes(read(as_csv([["year", "loss"], *rows]))) == []
    assert codes(read(as_csv([["year", "loss"], *rows, *rows]))) == ["duplicate_rows"]


@pytest.mark.parametrize("day", ["1970-01-01", "1969-12-31", "1980-01-01", "2099-12-31"])
def test_placeholder_dates(day):
    losses = read(table("Date=D,Loss=M") + f"{day},7\n")
    assert (losses.left_out, codes(losses)) == ({"no date": 1}, ["placeholder_dates"])


def test_a_true_first_of_january_1970():
    assert len(read("date,loss\n1970-01-01,5\n1976-03-04,6\n1985-03-04,7\n")) == 3


@pytest.mark.parametrize(
    ("cell", "code", "count"),
    [
        ("2.3e-13", "tiny_amounts", 40),
        ("0.01", "placeholder_amounts", 43),
        ("999999999", "placeholder_amounts", 43),
    ],
)
def test_stand_ins_for_an_amount(cell, code, count):
    losses = read(table("Date=D,Loss=M") + "".join(f"2020-01-0{n},{cell}\n" for n in "123"))
    assert (codes(losses), len(losses)) == ([code], count)


@pytest.mark.parametrize(
    ("cells", "first"),
    [
        ("2009/10|2010/11", "2009-01-01"),
        ("2012-13|2012-13", "2012-01-01"),
        ("1999/00|2000/01", "1999-01-01"),
        ("2012/2013|2013/2014", "2012-01-01"),
        ("FY12/13|FY 13/14", "2012-01-01"),
        ("GJ 2011/12|GJ 2011/12", "2011-01-01"),
        ("FY21|FY22", "2021-01-01"),
        ("2010-11|2010-12", "2010-11-01"),
        ("2021Q3|Q4 2021", "2021-07-01"),
    ],
)
def test_fiscal_years_and_quarters(cells, first):
    assert days(read("period,loss\n" + cells.replace("|", ",5\n") + ",6"))[0] == first


def test_suffixes():
    cells = "1,2m|750 K|3 Mio.|€2bn|4 TEUR|2,5 M€|1,5 million EUR|(3k)|560".split("|")  # noqa: SIM905
    losses = read("year;loss\n" + "".join(f"2021;{cell}\n" for cell in cells))
    assert losses.amounts.tolist() == [1.2e6, 75e4, 3e6, 2e9, 4e3, 2.5e6, 1.5e6, 560]
    assert read("year,depth,kár\n2021,5m,700\n").amounts.tolist() == [700]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,loss (m)\n2021,5k\n", "unit of its own"),
        ("year,loss\n2021,5M\n2021,3MM\n", "M may be a thousand"),
        ("year,damage,DMGEXP\n2021,5,K\n2021,3,M\n", "different units"),
    ],
)
def test_units_in_conflict(text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "Date,Loss\n,EUR '000\n2021-03-04,5\n",
        "Datum;Schaden\nTT.MM.JJJJ;in 1.000 Euro\n25.03.2021;5\n",
        "Date,Loss,Unit\n2021-03-04,5,thousands\n",
        "Schäden (in TEUR)\nDatum;Schaden\n25.03.2021;5\n",
    ],
)
def test_thousands_stated_outside_the_header(text):
    losses = read(text)
    assert (losses.amounts.tolist(), losses.stated_scale) == ([5], 1000)


def test_a_faulty_first_row_is_no_description():
    with pytest.raises(ValueError, match="'about five million'"):
        read("date,loss\n2021-03-04,about five million\n2021-03-05,6\n")


def formatted(*formats, header="Loss", xls=False):
    rows = [["Date", header], *([f"2021-03-0{n}", 10 * n] for n in range(1, len(formats) + 1))]

    def prepare(book):
        for line, code in enumerate(formats, 2):
            book["Data"].cell(line, 2).number_format = code

    if not xls:
        return as_xlsx({"Data": rows}, prepare=prepare)
    import xlwt

    book, stream = xlwt.Workbook(), io.BytesIO()
    book.add_sheet("Notes")
    sheet = book.add_sheet("Data")
    for line, (row, code) in enumerate(zip(rows, ["General", *formats], strict=True)):
        sheet.write(line, 2, row[0])
        sheet.write(line, 3, row[1], xlwt.easyxf(num_format_str=code))
    book.save(stream)
    return stream.getvalue()


@pytest.mark.parametrize("xls", [False, True])
def test_currencies_and_units_in_the_format(xls):
    mixed = formatted('#,##0 "€"', "[$USD] #,##0.00", "[$£-809]#,##0;[Red]-#,##0", xls=xls)
    with pytest.raises(ValueError, match="several currencies"):
        read(mixed)
    losses = read(mixed, exchange_rates={"USD": 0.5, "GBP": 2})
    assert (losses.amounts.tolist(), losses.currency) == ([10, 10, 60], "EUR")
    assert len(read(mixed, currency_column="none")) == 3
    assert read(formatted('0.0 "TEUR"', xls=xls)).stated_scale == 1000
    assert read(formatted('0.0,"k"', xls=xls)).stated_scale == 1
    with pytest.raises(ValueError, match="formatted as millions"):
        read(formatted('0.0"m"', "0", xls=xls))
    in_euros = formatted("[$¥-411]0", header="Loss (EUR)", xls=xls)
    assert codes(read(in_euros)) == ["currency_in_format"]


def rewritten(data, part, old, new):
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(stream, "w") as target:
        for name in source.namelist():
            content = source.read(name)
            target.writestr(name, re.sub(old, new, content) if part in name else content)
    return stream.getvalue()


def test_formulas():
    rows = [["Date", "Loss"], ["2021-03-04", 5], ["2021-03-05", "=B2*2"], ["Total", "=SUM(B2:B3)"]]
    data = as_xlsx({"Data": rows})
    for unsaved in (data, rewritten(data, "sheet1", rb"<v ?/>|<v></v>", b"<v>0</v>")):
        with pytest.raises(ValueError, match="line 3.*formula with no saved value"):
            read(unsaved)
    saved = rewritten(data, "sheet1", rb"<v ?/>|<v></v>", b"<v>10</v>")
    assert read(saved).amounts.tolist() == [5, 10]
    blank = rewritten(data, "sheet1", b'r="B3"', b'r="B3" t="str"')
    assert read(blank).left_out == {"total row": 1, "no amount": 1}
    spilled = rewritten(data, "sheet1", rb'r="B3".*?</c>', b'r="B3" t="e"><v>#SPILL!</v></c>')
    assert read(spilled).amounts.tolist() == [5]
    with pytest.raises(ValueError, match="date on line 3.*formula"):
        read(as_xlsx({"Data": [*rows[:2], ["=A2+1", 7]]}))
    with pytest.raises(ValueError, match="line 3.*formula"):
        read(as_xlsx({"Data": [*rows[:2], ["=A2+1", "=B2*2"]]}))


@pytest.mark.parametrize("when", [2021, "04.13.2021", "FY2020/21", datetime.date(2021, 3, 4)])
def test_merged_years_dates_and_ids(when):
    def prepare(book):
        for cells in ("A2:A4", "B2:B3"):
            book["Data"].merge_cells(cells)

    rows = [["Loss date", "Event ID", "Loss"], [when, 17, 5], [None, None, 6], [None, 18, 7]]
    data = as_xlsx({"Data": rows}, prepare=prepare)
    assert read(data, event_id="Event ID").amounts.tolist() == [11, 7]


@pytest.mark.parametrize("frequency", ["D", "h", "min", "W", "W-WED", "M", "Q", "Q-MAR", "Y"])
def test_pandas_periods(frequency, tmp_path):
    pd, pl = pytest.importorskip("pandas"), pytest.importorskip("polars")
    periods = pd.PeriodIndex(["2019-05-17", "2021-11-30", None], freq=frequency)
    frame = pd.DataFrame({"Date": periods, "Loss": [5.0, 6.0, 7.0]})
    frame.to_parquet(path := tmp_path / "losses.parquet")
    expected = [str(period.start_time.date()) for period in periods[:2]]
    for source in (frame, frame.set_index("Date"), path):
        assert days(read_losses(source)) == expected
    if "period" in str((polars := pl.read_parquet(path)).dtypes[0]):
        assert days(read_losses(polars)) == expected


def test_periods_where_pandas_was_never_imported(request):
    path = request.path.with_name("faults") / "period-column.parquet"
    code = "import sys, oprisk; print(oprisk.read_losses(sys.argv[1]).dates[0])"
    assert subprocess.check_output([sys.executable, "-c", code, path]).split() == [b"2015-04-04"]


def test_long_ids():
    pd = pytest.importorskip("pandas")
    ids = [2021000000000000001, 2021000000000000002]

    def events(values):
        return read_losses(
            pd.DataFrame({"id": values, "year": 2021, "loss": [5, 6]}), event_id="id"
        )

    assert len(events(ids)) == len(events([decimal.Decimal(n) for n in ids])) == 2
    assert codes(events([float(n) for n in ids])) == ["rounded_ids"]
    with pytest.raises(ValueError, match="lost digits"):
        events(["2.021E+18"] * 2)
