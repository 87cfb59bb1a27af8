"""One cell of a model: its distributions, and where they came from."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from ..aggregate.compound import Compound
from ..aggregate.portfolio import Portfolio
from ..caching import cached_property
from ..data.scenario import Scenario
from ..data.tables.column import Floats, Integers
from ..dependence.statements import Independent
from ..laws.convert import as_count, as_severity
from ..laws.count import Count
from ..laws.counts import Poisson
from ..laws.discrete import Discrete
from ..laws.severity import Severity
from .adjustment import Adjustment
from .estimators.base import Candidate, Origin, as_edited, own_log_likelihood
from .estimators.stated import STATED
from .evidence import Evidence

if TYPE_CHECKING:
    from ..inference.fit import Fit

MOST_CELLS = 2_000


@dataclass(frozen=True, eq=False, repr=False)
class CellModel:
    """A cell of a ``Model``. To state one, give only its name, frequency and severity.

    Attributes
    ----------
    name, labels
        The cell's name, and its label in each of the model's ``by`` columns.
    frequency, severity
        The distributions of next year's losses above the threshold, or of all if ``ground_up``.
    candidates
        The severity families that were tried, the chosen one first and then by AIC.
    scenarios
        Those that are added to the cell, and those that are evidence on its tail. ``frequency``
        and ``severity`` leave out the added ones, so a cell of scenarios alone has a rate of 0.

    Examples
    --------
    >>> cell = op.fit_model(op.demo_losses(), threshold=10_000, frequency="Poisson").cells["all"]
    >>> cell.frequency.rate == cell.events / 10, len(cell.counts), cell.method
    (True, 10, 'aic')
    >>> op.CellModel("Cyber", op.Poisson(0.1), op.LogNormal(14, 1)).method
    'stated'
    """

    name: str
    frequency: Count
    severity: Severity
    labels: tuple[str, ...] = ()
    candidates: tuple[Candidate, ...] = ()
    ground_up: bool = False
    scenarios: tuple[Scenario, ...] = ()
    _origin: Origin | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        if not isinstance(self.name, str):
            raise ValueError(f"CellModel: name must be text, got {self.name!r:.80}")
        self.__dict__.update(
            frequency=as_count("CellModel: frequency", self.frequency),
            severity=as_severity("CellModel: severity", self.severity),
            labels=(self.labels,) if isinstance(self.labels, str) else tuple(self.labels),
            scenarios=tuple(self.scenarios),
        )
        if strays := [each for each in self.scenarios if not isinstance(each, Scenario)]:
            raise ValueError(
                f"CellModel: scenarios must be Scenario objects, got {strays[0]!r:.80}"
            )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, CellModel) and _identity(self) == _identity(other)

    @cached_property
    def compound(self) -> Compound | Portfolio:
        """The cell's annual loss: a ``Compound``, or the independent sum of its parts."""
        return annual_loss(parts_of(self))

    @property
    def method(self) -> str:
        """Where the distributions came from: ``"tail_curve"``, ``"aic"`` or ``"stated"``."""
        return origin_of(self).estimation.method

    @property
    def threshold(self) -> float | None:
        """The amount from which losses were fitted."""
        return evidence.threshold if (evidence := evidence_of(self)) else None

    @property
    def amounts(self) -> Floats:
        """The cell's own losses, by year and then by size."""
        return evidence.amounts if (evidence := evidence_of(self)) else np.empty(0)

    @property
    def counts(self) -> Integers:
        """The number of losses in each of the window's ``calendar_years``."""
        return evidence.counts if (evidence := evidence_of(self)) else np.empty(0, np.intp)

    @property
    def expected_counts(self) -> Floats:
        """What the estimate expects of ``counts``, allowing for part years and any trend."""
        origin = as_it_stands(self)
        if origin.evidence is None:
            return np.empty(0)
        exposure = origin.evidence.recorded_exposure(origin.severity)
        return origin.recorded_frequency.mean() * exposure

    @property
    def events(self) -> int:
        """The number of the cell's own losses."""
        return len(self.amounts)

    @property
    def pooled(self) -> bool:
        """Whether the cell shares one severity with other cells that have few losses."""
        return bool((evidence := evidence_of(self)) and evidence.pool)

    @property
    def growth(self) -> float | None:
        """Under ``trend=True``, the yearly change in the logarithm of the rate."""
        evidence = evidence_of(self)
        return evidence.trend.growth if evidence and evidence.trend else None

    @property
    def log_likelihood(self) -> float | None:
        """That of the cell's own losses under its severity, given the threshold."""
        origin = origin_of(self)
        if origin.evidence and is_edited(self):
            return own_log_likelihood(origin.evidence, self.severity)
        return origin.estimation.log_likelihood(origin)

    @property
    def frequency_fit(self) -> Fit | None:
        """The maximum-likelihood fit of the chosen family to ``counts``."""
        origin = as_it_stands(self)
        return origin.estimation.frequency_fit(origin)

    @property
    def severity_fit(self) -> Fit | None:
        """That of the chosen family, to the pool's losses if the cell is ``pooled``."""
        origin = origin_of(self)
        return origin.estimation.severity_fit(origin)

    def __repr__(self) -> str:
        return f"CellModel({self.name!r}, {self.frequency!r:.200}, {self.severity!r:.200})"


