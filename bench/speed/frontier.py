"""Error against time for every engine and peer, after Temnov and Warnung's Tables 2 to 4."""

from functools import partial

import numpy as np

import oprisk as op

from .engines import automatic_var, lattice_var, tuned_calls
from .measuring import cell_of, race
from .peers.cases import CASES

TITLES = {"GPD 28.4": "Temnov and Warnung's benchmark", "LN 100": "Poisson(100) × LogNormal(0, 2)"}
FLOOR = 1e-10  # the exact figures have ten digits


def _simulated_var(case, years):
    figure = op.value_at_risk(cell_of(case).simulate(years, seed=1, threads=1), 0.999)
    return case.var + figure.standard_error  # one run's own miss would be luck


def _curves(name):
    """For each contender, the seconds and the relative error at several settings."""
    case = CASES[name]

    def lattices(engine, *sizes):
        # A step that divides the answer would look exact, so each is set to miss by 0.4 steps.
        steps = [case.var / (round(2**log2 / 1.2) + 0.4) for log2 in sizes]
        return [
            partial(lattice_var, case, engine, *grid) for grid in zip(sizes, steps, strict=True)
        ]

    calls = {
        "oprisk, automatic": [partial(automatic_var, case, rtol) for rtol in (1e-3, 1e-6, 1e-8)],
        "oprisk, FFT": lattices("fft", 10, 13, 16, 20),
        "oprisk, Panjer": lattices("panjer", 10, 13, 16),
        "oprisk, CreditRisk⁺": lattices("creditrisk_plus", 10, 13, 16),
        "oprisk, simulation": [partial(_simulated_var, case, 10**k) for k in (5, 6, 7)],
    }
    for target in 1e-4, 1e-6:
        for peer, call in tuned_calls(name, target).items():
            calls.setdefault(peer, []).append(call)
    for contender, settings in calls.items():
        timings = race({f"{contender} {k}": call for k, call in enumerate(settings)}).values()
        if timings:
            misses = [max(abs(timed.result / case.var - 1), FLOOR) for timed in timings]
            yield contender, np.array([timed.seconds for timed in timings]), misses


def frontier(path):
    from matplotlib.figure import Figure

    picture = Figure(figsize=(11, 4.4), layout="constrained")
    styles, lines = {}, {}
    panels = picture.subplots(1, 2, sharex=True, sharey=True)
    for axes, (name, title) in zip(panels, TITLES.items(), strict=True):
        for contender, seconds, misses in _curves(name):
            own = contender.startswith("oprisk")
            number = styles.setdefault(contender, len(styles))
            (lines[contender],) = axes.loglog(
                1e3 * seconds,
                misses,
                color=f"C{number}",
                marker="o^vxP"[number] if own else "s",
                linestyle="-" if own else ":",
                markerfacecolor=None if own else "white",
            )
        axes.set(title=title, xlabel="milliseconds")
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("relative error of the 99.9% VaR")
    picture.legend(lines.values(), lines, loc="outside right center", frameon=False)
    picture.savefig(path, dpi=100)
    return f"![Error against time for every engine and peer]({path.name})"
