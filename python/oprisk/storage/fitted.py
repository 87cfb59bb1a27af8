"""A fitted model as JSON: its laws, the losses behind them, and what was assumed."""

from __future__ import annotations

import datetime
import math
from typing import Any

import numpy as np

from ..data.window import Window
from ..dependence.notation import as_dependence
from ..laws.count import Count
from ..laws.severity import Severity
from ..model.cell import MOST_CELLS, CellModel
from ..model.estimators.aic import Candidate
from ..model.evidence import POOLS, History, share_samples
from ..model.model import Model, Source
from ..model.trend import Trend
from ..text.words import quote
from .export import describe_candidate, describe_source, describe_window
from .notation import build, describe
from .text import strict

FAMILY = "Model"
_KINDS = {str: "text", int: "a whole number", float: "a number", bool: "true or false"}
_TREND = ("growth", "standard_error")
_MOST_GROWTH = 50.0


def describe_model(model: Model) -> dict[str, Any]:
    """The notation of a model; one that has no losses behind it is just its portfolio."""
    source, window = model.source, model.window
    if source is None or window is None:
        portfolio: dict[str, Any] = describe(model.portfolio())
        return portfolio
    return {
        "family": FAMILY,
        "input": describe_source(source),
        "rows": {"read": source.rows_read, "used": source.rows_used, "left_out": source.left_out},
        "window": describe_window(window),
        "options": strict(model.options),
        "by": list(model.by),
        "notes": list(model.notes),
        "warnings": list(model.warnings),
        "dependence": describe(model.dependence),
        "cells": [_describe_cell(cell) for cell in model.cells.values()],
    }


def _describe_cell(cell: CellModel) -> dict[str, Any]:
    history = cell._history
    assert history is not None
    return {
        "name": cell.name,
        "frequency": describe(cell.frequency),
        "severity": describe(cell.severity),
        "labels": list(cell.labels),
        "threshold": history.threshold,
        "threshold_inferred": history.threshold_inferred,
        "tail_threshold": history.tail_threshold,
        "ground_up": cell.ground_up,
        "pool": history.pool,
        "trend": history.trend and {key: getattr(history.trend, key) for key in _TREND},
        "candidates": [describe_candidate(candidate) for candidate in cell.candidates],
        "counts": history.counts.tolist(),
        "amounts": history.amounts.tolist(),
    }


class _Record:
    """An object of the file, whose values are handed out only if they are of the right kind."""

    def __init__(self, value: Any, place: str):
        if not isinstance(value, dict):
            raise ValueError(f"{place} must be an object, got {value!r:.60}")
        self.values, self.place = value, place

    def refuse(self, key: str, wanted: str) -> ValueError:
        got = f"got {self.values[key]!r:.60}" if key in self.values else "but it is missing"
        return ValueError(f"{self.place}.{key} must be {wanted}, {got}")

    def get(self, key: str, kind: type, *, optional: bool = False) -> Any:
        value = self.values.get(key)
        if value is None and optional:
            return None
        if not _is(value, kind):
            raise self.refuse(key, _KINDS[kind])
        return kind(value)

    def several(self, key: str, kind: type) -> list[Any]:
        values = self.values.get(key)
        if not (isinstance(values, list) and all(_is(value, kind) for value in values)):
            raise self.refuse(key, f"a list, each item {_KINDS.get(kind, 'an object')}")
        return values

    def record(self, key: str) -> _Record:
        return _Record(self.values.get(key), f"{self.place}.{key}")

    def records(self, key: str) -> list[_Record]:
        values = enumerate(self.several(key, dict))
        return [_Record(value, f"{self.place}.{key}[{index}]") for index, value in values]

    def law(self, key: str, kind: type) -> Any:
        law = build(self.values.get(key), f"{self.place}.{key}")
        if not isinstance(law, kind):
            raise self.refuse(key, f"a {kind.__name__.lower()} law")
        return law

    def date(self, key: str) -> datetime.date:
        text = self.get(key, str)
        try:
            return datetime.date.fromisoformat(text)
        except ValueError:
            raise self.refuse(key, "a date such as 2024-12-31") from None


def _is(value: Any, kind: type) -> bool:
    if type(value) is int and kind in (int, float):
        return abs(value) < 2**53 and (kind is float or value >= 0)
    return type(value) is kind and (not isinstance(value, float) or math.isfinite(value))


