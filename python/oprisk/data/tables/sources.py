"""Paths, streams and frames, each known by its content and turned into a table."""

from __future__ import annotations

import hashlib
import os
import sys
from collections.abc import Sequence
from dataclasses import replace
from typing import IO, Any, TypeAlias

from ...errors import error_context
from . import limits, workbook
from .delimited import read_delimited
from .frames import Frame, content_hash, is_frame, read_frame, read_parquet
from .options import Options
from .table import Table

#: A path, an open file or a data frame.
Source: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str] | Frame
#: One source, or a list of them.
Sources: TypeAlias = Source | Sequence[Source]


def read_tables(source: Source, options: Options) -> tuple[list[Table], str]:
    """The table in a source (or several, if sheets were named), and the SHA-256 of its content."""
    if is_frame(source):
        with error_context("data frame"):
            table = read_frame(source, "data frame")
        return [table], content_hash(table)
    name = source_name(source)
    with error_context(name):
        data = source_content(source)
        if isinstance(data, str):
            data, options = data.encode(errors="replace"), replace(options, encoding="utf-8")
        return _parse(data, name, options), hashlib.sha256(data).hexdigest()


def _parse(data: bytes, name: str, options: Options) -> list[Table]:
    if data.startswith(workbook.SIGNATURES):
        return workbook.read_workbook(data, name, options)
    if data.startswith(b"PAR1"):
        return [read_parquet(data, name)]
    if data.startswith((b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"7z\xbc\xaf")):
        raise ValueError("it is compressed; unpack it first")
    return [read_delimited(data, name, options)]


def source_name(source: object) -> str:
    """What messages call a path or a stream."""
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else os.fsdecode(source)
    if not hasattr(source, "read"):
        raise ValueError(
            "losses are read from a path, a list of paths, an open file, or a pandas or polars "
            f"frame, got {type(source).__name__}"
        )
    name = getattr(source, "name", None)
    return name if isinstance(name, str) else "stream"


def source_content(source: Source) -> bytes | str:
    """All of a path or a stream, within the limit on size."""
    try:
        if not isinstance(source, str | os.PathLike):
            return _drain(source)
        if source == "-":
            return _drain(getattr(sys.stdin, "buffer", sys.stdin))
        with open(source, "rb") as file:
            size = os.fstat(file.fileno()).st_size
            limits.require_within(size, limits.FILE_BYTES, "the file", "bytes")
            return _drain(file, size + 1)
    except UnicodeDecodeError as error:
        raise ValueError(f"it is not valid {error.encoding}; open it in binary mode") from None
    except OSError as error:
        raise ValueError(f"cannot be read ({error.strerror or error}); check the path") from None


def _drain(stream: Any, expected: int = 0) -> bytes | str:
    blocks, size = [], 0
    while block := stream.read(max(expected - size, 2**20)):
        size += len(block)
        limits.require_within(size, limits.FILE_BYTES, "the file", "bytes")
        blocks.append(block)
    return "".join(blocks) if blocks and isinstance(blocks[0], str) else b"".join(blocks)
