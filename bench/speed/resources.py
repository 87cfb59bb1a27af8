"""oprisk beside itself: threads, instruction sets, memory, growth with size, and start-up."""

import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial

import numpy as np

import oprisk as op

from .inference import GPD, bootstrap_p_value
from .measuring import (
    Missing,
    duration,
    figure,
    race,
    ratio,
    result_of,
    start_process,
    table,
)


def cell(rate=100, sigma=2):
    return op.Compound(op.Poisson(rate), op.LogNormal(0, sigma))


def cells(count):
    return [cell(rate, 1.5 + k % 7 / 7) for k, rate in enumerate(np.geomspace(1, 1000, count))]


built_cells = cache(cells)


def _from_python_threads(threads):
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(lambda rate: cell(rate).panjer(0.5, 2**15), range(90, 102)))


PARALLEL = {
    "simulation, 2,000,000 years": lambda n: cell().simulate(2 * 10**6, seed=1, threads=n),
    "fit test, 20,000 replicates": lambda n: bootstrap_p_value(GPD.rvs(1000, seed=2), 20_000, n),
    "VaR of a list of 10,000 models, already built": lambda n: op.value_at_risk(
        built_cells(10_000), threads=n
    ),
    "12 recursions, from Python threads": _from_python_threads,
}


def seconds_beside_another(work, start):
    """The best time of one thread's work, from an agreed moment."""
    PARALLEL[work](1)
    time.sleep(max(start - time.time(), 0))
    return race({"oprisk": partial(PARALLEL[work], 1)})["oprisk"].seconds


def threads():
    if op.build_info()["threads"] < 2:
        raise Missing("it needs two cores")
    rows = []
    for name, work in PARALLEL.items():
        one, two = race({f"oprisk {n}": partial(work, n) for n in (1, 2)}).values()
        start = time.time() + 2 + 2 * one.seconds
        pair = [start_process(seconds_beside_another, name, start) for _ in range(2)]
        together = sum(one.seconds / result_of(process) for process in pair)
        gain = f"**{ratio(one.seconds, two.seconds)}**"
        rows.append([name, duration(one.seconds), duration(two.seconds), gain, ratio(together, 1)])
    return table(["", "one thread", "two", "gain", "gain of two processes"], rows)


def kernel_seconds():
    losses = GPD.rvs(200_000, seed=1)
    works = {
        "automatic VaR, 100 a year": lambda: op.value_at_risk(cell()),
        "automatic VaR, 0.1 a year": lambda: op.value_at_risk(cell(0.1)),
        "Panjer, 2^15 points": lambda: cell().panjer(0.25, 2**15),
        "FFT, 2^16 points": lambda: cell().fft(0.25, 2**16),
        "100,000 years at 100 a year": lambda: cell().simulate(10**5, seed=1, threads=1),
        "10,000,000 years at 0.1 a year": lambda: cell(0.1).simulate(10**7, seed=1, threads=1),
        "GPD fit, 200,000 losses": lambda: op.fit_severity(losses, op.GeneralizedPareto),
    }
    return {name: race({"oprisk": work})["oprisk"].seconds for name, work in works.items()}


def instruction_sets():
    names = op.build_info()["simd_available"]
    runs = [result_of(start_process(kernel_seconds, OPRISK_SIMD=name)) for name in names]
    return table(["", *names], [[work, *(duration(run[work]) for run in runs)] for work in runs[0]])


def peak_of_simulation(years, tail):
    """The process's peak megabytes, the result's, and the seconds. Linux only."""
    start = time.perf_counter()
    sample = cell(4).simulate(years, seed=1, tail=tail)
    seconds = time.perf_counter() - start
    if tail:
        op.value_at_risk(sample, 0.999)
    with open("/proc/self/status") as status:
        peak = next(int(line.split()[1]) for line in status if line.startswith("VmHWM"))
    return peak * 1024 / 1e6, sample.values.nbytes / 1e6, seconds


