"""The result of fitting a law."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..caching import cached_property
from ..checks import Floats
from ..errors import FitWarning, warn
from ..text.numbers import format_number
from ..text.tables import html_with_notes
from .chart import Chart
from .data import CountData, LossData


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit:
    """A law fitted to losses or to counts.

    Attributes
    ----------
    distribution
        The fitted law, from the ground up. Without a maximum it is the limiting law.
    log_likelihood
        At the estimate; without a maximum, the supremum.
    converged
        False if the likelihood has no maximum inside the family, or the moments no solution.
    estimates, standard_errors
        By free parameter. Both are empty if the fit did not converge.
    correlation
        Of the estimates, in the same order.
    limit
        Without a maximum, the limiting law's own ``Fit`` if it has one, and otherwise ``None``.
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

    family: Any
    distribution: Any
    log_likelihood: float
    method: str = "likelihood"
    converged: bool = True
    estimates: Mapping[str, float] = field(default_factory=dict)
    standard_errors: Mapping[str, float] = field(default_factory=dict)
    correlation: Floats = field(default_factory=lambda: np.empty((0, 0)))
    limit: Fit | None = None
    notes: tuple[str, ...] = ()
    _data: Any
    _chart: Chart
    #: The same fit to other data, without warnings. ``None`` if the data cannot be drawn again.
    _refit: Callable[[Any], Fit] | None = None
    #: The family's number in the core, and the data as the core takes them, if it made this fit.
    _native: tuple[int, LossData] | None = None
    #: The number of parameters that were estimated but have no axis in the chart.
    _uncharted: int = 0
    #: Independent fits whose laws ``_join`` makes into this one's.
    _parts: tuple[Fit, ...] = ()

    def _join(self, *laws: Any) -> Any:
        raise NotImplementedError

    @cached_property
    def observed(self) -> Any:
        """The law of a recorded loss: ``distribution`` above the threshold.

        Under several thresholds it is the mixture of the laws above each, in the data's shares.
        """
        return self._data.observed(self.distribution)

    @property
    def observations(self) -> Floats:
        """The losses or the counts."""
        values: Floats = self._data.values
        return values

    @property
    def threshold(self) -> float | Floats | None:
        """One number, or one for each loss; ``None`` for counts."""
        return self._data.threshold if isinstance(self._data, LossData) else None

    @property
    def covariance(self) -> Floats:
        """Of the estimates, in the order of ``standard_errors``."""
        errors = np.array(list(self.standard_errors.values()))
        with np.errstate(over="ignore", under="ignore"):
            return np.asarray(self.correlation * np.outer(errors, errors))

    @property
    def aic(self) -> float:
        """2 k - 2 log_likelihood, for k free parameters."""
        return 2 * self._freedom - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        """k log(n) - 2 log_likelihood, for k free parameters and n observations."""
        return self._freedom * math.log(self.observations.size) - 2 * self.log_likelihood

    @property
    def _freedom(self) -> int:
        return len(self._chart.axes) + self._uncharted

    @property
    def _settled(self) -> Fit:
        """This fit, or that of its limiting law."""
        return self if self.limit is None else self.limit._settled

    def _spread(self) -> tuple[Floats, Floats]:
        """A converged fit's estimate and covariance, in the chart's coordinates."""
        chart = self._chart
        errors = np.array([self.standard_errors[name] for name in chart.axes])
        errors /= chart.slopes(self.estimates)
        return chart.point(self.estimates), self.correlation * np.outer(errors, errors)

    def _noted(self, note: str) -> Fit:
        return replace(self, notes=(*self.notes, note))

    def _announced(self) -> Fit:
        for note in self.notes:
            warn(note, FitWarning)
        return self

    def _rows(self) -> list[tuple[str, str, str]]:
        return [
            (name, format_number(self.estimates[name], error / 10), format_number(error, digits=2))
            for name, error in self.standard_errors.items()
        ]

    def _headline(self) -> str:
        if not self.estimates:
            return brief(self.distribution)
        free = ", ".join(f"{name}={value} ± {error}" for name, value, error in self._rows())
        return f"{self.family.__name__}({free})"

    def _warnings(self) -> list[str]:
        lines = list(self.notes)
        hidden = self.distribution.cdf(self._data.lowest) if self.threshold is not None else 0
        if hidden > 0.5:
            share = f"{hidden:.0%}" if hidden < 0.99 else "over 99%"
            lines.append(f"{share} of the fitted losses lie below the threshold, unobserved")
        return [f"WARNING: {line}" for line in lines]

    def __repr__(self) -> str:
        return "\n".join([f"{self._headline()}, {self._data.describe()}", *self._warnings()])

    def _repr_html_(self) -> str:
        header = ("parameter", "estimate", "standard error")
        return html_with_notes(header, self._rows(), repr(self).splitlines())


def checked_fit(name: str, fit: Any, kind: type = object) -> Fit:
    """The argument, if it is a fit to this kind of data."""
    if isinstance(fit, Fit) and isinstance(fit._data, kind):
        return fit
    maker = {LossData: "fit_severity", CountData: "fit_frequency"}.get(kind, "a fit")
    raise ValueError(f"{name} must be the result of {maker}, got {fit!r:.80}")


def brief(law: Any) -> str:
    """A law with four digits to each parameter, and without those that are zero."""
    parameters = law.parameters
    if not all(isinstance(value, float | int | None) for value in parameters.values()):
        return str(type(law).__name__)
    shown = (f"{name}={value:.4g}" for name, value in parameters.items() if value or name != "loc")
    return f"{type(law).__name__}({', '.join(shown)})"


def fit_at(
    chart: Chart, data: Any, point: Floats, covariance: Floats | None, method: str = "likelihood"
) -> Fit:
    """The fit at a point of a chart. Without a covariance it has not converged."""
    values = chart.values(point)
    fit = Fit(
        family=chart.build,
        distribution=chart.law(point),
        log_likelihood=chart.log_likelihood(data, point),
        method=method,
        converged=covariance is not None,
        _data=data,
        _chart=chart,
    )
    if covariance is None:
        return fit
    errors = np.sqrt(np.diag(covariance))
    return replace(
        fit,
        estimates=values,
        standard_errors=dict(zip(values, (errors * chart.slopes(values)).tolist(), strict=True)),
        correlation=covariance / np.maximum(np.outer(errors, errors), 1e-300),
    )


def fit_at_edge(chart: Chart, data: Any, limit: Fit, edge: str, name: str | None = None) -> Fit:
    """The fit of a family whose likelihood is highest where, at ``edge``, it becomes ``limit``."""
    limit = limit._settled
    note = (
        f"{chart.build.__name__}: no maximum exists. As {edge}, the likelihood only approaches "
        f"{limit.log_likelihood:.4f}, that of {name or brief(limit.distribution)}, which is "
        "returned in its place"
    )
    return Fit(
        family=chart.build,
        distribution=limit.distribution,
        log_likelihood=limit.log_likelihood,
        converged=False,
        limit=limit,
        notes=(note,),
        _data=data,
        _chart=chart,
    )
