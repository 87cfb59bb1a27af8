"""Telling a register's scenarios from its totals, footers and damaged rows."""

from __future__ import annotations

import re

import numpy as np

from ...text.notice import Notice, warning
from ...text.words import listing, quote
from ..tables import vocabulary as loss_words
from ..tables.screening import Reasons
from ..tables.table import Table, header_key
from ..tables.vocabulary import words
from .cells import is_blank, is_figure, is_meant_as_figure
from .layout import Layout

_TOTAL = re.compile(
    rf"(grand |sub |zwischen|sous )?({loss_words.TOTAL.pattern})(s|e|als?|summe| general)?"
    r"( (of )?(all )?(scenarios|risks)| \d+)?|average|mean|mittelwert|moyenne"
)


def screen(table: Table, layout: Layout, cells: list[list[str]], reasons: Reasons) -> list[Notice]:
    """Leave out the rows that are not scenarios. Faulty scenarios stay, to be refused."""
    places = [p for p, role in layout.roles.items() if role.kind not in ("use", "currency")]
    counts = [sum(is_meant_as_figure(row[p]) for p in places) for row in cells]
    last = max((index for index, count in enumerate(counts) if count > 1), default=len(cells))
    header = [header_key(table.names[place]) for place in places]
    unassessed, apart = [], False
    for index, row in enumerate(cells):
        name = row[layout.name]
        apart |= index > last and table.lines[index] > table.lines[index - 1] + 1
        is_remark = not name or name.endswith(":") or ": " in name or name[0] in "*#("
        captions = [name] if name else row
        if all(map(is_blank, row)):
            reason = "blank row"
        elif [header_key(row[place]) for place in places] == header:
            reason = "repeated header"
        elif any(_TOTAL.fullmatch(words(cell)) for cell in captions):
            reason = "total row"
        elif index > last and (apart or is_remark) and not any(is_figure(row[p]) for p in places):
            reason = "footer"
        elif all(is_blank(row[place]) for place in places):
            reason = "no figures" if name else "text between the rows"
        elif not name and reasons.open[index]:
            raise ValueError(
                f"line {table.lines[index]} has figures but no name under "
                f"{quote(table.names[layout.name])}; name it, or delete it if it is a total"
            )
        else:
            continue
        if (
            name
            and reasons.open[index]
            and (reason == "no figures" or (reason == "footer" and sum(map(bool, row)) > 1))
        ):
            unassessed.append(f"{quote(name)} (line {table.lines[index]})")
        reasons.add(np.array([index]), reason)
    if not unassessed:
        return []
    text = (
        f"Left out for having a name but no figures: {', '.join(unassessed[:8])}"
        f"{', ...' * (len(unassessed) > 8)}. A scenario that is not assessed adds no capital."
    )
    return [warning("scenario_without_figures", text)]


def require_aligned(table: Table, rows: list[int]) -> None:
    """Refuse a text file's row whose cells may not be under their headers."""
    if table.separator is None:
        return
    width = int(table.grid.widths[table.first - 1]) if table.first else len(table.names)
    widths = table.grid.widths[table.first :]
    for row in rows:
        cells = table.row(row)
        if any(cells[width:]) or widths[row] > max(width, widths[rows].min()):
            raise ValueError(
                f"line {table.lines[row]} has more cells than the header names: "
                f"{listing(cells, most=12)}; put quotes round a value that holds the separator"
            )
        if any("\n" in cell and cell.count(table.separator) >= width - 1 > 1 for cell in cells):
            pieces = re.split(rf"[\n{re.escape(table.separator)}]", max(cells, key=len))
            if sum(map(is_figure, pieces)) > 1:
                raise ValueError(
                    f"a quote left open on line {table.lines[row]} takes in the next line, which "
                    "looks like a scenario of its own; close the quote or remove it"
                )
