"""Telling loss files from model files, and checking where output goes before the work starts."""

from __future__ import annotations

import io
import os
import re
from argparse import Namespace
from collections.abc import Sequence
from typing import Any

from ..data.tables.sources import source_content, source_name
from ..errors import error_context, import_optional
from ..storage.model_files import from_bytes, load
from ..text.options import flag

_OUTPUTS = ("write", "save", "csv", "report", "left_out")
# Below a comment it is no valid JSON, but that is the mistake to name.
_JSON_START = re.compile(
    rb'(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?(?:(?://|#|```).*\n)*+[\s\0]*\{[\s\0]*("|$)'
)


def open_inputs(files: Sequence[str]) -> tuple[Any, list[Any]]:
    """What a model file describes, or else None and the sources of losses."""
    opened: list[Any] = []
    for path in files:
        content = None
        with error_context(source_name(path)):
            if path != "-" and os.path.isfile(path) and os.access(path, os.R_OK):
                with open(path, "rb") as file:
                    head = file.read(4096)
            else:  # a pipe can be read only once
                data = source_content(path)
                head = content = data.encode() if isinstance(data, str) else data
            if _JSON_START.match(head) and len(files) > 1:
                raise ValueError("a model file cannot be joined with others; give it alone")
            if _JSON_START.match(head) and content is not None:
                return from_bytes(content), []
        if _JSON_START.match(head):
            return load(path), []
        opened.append(path if content is None else _named_stream(content, source_name(path)))
    return None, opened


def _named_stream(content: bytes, name: str) -> io.BytesIO:
    stream = io.BytesIO(content)
    stream.name = name
    return stream


def check_outputs(options: Namespace, inputs: Sequence[str | None]) -> None:
    """Refuse an output that cannot be written, or would replace an input or another output."""
    if options.json and options.csv == "-":
        raise ValueError("--json and --csv - both print; send the CSV to a file")
    taken = {os.path.realpath(path): "an input" for path in inputs if path and os.path.isfile(path)}
    for name in _OUTPUTS:
        path = getattr(options, name, None)
        if path is None or (name, path) == ("csv", "-"):
            continue
        target = os.path.realpath(path)
        if path in ("", "-") or os.path.isdir(path):
            raise ValueError(f"{flag(name)} needs the name of a file, got {path!r}")
        if not os.path.exists(path) and not os.path.isdir(os.path.dirname(target)):
            raise ValueError(f"{flag(name)} {path}: there is no folder {os.path.dirname(path)}")
        if target in taken:
            raise ValueError(f"{flag(name)} {path} would replace {taken[target]}; use another name")
        taken[target] = f"the file of {flag(name)}"
    if options.report:
        for package in ("matplotlib", "jinja2"):
            import_optional(package, "--report")
