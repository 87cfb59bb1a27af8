"""Amounts from text, under one decimal mark for a whole column."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...text.notice import Notice, assumption
from ...text.options import spell
from ...text.words import quote
from .column import Bytes, Column, Floats, Integers, Mask, whole_numbers
from .currencies import currency_code
from .scales import magnitude, with_currency
from .table import Field

_SIGNS = str.maketrans({"−": "-", "–": "-", "—": "-", "’": "'", "‘": "'", "´": "'"})
_PARTS = re.compile(
    r"(?P<before>[^0]*?)(?P<body>[.,]?0(?:[0.,' ]*0)?(?:[.,]-{0,2}(?![0]))?)"
    r"(?:[eE](?P<exponent>[+-]?0{1,3}))?(?P<after>[^0]*)"
)
_NEGATIVE = {"": False, "+|": False, "-|": True, "|-": True, "(|)": True, "(-|)": True}


@dataclass(frozen=True)
class _Reading:
    """What a shape means under one decimal mark."""

    decimals: int
    grouped: bool


@dataclass(frozen=True)
class _Form:
    """What a shape means."""

    readings: dict[str, _Reading]  # by decimal mark
    negative: bool
    exponent: str
    currency: str | None
    power: int = 0  # 6 for 1.2m
    suffix: str = ""


def _reading(body: str, mark: str) -> _Reading | None:
    whole, _, fraction = body.partition(mark)
    if not re.fullmatch(r"0*|-{1,2}", fraction):
        return None
    # Groups of three, or the Indian 12,34,567.
    grouped = re.fullmatch(r"0{1,3}([.,' ])(?:000\1)*000|0{1,2}(?:,00)+,000", whole) is not None
    return _Reading(fraction.count("0"), grouped) if grouped or not whole.strip("0") else None


@lru_cache(maxsize=4096)
def _form(shape: str) -> _Form | None:
    bare = re.sub(r"""^'|^="(.*)"$""", r"\1", shape.translate(_SIGNS))  # a spreadsheet's text marks
    parts = _PARTS.fullmatch(re.sub(r"(?<=[^\W\d]{2})\.(?=0)", " ", bare))  # Fr.100 is not 0.1
    if parts is None:
        return None
    after, power, suffix = parts["after"], 0, ""
    if word := re.match(r" ?((?:[^\W\d]|[$€£¥])+)\.?", after):
        power, currency = with_currency(word[1]) or (magnitude(word[1]) or 0, "")
        if not power and word[1][-1] in "$€£¥":  # 3Mio€
            power, currency = magnitude(word[1][:-1]) or 0, word[1][-1]
        if power:
            after, suffix = f" {currency} {after[word.end() :]}", word[1].lower()
    if power and parts["exponent"]:
        return None
    around = f"{parts['before']}|{after}"
    names = {currency_code(name) or "" for name in re.findall(r"[^-+()| ]+", around)}
    signs = re.sub(r"[^-+()|]", "", around)
    negative = _NEGATIVE.get("" if signs == "|" else signs)
    readings = {mark: found for mark in ".," if (found := _reading(parts["body"], mark))}
    names = names - {"$"} if len(names) > 1 else names
    if negative is None or not readings or "" in names or len(names) > 1 or around.count("|") > 1:
        return None
    return _Form(
        readings, negative, parts["exponent"] or "", names.pop() if names else None, power, suffix
    )


def looks_like_number(text: str) -> bool:
    """Whether one cell is a number under some decimal mark."""
    return len(text) < 100 and _form(re.sub("[1-9]", "0", text.strip())) is not None


