"""A cell's continuous parameters, and the finite differences that give a slope by each."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple, TypeVar

from ..frozen import Frozen
from ..laws.base import Law
from ..laws.insurance import Insurance
from .cells import parts_of
from .compound import Compound

#: Parameters that are logarithms or exponents, and so are moved by an amount and not by a share.
_ABSOLUTE = {
    ("LogNormal", "mu"),
    ("GeneralizedPareto", "shape"),
    ("GeneralizedExtremeValue", "shape"),
    ("GandH", "g"),
    ("GandH", "h"),
    ("LogStable", "loc"),
}
#: Second-order rules: two offsets in steps, and the weights of the centre and of those two.
_RULES = (((1, -1), (0.0, 0.5, -0.5)), ((1, 2), (-1.5, 2.0, -0.5)), ((-1, -2), (1.5, -2.0, 0.5)))

_Value = TypeVar("_Value")
_Rebuild = Callable[[Any], Any]


class ByPath(dict[str, _Value]):
    """Derivatives by the parameter's path. Its last part alone will do, where that is unique."""

    def __missing__(self, name: str) -> _Value:
        paths = [path for path in self if path.endswith(f".{name}")]
        if len(paths) != 1:
            raise KeyError(f"{name!r} is not exactly one of {', '.join(self)}")
        return self[paths[0]]


class Difference(NamedTuple):
    """The cell with one parameter moved by each of two offsets, in steps."""

    path: str
    cells: list[Any]
    offsets: tuple[int, int]
    weights: tuple[float, float, float]
    step: float

    def slope(self, centre: float, first: float, second: float) -> float:
        return sum(map(float.__mul__, self.weights, (centre, first, second))) / self.step

    def bend(self, centre: float, first: float, second: float) -> float:
        """Half the gap between the two one-sided slopes, which covers a kink between them."""
        a, b = self.offsets
        return abs((first - centre) / a - (second - centre) / b) / (2 * self.step)


def differences(cell: Any, share: float, terms: bool = False) -> Iterator[Difference]:
    """Central where a parameter can move both ways, by this share of its natural size.

    With ``terms``, those of a policy on each loss count as parameters too.
    """
    kinds = (Law, Insurance) if terms else (Law,)
    losses = [p.severity if isinstance(p, Compound) else p for p in parts_of(cell)] or [cell]
    typical = float(losses[0].isf(losses[0].sf(0) / 2))
    for path, value, unit, rebuild in _parameters(cell, "", lambda new: new, typical, kinds):
        step = share * unit
        for offsets, weights in _RULES:
            try:
                moved = [rebuild(value + k * step) for k in offsets]
            except ValueError:
                continue
            yield Difference(path, moved, offsets, weights, step)
            break
        else:
            raise ValueError(f"{path} cannot move from {value:g}, so there is no slope by it")


def _parameters(
    thing: Frozen, prefix: str, outer: _Rebuild, typical: float, kinds: tuple[type[Frozen], ...]
) -> Iterator[tuple[str, float, float, _Rebuild]]:
    """Each parameter's path, value and natural size, and the cell as a function of it."""
    for name, value in thing.parameters.items():

        def rebuild(new: Any, name: str = name) -> Any:
            return outer(thing._replace(**{name: new}))

        if isinstance(value, kinds):  # a wrapper such as a truncation adds nothing to the path
            path = prefix if name == "law" else f"{prefix}{name}."
            yield from _parameters(value, path, rebuild, typical, kinds)
        elif isinstance(value, tuple | Mapping):
            for key, part in value.items() if isinstance(value, Mapping) else enumerate(value):

                def within(new: Any, key: Any = key, parts: Any = value, put: Any = rebuild) -> Any:
                    if isinstance(parts, Mapping):
                        return put({**parts, key: new})
                    return put((*parts[:key], new, *parts[key + 1 :]))

                if isinstance(part, kinds):
                    yield from _parameters(
                        part, f"{prefix}{name}[{key!r}].", within, typical, kinds
                    )
        elif isinstance(value, float) and math.isfinite(value):
            is_amount = isinstance(thing, Insurance) or name in getattr(thing, "_amounts", ())
            if (type(thing).__name__, name) in _ABSOLUTE:
                unit = 1.0
            else:
                unit = abs(value) or (typical if is_amount else 1.0)
            yield prefix + name, value, unit, rebuild
