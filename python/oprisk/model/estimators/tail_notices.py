"""What the user must be told about an estimate by tail curve."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ... import _core
from ...inference.tail_curve import PRIOR_CONFLICT
from ...inference.tail_prior import TailPrior
from ...text.notice import Notice, assumption, warning
from ...text.numbers import amount_text
from ...text.words import in_cells
from ..evidence import Evidence

#: With fewer losses than this in all, the body of the severity rests on the prior as well.
_FEW_LOSSES = 30
#: The largest loss is an outlier if it is this many times the next, and that unlikely beside the
#: spacings of the `_NEIGHBOURS` losses below it.
_OUTLIER_RATIO, _OUTLIER_CHANCE, _NEIGHBOURS = 20, 0.002, 30


def notices_on(
    cells: Sequence[Evidence],
    prior: TailPrior,
    rates: Sequence[float],
    diagnostics: Sequence[_core.TailDiagnostics],
    converged: bool,
) -> Iterator[Notice]:
    """The prior in words, and whatever makes the estimate doubtful."""

    def named(applies: Iterable[object]) -> list[str]:
        return [cell.name for cell, holds in zip(cells, applies, strict=True) if holds]

    def where(names: Sequence[str]) -> str:
        return in_cells(names, len(cells), 5)

    yield assumption(
        "tail_prior",
        "The severity is a tail curve. Beyond the losses it rests on a prior, which is a "
        f"judgement. {prior.describe()}",
    )
    if not converged:
        yield warning(
            "tail_not_converged",
            "The search for the tail curve did not converge, so the figures are approximate. Look "
            "for amounts that are wrong, or for outside evidence that contradicts the losses.",
        )
    if names := named(found.prior_conflict > PRIOR_CONFLICT for found in diagnostics):
        yield warning(
            "prior_conflict",
            f"The evidence contradicts the prior{where(names)}: a vague prior explains it over 20 "
            "times better. Check the amounts, and compare with a prior of wider spread or with a "
            "named family.",
            names,
        )
    if (count := sum(len(cell.amounts) for cell in cells)) < _FEW_LOSSES:
        yield warning(
            "mostly_prior",
            f"With only {count} of the firm's own losses, the tail comes mostly from the prior or "
            "from outside evidence. Bring in more losses, external losses or scenarios.",
        )
    if names := named(not len(cell.amounts) for cell in cells):
        yield warning(
            "no_losses",
            f"There are no losses{where(names)}, so the VaR there is 0. That does not show that "
            "there is no risk: the interval allows for a small rate. Add a scenario.",
            names,
        )
    if names := named(len(c.amounts) > 2 and np.ptp(c.amounts) == 0 for c in cells):
        yield warning(
            "equal_losses",
            f"All the losses are equal{where(names)}, so they say nothing reliable about larger "
            "ones. Check the amount column, or state the severity.",
            names,
        )
    outliers = [_outlier(cell) for cell in cells]
    if names := named(outliers):
        yield warning(
            "outlier",
            f"The largest loss is far beyond all the others{where(names)}: "
            f"{'up to ' * (len(names) > 1)}{amount_text(max(outliers))}. It raises the tail "
            "curve, so check that it is right.",
            names,
        )
    if names := named(
        any(weight > 0 and rate * years <= 1 for _, years, weight in cell.statements)
        for cell, rate in zip(cells, rates, strict=True)
    ):
        yield warning(
            "evidence_too_frequent",
            "An evidence scenario says that a large loss comes more often than all the recorded "
            f"losses do{where(names)}. No tail can meet that; add the scenario to the cell "
            "instead.",
            names,
        )


def _outlier(cell: Evidence) -> float:
    """The cell's largest loss if it is an outlier, and otherwise 0.

    In a Pareto tail the i-th log spacing from the top, times i, is exponential. So the first is r
    times the sum of the next k with the chance (1 + r)^-k.
    """
    count = min(len(cell.amounts), _NEIGHBOURS + 2)
    if count < 3:
        return 0.0
    largest = np.sort(np.partition(cell.amounts, -count)[-count:])[::-1]
    first, *others = (-np.diff(np.log(largest)) * np.arange(1, count)).tolist()
    chance = (sum(others) / (first + sum(others))) ** len(others) if first else 1.0
    is_outlier = first > math.log(_OUTLIER_RATIO) and chance < _OUTLIER_CHANCE
    return float(largest[0]) if is_outlier else 0.0
