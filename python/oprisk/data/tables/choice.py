"""Which columns hold the amount, the date, recoveries and the currency."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from ...caching import cached_property
from ...text.notice import Notice, assumption
from ...text.options import spell
from ...text.words import listing, quote
from . import vocabulary as known
from .column import Column
from .currencies import SHARED_SIGNS, currency_code, currency_in
from .dates import Dates, looks_like_date
from .numbers import looks_like_number
from .options import Options
from .table import Table, matches

_SAMPLED_ROWS = 200
_YEARS = 10  # what a column of years adds to its rank among dates; lower ranks are preferred
_NO_NAME = 5  # the rank of a column of numbers whose name says nothing


@dataclass(frozen=True)
class Choice:
    """Places of columns in a table."""

    amount: int
    date: int | None  # None only for external losses
    recoveries: tuple[int, ...]
    currency: int | None
    notes: tuple[Notice, ...]


class _Candidate:
    """A column, judged by its name and a sample of its cells."""

    def __init__(self, table: Table, index: int) -> None:
        self.table, self.index, self.name = table, index, table.names[index]
        self.words = known.words(self.name)

    def says(self, *patterns: re.Pattern[str]) -> bool:
        return any(pattern.search(self.words) for pattern in patterns)

    @cached_property
    def sample(self) -> Column:
        size = len(self.table)
        rows = np.linspace(0, size - 1, min(size, _SAMPLED_ROWS)).astype(np.intp)
        return self.table.column(self.index, rows)

    @cached_property
    def texts(self) -> list[str]:
        texts = self.sample.take(self.sample.filled()).texts()
        return [text for text in texts if text != self.name and not known.is_placeholder(text)]

    def mostly(self, count: int) -> bool:
        return count > 0 and 2 * count >= len(self.texts)

    @cached_property
    def numeric(self) -> bool:
        return self.mostly(sum(map(looks_like_number, self.texts)))

    @cached_property
    def dated(self) -> int:
        """How many sampled cells are dates, or 0 if most are not."""
        if not any(map(looks_like_date, self.texts)):
            return 0
        count = int(Dates(self.sample).readable.sum())
        return count if self.mostly(count) else 0

    @property
    def is_recovery(self) -> bool:
        before = re.search(r"\b(before|of|vor|avant)\b.* recover", self.words)
        return self.says(known.RECOVERY) and not self.says(known.NET) and not before


def choose_columns(table: Table, options: Options) -> Choice:
    """The columns that were named, and for the rest the only sensible ones."""
    columns = [_Candidate(table, index) for index in range(len(table.names))]
    amount = None if options.amount is None else columns[table.find(options.amount)]
    recoveries = [columns[table.find(name)] for name in options.recoveries]
    free = [column for column in columns if column is not amount and column not in recoveries]
    date, notes = (
        _date(free, table, options)
        if options.date is None
        else (columns[table.find(options.date)], [])
    )
    free = [column for column in free if column is not date]
    if options.net and not recoveries:
        recoveries = [
            c
            for c in free
            if c.is_recovery and not c.says(known.DATE) and (c.numeric or not c.texts)
        ]
        recoveries = [
            c for c in recoveries if c.says(known.NOT_INSURANCE) or not c.says(known.INSURANCE)
        ]
        if len(recoveries) > 1 and any(column.says(known.TOTAL) for column in recoveries):
            raise ValueError(
                f"the recoveries in {listing(c.name for c in recoveries)} may overlap; "
                f"name those to subtract with {spell('recoveries')}"
            )
    if amount is None:
        amount, on_amount = _amount(free, table, options.net and not recoveries)
        notes += on_amount
    if len({amount, date, *recoveries}) < 2 + len(recoveries):
        raise ValueError("the amount, the date and each recovery must be different columns")
    recoveries, on_net = _check_net(amount, recoveries, free, options)
    currency, on_currency = _currency(amount, free, table, options.currency_column)
    places = tuple(column.index for column in recoveries)
    return Choice(
        amount.index,
        date.index if date else None,
        places,
        currency,
        (*notes, *on_net, *on_currency),
    )


def likeness_to_losses(table: Table, options: Options) -> int:
    """0 without dates and amounts; more for full dates, and for a header that says 'amount'."""
    columns = [_Candidate(table, index) for index in range(len(table.names))]
    given = [str(name) for name in (options.amount, options.date) if name is not None]
    if not all(matches(name, table.names) for name in given):
        return 0
    dates = {c: rank for c in columns if (rank := _date_rank(c)) is not None}
    amounts = [_amount_rank(c, False) for c in columns if [c] != list(dates)]
    amount = 0 if options.amount else min((r for r in amounts if r is not None), default=None)
    date = (
        0
        if options.date
        else min(dates.values(), default=_YEARS if options.purpose == "external" else None)
    )
    if date is None or amount is None:
        return 0
    return 1 + (date < _YEARS) + 2 * (amount < _NO_NAME)


def _date_rank(column: _Candidate) -> int | None:
    """Supervisors date a loss by its accounting or discovery, rather than its occurrence."""
    events = (known.ACCOUNTING, known.DISCOVERY, known.OCCURRENCE)
    named = column.says(known.DATE, known.YEAR)
    rank = next((rank for rank, event in enumerate(events) if column.says(event)), 3 - named)
    if column.numeric and (not column.says(known.DATE) or "to date" in column.words):
        # Amounts and account numbers can pass for serial dates, which need the header's word.
        if not named and column.says(
            known.AMOUNT, known.WEAK_AMOUNT, known.IDENTIFIER, known.TOTAL
        ):
            return None
        compact = [re.fullmatch(r"(19|20)\d\d(\d\d){0,2}([.,]0+)?", text) for text in column.texts]
        if sum(map(bool, compact)) < (0.5 if named else 0.95) * len(compact):
            return None
        rank = rank if named else 4
    if not column.dated:
        return None
    if column.says(known.NOT_A_LOSS_DATE, known.RECOVERY):
        return 2 * _YEARS
    only_years = all(len(text) == 4 for text in column.texts)
    return rank + _YEARS * (only_years or (column.says(known.YEAR) and column.numeric))


def _date(
    columns: list[_Candidate], table: Table, options: Options
) -> tuple[_Candidate | None, list[Notice]]:
    ranks = {column: rank for column in columns if (rank := _date_rank(column)) is not None}
    if not ranks and options.purpose == "external":
        return None, []
    if not ranks:
        named = [column for column in columns if column.says(known.DATE) and column.texts]
        if len(named) == 1:
            return named[0], []  # reading it will name the cell at fault
        raise ValueError(
            f"no column of dates or years was found among {listing(table.names)}; "
            f"name it with {spell('date')}"
        )
    fullest = max(
        column.dated
        for column, rank in ranks.items()
        if rank // _YEARS == min(ranks.values()) // _YEARS
    )
    full = {column: rank for column, rank in ranks.items() if column.dated >= 0.97 * fullest}
    best, note = _best(full, list(ranks), "date")
    return best, [assumption("date_column", note)]


def _amount_rank(column: _Candidate, net: bool) -> int | None:
    if column.is_recovery or column.says(known.NOT_AN_AMOUNT, known.IDENTIFIER):
        return None
    if column.says(known.DATE, known.YEAR) and _date_rank(column) is not None:
        return None
    if not column.numeric:
        # A column that is plainly the loss stays in, so that its faults are reported.
        figures = sum(re.match(r"\W*\d", text) is not None for text in column.texts)
        if column.dated or not (column.says(known.AMOUNT, known.GROSS) and column.mostly(figures)):
            return None
    if column.says(known.NET):
        return -1 if net else 4
    if column.says(known.GROSS):
        return 0
    if column.says(known.INSURANCE):
        return _NO_NAME
    if column.says(known.AMOUNT):
        return 1 if column.says(known.TOTAL) else 2
    if column.says(known.TOTAL) or currency_in(column.name):
        return 2
    return 3 if column.says(known.WEAK_AMOUNT) else _NO_NAME


def _amount(columns: list[_Candidate], table: Table, net: bool) -> tuple[_Candidate, list[Notice]]:
    ranks = {column: rank for column in columns if (rank := _amount_rank(column, net)) is not None}
    if not ranks:
        raise ValueError(
            f"no column of amounts was found among {listing(table.names)}; "
            f"name it with {spell('amount')}"
        )
    if set(ranks.values()) >= {3, 4}:  # 'Severity' beside 'Net loss' may well be a score
        ranks = {column: 3 if rank == 4 else rank for column, rank in ranks.items()}
    best, note = _best(ranks, [c for c, rank in ranks.items() if rank < _NO_NAME], "amount")
    return best, [assumption("amount_column", note)]


def _best(
    ranks: dict[_Candidate, int], rivals: list[_Candidate], role: str
) -> tuple[_Candidate, str]:
    lowest = min(ranks.values())
    best = [column for column, rank in ranks.items() if rank == lowest]
    if len(best) > 1:
        raise ValueError(
            f"the {role} may be in column {listing((column.name for column in best), 'or')}; "
            f"choose one, as in {spell(role, best[0].name)}"
        )
    note = f"{role.capitalize()}s are from column {quote(best[0].name)}"
    if others := [column.name for column in rivals if column is not best[0]]:
        note += f", not {listing(others, 'or')}; {spell(role)} chooses another"
    return best[0], note + "."


def _check_net(
    amount: _Candidate,
    recoveries: list[_Candidate],
    others: list[_Candidate],
    options: Options,
) -> tuple[list[_Candidate], list[Notice]]:
    """The recoveries to subtract, with a note on whether the amounts are gross or net."""
    if amount.says(known.NET) and not options.recoveries:
        note = f"{quote(amount.name)} is net of recoveries; check that insurance was not deducted."
        return [], [assumption("net_amounts", note)]
    if recoveries:
        note = f"Amounts are net of {listing(column.name for column in recoveries)}."
        return recoveries, [assumption("recoveries_subtracted", note)]
    if options.net:
        raise ValueError(
            "no column of net losses or of recoveries other than insurance was found; "
            f"name the recoveries with {spell('recoveries')}"
        )
    if any(column.is_recovery for column in others):
        note = f"Recoveries were not subtracted; {spell('net', True)} subtracts them."
        return [], [assumption("recoveries_not_subtracted", note)]
    return [], []


def _currency(
    amount: _Candidate, others: list[_Candidate], table: Table, name: str | None
) -> tuple[int | None, list[Notice]]:
    if name is not None:
        return None if str(name).lower() == "none" else table.find(name), []
    found = [column for column in others if _holds_currencies(column)]
    if found and (unit := currency_in(amount.name)) and unit not in SHARED_SIGNS:
        return None, [
            assumption(
                "currency_from_header",
                f"All amounts are taken to be in {unit}, as their header says, whatever "
                f"{quote(found[0].name)} holds; {spell('currency_column')} changes that.",
            )
        ]
    if len(found) > 1 and len({text for column in found for text in column.texts}) > 1:
        raise ValueError(
            f"the currency of {quote(amount.name)} may be in column "
            f"{listing((column.name for column in found), 'or')}; "
            f"choose one, as in {spell('currency_column', found[0].name)}"
        )
    return found[0].index if found else None, []


def _holds_currencies(column: _Candidate) -> bool:
    if not column.texts:
        return False
    if not column.says(known.CURRENCY):  # FR and KR, on their own, are countries
        return all(currency_code(t) and not (len(t) == 2 and t.isalpha()) for t in column.texts)
    if column.numeric:  # ISO 4217 has numbers too: 978 is the euro
        codes = all(re.fullmatch(r"\d{2,3}", text) for text in column.texts)
        return codes and not column.says(known.AMOUNT, known.WEAK_AMOUNT)
    return not column.dated  # Valuta is also German for the value date
