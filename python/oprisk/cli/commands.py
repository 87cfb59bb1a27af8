"""One function for each command."""

from __future__ import annotations

import sys
from argparse import Namespace
from collections.abc import Mapping, Sequence
from typing import Any

from ..data.events import read_losses
from ..errors import error_context
from ..model.fit import fit_model
from ..model.model import Model, as_model, under
from ..model.options import SIMULATED_YEARS
from ..report.summary import capital_page
from ..report.terminal import show
from ..storage.export import left_out_csv
from ..storage.model_files import load, save
from ..storage.text import dumps
from ..storage.writing import write_text
from ..study import demo as bank
from ..text.options import flag
from ..text.page import Block, Paragraph
from ..text.words import quote
from .arguments import FITTING, READING
from .basel import run_basel
from .cluster import scheduler_client
from .files import check_outputs, open_inputs


def demo(options: Namespace) -> None:
    """``oprisk demo``."""
    check_outputs(options, [])
    if options.write:
        write_text(options.write, bank.demo_csv())
    model = fit_model(bank.demo_losses(), bank.BY, bank.THRESHOLD, dependence=_dependence(options))
    closing = [Paragraph(line, "item") for line in bank.closing_words(options.level)]
    opening = [Paragraph("oprisk demo: a synthetic bank, not real data", "heading")]
    _report(model, options, opening, [Paragraph("About this demo", "heading"), *closing])


def capital(options: Namespace) -> None:
    """``oprisk capital``."""
    check_outputs(options, [*options.files, options.price_index, options.dependence])
    reading, fitting = _given(options, READING), _given(options, FITTING)
    saved, sources = open_inputs(options.files)
    if saved is None:
        losses = read_losses(sources, **reading)
        model = fit_model(losses, **fitting, dependence=_dependence(options))
    else:
        unusable = [*reading, *fitting, *["left_out"] * bool(options.left_out)]
        if unusable:
            raise ValueError(
                f"{options.files[0]} is a saved model, so {', '.join(map(flag, unusable))} cannot "
                "apply; run the command on the loss file"
            )
        with error_context(options.files[0]):
            model = as_model(saved)
        model = under(model, _dependence(options))
    _report(model, options, [], [])


def basel(options: Namespace) -> None:
    """``oprisk basel``."""
    run_basel(options, _given(options, READING))


def _given(options: Namespace, flags: Mapping[str, Any]) -> dict[str, Any]:
    """The library's keywords for the flags that were given; LABEL=X pairs become a mapping."""
    given = {name: value for name in flags if (value := getattr(options, name)) is not None}
    for name in given.keys() & {"threshold", "tail_threshold", "exchange_rates"}:
        amounts: dict[str, float] = {}
        for label, amount in given[name]:
            if amounts.setdefault(label, amount) != amount:
                where = "" if label == "*" else f" for {quote(label)}"
                raise ValueError(f"{flag(name)} is given twice{where}; keep one")
        given[name] = amounts["*"] if list(amounts) == ["*"] else amounts
    return given


def _dependence(options: Namespace) -> Any:
    text = options.dependence
    return load(text) if text and text.lower().endswith(".json") else text


def _report(
    model: Model, options: Namespace, opening: Sequence[Block], closing: Sequence[Block]
) -> None:
    """Compute the figures, write the files and then print, so that a closed pipe loses no file."""
    years = options.simulated_years
    with scheduler_client(options.scheduler) as executor:
        result = model.capital(
            options.level,
            quick=bool(options.quick),
            seed=options.seed,
            simulated_years=SIMULATED_YEARS if years is None else years,
            threads=options.threads,
            executor=executor,
            progress=sys.stderr.isatty(),
        )
    if options.save:
        save(model, options.save)
    if options.left_out and model.losses is not None:
        left_out_csv(model.losses, options.left_out)
    if options.csv not in (None, "-"):
        result.to_csv(options.csv)
    if options.report:
        from ..report.page import write_report

        write_report(result, options.report)
    if options.json:
        _print_json(result.to_dict())
    elif options.csv == "-":
        sys.stdout.write(result.to_csv())
        show([Paragraph(warning, "warning") for warning in result.warnings], sys.stderr)
    else:
        show([*opening, *capital_page(result), *closing], sys.stdout)


def _print_json(value: Any) -> None:
    print(dumps(value, only_ascii=True))
