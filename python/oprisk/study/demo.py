"""A synthetic bank of 8 business lines and 7 event types, drawn from stated parameters."""

from __future__ import annotations

import csv
import io
from dataclasses import replace

import numpy as np

from ..aggregate.compound import Compound
from ..data.events import read_losses
from ..data.losses import Losses
from ..laws.counts import Poisson
from ..laws.families import LogNormal
from ..risk.measures import value_at_risk
from ..text.notice import assumption
from ..text.numbers import format_number

THRESHOLD = 10_000.0
YEARS = range(2015, 2025)
SEED = 1
BY = ("Business Line", "Event Type")
NOTICE = assumption(
    "synthetic_demo",
    "These losses are synthetic: Poisson frequencies and lognormal severities, drawn from stated "
    "parameters with a fixed seed.",
)

# Losses are lognormal, with the line's median and the type's sigma, and recorded from the
# threshold. Their counts are Poisson.
SIGMAS = {
    "Internal fraud": 1.5,
    "External fraud": 1.2,
    "Employment": 1.1,
    "Clients & products": 1.6,
    "Physical assets": 1.2,
    "System failures": 1.3,
    "Execution": 1.4,
}
LINES = {  # the median in EUR, and the recorded losses a year of each type
    "Corporate Finance": (90_000, (0.6, 0.8, 0.7, 1.8, 0.5, 0.5, 1.6)),
    "Trading & Sales": (80_000, (1.2, 1.0, 1.1, 20, 0.6, 1.8, 45)),
    "Retail Banking": (25_000, (18, 120, 15, 50, 1.8, 1.6, 90)),
    "Commercial Banking": (60_000, (1.5, 35, 1.2, 25, 0.9, 1.0, 40)),
    "Payment & Settlement": (30_000, (0.8, 20, 0.6, 1.0, 0.5, 1.7, 25)),
    "Agency Services": (40_000, (0.5, 0.9, 0.5, 1.4, 0.5, 0.8, 18)),
    "Asset Management": (60_000, (0.7, 0.8, 0.9, 1.8, 0.5, 0.9, 22)),
    "Retail Brokerage": (35_000, (1.4, 1.2, 1.6, 24, 0.5, 0.7, 16)),
}


def true_cells() -> dict[tuple[str, str], Compound]:
    """The model that the losses are drawn from."""
    return {
        (line, kind): Compound(
            Poisson(rate), LogNormal(np.log(median), sigma).truncate(lower=THRESHOLD)
        )
        for line, (median, rates) in LINES.items()
        for (kind, sigma), rate in zip(SIGMAS.items(), rates, strict=True)
    }


def demo_csv() -> str:
    """The bank's loss file. Only uniforms are drawn, since NumPy keeps their stream fixed."""
    random = np.random.Generator(np.random.PCG64DXSM(SEED))
    first, after = (np.datetime64(f"{year}-01-01") for year in (YEARS.start, YEARS.stop))
    events = []
    for labels, cell in true_cells().items():
        count = int(cell.frequency.over(len(YEARS)).ppf(random.random()))
        offsets = (random.random(count) * (after - first).astype(int)).astype(int)
        days = first + offsets.astype("m8[D]")
        amounts = cell.severity.ppf(random.random(count))
        events += [
            (day, *labels, f"{amount:.2f}")
            for day, amount in zip(days.astype(str).tolist(), amounts.tolist(), strict=True)
        ]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["Event ID", "Date", *BY, "Gross Loss (EUR)"])
    writer.writerows((f"SYNTHETIC-{n:05}", *event) for n, event in enumerate(sorted(events), 1))
    return text.getvalue()


def demo_losses() -> Losses:
    """The losses of ``oprisk demo``: ten years of a synthetic bank, recorded from EUR 10,000.

    >>> op.demo_losses().columns
    ('Event ID', 'Date', 'Business Line', 'Event Type', 'Gross Loss (EUR)')
    """
    stream = io.BytesIO(demo_csv().encode())
    stream.name = "synthetic bank"
    losses = read_losses(stream)
    return replace(losses, notes=(NOTICE, *losses.notes))


def closing_words(level: float, command: str) -> list[str]:
    """What the estimate should be compared with, and what to try next."""
    truth = sum(value_at_risk(cell, level) for cell in true_cells().values())
    return [
        f"The synthetic bank's true sum of the cells is {format_number(truth, digits=3)}.",
        "oprisk demo --write bank.csv saves its losses; oprisk capital FILE reads yours."
        if command == "demo"
        else "oprisk assess FILE reads your own losses or scenarios. oprisk assess --demo "
        "--write-study FOLDER writes a study with external losses, scenarios and insurance.",
    ]
