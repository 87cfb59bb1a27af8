"""Reading a study file. It is plain TOML, and nothing in it is run as code."""

from __future__ import annotations

import hashlib
import os
import re
import tomllib
from collections.abc import Iterator
from typing import Any, NamedTuple

from ..data.tables.decoding import to_utf8
from ..model.study import SourceRecord, several
from ..schema import KeyMistake, validated
from ..text.notice import Notice, warning
from ..text.words import quote
from .tables import DependenceTable, LossesTable, Outputs, StudyTables

MOST_BYTES = 2**20
_OTHER_NAMES = {"from": "start", "to": "end"}  # those of the flags
_TABLES = {"losses": LossesTable, "dependence": DependenceTable}
_THOUSANDS = re.compile(
    r"\b(\w*(?:threshold|deductible|payment|amount|loss|cost|size))\s*=\s*([1-9]\d{0,2}\.\d\d0)\b(?![e_])"
)


class StudyFile(NamedTuple):
    """The arguments of ``assess`` that a study file gives, with its paths resolved."""

    arguments: dict[str, Any]
    #: The currency that every source must be in, or be converted to.
    currency: str | None
    outputs: dict[str, Any]
    #: The paths of all its inputs.
    inputs: list[str]
    record: SourceRecord
    notices: list[Notice]


def read_study(path: str) -> StudyFile:
    """Check a study file's keys and values; its sources are not read yet."""
    try:
        with open(path, "rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise ValueError(f"cannot be read ({error.strerror}); check the path") from None
    if len(data) > MOST_BYTES:
        raise ValueError(
            f"it is over the limit of {MOST_BYTES:,} bytes for a study file, which is room for the "
            "most policies and what-ifs that a study may have"
        )
    text = to_utf8(data, None)[0].decode().lstrip("\ufeff")
    tables = _checked(_parsed(text))
    if not tables.keys() & {"losses", "scenarios"}:
        raise ValueError('it has no evidence; add a table such as [losses] files = ["losses.csv"]')
    folder = os.path.dirname(path)
    inputs = list(_resolve_paths(tables, folder))
    outputs = {key: tables.pop(key) for key in Outputs.__struct_fields__ if key in tables}
    outputs = {key: _output(key, value, folder) for key, value in outputs.items()}
    currency, losses = tables.pop("currency", None), tables.pop("losses", {})
    arguments = {**tables, **{"losses" if key == "files" else key: x for key, x in losses.items()}}
    record = SourceRecord(kind="study", files=(path,), sha256=hashlib.sha256(data).hexdigest())
    return StudyFile(arguments, currency, outputs, inputs, record, list(_on_numbers(text)))


def _parsed(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise ValueError("its lists or tables are nested too deeply") from None
    except tomllib.TOMLDecodeError as error:
        found = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1].strip() if found else ""
        raise ValueError(f"it is not valid TOML: {error}{_advice(line)}") from None


def _advice(line: str) -> str:
    """The usual slips of someone who is used to a spreadsheet or a word processor."""
    value = line.partition("#")[0].partition("=")[2].strip()
    slips = (
        ("[“”„‘’«»]", line, 'use straight quotes, as in "text"'),
        (r'".*\\', value, 'write a path with forward slashes, as in "data/losses.csv"'),
        (r"^[\d.]+\s*%", value, "write a percentage as a fraction, such as 0.999"),
        (r"^\d[\d.]*[,' ]\d", value, "write numbers as 10_000, 1e6 or 0.5, with no comma or space"),
        (r"^[\d.]+\s*[a-zA-Z]", value, "write an amount in digits, such as 5_000_000 or 5e6"),
        (r"^(?i:true|false|yes|no)$", value, "write true or false, in lower case"),
        (r"^[^\W\d]", value, 'put text in quotes, as in "text"'),
    )
    fix = next((advice for pattern, where, advice in slips if re.search(pattern, where)), None)
    return f", in {quote(line)}" * bool(line) + f"; {fix}" * bool(fix)


def _checked(tables: dict[str, Any]) -> dict[str, Any]:
    if "scheduler" in tables:
        raise ValueError(
            "a study file cannot name a scheduler, since a cluster can run code on its client; "
            "give --scheduler to the command"
        )
    if isinstance(losses := tables.get("losses"), dict):
        for typed, key in _OTHER_NAMES.items():
            if typed in losses and key not in losses:
                losses[key] = losses.pop(typed)
    try:
        validated(tables, StudyTables, "")
    except KeyMistake as mistake:
        raise ValueError(_misplaced(mistake)) from None
    return tables


def _misplaced(mistake: KeyMistake) -> str:
    """In TOML a key belongs to the last table above it, so keys often stand in a wrong one."""
    said, has_no_key, _ = str(mistake).partition(" has no key ")
    key = mistake.path[-1] if has_no_key else None
    if len(mistake.path) > 1 and key in StudyTables.__struct_fields__:
        return f"{said} has no key {key!r}; move it to the top of the file, above the first table"
    for name, table in _TABLES.items():
        if len(mistake.path) == 1 and key in table.__struct_fields__:
            return f"the key {key!r} belongs in the table [{name}]; move it there"
    return str(mistake)


def _resolve_paths(tables: dict[str, Any], folder: str) -> Iterator[str]:
    """Make each path relative to the study's folder, and yield it."""
    if isinstance(tables.get("dependence"), str):
        tables["dependence"] = {"model": tables["dependence"]}
    dependence = tables.get("dependence", {})
    places = [(tables, "previous"), (tables.get("scenarios", {}), "file")]
    places += [(dependence, "correlation")] * (dependence.get("correlation") != "estimate")
    places += [(dependence, "model")] * dependence.get("model", "").lower().endswith(".json")
    for table in tables.get("losses", {}), *tables.get("external", ()):
        places += [(table, "files"), (table, "price_index")]
    for table, key in places:
        if isinstance(given := table.get(key), str | list):
            paths = [_path(key, name, folder) for name in several(given)]  # type: ignore[arg-type]
            table[key] = paths if isinstance(given, list) else paths[0]
            yield from paths


def _path(key: str, name: str, folder: str) -> str:
    path = os.path.join(folder, name.replace("\\", os.sep))
    if not os.path.isfile(path):
        raise ValueError(
            f"{key} names {quote(name)}, and there is no file {path}; paths are relative to the "
            "study file"
        )
    return os.path.join(os.curdir, path) if path == "-" else path


def _output(key: str, value: str | bool, folder: str) -> str | bool:
    if isinstance(value, bool):
        return value
    path, home = os.path.join(folder, value), os.path.realpath(folder)
    if not os.path.realpath(path).startswith(home.rstrip(os.sep) + os.sep):
        raise ValueError(
            f"{key} = {quote(value)} lies outside the study's folder, where a study file may not "
            f"write; use the flag --{key.replace('_', '-')}"
        )
    return path


def _on_numbers(text: str) -> Iterator[Notice]:
    for number, line in enumerate(text.split("\n"), 1):
        if found := _THOUSANDS.search(line.partition("#")[0]):
            yield warning(
                "decimal_point_in_study",
                f"Line {number} of the study file has {found[1]} = {found[2]}, which was read as "
                f"{float(found[2]):g}. If the point separates thousands, write "
                f"{found[2].replace('.', '_')}.",
            )
