"""``oprisk capital`` on a million rows in 56 cells, beside a process that only loads them.

Run as ``python bench/large_file.py``. Each figure is the best of several whole processes, start-up
included. It needs pandas, and a system with ``os.wait4``.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SIZES = (100_000, 1_000_000)
TARGETS = {"oprisk --quick": 5, "oprisk": 30}

# A child's peak memory starts from its parent's, so the file is written by a process of its own.
WRITE = """
import sys
import numpy as np
import pandas as pd
from oprisk.study import demo

path, rows = sys.argv[1], int(sys.argv[2])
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
    "Date": np.datetime64("2015-01-01") + np.sort(random.integers(3653, size=rows)),
    "Business Line": labels[:, 0],
    "Event Type": labels[:, 1],
    "Gross Loss": amounts,
}
pd.DataFrame(columns).to_csv(path, index=False, float_format="%.2f")
"""


def commands(path):
    capital = ["-m", "oprisk", "capital", path, "--by", "Business Line", "--by", "Event Type"]
    capital += ["--threshold", "10000"]
    return {
        "pandas.read_csv": ["-c", "import sys, pandas; pandas.read_csv(sys.argv[1])", path],
        "oprisk --quick": [*capital, "--quick"],
        "oprisk": capital,
    }


def measure(arguments):
    """Seconds on the clock, seconds of CPU and peak megabytes of one process."""
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, process.args)
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, megabytes


def main(repeats=3):
    results = {}
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder) / "losses.csv")
        for rows in SIZES:
            subprocess.run([sys.executable, "-c", WRITE, path, str(rows)], check=True)
            for name, arguments in commands(path).items():
                runs = [measure(arguments) for _ in range(repeats)]
                results[name, rows] = [min(figures) for figures in zip(*runs, strict=True)]

    print("| rows | process | seconds | CPU seconds | MB | x pandas | by CPU | target |")
    print("|---:|---|---:|---:|---:|---:|---:|---|")
    for (name, rows), (clock, cpu, memory) in results.items():
        base_clock, base_cpu, _ = results["pandas.read_csv", rows]
        target = f"{TARGETS[name]} x, 1,000 MB" if name in TARGETS and rows == SIZES[-1] else ""
        print(
            f"| {rows:,} | {name} | {clock:.2f} | {cpu:.2f} | {memory:.0f} "
            f"| {clock / base_clock:.1f} | {cpu / base_cpu:.1f} | {target} |"
        )
    print()
    for name in TARGETS:
        small, large = (results[name, rows] for rows in SIZES)
        print(
            f"{name}: {SIZES[1] // SIZES[0]} times the rows take {large[0] / small[0]:.1f} times "
            f"the time and {large[2] / small[2]:.1f} times the memory."
        )


if __name__ == "__main__":
    main()
