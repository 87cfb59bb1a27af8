"""Each column, judged by its header and by a sample of its cells."""

from __future__ import annotations

import re

import numpy as np

from ...caching import cached_property
from . import vocabulary as known
from .column import NO_DAY, Column, Days, Floats, Integers
from .currencies import currency_in
from .dates import Dates, calendar_days, looks_like_date
from .numbers import Numbers, looks_like_number
from .scales import scale_in_header
from .table import Field, Table

_SAMPLED_ROWS = 200
_FEWEST_TO_JUDGE = 5

# Ranks of amounts and of dates; the lowest is preferred.
GROSS, TOTAL, PLAIN, WEAK, PAYMENT, NET, OTHER_MONEY, NO_NAME, NOT_MONEY, FLAG = range(10)
ACCOUNTING, DISCOVERY, OCCURRENCE, UNNAMED, DIGITS, ENTRY = range(6)
YEARS = 10  # what a column of years adds to its rank among dates
OTHER_DATE, ADMINISTRATIVE = 2 * YEARS, 3 * YEARS


class Candidate:
    """A column that may hold the amount, the date, a recovery or the currency."""

    def __init__(self, table: Table, index: int) -> None:
        self.table, self.index, self.name = table, index, table.names[index]
        self.words = known.words(self.name)

    def says(self, *patterns: re.Pattern[str]) -> bool:
        """Whether the header has a word of any of these kinds."""
        return any(pattern.search(self.words) for pattern in patterns)

    def cells(self, rows: Integers | None = None) -> Column:
        """The cells, in all rows or in some."""
        return self.table.column(self.index, rows)

    def field(self) -> Field:
        """The whole column with its name."""
        return Field(self.name, self.cells(), self.table.lines)

    @cached_property
    def sample(self) -> Column:
        """Cells from evenly spaced rows."""
        size = len(self.table)
        return self.cells(np.linspace(0, size - 1, min(size, _SAMPLED_ROWS)).astype(np.intp))

    @cached_property
    def texts(self) -> list[str]:
        """The sampled cells that hold a value."""
        texts = self.sample.take(self.sample.filled()).texts()
        return [text for text in texts if text != self.name and not known.is_placeholder(text)]

    def mostly(self, count: int) -> bool:
        """Whether so many cells are at least half of the sampled values."""
        return count > 0 and 2 * count >= len(self.texts)

    @cached_property
    def numeric(self) -> bool:
        """Whether most cells are numbers, or formulas that may be."""
        return self.mostly(sum(looks_like_number(t) or t == known.UNSAVED for t in self.texts))

    @cached_property
    def values(self) -> Floats:
        """The sampled numbers, good enough to compare columns by; NaN for other cells."""
        return rough_numbers(self.sample)

    @property
    def size(self) -> float:
        """The mean absolute amount in the sample, with blanks as zero."""
        return float(np.nansum(np.abs(self.values) / len(self.values)))

    @property
    def largest(self) -> float:
        """The largest absolute amount in the sample."""
        return float(np.nanmax(np.abs(self.values), initial=0))

    @cached_property
    def days(self) -> Days:
        """The sampled dates, in the order of day and month that reads the most."""
        return min(Dates(self.sample).days.values(), key=lambda days: int(np.isnat(days).sum()))

    @cached_property
    def dated(self) -> int:
        """How many sampled cells are dates, or 0 if most are not."""
        if not any(map(looks_like_date, self.texts)):
            return 0
        count = int(Dates(self.sample).readable.sum())
        return count if self.mostly(count) else 0

    @property
    def is_flag(self) -> bool:
        """Whether it only says yes or no."""
        values = self.values[~np.isnan(self.values)]
        binary = len(values) > 1 and set(np.abs(values).tolist()) <= {0, 1}
        return self.says(known.FLAG) or (binary and bool(values.any()))

    @cached_property
    def is_count(self) -> bool:
        """Whether its numbers look like counts, scores or row numbers rather than money."""
        values = np.abs(self.values[~np.isnan(self.values)])
        if len(values) < _FEWEST_TO_JUDGE or (values != np.rint(values)).any():
            return False
        steps = np.diff(np.minimum(values, 2.0**53))
        is_numbering = np.ptp(steps) <= 1 and steps.min() >= 0 and steps.any()
        return bool(np.quantile(values, 0.9) <= 100 or is_numbering)

    @property
    def is_vague(self) -> bool:
        """Whether it holds whole numbers under a header that names no money: 'Total pupils'."""
        money = (known.AMOUNT, known.WEAK_AMOUNT, known.PAYMENT, known.NET)
        if self.says(*money) or currency_in(self.name) or scale_in_header(self.name):
            return False
        rest = [
            w for w in self.words.split() if not (known.TOTAL.search(w) or known.GROSS.search(w))
        ]
        whole = not (np.nan_to_num(self.values) % 1).any()
        return (
            self.says(known.TOTAL, known.GROSS) and whole and bool(set(rest) - {"grand", "general"})
        )

    @property
    def is_bunched(self) -> bool:
        """Whether a third of its dates are one day, as after a migration."""
        days = self.days[~np.isnat(self.days)]
        most = np.unique(days, return_counts=True)[1].max(initial=0)
        return bool(most >= max(_FEWEST_TO_JUDGE, len(days) / 3))

    @property
    def is_recovery(self) -> bool:
        """Whether the header speaks of a recovery, other than to say 'before' or 'net of'."""
        before = re.search(r"\b(before|of|vor|avant)\b.* recover", self.words)
        return self.says(known.RECOVERY) and not self.says(known.NET) and not before

    @property
    def holds_money(self) -> bool:
        """Whether it has amounts or is empty, and is no date, flag or id."""
        if self.says(known.DATE, known.FLAG, known.IDENTIFIER) and "to date" not in self.words:
            return False
        return not self.texts or (self.numeric and not self.is_flag)


