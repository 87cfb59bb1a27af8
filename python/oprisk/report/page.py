"""The report: one HTML page that needs no other file."""

from __future__ import annotations

import os
import re
from importlib.resources import files
from typing import Any

from .. import _core
from ..capital.results import Capital
from ..checks import PathLike
from ..errors import import_optional
from ..model.model import as_model
from ..storage.writing import write_text
from ..text.options import respell
from . import cell_sections, overview, reproduction
from .drawing import Easel

#: Control characters, and the overrides by which a label could reverse the figures after it.
_UNSAFE = dict.fromkeys(
    [*range(9), *range(11, 32), *range(127, 160), *range(0x202A, 0x202F), *range(0x2066, 0x206A)],
    "?",
)
_FLAG = re.compile(r"(?<![\w-])--[a-z][a-z-]*")


def write_report(
    model: Any, path: PathLike, *, title: str = "Operational-risk capital", **options: Any
) -> Capital:
    """Write a self-contained HTML report, and return the capital that it shows.

    The page has the total and its warnings; what was read, assumed and left out; dependence and
    allocation; each cell's fit, tests and plots; and the command that reproduces the figures. The
    same input gives the same page. It needs matplotlib and Jinja2.

    Parameters
    ----------
    model
        A ``Capital``; or a ``Model``, a ``Compound`` or a ``Portfolio`` of them, whose capital is
        then computed.
    title
        The page's heading.
    **options
        Those of ``Model.capital``, such as ``level`` and ``quick``.

    Examples
    --------
    >>> model = op.fit_model(op.demo_losses(), threshold=10_000)
    >>> op.write_report(model, "capital.html", level=0.995, quick=True).level
    0.995
    """
    jinja2, _ = (import_optional(name, "write_report") for name in ("jinja2", "matplotlib"))
    _check_path(path)
    if not isinstance(title, str):
        raise ValueError(f"title must be text, got {title!r:.80}")
    if isinstance(model, Capital) and options:
        raise ValueError(
            f"this capital is already computed, so {', '.join(options)} cannot apply; pass its "
            "model instead"
        )
    capital = model if isinstance(model, Capital) else as_model(model).capital(**options)

    environment = jinja2.Environment(
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        undefined=jinja2.StrictUndefined,
        finalize=_legible,
    )
    environment.filters["sentence"] = _sentence
    anchors = cell_sections.anchors(capital)
    with Easel() as easel:
        content = {
            "headline": overview.headline(capital, easel),
            "inputs": overview.inputs(capital, easel),
            "cells": overview.cells(capital, anchors, easel),
            "dependence": overview.dependence(capital, easel),
            "details": cell_sections.sections(capital, anchors, easel),
            "reproduction": reproduction.recipe(capital),
        }
    template = environment.from_string(_resource("page.html"))
    style = _resource("page.css")
    write_text(path, template.render(content, title=title, style=style, version=_core.version))
    return capital


def _check_path(path: PathLike) -> None:
    """Refuse now what would otherwise fail only after the figures were computed."""
    if not isinstance(path, str | os.PathLike) or not os.fspath(path) or os.path.isdir(path):
        raise ValueError(f"path must name a file, such as 'capital.html', got {path!r:.80}")
    if not os.path.exists(path) and not os.path.isdir(os.path.dirname(os.path.realpath(path))):
        raise ValueError(f"{os.fspath(path)} cannot be written: its folder does not exist")


def _resource(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def _legible(value: Any) -> Any:
    return value.translate(_UNSAFE) if type(value) is str else value


def _sentence(text: str) -> Any:
    """A note or a warning, with each option as its flag, set as code."""
    from markupsafe import Markup, escape

    return Markup(_FLAG.sub(r"<code>\g<0></code>", str(escape(_legible(respell(text, "flags"))))))
