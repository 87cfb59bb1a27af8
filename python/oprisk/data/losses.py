"""Loss events, with an account of every row that they were read from."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..errors import error_context
from ..text.notice import Notice
from .labels import Labels, label_events
from .tables.column import Days, Floats, Integers
from .tables.numbers import Numbers, decimal_mark
from .tables.screening import Reasons, is_missing
from .tables.table import Table


class LeftOutRow(NamedTuple):
    """A row that was read and not used.

    >>> import io
    >>> op.read_losses(io.StringIO("year,loss\\n2023,0\\n2024,7")).left_out_rows()
    [LeftOutRow(source='stream', line=2, reason='zero amount')]
    """

    source: str
    line: int
    reason: str


@dataclass(frozen=True, eq=False)
class Ledger:
    """What became of each row of the tables, taken end to end."""

    tables: tuple[Table, ...]
    amounts: Floats
    events: Integers  # the event that a row belongs to, or -1
    reasons: Reasons
    days: Days  # each row's own date, or else its event's
    groups: Integers  # the first row of a booking's event, also if it adds up to nothing; or -1

    def lines(self) -> Integers:
        """The line of each row in its source."""
        return np.concatenate([table.lines for table in self.tables])


@dataclass(frozen=True, eq=False, repr=False)
class Losses:
    """Loss events, as ``read_losses`` returns them: each has a positive amount and a date.

    Every row read is either used or left out for a stated reason:
    ``rows_read == rows_used + sum(left_out.values())``.

    Attributes
    ----------
    amounts
        The loss of each event, after any summing, recoveries, exchange and inflation.
    recorded_amounts
        The same before recoveries and inflation, which is what a collection threshold applied to.
    dates
        ``datetime64[D]``; the earliest among an event's bookings.
    lines
        The line of each event's first row in its source, counted from 1.
    date_precision
        ``"day"``; or ``"month"`` or ``"year"`` when only that is known: dates are its first day.
    currency
        The currency of the amounts, if the input states it.
    stated_scale
        What the file says that an amount of 1 is: 1000.0 for a header such as "Loss (EUR '000)",
        else 1.0. The amounts are as written, and have not been multiplied by it.
    notes, warnings
        Whatever was assumed in reading, and what could make it wrong, each a ``Notice``.
    sha256
        The hash of the input; for several sources, of their hashes joined by line feeds.

    Examples
    --------
    >>> import io
    >>> losses = op.read_losses(io.StringIO("date,loss\\n2024-01-31,500\\n2024-02-01,25000"))
    >>> large = losses.leave_out(losses.amounts < 20_000, "below the threshold")
    >>> len(large), large.rows_read, large.left_out
    (1, 2, {'below the threshold': 1})
    """

    amounts: Floats
    recorded_amounts: Floats
    dates: Days
    lines: Integers
    date_precision: str
    currency: str | None
    notes: tuple[Notice, ...]
    warnings: tuple[Notice, ...]
    sha256: str
    _ledger: Ledger = field(repr=False)
    _options: dict[str, object] = field(repr=False)  # those given, as a model records them
    stated_scale: float = 1.0

    def __post_init__(self) -> None:
        for array in (self.amounts, self.recorded_amounts, self.dates, self.lines):
            array.flags.writeable = False

    def __len__(self) -> int:
        return len(self.amounts)

    @property
    def sources(self) -> tuple[str, ...]:
        """The names of the files, streams or frames."""
        return tuple(table.source for table in self._ledger.tables)

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the columns."""
        return tuple(dict.fromkeys(name for table in self._ledger.tables for name in table.names))

    @property
    def rows_read(self) -> int:
        """The rows below the header that are not blank."""
        return len(self._ledger.events)

    @property
    def rows_used(self) -> int:
        """The rows that make up the events; more than the events if bookings were summed."""
        return int(np.count_nonzero(self._ledger.events >= 0))

    @property
    def left_out(self) -> dict[str, int]:
        """The number of rows left out, by reason."""
        return self._ledger.reasons.counts()

    def left_out_rows(self) -> list[LeftOutRow]:
        """The ``source``, ``line`` and ``reason`` of each row left out, in the order read."""
        ledger = self._ledger
        rows = np.flatnonzero(~ledger.reasons.open)
        owners = np.searchsorted(np.cumsum([len(t) for t in ledger.tables]), rows, side="right")
        found = (
            owners.tolist(),
            ledger.lines()[rows].tolist(),
            ledger.reasons.codes[rows].tolist(),
        )
        sources, reasons = self.sources, ledger.reasons.names
        return [
            LeftOutRow(sources[owner], line, reasons[code])
            for owner, line, code in zip(*found, strict=True)
        ]

    def labels(self, *columns: str) -> Labels:
        """The cell of each event, by one column or several, named in any case or spacing.

        Labels that differ only in case or spaces are one label, and blanks are ``"(blank)"``.
        An event whose bookings lie in several cells goes whole to the cell with the largest sum.
        """
        if not columns:
            raise ValueError("name at least one column to take labels from")
        ledger = self._ledger
        return label_events(ledger.tables, columns, ledger.events, ledger.amounts)

    def leave_out(self, events: ArrayLike, reason: str) -> Losses:
        """These losses without the events where a mask is true; all their rows get the reason."""
        mask = np.asarray(events)
        if mask.dtype != bool or mask.shape != (len(self),):
            raise ValueError(
                f"events must be a mask of {len(self)} booleans, one for each event, "
                f"got {mask.dtype} of shape {mask.shape}"
            )
        kept = ~mask
        renumbered = np.append(np.where(kept, np.cumsum(kept) - 1, -1), -1)[self._ledger.events]
        reasons = Reasons.concatenate([self._ledger.reasons])
        reasons.add(renumbered < 0, reason)
        return replace(
            self,
            amounts=self.amounts[kept],
            recorded_amounts=self.recorded_amounts[kept],
            dates=self.dates[kept],
            lines=self.lines[kept],
            _ledger=replace(self._ledger, events=renumbered, reasons=reasons),
            _options={**self._options, "leave_out": True},  # so the file alone no longer gives them
        )

    def __repr__(self) -> str:
        span = ""
        if len(dates := self.dates[~np.isnat(self.dates)]):
            unit = {"day": "M8[D]", "month": "M8[M]", "year": "M8[Y]"}[self.date_precision]
            span = f", {dates.min().astype(unit)} to {dates.max().astype(unit)}"
        return f"Losses({len(self):,} events from {self.rows_read:,} rows{span})"

    def __str__(self) -> str:
        left_out = [f"Left out: {n:,} ({why})" for why, n in Counter(self.left_out).most_common()]
        warnings = (f"WARNING: {warning}" for warning in self.warnings)
        return "\n".join([repr(self), *left_out, *self.notes, *warnings])


