"""Maximum-likelihood fits of the candidate families, and their ranking by AIC."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...checks import Floats
from ...data.tables.column import Integers
from ...inference.count_data import CountData
from ...inference.data import LossData, above
from ...inference.families import severity_family
from ...inference.fit import Fit
from ...inference.frequency import fit_counts
from ...inference.severity import fit_losses
from ...inference.splice import fit_parts
from ...laws.count import Count
from ...laws.counts import Poisson
from ...laws.severity import Severity
from ...text.options import spell
from ...text.words import counted
from ..evidence import Evidence, ExternalSample
from ..families import COUNT_FAMILIES, DEFAULT_COUNTS
from .base import Candidate, Distributions

_LEAST_OBSERVED = 1e-6
# Between sizes a factor of 1.5 apart the gain rises by under a tenth, so 0.7 leaves a margin.
_SIZES_BY_MEAN, _PLAIN_GAIN = 1.5 ** np.arange(-16, 16), 0.7
_STARTING_PARAMETERS = {"GeneralizedPareto": "loc", "Pareto": "scale"}


def cell_distributions(
    recorded: Count, severity: Severity, threshold: float, ground_up: bool
) -> Distributions:
    """A cell's, from its frequency above the threshold and a severity from the ground up."""
    if ground_up:
        return recorded.unthin(severity.sf(threshold)), severity
    return recorded, above(severity, threshold)


def fit_frequency_to(cell: Evidence, severity: Severity, family: type[Count]) -> Fit:
    """The fit of next year's frequency to a cell's yearly counts."""
    if cell.thinning is None:
        return fit_counts(family, CountData.checked(cell.counts, cell.exposure))
    return fit_counts(family, CountData.thinned(cell.counts, cell.thinning, severity))


def choose_frequency(cell: Evidence, severity: Severity, families: Sequence[str]) -> Count:
    """The best family; where no fit has a maximum, the Poisson distribution that they tend to."""
    if not cell.counts.any():
        return Poisson(0)
    exposure = cell.recorded_exposure(severity)
    if tuple(families) == DEFAULT_COUNTS and _is_plainly_poisson(cell.counts, exposure):
        return Poisson(cell.counts.sum() / exposure.sum())
    fits = [fit_frequency_to(cell, severity, COUNT_FAMILIES[name]) for name in families]
    chosen: Count = min(fits, key=lambda fit: (not fit.converged, fit.aic)).distribution
    return chosen


def _is_plainly_poisson(counts: Integers, exposure: Floats) -> bool:
    """Whether the negative binomial cannot gain the 1 in log-likelihood that AIC asks of it.

    With equal exposures its fitted mean is the Poisson's, so a scan over its size bounds the gain.
    That saves most cells a search.
    """
    if exposure.min() != exposure.max():
        return False
    mean, whole = counts.mean(), counts.tolist()
    for size in mean * _SIZES_BY_MEAN:
        rising = math.fsum(math.lgamma(size + n) for n in whole) - len(whole) * math.lgamma(size)
        per_year = mean - mean * math.log(size + mean) - size * math.log1p(mean / size)
        if rising + len(whole) * per_year > _PLAIN_GAIN:
            return False
    return True


@dataclass(frozen=True, eq=False)
class SeveritySample:
    """The losses of one cell or of a pool, with the fits made to them so far, by family."""

    amounts: Floats
    thresholds: float | Floats
    tail_threshold: float | None
    #: The lowest threshold of its cells, from which the severity must start.
    start: float
    by_year: bool
    external: tuple[ExternalSample, ...]
    fits: dict[str, Fit] = field(default_factory=dict)

    @classmethod
    def of(cls, cells: Sequence[Evidence], tail_threshold: float | None) -> SeveritySample:
        """The losses of several cells, each with its own threshold."""
        amounts = (
            cells[0].amounts if len(cells) == 1 else np.concatenate([c.amounts for c in cells])
        )
        start = min(cell.threshold for cell in cells)
        thresholds: float | Floats = start
        if any(cell.yearly_thresholds or cell.threshold != start for cell in cells):
            each = [np.broadcast_to(cell.loss_thresholds, cell.amounts.shape) for cell in cells]
            thresholds = np.concatenate(each) if len(amounts) else start
        external = tuple(part for cell in cells for part in cell.external)
        return cls(
            amounts,
            thresholds,
            tail_threshold,
            start,
            any(c.yearly_thresholds for c in cells),
            external,
        )

    @property
    def _data(self) -> LossData:
        own = (
            LossData.checked(self.amounts, self.thresholds)
            if len(self.amounts)
            else LossData(self.amounts, self.start)
        )
        return own.with_external((x.amounts, x.thresholds, x.weight) for x in self.external)

    def fit(self, family: str) -> Fit:
        """The fit of one family, which is made once for all the cells that share the sample."""
        if family not in self.fits:
            data = self._data
            if self.tail_threshold is None:
                # These two start at the lowest threshold that has a loss, unless they are told.
                edge = _STARTING_PARAMETERS.get(family) if 0 < self.start < data.lowest else None
                fixed = {edge: self.start} if edge and self.by_year else {}
                self.fits[family] = fit_losses(severity_family(family).law, data, fixed=fixed)
            else:
                self.fits[family] = fit_parts(data, self.tail_threshold)
        return self.fits[family]

    def ranking(self, families: Sequence[str], ground_up: bool) -> tuple[Candidate, ...]:
        """Every family, from the chosen one down."""
        amounts = np.concatenate([self.amounts, *(part.amounts for part in self.external)])
        if not len(amounts) or amounts.min() == amounts.max():
            found = f"only {amounts[0]:.12g}" if len(amounts) else "none"
            raise ValueError(
                f"a severity needs at least two different amounts, and there is {found} "
                f"({counted(len(amounts), 'event')}); check {spell('amount')} and "
                f"{spell('threshold')}"
            )
        candidates, refusals = [], []
        for family in families:
            try:
                fit = self.fit(family)
                if ground_up:
                    _require_usable_below(fit, family, float(np.max(self.thresholds)))
            except ValueError as error:
                refusals.append(error)
                candidates.append(Candidate(family, None, None, None, False))
                continue
            likelihood, aic = (
                x if math.isfinite(x) else None for x in (fit.log_likelihood, fit.aic)
            )
            candidates.append(Candidate(family, fit.distribution, likelihood, aic, fit.converged))
        if len(refusals) == len(families):
            raise refusals[0]
        return tuple(
            sorted(candidates, key=lambda c: (c.distribution is None, not c.converged, c.aic or 0))
        )


def _require_usable_below(fit: Fit, family: str, threshold: float) -> None:
    if not fit.converged:
        why = "has no maximum"
    elif fit.distribution.support()[0] < 0:
        why = "has negative losses"
    elif fit.distribution.sf(threshold) < _LEAST_OBSERVED:
        why = "would multiply the frequency by over a million"
    else:
        return
    raise ValueError(
        f"the {family} fit {why}, so it cannot be taken below the threshold; leave out "
        f"{spell('ground_up', True)}"
    )
