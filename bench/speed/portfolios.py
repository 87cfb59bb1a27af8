"""Portfolios and dependent counts, beside NumPy and SciPy."""

from functools import partial

import numpy as np
from scipy import fft, special, stats

import oprisk as op

from .measuring import duration, figure, race, ratio, table

CELLS, CORRELATION, DF = 56, 0.3, 4
RATES = np.geomspace(0.5, 400, CELLS)
SIGMAS = np.resize([1.2, 2.0, 1.6, 2.4, 1.4, 1.8, 2.2], CELLS)


def bank_cells():
    pairs = zip(RATES, SIGMAS, strict=True)
    return {
        k: op.Compound(op.Poisson(rate), op.LogNormal(9, s)) for k, (rate, s) in enumerate(pairs)
    }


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
        for cell, margin, u in zip(cells, tables, special.stdtr(DF, scores), strict=True):
            cell[first : first + count] = np.interp(u, 1 - tails, margin)
    return cells.sum(axis=0)


def numpy_student_years(years, nodes=4096, block=4096):
    """The tuned way: each margin is tabulated against asinh of the score, so no cdf or search."""
    rng, reach = np.random.default_rng(1), np.arcsinh(stats.t.isf(1e-6, DF))
    tails = stats.t.sf(np.sinh(np.linspace(-reach, reach, nodes)), DF)
    margins = np.concatenate(
        [numpy_margin(*cell, tails) for cell in zip(RATES, SIGMAS, strict=True)]
    )
    slopes, offsets = np.diff(margins), nodes * np.arange(CELLS)[:, None]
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
        np.add(place, margins.take(index), out=cells[:, first : first + count])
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


def portfolios():
    cells, years, pairs = bank_cells(), 10**6, 10**7
    student = op.LossCopula(op.StudentCopula(CORRELATION, DF, dimension=CELLS))

    def row(work, peer, ours, theirs, read):
        times = duration(ours.seconds), duration(theirs.seconds)
        lead = f"**{ratio(theirs.seconds, ours.seconds)}**"
        return [work, peer, *times, lead, f"{read(ours.result)} and {read(theirs.result)}"]

    def var(totals):
        return figure(np.quantile(totals, 0.99) / 1e6)

    def correlation(counts):
        return f"{np.corrcoef(counts.T)[0, 1]:.3f}"

    own, usual, tuned = race(
        {
            "oprisk": lambda: op.Portfolio(cells, student).simulate(years, 1, threads=1).values,
            "scipy": partial(scipy_student_years, years),
            "numpy": partial(numpy_student_years, years),
        }
    ).values()
    counts = op.DependentCounts([op.Poisson(5)] * 2, op.FrankCopula(10))
    drawn = race(
        {"oprisk": lambda: counts.rvs(pairs, seed=1), "numpy": partial(numpy_frank_poisson, pairs)}
    ).values()
    work = f"{years:,} years of {CELLS} cells, Student copula; 99% VaR in millions"
    rows = [
        row(work, "SciPy's cdf, then interpolation", own, usual, var),
        row("the same", "NumPy, with margins tabulated by score", own, tuned, var),
        row(f"{pairs:,} Frank-Poisson pairs; their correlation", "NumPy", *drawn, correlation),
    ]
    total, alone = race(
        {
            "oprisk, total": lambda: op.value_at_risk(op.Portfolio(cells, op.Independent())),
            "oprisk, alone": lambda: [op.value_at_risk(cell) for cell in cells.values()],
        }
    ).values()
    header = ["work", "beside", "oprisk", "peer", "peer / oprisk", "results"]
    return (
        f"{table(header, rows)}\n\n"
        f"The VaR of the {CELLS} cells' independent total takes {duration(total.seconds)}, "
        f"which is **{ratio(total.seconds, alone.seconds)}** the time of their stand-alone VaRs."
    )
