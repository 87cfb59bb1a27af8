"""Severities built from several distributions."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from .. import _core, checks
from ..frozen import savable
from .convert import SeverityLike, as_severity
from .severity import Severity

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


@savable
class Mixture(Severity):
    """Distribution i with probability weights[i]: sf(x) is the sum of weights[i] laws[i].sf(x).

    >>> op.Mixture([op.Exponential(1), op.Exponential(101)], [0.75, 0.25]).mean()
    26.0
    """

    _fields = ("laws", "weights")
    laws: tuple[Severity, ...]
    weights: checks.Floats

    def __init__(self, laws: Iterable[SeverityLike], weights: ArrayLike):
        if not isinstance(laws, Iterable):
            raise ValueError(f"Mixture: laws must be a list of distributions, got {laws!r:.80}")
        parts = tuple(as_severity("Mixture: each distribution", law) for law in laws)
        shares = checks.weights("Mixture: weights", weights)
        core = _core.mixture([part._core for part in parts], shares.tolist())
        self.__dict__.update(laws=parts, weights=shares, _core=core)

    def _scaled(self, factor: float) -> Severity:
        return Mixture([law * factor for law in self.laws], self.weights)


@savable
class Spliced(Severity):
    """``body`` given X <= threshold and, with ``tail_probability``, ``tail`` given X > threshold.

    >>> tail = op.GeneralizedPareto(0.6, 40_000, loc=40_000)
    >>> law = op.Spliced(op.LogNormal(8, 2), tail, threshold=40_000, tail_probability=0.1)
    >>> print(f"{law.sf(40_000):.4f}")
    0.1000
    """

    _fields = ("body", "tail", "threshold", "tail_probability")
    _amounts = ("body", "tail", "threshold")
    body: Severity
    tail: Severity
    threshold: float
    tail_probability: float

    def __init__(
        self, body: SeverityLike, tail: SeverityLike, threshold: float, tail_probability: float
    ):
        self.__dict__.update(
            body=as_severity("Spliced: body", body),
            tail=as_severity("Spliced: tail", tail),
            threshold=checks.number("Spliced: threshold", threshold),
            tail_probability=checks.number("Spliced: tail_probability", tail_probability),
        )
        self.__dict__["_core"] = _core.splice(
            self.body._core, self.tail._core, self.threshold, self.tail_probability
        )
