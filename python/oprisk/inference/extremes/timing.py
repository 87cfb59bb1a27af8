"""Dates as years."""

from __future__ import annotations

import numpy as np

from ... import checks
from ...checks import Floats


def as_years(name: str, times: object) -> Floats:
    """Numbers as they are; a date as its year plus the share of it that has passed by noon."""
    array = checks.local_dates(times)
    if array.dtype.kind in "iuf" or (
        array.dtype.kind == "O" and all(isinstance(time, int | float) for time in array.flat)
    ):
        return checks.vector(name, array)
    try:
        days = array.astype("M8[D]")
    except (TypeError, ValueError):
        raise ValueError(
            f"{name} must be years, such as 2024 or 2024.25, or dates, got {times!r:.80}"
        ) from None
    if np.isnat(days).any():
        raise ValueError(f"{name} has no date at position {np.isnat(days).argmax()}; fill it in")
    year = days.astype("M8[Y]")
    start, end = year.astype("M8[D]"), (year + np.timedelta64(1, "Y")).astype("M8[D]")
    passed = ((days - start).astype(float) + 0.5) / (end - start).astype(float)
    return checks.vector(name, 1970 + year.astype(float) + passed)
