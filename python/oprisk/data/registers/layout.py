"""Which column of a register holds what."""

from __future__ import annotations

import difflib
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...text.notice import Notice, assumption, warning
from ...text.options import spell, spell_texts
from ...text.words import listing, quote
from ..tables.column import Mask
from ..tables.header import column_names
from ..tables.numbers import looks_like_number
from ..tables.subject import Subject
from ..tables.table import Table, matches
from ..tables.vocabulary import words
from .cells import is_blank, is_figure, is_meant_as_figure, is_unlimited
from .roles import (
    COMPLETE,
    NAMED,
    NUMBERED,
    TEXTS,
    Role,
    header_rank,
    name_rank,
    role_of,
    units_of,
)

MOST_ROWS = 2_000
MOST_COLUMNS = 400


@dataclass(frozen=True)
class Layout:
    """The column of the names, and the role of each other column that is read, by place."""

    name: int
    roles: dict[int, Role]
    notes: tuple[Notice, ...]


def register_subject(columns: Mapping[str, str]) -> Subject:
    """How the table reader finds a register. Headers that the user named count most."""
    given = [str(header) for header in columns.values() if not _is_none(header)]

    def rank(cells: list[str]) -> int:
        found = sum(bool(matches(header, cells)) for header in given)
        return header_rank(cells) + COMPLETE * found * (sum(map(bool, cells)) > 1)

    return Subject("scenarios", rank, COMPLETE * max(len(given), 1))


def _is_none(header: object) -> bool:
    return str(header).lower() == "none"


def require_small(table: Table) -> None:
    """Refuse a table that is larger than any register, before its cells are looked at."""
    sizes = {"rows": (len(table), MOST_ROWS), "columns": (len(table.names), MOST_COLUMNS)}
    for unit, (size, most) in sizes.items():
        if size > most:
            raise ValueError(
                f"it has {size:,} {unit}, and a scenario register may have at most {most:,}; "
                f"save only the {unit} that are needed"
            )


def with_whole_header(table: Table) -> Table:
    """Join a header of two rows: 'Frequency' above 'Min', or 'Typical' above 'EUR million'."""
    if table.first == 0:
        return table
    width = len(table.names)

    def row(index: int) -> list[str]:
        return (table.grid.row(index).texts() + [""] * width)[:width]

    header = row(table.first - 1)
    if len(table) > 1 and _continues(header, below := row(table.first)):
        formats = {
            place: {code: rows[1:] for code, rows in codes.items()}
            for place, codes in table.formats.items()
        }
        return replace(table, names=_joined(header, below), first=table.first + 1, formats=formats)
    if table.first > 1 and sum(map(bool, above := row(table.first - 2))) > 1:
        joined = _joined(above, header)
        if _understood(joined) > _understood(table.names):
            return replace(table, names=joined)
    return table


def _understood(names: tuple[str, ...]) -> int:
    return len({role.key for name in names if (role := role_of(name))})


def _continues(header: list[str], below: list[str]) -> bool:
    """Whether a row gives the header's units or parts: it has no name, and no figures."""
    pairs = list(zip(header, below, strict=True))
    if any(cell and cell != name for name, cell in pairs if name_rank(name)):
        return False
    if any(looks_like_number(cell) and not re.search(r"(?<![\d.,])000", cell) for cell in below):
        return False
    parts = sum(bool(cell) and cell != name for name, cell in pairs)
    return parts > 1 and _understood(_joined(header, below)) >= _understood(tuple(header))


def _joined(upper: list[str], lower: list[str]) -> tuple[str, ...]:
    names, group = [], ""
    for above, below in zip(upper, lower, strict=True):
        # A merged cell leaves blanks to its right, above the other parts of its group.
        group = above or (group if below and (role_of(below) or is_figure(below)) else "")
        if not above and (role := role_of(below)) and not role_of(f"{group} {below}"):
            group = group if role.kind in NUMBERED else ""
        names.append(below if group == below else f"{group} {below}")
    return column_names(names)


