"""``oprisk capital --severity spliced`` with its intervals, beside the default families."""

import sys
import tempfile
import time
import warnings
from pathlib import Path
from subprocess import DEVNULL, run

import numpy as np

import oprisk as op

from .measuring import ROUNDS, duration, ratio, table

THRESHOLD = 10_000
#: Rows, cells, the share of the losses in the body, and the lognormal's sigma.
CASES = [(12, 1, 0.5, 1.0), (12, 1, 0.5, 2.0), (10_000, 1, 0.95, 2.0), (10_000, 7, 0.9, 1.0)]


def write_losses(path, rows, cells, sigma):
    amounts = op.LogNormal(9, sigma).truncate(THRESHOLD).rvs(rows, seed=1)
    dates = np.datetime64("2015-01-01") + np.linspace(0, 3652, rows).astype(int)
    lines = (f"{dates[i]},{amounts[i]:.2f},type {i % cells}\n" for i in range(rows))
    path.write_text("date,amount,type\n" + "".join(lines), encoding="utf-8")
    return amounts


def best_time(call):
    times = []
    for _ in range(ROUNDS):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)


def times(path, **options):
    """Of the whole command, and of the same work in a process that has started."""
    options |= {"by": "type", "threshold": THRESHOLD}
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    command = [sys.executable, "-m", "oprisk", "capital", path, *flags]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return (
            best_time(lambda: run(command, stdout=DEVNULL, stderr=DEVNULL, check=True)),
            best_time(lambda: op.fit_model(path, **options).capital()),
        )


def splices():
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "losses.csv")
        for size, cells, share, sigma in CASES:
            cut = round(float(np.quantile(write_losses(path, size, cells, sigma), share)))
            usual, spliced = times(path), times(path, severity="spliced", tail_threshold=cut)
            ratios = map(ratio, spliced, usual)
            rows.append(
                [f"{size:,}", cells, sigma, duration(usual[0]), duration(spliced[0]), *ratios]
            )
    header = ["rows", "cells", "sigma", "default families", "spliced", "ratio", "without start-up"]
    return table(header, rows)
