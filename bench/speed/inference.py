"""Fits, the bootstrap and the stable density, beside SciPy."""

import numpy as np

import oprisk as op

from .measuring import duration, miss, race, ratio, table

GPD = op.GeneralizedPareto(0.6, 1e4)
REPLICATES = 200


def bootstrap_p_value(losses, replicates, threads=1):
    fit = op.fit_severity(losses, op.GeneralizedPareto)
    return op.goodness_of_fit(fit, replicates, seed=1, threads=threads)["ad"].p_value


def inference():
    from scipy import stats

    from .peers import by_hand  # here, so that SciPy stays out of the table of memory

    many, few = GPD.rvs(200_000, seed=1), GPD.rvs(1000, seed=2)
    truncated = op.LogNormal(8, 2).truncate(lower=1e4).rvs(200_000, seed=3)
    points = np.linspace(-10, 50, 10_000)
    works = {
        "GPD fit, 200,000 losses": (
            lambda: op.fit_severity(many, op.GeneralizedPareto).distribution.shape,
            lambda: by_hand.scipy_gpd_shape(many),
            lambda ours, theirs: f"shape {ours:.5f} and {theirs:.5f}",
        ),
        "truncated lognormal fit, 200,000 losses": (
            lambda: op.fit_severity(truncated, op.LogNormal, 1e4).distribution.sigma,
            lambda: by_hand.scipy_lognormal_sigma(truncated, 1e4),
            lambda ours, theirs: f"sigma {ours:.5f} and {theirs:.5f}",
        ),
        "the same, beside sufficient statistics in NumPy": (
            lambda: op.fit_severity(truncated, op.LogNormal, 1e4).distribution.sigma,
            lambda: by_hand.numpy_lognormal_sigma(truncated, 1e4),
            lambda ours, theirs: f"sigma {ours:.5f} and {theirs:.5f}",
        ),
        f"fit test, GPD, 1,000 losses, {REPLICATES} replicates": (
            lambda: bootstrap_p_value(few, REPLICATES),
            lambda: by_hand.scipy_gpd_p_value(few, REPLICATES),
            lambda ours, theirs: f"p {ours:.2f} and {theirs:.2f}",
        ),
        "stable density, 10,000 points": (
            lambda: op.Stable(1.5, 0.5).pdf(points),
            lambda: stats.levy_stable.pdf(points, 1.5, 0.5),
            lambda ours, theirs: f"median gap {miss(np.median(abs(ours / theirs - 1)) + 1, 1)}",
        ),
    }
    rows = []
    for work, (own, other, compare) in works.items():
        ours, theirs = race({"oprisk": own, "scipy": other}).values()
        times = duration(ours.seconds), duration(theirs.seconds)
        lead = f"**{ratio(theirs.seconds, ours.seconds)}**"
        rows.append([work, *times, lead, compare(ours.result, theirs.result)])
    return table(["", "oprisk", "SciPy", "SciPy / oprisk", "results"], rows)
