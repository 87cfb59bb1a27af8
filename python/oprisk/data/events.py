"""From the rows of loss files to loss events."""

from __future__ import annotations

import datetime
import hashlib
import os
from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from ..errors import error_context
from ..text.notice import Notice, assumption, of_kind, reworded
from ..text.options import spell
from ..text.words import counted
from .bookings import Bookings, read_bookings
from .collection import different_thresholds
from .duplicates import repeated_rows
from .grouping import (
    earliest_days,
    event_sums,
    group_rows,
    keep_latest,
    rounded,
    signs_of_restating,
)
from .losses import Ledger, Losses
from .prices import PriceIndex, exchange_factors, price_factors, require_one_unit
from .registers.roles import NAMED_SCENARIOS
from .tables.column import Floats, Integers
from .tables.dates import PRECISIONS, years_of
from .tables.filters import RowFilter, filter_rows
from .tables.options import Options, Purpose
from .tables.screening import Reasons
from .tables.sources import Sources, read_tables
from .tables.table import Table
from .undated import from_other_columns, lost_for_no_date

_FOR_EACH_TABLE = {field.name for field in fields(Options)} - {"recoveries"}


def read_losses(
    path_or_frame: Sources,
    amount: str | None = None,
    date: str | None = None,
    *,
    sheet: str | int | Sequence[str | int] | None = None,
    header_line: int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    date_system: int | None = None,
    sign: str | None = None,
    event_id: str | None = None,
    restated: bool = False,
    net: bool = False,
    recoveries: str | Sequence[str] | None = None,
    currency: str | None = None,
    currency_column: str | None = None,
    exchange_rates: Mapping[str, float] | None = None,
    inflation: float | None = None,
    price_index: PriceIndex | None = None,
    price_year: int | None = None,
    skip_unreadable: bool = False,
    where: RowFilter | None = None,
    drop_duplicates: bool = False,
) -> Losses:
    """Read loss events from files as people save them.

    What the input settles needs no option, and is listed in the result's ``notes``. What it
    leaves open raises a ``ValueError`` that names the cell and the option. Each option is also
    a flag of ``oprisk capital``, with hyphens for underscores.

    Parameters
    ----------
    path_or_frame
        A CSV, TSV, XLSX, XLS, ODS or Parquet file, ``"-"`` for standard input, an open file, a
        pandas or polars frame, or a list of these.
    amount, date
        Column names, in any case or spacing. By default the gross loss, and the date of
        accounting, else of discovery, else of occurrence.
    sheet
        A workbook's sheet, by name or by number from 1; or several, to be read together.
    header_line
        The line of the header, from 1; 0 if there is none.
    encoding, separator
        Of a text file, such as ``"cp1250"``, and ``";"`` or ``"tab"``.
    decimal
        The decimal mark: ``"."`` or ``","``.
    date_order
        ``"day-first"``, ``"month-first"`` or ``"year-first"``.
    date_system
        1900 or 1904, for dates written as spreadsheet serial numbers.
    sign
        The sign that losses have in the file: ``"positive"`` or ``"negative"``.
    event_id
        A column of ids. Rows with one id are summed, reversals included, into one event.
    restated
        Each row of an id restates that event's total, so only its latest row counts: that of the
        latest date, and among those the last one read.
    net
        Subtract the recoveries other than insurance; without such columns, take the net loss.
    recoveries
        The columns to subtract from the amount.
    currency
        The currency of the result. Without ``exchange_rates``, rows in others are left out.
    currency_column
        The column that states each row's currency, or ``"none"``.
    exchange_rates
        What one unit of each foreign currency is worth, such as ``{"USD": 0.92}``.
    inflation, price_index, price_year
        A yearly rate such as 0.03, or an index as a mapping or a file of years and values.
        A booking of year t is multiplied by (1 + inflation)^(price_year - t), or by
        index[price_year] / index[t]. The year defaults to that of the last booking.
    skip_unreadable
        List rows with an unreadable amount or date as left out, rather than stop at them.
    where
        Use only the rows with these values, such as ``{"Credit Boundary": "N"}``; a column may
        have a list of them. Case and spaces are ignored, and ``""`` matches a blank.
    drop_duplicates
        Leave out each row that is identical to an earlier one in every column.

    Examples
    --------
    >>> import io
    >>> text = "Datum;Betrag\\n04.03.2021;1.250,75 €\\n25.03.2021;560,00 €\\nSumme;1.810,75 €"
    >>> losses = op.read_losses(io.StringIO(text))
    >>> losses.amounts.tolist(), str(losses.dates[0]), losses.left_out
    ([1250.75, 560.0], '2021-03-04', {'total row': 1})
    """
    given = {name: value for name, value in locals().items() if name != "path_or_frame"}
    return read_events(path_or_frame, given)


