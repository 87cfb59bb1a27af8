"""``assess`` beside the classical ``capital``: in Python, as it grows, and as whole commands."""

import io
import json
import sys
import tempfile
from functools import partial
from subprocess import check_output

import numpy as np

import oprisk as op

from .measuring import duration, race, ratio, table

BY, THRESHOLD = ("Business Line", "Event Type"), 10_000


def bank(cells, losses):
    amounts = op.LogNormal(10, 1.6).truncate(THRESHOLD).rvs(losses, seed=1)
    years, places = np.random.default_rng(1).integers([2015, 0], [2025, cells], (losses, 2)).T
    rows = (f"{y},cell {c},{x:.2f}\n" for y, c, x in zip(years, places, amounts, strict=True))
    return op.read_losses(io.StringIO("year,cell,loss\n" + "".join(rows)))


def assessment():
    cases = {"the demo: 56 cells, 6,299 losses": (op.demo_losses(), BY)}
    for cells, losses in (
        (1, 1000),
        (1, 100_000),
        (1, 1_000_000),
        (10, 1000),
        (100, 10_000),
        (1000, 100_000),
    ):
        cases[f"{cells:,} cell{'s' * (cells > 1)}, {losses:,} losses"] = bank(cells, losses), "cell"
    rows = []
    for name, (losses, by) in cases.items():
        best = race(
            {
                "assess": partial(op.assess, losses, by=by, threshold=THRESHOLD),
                "capital": lambda x=losses, by=by: op.fit_model(x, by, THRESHOLD).capital(),
            }
        )
        ours, theirs = best["assess"].seconds, best["capital"].seconds
        rows.append([name, duration(ours), duration(theirs), ratio(ours, theirs)])
    return table(["with intervals", "`op.assess`", "`fit_model` and `capital`", "ratio"], rows)


def command(*words):
    return check_output([sys.executable, "-m", "oprisk", *map(str, words)], text=True)


def commands():
    with tempfile.TemporaryDirectory() as folder:
        command("assess", "--demo", "--write-study", folder)
        study, report = f"{folder}/study.toml", f"{folder}/capital.html"
        cells = [word for column in BY for word in ("--by", column)]
        runs = {
            "`capital` on the demo's file": [
                "capital",
                f"{folder}/losses.csv",
                *cells,
                "--threshold",
                THRESHOLD,
            ],
            "`demo --report`": ["demo", "--report", report],
            "`assess --demo`": ["assess", "--demo"],
            "`assess` on the example study": ["assess", study],
            "the same with `--json`, which adds what the figure rests on": [
                "assess",
                study,
                "--json",
            ],
            "the same with `--report`": ["assess", study, "--report", report],
        }
        best = race({name: partial(command, *words) for name, words in runs.items()})
        results = (command("assess", study, "--quick", "--json", "--seed", s) for s in range(6))
        figures = [json.loads(result)["capital"]["value_at_risk"] for result in results]
    first = next(iter(best.values())).seconds
    rows = [[name, duration(t.seconds), ratio(t.seconds, first)] for name, t in best.items()]
    spread = (
        f"Over six seeds, the example study's capital spans {np.ptp(figures) / min(figures):.2%}."
    )
    return f"{table(['whole command', 'time', 'ratio'], rows)}\n\n{spread}"
