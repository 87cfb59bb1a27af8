"""Strict JSON, laid out for people, and read within stated limits."""

from __future__ import annotations

import json
import math
from typing import Any

import numpy as np

from ..text.words import quote

# docs/model-files.md states the same figures.
MOST_BYTES = 2**27
MOST_LEVELS = 32
MOST_CONTAINERS = 500_000

_WIDTH = 100


def strict(value: Any) -> Any:
    """Plain JSON values, in which an infinity is the string ``"inf"`` and NaN is ``None``."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist() if np.isfinite(value).all() else strict(value.tolist())
    if isinstance(value, dict):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None if math.isnan(value) else f"{value:g}"
    return value


def dumps(value: Any, *, only_ascii: bool = False, indent: str = "") -> str:
    """Indented text, in which a list of numbers, and whatever is short, stays on one line."""
    items = list(value.values()) if isinstance(value, dict) else value
    if not isinstance(items, list) or not any(isinstance(item, dict | list) for item in items):
        text = json.dumps(value, ensure_ascii=only_ascii, allow_nan=False)
        wordy = isinstance(items, list) and (items is not value or str in map(type, items[:1]))
        if not wordy or len(text) + len(indent) <= _WIDTH:
            return text
    inner = indent + "  "
    lines = [dumps(item, only_ascii=only_ascii, indent=inner) for item in items]
    if isinstance(value, dict):
        keys = (json.dumps(str(key), ensure_ascii=only_ascii) for key in value)
        lines = [f"{key}: {line}" for key, line in zip(keys, lines, strict=True)]
    opening, closing = "{}" if isinstance(value, dict) else "[]"
    return f"{opening}\n{inner}" + f",\n{inner}".join(lines) + f"\n{indent}{closing}"


def loads(data: bytes) -> Any:
    """The value of a text that is strict JSON, has no key twice and is within the limits."""
    if len(data) > MOST_BYTES:
        raise ValueError(f"it is over the limit of {MOST_BYTES:,} bytes for a model file")
    if data.count(b"[") + data.count(b"{") > MOST_CONTAINERS:
        raise ValueError(f"it is over the limit of {MOST_CONTAINERS:,} lists and objects")
    too_deep = f"it is nested deeper than the limit of {MOST_LEVELS} levels"
    try:
        value = json.loads(data, object_pairs_hook=_object, parse_constant=_constant)
    except json.JSONDecodeError as error:
        quotes = error.doc[error.pos : error.pos + 1] in tuple("'“”„‘’")
        raise ValueError(
            f"it is not valid JSON: {error.msg} (line {error.lineno}, column {error.colno})"
            + '; JSON needs straight double quotes, as in "rate"' * quotes
        ) from None
    except UnicodeDecodeError:
        raise ValueError(
            "it is not text in UTF-8, as the JSON of a model file is; save it in that encoding, "
            "with straight double quotes"
        ) from None
    except RecursionError:
        raise ValueError(too_deep) from None
    level = [value]
    for _ in range(MOST_LEVELS + 1):
        containers = [item for item in level if isinstance(item, dict | list)]
        if not containers:
            return value
        level = [x for item in containers for x in (item.values() if type(item) is dict else item)]
    raise ValueError(too_deep)


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for key, value in pairs:
        if key in result:
            raise ValueError(f"the key {quote(key)} stands twice in one object; keep one")
        result[key] = value
    return result


def _constant(name: str) -> None:
    raise ValueError(f'{name} is not valid JSON; write a number, or "inf" in quotes')
