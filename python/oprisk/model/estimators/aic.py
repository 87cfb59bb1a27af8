"""Choosing a cell's laws: the lowest AIC among the fits that converged."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from ...errors import error_context
from ...inference.data import CountData, LossData
from ...inference.families import family_name, severity_family
from ...inference.fit import Fit, highest_threshold
from ...inference.frequency import fit_counts
from ...inference.selection import DEFAULT_FAMILIES
from ...inference.severity import fit_losses
from ...inference.splice import fit_parts
from ...laws.count import Count
from ...laws.counts import Binomial, NegativeBinomial, Poisson
from ...laws.severity import Severity
from ...text.options import spell
from ...text.words import counted
from ..evidence import History, SeveritySample

SPLICED = "Spliced"
COUNT_FAMILIES = {law.__name__: law for law in (Poisson, NegativeBinomial, Binomial)}
_FROM_THRESHOLD = ("GeneralizedPareto", "Pareto", SPLICED)
_LEAST_OBSERVED = 1e-6


@dataclass(frozen=True)
class Candidate:
    """A severity family that was tried.

    ``distribution`` is its law from the ground up; without a maximum, the limiting law. It is None
    where the family could not be fitted at all.
    """

    family: str
    distribution: Severity | None
    log_likelihood: float | None
    aic: float | None
    converged: bool


def _listed(families: Any, option: str) -> list[Any]:
    several = isinstance(families, Iterable) and not isinstance(families, str)
    listed = list(families) if several else [families]
    if not listed:
        raise ValueError(f"{spell(option)} is empty; name a family, or leave it out")
    return listed


def count_families(given: Any) -> tuple[type[Count], ...]:
    """The classes that were named, or the default ones."""
    if given is None:
        return Poisson, NegativeBinomial
    with error_context(spell("frequency")):
        names = [
            family_name(family, COUNT_FAMILIES, "count") for family in _listed(given, "frequency")
        ]
    return tuple(COUNT_FAMILIES[name] for name in dict.fromkeys(names))


def severity_families(given: Any, ground_up: bool) -> tuple[str, ...]:
    """The class names of the families that were named, or of the default ones."""
    if given is None:
        return tuple(
            name for name in DEFAULT_FAMILIES if not (ground_up and name in _FROM_THRESHOLD)
        )
    with error_context(spell("severity")):
        names = tuple(dict.fromkeys(map(_severity_name, _listed(given, "severity"))))
    if SPLICED in names and len(names) > 1:
        raise ValueError(
            f"a splice has no AIC to compare; give {spell('severity', 'spliced')} alone"
        )
    if ground_up and (short := [name for name in names if name in _FROM_THRESHOLD]):
        raise ValueError(
            f"{short[0]} does not reach below the threshold, so {spell('ground_up', True)} cannot "
            "use it; try LogNormal, Weibull, LogLogistic or Lomax"
        )
    return names


def _severity_name(family: Any) -> str:
    if str(getattr(family, "__name__", family)).strip().lower() == SPLICED.lower():
        return SPLICED
    return str(severity_family(family).law.__name__)


def fit_history(history: History, family: type[Count]) -> Fit:
    """The fit of next year's count to a cell's yearly counts."""
    return fit_counts(family, CountData.checked(history.counts, history.exposure))


def choose_counts(history: History, families: Sequence[type[Count]]) -> Count:
    """The best law; where no fit has a maximum, the Poisson law that they tend to."""
    if not history.counts.any():
        return Poisson(0)
    fits = [fit_history(history, family) for family in families]
    law: Count = min(fits, key=lambda fit: (not fit.converged, fit.aic)).distribution
    return law


def fit_sample(sample: SeveritySample, family: str) -> Fit:
    """The fit of one family, which is made once for all the cells that share the sample."""
    if family not in sample.fits:
        data = LossData.checked(sample.amounts, sample.thresholds)
        if sample.tail_threshold is None:
            sample.fits[family] = fit_losses(severity_family(family).law, data)
        else:
            sample.fits[family] = fit_parts(data, sample.tail_threshold)
    return sample.fits[family]


def rank_severities(
    sample: SeveritySample, families: Sequence[str], ground_up: bool
) -> tuple[Candidate, ...]:
    """Every family, from the chosen one down."""
    amounts = sample.amounts
    if amounts.min() == amounts.max():
        raise ValueError(
            f"a severity needs at least two different amounts, and there is only {amounts[0]:.12g} "
            f"({counted(len(amounts), 'event')}); check {spell('amount')} and {spell('threshold')}"
        )
    candidates, refusals = [], []
    for family in families:
        try:
            fit = fit_sample(sample, family)
            _require_usable(fit, family, ground_up)
        except ValueError as error:
            refusals.append(error)
            candidates.append(Candidate(family, None, None, None, False))
            continue
        figures = (x if math.isfinite(x) else None for x in (fit.log_likelihood, fit.aic))
        likelihood, aic = figures
        candidates.append(Candidate(family, fit.distribution, likelihood, aic, fit.converged))
    if len(refusals) == len(families):
        raise refusals[0]
    return tuple(
        sorted(candidates, key=lambda c: (c.distribution is None, not c.converged, c.aic or 0))
    )


def _require_usable(fit: Fit, family: str, ground_up: bool) -> None:
    if not ground_up:
        return
    law, threshold = fit.distribution, highest_threshold(fit)
    if not fit.converged or law.sf(threshold) < _LEAST_OBSERVED or law.support()[0] < 0:
        why = (
            "has no maximum"
            if not fit.converged
            else "has negative losses"
            if law.support()[0] < 0
            else "would multiply the frequency by over a million"
        )
        raise ValueError(
            f"the {family} fit {why}, so it cannot be taken below the threshold; leave out "
            f"{spell('ground_up', True)}"
        )
