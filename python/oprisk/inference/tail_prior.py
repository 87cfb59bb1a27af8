"""The prior of the tail curve: a judgement, in a few numbers that a validator can change."""

from __future__ import annotations

from .. import _core, checks
from ..frozen import Frozen, savable

_INDEX, _POWER_PROBABILITY, _POWER_INDEX, _SPREAD, _POOLING = _core.TailPrior().values()


@savable
class TailPrior(Frozen):
    """What is believed of a severity's tail before any loss is seen.

    Ten years of losses say little about a loss of once in 1,000 years, so this judgement moves the
    capital. ``docs/tail-curve.md`` gives the reasons for the defaults.

    Parameters
    ----------
    index
        The typical local tail index, at the 95th percentile of the recorded losses, of a tail that
        goes on thinning as a lognormal or Weibull tail does.
    power_probability
        The probability that the index levels off instead, which makes a pure power tail.
    power_index
        The typical index at which it then levels off: the shape of a generalised Pareto tail.
        From 1, the mean is infinite.
    spread
        Multiplies the prior's standard deviations. Above 1, the data count for more.
    pooling
        The probability that a bank's cells share a common curve. At 0, no cell borrows from
        another.

    Examples
    --------
    >>> op.TailPrior(power_probability=0.5, power_index=1.1)
    TailPrior(index=0.65, power_probability=0.5, power_index=1.1, spread=1.0, pooling=0.7)
    """

    _fields = ("index", "power_probability", "power_index", "spread", "pooling")
    index: float
    power_probability: float
    power_index: float
    spread: float
    pooling: float

    def __init__(
        self,
        *,
        index: float = _INDEX,
        power_probability: float = _POWER_PROBABILITY,
        power_index: float = _POWER_INDEX,
        spread: float = _SPREAD,
        pooling: float = _POOLING,
    ):
        given = zip(
            self._fields, (index, power_probability, power_index, spread, pooling), strict=True
        )
        values = {name: checks.number(f"TailPrior: {name}", value) for name, value in given}
        _core.TailPrior(*values.values())  # refuses a value out of range
        self.__dict__.update(values)

    def describe(self) -> str:
        """The prior in plain words.

        >>> print(op.TailPrior(power_probability=1, pooling=0).describe())
        With probability 100%, the tail is a pure power with an index near 0.83 (the mean is
        infinite from 1). No cell borrows from another.
        """
        power, sentences = self.power_probability, []
        if power < 1:
            sentences.append(
                f"With probability {_chance(1 - power)}, the tail goes on thinning as a lognormal "
                f"or Weibull tail does, from a local tail index near {self.index:g} at the 95th "
                "percentile of the recorded losses."
            )
        if power > 0:
            sentences.append(
                f"With probability {_chance(power)}, the tail is a pure power with an index near "
                f"{self.power_index:g} (the mean is infinite from 1)."
            )
        if self.spread != 1:
            sentences.append(f"The standard deviations are {self.spread:g} times the default.")
        sentences.append(
            f"With probability {_chance(self.pooling)}, the cells share a common curve."
            if self.pooling
            else "No cell borrows from another."
        )
        return " ".join(sentences)


def _chance(probability: float) -> str:
    return f"{100 * probability:.6g}%"


def core_prior(prior: TailPrior) -> _core.TailPrior:
    """The prior as the core takes it."""
    return _core.TailPrior(*prior.parameters.values())
