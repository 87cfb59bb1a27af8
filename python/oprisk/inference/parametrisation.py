"""A family's free parameters as unconstrained coordinates."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..checks import Floats


@dataclass(frozen=True)
class Axis:
    """An open range, stretched over the whole line: by a logarithm at one end, a logit at two."""

    lower: float = -math.inf
    upper: float = math.inf
    unit: float = 1.0

    def value(self, z: float) -> float:
        if self.lower == -math.inf:
            return self.unit * z if self.upper == math.inf else self.upper - math.exp(-z)
        if self.upper == math.inf:
            return self.lower + math.exp(z)
        return self.lower + (self.upper - self.lower) / (1 + math.exp(-z))

    def coordinate(self, value: float) -> float:
        if self.lower == -math.inf:
            return value / self.unit if self.upper == math.inf else -math.log(self.upper - value)
        return math.log(value - self.lower) - (
            0 if self.upper == math.inf else math.log(self.upper - value)
        )

    def slope(self, value: float) -> float:
        """d value / d coordinate."""
        if self.lower == -math.inf:
            return self.unit if self.upper == math.inf else self.upper - value
        room = 1 if self.upper == math.inf else (self.upper - value) / (self.upper - self.lower)
        return (value - self.lower) * room


POSITIVE = Axis(0)
REAL = Axis()


@dataclass(frozen=True, eq=False)
class Parametrisation:
    """The distributions ``build(**fixed, **free)``, with an axis for each free parameter."""

    build: Callable[..., Any]
    axes: Mapping[str, Axis]
    fixed: Mapping[str, float]
    #: A stand-in for ``data.log_likelihood(law)``, called as ``likelihood(law, data)``.
    likelihood: Callable[[Any, Any], float] | None = None

    @property
    def family(self) -> Any:
        """``build``, where that is a class."""
        return self.build

    def values(self, point: Floats) -> dict[str, float]:
        pairs = zip(self.axes.items(), point.tolist(), strict=True)
        return {name: axis.value(z) for (name, axis), z in pairs}

    def point(self, values: Mapping[str, float]) -> Floats:
        return np.array([axis.coordinate(values[name]) for name, axis in self.axes.items()])

    def slopes(self, values: Mapping[str, float]) -> Floats:
        return np.array([axis.slope(values[name]) for name, axis in self.axes.items()])

    def law(self, point: Floats) -> Any:
        return self.build(**self.fixed, **self.values(point))

    def log_likelihood(self, data: Any, point: Floats) -> float:
        """-inf where the point is no valid distribution, or one too extreme to evaluate."""
        try:
            law = self.law(point)
            return (
                self.likelihood(law, data) if self.likelihood else float(data.log_likelihood(law))
            )
        except (ValueError, OverflowError, RuntimeError):
            return -math.inf

    def holding(self, **values: float) -> Parametrisation:
        axes = {name: axis for name, axis in self.axes.items() if name not in values}
        return Parametrisation(self.build, axes, {**self.fixed, **values}, self.likelihood)
