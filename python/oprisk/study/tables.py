"""The tables of a study file. In Python, ``assess`` takes the same tables as dicts."""

from __future__ import annotations

import math
from typing import Any, Literal

from msgspec import field

from ..model.study import Appetite, CellChoice, Names, WhatIf
from ..schema import Amount, Layout, Positive

Label = str | float | bool
Filter = dict[str, Label | list[Label]]
Sheets = str | int | list[str | int]


class TableKeys(Layout, kw_only=True):
    """How to read any table."""

    sheet: Sheets | None = None
    header_line: int | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None


class AmountKeys(TableKeys, kw_only=True):
    where: Filter | None = None
    currency: str | None = None
    exchange_rates: dict[str, Positive] | None = None


class LossKeys(AmountKeys, kw_only=True):
    """The arguments of ``read_losses``."""

    files: Names
    amount: str | None = None
    date: str | None = None
    date_order: str | None = None
    date_system: int | None = None
    sign: str | None = None
    event_id: str | None = None
    restated: bool = False
    net: bool = False
    recoveries: Names | None = None
    currency_column: str | None = None
    inflation: float | None = None
    price_index: str | dict[str, Positive] | None = None
    price_year: int | None = None
    skip_unreadable: bool = False
    drop_duplicates: bool = False


class LossesTable(LossKeys, kw_only=True):
    by: Names | None = None
    threshold: Amount | dict[str, Amount] | list[dict[str, Any]] | None = None
    start: Any = None
    end: Any = None
    frequency: Names | None = None
    severity: Names | None = None
    tail_threshold: Amount | dict[str, Amount] | None = None
    trend: bool = False
    ground_up: bool = False


class ExternalTable(LossKeys, kw_only=True):
    threshold: Amount | dict[str, Amount]
    scale: Positive = 1.0
    weight: Amount = 1.0
    reason: str | None = None
    size_column: str | None = None
    own_size: Positive | None = None
    elasticity: float | None = None


class ScenariosTable(AmountKeys, kw_only=True):
    file: str
    by: Names | None = None
    columns: dict[str, str] | None = None
    three_point: str | None = None
    one_in: str | None = None
    percent: str | None = None
    repeated_names: str | None = None


class InsuranceTable(Layout, kw_only=True):
    name: str
    cells: str | tuple[str | int, ...] = ()
    scenarios: Names = ()
    deductible: float = 0
    max_payment: float = math.inf
    annual_deductible: float = 0
    annual_max_payment: float = math.inf
    share: float = 1
    probability_of_cover: float = 1
    haircuts: dict[str, float] = field(default_factory=dict)


class DependenceTable(TableKeys, kw_only=True):
    """``model`` is as in ``--dependence``. Its numbers may be given by name instead."""

    model: str = "comonotonic"
    correlation: float | str | None = None
    df: float | None = None
    theta: float | None = None
    rate: float | None = None
    variance: float | None = None
    loading: float | None = None


class Outputs(Layout, kw_only=True):
    """What the command writes, unless its flags say otherwise."""

    json: bool = False
    csv: str | None = None
    report: str | None = None
    workbook: str | None = None
    save: str | None = None
    left_out: str | None = None


class StudyTables(Outputs, kw_only=True):
    title: str | None = None
    currency: str | None = None
    level: float | None = None
    other_levels: list[float] | None = None
    allocate_to: str | None = None
    allocation_key: Literal["count", "amount"] | None = None
    relief_cap: float | None = None
    previous: str | None = None
    quick: bool = False
    seed: int | None = None
    simulated_years: float | None = None
    threads: int | None = None

    losses: LossesTable | None = None
    external: list[ExternalTable] | None = None
    scenarios: ScenariosTable | None = None
    cells: dict[str, CellChoice] | None = None
    prior: dict[str, float] | None = None
    insurance: list[InsuranceTable] | None = None
    dependence: str | DependenceTable | None = None
    what_if: list[WhatIf] | None = None
    appetite: list[Appetite] | None = None
