"""Fitting a frequency distribution to the numbers of losses in several periods."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import checks
from ..checks import Floats
from ..errors import FitWarning, warn
from ..laws.convert import CountLike, as_count
from ..laws.count import Count
from ..laws.counts import Binomial, NegativeBinomial, Poisson, ShotNoiseCox
from .count_data import CountData
from .data import LossData
from .families import checked_fixed, family_name
from .fit import (
    Fit,
    brief,
    checked_fit,
    fit_at,
    fit_at_boundary,
    problem_of,
    warned,
    with_note,
    with_problem,
)
from .likelihood import local_maximum
from .moments import jacobian
from .parametrisation import POSITIVE, Axis, Parametrisation
from .problem import Problem
from .search import NONE, Values

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_LAWS = {law.__name__: law for law in (Poisson, NegativeBinomial, Binomial, ShotNoiseCox)}


def fit_frequency(
    counts: ArrayLike,
    family: type[Count] | str,
    exposure: ArrayLike | None = None,
    method: str | None = None,
    *,
    fixed: Mapping[str, float] | None = None,
) -> Fit[Count]:
    """Fit the distribution of a year's number of losses to the counts of several periods.

    Parameters
    ----------
    family
        ``Poisson``, ``NegativeBinomial``, ``Binomial`` or ``ShotNoiseCox``, or the name in any
        letter case. Counts that vary no more than Poisson counts do give the negative binomial no
        maximum: the fit is then Poisson, with ``converged`` False and a ``FitWarning``.
    exposure
        The length of the periods in years: one number, or one for each. It scales the mean.
    method
        ``"likelihood"``, or ``"moments"`` with variances that divide by n. The default is the
        first, except for ``ShotNoiseCox``, which has only the second and needs consecutive periods
        of one length.
    fixed
        Parameters to hold at given values.

    >>> op.fit_frequency([12, 9, 4], "poisson", exposure=[1, 1, 0.5])
    Poisson(rate=10 ± 2), 25 losses in 3 periods
    """
    law = _LAWS[family_name(family, _LAWS, "frequency")]
    methods = ("moments",) if law is ShotNoiseCox else ("likelihood", "moments")
    method = checks.choice("method", methods[0] if method is None else method, methods)
    data = CountData.checked(counts, exposure)
    return warned(fit_counts(law, data, method, checked_fixed(law, fixed)))


def fit_counts(law: Any, data: CountData, method: str = "likelihood", fixed: Values = NONE) -> Fit:
    """``fit_frequency`` on checked input, with its warnings left in the fit's notes."""
    if law is ShotNoiseCox:
        return replace(_shot_noise(data, fixed), method=method)
    parametrisation = Parametrisation(
        law, {name: POSITIVE for name in law._fields if name not in fixed}, fixed
    )
    if not parametrisation.axes:
        fit = fit_at(parametrisation, data, np.empty(0), np.empty((0, 0)))
    elif law is Poisson:
        fit = _poisson(data)
    else:
        fit = (_binomial if law is Binomial else _negative_binomial)(parametrisation, data, method)
    return with_problem(
        replace(fit, method=method), refit=partial(fit_counts, law, method=method, fixed=fixed)
    )


def ground_up_frequency(frequency: CountLike | Fit, severity_fit: Fit) -> Count:
    """The frequency of all losses: that of the recorded ones, divided by sf(threshold).

    ``frequency`` is a frequency distribution or its fit. Under several thresholds, a recorded loss
    stands for 1 / sf(its threshold) losses. The correction rests on the part of the severity that
    was never seen, so a ``FitWarning`` comes with a factor above 10.

    >>> severity = op.fit_severity([150, 300], "exponential", 100, fixed={"scale": 100})
    >>> print(f"{op.ground_up_frequency(op.Poisson(10), severity).rate:.3f}")
    27.183
    """
    count = as_count(
        "frequency", frequency.distribution if isinstance(frequency, Fit) else frequency
    )
    law = checked_fit("severity_fit", severity_fit, LossData).distribution
    levels, counts = problem_of(severity_fit).data.groups
    with np.errstate(over="ignore"):
        factor = float(
            counts @ np.exp(law.logsf(0.0) - law.logsf(np.maximum(levels, 0))) / counts.sum()
        )
    unreached = 0 < levels[0] <= law.support()[0]
    if unreached or not severity_fit.converged or factor == math.inf:
        raise ValueError(
            f"{brief(law)} says nothing of the losses below the threshold; use a fit that "
            "converged, of a family that reaches below it, such as LogNormal"
        )
    if factor > 10:
        warn(
            f"the correction for the threshold multiplies the frequency by {factor:,.3g}, so "
            "most losses are extrapolated; prefer a model of the losses above the threshold",
            FitWarning,
        )
    return count.unthin(min(1 / factor, 1))


