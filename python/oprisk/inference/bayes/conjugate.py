"""The updates that a gamma prior allows in closed form."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ...laws.convert import as_law
from ...laws.counts import NegativeBinomial
from ...laws.families import Gamma
from ..data import LossData


def update_rate(prior: Gamma, counts: ArrayLike, exposure: ArrayLike | None = None) -> Gamma:
    """The posterior of a Poisson rate: shape + Σ counts, and 1 / scale + Σ exposure.

    ``exposure`` is the years behind each count, 1 by default. ``op.Gamma`` takes a scale: a prior
    of shape a and rate b, worth a events in b years, is ``op.Gamma(a, 1 / b)``.

    >>> op.bayes.update_rate(op.Gamma(6, 1 / 2), [2, 0, 3])
    Gamma(shape=11.0, scale=0.2)
    """
    prior = _gamma("prior", prior)
    events = checks.vector("counts", np.atleast_1d(counts))
    wrong = (events < 0) | (events % 1 != 0)
    if wrong.any():
        raise ValueError(f"counts must be whole numbers >= 0, got {events[wrong][0]:g}")
    years = checks.vector("exposure", np.atleast_1d(1.0 if exposure is None else exposure))
    if years.size not in (1, events.size) or years.min() <= 0:
        raise ValueError(f"exposure must be years > 0, one for each count, got {exposure!r:.80}")
    return _updated(prior, events.sum(), years.mean() * events.size)


def predictive_count(rate: Gamma) -> NegativeBinomial:
    """Next year's frequency when its Poisson rate has this gamma distribution.

    >>> op.bayes.predictive_count(op.Gamma(10, 0.25))
    NegativeBinomial(mu=2.5, size=10.0)
    """
    rate = _gamma("rate", rate)
    return NegativeBinomial(mu=rate.mean(), size=rate.shape)


def update_tail_index(
    prior: Gamma, losses: ArrayLike, *, threshold: ArrayLike = 0, scale: float = 0
) -> Gamma:
    """The posterior of the index a in P(X > x) = ((scale + threshold) / (scale + x))^a.

    The prior's shape grows by the number of losses, and its rate by the sum of
    log((scale + x) / (scale + threshold)). With a threshold alone, a is the shape of a ``Pareto``
    distribution; with a known ``scale``, of a ``Lomax``. It is 1 / shape of the GPD, not that shape
    itself.

    >>> posterior = op.bayes.update_tail_index(op.Gamma(4, 0.5), [np.e, np.e**2], threshold=1)
    >>> print(f"{posterior.shape:g} {1 / posterior.scale:g}")
    6 5
    """
    prior = _gamma("prior", prior)
    data = LossData.checked(losses, threshold)
    amounts, limits = data.values, data.threshold
    scale = checks.number("scale", scale)
    if not (0 <= scale < np.inf and scale + data.lowest > 0):
        raise ValueError(
            f"give the threshold of Pareto losses or the scale of Lomax ones, > 0; got threshold "
            f"{data.lowest:g} and scale {scale:g}"
        )
    return _updated(prior, amounts.size, np.log1p((amounts - limits) / (scale + limits)).sum())


def _updated(prior: Gamma, shape: float, rate: float) -> Gamma:
    return Gamma(prior.shape + shape, 1 / (1 / prior.scale + rate))


def _gamma(name: str, law: Any) -> Gamma:
    converted = as_law(name, law)
    if not isinstance(converted, Gamma):
        raise ValueError(f"{name} must be an op.Gamma(shape, scale), got {law!r:.80}")
    return converted
