"""How value at risk moves with each parameter."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterator
from typing import Any

from .. import _core, checks
from ..aggregate.compound import Compound
from ..laws.base import Law

#: Parameters that are logarithms or exponents, and so are moved by an amount and not by a share.
_ABSOLUTE = {
    ("LogNormal", "mu"),
    ("GeneralizedPareto", "shape"),
    ("GeneralizedExtremeValue", "shape"),
    ("GandH", "g"),
    ("GandH", "h"),
    ("LogStable", "loc"),
}


class Sensitivities(dict[str, float]):
    """Derivatives by the parameter's path. Its last part alone will do, where that is unique."""

    def __missing__(self, name: str) -> float:
        paths = [path for path in self if path.endswith(f".{name}")]
        if len(paths) != 1:
            raise KeyError(f"{name!r} is not exactly one of {', '.join(self)}")
        return self[paths[0]]


def sensitivities(cell: Compound, level: float = 0.999) -> dict[str, float]:
    """The derivative of a cell's value at risk by each of its continuous parameters.

    The keys are paths such as ``"frequency.rate"`` and ``"severity.tail.shape"``; a last part that
    is unique also works. The differences are central, or one-sided at the end of a range.

    >>> slopes = op.sensitivities(op.Compound(op.Poisson(100), op.LogNormal(0, 2)))
    >>> list(slopes), round(slopes["mu"])  # mu scales every loss, so its slope is the VaR
    (['frequency.rate', 'severity.mu', 'severity.sigma'], 5853)
    """
    if not isinstance(cell, Compound):
        raise ValueError(f"cell must be a Compound, got {cell!r:.80}")
    _core.tail_probability(level := checks.number("level", level))
    if cell.severity._core.continuous_mass() == 0:
        raise ValueError("value at risk moves in jumps under a discrete severity, and has no slope")
    centre = cell._risk("value_at_risk", level, 1e-6)
    if centre == math.inf:
        raise ValueError("the value at risk is too large to compute, so it has no slope")
    step = min(max((centre.error / (centre or 1)) ** (1 / 3), 1e-4), 3e-3)
    typical = float(cell.severity.isf(cell.severity.sf(0) / 2))

    def slope(rebuild: Callable[[float], Any], value: float, width: float) -> float:
        def at(k: int) -> float:
            return float(rebuild(value + k * width)._risk("value_at_risk", level, 1e-6))

        with contextlib.suppress(ValueError):
            return (at(1) - at(-1)) / (2 * width)
        with contextlib.suppress(ValueError):
            return (4 * at(1) - at(2) - 3 * centre) / (2 * width)
        return (3 * centre - 4 * at(-1) + at(-2)) / (2 * width)

    return Sensitivities(
        (path, slope(rebuild, value, step * unit))
        for path, value, unit, rebuild in _parameters(cell, "", lambda law: law, typical)
    )


def _parameters(
    law: Law, prefix: str, outer: Callable[[Any], Any], typical: float
) -> Iterator[tuple[str, float, float, Callable[[float], Any]]]:
    """Each parameter's path, value and natural size, and the cell as a function of it."""
    for name, value in law.parameters.items():

        def rebuild(new: Any, name: str = name) -> Any:
            return outer(law._replace(**{name: new}))

        if isinstance(value, Law):  # a wrapper such as a truncation adds nothing to the path
            path = prefix if name == "law" else f"{prefix}{name}."
            yield from _parameters(value, path, rebuild, typical)
        elif isinstance(value, tuple) and all(isinstance(part, Law) for part in value):
            for i, part in enumerate(value):

                def within(new: Any, i: int = i, parts: Any = value, put: Any = rebuild) -> Any:
                    return put((*parts[:i], new, *parts[i + 1 :]))

                yield from _parameters(part, f"{prefix}{name}[{i}].", within, typical)
        elif isinstance(value, float) and math.isfinite(value):
            if (type(law).__name__, name) in _ABSOLUTE:
                unit = 1.0
            else:
                unit = abs(value) or (typical if name in getattr(law, "_amounts", ()) else 1.0)
            yield prefix + name, value, unit, rebuild
