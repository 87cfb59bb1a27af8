"""The shapes of other libraries' objects that oprisk takes, for type checkers."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Protocol, TypeAlias, TypeVar

#: The name of a cell or of a factor. A mapping's key type is invariant, so this is a variable.
Name = TypeVar("Name", bound=Hashable)


class FrozenScipy(Protocol):
    """A SciPy distribution with its parameters, such as ``scipy.stats.lognorm(2)``."""

    @property
    def dist(self) -> object: ...
    @property
    def args(self) -> tuple[object, ...]: ...
    @property
    def kwds(self) -> Mapping[str, object]: ...


class UnfrozenScipy(Protocol):
    """A SciPy distribution that needs no shape parameter, such as ``scipy.stats.expon``."""

    def freeze(self) -> object: ...


ScipyDistribution: TypeAlias = FrozenScipy | UnfrozenScipy


#: A value of strict JSON.
Json: TypeAlias = "str | float | bool | Sequence[Json] | Mapping[str, Json] | None"
