"""The settings of a model, for telling how two runs differ."""

from __future__ import annotations

from ..dependence.notation import dependence_text
from ..laws.notation import law_text
from ..model.cell import origin_of
from ..model.choices import choice_text
from ..model.model import Model, study_of
from ..protocols import Json
from ..risk.policy import policy_text

_METHODS = {"tail_curve": "tail curve", "aic": "one family by AIC", "stated": "stated"}


def differing_settings(old: Model, new: Model) -> dict[str, dict[str, Json]]:
    """Each setting that differs, with its old and its new value."""
    was, now = _settings(old), _settings(new)
    return {
        name: {"old": was.get(name), "new": now.get(name)}
        for name in {**was, **now}
        if was.get(name) != now.get(name)
    }


def _settings(model: Model) -> dict[str, Json]:
    """The options that were given, and what was inferred where they were not."""
    cells, study, window = model.cells.values(), study_of(model), model.window
    fitted = [cell for cell in cells if cell.threshold is not None]
    thresholds = {cell.threshold for cell in fitted}
    priors = {origin_of(cell).estimation.settings.prior for cell in fitted} - {None}
    methods = sorted({_METHODS[cell.method] for cell in fitted}) or ["stated"]
    settings: dict[str, Json] = {
        **({"threshold": thresholds.pop()} if len(thresholds) == 1 else {}),
        **model.options,
        "by": list(model.by),
        "method": " and ".join(methods),
        "start": str(window.start) if window else None,
        "end": str(window.end) if window else None,
        "dependence": dependence_text(model.dependence),
        "prior": ", ".join(sorted(map(law_text, priors))) or None,
        **{f"insurance.{policy.name}": policy_text(policy) for policy in model.insurance},
        "relief_cap": float(model.relief_cap),
        "level": study.level if study else 0.999,
    }
    if settings.get("severity") == ["TailCurve"]:  # the method says so
        del settings["severity"]
    if study:
        settings["external"] = [s.treatment for s in study.sources if s.kind == "external"] or None
        settings |= {f"cells.{name}": choice_text(own) for name, own in study.choices.items()}
    return settings
