"""A scenario register as it was read."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import overload

from ...text.notice import Notice
from ...text.numbers import format_number
from ...text.tables import html_with_notes, text_table
from ...text.words import counted, printable
from ..scenario import Scenario
from ..tables.scales import SCALE_NAMES

_HEADER = ("Scenario", "Events a year", "1 in 10 years", "1 in 100 years", "1 in 1,000 years")


@dataclass(frozen=True, eq=False, repr=False)
class Register(Sequence[Scenario]):
    """The scenarios that ``read_register`` returns, by place or by name.

    Every row read is either used or left out for a stated reason:
    ``rows_read == rows_used + sum(left_out.values())``.

    Attributes
    ----------
    scenarios
        In the order of their rows.
    by
        The headers of the labels that sort the scenarios into cells.
    columns, headers
        The header that was read for each role, and all the headers.
    currency
        The currency of the amounts, if it is stated.
    scale
        What one unit of the amounts is worth: 1000 where the headers say '000. The amounts have
        not been multiplied by it.
    notes, warnings
        Whatever was assumed in reading, and what could make it wrong, each a ``Notice``.
    sources, sha256
        The names of the inputs, and their hash; of several, that of their hashes joined by line
        feeds.

    Examples
    --------
    >>> import io
    >>> text = "Risk,Once in years,Amount (EUR m)\\nFlood,50,4\\nTotal,,4"
    >>> register = op.scenarios.read_register(io.StringIO(text))
    >>> register["Flood"].frequency, register.currency, register.scale, register.left_out
    (Poisson(rate=0.02), 'EUR', 1000000, {'total row': 1})
    """

    scenarios: tuple[Scenario, ...]
    by: tuple[str, ...]
    columns: Mapping[str, str]
    headers: tuple[str, ...]
    currency: str | None
    scale: int
    notes: tuple[Notice, ...]
    warnings: tuple[Notice, ...]
    sources: tuple[str, ...]
    sha256: str
    rows_read: int
    left_out: Mapping[str, int]

    @property
    def rows_used(self) -> int:
        """The number of rows that went into the scenarios."""
        return self.rows_read - sum(self.left_out.values())

    def __len__(self) -> int:
        return len(self.scenarios)

    def __iter__(self) -> Iterator[Scenario]:
        return iter(self.scenarios)

    @overload
    def __getitem__(self, key: int | str) -> Scenario: ...
    @overload
    def __getitem__(self, key: slice) -> tuple[Scenario, ...]: ...
    def __getitem__(self, key: int | str | slice) -> Scenario | tuple[Scenario, ...]:
        if isinstance(key, str):
            return {scenario.name: scenario for scenario in self}[key]
        return self.scenarios[key]

    def _title(self) -> str:
        scale = SCALE_NAMES[len(str(self.scale)) - 1] if self.scale > 1 else None
        unit = " ".join(filter(None, [self.currency, scale]))
        title = f"{counted(len(self), 'scenario')} from {', '.join(self.sources)}"
        return printable(title + (f", in {unit}" if unit else ""))

    def _levels(self) -> list[list[str]]:
        return [
            [printable(scenario.name), _rate_text(scenario)]
            + [
                "-" if loss is None else format_number(loss, digits=3)
                for loss in scenario.return_levels().values()
            ]
            for scenario in self
        ]

    def _remarks(self) -> list[str]:
        readings: dict[str, list[str]] = {}
        for scenario in self:
            readings.setdefault(scenario.reading, []).append(scenario.name)
        lines = [f"{', '.join(names)}: {reading}" for reading, names in readings.items()]
        lines += [f"Left out: {counted(n, 'row')} ({why})." for why, n in self.left_out.items()]
        lines += [*self.notes, *(f"WARNING: {text}" for text in self.warnings)]
        return list(map(printable, lines))

    def __repr__(self) -> str:
        remarks = (textwrap.fill(line, 96, subsequent_indent="  ") for line in self._remarks())
        table = text_table(_HEADER, self._levels())
        return "\n".join([f"{self._title()}. The single losses implied:", table, *remarks])

    def _repr_html_(self) -> str:
        return html_with_notes(_HEADER, self._levels(), [self._title(), *self._remarks()])


def _rate_text(scenario: Scenario) -> str:
    frequency = scenario.frequency
    return "evidence" if frequency is None else f"{frequency.mean():.4g}"
