"""An expert's choices by cell: which cells they are for, and how they are printed."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import msgspec

from ..errors import error_context
from ..text.names import name_key, unknown_name
from ..text.notice import Notice, assumption, warning
from ..text.numbers import amount_text
from ..text.words import quote
from .cell import CellModel
from .families import SPLICED, count_families, severity_families
from .study import CellChoice

#: The labels of each cell, by its name.
CellLabels = Mapping[str, tuple[str, ...]]


def select_cells(word: str, cells: CellLabels) -> list[str]:
    """The cell of this name, and all cells that have it as one of their several labels."""
    key = name_key(word)
    found = [name for name in cells if name == word] or [n for n in cells if name_key(n) == key]
    found += [n for n, labels in cells.items() if len(labels) > 1 and key in map(name_key, labels)]
    if not found:
        raise unknown_name("cell", word, [*cells, *(x for own in cells.values() for x in own)])
    return found


def resolved_choices(
    given: Mapping[str, CellChoice], cells: CellLabels, with_losses: set[str], ground_up: bool
) -> dict[str, CellChoice]:
    """Each choice under the names of its cells, with its families by their class names."""
    choices: dict[str, CellChoice] = {}
    for word, choice in given.items():
        with error_context(f"cells.{quote(word)}"):
            severity = severity_families(choice.severity, ground_up)
            if (SPLICED in (severity or ())) != (choice.tail_threshold is not None):
                raise ValueError('severity = "spliced" and tail_threshold go together')
            frequency = count_families(choice.frequency)
            for name in (selected := select_cells(word, cells)):
                if name_key(name) != name_key(word) and name_key(name) in map(name_key, given):
                    continue  # a cell's own table goes before that of one of its labels
                if name in choices:
                    raise ValueError(f"cell {quote(name)} already has choices; give it one table")
                if (severity or frequency) and not with_losses.intersection(selected):
                    raise ValueError(
                        f"cell {quote(name)} has only scenarios, so there is no family to fit; "
                        "change their rows in the register"
                    )
                choices[name] = msgspec.structs.replace(
                    choice, severity=severity, frequency=frequency
                )
    return choices


def choice_text(choice: CellChoice) -> str:
    """What was chosen, such as 'severity LogNormal; no loss above 50,000,000'."""
    parts = [
        f"{kind} {names if isinstance(names, str) else ' or '.join(names)}"
        for kind, names in (("severity", choice.severity), ("frequency", choice.frequency))
        if names
    ]
    if choice.tail_threshold:
        parts.append(f"the tail starts at {amount_text(choice.tail_threshold)}")
    if choice.frequency_factor != 1:
        parts.append(f"frequency times {choice.frequency_factor:g}")
    if choice.severity_factor != 1:
        parts.append(f"losses times {choice.severity_factor:g}")
    if choice.max_loss:
        parts.append(f"no loss above {amount_text(choice.max_loss)}")
    return "; ".join(parts) or "no change"


def notes_on_choices(
    choices: Mapping[str, CellChoice], cells: Mapping[str, CellModel]
) -> Iterator[Notice]:
    """Each choice with its reason, and a largest possible loss that the cell has exceeded."""
    for name, choice in choices.items():
        reason = f"Reason: {choice.reason}" if choice.reason else "No reason was given."
        text = f"Expert choice for {quote(name)}: {choice_text(choice)}. {reason}"
        yield assumption("expert_choice", text, [name])
        cap, cell = choice.adjustment.max_loss, cells[name]
        if cap <= (threshold := cell.threshold or 0) * choice.severity_factor:
            raise ValueError(
                f"cells.{quote(name)}.max_loss is {amount_text(cap)}, which is not above the "
                f"cell's threshold of {amount_text(threshold)}; give it in the same unit"
            )
        if cap < (largest := cell.amounts.max(initial=0)):
            text = (
                f"The largest possible loss in {quote(name)} was set to {amount_text(cap)}, but "
                f"the cell has already had one of {amount_text(largest)}."
            )
            yield warning("max_loss_exceeded", text, [name])
