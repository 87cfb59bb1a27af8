"""From the flags that were given to the library's arguments."""

from __future__ import annotations

import sys
from argparse import Namespace
from collections.abc import Mapping
from typing import Any

from ..text.options import flag
from ..text.words import quote
from .arguments import FIGURES

_PAIRS = {"threshold", "tail_threshold", "exchange_rates", "prior", "columns"}


def given_flags(options: Namespace, flags: Mapping[str, Any]) -> dict[str, Any]:
    """The library's keywords for the flags that were given; LABEL=X pairs become a mapping."""
    given = {name: value for name in flags if (value := getattr(options, name)) is not None}
    for name in given.keys() & _PAIRS:
        values: dict[str, Any] = {}
        for label, value in given[name]:
            if values.setdefault(label, value) != value:
                where = "" if label == "*" else f" for {quote(label)}"
                raise ValueError(f"{flag(name)} is given twice{where}; keep one")
        given[name] = values["*"] if list(values) == ["*"] else values
    return given


def figure_options(options: Namespace) -> dict[str, Any]:
    """Those of ``Model.capital``. Of several levels, the last is the headline."""
    given = given_flags(options, FIGURES)
    if "level" in given:
        *others, given["level"] = given["level"]
        given["other_levels"] = tuple(others)
    taken = {name: x for name, x in given.items() if name not in ("dependence", "scheduler")}
    return {**taken, "progress": sys.stderr.isatty()}
