"""What the tests and the intervals return."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from ..laws.families import Gamma
from ..text.numbers import format_number


@dataclass(frozen=True, repr=False)
class Interval:
    """A confidence interval around ``estimate``. It unpacks as ``lower, upper``.

    >>> op.Interval(1234.5, 5678.9, 2345.6, 0.9, "profile")
    2,300, 90% interval 1,200 to 5,700 (profile)
    """

    lower: float
    upper: float
    estimate: float
    confidence: float
    method: str

    def __iter__(self) -> Iterator[float]:
        return iter((self.lower, self.upper))

    def __contains__(self, value: float) -> bool:
        return self.lower <= value <= self.upper

    def __repr__(self) -> str:
        error = (self.upper - self.lower) / 20
        lower, upper, estimate = (format_number(x, error) for x in (*self, self.estimate))
        return f"{estimate}, {100 * self.confidence:g}% interval {lower} to {upper} ({self.method})"


@dataclass(frozen=True, repr=False)
class Significance:
    """A test's ``statistic``, and its ``p_value`` under the hypothesis that the model is right.

    ``degrees_of_freedom`` is that of a chi-square test, and ``None`` for a bootstrap.

    >>> op.dispersion_test([57, 62, 45, 24, 82, 36, 98, 75, 76, 45])
    Significance(statistic=79.07, p_value=2.5e-13, degrees_of_freedom=9)
    """

    statistic: float
    p_value: float
    degrees_of_freedom: int | None = None

    def __repr__(self) -> str:
        freedom = self.degrees_of_freedom
        rest = "" if freedom is None else f", degrees_of_freedom={freedom}"
        return f"Significance(statistic={self.statistic:.4g}, p_value={self.p_value:.2g}{rest})"


def chi_square(statistic: float, freedom: int) -> Significance:
    return Significance(statistic, Gamma(freedom / 2, 2).sf(statistic), freedom)


def normal_radius(confidence: float) -> float:
    """The z for which P(|Z| <= z) is the confidence."""
    from statistics import NormalDist

    return -NormalDist().inv_cdf((1 - confidence) / 2)
