"""Whether Markov chains have mixed. Draws have a row for each step and a column for each chain."""

from __future__ import annotations

import numpy as np

from ...checks import Floats


def r_hat(draws: Floats) -> float:
    """The spread of all draws over that within half-chains; 1 once they agree.

    It is taken on normal scores, so that heavy tails do no harm, and is the larger of the values
    for the draws and for their distances from the median, so that unequal spreads show too.
    """
    folded = np.abs(draws - np.median(draws))
    ratios = []
    for halves in (_scored_halves(draws), _scored_halves(folded)):
        within, total = _variances(halves)
        ratios.append(np.sqrt(total / within) if within > 1e-20 else np.inf)
    return float(max(ratios))


def effective_sample_size(draws: Floats) -> float:
    """The number of independent draws that would be as informative.

    Autocorrelations are measured against the variance of all chains, so that chains which disagree
    count for little, and summed in pairs for as long as the pairs are positive and falling.
    """
    halves = _scored_halves(draws)
    steps = len(halves)
    within, total = _variances(halves)
    if within <= 1e-20:
        return 1.0
    spectrum = np.fft.rfft(halves - halves.mean(axis=0), 2 * steps, axis=0)
    covariance = np.fft.irfft(np.abs(spectrum) ** 2, axis=0)[:steps].mean(axis=1) / (steps - 1)
    correlation = 1 - (within - covariance) / total
    pairs = correlation[: steps // 2 * 2].reshape(-1, 2).sum(axis=1)
    time = 2 * np.minimum.accumulate(pairs).clip(0).sum() - 1
    return float(halves.size / max(time, 1))


def _scored_halves(draws: Floats) -> Floats:
    from scipy.special import ndtri

    half = len(draws) // 2
    halves = np.hstack([draws[:half], draws[-half:]])
    ordered = np.sort(halves, axis=None)
    ranks = np.searchsorted(ordered, halves) + np.searchsorted(ordered, halves, side="right")
    return np.asarray(ndtri(ranks / (2 * halves.size)))


def _variances(chains: Floats) -> tuple[float, float]:
    within = float(chains.var(axis=0, ddof=1).mean())
    return within, within * (1 - 1 / len(chains)) + float(chains.mean(axis=0).var(ddof=1))
