"""The interface between the estimators and the rest of the pipeline."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self, TypeAlias

import numpy as np

from ...caching import cached_property
from ...checks import Floats
from ...inference.data import above
from ...laws.count import Count
from ...laws.severity import Severity
from ...text.notice import Notice
from ..adjustment import Adjustment
from ..evidence import Evidence

if TYPE_CHECKING:
    from ...inference.bootstrap import Plan
    from ...inference.fit import Fit

Range: TypeAlias = tuple[float, float]
Distributions: TypeAlias = tuple[Count, Severity]
CONFIDENCE = 0.9


@dataclass(frozen=True)
class Candidate:
    """A severity family that was tried for a cell.

    ``distribution`` is the fitted severity from the ground up or, where the likelihood has no
    maximum, the limiting one. It is None where the family could not be fitted at all.

    >>> cell = op.fit_model(op.demo_losses(), threshold=10_000).cells["all"]
    >>> cell.candidates[0].aic <= cell.candidates[1].aic
    True
    """

    family: str
    distribution: Severity | None
    log_likelihood: float | None
    aic: float | None
    converged: bool


@dataclass(frozen=True)
class Settings:
    """How to estimate. A family list that is None stands for the estimator's default."""

    frequency: tuple[str, ...] | None = None
    severity: tuple[str, ...] | None = None
    ground_up: bool = False
    #: The prior of an estimator that has one, as an object that a model file can hold.
    prior: Any = None


@dataclass(frozen=True, eq=False)
class Origin:
    """Where a cell's distributions came from: one place in an estimation.

    ``frequency`` and ``severity`` are the estimate, to which ``adjustment`` is then applied.
    ``verified`` is False if they came from a file that had been edited, and None if the file had
    no fingerprint to tell by.
    """

    estimation: Estimation
    position: int
    frequency: Count
    severity: Severity
    candidates: tuple[Candidate, ...] = ()
    ground_up: bool = False
    adjustment: Adjustment = field(default_factory=Adjustment)
    verified: bool | None = True

    @property
    def evidence(self) -> Evidence | None:
        """None for distributions that were stated."""
        evidence = self.estimation.evidence
        return evidence[self.position] if evidence else None

    @cached_property
    def distributions(self) -> Distributions:
        """Those of the cell: the estimate, adjusted."""
        return self.adjustment.apply(self.frequency, self.severity)

    @cached_property
    def intact(self) -> bool:
        """Whether the estimate is the one that the evidence gives."""
        return self.estimation.reproduces(self) if self.verified is None else self.verified

    @property
    def recorded_frequency(self) -> Count:
        """The estimated number of losses that reach the threshold."""
        evidence = self.evidence
        if not (self.ground_up and evidence and evidence.threshold):
            return self.frequency
        return self.frequency.thin(self.severity.sf(evidence.threshold))


def as_edited(origin: Origin, frequency: Count, severity: Severity) -> Origin:
    """The origin of a cell whose distributions somebody has replaced by these."""
    return replace(
        origin, frequency=frequency, severity=severity, adjustment=Adjustment(), verified=False
    )


class Estimated(NamedTuple):
    """What an estimator returns: the origin of each cell, in the order of the evidence."""

    origins: Sequence[Origin]
    notices: Sequence[Notice]


@dataclass(frozen=True)
class Request:
    """The uncertainty that is wanted of an estimation, and how to run it."""

    level: float
    plan: Plan
    #: The number of cells in the whole model, since a message names cells only among several.
    model_size: int
    #: Whether draws are wanted, as they are where several cells make up a total.
    joint: bool = True
    #: False for a further level, where the tests of fit would only be repeated.
    tests: bool = True
    #: Called with a number of steps done, of three for each cell.
    advance: Callable[[int], None] = lambda _: None


@dataclass(frozen=True)
class Uncertainty:
    """By cell name: the 90% interval of the VaR, the p-value of the fit, and draws of the VaR.

    The draws are joint: the same place in each cell's array belongs to one draw of the whole
    estimation. NaN marks a draw that failed.
    """

    intervals: Mapping[str, Range] = field(default_factory=dict)
    p_values: Mapping[str, float] = field(default_factory=dict)
    draws: Mapping[str, Floats] = field(default_factory=dict)
    #: True for bootstrap replicates, which carry the estimator's bias twice; False for a posterior.
    bootstrap: bool = False
    notices: Sequence[Notice] = ()


