"""Which columns hold the amount, the date, recoveries and the currency."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

import numpy as np

from ...text.notice import Notice, assumption, warning
from ...text.options import spell
from ...text.words import listing, quote
from . import candidates as rank
from . import vocabulary as known
from .candidates import Candidate, amount_rank, date_rank, split_dates
from .column import Days
from .currencies import SHARED_SIGNS, currency_code, currency_in
from .options import Options
from .recoveries import gross_or_net, recovery_columns
from .table import Table, matches

_FULL = 0.97  # a date column this full, against the fullest, is not passed over
_OTHER_PERIOD = 1.25  # another column changes the result much if its dates span this ratio
_OTHER_TOTAL = 1.25  # or if its amounts add up to this ratio
_SAME_DAYS = 31


@dataclass(frozen=True)
class Pick:
    """The column for one role. If there is a ``question``, the column is only a stand-in."""

    column: Candidate | None
    others: list[Candidate] = field(default_factory=list)  # the next best, in order
    notices: list[Notice] = field(default_factory=list)
    question: str | None = None


@dataclass(frozen=True)
class Choice:
    """The columns of a table of losses, with what was assumed and what is still open."""

    amount: Candidate
    other_amounts: list[Candidate]
    date: Candidate | None  # None only for external losses
    other_dates: list[Candidate]
    recoveries: list[Candidate]
    currency: Candidate | None
    notices: list[Notice]
    questions: list[str]


def ask(questions: list[str]) -> None:
    """Raise one error with everything that the user must settle."""
    if len(questions) > 1:
        numbered = " ".join(f"({n}) {text}." for n, text in enumerate(questions, 1))
        raise ValueError(f"{len(questions)} things need an answer: {numbered[:-1]}")
    if questions:
        raise ValueError(questions[0])


def choose_columns(table: Table, options: Options) -> Choice:
    """The columns that were named, and for the rest the only sensible ones."""
    columns = [Candidate(table, index) for index in range(len(table.names))]

    def named(name: str | None) -> Pick | None:
        return None if name is None else Pick(columns[table.find(name)])

    amount, date = named(options.amount), named(options.date)
    recoveries = [columns[table.find(name)] for name in options.recoveries]
    free = [c for c in columns if c not in recoveries and not (amount and c is amount.column)]
    date = date or _date(free, options)
    free = [column for column in free if column is not date.column]
    if options.net and not recoveries:
        recoveries = recovery_columns(free, with_insurance=options.purpose == "basel")
    amount = amount or _amount(free, table, options.net and not recoveries)
    if amount.column is None or (date.column is None and date.question):
        ask([pick.question for pick in (date, amount) if pick.question])
    assert amount.column is not None
    if len({amount.column, date.column, *recoveries}) < 2 + len(recoveries):
        raise ValueError("the amount, the date and each recovery must be different columns")
    if amount.column.says(known.NET) and not options.recoveries:
        recoveries = []
    currency = _currency(amount.column, free, options.currency_column)
    if options.currency_column and options.currency_column.lower() != "none":
        currency = Pick(columns[table.find(options.currency_column)])
    on_net = gross_or_net(amount.column, recoveries, free, options)
    return Choice(
        amount.column,
        amount.others,
        date.column,
        date.others,
        recoveries,
        currency.column,
        [*date.notices, *amount.notices, *on_net, *currency.notices],
        [pick.question for pick in (date, amount, currency) if pick.question],
    )


def likeness_to_losses(table: Table, options: Options) -> int:
    """0 without dates and amounts; more for full dates, and for a header that says 'amount'."""
    columns = [Candidate(table, index) for index in range(len(table.names))]
    given = [str(name) for name in (options.amount, options.date) if name is not None]
    if not all(matches(name, table.names) for name in given):
        return 0
    dates = {c: place for c in columns if (place := date_rank(c)) is not None}
    amounts = [amount_rank(c, False) for c in columns if [c] != list(dates)]
    amount = 0 if options.amount else min((r for r in amounts if r is not None), default=None)
    undated = rank.YEARS if options.purpose == "external" else None
    date = 0 if options.date else min(dates.values(), default=undated)
    if date is None or amount is None:
        return 0
    return 1 + (date < rank.YEARS) + 2 * (amount < rank.NO_NAME)


def _date(columns: list[Candidate], options: Options) -> Pick:
    ranks = {c: place for c in columns if (place := date_rank(c)) is not None}
    for split in split_dates(columns):
        # The year alone would do, unless a worse column of full dates would be preferred to it.
        place = date_rank(split)
        if place is not None and place < min(ranks.values(), default=0) < rank.YEARS:
            ranks = {c: r for c, r in ranks.items() if c.index != split.index} | {split: place}
    if not ranks:
        named = [column for column in columns if column.says(known.DATE) and column.texts]
        if options.purpose == "external":
            return Pick(None)
        if len(named) == 1:
            return Pick(named[0])  # reading it will name the cell at fault
        names = listing(column.name for column in columns)
        question = f"no column of dates or years was found among {names}; name it with "
        return Pick(None, question=question + spell("date"))
    kind = min(ranks.values()) // rank.YEARS
    peers = [column for column in ranks if ranks[column] // rank.YEARS == kind]
    fullest = max(column.dated for column in peers)
    full = [column for column in peers if column.dated >= _FULL * fullest]
    if options.purpose == "basel":  # the rule prescribes the accounting date, however many lack it
        full = [column for column in peers if ranks[column] % rank.YEARS == rank.ACCOUNTING] or full
    best, *ties = (c for c in full if ranks[c] == min(map(ranks.__getitem__, full)))
    if ties := [tie for tie in ties if not _same_dates(best, tie)]:
        return Pick(best, question=_which("date", [best, *ties]))
    others = [column for column in ranks if column is not best]
    notices = [assumption("date_column", _chosen("date", best, others))]
    doubtful = ranks[best] >= rank.OTHER_DATE or ranks[best] == rank.ENTRY
    for other in others if ranks[best] != rank.ACCOUNTING else []:
        plausible = doubtful or ranks[other] < rank.OTHER_DATE
        if plausible and (text := _other_period(best, other, ranks[other] < rank.OTHER_DATE)):
            notices.append(warning("other_date_column", text))
            break
    spare = sorted((c for c in others if ranks[c] < rank.OTHER_DATE), key=ranks.__getitem__)
    return Pick(best, spare, notices)


def _same_dates(one: Candidate, other: Candidate) -> bool:
    gaps = np.abs(one.days - other.days)
    gaps = gaps[~np.isnat(gaps)].astype(int)
    return len(gaps) > 0 and bool(gaps.max() <= _SAME_DAYS)


def _other_period(chosen: Candidate, other: Candidate, may_be_constant: bool) -> str | None:
    """A warning if the same losses span a much longer or shorter period in the other column."""
    both = ~np.isnat(chosen.days) & ~np.isnat(other.days)
    if both.sum() < 5:
        return None
    ours, theirs = chosen.days[both], other.days[both]
    short, long = sorted(int(np.ptp(days).astype(int)) for days in (ours, theirs))
    if long <= max(_OTHER_PERIOD * short, short + 366) or not (may_be_constant or np.ptp(theirs)):
        return None

    def period(days: Days) -> str:
        return f"about {str(days.min())[:4]} to {str(days.max())[:4]}"

    return (
        f"The losses are dated by {quote(chosen.name)} ({period(ours)}), but {quote(other.name)} "
        f"covers another period ({period(theirs)}) and would give another frequency. Choose the "
        f"date of accounting or discovery with {spell('date')}."
    )


def _amount(columns: list[Candidate], table: Table, net: bool) -> Pick:
    ranks = {c: place for c in columns if (place := amount_rank(c, net)) is not None}
    if not ranks:
        question = f"no column of amounts was found among {listing(table.names)}; name it with "
        return Pick(None, question=question + spell("amount"))
    money = [c for c in ranks if ranks[c] < rank.NOT_MONEY and not c.is_count]
    for column in [column for column in ranks if column.is_count]:
        # Counts and scores give way to money that is named as well, or at all if they are not.
        plain = column.says(known.AMOUNT, known.GROSS, known.NET) or currency_in(column.name)
        if any(ranks[m] <= (ranks[column] if plain else rank.NET) for m in money):
            ranks[column] = max(ranks[column], rank.NOT_MONEY)
        elif money and ranks[column] == rank.NO_NAME:
            ranks[column] = rank.NOT_MONEY
    if rank.NET in ranks.values():  # 'Severity' beside 'Net loss' may well be a score
        weak = rank.WEAK if rank.WEAK in ranks.values() else rank.PAYMENT - 1
        ranks = {column: weak if place == rank.NET else place for column, place in ranks.items()}
    best, *ties = (column for column in ranks if ranks[column] == min(ranks.values()))
    if ties := [tie for tie in ties if not _same_cells(best, tie)]:
        return Pick(best, question=_which("amount", [best, *ties]))
    others = [column for column in ranks if column is not best and ranks[column] < rank.NO_NAME]
    notices = [assumption("amount_column", _chosen("amount", best, others))]
    if text := _other_amounts(best, ranks):
        notices.append(warning("other_amount_column", text))
    return Pick(best, [column for column in others if ranks[column] <= rank.NET], notices)


def _same_cells(one: Candidate, other: Candidate) -> bool:
    if not np.array_equal(one.values, other.values, equal_nan=True):
        return False
    first, second = (rank.rough_numbers(column.cells()) for column in (one, other))
    return np.array_equal(first, second, equal_nan=True)


def _other_amounts(best: Candidate, ranks: dict[Candidate, int]) -> str | None:
    """A warning if the column does not look like money, or a plausible other differs much."""
    choose = f"If it is the wrong column, choose another with {spell('amount')}."
    if ranks[best] >= rank.NOT_MONEY and (
        best.is_count or best.is_flag or not best.says(known.LOSS)
    ):
        return f"The amounts are from {quote(best.name)}, which may not be money. {choose}"
    if best.says(known.GROSS) and best.says(known.LOSS) and not best.is_count:
        return None
    ours = best.size
    for other, place in ranks.items():
        theirs = other.size
        larger, smaller = theirs > _OTHER_TOTAL * ours, 0 < theirs * _OTHER_TOTAL < ours
        if other is best or other.is_count or place > rank.NO_NAME or ranks[best] < 0 or not ours:
            continue
        if best.is_count:
            suspect = larger
        elif place >= rank.OTHER_MONEY:
            suspect = ranks[best] >= rank.OTHER_MONEY and (larger or smaller)
        else:  # a net loss, or a part of a gross or total loss, is rightly the smaller
            whole = best.says(known.GROSS, known.TOTAL) or other.says(known.NET)
            suspect = larger or (smaller and not whole and ranks[best] > rank.PLAIN)
        if suspect:
            return (
                f"The amounts are from {quote(best.name)}, but those in {quote(other.name)} are "
                f"about {theirs / ours:,.3g} times as large. {choose}"
            )
    return None


def _which(role: str, columns: list[Candidate]) -> str:
    return (
        f"the {role} may be in column {listing((column.name for column in columns), 'or')}; "
        f"choose one, as in {spell(role, columns[0].name)}"
    )


def _chosen(role: str, best: Candidate, others: list[Candidate]) -> str:
    note = f"{role.capitalize()}s are from column {quote(best.name)}"
    if others:
        note += f", not {listing((c.name for c in others), 'or')}; {spell(role)} chooses another"
    return note + "."


def _currency(amount: Candidate, others: list[Candidate], name: str | None) -> Pick:
    found = [column for column in others if name is None and _holds_currencies(column)]
    if found and (unit := currency_in(amount.name)) and unit not in SHARED_SIGNS:
        note = (
            f"All amounts are taken to be in {unit}, as their header says, whatever "
            f"{quote(found[0].name)} holds; {spell('currency_column')} changes that."
        )
        return Pick(None, notices=[assumption("currency_from_header", note)])
    if len(found) > 1 and len({text for column in found for text in column.texts}) > 1:
        question = (
            f"the currency of {quote(amount.name)} may be in column "
            f"{listing((column.name for column in found), 'or')}; "
            f"choose one, as in {spell('currency_column', found[0].name)}"
        )
        return Pick(None, question=question)
    return Pick(found[0] if found else None)


def _holds_currencies(column: Candidate) -> bool:
    if not column.texts:
        return False
    if not column.says(known.CURRENCY):  # FR and KR, on their own, are countries
        return all(currency_code(t) and not (len(t) == 2 and t.isalpha()) for t in column.texts)
    if column.numeric:  # ISO 4217 has numbers too: 978 is the euro
        codes = all(re.fullmatch(r"\d{2,3}", text) for text in column.texts)
        return codes and not column.says(known.AMOUNT, known.WEAK_AMOUNT)
    return not column.dated  # Valuta is also German for the value date