def read_events(sources: Sources, given: Mapping[str, Any], purpose: Purpose = "model") -> Losses:
    """``read_losses`` with its options as a mapping. An undated external loss has the date NaT."""
    options = Options(
        sheets=several(given.get("sheet")),
        recoveries=several(given.get("recoveries")),
        purpose=purpose,
        other_subject=NAMED_SCENARIOS if purpose == "model" else None,
        **{name: given[name] for name in _FOR_EACH_TABLE if name in given},
    )
    event_id, restated = given.get("event_id"), bool(given.get("restated"))
    prices = [given.get(name) for name in ("inflation", "price_index", "price_year")]
    indexed = any(setting is not None for setting in prices)
    if restated and event_id is None:
        raise ValueError(
            f"{spell('restated', True)} needs {spell('event_id')}, to tell which rows are one event"
        )
    parts, sha256, on_filter = _read_sources(sources, options, given.get("where"))
    tables = tuple(part.table for part in parts)
    notes = _gather_notes(parts) + on_filter
    reasons = Reasons.concatenate([part.reasons for part in parts])
    rates, currency, on_rates = exchange_factors(
        parts, given.get("currency"), given.get("exchange_rates"), reasons
    )
    days = np.concatenate([part.days for part in parts])
    gross = np.concatenate([part.gross for part in parts])
    if not restated:
        drop = bool(given.get("drop_duplicates"))
        notes += repeated_rows(tables, days, gross, reasons, drop, summed=event_id is not None)
    events, on_ids = group_rows(tables, event_id, restated, reasons)
    notes += [*on_rates, *on_ids]
    event_days = earliest_days(events, days, reasons)
    if (undated := np.isnat(event_days) & reasons.open).any():
        days, on_dates = from_other_columns(parts, undated)
        event_days = earliest_days(events, days, reasons)
        notes += on_dates
    groups = events
    if event_id is not None:
        days = np.where(np.isnat(days), event_days, days)
    if undated.any() and (purpose != "external" or indexed):
        notes += lost_for_no_date(np.isnat(event_days), gross, reasons.open)
        reasons.add(np.isnat(event_days), "no date")
    _require_events(tables, reasons)
    booked, booking_days = reasons.open, days
    if restated:
        keep_latest(events, days, reasons)
        events, days = np.arange(len(events)), event_days

    with np.errstate(over="ignore", invalid="ignore"):  # an overflow is refused below
        recorded = gross * rates
        recovered = np.concatenate([part.recovered for part in parts]) * rates
        nominal, netted = recorded - recovered, np.flatnonzero(recovered)
        nominal[netted] = rounded(nominal[netted], recorded[netted])
        amounts = nominal.copy()
        if indexed:
            years = years_of(days[reasons.open])
            factors, on_prices = price_factors(years, *prices)
            amounts[reasons.open] *= factors
            notes += on_prices
        totals = amounts
        if event_id is not None and not restated:
            notes += signs_of_restating(tables, events, recorded, reasons)
            recorded, nominal, totals = (
                event_sums(events, a, reasons) for a in (recorded, nominal, amounts)
            )
    if not np.isfinite(totals[reasons.open]).all():
        raise ValueError("an amount is too large to compute with; check the file and the rates")
    notes += _leave_out_non_losses(events, recorded, np.minimum(nominal, totals), reasons)
    _require_events(tables, reasons)

    used = np.flatnonzero(reasons.open)
    firsts = used[events[used] == used]
    numbers = np.full(len(events), -1)
    numbers[firsts] = np.arange(len(firsts))
    owners = np.where(reasons.open, numbers[events], -1)
    ledger = Ledger(tables, amounts, owners, reasons, booking_days, np.where(booked, groups, -1))
    if len(tables) > 1:
        starts = np.cumsum([len(table) for table in tables])[:-1]
        by_source = np.split(recorded[firsts], np.searchsorted(firsts, starts))
        notes += different_thresholds(list(zip((t.source for t in tables), by_source, strict=True)))
    return Losses(
        amounts=totals[firsts],
        recorded_amounts=recorded[firsts],
        dates=event_days[firsts],
        lines=ledger.lines()[firsts],
        date_precision=max((part.precision for part in parts), key=PRECISIONS.index),
        currency=currency,
        notes=of_kind("assumption", notes),
        warnings=of_kind("warning", notes),
        sha256=sha256,
        stated_scale=10.0 ** parts[0].scale,
        _ledger=ledger,
        _options={k: _recorded(v) for k, v in given.items() if v is not None and v is not False},
    )


