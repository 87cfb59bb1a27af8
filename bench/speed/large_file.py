"""``oprisk capital`` on a million rows in 56 cells, beside a process that only loads them.

Each figure is the best of several whole processes, start-up included.
"""

import importlib.util
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from .measuring import Missing, duration, ratio, result_of, start_process, table

SIZES = (100_000, 1_000_000)


def write_losses(path, rows):
    import numpy as np  # here, so that the process that calls ``measure`` stays small
    import pandas as pd

    from oprisk.study import demo

    random = np.random.default_rng(0)
    cells = demo.true_cells()
    rates = np.sqrt([cell.frequency.mean() for cell in cells.values()])
    codes = random.choice(len(cells), rows, p=rates / rates.sum())
    amounts = np.empty(rows)
    for code, cell in enumerate(cells.values()):
        amounts[codes == code] = cell.severity.rvs(int((codes == code).sum()), seed=code)
    labels = np.array(list(cells))[codes]
    columns = {
        "Event ID": np.arange(rows),
        "Date": np.datetime64("2015-01-01")
        + np.sort(random.integers(3653, size=rows)).astype("m8[D]"),
        "Business Line": labels[:, 0],
        "Event Type": labels[:, 1],
        "Gross Loss": amounts,
    }
    pd.DataFrame(columns).to_csv(path, index=False, float_format="%.2f")


def commands(path):
    capital = ["-m", "oprisk", "capital", path, "--by", "Business Line", "--by", "Event Type"]
    capital += ["--threshold", "10000"]
    return {
        "pandas.read_csv": ["-c", "import sys, pandas; pandas.read_csv(sys.argv[1])", path],
        "oprisk capital --quick": [*capital, "--quick"],
        "oprisk capital": capital,
    }


def measure(arguments):
    """Seconds on the clock, seconds of CPU and peak megabytes of one process.

    A child's peak starts from its parent's, so call this from a new, small process.
    """
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, process.args)
    megabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, megabytes


def large_file(repeats=3):
    if not hasattr(os, "wait4") or not importlib.util.find_spec("pandas"):
        raise Missing("it needs pandas, and a system with os.wait4")
    lines = []
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder) / "losses.csv")
        for rows in SIZES:
            write_losses(path, rows)
            best = {}
            for name, arguments in commands(path).items():
                runs = [result_of(start_process(measure, arguments)) for _ in range(repeats)]
                best[name] = [min(figures) for figures in zip(*runs, strict=True)]
            base = best["pandas.read_csv"][0]
            lines += [
                [
                    f"`{name}`",
                    f"{rows:,}",
                    duration(clock),
                    duration(cpu),
                    f"{peak:.0f}",
                    ratio(clock, base),
                ]
                for name, (clock, cpu, peak) in best.items()
            ]
    return table(["process", "rows", "time", "processor time", "peak MB", "time / pandas"], lines)
