"""Timing, the peers, and Markdown."""

import contextlib
import json
import math
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import Any, NamedTuple

import oprisk as op

from .peers import PACKAGES

BENCH = Path(__file__).resolve().parents[1]
ROUNDS, SECONDS_A_ROUND, SLOW = 3, 0.25, 3.0
skipped: dict[str, str] = {}


class Missing(Exception):
    """Something that a whole table needs is not here."""


class Timed(NamedTuple):
    seconds: float
    result: Any


def cell_of(case):
    family = op.LogNormal if case.family == "lognormal" else op.GeneralizedPareto
    if len(case.params) == 3:
        return op.Compound(op.Poisson(case.rate), family(*case.params[:2], loc=case.params[2]))
    return op.Compound(op.Poisson(case.rate), family(*case.params))


@contextlib.contextmanager
def one_core():
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def _time(name, call):
    start = time.perf_counter()
    result = call()
    seconds = time.perf_counter() - start
    if name.startswith("actuar"):  # R times itself
        result, seconds = result
    return Timed(seconds, result)


def note_skipped(name, error):
    """For a missing package, the note says how to install it."""
    module = (error.name or "").partition(".")[0] if isinstance(error, ModuleNotFoundError) else ""
    if module == "actuar":
        skipped[module] = "install R with actuar (on Debian: apt-get install r-cran-actuar)"
    elif module in PACKAGES:
        skipped[module] = f"run: pip install {PACKAGES[module]}"
    elif module:
        skipped[name] = f"run: pip install {module}"
    else:
        skipped[name] = f"{type(error).__name__}: {error}"[:100]


def race(calls):
    """The best time of each call. They take turns, so that a slow spell falls on all alike.

    A peer that is not installed is left out, and noted in ``skipped``.
    """
    best = {}
    for turn in range(ROUNDS):
        for name, call in calls.items():
            if turn and (name not in best or (turn > 1 and best[name].seconds > SLOW)):
                continue
            start = time.perf_counter()
            try:
                while time.perf_counter() - start < SECONDS_A_ROUND:
                    timed = _time(name, call)
                    if name not in best or timed.seconds < best[name].seconds:
                        best[name] = timed
            except (ImportError, OSError, RuntimeError) as error:
                if name.startswith("oprisk"):
                    raise
                note_skipped(name, error)
    return best


def start_process(function, *arguments, **environment):
    """Calls a function of this package in a new interpreter; ``result_of`` waits for it."""
    code = (
        f"import json; from {function.__module__} import {function.__name__} as f; "
        f"print(json.dumps(f(*{arguments!r})))"
    )
    return subprocess.Popen(
        [sys.executable, "-c", code],
        cwd=BENCH,
        env=os.environ | environment,
        stdout=subprocess.PIPE,
    )


def result_of(process):
    output, _ = process.communicate()
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, process.args)
    return json.loads(output)


def figure(value):
    """Three significant digits."""
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.{max(2 - math.floor(math.log10(rounded)), 0)}f}"


def duration(seconds):
    unit, name = (1e-6, "µs") if seconds < 1e-3 else (1e-3, "ms") if seconds < 1 else (1, "s")
    return f"{figure(seconds / unit)} {name}"


def ratio(theirs, ours):
    return f"{figure(theirs / ours)}×"


def miss(value, truth):
    error = abs(value / truth - 1)
    return f"{error:.0e}".replace("e-0", "e-") if error < 0.95 else f"{error:.0f}"


def table(header, rows):
    lines = [header, ["---", *["---:"] * (len(header) - 1)], *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)