def _recorded(value: object) -> object:
    """An option as a JSON value; a frame or an open file leaves only a word."""
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, Mapping):
        return {str(key): _recorded(item) for key, item in value.items()}
    if isinstance(value, list | tuple | set | frozenset):
        return [_recorded(item) for item in value]
    if isinstance(value, datetime.date):
        return str(value)
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    return value if isinstance(value, str | int | float) else "stated"


def several(value: Any) -> tuple[Any, ...]:
    return tuple(value) if isinstance(value, list | tuple) else () if value is None else (value,)


def _read_sources(
    sources: Sources, options: Options, where: RowFilter | None
) -> tuple[list[Bookings], str, list[Notice]]:
    tables: list[Table] = []
    seen: dict[str, str] = {}
    for source in several(sources):
        found, digest = read_tables(source, options)
        if digest in seen:
            raise ValueError(
                f"{found[0].source} is the same as {seen[digest]}, so its losses would count "
                "twice; give it once"
            )
        seen[digest] = found[0].source
        tables += found
    if not tables:
        raise ValueError("no loss file was given; give at least one")
    excluded, notes = filter_rows(tables, where)
    parts = []
    for table, reasons in zip(tables, excluded, strict=True):
        with error_context(table.source):
            parts.append(read_bookings(table, options, reasons))
    require_one_unit(parts)
    joined = "\n".join(seen)
    return parts, joined if len(seen) == 1 else hashlib.sha256(joined.encode()).hexdigest(), notes


def _gather_notes(parts: Sequence[Bookings]) -> list[Notice]:
    """Notes on all the sources once, and the others with their source."""
    notes = [
        note
        if all(note in other.notes for other in parts)
        else reworded(note, f"{part.table.source}: {note}")
        for part in parts
        for note in part.notes
    ]
    return list(dict.fromkeys(notes))


def _leave_out_non_losses(
    events: Integers, gross: Floats, net: Floats, reasons: Reasons
) -> list[Notice]:
    alone = np.bincount(events, minlength=len(events))[events] == 1
    reasons.add(~alone & (gross <= 0), "bookings sum to zero or less")
    reasons.add(gross == 0, "zero amount")
    notes = []
    if reversals := int((reasons.open & (gross < 0)).sum()):
        notes.append(
            assumption(
                "negative_amounts",
                f"Negative amounts ({counted(reversals, 'row')}) were left out, not set against "
                f"the losses they may reverse; rows are only summed by {spell('event_id')}.",
            )
        )
    reasons.add(gross < 0, "negative amount")
    reasons.add(net <= 0, "fully recovered")
    return notes


def _require_events(tables: Sequence[Table], reasons: Reasons) -> None:
    if not reasons.open.any():
        why = ", ".join(f"{count:,} for {reason!r}" for reason, count in reasons.counts().items())
        raise ValueError(
            f"{', '.join(table.source for table in tables)}: no loss remains, as every row was "
            f"left out ({why}); check {spell('amount')} and {spell('date')}"
        )
