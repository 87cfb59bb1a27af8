"""One cell of a model: its laws, and the evidence for them."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from ..aggregate.compound import Compound
from ..caching import cached_property
from ..data.tables.column import Floats, Integers
from ..inference.data import above
from ..laws.count import Count
from ..laws.severity import Severity
from .estimators.aic import COUNT_FAMILIES, Candidate, fit_history, fit_sample
from .evidence import History, SeveritySample, same_fields

if TYPE_CHECKING:
    from ..inference.fit import Fit

MOST_CELLS = 2_000


@dataclass(frozen=True, eq=False, repr=False)
class CellModel:
    """A cell of a ``Model``. One that was stated rather than fitted has only a name and laws.

    Attributes
    ----------
    name, labels
        The cell's name, and its label in each of the model's ``by`` columns.
    frequency, severity
        The laws of next year's losses above the threshold, or of all if ``ground_up``.
    candidates
        The severity families that were tried, the chosen one first and then by AIC.

    Examples
    --------
    >>> cell = op.fit_model(op.demo_losses(), threshold=10_000, frequency="Poisson").cells["all"]
    >>> cell.frequency.rate == cell.events / 10, len(cell.counts), cell.pooled
    (True, 10, False)
    """

    name: str
    frequency: Count
    severity: Severity
    labels: tuple[str, ...] = ()
    candidates: tuple[Candidate, ...] = ()
    ground_up: bool = False
    _history: History | None = None
    _sample: SeveritySample | None = field(default=None, compare=False)

    __eq__ = same_fields

    @cached_property
    def compound(self) -> Compound:
        """The law of the cell's annual loss."""
        return Compound(self.frequency, self.severity)

    @property
    def threshold(self) -> float | None:
        """The amount from which losses were fitted."""
        return self._history.threshold if self._history else None

    @property
    def amounts(self) -> Floats:
        """The cell's own losses, by year and then by size."""
        return self._history.amounts if self._history else np.empty(0)

    @property
    def counts(self) -> Integers:
        """The number of losses in each of the window's ``calendar_years``."""
        return self._history.counts if self._history else np.empty(0, np.intp)

    @property
    def expected_counts(self) -> Floats:
        """What the model expects of ``counts``, allowing for part years and any trend."""
        if self._history is None:
            return np.empty(0)
        return self._observed_frequency.mean() * self._history.exposure

    @property
    def events(self) -> int:
        """The number of the cell's own losses."""
        return len(self.amounts)

    @property
    def pooled(self) -> bool:
        """Whether the severity was fitted to other cells' losses too."""
        return bool(self._history and self._history.pool)

    @property
    def growth(self) -> float | None:
        """Under ``trend=True``, the yearly change in the logarithm of the rate."""
        return self._history.trend.growth if self._history and self._history.trend else None

    @property
    def log_likelihood(self) -> float | None:
        """That of the cell's own losses under its severity, given the threshold."""
        if self._history is None:
            return None
        if not self.pooled and not self._edited:
            return self.candidates[0].log_likelihood
        return float(np.sum(above(self.severity, self._history.threshold).logpdf(self.amounts)))

    @cached_property
    def frequency_fit(self) -> Fit | None:
        """The fit of the chosen family to ``counts``."""
        return None if self._history is None else fit_history(self._history, type(self.frequency))

    @property
    def severity_fit(self) -> Fit | None:
        """The fit of the chosen family, to the pool's losses if the cell is ``pooled``."""
        return None if self._sample is None else fit_sample(self._sample, self.candidates[0].family)

    @property
    def _observed_frequency(self) -> Count:
        if not self.ground_up or not self.threshold:
            return self.frequency
        return self.frequency.thin(self.severity.sf(self.threshold))

    def _laws_under(self, distribution: Severity) -> tuple[Count, Severity]:
        """The laws that the cell would have, had this been the law chosen."""
        return cell_laws(
            self._observed_frequency, distribution, self.threshold or 0, self.ground_up
        )

    @cached_property
    def _edited(self) -> bool:
        """Whether the laws are not those that the losses give, as after editing a model file."""
        if self._history is None:
            return False
        if type(self.frequency) not in COUNT_FAMILIES.values():
            return True
        try:
            counts, sizes = self.frequency_fit, self.severity_fit
            assert counts is not None
            assert sizes is not None
            observed = self._observed_frequency
            fitted = self._laws_under(sizes.distribution)[1]
        except ValueError:
            return True
        tails = [0.5, 0.1, 1e-3]
        stated = [observed.mean(), observed.var(), *self.severity.isf(tails)]
        found = [counts.distribution.mean(), counts.distribution.var(), *fitted.isf(tails)]
        return not all(math.isclose(a, b, rel_tol=1e-4) for a, b in zip(stated, found, strict=True))

    def __repr__(self) -> str:
        return f"CellModel({self.name!r}, {self.frequency!r:.200}, {self.severity!r:.200})"


def cell_laws(
    observed: Count, distribution: Severity, threshold: float, ground_up: bool
) -> tuple[Count, Severity]:
    """A cell's laws, from its count above the threshold and a severity from the ground up."""
    if ground_up:
        return observed.unthin(distribution.sf(threshold)), distribution
    return observed, above(distribution, threshold)
