"""Scenarios of the form "a loss of this much or more, once in so many years"."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ...aggregate.compound import Compound, as_cell
from ...checks import Floats
from ...laws.base import FloatOrArray, unwrap
from ...text.numbers import format_number

#: Return periods in years by amount, or a list of (amount, years) pairs.
Scenarios: TypeAlias = Mapping[float, float] | ArrayLike

_POWERS = {"inverse_variance": 2, "inverse_duration": 1, "equal": 0}


def return_period(cell: Compound, amount: ArrayLike) -> FloatOrArray:
    """The mean time in years between losses above ``amount``: 1 / (E N sf(amount)).

    >>> cell = op.Compound(op.Poisson(5), op.LogNormal(9, 2))
    >>> print(f"{op.scenarios.return_period(cell, 50_000):.3f}")
    1.102
    """
    rate = as_cell("cell", cell).frequency.mean() * np.asarray(cell.severity.sf(amount))
    with np.errstate(divide="ignore", over="ignore"):
        return unwrap(1 / rate)


def return_level(cell: Compound, years: ArrayLike) -> FloatOrArray:
    """The loss that is exceeded once in ``years`` on average: the inverse of ``return_period``.

    >>> print(f"{op.scenarios.return_level(op.Compound(op.Poisson(5), op.Pareto(2, 1)), 20):g}")
    10
    """
    periods = checks.numbers("years", years)
    events = as_cell("cell", cell).frequency.mean() * periods
    if not (events >= 1).all():
        raise ValueError(
            f"the cell has {cell.frequency.mean():g} losses a year, so none comes as often as "
            f"once in {periods.min():g} years; ask for a longer period"
        )
    return cell.severity.isf(1 / events)


@dataclass(frozen=True, eq=False)
class Statements:
    """Amounts and their return periods, in the order given."""

    amounts: Floats
    years: Floats

    @classmethod
    def checked(cls, scenarios: Any, threshold: float) -> Statements:
        pairs = checks.numbers(
            "scenarios", list(scenarios.items()) if isinstance(scenarios, Mapping) else scenarios
        )
        if pairs.ndim != 2 or pairs.shape[1] != 2 or not ((pairs > 0) & (pairs < np.inf)).all():
            raise ValueError(
                "scenarios must map amounts > 0 to years > 0, as {10e6: 20} for 10 million once "
                f"in 20 years, or be a list of such pairs; got {scenarios!r:.80}"
            )
        found = cls(*(checks.vector("scenarios", column) for column in pairs.T))
        if found.amounts.min() < threshold:
            raise ValueError(
                f"the scenario {found.text(found.amounts.argmin())} lies below the threshold "
                f"{threshold:g}; leave it out or lower the threshold"
            )
        larger = found.amounts[:, None] > found.amounts
        for i, j in np.argwhere(larger & (found.years[:, None] < found.years)):
            raise ValueError(
                f"the scenarios contradict each other: {found.text(i)} is more frequent than "
                f"{found.text(j)}, yet every such loss is also one of those; revise one of them"
            )
        return found

    @classmethod
    def of_losses(cls, losses: Floats, years: float) -> Statements:
        """The k-th largest loss of a history comes once in years / k."""
        ordered = np.sort(losses)
        return cls(ordered, years / (ordered.size - np.searchsorted(ordered, ordered)))

    def text(self, index: Any) -> str:
        return f"{format_number(self.amounts[index])} once in {self.years[index]:g} years"

    def ties(self) -> Iterator[str]:
        """The first two scenarios that agree in the amount or the period, but not in both."""
        tied = (self.amounts[:, None] == self.amounts) != (self.years[:, None] == self.years)
        for i, j in np.argwhere(tied)[:1]:
            yield (
                f"the scenarios {self.text(i)} and {self.text(j)} cannot both hold; they are taken "
                "as two opinions"
            )

    def misses(self, fitted: Floats) -> Iterator[str]:
        """The scenario that a model misses most, if by more than a factor of two."""
        gaps = np.abs(np.log(fitted / self.years))
        worst = gaps.argmax()
        if gaps[worst] > np.log(2):
            yield f"the model puts the scenario {self.text(worst)} at once in {fitted[worst]:.3g}"

    def weights(self, rule: Any, periods: Floats | None = None) -> Floats:
        """By a named rule, from the stated periods or others; or as given for each scenario."""
        if isinstance(rule, str):
            power = _POWERS[checks.choice("weights", rule, tuple(_POWERS))]
            return (self.years if periods is None else periods) ** -power
        given = checks.vector("weights", rule)
        if given.size != self.years.size or given.min() <= 0:
            raise ValueError(
                f"weights must be a rule's name or {self.years.size} numbers > 0, got {rule!r:.80}"
            )
        return given
