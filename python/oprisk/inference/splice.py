"""Fitting a splice: one distribution for the body of the losses, and another for their tail."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import checks
from ..aggregate.compound import Compound
from ..laws.composites import Spliced
from ..laws.counts import Binomial
from ..laws.discrete import Discrete, Empirical
from ..laws.severity import Severity
from .count_data import CountData
from .data import LossData, above
from .families import SEVERITY_NAMES, SeverityFamily, family_name
from .fit import Fit, final_fit, problem_of, warned
from .frequency import fit_counts
from .parametrisation import Parametrisation
from .problem import Problem
from .severity import fit_losses

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_PREFIXES = ("body_", "tail_", "tail_")
#: Tuned: with this many, a value at risk moves by about a millionth.
_BINS = 16
#: A hundredth of the tolerance of the search for the ends of an interval.
_NEGLIGIBLE = 1e-8


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SplicedFit(Fit):
    """A ``Fit`` of a splice, which also has the fits of its ``body`` and its ``tail``."""

    tail_threshold: float

    @property
    def body(self) -> Fit:
        """The fit to the losses up to the tail threshold."""
        return self._problem.parts[0]

    @property
    def tail(self) -> Fit:
        """The fit to the losses above the tail threshold."""
        return self._problem.parts[-1]


def fit_splice(
    losses: ArrayLike,
    tail_threshold: float,
    *,
    body: SeverityFamily = "Empirical",
    tail: SeverityFamily = "GeneralizedPareto",
    threshold: float = 0,
) -> Fit:
    """Fit one distribution to the losses up to ``tail_threshold``, and another to those above it.

    The likelihood falls into three parts, which are maximised apart: the body, truncated at both
    thresholds; the share of the recorded losses that lie in the tail; and the tail. The ``Fit``
    also has the parts' own fits, as ``body`` and ``tail``.

    Parameters
    ----------
    body
        ``Empirical``, or a severity family. An empirical body has masses where other distributions
        have a density, so its likelihood and AIC cannot be compared with theirs.
    tail
        A severity family. A generalised Pareto or Weibull tail has the tail threshold as ``loc``.
    threshold
        The collection threshold.

    >>> losses = op.LogNormal(8, 2).truncate(lower=1000).rvs(2000, seed=1)
    >>> fit = op.fit_splice(losses, 50_000, body=op.LogNormal, threshold=1000)
    >>> print(f"{fit.observed.sf(50_000) - np.mean(losses > 50_000):z.6f}")
    0.000000
    """
    data = LossData.checked(losses, checks.number("threshold", threshold))
    return warned(fit_parts(data, checks.positive("tail_threshold", tail_threshold), body, tail))


def fit_parts(
    data: LossData,
    cut: float,
    body: SeverityFamily = "Empirical",
    tail: SeverityFamily = "GeneralizedPareto",
) -> Fit:
    """``fit_splice`` on checked input, with its warnings left in the fit's notes.

    External losses inform the tail alone.
    """
    body = family_name(body, [*SEVERITY_NAMES, "Empirical"], "severity")
    tail = family_name(tail, SEVERITY_NAMES, "severity")
    high = data.values > cut
    if high.sum() < 3 or high.all() or cut <= data.groups[0][-1]:
        raise ValueError(
            f"the tail threshold {cut:,.12g} has {(~high).sum():,} losses up to it and "
            f"{high.sum():,} above; it must lie above the collection threshold and a loss, and "
            "leave at least 3 in the tail"
        )
    if data.groups[0].size > 1:
        raise ValueError("a splice needs one collection threshold for all the losses")
    low = LossData(data.values[~high], data.threshold, cut)
    large = LossData(data.values[high], cut).with_external(
        (one.values[kept], np.maximum(one.thresholds[kept], cut), one.weight)
        for one in data.external
        if (kept := one.values > cut).any()
    )
    parts = (
        _empirical(low) if body == "Empirical" else fit_losses(body, low),
        fit_counts(
            Binomial, CountData(np.array([float(high.sum())]), 1.0), fixed={"trials": high.size}
        ),
        fit_losses(tail, large, fixed={"loc": cut} if tail == "Weibull" else {}),
    )
    share = high.mean()
    choosing = high.size * (share * math.log(share) + (1 - share) * math.log1p(-share))
    # A part without a maximum takes the parameters of its limit, or else is held where it is.
    finals = [final_fit(part) for part in parts]
    axes = {
        prefix + name: problem_of(part).parametrisation.axes[name]
        for prefix, part in zip(_PREFIXES, finals, strict=True)
        for name in part.estimates
    }
    fit = SplicedFit(
        family=Spliced,
        distribution=_spliced(data.lowest, cut, *(part.distribution for part in parts)),
        log_likelihood=parts[0].log_likelihood + choosing + parts[2].log_likelihood,
        converged=all(part.converged for part in parts),
        notes=(
            *(f"the body: {n}" for n in parts[0].notes),
            *(f"the tail: {n}" for n in parts[2].notes),
        ),
        tail_threshold=cut,
        _problem=Problem(
            data,
            Parametrisation(partial(_from_values, data.lowest, cut, finals), axes, {}),
            refit=partial(fit_parts, cut=cut, body=body, tail=tail),
            other_parameters=sum(problem_of(part).parameter_count for part in parts) - len(axes),
            parts=parts,
            join=partial(_joined, data.lowest, cut, _condensed(parts[0].distribution)),
        ),
    )
    if not fit.converged:
        return fit
    correlation, first = np.eye(len(axes)), 0
    for part in parts:
        own = slice(first, first := first + len(part.estimates))
        correlation[own, own] = part.correlation
    estimates = [value for part in parts for value in part.estimates.values()]
    errors = [error for part in parts for error in part.standard_errors.values()]
    return replace(
        fit,
        estimates=dict(zip(axes, estimates, strict=True)),
        standard_errors=dict(zip(axes, errors, strict=True)),
        correlation=correlation,
    )


def _empirical(data: LossData) -> Fit:
    counts = np.unique(data.values, return_counts=True)[1]
    return Fit(
        family=Empirical,
        distribution=Empirical(data.values),
        log_likelihood=float(counts @ np.log(counts / data.values.size)),
        _problem=Problem(data, Parametrisation(Empirical, {}, {})),
    )


def _spliced(
    threshold: float, cut: float, body: Severity, share: Binomial, tail: Severity
) -> Spliced:
    """The splice from the ground up, given the tail's share of the recorded losses."""
    body, p = above(body, 0.0), share.probability
    hidden = 0.0 if isinstance(body, Discrete) else body.cdf(threshold) / body.cdf(cut)
    if hidden > 1 - 1e-6:  # nothing can be said of the part below the threshold
        body, hidden = above(body, threshold), 0.0
    return Spliced(body, tail, cut, p * (1 - hidden) / (1 - p * hidden))


