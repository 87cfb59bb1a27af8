"""A severity written in a cell, such as LogNormal(12, 1.5). The text is parsed, never run."""

from __future__ import annotations

import difflib
import inspect
import math
import re

import numpy as np

from ...laws import families
from ...laws.records import RECORDS, full_name
from ...laws.severity import Severity
from ...text.words import listing, quote
from ..tables.column import Column
from ..tables.numbers import Numbers
from ..tables.table import header_key
from .cells import amount_parts

_CALL = re.compile(r"(?:op\.|oprisk\.)?([A-Za-z][A-Za-z -]{0,40})\(([^()]{0,300})\)")
_LARGEST_MEDIAN = 1e18
_FAMILIES = {
    family.__name__.lower(): family
    for family in RECORDS
    if issubclass(family, Severity) and family.__module__ == families.__name__
}


def family_named(text: str) -> type[Severity] | None:
    """The family that a name or an alias stands for, in any case or spacing."""
    key = header_key(text).removesuffix("distribution")
    return _FAMILIES.get(
        full_name({"betapert": "pert", "lognorm": "lognormal"}.get(key, key)).lower()
    )


def parse_severity(text: str, decimal: str) -> Severity:
    """A family with its parameters, by place or by name. ``decimal`` is the file's mark."""
    call = _CALL.fullmatch(text.strip())
    if call is None:
        raise ValueError("write a family and its parameters as numbers, as in LogNormal(12, 1.5)")
    family = family_named(call[1])
    if family is None:
        names = sorted(one.__name__ for one in _FAMILIES.values())
        close = difflib.get_close_matches(call[1], names, 1, 0.75)
        raise ValueError(
            f"there is no family {quote(call[1])}; "
            + (f"did you mean {close[0]!r}?" if close else f"use {listing(names, 'or')}")
        )
    signature = inspect.signature(family)
    usage = f"{family.__name__}({', '.join(map(_usage, signature.parameters.values()))})"
    placed: list[float] = []
    named: dict[str, float] = {}
    for name, value in _arguments(call[2], decimal):
        if name in named or (named and not name):
            raise ValueError(f"give each parameter once, in the order {usage}")
        if name:
            named[name] = value
        else:
            placed.append(value)
    try:
        bound = signature.bind(*placed, **named)
    except TypeError:
        raise ValueError(
            f"write it as {usage}, with semicolons between parameters that have decimal commas"
        ) from None
    severity = family(*bound.args, **bound.kwargs)
    if not severity.ppf(0.5) < _LARGEST_MEDIAN:
        raise ValueError(
            f"its median is {severity.ppf(0.5):.3g}; check the parameters of {usage}, of which a "
            "lognormal's are those of the logarithm of the loss"
        )
    return severity


def _usage(parameter: inspect.Parameter) -> str:
    optional = parameter.default is not parameter.empty
    return f"{parameter.name}={parameter.default:g}" if optional else parameter.name


def _arguments(text: str, decimal: str) -> list[tuple[str, float]]:
    # Where a semicolon, or a comma and a space, parts the arguments, other commas are in numbers.
    parts = re.split(";" if ";" in text else ", " if ", " in text else ",", text)
    pairs = [part.rpartition("=") for part in parts]
    amounts = [amount_parts(value.strip()) for _, _, value in pairs]
    numbers = Numbers(Column.from_texts([amount[1] if amount else "" for amount in amounts]))
    if not numbers.readable.all() or numbers.currencies():
        bad = parts[int(numbers.readable.argmin())].strip()
        raise ValueError(f"each parameter must be a plain number, got {quote(bad)}")
    marks = [mark for mark in ".," if numbers.valid[mark].all()]
    if not marks:
        raise ValueError("its parameters have different decimal marks; use one")
    as_in_python = ";" not in text and not any("," in part for part in parts)
    mark = marks[0] if len(marks) == 1 or as_in_python else decimal
    powers = np.array([(amount and amount[0].power) or 0 for amount in amounts])
    values = (numbers.values(mark) * 10.0**powers).tolist()
    if not all(map(math.isfinite, values)):
        raise ValueError("a parameter is too large; correct it")
    return [
        (name.strip().lower(), value) for (name, _, _), value in zip(pairs, values, strict=True)
    ]
