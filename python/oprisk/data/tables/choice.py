"""Which columns hold the amount, the date, recoveries and the currency."""

from __future__ import annotations

import re
from dataclasses import dataclass

from ...text.notice import Notice, assumption
from ...text.options import spell
from ...text.words import listing, quote
from . import candidates as rank
from . import vocabulary as known
from .amount_choice import pick_amount
from .candidates import Candidate, amount_rank, date_rank
from .currencies import SHARED_SIGNS, currency_code, currency_in
from .date_choice import pick_date
from .options import Options
from .picks import Pick
from .recoveries import gross_or_net, recovery_columns
from .table import Table, matches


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
    date = date or pick_date(free, options)
    free = [column for column in free if column is not date.column]
    if options.net and not recoveries:
        recoveries = recovery_columns(free, with_insurance=options.purpose == "basel")
    amount = amount or pick_amount(free, table, options.net and not recoveries)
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
