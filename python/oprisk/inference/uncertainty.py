"""Intervals for value at risk, from the uncertainty of the fitted parameters."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _core, checks
from ..aggregate.compound import Compound
from ..checks import Floats
from ..errors import FitWarning, warn
from ..laws.tail_curve import TailCurve
from .bootstrap import Plan, replicate_laws
from .count_data import CountData
from .data import LossData
from .fit import Fit, brief, checked_fit, final_fit, problem_of
from .regions import Region, extremes_within, likelihood_regions, normal_region
from .results import Interval, normal_radius

if TYPE_CHECKING:
    from concurrent.futures import Executor

_METHODS = ("profile", "bootstrap", "delta", "corners")
_FEW_LOSSES, _MANY_LOSSES = 30, 3000


@dataclass(frozen=True)
class FittedCell:
    """The two fits behind a cell. Several cells may share one severity fit."""

    frequency: Fit
    severity: Fit
    #: The cell's distributions, from the recorded frequency and a severity from the ground up. By
    #: default the frequency is kept, and the severity cut at the fit's threshold.
    laws: Callable[[Any, Any], tuple[Any, Any]] | None = None

    @classmethod
    def checked(cls, frequency_fit: Fit, severity_fit: Fit, level: float) -> FittedCell:
        _core.tail_probability(checks.level("level", level))
        return cls(
            checked_fit("frequency_fit", frequency_fit, CountData),
            checked_fit("severity_fit", severity_fit, LossData),
        )

    def compound(self, count: Any, law: Any, *, coarse: bool = False) -> Compound:
        count = problem_of(self.frequency).data.frequency_under(count, law)
        if self.laws:
            return Compound(*self.laws(count, law))
        data = problem_of(self.severity).data
        return Compound(count, (data.coarse if coarse else data).observed(law))

    def estimate(self, level: float) -> float:
        cell = self.compound(self.frequency.distribution, self.severity.distribution)
        return float(cell._risk("value_at_risk", level, 1e-6))

    def value(self, count: Any, law: Any, level: float, rtol: float = 1e-6) -> float:
        """The value at risk under other distributions; ``inf`` where it is too large to compute."""
        try:
            return float(self.compound(count, law, coarse=True)._risk("value_at_risk", level, rtol))
        except (ValueError, OverflowError):
            return math.inf


def value_at_risk_interval(
    frequency_fit: Fit,
    severity_fit: Fit,
    level: float = 0.999,
    confidence: float = 0.9,
    method: str | None = None,
    seed: checks.Seed = None,
    *,
    replicates: int = 1000,
    threads: int | None = None,
    executor: Executor | None = None,
) -> Interval:
    """A confidence interval for the value at risk of a year's losses above the threshold.

    It allows for the error in the parameters of both fits, and takes their families as right.

    Parameters
    ----------
    method
        ``"profile"``: the range of the value at risk over the parameters that a likelihood-ratio
        test does not reject. It is the default where the severity was fitted by likelihood.
        ``"bootstrap"``: percentiles over refits to ``replicates`` simulated histories, corrected
        for their median bias. ``"delta"``: the normal approximation to the logarithm.
        ``"corners"``: the range over the ends of the severity parameters' own intervals (Temnov and
        Warnung 2008), which has no stated coverage.
    seed, replicates, threads, executor
        For the bootstrap, whose result depends on the first two alone.

    >>> losses = op.GeneralizedPareto(0.5, 1).rvs(500, seed=1)
    >>> severity = op.fit_severity(losses, "GeneralizedPareto")
    >>> frequency = op.fit_frequency([50] * 10, "Poisson")
    >>> interval = op.value_at_risk_interval(frequency, severity)
    >>> interval.lower < interval.estimate < interval.upper
    True
    """
    cell = FittedCell.checked(frequency_fit, severity_fit, level)
    confidence = checks.fraction("confidence", confidence)
    plan = Plan.checked(replicates, seed, threads, executor)
    if method is not None:
        checks.choice("method", method, _METHODS)
    if method == "profile" and severity_fit.method != "likelihood":
        raise ValueError("method='profile' needs a severity fitted by likelihood; use 'bootstrap'")
    if method == "delta" and severity_fit.family is TailCurve:
        raise ValueError("a TailCurve has no standard errors for method='delta'; use op.assess")
    interval = cell_interval(cell, float(level), confidence, plan, method)
    if not severity_fit.converged:
        warn(
            f"the {severity_fit.family.__name__} fit did not converge, so the interval is built "
            f"around {brief(severity_fit.distribution)} and may be too narrow; try another family",
            FitWarning,
        )
    if problem_of(severity_fit).parameter_count and severity_fit.observations.size < _FEW_LOSSES:
        warn(
            f"{severity_fit.observations.size} losses are too few for the interval to hold its "
            "stated confidence; pool them with others, or bring in outside data",
            FitWarning,
        )
    if interval.method == "bootstrap" and plan.count * (1 - confidence) < 10 - 1e-9:
        warn(f"{plan.count} replicates are too few for a confidence of {confidence}", FitWarning)
    return interval


def cell_interval(
    cell: FittedCell, level: float, confidence: float, plan: Plan, method: str | None = None
) -> Interval:
    """``value_at_risk_interval`` on checked input, without warnings."""
    method = method or ("profile" if cell.severity.method == "likelihood" else "bootstrap")
    if method == "bootstrap":
        return total_interval([cell], level, confidence, plan)
    estimate, radius = cell.estimate(level), normal_radius(confidence)
    ends = {"profile": _profile, "delta": _delta, "corners": _corners}[method]
    values = [estimate, *ends(cell, level, radius, estimate)]
    return Interval(min(values), max(values), estimate, confidence, method)


def total_interval(
    cells: Sequence[FittedCell], level: float, confidence: float, plan: Plan
) -> Interval:
    """The bootstrap interval for the sum of the cells' values at risk."""
    totals = replicate_values(cells, level, plan).sum(axis=0)
    return percentile_interval(sum(cell.estimate(level) for cell in cells), totals, confidence)


