"""The rows of a register's table, each with its figures by role and its labels."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...text.notice import Notice, assumption, warning
from ...text.options import spell, spell_texts
from ...text.words import counted, listing, quote
from ..tables import vocabulary as loss_words
from ..tables.currencies import currency_in, currency_name, resolve_sign
from ..tables.dates import looks_like_date
from ..tables.scales import (
    format_text,
    scale_in_format,
    scale_in_header,
    scale_in_title,
    with_currency,
)
from ..tables.screening import Reasons
from ..tables.table import Table, matches
from ..tables.vocabulary import words
from . import vocabulary as known
from .cells import Figure, is_blank, is_figure, is_unlimited, read_figures
from .layout import Layout, find_layout
from .options import RegisterOptions, either
from .roles import MONEY, TEXTS, Role, without_return_period
from .screening import require_aligned, screen


@dataclass(frozen=True)
class Entry:
    """A cell that is filled, in a column that has a role."""

    role: Role
    header: str
    text: str
    #: Without a number in a column of text.
    figure: Figure
    #: The power of ten that the header, or else a title, states for amounts.
    power: int | None = None

    def __str__(self) -> str:
        return f"{quote(self.text)} under {quote(self.header)}"


@dataclass(frozen=True)
class Row:
    """A scenario's cells, by the keys of their roles."""

    source: str
    line: int
    name: str
    entries: Mapping[str, Entry]
    labels: Mapping[str, str]
    decimal: str
    #: Whether the headers use the terms of FAIR, whose low, mode and high are a PERT's.
    fair: bool

    @property
    def place(self) -> str:
        """The start of a message about the row."""
        return f"{self.source}: line {self.line} ({quote(self.name)})"

    def relabelled(self, headers: Mapping[str, str]) -> Row:
        """The row with some headers spelled as another table spells them."""
        return replace(self, labels={headers.get(h, h): text for h, text in self.labels.items()})


def read_rows(
    table: Table, reasons: Reasons, options: RegisterOptions, labels: Collection[str]
) -> tuple[list[Row], dict[str, str], list[Notice]]:
    """The rows that are scenarios, the header of each role, and notices.

    The other rows are entered in ``reasons``. The columns in ``labels`` are labels even if they
    hold numbers.
    """
    layout = find_layout(table, reasons.open, options.columns)
    if not set(layout.roles.values()) - {Role(kind) for kind in TEXTS}:
        raise ValueError(
            f"none of the columns {listing(table.names)} was understood as a frequency or a loss; "
            f"say what they hold, as in {spell_texts('columns', {'typical': 'HEADER'})}, or give "
            f"the header's line with {spell('header_line')}"
        )
    width = len(table.names)
    cells = [(table.row(row) + [""] * width)[:width] for row in range(len(table))]
    notes = [*layout.notes, *screen(table, layout, cells, reasons)]
    used = np.flatnonzero(reasons.open)
    require_aligned(table, used.tolist())
    is_money = {p: role.kind in MONEY for p, role in layout.roles.items() if role.kind not in TEXTS}
    figures, mark, on_mark = read_figures(table, used, is_money, options.decimal)
    captions, units = _captions(table, reasons), _row_units(table, layout, cells)
    entries: list[dict[str, Entry]] = [{} for _ in used]
    for place, role in layout.roles.items():
        column = [cells[row][place] for row in used]
        read = figures.get(place, [Figure()] * len(used))
        found = _entries(table, place, role, zip(table.lines[used], column, read, strict=True))
        notes += _apply_percent(found, options.percent)
        for index, entry in found.items():
            formats = table.formats.get(place, {})
            code = next((code for code, where in formats.items() if where[used[index]]), "")
            entries[index][role.key] = _with_units(entry, code, units[used[index]], captions)
    carried, on_unused = _label_columns(table, layout, [cells[row] for row in used], labels)
    fair = any(known.FAIR.search(words(table.names[place])) for place in layout.roles)
    rows = [
        Row(
            table.source,
            int(table.lines[row]),
            " ".join(cells[row][layout.name].split()),
            entries[index],
            {header: " ".join(cells[row][place].split()) for header, place in carried.items()},
            mark,
            fair,
        )
        for index, row in enumerate(used)
    ]
    totals = _named_totals(rows)
    reasons.add(used[totals], "total row")
    rows = [row for index, row in enumerate(rows) if index not in totals]
    headers = {role.key: table.names[place] for place, role in layout.roles.items()}
    return rows, {"name": table.names[layout.name], **headers}, [*notes, *on_mark, *on_unused]


