"""The estimator that needs no family: the posterior of every cell's tail curve, all at once."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Self

import numpy as np

from ... import _core
from ...caching import cached_property
from ...checks import Floats
from ...errors import error_context
from ...inference.fit import Fit
from ...inference.tail_curve import core_frequency
from ...inference.tail_prior import TailPrior, core_prior
from ...laws.count import Count
from ...laws.counts import Poisson
from ...laws.tail_curve import TailCurve
from ...text.options import spell
from ...text.words import quote
from ..evidence import Evidence
from ..families import DEFAULT_COUNTS
from ..trend import mean_lag
from .base import Distributions, Estimated, Estimation, Origin, Request, Settings, Uncertainty
from .candidates import choose_frequency, fit_frequency_to
from .tail_notices import notices_on

#: Enough for the ends of an interval to move by a few per cent from seed to seed.
_DRAWS = 2_000
#: A Bayes factor of 1/e is the evidence of 2 AIC points, within which a family counts as tied.
_ABOUT_AS_WELL = math.exp(-1)
_SOURCES = ("own", "outside", "other_cells", "prior")


class IndexBand(NamedTuple):
    """The local tail index at increasing loss amounts, with its 90% band."""

    amounts: Floats
    index: Floats  # type: ignore[assignment]
    lower: Floats
    upper: Floats


class TailCurveEstimation(Estimation):
    """Cells with few losses borrow from the others, by as much as the data support."""

    method = "tail_curve"

    @classmethod
    def estimate(cls, evidence: Sequence[Evidence], settings: Settings) -> Estimated:
        if settings.ground_up:
            raise ValueError(
                f"a tail curve does not reach below the threshold, so {spell('ground_up', True)} "
                f"needs a family, such as {spell('severity', 'lognormal')}"
            )
        estimation = cls(tuple(evidence), settings)
        posterior, positions = estimation._posterior, range(len(evidence))
        curves = [TailCurve(*posterior.severity(position)) for position in positions]
        origins = [Origin(estimation, i, estimation._frequency(i), curves[i]) for i in positions]
        rates = [origin.frequency.mean() for origin in origins]
        diagnostics, converged = estimation._diagnostics, posterior.converged()
        found = notices_on(evidence, estimation.prior, rates, diagnostics, converged)
        return Estimated(origins, list(found))

    def __reduce__(self) -> tuple[type[Self], tuple[tuple[Evidence, ...], Settings]]:
        """The core's posterior cannot be pickled, and is found again on first use."""
        return type(self), (self.evidence, self.settings)

    @property
    def prior(self) -> TailPrior:
        """The one in the settings, or else the default."""
        prior = self.settings.prior
        if prior is not None and not isinstance(prior, TailPrior):
            raise ValueError(f"the prior must be an op.TailPrior, got {prior!r:.80}")
        return prior or TailPrior()

    @cached_property
    def _cells(self) -> list[_core.CellEvidence]:
        if not any(len(cell.amounts) for cell in self.evidence):
            raise ValueError(f"no loss reaches the threshold; check {spell('threshold')}")
        return [_core_evidence(cell) for cell in self.evidence]

    def _under(self, **changes: float) -> _core.TailFit:
        """The posterior under the prior, with these of its parameters changed."""
        prior = TailPrior(**{**self.prior.parameters, **changes})
        return _core.TailFit(self._cells, core_prior(prior))

    @cached_property
    def _posterior(self) -> _core.TailFit:
        return self._under()

    @cached_property
    def _diagnostics(self) -> list[_core.TailDiagnostics]:
        return [self._posterior.diagnostics(position) for position in range(len(self.evidence))]

    def _thinning(self, position: int) -> TailCurve:
        return TailCurve(*self._posterior.thinning_severity(position))

    def _frequency(self, position: int) -> Count:
        cell = self.evidence[position]
        families = cell.frequency_families or self.settings.frequency or DEFAULT_COUNTS
        with error_context(f"cell {quote(cell.name)}"):
            return choose_frequency(cell, self._thinning(position), families)

    def frequency_fit(self, origin: Origin) -> Fit | None:
        cell = self.evidence[origin.position]
        if not cell.counts.any():
            return None
        return fit_frequency_to(cell, self._thinning(origin.position), type(origin.frequency))

    def poisson_rate(self, origin: Origin) -> float:
        cell = self.evidence[origin.position]
        if isinstance(origin.frequency, Poisson):
            return origin.frequency.mean()
        return choose_frequency(cell, self._thinning(origin.position), ("Poisson",)).mean()

    def uncertainty(self, cells: Mapping[str, Origin], request: Request) -> Uncertainty:
        plan = request.plan
        variants = [self._variant(origin) for origin in cells.values()]
        figures, draws = self._posterior.capital(
            request.level, max(plan.count, _DRAWS), plan.seed, variants, plan.threads
        )
        request.advance(3 * len(cells))
        tests = {name: self._diagnostics[o.position].p_value for name, o in cells.items()}
        return Uncertainty(
            {
                name: (low, high)
                for name, (_, low, high) in zip(cells, figures.tolist(), strict=True)
            },
            {name: p for name, p in tests.items() if request.tests and not math.isnan(p)},
            dict(zip(cells, draws, strict=True)),
        )

    def _variant(self, origin: Origin) -> _core.CellVariant:
        cell, adjustment = self.evidence[origin.position], origin.adjustment
        trend = cell.trend
        return _core.CellVariant(
            origin.position,
            core_frequency(origin.distributions[0]),
            adjustment.severity_factor,
            adjustment.max_loss,
            abs(mean_lag(cell.window, trend.growth)) * trend.standard_error if trend else 0.0,
        )

    def tail_shares(self, origin: Origin) -> dict[str, float]:
        """How much of the cell's far tail comes from each source. The shares add up to 1.

        The keys are ``"own"``, ``"outside"``, ``"other_cells"`` and ``"prior"``.
        """
        return dict(zip(_SOURCES, self._diagnostics[origin.position].shares, strict=True))

    def index_band(self, origin: Origin) -> IndexBand:
        """From the median loss to that of once in 10,000 years, before any adjustment."""
        curve = TailCurve(*self._posterior.severity(origin.position))
        columns = self._posterior.index_band(origin.position).T
        last = math.log(max(10_000 * origin.frequency.mean(), 100))
        rarities = np.linspace(math.log(2), last, 60)
        index, lower, upper = (np.interp(rarities, curve.rarities, each) for each in columns)
        return IndexBand(curve.isf(np.exp(-rarities)), index, lower, upper)

    @cached_property
    def _power_posterior(self) -> _core.TailFit:
        return self._under(power_probability=1)

    def power_tail(self, origin: Origin) -> Distributions:
        """The cell's distributions, with its adjustment, if every tail is a pure power."""
        severity = TailCurve(*self._power_posterior.severity(origin.position))
        return origin.adjustment.apply(origin.frequency, severity)

    @cached_property
    def _power_chances(self) -> tuple[float, list[float]]:
        """The prior chance of a pure power tail, and each cell's posterior chance."""
        before, found = self.prior.power_probability, self._diagnostics
        if not 0.01 <= before <= 0.99:  # a prior that has made up its mind shows no evidence
            before = 0.5
            posterior = self._under(power_probability=before)
            found = [posterior.diagnostics(position) for position in range(len(found))]
        return before, [each.power_probability for each in found]

    def power_tail_plausible(self, origin: Origin) -> bool:
        """Whether a pure power tail fits the evidence about as well as a thinning one."""
        before, chances = self._power_chances
        after = chances[origin.position]
        return after * (1 - before) >= _ABOUT_AS_WELL * before * (1 - after)


