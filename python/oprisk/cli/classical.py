"""``oprisk capital`` and ``oprisk demo``."""

from __future__ import annotations

import os
import shlex
from argparse import Namespace
from dataclasses import replace

from ..data.events import read_losses
from ..errors import error_context
from ..model.fit import fit_model
from ..model.model import Model, as_model
from ..storage.writing import write_text
from ..study import demo as bank
from ..study.inputs import open_inputs
from ..text.options import flag
from .arguments import FITTING, READING
from .cluster import scheduler_client
from .flags import figure_options, given_flags
from .outputs import about_demo, check_outputs, deliver


def demo(options: Namespace) -> None:
    """``oprisk demo``."""
    check_outputs(options, [])
    if options.write:
        write_text(options.write, bank.demo_csv())
    _classical(fit_model(bank.demo_losses(), bank.BY, bank.THRESHOLD), options)


def capital(options: Namespace) -> None:
    """``oprisk capital``."""
    check_outputs(options, [*options.files, options.price_index])
    reading, fitting = given_flags(options, READING), given_flags(options, FITTING)
    opened, name = open_inputs(options.files), options.files[0]
    if opened.study is not None:
        raise ValueError(f"{name} is a study file; run oprisk assess {shlex.quote(name)}")
    if opened.saved is None:
        try:
            losses = read_losses(opened.tables, **reading)
        except ValueError:
            from ..data.registers.recognition import recognise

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


def _classical(model: Model, options: Namespace) -> None:
    if options.dependence:
        from ..study.dependence import with_dependence

        model = with_dependence(model, options.dependence)
    if options.previous:
        from ..study.comparing import compare, model_from

        previous = model_from(options.previous)
    with scheduler_client(options.scheduler) as executor:
        result = model.capital(**figure_options(options), executor=executor)
    if options.previous:
        change = compare(previous, result, threads=options.threads)
        result = replace(result, previous=change)
    deliver(result, options, *about_demo("demo", result.level) if options.command == "demo" else ())
