"""Totals under loss copulas, beside plain simulation. Each time includes building the model."""

import numpy as np

import oprisk as op
from oprisk.aggregate.cells import _memory

from .measuring import duration, race, ratio, table

LEVEL, PLAIN_YEARS = 0.999, 10**6


def demo_cells(copies=1):
    """The demo's 56 cells, and copies that are each a little larger."""
    model = op.fit_model(op.demo_losses(), by=["business line", "event type"], threshold=10_000)
    return {
        (*cell.labels, copy): cell.compound * (1 + copy / 100)
        for copy in range(copies)
        for cell in model.cells.values()
    }


def line_by_type(cells):
    """0.1 for all pairs, 0.3 more within a business line and 0.2 more within an event type."""
    same = [np.array([[a[k] == b[k] for b in cells] for a in cells]) for k in (0, 1)]
    return np.where(np.eye(len(cells)), 1, 0.1 + 0.3 * same[0] + 0.2 * same[1])


def family(name, correlation, dimension):
    df = {"Gaussian": np.inf, "Student": 4}[name]
    return op.StudentCopula(correlation, df, dimension=dimension)


def default(cells, copula):
    """The figure that a risk measure gives by default, without its warning."""

    def call():
        _memory.cache_clear()
        bank = op.Portfolio(cells, op.LossCopula(copula))
        one_factor = len(np.unique(getattr(copula, "correlation", 0))) <= 2
        return op.value_at_risk(bank if one_factor else bank.simulate_tail(threads=1), threads=1)

    return call


def plain(cells, copula):
    _memory.cache_clear()
    bank = op.Portfolio(cells, op.LossCopula(copula))
    return op.value_at_risk(bank.simulate(PLAIN_YEARS, seed=0, threads=1, tail=0.01), LEVEL)


def percent(figure):
    return f"{100 * figure.error / figure:.2g}%"


def copula_totals():
    cells, many, rows, growth = demo_cells(), demo_cells(10), [], []
    for name in "Gaussian", "Student":
        for structure, matrix in ("one factor", lambda _: 0.3), ("line by type", line_by_type):
            copula, large = (family(name, matrix(each), len(each)) for each in (cells, many))
            ours, usual, tenfold = race(
                {
                    "oprisk": default(cells, copula),
                    "oprisk, plain": lambda copula=copula: plain(cells, copula),
                    "oprisk, 560": default(many, large),
                }
            ).values()
            gain = ratio(*(t.result.error**2 * t.seconds for t in (usual, ours)))
            rows.append(
                [
                    f"{name}, {structure}",
                    *(f"{percent(t.result)} in {duration(t.seconds)}" for t in (ours, usual)),
                    f"**{gain}**",
                    f"{percent(tenfold.result)} in {duration(tenfold.seconds)}",
                ]
            )
            growth.append(tenfold.seconds / ours.seconds)
    cover = op.Insurance(0, max_payment=1e5)
    capped = {
        name: op.Compound(op.Poisson(rate), cover.recovered(op.LogNormal(mu, 2)))
        for name, rate, mu in [("a", 2, 10), ("b", 1, 9)]
    }
    pair, unit = race(
        {
            "oprisk, capped": default(capped, op.GumbelCopula(2)),
            "oprisk, unit": lambda: op.value_at_risk(
                op.Compound(op.Poisson(100), op.LogNormal(0, 2))
            ),
        }
    ).values()
    header = [
        "the demo's 56 cells",
        "default",
        f"{PLAIN_YEARS:,} plain years",
        "gain in squared error × time",
        "default, 560 cells",
    ]
    return (
        f"{table(header, rows)}\n\n"
        f"Ten times the cells take {min(growth):.0f} to {max(growth):.0f} times as long. Two cells "
        f"of capped losses under a Gumbel copula take {duration(pair.seconds)}, which is "
        f"**{ratio(pair.seconds, unit.seconds)}** the time of one smooth cell."
    )
