"""Option names."""

from __future__ import annotations

import json
import re
import shlex

from .words import printable

_PYTHON_SPELLING = re.compile(r'\b\w+=(?:"(?:[^"\\]|\\.)*"|\{[^{}]*\}|\S*) / (?=--)')


def flags_only(text: str) -> str:
    """A message with ``name=value / --name value`` cut down to the flag."""
    return _PYTHON_SPELLING.sub("", text)


def spell(name: str, value: object = ...) -> str:
    """An option as it is written in Python and on the command line."""
    flag = "--" + name.replace("_", "-")
    if value is ...:
        return f"{name}= / {flag}"
    if value is True:
        return f"{name}=True / {flag}"
    return printable(
        f"{name}={json.dumps(value, ensure_ascii=False)} / {flag} {shlex.quote(str(value))}"
    )
