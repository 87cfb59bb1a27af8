"""Checking a file's values against a typed layout, with errors in the file's own terms."""

from __future__ import annotations

import difflib
import os
import re
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, TypeAlias, TypeVar

import msgspec
import msgspec.inspect as types
import numpy as np

from .text.words import listing, quote

T = TypeVar("T")

_LARGEST = 1.7e308
Whole: TypeAlias = Annotated[int, msgspec.Meta(ge=0, lt=2**53)]
Finite: TypeAlias = Annotated[float, msgspec.Meta(ge=-_LARGEST, le=_LARGEST)]
Amount: TypeAlias = Annotated[float, msgspec.Meta(ge=0, le=_LARGEST)]
Positive: TypeAlias = Annotated[float, msgspec.Meta(gt=0, le=_LARGEST)]

_KINDS = {
    "str": "text",
    "int": "a whole number",
    "float": "a number",
    "bool": "true or false",
    "array": "a list",
    "object": "an object",
    "date": "a date such as 2024-12-31",
}
_STEP = re.compile(r"\.(\w+)|\[(\d+)\]|\[\.\.\.\]")


class Layout(msgspec.Struct, forbid_unknown_fields=True, omit_defaults=True):
    """The base of every table of a file. A key that it does not list is refused."""


class KeyMistake(ValueError):
    """A value or key that does not fit the layout. ``path`` leads to it, a key or index a step."""

    def __init__(self, message: str, path: list[str | int]):
        super().__init__(message)
        self.path = path


def plain(value: Any) -> Any:
    """Python arguments as a file would give them: no NumPy number, path, class or tuple."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, float):
        return float(value)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.__name__ if isinstance(value, type) else value


def checked_table(
    table: Mapping[str, Any], layout: type[Layout], place: str, source: str
) -> dict[str, Any]:
    """A table that was given in Python, where its ``source`` may be a frame and not a path."""
    keys = plain({**table, source: "" if source in table else None})
    validated(keys, layout, place)
    return {**keys, source: table[source]}


def validated(value: Any, layout: type[T], place: str) -> T:
    """The value as an instance of its layout. ``place`` is what the file calls it, if anything."""
    try:
        return msgspec.convert(value, layout)
    except msgspec.ValidationError as error:
        problem, _, where = str(error).rpartition(" - at `$")
        if not problem:
            problem, where = str(error), ""
        raise _mistake(value, layout, place, problem, where) from None


def _mistake(value: Any, layout: type[Any], place: str, problem: str, where: str) -> KeyMistake:
    kind: Any = types.type_info(layout)
    path: list[str | int] = []
    for key, index in _STEP.findall(where):
        step: str | int
        if key:
            step, kind = key, next(f.type for f in _fields(kind) if f.encode_name == key)
        elif index:
            step = int(index)
            kind = next(filter(None, (getattr(k, "item_type", None) for k in _each(kind))), None)
        else:  # msgspec does not say which entry of a mapping it means
            kind = next(k.value_type for k in _each(kind) if isinstance(k, types.DictType))
            step = next(
                (k for k, item in value.items() if not _fits(item, kind)), next(iter(value))
            )
        place += f"[{step}]" if index else "." * bool(place) + (key or quote(step))
        value = value[step]
        path.append(step)
    subject = place or "the file"
    if found := re.match(r"Object contains unknown field `(.*)`$", problem, re.DOTALL):
        known = [field.encode_name for field in _fields(kind)]
        near = difflib.get_close_matches(found[1][:60].lower(), known, 1, 0.5)
        fix = f"did you mean {near[0]!r}?" if near else f"its keys are {listing(known, most=60)}"
        return KeyMistake(f"{subject} has no key {quote(found[1])}; {fix}", [*path, found[1]])
    if found := re.match(r"Object missing required field `(.*)`", problem):
        missing = next(f.type for f in _fields(kind) if f.encode_name == found[1])
        is_table = any(isinstance(k, types.StructType) for k in _each(missing))
        words = "an object" if is_table else "given"
        key = f"{place}.{found[1]}" if place else found[1]
        return KeyMistake(f"{key} must be {words}, but it is missing", path)
    if found := re.match(r"Expected `([^`]*)`([^,]*)", problem):
        kinds = [_KINDS.get(name, name) for name in found[1].split(" | ") if name != "null"]
        bound = "that is finite" if "e+308" in found[2] else found[2].removesuffix(".0").strip()
        problem = f"must be {' or '.join(kinds)} {bound}".strip()
        if "a list" in kinds and isinstance(value, dict) and len(path) == 1:
            problem += f" (in a study file, write [[{path[0]}]], with double brackets)"
        elif kinds == ["text"] and isinstance(value, int | float):
            problem += " in quotes"
    else:
        options = [o for k in _each(kind) for o in getattr(k, "values", ())]
        is_date = any(isinstance(k, types.DateType) for k in _each(kind))
        wanted = listing(options, "or") if options else _KINDS["date"] if is_date else ""
        problem = f"must be {wanted}" if wanted else f"is not valid ({problem})"
    return KeyMistake(f"{subject} {problem}, got {value!r:.60}", path)


def _each(kind: Any) -> Iterator[Any]:
    """The members of a union, or the one type."""
    yield from kind.types if isinstance(kind, types.UnionType) else [kind]


def _fields(kind: Any) -> tuple[types.Field, ...]:
    return next(k.fields for k in _each(kind) if isinstance(k, types.StructType))


def _fits(value: Any, kind: Any) -> bool:
    """Whether one entry of a mapping is of its kind, which is a table or a number."""
    plain = {types.IntType: int, types.FloatType: float}
    try:
        msgspec.convert(value, getattr(kind, "cls", None) or plain.get(type(kind), Any))
    except msgspec.ValidationError:
        return False
    return True