class Numbers:
    """A column's cells as numbers, before the decimal mark is known."""

    def __init__(self, column: Column) -> None:
        self._typed = np.full(len(column), np.nan) if column.numbers is None else column.numbers
        self._groups = [
            (form, rows, digits)
            for shape, rows, digits in column.shapes()
            if (form := _form(shape))
        ]
        self.valid = {mark: np.isfinite(self._typed) for mark in ".,"}
        self.two_ways = np.zeros(len(column), bool)  # 1.250 and 1,250
        self.suffixed = np.zeros(len(column), bool)  # 1.2m and 750k
        self.suffixes = {form.suffix for form, _, _ in self._groups}
        for form, rows, digits in self._groups:
            if form.power:
                self.suffixed[rows] = True
            for mark, reading in form.readings.items():
                self.valid[mark][rows] = digits[:, 0] > 0 if reading.grouped else True
            if len(set(form.readings.values())) == 2:
                self.two_ways[rows] = digits[:, 0] > 0

    @property
    def readable(self) -> Mask:
        """The cells that are numbers under some mark."""
        return self.valid["."] | self.valid[","]

    def values(self, mark: str) -> Floats:
        """The numbers under a decimal mark; NaN for all else."""
        values = self._typed.copy()
        for form, rows, digits in self._groups:
            if mark in form.readings:
                sizes = _sizes(digits, form.readings[mark].decimals, form.exponent, form.power)
                values[rows] = -sizes if form.negative else sizes
        return np.where(self.valid[mark] & np.isfinite(values), values, np.nan)

    def signs(self) -> Floats:
        """1, 0 or -1 for each number, which needs no decimal mark; NaN for all else."""
        signs = np.sign(self._typed)
        for form, rows, digits in self._groups:
            signs[rows] = (whole_numbers(digits) != 0) * (-1.0 if form.negative else 1.0)
        return signs

    def currencies(self) -> list[tuple[str, Integers]]:
        """The currencies written in the cells, with their rows."""
        return [(form.currency, rows) for form, rows, _ in self._groups if form.currency]


def _sizes(digits: Bytes, decimals: int, exponent: str, power: int) -> Floats:
    """Correctly rounded values, as ``float`` would give."""
    if digits.shape[1] <= 15 and not exponent:  # both operands are exact
        whole, shift = whole_numbers(digits), power - decimals
        return np.asarray(whole * 10.0**shift if shift > 0 else whole / 10.0**-shift)
    end = digits.shape[1] - exponent.count("0")
    template = "0" * (end - decimals) + "." + "0" * decimals + ("e" + exponent if exponent else "")
    text = np.tile(np.frombuffer(template.encode(), np.uint8), (len(digits), 1))
    text[:, text[0] == ord("0")] += digits
    with np.errstate(over="ignore", under="ignore"):
        return np.asarray(text.view(f"S{len(template)}").ravel().astype(np.float64) * 10.0**power)


def decimal_mark(
    fields: Sequence[tuple[Field, Numbers]], rows: Mask, separator: str | None
) -> tuple[str, list[Notice]]:
    """The mark that the given rows of money columns prove, or an error where none does."""
    proofs: dict[str, str] = {}
    for field, numbers in fields:
        for mark, other in (".,", ",."):
            only = rows & numbers.valid[mark] & ~numbers.valid[other]
            if only.any():
                proofs.setdefault(mark, field.describe(int(only.argmax())))
    choose = f"{spell('decimal', '.')} or {spell('decimal', ',')}"
    if len(proofs) == 2:
        raise ValueError(
            f"{proofs['.']} has a decimal point, but {proofs[',']} has a decimal comma; "
            f"correct the file, or choose {choose}"
        )
    if "," in proofs:
        return ",", [assumption("decimal_comma", "Amounts were read with a decimal comma.")]
    if proofs:
        return ".", []
    notes = []
    for field, numbers in fields:
        if (open_rows := np.flatnonzero(rows & numbers.two_ways)).size:
            text = field.column.text(open_rows[0])
            if separator != "," or not _point_is_evident(numbers, rows, text):
                raise ValueError(
                    f"{field.describe(open_rows[0])} may have a decimal mark or a thousands mark, "
                    f"and no other row settles it; state the decimal mark with {choose}"
                )
            notes.append(
                assumption(
                    "decimal_point",
                    f"{quote(text)} was read as {numbers.values('.')[open_rows[0]]:g}, as is "
                    f"usual in a comma-separated file; {spell('decimal', ',')} changes that.",
                )
            )
    return ".", notes


def _point_is_evident(numbers: Numbers, rows: Mask, example: str) -> bool:
    """Whether a comma-separated file's 1.250 or 1,250 is what its separator suggests.

    Whole numbers such as 560 beside 1,250 show a thousands mark, since a format with three
    decimals would write 560,000. So do the signs of currencies that are written with a point.
    """
    plain = numbers.values(".")[rows & numbers.readable & ~numbers.two_ways]
    grouping = bool(plain.any()) and np.abs(plain).max() < 1000
    if "," in example:
        return bool(grouping) or any(sign in example for sign in "$£")
    ends_in_zero = np.rint(numbers.values(".")[rows & numbers.two_ways] * 1000) % 10 == 0
    return not (grouping and ends_in_zero.any())
