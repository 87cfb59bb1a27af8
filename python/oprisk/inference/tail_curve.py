"""The tail curve as a family that ``fit_severity`` can fit, under the default prior."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .. import _core
from ..checks import Floats
from ..laws.count import Count
from ..laws.tail_curve import TailCurve
from .data import LossData
from .fit import Fit
from .parametrisation import Parametrisation
from .problem import Problem
from .search import Family

#: The log Bayes factor against the prior from which the evidence counts as strong (Kass and
#: Raftery 1995).
PRIOR_CONFLICT = math.log(20)


@dataclass(frozen=True, eq=False)
class _CurveProblem(Problem[Fit]):
    """A curve has no free parameters of its own, but an effective number of them."""

    effective_parameters: int = 1

    @property
    def parameter_count(self) -> int:
        return self.effective_parameters


def _thresholds(data: LossData) -> Floats:
    return np.asarray(np.maximum(np.atleast_1d(data.threshold), 0))


def _posterior_mean(_: Parametrisation, data: LossData) -> Fit:
    if data.ceiling < math.inf:
        raise ValueError("TailCurve cannot be fitted below a ceiling; name another family")
    external = [(one.values, _thresholds(one), one.weight) for one in data.external]
    cell = _core.CellEvidence(data.values, _thresholds(data), (), external, ())
    posterior = _core.TailFit([cell], _core.TailPrior())
    curve, found = TailCurve(*posterior.severity(0)), posterior.diagnostics(0)
    notes = {
        "the search for the posterior did not converge": not posterior.converged(),
        "the losses contradict the prior": found.prior_conflict > PRIOR_CONFLICT,
        f"the mean is infinite, since the tail index levels off at {curve.indices[-1]:.3g}": (
            curve.indices[-1] >= 1
        ),
    }
    return Fit(
        family=TailCurve,
        distribution=curve,
        log_likelihood=float(data.log_likelihood(curve)),
        method="posterior mean",
        notes=tuple(f"TailCurve: {note}" for note, applies in notes.items() if applies),
        _problem=_CurveProblem(
            data,
            Parametrisation(TailCurve, {}, curve.parameters),
            effective_parameters=max(round(found.parameters), 1),
        ),
    )


def core_frequency(frequency: Count) -> _core.Frequency:
    """The frequency as the core takes it."""
    return frequency._counts


FAMILY = Family(TailCurve, search=_posterior_mean)