class SplitDate(Candidate):
    """A date whose year, month and perhaps day stand in columns of their own."""

    def __init__(self, parts: list[Candidate]) -> None:
        super().__init__(parts[0].table, parts[0].index)
        self.parts, self.name = parts, " + ".join(part.name for part in parts)
        self.words = known.YEAR.sub("date", self.words)

    def cells(self, rows: Integers | None = None) -> Column:
        """The dates; a blank month or day counts as the first, and an impossible date is blank."""
        year, month, *day = (_date_part(part.cells(rows)) for part in self.parts)
        days = calendar_days(year, np.maximum(month, 1), np.maximum(day[0], 1) if day else 1)
        return Column.from_typed(days=np.where(year > 0, days, NO_DAY))


def _date_part(column: Column) -> Integers:
    """Whole numbers, with months' names as their numbers; 0 for all else."""
    text = column.as_text()
    codes, examples = text.distinct()
    distinct = text.take(examples)
    names = [known.MONTHS.get(known.fold(cell), 0) for cell in distinct.texts()]
    numbers = rough_numbers(distinct)
    parts: Integers = np.where((numbers > 0) & (numbers < 1e4), numbers, names).astype(np.int64)[
        codes
    ]
    return parts


def split_dates(columns: list[Candidate]) -> list[Candidate]:
    """The dates made of columns such as 'Start Year', 'Start Month' and 'Start Day'."""

    def within(column: Candidate, least: int, most: int) -> bool:
        parts = _date_part(column.sample)
        return column.mostly(int(((parts >= least) & (parts <= most)).sum()))

    def partner(year: Candidate, unit: re.Pattern[str], most: int) -> list[Candidate]:
        stem = known.YEAR.sub("", year.words).split()
        named = [c for c in columns if c.says(unit) and unit.sub("", c.words).split() == stem]
        return [column for column in named if within(column, 1, most)][:1]

    found: list[Candidate] = []
    for year in columns:
        is_year = year.says(known.YEAR) and within(year, 1901, 2099)
        month = partner(year, known.MONTH, 12) if is_year else []
        if month and (day := partner(year, known.DAY, 31)):
            found.append(SplitDate([year, *month, *day]))
    return found


