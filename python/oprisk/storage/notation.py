"""Any savable object as ``{"family": class name, parameter: value, ...}``."""

from __future__ import annotations

import difflib
import inspect
import math
from collections.abc import Mapping
from typing import Any

from ..aggregate import annual_cover, compound, portfolio
from ..data import scenario
from ..dependence import copulas, statements
from ..dependence import counts as dependent_counts
from ..frozen import SAVABLE, Frozen
from ..inference import tail_prior
from ..laws import (
    composites,
    counts,
    derived_counts,
    discrete,
    families,
    insurance,
    stable,
    tail_curve,
)
from ..laws.base import Law
from ..laws.severity import Severity, Truncated
from ..risk import policy
from ..text.words import listing, quote
from .text import strict

#: Importing a module enters its savable classes in ``SAVABLE``.
_MODULES = (
    annual_cover,
    composites,
    compound,
    copulas,
    counts,
    dependent_counts,
    derived_counts,
    discrete,
    families,
    insurance,
    policy,
    portfolio,
    scenario,
    stable,
    statements,
    tail_curve,
    tail_prior,
)
_INFINITIES = {"inf": math.inf, "-inf": -math.inf}
_CUTS = {"truncate_lower": "lower", "truncate_upper": "upper"}


def describe(thing: Any) -> Any:
    """The notation of an object, in plain JSON values."""
    if isinstance(thing, Frozen):
        return _describe_frozen(thing)
    if isinstance(thing, Mapping):
        if all(isinstance(key, str) for key in thing) and "family" not in thing:
            return {key: describe(value) for key, value in thing.items()}
        return [{"key": describe(key), "value": describe(value)} for key, value in thing.items()]
    if isinstance(thing, list | tuple):
        return [describe(item) for item in thing]
    return strict(thing)


def _describe_frozen(thing: Frozen) -> dict[str, Any]:
    name = type(thing).__name__
    if name not in SAVABLE and not isinstance(thing, Law):
        raise ValueError(
            f"a model file cannot hold a {name}; save the distributions that it is built from"
        )
    if type(thing) is not SAVABLE.get(name):
        raise ValueError(
            f"{thing!r:.80} holds code of its own, and a model file holds none; state the "
            "distribution by oprisk's families, a Mixture or a Discrete, or use pickle where you "
            "trust the file"
        )
    if isinstance(thing, Truncated) and not isinstance(thing.law, Truncated):
        cuts = {key: getattr(thing, end) for key, end in _CUTS.items()}
        if cuts := {key: value for key, value in cuts.items() if value is not None}:
            return {**describe(thing.law), **cuts}
    return {"family": name, **{key: describe(value) for key, value in thing.parameters.items()}}


def build(value: Any, place: str) -> Any:
    """The object that a notation stands for; ``place`` names it in an error."""
    if isinstance(value, dict):
        if isinstance(value.get("family"), str):
            return _build_frozen(value, place)
        return {key: build(item, f"{place}.{key!r:.40}") for key, item in value.items()}
    if isinstance(value, list):
        if all(type(item) in (int, float) for item in value):
            return value
        if all(isinstance(item, dict) and item.keys() == {"key", "value"} for item in value):
            return _build_pairs(value, place)
        return [build(item, f"{place}[{index}]") for index, item in enumerate(value)]
    if isinstance(value, bool):
        raise ValueError(f"{place} must not be true or false; no parameter is")
    return value


def _build_pairs(pairs: list[dict[str, Any]], place: str) -> dict[Any, Any]:
    """A mapping whose keys are not all text, such as the cells of a common shock."""
    result = {}
    for index, pair in enumerate(pairs):
        key = _hashable(pair["key"], f"{place}[{index}].key")
        if key in result:
            raise ValueError(f"{place} has the key {key!r:.80} twice; keep one")
        result[key] = build(pair["value"], f"{place}[{index}].value")
    return result


def _hashable(key: Any, place: str) -> Any:
    if isinstance(key, dict):
        raise ValueError(f"{place} must be a name or a list of names, got an object")
    return tuple(_hashable(part, place) for part in key) if isinstance(key, list) else key


def _build_frozen(notation: dict[str, Any], place: str) -> Frozen:
    name = next((one for one in SAVABLE if one.lower() == notation["family"].lower()), None)
    if name is None:
        close = difflib.get_close_matches(notation["family"][:60], SAVABLE, 1)
        raise ValueError(
            f"{place}: there is no family {quote(notation['family'])}; "
            + (
                f"did you mean {close[0]!r}?"
                if close
                else f"use {listing(sorted(SAVABLE), 'or', 99)}"
            )
        )
    family = SAVABLE[name]
    signature = inspect.signature(family).parameters
    texts = {key for key, parameter in signature.items() if parameter.annotation == "str"}
    arguments: dict[str, Any] = {
        key: _INFINITIES.get(value, value)
        if isinstance(value, str) and key not in texts
        else build(value, f"{place}.{key}")
        for key, value in notation.items()
        if key != "family" and _require_known(key, family, place)
    }
    cuts = {end: arguments.pop(key) for key, end in _CUTS.items() if key in arguments}
    if missing := [k for k, p in signature.items() if p.default is p.empty and k not in arguments]:
        raise ValueError(f"{place}: {name} needs {listing(missing)}")
    try:
        thing = family(**arguments)
        return thing.truncate(**cuts) if cuts and isinstance(thing, Severity) else thing
    except ValueError as error:
        raise ValueError(f"{place}: {error}") from None
    except (TypeError, AttributeError, LookupError, OverflowError):
        given = ", ".join(f"{key}={value!r:.40}" for key, value in arguments.items())
        raise ValueError(f"{place}: a value is of the wrong kind in {name}({given})") from None


def _require_known(key: str, family: type[Frozen], place: str) -> bool:
    if key not in family._fields and not (key in _CUTS and issubclass(family, Severity)):
        takes = listing(family._fields) or "none"
        raise ValueError(
            f"{place}: {family.__name__} has no parameter {quote(key)}; it has {takes}"
        )
    return True
