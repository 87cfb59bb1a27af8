"""The total of two cells under a copula, by one integral of closed forms in NumPy and SciPy."""

import numpy as np
from scipy import optimize, special, stats

import oprisk as op


def conditional_sf(copula, p, q):
    """P(V > 1 - q | U = 1 - p), as a function of q."""
    if isinstance(copula, op.GaussianCopula):
        r = copula.correlation[0, 1]
        return special.ndtr((special.ndtri(q) - r * special.ndtri(p)) / np.sqrt(1 - r * r))
    if isinstance(copula, op.StudentCopula):
        r, df = copula.correlation[0, 1], copula.df
        x, y = stats.t.ppf(p, df), stats.t.ppf(q, df)
        return special.stdtr(df + 1, (y - r * x) / np.sqrt((1 - r * r) * (df + x * x) / (df + 1)))
    theta, a, b = copula.theta, -np.log1p(-p), -np.log1p(-q)
    if isinstance(copula, op.ClaytonCopula):
        return -np.expm1(-(1 + 1 / theta) * np.log1p(np.expm1(theta * b) * np.exp(-theta * a)))
    if isinstance(copula, op.GumbelCopula):
        rise = np.logaddexp(0, theta * np.log(b / a)) / theta
        return -np.expm1(-a * np.expm1(rise) - (theta - 1) * rise)
    below = np.exp(-theta * p) * np.expm1(-theta * q)
    return below / (below + np.exp(-theta * q) * np.expm1(-theta * (1 - q)))


def pair_sf(first, second, copula, x, points=40_000):
    """P(X + Y > x), by the midpoint rule in the logit of X's uniform."""
    edges = special.expit(np.linspace(-24, 24, points + 1))
    # The integrand is steep where X alone comes near x.
    edges = np.unique(np.append(edges, first.sf(x * special.expit(np.linspace(-4, 12, points)))))
    p = (edges[1:] + edges[:-1]) / 2
    q = second.sf(x - first.isf(p))
    inside = conditional_sf(copula, p, np.clip(q, 1e-30, 1 - 1e-15))
    return np.diff(edges) @ np.where((q == 0) | (q == 1), q, inside)


def pair_quantile(first, second, copula, level, points=40_000):
    tail = 1 - level
    top = 1.001 * (first.isf(tail / 3) + second.isf(tail / 3)) + 1e-9

    def gap(x):
        return pair_sf(first, second, copula, x, points) - tail

    return optimize.brentq(gap, -1e-9, top, rtol=1e-8)
