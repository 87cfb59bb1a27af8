"""The command that gives a capital's figures again."""

from __future__ import annotations

import shlex
from collections.abc import Iterator, Mapping
from typing import Any

from ..aggregate.sample import Sample
from ..capital.results import Capital, distribution_of
from ..dependence.notation import as_dependence
from ..dependence.statements import Comonotonic
from ..model.cell import is_estimated, origin_of
from ..model.model import Model
from ..model.options import SIMULATED_YEARS
from ..text.options import flag as flag_of

_NOT_FILES = ("data frame", "stream", "standard input")
_LINE = 88


def recipe(capital: Capital) -> dict[str, Any]:
    """The commands, what must be in place for them, and the input's hash."""
    model, commands, remarks = capital.model, [], []
    options = dict(model.options)
    altered = "leave_out" in options or any(not is_estimated(cell) for cell in model.cells.values())
    altered |= not is_one_estimation(model)
    if model.source is None or altered:
        files, options = ["model.json"], {}
        remarks.append("model.json is the model's file, as --save or op.save writes it.")
    elif any(note.code == "synthetic_demo" for note in model.notes):
        files = ["bank.csv"]
        commands.append("oprisk demo --quick --write bank.csv")
    else:
        files = _files(model, remarks)
    index = options.get("price_index")
    if isinstance(index, Mapping) or index == "stated":
        options["price_index"] = "prices.csv"
        remarks.append("prices.csv is the price index, as a table of years and values.")
    implied = model.dependence if files == ["model.json"] else Comonotonic()
    if "dependence" in model.options or model.dependence != implied:
        options["dependence"] = _dependence(model, remarks)
    law = distribution_of(capital.totals[capital.dependence])
    years = law.years if isinstance(law, Sample) else SIMULATED_YEARS
    options |= {
        "level": capital.level,
        "seed": capital.seed,
        "simulated_years": years if years != SIMULATED_YEARS else None,
        "quick": capital.quick,
        "report": "capital.html",
    }
    words = ["oprisk capital", *(shlex.quote(f"./{f}" if f[:1] == "-" else f) for f in files)]
    words += [word for name, value in options.items() for word in _flags(name, value)]
    return {
        "commands": "\n".join([*commands, _wrapped(words)]),
        "remarks": remarks,
        "sha256": model.source.sha256 if model.source else None,
    }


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


def _dependence(model: Model, remarks: list[str]) -> str:
    """The words that state it, if there are any, and otherwise a file."""
    for text in (model.options.get("dependence"), "comonotonic", "independent"):
        try:
            if as_dependence(text, list(model.cells)) == model.dependence:
                return str(text)
        except ValueError:
            continue
    remarks.append("dependence.json is the dependence, as op.save writes it.")
    return "dependence.json"


def _flags(name: str, value: Any) -> Iterator[str]:
    flag = flag_of(name)
    if value is True:
        yield flag
    elif isinstance(value, Mapping):
        for label, amount in value.items():
            yield from _flags(name, amount if label == "*" else f"{label}={_word(amount)}")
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
