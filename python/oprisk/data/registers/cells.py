"""Figures as experts write them: 0.05, 5%, "1 in 20", "twice a year" and "EUR 1.2m"."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...text.notice import Notice
from ...text.options import spell
from ..tables.column import Column, Integers
from ..tables.numbers import Numbers, decimal_mark, looks_like_number
from ..tables.scales import magnitude, with_currency
from ..tables.table import Field, Table
from ..tables.vocabulary import UNSAVED, fold, is_placeholder
from . import vocabulary as known

_NUMBER = re.compile(r"[-−]?(?:\d(?:[\d.,'’]*\d| (?=\d{3}\b))*|[.,]\d+)(?:e[-+]?\d+)?")
_SPELLED = {
    r"\b(?:once|one|einmal|une fois|una vez|una volta)\b": "1",
    r"\b(?:twice|zweimal|deux fois)\b": "2",
    r"^(?:annual(?:ly)?|yearly|jahrlich|every year)$": "1 per year",
    r"^(quarter|month|week)ly$": r"1 per \1",
    r"^daily$": "1 per day",
    r"^(?:~|≈|ca?\.|approx\.?|about|'(?=\d))\s*|^=\"|\"$": "",
    r"(?<=\d)-(?=[a-z])|(?<=[a-z]{2})-(?=\d)": " ",
    r"\bp\.? ?a\b\.?": "per year",
}
_TIMES = r"(?:x |times? |mal |fois |veces |volte |E )?"
_IN = r"(?:in|every|in every|per|out of|/|:|alle|von|sur|en|su|op|tous les|cada|ogni|pro)"
_RATIO = re.compile(rf"# {_TIMES}{_IN} #( [PE])?")
_EVERY = re.compile(rf"(?:{_IN} )?# (P)|# (E)")
_RATE = re.compile(rf"# (% )?{_TIMES}(?:per|a|an|each|every|/|pro|im|je|par|por|al) P")
#: These stand for a value that is still to come, or for a formula that failed.
_UNFINISHED = re.compile(r"#(?!n/?a|nv)|tb[acd]|unknown|pending|missing|unbekannt|inconnu|\?|x+$")
_NO_LIMIT = re.compile(r"no ?(?:cap|limit)|un(?:capped|limited|begrenzt)|inf(?:inity)?|∞|keine?r?")


@dataclass(frozen=True)
class Figure:
    """A cell's number, and what else the cell says."""

    value: float = float("nan")
    #: Whether it is a number of times in so many years or events, as in "1 in 20" or "2 a year".
    ratio: bool = False
    percent: bool = False
    #: How many of the periods that the cell names make a year; 0 if it names none.
    periods: float = 0
    events: bool = False
    #: The power of ten written after an amount, as 6 in "1.2m". ``value`` is without it.
    power: int | None = None
    currency: str | None = None


#: A cell taken apart: what it says, and the texts of a numerator and a denominator.
_Parts = tuple[Figure, str, str]


def is_blank(text: str) -> bool:
    """Whether a cell is empty, or only says that it does not apply."""
    plain = fold(text).strip()
    if plain in ("%", "$", "€", "£"):
        return True
    return is_placeholder(text) and not _UNFINISHED.match(plain)


def is_unlimited(text: str) -> bool:
    """Whether a cap says that there is none."""
    return _NO_LIMIT.fullmatch(fold(text).strip()) is not None


def is_figure(text: str) -> bool:
    """Whether a cell is an amount, a rate or a probability under some decimal mark."""
    return amount_parts(text) is not None or _rate_parts(text) is not None


def is_meant_as_figure(text: str) -> bool:
    """Whether a cell is a figure, or a failed attempt at one such as '1-5' or '#REF!'."""
    return text == UNSAVED or re.search(r"\d|^#", text) is not None or is_figure(text)


