"""How often the intervals cover the true value at risk, and how often the tests reject.

    python bench/coverage.py [--histories 300] [--seed 0]

Each history is ten years of a Poisson number of losses above 10,000. The figures are the same for
a given seed on any number of cores.
"""

import argparse
import math
import time
import warnings
from collections import Counter

import numpy as np

import oprisk as op
from oprisk.display import text_table

THRESHOLD, YEARS, REPLICATES = 10_000, 10, 199
SIZES = (100, 500, 3000)
#: The true law, and a wrong family that the tests should reject.
CELLS = {
    "GPD": (op.GeneralizedPareto(0.7, 20_000, loc=THRESHOLD), op.Weibull),
    "lognormal": (op.LogNormal(9, 2), op.GeneralizedPareto),
}
METHODS = ("profile", "bootstrap", "delta")
STATISTICS = ("ks", "kuiper", "ad", "ad_up", "ad_sup", "ad_sup_up", "cvm")


def study(law, wrong, size, histories, generator, seconds):
    """The share of the histories in which each thing happened."""
    cell = op.Compound(op.Poisson(size / YEARS), law.truncate(lower=THRESHOLD))
    truth, tally = op.value_at_risk(cell), Counter()
    for _ in range(histories):
        counts = cell.frequency.rvs(YEARS, seed=generator)
        losses = cell.severity.rvs(int(counts.sum()), seed=generator)
        frequency = op.fit_frequency(counts, op.Poisson)
        ranking = op.select_severity(losses, threshold=THRESHOLD)
        fits = {fit.family: fit for fit in ranking}
        right, options = fits[type(law)], {"replicates": REPLICATES, "seed": generator}
        for method in METHODS:
            start = time.process_time()
            interval = op.value_at_risk_interval(frequency, right, method=method, **options)
            seconds[method] += time.process_time() - start
            tally[method] += truth in interval
            tally[method, "low"] += interval.upper < truth
            if method == METHODS[0]:
                if ranking.best is not right:
                    interval = op.value_at_risk_interval(frequency, ranking.best)
                tally["aic"] += truth in interval
                tally["aic", "low"] += interval.upper < truth
        tally["chosen"] += ranking.best is right
        for label, fit in (("size", right), ("power", fits[wrong])):
            for name, test in op.goodness_of_fit(fit, 39, seed=generator).items():
                tally[label, name] += test.p_value <= 0.05
    return Counter({key: count / histories for key, count in tally.items()})


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--histories", type=int, default=300)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", op.FitWarning)
    histories, seconds, results = arguments.histories, Counter(), {}
    for number, (name, laws) in enumerate(CELLS.items()):
        for size in SIZES:
            generator = np.random.default_rng([arguments.seed, number, size])
            results[name, f"{size:,}"] = study(*laws, size, histories, generator, seconds)

    def error(share):
        return f"{100 * math.sqrt(share * (1 - share) / histories):.1f}"

    print(
        f"Coverage of the 90% interval, in % (standard error {error(0.9)}); in brackets, how often"
    )
    print("the whole interval lay below the true value at risk")
    rows = [
        (
            *key,
            *(f"{100 * share[m]:.1f} ({100 * share[m, 'low']:.1f})" for m in (*METHODS, "aic")),
            f"{100 * share['chosen']:.0f}",
        )
        for key, share in results.items()
    ]
    print(text_table(("cell", "losses", *METHODS, "family by AIC", "true family chosen"), rows))
    each = (f"{m} {1e3 * seconds[m] / (histories * len(results)):.1f} ms" for m in METHODS)
    print(f"CPU time for one interval: {', '.join(each)} ({REPLICATES} replicates)")
    for label, model in (
        ("size", f"true family (standard error {error(0.05)})"),
        ("power", "wrong one"),
    ):
        print(f"\nRejections at 5% of the {model}, in %")
        rows = [
            (*key, *(f"{100 * share[label, name]:.1f}" for name in STATISTICS))
            for key, share in results.items()
        ]
        print(text_table(("cell", "losses", *STATISTICS), rows))


if __name__ == "__main__":
    main()
