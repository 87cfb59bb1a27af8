"""Rows of a text file that a line break in an unquoted cell has cut into pieces."""

from __future__ import annotations

import numpy as np

from . import vocabulary as known
from .header import cell_kinds, is_loss
from .table import Grid

_MODEL_ROWS = 100
_MOST_MISSES = 200  # after which the file just has short rows


def split_rows(grid: Grid, first: int, width: int) -> list[range]:
    """The runs of short rows that together have the header's width and look like a whole row."""
    widths = grid.widths
    short = np.flatnonzero((widths[first:] < width) & (widths[first:] > 1)) + first
    if not short.size:
        return []
    whole = np.flatnonzero(widths[first:] == width) + first
    models = [grid.row(row).texts() for row in whole[:: 1 + len(whole) // _MODEL_ROWS]]
    seen = zip(*(_kinds(row) for row in models if is_loss(row)), strict=True)
    usual = [set(kinds) - {" "} or {"t"} for kinds in seen]

    def fits(cells: list[str]) -> bool:
        pairs = zip(_kinds(cells), usual, strict=False)
        return all(kind == " " or kind in kinds for kind, kinds in pairs)

    marks = np.cumsum(widths - 1)
    wanted = marks[short] - widths[short] + width
    lasts = np.searchsorted(marks, wanted).clip(max=len(marks) - 1)
    exact = marks[lasts] == wanted
    found: list[range] = []
    misses = 0
    for start, last in zip(short[exact].tolist(), lasts[exact].tolist(), strict=True):
        if found and start in found[-1]:
            continue
        joined, *rest = (grid.row(row).texts() for row in range(start, last + 1))
        for piece in rest:
            joined = [*joined[:-1], f"{joined[-1]} {piece[0]}", *piece[1:]]
        alone = any(
            (is_loss(piece) and fits(piece)) or known.TOTAL.fullmatch(known.words(piece[0]))
            for piece in rest
        )
        if is_loss(joined) and fits(joined) and not alone:
            found.append(range(start, last + 1))
        elif (misses := misses + 1) > _MOST_MISSES + len(found):
            break
    return found


def _kinds(cells: list[str]) -> str:
    return cell_kinds(["" if known.is_placeholder(c) else c for c in cells]).replace("b", "n")
