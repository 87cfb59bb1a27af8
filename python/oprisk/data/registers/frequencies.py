"""How often a row's losses come."""

from __future__ import annotations

from collections.abc import Sequence

from ...laws.count import Count
from ...laws.counts import Binomial, Poisson
from ...laws.derived_counts import MixedPoisson
from ...laws.families import PERT
from ...text.notice import Notice, assumption, warning
from ...text.options import spell_texts
from ...text.words import listing, quote
from ..tables.vocabulary import words
from . import vocabulary as known
from .roles import FREQUENCIES, MONEY, RATES, VULNERABILITIES
from .rows import Entry, Row

_SCORES = {1, 2, 3, 4, 5}
_FEWEST_SCORES = 4  # fewer rows may well all have whole rates


def two_forms(first: Entry, second: Entry, what: str, hint: str = "") -> ValueError:
    """The refusal of a row that says one thing in two ways."""
    return ValueError(
        f"{first} and {second} are two ways to say {what}; clear one, or ignore its column with "
        f"{spell_texts('columns', {second.role.key: 'none'})}{hint}"
    )


def three_points(row: Row, keys: tuple[str, ...]) -> list[Entry]:
    """The minimum, the mode and the maximum, if the row has any of them."""
    found = [row.entries[key] for key in keys if key in row.entries]
    if 0 < len(found) < 3:
        missing = [key for key in keys if key not in row.entries]
        raise ValueError(
            f"{found[0]} is part of a three-point estimate that lacks {listing(missing)}; fill "
            f"that in, or name its column with {spell_texts('columns', {missing[0]: 'HEADER'})}"
        )
    return found


def require_in_order(entries: list[Entry], values: list[float]) -> None:
    """Refuse a minimum, a mode and a maximum that are not in that order."""
    for index in (0, 1):
        if values[index] > values[index + 1]:
            raise ValueError(
                f"{entries[index + 1]} is below {entries[index]}; correct or swap them, so that "
                "minimum <= mode <= maximum"
            )


def read_frequency(row: Row) -> tuple[Count, Entry, str] | None:
    """The frequency before any vulnerability, a cell that states it, and its reading."""
    single = [row.entries[key] for key in FREQUENCIES if key in row.entries]
    stated = single + [row.entries[key] for key in RATES if key in row.entries][:1]
    if len(stated) > 1:
        raise two_forms(stated[0], stated[1], "how often")
    if not stated:
        return None
    if not single:
        entries = three_points(row, RATES)
        low, mode, high = rates = list(map(_rate, entries))
        require_in_order(entries, rates)
        count = MixedPoisson(PERT(low, mode, high)) if low < high else Poisson(low)
        first, second, third = (quote(entry.header) for entry in entries)
        reading = f"Poisson, with a yearly rate that is PERT from {first} to {third}, mode {second}"
        return count, entries[0], reading
    entry = single[0]
    if entry.role.kind == "probability":
        hint = f", or for losses a year give {spell_texts('columns', {'frequency': entry.header})}"
        reading = f"at most one loss a year, with {quote(entry.header)} as its probability"
        return Binomial(1, _probability(entry, hint)), entry, reading
    meaning = "mean time between losses" if entry.role.kind == "once_in_years" else "rate"
    return Poisson(_rate(entry)), entry, f"Poisson, with {quote(entry.header)} as the {meaning}"


def _rate(entry: Entry) -> float:
    """Losses a year."""
    figure = entry.figure
    periods = figure.periods or entry.role.periods or 1
    is_waiting_time = entry.role.kind == "once_in_years" and not figure.ratio
    if figure.events and (figure.ratio or is_waiting_time):
        raise ValueError(f"{entry} is a share of events, not a frequency; give it in years")
    if is_waiting_time and (figure.percent or figure.value <= 0):
        raise ValueError(f"{entry} must be a number of years above 0, such as 20")
    if figure.value < 0:
        raise ValueError(f"{entry} is negative; give the expected number of losses a year")
    return periods / figure.value if is_waiting_time else periods * figure.value


def _probability(entry: Entry, hint: str = "") -> float:
    value = entry.figure.value
    if {entry.figure.periods, entry.role.periods} - {0, 1} or not 0 <= value <= 1:
        fault = "above 1" if value > 1 else "below 0" if value < 0 else "not for a year"
        raise ValueError(
            f"{entry} is a probability, but {fault}; write it as 0.05, 5% or '1 in 20'{hint}"
        )
    return value


def read_vulnerability(row: Row) -> tuple[float, str]:
    """The share of events that become losses, and its reading."""
    entries = three_points(row, VULNERABILITIES)
    if single := row.entries.get("vulnerability"):
        if entries:
            raise two_forms(single, entries[0], "the vulnerability")
        return _probability(single), f", times {quote(single.header)}"
    if not entries:
        return 1.0, ""
    low, mode, high = shares = list(map(_probability, entries))
    require_in_order(entries, shares)
    mean = (low + 4 * mode + high) / 6
    return mean, ", times the mean of a PERT vulnerability"


def scores_for_rates(rows: Sequence[Row]) -> list[Notice]:
    """Warn if a column that names no period holds only the scores of a risk matrix."""
    entries = [row.entries["frequency"] for row in rows if "frequency" in row.entries]
    if not entries or not all(e.text.strip().removesuffix(".0").isdigit() for e in entries):
        return []
    values, header = {entry.figure.value for entry in entries}, entries[0].header
    if not values <= _SCORES or entries[0].role.periods or known.YEARS.search(words(header)):
        return []
    amounts = [e for row in rows for e in row.entries.values() if e.role.kind in MONEY]
    all_scores = all(e.figure.value in _SCORES and e.power is None for e in amounts)
    if len(values) < 2 or (len(entries) < _FEWEST_SCORES and not (amounts and all_scores)):
        return []
    text = (
        f"Column {quote(header)} holds only whole numbers from 1 to 5, which were read as losses a "
        "year. If they are scores, replace them with rates; if they are rates, add 'per year' to "
        "the header."
    )
    return [warning("frequency_may_be_score", text)]


def blank_vulnerabilities(rows: Sequence[Row]) -> list[Notice]:
    """Name the rows without a vulnerability; a warning if rows of the same form have one."""
    stated = {"vulnerability", *VULNERABILITIES}
    forms = {frozenset(row.entries.keys() - stated) for row in rows if stated & row.entries.keys()}
    blank = [row for row in rows if not stated & row.entries.keys()]
    if not (forms and blank):
        return []
    alike = [row for row in blank if frozenset(row.entries) in forms]
    text = (
        f"The vulnerability is blank for {listing(row.name for row in alike or blank)}, and was "
        "taken as 1: every event is a loss."
    )
    if not alike:
        return [assumption("no_vulnerability", text)]
    return [warning("blank_vulnerability", f"{text} Fill it in, with 1 if that is meant.")]