def rough_numbers(column: Column) -> Floats:
    """A column's numbers under the decimal mark that reads the most."""
    numbers = Numbers(column)
    return numbers.values(max(".,", key=lambda mark: int(numbers.valid[mark].sum())))


def date_rank(column: Candidate) -> int | None:
    """Supervisors date a loss by its accounting or discovery, rather than its occurrence."""
    events = (known.ACCOUNTING, known.DISCOVERY, known.OCCURRENCE)
    named = column.says(known.DATE, known.YEAR)
    rank = next((rank for rank, event in enumerate(events) if column.says(event)), UNNAMED - named)
    if column.numeric and (not column.says(known.DATE) or "to date" in column.words):
        # Amounts and account numbers can pass for serial dates, which need the header's word.
        money = (known.AMOUNT, known.WEAK_AMOUNT, known.PAYMENT, known.TOTAL)
        if not named and column.says(*money, known.IDENTIFIER):
            return None
        compact = [re.fullmatch(r"(19|20)\d\d(\d\d){0,2}([.,]0+)?", text) for text in column.texts]
        if sum(map(bool, compact)) < (0.5 if named else 0.95) * len(compact):
            return None
        rank = rank if named else DIGITS
    if not column.dated:  # formulas that were never calculated stay in, to be reported
        return rank if named and column.mostly(column.texts.count(known.UNSAVED)) else None
    if column.says(known.NOT_A_LOSS_DATE, known.RECOVERY):
        return ADMINISTRATIVE
    if column.says(known.OTHER_DATE):
        return OTHER_DATE
    if rank != ACCOUNTING and column.says(known.ENTRY):
        rank = ENTRY
    sample = Dates(column.sample)
    only_years = (sample.precision[sample.readable] == 2).all()
    return rank + YEARS * bool(only_years or (column.says(known.YEAR) and column.numeric))


def amount_rank(column: Candidate, net: bool) -> int | None:
    """How plainly a column is the gross loss, or with ``net`` the net loss; None if not at all."""
    if column.is_recovery or column.says(known.NOT_AN_AMOUNT, known.IDENTIFIER):
        return None
    if column.says(known.DATE, known.YEAR) and date_rank(column) is not None:
        return None
    if not column.numeric:
        # A column that is plainly the loss stays in, so that its faults are reported.
        figures = sum(re.match(r"\W*\d", text) is not None for text in column.texts)
        if column.dated or not (column.says(known.AMOUNT, known.GROSS) and column.mostly(figures)):
            return None
    if column.is_flag:
        return FLAG
    priced = currency_in(column.name) is not None
    money = priced or column.says(known.AMOUNT, known.WEAK_AMOUNT, known.PAYMENT)
    is_share = re.search(r"(?<!\d)(?<!\d )%", column.name)  # but 'Loss (100%)' is money
    has_other_unit = (is_share or column.says(known.NOT_MONEY)) and not priced
    if has_other_unit or (column.says(known.COUNTED) and not money):
        return OTHER_MONEY if column.says(known.AMOUNT) and not column.is_count else NOT_MONEY
    if not money and Numbers(column.sample).suffixes == {"m"}:  # metres, or months
        return NOT_MONEY
    if column.says(known.OTHER_MONEY) and not column.says(known.LOSS):
        return OTHER_MONEY
    if column.says(known.NET):
        return -1 if net else NET
    if column.says(known.GROSS):
        return GROSS
    if column.says(known.INSURANCE):
        return NO_NAME
    if column.says(known.AMOUNT):
        return TOTAL if column.says(known.TOTAL) else PLAIN
    if column.says(known.TOTAL) or priced:
        return PLAIN
    if column.says(known.WEAK_AMOUNT):
        return WEAK
    return PAYMENT if column.says(known.PAYMENT) else NO_NAME
