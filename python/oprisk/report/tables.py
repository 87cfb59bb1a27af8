"""Tables of unrounded figures. The report rounds them, and the workbook keeps every digit."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias

from ..text.numbers import format_number, p_value_text, percent, rough_text, unit_for

#: An "amount" and a "change" come from the model, and a "loss" from the data. An "upper" column
#: ends the range that the column before it starts.
Kind: TypeAlias = Literal[
    "text",
    "amount",
    "upper",
    "error",
    "change",
    "loss",
    "count",
    "number",
    "share",
    "level",
    "p_value",
]
Value: TypeAlias = str | float | None

#: What XML cannot hold, and the overrides by which a label could reverse the figures after it.
_UNSAFE = dict.fromkeys(
    [
        *range(9),
        *range(11, 32),
        *range(127, 160),
        *range(0x202A, 0x202F),
        *range(0x2066, 0x206A),
        *range(0xD800, 0xE000),
        *(0xFFFE, 0xFFFF),
    ],
    "?",
)


def legible(text: str) -> str:
    """A user's text without control characters. The joiners that some scripts need are kept."""
    return text.translate(_UNSAFE)


class DataTable(NamedTuple):
    """Rows under columns, each with a title and a kind. A value that is missing is None."""

    title: str
    columns: Sequence[tuple[str, Kind]]
    rows: Sequence[Sequence[Value]]
    remark: str = ""

    def __bool__(self) -> bool:
        return bool(self.rows)

    def filled(self) -> DataTable:
        """Without the columns that are empty in every row."""
        kept = [i for i in range(len(self.columns)) if any(has_value(r[i]) for r in self.rows)]
        return self._columns(kept)

    def without(self, *titles: str) -> DataTable:
        """Without the columns of these titles."""
        return self._columns([i for i, (x, _) in enumerate(self.columns) if x not in titles])

    def _columns(self, kept: Sequence[int]) -> DataTable:
        return self._replace(
            columns=[self.columns[i] for i in kept], rows=[[r[i] for i in kept] for r in self.rows]
        )


def has_value(value: Value) -> bool:
    """Zero is a value; an empty text and NaN are not."""
    return not (value is None or value == "" or (isinstance(value, float) and math.isnan(value)))


class Row(NamedTuple):
    """A row of text, with the id that its label links to."""

    cells: Sequence[str]
    anchor: str | None = None


class TextTable(NamedTuple):
    """A table as the page shows it. ``wordy`` are the columns that hold words and not figures."""

    header: Sequence[str] | None
    rows: Sequence[Row]
    title: str = ""
    remark: str = ""
    wordy: Sequence[int] = ()


def rounded(
    table: DataTable, currency: str | None, digits: int, like: Sequence[float] = ()
) -> TextTable | None:
    """Amounts get ``digits`` significant digits, and one unit: their own, or that of ``like``."""
    if not table:
        return None
    table = table.filled()
    kinds = [kind for _, kind in table.columns]
    amounts = [
        value
        for row in table.rows
        for value, kind in zip(row, kinds, strict=True)
        if kind in ("amount", "change") and isinstance(value, float | int) and math.isfinite(value)
    ]
    unit, words = unit_for(like or amounts, currency) if amounts or "loss" in kinds else (1, "")
    header = [title.removesuffix(", from") for title, kind in table.columns if kind != "upper"]
    rows = []
    for row in table.rows:
        texts: list[str] = []
        for value, kind in zip(row, kinds, strict=True):
            text = _text(value, kind, unit, digits)
            texts.append(text if kind != "upper" else texts.pop() + f" to {text}" * bool(text))
        rows.append(Row(texts))
    shown = [kind for kind in kinds if kind != "upper"]
    wordy = [place for place, kind in enumerate(shown) if kind == "text"]
    return TextTable(header, rows, table.title + words, table.remark, wordy)


def _text(value: Value, kind: Kind, unit: float, digits: int) -> str:
    if value is None or not has_value(value):
        return ""
    if isinstance(value, str):
        return value
    if math.isinf(value):
        return "infinite"
    match kind:
        case "error":
            return "< 0.001" if 0 < value < unit / 1000 else format_number(value / unit, digits=1)
        case "amount" | "upper":
            return rough_text(value / unit, digits)
        case "change":
            return signed(value / unit)
        case "loss":
            return format_number(value / unit, digits=max(4, len(f"{value / unit:.0f}")))
        case "count":
            return f"{value:,.0f}"
        case "share":
            return f"{value:z.{1 if digits > 2 else 0}%}".replace("-", "−")
        case "level":
            return percent(value)
        case "p_value":
            return p_value_text(value)
    return format_number(value, digits=3)


def signed(change: float) -> str:
    """To two digits, with a plus or a true minus sign."""
    return ("+" if change > 0 else "−" if change < 0 else "") + rough_text(abs(change), 2)
