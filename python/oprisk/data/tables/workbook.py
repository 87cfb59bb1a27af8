"""XLSX, XLS and ODS: the right sheet, and the date system."""

from __future__ import annotations

import io
import os
import pickle
import re
import subprocess
import sys
import zipfile
from collections.abc import Callable
from dataclasses import replace
from itertools import islice

import numpy as np

from ...text.notice import Notice, assumption, warning
from ...text.options import spell
from ...text.words import listing, printable, quote
from . import limits, sheet_loader
from .choice import likeness_to_losses
from .column import Column
from .header import HEAD_ROWS
from .options import Options
from .sheet_loader import Sheet, sheet_key
from .sheet_marks import Marks, sheet_marks, xls_records
from .sheets import sheet_table
from .subject import Subject
from .table import ColumnGrid, Table

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_PROTECTED = "the workbook is protected by a password; save a copy without one"
_DAMAGED = (
    "the workbook cannot be read ({}); open it in a spreadsheet and save a copy of the table alone"
)


def read_workbook(data: bytes, source: str, options: Options) -> list[Table]:
    """The sheets that were named, or else the one that holds losses."""
    if not data.startswith(b"PK") and "EncryptedPackage".encode("utf-16-le") in data:
        raise ValueError(_PROTECTED)
    size, system = _inspect_zip(data) if data.startswith(b"PK") else (len(data), _xls_system(data))
    sheets = _load(data, size, [sheet_key(name) for name in options.sheets])
    names = [sheet[0] for sheet in sheets]
    marks = sheet_marks(data, [sheet[0] for sheet in sheets if sheet[2]])

    def table(sheet: Sheet) -> Table:
        name, _, lines, *_ = sheet
        if not lines:
            raise ValueError(f"sheet {quote(name)} is empty; name another with {spell('sheet')}")
        where = source if len(sheets) == 1 else f"{source} [{printable(name)}]"
        return sheet_table(sheet, marks.get(name, Marks()), where, system, options)

    if options.sheets:
        places = dict.fromkeys(_place(name, names) for name in options.sheets)
        return [table(sheets[place]) for place in places]
    filled = [sheet for sheet in sheets if sheet[2]]
    if not filled:
        raise ValueError(f"the workbook is empty; {options.needs}")
    if len(filled) == 1:
        return [table(filled[0])]
    if options.subject:
        return [_best_of_subject(filled, table, options.subject)]
    found: dict[str, tuple[tuple[bool, int], Table]] = {}
    for sheet in filled:
        try:
            candidate = table(sheet)
        except ValueError as error:
            raise ValueError(
                f"in sheet {quote(sheet[0])}, {error}; or name the sheet with {spell('sheet')}"
            ) from None
        if likeness := likeness_to_losses(candidate, options):
            found[sheet[0]] = (sheet[1], likeness), candidate
    name, best = _best(found, [sheet[0] for sheet in filled])
    others = [sheet for sheet in filled if sheet[0] != name]
    return [replace(best, notes=(*best.notes, *_passed_over(others, options.other_subject)))]


def _passed_over(sheets: list[Sheet], subject: Subject | None) -> list[Notice]:
    """Warn of a visible sheet that holds, for example, scenarios beside the losses."""
    if subject is None:
        return []
    names = [s[0] for s in sheets if s[1] and _header_rank(s, subject) >= subject.complete]
    text = (
        f"Sheet {listing(names)} seems to hold {subject.rows}, which were not read with the "
        f"losses. To include them, name the workbook in a study file under '{subject.rows}' too."
    )
    return [warning("sheet_not_read", text)] if names else []


def _header_rank(sheet: Sheet, subject: Subject) -> int:
    _, _, lines, cells, *_ = sheet
    head = tuple(Column.from_cells(column[:HEAD_ROWS]) for column in cells)
    return subject.header(ColumnGrid(head, np.array(lines[:HEAD_ROWS])))[0]


def _best(found: dict[str, tuple[tuple[bool, int], Table]], names: list[str]) -> tuple[str, Table]:
    """The sheet most like a list of losses, unless another is as likely or has more rows."""
    if not found:
        raise ValueError(
            f"none of the sheets {listing(names)} has a column of dates and one of amounts; "
            f"name them with {spell('sheet')}, {spell('date')} and {spell('amount')}"
        )
    best = max(found, key=lambda name: found[name][0])
    rank, table = found[best]
    rivals = [
        name
        for name, (other_rank, other) in found.items()
        if other_rank == rank or (other_rank[0] == rank[0] and len(other) > len(table))
    ]
    if len(rivals) > 1:
        raise ValueError(
            f"the losses may be in sheet {listing(rivals, 'or')}; name one or several, "
            f"as in {spell('sheet', best)}"
        )
    return best, _chosen(table, best, names)