def memory():
    if sys.platform != "linux":
        raise Missing("it reads the peak memory from Linux")
    rows = []
    for years, tail in (1, None), (10**8, None), (10**9, 0.002), (10**9, 0.01):
        peak, result, seconds = result_of(start_process(peak_of_simulation, years, tail))
        rows.append(
            [f"{years:,}", tail or "", f"{result:.0f}", f"**{peak:.0f}**", duration(seconds)]
        )
    return table(["years", "`tail=`", "result, MB", "peak of the process, MB", "time"], rows)


def scaling():
    def total(count):
        return op.value_at_risk(op.Portfolio(dict(enumerate(cells(count))), op.Independent()))

    works = {
        "simulated years": (10**4, lambda n: cell().simulate(n, seed=1, threads=1)),
        "cells in an independent total": (56, total),
        "FFT points": (20_000, lambda n: cell().fft(2**14 / n, n, padding=0)),
        "events a year, automatic VaR": (100, lambda n: op.value_at_risk(cell(n))),
        "the same, busier": (10**4, lambda n: op.value_at_risk(cell(n))),
    }
    rows = []
    for name, (size, work) in works.items():
        runs = race({f"oprisk {k}": partial(work, size * 10**k) for k in range(3)}).values()
        times = [timed.seconds for timed in runs]
        growth = map(ratio, times[1:], times)
        rows.append([name, f"{size:,}", duration(times[0]), *growth])
    return table(["", "size", "time", "at 10 times", "at 10 times again"], rows)


def start_up():
    first_figure = "oprisk.value_at_risk(oprisk.Compound(oprisk.Poisson(9), oprisk.Pareto(2, 1)))"
    programs = ["import numpy", "import oprisk", f"import oprisk; {first_figure}"]

    def seconds(program):
        code = f"import time; t = time.perf_counter(); {program}; print(time.perf_counter() - t)"
        return float(subprocess.check_output([sys.executable, "-c", code]))

    times = np.min([[seconds(program) for program in programs] for _ in range(15)], axis=0)
    names = ["`import numpy`", "`import oprisk`", "the same, and a first VaR"]
    rows = [[n, duration(t), ratio(t, times[0])] for n, t in zip(names, times, strict=True)]
    return table(["", "time", "/ NumPy"], rows)


def limits():
    from scipy import fft

    square, data = np.ones((1500, 1500)), np.ones(2**20)
    generator, block = np.random.PCG64DXSM(1), 2**13
    timings = race(
        {
            "oprisk panjer": lambda: cell().panjer(0.25, 2**15),
            "blas": lambda: square @ square,
            "oprisk fft": lambda: cell().fft(2**-6, 2**20),
            "pocketfft": lambda: fft.irfft(fft.rfft(data)),
            "oprisk simulation": lambda: cell().simulate(10**5, seed=1, threads=1),
            "words": lambda: [generator.random_raw(block).size for _ in range(10**7 // block)],
        }
    )
    panjer, blas, whole, pair, drawing, words = (timed.seconds for timed in timings.values())
    ours, peak = 2**30 / panjer / 1e9, 2 * len(square) ** 3 / blas / 1e9
    rows = [
        [
            "recursions, 2^15 points",
            f"{figure(ours)} GFLOP/s",
            f"a large matrix product in BLAS, {figure(peak)} GFLOP/s",
            ratio(peak, ours),
        ],
        [
            "FFT engine, 2^20 points",
            duration(whole),
            f"SciPy's two transforms alone, {duration(pair)}",
            ratio(whole, pair),
        ],
        [
            "simulation",
            f"{figure(drawing * 100)} ns a loss",
            f"NumPy's PCG64DXSM words alone, {figure(words * 100)} ns",
            ratio(drawing, words),
        ],
    ]
    return table(["kernel", "oprisk", "yardstick", "time / yardstick's"], rows)
