"""Saving and loading model files."""

from __future__ import annotations

import os
from typing import Any

from .. import _core
from ..checks import PathLike
from ..errors import error_context
from ..frozen import Frozen
from ..laws.convert import as_law
from ..model.model import Model
from ..protocols import ScipyDistribution
from ..text.words import listing
from . import text
from .model_reader import build_model
from .model_writer import FAMILY, describe_model
from .notation import build, describe
from .writing import write_text

#: The newest format. A file is written in the oldest one that holds it.
FORMAT = 2
_KEYS = ("format", "version", "comment", "model")


def save(thing: Model | Frozen | ScipyDistribution, path: PathLike) -> None:
    """Write a distribution, cell, portfolio, copula, dependence, policy or fitted model as JSON.

    A fitted model's file holds the amounts of its losses, so that intervals and tests can be
    rerun. An existing file is replaced only once the new one is complete.

    >>> cell = op.Compound(op.Poisson(100), op.LogNormal(0, 2))
    >>> op.save(cell, "cell.json")
    >>> op.load("cell.json") == cell
    True
    """
    version = 1
    if isinstance(thing, Model):
        version, notation = describe_model(thing)
    elif isinstance(thing, Frozen) or hasattr(thing, "dist"):
        notation = describe(thing if isinstance(thing, Frozen) else as_law("thing", thing))
    else:
        raise ValueError(
            "save(thing, path) takes a distribution, a cell, a portfolio, a copula, a dependence, "
            f"a policy or a fitted model, got {type(thing).__name__}; save the model that a "
            "result came from"
        )
    content = text.dumps({"format": version, "version": _core.version, "model": notation}) + "\n"
    with error_context("the model cannot be saved"):
        text.loads(content.encode(errors="backslashreplace"))  # what is saved can be loaded
    write_text(path, content)


def load(path: PathLike) -> Any:
    """Read what ``save`` wrote, or a person did. Nothing in the file is run as code.

    >>> from pathlib import Path
    >>> _ = Path("law.json").write_text('{"format": 1, "model": {"family": "Poisson", "rate": 3}}')
    >>> op.load("law.json")
    Poisson(rate=3.0)
    """
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"the path must be a string or a Path, got {path!r:.80}")
    with error_context(os.fspath(path)):
        try:
            with open(path, "rb") as file:
                data = file.read(text.MOST_BYTES + 1)
        except OSError as error:
            raise ValueError(f"cannot be read ({error.strerror}); check the path") from None
        return from_bytes(data)


def from_bytes(data: bytes) -> Any:
    """The object that the content of a model file describes."""
    content = text.loads(data)
    version = content.get("format") if isinstance(content, dict) else None
    if type(version) is not int or version < 1:
        found = "" if version is None else f'; its "format" is {version!r:.40}'
        raise ValueError('it is no model file, which is {"format": 1, "model": {...}}' + found)
    if version > FORMAT:
        raise ValueError(
            f"its format, {version}, is newer than format {FORMAT}, which oprisk {_core.version} "
            "reads; upgrade oprisk"
        )
    if "total" in content and "model" not in content:
        raise ValueError("it holds the results of --json, not a model; write one with --save")
    if unknown := [key for key in content if key not in _KEYS]:
        raise ValueError(f"it has {listing(unknown)}, but a model file has only {listing(_KEYS)}")
    notation = content.get("model")
    if not isinstance(notation, dict) or not isinstance(notation.get("family"), str):
        raise ValueError('"model" must be an object with a "family", such as "Compound"')
    if notation["family"] == FAMILY:
        return build_model(notation, "model")
    return build(notation, "model")
