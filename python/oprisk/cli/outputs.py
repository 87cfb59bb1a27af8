"""Where a run's results go: checked before the work starts, and written when it is done."""

from __future__ import annotations

import os
import sys
from argparse import Namespace
from collections.abc import Sequence
from typing import Any

from ..capital.results import Capital
from ..errors import import_optional
from ..model.model import spelling_of
from ..report.summary import capital_page
from ..report.terminal import show
from ..storage.export import left_out_csv
from ..storage.model_files import save
from ..storage.text import dumps
from ..storage.writing import write_text
from ..study import demo as bank
from ..text.options import flag
from ..text.page import Block, Paragraph
from .arguments import FIGURES, FITTING, READING, REGISTER, STUDY

_OUTPUTS = ("write", "save", "csv", "report", "workbook", "left_out")


def deliver(
    result: Capital,
    options: Namespace,
    opening: Sequence[Block] = (),
    closing: Sequence[Block] = (),
) -> None:
    """Write the files and then print, so that a closed pipe loses no file."""
    model = result.model
    if options.save:
        save(model, options.save)
    if options.left_out:
        left_out_csv(model.losses, options.left_out)
    if options.csv not in (None, "-"):
        result.to_csv(options.csv)
    if options.report:
        _write_report(result, options)
    if options.workbook:
        from ..report.workbook import write_workbook

        write_workbook(result, options.workbook)
    if options.json:
        print_json(result.to_dict())
    elif options.csv == "-":
        sys.stdout.write(result.to_csv())
        warnings = [Paragraph(warning, "warning") for warning in result.warnings]
        show(warnings, sys.stderr, spelling_of(model))
    else:
        show([*opening, *capital_page(result), *closing], sys.stdout, spelling_of(model))


def _write_report(result: Capital, options: Namespace) -> None:
    """The report repeats the options that were typed, except those that change no figure."""
    from ..report.page import page_of
    from ..report.reproduction import Command

    names = ["demo", *READING, *REGISTER, *FITTING, *STUDY, *FIGURES, "previous"]
    typed = {
        name: dict(value) if isinstance(value, list) and isinstance(value[0], tuple) else value
        for name in names
        if name not in ("threads", "scheduler")
        and (value := getattr(options, name, None)) is not None
    }
    command = Command(options.command, getattr(options, "files", []), typed)
    write_text(options.report, page_of(result, command=command))


def about_demo(command: str, level: float) -> tuple[Sequence[Block], Sequence[Block]]:
    """What to print before and after the synthetic bank's figures."""
    opening = Paragraph(f"oprisk {command}: a synthetic bank, not real data", "heading")
    closing = [Paragraph(line, "item") for line in bank.closing_words(level, command)]
    return [opening], [Paragraph("About this demo", "heading"), *closing]


def print_json(value: Any) -> None:
    print(dumps(value, only_ascii=True))


def check_outputs(options: Namespace, inputs: Sequence[str | None]) -> None:
    """Refuse an output that cannot be written, or would replace an input or another output."""
    inputs = [*inputs, *(getattr(options, name, None) for name in ("dependence", "previous"))]
    if options.json and getattr(options, "csv", None) == "-":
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
    if getattr(options, "report", None):
        for package in ("matplotlib", "jinja2"):
            import_optional(package, "--report")
    if getattr(options, "workbook", None):
        import_optional("openpyxl", "--workbook")
