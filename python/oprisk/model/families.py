"""The families of frequency and severity that a user may name for a cell."""

from __future__ import annotations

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

SPLICED = "Spliced"
COUNT_FAMILIES: dict[str, type[Count]] = {
    family.__name__: family for family in (Poisson, NegativeBinomial, Binomial)
}
DEFAULT_COUNTS = ("Poisson", "NegativeBinomial")
_FROM_THRESHOLD = ("GeneralizedPareto", "Pareto", SPLICED)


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
    if SPLICED in names and len(names) > 1:
        raise ValueError(
            f"a splice has no AIC to compare; give {spell('severity', 'spliced')} alone"
        )
    if ground_up and (short := [name for name in names if name in _FROM_THRESHOLD]):
        raise ValueError(
            f"{short[0]} does not reach below the threshold, so {spell('ground_up', True)} cannot "
            "use it; try LogNormal, Weibull, LogLogistic or Lomax"
        )
    return names


def _severity_name(family: str | type[Law]) -> str:
    if str(getattr(family, "__name__", family)).strip().lower() == SPLICED.lower():
        return SPLICED
    return str(severity_family(family).law.__name__)
