"""A total and its cells' shares of it."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

from ..dependence.statements import FrozenDict
from ..estimate import Estimate
from ..text.numbers import format_number
from ..text.tables import html_table, text_table


class Allocation(FrozenDict):
    """A dict of each cell's share, as an ``Estimate``. The shares add up to ``total``.

    >>> bank = op.Portfolio({"a": op.Pareto(1, 1), "b": op.Pareto(1, 2)}, op.Comonotonic())
    >>> shares = op.allocate(bank, 0.999)
    >>> round(shares["b"]), round(shares.total)
    (2000, 3000)
    """

    total: Estimate

    def __init__(self, shares: Iterable[tuple[Hashable, Estimate]], total: Estimate):
        super().__init__(shares)
        self.total = total

    def __reduce__(self) -> tuple[Any, ...]:
        return Allocation, (list(self.items()), self.total)

    def _table(self) -> tuple[list[str], list[list[str]]]:
        rows = [
            [
                str(name),
                format_number(share, share.error),
                format_number(share.error, digits=2),
                f"{share / self.total:.1%}" if self.total else "",
            ]
            for name, share in [*self.items(), ("total", self.total)]
        ]
        return ["cell", "share", "error", "of total"], rows

    def __str__(self) -> str:
        return text_table(*self._table())

    def _repr_html_(self) -> str:
        return html_table(*self._table())
