"""The parametric frequency families."""

from __future__ import annotations

from .. import _core, checks
from .count import Count
from .records import Limit, Record


@Record(scipy="poisson", from_scipy=lambda mu, _: (mu,))
class Poisson(Count):
    """P(N = n) = rate^n exp(-rate) / n!.

    >>> print(f"{op.Poisson(2).pmf(0):.4f}")
    0.1353
    """

    _fields = ("rate",)
    rate: float

    def __init__(self, rate: float):
        self._define(_core.poisson, rate)

    def _thinned(self, p: float) -> Count:
        return Poisson(self.rate * p)

    def _over(self, years: float) -> Count:
        return self._thinned(years)


@Record(
    alias="NB",
    scipy="nbinom",
    from_scipy=lambda n, p, _: (n * (1 - p) / p, n),
    limits=(Limit("Poisson", "size", "size grows without bound"),),
)
class NegativeBinomial(Count):
    """A Poisson frequency with a gamma rate: mean ``mu`` and variance mu + mu^2 / size.

    >>> op.NegativeBinomial(mu=10, size=5).var()
    30.0
    """

    _fields = ("mu", "size")
    mu: float
    size: float

    def __init__(self, *, mu: float, size: float):
        self._define(_core.negative_binomial, mu, size)

    def _thinned(self, p: float) -> Count:
        return NegativeBinomial(mu=self.mu * p, size=self.size)

    def _over(self, years: float) -> Count:
        return self._thinned(years)


@Record(scipy="binom", from_scipy=lambda n, p, _: (n, p))
class Binomial(Count):
    """The number of successes in ``trials`` independent trials.

    >>> op.Binomial(200, 0.9).mean()
    180.0
    """

    _fields = ("trials", "probability")
    trials: int
    probability: float

    def __init__(self, trials: int, probability: float):
        self._define(_core.binomial, trials, probability)
        self.__dict__["trials"] = int(self.trials)

    def _thinned(self, p: float) -> Count:
        return Binomial(self.trials, self.probability * p)

    def _over(self, years: float) -> Count:
        trials = checks.whole("over: trials times years", round(self.trials * years, 9))
        return Binomial(trials, self.probability)


@Record()
class ShotNoiseCox(Count):
    """Counts over ``horizon`` of Jang and Fu's (2008) Cox process with shot-noise intensity.

    Shocks come at ``shock_rate``. Each raises the intensity by an exponential amount of mean
    ``mean_jump``, which then fades as exp(-decay t). Without an ``initial_intensity`` the process
    is stationary, with mean shock_rate mean_jump horizon / decay.

    >>> counts = op.ShotNoiseCox(shock_rate=4, decay=0.4, mean_jump=1)
    >>> print(f"{counts.mean():.2f} {counts.var():.2f}")
    10.00 18.79
    """

    _fields = ("shock_rate", "decay", "mean_jump", "horizon", "initial_intensity")
    shock_rate: float
    decay: float
    mean_jump: float
    horizon: float
    initial_intensity: float | None

    def __init__(
        self,
        shock_rate: float,
        decay: float,
        mean_jump: float,
        horizon: float = 1.0,
        initial_intensity: float | None = None,
    ):
        values = zip(self._fields, (shock_rate, decay, mean_jump, horizon), strict=False)
        stored = self.__dict__
        stored.update({name: checks.number(self._label(name), value) for name, value in values})
        if initial_intensity is not None:
            initial_intensity = checks.number(self._label("initial_intensity"), initial_intensity)
        stored["initial_intensity"] = initial_intensity
        stored["_core"] = _core.shot_noise_cox(*stored.values())

    def _thinned(self, p: float) -> Count:
        if p == 0:
            return Poisson(0)
        start = None if self.initial_intensity is None else self.initial_intensity * p
        return ShotNoiseCox(self.shock_rate, self.decay, self.mean_jump * p, self.horizon, start)

    def _over(self, years: float) -> Count:
        longer: Count = self._replace(horizon=self.horizon * years)
        return longer