def _core_evidence(cell: Evidence) -> _core.CellEvidence:
    _check_statements(cell)
    if len(cell.amounts) and cell.amounts.min() <= 0:
        raise ValueError(
            f"cell {quote(cell.name)} has a loss of {cell.amounts.min():g}, and a tail curve needs "
            f"losses above 0; give {spell('threshold')}"
        )
    yearly = cell.yearly_thresholds or np.full(len(cell.counts), cell.threshold)
    return _core.CellEvidence(
        cell.amounts,
        np.atleast_1d(cell.loss_thresholds),
        np.column_stack([cell.counts, cell.exposure, yearly]),
        [(x.amounts, x.thresholds, x.weight) for x in cell.external],
        np.array(cell.statements, float),
    )


def _check_statements(cell: Evidence) -> None:
    for amount, years, weight in cell.statements:
        said = f"a loss of {amount:,.12g} once in {years:g} years"
        if weight and not len(cell.amounts):
            raise ValueError(
                f"cell {quote(cell.name)} has no losses, so {said} cannot be evidence on its "
                "tail; add the scenario to the cell instead"
            )
        if weight and amount <= cell.threshold:
            raise ValueError(
                f"{said} says nothing of the tail of cell {quote(cell.name)}, which starts at "
                f"{cell.threshold:,.12g}; state a larger amount"
            )