def replicate_values(cells: Sequence[FittedCell], level: float, plan: Plan) -> Floats:
    """Each cell's value at risk (a row) in each replicate; NaN where it could not be fitted.

    A fit that cells share is replicated once, so that their errors move together. Among several
    cells, one with thousands of losses takes its estimate's normal approximation instead of refits.
    """
    laws: dict[Fit, list[Any]] = {}
    for fit in (fit for cell in cells for fit in (cell.frequency, cell.severity)):
        if fit not in laws:
            large = (
                len(cells) > 1
                and problem_of(fit).native
                and problem_of(fit).data.size >= _MANY_LOSSES
            )
            laws[fit] = (_normal_replicates if large else replicate_laws)(
                fit, plan.branch(len(laws))
            )
    return np.array(
        [
            [
                math.nan if count is None or law is None else cell.value(count, law, level, 1e-3)
                for count, law in zip(laws[cell.frequency], laws[cell.severity], strict=True)
            ]
            for cell in cells
        ]
    )


def _normal_replicates(fit: Fit, plan: Plan) -> list[Any]:
    region = likelihood_regions(fit)[0]
    points = np.random.default_rng(plan.seed).standard_normal((plan.count, region.size))
    points[:, 0] = np.maximum(points[:, 0], region.least)
    return [region.law(point) for point in points]


def percentile_interval(estimate: float, values: Floats, confidence: float) -> Interval:
    """Percentiles of the replicates, corrected for their median bias."""
    lower, middle, upper = percentiles(values, confidence)
    shift = median_shift(estimate, middle)
    ends = min(lower * shift, estimate), max(upper * shift, estimate)
    return Interval(*ends, estimate, confidence, "bootstrap")


def percentiles(values: Floats, confidence: float) -> list[float]:
    """The lower end, the median and the upper end of the draws that are not NaN."""
    kept = np.sort(values[~np.isnan(values)])
    if kept.size <= 0.8 * values.size:
        raise ValueError(
            f"only {kept.size} of {values.size} replicates could be fitted; use method='profile'"
        )
    shares = np.array([1 - confidence, 1, 1 + confidence]) / 2
    ranks = np.clip(np.rint(shares * (kept.size + 1)).astype(int) - 1, 0, kept.size - 1)
    return [float(value) for value in kept[ranks]]


def median_shift(estimate: float, median: float) -> float:
    """The factor that moves replicates by twice the gap from their median to the estimate.

    The estimate is off the truth as the replicates are off the estimate, so plain percentiles
    carry the bias twice. In a sum of many skewed cells that bias outgrows the spread.
    """
    return (estimate / median) ** 2 if estimate and 0 < median < math.inf else 1.0


def _over(
    cell: FittedCell, level: float, counts: Region, sizes: Region
) -> Callable[[Floats], float]:
    """The value at risk at a point of both regions."""

    def value(point: Floats) -> float:
        try:
            laws = counts.law(point[: counts.size]), sizes.law(point[counts.size :])
        except (ValueError, OverflowError):
            return math.inf
        return cell.value(*laws, level)

    return value


def _delta(cell: FittedCell, level: float, radius: float, estimate: float) -> list[float]:
    if not 0 < estimate < math.inf:
        raise ValueError(
            f"the delta method cannot vary a value at risk of {estimate:g}; use 'profile'"
        )
    counts, sizes = normal_region(cell.frequency), normal_region(cell.severity)
    value, step = _over(cell, level, counts, sizes), 0.01
    moves = step * np.eye(counts.size + sizes.size)
    with np.errstate(all="ignore"):
        slopes = [np.log(np.divide(value(move), value(-move))) / (2 * step) for move in moves]
        spread = radius * np.nan_to_num(np.linalg.norm(slopes), nan=math.inf)
        return [estimate * float(np.exp(sign * spread)) for sign in (-1, 1)]


def _profile(cell: FittedCell, level: float, radius: float, estimate: float) -> list[float]:
    ends = []
    for regions in product(likelihood_regions(cell.frequency), likelihood_regions(cell.severity)):
        ends += extremes_within(_over(cell, level, *regions), regions, radius)
    return ends


def _corners(cell: FittedCell, level: float, radius: float, estimate: float) -> list[float]:
    fit = final_fit(cell.severity)
    parametrisation, sides = problem_of(fit).parametrisation, []
    if not fit.converged:
        raise ValueError("method='corners' needs the standard errors of a fit that converged")
    for name, axis in parametrisation.axes.items():
        value, margin = fit.estimates[name], radius * fit.standard_errors[name]
        if not axis.lower < value - margin < value + margin < axis.upper:
            raise ValueError(
                f"the interval of {name}, {value:.4g} ± {margin:.4g}, leaves its range; use "
                "method='profile'"
            )
        sides.append([(name, value - margin), (name, value + margin)])
    laws = (
        parametrisation.build(**parametrisation.fixed, **dict(corner)) for corner in product(*sides)
    )
    return [cell.value(cell.frequency.distribution, law, level) for law in laws]
