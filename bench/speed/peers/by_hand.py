"""The same work in NumPy, SciPy, numba and plain Python. Each is as quick as its tools allow."""

import functools
import math
import random

import numpy as np
from scipy import fft, optimize, special, stats

from .cases import LEVEL

CACHED_LOSSES = 50_000  # simulated at a time


def _sf(case, x):
    if case.is_lognormal:
        mu, sigma = case.params
        return special.ndtr((mu - np.log(x)) / sigma)
    shape, scale, loc = case.params
    return (1 + np.maximum(x - loc, 0) * (shape / scale)) ** (-1 / shape)


def _areas(case, x):
    """Under the sf, from 0 to the first x and from each x to the next."""
    if case.is_lognormal:
        mu, sigma = case.params
        score, mean = (mu - np.log(x)) / sigma, math.exp(mu + sigma**2 / 2)
        stop_loss = mean * special.ndtr(score + sigma) - x * special.ndtr(score)
        return -np.diff(stop_loss, prepend=mean)
    shape, scale, loc = case.params
    grown = (1 + np.maximum(x - loc, 0) * (shape / scale)) ** (1 - 1 / shape)
    return np.diff(np.minimum(x, loc) + (grown - 1) * (scale / (shape - 1)), prepend=0)


def masses(case, log2, step, keep_mean=True):
    """A loss on the lattice, split between two points or else rounded; the far tail is dropped."""
    if keep_mean:
        tail = _areas(case, np.arange(1, 2**log2 + 1) * step) / step
    else:
        tail = _sf(case, np.arange(0.5, 2**log2) * step)
    return -np.diff(tail, prepend=1)


def lattice_var(probabilities, step):
    return step * int(np.argmax(np.cumsum(probabilities) >= LEVEL))


def _fft_total(case, log2, step, tilt, keep_mean):
    damping = np.exp(np.arange(2**log2) * (-tilt / 2**log2)) if tilt else 1.0
    spectrum = fft.rfft(masses(case, log2, step, keep_mean) * damping)
    return fft.irfft(np.exp(case.rate * (spectrum - 1))) / damping


def textbook_fft(case, log2, step, tilt=0, keep_mean=False):
    return lattice_var(_fft_total(case, log2, step, tilt, keep_mean), step)


def expert_fft(case, log2, step, tilt):
    """It keeps the mean, tilts, and reads the quantile between the points."""
    cdf = np.cumsum(_fft_total(case, log2, step, tilt, keep_mean=True))
    above = int(np.argmax(cdf >= LEVEL))
    return step * (above - 0.5 + (LEVEL - cdf[above - 1]) / (cdf[above] - cdf[above - 1]))


def numpy_panjer(case, log2, step):
    loss, size = masses(case, log2, step), 2**log2
    # The dot product is quick only if both operands are contiguous, hence the reversed copy.
    backward = np.ascontiguousarray((case.rate * np.arange(size) * loss)[:0:-1])
    total = np.full(size, math.exp(-case.rate * (1 - loss[0])))
    for k in range(1, size):
        total[k] = backward[-k:].dot(total[:k]) / k
    return lattice_var(total, step)


def python_panjer(case, log2, step):
    loss = masses(case, log2, step).tolist()
    terms = [case.rate * size * mass for size, mass in enumerate(loss)]
    total = [math.exp(-case.rate * (1 - loss[0]))]
    for k in range(1, len(loss)):
        running = 0.0
        for size in range(k):
            running += total[size] * terms[k - size]
        total.append(running / k)
    return lattice_var(total, step)


def _generator():
    return np.random.Generator(np.random.PCG64DXSM(1))


def numpy_years(case, years):
    rng, totals = _generator(), np.zeros(years)
    counts = rng.poisson(case.rate, years)
    with_losses = counts.nonzero()[0]  # reduceat is wrong on a year without any
    run = max(int(CACHED_LOSSES / max(case.rate, 1)), 1)
    for start in range(0, with_losses.size, run):
        chosen = with_losses[start : start + run]
        sizes = counts[chosen]
        stops = sizes.cumsum()
        if case.is_lognormal:
            losses = np.exp(rng.standard_normal(stops[-1]) * case.params[1] + case.params[0])
        else:
            shape, scale, loc = case.params
            losses = (1 - rng.random(stops[-1])) ** -shape * (scale / shape) + (loc - scale / shape)
        totals[chosen] = np.add.reduceat(losses, stops - sizes)
    return totals


