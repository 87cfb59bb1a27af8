"""Which column holds the amounts of the losses."""

from __future__ import annotations

import numpy as np

from ...text.notice import assumption, warning
from ...text.options import spell
from ...text.words import listing, quote
from . import candidates as rank
from . import vocabulary as known
from .candidates import Candidate, amount_rank
from .currencies import currency_in
from .picks import Pick, chosen_note, which_of
from .scales import scale_in_header
from .table import Table

_OTHER_TOTAL = 1.25  # another column changes the result much if its amounts add up to this ratio
_OTHER_TAIL = 2  # or if its largest amount is this many times as large


def pick_amount(columns: list[Candidate], table: Table, net: bool) -> Pick:
    """The best column of amounts, by its header and its content."""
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
    named = [c for c in money if ranks[c] <= rank.PAYMENT and not c.is_vague]
    for column in [column for column in ranks if column.is_vague]:
        if any(c.says(known.LOSS) or c.size > column.size for c in named):
            ranks[column] = max(ranks[column], rank.NO_NAME)
    if rank.NET in ranks.values():  # 'Severity' beside 'Net loss' may well be a score
        weak = rank.WEAK if rank.WEAK in ranks.values() else rank.PAYMENT - 1
        ranks = {column: weak if place == rank.NET else place for column, place in ranks.items()}
    best, *ties = (column for column in ranks if ranks[column] == min(ranks.values()))
    if ties := [tie for tie in ties if not _same_cells(best, tie)]:
        return Pick(best, question=which_of("amount", [best, *ties]))
    others = [column for column in ranks if column is not best and ranks[column] < rank.NO_NAME]
    notices = [assumption("amount_column", chosen_note("amount", best, others))]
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
            suspect = larger and not scale_in_header(best.name)
        elif best.is_vague:
            suspect = place <= rank.PAYMENT or (place == rank.NO_NAME and larger)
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
        is_rival = place <= rank.PAYMENT and not best.says(known.AMOUNT, known.GROSS, known.NET)
        if is_rival and other.largest > _OTHER_TAIL * best.largest:
            return (
                f"The amounts are from {quote(best.name)}, but the largest in {quote(other.name)} "
                f"is about {other.largest / best.largest:,.3g} times as large. {choose}"
            )
    return None
