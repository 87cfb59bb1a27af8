"""A seeded search over random ordinary models, for slow ones and for a dishonest ``.error``.

Each model's VaR is timed, and its VaR and expected shortfall are set against an FFT written in
NumPy. That is repeated on finer lattices until it agrees to within ``.error`` and a tenth of
``rtol``. If even the finest does not, the figure is unresolved where the FFT's own error could
explain the difference, and wrong otherwise. The exit status is 1 if any figure is wrong.
"""

import argparse
import sys
import time
import warnings
from typing import NamedTuple

import numpy as np
from ordinary_models import KINDS, figures_by_fft, model_of
from speed.measuring import duration, table

import oprisk as op

LEVELS = [0.99, 0.995, 0.999, 0.999, 0.999, 0.9997]
RTOL = 1e-6
LATTICES = [2**14, 2**16, 2**18, 2**20]
VERDICTS = ["confirmed", "unresolved", "wrong"]


class Trial(NamedTuple):
    kind: str
    seed: int
    seconds: float
    missed_rtol: bool
    verdict: str


def draw(kind, seed):
    """The cells and the level of one trial."""
    rng = np.random.default_rng([seed, list(KINDS).index(kind)])
    return KINDS[kind](rng), float(rng.choice(LEVELS))


def verdict_on(var, shortfall, cells, level):
    if var == 0:
        none = np.exp(sum(count.log_pgf(loss.sf(0.0)) for count, loss in cells))
        return "confirmed" if none >= level else "wrong"
    figures, errors = np.array([var, shortfall]), np.array([var.error, shortfall.error])
    references = []
    for points in LATTICES:
        references.append(np.array(figures_by_fft(cells, 1 - level, 1.02 * var, points)))
        excess = np.abs(figures - references[-1]) - errors
        if (excess <= RTOL / 10 * figures).all():
            return "confirmed"
    # The FFT smears a point mass over a step or two, and otherwise gains a factor of 4 or more.
    own_error = np.abs(references[-1] - references[-2]) / 3 + 4 * var / LATTICES[-1]
    return "unresolved" if (excess <= own_error).all() else "wrong"


def run_trial(kind, seed):
    cells, level = draw(kind, seed)
    model = model_of(cells)
    start = time.process_time()
    var = op.value_at_risk(model, level, RTOL)
    seconds = time.process_time() - start
    shortfall = op.expected_shortfall(model, level, RTOL)
    missed = var.error > RTOL * var or shortfall.error > RTOL * shortfall
    return Trial(kind, seed, seconds, missed, verdict_on(var, shortfall, cells, level))


def row(name, trials):
    times = np.quantile([trial.seconds for trial in trials], [0.5, 0.99, 1])
    verdicts = [sum(trial.verdict == verdict for trial in trials) for verdict in VERDICTS]
    missed = sum(trial.missed_rtol for trial in trials)
    return [name, f"{len(trials):,}", *map(duration, times), missed, *(f"{n:,}" for n in verdicts)]


def search(each=300, first_seed=0):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", op.AccuracyWarning)  # they are counted
        seeds = range(first_seed, first_seed + each)
        return [run_trial(kind, seed) for kind in KINDS for seed in seeds]


def summary(trials):
    rows = [row(kind, [trial for trial in trials if trial.kind == kind]) for kind in KINDS]
    header = ["", "models", "median", "99th percentile", "worst", "missed `rtol`", *VERDICTS]
    return table(header, [*rows, row("all", trials)])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--each", type=int, default=300, help="models of each kind")
    parser.add_argument("--first-seed", type=int, default=0)
    options = parser.parse_args()
    trials = search(options.each, options.first_seed)
    print(summary(trials))
    wrong = [trial for trial in trials if trial.verdict == "wrong"]
    for trial in [max(trials, key=lambda trial: trial.seconds), *wrong]:
        print(f"{trial.kind} {trial.seed}: {duration(trial.seconds)}, {trial.verdict}")
    return 1 if wrong else 0


if __name__ == "__main__":
    sys.exit(main())