@functools.cache
def _compiled():
    from numba import njit

    @njit(fastmath=True)
    def lognormal(rng, years, rate, mu, sigma):
        totals = np.empty(years)
        for year in range(years):
            running = 0.0
            for _ in range(rng.poisson(rate)):
                running += math.exp(rng.standard_normal() * sigma + mu)
            totals[year] = running
        return totals

    @njit(fastmath=True)
    def gpd(rng, years, rate, shape, scale, loc):
        totals = np.empty(years)
        for year in range(years):
            running = 0.0
            for _ in range(rng.poisson(rate)):
                running += ((1 - rng.random()) ** -shape - 1) * (scale / shape) + loc
            totals[year] = running
        return totals

    return {"lognormal": lognormal, "gpd": gpd}


def numba_years(case, years):
    return _compiled()[case.family](_generator(), years, *map(float, (case.rate, *case.params)))


def python_years(case, years):
    rng, totals = random.Random(1), []
    first, second, loc = (*case.params, 0)[:3]
    lognormal = case.is_lognormal
    for _ in range(years):
        running, time = 0.0, rng.expovariate(case.rate)
        while time < 1:
            if lognormal:
                running += rng.lognormvariate(first, second)
            else:
                running += (rng.paretovariate(1 / first) - 1) * second / first + loc
            time += rng.expovariate(case.rate)
        totals.append(running)
    return totals


def numpy_layer(policy, steps, padding=2, tilt=20):
    """The mean and deviation of an annual layer over insured lognormal losses.

    There are ``steps`` points to the limit on each loss, and the annual terms must be on points.
    """
    rate, mu, sigma, deductible, limit, start, width = policy
    step = limit / steps
    amounts = deductible + np.arange(steps + 1) * step
    score = (mu - np.log(amounts)) / sigma
    stop_loss = math.exp(mu + sigma**2 / 2) * special.ndtr(score + sigma) - amounts * special.ndtr(
        score
    )
    claim = np.diff(np.diff(stop_loss) / step, prepend=-1, append=0)
    count = round((start + width) / step)
    size = 2 ** (padding * count).bit_length()
    damping = np.exp(np.arange(count + 1) * (-tilt / size))
    spectrum = np.exp(rate * (np.fft.rfft(claim * damping[: steps + 1], size) - 1))
    below = np.fft.irfft(spectrum)[:count] / damping[:count]
    payment, exhausted = np.maximum(np.arange(count) * step - start, 0), 1 - below.sum()
    mean = below @ payment + exhausted * width
    return mean, math.sqrt(max(below @ (payment * payment) + exhausted * width**2 - mean**2, 0))


def scipy_lognormal_sigma(losses, threshold):
    """The truncated likelihood as most users would write it."""

    def misfit(point):
        shape = {"s": math.exp(point[1]), "scale": math.exp(point[0])}
        return stats.lognorm.logsf(threshold, **shape) - np.mean(
            stats.lognorm.logpdf(losses, **shape)
        )

    logs = np.log(losses)
    start = logs.mean(), math.log(logs.std())
    return math.exp(optimize.minimize(misfit, start, method="Nelder-Mead").x[1])


def numpy_lognormal_sigma(losses, threshold):
    """The same from the mean and variance of the logarithms, which are sufficient."""
    logs = np.log(losses / threshold)
    centre, spread = logs.mean(), logs.var()

    def misfit(point):
        mu, log_sigma = point
        sigma = math.exp(log_sigma)
        return (
            special.log_ndtr(mu / sigma) + log_sigma + (spread + (centre - mu) ** 2) / sigma**2 / 2
        )

    start = centre, math.log(spread) / 2
    return math.exp(optimize.minimize(misfit, start, method="SLSQP", tol=1e-14).x[1])


def scipy_gpd_shape(losses):
    return stats.genpareto.fit(losses, floc=0)[0]


def scipy_gpd_p_value(losses, replicates):
    """Of the Anderson-Darling distance, with every replicate refitted."""
    test = stats.goodness_of_fit(
        stats.genpareto, losses, known_params={"loc": 0}, n_mc_samples=replicates, rng=1
    )
    return test.pvalue
