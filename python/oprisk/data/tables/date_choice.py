"""Which column dates the losses."""

from __future__ import annotations

import numpy as np

from ...text.notice import assumption, warning
from ...text.options import spell
from ...text.words import listing, quote
from . import candidates as rank
from . import vocabulary as known
from .candidates import Candidate, date_rank, split_dates
from .column import Days
from .options import Options
from .picks import Pick, chosen_note, which_of

_FULL = 0.97  # a column this full, against the fullest, is not passed over
_OTHER_PERIOD = 1.25  # another column changes the result much if its dates span this ratio
_SAME_DAYS = 31


def pick_date(columns: list[Candidate], options: Options) -> Pick:
    """The best column of dates, with a warning if another would give another frequency."""
    ranks = {c: place for c in columns if (place := date_rank(c)) is not None}
    if options.purpose == "basel" and rank.ACCOUNTING not in ranks.values():
        ledger = (c for c in ranks if c.says(known.LEDGER) and ranks[c] < rank.YEARS)
        ranks |= dict.fromkeys(ledger, rank.ACCOUNTING)
    for split in split_dates(columns):
        # The year alone would do, unless a worse column of full dates would be preferred to it.
        place = date_rank(split)
        if place is not None and place < min(ranks.values(), default=0) < rank.YEARS:
            ranks = {c: r for c, r in ranks.items() if c.index != split.index} | {split: place}
    if not ranks:
        named = [column for column in columns if column.says(known.DATE) and column.texts]
        named = named or [c for c in columns if c.says(known.YEAR) and c.texts and not c.numeric]
        if options.purpose == "external":
            return Pick(None)
        if len(named) == 1:
            return Pick(named[0])  # reading it will name the cell at fault
        names = listing(column.name for column in columns)
        question = f"no column of dates or years was found among {names}; name it with "
        return Pick(None, question=question + spell("date"))
    if any(ranks[c] < rank.OTHER_DATE and _span(c.days) > 366 for c in ranks):
        for column, place in ranks.items():  # one date in every row is that of the export
            if column.is_bunched and not _span(column.days) and place != rank.ACCOUNTING:
                ranks[column] = rank.ADMINISTRATIVE
    kind = min(ranks.values()) // rank.YEARS
    peers = [column for column in ranks if ranks[column] // rank.YEARS == kind]
    fullest = max(column.dated for column in peers)
    full = [column for column in peers if column.dated >= _FULL * fullest]
    if options.purpose == "basel":  # the rule prescribes the accounting date, however many lack it
        full = [column for column in peers if ranks[column] % rank.YEARS == rank.ACCOUNTING] or full
    best, *ties = (c for c in full if ranks[c] == min(map(ranks.__getitem__, full)))
    best, *ties = [c for c in (best, *ties) if _is_plain_date(c, ranks[c])] or (best, *ties)
    if ties := [tie for tie in ties if not _same_dates(best, tie)]:
        return Pick(best, question=which_of("date", [best, *ties]))
    others = [column for column in ranks if column is not best]
    notices = [assumption("date_column", chosen_note("date", best, others))]
    is_indirect = ranks[best] >= rank.OTHER_DATE or ranks[best] == rank.ENTRY
    # Losses occur long before they are booked, so an accounting date is questioned only if extreme.
    is_usual = ranks[best] == rank.ACCOUNTING and not best.is_bunched
    for other in others:
        if is_usual and _span(other.days) <= 3 * max(_span(best.days), 366):
            continue
        if other.numeric and other.dated < _FULL * len(other.texts):
            continue  # numbers such as 'Time lost', only some of which pass for serial dates
        plausible = is_indirect or ranks[other] < rank.OTHER_DATE
        plausible = plausible or (best.says(known.OPENING) and not other.is_bunched)
        if plausible and (text := _other_period(best, other, ranks[other] < rank.OTHER_DATE)):
            notices.append(warning("other_date_column", text))
            break
    spare = sorted((c for c in others if ranks[c] < rank.OTHER_DATE), key=ranks.__getitem__)
    return Pick(best, spare, notices)


def _is_plain_date(column: Candidate, place: int) -> bool:
    """Among equals, 'Date' and 'Loss date' come before 'Order date', and creation before update."""
    if place == rank.ADMINISTRATIVE:
        return column.says(known.CREATION)
    return column.says(known.OCCURRENCE) or known.DATE.fullmatch(column.words) is not None


def _span(days: Days) -> int:
    days = days[~np.isnat(days)]
    return int(np.ptp(days).astype(int)) if len(days) else 0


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
    short, long = sorted(map(_span, (ours, theirs)))
    if long <= max(_OTHER_PERIOD * short, short + 366) or not (may_be_constant or _span(theirs)):
        return None

    def period(days: Days) -> str:
        return f"about {str(days.min())[:4]} to {str(days.max())[:4]}"

    return (
        f"The losses are dated by {quote(chosen.name)} ({period(ours)}), but {quote(other.name)} "
        f"covers another period ({period(theirs)}) and would give another frequency. Choose the "
        f"date of accounting or discovery with {spell('date')}."
    )
