"""Added scenarios that may count a cell's own losses a second time."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from .. import checks
from ..text.notice import Notice, warning
from ..text.numbers import format_number
from ..text.words import quote
from .scenario import Scenario

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


def double_counting(
    cell: str, amounts: ArrayLike, years: float, scenarios: Iterable[Scenario]
) -> list[Notice]:
    """A warning for each added scenario whose median loss the cell already reaches as often.

    ``amounts`` are the cell's own losses over ``years``, in the scenarios' unit.
    """
    losses, years = checks.numbers("amounts", amounts), checks.positive("years", years)
    notices = []
    for scenario in scenarios:
        if scenario.frequency is None or scenario.severity is None:
            continue
        median = float(scenario.severity.ppf(0.5))
        # A fixed or capped loss has a point mass at its median, which counts as reaching it.
        rate = scenario.frequency.mean() * float(scenario.severity.sf(np.nextafter(median, 0)))
        count = int(np.count_nonzero(losses >= median))
        if 0 < rate <= count / years * (1 + 1e-9):
            text = (
                f"Scenario {quote(scenario.name)} may be counted twice. It adds {rate:.2g} losses "
                f"a year of {format_number(median, digits=3)} or more, and {quote(cell)} has "
                f"already had {count:,} in {years:.3g} years. If the cell's losses include this "
                "risk, drop the scenario or use it as evidence."
            )
            notices.append(warning("double_counting", text, [cell]))
    return notices
