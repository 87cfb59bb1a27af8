"""The smaller results that a ``Capital`` holds."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from ..data.scenario import Scenario
from ..estimate import Estimate
from ..model.estimators.base import Range

if TYPE_CHECKING:
    from ..inference.stability import Backtest


@dataclass(frozen=True)
class Headline:
    """The capital at one level: max(net VaR, (1 - relief cap) × gross VaR), with its 90% interval.

    >>> model = op.fit_model(op.demo_losses(), threshold=10_000)
    >>> (other,) = model.capital(other_levels=[0.95], quick=True).other_levels
    >>> other.level, other.value_at_risk == other.gross_value_at_risk
    (0.95, True)
    """

    level: float
    value_at_risk: Estimate
    value_at_risk_interval: Range | None
    gross_value_at_risk: Estimate
    net_value_at_risk: Estimate


@dataclass(frozen=True)
class ScenarioCapital:
    """A scenario's own figures, before insurance. One that is evidence has none.

    >>> flood = op.scenarios.Scenario("Flood", op.Poisson(0.5), op.Exponential(1000))
    >>> op.assess(scenarios=[flood]).scenarios["Flood"].expected_loss
    500.0
    """

    scenario: Scenario
    cell: str
    expected_loss: float | None
    value_at_risk: Estimate | None


@dataclass(frozen=True)
class WhatIfCapital:
    """The figures of a changed study. ``cost`` is what the study says that the change costs a year.

    ``value_at_risk`` is the headline. ``expected_loss`` is before insurance, and
    ``net_expected_loss`` after it.

    >>> flood = op.scenarios.Scenario("Flood", op.Poisson(0.5), op.Exponential(1000))
    >>> barrier = {"name": "Barrier", "frequency_factor": 0.2, "cost": 150}
    >>> op.assess(scenarios=[flood], what_if=[barrier]).what_ifs[0].expected_loss
    100.0
    """

    name: str
    description: str
    value_at_risk: Estimate
    expected_loss: float
    net_expected_loss: float
    cost: float | None


@dataclass(frozen=True)
class Sensitivity:
    """The change in the capital if one frequency or severity is 10% higher.

    It is of a cell's own losses or, if ``scenario`` is not None, of that scenario.

    >>> flood = op.scenarios.Scenario("Flood", op.Poisson(0.5), op.Exponential(1000))
    >>> capital = op.assess(scenarios=[flood])
    >>> largest = capital.rests_on.sensitivities[0]
    >>> largest.parameter, round(largest.change / capital.value_at_risk, 3)
    ('severity', 0.1)
    """

    cell: str
    scenario: str | None
    parameter: Literal["frequency", "severity"]
    change: float


@dataclass(frozen=True)
class Influence:
    """What the capital rests on.

    Attributes
    ----------
    without
        The capital without each of ``"external_losses"``, ``"scenarios"``, ``"insurance"``,
        ``"largest_loss"`` and ``"last_year"`` that the study has, estimated again where needed.
    sensitivities
        From the largest down.
    backtest
        The firm's own total loss in each whole year, against the fitted cells taken as
        independent. None without such a year.

    Examples
    --------
    >>> list(op.assess(op.demo_losses(), threshold=10_000, quick=True).rests_on.without)
    ['largest_loss', 'last_year']
    """

    without: dict[str, float]
    sensitivities: tuple[Sensitivity, ...]
    backtest: Backtest | None
