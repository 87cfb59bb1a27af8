"""How often a row's losses come."""

from __future__ import annotations

from ...laws.count import Count
from ...laws.counts import Binomial, Poisson
from ...laws.derived_counts import MixedPoisson
from ...laws.families import PERT
from ...text.options import spell_texts
from ...text.words import listing, quote
from .roles import FREQUENCIES, RATES, VULNERABILITIES
from .rows import Entry, Row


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
        reading = (
            f"Poisson, with a rate that is PERT from {low:g} to {high:g} a year, mode {mode:g}"
        )
        return count, entries[0], reading
    entry = single[0]
    if entry.role.kind == "probability":
        hint = f", or for losses a year give {spell_texts('columns', {'frequency': entry.header})}"
        chance = _probability(entry, hint)
        return Binomial(1, chance), entry, f"at most one loss a year, with probability {chance:g}"
    rate = _rate(entry)
    once = f" (once in {1 / rate:.4g} years)" if 0 < rate < 1 else ""
    return Poisson(rate), entry, f"Poisson, with a rate of {rate:.4g} a year{once}"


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
        share = _probability(single)
        return share, f", times {share:g} for {quote(single.header)}"
    if not entries:
        return 1.0, ""
    low, mode, high = shares = list(map(_probability, entries))
    require_in_order(entries, shares)
    mean = (low + 4 * mode + high) / 6
    return mean, f", times {mean:.4g}, the mean of a PERT vulnerability"
