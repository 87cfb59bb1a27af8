"""One function for each command."""

from __future__ import annotations

import os
import shlex
import sys
from argparse import Namespace
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ..capital.comparison import comparison_page
from ..data.events import read_losses
from ..data.registers.recognition import recognise
from ..errors import error_context
from ..model.fit import fit_model
from ..model.model import Model, as_model
from ..report.terminal import show
from ..storage.writing import write_text
from ..study import demo as bank
from ..study.assessment import assess as run_assessment
from ..study.comparing import compare as run_comparison
from ..study.comparing import model_from
from ..study.dependence import with_dependence
from ..study.example import write_study
from ..study.inputs import open_inputs
from ..study.study_file import read_study
from ..text.options import flag
from ..text.page import Block, Paragraph
from ..text.words import quote
from .arguments import FIGURES, FITTING, OUTPUT, READING, REGISTER, STUDY
from .basel import run_basel
from .cluster import scheduler_client
from .outputs import check_outputs, deliver, print_json

_PAIRS = {"threshold", "tail_threshold", "exchange_rates", "prior", "columns"}


def assess(options: Namespace) -> None:
    """``oprisk assess``."""
    if options.write_study and not options.demo:
        raise ValueError("--write-study writes the example study; give it with --demo")
    if (options.demo and options.files) or not (options.demo or options.files or options.scenarios):
        raise ValueError("give a file or --demo, and not both; see oprisk assess --help")
    arguments = _given(options, {**FITTING, **READING, **REGISTER, **STUDY})
    if options.write_study:
        options.files, options.demo = [write_study(options.write_study)], False
        if not _given(options, OUTPUT):
            command = f"oprisk assess {shlex.quote(options.files[0])} --report capital.html"
            print(f"The example study is in {options.write_study}. Run it with:\n  {command}")
            return
    inputs = [*options.files, options.price_index, options.scenarios]
    if options.demo:
        losses: Any = bank.demo_losses()
        arguments = {"by": bank.BY, "threshold": bank.THRESHOLD, **arguments}
    else:
        losses = _opened(options, inputs)
    check_outputs(options, inputs)
    with scheduler_client(options.scheduler) as executor:
        result = run_assessment(
            losses,
            **arguments,
            **_figure_options(options),
            dependence=options.dependence,
            previous=options.previous,
            executor=executor,
        )
    deliver(result, options, *_about_demo("assess --demo", result.level) if options.demo else ())


def _opened(options: Namespace, inputs: list[str | None]) -> Any:
    """What ``assess`` is to be given. A study file adds its inputs and outputs to the command's."""
    opened = open_inputs(options.files)
    if opened.saved is not None:
        if options.left_out:
            raise ValueError(f"{options.files[0]} is a saved model, so --left-out cannot apply")
        with error_context(options.files[0]):
            return as_model(opened.saved)
    if opened.study is None:
        return opened.tables
    with error_context(opened.study):
        study = read_study(opened.study)
    inputs += study.inputs
    for name, value in study.outputs.items():
        setattr(options, name, getattr(options, name) or value)
    return opened.study


def demo(options: Namespace) -> None:
    """``oprisk demo``."""
    check_outputs(options, [])
    if options.write:
        write_text(options.write, bank.demo_csv())
    _classical(fit_model(bank.demo_losses(), bank.BY, bank.THRESHOLD), options)


def capital(options: Namespace) -> None:
    """``oprisk capital``."""
    check_outputs(options, [*options.files, options.price_index])
    reading, fitting = _given(options, READING), _given(options, FITTING)
    opened, name = open_inputs(options.files), options.files[0]
    if opened.study is not None:
        raise ValueError(f"{name} is a study file; run oprisk assess {shlex.quote(name)}")
    if opened.saved is None:
        try:
            losses = read_losses(opened.tables, **reading)
        except ValueError:
            if os.path.isfile(name) and recognise(name)[0]:
                raise ValueError(
                    f"{name} is a scenario register; run oprisk assess on it"
                ) from None
            raise
        return _classical(fit_model(losses, **fitting), options)
    if unusable := [*reading, *fitting, *["left_out"] * bool(options.left_out)]:
        raise ValueError(
            f"{name} is a saved model, so {', '.join(map(flag, unusable))} cannot apply; run the "
            "command on the loss file"
        )
    with error_context(name):
        model = as_model(opened.saved)
    return _classical(model, options)


def compare(options: Namespace) -> None:
    """``oprisk compare``."""
    check_outputs(options, [options.old, options.new])
    change = run_comparison(options.old, options.new, options.level, threads=options.threads)
    if options.json:
        print_json(change.to_dict())
    else:
        show(comparison_page(change), sys.stdout)


def basel(options: Namespace) -> None:
    """``oprisk basel``."""
    run_basel(options, _given(options, READING))


def _given(options: Namespace, flags: Mapping[str, Any]) -> dict[str, Any]:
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


def _figure_options(options: Namespace) -> dict[str, Any]:
    """Those of ``Model.capital``. Of several levels, the last is the headline."""
    given = _given(options, FIGURES)
    if "level" in given:
        *others, given["level"] = given["level"]
        given["other_levels"] = tuple(others)
    taken = {name: x for name, x in given.items() if name not in ("dependence", "scheduler")}
    return {**taken, "progress": sys.stderr.isatty()}


def _classical(model: Model, options: Namespace) -> None:
    model = with_dependence(model, options.dependence)
    previous = options.previous and model_from(options.previous)
    with scheduler_client(options.scheduler) as executor:
        result = model.capital(**_figure_options(options), executor=executor)
    if previous:
        change = run_comparison(previous, result, threads=options.threads)
        result = replace(result, previous=change)
    deliver(
        result, options, *_about_demo("demo", result.level) if options.command == "demo" else ()
    )


def _about_demo(command: str, level: float) -> tuple[Sequence[Block], Sequence[Block]]:
    """What to print before and after the synthetic bank's figures."""
    opening = Paragraph(f"oprisk {command}: a synthetic bank, not real data", "heading")
    closing = [Paragraph(line, "item") for line in bank.closing_words(level, command)]
    return [opening], [Paragraph("About this demo", "heading"), *closing]
