"""The report: one HTML page that needs no other file."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from functools import partial
from importlib.resources import files
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

from .. import _core
from ..aggregate.compound import Compound
from ..aggregate.portfolio import Portfolio
from ..capital.exceedance import exceedance_of
from ..capital.results import Capital
from ..checks import PathLike
from ..dependence.statements import Dependence
from ..errors import import_optional
from ..model.model import Model, as_model, spelling_of, study_of
from ..storage.writing import write_text
from ..text.options import Spelling, respell
from . import board, cell_sections, overview
from .drawing import Renderer
from .input_tables import warnings_of
from .reproduction import Command, recipe
from .study_tables import is_of_scenarios_alone
from .tables import legible

if TYPE_CHECKING:
    from concurrent.futures import Executor


_OPTION = re.compile(r"`([a-z_]+(?: = [^`]*)?)`|(?<![\w-])--[a-z][a-z-]*")


class _DefaultTitle(str):
    """Marks the default, so that it can be told from the same words given on purpose."""


_TITLE: str = _DefaultTitle("Operational-risk capital")


class _CapitalOptions(TypedDict, total=False):
    level: float
    other_levels: Sequence[float]
    dependence: Dependence | str | None
    quick: bool
    seed: int
    simulated_years: int
    threads: int | None
    executor: Executor | None
    progress: bool


def write_report(
    model: Capital | Model | Compound | Portfolio,
    path: PathLike,
    *,
    title: str = _TITLE,
    **options: Unpack[_CapitalOptions],
) -> Capital:
    """Write a self-contained HTML report, and return the capital that it shows.

    The first page is for a board: the figure in words, its range, the top risks, the what-ifs and
    the exceedance curve. The rest is for a validator: sources, judgements, fits, tests and the
    command that reproduces the figures. The same input gives the same page. It needs matplotlib
    and Jinja2.

    Parameters
    ----------
    model
        A ``Capital``; or a ``Model``, a ``Compound`` or a ``Portfolio`` of them, whose capital is
        then computed.
    title
        The page's heading. By default it is the study's title, if there is one.
    **options
        Those of ``Model.capital``, such as ``level`` and ``quick``.

    Examples
    --------
    >>> model = op.fit_model(op.demo_losses(), threshold=10_000)
    >>> op.write_report(model, "capital.html", level=0.995, quick=True).level
    0.995
    """
    for package in ("jinja2", "matplotlib"):
        import_optional(package, "write_report")
    _check_path(path)
    if not isinstance(title, str):
        raise ValueError(f"title must be text, got {title!r:.80}")
    if isinstance(model, Capital) and options:
        raise ValueError(
            f"this capital is already computed, so {', '.join(options)} cannot apply; pass its "
            "model instead"
        )
    capital = model if isinstance(model, Capital) else as_model(model).capital(**options)
    write_text(path, page_of(capital, title))
    return capital


def page_of(capital: Capital, title: str = _TITLE, command: Command | None = None) -> str:
    """The report's HTML. ``command`` is what was typed, if the capital came from the command."""
    import jinja2

    model, study = capital.model, study_of(capital.model)
    if title is _TITLE:
        default = "Operational-risk loss" if is_of_scenarios_alone(model) else str(title)
        title = (study and study.title) or default
    environment = jinja2.Environment(
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        undefined=jinja2.StrictUndefined,
        finalize=_legible,
    )
    environment.filters["sentence"] = partial(_sentence, spelling_of(model))
    anchors = cell_sections.anchors(capital)
    with Renderer() as renderer:
        curve = exceedance_of(capital)
        content = {
            "board": board.first_page(capital, curve, renderer),
            "results": overview.results(capital, curve),
            "warnings": warnings_of(capital),
            "quick": capital.quick,
            "inputs": overview.inputs(capital, renderer),
            "cells": overview.cells(capital, anchors, renderer),
            "dependence": overview.dependence(capital, renderer),
            "evidence": overview.evidence(capital, renderer),
            "details": cell_sections.sections(capital, anchors, renderer),
            "reproduction": recipe(capital, command),
        }
    template = environment.from_string(_resource("page.html"))
    return template.render(content, title=title, style=_resource("page.css"), version=_core.version)


def _check_path(path: PathLike) -> None:
    """Refuse now what would otherwise fail only after the figures were computed."""
    if not isinstance(path, str | os.PathLike) or not os.fspath(path) or os.path.isdir(path):
        raise ValueError(f"path must name a file, such as 'capital.html', got {path!r:.80}")
    if not os.path.exists(path) and not os.path.isdir(os.path.dirname(os.path.realpath(path))):
        raise ValueError(f"{os.fspath(path)} cannot be written: its folder does not exist")


def _resource(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def _legible(value: Any) -> Any:
    """Markup is left alone: it is either the template's own or already escaped."""
    return legible(value) if isinstance(value, str) and not hasattr(value, "__html__") else value


def _sentence(spelling: Spelling, text: str) -> Any:
    """A note or a warning, with each option as its reader types it, set as code."""
    from markupsafe import Markup, escape

    safe = str(escape(legible(respell(text, spelling))))
    return Markup(_OPTION.sub(lambda found: f"<code>{found[1] or found[0]}</code>", safe))
