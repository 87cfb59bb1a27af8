"""Limits and damaged files: the only outcomes are a result or a clear error."""

import gzip
import io
import random
import zipfile

import numpy as np
import pytest

from loss_files import BANK, HEADER, as_csv, as_ods, as_xls, as_xlsx, assert_is_bank, read
from oprisk import read_losses
from oprisk.data.tables import limits

ROWS = [HEADER, *BANK[:6]]
SCRAPS = [
    *(b'"', b'""', b",", b";", b"\t", b" ", b"\n", b"\r", b"\0", b"\xff", b"\xef\xbb\xbf", b"-"),
    *(b".", b"(", b"e999", b"9" * 30, b"0", b"Total", b"n/a", b"/", b"|", b"2021", b"1,250"),
    *(sign.encode() for sign in ("€", "$", "²", "٣", "May", "\x1b[2J", "x" * 200)),
]


def damage(data, draw):
    data = bytearray(data)
    for _ in range(draw.randint(1, 6)):
        at = draw.randrange(len(data) + 1)
        scrap = draw.choice([draw.choice(SCRAPS), draw.randbytes(1), b"", data[at // 2 : at]])
        data[at : at + draw.choice([0, 1, len(scrap), 12])] = scrap
    return bytes(data)


def repack(data, change):
    packed = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(data)) as old,
        zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(name, old.read(name)))
    return packed.getvalue()


def check_outcome(data, **options):
    try:
        losses = read(data, **options)
        labels = losses.labels("column 1")
    except ValueError as error:
        message = str(error)
    else:
        assert np.isfinite(losses.amounts).all()
        assert losses.amounts.min() > 0
        assert not np.isnat(losses.dates).any()
        assert len(labels.codes) == len(losses)
        assert losses.rows_read == losses.rows_used + len(losses.left_out_rows())
        return
    # Ours name the source and then a fix; those that leak from a library do not.
    assert message.startswith(("stream", "the amounts are in", "an amount is too large"))
    assert ";" in message
    assert "\x1b" not in message


@pytest.mark.parametrize("seed", range(4))
def test_damaged_text(seed):
    draw = random.Random(seed)
    german = (
        "Nr;Datum;Betrag;Erstattung;Währung\n1;25.03.21;1.250,75;1;EUR\n1;4. Mai 2021;(3,5);;€\n"
    )
    samples = [as_csv(ROWS).encode(), german.encode("cp1252"), german.encode("utf-16")]
    options = [{}, {}, {"skip_unreadable": True}, {"event_id": "column 1", "net": True}]
    for _ in range(40):
        check_outcome(damage(draw.choice(samples), draw), **draw.choice(options))


@pytest.mark.parametrize("save", [as_xlsx, as_xls, as_ods])
def test_damaged_workbooks(save, capfd):
    draw, data = random.Random(1), save({"Data": ROWS})

    def change(name, part):
        return damage(part, draw) if name.endswith(("sheet1.xml", "content.xml")) else part

    for _ in range(3):
        check_outcome(damage(data, draw))
        check_outcome(
            data[: draw.randrange(600, len(data))] if save is as_xls else repack(data, change)
        )
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf\r\n,,\n", "empty"),
        (b"date,loss\n", "no row of losses"),
        (b"loss\n5\n7\n", "no column of dates"),
        (b"date,line\n2021-01-01,Retail\n", "no column of amounts"),
        (b"date,loss\n2021-01-01,0\n", "no loss remains.*zero amount"),
        (b"<html><table>", "HTML"),
        (b'[{"date": 1}]', "JSON"),
        (gzip.compress(b"date,loss\n"), "compressed"),
        (bytes(range(256)) * 4, "not a table"),
        (b"PK\x03\x04 cut short", "workbook cannot be read"),
        (b"PAR1 cut short", "Parquet file cannot be read"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_files_with_no_losses(data, message):
    with pytest.raises(ValueError, match=message):
        read(data)


def test_sources_that_are_no_files(tmp_path):
    for source, message in [
        (tmp_path / "x", "check the path"),
        (tmp_path, "check the path"),
        ([], "no loss file"),
        (5, "got int"),
    ]:
        with pytest.raises(ValueError, match=message):
            read_losses(source)


def test_a_file_past_the_limit_is_refused_unread(tmp_path, monkeypatch):
    monkeypatch.setattr("oprisk.data.tables.sources._drain", None)
    with open(tmp_path / "large", "wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(ValueError, match="limit of 1,073,741,824 bytes"):
        read_losses(tmp_path / "large")


@pytest.mark.parametrize(
    ("limit", "save"),
    [
        *(
            (limit, lambda rows: as_csv(rows).encode())
            for limit in ("FILE_BYTES", "ROWS", "COLUMNS", "TEXT_CELLS")
        ),
        *(
            (limit, lambda rows: as_xlsx({"Data": rows}))
            for limit in ("UNPACKED_BYTES", "SHEET_CELLS")
        ),
    ],
)
def test_limits(limit, save, monkeypatch):
    monkeypatch.setattr(limits, limit, 3)
    with pytest.raises(ValueError, match="over the limit of 3 "):
        read(save(ROWS))


def test_a_workbook_that_unpacks_past_the_limit():
    data = bytearray(as_xlsx({"Data": ROWS}))
    entry = data.index(b"PK\x01\x02")
    data[entry + 24 : entry + 28] = (limits.UNPACKED_BYTES + 1).to_bytes(4, "little")
    with pytest.raises(ValueError, match="unpacked workbook is over the limit"):
        read(bytes(data))


def test_a_small_workbook_with_cells_far_apart():
    def prepare(book):
        book["Data"]["XFD1048576"] = 1

    with pytest.raises(ValueError, match="workbook cannot be read"):
        read(as_xlsx({"Data": ROWS}, prepare=prepare))


def test_workbooks_are_read_where_python_is_embedded(monkeypatch):
    monkeypatch.setattr("sys.executable", "")
    assert_is_bank(read(as_xlsx({"Data": [HEADER, *BANK]})))


def test_a_header_cannot_steer_the_terminal():
    check_outcome(b"date,x\x1b[2J,y\n2021-01-01,1,2\n")


def test_sums_that_overflow():
    with pytest.raises(ValueError, match="too large to compute with"):
        read("id,year,loss\na,2021,1e308\na,2021,1e308\n", event_id="id")
