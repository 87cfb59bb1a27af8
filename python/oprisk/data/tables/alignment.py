"""Rows of a text file whose cells may not be under their headers."""

from __future__ import annotations

import numpy as np

from ...text.notice import Notice, assumption, warning
from ...text.options import spell
from ...text.words import counted, listing
from .column import Mask
from .screening import Reasons
from .table import Table


def check_alignment(
    table: Table, amount: int, reasons: Reasons, skip_unreadable: bool
) -> list[Notice]:
    """Refuse rows with too many cells, and note those with too few.

    An unquoted separator, as in 1,250, cuts the amount short and shifts the cells after it.
    """
    widths, width = table.grid.widths[table.first :], len(table.names)
    if table.separator is None or not reasons.open.any():
        return []
    shifted = _split_amounts(table, amount, reasons.open)
    rows = np.flatnonzero((widths > width) & reasons.open)
    for index in range(width, int(widths[rows].max(initial=0))):
        rows = rows[widths[rows] > index]
        shifted[rows] |= table.column(index, rows).filled()
    if shifted.any() and not skip_unreadable:
        row = int(shifted.argmax())
        raise ValueError(
            f"line {table.lines[row]} has more cells than the header names: "
            f"{listing(table.row(row), most=12)}; put quotes round a value that holds the "
            f"separator, name another with {spell('separator')}, or leave such rows out with "
            f"{spell('skip_unreadable', True)}"
        )
    reasons.add(shifted, "more cells than the header")
    short = np.flatnonzero((widths < min(width, widths.max())) & reasons.open)
    if not short.size:
        return []
    if (cut := short[widths[short] <= amount]).size:
        text = (
            f"{counted(len(cut), 'row')} ended before the amount's column, the first on line "
            f"{table.lines[cut[0]]}, and went unused. If a line break inside a cell split them, "
            "put quotes round that cell."
        )
        return [warning("rows_cut_short", text)]
    return [
        assumption(
            "short_rows",
            f"Cells are missing from {counted(len(short), 'row')}, first on line "
            f"{table.lines[short[0]]}; the last columns were taken to be the blank ones.",
        )
    ]


def _split_amounts(table: Table, amount: int, candidates: Mask) -> Mask:
    """Rows where the rest of an amount hides in a blank or unnamed column."""
    widths = table.grid.widths[table.first :]
    unnamed = table.first > 0 and table.names[amount + 1 : amount + 2] == (f"column {amount + 2}",)
    suspect = candidates & (table.separator in (",", " ")) & (unnamed | (widths > len(table.names)))
    rows = np.flatnonzero(suspect)
    head, rest = table.column(amount, rows), table.column(amount + 1, rows)
    edges = np.array([head.buffer[head.starts + head.lengths - 1], rest.buffer[rest.starts]])
    split = ((edges >= ord("0")) & (edges <= ord("9"))).all(axis=0) & head.filled() & rest.filled()
    if not unnamed and len(rows) == candidates.sum():
        # Every row is long: separators trail, unless every row also reads as 12,345.
        three = (rest.lengths == 3) | (
            (rest.lengths > 3) & (rest.buffer[rest.starts + 3] == ord("."))
        )
        split &= (split & three & (head.lengths <= 4)).all()
    suspect[rows] = split
    return np.asarray(suspect)
