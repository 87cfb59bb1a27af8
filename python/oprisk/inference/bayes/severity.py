"""A prior updated by the bank's own losses, by Markov chain Monte Carlo."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ...checks import Floats
from ...errors import FitWarning, warn
from ...laws.convert import SeverityLike
from ...laws.families import LogNormal, Weibull
from ...laws.severity import Severity
from ..data import LossData
from ..families import SeverityFamily, checked_fixed, family_name, severity_family
from ..optimize import Maximum, maximize, sharpened
from ..parametrisation import Parametrisation
from .posterior import LEAST_EFFECTIVE_SIZE, MOST_R_HAT, Posterior
from .priors import ExternalPrior, log_prior, parameter_laws
from .sampling import CHAINS, run_chains

_FAMILIES = ("GeneralizedPareto", "LogNormal", "Lomax", "Pareto", "Weibull")
_FEW = 10  # losses to each parameter that has only a vague prior


def sample_posterior(
    losses: ArrayLike,
    family: SeverityFamily,
    prior: ExternalPrior | Mapping[str, SeverityLike] | None = None,
    *,
    threshold: ArrayLike = 0,
    fixed: Mapping[str, float] | None = None,
    draws: int = 8000,
    warmup: int = 250,
    seed: checks.Seed = None,
) -> Posterior:
    """Draw a severity's parameters from prior × likelihood of losses recorded above a threshold.

    Parameters
    ----------
    losses
        The bank's own. With none, the draws are from an external prior itself.
    family
        ``GeneralizedPareto``, ``LogNormal``, ``Weibull``, ``Lomax`` or ``Pareto``, or its name.
        A GPD's ``loc`` and a Pareto's ``scale`` are the lowest threshold, internal or external.
    prior
        An ``external_prior``, or independent distributions by parameter. A parameter left out has a
        vague prior.
    draws, warmup
        The draws kept from all 16 chains together, and the steps of each that are not kept.

    >>> external = op.GeneralizedPareto(0.7, 700_000, loc=1e6).rvs(300, seed=1)
    >>> internal = op.GeneralizedPareto(0.7, 7000, loc=1e4).rvs(40, seed=2)
    >>> prior = op.bayes.external_prior(external, threshold=1e6)
    >>> family = op.GeneralizedPareto
    >>> posterior = op.bayes.sample_posterior(internal, family, prior, threshold=1e4, seed=3)
    >>> abs(posterior.means["shape"] - 0.7) < 0.1
    True
    """
    kind = severity_family(family_name(family, _FAMILIES, "severity"))
    steps = -(-checks.whole("draws", draws, 8 * CHAINS) // CHAINS)
    warmup = checks.whole("warmup", warmup, 1)
    random = np.random.default_rng(checks.seed_word(seed))
    if isinstance(prior, ExternalPrior):
        laws, outside = prior.parameters, [(prior._data, prior.weight)]
    else:
        laws, outside = parameter_laws(prior), []
    if outside and not np.size(losses):
        own = LossData(np.empty(0), checks.number("threshold", threshold))
    else:
        own = LossData.checked(losses, threshold)
    samples = [(own, 1.0), *outside]
    pooled = LossData(
        np.concatenate([data.values for data, _ in samples]), min(d.lowest for d, _ in samples)
    )
    parametrisation = kind.parametrisation(pooled, checked_fixed(kind.law, fixed))
    _check(parametrisation, laws, pooled, kind.floor(parametrisation.fixed))

    density = _Density(
        parametrisation, laws, samples, math.exp(np.log(pooled.values[pooled.values > 0]).mean())
    )
    starts = list(kind.starts(pooled, parametrisation.fixed))
    believed = {name: law.ppf(0.5) for name, law in laws.items()}
    peak = density.peak([*starts, *({**start, **believed} for start in starts)])
    if peak.value == -math.inf:
        raise ValueError(
            f"no {kind.law.__name__} distribution was found that both the prior and the losses "
            "allow; widen the prior, or check the unit of the losses"
        )
    chain = run_chains(density, peak.point, peak.covariance, warmup, steps, random)
    points = density.bend(chain.reshape(-1, peak.point.size))[0]
    table = np.array([list(parametrisation.values(point).values()) for point in points])
    table.flags.writeable = False
    by_name = {
        name: table[:, i].reshape(steps, CHAINS) for i, name in enumerate(parametrisation.axes)
    }
    posterior = Posterior(kind.law, by_name, dict(parametrisation.fixed), (), own)
    messages = tuple(_warnings(posterior, density, peak, starts))
    for message in messages:
        warn(message, FitWarning)
    return replace(posterior, warnings=messages)


def _check(
    parametrisation: Parametrisation, laws: Mapping[str, Severity], pooled: LossData, floor: float
) -> None:
    name = parametrisation.build.__name__
    if not parametrisation.axes or not set(laws) <= set(parametrisation.axes):
        raise ValueError(
            f"the free parameters of {name} are {list(parametrisation.axes)} here, and the prior "
            f"names {list(laws)}; it may name only free ones, and one at least must be free"
        )
    if pooled.smallest <= floor or pooled.largest <= 0:
        raise ValueError(f"{name} cannot give the loss {pooled.smallest:g}; leave it out")
    parametrisation.law(
        np.zeros(len(parametrisation.axes))
    )  # lets the distribution refuse an impossible fixed value


@dataclass(frozen=True)
class _Density:
    """The log posterior, in coordinates that make the ridge of a truncated likelihood straight.

    Along that ridge the slope of the log-log tail at a ``typical`` loss stays the same, so it
    takes the place of the lognormal's mu and of the Weibull's scale.
    """

    parametrisation: Parametrisation
    laws: Mapping[str, Severity]
    samples: list[tuple[LossData, float]]
    typical: float

    @property
    def _ridged(self) -> Any:
        return self.parametrisation.build if len(self.parametrisation.axes) == 2 else None

    def bend(self, points: Floats) -> tuple[Floats, Floats | float]:
        """Rows of the unconstrained coordinates, and the logarithm of the Jacobian."""
        first, second, centre = points[:, 0], points[:, -1], math.log(self.typical)
        if self._ridged is LogNormal:
            return np.column_stack([centre + first * np.exp(2 * second), second]), 2 * second
        if self._ridged is Weibull:
            return np.column_stack([first, centre - (second - first) * np.exp(-first)]), -first
        return points, 0.0

    def straighten(self, point: Floats) -> Floats:
        first, second, centre = point[0], point[-1], math.log(self.typical)
        if self._ridged is LogNormal:
            return np.array([(first - centre) * math.exp(-2 * second), second])
        if self._ridged is Weibull:
            return np.array([first, first + (centre - second) * math.exp(first)])
        return point

    def __call__(self, straight: Floats) -> Floats:
        with np.errstate(all="ignore"):
            points, log_jacobian = self.bend(straight)
            points = np.where(np.abs(points) < 700, points, 700)
            total = log_prior(self.parametrisation, self.laws, self.typical, points) + log_jacobian
        total[(points == 700).any(axis=1) | ~np.isfinite(total)] = -np.inf
        for i in np.flatnonzero(total > -np.inf):
            total[i] += sum(
                w * self.parametrisation.log_likelihood(d, points[i]) for d, w in self.samples
            )
        return total

    def peak(self, starts: list[Mapping[str, float]]) -> Maximum:
        axes = self.parametrisation.axes
        points = [
            self.straighten(self.parametrisation.point(start))
            for start in starts
            if all(start[name] > axis.lower for name, axis in axes.items())
        ]

        def height(z: Floats) -> float:
            return float(self(z[None])[0])

        peaks = [maximize(height, point) for point in points]
        return sharpened(height, max(peaks, key=lambda peak: peak.value))


def _warnings(
    posterior: Posterior, density: _Density, peak: Maximum, starts: list[Mapping[str, float]]
) -> Iterator[str]:
    from scipy.special import chdtrc

    if not posterior.converged:
        yield (
            f"the chains have not mixed: R-hat reaches {max(posterior.r_hat.values()):.3f} (at "
            f"most {MOST_R_HAT} is wanted) and the effective sample size falls to "
            f"{min(posterior.effective_sample_size.values()):.0f} (at least "
            f"{LEAST_EFFECTIVE_SIZE}); raise draws and warmup"
        )
    vague = [name for name in density.parametrisation.axes if name not in density.laws]
    worth = sum(weight * data.values.size for data, weight in density.samples)
    if worth < _FEW * len(vague):
        yield (
            f"{worth:g} losses are too few to outweigh the vague prior of {' and '.join(vague)}; "
            "state a prior, or bring in external losses"
        )
    if not density.samples[0][0].values.size or not (density.laws or density.samples[1:]):
        return
    # Twice what the sources lose by sharing parameters is about chi-square if they agree.
    own = replace(density, laws={}, samples=density.samples[:1])
    before = replace(density, samples=density.samples[1:])
    vague_only = replace(density, laws={}, samples=[])
    near = [*starts, density.parametrisation.values(density.bend(peak.point[None])[0][0])]
    ends = [part.peak(near) for part in (own, before)]
    loss = sum(end.value for end in ends) - peak.value - vague_only(ends[0].point[None])[0]
    if chdtrc(len(density.parametrisation.axes), 2 * max(loss, 0)) < 0.001:
        yield (
            "the prior and the internal losses disagree, and the posterior may suit neither; "
            "widen the prior, or rescale the external losses or lower their weight"
        )
