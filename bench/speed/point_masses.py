"""Models with point masses, in units of a smooth cell's time, and the seeded search."""

from functools import partial

import numpy as np

import oprisk as op

from .measuring import duration, figure, race, table

SEEDS = range(5)


def _losses(size, seed):
    return 1e4 + op.LogNormal(10, 1.8).rvs(size, seed=seed)


def _smooth():
    return op.value_at_risk(op.Compound(op.Poisson(100), op.LogNormal(0, 2)))


def _observed(losses):
    return op.value_at_risk(op.Compound(op.Poisson(1.5), op.Empirical(losses)))


def _spliced(losses, rate):
    start = losses.max()
    tail = op.GeneralizedPareto(0.5, start / 2, loc=start)
    severity = op.Spliced(op.Empirical(losses), tail, start, 0.1)
    return op.value_at_risk(op.Compound(op.Poisson(rate), severity))


def _capped(rate, seed):
    cap = 1e5 * (1 + seed)
    loss = op.Insurance(0, max_payment=cap).recovered(op.LogNormal(10, 2))
    return op.Compound(op.Poisson(rate), loss)


def _gumbel(seed):
    cells = {"often": _capped(2, seed), "rarely": _capped(0.3, seed)}
    return op.value_at_risk(op.Portfolio(cells, op.LossCopula(op.GumbelCopula(1.5))))


def _bounds(seed):
    return op.value_at_risk_bounds([_capped(rate, seed) for rate in (0.3, 1, 2)])


def _register(seed):
    """Six rare scenarios, bounded or capped, beside a busy cell."""
    rng = np.random.default_rng(seed)
    cells = [op.Compound(op.Poisson(200), op.LogNormal(9, 1.5))]
    for typical in np.round(rng.lognormal(14.5, 1, 3), -5):
        capped = op.Insurance(0, max_payment=8 * typical).recovered(
            op.LogNormal(np.log(typical), 1)
        )
        cells.append(op.Compound(op.Poisson(rng.uniform(0.01, 1)), capped))
        bounded = op.PERT(typical / 4, typical, 5 * typical)
        cells.append(op.Compound(op.Binomial(1, rng.uniform(0.01, 0.3)), bounded))
    return op.Portfolio(dict(enumerate(cells)), op.Independent())


def point_masses():
    work = {
        "VaR of 700 observed losses at 1.5 a year": lambda s: partial(_observed, _losses(700, s)),
        "VaR of a splice with 400 observed losses at 0.2 a year": (
            lambda s: partial(_spliced, _losses(400, s), 0.2)
        ),
        "the same at 0.02 a year": lambda s: partial(_spliced, _losses(400, s), 0.02),
        "VaR of a capped cell": lambda s: lambda: op.value_at_risk(_capped(2, s)),
        "VaR of six scenarios and a busy cell": lambda s: partial(op.value_at_risk, _register(s)),
        "its Euler shares": lambda s: partial(op.allocate, _register(s)),
        "VaR of two capped cells under a Gumbel copula": lambda s: partial(_gumbel, s),
        "best and worst VaR of three capped cells": lambda s: partial(_bounds, s),
    }
    rows = []
    for name, call in work.items():
        timings = race({"oprisk": _smooth} | {f"oprisk {seed}": call(seed) for seed in SEEDS})
        unit = timings.pop("oprisk").seconds
        middle, worst = np.quantile([timed.seconds for timed in timings.values()], [0.5, 1])
        rows.append([name, duration(middle), figure(middle / unit), figure(worst / unit)])
    return table(["", "median time", "median, in units", "worst, in units"], rows)


def search():
    import search as seeded

    return seeded.summary(seeded.search())
