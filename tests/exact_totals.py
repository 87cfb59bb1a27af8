"""Random cells whose totals are known in closed form, as mixtures over the counts.

They are chosen to be hard: kinks, combs, atoms, infinite means, and rates from 0.01 to a million.
"""

import numpy as np
from scipy import optimize, special, stats

import oprisk as op

LEVELS = [0.5, 0.75, 0.9, 0.99, 0.999, 0.999, 0.9999, 0.99999]


def spread(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def probabilities(frozen):
    reach = 12 * frozen.std() + 30
    while frozen.sf(frozen.mean() + reach) > 1e-19:
        reach *= 1.5
    n = np.arange(max(int(frozen.mean() - reach), 0), int(frozen.mean() + reach))
    masses = np.where(
        n < frozen.mean(), frozen.cdf(n) - frozen.cdf(n - 1), frozen.sf(n - 1) - frozen.sf(n)
    )
    return n[masses > 0], masses[masses > 0]


def random_count(rng, most=1e6):
    rate, kind = spread(rng, 0.01, most), rng.integers(4)
    if kind == 0:
        size = max(spread(rng, 0.3, 300), rate / 300)
        return op.NegativeBinomial(mu=rate, size=size), stats.nbinom(size, size / (size + rate))
    if kind == 1:
        p = rng.choice([0.1, 0.5, 0.95, 1])
        return op.Binomial(int(rate / p) + 1, p), stats.binom(int(rate / p) + 1, p)
    return op.Poisson(rate), stats.poisson(rate)


class GammaMixture:
    """With weight w, the total is start + scale * Gamma(shape); a shape of 0 is an atom."""

    def __init__(self, weights, starts, shapes, scale):
        kept = weights > 1e-22
        self.weights, self.starts, self.shapes = weights[kept], starts[kept], shapes[kept]
        self.scale = scale

    def tails(self, x, extra=0):
        z = (x - self.starts) / self.scale
        smooth = special.gammaincc(np.maximum(self.shapes + extra, 1e-9), np.maximum(z, 0))
        return np.where(self.shapes > 0, smooth, z < 0)

    def sf(self, x):
        return self.weights @ self.tails(x)

    def stop_loss(self, x):
        parts = self.scale * self.shapes * self.tails(x, 1) + (self.starts - x) * self.tails(x)
        return self.weights @ parts


class LevyMixture:
    """The sum of n Lévy laws is n^2 times one."""

    def __init__(self, n, weights, scale):
        self.n, self.weights, self.scale = n, weights, scale

    def sf(self, x):
        return self.weights @ special.erf(self.n * np.sqrt(self.scale / (2 * max(x, 1e-300))))

    def stop_loss(self, x):
        return np.inf


def gamma_cell(rng):
    count, twin = random_count(rng)
    shape, scale = spread(rng, 0.05, 1e5 if rng.random() < 0.3 else 10), spread(rng, 1e-6, 1e9)
    n, weights = probabilities(twin)
    return op.Compound(count, op.Gamma(shape, scale)), GammaMixture(
        weights, 0 * n, shape * n, scale
    )


def kinked_cell(rng):
    count, twin = random_count(rng, 1e4)
    shape, loc = rng.choice([0.5, 1, 1]), spread(rng, 0.05, 30)
    n, weights = probabilities(twin)
    severity = (
        op.Weibull(1, 1, loc=loc) if shape == 1 else op.from_scipy(stats.gamma(shape, loc=loc))
    )
    return op.Compound(count, severity), GammaMixture(weights, loc * n, shape * n, 1)


def levy_cell(rng):
    count, twin = random_count(rng)
    scale = spread(rng, 1e-3, 1e6)
    return op.Compound(count, op.Stable(0.5, 1, scale)), LevyMixture(*probabilities(twin), scale)


def mixed_cell(rng):
    rate, share, atom = spread(rng, 0.05, 300), rng.uniform(0.01, 0.99), spread(rng, 0.1, 1000)
    severity = op.Mixture([op.Discrete([atom], [1]), op.Exponential(1)], [share, 1 - share])
    (m, p), (n, q) = (probabilities(stats.poisson(rate * s)) for s in (share, 1 - share))
    m, n = np.meshgrid(m, n, indexing="ij")
    exact = GammaMixture(np.outer(p, q).ravel(), atom * m.ravel(), n.ravel(), 1)
    return op.Compound(op.Poisson(rate), severity), exact


def atomic_cell(rng):
    rate, values = (
        spread(rng, 0.05, 60),
        np.round(rng.lognormal(3, 1, 3), rng.choice([0, 2, 12])) + 1,
    )
    shares = rng.dirichlet([2, 2, 2])
    weights, starts = np.ones(1), np.zeros(1)
    for value, share in zip(values, shares, strict=True):
        n, p = probabilities(stats.poisson(rate * share))
        weights, starts = np.outer(weights, p).ravel(), np.add.outer(starts, value * n).ravel()
    exact = GammaMixture(weights, starts, 0 * starts, 1)
    return op.Compound(op.Poisson(rate), op.Discrete(values, shares)), exact


KINDS = [gamma_cell, kinked_cell, levy_cell, mixed_cell, atomic_cell]


def exact_figures(exact, level):
    """VaR and expected shortfall."""
    tail, var = round(1 - level, 12), 0.0
    if exact.sf(0.0) > tail:
        log_var = optimize.bisect(lambda y: exact.sf(np.exp(y)) - tail, -500, 200, xtol=1e-14)
        var = np.exp(log_var)
    return var, var + exact.stop_loss(var) / tail
