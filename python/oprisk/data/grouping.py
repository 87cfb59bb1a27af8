"""Rows that share an id: the bookings of one event, or restatements of its total."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ..text.notice import Notice, assumption, warning
from ..text.options import spell
from ..text.words import counted, quote
from .labels import joined_column
from .tables import vocabulary as known
from .tables.column import Column, Days, Floats, Integers
from .tables.screening import Reasons, is_missing
from .tables.table import Table

RESTATED = "restated by a later row"
_FEWEST_ALIKE = 5


def group_rows(
    tables: Sequence[Table],
    event_id: str | None,
    restated: bool,
    reasons: Reasons,
) -> tuple[Integers, list[Notice]]:
    """For each row, the first row in use of its event."""
    events = np.arange(len(reasons.codes))
    name = _likely_id(tables) if event_id is None else event_id
    if name is None:
        return events, []
    name, column = joined_column(tables, name)
    rows = np.flatnonzero(reasons.open)
    codes, examples = column.take(rows).distinct()
    repeated = np.flatnonzero(np.bincount(codes) > 1)
    anonymous = repeated[is_missing(column.take(rows[examples[repeated]]))]
    named = ~np.isin(codes, anonymous)
    first = np.full(len(examples), len(events))
    np.minimum.at(first, codes, rows)
    shared = len(repeated) - len(anonymous)
    notes = []
    if event_id is None:
        if shared:
            notes.append(
                assumption(
                    "repeated_ids",
                    f"Rows share {counted(shared, 'id')} in column {quote(name)}, yet each row "
                    f"counts as an event; {spell('event_id', name)} sums them.",
                )
            )
        return events, notes
    notes += _rounded_ids(name, column.take(rows[examples[repeated]]))
    events[rows[named]] = first[codes[named]]
    several = f"{counted(shared, 'event')} had several"
    if restated:
        notes.append(
            assumption(
                "restatements",
                f"Of the rows with the same {quote(name)}, the one with the latest date, or else "
                f"the last one read, gave the amount, and the earliest gave the date: {several}.",
            )
        )
    else:
        other = f" If each restates the total, use {spell('restated', True)}." * bool(shared)
        notes.append(
            assumption(
                "bookings_summed",
                f"Rows with the same {quote(name)} were summed and given their earliest date: "
                f"{several}.{other}",
            )
        )
    if anonymous.size:
        notes.append(
            assumption(
                "rows_without_id",
                f"Each of the {int((~named).sum()):,} rows with no id is an event of its own.",
            )
        )
    return events, notes


def _rounded_ids(name: str, repeated: Column) -> list[Notice]:
    """A spreadsheet keeps 15 digits of a number, and a float about 16, which makes many ids one."""
    fix = "export the ids again, as text"
    texts = repeated.take(repeated.lengths >= 5).take(slice(1000)).texts()
    floats = all(re.fullmatch(r"[0-9]{17,19}", t) and int(float(t)) == int(t) for t in texts)
    for text in texts:
        if re.fullmatch(r"\d([.,]\d+)?[eE]\+\d\d", text):
            raise ValueError(
                f"the id {quote(text)} in column {quote(name)} has lost digits, so different "
                f"events would be summed; {fix}"
            )
        if floats or re.fullmatch(r"\d{15}0+", text):
            found = (
                f"The id {quote(text)} in column {quote(name)} may have been rounded, so that "
                f"different events were summed. If so, {fix}."
            )
            return [warning("rounded_ids", found)]
    return []


def _likely_id(tables: Sequence[Table]) -> str | None:
    names = [name for name in tables[0].names if known.EVENT_ID.fullmatch(known.words(name))]
    return next((n for n in names if all(table.names.count(n) == 1 for table in tables)), None)


def earliest_days(events: Integers, days: Days, reasons: Reasons) -> Days:
    """For each row, the earliest date of its event."""
    later = np.flatnonzero(reasons.open & (events != np.arange(len(events))))
    earliest = days.copy()
    np.fmin.at(earliest, events[later], days[later])
    return earliest[events]


def event_sums(events: Integers, amounts: Floats, reasons: Reasons) -> Floats:
    """For each row, the sum over its event."""
    amounts = np.where(reasons.open, amounts, 0)
    sums = np.asarray(np.bincount(events, amounts, len(events)), np.float64)
    several = np.flatnonzero(np.bincount(events, minlength=len(events)) > 1)
    sums[several] = rounded(
        sums[several], np.asarray(np.bincount(events, np.abs(amounts)), np.float64)[several]
    )
    return sums[events]


def rounded(sums: Floats, turnover: Floats) -> Floats:
    """To 14 digits of the turnover, so that 0.1 + 0.2 - 0.3 is 0 and cents meet a threshold."""
    size = np.maximum(np.maximum(np.abs(turnover), np.abs(sums)), 1e-280)
    scale = 10.0 ** np.maximum(13 - np.floor(np.log10(size)), 0)
    return np.asarray(np.rint(sums * scale) / scale)


def keep_latest(events: Integers, days: Days, reasons: Reasons) -> None:
    """Leave out all rows of each event but the latest, by date and then by place."""
    rows = np.flatnonzero(reasons.open)
    rows = rows[np.lexsort((days[rows], events[rows]))]
    reasons.add(rows[:-1][events[rows[:-1]] == events[rows[1:]]], RESTATED)


def signs_of_restating(
    tables: Sequence[Table], events: Integers, amounts: Floats, reasons: Reasons
) -> list[Notice]:
    """A warning if the rows to be summed have versions, or are mostly of about one size."""
    rows = np.flatnonzero(reasons.open)
    rows = rows[np.bincount(events[rows])[events[rows]] > 1]
    if not rows.size:
        return []
    firsts, codes = np.unique(events[rows], return_inverse=True)
    least, most = np.full(len(firsts), np.inf), np.full(len(firsts), -np.inf)
    np.minimum.at(least, codes, amounts[rows])
    np.maximum.at(most, codes, amounts[rows])
    alike = int(np.count_nonzero((least > 0) & (most < 2 * least)))
    names = (name for table in tables for name in table.names)
    if version := next((name for name in names if known.VERSION.search(known.words(name))), None):
        sign = f"the file has a column {quote(version)}"
    elif alike >= max(_FEWEST_ALIKE, 0.75 * len(firsts)):
        sign = f"in {alike:,} of {len(firsts):,} such events the rows are of about the same size"
    else:
        return []
    return [
        warning(
            "possible_restatements",
            f"Rows with one id were summed, but {sign}. If an amendment restates its event's "
            f"total, that loss now counts several times: {spell('restated', True)} keeps the "
            "latest row alone.",
        )
    ]