def build_model(notation: Any, place: str) -> Model:
    """The model that ``describe_model`` wrote. Its laws are taken as they stand, not refitted."""
    record = _Record(notation, place)
    about, rows, dates = (record.record(key) for key in ("input", "rows", "window"))
    reasons = rows.record("left_out")
    source = Source(
        files=tuple(about.several("files", str)),
        sha256=about.get("sha256", str),
        currency=about.get("currency", str, optional=True),
        rows_read=rows.get("read", int),
        rows_used=rows.get("used", int),
        left_out={reason: reasons.get(reason, int) for reason in reasons.values},
    )
    window = Window(dates.date("start"), dates.date("end"))
    if dates.values.get("years", window.years) != window.years:
        raise dates.refuse("years", f"{window.years}, the time from start to end")
    by = tuple(record.several("by", str))
    entries = record.records("cells")
    if not 0 < len(entries) <= MOST_CELLS:
        raise ValueError(f"{place} has {len(entries):,} cells; it needs 1 to {MOST_CELLS:,}")
    histories = [_build_history(entry, window) for entry in entries]
    cells: dict[str, CellModel] = {}
    for entry, history, sample in zip(entries, histories, share_samples(histories), strict=True):
        cell = CellModel(
            name=entry.get("name", str),
            frequency=entry.law("frequency", Count),
            severity=entry.law("severity", Severity),
            labels=tuple(entry.several("labels", str)),
            candidates=tuple(map(_build_candidate, entry.records("candidates"))),
            ground_up=entry.get("ground_up", bool),
            _history=history,
            _sample=sample,
        )
        if cell.name in cells:
            raise ValueError(f"{place} has two cells called {quote(cell.name)}; rename one")
        if len(cell.labels) != len(by):
            raise entry.refuse("labels", f"one label for each of the {len(by)} columns in 'by'")
        if not cell.candidates or cell.candidates[0].distribution is None:
            raise entry.refuse("candidates", "a list that starts with the chosen law")
        cells[cell.name] = cell
    dependence = build(record.values.get("dependence"), f"{place}.dependence")
    model = Model(
        cells=cells,
        dependence=as_dependence(dependence, list(cells)),
        by=by,
        window=window,
        source=source,
        options=record.record("options").values,
        notes=tuple(record.several("notes", str)),
        warnings=tuple(record.several("warnings", str)),
    )
    model.portfolio()  # refuses laws and a dependence that do not go together
    return model


def _build_history(entry: _Record, window: Window) -> History:
    threshold = entry.get("threshold", float)
    if threshold < 0:
        raise entry.refuse("threshold", "at least 0")
    amounts = np.array(entry.several("amounts", float), np.float64)
    if (amounts < threshold).any() or (amounts <= 0).any():
        raise entry.refuse("amounts", f"positive, and at least the threshold of {threshold}")
    counts = entry.several("counts", int)
    if len(counts) != len(window.calendar_years) or sum(counts) != len(amounts):
        raise entry.refuse(
            "counts", f"one count for each year of the window, adding up to {len(amounts)} amounts"
        )
    pool = entry.get("pool", str, optional=True)
    if pool is not None and pool not in POOLS:
        raise entry.refuse("pool", f"null or one of {POOLS}")
    trend = None
    if entry.values.get("trend") is not None:
        fitted = entry.record("trend")
        trend = Trend(*(fitted.get(key, float) for key in _TREND))
        if max(abs(trend.growth), abs(trend.standard_error)) > _MOST_GROWTH:
            raise entry.refuse("trend", f"a growth and an error under {_MOST_GROWTH:g}")
    return History(
        window=window,
        counts=np.array(counts, np.intp),
        amounts=amounts,
        threshold=threshold,
        threshold_inferred=entry.get("threshold_inferred", bool),
        tail_threshold=entry.get("tail_threshold", float, optional=True),
        pool=pool,
        trend=trend,
    )


def _build_candidate(entry: _Record) -> Candidate:
    converged = entry.get("converged", bool)
    stated = converged or entry.values.get("distribution") is not None
    return Candidate(
        family=entry.get("name", str),
        distribution=entry.law("distribution", Severity) if stated else None,
        log_likelihood=entry.get("log_likelihood", float, optional=not converged),
        aic=entry.get("aic", float, optional=not converged),
        converged=converged,
    )
