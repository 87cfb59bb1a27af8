"""The keys of a fitted model's file. docs/model-files.md describes each of them."""

from __future__ import annotations

import datetime
from typing import Annotated, Any, Literal, TypeAlias

from msgspec import Meta, field

from ..model.study import Study
from ..schema import Amount, Finite, Layout, Positive, Whole

Growth: TypeAlias = Annotated[float, Meta(ge=-50, le=50)]


class Table(Layout, kw_only=True):
    comment: Any = None


class Input(Table, kw_only=True):
    files: tuple[str, ...]
    sha256: str
    currency: str | None = None


class Rows(Table, kw_only=True):
    read: Whole
    used: Whole
    left_out: dict[str, Whole]


class Window(Table, kw_only=True):
    start: datetime.date
    end: datetime.date
    years: float | None = None


class Trend(Table, kw_only=True):
    growth: Growth
    standard_error: Growth


class External(Table, kw_only=True):
    amounts: list[Positive]
    thresholds: list[Amount]
    weight: Positive


class Evidence(Table, kw_only=True):
    """A stated cell has none of these keys but its name."""

    name: str
    threshold: Amount | None = None
    threshold_inferred: bool = False
    tail_threshold: Positive | None = None
    pool: Literal["thin cells", "all losses"] | None = None
    trend: Trend | None = None
    counts: list[Whole] | None = None
    amounts: list[Positive] | None = None
    yearly_thresholds: tuple[Amount, ...] = ()
    external: tuple[External, ...] = ()
    frequency_families: tuple[str, ...] | None = None
    statements: tuple[tuple[Positive, Positive, Positive], ...] = ()


class Candidate(Table, kw_only=True):
    name: str
    converged: bool
    log_likelihood: Finite | None = None
    aic: Finite | None = None
    distribution: Any = None


class Adjusted(Table, kw_only=True):
    """The estimate before an expert's changes, and those changes."""

    frequency: Any
    severity: Any
    frequency_factor: Amount = 1.0
    severity_factor: Positive = 1.0
    max_loss: Positive | None = None


class CellEntry(Evidence, kw_only=True):
    frequency: Any
    severity: Any
    labels: tuple[str, ...] = ()
    ground_up: bool = False
    candidates: tuple[Candidate, ...] = ()
    #: The number of its estimation, and its position there.
    origin: tuple[Whole, Whole] | None = None
    adjusted: Adjusted | None = None
    scenarios: tuple[Any, ...] = ()
    fingerprint: str | None = None


class OtherCell(Evidence, kw_only=True):
    """Evidence that an estimation used, of a cell that the model does not take from it."""

    position: Whole


class Estimation(Table, kw_only=True):
    method: str
    frequency: tuple[str, ...] | None = None
    severity: tuple[str, ...] | None = None
    ground_up: bool = False
    prior: Any = None
    window: Window | None = None
    other_cells: tuple[OtherCell, ...] = ()


class Notice(Table, kw_only=True):
    code: str
    kind: Literal["warning", "assumption"]
    cells: tuple[str, ...]
    text: str


class Model(Table, kw_only=True):
    family: str
    input: Input | None
    rows: Rows | None
    window: Window | None
    options: dict[str, Any]
    by: tuple[str, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    dependence: Any
    cells: list[CellEntry]
    notices: list[Notice] = field(default_factory=list)
    #: Absent in format 1, where all cells come from one estimation by AIC.
    estimations: list[Estimation] | None = None
    insurance: tuple[Any, ...] = ()
    relief_cap: Annotated[float, Meta(ge=0, le=1)] = 0.2
    study: Study | None = None
    fingerprint: str | None = None