def _joined(
    threshold: float, cut: float, stand_in: Severity | None, body: Severity, *others: Any
) -> Spliced:
    """A trial splice, of which an interval needs hundreds, each with the same observed body."""
    return _spliced(threshold, cut, stand_in or body, *others)


def _condensed(body: Severity) -> Discrete | None:
    """For a body of many observed losses, one on few points that gives nearly the same totals.

    The losses of each bin, evenly spaced in the logarithm, become the two points that have their
    first three moments.
    """
    if not isinstance(body, Empirical) or body.values.size <= 8 * _BINS:
        return None
    ordered = np.sort(body.values)
    edges = np.geomspace(max(ordered[0], 1e-4 * ordered[-1], 1e-300), ordered[-1] or 1, _BINS + 1)
    values, masses = [], []
    for own in filter(len, np.split(ordered, np.searchsorted(ordered, edges[1:-1]))):
        mean, spread = own.mean(), own.std()
        skew = float(np.mean(((own - mean) / spread) ** 3)) if spread else 0.0
        steps = (skew + np.array([-1, 1]) * math.hypot(skew, 2)) / 2
        values.append(np.clip(mean + spread * steps, own[0], own[-1]))
        masses.append(own.size / ordered.size / (1 + steps**2))
    return Discrete(np.concatenate(values), np.concatenate(masses))


def is_rough(cell: Compound, value_at_risk: float, level: float) -> bool:
    """Whether a spliced cell's value at risk has steps that would mislead a search.

    It has if a year of the body's observed losses alone can reach it. With t as below, such a year
    exceeds x with a probability under exp(-t x), by Chernoff's bound; the factor 0.9 is a margin.
    """
    splice = cell.severity
    if not isinstance(splice, Spliced) or not isinstance(splice.body, Empirical):
        return False
    share, largest = splice.tail_probability, splice.body.support()[1]
    t = math.log1p(share * largest / ((1 - share) * splice.body.mean())) / largest
    chance = min(cell.frequency.pgf(1 - share), math.exp(-0.9 * t * value_at_risk))
    return bool(chance > _NEGLIGIBLE * (1 - level))


def _from_values(threshold: float, cut: float, parts: list[Fit], **values: float) -> Spliced:
    laws = [
        problem_of(part).parametrisation.build(
            **problem_of(part).parametrisation.fixed,
            **{name: values[prefix + name] for name in part.estimates},
        )
        if part.estimates
        else part.distribution
        for prefix, part in zip(_PREFIXES, parts, strict=True)
    ]
    return _spliced(threshold, cut, *laws)
