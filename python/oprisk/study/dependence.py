"""The dependence that a study's table states."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import msgspec
import numpy as np

from ..checks import Floats
from ..data.correlations import estimate_correlations, read_correlations
from ..data.tables.frames import is_frame
from ..dependence.copulas import GaussianCopula, StudentCopula
from ..dependence.notation import STUDENT_DF
from ..dependence.statements import Dependence, FrequencyCopula, LossCopula
from ..errors import error_context
from ..model.cell import evidence_of
from ..model.model import Model, study_of, under, with_study
from ..model.study import SourceRecord
from ..schema import plain, validated
from ..storage.model_files import load
from ..text.notice import Notice, of_kind
from ..text.options import spell
from ..text.words import listing, quote
from .tables import DependenceTable, TableKeys

# The keys of each model, in the order of its numbers in a text such as "student:0.3,4".
_KEYS = {
    "gaussian": ("correlation",),
    "student": ("correlation", "df"),
    **dict.fromkeys(("clayton", "gumbel", "frank"), ("theta",)),
    "common-shocks": ("rate",),
    "gamma-factors": ("variance", "loading"),
}
_NUMBERS = {key for keys in _KEYS.values() for key in keys}


def with_dependence(model: Model, given: Dependence | str | Mapping[str, Any] | None) -> Model:
    """The model under a dependence given as an object, a text, a file or a table of keys."""
    if not isinstance(given, Mapping):
        is_file = isinstance(given, str) and given.lower().endswith(".json")
        return under(model, load(given) if is_file else given)  # type: ignore[arg-type]
    stated: Any = given.get("correlation")
    is_matrix = is_frame(stated) or np.ndim(stated) == 2
    keys = plain({**given, "correlation": "a matrix"} if is_matrix else given)
    table = validated(keys, DependenceTable, "dependence")
    word = table.model.strip().lower().replace("_", "-")
    name = word.removeprefix("frequency-")
    takes = _KEYS.get(name, ())
    if strays := [key for key in keys if key in _NUMBERS and key not in takes]:
        if not takes:
            with_dependence(model, table.model)  # refuses a model that does not exist
        raise ValueError(
            f"dependence.{strays[0]} does not go with model = {quote(table.model)}; "
            + (f"that takes {listing(takes)}" if takes else 'set a model such as "student"')
        )
    if takes and takes[0] not in keys:
        raise ValueError(f"dependence.model = {quote(table.model)} needs the key {takes[0]!r}")
    if not isinstance(table.correlation, str):
        numbers = ",".join(f"{keys[key]!r}" for key in takes if key in keys)
        return with_dependence(model, table.model + f":{numbers}" * bool(numbers))
    if len(model.cells) < 2:
        raise ValueError(
            "the dependence links several cells, and there is one; name them with " + spell("by")
        )
    reading = {key: keys[key] for key in TableKeys.__struct_fields__ if key in keys}
    notices: Sequence[Notice] = ()
    matrix, file, sha256 = stated, None, None
    if table.correlation == "estimate":
        matrix, notices, file, sha256 = estimate_correlations(_yearly_totals(model))
    elif is_frame(stated) or not is_matrix:
        matrix, notices, file, sha256 = read_correlations(stated, list(model.cells), **reading)
    with error_context("dependence"):
        df = STUDENT_DF if table.df is None else table.df
        copula = StudentCopula(matrix, df) if name == "student" else GaussianCopula(matrix)
    model = under(model, LossCopula(copula) if name == word else FrequencyCopula(copula))
    if (study := study_of(model)) and file:
        rows = len(matrix)
        record = SourceRecord(
            kind="correlations", files=(file,), sha256=sha256, rows_read=rows, rows_used=rows
        )
        others = [source for source in study.sources if source.kind != record.kind]
        model = with_study(model, msgspec.structs.replace(study, sources=(*others, record)))
    return replace(
        model,
        notes=of_kind("assumption", [*model.notes, *notices]),
        warnings=of_kind("warning", [*model.warnings, *notices]),
    )


def _yearly_totals(model: Model) -> dict[str, Floats]:
    """Each cell's own losses in each whole year. A cell of scenarios alone has none."""
    totals = {}
    for name, cell in model.cells.items():
        evidence = evidence_of(cell)
        known = evidence is not None and evidence.window == model.window
        totals[name] = (
            np.array([*evidence.totals_of_whole_years().values()])
            if evidence and known
            else np.empty(0)
        )
    return totals
