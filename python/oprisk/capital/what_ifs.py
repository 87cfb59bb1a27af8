"""The figures of a study's what-ifs."""

from __future__ import annotations

import math
from dataclasses import replace

from ..model.model import Model
from ..model.options import Options
from ..model.study import WhatIf, several
from ..model.what_ifs import under_what_if
from ..risk.programme import NetFigures
from ..text.numbers import amount_text
from ..text.words import listing
from .findings import Headline, WhatIfCapital
from .headline import Book, headline_of


def what_if_capital(
    model: Model, what_if: WhatIf, own: Headline, options: Options
) -> WhatIfCapital:
    """Computed as a run of the changed study would be, with the same seed."""
    changed = under_what_if(model, what_if)
    book = Book.of(changed)
    gross = own.gross_value_at_risk if book.parts == Book.of(model).parts else None
    headline, net = headline_of(book, replace(options, progress=False), gross)
    mean = math.fsum(cell.compound.mean() for cell in changed.cells.values())
    figures = headline.value_at_risk, mean, net_expected_loss(mean, net)
    return WhatIfCapital(what_if.name, _description(what_if), *figures, what_if.cost)


def net_expected_loss(mean: float, net: NetFigures | None) -> float:
    """The expected loss less the expected recoveries."""
    if net is None or mean == math.inf:
        return mean
    return max(mean - math.fsum(net.recoveries.values()), 0.0)


def _description(what_if: WhatIf) -> str:
    losses = what_if.add_loss if isinstance(what_if.add_loss, tuple) else [what_if.add_loss]
    changes = [f"a new loss of {amount_text(amount)}" for amount in losses]
    for words, factor in (
        ("frequency", what_if.frequency_factor),
        ("losses", what_if.severity_factor),
    ):
        changes += [
            f"{words} {100 * abs(factor - 1):.4g}% {'higher' if factor > 1 else 'lower'}"
        ] * (factor != 1)
    names = [*several(what_if.cells), *several(what_if.scenarios)]
    where = f" in {listing(names, most=5)}" if names else " everywhere" * (not losses)
    parts = [" and ".join(changes) + where] if changes else []
    parts += [f"without {listing(several(what_if.drop), most=5)}"] * bool(what_if.drop)
    return "; ".join(parts) or "no change"
