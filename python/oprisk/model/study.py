"""What a study says beyond its distributions: its sources, judgements and questions.

These layouts check a study file's tables, the same tables given in Python, and a model file.
"""

from __future__ import annotations

import math
from typing import Literal

from msgspec import field

from ..schema import Amount, Finite, Layout, Positive, Whole
from .adjustment import Adjustment

Names = str | tuple[str, ...]
MOST_WHAT_IFS = 100
UNALLOCATED = "Unallocated"


def several(names: Names | None) -> tuple[str, ...]:
    """One name or several, as a tuple."""
    return (names,) if isinstance(names, str) else tuple(names or ())


class CellChoice(Layout, kw_only=True):
    """An expert's choices for a cell. The factors and ``max_loss`` apply to its scenarios too."""

    severity: Names | None = None
    frequency: Names | None = None
    tail_threshold: Positive | None = None
    frequency_factor: Amount = 1.0
    severity_factor: Positive = 1.0
    max_loss: Positive | None = None
    reason: str | None = None

    @property
    def adjustment(self) -> Adjustment:
        return Adjustment(self.frequency_factor, self.severity_factor, self.max_loss or math.inf)


class WhatIf(Layout, kw_only=True):
    """A change to the study, to be shown beside it. With no names, it applies to every cell."""

    name: str
    cells: Names = ()
    scenarios: Names = ()
    frequency_factor: Amount = 1.0
    severity_factor: Positive = 1.0
    add_loss: Positive | tuple[Positive, ...] = ()
    drop: Names = ()
    cost: Finite | None = None


class Appetite(Layout, kw_only=True):
    """The board accepts a year's loss of ``amount`` or more at most once in so many years."""

    amount: Positive
    once_in_years: Positive


class SourceRecord(Layout, kw_only=True):
    """One input of the study. ``treatment`` says how it was scaled, converted or weighted."""

    kind: Literal["losses", "external", "scenarios", "correlations", "study"]
    files: tuple[str, ...]
    sha256: str | None = None
    currency: str | None = None
    rows_read: Whole = 0
    rows_used: Whole = 0
    left_out: dict[str, Whole] = field(default_factory=dict)
    treatment: str | None = None
    reason: str | None = None


class Allocation(Layout, kw_only=True):
    """How each cell's own losses, and each scenario, are shared among a column's labels."""

    column: str
    key: Literal["count", "amount"]
    cells: dict[str, dict[str, Amount]]
    scenarios: dict[str, str]


class Study(Layout, kw_only=True):
    """Part of every model that ``assess`` makes, so that its file gives the same figures."""

    title: str | None = None
    currency: str | None = None
    level: Positive = 0.999
    other_levels: tuple[Positive, ...] = ()
    seed: int = 0
    simulated_years: Whole | None = None
    sources: tuple[SourceRecord, ...] = ()
    choices: dict[str, CellChoice] = field(default_factory=dict)
    what_ifs: tuple[WhatIf, ...] = ()
    appetite: tuple[Appetite, ...] = ()
    allocation: Allocation | None = None

    @property
    def file(self) -> str | None:
        """The study file, if there was one."""
        return next((source.files[0] for source in self.sources if source.kind == "study"), None)
