"""The model that a what-if describes."""

from __future__ import annotations

from dataclasses import replace

from ..errors import error_context
from ..text.names import find_name
from ..text.words import listing, quote
from .adjustment import Adjustment
from .cell import evidence_of, is_estimated
from .choices import select_cells
from .model import Model
from .revision import (
    adjusted,
    estimated_again,
    with_losses,
    with_scenarios_adjusted,
    without_scenarios,
)
from .study import WhatIf, several


def under_what_if(model: Model, what_if: WhatIf) -> Model:
    """Losses are added first. Then the factors apply, and last come the things to drop."""
    with error_context(f"what-if {quote(what_if.name)}"):
        labels = {name: cell.labels for name, cell in model.cells.items()}
        known = [scenario.name for scenario in model.scenarios]
        cells = {
            name: None for word in several(what_if.cells) for name in select_cells(word, labels)
        }
        scenarios = {find_name("scenario", word, known) for word in several(what_if.scenarios)}
        droppable = [*known, *(policy.name for policy in model.insurance)]
        dropped = {
            find_name("scenario or policy", word, droppable) for word in several(what_if.drop)
        }
        if both := dropped & set(known) & {policy.name for policy in model.insurance}:
            raise ValueError(f"{quote(both.pop())} is both a scenario and a policy; rename one")
        if not cells and not scenarios:
            cells = dict.fromkeys(model.cells)
        if what_if.add_loss:
            amounts = (
                what_if.add_loss if isinstance(what_if.add_loss, tuple) else [what_if.add_loss]
            )
            model = _with_new_losses(model, list(cells), list(amounts))
        if adjustment := Adjustment(what_if.frequency_factor, what_if.severity_factor):
            changed = {name: adjusted(model.cells[name], adjustment) for name in cells}
            scenarios -= {
                s.name for cell in changed.values() for s in cell.scenarios if s.use == "add"
            }
            model = replace(model, cells={**model.cells, **changed})
            model = with_scenarios_adjusted(model, scenarios, adjustment)
        kept = tuple(policy for policy in model.insurance if policy.name not in dropped)
        model = without_scenarios(replace(model, insurance=kept), dropped)
        model.portfolio()  # refuses what cannot be built, such as a probability above 1
        return model


def _with_new_losses(model: Model, cells: list[str], amounts: list[float]) -> Model:
    fitted = [name for name, cell in model.cells.items() if is_estimated(cell)]
    if len(cells) != 1 or cells[0] not in fitted:
        raise ValueError(
            "add_loss needs exactly one cell that was fitted to losses"
            + (
                f"; set cells to one of {listing(fitted, 'or', 8)}"
                if fitted
                else ", and there is none"
            )
        )
    target = evidence_of(model.cells[cells[0]])
    assert target is not None
    key = target.window, target.name
    return estimated_again(
        model, lambda e: with_losses(e, amounts) if (e.window, e.name) == key else e
    )
