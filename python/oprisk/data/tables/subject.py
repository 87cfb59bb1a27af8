"""A table of something other than losses, which is known by its header alone."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from .table import Grid

_HEAD_ROWS = 40
_HEAD_COLUMNS = 400


@dataclass(frozen=True)
class Subject:
    """What the rows of a table are, which steers the choice of separator, header and sheet."""

    #: In the plural, for messages.
    rows: str
    #: How much a row's cells look like the header; 0 if not at all.
    rank: Callable[[list[str]], int]
    #: The rank from which a header names all that is needed.
    complete: int

    def header(self, grid: Grid) -> tuple[int, int]:
        """The rank and the place of the first row that is most like the header."""
        rows = range(min(len(grid.lines), _HEAD_ROWS))
        ranks = [self.rank(grid.row(row).take(slice(_HEAD_COLUMNS)).texts()) for row in rows]
        return (max(ranks), ranks.index(max(ranks))) if ranks else (0, 0)
