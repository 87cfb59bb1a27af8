"""Conversions of user input that refuse, by name, what they cannot take."""

from __future__ import annotations

import math
import os
import re
from enum import Enum
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = "NDArray[np.float64]"
Seed: TypeAlias = "int | np.random.Generator | np.random.SeedSequence | None"
_Member = TypeVar("_Member", bound=Enum)
PathLike: TypeAlias = "str | os.PathLike[str]"

#: The most values that one array of draws or simulated years may hold: 16 GB.
MOST_STORED_VALUES = 2_000_000_000


def number(name: str, value: Any) -> float:
    """One real number; NaN is left for the caller's range check to refuse."""
    if type(value) is float:
        return value
    if not isinstance(value, str | bytes | bool | complex) and not getattr(value, "ndim", 0):
        try:
            return float(value)
        except (TypeError, ValueError, OverflowError):
            pass
    raise ValueError(f"{name} must be a single number, got {value!r}")


def positive(name: str, value: Any) -> float:
    result = number(name, value)
    if not 0 < result < math.inf:
        raise ValueError(f"{name} must be finite and > 0, got {value!r}")
    return result


def _as_typed(values: Any, array: Floats) -> Floats:
    """``array``, with each number of lower precision read as the short decimal it stands for.

    In single precision 0.99 is 0.99000001, and a quantile there is past a point mass at 99%.
    """
    kind = np.asarray(values).dtype
    if kind not in (np.float16, np.float32):
        return array
    result, sure = array, np.finfo(kind).precision
    with np.errstate(all="ignore"):
        for digits in sure + 1, sure:
            scale = 10 ** (digits - np.ceil(np.log10(array)))
            decimals = np.round(array * scale) / scale
            result = np.where(decimals.astype(kind) == array, decimals, result)
    return result


def level(name: str, value: Any) -> float:
    """A ``number`` that stands for a probability; its range is left for the caller to check."""
    if type(value) is float:
        return value
    return float(_as_typed(value, np.array(number(name, value))))


def probability(name: str, value: Any) -> float:
    result = level(name, value)
    if not 0 <= result <= 1:
        raise ValueError(f"{name} must be between 0 and 1, got {value!r}")
    return result


def fraction(name: str, value: Any) -> float:
    """A probability that is neither 0 nor 1, such as a confidence."""
    result = level(name, value)
    if not 0 < result < 1:
        raise ValueError(f"{name} must lie strictly between 0 and 1, as 0.9 for 90%; got {value!r}")
    return result


def whole(name: str, value: Any, least: int = 0) -> int:
    """A whole number, which may be written as 1e6."""
    result = number(name, value)
    if not (result >= least and result.is_integer()):
        raise ValueError(f"{name} must be a whole number >= {least}, got {value!r}")
    return int(value)


def numbers(name: str, values: ArrayLike) -> Floats:
    """An array of any shape, with no NaN."""
    try:
        if np.iscomplexobj(values) or np.ma.is_masked(values):
            raise TypeError
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be real numbers, got {values!r:.80}") from None
    missing = np.isnan(array)
    if missing.any():
        where = f" at position {missing.argmax()}" if array.ndim else ""
        raise ValueError(f"{name} holds NaN{where}; remove or fill in the missing values")
    return array


def probabilities(name: str, values: ArrayLike) -> Floats:
    array = numbers(name, values)
    outside = (array < 0) | (array > 1)
    if outside.any():
        raise ValueError(f"{name} must be between 0 and 1, got {array[outside][0]}")
    return array if type(values) is float else _as_typed(values, array)


def vector(name: str, values: ArrayLike) -> Floats:
    """A read-only copy of a non-empty list of finite numbers."""
    array = np.array(numbers(name, values))
    if array.ndim != 1 or not array.size:
        raise ValueError(f"{name} must be a non-empty list of numbers, got shape {array.shape}")
    if np.isinf(array).any():
        raise ValueError(f"{name} must be finite, got inf at position {np.isinf(array).argmax()}")
    array.flags.writeable = False
    return array


def weights(name: str, values: ArrayLike) -> Floats:
    """A ``vector`` that should add up to 1. If it does so in single precision, it is made to.

    Such numbers are read as the decimals that they print as, and scaled if those do not add up.
    Any other sum is left for the caller to refuse.
    """
    array = vector(name, values)
    if not 1e-9 < abs(array.sum() - 1) < 0.01 or array.min() < 0:
        return array
    kind = np.float16 if getattr(values, "dtype", None) == np.float16 else np.float32
    narrow = array.astype(kind)
    decimals = narrow.astype(str).astype(np.float64)
    rounding = float(np.finfo(kind).eps) * (2 + math.sqrt(array.size))
    if abs(array.sum() - 1) > rounding or not np.all((narrow == array) | (decimals == array)):
        return array
    total = math.fsum(decimals)
    return vector(name, decimals if abs(total - 1) <= 1e-9 else decimals / total)


def local_dates(values: object) -> NDArray[Any]:
    """An array in which dates with a time zone have lost it, and kept their own calendar day.

    NumPy would move them to UTC, which puts 1 January east of Greenwich in the year before.
    """
    given: Any = values
    if getattr(getattr(given, "dtype", None), "time_zone", None):  # polars
        given = given.to_list()
    elif getattr(getattr(given, "type", None), "tz", None):  # Arrow
        given = given.to_pylist()
    array = np.asarray(given)
    if array.dtype.kind not in "OU":
        return array
    local = [_without_zone(item) for item in array.ravel().tolist()]
    return np.array(local, array.dtype).reshape(array.shape)


def _without_zone(item: Any) -> Any:
    if isinstance(item, str):
        return re.sub(r"([T ]\d[\d:.]*) ?(Z|[+-]\d\d(:?\d\d)?)\s*$", r"\1", item)
    return item.replace(tzinfo=None) if getattr(item, "tzinfo", None) else item


def choice(name: str, value: Any, choices: tuple[str, ...]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, got {value!r}")
    return value


def member(name: str, value: Any, kind: type[_Member]) -> _Member:
    """The member of an enumeration that a string names."""
    return kind[choice(name, value, tuple(kind.__members__))]


def seed_word(seed: Seed) -> int:
    """The 64 bits that seed the core's streams; fresh ones for ``None``."""
    if seed is None:
        return int.from_bytes(os.urandom(8), "little")
    if isinstance(seed, int | float | str | np.number):
        seed = whole("seed", seed)
        if seed < 2**64:
            return seed
    return int(np.random.default_rng(seed).integers(2**64, dtype=np.uint64))


def thread_count(threads: int | None) -> int:
    """The core's form of a ``threads`` argument, where 0 means every core."""
    return 0 if threads is None else min(whole("threads", threads, 1), 1024)


def sample_shape(size: int | tuple[int, ...]) -> tuple[int, ...]:
    shape = tuple(whole("size", n) for n in (size if isinstance(size, tuple) else (size,)))
    if math.prod(shape) > MOST_STORED_VALUES:
        raise ValueError(f"size {size} is past the limit of {MOST_STORED_VALUES:,}; draw in parts")
    return shape
