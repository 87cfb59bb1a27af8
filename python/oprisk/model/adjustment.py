"""Changes that an expert or a what-if makes to a frequency and a severity."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ..laws.count import Count
from ..laws.counts import Poisson
from ..laws.insurance import Insurance, Insured
from ..laws.severity import Severity


@dataclass(frozen=True)
class Adjustment:
    """The mean frequency is multiplied, and a loss X becomes min(severity_factor X, max_loss).

    A severity that is capped already, as by a register's ``Cap``, keeps its cap.
    """

    frequency_factor: float = 1.0
    severity_factor: float = 1.0
    max_loss: float = math.inf

    def __bool__(self) -> bool:
        return self != Adjustment()

    def then(self, other: Adjustment) -> Adjustment:
        """Both together. The largest possible loss is not raised by a severity factor."""
        return Adjustment(
            self.frequency_factor * other.frequency_factor,
            self.severity_factor * other.severity_factor,
            min(self.max_loss, other.max_loss),
        )

    def apply(self, frequency: Count, severity: Severity) -> tuple[Count, Severity]:
        """The adjusted distributions."""
        if (factor := self.frequency_factor) != 1:
            thinned = frequency.thin(factor) if 0 < factor < 1 else Poisson(0)
            try:
                frequency = frequency.unthin(1 / factor) if factor > 1 else thinned
            except ValueError:
                raise ValueError(
                    f"a frequency_factor of {factor:g} takes a probability of {frequency!r:.80} "
                    "above 1; use a smaller factor, or state the frequency as a rate"
                ) from None
        cap = self.max_loss
        if self.severity_factor != 1:
            if isinstance(severity, Insured) and _is_a_cap(severity):
                cap, severity = min(cap, severity.policy.deductible), severity.law
            severity = severity * self.severity_factor
        if cap < math.inf:
            severity = Insurance(cap).net(severity)
        return frequency, severity


def _is_a_cap(severity: Insured) -> bool:
    return severity.side == "net" and severity.policy.max_payment == math.inf
