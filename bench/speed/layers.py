"""A book of annual layers beside NumPy, and single layers in units of a smooth cell's VaR."""

import math

import numpy as np

import oprisk as op

from .measuring import duration, figure, miss, race, ratio, table
from .peers.by_hand import numpy_layer

POLICIES, STEPS = 300, 2000
FINE = 10_000, 3, 30  # the steps, padding and tilt of the figures that errors are measured from


def book():
    """Rows of the rate, mu, sigma, the two terms on each loss and the two annual terms."""
    rng = np.random.default_rng(1)
    limits = rng.choice([1e6, 5e6], POLICIES)
    rates = np.exp(rng.uniform(math.log(0.05), math.log(50), POLICIES))
    mus, sigmas = rng.uniform(10, 12.5, POLICIES), rng.uniform(1.3, 2.3, POLICIES)
    deductibles = rng.choice([1e4, 5e4, 2.5e5], POLICIES)
    starts, widths = rng.choice([0, 5e5, 2e6], POLICIES), limits * rng.choice([1, 2, 3], POLICIES)
    return np.column_stack([rates, mus, sigmas, deductibles, limits, starts, widths])


def insured_cell(rate, mu, sigma, deductible, limit):
    claim = op.Insurance(deductible, max_payment=limit).recovered(op.LogNormal(mu, sigma))
    return op.Compound(op.Poisson(rate), claim)


def _book_table():
    rows = book()
    policies, terms = rows.tolist(), rows[:, 5:].T

    def build():
        return [insured_cell(*policy[:5]) for policy in policies]

    def price(cells, *others, **options):
        prices = op.price_layers(cells, *terms, threads=1, **options)
        for name in others:
            getattr(prices, name)
        return np.column_stack([prices.mean, prices.std])

    def by_numpy(*grid):
        return np.array([numpy_layer(policy, *grid) for policy in policies])

    cells, truth, peer = build(), by_numpy(*FINE), f"numpy, {STEPS:,} steps to the limit"
    timings = race(
        {
            "oprisk, on built cells": lambda: price(cells),
            "oprisk, building the cells too": lambda: price(build()),
            peer: lambda: by_numpy(STEPS),
        }
    )
    lines = [
        [
            name,
            duration(timed.seconds / POLICIES),
            miss(1 + abs(timed.result / truth - 1).max(), 1),
            "" if name == peer else f"**{ratio(timings[peer].seconds, timed.seconds)}**",
        ]
        for name, timed in timings.items()
    ]
    extras = race(
        {
            "oprisk, with both probabilities": lambda: price(cells, "exhaustion_probability"),
            "oprisk, with the value at risk": lambda: price(cells, "value_at_risk"),
            "oprisk, with gradients": lambda: price(cells, gradients=True),
        }
    )
    lines += [[name, duration(timed.seconds / POLICIES), "", ""] for name, timed in extras.items()]
    header = f"mean and deviation of {POLICIES} layers"
    return table([header, "a layer", "worst error", "numpy / oprisk"], lines)


def _single_table():
    cover = op.Insurance(5e5, max_payment=2e6)
    observed = op.LogNormal(11, 2).rvs(700, seed=1)
    cells = {
        "over capped losses": lambda: insured_cell(5, 11, 2, 0, 1e6),
        "over insured losses": lambda: insured_cell(5, 11, 2, 5e4, 1e6),
        "over lognormal losses": lambda: op.Compound(op.Poisson(5), op.LogNormal(11, 2)),
        "over 700 observed losses": lambda: op.Compound(op.Poisson(1.5), op.Empirical(observed)),
    }
    calls = {
        f"oprisk {n}": lambda cell=cell: cover.recovered(cell()).std() for n, cell in cells.items()
    }
    calls["oprisk net"] = lambda: cover.net(insured_cell(5, 11, 2, 0, 1e6)).std()
    smooth = lambda: op.value_at_risk(op.Compound(op.Poisson(100), op.LogNormal(0, 2)))  # noqa: E731
    unit, *timings = race({"oprisk": smooth, **calls}).values()
    lines = [
        [name, duration(timed.seconds), figure(timed.seconds / unit.seconds)]
        for name, timed in zip([*cells, "what it leaves of capped losses"], timings, strict=True)
    ]
    return table(
        ["the deviation of one annual layer, to 1e-6", "time", "/ a smooth cell's VaR"], lines
    )


def layers():
    return f"{_book_table()}\n\n{_single_table()}"
