"""The command that gives a capital's figures again."""

from __future__ import annotations

import shlex
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from ..aggregate.sample import Sample
from ..capital.results import Capital, distribution_of, net_figures_in
from ..dependence.notation import as_dependence
from ..dependence.statements import Comonotonic
from ..model.cell import is_estimated, origin_of
from ..model.model import Model, study_of
from ..text.options import flag as flag_of
from .input_tables import records_of

_NOT_FILES = ("data frame", "stream", "standard input")
_MODEL_FILE = "model.json"
_LINE = 88


class Command(NamedTuple):
    """What was typed: the subcommand, its files, and the options that bear on the figures."""

    name: str
    files: Sequence[str]
    options: Mapping[str, Any]


def recipe(capital: Capital, typed: Command | None) -> dict[str, Any]:
    """The commands, what must be in place for them, and the hash of each input.

    A model does not record which of a study file's keys were overridden. So a study is repeated as
    it was typed or, if it was run in Python, from its model file.
    """
    model, remarks = capital.model, list[str]()
    if typed and typed.name == "assess" and "-" not in [*typed.files, *typed.options.values()]:
        commands = [typed]
    else:
        commands = _from_model(capital, typed.options if typed else {}, remarks)
    *first, last = commands
    last = last._replace(options={**last.options, "report": "capital.html"})
    return {
        "commands": "\n".join(map(_command_line, [*first, last])),
        "remarks": remarks,
        "hashes": [
            (", ".join(each.files), each.sha256) for each in records_of(model) if each.sha256
        ],
    }


def _from_model(capital: Capital, typed: Mapping[str, Any], remarks: list[str]) -> list[Command]:
    model, study, commands = capital.model, study_of(capital.model), []
    options = dict(model.options)
    if study or not _is_as_fitted(model):
        files, options = [_MODEL_FILE], {}
        remarks.append(f"{_MODEL_FILE} is the model's file, as --save or op.save writes it.")
    elif any(note.code == "synthetic_demo" for note in model.notes):
        files = ["bank.csv"]
        commands.append(Command("demo", [], {"quick": True, "write": "bank.csv"}))
    else:
        files = _files(model, remarks)
    index = options.get("price_index")
    if isinstance(index, Mapping) or index == "stated":
        options["price_index"] = "prices.csv"
        remarks.append("prices.csv is the price index, as a table of years and values.")
    if files != [_MODEL_FILE] and ("dependence" in options or model.dependence != Comonotonic()):
        options["dependence"] = _dependence(model, remarks)
    elif "dependence" in model.options and (words := _dependence_words(model)):
        options["dependence"] = words  # the file may have been saved under another
    if not (previous := typed.get("previous")) and capital.previous:
        previous = "previous.json"
        remarks.append("previous.json is the earlier model's file.")
    total, net = distribution_of(capital.totals[capital.dependence]), net_figures_in(capital)
    years = total.years if isinstance(total, Sample) else typed.get("simulated_years")
    if net and net.years and not (years or typed or (study and study.simulated_years)):
        remarks.append(  # the capital does not record whether that number was the default
            "If the number of simulated years was set in Python, add --simulated-years "
            f"{net.years}."
        )
    options |= {
        "level": [*(other.level for other in capital.other_levels), capital.level],
        "seed": capital.seed,
        "simulated_years": years,
        "quick": capital.quick,
        "previous": previous,
    }
    return [*commands, Command("assess" if study else "capital", files, options)]


def _is_as_fitted(model: Model) -> bool:
    """Whether ``oprisk capital`` on the loss file gives this model."""
    cells = model.cells.values()
    changed = any(not is_estimated(c) or c.scenarios or origin_of(c).adjustment for c in cells)
    has_no_flag = "leave_out" in model.options or isinstance(model.options.get("threshold"), list)
    if model.source is None or model.insurance or changed or has_no_flag:
        return False
    return is_one_estimation(model)


def _command_line(command: Command) -> str:
    words = [f"oprisk {command.name}"]
    words += [shlex.quote(f"./{file}" if file[:1] == "-" else file) for file in command.files]
    words += [word for name, value in command.options.items() for word in _flags(name, value)]
    return _wrapped(words)


def is_one_estimation(model: Model) -> bool:
    """Whether its cells are those of one run, with none added or taken out since."""
    estimations = {origin_of(cell).estimation for cell in model.cells.values()}
    return [len(each.evidence) for each in estimations] == [len(model.cells)]


def _files(model: Model, remarks: list[str]) -> list[str]:
    assert model.source is not None
    files = list(dict.fromkeys(model.source.files))
    if unnamed := [name for name in files if name in _NOT_FILES]:
        remarks.append(f"losses.csv stands for the input, which was no file ({unnamed[0]}).")
    return ["losses.csv" if name in unnamed else name for name in files]


def _dependence_words(model: Model) -> str | None:
    for text in (model.options.get("dependence"), "comonotonic", "independent"):
        with suppress(ValueError):
            if as_dependence(text, list(model.cells)) == model.dependence:
                return str(text)
    return None


def _dependence(model: Model, remarks: list[str]) -> str:
    """The words that state it, if there are any, and otherwise a file."""
    if words := _dependence_words(model):
        return words
    remarks.append("dependence.json is the dependence, as op.save writes it.")
    return "dependence.json"


def _flags(name: str, value: Any) -> Iterator[str]:
    flag = flag_of(name)
    if value is True:
        yield flag
    elif isinstance(value, Mapping):
        for label, given in value.items():
            for item in given if isinstance(given, list | tuple) else [given]:
                yield from _flags(name, item if label == "*" else f"{label}={_word(item)}")
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _flags(name, item)
    elif value is not None and value is not False:
        word = _word(value)
        yield flag + ("=" if word[:1] == "-" else " ") + shlex.quote(word)


def _word(value: Any) -> str:
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _wrapped(words: list[str]) -> str:
    lines = words[:1]
    for word in words[1:]:
        if len(lines[-1]) + len(word) < _LINE:
            lines[-1] += f" {word}"
        else:
            lines.append(f"    {word}")
    return " \\\n".join(lines)
