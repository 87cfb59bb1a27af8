"""Sorting scenarios into cells, as parts of them or as evidence on their tails."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from ..data.scenario import Scenario
from ..data.tables.filters import BLANK
from ..text.names import lookalike, name_key, nearest_names, unknown_name
from ..text.notice import Notice, assumption, warning
from ..text.numbers import amount_text
from ..text.words import counted, listing, quote
from .evidence import Statement

_OWN_CELL = "Scenarios"
_NAME_HEADERS = ("scenario", "scenarioname", "risk", "name")


class Sorted(NamedTuple):
    """The scenarios of each cell, and the labels of the cells that have nothing else."""

    members: dict[str, tuple[Scenario, ...]]
    new_cells: dict[str, tuple[str, ...]]
    columns: tuple[str, ...]
    notices: list[Notice]


def label_of(scenario: Scenario, column: str) -> str | None:
    """Its text in a column, or None if the register has no such column."""
    for header, text in scenario.labels.items():
        if name_key(header) == name_key(column):
            return " ".join(text.split()) or BLANK
    return scenario.name if name_key(column) in _NAME_HEADERS else None


def sort_scenarios(
    scenarios: Sequence[Scenario],
    by: tuple[str, ...] | None,
    loss_columns: tuple[str, ...],
    loss_cells: Sequence[str],
) -> Sorted:
    """By default the register is sorted by the losses' columns if it has them, else as one cell."""
    same = by is None or sorted(map(name_key, by)) == sorted(map(name_key, loss_columns))
    columns = loss_columns if same else by or ()
    lacking = [c for c in columns if all(label_of(s, c) is None for s in scenarios)]
    if lacking and by is not None and scenarios:
        raise unknown_name("column of the register", lacking[0], scenarios[0].labels)
    columns = () if lacking else columns
    known = {name_key(name): name for name in loss_cells}
    alone = _OWN_CELL if loss_columns else "all"
    members: dict[str, tuple[Scenario, ...]] = {}
    new_cells: dict[str, tuple[str, ...]] = {}
    for scenario in scenarios:
        labels = tuple(label_of(scenario, column) or BLANK for column in columns)
        typed = " / ".join(labels) or alone
        if scenario.use == "evidence" and len(loss_cells) == 1 and not loss_columns:
            typed = loss_cells[0]
        name = known.setdefault(name_key(typed), typed)
        if name not in loss_cells:
            if scenario.use == "evidence":
                raise ValueError(_no_losses(scenario, typed, loss_cells, bool(columns)))
            new_cells.setdefault(name, labels)
        members[name] = (*members.get(name, ()), scenario)
    ordered = dict(sorted(new_cells.items(), key=lambda item: name_key(item[0])))
    notices = _notices(ordered, loss_cells, columns) if loss_cells else []
    return Sorted(members, ordered, columns, notices)


def _no_losses(scenario: Scenario, cell: str, loss_cells: Sequence[str], labelled: bool) -> str:
    fix = "set its Use to add, or give the firm's losses"
    if loss_cells and not labelled:
        fix = "give the register the columns that define the cells"
    elif loss_cells:
        fix = nearest_names(cell, loss_cells)
    return (
        f"scenario {quote(scenario.name)} is evidence, which bends the tail of a cell that has "
        f"losses, and {quote(cell)} is no such cell; {fix}"
    )


def _notices(
    new_cells: Mapping[str, tuple[str, ...]], loss_cells: Sequence[str], columns: tuple[str, ...]
) -> list[Notice]:
    if not new_cells:
        return []
    notices = [
        assumption(
            "scenario_cells",
            f"There are scenarios and no losses in {counted(len(new_cells), 'cell')}: "
            f"{listing(new_cells, most=8)}."
            + " The register lacks the columns that define the losses' cells."
            * (not columns),
            new_cells,
        )
    ]
    for name in new_cells:
        if meant := lookalike(name, loss_cells):
            text = (
                f"The register's label {quote(name)} became a cell of its own, although the losses "
                f"have {quote(meant)}. If they are the same, correct the register."
            )
            notices.append(warning("scenario_label_differs", text, [name, meant]))
    return notices


def small_scenarios(scenarios: Sequence[Scenario], threshold: float) -> list[Notice]:
    """Scenarios whose losses are too small to be recorded are probably in another unit."""
    names = [
        s.name for s in scenarios if s.severity is not None and s.severity.sf(threshold) < 0.05
    ]
    text = (
        f"Nearly all the losses of {listing(names, most=5)} are below the firm's threshold of "
        f"{amount_text(threshold)}. If the register is in thousands or millions, say so in its "
        "headers."
    )
    return [warning("scenario_below_threshold", text)] * bool(names)


def statements_of(scenarios: Iterable[Scenario]) -> tuple[Statement, ...]:
    """What the evidence rows among a cell's scenarios state."""
    return tuple(
        Statement(amount, years, scenario.weight)
        for scenario in scenarios
        if scenario.weight
        for amount, years in scenario.return_periods
    )
