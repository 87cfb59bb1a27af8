"""The severity families that can be fitted, by class or by name."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from .. import checks
from ..laws.records import RECORDS, full_name
from ..laws.severity import Severity
from . import stable, tail_curve
from .search import Family
from .search_rules import SEARCH_RULES

_FAMILIES = (
    *(Family(law) for law, record in RECORDS.items() if record.starts),
    *SEARCH_RULES.values(),
    *stable.FAMILIES,
    tail_curve.FAMILY,
)
_BY_NAME = {family.law.__name__: family for family in _FAMILIES}
SEVERITY_NAMES = tuple(_BY_NAME)


#: A severity class, or its name or alias in any letter case.
SeverityFamily: TypeAlias = type[Severity] | str


def family_name(family: Any, names: Iterable[str], kind: str) -> str:
    """The name of a family that is given as a class, or by name in any letter case."""
    given = family.__name__ if isinstance(family, type) else family
    for name in (names := sorted(names)):
        if isinstance(given, str) and full_name(given).strip().lower() == name.lower():
            return name
    raise ValueError(
        f"family must be a {kind} class or its name, one of {', '.join(names)}; got {family!r:.80}"
    )


def severity_family(family: Any) -> Family:
    return _BY_NAME[family_name(family, SEVERITY_NAMES, "severity")]


def checked_fixed(law: type[Any], fixed: Any) -> dict[str, float]:
    if fixed is None:
        return {}
    if not isinstance(fixed, Mapping) or not set(fixed) <= set(law._fields):
        raise ValueError(
            f"fixed must map some of {law.__name__}'s parameters ({', '.join(law._fields)}) to "
            f"values, got {fixed!r:.80}"
        )
    return {name: checks.number(f"fixed: {name}", value) for name, value in fixed.items()}
