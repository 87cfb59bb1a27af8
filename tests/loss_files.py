"""A small synthetic bank, and the ways in which people save it."""

import csv
import datetime
import io

import numpy as np

from oprisk import read_losses

HEADER = ["Event ID", "Date", "Business Line", "Gross Loss"]


def _bank(size=60):
    random = np.random.default_rng(6)
    lines = ["Retail Banking", "Clients, Products & Practices", "Crédit à l'étranger", 'The "Desk"']
    return [
        [
            f"E{number:03}",
            datetime.date(2015, 1, 1) + datetime.timedelta(int(random.integers(3000))),
            lines[random.integers(len(lines))],
            round(float(random.lognormal(9, 2.5)), 2),
        ]
        for number in range(size)
    ]


BANK = _bank()


def read(text, *columns, **options):
    """Read losses from text or bytes."""
    data = text.encode() if isinstance(text, str) else text
    return read_losses(io.BytesIO(data), *columns, **options)


def days(losses):
    return losses.dates.astype(str).tolist()


def assert_is_bank(losses, label="business line"):
    assert losses.amounts.tolist() == [row[3] for row in BANK]
    assert losses.dates.tolist() == [row[1] for row in BANK]
    labels = losses.labels(label)
    assert [labels.names[code] for code in labels.codes] == [row[2] for row in BANK]
    assert losses.rows_read == losses.rows_used + sum(losses.left_out.values())


def bank_rows(date=lambda day: day, amount=lambda value: value, header=HEADER):
    return [header, *([event, date(day), line, amount(value)] for event, day, line, value in BANK)]


def as_csv(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **{"lineterminator": "\n", **dialect}).writerows(rows)
    return text.getvalue()


def as_xlsx(sheets, from_1904=False, prepare=None):
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    if from_1904:
        book.epoch = datetime.datetime(1904, 1, 1)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if prepare:
        prepare(book)
    return _saved(book.save)


def as_xls(sheets, from_1904=False):
    import xlwt

    book = xlwt.Workbook()
    book.dates_1904 = from_1904
    date_style = xlwt.easyxf(num_format_str="DD/MM/YYYY")
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for i, row in enumerate(rows):
            for j, cell in enumerate(row):
                style = [date_style] if isinstance(cell, datetime.date) else []
                sheet.write(i, j, cell, *style)
    return _saved(book.save)


def as_ods(sheets):
    from odf import opendocument, table, text

    def cell(value):
        if isinstance(value, datetime.date):
            return table.TableCell(valuetype="date", datevalue=value.isoformat())
        if isinstance(value, int | float):
            return table.TableCell(valuetype="float", value=value)
        if value is None:
            return table.TableCell()
        element = table.TableCell(valuetype="string")
        element.addElement(text.P(text=value))
        return element

    book = opendocument.OpenDocumentSpreadsheet()
    for name, rows in sheets.items():
        sheet = table.Table(name=name)
        for row in rows:
            element = table.TableRow()
            for value in row or [None]:
                element.addElement(cell(value))
            sheet.addElement(element)
        book.spreadsheet.addElement(sheet)
    return _saved(book.write)


def _saved(save):
    stream = io.BytesIO()
    save(stream)
    return stream.getvalue()
