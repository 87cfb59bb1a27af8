"""From the rows of loss files to loss events."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .labels import joined_column
from .losses import Ledger, Losses
from .reading import vocabulary as known
from .reading.bookings import Bookings, read_bookings
from .reading.column import Days, Floats, Integers
from .reading.dates import PRECISIONS, years_of
from .reading.options import Options, counted, quote, spell
from .reading.prices import exchange_factors, price_factors, require_one_unit
from .reading.screening import Reasons, is_missing
from .reading.sources import blaming, read_tables
from .reading.table import Table


def read_losses(
    path_or_frame: Any,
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
    net: bool = False,
    recoveries: str | Sequence[str] | None = None,
    currency: str | None = None,
    currency_column: str | None = None,
    exchange_rates: Mapping[str, float] | None = None,
    inflation: float | None = None,
    price_index: Any = None,
    price_year: int | None = None,
    skip_unreadable: bool = False,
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

    Examples
    --------
    >>> import io
    >>> text = "Datum;Betrag\\n04.03.2021;1.250,75 €\\n25.03.2021;560,00 €\\nSumme;1.810,75 €"
    >>> losses = op.read_losses(io.StringIO(text))
    >>> losses.amounts.tolist(), str(losses.dates[0]), losses.left_out
    ([1250.75, 560.0], '2021-03-04', {'total row': 1})
    """
    options = Options(
        amount=amount,
        date=date,
        sheets=_several(sheet),
        header_line=header_line,
        encoding=encoding,
        separator=separator,
        decimal=decimal,
        date_order=date_order,
        date_system=date_system,
        sign=sign,
        net=net,
        recoveries=_several(recoveries),
        currency_column=currency_column,
        skip_unreadable=skip_unreadable,
    )
    parts, sha256 = _read_sources(path_or_frame, options)
    tables = tuple(part.table for part in parts)
    notes = _gather_notes(parts)
    reasons = Reasons.concatenate([part.reasons for part in parts])
    rates, currency = exchange_factors(parts, currency, exchange_rates, reasons, notes)
    days = np.concatenate([part.days for part in parts])
    events = _group(tables, event_id, reasons, notes)
    event_days = _earliest(events, days, reasons)
    reasons.add(np.isnat(event_days), "no date")
    _require_events(tables, reasons)

    with np.errstate(over="ignore", invalid="ignore"):  # an overflow is refused below
        recorded = np.concatenate([part.gross for part in parts]) * rates
        recovered = np.concatenate([part.recovered for part in parts]) * rates
        nominal, netted = recorded - recovered, np.flatnonzero(recovered)
        nominal[netted] = _rounded(nominal[netted], recorded[netted])
        amounts = nominal.copy()
        if not (inflation is None and price_index is None and price_year is None):
            years = years_of(np.where(np.isnat(days), event_days, days)[reasons.open])
            amounts[reasons.open] *= price_factors(years, inflation, price_index, price_year, notes)
        totals = amounts
        if event_id is not None:
            recorded, nominal, totals = (
                _sums(events, a, reasons) for a in (recorded, nominal, amounts)
            )
    if not np.isfinite(totals[reasons.open]).all():
        raise ValueError("an amount is too large to compute with; check the file and the rates")
    _leave_out_non_losses(events, recorded, np.minimum(nominal, totals), reasons, notes)
    _require_events(tables, reasons)

    used = np.flatnonzero(reasons.open)
    firsts = used[events[used] == used]
    numbers = np.full(len(events), -1)
    numbers[firsts] = np.arange(len(firsts))
    ledger = Ledger(tables, amounts, np.where(reasons.open, numbers[events], -1), reasons)
    return Losses(
        amounts=totals[firsts],
        recorded_amounts=recorded[firsts],
        dates=event_days[firsts],
        lines=ledger.lines()[firsts],
        date_precision=max((part.precision for part in parts), key=PRECISIONS.index),
        currency=currency,
        notes=tuple(notes),
        sha256=sha256,
        _ledger=ledger,
    )


def _several(value: Any) -> tuple[Any, ...]:
    return tuple(value) if isinstance(value, list | tuple) else () if value is None else (value,)


def _read_sources(sources: Any, options: Options) -> tuple[list[Bookings], str]:
    parts: list[Bookings] = []
    seen: dict[str, str] = {}
    for source in _several(sources):
        tables, digest = read_tables(source, options)
        if digest in seen:
            raise ValueError(
                f"{tables[0].source} is the same as {seen[digest]}, so its losses would count "
                "twice; give it once"
            )
        seen[digest] = tables[0].source
        for table in tables:
            with blaming(table.source):
                parts.append(read_bookings(table, options))
    if not parts:
        raise ValueError("no loss file was given; give at least one")
    require_one_unit(parts)
    joined = "\n".join(seen)
    return parts, joined if len(seen) == 1 else hashlib.sha256(joined.encode()).hexdigest()


