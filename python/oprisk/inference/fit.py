"""The result of fitting a distribution."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np

from ..caching import cached_property
from ..checks import Floats
from ..errors import FitWarning, warn
from ..laws.base import Law
from ..text.numbers import format_number
from ..text.tables import html_with_notes
from .count_data import CountData
from .data import LossData
from .parametrisation import Parametrisation
from .problem import Problem

if TYPE_CHECKING:
    import typing_extensions

    Fitted = typing_extensions.TypeVar("Fitted", bound=Law, default=Any, covariant=True)
else:
    Fitted = TypeVar("Fitted")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(Generic[Fitted]):
    """A distribution fitted to losses or to counts.

    Attributes
    ----------
    distribution
        The fitted distribution, including any part below the threshold. Without a maximum it is the
        limiting distribution.
    log_likelihood
        At the estimate; without a maximum, the supremum.
    converged
        False if the likelihood has no maximum inside the family, or the moments no solution.
    estimates, standard_errors
        By free parameter. Both are empty if the fit did not converge.
    correlation
        Of the estimates, in the same order.
    limit
        Without a maximum, the limiting distribution's own ``Fit`` if it has one, and otherwise
        ``None``.
    family, method
        The class that was asked for, and how it was fitted.
    notes
        Whatever was warned of.

    >>> fit = op.fit_frequency([57, 62, 45, 24, 82, 36, 98, 75, 76, 45], op.NegativeBinomial)
    >>> fit
    NegativeBinomial(mu=60 ± 7.2, size=7.8 ± 3.9), 600 losses in 10 periods
    >>> print(f"{fit.aic:.2f} {fit.distribution.size:.4f}")
    94.11 7.7788
    """

    family: type[Fitted]
    distribution: Fitted
    log_likelihood: float
    method: str = "likelihood"
    converged: bool = True
    estimates: Mapping[str, float] = field(default_factory=dict)
    standard_errors: Mapping[str, float] = field(default_factory=dict)
    correlation: Floats = field(default_factory=lambda: np.empty((0, 0)))
    limit: Fit | None = None
    notes: tuple[str, ...] = ()
    _problem: Problem[Fit]

    @cached_property
    def observed(self) -> Fitted:
        """The distribution of a recorded loss: ``distribution`` above the threshold.

        Under several thresholds it is the mixture of the distributions above each, in the data's
        shares.
        """
        observed: Fitted = self._problem.data.observed(self.distribution)
        return observed

    @property
    def observations(self) -> Floats:
        """The losses or the counts."""
        values: Floats = self._problem.data.values
        return values

    @property
    def threshold(self) -> float | Floats | None:
        """One number, or one for each loss; ``None`` for counts."""
        return self._problem.data.threshold if isinstance(self._problem.data, LossData) else None

    @property
    def covariance(self) -> Floats:
        """Of the estimates, in the order of ``standard_errors``."""
        errors = np.array(list(self.standard_errors.values()))
        with np.errstate(over="ignore", under="ignore"):
            return np.asarray(self.correlation * np.outer(errors, errors))

    @property
    def aic(self) -> float:
        """2 k - 2 log_likelihood, for k free parameters."""
        return 2 * self._problem.parameter_count - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        """k log(n) - 2 log_likelihood, for k free parameters and n observations."""
        return (
            self._problem.parameter_count * math.log(self.observations.size)
            - 2 * self.log_likelihood
        )

    def _warnings(self) -> list[str]:
        lines = list(self.notes)
        hidden = (
            self.distribution.cdf(self._problem.data.lowest) if self.threshold is not None else 0
        )
        if hidden > 0.5:
            share = f"{hidden:.0%}" if hidden < 0.99 else "over 99%"
            lines.append(f"{share} of the fitted losses lie below the threshold, unobserved")
        return [f"WARNING: {line}" for line in lines]

    def __repr__(self) -> str:
        return "\n".join([f"{headline(self)}, {self._problem.data.describe()}", *self._warnings()])

    def _repr_html_(self) -> str:
        header = ("parameter", "estimate", "standard error")
        return html_with_notes(header, _rows(self), repr(self).splitlines())


def problem_of(fit: Fit) -> Problem[Fit]:
    """The problem that the fit solved."""
    return fit._problem


def with_problem(fit: Fit, **changes: Any) -> Fit:
    """The same result, with these fields of its problem changed."""
    return replace(fit, _problem=replace(fit._problem, **changes))


def tested_part(fit: Fit) -> Fit:
    """What the tests of fit examine: of a splice its tail, and otherwise the fit itself."""
    return (fit._problem.parts or (fit,))[-1]


def is_quick_to_test(fit: Fit) -> bool:
    """Whether the core makes the replicates of the tests of fit, rather than Python."""
    return tested_part(fit)._problem.native is not None


def final_fit(fit: Fit) -> Fit:
    """The fit itself or, if it has no maximum, that of its limiting distribution."""
    return fit if fit.limit is None else final_fit(fit.limit)


def estimate_and_covariance(fit: Fit) -> tuple[Floats, Floats]:
    """Of a fit that converged, in unconstrained coordinates."""
    parametrisation = fit._problem.parametrisation
    errors = np.array([fit.standard_errors[name] for name in parametrisation.axes])
    errors /= parametrisation.slopes(fit.estimates)
    return parametrisation.point(fit.estimates), fit.correlation * np.outer(errors, errors)


def with_note(fit: Fit, note: str) -> Fit:
    return replace(fit, notes=(*fit.notes, note))


def warned(fit: Fit) -> Fit:
    """The fit, after each of its notes has been issued as a warning."""
    for note in fit.notes:
        warn(note, FitWarning)
    return fit


def headline(fit: Fit) -> str:
    """The family, with each estimate and its standard error."""
    if not fit.estimates:
        return brief(fit.distribution)
    free = ", ".join(f"{name}={value} ± {error}" for name, value, error in _rows(fit))
    return f"{fit.family.__name__}({free})"


def _rows(fit: Fit) -> list[tuple[str, str, str]]:
    return [
        (name, format_number(fit.estimates[name], error / 10), format_number(error, digits=2))
        for name, error in fit.standard_errors.items()
    ]


def checked_fit(name: str, fit: Any, kind: type = object) -> Fit:
    """The argument, if it is a fit to this kind of data."""
    if isinstance(fit, Fit) and isinstance(fit._problem.data, kind):
        return fit
    maker = {LossData: "fit_severity", CountData: "fit_frequency"}.get(kind, "a fit")
    raise ValueError(f"{name} must be the result of {maker}, got {fit!r:.80}")


def brief(law: Any) -> str:
    """A distribution with four digits to each parameter, and without those that are zero."""
    parameters = law.parameters
    if not all(isinstance(value, float | int | None) for value in parameters.values()):
        return str(type(law).__name__)
    shown = (f"{name}={value:.4g}" for name, value in parameters.items() if value or name != "loc")
    return f"{type(law).__name__}({', '.join(shown)})"


def fit_at(
    parametrisation: Parametrisation,
    data: Any,
    point: Floats,
    covariance: Floats | None,
    method: str = "likelihood",
) -> Fit:
    """The fit at a point of a parametrisation. Without a covariance it has not converged."""
    values = parametrisation.values(point)
    fit = Fit(
        family=parametrisation.family,
        distribution=parametrisation.law(point),
        log_likelihood=parametrisation.log_likelihood(data, point),
        method=method,
        converged=covariance is not None,
        _problem=Problem(data, parametrisation),
    )
    if covariance is None:
        return fit
    errors = np.sqrt(np.diag(covariance))
    return replace(
        fit,
        estimates=values,
        standard_errors=dict(
            zip(values, (errors * parametrisation.slopes(values)).tolist(), strict=True)
        ),
        correlation=covariance / np.maximum(np.outer(errors, errors), 1e-300),
    )


def fit_at_boundary(
    parametrisation: Parametrisation, data: Any, limit: Fit, boundary: str, name: str | None = None
) -> Fit:
    """The fit of a family whose likelihood is highest on a boundary, where it becomes ``limit``."""
    limit = final_fit(limit)
    note = (
        f"{parametrisation.build.__name__}: no maximum exists. As {boundary}, the likelihood only "
        f"approaches {limit.log_likelihood:.4f}, that of {name or brief(limit.distribution)}, "
        "which is returned in its place"
    )
    return Fit(
        family=parametrisation.family,
        distribution=limit.distribution,
        log_likelihood=limit.log_likelihood,
        converged=False,
        limit=limit,
        notes=(note,),
        _problem=Problem(data, parametrisation),
    )
