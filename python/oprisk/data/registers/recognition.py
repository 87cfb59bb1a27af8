"""Telling a scenario register from a loss file."""

from __future__ import annotations

import io
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ...errors import error_context
from ..tables import vocabulary as loss_words
from ..tables import workbook
from ..tables.dates import looks_like_date
from ..tables.frames import is_frame
from ..tables.options import Options
from ..tables.sources import Source, read_tables, source_content, source_name
from ..tables.table import Table
from . import vocabulary as known
from .layout import register_subject, with_whole_header
from .roles import COMPLETE, header_rank, name_rank, role_of

_HEAD_BYTES = 2**17
#: A larger workbook or Parquet file is taken to hold losses, to save parsing it twice.
_LARGEST_PACKED_BYTES = 2**22
_SAMPLED_ROWS = 200


class _Replay(io.BytesIO):
    name: str


class _TextReplay(io.StringIO):
    name: str


def recognise(
    source: Source,
    *,
    columns: Mapping[str, str] | None = None,
    sheet: str | int | Sequence[str | int] | None = None,
    header_line: int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
) -> tuple[bool, Source]:
    """Whether a source is a scenario register, and the source to read in its place.

    A stream or a pipe is drained, and comes back as a copy of the same name. What is ambiguous, or
    cannot be read, counts as a loss file.
    """
    sheets = [sheet] if isinstance(sheet, str | int) else sheet or ()
    options = Options(
        sheets=tuple(sheets), header_line=header_line, encoding=encoding, separator=separator
    )
    if is_frame(source):
        return _is_register(source, options, columns or {}), source
    name = source_name(source)
    if isinstance(source, str | os.PathLike) and source != "-" and os.path.isfile(source):
        try:
            with open(source, "rb") as file:
                content: bytes | str = file.read(_LARGEST_PACKED_BYTES + 1)
        except OSError:
            return False, source
    else:
        with error_context(name):
            content = source_content(source)
        copy = _TextReplay(content) if isinstance(content, str) else _Replay(content)
        copy.name = name
        source = copy
    if isinstance(content, str):
        content = content[: _HEAD_BYTES + 1].encode(errors="replace")
        options = replace(options, encoding="utf-8")
    if not content.startswith((*workbook.SIGNATURES, b"PAR1")):
        return _is_register(io.BytesIO(_head(content)), options, columns or {}), source
    if len(content) > _LARGEST_PACKED_BYTES:
        return False, source
    found = _is_register(io.BytesIO(content), options, columns or {})
    return found and not _has_losses(io.BytesIO(content), options, columns or {}), source


def _head(data: bytes) -> bytes:
    """The first whole lines of a text, in UTF-16 too."""
    if len(data) <= _HEAD_BYTES:
        return data
    end = data.rfind(b"\n", 0, _HEAD_BYTES) + 1 or _HEAD_BYTES
    return data[: end + end % 2 * (data[end : end + 1] == b"\0")]


def _is_register(source: Source, options: Options, columns: Mapping[str, str]) -> bool:
    try:
        tables, _ = read_tables(source, replace(options, subject=register_subject(columns)))
    except ValueError as error:
        return "the scenarios may be in sheet" in str(error)
    return all(_holds_scenarios(with_whole_header(table), columns) for table in tables)


def _has_losses(source: Source, options: Options, columns: Mapping[str, str]) -> bool:
    """Whether another sheet of a workbook holds dated losses."""
    try:
        tables, _ = read_tables(source, options)
    except ValueError as error:
        return "the losses may be in sheet" in str(error)
    return any(_is_dated(t) and not _holds_scenarios(t, columns) for t in tables)


def _holds_scenarios(table: Table, columns: Mapping[str, str]) -> bool:
    names = list(table.names)
    often = any(
        role.kind.startswith(("frequency", "once", "probability", "unclear", "return"))
        for name in names
        if (role := role_of(name))
    )
    is_named = any(name_rank(name) >= 4 for name in names)
    if not _is_dated(table):
        # An incomplete register is one too, so that the refusal speaks of scenarios.
        if register_subject(columns).rank(names) >= COMPLETE:
            return True
        is_titled = (often and is_named) or max(map(name_rank, names)) >= 6
        return is_titled and not any(loss_words.DATE.search(loss_words.words(n)) for n in names)
    # Beside dates, only a form that no list of losses has will do.
    roles = [role.kind for name in names if (role := role_of(name))]
    spelled = [loss_words.words(name) for name in names if not role_of(name)]
    if "amount" in roles or any(loss_words.AMOUNT.search(name) for name in spelled):
        return False
    return header_rank(names) >= COMPLETE and any(name_rank(name) >= 6 for name in names)


def _is_dated(table: Table) -> bool:
    """Whether a column may hold the dates or years of losses."""
    for place, header in enumerate(table.names):
        spelled = loss_words.words(header)
        if known.REVIEW.search(spelled) or role_of(header):
            continue
        if loss_words.DATE.search(spelled) or loss_words.YEAR.search(spelled):
            return True
        texts = [text for text in table.column(place).take(slice(_SAMPLED_ROWS)).texts() if text]
        dates = [text for text in texts if looks_like_date(text) and _is_dated_text(text)]
        if 2 * len(dates) > len(texts):
            return True
    return False


def _is_dated_text(text: str) -> bool:
    """Most numbers could be serial dates, so of those only years count."""
    return not text.replace(".", "", 1).isdigit() or (text.isdigit() and 1900 < int(text) < 2100)
