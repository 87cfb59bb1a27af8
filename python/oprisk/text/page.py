"""A page of headings, paragraphs and tables, and its forms as plain text and as HTML."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from html import escape
from typing import Literal, TypeAlias

from .tables import html_table, text_table
from .words import printable

WIDTH = 80
Style: TypeAlias = Literal["plain", "heading", "item", "continued", "legend", "warning", "figure"]
_LEADS = {"item": "- ", "continued": "  ", "warning": "WARNING: "}


@dataclass(frozen=True)
class Paragraph:
    """Text that is wrapped to the page."""

    text: str
    style: Style = "plain"


@dataclass(frozen=True)
class Table:
    """Rows whose first cell is a label. Without a header, the first row is the main figure."""

    header: Sequence[str] | None
    rows: Sequence[Sequence[str]]
    left: int = 1


Block: TypeAlias = Paragraph | Table


def lines(blocks: Sequence[Block], width: int = WIDTH) -> Iterator[tuple[str, Style]]:
    """Each line with its style. No control character of a user's text gets through."""
    previous = None
    for block in blocks:
        style = block.style if isinstance(block, Paragraph) else "table"
        opens = style == "heading" or (style in ("warning", "table") and previous != "heading")
        if previous and opens:
            yield "", "plain"
        previous = style
        if isinstance(block, Table):
            yield from _table_lines(block, width)
            continue
        lead = _LEADS.get(block.style, "")
        for line in _wrap(lead + printable(block.text), width, "  " if lead else ""):
            yield line, block.style


def _wrap(text: str, width: int, indent: str) -> list[str]:
    return textwrap.wrap(
        text, width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )


def _columns_taken(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def _table_lines(table: Table, width: int) -> Iterator[tuple[str, Style]]:
    """A label that leaves its figures no room stands on a line of its own, above them."""
    rows = [[printable(cell) for cell in row] for row in filter(None, [table.header, *table.rows])]
    figures = text_table(rows[0][1:], [row[1:] for row in rows[1:]], table.left - 1).split("\n")
    room = max(width - max(map(len, figures)) - 2, 4)
    sizes = [_columns_taken(row[0]) for row in rows]
    beside = [size for size, rest in zip(sizes, figures, strict=True) if rest and size <= room]
    room = max(beside, default=2)
    for index, (row, size, rest) in enumerate(zip(rows, sizes, figures, strict=True)):
        style: Style = "plain" if index else "legend" if table.header else "figure"
        label = row[0]
        if size > room:
            yield from ((line, style) for line in _wrap(label, width, "    "))
            label, size = "", 0
        if rest or label:
            yield f"{label}{' ' * (room - size)}  {rest}".rstrip(), style


def as_text(blocks: Sequence[Block]) -> str:
    """The page in 80 columns."""
    return "\n".join(line for line, _ in lines(blocks))


def as_html(blocks: Sequence[Block]) -> str:
    """The page for a notebook. Its class keeps MathJax from typesetting a label's dollar signs."""
    content = "\n".join(map(_html, blocks))
    return f'<div class="tex2jax_ignore mathjax_ignore">\n{content}\n</div>'


def _html(block: Block) -> str:
    if isinstance(block, Table):
        rows = [[row[0].replace("  ", "\u2003"), *row[1:]] for row in block.rows]
        return html_table(block.header or rows.pop(0), rows, block.left)
    forms = {
        "heading": "<h4>{}</h4>",
        "item": '<div style="display:list-item;margin-left:2em">{}</div>',
        "continued": '<div style="margin-left:2em">{}</div>',
        "legend": "<p><small>{}</small></p>",
        "warning": '<p style="border-left:solid orange;padding-left:8px"><b>Warning:</b> {}</p>',
    }
    return forms.get(block.style, "<p>{}</p>").format(escape(block.text))
