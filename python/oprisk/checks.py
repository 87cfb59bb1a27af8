"""Conversions of user input that refuse, by name, what they cannot take."""

from __future__ import annotations

import math
import os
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


def probability(name: str, value: Any) -> float:
    result = number(name, value)
    if not 0 <= result <= 1:
        raise ValueError(f"{name} must be between 0 and 1, got {value!r}")
    return result


def fraction(name: str, value: Any) -> float:
    """A probability that is neither 0 nor 1, such as a confidence."""
    result = number(name, value)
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
    return array


def vector(name: str, values: ArrayLike) -> Floats:
    """A read-only copy of a non-empty list of finite numbers."""
    array = np.array(numbers(name, values))
    if array.ndim != 1 or not array.size:
        raise ValueError(f"{name} must be a non-empty list of numbers, got shape {array.shape}")
    if np.isinf(array).any():
        raise ValueError(f"{name} must be finite, got inf at position {np.isinf(array).argmax()}")
    array.flags.writeable = False
    return array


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