def reading_options(losses: Losses) -> dict[str, object]:
    """The options that the losses were read with, as JSON values."""
    return dict(losses._options)


def event_numbers(losses: Losses, column: str) -> Floats:
    """Each event's number in a column, from its first row that has one; NaN if none has."""
    ledger, start = losses._ledger, 0
    parts = []
    for table in ledger.tables:
        used = ledger.events[start : start + len(table)] >= 0
        start += len(table)
        with error_context(table.source):
            cells = table.field(table.find(column))
            numbers = Numbers(cells.column)
            mark = losses._options.get("decimal")
            mark = mark or decimal_mark([(cells, numbers)], used, table.separator)[0]
            parts.append(numbers.values(str(mark)))
            rows = np.flatnonzero(used & np.isnan(parts[-1]))
            if (rows := rows[~is_missing(cells.column.take(rows))]).size:
                raise ValueError(f"{cells.describe(rows[0])} is not a number; correct the file")
    values = np.concatenate(parts)
    rows = np.flatnonzero((ledger.events >= 0) & ~np.isnan(values))
    events, firsts = np.unique(ledger.events[rows], return_index=True)
    found = np.full(len(losses), np.nan)
    found[events] = values[rows[firsts]]
    return found


def ledger_of(losses: Losses) -> Ledger:
    """What became of each row that the losses were read from."""
    return losses._ledger
