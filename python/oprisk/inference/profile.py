"""Inference from the likelihood ratio: intervals for a parameter, and tests of nested fits."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from .. import checks
from ..errors import FitWarning, warn
from ..laws.records import RECORDS, Record
from .fit import Fit, checked_fit, estimate_and_covariance, problem_of
from .optimize import maximize
from .results import Interval, Significance, chi_square, normal_radius


def profile_interval(fit: Fit, parameter: str, confidence: float = 0.9) -> Interval:
    """The values of a parameter that a likelihood-ratio test does not reject.

    At each end, the likelihood maximised over the other parameters has fallen by half the
    chi-square quantile. If it never falls so far, the end is that of the parameter's range.

    >>> fit = op.fit_frequency([3, 1, 4], op.Poisson)
    >>> op.profile_interval(fit, "rate")
    2.7, 90% interval 1.4 to 4.5 (profile)
    """
    from scipy.optimize import brentq

    fit, confidence = checked_fit("fit", fit), checks.fraction("confidence", confidence)
    if fit.method != "likelihood" or not fit.estimates:
        raise ValueError(
            "a profile interval needs a likelihood fit that converged, with a free parameter"
        )
    name = checks.choice("parameter", parameter, tuple(fit.estimates))
    axis, radius = problem_of(fit).parametrisation.axes[name], normal_radius(confidence)
    centre, covariance = estimate_and_covariance(fit)
    index = list(problem_of(fit).parametrisation.axes).index(name)
    error = math.sqrt(covariance[index, index])
    others = np.delete(centre, index)
    drift = np.delete(covariance[index], index) / error**2
    known = {float(centre[index]): others}

    def excess(z: float) -> float:
        """The root of the deviance, less its critical value."""
        nearest = min(known, key=lambda done: abs(done - z))
        function = partial(
            problem_of(fit).parametrisation.holding(**{name: axis.value(z)}).log_likelihood,
            problem_of(fit).data,
        )
        shifts = [drift * (z - nearest), *(np.eye(others.size) * abs(z - nearest)), 0]
        peak = maximize(function, max((known[nearest] + shift for shift in shifts), key=function))
        if peak.value > -math.inf:
            known[z] = peak.point
        return math.sqrt(min(max(2 * (fit.log_likelihood - peak.value), 0), 1e4)) - radius

    def end(sign: int) -> float:
        inside, step = float(centre[index]), min(error * radius / 2, 1)
        for _ in range(12):
            outside = inside + sign * step
            if axis.lower > -math.inf and abs(outside) > 700:
                break
            if excess(outside) > 0:
                root = brentq(excess, inside, outside, xtol=1e-9 * error)
                # A fall that follows a plateau is floating point giving out on the way to a
                # boundary.
                half, further = (centre[index] + k * (root - centre[index]) for k in (0.5, 0.75))
                if abs(excess(further) - excess(half)) < 0.02 * radius:
                    break
                return axis.value(root)
            inside, step = outside, 2 * step
            if axis.lower > -math.inf and abs(inside - centre[index]) > 15 + 3 * radius * error:
                break
        return axis.upper if sign > 0 else axis.lower

    return Interval(end(-1), end(1), fit.estimates[name], confidence, "profile")


def likelihood_ratio_test(restricted: Fit, full: Fit) -> Significance:
    """Test a fit against a wider one to the same data: twice the gain in log-likelihood.

    That is chi-square, with a degree of freedom for each added parameter. Where the restricted
    family is a boundary of the full one (Poisson of the negative binomial; Pareto of the lognormal,
    Weibull or log-logistic), it is the even mixture of that distribution and the next lower one.

    >>> counts = [11, 19, 6, 14, 22, 9, 12, 17]
    >>> fits = [op.fit_frequency(counts, family) for family in (op.Poisson, op.NegativeBinomial)]
    >>> op.likelihood_ratio_test(*fits).p_value < 0.1
    True
    """
    small, large = (
        problem_of(checked_fit("restricted", restricted)).data,
        problem_of(checked_fit("full", full)).data,
    )
    if type(small) is not type(large) or not all(
        np.array_equal(getattr(small, name), getattr(large, name))
        for name in small.__dataclass_fields__
    ):
        raise ValueError(
            "the two fits must be to the same data, with the same threshold or exposure"
        )
    if {restricted.method, full.method} != {"likelihood"}:
        raise ValueError("a likelihood-ratio test needs two fits with method='likelihood'")
    pair, freedom = (
        (restricted.family.__name__, full.family.__name__),
        problem_of(full).parameter_count - problem_of(restricted).parameter_count,
    )
    statistic = 2 * (full.log_likelihood - restricted.log_likelihood)
    if freedom < 1 or statistic < -1e-5:
        raise ValueError(
            f"the {pair[0]} fit is not nested in the {pair[1]} fit; pass the one with fewer "
            "parameters first, or compare them by AIC"
        )
    record = RECORDS.get(full.family, Record())
    on_boundary = any(limit.family == pair[0] for limit in record.limits)
    if not on_boundary and pair[0] not in (pair[1], *record.nests):
        warn(
            f"{pair[0]} is not known to be nested in {pair[1]}, so the p-value may be wrong",
            FitWarning,
        )
    result = chi_square(max(statistic, 0), freedom)
    if not on_boundary or statistic <= 0:
        return result
    lower = chi_square(statistic, freedom - 1).p_value if freedom > 1 else 0
    return Significance(statistic, (result.p_value + lower) / 2, freedom)
