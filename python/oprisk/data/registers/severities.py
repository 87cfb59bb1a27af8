"""How large a row's losses are."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise
from statistics import NormalDist, linear_regression

from ...laws.composites import Spliced
from ...laws.discrete import Discrete
from ...laws.families import PERT, LogNormal, Pareto
from ...laws.severity import Severity
from ...text.notice import Notice, warning
from ...text.numbers import format_number
from ...text.options import spell_texts
from ...text.words import listing, quote
from ..scenario import ReturnPeriods
from .frequencies import require_in_order, two_forms
from .notation import parse_severity
from .options import RegisterOptions, either
from .roles import NUMBERED, SIZES
from .rows import Entry, Row

_LEVELS = {"low": 0.05, "typical": 0.5, "high": 0.95, "severe": 0.95}
#: A stated percentile that the lognormal misses by more than this factor gets a warning.
_LARGEST_MISFIT = 1.1


@dataclass(frozen=True)
class Size:
    """A severity, its reading, and the warnings about it."""

    severity: Severity
    reading: str
    warnings: tuple[Notice, ...] = ()


def size_entries(row: Row) -> dict[str, Entry]:
    """The cells that say how large the losses are. A family's name alone says nothing."""
    return {
        key: entry
        for key, entry in row.entries.items()
        if entry.role.kind in (*SIZES, *NUMBERED) or (key == "distribution" and "(" in entry.text)
    }


def read_severity(row: Row, rate: float, options: RegisterOptions) -> Size:
    """The severity of a row that states its frequency, whose mean is ``rate``."""
    entries = size_entries(row)
    if not entries:
        raise ValueError(
            "it does not say how large the losses are; fill in 'Typical' and 'Severe' or another "
            f"form, or name their columns, as in {spell_texts('columns', {'typical': 'HEADER'})}"
        )
    for key in ("distribution", "amount"):
        if entry := entries.get(key):
            if others := [other for other in entries.values() if other is not entry]:
                raise two_forms(entry, others[0], "how large", _cap_hint(others))
            return _as_written(entry, row.decimal)
    periods = [entry for entry in entries.values() if entry.role.kind == "return_period"]
    if len(periods) > 1:
        raise ValueError(
            f"{periods[0]} and {periods[1]} say both how often and how large, but the row has a "
            "frequency too; clear one of the two forms"
        )
    if periods and len(others := [e for e in entries.values() if e is not periods[0]]) > 1:
        raise two_forms(others[0], periods[0], "how large")
    if "min" in entries or "max" in entries:
        return _pert(_range(entries))
    upper = entries.get("high") or entries.get("severe")
    middle = entries.get("mode") or entries.get("typical")
    if "low" in entries and middle and upper and len(entries) == 3:
        three = [entries["low"], middle, upper]
        is_fair = row.fair and "mode" in middle.header.lower()
        choice = options.three_point or ("pert" if is_fair else None)
        if choice is None:
            pert, lognormal = either("three_point")
            raise ValueError(
                f"{listing(entry.header for entry in three)} do not say whether the ends are "
                f"limits or percentiles, which can change the capital tenfold; give {pert} for a "
                f"minimum and a maximum or {lognormal} for the 5% and 95% points, or write the "
                "percentiles in the headers"
            )
        if choice == "pert":
            return _pert(three)
    else:
        _require_one_pair(entries)
    return _lognormal(row, entries, rate, options)


def _as_written(entry: Entry, decimal: str) -> Size:
    value = entry.figure.value
    if entry.role.kind == "amount":
        require_positive(entry)
        return Size(Discrete([value], [1]), f"every loss is exactly {quote(entry.header)}")
    try:
        severity = parse_severity(entry.text, decimal)
    except ValueError as error:
        raise ValueError(f"{entry} cannot be read: {error}") from None
    reading = f"{type(severity).__name__} losses, as written under {quote(entry.header)}"
    return Size(severity if value == 1 else severity * value, reading)


def require_positive(entry: Entry) -> None:
    """Refuse an amount of zero or less."""
    if not entry.figure.value > 0:
        raise ValueError(
            f"{entry} must be above 0; write losses as positive amounts, and leave a cell that "
            "does not apply blank"
        )