def _named_totals(rows: list[Row]) -> list[int]:
    """The rows such as 'Total fraud' whose amounts are the sums of the rows just above.

    The word alone is not enough: a total outage is a scenario.
    """
    totals: list[int] = []
    for index, row in enumerate(rows):
        amounts = {k: e.figure.value for k, e in row.entries.items() if e.role.kind in MONEY}
        if not (amounts and loss_words.TOTAL.search(words(row.name))):
            continue
        above = [rows[other].entries for other in reversed(range(index)) if other not in totals]
        values = [[e[key].figure.value if key in e else 0 for key in amounts] for e in above]
        sums = np.cumsum(np.reshape(values, (-1, len(amounts))), axis=0)
        first = 0 if re.search(r"sub ?total|zwischen|sous total", words(row.name)) else 1
        if np.isclose(sums[first:], list(amounts.values()), rtol=1e-3).all(axis=1).any():
            totals.append(index)
    return totals


def _entries(
    table: Table, place: int, role: Role, cells: zip[tuple[int, str, Figure | None]]
) -> dict[int, Entry]:
    header, entries = table.names[place], {}
    for index, (line, text, figure) in enumerate(cells):
        if is_blank(text) or (role.kind == "cap" and is_unlimited(text)):
            continue
        if figure is None:
            examples = "250000 or 1.2m" if role.kind in MONEY else "0.05, 5% or '1 in 20'"
            fix = f"write one figure, such as {examples}"
            if re.fullmatch(r"\d{4}-\d\d-\d\d|\d\d:\d\d:\d\d", text):
                fix += " (a spreadsheet turns 1/20 into a date, and 1:20 into a time)"
            if text == loss_words.UNSAVED:
                fix = "open the workbook in a spreadsheet, recalculate it and save it"
            raise ValueError(
                f"{quote(text)} (line {line}, column {quote(header)}) cannot be read as "
                f"{role.key!r}; {fix}, or ignore the column with "
                f"{spell_texts('columns', {role.key: 'none'})}"
            )
        entries[index] = Entry(role, header, text, figure)
    return entries


def _apply_percent(entries: dict[int, Entry], percent: str | None) -> list[Notice]:
    """Divide by 100 the plain numbers under a header such as 'Probability (%)'."""
    plain = {
        index: entry
        for index, entry in entries.items()
        if entry.role.percent and entry.role.kind not in (*MONEY, *TEXTS, "weight")
        if not (entry.figure.percent or entry.figure.ratio)
    }
    if not plain or percent == "fractions":
        return []
    largest = max(plain.values(), key=lambda entry: entry.figure.value)
    value = largest.figure.value
    if percent is None and 0 < value <= 1:  # a spreadsheet shows 0.05 as 5%
        points, fractions = either("percent")
        raise ValueError(
            f"{largest} may be {value:g}% or {100 * value:g}%, and no other row settles it; say "
            f"{points} for {value:g}%, or {fractions} for {100 * value:g}%"
        )
    for index, entry in plain.items():
        figure = replace(entry.figure, value=entry.figure.value / 100, percent=True)
        entries[index] = replace(entry, figure=figure)
    return [assumption("register_percent", f"{largest} was read as {value:g}%.")]


