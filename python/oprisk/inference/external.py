"""Whether external losses agree with a firm's own."""

from __future__ import annotations

from .. import _core
from .data import LossData
from .results import Significance


def agreement_test(own: LossData, external: LossData, seed: int = 0) -> Significance:
    """The log-rank test that both samples have one distribution above the higher threshold.

    The statistic is near 1 if they agree, and above 1 if the own losses have the heavier tail. The
    p-value is two-sided and comes from permutations, so it holds for any number of losses. It is 1
    if either sample has none there. Weights play no part.
    """
    samples = own.values, own.thresholds, external.values, external.thresholds
    return Significance(*_core.compare_samples(*samples, seed))
