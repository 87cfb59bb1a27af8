"""A curve with a band round it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ... import checks
from ...checks import Floats
from ...text.numbers import format_number
from ...text.tables import html_table, text_table
from ..results import normal_radius

_ROWS_SHOWN = 12


@dataclass(frozen=True, eq=False, repr=False)
class Curve:
    """``y`` against ``x``, with a pointwise band from ``lower`` to ``upper``.

    ``x_label`` and ``y_label`` say what the two are. Printing shows a dozen points at most.

    >>> curve = op.extremes.mean_excess_curve([1, 2, 4, 8, 16], thresholds=[0, 3])
    >>> curve.y_label, curve.y.round(2).tolist()
    ('mean excess', [6.2, 6.33])
    """

    x: Floats
    y: Floats
    lower: Floats
    upper: Floats
    confidence: float
    x_label: str
    y_label: str

    def __post_init__(self) -> None:
        for name in ("x", "y", "lower", "upper"):
            array = np.array(getattr(self, name), dtype=float)
            array.flags.writeable = False
            object.__setattr__(self, name, array)

    def __len__(self) -> int:
        return self.x.size

    def _table(self) -> tuple[list[str], list[list[str]]]:
        shown = np.unique(np.linspace(0, len(self) - 1, _ROWS_SHOWN).round().astype(int))
        rows = [
            [
                format_number(self.x[i], group=self.x_label != "year"),
                *(format_number(part[i], digits=4) for part in (self.y, self.lower, self.upper)),
            ]
            for i in shown.tolist()
        ]
        return [self.x_label, self.y_label, f"{100 * self.confidence:g}% from", "to"], rows

    def __repr__(self) -> str:
        rest = f"\n({_ROWS_SHOWN} of {len(self):,} points)" if len(self) > _ROWS_SHOWN else ""
        return text_table(*self._table(), left=0) + rest

    def _repr_html_(self) -> str:
        return html_table(*self._table(), left=0)


def normal_curve(
    x: Floats, y: Floats, standard_error: Floats, confidence: float, x_label: str, y_label: str
) -> Curve:
    """The band of an estimate that is about normal."""
    confidence = checks.fraction("confidence", confidence)
    reach = normal_radius(confidence) * standard_error
    return Curve(x, y, y - reach, y + reach, confidence, x_label, y_label)
