"""One bank, saved in every form, reads to the same events."""

import codecs
import csv
import datetime
import hashlib
import io

import pytest

from loss_files import (
    BANK,
    HEADER,
    as_csv,
    as_ods,
    as_xls,
    as_xlsx,
    assert_is_bank,
    bank_rows,
    read,
)
from oprisk import read_losses

CLEAN = as_csv(bank_rows())
TOTAL = round(sum(row[3] for row in BANK), 2)
WORKBOOKS = pytest.mark.parametrize("save", [as_xlsx, as_xls, as_ods])


def grouped(thousands, decimal):
    return lambda value: f"{value:,.2f}".translate({ord(","): thousands, ord("."): decimal})


def named(months, form):
    return lambda day: form.format(d=day.day, m=months.split()[day.month - 1], y=day.year)


def serial(day, epoch=datetime.date(1899, 12, 30)):
    return (day - epoch).days


@pytest.mark.parametrize(
    "encoding",
    [
        "utf-8",
        "utf-8-sig",
        "utf-16",
        "utf-16-le",
        "utf-16-be",
        "utf-32",
        "cp1252",
        "mac_roman",
        "cp850",
    ],
)
def test_encodings(encoding):
    assert_is_bank(read(CLEAN.encode(encoding)))


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("separator", ",;\t| ")
def test_separators_and_line_ends(separator, end):
    losses = read(as_csv(bank_rows(), delimiter=separator, lineterminator=end))
    assert_is_bank(losses)
    assert losses.lines.tolist() == list(range(2, len(BANK) + 2))


