"""What the search for a maximum must know about a severity family."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..frozen import SAVABLE
from ..laws.records import RECORDS
from .data import LossData
from .fit import Fit
from .parametrisation import POSITIVE, Axis, Parametrisation

Values: TypeAlias = Mapping[str, float]
NONE: Values = {}


class Boundary(NamedTuple):
    """The limit of a family as the parameters in ``running`` go to their bounds together."""

    running: str
    description: str
    law: type[Any]
    fixed: Values = NONE
    #: What to call the limit, if it is no ordinary member of ``law``.
    name: str | None = None


@dataclass(frozen=True)
class Family:
    law: type[Any]
    #: Starting values, given the fixed ones, where the family's record has none.
    own_starts: Callable[[LossData, Values], Iterable[Values]] = lambda data, fixed: ()
    #: The range of each parameter, where it is not (0, inf). A ``loc`` is any amount by default.
    axes: Mapping[str, Axis] = field(default_factory=dict)
    #: The parameters that are not estimated, unless the user fixes them at other values.
    held: Callable[[LossData], Values] = lambda data: {}
    #: Limits that depend on the data, besides those in the record.
    own_boundaries: Callable[[LossData, Values], Iterable[Boundary]] = lambda data, fixed: ()
    #: What every loss must exceed, given the fixed values.
    floor: Callable[[Values], float] = lambda fixed: 0.0
    #: A faster form of ``data.log_likelihood(law)``, called as ``likelihood(law, data)``.
    likelihood: Callable[[Any, LossData], float] | None = None
    #: A search of the family's own. It returns ``None`` to leave a case to the general one.
    search: Callable[[Parametrisation, LossData], Fit | None] | None = None

    def starts(self, data: LossData, fixed: Values) -> list[Values]:
        """Starting values for the search. They scale with the currency unit."""
        data = data.pooled
        unit, amounts = median_excess(data, fixed), self.law._amounts
        recorded = (
            {name: value * unit if name in amounts else value for name, value in start.items()}
            for start in RECORDS[self.law].starts
        )
        return [*self.own_starts(data, fixed), *recorded]

    def boundaries(self, data: LossData, fixed: Values) -> list[Boundary]:
        """The limits on the family's boundary that these losses can reach."""
        recorded = (
            Boundary(
                one.running, one.description, SAVABLE[one.family], inherited(fixed, **one.inherits)
            )
            for one in RECORDS[self.law].limits
            if not one.truncated or (data.lowest > 0 and not fixed.get("loc"))
        )
        return [*self.own_boundaries(data.pooled, fixed), *recorded]

    def parametrisation(self, data: LossData, fixed: Values) -> Parametrisation:
        fixed = {**self.held(data), **fixed}
        axes = {
            name: self.axes.get(name) or (Axis(unit=data.spread) if name == "loc" else POSITIVE)
            for name in self.law._fields
            if name not in fixed
        }
        return Parametrisation(self.law, axes, fixed, self.likelihood)


def median_excess(data: LossData, fixed: Values) -> float:
    return float(np.median(data.values)) - fixed.get("loc", 0) or data.spread


def inherited(fixed: Values, **names: str) -> Values:
    """The fixed values that a limiting distribution inherits, under its own names for them."""
    return {new: fixed[old] for new, old in names.items() if old in fixed}
