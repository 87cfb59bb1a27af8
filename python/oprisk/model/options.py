"""Everything that a user can say about a run, as one object."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from .. import _core, checks
from ..data.window import Period
from ..dependence.statements import Dependence
from ..risk.policy import Policy
from ..text.options import spell
from .estimators.base import Settings
from .families import SPLICED, Families, count_families, severity_families
from .study import Study

if TYPE_CHECKING:
    from concurrent.futures import Executor

#: One amount, or one for each cell name or label, with ``"*"`` for the other cells.
ByCell: TypeAlias = float | Mapping[str, float] | Mapping[tuple[str, ...], float]


#: A threshold that changed: ``[{"from": 2016, "amount": 20_000}, {"from": 2019, ...}]``.
ByYear: TypeAlias = Sequence[Mapping[str, float]]


class _Default:
    """Marks a default, so that it can be told from the same number given on purpose."""


class _DefaultInt(_Default, int): ...


class _DefaultFloat(_Default, float): ...


LEVEL: float = _DefaultFloat(0.999)
RELIEF_CAP: float = _DefaultFloat(0.2)
SEED: int = _DefaultInt(0)
SIMULATED_YEARS: int = _DefaultInt(1_000_000)
MOST_LEVELS = 20


def is_default(value: object) -> bool:
    """Whether it is one of the defaults above, and so was not given."""
    return isinstance(value, _Default)


@dataclass(frozen=True, kw_only=True)
class Options:
    """Python's arguments, the command's flags and a study file's keys all end up here.

    Each field is described by the public function that takes it, and its spellings are in
    ``text.options``. Whatever can be checked without the data is checked at once.
    """

    by: str | Sequence[str] | None = None
    threshold: ByCell | ByYear | None = None
    start: Period | None = None
    end: Period | None = None
    frequency: Families | None = None
    severity: Families | None = None
    tail_threshold: ByCell | None = None
    trend: bool = False
    ground_up: bool = False
    dependence: Dependence | str | None = None
    prior: object = None

    #: The columns by which scenarios are sorted into cells, if they are not the losses'.
    scenarios_by: tuple[str, ...] | None = None
    insurance: Sequence[Policy] = ()
    relief_cap: float = RELIEF_CAP
    allocate_to: str | None = None
    allocation_key: Literal["count", "amount"] = "count"
    #: Only ``assess`` has one. It holds the choices by cell, the what-ifs and the appetite.
    study: Study | None = None

    level: float = LEVEL
    other_levels: Sequence[float] = ()
    quick: bool = False
    seed: int = SEED
    simulated_years: int = SIMULATED_YEARS
    threads: int | None = None
    executor: Executor | None = None
    progress: bool = False

    def __post_init__(self) -> None:
        by, values = self.by, self.__dict__
        values.update(
            by=() if by is None else (by,) if isinstance(by, str) else tuple(by),
            frequency=count_families(self.frequency),
            severity=severity_families(self.severity, self.ground_up),
            other_levels=_levels(self.other_levels),
        )
        if not is_default(self.level):
            values["level"] = checks.level("level", self.level)
            _core.tail_probability(self.level)
        for name, least in ("seed", 0), ("simulated_years", 1):
            if not is_default(values[name]):
                values[name] = checks.whole(name, values[name], least)
        checks.choice("allocation_key", self.allocation_key, ("count", "amount"))
        if (SPLICED in (self.settings.severity or ())) != (self.tail_threshold is not None):
            raise ValueError(
                f"{spell('severity', 'spliced')} and {spell('tail_threshold')} go together"
            )

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns that define the cells."""
        return tuple(self.by or ())

    def with_defaults_of(self, study: Study | None) -> Options:
        """With a study's levels, seed and simulated years, where none were given here."""
        if study is None:
            return self
        kept = {"level": study.level, "seed": study.seed, "simulated_years": study.simulated_years}
        taken: dict[str, Any] = {
            name: value for name, value in kept.items() if is_default(getattr(self, name)) and value
        }
        return replace(self, **taken, other_levels=self.other_levels or study.other_levels)

    @property
    def settings(self) -> Settings:
        """What an estimator needs."""
        return Settings(
            self.__dict__["frequency"], self.__dict__["severity"], bool(self.ground_up), self.prior
        )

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


def _levels(given: Any) -> tuple[float, ...]:
    levels = checks.numbers("other_levels", given).ravel().tolist()
    if len(levels) > MOST_LEVELS:
        raise ValueError(f"there are {len(levels)} other levels, and the limit is {MOST_LEVELS}")
    for level in levels:
        _core.tail_probability(level)
    return tuple(dict.fromkeys(levels))


def _recorded(amounts: ByCell | ByYear | None) -> Any:
    if isinstance(amounts, Sequence):
        return [{key: float(value) for key, value in step.items()} for step in amounts]
    if not isinstance(amounts, Mapping):
        return None if amounts is None else float(amounts)
    return {
        " / ".join(map(str, key)) if isinstance(key, tuple) else str(key): float(value)
        for key, value in amounts.items()
    }