def _cap_hint(entries: list[Entry]) -> str:
    largest = [entry.header for entry in entries if entry.role.kind == "max"]
    return f"; for a cap, give {spell_texts('columns', {'cap': largest[0]})}" if largest else ""


def _range(entries: dict[str, Entry]) -> list[Entry]:
    keys = ("min", "mode", "max")
    own = [entries[key] for key in keys if key in entries]
    others = [entry for key, entry in entries.items() if key not in keys]
    if others and (len(own) == 3 or len(others) > 1):
        raise two_forms(others[0], own[-1], "how large", _cap_hint(own) * (len(own) == 1))
    if missing := [key for key in keys if key not in entries]:
        example = spell_texts("columns", {missing[0]: others[0].header if others else "HEADER"})
        raise ValueError(
            f"{own[0]} is part of a PERT, which also needs {listing(missing)}; fill that in, or "
            f"say what each column holds, as in {example}"
        )
    return own


def _pert(entries: list[Entry]) -> Size:
    low, mode, high = values = [entry.figure.value for entry in entries]
    require_in_order(entries, values)
    require_positive(entries[0] if low < 0 else entries[2])
    first, second, third = (quote(entry.header) for entry in entries)
    reading = f"PERT losses, never below {first} or above {third}, with {second} as the mode"
    return Size(PERT(low, mode, high) if low < high else Discrete([low], [1]), reading)


def _require_one_pair(entries: dict[str, Entry]) -> None:
    """Only percentiles that the headers state may be more than two."""
    implied = [entry for key, entry in entries.items() if key in _LEVELS]
    if len(implied) > 2 or {"high", "severe"} <= entries.keys():
        first = entries.get("severe") or entries["typical"]
        raise two_forms(first, entries.get("high") or entries["low"], "how large")


def _lognormal(row: Row, entries: dict[str, Entry], rate: float, options: RegisterOptions) -> Size:
    """Through two percentiles, or by least squares of log amounts on normal scores through more."""
    mode = entries.get("mode")
    points = [(_level(row, e, rate, options), e) for e in entries.values() if e is not mode]
    points.sort(key=lambda point: point[0])
    if len(points) < 2:
        raise _too_few(mode, [entry for _, entry in points])
    for (low, first), (high, second) in pairwise(points):
        require_positive(first)
        if math.isclose(low, high, rel_tol=1e-9):
            raise two_forms(first, second, f"the {_percent(low)} point")
        if second.figure.value <= first.figure.value:
            relation = "below" if second.figure.value < first.figure.value else "equal to"
            raise ValueError(
                f"{second} is {relation} {first}, but as the {_percent(high)} point it must be "
                f"above the {_percent(low)} point; correct or swap them, or give a fixed loss "
                "under 'Amount'"
            )
    scores = [NormalDist().inv_cdf(level) for level, _ in points]
    sigma, mu = linear_regression(scores, [math.log(entry.figure.value) for _, entry in points])
    severity = LogNormal(mu, sigma)
    parts = [
        f"{quote(entry.header)} as the "
        + ("median" if level == 0.5 else f"{_percent(level)} point")
        for level, entry in points
    ]
    how = "with" if len(points) == 2 else "fitted by least squares to"
    reading = f"lognormal losses, {how} {', '.join(parts[:-1])} and {parts[-1]} of single losses"
    return Size(severity, reading, (*_misfit(row, severity, points), *_unused(row, mode, points)))


def _percent(level: float) -> str:
    return f"{100 * level:.5g}%"


def _too_few(mode: Entry | None, points: list[Entry]) -> ValueError:
    if mode and points:
        return ValueError(
            f"{mode} may be the mode or the median, which lie far apart in a lognormal; for the "
            f"median give {spell_texts('columns', {'typical': mode.header})}, or add a minimum and "
            "a maximum for a PERT"
        )
    only = mode or points[0]
    other = "typical" if only.role.kind in ("severe", *NUMBERED) else "severe"
    other = {"low": "high", "high": "low"}.get(only.role.kind, other)
    return ValueError(
        f"{only} is the only amount, and a lognormal needs two; fill in {other.title()!r} or name "
        f"its column with {spell_texts('columns', {other: 'HEADER'})}, or for a fixed loss give "
        f"{spell_texts('columns', {'amount': only.header})}"
    )