@dataclass(frozen=True, eq=False)
class Estimation(ABC):
    """One estimator at work on the evidence of several cells.

    The evidence and the settings determine it, so they are all that a model file has to hold.
    Whatever is costly is worked out on first use.
    """

    evidence: tuple[Evidence, ...]
    settings: Settings

    #: The estimator's name in model files and in the JSON.
    method: ClassVar[str]

    @classmethod
    @abstractmethod
    def estimate(cls: type[Self], evidence: Sequence[Evidence], settings: Settings) -> Estimated:
        """Estimate all these cells at once."""

    @abstractmethod
    def uncertainty(self, cells: Mapping[str, Origin], request: Request) -> Uncertainty:
        """That of some of its cells, by their names in the model, with their adjustments."""

    def reproduces(self, origin: Origin) -> bool:
        """Whether estimating again gives these distributions."""
        again = self._again
        return again is not None and alike(
            (origin.frequency, origin.severity),
            (again[origin.position].frequency, again[origin.position].severity),
        )

    @cached_property
    def _again(self) -> Sequence[Origin] | None:
        try:
            return self.estimate(self.evidence, self.settings).origins
        except ValueError:
            return None

    def sources(self, position: int) -> Sequence[int]:
        """The positions of the cells whose evidence bears on this cell's severity."""
        return range(len(self.evidence))

    def largest_loss(self, position: int) -> float:
        """The largest loss among all that bear on the cell's severity, external ones included."""
        return max((self._largest[source] for source in self.sources(position)), default=0.0)

    @cached_property
    def _largest(self) -> list[float]:
        return [
            float(
                max(
                    [
                        cell.amounts.max(initial=0),
                        *(x.amounts.max(initial=0) for x in cell.external),
                    ]
                )
            )
            for cell in self.evidence
        ]

    def alternative(self, origin: Origin, severity: Severity) -> Distributions:
        """The distributions that the cell would have, had this candidate been chosen."""
        return origin.adjustment.apply(origin.frequency, severity)

    def tail_shares(self, origin: Origin) -> dict[str, float] | None:
        """How much of the cell's far tail comes from each kind of evidence, and from a prior."""
        return None

    def power_tail(self, origin: Origin) -> Distributions | None:
        """The cell's distributions, had the tail been held to a pure power. None for a family."""
        return None

    def power_tail_plausible(self, origin: Origin) -> bool:
        """Whether the data fit that about as well."""
        return False

    def poisson_rate(self, origin: Origin) -> float:
        """The cell's rate, if its frequency has to be Poisson."""
        return origin.frequency.mean()

    def frequency_fit(self, origin: Origin) -> Fit | None:
        """The maximum-likelihood fit behind the frequency, if there is one."""
        return None

    def severity_fit(self, origin: Origin) -> Fit | None:
        """The maximum-likelihood fit behind the severity, if there is one."""
        return None

    def log_likelihood(self, origin: Origin) -> float | None:
        """That of the cell's own losses, given their thresholds."""
        return own_log_likelihood(origin.evidence, origin.severity) if origin.evidence else None


def own_log_likelihood(evidence: Evidence, severity: Severity) -> float:
    """The sum over the cell's losses of log pdf(loss) - log sf(its threshold)."""
    recorded = above(severity, evidence.threshold)
    total = float(np.sum(recorded.logpdf(evidence.amounts)))
    if evidence.yearly_thresholds:
        total -= float(np.sum(recorded.logsf(evidence.loss_thresholds)))
    return total


def alike(one: Distributions, other: Distributions) -> bool:
    """Whether two estimates differ by no more than fits on different machines may."""
    first, second = (
        [frequency.mean(), frequency.var(), *severity.isf([0.5, 0.1, 1e-3])]
        for frequency, severity in (one, other)
    )
    return all(math.isclose(a, b, rel_tol=1e-4) for a, b in zip(first, second, strict=True))
