"""A fitted model as JSON: its distributions, the evidence behind them, and what was assumed."""

from __future__ import annotations

import math
from typing import Any

import msgspec

from ..model.cell import CellModel, evidence_of, is_edited, origin_of
from ..model.estimators.aic import ByAic
from ..model.estimators.base import Estimation
from ..model.model import Model, study_of
from ..model.options import RELIEF_CAP
from .evidence import describe_evidence
from .export import describe_candidate, describe_notice, describe_source, describe_window
from .fingerprint import Fingerprints
from .model_reader import settings_in
from .notation import describe
from .text import strict

FAMILY = "Model"
_EDITED = "edited"  # a fingerprint that nothing has
_FORMAT_1_CELL = {
    *("name", "frequency", "severity", "labels", "ground_up", "candidates", "origin"),
    *("threshold", "threshold_inferred", "tail_threshold", "pool", "trend", "counts", "amounts"),
}


def describe_model(model: Model) -> tuple[int, dict[str, Any]]:
    """The lowest format that holds the model, and its notation there.

    A model that has nothing but stated distributions is just its portfolio.
    """
    source, window, cells = model.source, model.window, list(model.cells.values())
    estimations = list(dict.fromkeys(origin_of(c).estimation for c in cells if evidence_of(c)))
    study = study_of(model)
    if source is None and not (estimations or study or model.scenarios or model.insurance):
        return 1, describe(model.portfolio())
    entries = [_describe_cell(cell, estimations) for cell in cells]
    notation = {
        "family": FAMILY,
        "input": source and describe_source(source),
        "rows": source
        and {"read": source.rows_read, "used": source.rows_used, "left_out": source.left_out},
        "window": window and describe_window(window),
        "options": strict(model.options),
        "by": list(model.by),
        "notes": list(model.notes),
        "warnings": list(model.warnings),
        "notices": [describe_notice(notice) for notice in (*model.warnings, *model.notes)],
        "dependence": describe(model.dependence),
        "estimations": [_describe_estimation(each, model) for each in estimations],
        "cells": entries,
    }
    if model.insurance or model.relief_cap != RELIEF_CAP:
        notation |= {"insurance": describe(model.insurance), "relief_cap": float(model.relief_cap)}
    if study:
        notation["study"] = strict(msgspec.to_builtins(study))
    classical = _is_classical(model, notation)
    if classical:
        del notation["estimations"]
        for entry in entries:
            del entry["origin"]
    marks = Fingerprints(notation, estimations, [origin_of(cell) for cell in cells])
    for number, (cell, entry) in enumerate(zip(cells, entries, strict=True)):
        if evidence_of(cell):
            entry["fingerprint"] = _EDITED if is_edited(cell) else marks.of_cell(number)
    return 1 if classical else 2, {**notation, "fingerprint": marks.of_model()}


def _is_classical(model: Model, notation: dict[str, Any]) -> bool:
    """Whether format 1 says it all: one estimation by AIC, of just these cells."""
    estimations, entries = notation["estimations"], notation["cells"]
    if model.source is None or len(estimations) != 1 or notation.keys() & {"insurance", "study"}:
        return False
    estimation = origin_of(next(iter(model.cells.values()))).estimation
    return (
        (estimation.method, estimation.settings) == (ByAic.method, settings_in(model.options))
        and not estimations[0].keys() & {"window", "other_cells"}
        and all(entry.get("origin") == [0, number] for number, entry in enumerate(entries))
        and all(entry.keys() == _FORMAT_1_CELL for entry in entries)
        and all(len(entry["labels"]) == len(model.by) for entry in entries)
    )


def _describe_estimation(estimation: Estimation, model: Model) -> dict[str, Any]:
    origins = map(origin_of, model.cells.values())
    taken = {origin.position for origin in origins if origin.estimation is estimation}
    settings, window = estimation.settings, estimation.evidence[0].window
    entry = {
        "method": estimation.method,
        "frequency": describe(settings.frequency),
        "severity": describe(settings.severity),
        "ground_up": settings.ground_up,
        "prior": describe(settings.prior),
        "window": window != model.window and describe_window(window),
        "other_cells": [
            {"name": evidence.name, "position": position, **describe_evidence(evidence)}
            for position, evidence in enumerate(estimation.evidence)
            if position not in taken
        ],
    }
    return {key: value for key, value in entry.items() if value}


def _describe_cell(cell: CellModel, estimations: list[Estimation]) -> dict[str, Any]:
    origin = origin_of(cell)
    entry = {
        "name": cell.name,
        "frequency": describe(cell.frequency),
        "severity": describe(cell.severity),
        "labels": list(cell.labels),
        "ground_up": cell.ground_up,
        "candidates": [describe_candidate(candidate) for candidate in cell.candidates],
    }
    if (adjustment := origin.adjustment) and not is_edited(cell):
        entry["adjusted"] = {
            "frequency": describe(origin.frequency),
            "severity": describe(origin.severity),
            "frequency_factor": adjustment.frequency_factor,
            "severity_factor": adjustment.severity_factor,
            "max_loss": adjustment.max_loss if adjustment.max_loss < math.inf else None,
        }
    if cell.scenarios:
        entry["scenarios"] = describe(cell.scenarios)
    if origin.evidence:
        entry["origin"] = [estimations.index(origin.estimation), origin.position]
        entry |= describe_evidence(origin.evidence)
    return entry
