"""The figures of a model at one level."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ..caching import cached_property
from ..checks import PathLike
from ..estimate import Estimate
from ..model.cell import CellModel, is_estimated, origin_of
from ..model.estimators.base import Candidate, Range
from ..model.model import Model
from ..risk.programme import NetFigures
from ..text.notice import Notice
from ..text.page import as_html, as_text
from .comparison import Comparison
from .findings import Headline, Influence, ScenarioCapital, WhatIfCapital
from .later import Later

if TYPE_CHECKING:
    import pandas

NEAR_TIE = 2.0


@dataclass(frozen=True)
class Alternative:
    """A candidate family with the cell's VaR under it, which is None where there is no fit.

    >>> cell = op.fit_model(op.demo_losses(), threshold=10_000).capital(quick=True).cells["all"]
    >>> cell.alternatives[0].value_at_risk == cell.value_at_risk
    True
    """

    candidate: Candidate
    aic_difference: float | None
    value_at_risk: float | None

    @property
    def near_tie(self) -> bool:
        """Whether it is within 2 AIC points of the chosen family, which itself is."""
        difference = self.aic_difference
        return self.value_at_risk is not None and difference is not None and difference <= NEAR_TIE


@dataclass(frozen=True)
class CellCapital:
    """The figures of one cell, standing alone.

    Attributes
    ----------
    model
        The ``CellModel``: distributions, losses and fits.
    value_at_risk_interval, p_value
        The 90% interval from the uncertainty of the parameters, and the p-value of the
        ``"ad_up"`` test of the severity. None under ``quick=True``, or where there is no fit.
    alternatives
        Each family that was tried, the chosen one first: its ``candidate``, ``aic_difference``,
        ``value_at_risk`` and ``near_tie``.
    share
        The cell's Euler share of the total's value at risk, as an amount.
    flags
        Of ``"infinite_mean"``, ``"far_beyond_data"``, ``"near_tie"``, ``"poor_fit"``,
        ``"no_maximum"`` and ``"edited"``; the capital's ``warnings`` explain them.

    Examples
    --------
    >>> cell = op.fit_model(op.demo_losses(), threshold=10_000).capital(quick=True).cells["all"]
    >>> cell.expected_loss < cell.value_at_risk < cell.expected_shortfall
    True
    """

    model: CellModel
    expected_loss: float
    value_at_risk: Estimate
    expected_shortfall: Estimate
    value_at_risk_interval: Range | None
    p_value: float | None
    alternatives: tuple[Alternative, ...]
    share: float | None
    flags: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        """The cell's name."""
        return self.model.name

    @property
    def tail_shares(self) -> dict[str, float] | None:
        """How much of a tail curve's far tail comes from each source; None for a named family.

        The keys are ``"own"`` (the cell's losses), ``"outside"`` (external losses and evidence
        scenarios), ``"other_cells"`` and ``"prior"``. The shares add up to 1.
        """
        origin = origin_of(self.model)
        return origin.estimation.tail_shares(origin) if is_estimated(self.model) else None

    @property
    def family_range(self) -> Range:
        """The lowest and highest value at risk among the families within 2 AIC points."""
        values = [float(a.value_at_risk or 0) for a in self.alternatives if a.near_tie]
        return min([float(self.value_at_risk), *values]), max([float(self.value_at_risk), *values])


@dataclass(frozen=True)
class Total:
    """The figures of all cells together, under one dependence.

    >>> model = op.fit_model(op.demo_losses(), by="Event Type", threshold=10_000)
    >>> total = model.capital(quick=True).totals["independent"]
    >>> total.value_at_risk < total.expected_shortfall
    True
    """

    value_at_risk: Estimate
    expected_shortfall: Estimate
    value_at_risk_interval: Range | None = None
    #: What the figures are of: a cell, a portfolio, or the worst years of a simulation.
    _law: Any = field(default=None, compare=False, repr=False)


def distribution_of(total: Total) -> Any:
    """What a total's figures are of."""
    return total._law


