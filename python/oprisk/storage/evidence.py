"""A cell's evidence in a model file."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..data.window import Window
from ..model.evidence import Evidence, ExternalSample, Statement
from ..model.families import count_families
from ..model.trend import Trend
from . import layout


def describe_evidence(evidence: Evidence) -> dict[str, Any]:
    """Keys that format 1 lacks are written only where they have something to hold."""
    trend = evidence.trend
    more = {
        "yearly_thresholds": list(evidence.yearly_thresholds),
        "external": [
            {"amounts": x.amounts.tolist(), "thresholds": x.thresholds.tolist(), "weight": x.weight}
            for x in evidence.external
        ],
        "frequency_families": list(evidence.frequency_families or ()),
        "statements": [list(statement) for statement in evidence.statements],
    }
    return {
        "threshold": evidence.threshold,
        "threshold_inferred": evidence.threshold_inferred,
        "tail_threshold": evidence.tail_threshold,
        "pool": evidence.pool,
        "trend": trend and {"growth": trend.growth, "standard_error": trend.standard_error},
        "counts": evidence.counts.tolist(),
        "amounts": evidence.amounts.tolist(),
        **{key: value for key, value in more.items() if value},
    }


def build_evidence(entry: layout.Evidence, window: Window | None, place: str) -> Evidence:
    """What ``describe_evidence`` wrote, if its parts go together."""
    threshold, counts = entry.threshold, entry.counts
    if threshold is None or counts is None or entry.amounts is None or window is None:
        raise ValueError(f"{place} needs its 'threshold', 'counts' and 'amounts', and a window")
    amounts, years = np.array(entry.amounts, np.float64), len(window.calendar_years)
    if len(counts) != years or sum(counts) != len(amounts):
        raise ValueError(
            f"{place}.counts must be one count for each year of the window, adding up to "
            f"{len(amounts)} amounts, got {counts!r:.60}"
        )
    yearly = entry.yearly_thresholds
    if yearly and (len(yearly) != years or min(yearly) < threshold):
        raise ValueError(
            f"{place}.yearly_thresholds must be one amount for each year of the window, and at "
            f"least the threshold of {threshold}, got {yearly!r:.60}"
        )
    evidence = Evidence(
        name=entry.name,
        window=window,
        counts=np.array(counts, np.intp),
        amounts=amounts,
        threshold=threshold,
        threshold_inferred=entry.threshold_inferred,
        tail_threshold=entry.tail_threshold,
        pool=entry.pool,
        trend=Trend(trend.growth, trend.standard_error) if (trend := entry.trend) else None,
        yearly_thresholds=yearly,
        external=tuple(_external(part, threshold, place) for part in entry.external),
        frequency_families=count_families(entry.frequency_families),
        statements=tuple(Statement(*statement) for statement in entry.statements),
    )
    if (amounts < evidence.loss_thresholds).any():
        raise ValueError(f"{place}.amounts must be at least the threshold of {threshold}")
    return evidence


def _external(entry: layout.External, threshold: float, place: str) -> ExternalSample:
    amounts, thresholds = np.array(entry.amounts), np.array(entry.thresholds)
    if (
        amounts.shape != thresholds.shape
        or ((amounts < thresholds) | (thresholds < threshold)).any()
    ):
        raise ValueError(
            f"{place}.external needs a threshold for each amount, between the cell's threshold of "
            f"{threshold} and that amount"
        )
    return ExternalSample(amounts, thresholds, entry.weight)
