"""A table's rows as bookings: a date, an amount and a currency, or the reason for having none."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..text.notice import Notice, assumption
from ..text.options import spell
from ..text.words import counted
from .denomination import row_currencies
from .tables.alignment import check_alignment
from .tables.choice import choose_columns
from .tables.column import NO_DAY, Column, Days, Floats, Integers, Mask
from .tables.dates import PRECISIONS, Dates, date_order
from .tables.numbers import Numbers, decimal_mark
from .tables.options import Options
from .tables.screening import Reasons, is_missing, screen, screen_dated_totals, screen_summary
from .tables.table import Field, Table
from .units import stated_scale


@dataclass(frozen=True, eq=False)
class Bookings:
    """One entry for each row of a table."""

    table: Table
    amount_name: str
    gross: Floats
    recovered: Floats
    days: Days
    precision: str
    scale: int  # the power of ten that the file states for its amounts
    currencies: dict[str, Mask]  # rows that state none are in no mask
    reasons: Reasons
    notes: list[Notice]


def read_bookings(table: Table, options: Options, excluded: Reasons) -> Bookings:
    """Choose a table's columns and read them, except in the rows that a filter excludes."""
    if not len(table):
        raise ValueError("there is a header but no row of losses below it; check the export")
    choice = choose_columns(table, options)
    notes = [*table.notes, *choice.notes]
    blank = Field("date", Column.from_typed(days=np.full(len(table), NO_DAY)), table.lines)
    date = blank if choice.date is None else table.field(choice.date)
    dates = Dates(date.column, options.date_system or table.date_system or 1900)
    fields = [table.field(index) for index in (choice.amount, *choice.recoveries)]
    money = [(field, Numbers(field.column)) for field in fields]
    amount, numbers = money[0]

    reasons = screen(table, date, dates.readable, amount, numbers.readable)
    notes += check_alignment(table, choice.amount, reasons, options.skip_unreadable)
    reasons.include(excluded)
    rows = reasons.open & numbers.readable  # totals and footers have no say in the conventions
    order, on_order = (
        (options.date_order, []) if options.date_order else date_order(date, dates, rows)
    )
    mark, on_mark = (
        (options.decimal, []) if options.decimal else decimal_mark(money, rows, table.separator)
    )
    notes += [*on_order, *on_mark]
    days = dates.days[order]
    gross = numbers.values(mark)
    _require_readable(amount, np.isnan(gross), "amount", reasons, options)
    recoveries = [(field, recovery.values(mark)) for field, recovery in money[1:]]
    for _, values in recoveries:  # a recovery may be booked on a row of its own
        gross[np.isnan(gross) & ~np.isnan(values)] = 0
    reasons.add(np.isnan(gross), "no amount")
    _require_readable(date, np.isnat(days), "date", reasons, options)
    screen_summary(table, dates.precision == 0, reasons)
    notes += screen_dated_totals(table, gross, reasons)

    recovered = np.zeros(len(table))
    for field, values in recoveries:
        _require_readable(field, np.isnan(values), "recovery", reasons, options)
        recovery = np.where(reasons.open, np.nan_to_num(values), 0)
        if (recovery < 0).sum() > (recovery > 0).sum():
            recovery = -recovery
            notes.append(
                assumption(
                    "negative_recoveries",
                    f"Recoveries in {field.name!r} are written as negative; they reduce the loss.",
                )
            )
        recovered += recovery
    precision, on_dates = _describe_dates(dates, reasons.open & ~np.isnat(days), table, options)
    currency = None if choice.currency is None else table.field(choice.currency)
    scale, on_scale = stated_scale(table, money, [])
    return Bookings(
        table,
        amount.name,
        _signed(amount, gross, reasons.open, options.sign),
        recovered,
        days,
        precision,
        scale,
        row_currencies(money, currency, reasons.open),
        reasons,
        notes + on_dates + on_scale,
    )


def _require_readable(
    field: Field, empty: Mask, role: str, reasons: Reasons, options: Options
) -> None:
    """Refuse cells that hold neither a value nor a placeholder: any may be the largest loss."""
    rows = np.flatnonzero(empty & reasons.open)
    rows = rows[~is_missing(field.column.take(rows), role == "date")]
    if rows.size and not options.skip_unreadable:
        setting = "date_order" if role == "date" else "decimal"
        given = getattr(options, setting)
        raise ValueError(
            f"{field.describe(rows[0])} is not a readable {role}"
            + (f" under {spell(setting, given)}" if given else "")
            + (f" ({len(rows):,} such cells)" if len(rows) > 1 else "")
            + f"; correct the file, or leave such rows out with {spell('skip_unreadable', True)}"
        )
    reasons.add(rows, f"unreadable {role}")


def _signed(field: Field, amounts: Floats, rows: Mask, sign: str | None) -> Floats:
    """Amounts with losses above zero, whichever sign the ledger gives them."""
    negative = rows & (amounts < 0)
    count, positive = int(negative.sum()), int((rows & (amounts > 0)).sum())
    if sign is None and count > positive and (count >= 10 or not positive):
        raise ValueError(
            f"most amounts are negative, such as {field.describe(int(negative.argmax()))}; say "
            f"how losses are signed: {spell('sign', 'negative')} or {spell('sign', 'positive')}"
        )
    return -amounts if sign == "negative" else amounts


def _describe_dates(
    dates: Dates, rows: Mask, table: Table, options: Options
) -> tuple[str, list[Notice]]:
    """The precision of the dates, with notes on what reading them assumed."""
    notes = []
    if (dates.serial & rows).any():
        system = options.date_system or table.date_system
        other = "" if system else f"; {spell('date_system', 1904)} is for old Mac workbooks"
        notes.append(
            assumption(
                "serial_dates",
                f"Numbers were read as spreadsheet dates of the {system or 1900} system{other}.",
            )
        )
    if (dates.short_year & rows).any():
        notes.append(assumption("two_digit_years", "Two-digit years were read as 1950 to 2049."))
    counts: Integers = np.bincount(dates.precision[rows], minlength=len(PRECISIONS))
    for precision, count in zip(PRECISIONS[1:], counts[1:].tolist(), strict=True):
        if count:
            which = "the losses" if count == counts.sum() else counted(count, "row")
            notes.append(
                assumption(
                    "date_precision",
                    f"Only the {precision} of {which} is known; its first day stands for it.",
                )
            )
    return PRECISIONS[int(counts.argmax())], notes