def _level(row: Row, entry: Entry, rate: float, options: RegisterOptions) -> float:
    """The share of single losses that lie below an amount."""
    kind, number = entry.role.kind, entry.role.number
    if kind == "percentile":
        return number
    if kind == "one_in" and options.one_in is None:
        years, events = either("one_in")
        raise ValueError(
            f"{quote(entry.header)} may be one event in {number:g} or once in {number:g} years; "
            f"give {events} or {years}, or add the word to the header"
        )
    if kind in NUMBERED:
        return _one_in(
            entry, number, rate if options.one_in == "years" or kind != "one_in" else None
        )
    one_in, stated = row.entries.get("severe_one_in"), row.entries.get("severe_percentile")
    if kind != "severe" or not (one_in or stated):
        return _LEVELS[kind]
    if one_in and stated:
        raise two_forms(one_in, stated, "how rare the severe loss is")
    if stated:
        value = stated.figure.value
        level = value / 100 if value > 1 and not stated.figure.percent else value
        if stated.figure.ratio or not 0.5 < level < 1:
            raise ValueError(f"{stated} must be a percentile above 50% and below 100%, such as 99%")
        return level
    assert one_in is not None
    figure = one_in.figure
    if figure.percent or figure.value <= 0:
        raise ValueError(f"{one_in} must be a number of events, such as 20")
    periods = 0 if figure.events else figure.periods or one_in.role.periods
    count = 1 / figure.value if figure.ratio else figure.value
    return _one_in(one_in, count / (periods or 1), rate if periods else None)


def _one_in(entry: Entry, count: float, rate: float | None) -> float:
    """The level of a loss that one in so many events reaches, or so many years at this rate."""
    events = count if rate is None else count * rate
    if not 1 + 1e-9 < events < 1e15:
        raise ValueError(
            f"{entry} makes it one loss in {events:.3g}, and it must be rarer than the scenario "
            "itself; correct it or the frequency"
        )
    return 1 - 1 / events


def _misfit(row: Row, severity: Severity, points: list[tuple[float, Entry]]) -> list[Notice]:
    ratios = [(float(severity.ppf(level)) / entry.figure.value, entry) for level, entry in points]
    ratio, entry = max(ratios, key=lambda pair: abs(math.log(pair[0])))
    if 1 / _LARGEST_MISFIT <= ratio <= _LARGEST_MISFIT:
        return []
    text = (
        f"No lognormal meets all the percentiles of {quote(row.name)}: the nearest one gives "
        f"{format_number(ratio, digits=2)} times the amount under {quote(entry.header)}. To meet "
        "two of them exactly, leave the others blank."
    )
    return [warning("scenario_percentiles_disagree", text)]


def _unused(row: Row, mode: Entry | None, points: list[tuple[float, Entry]]) -> list[Notice]:
    if mode is None:
        return []
    if mode.figure.value > points[-1][1].figure.value:
        raise ValueError(f"{points[-1][1]} is below {mode}; correct or swap them")
    text = (
        f"Column {quote(mode.header)} was not used where two percentiles already fix the "
        f"lognormal. If it is the median, give {spell_texts('columns', {'typical': mode.header})}."
    )
    return [warning("register_mode_unused", text)]


def pareto_pieces(periods: ReturnPeriods) -> tuple[Severity, float]:
    """The severity from the first amount on, and the shape of its last piece.

    Between amounts x < y with return periods s < t, it is Pareto with shape log(t/s) / log(y/x).
    """
    pieces = [Pareto(math.log(t / s) / math.log(y / x), x) for (x, s), (y, t) in pairwise(periods)]
    severity: Severity = pieces[-1]
    for index in reversed(range(len(pieces) - 1)):
        (_, often), (amount, seldom) = periods[index : index + 2]
        severity = Spliced(pieces[index], severity, amount, often / seldom)
    return severity, pieces[-1].shape
