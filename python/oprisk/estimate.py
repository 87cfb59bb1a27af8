"""A figure that says how far it can be trusted."""

from __future__ import annotations

from typing import Any

from .text.numbers import format_number


class Estimate(float):
    """A float with ``error`` and ``method``.

    ``error`` is how far the figure may be from the model's true value: a cautious estimate for a
    deterministic engine, and half a 95% interval for a sample. A figure from a sample also has a
    ``standard_error``, which is ``None`` otherwise. Arithmetic gives plain floats.

    >>> op.Estimate(1779.158483, 0.02, "fft")
    Estimate(1779.16, error=0.02, method='fft')
    """

    __slots__ = ("error", "method", "standard_error")
    error: float
    method: str
    standard_error: float | None

    def __new__(
        cls, value: float, error: float, method: str, standard_error: float | None = None
    ) -> Estimate:
        self = float.__new__(cls, value)
        self.error = float(error)
        self.method = method
        self.standard_error = standard_error
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return Estimate, (float(self), self.error, self.method, self.standard_error)

    def __repr__(self) -> str:
        value = format_number(float(self), self.error, 10, group=False)
        return f"Estimate({value}, error={self.error:.2g}, method={self.method!r})"

    def __str__(self) -> str:
        return format_number(float(self), self.error, 10, group=False)
