"""Checks of input, and the handling of paths, that the processes share."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..checks import Seed, number, positive, seed_word, whole
from ..laws.convert import as_severity
from ..laws.severity import Severity

_MOST_EVENTS = 2e8  # about 10 GB while they are sorted
_BLOCK = 2**21


def require_positive(**values: float) -> None:
    for name, value in values.items():
        positive(name, value)


def require_non_negative(**values: float) -> None:
    for name, value in values.items():
        if not 0 <= number(name, value) < math.inf:
            raise ValueError(f"{name} must be finite and >= 0, got {value}")


def require_finite(**values: float) -> None:
    for name, value in values.items():
        if not math.isfinite(number(name, value)):
            raise ValueError(f"{name} must be finite, got {value}")


def path_count(paths: float) -> int:
    if whole("paths", paths, 1) > _MOST_EVENTS:
        raise ValueError(f"paths must be at most {_MOST_EVENTS:,.0f}, got {paths}; draw in parts")
    return int(paths)


def generator_for(seed: Seed) -> np.random.Generator:
    return np.random.default_rng(seed_word(seed))


def require_room(events: float) -> None:
    """Refuse a simulation before it exhausts the memory."""
    if not events <= _MOST_EVENTS:
        raise ValueError(
            f"the simulation would hold about {events:.3g} events; ask for fewer paths or a "
            "shorter horizon, and check that times are in years"
        )


def blocks(paths: int, values_per_path: float) -> Iterator[int]:
    """Numbers of paths that add to ``paths``, each small enough to work on at once."""
    require_room(values_per_path)
    size = max(1, int(_BLOCK / max(values_per_path, 1)))
    return (min(size, paths - first) for first in range(0, paths, size))


def positive_law(name: str, law: Any) -> Severity:
    severity = as_severity(name, law)
    if severity.support()[0] < 0:
        raise ValueError(f"{name} can be negative under {severity!r}; use .truncate(lower=0)")
    if severity.sf(0) == 0:
        raise ValueError(
            f"{name} is always 0 under {severity!r}; give a distribution of positive values"
        )
    return severity
