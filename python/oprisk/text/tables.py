"""Tables as text or HTML."""

from __future__ import annotations

from collections.abc import Iterable, Sequence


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