def _gather_notes(parts: Sequence[Bookings]) -> list[str]:
    """Notes on all the sources once, and the others with their source."""
    notes = [
        note if all(note in other.notes for other in parts) else f"{part.table.source}: {note}"
        for part in parts
        for note in part.notes
    ]
    return list(dict.fromkeys(notes))


def _group(
    tables: Sequence[Table], event_id: str | None, reasons: Reasons, notes: list[str]
) -> Integers:
    """For each row, the first row in use of its event."""
    events = np.arange(len(reasons.codes))
    name = _likely_id(tables) if event_id is None else event_id
    if name is None:
        return events
    name, column = joined_column(tables, name)
    rows = np.flatnonzero(reasons.open)
    codes, examples = column.take(rows).distinct()
    repeated = np.flatnonzero(np.bincount(codes) > 1)
    anonymous = repeated[is_missing(column.take(rows[examples[repeated]]))]
    named = ~np.isin(codes, anonymous)
    first = np.full(len(examples), len(events))
    np.minimum.at(first, codes, rows)
    shared = len(repeated) - len(anonymous)
    if event_id is None:
        if shared:
            notes.append(
                f"Rows share {counted(shared, 'id')} in column {quote(name)}, yet each row counts "
                f"as an event; {spell('event_id', name)} sums them."
            )
        return events
    events[rows[named]] = first[codes[named]]
    notes.append(
        f"Rows with the same {quote(name)} were summed and given their earliest date: "
        f"{counted(shared, 'event')} had several."
    )
    if anonymous.size:
        notes.append(f"Each of the {int((~named).sum()):,} rows with no id is an event of its own.")
    return events


def _likely_id(tables: Sequence[Table]) -> str | None:
    names = [name for name in tables[0].names if known.EVENT_ID.fullmatch(known.words(name))]
    return next((n for n in names if all(table.names.count(n) == 1 for table in tables)), None)


def _earliest(events: Integers, days: Days, reasons: Reasons) -> Days:
    """For each row, the earliest date of its event."""
    later = np.flatnonzero(reasons.open & (events != np.arange(len(events))))
    earliest = days.copy()
    np.fmin.at(earliest, events[later], days[later])
    return earliest[events]


def _sums(events: Integers, amounts: Floats, reasons: Reasons) -> Floats:
    """For each row, the sum over its event."""
    amounts = np.where(reasons.open, amounts, 0)
    sums = np.asarray(np.bincount(events, amounts, len(events)), np.float64)
    several = np.flatnonzero(np.bincount(events, minlength=len(events)) > 1)
    sums[several] = _rounded(sums[several], np.bincount(events, np.abs(amounts))[several])
    return sums[events]


def _rounded(sums: Floats, turnover: Any) -> Floats:
    """To 14 digits of the turnover, so that 0.1 + 0.2 - 0.3 is 0 and cents meet a threshold."""
    size = np.maximum(np.maximum(np.abs(turnover), np.abs(sums)), 1e-280)
    scale = 10.0 ** np.maximum(13 - np.floor(np.log10(size)), 0)
    return np.asarray(np.rint(sums * scale) / scale)


def _leave_out_non_losses(
    events: Integers, gross: Floats, net: Floats, reasons: Reasons, notes: list[str]
) -> None:
    alone = np.bincount(events, minlength=len(events))[events] == 1
    reasons.add(~alone & (gross <= 0), "bookings sum to zero or less")
    reasons.add(gross == 0, "zero amount")
    if reversals := int((reasons.open & (gross < 0)).sum()):
        notes.append(
            f"Negative amounts ({counted(reversals, 'row')}) were left out, not set against the "
            f"losses they may reverse; rows are only summed by {spell('event_id')}."
        )
    reasons.add(gross < 0, "negative amount")
    reasons.add(net <= 0, "fully recovered")


def _require_events(tables: Sequence[Table], reasons: Reasons) -> None:
    if not reasons.open.any():
        why = ", ".join(f"{count:,} for {reason!r}" for reason, count in reasons.counts().items())
        raise ValueError(
            f"{', '.join(table.source for table in tables)}: no loss remains, as every row was "
            f"left out ({why}); check {spell('amount')} and {spell('date')}"
        )