def _captions(table: Table, reasons: Reasons) -> list[str]:
    """The titles above the header and the footers below the rows, which may state the unit."""
    footers = [table.row(row) for row in range(len(table)) if _is_footer(reasons, row)]
    titles = [table.grid.row(row).texts() for row in range(max(table.first - 1, 0))]
    lines = [cells for cells in titles + footers if sum(map(bool, cells)) <= 2]
    return [" ".join(filter(None, cells)) for cells in lines]


def _is_footer(reasons: Reasons, row: int) -> bool:
    code = reasons.codes[row]
    return code >= 0 and reasons.names[code] in ("footer", "text between the rows")


def _row_units(table: Table, layout: Layout, cells: list[list[str]]) -> list[str]:
    """What each row says in a column such as 'Unit', if that holds scales like 'EUR m'."""
    for place, header in enumerate(table.names):
        texts = [row[place] for row in cells]
        is_unit = re.fullmatch(r"(amounts? )?(units?|scale|einheit|unite|unidad)", words(header))
        if is_unit or layout.roles.get(place) == Role("currency"):
            stated = {t for t in texts if scale_in_header(f"in {t}") or header_currency(t)}
            if stated - {"B", "K"}:  # a letter alone may be a business unit
                return texts
    return [""] * len(cells)


def _with_units(entry: Entry, code: str, unit: str, captions: list[str]) -> Entry:
    """An amount with its currency and scale: by its header, its row, its format or a title."""
    if entry.role.kind == "currency":
        currency = header_currency(entry.text) or currency_name(entry.text)
        return replace(entry, figure=Figure(currency=currency))
    if entry.role.kind not in (*MONEY, "distribution"):
        return entry
    header = without_return_period(entry.header)
    powers = {scale_in_header(header), scale_in_header(f"in {unit}"), scale_in_format(code)} - {0}
    names = [name for text in (unit, header, format_text(code)) if (name := header_currency(text))]
    currencies = {resolve_sign(name, names) for name in names}
    if len(powers) > 1 or len(currencies) > 1:
        raise ValueError(
            f"{entry} has different units in its header, its row or its number format; correct one"
        )
    power = min(powers, default=None) or next(filter(None, map(scale_in_title, captions)), None)
    if power is None and (header_currency(header) or header_currency(unit)):
        power = 0
    stated = [entry.figure.currency, *currencies, *map(header_currency, captions)]
    figure = replace(entry.figure, currency=next(filter(None, stated), None))
    return replace(entry, figure=figure, power=power)


def header_currency(header: str) -> str | None:
    """The currency in a header, also where it is joined to a scale, as in TEUR."""
    joined = (with_currency(word) for word in re.findall(r"(?:[^\W\d_]|[$€£])+", header))
    return currency_in(header) or next((found[1] for found in joined if found), None)


def _label_columns(
    table: Table, layout: Layout, cells: list[list[str]], labels: Collection[str]
) -> tuple[dict[str, int], list[Notice]]:
    """The places of the labels by header, and a warning about columns of figures not used."""
    wanted = {layout.name, *(place for name in labels for place in matches(name, table.names))}
    carried: dict[str, int] = {}
    unused = []
    for place, header in enumerate(table.names):
        texts = [row[place] for row in cells if not is_blank(row[place])]
        figures = [text for text in texts if is_figure(text) and not looks_like_date(text)]
        figures += [
            text for text in texts if re.fullmatch(r"\d+[.,]?\d*", text) and text not in figures
        ]
        is_label = 2 * len(figures) < len(texts) or known.IDENTIFIER.fullmatch(
            (words(header).split() or ["id" if header == "#" else ""])[-1]
        )
        if place in wanted or (place not in layout.roles and texts and is_label):
            carried[f"column {place + 1}" if header in carried else header] = place
        elif place not in layout.roles and texts:
            unused.append(header)
    if not unused:
        return carried, []
    text = (
        f"{counted(len(unused), 'column')} of figures went unused: {listing(unused)}. If one "
        f"belongs in the model, give its role with {spell('columns')}."
    )
    return carried, [warning("register_unused_columns", text)]
