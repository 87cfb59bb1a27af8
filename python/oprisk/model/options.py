"""Everything that a user can say about a run, as one object."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

from .. import _core, checks
from ..data.window import Period
from ..dependence.statements import Dependence
from ..text.options import spell
from .estimators.base import Settings
from .families import SPLICED, Families, count_families, severity_families

if TYPE_CHECKING:
    from concurrent.futures import Executor

#: One amount, or one for each cell name or label, with ``"*"`` for the other cells.
ByCell: TypeAlias = float | Mapping[str, float] | Mapping[tuple[str, ...], float]


class _Default(int):
    """A default that can be told from the same number given on purpose."""


SIMULATED_YEARS: int = _Default(1_000_000)


@dataclass(frozen=True, kw_only=True)
class Options:
    """Python's arguments, the command's flags and a study file's keys all end up here.

    Each field is described by the public function that takes it, and its spellings are in
    ``text.options``. Whatever can be checked without the data is checked at once.
    """

    by: str | Sequence[str] | None = None
    threshold: ByCell | None = None
    start: Period | None = None
    end: Period | None = None
    frequency: Families | None = None
    severity: Families | None = None
    tail_threshold: ByCell | None = None
    trend: bool = False
    ground_up: bool = False
    dependence: Dependence | str | None = None

    level: float = 0.999
    quick: bool = False
    seed: int = 0
    simulated_years: int = SIMULATED_YEARS
    threads: int | None = None
    executor: Executor | None = None
    progress: bool = False

    def __post_init__(self) -> None:
        by, years = self.by, self.simulated_years
        self.__dict__.update(
            by=() if by is None else (by,) if isinstance(by, str) else tuple(by),
            frequency=count_families(self.frequency),
            severity=severity_families(self.severity, self.ground_up),
            level=checks.number("level", self.level),
            seed=checks.whole("seed", self.seed),
            simulated_years=years
            if self.years_by_default
            else checks.whole("simulated_years", years, 1),
        )
        _core.tail_probability(self.level)
        if (SPLICED in (self.settings.severity or ())) != (self.tail_threshold is not None):
            raise ValueError(
                f"{spell('severity', 'spliced')} and {spell('tail_threshold')} go together"
            )

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns that define the cells."""
        return tuple(self.by or ())

    @property
    def years_by_default(self) -> bool:
        """Whether nobody asked for a number of simulated years."""
        return isinstance(self.simulated_years, _Default)

    @property
    def settings(self) -> Settings:
        """What an estimator needs."""
        return Settings(self.__dict__["frequency"], self.__dict__["severity"], bool(self.ground_up))

    def recorded(self) -> dict[str, Any]:
        """The options of the fit that were given, as JSON values."""
        settings = self.settings
        given = {
            "by": list(self.columns) or None,
            "threshold": _recorded(self.threshold),
            "start": self.start and str(self.start),
            "end": self.end and str(self.end),
            "frequency": settings.frequency and list(settings.frequency),
            "severity": settings.severity and list(settings.severity),
            "tail_threshold": _recorded(self.tail_threshold),
            "trend": bool(self.trend) or None,
            "ground_up": bool(self.ground_up) or None,
        }
        return {name: value for name, value in given.items() if value is not None}


def _recorded(amounts: ByCell | None) -> float | dict[str, float] | None:
    if not isinstance(amounts, Mapping):
        return None if amounts is None else float(amounts)
    return {
        " / ".join(map(str, key)) if isinstance(key, tuple) else str(key): float(value)
        for key, value in amounts.items()
    }