def amount_parts(text: str) -> _Parts | None:
    """An amount, apart from a word such as 'm' or 'Mio.'."""
    if len(text) > 80:
        return None
    powers = []

    def without_power(word: re.Match[str]) -> str:
        power, code = with_currency(word[0].rstrip(".")) or (magnitude(word[0]), "")
        if not power:
            return word[0]
        powers.append(power)
        return f" {code} "

    bare = re.sub(r"(?:[^\W\d]|[$€£])+(?:\.(?!\d))?", without_power, text.lstrip("~≈")).strip()
    if len(powers) > 1 or not looks_like_number(bare):
        return None
    return Figure(power=powers[0] if powers else None), bare, "1"


def _rate_parts(text: str) -> _Parts | None:
    if len(text) > 80:
        return None
    plain = fold(text).strip()
    for pattern, replacement in _SPELLED.items():
        plain = re.sub(pattern, replacement, plain)
    numbers = _NUMBER.findall(plain)
    shape = re.sub(r"([%/:])", r" \1 ", _NUMBER.sub(" # ", plain)).rstrip(".")
    periods = 0.0
    for count, period in {1: known.YEARS, **known.PERIODS}.items():
        # "an" is a year in French, but not in "twice an ..."; the last word decides.
        if period.fullmatch(shape.split()[-1] if shape.split() else ""):
            shape, periods = " ".join([*shape.split()[:-1], "P"]), count
    shape = " ".join(known.EVENTS.sub("E", shape).split())
    if shape.count("#") != len(numbers) or not all(map(looks_like_number, numbers)):
        return None
    said = Figure(ratio=True, periods=periods, events=shape.endswith("E"), percent="%" in shape)
    if shape in ("#", "# %", "% #"):
        return replace(said, ratio=False), numbers[0], "1"
    if _RATIO.fullmatch(shape):
        return said, numbers[0], numbers[1]
    if _EVERY.fullmatch(shape):
        if said.events:
            return replace(said, ratio=False), numbers[0], "1"
        return said, "1", numbers[0]
    return (said, numbers[0], "1") if _RATE.fullmatch(shape) else None


def read_figures(
    table: Table, rows: Integers, is_money: Mapping[int, bool], decimal: str | None
) -> tuple[dict[int, list[Figure | None]], str, list[Notice]]:
    """The figures of some columns, by place, all under one decimal mark; and that mark.

    A cell that holds no figure is ``None``.
    """
    said: dict[int, list[Figure | None]] = {}
    fields: dict[int, list[tuple[Field, Numbers]]] = {}
    for place, money in is_money.items():
        column = table.column(place, rows)
        typed = np.full(len(rows), np.nan) if column.numbers is None else column.numbers
        parts = [(amount_parts if money else _rate_parts)(text) for text in column.texts()]
        said[place] = [part and part[0] for part in parts]
        above = [
            value if np.isfinite(value) else part and part[1]
            for value, part in zip(typed, parts, strict=True)
        ]
        halves = [Column.from_cells(above), Column.from_cells([part and part[2] for part in parts])]
        fields[place] = [
            (Field(table.names[place], half, table.lines[rows]), Numbers(half)) for half in halves
        ]
    everything = [pair for pairs in fields.values() for pair in pairs]
    mark, notes = (
        (decimal, [])
        if decimal
        else decimal_mark(everything, np.ones(len(rows), bool), table.separator)
    )
    return {place: _valued(said[place], fields[place], mark) for place in said}, mark, notes[:1]


def _valued(
    said: list[Figure | None], halves: list[tuple[Field, Numbers]], mark: str
) -> list[Figure | None]:
    (_, above), (_, below) = halves
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        values = above.values(mark) / below.values(mark)
    currencies = {int(row): name for name, where in above.currencies() for row in where}
    figures: list[Figure | None] = []
    for row, (figure, value) in enumerate(zip(said, values.tolist(), strict=True)):
        for field, numbers in halves:
            if figure and numbers.readable[row] and not numbers.valid[mark][row]:
                raise ValueError(
                    f"{field.describe(row)} is not a number with {mark!r} as the decimal mark; "
                    f"correct it, or check {spell('decimal')}"
                )
        if figure is None or not np.isfinite(value):
            figures.append(None)
        else:
            value = value / 100 if figure.percent else value
            figures.append(replace(figure, value=value, currency=currencies.get(row)))
    return figures
