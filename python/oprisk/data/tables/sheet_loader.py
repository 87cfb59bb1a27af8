"""Loads a workbook's cells; run as a script, in a process of its own.

The parser lays a sheet out as a full rectangle and trusts the sizes that a file declares, so a
damaged workbook, or two cells far apart, can abort the process that reads it. Here that costs
only this process, whose memory is capped. It imports nothing of the package.
"""

from __future__ import annotations

import contextlib
import io
import pickle
import sys
from typing import Any, TypeAlias

# Name, whether it is visible, the line of each row that is not blank, the columns, the place of the
# first column, and the merged cells. Places count from 0.
Sheet: TypeAlias = tuple[
    str, bool, list[int], list[tuple[Any, ...]], int, list[tuple[tuple[int, int], tuple[int, int]]]
]


def load_sheets(data: bytes, wanted: list[str], most_cells: int) -> list[Sheet] | str:
    """Every worksheet, with cells in the wanted ones (all, if none); or what went wrong."""
    import python_calamine as calamine

    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        kept = [s for s in book.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet]
        sheets: list[Sheet] = []
        cells = 0
        for number, about in enumerate(kept, 1):
            visible = about.visible == calamine.SheetVisibleEnum.Visible
            if wanted and not {sheet_key(about.name), str(number)} & set(wanted):
                sheets.append((about.name, visible, [], [], 0, []))
                continue
            sheet = book.get_sheet_by_name(about.name)
            cells += sheet.height * sheet.width
            if cells > most_cells:
                return f"it is over the limit of {most_cells:,} cells, blank ones included"
            sheets.append((about.name, visible, *_cells(sheet), sheet.merged_cell_ranges or []))
    except calamine.PasswordError:
        return "it is protected by a password"
    except calamine.CalamineError as error:
        return str(error)
    return sheets


def sheet_key(name: object) -> str:
    """A sheet's name without its case and spaces."""
    return "".join(str(name).casefold().split())


def _cells(sheet: Any) -> tuple[list[int], list[tuple[Any, ...]], int]:
    if sheet.start is None:
        return [], [], 0
    top, left = sheet.start
    rows = sheet.to_python()
    kept = [index for index, row in enumerate(rows) if row.count("") < len(row)]
    return (
        [top + index + 1 for index in kept],
        list(zip(*(rows[i] for i in kept), strict=True)),
        left,
    )


def _serve() -> None:
    sys.path[:], memory, arguments = pickle.load(sys.stdin.buffer)
    if sys.platform != "win32":
        import resource

        with contextlib.suppress(ValueError, OSError):  # a lower cap holds, or the system has none
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
    pickle.dump(load_sheets(*arguments), sys.stdout.buffer)


if __name__ == "__main__":
    _serve()