def _identity(cell: CellModel) -> tuple[object, ...]:
    shown = cell.name, cell.frequency, cell.severity, cell.labels, cell.candidates, cell.ground_up
    return *shown, cell.scenarios, cell.method, evidence_of(cell), origin_of(cell).adjustment


def parts_of(cell: CellModel) -> dict[str | None, Compound]:
    """Its independent parts: its own losses under None, and each added scenario under its name."""
    added = scenario_parts(cell.scenarios, origin_of(cell).adjustment)
    has_own = not added or evidence_of(cell) or cell.frequency.mean()
    return {**({None: Compound(cell.frequency, cell.severity)} if has_own else {}), **added}


def scenario_parts(
    scenarios: Sequence[Scenario], adjustment: Adjustment
) -> dict[str | None, Compound]:
    """The annual loss of each added scenario, under its cell's adjustment."""
    return {
        scenario.name: Compound(*adjustment.apply(scenario.frequency, scenario.severity))
        for scenario in scenarios
        if scenario.frequency is not None and scenario.severity is not None
    }


def annual_loss(parts: Mapping[str | None, Compound]) -> Compound | Portfolio:
    """The independent sum of a cell's parts."""
    return Portfolio(parts, Independent()) if len(parts) > 1 else next(iter(parts.values()))


def scenario_cell(name: str, labels: tuple[str, ...], scenarios: Sequence[Scenario]) -> CellModel:
    """A cell that has no losses but those of its scenarios."""
    return CellModel(name, Poisson(0), Discrete([0.0], [1.0]), labels, scenarios=tuple(scenarios))


def cell_from(origin: Origin, name: str, labels: tuple[str, ...]) -> CellModel:
    """The cell that an estimate gives."""
    frequency, severity = origin.distributions
    return CellModel(
        name, frequency, severity, labels, origin.candidates, origin.ground_up, _origin=origin
    )


def with_origin(cell: CellModel, origin: Origin) -> CellModel:
    """The same cell under another estimate."""
    frequency, severity = origin.distributions
    cell = replace(cell, frequency=frequency, severity=severity, _origin=origin)
    if origin.evidence is None:
        return cell
    return replace(cell, candidates=origin.candidates, ground_up=origin.ground_up)


def origin_of(cell: CellModel) -> Origin:
    """Where its distributions came from."""
    return cell._origin or Origin(STATED, 0, cell.frequency, cell.severity)


def evidence_of(cell: CellModel) -> Evidence | None:
    """None for a cell that was stated."""
    return cell._origin.evidence if cell._origin else None


def _was_replaced(cell: CellModel) -> bool:
    return (cell.frequency, cell.severity) != origin_of(cell).distributions


def as_it_stands(cell: CellModel) -> Origin:
    """Its origin, holding the cell's own distributions if they were replaced in Python."""
    origin = origin_of(cell)
    if not _was_replaced(cell):
        return origin
    return as_edited(origin, cell.frequency, cell.severity)


def is_edited(cell: CellModel) -> bool:
    """Whether its distributions are no longer those that its evidence gave."""
    return evidence_of(cell) is not None and not as_it_stands(cell).intact


def is_estimated(cell: CellModel) -> bool:
    """Whether it has evidence, and the distributions that this gave."""
    return evidence_of(cell) is not None and not is_edited(cell)
