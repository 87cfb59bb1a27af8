"""Immutable objects that are their parameters."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar, TypeVar

import numpy as np


class Frozen:
    """Equal by value, hashable and picklable; ``repr`` is the call that builds the object.

    A subclass names its constructor's arguments in ``_fields`` and stores them in ``__dict__``.
    """

    _fields: ClassVar[tuple[str, ...]] = ()

    @property
    def parameters(self) -> dict[str, Any]:
        """The constructor's arguments, by name."""
        return {name: getattr(self, name) for name in self._fields}

    def _replace(self, **changes: Any) -> Any:
        return type(self)(**{**self.parameters, **changes})

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(
            f"{type(self).__name__} is immutable; build a new one to change {name}"
        )

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and _key(self.parameters) == _key(other.parameters)

    def __hash__(self) -> int:
        return hash((type(self), _key(self.parameters)))

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (type(self), self.parameters)

    def __repr__(self) -> str:
        arguments = (f"{name}={_plain(value)!r}" for name, value in self.parameters.items())
        return f"{type(self).__name__}({', '.join(arguments)})"


AnyFrozen = TypeVar("AnyFrozen", bound=Frozen)

#: All that a model file can hold, by class name. Reading a file never looks up anything else.
SAVABLE: dict[str, type[Frozen]] = {}


def savable(cls: type[AnyFrozen]) -> type[AnyFrozen]:
    """Let model files hold this class, though not its subclasses, as its name and parameters.

    The parameters may be numbers, text, ``None``, other savable objects, and lists and mappings of
    those. ``storage/notation.py`` must import the class's module.
    """
    SAVABLE[cls.__name__] = cls
    return cls


def _rebuild(cls: type[Frozen], parameters: dict[str, Any]) -> Frozen:
    return cls(**parameters)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.tolist()
    return dict(value) if isinstance(value, Mapping) else value


def _key(value: Any) -> Any:
    value = _plain(value)
    if isinstance(value, dict):
        return tuple((name, _key(item)) for name, item in value.items())
    return tuple(map(_key, value)) if isinstance(value, list | tuple) else value
