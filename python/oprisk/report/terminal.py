"""Pages on a terminal. They are the same text as in a pipe, with emphasis added."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import TextIO

from ..text.options import Spelling, respell
from ..text.page import WIDTH, Block, Paragraph, lines

_STYLES = {"heading": "bold", "figure": "bold cyan", "warning": "yellow", "legend": "dim"}
_WIDEST = 120


def show(page: Sequence[Block], stream: TextIO, spelling: Spelling = "flags") -> None:
    """Write a page, with options as its reader types them. No text is read as markup."""
    page = [
        replace(b, text=respell(b.text, spelling)) if isinstance(b, Paragraph) else b for b in page
    ]
    if not stream.isatty():
        stream.write("".join(f"{line}\n" for line, _ in lines(page)))
        return
    from rich.console import Console
    from rich.text import Text

    console = Console(file=stream, soft_wrap=True, no_color=bool(os.environ.get("NO_COLOR")))
    for line, style in lines(page, min(max(console.width, WIDTH), _WIDEST)):
        console.print(Text(line, _STYLES.get(style, "")))
