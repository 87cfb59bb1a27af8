"""Fingerprints, by which a model file that was edited by hand is recognised.

They guard against slips, and are no signature: anyone can compute a new one.
"""

from __future__ import annotations

import hashlib
import json
from typing import Any

import numpy as np

_UNSEEN = ("fingerprint", "comment")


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
