"""Random ordinary models, each with a twin that NumPy and SciPy compute without oprisk."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import fft, special

import oprisk as op


class Loss(NamedTuple):
    """A severity, with its survival function and limited mean written out afresh."""

    severity: op.Severity
    sf: Callable
    lev: Callable


class Frequency(NamedTuple):
    """A frequency, with log E (1 - w)^N and P(N = 1) / P(N = 0) written out afresh."""

    frequency: op.Count
    mean: float
    log_pgf: Callable
    odds_of_one: float


def spread(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def amount(rng, value):
    """People state most amounts to two digits; a change of currency leaves all of them."""
    return float(f"{value:.2g}") if rng.random() < 0.7 else float(value)


def lognormal(mu, sigma):
    def score(x):
        return (np.log(np.clip(x, 1e-300, 1e300)) - mu) / sigma

    def lev(x):
        z = score(x)
        return np.exp(mu + sigma**2 / 2) * special.ndtr(z - sigma) + x * special.ndtr(-z)

    return Loss(op.LogNormal(mu, sigma), lambda x: special.ndtr(-score(x)), lev)


def pareto_tail(shape, scale, start):
    def base(x):
        return 1 + shape * np.maximum(x - start, 0) / scale

    return Loss(
        op.GeneralizedPareto(shape, scale, loc=start),
        lambda x: base(x) ** (-1 / shape),
        lambda x: np.minimum(x, start) + scale / (1 - shape) * (1 - base(x) ** (1 - 1 / shape)),
    )


def pert(low, mode, high):
    """A beta distribution between two bounds."""
    a, b = 1 + 4 * (mode - low) / (high - low), 1 + 4 * (high - mode) / (high - low)

    def place(x):
        return np.clip((x - low) / (high - low), 0, 1)

    def sf(x):
        return special.betainc(b, a, 1 - place(x))

    def lev(x):
        below = a / (a + b) * special.betainc(a + 1, b, place(x))
        return np.minimum(x, low) + (high - low) * (below + place(x) * sf(x))

    return Loss(op.PERT(low, mode, high), sf, lev)


def observed(values):
    values = np.sort(values)
    sums, n = np.r_[0, np.cumsum(values)], len(values)

    def lev(x):
        k = np.searchsorted(values, x, "right")
        return (sums[k] + (n - k) * x) / n

    return Loss(op.Empirical(values), lambda x: 1 - np.searchsorted(values, x, "right") / n, lev)


def blend(severity, first, second, weight):
    return Loss(
        severity,
        lambda x: (1 - weight) * first.sf(x) + weight * second.sf(x),
        lambda x: (1 - weight) * first.lev(x) + weight * second.lev(x),
    )


def net(loss, deductible, limit):
    return Loss(
        op.Insurance(deductible, max_payment=limit).net(loss.severity),
        lambda x: loss.sf(np.where(x < deductible, x, x + limit)),
        lambda x: (
            loss.lev(np.minimum(x, deductible))
            + (loss.lev(np.maximum(x, deductible) + limit) - loss.lev(deductible + limit))
        ),
    )


def recovered(loss, deductible, limit):
    return Loss(
        op.Insurance(deductible, max_payment=limit).recovered(loss.severity),
        lambda x: loss.sf(x + deductible) * (x < limit),
        lambda x: loss.lev(deductible + np.minimum(x, limit)) - loss.lev(deductible),
    )


def smooth_loss(rng):
    if rng.random() < 0.6:
        return lognormal(rng.uniform(8, 12), rng.uniform(0.5, 2.5))
    scale = spread(rng, 3e3, 1e5)
    return pareto_tail(rng.uniform(0.1, 0.9), scale, amount(rng, scale * rng.uniform(0.2, 2)))


def capped_loss(rng):
    loss = smooth_loss(rng)
    return recovered(loss, 0, amount(rng, loss.severity.isf(spread(rng, 1e-3, 0.3))))


def insured_loss(rng):
    loss = smooth_loss(rng)
    deductible = amount(rng, loss.severity.isf(spread(rng, 0.01, 0.7)))
    side = net if rng.random() < 0.6 else recovered
    return side(loss, deductible, amount(rng, deductible * spread(rng, 1, 100)))


def history(rng):
    """From 20 to 5,000 losses: unrounded, or in cents, units or thousands, with some estimates."""
    values = 1e4 + rng.lognormal(rng.uniform(8, 11), rng.uniform(1, 2.2), int(spread(rng, 20, 5e3)))
    values = np.round(values, rng.choice([12, 2, 0, -3]))
    estimated = rng.random(values.size) < rng.uniform(-1, 0.9)
    return np.where(estimated, np.round(values, -3), values)


def observed_loss(rng):
    return observed(history(rng))


def spliced_loss(rng):
    values, weight = history(rng), rng.uniform(0.03, 0.25)
    start = float(np.quantile(values, 1 - weight))
    body = observed(values[values <= start])
    tail = pareto_tail(rng.uniform(0.1, 0.9), start * rng.uniform(0.3, 1.5), start)
    return blend(op.Spliced(body.severity, tail.severity, start, weight), body, tail, weight)


def mixed_loss(rng):
    """Two humps, which may be narrow and a whole multiple apart, or a hump and a fixed amount."""
    size, weight = spread(rng, 1e3, 1e5), rng.uniform(0.05, 0.9)
    larger = size * (rng.integers(2, 12) if rng.random() < 0.5 else spread(rng, 2, 100))
    first = lognormal(np.log(size), spread(rng, 0.02, 1.5))
    second = lognormal(np.log(larger), spread(rng, 0.002, 1.5))
    if rng.random() < 0.3:
        second = observed([float(larger)])
    severity = op.Mixture([first.severity, second.severity], [1 - weight, weight])
    return blend(severity, first, second, weight)


def scenario_loss(rng):
    typical, form = amount(rng, spread(rng, 2e5, 2e7)), rng.random()
    if form < 0.4:
        low, high = typical * rng.uniform(0.05, 0.8), typical * spread(rng, 1.3, 20)
        return pert(amount(rng, low), typical, amount(rng, high))
    if form < 0.85:
        loss = lognormal(np.log(typical), rng.uniform(0.4, 2))
        return recovered(loss, 0, amount(rng, typical * spread(rng, 2, 50)))
    return observed([typical])


def poisson(rate):
    return Frequency(op.Poisson(rate), rate, lambda w: -rate * w, rate)


def any_frequency(rng, low=0.05, high=300):
    rate, size = spread(rng, low, high), spread(rng, 1, 50)
    if rng.random() < 0.7:
        return poisson(rate)
    return Frequency(
        op.NegativeBinomial(mu=rate, size=size),
        rate,
        lambda w: -size * special.log1p(rate / size * w),
        size * rate / (size + rate),
    )


def rare_frequency(rng):
    if rng.random() < 0.6:
        return poisson(spread(rng, 0.01, 1))
    p = spread(rng, 0.01, 0.5)
    return Frequency(op.Binomial(1, p), p, lambda w: special.log1p(-p * w), p / (1 - p))


def scenarios(rng):
    cells = [(rare_frequency(rng), scenario_loss(rng)) for _ in range(rng.integers(1, 9))]
    busy = (any_frequency(rng, 20, 1000), lognormal(rng.uniform(7, 10), rng.uniform(0.8, 2)))
    return [*cells, busy] if rng.random() < 0.4 else cells


def portfolio(rng):
    kinds = [smooth_loss, capped_loss, insured_loss, observed_loss, spliced_loss]
    return [
        (any_frequency(rng, high=30), rng.choice(kinds)(rng)) for _ in range(rng.integers(2, 6))
    ]


def one_cell(loss):
    return lambda rng: [(any_frequency(rng), loss(rng))]


KINDS = {
    "capped": one_cell(capped_loss),
    "insured": one_cell(insured_loss),
    "observed": one_cell(observed_loss),
    "spliced": one_cell(spliced_loss),
    "mixed": one_cell(mixed_loss),
    "scenarios": scenarios,
    "portfolio": portfolio,
}


def model_of(cells):
    parts = [op.Compound(count.frequency, loss.severity) for count, loss in cells]
    return parts[0] if len(parts) == 1 else op.Portfolio(dict(enumerate(parts)), op.Independent())


def figures_by_fft(cells, tail, reach, points):
    """VaR and expected shortfall of independent cells, for a VaR below ``reach``.

    Losses are split between lattice points so as to keep their means, and the transform is tilted
    (Grübel and Hermesmeier 1999). Years with a single loss bypass the lattice.
    """
    step, tilt = 1.6 * reach / points, 17 / points
    if step < 1000:  # then losses that were rounded to thousands lie on the lattice
        step = 1000 / (1000 // step)
    edges, damping = step * np.arange(points + 1), np.exp(-tilt * np.arange(points))
    one_less_z = -special.expm1(-tilt - 2j * np.pi * np.arange(points // 2 + 1) / points)
    none = np.exp(sum(count.log_pgf(1.0) for count, _ in cells))
    singles = [(none * count.odds_of_one, loss) for count, loss in cells]
    exponent, single_part = 0, 0
    for (count, loss), (weight, _) in zip(cells, singles, strict=True):
        spectrum = fft.rfft(np.diff(loss.lev(edges)) / step * damping)
        exponent = exponent + count.log_pgf(one_less_z * spectrum)
        single_part = single_part + weight * spectrum
    rest = fft.irfft(-special.expm1(exponent) / one_less_z - single_part) / damping
    middles = edges[1:] - step / 2

    def sf(x):
        return np.interp(x, middles, rest) + sum(weight * loss.sf(x) for weight, loss in singles)

    low, var = 0.0, reach
    for _ in range(45):
        middle = (low + var) / 2
        low, var = (middle, var) if sf(middle) > tail else (low, middle)
    whole = int(var / step)
    limited = step * rest[:whole].sum() + (var - edges[whole]) * rest[whole]
    limited += sum(weight * loss.lev(var) for weight, loss in singles)
    mean = sum(count.mean * loss.lev(1e290) for count, loss in cells)
    return var, var + (mean - limited) / tail
