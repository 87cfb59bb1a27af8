"""The estimation problem that a fit solved: what intervals, tests and replicates need of it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

from .. import _core
from .data import LossData
from .parametrisation import Parametrisation

Solution = TypeVar("Solution")


class Native(NamedTuple):
    """A problem as the core takes it."""

    family: _core.Family
    data: LossData


def _whole(distribution: Any) -> Any:
    return distribution


@dataclass(frozen=True, eq=False)
class Problem(Generic[Solution]):
    """The data, the free parameters, and how to solve for other data."""

    #: ``LossData`` or ``CountData``.
    data: Any
    parametrisation: Parametrisation
    #: The same fit to other data, without warnings. ``None`` if the data cannot be drawn again.
    refit: Callable[[Any], Solution] | None = None
    #: Set if the core solved it.
    native: Native | None = None
    #: The number of parameters that were estimated but have no axis, such as a binomial's trials.
    other_parameters: int = 0
    #: Independent fits, such as a splice's, and the function that joins their distributions.
    parts: tuple[Solution, ...] = ()
    join: Callable[..., Any] = _whole

    @property
    def parameter_count(self) -> int:
        """The number of parameters that were estimated."""
        return len(self.parametrisation.axes) + self.other_parameters
