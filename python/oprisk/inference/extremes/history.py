"""Dated losses of several types, checked and counted by type and year."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ... import checks
from ...checks import Floats
from .responses import Counts, Excesses
from .terms import Layout
from .timing import as_years

FEWEST_EXCEEDANCES = 10
_LONGEST_WINDOW = 1000


@dataclass(frozen=True, eq=False)
class History:
    """The losses that reach a threshold, in order of time."""

    layout: Layout
    threshold: float
    times: Floats
    counts: Counts
    excesses: Excesses

    def same_as(self, other: History) -> bool:
        """Whether likelihoods of the two can be compared."""
        return (
            self.layout == other.layout
            and np.array_equal(self.counts.exposure, other.counts.exposure)
            and np.array_equal(self.counts.counts, other.counts.counts)
            and np.array_equal(np.sort(self.excesses.excesses), np.sort(other.excesses.excesses))
        )


def exceedances(amounts: Floats, threshold: float) -> NDArray[np.bool_]:
    """Which losses reach the threshold, provided that they are enough for a tail."""
    if not math.isfinite(threshold):
        raise ValueError(f"threshold must be finite, got {threshold}")
    kept = amounts >= threshold
    different = np.unique(amounts[kept]).size
    if kept.sum() < FEWEST_EXCEEDANCES or different < 3:
        raise ValueError(
            f"only {kept.sum()} of {amounts.size:,} losses reach the threshold {threshold:g}, with "
            f"{different} different amounts; a tail needs {FEWEST_EXCEEDANCES} losses at the very "
            "least, so lower the threshold or bring in outside data (op.bayes, op.scenarios)"
        )
    return kept


def gather_history(
    losses: ArrayLike,
    times: ArrayLike,
    threshold: float,
    types: Any,
    window: tuple[int, int] | None,
    exposure: Mapping[int, float] | None,
) -> History:
    amounts, when = checks.vector("losses", losses), as_years("times", times)
    threshold = checks.number("threshold", threshold)
    labels, kinds = _number_types(["all"] * amounts.size if types is None else types)
    for name, size in (("times", when.size), ("types", kinds.size)):
        if size != amounts.size:
            raise ValueError(f"{name} must have one entry a loss, got {size} for {amounts.size}")
    layout = Layout(labels, *_window(window, when))
    kept = np.flatnonzero(exceedances(amounts, threshold))
    kept = kept[np.argsort(when[kept], kind="stable")]
    for kind in np.setdiff1d(kinds, kinds[kept]):
        raise ValueError(
            f"no loss of type {labels[kind]!r} reaches the threshold {threshold:g}; "
            "lower it, merge that type with another, or leave it out"
        )
    span = layout.years.size
    groups = kinds[kept] * span + (np.floor(when[kept]).astype(np.int64) - layout.first_year)
    counts = np.bincount(groups, minlength=len(labels) * span).astype(float)
    return History(
        layout,
        threshold,
        when[kept],
        Counts(counts, np.tile(_exposure(exposure, layout), len(labels))),
        Excesses(amounts[kept] - threshold, groups, counts),
    )


def _number_types(types: Any) -> tuple[tuple[Any, ...], NDArray[np.int64]]:
    try:
        given = np.asarray(types, dtype=object).tolist()
        labels = tuple(sorted(set(given)))
        if isinstance(given, str) or any(label != label or label is None for label in labels):
            raise TypeError
    except TypeError:
        raise ValueError(
            f"types must be a label for each loss, all text or all numbers and none missing, "
            f"got {types!r:.80}"
        ) from None
    number = {label: i for i, label in enumerate(labels)}
    return labels, np.array([number[label] for label in given], dtype=np.int64)


def _window(window: tuple[int, int] | None, times: Floats) -> tuple[int, int]:
    earliest, latest = math.floor(times.min()), math.floor(times.max())
    first, last = earliest, latest
    if window is not None:
        if np.shape(window) != (2,):
            raise ValueError(f"window must be the first and the last year, got {window!r}")
        first, last = (checks.whole("each year of window", year) for year in window)
    if earliest < first or latest > last:
        raise ValueError(
            f"the losses run from {earliest} to {latest}, beyond the window {first} to {last}; "
            "widen it or leave those losses out"
        )
    if last - first > _LONGEST_WINDOW:
        raise ValueError(
            f"times run from {first} to {last}, which cannot be years; pass dates as "
            "datetime64 or as text such as '2024-01-31'"
        )
    return first, last


def _exposure(exposure: Mapping[int, float] | None, layout: Layout) -> Floats:
    shares = np.ones_like(layout.years)
    if exposure is not None and not isinstance(exposure, Mapping):
        raise ValueError(
            f"exposure must map years to shares, as {{2024: 0.5}}, got {exposure!r:.80}"
        )
    for year, share in (exposure or {}).items():
        if year not in range(layout.first_year, layout.last_year + 1):
            raise ValueError(
                f"exposure names {year!r}, not one of {layout.first_year} to {layout.last_year}"
            )
        shares[int(year) - layout.first_year] = checks.positive(f"exposure of {year}", share)
    return shares
