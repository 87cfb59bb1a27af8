"""The threshold of each cell: given, or inferred from the smallest loss."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import msgspec
import numpy as np

from .. import checks
from ..data.labels import Labels
from ..data.losses import Losses
from ..data.tables.column import Floats, Mask
from ..data.tables.dates import years_of
from ..data.window import Window
from ..schema import Amount, Layout, plain, validated
from ..text.names import name_key
from ..text.notice import Notice, assumption
from ..text.numbers import amount_text
from ..text.options import spell
from ..text.words import listing, quote

OTHER_CELLS = "*"
_BY_YEAR = "with an entry of 'from' (a year) and 'amount' for each change"


@dataclass(frozen=True)
class Thresholds:
    """One value for each cell, and which of them were inferred."""

    values: Floats
    inferred: Mask


def by_cell(name: str, given: Any, labels: Labels) -> Floats:
    """An amount for each cell, or NaN, from one number or from a mapping of labels to numbers.

    A cell's full name goes before one of its labels, and that before ``"*"``. Of two labels that
    both apply, the higher amount holds.
    """
    if not isinstance(given, Mapping):
        given = {} if given is None else {OTHER_CELLS: given}
    ranked = [(-1, math.nan)] * len(labels.names)
    names = [name_key(cell) for cell in labels.names]
    parts = [set(map(name_key, cell)) for cell in labels.parts]
    for label, value in given.items():
        amount = checks.number(name, value)
        if not 0 <= amount < math.inf:
            raise ValueError(f"{name} must be a finite amount >= 0, got {value!r}")
        key = name_key(label)
        ranks = [
            2 if key == cell else 1 if key in own else 0 if key == OTHER_CELLS else -1
            for cell, own in zip(names, parts, strict=True)
        ]
        if max(ranks) < 0:
            if key.isdigit() and len(key) == 4 and name == "threshold":
                raise ValueError(
                    f"no cell is called {key}; a threshold by year is a list in a study file or "
                    f"in Python, {_BY_YEAR}"
                )
            known = dict.fromkeys(part for cell in labels.parts for part in cell)
            raise ValueError(
                f"{name} is given for {quote(label)}, which is no cell's label; "
                + (
                    f"the labels are {listing(known)}"
                    if known
                    else f"name cells with {spell('by')}"
                )
            )
        ranked = [
            max(old, (rank, amount)) if rank >= 0 else old
            for old, rank in zip(ranked, ranks, strict=True)
        ]
    return np.array([amount for _, amount in ranked])


def choose_thresholds(
    losses: Losses, labels: Labels, given: Any
) -> tuple[Thresholds, list[Notice]]:
    """The amount from which each cell's losses are complete, and are modelled."""
    values = by_cell("threshold", given, labels)
    inferred, notes = np.isnan(values), []
    # The collection threshold applied to what was recorded, before recoveries and inflation.
    smallest = np.full(len(values), math.inf)
    np.minimum.at(smallest, labels.codes, losses.recorded_amounts)
    if inferred.any():
        values[inferred] = least = smallest[inferred].min()
        where = "" if inferred.all() else " of the cells that were given none"
        notes.append(
            assumption(
                "threshold_inferred",
                f"The threshold{where} was taken to be the smallest loss, {amount_text(least)}; "
                f"{spell('threshold')} sets another.",
            )
        )
    growth = (losses.amounts / losses.recorded_amounts).max()
    if growth > 1 + 1e-12:
        for value in np.unique(values):
            cells = values == value
            collected = min(value, smallest[cells].min())
            complete = float(f"{collected * growth:.14g}")
            if complete > value:
                smallest[cells], values[cells] = math.inf, complete
                notes.append(
                    assumption(
                        "threshold_raised",
                        f"The threshold was raised from {amount_text(value)} to "
                        f"{amount_text(complete)}: that is what {amount_text(collected)} of the "
                        "cheapest year comes to after inflation, so that year lacks smaller "
                        "losses.",
                        [name for name, own in zip(labels.names, cells, strict=True) if own],
                    )
                )
    return Thresholds(values, inferred), notes


class _Step(Layout, kw_only=True):
    year: int = msgspec.field(name="from")
    amount: Amount


def is_by_year(given: object) -> bool:
    """Whether a threshold is a list of the years from which each amount applied."""
    return isinstance(given, list | tuple)


def yearly_thresholds(losses: Losses, window: Window, given: Any) -> tuple[Floats, list[Notice]]:
    """The threshold of each calendar year of the window, in the prices of the amounts."""
    if not all(isinstance(step, Mapping) for step in given):
        raise ValueError(
            f"a list for {spell('threshold')} gives it by year, {_BY_YEAR}; got {given!r:.60}"
        )
    steps = sorted(validated(plain(given), list[_Step], "threshold"), key=lambda step: step.year)
    starts, years = [step.year for step in steps], np.array(window.calendar_years)
    if len(set(starts)) < len(starts):
        raise ValueError(f"{spell('threshold')} has a year twice, among {starts}; keep one")
    if not starts or starts[0] > years[0]:
        raise ValueError(
            f"{spell('threshold')} has no amount for {years[0]}, the first year of the losses; add "
            "one"
            + f", or start later with {spell('start', max(starts[:1], default=0))}"
            * bool(starts)
        )
    stated = np.array([step.amount for step in steps])[np.searchsorted(starts, years, "right") - 1]
    growth = np.ones(len(years))
    np.maximum.at(
        growth, years_of(losses.dates) - years[0], losses.amounts / losses.recorded_amounts
    )
    values = np.array([float(f"{value:.14g}") for value in stated * growth])
    listed = ", ".join(f"{amount_text(step.amount)} from {step.year}" for step in steps)
    text = (
        f"The collection threshold was {listed}"
        + ", each raised by that year's inflation" * bool(growth.max() > 1 + 1e-12)
        + f". The model starts at {amount_text(values.min())}, and each year's expected number of "
        "losses allows for its own threshold."
    )
    return values, [assumption("thresholds_by_year", text)]
