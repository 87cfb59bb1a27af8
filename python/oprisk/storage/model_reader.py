"""A fitted model from its JSON."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

from ..data.window import Window
from ..dependence.notation import as_dependence
from ..errors import error_context
from ..laws.count import Count
from ..laws.severity import Severity
from ..model.adjustment import Adjustment
from ..model.cell import MOST_CELLS, CellModel, evidence_of, origin_of, with_origin
from ..model.estimators.aic import ByAic
from ..model.estimators.base import Candidate, Estimation, Origin, Settings, as_edited
from ..model.estimators.registry import ESTIMATORS
from ..model.estimators.stated import STATED
from ..model.evidence import Evidence
from ..model.families import count_families, severity_families
from ..model.model import Model, Source, with_study
from ..schema import validated
from ..text.notice import Kind, Notice, of_kind, warning
from ..text.options import with_one_spelling
from ..text.words import listing, quote
from . import layout
from .evidence import build_evidence
from .fingerprint import Fingerprints
from .notation import build

Kinds = TypeVar("Kinds", Count, Severity)


def build_model(notation: dict[str, Any], place: str) -> Model:
    """The model that ``describe_model`` wrote. Its distributions are taken as they stand."""
    if isinstance(cells := notation.get("cells"), list) and not 0 < len(cells) <= MOST_CELLS:
        raise ValueError(f"{place} has {len(cells):,} cells; it needs 1 to {MOST_CELLS:,}")
    record = validated(notation, layout.Model, place)
    window = _window(record.window, f"{place}.window")
    estimations, places = _estimations(record, window, place)
    built = [
        _build_cell(entry, at, f"{place}.cells[{number}]")
        for number, (entry, at) in enumerate(zip(record.cells, places, strict=True))
    ]
    marks = Fingerprints(notation, estimations, [origin_of(cell) for cell in built])
    cells = {}
    for number, (cell, entry) in enumerate(zip(built, record.cells, strict=True)):
        if cell.name in cells:
            raise ValueError(f"{place} has two cells called {quote(cell.name)}; rename one")
        if evidence_of(cell) and entry.fingerprint is not None:
            origin = replace(origin_of(cell), verified=True)
            if entry.fingerprint != marks.of_cell(number):
                origin = as_edited(origin, cell.frequency, cell.severity)
            cell = with_origin(cell, origin)
        cells[cell.name] = cell
    model = Model(
        cells=cells,
        dependence=as_dependence(build(record.dependence, f"{place}.dependence"), list(cells)),
        by=record.by,
        window=window,
        source=_source(record),
        options=record.options,
        insurance=tuple(build(list(record.insurance), f"{place}.insurance")),
        relief_cap=record.relief_cap,
        notes=_notices("assumption", record.notes, record),
        warnings=of_kind(
            "warning", [*_notices("warning", record.warnings, record), *_on_edits(record, marks)]
        ),
    )
    model = with_study(model, record.study)
    model.portfolio()  # refuses distributions and a dependence that do not go together
    return model


def _on_edits(record: layout.Model, marks: Fingerprints) -> list[Notice]:
    """A file of release 0.1 has no fingerprint, but its cells hold all the rows that it used."""
    if record.fingerprint is not None:
        edited = record.fingerprint != marks.of_model()
    else:
        held = sum(len(cell.amounts or ()) for cell in record.cells)
        edited = bool(record.rows and "event_id" not in record.options and held != record.rows.used)
    text = (
        "The model file was edited after it was saved: a cell was added, deleted or renamed, or "
        "something that applies to the whole model was changed. It is used as it stands."
    )
    return [warning("model_file_edited", text)] * edited


def _source(record: layout.Model) -> Source | None:
    about, rows = record.input, record.rows
    if about is None or rows is None:
        return None
    return Source(about.files, about.sha256, about.currency, rows.read, rows.used, rows.left_out)


def _window(entry: layout.Window | None, place: str) -> Window | None:
    if entry is None:
        return None
    window = Window(entry.start, entry.end)
    if entry.years not in (None, window.years):
        raise ValueError(
            f"{place}.years must be {window.years}, the time from start to end, got {entry.years}"
        )
    return window


def _notices(kind: Kind, texts: Sequence[str], record: layout.Model) -> tuple[Notice, ...]:
    coded = {
        entry.text: Notice(entry.code, kind, entry.text, entry.cells) for entry in record.notices
    }
    return tuple(
        coded[text] if text in coded else Notice("unspecified", kind, with_one_spelling(text))
        for text in texts
    )


def _estimations(
    record: layout.Model, window: Window | None, place: str
) -> tuple[list[Estimation], list[tuple[Estimation, int] | None]]:
    """The estimations, and the place of each cell in one of them."""
    entries, origins = record.estimations, [cell.origin for cell in record.cells]
    if entries is None:
        known = settings_in(record.options)
        entries = [
            layout.Estimation(
                method=ByAic.method,
                frequency=known.frequency,
                severity=known.severity,
                ground_up=known.ground_up,
            )
        ]
        origins = [(0, position) for position in range(len(origins))]
    estimations: list[Estimation] = []
    places: list[tuple[Estimation, int] | None] = [None] * len(origins)
    for number, entry in enumerate(entries):
        here = f"{place}.estimations[{number}]"
        if entry.method not in ESTIMATORS:
            known_methods = listing(ESTIMATORS, "or")
            raise ValueError(f"{here}.method must be {known_methods}, got {quote(entry.method)}")
        own = _window(entry.window, f"{here}.window") or window
        evidence: dict[int, Evidence] = {
            other.position: build_evidence(other, own, f"{here}.other_cells")
            for other in entry.other_cells
        }
        members = {
            i: origin[1] for i, origin in enumerate(origins) if origin and origin[0] == number
        }
        for i, position in members.items():
            evidence[position] = build_evidence(record.cells[i], own, f"{place}.cells[{i}]")
        positions = {position: rank for rank, position in enumerate(sorted(evidence))}
        settings = Settings(
            count_families(entry.frequency),
            severity_families(entry.severity, entry.ground_up),
            entry.ground_up,
            build(entry.prior, f"{here}.prior"),
        )
        estimations.append(
            ESTIMATORS[entry.method](tuple(map(evidence.__getitem__, positions)), settings)
        )
        for i, position in members.items():
            places[i] = estimations[-1], positions[position]
    for i, (cell, at) in enumerate(zip(record.cells, places, strict=True)):
        if at is None and (cell.origin or cell.amounts is not None):
            raise ValueError(f"{place}.cells[{i}].origin must name one of the model's estimations")
    return estimations, places


def _build_cell(
    entry: layout.CellEntry, at: tuple[Estimation, int] | None, place: str
) -> CellModel:
    frequency = _distribution(entry.frequency, Count, f"{place}.frequency")
    severity = _distribution(entry.severity, Severity, f"{place}.severity")
    candidates = tuple(
        _build_candidate(each, f"{place}.candidates[{number}]")
        for number, each in enumerate(entry.candidates)
    )
    if at and isinstance(at[0], ByAic) and not (candidates and candidates[0].distribution):
        raise ValueError(f"{place}.candidates must start with the severity that was chosen")
    estimation, position = at or (STATED, 0)
    origin = Origin(
        estimation,
        position,
        frequency,
        severity,
        candidates,
        entry.ground_up,
        verified=None if at else True,
    )
    if before := entry.adjusted:
        origin = replace(
            origin,
            frequency=_distribution(before.frequency, Count, f"{place}.adjusted.frequency"),
            severity=_distribution(before.severity, Severity, f"{place}.adjusted.severity"),
            adjustment=Adjustment(
                before.frequency_factor, before.severity_factor, before.max_loss or math.inf
            ),
        )
    scenarios = tuple(build(list(entry.scenarios), f"{place}.scenarios"))
    with error_context(place):
        return CellModel(
            entry.name,
            frequency,
            severity,
            entry.labels,
            candidates,
            entry.ground_up,
            scenarios,
            origin,
        )


def _distribution(notation: Any, kind: type[Kinds], place: str) -> Kinds:
    distribution = build(notation, place)
    if not isinstance(distribution, kind):
        wanted = "frequency" if kind is Count else "severity"
        raise ValueError(f"{place} must be a {wanted} distribution, got {notation!r:.60}")
    return distribution


def _build_candidate(entry: layout.Candidate, place: str) -> Candidate:
    if entry.converged and (entry.aic is None or entry.log_likelihood is None):
        raise ValueError(f"{place} converged, so it needs its 'log_likelihood' and 'aic'")
    distribution = None
    if entry.converged or entry.distribution is not None:
        distribution = _distribution(entry.distribution, Severity, f"{place}.distribution")
    return Candidate(entry.name, distribution, entry.log_likelihood, entry.aic, entry.converged)


def settings_in(options: dict[str, Any]) -> Settings:
    """Those of a file of format 1, which has them only as a record of what was typed."""
    ground_up = options.get("ground_up") is True
    try:
        frequency = count_families(options.get("frequency"))
        return Settings(frequency, severity_families(options.get("severity"), ground_up), ground_up)
    except ValueError:
        return Settings(ground_up=ground_up)