def dispersion(counts: Floats, years: Floats, rate: Any) -> Any:
    """The moment estimate of 1 / size, for each row of counts."""
    means = np.multiply.outer(rate, years)
    return ((counts - means) ** 2 - means).sum(axis=-1) / np.maximum(
        (means**2).sum(axis=-1), 1e-300
    )


def _poisson(data: CountData) -> Fit:
    law, years = Poisson(data.rate), float(data.years.sum())
    fit = Fit(
        family=Poisson,
        distribution=law,
        log_likelihood=data.log_likelihood(law),
        _problem=Problem(data, Parametrisation(Poisson, {"rate": POSITIVE}, {})),
    )
    if not data.rate:
        return with_note(
            replace(fit, converged=False),
            "Poisson: every count is zero, so the likelihood is highest at a rate of 0, which "
            f"means no losses at all. A rate of up to {3 / years:.3g} would also fit, at 95%",
        )
    errors = {"rate": math.sqrt(data.rate / years)}
    return replace(fit, estimates=law.parameters, standard_errors=errors, correlation=np.eye(1))


def _poisson_limit(
    parametrisation: Parametrisation, data: CountData, boundary: str, method: str
) -> Fit:
    rate = {"rate": parametrisation.fixed["mu"]} if "mu" in parametrisation.fixed else {}
    fit = fit_at_boundary(parametrisation, data, fit_counts(Poisson, data, fixed=rate), boundary)
    if method == "likelihood":
        return fit
    return replace(
        fit, notes=(fit.notes[0].replace("no maximum exists", "no distribution fits the moments"),)
    )


def _negative_binomial(parametrisation: Parametrisation, data: CountData, method: str) -> Fit:
    parametrisation.law(np.zeros(len(parametrisation.axes)))
    mu = parametrisation.fixed.get("mu", data.rate)
    excess = float(dispersion(data.values, data.years, mu))
    boundary = "size grows without bound (the counts are not overdispersed)"
    limit = _poisson_limit(parametrisation, data, boundary, method)
    even = isinstance(data.exposure, float)
    sized = "size" in parametrisation.fixed
    if not mu or (
        not sized and excess <= 0 and (method == "moments" or (even and mu == data.rate))
    ):
        return limit
    start = {"mu": mu, "size": 1 / excess if excess > 0 else 1.0}
    if method == "moments":
        means, size = mu * data.years, parametrisation.fixed.get("size", start["size"])
        gaps, totals = data.values - means, (means.sum(), (means**2).sum())
        by_mu = gaps / totals[0] * ("mu" in parametrisation.axes)
        by_size = (gaps**2 - means - means**2 / size) - by_mu * (totals[0] + 2 * totals[1] / size)
        influence = {"mu": by_mu, "size": by_size * -size / totals[1]}
        rows = np.array([influence[name] for name in parametrisation.axes])
        return fit_at(parametrisation, data, parametrisation.point(start), rows @ rows.T)
    fit = local_maximum(parametrisation, data, [start])
    if fit is None or not (sized or (fit.converged and fit.log_likelihood > limit.log_likelihood)):
        return limit
    if even and "mu" in fit.estimates:  # the estimate is then exactly the mean
        law = fit.distribution._replace(mu=mu)
        return replace(fit, distribution=law, estimates={**fit.estimates, "mu": mu})
    return fit


