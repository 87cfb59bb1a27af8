"""What the workbook parser does not report: uncalculated formulas, number formats, ODS merges.

Places are (row, column) from 0. A part that cannot be read here gives no marks: the parser has
already accepted the workbook.
"""

from __future__ import annotations

import contextlib
import io
import posixpath
import re
import struct
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TypeAlias
from xml.etree import ElementTree

from .scales import format_text

Place: TypeAlias = tuple[int, int]

_MOST_REPEATS = 2**14  # of one ODS cell or row; more only pads a sheet to its edge
_CELL = rb"<(?:\w+:)?c (?=[^<>]*?\br=.([A-Z]{1,3})(\d+))"
_FORMULA = re.compile(
    _CELL + rb"([^<>]*)>\s*<(?:\w+:)?f\b[^<>]*(?:/>|>[^<]*</[^<>]*>)\s*(?:<(?:\w+:)?v>([^<]*))?"
)


@dataclass
class Marks:
    """The marks of one sheet."""

    unsaved: list[Place] = field(default_factory=list)
    formats: dict[str, list[Place]] = field(default_factory=dict)  # those that print some text
    merged: list[tuple[Place, Place]] = field(default_factory=list)


def sheet_marks(data: bytes, names: list[str]) -> dict[str, Marks]:
    """The marks of the named sheets."""
    found: dict[str, Marks] = {}
    with contextlib.suppress(Exception):  # damage is reported through a dozen unrelated types
        if not data.startswith(b"PK"):
            found.update(_xls(data))
            return found
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            is_ods = "content.xml" in archive.namelist()
            found.update(_ods(archive.read("content.xml")) if is_ods else _xlsx(archive, names))
    return found


def _elements(xml: bytes, tag: str) -> list[ElementTree.Element]:
    return ElementTree.fromstring(xml).findall(f".//{{*}}{tag}")


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {name.rpartition("}")[2]: value for name, value in element.attrib.items()}


def _place(letters: bytes, line: bytes) -> Place:
    column = 0
    for letter in letters:
        column = 26 * column + letter - ord("A") + 1
    return int(line) - 1, column - 1


def _xlsx(archive: zipfile.ZipFile, names: list[str]) -> Iterator[tuple[str, Marks]]:
    book = archive.read("xl/workbook.xml")
    links = _elements(archive.read("xl/_rels/workbook.xml.rels"), "Relationship")
    targets = {link.attrib["Id"]: link.attrib["Target"] for link in links}
    styles: dict[bytes, str] = {}
    if "xl/styles.xml" in archive.namelist():
        xml = archive.read("xl/styles.xml")
        codes = {e.get("numFmtId"): e.get("formatCode", "") for e in _elements(xml, "numFmt")}
        for number, style in enumerate(_elements(xml, "cellXfs/{*}xf")):
            if format_text(code := codes.get(style.get("numFmtId"), "")):
                styles[b"%d" % number] = code
    for sheet in map(_attributes, _elements(book, "sheet")):
        if sheet["name"] not in names:
            continue
        xml, marks = archive.read(posixpath.join("/xl", targets[sheet["id"]])[1:]), Marks()
        formulas = _FORMULA.findall(xml) if re.search(rb"[<:]f[ >/]", xml) else []
        # Programs that cannot calculate save nothing, or save 0 and ask for a calculation on load.
        zeros = b"fullCalcOnLoad" in book and all(f[3] in (b"", b"0") for f in formulas)
        marks.unsaved = [
            _place(letters, line)
            for letters, line, attributes, value in formulas
            if (zeros or not value) and not re.search(rb"\bt=.(str|inlineStr|e)\b", attributes)
        ]
        if styles:
            styled = _CELL + rb"[^<>]*?\bs=.(" + b"|".join(styles) + rb")[\"']"
            for letters, line, style_number in re.findall(styled, xml):
                marks.formats.setdefault(styles[style_number], []).append(_place(letters, line))
        yield sheet["name"], marks


def _ods(xml: bytes) -> Iterator[tuple[str, Marks]]:
    if not re.search(rb'rows-spanned="(?!1")|:currency=|:formula=', xml):
        return
    marks, row = Marks(), 0
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if element.tag.endswith("}table"):
            yield _attributes(element)["name"], marks
            marks, row = Marks(), 0
        elif element.tag.endswith("}table-row"):
            height, column = int(_attributes(element).get("number-rows-repeated", 1)), 0
            for cell in map(_attributes, element):
                width = int(cell.get("number-columns-repeated", 1))
                if (span := int(cell.get("number-rows-spanned", 1))) > 1:
                    marks.merged.append(((row, column), (row + span - 1, column)))
                repeats = range(min(height * width, _MOST_REPEATS))
                places = ((row + n // width, column + n % width) for n in repeats)
                if "formula" in cell and not any("value" in name for name in cell):
                    marks.unsaved += places
                elif "currency" in cell:
                    marks.formats.setdefault(f'"{cell["currency"]}"', []).extend(places)
                column += width
            row += height
            element.clear()


def xls_records(data: bytes) -> Iterator[tuple[int, bytes]]:
    """The kind and content of each record of an XLS workbook, as far as they lie in one piece."""
    start = re.search(rb"\x09\x08[\x08\x10]\x00\x00[\x05\x06]\x05\x00", data)
    at = len(data) if start is None else start.start()
    while at + 4 <= len(data):
        kind, size = struct.unpack_from("<HH", data, at)
        if not kind or size > 8224:
            return
        yield kind, data[at + 4 : at + 4 + size]
        at += 4 + size


def _xls(data: bytes) -> Iterator[tuple[str, Marks]]:
    def text(flagged: bytes) -> str:
        return flagged[1:].decode("utf-16-le" if flagged[0] & 1 else "latin-1", "replace")

    codes: dict[int, str] = {}
    styles: list[str] = []
    names: list[str] = []
    marks, depth, sheets = Marks(), 0, -1
    for kind, body in xls_records(data):
        cells: list[tuple[int, int, int]] = []
        if kind == 0x809:  # the start of the workbook, of a sheet, or of a chart within one
            depth += 1
        elif kind == 0x0A and not (depth := depth - 1):
            if sheets >= 0:
                yield names[sheets], marks
            marks, sheets = Marks(), sheets + 1
        elif kind == 0x85:
            names.append(text(body[7:]))
        elif kind == 0x41E and format_text(code := text(body[4:])):
            codes[struct.unpack_from("<H", body)[0]] = code
        elif kind == 0xE0:
            styles.append(codes.get(struct.unpack_from("<H", body, 2)[0], ""))
        elif kind in (0x203, 0x27E, 0x06):  # a number, a short number or a formula
            cells = [struct.unpack_from("<HHH", body)]
        elif kind == 0xBD:  # a run of short numbers
            row, first = struct.unpack_from("<HH", body)
            run = struct.iter_unpack("<H4x", body[4:-2])
            cells = [(row, first + n, style) for n, (style,) in enumerate(run)]
        for row, column, style in cells:
            if styles[style]:
                marks.formats.setdefault(styles[style], []).append((row, column))
