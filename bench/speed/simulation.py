"""Simulation beside its peers, and across severities."""

import math
from functools import partial

import numpy as np

import oprisk as op

from .measuring import cell_of, figure, race, ratio, table
from .peers import by_hand, packages
from .peers.cases import CASES

LOSSES = 10**7


def simulated(cell, years):
    return cell().simulate(years, seed=1, threads=1).values


def simulation():
    results = {}
    for rate in 100, 0.1:
        for name, label in ("LN 100", "lognormal"), ("GPD 28.4", "GPD"):
            case, years = CASES[name]._replace(rate=rate), int(LOSSES / max(rate, 1))
            quick = {
                "oprisk": partial(simulated, partial(cell_of, case)),
                "numpy": partial(by_hand.numpy_years, case),
                "numba": partial(by_hand.numba_years, case),
            }
            slow = {
                "prospicio": partial(packages.prospicio_years, case),
                "open-riskpy": partial(packages.riskpy_years, case),
                "actuar": partial(packages.actuar_years, case),
                "python": partial(by_hand.python_years, case),
            }
            if label == "GPD":
                del slow["open-riskpy"]  # it has no other severity
            sizes = dict.fromkeys(quick, years) | dict.fromkeys(slow, years // 10)
            timings = race({n: partial(call, sizes[n]) for n, call in (quick | slow).items()})
            results[f"{label}, {rate} a year"] = {
                n: 1e9 * timed.seconds / (sizes[n] * max(rate, 1)) for n, timed in timings.items()
            }
    runs = results.values()
    rows = [[n, *(figure(t[n]) if n in t else "-" for t in runs)] for n in next(iter(runs))]
    for peer in "numpy", "numba":
        leads = [f"**{ratio(t[peer], t['oprisk'])}**" if peer in t else "-" for t in runs]
        rows.append([f"{peer} / oprisk", *leads])
    return table(["ns a loss; at 0.1, ns a year", *results], rows)


def severities():
    body, tail = op.LogNormal(0, 2), op.GeneralizedPareto(0.6, 20, loc=30)
    observed = body.rvs(2000, seed=1)
    laws = {
        "lognormal": lambda: op.LogNormal(0, 2),
        "gamma": lambda: op.Gamma(0.7, 10),
        "spliced, lognormal body": lambda: op.Spliced(body, tail, 30, 0.05),
        "spliced, body of 2,000 losses": lambda: op.Spliced(op.Empirical(observed), tail, 30, 0.05),
        "empirical, 2,000 losses": lambda: op.Empirical(observed),
        "folded stable": lambda: op.FoldedStable(1.5, 1),
        "insured lognormal": lambda: op.Insurance(5, max_payment=50).net(body),
    }

    def run(law):
        return np.mean(simulated(lambda: op.Compound(op.Poisson(100), law()), LOSSES // 10))

    timings = race({f"oprisk, {name}": partial(run, law) for name, law in laws.items()})
    base = timings["oprisk, lognormal"].seconds
    assert all(math.isfinite(timed.result) for timed in timings.values())
    rows = [
        [name, figure(1e9 * timed.seconds / (10 * LOSSES)), ratio(timed.seconds, base)]
        for name, timed in zip(laws, timings.values(), strict=True)
    ]
    return table(["severity", "ns a loss", "/ lognormal"], rows)