def _binomial(parametrisation: Parametrisation, data: CountData, method: str) -> Fit:
    if "probability" in parametrisation.fixed or np.any(data.years != 1):
        raise ValueError("a Binomial fit takes whole years as its periods, and can fix only trials")
    mean, variance, most = data.rate, float(data.values.var()), int(data.values.max())

    def likelihood(trials: int) -> float:
        return data.log_likelihood(Binomial(trials, mean / trials))

    if "trials" in parametrisation.fixed:
        trials = checks.whole("fixed: trials", parametrisation.fixed["trials"], max(most, 1))
    elif variance >= mean:
        boundary = "trials grows without bound (the counts are not underdispersed)"
        return _poisson_limit(parametrisation, data, boundary, method)
    else:
        trials = max(most, round(mean**2 / (mean - variance)))
        low, high = (most, 4 * trials + 4) if method == "likelihood" else (trials, trials)
        while low < high:  # the likelihood has one peak (DeRiggi 1983)
            middle = (low + high) // 2
            rises = likelihood(middle + 1) > likelihood(middle)
            low, high = (middle + 1, high) if rises else (low, middle)
        trials = low
    p = mean / trials
    held = Parametrisation(Binomial, {"probability": Axis(0, 1)}, {"trials": trials})
    if 0 < p < 1:
        variance = 1 / (data.values.size * trials * p * (1 - p))
        fit = fit_at(held, data, held.point({"probability": p}), np.array([[variance]]))
    else:
        limit = fit_at(held.holding(probability=p), data, np.empty(0), np.empty((0, 0)))
        fit = fit_at_boundary(held, data, limit, f"probability tends to {p:g}")
    return with_problem(fit, other_parameters=int("trials" in parametrisation.axes))


def _shot_noise(data: CountData, fixed: Values) -> Fit:
    """Match the mean, the variance and the covariance of neighbouring periods.

    For periods of length t and x = decay t, an intensity of variance v adds
    2 v t^2 (x - 1 + exp(-x)) / x^2 to a count's variance, and gives neighbours the covariance
    v t^2 (1 - exp(-x))^2 / x^2. Their ratio fixes the decay.
    """
    from scipy.optimize import brentq

    period, size = data.exposure, data.values.size
    if not isinstance(period, float) or not set(fixed) <= {"decay", "horizon"} or size < 10:
        raise ValueError(
            "a ShotNoiseCox fit needs at least 10 consecutive periods of one length, like months "
            f"with exposure=1/12, and can fix only decay and horizon; got {size} periods"
        )
    names = [name for name in ("shock_rate", "decay", "mean_jump") if name not in fixed]
    parametrisation = Parametrisation(
        ShotNoiseCox, dict.fromkeys(names, POSITIVE), fixed, _marginal_likelihood
    )
    parametrisation.law(np.zeros(len(names)))
    gaps = data.values - data.values.mean()
    series = np.array([data.values, gaps**2 - gaps - data.values.mean(), gaps * np.roll(gaps, 1)])
    series[2, 0] = series[2, 1:].mean()
    moments = series.mean(axis=1)

    def ratio(x: float) -> float:
        return math.expm1(-x) ** 2 / (2 * (x + math.expm1(-x)))

    def solve(logs: Floats) -> Floats:
        mean, excess, covariance = moments * np.exp(logs)
        x = fixed["decay"] * period if "decay" in fixed else None
        x = x or brentq(lambda x: ratio(x) - covariance / excess, 1e-5, 1e7, xtol=1e-14)
        jump = excess * x**2 / (2 * (x + math.expm1(-x))) / (mean * period)
        rate = mean * x / (jump * period**2)
        return parametrisation.point({"shock_rate": rate, "decay": x / period, "mean_jump": jump})

    if moments[1] <= 0:
        return _poisson_limit(
            parametrisation,
            data,
            "mean_jump falls to 0 (the counts are not overdispersed)",
            "moments",
        )
    if "decay" not in fixed and not 1e-5 < moments[2] / moments[1] < 1 - 1e-4:
        longer = moments[2] > moments[1] / 2
        raise ValueError(
            "no ShotNoiseCox distribution has the moments of these counts: neighbouring periods "
            "are "
            + ("too alike, as under a trend" if longer else "not positively correlated")
            + f"; use {'longer' if longer else 'shorter'} periods, fix the decay, or fit a "
            "NegativeBinomial"
        )
    point = solve(np.zeros(3))
    relative = series / np.where(moments == 0, 1, moments)[:, None] - 1
    influence = jacobian(solve, np.zeros(3)) @ relative
    # Sums over windows longer than the intensity's memory allow for the dependence (Bartlett).
    memory = 1 / (parametrisation.law(point).decay * period)
    window = np.ones(int(min(max(size ** (1 / 3), 8 * memory), size / 4)))
    sums = np.array([np.convolve(row, window) for row in influence])
    return fit_at(parametrisation, data, point, sums @ sums.T / (window.size * size**2))


def _marginal_likelihood(law: ShotNoiseCox, data: CountData) -> float:
    return data.log_likelihood(law._replace(horizon=1.0))
