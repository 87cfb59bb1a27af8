"""The families of frequency and severity that a user may name for a cell."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import TypeAlias

from ..errors import error_context
from ..inference.families import family_name, severity_family
from ..inference.selection import DEFAULT_FAMILIES
from ..laws.base import Law
from ..laws.count import Count
from ..laws.counts import Binomial, NegativeBinomial, Poisson
from ..text.options import spell

#: A family as a class or by name, or several to choose from.
Families: TypeAlias = str | type[Law] | Iterable[str | type[Law]]

SPLICED, TAIL_CURVE = "Spliced", "TailCurve"
COUNT_FAMILIES: dict[str, type[Count]] = {
    family.__name__: family for family in (Poisson, NegativeBinomial, Binomial)
}
DEFAULT_COUNTS = ("Poisson", "NegativeBinomial")
_FROM_THRESHOLD = ("GeneralizedPareto", "Pareto", SPLICED, TAIL_CURVE)


def _listed(families: Families, option: str) -> list[str | type[Law]]:
    several = isinstance(families, Iterable) and not isinstance(families, str)
    listed: list[str | type[Law]] = list(families) if several else [families]  # type: ignore[arg-type, list-item]
    if not listed:
        raise ValueError(f"{spell(option)} is empty; name a family, or leave it out")
    return listed


def count_families(given: Families | None) -> tuple[str, ...] | None:
    """The class names of the frequency families that were named."""
    if given is None:
        return None
    with error_context(spell("frequency")):
        listed = _listed(given, "frequency")
        return tuple(dict.fromkeys(family_name(f, COUNT_FAMILIES, "count") for f in listed))


def default_severities(ground_up: bool) -> tuple[str, ...]:
    """The families among which AIC chooses unless others are named."""
    return tuple(name for name in DEFAULT_FAMILIES if not (ground_up and name in _FROM_THRESHOLD))


def severity_families(given: Families | None, ground_up: bool) -> tuple[str, ...] | None:
    """The class names of the severity families that were named."""
    if given is None:
        return None
    with error_context(spell("severity")):
        names = tuple(dict.fromkeys(map(_severity_name, _listed(given, "severity"))))
    for name, words in (SPLICED, "a splice"), (TAIL_CURVE, "the tail curve"):
        if name in names and len(names) > 1:
            alone = spell("severity", name.lower())
            raise ValueError(f"{words} has no AIC to compare; give {alone} alone")
    if ground_up and (short := [name for name in names if name in _FROM_THRESHOLD]):
        raise ValueError(
            f"{short[0]} does not reach below the threshold, so {spell('ground_up', True)} cannot "
            f"use it; set {spell('severity')} to LogNormal, Weibull, LogLogistic or Lomax"
        )
    return names


def _severity_name(family: str | type[Law]) -> str:
    typed = re.sub(r"[\s_-]", "", str(getattr(family, "__name__", family))).lower()
    for name in SPLICED, TAIL_CURVE:
        if typed == name.lower():
            return name
    return str(severity_family(family).law.__name__)
