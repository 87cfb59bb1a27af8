"""The posterior of a severity's parameters."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ... import checks
from ...caching import cached_property
from ...checks import Floats
from ...laws.severity import Severity
from ...text.numbers import format_number
from ...text.tables import html_with_notes, text_table
from ..data import LossData
from . import chains

MOST_R_HAT = 1.01
LEAST_EFFECTIVE_SIZE = 400


@dataclass(frozen=True, eq=False, repr=False)
class Posterior:
    """What ``sample_posterior`` returns.

    ``draws`` has an array for each free parameter of ``family``, with a row for each step and a
    column for each chain; ``fixed`` holds the other parameters. ``warnings`` repeats those given.

    >>> losses = op.LogNormal(8, 2).rvs(200, seed=1)
    >>> posterior = op.bayes.sample_posterior(losses, "LogNormal", seed=1)
    >>> lower, upper = posterior.intervals(0.99)["sigma"]
    >>> posterior.converged, lower < 2 < upper
    (True, True)
    """

    family: type[Severity]
    draws: dict[str, Floats]
    fixed: dict[str, float]
    warnings: tuple[str, ...]
    _data: LossData

    @property
    def means(self) -> dict[str, float]:
        """The posterior mean of each parameter."""
        return {name: float(draws.mean()) for name, draws in self.draws.items()}

    @property
    def standard_deviations(self) -> dict[str, float]:
        """The posterior standard deviation of each parameter."""
        return {name: float(draws.std(ddof=1)) for name, draws in self.draws.items()}

    def intervals(self, confidence: float = 0.9) -> dict[str, tuple[float, float]]:
        """The central credible interval of each parameter."""
        tail = (1 - checks.fraction("confidence", confidence)) / 2
        return {
            name: (float(np.quantile(draws, tail)), float(np.quantile(draws, 1 - tail)))
            for name, draws in self.draws.items()
        }

    @cached_property
    def r_hat(self) -> dict[str, float]:
        """Split, rank-normalised R-hat, which is near 1 once the chains agree."""
        return {name: chains.r_hat(draws) for name, draws in self.draws.items()}

    @cached_property
    def effective_sample_size(self) -> dict[str, float]:
        """How many independent draws would tell as much."""
        return {name: chains.effective_sample_size(draws) for name, draws in self.draws.items()}

    @property
    def converged(self) -> bool:
        """Whether each R-hat is at most 1.01 and each effective sample size at least 400."""
        return (
            max(self.r_hat.values()) <= MOST_R_HAT
            and min(self.effective_sample_size.values()) >= LEAST_EFFECTIVE_SIZE
        )

    def severities(self, count: int = 1000) -> list[Severity]:
        """The severity above the internal threshold, for evenly spaced draws, chain by chain."""
        table = np.column_stack([draws.T.ravel() for draws in self.draws.values()])
        count = min(checks.whole("count", count, 1), len(table))
        return [
            self._data.observed(
                self.family(**dict(zip(self.draws, row, strict=True)), **self.fixed)
            )
            for row in table[np.arange(count) * len(table) // count].tolist()
        ]

    def _table(self) -> tuple[list[str], list[list[str]]]:
        means, spreads, intervals = self.means, self.standard_deviations, self.intervals()
        rows = [
            [
                name,
                *(
                    format_number(x, digits=3)
                    for x in (means[name], spreads[name], *intervals[name])
                ),
                f"{self.r_hat[name]:.3f}",
                f"{self.effective_sample_size[name]:,.0f}",
            ]
            for name in self.draws
        ]
        return [self.family.__name__, "mean", "deviation", "5%", "95%", "R-hat", "effective"], rows

    def _notes(self) -> list[str]:
        held = [f"{name} = {format_number(value)}" for name, value in self.fixed.items() if value]
        lines = ["; ".join([self._data.describe(), *held])]
        return lines + [f"WARNING: {message}" for message in self.warnings]

    def __repr__(self) -> str:
        return "\n".join([text_table(*self._table()), *self._notes()])

    def _repr_html_(self) -> str:
        return html_with_notes(*self._table(), self._notes())
