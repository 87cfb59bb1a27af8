"""A table's rows as bookings: a date, an amount and a currency, or the reason for having none."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..text.notice import Notice, assumption, warning
from ..text.options import spell
from ..text.words import counted, quote
from .denomination import row_currencies
from .stand_ins import blank_amounts, without_placeholder_dates, without_stand_in_amounts
from .tables.alignment import check_alignment
from .tables.choice import Choice, ask, choose_columns
from .tables.column import NO_DAY, Column, Days, Floats, Integers, Mask
from .tables.date_order import date_order
from .tables.dates import PRECISIONS, Dates
from .tables.numbers import Numbers, decimal_mark
from .tables.options import Options
from .tables.screening import Reasons, is_missing, screen, screen_dated_totals, screen_summary
from .tables.table import Field, Table
from .tables.vocabulary import ACCOUNTING, UNSAVED
from .units import stated_scale


@dataclass(frozen=True, eq=False)
class Bookings:
    """One entry for each row of a table."""

    table: Table
    amount_name: str
    gross: Floats
    recovered: Floats
    days: Days
    spare_days: list[tuple[str, Days]]  # from other columns, for rows that have no date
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
    blank = Field("date", Column.from_typed(days=np.full(len(table), NO_DAY)), table.lines)
    date = blank if choice.date is None else choice.date.field()
    dates = Dates(date.column, options.date_system or table.date_system or 1900)
    fields = [column.field() for column in (choice.amount, *choice.recoveries)]
    money = [(field, Numbers(field.column)) for field in fields]
    amount, numbers = money[0]

    reasons, captions = screen(table, date, dates.readable, amount, numbers.readable)
    notes = [*table.notes, *choice.notices]
    notes += check_alignment(table, choice.amount.index, reasons, options.skip_unreadable)
    reasons.include(excluded)
    order, mark, on_conventions = _conventions(table, choice, date, dates, money, reasons, options)
    days, gross = dates.days[order], numbers.values(mark)
    _require_readable(amount, np.isnan(gross), "amount", reasons, options)
    recoveries = [(field, recovery.values(mark)) for field, recovery in money[1:]]
    for _, values in recoveries:  # a recovery may be booked on a row of its own
        gross[np.isnan(gross) & ~np.isnan(values)] = 0
    notes += on_conventions + blank_amounts(amount, gross, reasons.open, choice.other_amounts)
    reasons.add(np.isnan(gross), "no amount")
    _require_readable(date, np.isnat(days), "date", reasons, options)
    screen_summary(table, dates.precision == 0, reasons)
    notes += screen_dated_totals(table, gross, reasons)
    days, on_placeholders = without_placeholder_dates(days, reasons.open & (dates.precision == 0))
    if options.purpose == "basel" and choice.date and choice.date.says(ACCOUNTING):
        notes += _leave_out_unbooked(date, days, reasons)
    gross = -gross if options.sign == "negative" else gross
    gross, on_stand_ins = without_stand_in_amounts(amount, gross, reasons.open)

    recovered = np.zeros(len(table))
    for field, values in recoveries:
        _require_readable(field, np.isnan(values), "recovery", reasons, options)
        recovery = np.where(reasons.open, np.nan_to_num(values), 0)
        if (recovery < 0).sum() > (recovery > 0).sum():
            recovery = -recovery
            note = f"Recoveries in {field.name!r} are written as negative; they reduce the loss."
            notes.append(assumption("negative_recoveries", note))
        recovered += recovery
    precision, on_dates = _describe_dates(dates, reasons.open & ~np.isnat(days), table, options)
    formats = table.formats.get(choice.amount.index, {})
    scale, on_scale = stated_scale(table, money, captions, formats, reasons.open)
    currency = choice.currency.field() if choice.currency else None
    formats = {} if options.currency_column else formats
    currencies, on_currency = row_currencies(money, currency, formats, reasons.open)
    return Bookings(
        table,
        amount.name,
        gross,
        recovered,
        days,
        _spare_days(table, choice, options) if np.isnat(days[reasons.open]).any() else [],
        precision,
        scale,
        currencies,
        reasons,
        [*notes, *on_placeholders, *on_stand_ins, *on_dates, *on_scale, *on_currency],
    )


def _conventions(
    table: Table,
    choice: Choice,
    date: Field,
    dates: Dates,
    money: list[tuple[Field, Numbers]],
    reasons: Reasons,
    options: Options,
) -> tuple[str, str, list[Notice]]:
    """The date order and the decimal mark, or one error with every question that is open."""
    amount, numbers = money[0]
    rows = reasons.open & numbers.readable  # totals and footers have no say
    questions, notes = list(choice.questions), []

    def settle(given: str | None, prove: Callable[[], tuple[str, list[Notice]]], guess: str) -> str:
        try:
            answer, found = (given, []) if given else prove()
        except ValueError as error:
            questions.append(str(error))
            return guess
        notes.extend(found)
        return answer

    order = settle(options.date_order, lambda: date_order(date, dates, rows), "day-first")
    mark = settle(options.decimal, lambda: decimal_mark(money, rows, table.separator), ".")
    signs = numbers.signs()
    negative = rows & (signs < 0)
    count, positive = int(negative.sum()), int((rows & (signs > 0)).sum())
    if options.sign is None and count > positive and (count >= 10 or not positive):
        questions.append(
            f"most amounts are negative, such as {amount.describe(int(negative.argmax()))}; say "
            f"how losses are signed: {spell('sign', 'negative')} or {spell('sign', 'positive')}"
        )
    ask(questions)
    return order, mark, notes


def _leave_out_unbooked(date: Field, days: Days, reasons: Reasons) -> list[Notice]:
    """For Basel III, a loss without an accounting date has not been booked yet."""
    rows = np.flatnonzero(np.isnat(days) & reasons.open)
    reasons.add(rows, "no accounting date")
    if not rows.size:
        return []
    text = (
        f"{quote(date.name)} is blank in {counted(len(rows), 'row')}, first on line "
        f"{date.lines[rows[0]]}. Those losses were left out as not yet booked; if they were "
        "booked, enter the date."
    )
    return [warning("not_booked", text)]


def _spare_days(table: Table, choice: Choice, options: Options) -> list[tuple[str, Days]]:
    """The dates of the next best columns, where their order of day and month is certain."""
    found = []
    for column in choice.other_dates:
        field = column.field()
        dates = Dates(field.column, options.date_system or table.date_system or 1900)
        with contextlib.suppress(ValueError):
            order = options.date_order or date_order(field, dates, dates.readable)[0]
            days, _ = without_placeholder_dates(dates.days[order], dates.precision == 0)
            found.append((field.name, days))
    return found


def _require_readable(
    field: Field, empty: Mask, role: str, reasons: Reasons, options: Options
) -> None:
    """Refuse cells that hold neither a value nor a placeholder: any may be the largest loss."""
    rows = np.flatnonzero(empty & reasons.open)
    rows = rows[~is_missing(field.column.take(rows), role == "date")]
    if rows.size and not options.skip_unreadable:
        if field.column.text(rows[0]) == UNSAVED:
            raise ValueError(
                f"the {role} on line {field.lines[rows[0]]}, column {quote(field.name)}, is a "
                "formula with no saved value; open the workbook in a spreadsheet, recalculate it "
                "and save it"
            )
        setting = "date_order" if role == "date" else "decimal"
        given = getattr(options, setting)
        raise ValueError(
            f"{field.describe(rows[0])} is not a readable {role}"
            + (f" under {spell(setting, given)}" if given else "")
            + (" in the years 1901 to 2099" if role == "date" else "")
            + (f" ({len(rows):,} such cells)" if len(rows) > 1 else "")
            + f"; correct the file, or leave such rows out with {spell('skip_unreadable', True)}"
        )
    reasons.add(rows, f"unreadable {role}")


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
    if (dates.fiscal & rows).any():
        note = "A fiscal year such as 2012/13 was counted as the calendar year in which it starts."
        notes.append(assumption("fiscal_year_dates", note))
    if (dates.quarter & rows).any():
        notes.append(assumption("quarters", "A quarter was counted as its first month."))
    counts: Integers = np.bincount(dates.precision[rows], minlength=len(PRECISIONS))
    for precision, count in zip(PRECISIONS[1:], counts[1:].tolist(), strict=True):
        if count:
            which = "the losses" if count == counts.sum() else counted(count, "row")
            notes.append(
                assumption(
                    "date_precision",
                    f"Only the {precision} of {which} is known, so its first day was used as the "
                    "date.",
                )
            )
    return PRECISIONS[int(counts.argmax())], notes
