"""How near the capital comes to the truth, and how often its interval holds it.

    python bench/trust.py [--histories 20] [--seed 0] [--only WORD] [--by-severity]

Each history is ten years of a Poisson number of losses from a stated severity, so its true value at
risk at 99.9% is known. It is estimated by tail curve (`op.assess`) and by AIC (`op.fit_model`).
The figures are the same for a given seed on any number of cores.
"""

import argparse
import math
import sys
import warnings
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd

import oprisk as op
from oprisk.text.tables import text_table

THRESHOLD, FIRST_YEAR, YEARS = 10_000, 2015, 10
WINDOW = {"start": FIRST_YEAR, "end": FIRST_YEAR + YEARS - 1}
SEVERITIES = {
    "lognormal 1.3": op.LogNormal(10, 1.3),
    "lognormal 1.8": op.LogNormal(9.5, 1.8),
    "lognormal 2.2": op.LogNormal(10, 2.2),
    "lognormal 2.8": op.LogNormal(8, 2.8),
    "Weibull 0.5": op.Weibull(0.5, 3e4),
    "Weibull 0.27": op.Weibull(0.27, 2e3),
    "GPD 0.3": op.GeneralizedPareto(0.3, 2.5e4),
    "GPD 0.6": op.GeneralizedPareto(0.6, 1.5e4),
    "GPD 0.9": op.GeneralizedPareto(0.9, 3e4),
    "GPD 1.15": op.GeneralizedPareto(1.15, 6e3),
    "log-logistic": op.LogLogistic(1.6, 1.2e4),
    "Burr": op.Burr(0.7, 2.4, 6e4),
    "g-and-h": op.GandH(1.9, 0.15, 1.5e4),
    "two lognormals": op.Mixture([op.LogNormal(9.3, 1), op.LogNormal(12, 1.8)], [0.92, 0.08]),
    "bounded lognormal": op.LogNormal(10, 2.1).truncate(upper=3e8),
}
RECORDED = {name: severity.truncate(lower=THRESHOLD) for name, severity in SEVERITIES.items()}


@dataclass(frozen=True)
class Case:
    """A truth: the yearly rate and the severity of each cell."""

    group: str
    name: str
    cells: list
    threshold: float | None = THRESHOLD
    histories: int = 1
    #: The number of other firms' losses, from the top 5% of the severity.
    external: int = 0


def cases(histories, random):
    for losses in (50, 300, 2000):
        for name, severity in RECORDED.items():
            yield Case(f"{losses} losses", name, [(losses / YEARS, severity)], histories=histories)
    for name, severity in SEVERITIES.items():
        cell = 100, severity.truncate(lower=1)
        yield Case("1000 losses, no threshold", name, [cell], None, histories)
    for name, severity in RECORDED.items():
        yield Case("300 and 1000 external", name, [(30, severity)], THRESHOLD, histories, 1000)
    for _ in range(2 * histories):
        rates = np.geomspace(1, 60, 20)
        yield Case("20 like cells", "bank", list(zip(rates, alike(20, random), strict=True)))
        mixed = [RECORDED[name] for name in random.choice(list(RECORDED), 20)]
        yield Case("20 unlike cells", "bank", list(zip(rates, mixed, strict=True)))
        rates = np.minimum(random.lognormal(0.8, 1.5, 56), 120) + 0.1
        yield Case("56 thin cells", "bank", list(zip(rates, alike(56, random), strict=True)))


def alike(count, random):
    """Severities of one family, whose shapes differ by about a tenth."""
    factors, scales = random.lognormal(0, 0.1, count), random.lognormal(10, 0.5, count)
    if random.random() < 0.5:
        severities = map(op.LogNormal, np.log(scales), random.uniform(1.3, 2.1) * factors)
    else:
        severities = map(op.GeneralizedPareto, random.uniform(0.35, 0.75) * factors, scales)
    return [severity.truncate(lower=THRESHOLD) for severity in severities]


def draw_year(case, year, random):
    return [
        (f"{year}-06-30", f"cell {number}", loss)
        for number, (rate, severity) in enumerate(case.cells)
        for loss in severity.isf(1 - random.random(random.poisson(rate)))
    ]


def table_of(rows):
    return pd.DataFrame(rows, columns=["Date", "Cell", "Loss"])


def by_tail_curve(case, years, random):
    external = []
    if case.external:
        ((_, severity),) = case.cells
        losses = severity.isf(0.05 * (1 - random.random(case.external)))
        table = pd.DataFrame({"Cell": "cell 0", "Loss": losses})
        external = [op.External(table, severity.isf(0.05))]
    table = table_of([row for year in years for row in year])
    return op.assess(table, by="Cell", threshold=case.threshold, external=external, **WINDOW)


def by_aic(case, years, _):
    table = table_of([row for year in years for row in year])
    return op.fit_model(table, "Cell", case.threshold, frequency="Poisson", **WINDOW).capital()


def trials(case, estimator, random):
    """For each history, the logs of the estimate, its interval and next year's over the truth."""
    truth = sum(op.value_at_risk(op.Compound(op.Poisson(r), s)) for r, s in case.cells)
    for _ in range(case.histories):
        years = [draw_year(case, FIRST_YEAR + year, random) for year in range(YEARS)]
        capital, later = estimator(case, years, random), math.nan
        if case.group == "300 losses":  # one of the ten years is replaced by a new one
            years[0] = draw_year(case, FIRST_YEAR, random)
            later = estimator(case, years, random).value_at_risk
        interval = capital.value_at_risk_interval or (math.nan, math.nan)
        yield np.log(np.array([capital.value_at_risk, *interval, later]) / truth)


def summary(rows):
    """The typical error, the median one, the coverage, the interval score and the yearly move."""
    miss, lower, upper, later = np.array(rows).T

    def typical(logs):
        return math.exp(math.sqrt(np.mean(logs**2)))

    outside = np.maximum(lower, 0) + np.maximum(-upper, 0)
    penalty = np.nanmean(upper - lower + 20 * outside)  # Gneiting and Raftery (2007), at 90%
    move = typical(later - miss)
    return [
        f"{typical(miss):.2f}",
        f"{math.exp(np.median(miss)):.2f}",
        f"{np.mean(outside == 0):.0%}",
        f"{penalty:.2f}",
        "" if math.isnan(move) else f"{move:.2f}",
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--histories", type=int, default=20, help="of each severity")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", default="", help="the groups whose name holds this")
    parser.add_argument("--by-severity", action="store_true", help="a row for each severity")
    parser.add_argument("--no-aic", action="store_true", help="leave out the slower estimator")
    given = parser.parse_args()
    warnings.simplefilter("ignore", op.FitWarning)
    estimators = {"tail curve": by_tail_curve} | ({} if given.no_aic else {"AIC": by_aic})
    results = defaultdict(list)
    for number, case in enumerate(cases(given.histories, np.random.default_rng(given.seed))):
        for method, estimator in estimators.items():
            if given.only in case.group and not (case.external and estimator is by_aic):
                random = np.random.default_rng([given.seed, number])
                truth = f"{case.group}, {case.name}" if given.by_severity else case.group
                results[truth, method] += trials(case, estimator, random)
    header = ("truth", "estimator", "factor", "bias", "covers", "penalty", "moves")
    print(text_table(header, [[*key, *summary(rows)] for key, rows in results.items()], left=2))


if __name__ == "__main__":
    sys.exit(main())
