"""Bringing all the amounts of a register to one currency and one scale."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from ... import checks
from ...text.notice import Notice, assumption, warning
from ...text.options import spell
from ...text.words import listing, quote
from ..tables.currencies import currency_name, resolve_sign
from ..tables.scales import SCALE_NAMES
from .roles import MONEY
from .rows import Entry, Row


@dataclass(frozen=True)
class Units:
    """What the amounts are in, once they are converted."""

    currency: str | None
    power: int
    notes: tuple[Notice, ...]


def _amounts(row: Row) -> dict[str, Entry]:
    """A row's amounts. A distribution with its parameters counts as one, with the value 1."""
    return {
        key: entry
        if key != "distribution"
        else replace(entry, figure=replace(entry.figure, value=1))
        for key, entry in row.entries.items()
        if entry.role.kind in MONEY or (key == "distribution" and "(" in entry.text)
    }


def in_one_unit(
    rows: Sequence[Row], currency: str | None, exchange_rates: Mapping[str, float] | None
) -> tuple[list[Row], Units]:
    """The rows with their amounts converted. A distribution's value is its conversion factor."""
    power, on_scale = _common_power(rows)
    rates = _checked_rates(exchange_rates)
    target = None if currency is None else currency_name(str(currency))
    stated = {e.figure.currency for row in rows for e in row.entries.values() if e.figure.currency}
    everyone = {*stated, *rates, *filter(None, [target])}
    stated = {resolve_sign(name, everyone - {name}) for name in stated}
    if target is None and len(home := stated - set(rates)) == 1:
        target = home.pop()
    converted, applied = [], {}
    for row in rows:
        entries = dict(row.entries)
        for key, entry in _amounts(row).items():
            own = _currency_of(row, entry, everyone, stated)
            if own is not None and own != target:
                if own not in rates or target is None:
                    raise _no_rate(row, entry, own, target or min(stated - {own}, default="EUR"))
                applied[own] = rates[own]
            written = entry.figure.power or (power if entry.power is None else entry.power)
            value = _shifted(entry.figure.value, written - power)
            value *= rates[own] if own is not None and own != target else 1
            entries[key] = replace(entry, figure=replace(entry.figure, value=value))
        converted.append(replace(row, entries=entries))
    on_rates = [
        assumption("exchange_rate", f"Amounts in {name} were converted to {target} at {rate:g}.")
        for name, rate in applied.items()
    ]
    return converted, Units(target, power, (*on_scale, *on_rates))


def _no_rate(row: Row, entry: Entry, own: str, target: str) -> ValueError:
    return ValueError(
        f"{row.place}: {entry} is in {own}, and cannot be added to amounts in {target}; give "
        f"{spell('currency', target)} and {spell('exchange_rates', {own: 'RATE'})}"
    )


def _shifted(value: float, power: int) -> float:
    """``value`` times a power of ten, rounded as if the zeros had been typed."""
    return float(f"{value * 10.0**power:.15g}") if power else value


def _checked_rates(exchange_rates: Mapping[str, float] | None) -> dict[str, float]:
    if not isinstance(exchange_rates, Mapping | None):
        raise ValueError(
            f"{spell('exchange_rates')} must map currencies to rates, got {exchange_rates!r:.60}"
        )
    return {
        currency_name(str(name)): checks.positive(f"the exchange rate of {quote(name)}", rate)
        for name, rate in (exchange_rates or {}).items()
    }


def _currency_of(row: Row, entry: Entry, everyone: set[str], stated: set[str]) -> str | None:
    """An amount's own currency, or else its row's, or else the only one in the register."""

    def resolved(entries: list[Entry], others: set[str]) -> set[str]:
        names = {one.figure.currency for one in entries if one.figure.currency}
        return {resolve_sign(resolve_sign(n, names - {n}), others - {n}) for n in names}

    column = [row.entries["currency"]] if "currency" in row.entries else []
    own = resolved([entry, *column], everyone)
    if len(own) > 1:
        raise ValueError(f"{row.place}: {entry} is in both {listing(sorted(own))}; correct one")
    found = own or resolved(list(row.entries.values()), everyone) or stated
    if len(found) > 1:
        raise ValueError(
            f"{row.place}: {entry} may be in {listing(sorted(found), 'or')}; write its currency in "
            "the cell or in the header"
        )
    return min(found, default=None)


def _common_power(rows: Sequence[Row]) -> tuple[int, list[Notice]]:
    """The scale that all headers state, which is kept; or 0, where several have to be converted."""
    bare = [(row, e) for row in rows for e in _amounts(row).values() if e.figure.power is None]
    stated = {entry.power: entry for _, entry in reversed(bare) if entry.power is not None}
    if not any(stated):
        return 0, []
    power = max(stated)
    for row, entry in bare:
        if entry.power is None:
            raise ValueError(
                f"{row.source}: column {quote(stated[power].header)} is in {SCALE_NAMES[power]}, "
                f"but {quote(entry.header)} states no unit; add the unit to its header, such as "
                f"'({SCALE_NAMES[power]})', or a currency such as '(EUR)' for single units"
            )
    if len(stated) > 1:
        parts = (f"{quote(e.header)} in {SCALE_NAMES[p]}" for p, e in sorted(stated.items()))
        text = f"The columns differ in scale ({', '.join(parts)}); all were converted to units."
        return 0, [assumption("register_scales_converted", text)]
    name = SCALE_NAMES[power]
    text = (
        f"The register states that its amounts are in {name}. They were not multiplied, so the "
        f"scenarios and all results from them are in {name} too."
    )
    return power, [warning("stated_scale", text)]