@dataclass(frozen=True, repr=False)
class Capital:
    """What ``assess`` and ``Model.capital`` return. It prints as a summary with its warnings.

    Attributes
    ----------
    model, level, seed, quick
        What the figures were computed from.
    cells
        A ``CellCapital`` for each name.
    totals
        The ``value_at_risk``, ``expected_shortfall`` and ``value_at_risk_interval`` under
        ``"comonotonic"`` (the sum of the cells), ``"independent"`` and the model's dependence.
    dependence
        The key in ``totals`` of the model's dependence, whose figures are also attributes here.
        ``totals`` and ``cells`` are before insurance.
    family_range
        The lowest and highest sum of the cells among the families within 2 AIC points.
    notes, warnings
        What was assumed and what to check, in plain words; the model's own are included.
    other_levels, scenarios, what_ifs
        The headline at each further level, each scenario's own figures, and each what-if's.
    allocation
        The capital by cell, or by the labels of ``allocate_to``: gross shares, scaled to add up.
    previous
        The comparison with an earlier model, if ``assess`` was given one.

    Examples
    --------
    >>> model = op.fit_model(op.demo_losses(), by="Event Type", threshold=10_000)
    >>> capital = model.capital(0.999, quick=True)
    >>> list(capital.totals), capital.dependence
    (['comonotonic', 'independent'], 'comonotonic')
    """

    model: Model
    level: float
    seed: int
    quick: bool
    cells: dict[str, CellCapital]
    totals: dict[str, Total]
    dependence: str
    family_range: Range
    notes: tuple[Notice, ...]
    warnings: tuple[Notice, ...]
    _headline: Headline
    _net: NetFigures | None = field(compare=False)
    _later: Later = field(compare=False)
    other_levels: tuple[Headline, ...] = ()
    scenarios: dict[str, ScenarioCapital] = field(default_factory=dict)
    allocation: dict[str, float] = field(default_factory=dict)
    what_ifs: tuple[WhatIfCapital, ...] = ()
    previous: Comparison | None = None

    @property
    def notices(self) -> tuple[Notice, ...]:
        """The warnings, and then the assumptions."""
        return *self.warnings, *self.notes

    @property
    def value_at_risk(self) -> Estimate:
        """The capital: the total's VaR under the model's dependence, after any insurance."""
        return self._headline.value_at_risk

    @property
    def gross_value_at_risk(self) -> Estimate:
        """The total's VaR before insurance."""
        return self._headline.gross_value_at_risk

    @property
    def net_value_at_risk(self) -> Estimate:
        """The total's VaR after insurance, with no cap on the relief."""
        return self._headline.net_value_at_risk

    @property
    def expected_recoveries(self) -> dict[str, Estimate]:
        """What each policy is expected to pay in a year."""
        return dict(self._net.recoveries) if self._net else {}

    @cached_property
    def classical_value_at_risk(self) -> float | None:
        """The capital with one family a cell, chosen by AIC from the firm's own losses.

        It is computed on first use. None if the model is that already, or if no family fits.
        """
        return self._later.classical()

    @cached_property
    def power_tail_value_at_risk(self) -> float | None:
        """The capital with a pure power tail in place of each tail curve; None if there is none."""
        return self._later.power_tail()

    @cached_property
    def rests_on(self) -> Influence:
        """How much each kind of evidence matters. It is computed on first use."""
        return self._later.influence()

    @property
    def expected_shortfall(self) -> Estimate:
        """The mean of the total's value at risk above the level, before insurance."""
        return self.totals[self.dependence].expected_shortfall

    @property
    def value_at_risk_interval(self) -> Range | None:
        """The capital's 90% interval; None under ``quick=True``, or with nothing estimated."""
        return self._headline.value_at_risk_interval

    @property
    def expected_loss(self) -> float:
        """The mean of the total annual loss, before insurance."""
        return math.fsum(cell.expected_loss for cell in self.cells.values())

    def __float__(self) -> float:
        return float(self.value_at_risk)

    def to_dict(self) -> dict[str, Any]:
        """What ``oprisk capital --json`` prints, in which an infinity is ``"inf"``."""
        from ..storage import export

        return export.as_dict(self)

    def to_frame(self) -> pandas.DataFrame:
        """A pandas frame with a row for each cell, indexed by name."""
        from ..storage import export

        return export.as_frame(self)

    def to_csv(self, path: PathLike | None = None) -> str:
        """A row for each cell and each total, as text that is also written to ``path``."""
        from ..storage import export

        return export.write_csv(export.table(self, totals=True), path)

    def __repr__(self) -> str:
        from ..report.summary import capital_page

        return as_text(capital_page(self))

    def _repr_html_(self) -> str:
        from ..report.summary import capital_page

        return as_html(capital_page(self))


def headline_in(capital: Capital) -> Headline:
    """Its figures at the headline level."""
    return capital._headline


def net_figures_in(capital: Capital) -> NetFigures | None:
    """What the insurance programme came to, with its exceedance curve; None without one."""
    return capital._net
