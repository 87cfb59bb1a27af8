"""A small study in a folder: two cells of losses, external losses, three scenarios and a policy."""

from pathlib import Path

import numpy as np

import oprisk as op
from banks import LAW, rows, run, text

RETAIL = rows([20, 31, 12, 25, 9, 35, 14, 22], label="Retail")
TRADING = rows([8] * 8, op.LogNormal(10, 1.2).truncate(lower=1000), "Trading")
REGISTER = """\
Scenario,line,Frequency,Typical,Severe
Rogue trader,Trading,0.05,1000000,6000000
Data breach,Retail,0.1,500000,3000000
Flood,Premises,0.02,2000000,5000000
"""
LOSSES = '[losses]\nfiles = ["losses.csv"]\nby = ["line"]\nthreshold = 1000\n'
SCENARIOS = '[scenarios]\nfile = "scenarios.csv"\n'
EXTERNAL = '[[external]]\nfiles = ["peers.csv"]\nthreshold = 100_000\nreason = "Like us"\n'
POLICY = '[[insurance]]\nname = "Crime"\ncells = ["Retail"]\ndeductible = 2e5\nmax_payment = 1e6\n'
WHOLE = LOSSES + EXTERNAL + SCENARIOS + POLICY


def peers(factor=1.0, header="loss", size=60):
    """Retail's own severity above 100,000, at its quantiles."""
    amounts = LAW.truncate(lower=1e5).ppf((np.arange(size) + 0.5) / size).round()
    return f"line,{header}\n" + "".join(f"Retail,{x * factor:.12g}\n" for x in amounts)


def write(study=WHOLE, name="study.toml", **files):
    """Writes into the working folder. A keyword gives the text of that CSV file."""
    usual = {"losses": text(RETAIL, TRADING), "scenarios": REGISTER, "peers": peers()}
    for stem, content in {**usual, **files}.items():
        Path(f"{stem}.csv").write_text(content, encoding="utf-8")
    Path(name).write_text(study, encoding="utf-8")
    return name


def assessed(study=WHOLE, quick=True, **files):
    return op.assess(write(study, **files), quick=quick)


def printed(study=WHOLE, *flags, **files):
    return run("assess", write(study, **files), "--json", *flags).json


def codes(capital):
    return [notice.code for notice in capital.notices]
