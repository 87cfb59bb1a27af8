"""Bringing amounts to one currency and one year's prices."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from ..errors import error_context
from ..text.notice import Notice, assumption
from ..text.options import spell
from ..text.words import counted, listing, quote
from .bookings import Bookings
from .tables.column import Floats, Integers, Mask
from .tables.currencies import currency_name, resolve_sign
from .tables.numbers import Numbers, decimal_mark
from .tables.options import Options
from .tables.scales import SCALE_NAMES
from .tables.screening import Reasons
from .tables.sources import Source, read_tables

#: An index by year, or a table of years and values.
PriceIndex: TypeAlias = Mapping[int, float] | Mapping[str, float] | Source


def _positive(value: object, what: str) -> float:
    if not (isinstance(value, numbers.Real) and math.isfinite(value) and float(value) > 0):
        raise ValueError(f"{what} must be a number above 0, got {value!r}")
    return float(value)


def require_one_unit(parts: Sequence[Bookings]) -> None:
    """Refuse to add a file in thousands to one in units."""
    units = {
        part.scale: f"{quote(part.amount_name)} of {part.table.source} is in "
        + SCALE_NAMES[part.scale]
        for part in parts
    }
    if len(units) > 1:
        raise ValueError(f"{' but '.join(units.values())}; save all files in one unit")


def exchange_factors(
    parts: Sequence[Bookings],
    target: str | None,
    exchange_rates: Mapping[str, float] | None,
    reasons: Reasons,
) -> tuple[Floats, str | None, list[Notice]]:
    """What brings each row to one currency, and that currency if it is known."""
    if exchange_rates is not None and not isinstance(exchange_rates, Mapping):
        raise ValueError(f"exchange_rates must map currencies to rates, got {exchange_rates!r}")
    rates = {
        currency_name(str(name)): _positive(rate, f"the exchange rate of {name}")
        for name, rate in (exchange_rates or {}).items()
    }
    target = None if target is None else currency_name(str(target))
    names = {name for part in parts for name in part.currencies} | set(rates) | {target or ""}
    rows: dict[str, Mask] = {}
    places: dict[str, str] = {}
    start = 0
    for part in parts:
        for sign, mask in part.currencies.items():
            name = resolve_sign(sign, names)
            rows.setdefault(name, np.zeros(len(reasons.codes), bool))[
                start : start + len(mask)
            ] |= mask
            places.setdefault(name, f"{part.table.source}, line {part.table.lines[mask.argmax()]}")
        start += len(part.table)

    factors = np.ones(len(reasons.codes))
    unrated = sorted(set(rows) - set(rates) - {target or ""}, key=lambda n: (-rows[n].sum(), n))
    if target is None and len(unrated) == 1:
        target = unrated.pop()
    if unrated and (target is None or rates):
        found = ", ".join(f"{quote(name)} ({places[name]})" for name in list(rows)[:8])
        raise ValueError(
            f"the amounts are in several currencies: {found}; give a rate for each foreign one, as "
            f"in {spell('exchange_rates', {unrated[-1]: 'RATE'})}, or keep one alone with "
            f"{spell('currency', target or unrated[0])}; if a column names the original currency "
            f"of amounts already converted, use {spell('currency_column', 'none')}"
        )
    if rates and not rows:
        raise ValueError(
            f"exchange rates were given, but no row has a currency; see {spell('currency_column')}"
        )
    if target in rates and rates[target] != 1:
        raise ValueError(f"the exchange rate of {target} to itself must be 1, got {rates[target]}")
    if len(rows) > 1 or unrated:
        reasons.add(~np.any(list(rows.values()), axis=0), "no currency")
    for name in unrated:
        reasons.add(rows[name], f"currency other than {target}")
    notes = []
    for name in sorted(set(rates) & set(rows)):
        factors[rows[name]] = rates[name]
        notes.append(
            assumption(
                "exchange_rate",
                f"{counted(int(rows[name].sum()), 'row')} in {name}: converted at {rates[name]:g}.",
            )
        )
    return factors, target, notes


def price_factors(
    years: Integers, inflation: float | None, price_index: PriceIndex | None, base: int | None
) -> tuple[Floats, list[Notice]]:
    """What brings a booking of each year to the prices of the base year."""
    if inflation is not None and price_index is not None:
        raise ValueError(f"give {spell('inflation')} or {spell('price_index')}, not both")
    if base is not None and not (isinstance(base, numbers.Integral) and 1900 < base < 2200):
        raise ValueError(f"price_year must be a year such as 2024, got {base!r}")
    base = int(years.max()) if base is None else int(base)
    if inflation is not None:
        if not (isinstance(inflation, numbers.Real) and -0.5 < inflation < 1):
            raise ValueError(
                f"inflation must be a yearly fraction between -0.5 and 1, got {inflation!r}; "
                f"for 3% write {spell('inflation', 0.03)}"
            )
        note = f"Amounts are in {base} prices, at {100 * inflation:g}% inflation a year."
        return np.power(1.0 + inflation, base - years), [assumption("inflation", note)]
    if price_index is None:
        raise ValueError(f"price_year needs {spell('inflation')} or {spell('price_index')}")
    index = _index(price_index)
    needed, codes = np.unique(years, return_inverse=True)
    if missing := sorted({*needed.tolist(), base} - set(index)):
        raise ValueError(
            f"the price index has no value for {listing(missing)}; add it to {spell('price_index')}"
        )
    note = f"Amounts are in {base} prices, by the price index."
    factors: Floats = np.array([index[base] / index[year] for year in needed.tolist()])[codes]
    return factors, [assumption("price_index", note)]


def _index(source: Any) -> dict[int, float]:
    """A price index from a mapping or series, or from a table of years and values."""
    if hasattr(source, "items") and not hasattr(source, "columns"):
        pairs = [(str(year), value) for year, value in source.items()]
    else:
        (table,), _ = read_tables(source, Options())
        with error_context(table.source):
            if len(table.names) != 2:
                raise ValueError("a price index has two columns: the year and the index")
            field = table.field(1)
            values = Numbers(field.column)
            # Only ratios matter, so 101.250 may be read either way if all values are like it.
            same = values.two_ways.all()
            mark = (
                "."
                if same
                else decimal_mark([(field, values)], values.readable, table.separator)[0]
            )
            pairs = list(zip(table.column(0).texts(), values.values(mark).tolist(), strict=True))
    index: dict[int, float] = {}
    for year, value in pairs:
        if not (year.isdecimal() and len(year) == 4) or int(year) in index:
            raise ValueError(f"a price index needs one value for each year, got {quote(year)}")
        index[int(year)] = _positive(value, f"the price index of {year}")
    return index
