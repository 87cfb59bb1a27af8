"""Numbers and tables as text or HTML."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence


def format_number(value: float, error: float = 0.0, digits: int = 6, *, group: bool = True) -> str:
    """``value`` to at most ``digits`` significant digits, and no finer than ``error``'s first.

    >>> format_number(5853.060116), format_number(1234567.0, error=30_000)
    ('5,853.06', '1,230,000')
    """
    if value == 0 or not math.isfinite(value):
        return f"{value:g}"
    magnitude = math.floor(math.log10(abs(value)))
    if error > 0:
        supported = magnitude - math.floor(math.log10(min(error, abs(value)))) + 1
        digits = max(min(digits, supported), min(digits, 2))
    rounded = float(f"{value:.{digits}g}")
    if not -5 < magnitude < 15:
        return f"{rounded:.{digits}g}"
    text = f"{rounded:{',' if group else ''}.{max(digits - 1 - magnitude, 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def text_table(header: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1) -> str:
    """Aligned columns, of which the first ``left`` are flush left."""
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if i < left else cell.rjust(width)
            for i, (cell, width) in enumerate(zip(line, widths, strict=True))
        ).rstrip()
        for line in lines
    )


def html_table(header: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1) -> str:
    """The same table for a notebook, with every cell escaped."""
    from html import escape

    def line(tag: str, cells: Sequence[str]) -> str:
        sides = ["left"] * left + ["right"] * len(cells)
        parts = (
            f'<{tag} style="text-align:{side}">{escape(cell)}</{tag}>'
            for side, cell in zip(sides, cells, strict=False)
        )
        return f"<tr>{''.join(parts)}</tr>"

    body = "".join(line("td", row) for row in rows)
    return f"<table><thead>{line('th', header)}</thead><tbody>{body}</tbody></table>"


def html_with_notes(
    header: Sequence[str], rows: Iterable[Sequence[str]], notes: Iterable[str], left: int = 1
) -> str:
    """A table for a notebook, with lines of text below it."""
    from html import escape

    return f"{html_table(header, rows, left)}<p>{'<br>'.join(map(escape, notes))}</p>"
