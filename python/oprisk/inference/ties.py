"""Making losses that are tied, or rounded, fit for a test of a continuous distribution."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from .data import LossData

#: m equal losses among n lift the Kolmogorov-Smirnov distance by up to m / n, against a critical
#: value near 0.9 / sqrt(n). Ties start to matter at this many times sqrt(n).
_HARMLESS = 0.25


def untie(data: LossData, start: float, seed: int) -> tuple[LossData, list[str]]:
    """The losses to test, and what was done to them. The distribution has nothing below ``start``.

    Losses on their threshold make two statistics infinite, and are left out. If ties matter, each
    group of equal losses is spread at random over the amounts nearer to it than to any other.
    """
    cut = data.raised_to(start)
    on_threshold = cut.values <= cut.threshold
    notes, dropped = [], int(on_threshold.sum())
    if not data.values.size:
        raise ValueError("there are only external losses")
    if dropped == data.values.size:
        raise ValueError("every loss lies on its threshold, so there is nothing to test")
    if dropped:
        data = cut.subset(~on_threshold)
    if dropped > 1:
        notes.append(f"{dropped:,} losses lie on the threshold, and were left out of the tests")
    amounts, group, counts = np.unique(data.values, return_inverse=True, return_counts=True)
    if counts.max() < max(3, _HARMLESS * math.sqrt(data.values.size)) or amounts.size < 2:
        return data, notes
    gaps = np.diff(amounts)
    lower, upper = amounts - np.append(gaps[0], gaps) / 2, amounts + np.append(gaps, gaps[-1]) / 2
    tied = counts[group] > 1
    if dropped > 1:  # amounts just above the threshold were rounded onto it
        raised = data.raised_to((cut.lowest + amounts[0]) / 2)
        data = replace(data, threshold=raised.threshold)
    low = np.maximum(lower[group], np.maximum(data.threshold, start))
    high = np.minimum(upper[group], data.ceiling)
    spread = high - (high - low) * np.random.default_rng(seed).random(tied.size)
    notes.append(
        f"the losses look rounded: {tied.sum():,} of {tied.size:,} are tied, up to "
        f"{counts.max():,} at one amount. For the tests each was moved at random toward the "
        "neighbouring amounts, so the p-values are approximate"
    )
    return replace(data, values=np.where(tied, spread, data.values)), notes