LAYOUTS = {
    "all quoted": as_csv(bank_rows(), quoting=csv.QUOTE_ALL),
    "declared separator": "sep=;\n" + as_csv(bank_rows(), delimiter=";"),
    "titles": "Loss report; all lines\nPrinted,2024-01-31\nDate range,Loss threshold\n\n" + CLEAN,
    "padded titles": "Losses to date,,,\n,,,\n" + CLEAN,
    "comments": "# exported 2024-01-31, by batch 7\n" + CLEAN + "# 60 rows\n",
    "blank rows": CLEAN.replace("\nE01", "\n\n , ,,\nE01"),
    "no last line end": CLEAN.rstrip(),
    "end-of-file mark": CLEAN + "\x1a",
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators below the header": CLEAN.replace("\n", ",\n").replace(",\n", "\n", 1),
    "offset": as_csv([["", "", *row] for row in bank_rows()]),
    "spaces": as_csv([[f" {cell}\xa0 " for cell in row] for row in bank_rows()]),
    "units row": as_csv([HEADER, ["", "yyyy-mm-dd", "", "EUR"], *BANK]),
    "repeated header": as_csv([HEADER, *BANK[:30], HEADER, *BANK[30:]]),
    "joined files": codecs.BOM_UTF8.decode().join(
        ["", as_csv([HEADER, *BANK[:30]]), as_csv([HEADER, *BANK[30:]])]
    ),
    "section headings": as_csv([HEADER, ["Part 1"], *BANK[:30], ["", "Part 2"], *BANK[30:]]),
    "total": CLEAN + f"Total,,,{TOTAL}\n",
    "total under the date": CLEAN + f',Grand total,,"{TOTAL:,}"\n',
    "summary below": CLEAN + "\n,Year,,Losses\n,2015,,5000\n,2016,,7000\n",
    "total with no word": CLEAN + f",,,{TOTAL}\n",
    "total with a date": CLEAN + f"TOTAL,2023-12-31,,{TOTAL}\n",
    "total on top": as_csv([HEADER, ["", "2023-12-31", "Total", TOTAL], *BANK]),
    "subtotals": as_csv(
        [
            HEADER,
            *BANK[:30],
            ["", "2019-12-31", "Subtotal", sum(row[3] for row in BANK[:30])],
            *BANK[30:],
            ["", "2023-12-31", "Subtotal", sum(row[3] for row in BANK[30:])],
            ["", "2023-12-31", "Total", TOTAL],
        ]
    ),
    "footer": CLEAN
    + "\n,Rows:,,60\nExported,2024-01-31\nConfidential, internal, not for clients, page 1, of 1\n",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(layout):
    assert_is_bank(read(LAYOUTS[layout]))


@pytest.mark.parametrize(
    "header",
    [
        "EVENT_ID,EVENT_DATE,BUSINESS_LINE,GROSS_LOSS_AMOUNT",
        "eventId,eventDate,businessLine,grossLoss",
        "Nr,Buchungsdatum,Geschäftsfeld,Bruttoschaden (EUR)",
        "Réf,Date de survenance,Ligne métier,Perte brute",
        "Id,Fecha,Línea,Importe",
        "Id,Data,Linea,Perdita lorda",
        "Id,Data,Linha,Montante",
        "Id,Datum,Lijn,Bedrag",
        "Id,Data księgowania,Linia,Kwota straty",
        "Id,Dato,Område,Beløb",
        "Номер,Дата,Линия,Сумма убытка",
        "a,b,c,d",
    ],
)
def test_headers(header):
    names = header.split(",")
    assert_is_bank(read(as_csv(bank_rows(header=names))), names[2].upper())


def test_no_header():
    assert_is_bank(read(as_csv(BANK)), "column 3")


AMOUNTS = {
    "comma": grouped("", ","),
    "english": grouped(",", "."),
    "german": grouped(".", ","),
    "french": grouped("\u202f", ","),
    "swiss": lambda value: "CHF " + grouped("’", ".")(value),
    "dollars": "${:,.2f}".format,
    "euros": lambda value: grouped(".", ",")(value) + "\xa0€",
    "code": "{}EUR".format,
    "exponent": "{:.11E}".format,
    "comma and exponent": lambda value: f"{value:.11e}".replace(".", ","),
    "plus": "+{}".format,
    "many digits": "{:.20f}".format,
    "leading zeros": "{:015.2f}".format,
    "text formula": '="{}"'.format,
}


@pytest.mark.parametrize("form", AMOUNTS)
def test_amounts(form):
    assert_is_bank(read(as_csv(bank_rows(amount=AMOUNTS[form]))))


@pytest.mark.parametrize(
    "form",
    [
        *("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%m-%y", "%m/%d/%y", "%Y/%m/%d", "%Y%m%d"),
        *("%d%m%Y", "%d %b %Y", "%d-%b-%y", "%B %d, %Y", "%A, %d %B %Y", "%d%b%Y:00:00:00"),
        *("%Y-%m-%d 23:59:59", "%Y-%m-%dT23:30:00.123-05:00", "%Y-%m-%dT00:00:00Z"),
        *("%m/%d/%Y 1:05 PM", "%d.%m.%Y, 13:05 Uhr", "%Y%m%d235959", "%Y. %m. %d."),
        *("%a, %d %b %Y 13:05:00 GMT", "%Y年%m月%d日"),
        lambda day: f"{day.month}/{day.day}/{day.year}",
        named("Jan Feb Mär Apr Mai Jun Jul Aug Sep Okt Nov Dez", "{d}. {m} {y}"),
        named("janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.", "{d} {m} {y}"),
        named("ene feb mar abr may jun jul ago sep oct nov dic", "{d} de {m} de {y}"),
        named("gen feb mar apr mag giu lug ago set ott nov dic", "{d}-{m}-{y}"),
        serial,
        lambda day: serial(day) + 0.75,
    ],
)
def test_dates(form):
    write = form if callable(form) else lambda day: format(day, form)
    assert_is_bank(read(as_csv(bank_rows(date=write))))


def test_short_year_first_dates_are_asked_about():
    text = as_csv(bank_rows(date="{:%y-%m-%d}".format))
    with pytest.raises(
        ValueError, match="line 2.*may start with its year.*`date_order=.year-first.`"
    ):
        read(text)
    assert_is_bank(read(text, date_order="year-first"))


@WORKBOOKS
def test_workbooks_are_known_by_content(save, tmp_path):
    rows = [
        ["Losses"],
        [],
        *([None, None, *row] for row in bank_rows()),
        [None, "Total", None, None, None, TOTAL],
    ]
    summary = [["Year", "Total loss"], [2015, 5.0], [2016, 7.5]]
    path = tmp_path / "losses.csv"
    path.write_bytes(
        save({"Read me": [["By", "risk"]], "Summary": summary, "Data": rows, "Empty": []})
    )
    losses = read_losses(path)
    assert_is_bank(losses)
    assert losses.lines[0] == 4
    assert losses.left_out_rows() == [(f"{path} [Data]", 64, "total row")]
    assert losses.sha256 == hashlib.sha256(path.read_bytes()).hexdigest()


@pytest.mark.parametrize("save", [as_xlsx, as_xls])
@pytest.mark.parametrize("date", [lambda d: d, lambda d: serial(d, datetime.date(1904, 1, 1))])
def test_1904_workbooks(save, date):
    assert_is_bank(read(save({"Data": bank_rows(date=date)}, from_1904=True)))


def test_workbook_of_text_cells():
    assert_is_bank(read(as_xlsx({"Data": bank_rows("{:%d.%m.%Y}".format, grouped(".", ","))})))


def test_frames_and_parquet():
    import pandas as pd
    import polars as pl
    import pyarrow as pa

    frame = pd.DataFrame(BANK, columns=HEADER)
    stamped = frame.assign(Date=pd.to_datetime(frame["Date"]))
    zoned = stamped.assign(Date=stamped["Date"].dt.tz_localize("Asia/Tokyo"))
    polar = pl.DataFrame(BANK, schema=HEADER, orient="row")
    for source in [
        *(frame, stamped, zoned, stamped.set_index("Date"), stamped.convert_dtypes()),
        *(frame.astype(str), frame.astype({"Business Line": "category"})),
        *(polar, polar.lazy(), pl.from_pandas(zoned), pa.Table.from_pandas(stamped)),
        *(io.BytesIO(frame.to_parquet()), io.BytesIO(zoned.to_parquet())),
    ]:
        assert_is_bank(read_losses(source))


def test_a_frame_is_copied_and_hashed_by_content():
    import pandas as pd

    frame = pd.DataFrame(BANK, columns=HEADER)
    losses = read_losses(frame)
    assert read_losses(frame.copy()).sha256 == losses.sha256
    frame.loc[0, ["Business Line", "Gross Loss"]] = ["Other", None]
    changed = read_losses(frame)
    assert changed.sha256 != losses.sha256
    assert changed.left_out_rows() == [("data frame", 1, "no amount")]
    assert_is_bank(losses)


def test_streams_and_standard_input(monkeypatch):
    assert_is_bank(read_losses(io.StringIO(CLEAN)))
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode("utf-16"))))
    losses = read_losses("-")
    assert_is_bank(losses)
    assert losses.sources == ("standard input",)


def test_several_files_each_with_its_own_conventions(tmp_path):
    german = bank_rows("{:%d.%m.%Y}".format, grouped(".", ","), [h.upper() for h in HEADER])
    (tmp_path / "a").write_text(as_csv([HEADER, *BANK[:20]]), encoding="utf-8")
    (tmp_path / "b").write_text(
        as_csv(german[:1] + german[21:41], delimiter=";"), encoding="cp1252"
    )
    (tmp_path / "c").write_bytes(as_xlsx({"Data": [row[::-1] for row in [HEADER, *BANK[40:]]]}))
    assert_is_bank(read_losses([tmp_path / name for name in "abc"]))
    with pytest.raises(ValueError, match="would count twice"):
        read_losses([tmp_path / "a", tmp_path / "a"])