def find_layout(table: Table, rows: Mask, columns: Mapping[str, str]) -> Layout:
    """The columns that were named, and for the rest those whose headers are understood."""
    stated, settled = _stated(table, columns)
    cells = [table.column(place, np.flatnonzero(rows)).texts() for place in range(len(table.names))]
    filled = [
        [text for text in column if not is_blank(text) and text != header]
        for column, header in zip(cells, table.names, strict=True)
    ]
    notes = []
    candidates: dict[str, dict[int, Role]] = {}
    for place, header in enumerate(table.names):
        role = role_of(header)
        if role is None or place in stated or role.key in settled or not filled[place]:
            continue
        has_digit = any(map(is_meant_as_figure, filled[place]))
        if role.kind in TEXTS or (
            any(map(is_figure, filled[place])) if role.guessed else has_digit
        ):
            candidates.setdefault(role.key, {})[place] = role
        elif not (role.guessed or (role.kind == "cap" and all(map(is_unlimited, filled[place])))):
            text = (
                f"Column {quote(header)} holds words such as {quote(filled[place][0])} and no "
                "figures, so it is only a label."
            )
            notes.append(warning("register_column_of_words", text))
    roles = dict(stated)
    for key, rivals in candidates.items():
        place = _only(table, key, rivals)
        roles[place] = rivals[place]
        if rivals[place].guessed:
            header = table.names[place]
            text = (
                f"Column {quote(header)} was read as {key!r}, although only part of its header "
                f"was understood. Confirm that with {spell_texts('columns', {key: header})}."
            )
            notes.append(warning("register_header_guessed", text))
    name = next((place for place, role in stated.items() if role.kind == "name"), None)
    if name is None:
        name, on_name = _name_column(table, roles, filled)
        notes += on_name
    return Layout(name, {p: roles[p] for p in sorted(roles) if p != name}, tuple(notes))


def _only(table: Table, key: str, rivals: dict[int, Role]) -> int:
    places = [place for place, role in rivals.items() if not role.guessed] or list(rivals)
    headers = [table.names[place] for place in places]
    if key == "unclear_frequency":
        raise ValueError(
            f"column {quote(headers[0])} may hold losses a year or years between losses; say "
            f"which with {spell_texts('columns', {'frequency': headers[0]})} or "
            f"{spell_texts('columns', {'once_in_years': headers[0]})}"
        )
    if len(places) > 1:
        first = headers[0] if len(set(headers)) > 1 else f"column {places[0] + 1}"
        raise ValueError(
            f"columns {listing(headers)} could each be {key!r}; choose one, as in "
            f"{spell_texts('columns', {key: first})}"
        )
    return places[0]


def _stated(table: Table, columns: Mapping[str, str]) -> tuple[dict[int, Role], set[str]]:
    """The roles that the user gave, and the keys that no other column may take."""
    roles: dict[int, Role] = {}
    settled = set()
    for key, header in columns.items():
        role = _role_of_key(str(key))
        settled.add(role.key)
        if _is_none(header) and not matches(str(header), table.names):
            continue
        place = table.find(header)
        if place in roles:
            raise ValueError(
                f"{spell('columns')} gives column {quote(header)} as both {roles[place].key!r} "
                f"and {role.key!r}; keep one"
            )
        own, units = role_of(table.names[place]), units_of(table.names[place])
        if own and own.kind in NUMBERED and role.kind in ("typical", "severe", "low", "high"):
            role = replace(own, guessed=False)
        roles[place] = replace(role, percent=units.percent, periods=units.periods)
        settled.add(role.key)
    return roles, settled


def _role_of_key(key: str) -> Role:
    plain = words(key).replace(" ", "_")
    if plain in NAMED or plain == "scenario":
        return Role("name" if plain == "scenario" else plain)
    if (role := role_of(key)) and not role.guessed and role.kind in (*NAMED, *NUMBERED):
        return role
    close = difflib.get_close_matches(plain, NAMED, 1)
    raise ValueError(
        f"{spell('columns')} has no role {quote(key)}; "
        + (f"did you mean {close[0]!r}? " if close else "")
        + f"it maps roles to headers, and the roles are {', '.join(NAMED)}, percentiles such as "
        "p95, and return periods such as '1 in 100 years'"
    )


def _name_column(
    table: Table, roles: Mapping[int, Role], filled: list[list[str]]
) -> tuple[int, list[Notice]]:
    free = [place for place in range(len(filled)) if place not in roles and filled[place]]
    worded = {place for place in free if not all(map(is_figure, filled[place]))}
    if named := [place for place in free if name_rank(table.names[place])]:
        return max(named, key=lambda place: (place in worded, name_rank(table.names[place]))), []
    for place in sorted(worded):
        if len(set(filled[place])) == len(filled[place]):
            text = (
                f"The scenarios' names were taken from column {quote(table.names[place])}; "
                f"{spell_texts('columns', {'name': 'HEADER'})} chooses another."
            )
            return place, [assumption("register_names", text)]
    raise ValueError(
        f"none of the columns {listing(table.names)} names the scenarios; head one 'Scenario', or "
        f"give it with {spell_texts('columns', {'name': 'HEADER'})}"
    )