def _best_of_subject(
    sheets: list[Sheet], table: Callable[[Sheet], Table], subject: Subject
) -> Table:
    """The only sheet with a complete header, or else the one that comes nearest."""
    ranks = [(min(_header_rank(sheet, subject), subject.complete), sheet[1]) for sheet in sheets]
    rivals = [sheet for sheet, rank in zip(sheets, ranks, strict=True) if rank == max(ranks)]
    if len(rivals) > 1 and max(ranks)[0] == subject.complete:
        raise ValueError(
            f"the {subject.rows} may be in sheet {listing((sheet[0] for sheet in rivals), 'or')}; "
            f"name one or several, as in {spell('sheet', rivals[0][0])}"
        )
    return _chosen(table(rivals[0]), rivals[0][0], [sheet[0] for sheet in sheets])


def _chosen(table: Table, best: str, names: list[str]) -> Table:
    others = listing((name for name in names if name != best), "or")
    note = f"Sheet {quote(best)} was read, not {others}; {spell('sheet')} chooses another."
    return replace(table, notes=(assumption("sheet", note), *table.notes))


def _place(name: str | int, names: list[str]) -> int:
    numbers = [str(number) for number in range(1, len(names) + 1)]
    by_name = [(name, names), (sheet_key(name), [sheet_key(other) for other in names])]
    by_number = [(str(name), numbers)]
    for key, keys in by_name + by_number if isinstance(name, str) else by_number + by_name:
        if key in keys:
            return keys.index(str(key))
    raise ValueError(
        f"there is no sheet {quote(name)}; the sheets are {listing(names)}, numbered from 1"
    )


def _inspect_zip(data: bytes) -> tuple[int, int]:
    """The unpacked size and the date system."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(member.file_size for member in archive.infolist())
            parts = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"} & set(archive.namelist())
            head = archive.open(min(parts)).read(2**20) if parts else None
    except Exception as error:  # zipfile reports damage through a dozen unrelated types
        raise ValueError(_DAMAGED.format(error)) from None
    limits.require_within(size, limits.UNPACKED_BYTES, "the unpacked workbook", "bytes")
    if head is None:
        raise ValueError("it is a ZIP archive but not a workbook; unpack it first")
    from_1904 = rb"""date1904\s*=\s*["'](1|true)|null-date[^<>]{0,80}1904-01-01"""
    return size, 1904 if re.search(from_1904, head) else 1900


def _xls_system(data: bytes) -> int:
    """Record 0x22, of two bytes, follows the start of the workbook; 1 in it means 1904."""
    return 1904 if (0x22, b"\x01\x00") in islice(xls_records(data), 1000) else 1900


def _load(data: bytes, size: int, wanted: list[str]) -> list[Sheet]:
    arguments = (data, wanted, limits.SHEET_CELLS)
    is_python = os.path.basename(sys.executable or "").lower().startswith(("python", "pypy"))
    if is_python and os.path.isfile(sheet_loader.__file__):
        sheets = _load_apart(arguments, size)
    else:  # an application that embeds Python has no interpreter to start
        sheets = sheet_loader.load_sheets(*arguments)
    if isinstance(sheets, str):
        raise ValueError(_DAMAGED.format(printable(sheets[:200])))
    return sheets


def _load_apart(arguments: tuple[object, ...], size: int) -> list[Sheet] | str:
    request = pickle.dumps((sys.path, limits.workbook_memory(size), arguments))
    command = [sys.executable, "-I", sheet_loader.__file__]
    try:
        done = subprocess.run(
            command, input=request, capture_output=True, timeout=limits.workbook_seconds(size)
        )
    except subprocess.TimeoutExpired:
        return "it takes far too long for its size"
    if b"ModuleNotFoundError" in done.stderr:
        raise ImportError(
            "reading a workbook needs python-calamine; run: pip install python-calamine"
        )
    if done.returncode:
        return "it is damaged, or its cells lie so far apart that it passes the limit on memory"
    sheets: list[Sheet] | str = pickle.loads(done.stdout)
    return sheets
