"""What is believed about a severity's parameters before the bank's own losses are seen."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ...checks import Floats
from ...laws.convert import SeverityLike, as_severity
from ...laws.families import GeneralizedPareto
from ...laws.severity import Severity
from ..data import LossData
from ..parametrisation import Parametrisation


@dataclass(frozen=True, eq=False, repr=False)
class ExternalPrior:
    """What ``external_prior`` returns.

    >>> op.bayes.external_prior([2e6, 5e6, 40e6], threshold=1e6, weight=0.5)
    <ExternalPrior: 3 losses above 1,000,000, each worth 0.5 of an internal one>
    """

    _data: LossData
    weight: float
    parameters: dict[str, Severity]

    def __repr__(self) -> str:
        worth = f"each worth {self.weight:g} of an internal one"
        return f"<ExternalPrior: {self._data.describe()}, {worth}>"


def external_prior(
    losses: ArrayLike,
    threshold: ArrayLike = 0,
    *,
    weight: float = 1,
    parameters: Mapping[str, SeverityLike] | None = None,
) -> ExternalPrior:
    """The prior that other banks' losses give, recorded from their own threshold up.

    It is their likelihood, raised to ``weight``, times the distributions in ``parameters`` or vague
    ones. A weight below 1 allows for the banks being different: at 0.1, ten of their losses count
    as one of yours. Scale the losses to your bank's size first.

    >>> external = op.GeneralizedPareto(0.7, 1e6, loc=1e6).rvs(500, seed=1)
    >>> op.bayes.external_prior(external, threshold=1e6, weight=0.2).weight
    0.2
    """
    weight = checks.probability("weight", checks.positive("weight", weight))
    return ExternalPrior(LossData.checked(losses, threshold), weight, parameter_laws(parameters))


def parameter_laws(laws: Any) -> dict[str, Severity]:
    if laws is not None and not isinstance(laws, Mapping):
        raise ValueError(
            "a prior is a dict by parameter, such as {'shape': op.Gamma(16, 0.05)}, or comes "
            f"from op.bayes.external_prior; got {laws!r:.80}"
        )
    found = {name: as_severity(f"the prior of {name}", law) for name, law in (laws or {}).items()}
    for name, law in found.items():
        if law._core.continuous_mass() < 1 - 1e-9:
            raise ValueError(f"the prior of {name} needs a density; to pin a value, use fixed=")
    return found


def log_prior(
    parametrisation: Parametrisation, laws: Mapping[str, Severity], typical: float, points: Floats
) -> Floats:
    """The density of the unconstrained coordinates, up to a constant, at each row of ``points``.

    A parameter with no distribution gets a vague normal one. It must be proper: above a threshold
    the lognormal and Weibull likelihoods level off toward a Pareto distribution, and never fall to
    zero.
    """
    total = np.zeros(len(points))
    for (name, axis), z in zip(parametrisation.axes.items(), points.T, strict=True):
        logarithmic = axis.lower > -math.inf
        values = axis.lower + np.exp(z) if logarithmic else z
        log_slope = z if logarithmic else 0
        if name in laws:
            total += laws[name].logpdf(values) + log_slope
        elif name in ("mu", "scale"):
            total -= ((z - math.log(typical)) / 20) ** 2 / 2
        elif parametrisation.build is GeneralizedPareto:
            total += log_slope - (values - 0.5) ** 2 / 2
        else:
            total -= (z / 1.5) ** 2 / 2
    return total
