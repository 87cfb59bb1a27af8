"""``oprisk assess``."""

from __future__ import annotations

import shlex
from argparse import Namespace
from typing import Any

from ..errors import error_context
from ..model.model import as_model
from ..study import demo as bank
from ..study.assessment import assess as run_assessment
from ..study.example import write_study
from ..study.inputs import open_inputs
from ..study.study_file import read_study
from .arguments import FITTING, OUTPUT, READING, REGISTER, STUDY
from .cluster import scheduler_client
from .flags import figure_options, given_flags
from .outputs import about_demo, check_outputs, deliver


def assess(options: Namespace) -> None:
    """``oprisk assess``."""
    if options.write_study and not options.demo:
        raise ValueError("--write-study writes the example study; give it with --demo")
    if (options.demo and options.files) or not (options.demo or options.files or options.scenarios):
        raise ValueError("give a file or --demo, and not both; see oprisk assess --help")
    arguments = given_flags(options, {**FITTING, **READING, **REGISTER, **STUDY})
    if options.write_study:
        options.files, options.demo = [write_study(options.write_study)], False
        if not given_flags(options, OUTPUT):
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
            **figure_options(options),
            dependence=options.dependence,
            previous=options.previous,
            executor=executor,
        )
    deliver(result, options, *about_demo("assess --demo", result.level) if options.demo else ())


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
