"""Telling model files, study files and tables apart, by their content."""

from __future__ import annotations

import io
import os
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from ..data.tables.sources import source_content, source_name
from ..errors import error_context
from ..storage.model_files import from_bytes, load

# Below a comment, or with other quotes, it is no valid JSON; but that is the mistake to name.
_JSON_START = re.compile(r"(?:(?://|#|```).*\n)*+\s*\{\s*(?:[\"'“”„‘’�]|$)")
_STUDY_TABLE = re.compile(r"^\s*\[(losses|scenarios)\]\s*(#.*)?$", re.MULTILINE)


class Inputs(NamedTuple):
    """What a model file describes, or else the path of a study file, or else tables."""

    saved: Any = None
    study: str | None = None
    tables: Sequence[Any] = ()


def open_inputs(sources: Sequence[Any]) -> Inputs:
    """A stream or a pipe is read here, once, and replaced by its content."""
    tables: list[Any] = []
    for source in sources:
        is_path = isinstance(source, str | os.PathLike)
        if not (is_path or hasattr(source, "read")):
            tables.append(source)
            continue
        name, content = source_name(source), None
        with error_context(name):
            if is_path and source != "-" and os.path.isfile(source) and os.access(source, os.R_OK):
                with open(source, "rb") as file:
                    head = _text(file.read(4096))
            else:
                content = source_content(source)
                head = _text(content[:4096])
            is_model = _JSON_START.match(head)
            is_study = name.lower().endswith(".toml") or _STUDY_TABLE.search(head)
            if (is_model or is_study) and len(sources) > 1:
                kind = "model" if is_model else "study"
                raise ValueError(f"a {kind} file cannot be joined with others; give it alone")
            if is_model and content is not None:
                return Inputs(from_bytes(content.encode() if isinstance(content, str) else content))
            if is_study and content is not None:
                raise ValueError("a study file's paths are relative to it, so give it by its path")
        if is_model or is_study:
            return Inputs(load(source)) if is_model else Inputs(study=name)
        tables.append(source if content is None else _named_stream(content, name))
    return Inputs(tables=tables)


def _text(head: bytes | str) -> str:
    if isinstance(head, bytes):
        wide = head.startswith((b"\xff\xfe", b"\xfe\xff"))
        head = head.decode("utf-16" if wide else "utf-8", "replace")
    return head.replace("\0", "").replace("\r", "\n").lstrip("\ufeff")


def _named_stream(content: bytes | str, name: str) -> io.BytesIO | io.StringIO:
    stream = io.BytesIO(content) if isinstance(content, bytes) else io.StringIO(content, "")
    stream.name = name
    return stream
