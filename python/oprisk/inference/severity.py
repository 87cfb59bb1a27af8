"""Fitting a severity to losses that were recorded above a threshold."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import checks
from ..laws.families import Pareto
from ..laws.severity import Severity
from ..laws.tail_curve import TailCurve
from .data import LossData
from .families import SeverityFamily, checked_fixed, severity_family
from .fit import Fit, problem_of, warned, with_note, with_problem
from .likelihood import maximum_likelihood
from .moments import match_moments, match_weighted_moments
from .parametrisation import Parametrisation
from .search import NONE, Family, Values

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_METHODS = ("likelihood", "moments", "probability_weighted_moments")
#: With fewer losses than this to each free parameter, a fit comes with a warning.
_FEW = 4


def fit_severity(
    losses: ArrayLike,
    family: SeverityFamily,
    threshold: ArrayLike = 0,
    method: str = "likelihood",
    *,
    fixed: Mapping[str, float] | None = None,
) -> Fit[Severity]:
    """Fit a severity family to losses that were recorded only at or above ``threshold``.

    The likelihood is the sum of log pdf(loss) - log sf(threshold). If it has no maximum inside the
    family, the fit holds the limiting distribution, ``converged`` is False, and a ``FitWarning``
    says so.

    Parameters
    ----------
    family
        A severity class, or its name in any letter case.
    threshold
        One number, or one for each loss. A generalised Pareto distribution's ``loc`` and a Pareto
        distribution's ``scale`` are the lowest threshold. ``-inf`` cuts nothing off a distribution
        that can be negative.
    method
        ``"likelihood"``; ``"moments"``, which matches the moments above the threshold; or
        ``"probability_weighted_moments"``, for the generalised Pareto distribution.
    fixed
        Parameters to hold at given values.

    >>> losses = op.LogNormal(8, 2).truncate(lower=1000).rvs(2000, seed=1)
    >>> fit = op.fit_severity(losses, op.LogNormal, threshold=1000)
    >>> abs(fit.distribution.sigma - 2) < 3 * fit.standard_errors["sigma"]
    True
    """
    law = severity_family(family).law
    data = LossData.checked(losses, threshold)
    method = checks.choice("method", method, _METHODS)
    return warned(fit_losses(law, data, method, checked_fixed(law, fixed)))


def fit_losses(
    law: Any, data: LossData, method: str = "likelihood", fixed: Values = NONE, near: Values = NONE
) -> Fit:
    """``fit_severity`` on checked input, with its warnings left in the fit's notes."""
    family = severity_family(law)
    if family.law is TailCurve and (fixed or method != "likelihood"):
        raise ValueError("TailCurve is estimated as a whole, so leave out method and fixed")
    parametrisation = family.parametrisation(data, fixed)
    smallest_is_scale = family.law is Pareto and data.lowest <= 0 and "scale" not in fixed
    _check_fittable(family, parametrisation, data, len(parametrisation.axes) + smallest_is_scale)
    if method == "likelihood" or not parametrisation.axes:
        fit = maximum_likelihood(family, parametrisation, data, near)
    else:
        fit = (match_moments if method == "moments" else match_weighted_moments)(
            family, parametrisation, data
        )
    refit = partial(fit_losses, family.law, method=method, fixed=fixed, near=fit.estimates)
    fit = with_problem(fit, refit=refit, other_parameters=int(smallest_is_scale))
    if data.size < _FEW * problem_of(fit).parameter_count:
        return with_note(
            fit,
            f"{family.law.__name__}: {data.size:.0f} losses are too few to rely on the fit or "
            "its standard errors; pool them with others, or bring in outside data",
        )
    return fit


def _check_fittable(
    family: Family, parametrisation: Parametrisation, data: LossData, free: int
) -> None:
    name, floor = family.law.__name__, family.floor(parametrisation.fixed)
    if data.smallest <= floor:
        raise ValueError(
            f"{name} needs losses above {floor if abs(floor) > 1e-300 else 0:.12g}, got "
            f"{data.smallest:.12g}; leave out the losses that are not, or try another family"
        )
    if data.pooled.values.size <= free:
        raise ValueError(
            f"{name} has {free} free parameters, so it needs at least {free + 1} losses, got "
            f"{data.pooled.values.size}"
        )
    if free > 1 and data.smallest == data.largest:
        raise ValueError(
            f"{name} cannot be fitted to losses that are all {data.smallest:.12g}; use op.Empirical"
        )
    if parametrisation.fixed:  # lets the distribution itself refuse an impossible fixed value
        parametrisation.law(np.zeros(len(parametrisation.axes)))
