"""One record a family, written above its class: all that the rest of the package knows of it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TypeVar

from ..frozen import savable
from .base import Law

AnyLaw = TypeVar("AnyLaw", bound=Law)


@dataclass(frozen=True)
class Limit:
    """A family that another tends to, as its ``running`` parameters go to their bounds together."""

    family: str
    running: str
    description: str
    #: Where the limit keeps a parameter: the limit's name for it, and the other family's.
    inherits: Mapping[str, str] = field(default_factory=dict)
    #: Whether it is the limit only of the distribution above a positive threshold.
    truncated: bool = False


def pareto_limit(running: str, description: str) -> Limit:
    """The Pareto tail that is left above a threshold as the bulk moves below it."""
    return Limit("Pareto", running, description, {"shape": "shape"}, truncated=True)


@dataclass(frozen=True)
class Record:
    """A class decorator, which also makes the family savable. Other families are given by name."""

    #: A short name, which tables print and which is accepted wherever the family is named.
    alias: str | None = None
    #: SciPy's name for the family.
    scipy: str | None = None
    #: Our parameters from SciPy's shapes and scale, where they are not those in the same order.
    #: SciPy's ``loc`` is passed on if the family has one.
    from_scipy: Callable[..., tuple[float, ...]] = lambda *parameters: parameters
    #: The families that are special cases of this one, for likelihood-ratio tests.
    nests: tuple[str, ...] = ()
    #: The families on its boundary. A fit is compared with each, and a test against one is halved.
    limits: tuple[Limit, ...] = ()
    #: Starting values for a fit, with amounts in units of the median loss. With these a severity
    #: whose parameters are all positive can be fitted; others need ``inference/search_rules.py``.
    starts: tuple[Mapping[str, float], ...] = ()

    def __call__(self, family: type[AnyLaw]) -> type[AnyLaw]:
        RECORDS[family] = self
        return savable(family)


RECORDS: dict[type[Law], Record] = {}


def short_name(name: str) -> str:
    """The alias of the family with this class name, or else the name."""
    aliases = (record.alias for family, record in RECORDS.items() if family.__name__ == name)
    return next(aliases, None) or name


def full_name(name: str) -> str:
    """The class name of the family with this alias in any letter case, or else the name."""
    alias = name.strip().upper()
    return next((one.__name__ for one, record in RECORDS.items() if record.alias == alias), name)
