"""Portfolios and dependent counts against NumPy and SciPy, on one core.

Run ``python bench/dependence.py``, or add a fraction such as 0.1 for a smaller run.
"""

import sys
import time
from functools import partial

import numpy as np
from scipy import fft, special, stats

import oprisk as op

CELLS, CORRELATION, DF = 56, 0.3, 4
RATES = np.geomspace(0.5, 400, CELLS)
SIGMAS = np.resize([1.2, 2.0, 1.6, 2.4, 1.4, 1.8, 2.2], CELLS)


def bank_cells():
    pairs = zip(RATES, SIGMAS, strict=True)
    return {
        k: op.Compound(op.Poisson(rate), op.LogNormal(9, s)) for k, (rate, s) in enumerate(pairs)
    }


def best_time(work, repeats=3):
    """The least processor time, and the result."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        result = work()
        times.append(time.process_time() - start)
    return min(times), result


def numpy_margin(rate, sigma, tails, size=2**15):
    """Quantiles from a tilted FFT of the mean-preserving lattice, out to a tail of 1e-6."""
    mean = np.exp(9 + sigma**2 / 2)
    step = 2 * (rate * mean + np.exp(9 - sigma * special.ndtri(1e-6 / rate))) / size
    x = step * np.arange(1, size + 1)
    z = (np.log(x) - 9) / sigma
    limited = np.append(0, mean * special.ndtr(z - sigma) + x * special.ndtr(-z))
    tilt = np.exp(-12 / size * np.arange(size))
    losses = -np.diff(np.append(1, np.diff(limited) / step))
    total = fft.irfft(np.exp(rate * (fft.rfft(losses * tilt) - 1))) / tilt
    return np.interp(-tails, np.maximum.accumulate(total.cumsum()) - 1, x - step / 2)


def scipy_student_years(years, nodes=4096, block=4096):
    """The usual way: Student's cdf of each score, then interpolation in a table of quantiles."""
    rng, logits = np.random.default_rng(1), np.linspace(-13.8, 13.8, nodes)
    tails = special.expit(-logits)
    tables = [numpy_margin(*cell, tails) for cell in zip(RATES, SIGMAS, strict=True)]
    factor = np.linalg.cholesky(np.where(np.eye(CELLS), 1, CORRELATION))
    cells = np.empty((CELLS, years))
    for first in range(0, years, block):
        count = min(block, years - first)
        scores = factor @ rng.standard_normal((CELLS, count))
        scores *= np.sqrt(DF / rng.chisquare(DF, count))
        for cell, table, u in zip(cells, tables, special.stdtr(DF, scores), strict=True):
            cell[first : first + count] = np.interp(u, 1 - tails, table)
    return cells.sum(axis=0)


def numpy_student_years(years, nodes=4096, block=4096):
    """The tuned way: each margin is tabulated against asinh of the score, so no cdf or search."""
    rng, reach = np.random.default_rng(1), np.arcsinh(stats.t.isf(1e-6, DF))
    tails = stats.t.sf(np.sinh(np.linspace(-reach, reach, nodes)), DF)
    table = np.concatenate([numpy_margin(*cell, tails) for cell in zip(RATES, SIGMAS, strict=True)])
    slopes, offsets = np.diff(table), nodes * np.arange(CELLS)[:, None]
    factor = np.linalg.cholesky(np.where(np.eye(CELLS), 1, CORRELATION))
    cells = np.empty((CELLS, years))
    for first in range(0, years, block):
        count = min(block, years - first)
        place = factor @ rng.standard_normal((CELLS, count))
        place *= np.sqrt(DF / rng.chisquare(DF, count))
        np.arcsinh(place, out=place)
        place += reach
        place *= (nodes - 1) / (2 * reach)
        np.clip(place, 0, nodes - 1.001, out=place)
        index = place.astype(np.intp)
        place -= index
        index += offsets
        place *= slopes.take(index)
        np.add(place, table.take(index), out=cells[:, first : first + count])
    return cells.sum(axis=0)


def numpy_frank_poisson(pairs, theta=10.0, rate=5.0, block=16384):
    """Conditional inversion, then a search of the tabulated cdf, in blocks that fit the cache."""
    rng, cdf = np.random.default_rng(1), stats.poisson.cdf(np.arange(40), rate)
    counts = np.empty((2, pairs), dtype=np.int64)
    for first in range(0, pairs, block):
        u, w = rng.random((2, min(block, pairs - first)))
        v = np.log1p(w * np.expm1(-theta) / (w + (1 - w) * np.exp(-theta * u))) / -theta
        counts[0, first : first + block] = cdf.searchsorted(u)
        counts[1, first : first + block] = cdf.searchsorted(v)
    return counts.T


def report(task, ours, theirs, target, check):
    print(f"{task}: {ours:.3g} s against {theirs:.3g} s, {theirs / ours:.2f}x ({target}); {check}")


def main(scale=1.0):
    cells = bank_cells()
    alone, _ = best_time(lambda: [op.value_at_risk(cell) for cell in cells.values()], 9)
    total, figure = best_time(lambda: op.value_at_risk(op.Portfolio(cells, op.Independent())), 9)
    print(
        f"independent total of {CELLS} cells: {total:.3g} s, {total / alone:.2f} times their "
        f"stand-alone VaRs (target: at most 3); VaR {figure:,.0f}"
    )

    years, dependence = (
        int(1e6 * scale),
        op.LossCopula(op.StudentCopula(CORRELATION, DF, dimension=CELLS)),
    )
    ours, sample = best_time(
        lambda: op.Portfolio(cells, dependence).simulate(years, 1, threads=1).values
    )
    for name, baseline, repeats in (
        ("SciPy's cdf and interpolation", scipy_student_years, 1),
        ("NumPy tuned to need neither", numpy_student_years, 3),
    ):
        theirs, totals = best_time(partial(baseline, years), repeats)
        check = f"99% VaR {np.quantile(sample, 0.99):.4g} and {np.quantile(totals, 0.99):.4g}"
        task = f"{years:,} years of {CELLS} cells, Student copula, beside {name}"
        report(task, ours, theirs, "target: 3x", check)

    pairs, counts = int(1e7 * scale), op.DependentCounts([op.Poisson(5)] * 2, op.FrankCopula(10))
    ours, drawn = best_time(lambda: counts.rvs(pairs, seed=1))
    theirs, plain = best_time(lambda: numpy_frank_poisson(pairs))
    check = f"correlation {np.corrcoef(drawn.T)[0, 1]:.3f} and {np.corrcoef(plain.T)[0, 1]:.3f}"
    report(f"{pairs:,} Frank-Poisson pairs", ours, theirs, "target: 3x", check)


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
