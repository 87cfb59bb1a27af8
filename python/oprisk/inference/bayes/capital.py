"""Capital when the parameters are uncertain."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import _core, checks
from ...aggregate.compound import Compound
from ...checks import Floats
from ...errors import FitWarning, warn
from ...estimate import Estimate
from ...laws.convert import CountLike, SeverityLike, as_law, as_severity
from ...laws.count import Count
from ...laws.counts import Poisson
from ...laws.severity import Severity
from ...risk.measures import value_at_risk
from ...text.numbers import format_number
from ...text.tables import html_with_notes, text_table
from .posterior import Posterior
from .sampling import CHAINS

_BATCH_QUANTILE = 2.131  # Student's, at 97.5% for 16 batches


@dataclass(frozen=True, eq=False, repr=False)
class PosteriorCapital:
    """What ``posterior_capital`` returns.

    ``values`` holds the value at risk under each draw of the parameters, and ``median``, ``lower``
    and ``upper`` sum them up. ``predictive`` is the quantile of next year's loss with the
    parameters' uncertainty mixed in; its ``error`` is that of using finitely many draws.

    >>> laws = [op.LogNormal(0, sigma) for sigma in np.linspace(1.5, 2.5, 64)]
    >>> capital = op.bayes.posterior_capital(laws, op.Poisson(10))
    >>> capital.lower < capital.median < capital.predictive < capital.upper
    True
    """

    level: float
    confidence: float
    values: Floats
    predictive: Estimate
    warnings: tuple[str, ...]

    @property
    def median(self) -> float:
        """The posterior median of the value at risk."""
        return float(np.median(self.values))

    @property
    def lower(self) -> float:
        """The start of its central credible interval."""
        return float(np.quantile(self.values, (1 - self.confidence) / 2))

    @property
    def upper(self) -> float:
        """The end of its central credible interval."""
        return float(np.quantile(self.values, (1 + self.confidence) / 2))

    def _table(self) -> tuple[list[str], list[list[str]]]:
        median, lower, upper = (
            format_number(x, digits=2) for x in (self.median, self.lower, self.upper)
        )
        return [f"Value at risk at {100 * self.level:.12g}%", ""], [
            ["predictive", format_number(self.predictive, self.predictive.error, 3)],
            ["posterior median", median],
            [f"{100 * self.confidence:g}% credible interval", f"{lower} to {upper}"],
        ]

    def __repr__(self) -> str:
        return "\n".join([text_table(*self._table()), *(f"WARNING: {w}" for w in self.warnings)])

    def _repr_html_(self) -> str:
        return html_with_notes(*self._table(), [f"WARNING: {w}" for w in self.warnings])


def posterior_capital(
    severity: Posterior | Sequence[SeverityLike],
    frequency: CountLike | SeverityLike,
    level: float = 0.999,
    *,
    confidence: float = 0.9,
    draws: int = 2000,
    seed: checks.Seed = None,
) -> PosteriorCapital:
    """The posterior of the annual value at risk, and the predictive value at risk.

    The predictive figure is the x at which P(annual loss > x), averaged over the posterior, is
    1 - level. It is not the mean of the quantiles.

    Parameters
    ----------
    severity
        A ``Posterior``, of which ``draws`` are used, or a list of equally likely distributions.
    frequency
        Of the losses above the internal threshold: the distribution of their Poisson rate, as from
        ``update_rate``, or a frequency distribution that is taken as known.

    >>> losses = op.LogNormal(0, 2).rvs(200, seed=1)
    >>> posterior = op.bayes.sample_posterior(losses, "LogNormal", seed=1)
    >>> rate = op.bayes.update_rate(op.Gamma(1, 100), [200], exposure=10)
    >>> capital = op.bayes.posterior_capital(posterior, rate, draws=200, seed=1)
    >>> capital.lower < capital.predictive < capital.upper
    True
    """
    level, confidence = checks.fraction("level", level), checks.fraction("confidence", confidence)
    random = np.random.default_rng(checks.seed_word(seed))
    messages: tuple[str, ...] = ()
    if isinstance(severity, Posterior):
        laws, messages = (
            severity.severities(checks.whole("draws", draws, CHAINS)),
            severity.warnings,
        )
    elif isinstance(severity, Sequence) and len(severity) >= CHAINS:
        laws = [
            as_severity("each severity", severity[i]) for i in random.permutation(len(severity))
        ]
    else:
        raise ValueError(
            f"severity must be a Posterior or a list of {CHAINS} distributions or more, got "
            f"{severity!r:.80}"
        )
    for message in messages:
        warn(message, FitWarning)
    cells = list(map(Compound, _counts(frequency, len(laws), random), laws))
    values = np.array(value_at_risk(cells, level, rtol=1e-4))
    values.flags.writeable = False
    return PosteriorCapital(level, confidence, values, _predictive(cells, values, level), messages)


def _counts(frequency: Any, size: int, random: np.random.Generator) -> list[Count]:
    law = as_law("frequency", frequency)
    if isinstance(law, Count):
        return [law] * size
    assert isinstance(law, Severity)
    # One rate from each of `size` equally likely strata: less noise than independent draws.
    return list(map(Poisson, law.ppf((random.permutation(size) + 0.5) / size).tolist()))


def _predictive(cells: list[Compound], values: Floats, level: float) -> Estimate:
    from scipy.optimize import brentq

    beyond = _core.tail_probability(level)
    seen: dict[float, Floats] = {}

    def gap(log_x: float) -> float:
        if log_x not in seen:
            seen[log_x] = np.array([cell.sf(math.exp(log_x)) for cell in cells])
        return math.log(max(seen[log_x].mean(), 1e-300) / beyond)

    if np.mean([cell.frequency.sf(0) for cell in cells]) <= beyond:
        return Estimate(0.0, 0.0, "predictive")
    low = high = math.log(np.median(values[values > 0]))
    while gap(low) < 0:
        low, high = low - 0.5, low
    while gap(high) >= 0:
        low, high = high, high + max(0.5, 2 * (high - low))
        if high > 700:
            return Estimate(math.inf, 0.0, "predictive")
    root = brentq(gap, low, high, xtol=1e-5)
    slope = (gap(root) - gap(root + 0.01)) / 0.01
    # The draws come chain by chain, so these batches are independent.
    batches = [batch.mean() / beyond for batch in np.array_split(seen[root], CHAINS)]
    value = math.exp(root)
    spread = value * float(np.std(batches, ddof=1)) / math.sqrt(CHAINS) / max(slope, 1e-9)
    return Estimate(value, _BATCH_QUANTILE * spread + 1e-4 * value, "predictive", spread)
