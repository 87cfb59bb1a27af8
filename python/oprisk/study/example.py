"""A complete study of the synthetic bank, as files to start from."""

from __future__ import annotations

import os

import numpy as np

from ..storage.export import write_csv
from ..storage.writing import write_text
from . import demo

STUDY_FILE = "study.toml"
_CONSORTIUM_THRESHOLD, _CONSORTIUM_SCALE, _CONSORTIUM_BANKS = 1_000_000, 0.6, 2

_STUDY = f"""\
# A synthetic bank: none of these figures is real. Paths are relative to this file.
title = "Example Bank, ICAAP 2025"
currency = "EUR"
level = 0.999
# other_levels = [0.95]
allocate_to = "Business Line"

[losses]
files = ["losses.csv"]
by = ["Event Type"]
threshold = 10_000

[[external]]
files = ["consortium.csv"]
threshold = {_CONSORTIUM_THRESHOLD:_}
scale = {_CONSORTIUM_SCALE}
weight = 0.5
reason = "The consortium's members are larger banks."

[scenarios]
file = "scenarios.csv"

[cells."Physical assets"]
max_loss = 60e6
reason = "The replacement value of the largest building."

[[insurance]]
name = "Crime"
cells = ["Internal fraud", "External fraud"]
deductible = 1e6
max_payment = 25e6
annual_max_payment = 40e6
probability_of_cover = 0.8
haircuts = {{ mismatch = 0.1, insurer_default = 0.02 }}

[[insurance]]
name = "Cyber"
scenarios = ["Ransomware", "Core banking outage"]
deductible = 2e6
max_payment = 30e6
haircuts = {{ insurer_default = 0.02 }}

[dependence]
model = "student"
df = 4
correlation = "correlations.csv"

[[what_if]]
name = "Automated payment checks"
cells = ["Execution"]
frequency_factor = 0.8
cost = 3e6

[[what_if]]
name = "No cyber policy"
drop = ["Cyber"]
cost = -600_000

[[appetite]]
amount = 160e6
once_in_years = 20
"""
# The event type, the business line, once in how many years, and the median and 95% losses.
_SCENARIOS = {
    "Rogue trading": ("Internal fraud", "Trading & Sales", 50, 8e6, 40e6),
    "Embezzlement by a manager": ("Internal fraud", "Retail Banking", 25, 5e6, 15e6),
    "Customer data breach": ("External fraud", "Retail Banking", 15, 6e6, 22e6),
    "Payment system intrusion": ("External fraud", "Payment & Settlement", 25, 7e6, 25e6),
    "Forged loan documents": ("External fraud", "Commercial Banking", 20, 5e6, 16e6),
    "Discrimination class action": ("Employment", "Retail Banking", 30, 3e6, 9e6),
    "Mis-sold investments": ("Clients & products", "Retail Brokerage", 25, 20e6, 50e6),
    "Sanctions breach": ("Clients & products", "Commercial Banking", 40, 22e6, 60e6),
    "Flood at head office": ("Physical assets", "", 75, 6e6, 20e6),
    "Data centre fire": ("Physical assets", "", 100, 8e6, 25e6),
    "Ransomware": ("System failures", "", 20, 6e6, 25e6),
    "Core banking outage": ("System failures", "Retail Banking", 12, 3e6, 9e6),
    "Failed supplier": ("System failures", "Agency Services", 15, 2.5e6, 7e6),
    "Mistyped order": ("Execution", "Trading & Sales", 30, 16e6, 40e6),
    "Fund pricing error": ("Execution", "Asset Management", 25, 15e6, 30e6),
}
_RELATED = (
    {"Internal fraud", "External fraud"},
    {"Clients & products", "Execution"},
    {"System failures", "Execution"},
)


def write_study(folder: str) -> str:
    """Write the example's five files, and return the path of its study file."""
    files = {
        STUDY_FILE: _STUDY,
        "losses.csv": demo.demo_csv(),
        "consortium.csv": _consortium(),
        "scenarios.csv": _register(),
        "correlations.csv": _correlations(),
    }
    paths = {os.path.join(folder, name): text for name, text in files.items()}
    for path, text in paths.items():
        if os.path.exists(path):
            with open(path, "rb") as file:
                if file.read() != text.encode():
                    raise ValueError(f"{path} exists and would be replaced; name an empty folder")
    try:
        os.makedirs(folder, exist_ok=True)
    except OSError as error:
        raise ValueError(f"the folder {folder} cannot be made ({error.strerror})") from None
    for path, text in paths.items():
        write_text(path, text)
    return os.path.join(folder, STUDY_FILE)


def _consortium() -> str:
    """The large losses of banks like the synthetic one, but 1 / scale times as large."""
    random = np.random.Generator(np.random.PCG64DXSM(demo.SEED + 1))
    start, rows = _CONSORTIUM_THRESHOLD * _CONSORTIUM_SCALE, []
    for (_, kind), cell in demo.true_cells().items():
        large = cell.frequency.thin(cell.severity.sf(start)).over(
            len(demo.YEARS) * _CONSORTIUM_BANKS
        )
        count = int(large.ppf(random.random()))
        years = demo.YEARS.start + (random.random(count) * len(demo.YEARS)).astype(int)
        amounts = cell.severity.truncate(lower=start).ppf(random.random(count)) / _CONSORTIUM_SCALE
        rows += [
            (year, kind, round(x)) for year, x in zip(years.tolist(), amounts.tolist(), strict=True)
        ]
    return write_csv([("Year", "Event Type", "Gross Loss (EUR)"), *sorted(rows)], None)


def _register() -> str:
    header = "Scenario", *reversed(demo.BY), "Once in years", "Typical (EUR)", "Severe (EUR)"
    rows = [(name, *row[:3], *map(int, row[3:])) for name, row in _SCENARIOS.items()]
    return write_csv([header, *rows], None)


def _correlations() -> str:
    kinds = list(demo.SIGMAS)
    rows = [
        (a, *(1 if a == b else 0.4 if {a, b} in _RELATED else 0.15 for b in kinds)) for a in kinds
    ]
    return write_csv([("Event Type", *kinds), *rows], None)
