"""The deterministic engines beside their peers. Every call builds its model and ends in a VaR."""

import math
import statistics
from functools import partial

import oprisk as op

from .measuring import cell_of, duration, figure, miss, race, ratio, table
from .peers import by_hand, packages
from .peers.cases import CASES, GRIDS

EXPERT = "numpy expert"
ON_A_GRID = {
    EXPERT: by_hand.expert_fft,
    "numpy textbook": by_hand.textbook_fft,
    "prospicio": packages.prospicio_var,
    "open-riskpy": packages.riskpy_var,
    "aggregate": packages.aggregate_var,
    "gemact": packages.gemact_var,
    "actuar": packages.actuar_var,
    "lossmodels": packages.lossmodels_var,
}


def automatic_var(case, rtol=1e-6):
    return op.value_at_risk(cell_of(case), 0.999, rtol)


def lattice_var(case, engine, log2, step, **options):
    return getattr(cell_of(case), engine)(step, 2**log2, **options).ppf(0.999)


def tuned_calls(name, target):
    """Each peer on the smallest grid that is known to reach this error in this case."""
    return {
        peer: partial(ON_A_GRID[peer], CASES[name], *grids[target][name])
        for peer, grids in GRIDS.items()
        if name in grids.get(target, ())
    }


def _entry(timed, case):
    return f"{duration(timed.seconds)} ({miss(timed.result, case.var)})" if timed else "-"


def _by_case(results):
    """A row for each contender and a column for each case, of time and error."""
    names = dict.fromkeys(name for timings in results.values() for name in timings)
    return [
        [name, *(_entry(results[case].get(name), CASES[case]) for case in results)]
        for name in names
    ]


def _fastest_package(timings):
    own = ("oprisk", "numpy", "python")
    times = [timed.seconds for name, timed in timings.items() if not name.startswith(own)]
    return min(times, default=None)


def _lead(theirs, ours):
    return f"**{ratio(theirs, ours.seconds)}**" if theirs else "-"


def automatic():
    results = {
        name: race({"oprisk": partial(automatic_var, case), **tuned_calls(name, 1e-6)})
        for name, case in CASES.items()
    }
    runs = results.values()
    rows = _by_case(results)
    rows.append(
        ["fastest package / oprisk", *(_lead(_fastest_package(t), t["oprisk"]) for t in runs)]
    )
    rows.append([f"{EXPERT} / oprisk", *(_lead(t[EXPERT].seconds, t["oprisk"]) for t in runs)])
    mean = statistics.geometric_mean(t[EXPERT].seconds / t["oprisk"].seconds for t in runs)
    return f"{table(['', *results], rows)}\n\nThe last row's geometric mean is **{figure(mean)}×**."


def defaults():
    results = {}
    for name, case in CASES.items():
        simulating = ["gemact", "lossmodels"] if case.rate <= 1000 else []
        calls = {
            peer: partial(ON_A_GRID[peer], case) for peer in ["aggregate", "prospicio", *simulating]
        }
        calls = {peer: partial(_or_refusal, call) for peer, call in calls.items()}
        results[name] = race({"oprisk": partial(automatic_var, case), **calls})
    rows = [[word if "nan" not in word else "refuses" for word in row] for row in _by_case(results)]
    return table(["", *results], rows)


def _or_refusal(call):
    try:
        return call()
    except ValueError:
        return math.nan


def recursions():
    case, grid = CASES["LN 100"], (15, 0.25)
    timings = race(
        {
            "oprisk, Panjer": partial(lattice_var, case, "panjer", *grid),
            "oprisk, CreditRisk⁺": partial(lattice_var, case, "creditrisk_plus", *grid),
            "numpy": partial(by_hand.numpy_panjer, case, *grid),
            "prospicio": partial(packages.prospicio_var, case, *grid, method="panjer"),
            "gemact": partial(packages.gemact_var, case, *grid, method="recursion"),
            "actuar": partial(packages.actuar_var, case, *grid),
            "python, on 2^12 points": partial(by_hand.python_panjer, case, 12, 2.0),
        }
    )
    each = {name: t.seconds / (2**23 if "2^12" in name else 2**29) for name, t in timings.items()}
    slower = max(seconds for name, seconds in each.items() if name.startswith("oprisk"))
    rows = [
        [
            name,
            _entry(timed, case),
            figure(1e9 * each[name]),
            "" if name.startswith("oprisk") else ratio(each[name], slower),
        ]
        for name, timed in timings.items()
    ]
    return table(["", "time (error)", "ns a term", "/ oprisk's slower one"], rows)


def transforms():
    case, results = CASES["LN 100"], {}
    for log2 in 16, 20:
        grid = (log2, 2.0 ** (14 - log2))
        results[f"2^{log2} points"] = race(
            {
                "oprisk": partial(lattice_var, case, "fft", *grid),
                "oprisk, padding=1": partial(lattice_var, case, "fft", *grid, padding=1),
                "numpy, mean rule": partial(by_hand.textbook_fft, case, *grid, 17, keep_mean=True),
                "numpy, rounding": partial(by_hand.textbook_fft, case, *grid, tilt=17),
                "prospicio": partial(packages.prospicio_var, case, *grid),
                "open-riskpy": partial(packages.riskpy_var, case, *grid),
                "aggregate": partial(packages.aggregate_var, case, *grid, padding=1),
                "gemact": partial(packages.gemact_var, case, *grid, tilt=17),
                **(
                    {"lossmodels": partial(packages.lossmodels_var, case, *grid)}
                    if log2 == 16
                    else {}
                ),
            }
        )
    runs = results.values()
    rows = [[name, *(_entry(t.get(name), case) for t in runs)] for name in next(iter(runs))]
    numpy = [min(t["numpy, mean rule"].seconds, t["numpy, rounding"].seconds) for t in runs]
    rows.append(["faster numpy / oprisk", *map(_lead, numpy, (t["oprisk"] for t in runs))])
    rows.append(
        ["fastest package / oprisk", *(_lead(_fastest_package(t), t["oprisk"]) for t in runs)]
    )
    return table(["", *results], rows)
