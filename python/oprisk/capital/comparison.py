"""The change in capital between two models."""

from __future__ import annotations

import json
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..text.notice import Notice
from ..text.numbers import format_number, percent
from ..text.page import Block, Paragraph, Table, as_html, as_text

if TYPE_CHECKING:
    from ..protocols import Json

#: In the order in which a waterfall shows them.
CAUSES = {
    "cells": "Cells added or dropped",
    "frequency": "Frequency of losses",
    "severity": "Size of losses",
    "scenarios": "Scenarios",
    "insurance": "Insurance",
    "dependence": "Dependence between cells",
}
_MOST_CELLS = 15


@dataclass(frozen=True, repr=False)
class Comparison:
    """What ``compare`` returns. ``causes`` add up to ``new - old``, and so do ``cells``.

    Attributes
    ----------
    old, new, level, currency
        The two headline figures, and what they are in.
    causes
        The change that is due to each of ``"cells"`` (those added or dropped), ``"frequency"``,
        ``"severity"``, ``"scenarios"``, ``"insurance"`` and ``"dependence"``.
    cells
        The change in each cell's share of the capital.
    settings
        Those that differ, each with its ``"old"`` and its ``"new"`` value.
    warnings
        Each a ``Notice``.

    Examples
    --------
    >>> old, new = (op.Compound(op.Poisson(rate), op.Exponential(1)) for rate in (10, 12))
    >>> change = op.compare(old, new)
    >>> change.causes["frequency"] == change.new - change.old, change.causes["severity"]
    (True, 0.0)
    """

    old: float
    new: float
    level: float
    currency: str | None
    causes: dict[str, float]
    cells: dict[str, float]
    settings: dict[str, dict[str, Json]]
    warnings: tuple[Notice, ...] = ()

    def to_dict(self) -> dict[str, Json]:
        """What ``oprisk compare --json`` prints."""
        return {
            "format": 1,
            "level": self.level,
            "currency": self.currency,
            "old": self.old,
            "new": self.new,
            "causes": dict(self.causes),
            "cells": dict(self.cells),
            "settings": {name: dict(pair) for name, pair in self.settings.items()},
            "warnings": [warning.text for warning in self.warnings],
        }

    def __repr__(self) -> str:
        return as_text(comparison_page(self))

    def _repr_html_(self) -> str:
        return as_html(comparison_page(self))


def setting_text(value: Json) -> str:
    """A setting's value for a reader."""
    if isinstance(value, float | int) and not isinstance(value, bool):
        return format_number(value, digits=10)
    if isinstance(value, list) and all(isinstance(item, str) for item in value):
        return ", ".join(map(str, value)) or "none"
    return (
        value
        if isinstance(value, str)
        else "none"
        if value is None
        else json.dumps(value, ensure_ascii=False)
    )


def comparison_page(comparison: Comparison) -> list[Block]:
    """From the old figure to the new by cause, then by cell, and the settings that differ."""
    old, new = comparison.old, comparison.new
    step = max(old, new) / 2000

    def figure(value: float, sign: str = "") -> str:
        rounded = round(value, -int(f"{step:e}".partition("e")[2])) if step else value
        return (sign if rounded > 0 else "") + format_number(rounded + 0.0)

    moved = "rose" if new > old else "fell"
    unit = f", in {comparison.currency}" if comparison.currency else ""
    share = f" ({abs(new / old - 1):.1%})" if old else ""
    summary = f"{moved} by {figure(abs(new - old))}{share}" if new != old else "did not change"
    rows = [("Old capital", figure(old))]
    rows += [(f"  {CAUSES[name]}", figure(x, "+")) for name, x in comparison.causes.items()]
    page: list[Block] = [
        Paragraph(f"Capital at {percent(comparison.level)} {summary}{unit}", "heading"),
        Table(None, [*rows, ("New capital", figure(new))]),
        *(Paragraph(warning, "warning") for warning in comparison.warnings),
    ]
    ranked = sorted(comparison.cells.items(), key=lambda pair: -abs(pair[1]))
    if len(ranked) > _MOST_CELLS + 1:
        rest = ranked[_MOST_CELLS:]
        ranked[_MOST_CELLS:] = [(f"{len(rest)} other cells", sum(x for _, x in rest))]
    if len(ranked) > 1:
        page += [
            Paragraph("Change in each cell's share of the capital", "heading"),
            Table(("Cell", "Change"), [(name, figure(x, "+")) for name, x in ranked]),
        ]
    if comparison.settings:
        page.append(Paragraph("Settings that differ", "heading"))
    for name, pair in comparison.settings.items():
        was, now = (setting_text(pair[side]) for side in ("old", "new"))
        page.append(Paragraph(f"{name}. Old: {was}. New: {now}.", "item"))
    return page
