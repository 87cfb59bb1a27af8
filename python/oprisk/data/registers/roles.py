"""What a header says that its column holds."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from functools import lru_cache

from ..tables.currencies import currency_code
from ..tables.scales import magnitude, with_currency
from ..tables.subject import Subject
from ..tables.vocabulary import fold, words
from . import vocabulary as known

FREQUENCIES = ("frequency", "once_in_years", "probability")
RATES = ("frequency_min", "frequency_mode", "frequency_max")
VULNERABILITIES = ("vulnerability_min", "vulnerability_mode", "vulnerability_max")
SIZES = ("typical", "severe", "low", "high", "min", "mode", "max", "amount")
#: The roles whose headers hold a number, which `columns` writes as "p95" or "1 in 100 years".
NUMBERED = ("percentile", "return_period", "one_in")
MONEY = (*SIZES, *NUMBERED, "cap")
TEXTS = ("name", "distribution", "use", "currency")
NAMED = (
    *TEXTS,
    *FREQUENCIES,
    *RATES,
    "vulnerability",
    *VULNERABILITIES,
    *SIZES,
    "severe_one_in",
    "severe_percentile",
    "cap",
    "weight",
)

_LEVEL = r"(\d{1,3}(?:[.,]\d+)?)"
_PERCENTILE = re.compile(
    rf"(?<![a-z\d])(?:p ?|q(?=\d\d|0)|(?:per[cz]entil|quantil|cuantil|centil)[a-z]* ?){_LEVEL}"
    rf"(?![\da-z]) ?%?|(?<![\d.,]){_LEVEL} ?(?:%(?:ile)?|(?:th|st|nd|rd|e|eme|\.)?[ -]?"
    r"(?=per[cz]ent|pct|centil|quantil)|th\b)|^(0[.,]\d+)$"
)
_INTERVAL = re.compile(r"\b(?:ci|ki|ic|(?:confidence |credible )?interval|range)\b")
_COUNT = r"(\d{1,3}(?:[.,' ]000)+|\d+(?:[.,]\d{1,2})?)(?!\d|[.,]\d)"
_ONE_IN = re.compile(
    r"(?:(?<![\d.,])(?:1|one|once|einmal|une fois|una vez)[ -]?(?:in|every|en|sur|su|op|:|/)"
    rf"|\b(?:une fois |einmal |una vez )?(?:every|alle|tous les|cada|ogni|rp))[ -]?{_COUNT}"
    rf"|(?<![\d.,]){_COUNT}[ -]?(?=(?:years?|yrs?|y|jahres?|ans|anos|anni)\b)"
)


@dataclass(frozen=True)
class Role:
    """What a column holds, and the units that its header gives."""

    kind: str
    #: The level of a percentile, or the N of "1 in N".
    number: float = 0.0
    #: Whether the header has other words too, which might change its meaning.
    guessed: bool = False
    percent: bool = False
    #: How many of the periods that the header names make a year; 0 if it names none.
    periods: float = 0

    @property
    def key(self) -> str:
        """The role as a key of ``columns``."""
        numbered = {
            "percentile": f"p{100 * self.number:.10g}",
            "return_period": f"1 in {self.number:.10g} years",
            "one_in": f"1 in {self.number:.10g}",
        }
        return numbered.get(self.kind, self.kind)


class _Words:
    """A header, from which known words are taken until only unknown ones are left."""

    def __init__(self, text: str) -> None:
        self.text = text

    def take(self, pattern: re.Pattern[str]) -> bool:
        self.text, count = pattern.subn(" ", self.text)
        return count > 0

    def take_period(self) -> float:
        years = self.take(known.YEARS)
        shorter = [count for count, pattern in known.PERIODS.items() if self.take(pattern)]
        return shorter[0] if shorter else int(years)

    def take_money(self) -> bool:
        tokens = self.text.split()
        kept = [
            token
            for token in tokens
            if not (currency_code(token) or magnitude(token) or with_currency(token.upper()))
            and not re.fullmatch(r"x?1?(000)+s?", token)
        ]
        self.text = " ".join(kept)
        return len(kept) < len(tokens)

    def finish(self, role: Role, *, may_guess: bool = True) -> Role | None:
        """The role, unless the words that are left speak against it."""
        self.take(known.FILLER)
        if not self.text.strip():
            return role
        against = known.OTHER.search(self.text) or re.search(r"\d", self.text)
        return replace(role, guessed=True) if may_guess and not against else None


def without_return_period(header: str) -> str:
    """A header without its "once in 1,000", whose zeros are no scale."""
    return re.sub(_ONE_IN.pattern, " ", header.replace("_", " "), flags=re.IGNORECASE)


def units_of(header: str) -> Role:
    """The units that a header gives, whatever its column holds."""
    percent = re.search(r"%|\b(?:percent(?:age)?|pct|prozent)\b", fold(header).replace("_", " "))
    periods = _Words(words(header)).take_period()
    if span := _span(words(header)):
        periods /= int(span[1])
    return Role("", percent=percent is not None, periods=periods)


def _span(text: str) -> re.Match[str] | None:
    """The time that a frequency is counted over, as in 'per 10 years' or 'next 12 months'."""
    periods = "|".join(pattern.pattern for pattern in (known.YEARS, *known.PERIODS.values()))
    if known.RETURN_PERIOD.search(text):
        return None
    return re.search(rf"(?:\b(?:next|over|within) )*\b([1-9]\d{{0,3}})[ -](?:{periods})", text)


@lru_cache(maxsize=4096)
def role_of(header: str) -> Role | None:
    """The role of a column of figures, if its header is understood."""
    if len(header) > 120:
        return None
    text = fold(re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[a-z]{2})(?=\d)", " ", header))
    text = re.sub(r"(?<=\d)_(?=\d)", ".", text).replace("_", " ").strip()
    text = re.sub(r"\b1[.,' ]000\b(?= ?(?:[)\]€$£]|eur|usd|gbp|chf))", "000", text)
    if (known.FREQUENCY.search(text) or known.PROBABILITY.search(text)) and (span := _span(text)):
        text = text.replace(span[0], " per year ")
    level, count = _PERCENTILE.search(text), _ONE_IN.search(text)
    rest = _Words(words(_ONE_IN.sub(" ", _PERCENTILE.sub(" ", text))))
    if level or count:
        return _numbered(rest, level, count)
    return _named(rest, text, units_of(header))


def _numbered(
    rest: _Words, level: re.Match[str] | None, count: re.Match[str] | None
) -> Role | None:
    """A loss at a percentile or at a return period."""
    often = (known.FREQUENCY, known.PROBABILITY, known.VULNERABILITY)
    if any(pattern.search(rest.text) for pattern in often):
        return None
    size = next((name for name, pattern in known.SIZES.items() if rest.take(pattern)), None)
    events = rest.take(known.EVENTS) if count else False
    annual = re.search(r"\b(?:annual|yearly)", rest.text)  # a year's total, not a single loss
    period = rest.take_period()
    is_loss = any([rest.take(known.LOSS), size])
    rest.take_money()
    if count:
        written = count[1] or count[2]
        number = float(re.sub(r"[.,' ](?=000)", "", written).replace(",", "."))
        rest.take(known.RETURN_PERIOD)
        rest.take(known.PERCENTILE)
        if annual or period not in (0, 1) or number <= 0 or (events and not period and number <= 1):
            return None
        if period:
            return rest.finish(Role("return_period", number), may_guess=is_loss)
        if not level:
            role = Role("percentile", 1 - 1 / number) if events else Role("one_in", number)
            return rest.finish(role, may_guess=is_loss)
    assert level is not None
    share = _share(level)
    if rest.take(_INTERVAL):
        if size not in ("low", "min", "high", "max"):
            return None
        if 0.5 < share < 1:
            share = (1 - share) / 2 if size in ("low", "min") else (1 + share) / 2
    rest.take(known.PERCENTILE)
    if period or share > 1:
        return None
    ends = {0.0: Role("min"), 1.0: Role("max")}
    return rest.finish(ends.get(share, Role("percentile", round(share, 12))), may_guess=is_loss)


def _share(level: re.Match[str]) -> float:
    """0.995 for 99.5%, P99.5, P995 and Q0.995."""
    written = (level[1] or level[2] or level[3]).replace(",", ".")
    if "%" not in level[0] and re.fullmatch(r"9\d\d", written):
        return float(written) / 1000
    is_fraction = written.startswith("0.") and not re.search(r"%|^p|th", level[0])
    return float(written) / (1 if is_fraction else 100)


def _named(rest: _Words, text: str, units: Role) -> Role | None:
    size = next((name for name, pattern in known.SIZES.items() if rest.take(pattern)), None)
    waiting = rest.take(known.RETURN_PERIOD)
    rest.take(re.compile(r"\b(?:percent(?:age)?|pct|prozent)\b"))
    per_period = units.periods and (known.PER.search(rest.text) or "/" in text)
    plural = re.search(r"\b(?:years|yrs|jahren?|ans|annees|anos|anni)\b", rest.text)
    in_years = re.search(r"\breturn|recurrence|wiederkehr|retour", text)
    period = rest.take_period()
    frequency, probability = rest.take(known.FREQUENCY), rest.take(known.PROBABILITY)
    if waiting:
        if size == "severe":
            rest.take(known.EVENTS)
            role = Role("severe_one_in", periods=period or int(bool(in_years)))
            return rest.finish(role, may_guess=False)
        return None if size else rest.finish(Role("once_in_years", periods=period))
    ends = {None: "", "typical": "", "low": "_min", "min": "_min", "mode": "_mode"}
    end = (ends | {"high": "_max", "max": "_max"}).get(size)
    if not (frequency or probability) and rest.take(known.VULNERABILITY):
        role = replace(units, kind=f"vulnerability{end}")
        return None if end is None else rest.finish(role, may_guess=False)
    counted = rest.take(known.COUNT) if frequency or (period and not probability) else False
    if frequency or counted or (probability and not end):
        rest.take(known.AVERAGE)
        # "Frequency (years)" may be a rate or the years between losses.
        unclear = plural and not per_period
        kind = "unclear_frequency" if unclear else "frequency" if not probability else "probability"
        if (
            end is None
            or (probability and (units.periods not in (0, 1) or unclear))
            or (unclear and end)
        ):
            return None
        return rest.finish(replace(units, kind=kind + end), may_guess=frequency or probability)
    if probability or period:
        return None
    if size == "severe" and rest.take(known.PERCENTILE):
        return rest.finish(Role("severe_percentile"), may_guess=False)
    return _of_a_loss(rest, size, units, has_sign=re.search("[$€£¥]", text) is not None)


def _of_a_loss(rest: _Words, size: str | None, units: Role, *, has_sign: bool) -> Role | None:
    alone = next((name for name, pattern in known.ALONE.items() if rest.take(pattern)), None)
    is_amount = known.AMOUNT.search(rest.text)
    is_money = any([rest.take(known.LOSS), rest.take_money(), has_sign])
    if alone == "weight":
        return rest.finish(Role("weight"), may_guess=False)
    if units.percent or known.AVERAGE.search(rest.text):
        return None
    if alone:
        return rest.finish(Role(alone), may_guess=False) if size in (None, "max") else None
    if size:
        rest.take(known.SIZES[size])
        others = any(pattern.search(rest.text) for pattern in known.SIZES.values())
        return None if others else rest.finish(Role(size), may_guess=is_money)
    return rest.finish(Role("amount"), may_guess=False) if is_amount else None


def name_rank(header: str) -> int:
    """How likely a header is that of the scenarios' names; 0 if it is not."""
    rest = _Words(words(header))
    rest.text = re.sub(r"(?<=[a-z]{4})(name|naam|bezeichnung)\b", r" \1", rest.text)
    patterns = (known.SCENARIO, known.RISK, known.NAME, known.DESCRIPTION, known.IDENTIFIER)
    scenario, risk, name, description, identifier = map(rest.take, patterns)
    rest.take(re.compile(r"\b(?:of|the|du|de|del|des|di|do|loss|operational|short|stress)\b"))
    if rest.text.strip():
        return 0
    if identifier or (description and not name and not re.search("event|threat", words(header))):
        return 1 if identifier else 2
    return 6 + name if scenario else 5 if name else 4 if risk else 3 * description


