"""Fingerprints, by which a model file that was edited by hand is recognised.

They guard against slips, and are no signature: anyone can compute a new one.
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..model.estimators.base import Estimation, Origin
from . import layout

_UNSEEN = ("fingerprint", "comment")
_EVIDENCE_KEYS = set(layout.Evidence.__struct_fields__) - {"name"}


def fingerprint(value: Any) -> str:
    """A hash of JSON values that ignores comments, the order of keys, and 1 against 1.0."""
    return _digest(json.dumps(_canonical(value), sort_keys=True).encode())


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


def _canonical(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _canonical(item) for key, item in value.items() if key not in _UNSEEN}
    if isinstance(value, list | tuple):
        if value and set(map(type, value)) <= {int, float}:
            return _digest(np.array(value, "<f8").tobytes())
        return [_canonical(item) for item in value]
    return float(value) if type(value) is int and abs(value) < 2**53 else value


class Fingerprints:
    """Those that a file's content should have. A cell's covers all that its estimate rests on."""

    def __init__(
        self, notation: dict[str, Any], estimations: list[Estimation], origins: Sequence[Origin]
    ):
        self._notation, self._origins = notation, origins
        self._evidence: dict[tuple[Estimation, int], str] = {}
        self._settings: dict[Estimation, Any] = {}
        self._shared: dict[tuple[Estimation, tuple[int, ...]], str] = {}
        for estimation, entry in zip(estimations, notation.get("estimations") or (), strict=False):
            self._settings[estimation] = {k: v for k, v in entry.items() if k != "other_cells"}
            for other in entry.get("other_cells", ()):
                self._enter(estimation, other["position"], other)
        for origin, entry in zip(origins, notation["cells"], strict=True):
            self._enter(origin.estimation, origin.position, entry)

    def _enter(self, estimation: Estimation, position: int, entry: dict[str, Any]) -> None:
        evidence = {key: value for key, value in entry.items() if key in _EVIDENCE_KEYS}
        self._evidence[estimation, position] = fingerprint(evidence)

    def of_cell(self, number: int) -> str:
        origin, entry = self._origins[number], self._notation["cells"][number]
        estimation = origin.estimation
        key = estimation, tuple(estimation.sources(origin.position))
        if key not in self._shared:
            evidence = [self._evidence.get((estimation, source)) for source in key[1]]
            self._shared[key] = fingerprint([evidence, self._settings.get(estimation)])
        own = {k: v for k, v in entry.items() if k not in ("name", "labels", "origin", "scenarios")}
        return fingerprint([own, self._shared[key], self._notation["window"]])

    def of_model(self) -> str:
        """Of all that no cell's fingerprint covers."""
        whole = {k: v for k, v in self._notation.items() if k not in ("cells", "estimations")}
        cells = self._notation["cells"]
        stated = [entry for entry in cells if "amounts" not in entry]
        return fingerprint(
            [whole, [[entry["name"], entry.get("scenarios")] for entry in cells], stated]
        )
