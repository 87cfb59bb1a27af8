"""The coordinates in which each family of cumulative intensities is fitted.

They are of order 1 whatever the length of the window and the number of events, and nearly
independent. A parameter that may reach a bound enters as a square.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..checks import Floats
from ..laws.counts import Poisson
from .poisson import (
    LogLinearTrend,
    NonHomogeneousPoisson,
    PoissonProcess,
    RachevTypeOne,
    RachevTypeTwo,
)


@dataclass(frozen=True)
class Search:
    """Where to look for a process; a best point on a bound is a limit of the family."""

    parameters: Callable[[Floats], dict[str, float]]
    build: Callable[..., PoissonProcess]
    starts: Sequence[Sequence[float]]
    bounds: Sequence[tuple[float, float]]
    limit: str


def search_for(
    family: Any, initial: Mapping[str, float] | None, end: float, events: float, offset: bool
) -> Search:
    """``offset`` says whether the fit can see a constant added to the cumulative intensity."""
    if not isinstance(family, type) and callable(family) and initial:
        return _own(family, initial)
    if initial is None and family is Poisson:
        return _constant(end, events)
    if initial is None and family is LogLinearTrend:
        return _trend(end, events)
    if initial is None and family is RachevTypeOne:
        return _type_one(end, events, offset)
    if initial is None and family is RachevTypeTwo:
        return _type_two(end, events)
    raise ValueError(
        "family must be Poisson, LogLinearTrend, RachevTypeOne or RachevTypeTwo, or a function "
        f"f(t, **parameters) with initial={{name: value}}; got {family!r} and initial={initial!r}"
    )


def _constant(end: float, events: float) -> Search:
    def parameters(x: Floats) -> dict[str, float]:
        return {"rate": events / end * math.exp(x[0])}

    return Search(parameters, partial(LogLinearTrend, growth=0.0), [(0,)], [(-9, 9)], "no events")


def _trend(end: float, events: float) -> Search:
    def parameters(x: Floats) -> dict[str, float]:
        growth = float(x[1]) / end
        exposure = float(LogLinearTrend(1, growth).cumulative_intensity(end))
        return {"rate": events * math.exp(x[0]) / exposure, "growth": growth}

    limit = "all events at one end of the window"
    return Search(parameters, LogLinearTrend, [(0, 0)], [(-9, 9), (-25, 25)], limit)


def _type_one(end: float, events: float, offset: bool) -> Search:
    def parameters(x: Floats) -> dict[str, float]:
        c, score = math.exp(x[1]), float(x[2]) ** 2  # the peak is no earlier than the end
        return {
            "a": events * float(x[3]) if offset else 0.0,
            "b": events * math.exp(x[0] + score**2 / 2) * math.sqrt(2 * math.pi) * c,
            "c": c,
            "d": math.log(end) + c * score,
        }

    size = 4 if offset else 3
    starts = [(0, log_c, root, 0)[:size] for log_c in (-1, 0.5) for root in (0.5, 1.2)]
    bounds = [(-9, 9), (-6, 4), (-3, 3), (-1e3, 1e3)][:size]
    return Search(parameters, RachevTypeOne, starts, bounds, "a power of time, with no peak")


def _type_two(end: float, events: float) -> Search:
    if end <= 2:
        raise ValueError(f"a Type II curve starts at time 1 and needs over two years, got {end:g}")

    def parameters(x: Floats) -> dict[str, float]:
        hazard, d = math.exp(x[1]), math.exp(x[2])  # the hazard is c (ln end)^d
        b = events * math.exp(x[0]) / -math.expm1(-hazard)
        return {
            "a": b + events * float(x[3]) ** 2,
            "b": b,
            "c": hazard / math.log(end) ** d,
            "d": d,
        }

    starts = [(0, log_hazard, log_d, 0.2) for log_hazard in (-1, 1) for log_d in (0.5, 2)]
    bounds = [(-9, 9), (-7, 9), (-3, 4.5), (-9, 9)]
    limit = "a power of ln t, which never levels off"
    return Search(parameters, RachevTypeTwo, starts, bounds, limit)


def _own(function: Callable[..., Any], initial: Mapping[str, float]) -> Search:
    values = np.array(list(initial.values()), dtype=float)
    sizes = np.where(values == 0, 1, np.abs(values))

    def parameters(x: Floats) -> dict[str, float]:
        return dict(zip(initial, (values + sizes * x).tolist(), strict=True))

    def build(**named: float) -> PoissonProcess:
        return NonHomogeneousPoisson(partial(function, **named))

    limit = "a parameter a million times its initial value"
    return Search(parameters, build, [[0] * len(values)], [(-1e6, 1e6)] * len(values), limit)
