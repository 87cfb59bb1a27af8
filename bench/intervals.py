"""How often the intervals cover the true value at risk, and how often the tests reject.

    python bench/intervals.py [--histories 400] [--seed 0]

Each history is ten years of a Poisson number of losses above 10,000. The figures are the same for
a given seed on any number of cores.
"""

import argparse
import math
import sys
import time
import warnings
from collections import defaultdict

import numpy as np

import oprisk as op
from oprisk.text.tables import text_table

THRESHOLD, YEARS, REPLICATES, TEST_REPLICATES = 10_000, 10, 199, 39
SIZES = (100, 500, 3000)
#: The true law, and a wrong family that the tests should reject.
CELLS = {
    "GPD": (op.GeneralizedPareto(0.7, 20_000, loc=THRESHOLD), op.Weibull),
    "lognormal": (op.LogNormal(9, 2), op.GeneralizedPareto),
}
METHODS = ("profile", "bootstrap", "delta")
CHOICES = ("best by AIC", "all within 2 of it")
STATISTICS = ("ks", "kuiper", "ad", "ad_up", "ad_sup", "ad_sup_up", "cvm")


def one_history(cell, family, wrong, generator):
    """The ends of each interval, the time it took, and each test's verdict."""
    counts = cell.frequency.rvs(YEARS, seed=generator)
    losses = cell.severity.rvs(int(counts.sum()), seed=generator)
    frequency = op.fit_frequency(counts, op.Poisson)
    ranking = op.select_severity(losses, threshold=THRESHOLD)
    fits, found = {fit.family: fit for fit in ranking}, {"chosen": ranking.best.family is family}
    options = {"replicates": REPLICATES, "seed": generator, "threads": 1}
    for method in METHODS:
        start = time.process_time()
        found[method] = [
            *op.value_at_risk_interval(frequency, fits[family], method=method, **options)
        ]
        found[method, "seconds"] = time.process_time() - start
    near = [fit for fit in ranking if fit.converged and fit.aic <= ranking.best.aic + 2]
    ends = [
        found["profile"] if fit.family is family else [*op.value_at_risk_interval(frequency, fit)]
        for fit in near
    ]
    found[CHOICES[0]], found[CHOICES[1]] = ends[0], [np.min(ends), np.max(ends)]
    for label, fit in (("size", fits[family]), ("power", fits[wrong])):
        for name, test in op.goodness_of_fit(fit, TEST_REPLICATES, generator, threads=1).items():
            found[label, name] = test.p_value <= 0.05
    return found


def study(law, wrong, size, histories, generator):
    """Each finding's values over the histories; the intervals as multiples of the truth."""
    cell = op.Compound(op.Poisson(size / YEARS), law.truncate(lower=THRESHOLD))
    truth, columns = op.value_at_risk(cell), defaultdict(list)
    for _ in range(histories):
        for key, value in one_history(cell, type(law), wrong, generator).items():
            columns[key].append(np.divide(value, truth) if key in METHODS + CHOICES else value)
    return {key: np.array(values) for key, values in columns.items()}


def percent(happened):
    return f"{100 * np.mean(happened):.1f}"


def coverage(ends):
    lower, upper = ends.T
    return f"{percent((lower <= 1) & (upper >= 1))} ({percent(upper < 1)})"


def width(ends):
    return f"{np.median(ends[:, 1] / ends[:, 0]):.1f}"


def report(results, histories):
    def table(title, header, row):
        rows = [(*key, *row(found)) for key, found in results.items()]
        print(f"{title}\n{text_table(('cell', 'losses', *header), rows)}\n")

    def error(share):
        return f"standard error {100 * math.sqrt(share * (1 - share) / histories):.1f}"

    table(
        f"Coverage of the 90% interval, in % ({error(0.9)}); in brackets, how often it lay wholly\n"
        "below the truth. The width is the profile interval's median ratio of upper to lower end.",
        (*METHODS, "width"),
        lambda found: (*(coverage(found[name]) for name in METHODS), width(found["profile"])),
    )
    table(
        "The same for the profile interval, when the family is chosen",
        ("true family wins", CHOICES[0], "width", CHOICES[1], "width"),
        lambda found: (
            percent(found["chosen"]),
            *(figure(found[name]) for name in CHOICES for figure in (coverage, width)),
        ),
    )
    for label, model in (("size", f"true family ({error(0.05)})"), ("power", "wrong family")):
        table(
            f"Rejections at 5% of the {model}, in %",
            STATISTICS,
            lambda found, label=label: (percent(found[label, name]) for name in STATISTICS),
        )
    for method in METHODS:
        seconds = np.median([found[method, "seconds"] for found in results.values()])
        print(f"median CPU time of a {method} interval: {1e3 * seconds:.1f} ms")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--histories", type=int, default=400)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", op.FitWarning)
    results = {}
    for number, (name, laws) in enumerate(CELLS.items()):
        for size in SIZES:
            generator = np.random.default_rng([arguments.seed, number, size])
            found = results[name, f"{size:,}"] = study(*laws, size, arguments.histories, generator)
            print(f"{name}, {size:,} losses: {coverage(found['profile'])}", file=sys.stderr)
    report(results, arguments.histories)


if __name__ == "__main__":
    main()