def header_rank(cells: list[str]) -> int:
    """How much a row looks like a register's header: ``COMPLETE`` or more if it has a form."""
    roles = [role for cell in cells if (role := role_of(cell.strip())) and not _is_figure(cell)]
    kinds = {role.kind for role in roles}
    often = kinds & {*FREQUENCIES, *RATES, "unclear_frequency"}
    large = kinds & {*SIZES, *NUMBERED, "distribution"}
    periods = sum(role.kind in ("return_period", "one_in") for role in roles)
    complete = (often and large) or periods > 1 or (periods and "use" in kinds)
    named = any(name_rank(cell) for cell in cells if len(cell) < 60)
    rank = min(len({role.key for role in roles}) + 3 * named, COMPLETE - 1)
    return rank + COMPLETE * bool(complete) if sum(map(bool, cells)) > 1 else 0


def _is_figure(cell: str) -> bool:
    """A cell of data such as 0.05 would pass for the header of a percentile."""
    return re.fullmatch(r"[\d.,\s]+", cell) is not None


def _rank_if_named(cells: list[str]) -> int:
    """A summary of losses also has a frequency and an amount, but names no scenarios or risks."""
    return header_rank(cells) * any(name_rank(cell) >= 4 for cell in cells if len(cell) < 60)


COMPLETE = 100
#: How a register is told from the other sheets of a workbook of losses.
NAMED_SCENARIOS = Subject("scenarios", _rank_if_named, COMPLETE)
