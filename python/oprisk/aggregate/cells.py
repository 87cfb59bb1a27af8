"""What can be a cell of a portfolio, and the independent parts that it is made of."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

from .. import _core
from ..laws.severity import Severity
from .annual_cover import AnnuallyInsured
from .compound import Compound
from .total import TotalLaw


class SumOfCells(TotalLaw):
    """A portfolio, as the code that takes one for a cell sees it."""

    @property
    def _independent_cells(self) -> Sequence[Cell]:
        """Its cells if they are independent, and otherwise none."""
        raise NotImplementedError


Part: TypeAlias = Compound | Severity | AnnuallyInsured
Cell: TypeAlias = Part | SumOfCells


def parts_of(cell: Cell) -> list[Part]:
    """The terms of an independent sum, however deeply it is nested; any other cell is one part."""
    if isinstance(cell, SumOfCells):
        return [part for inner in cell._independent_cells for part in parts_of(inner)]
    return [cell]


def _before_cover(cell: Cell) -> Severity | TotalLaw:
    return cell.law if isinstance(cell, AnnuallyInsured) else cell


def has_margin(cell: Cell) -> bool:
    """Whether its quantiles can be computed without a simulation."""
    gross = _before_cover(cell)
    return isinstance(gross, Severity) or gross._transform() is not None


def margins_of(cells: Sequence[Cell]) -> list[_core.Margin]:
    """Their quantile functions as tables, each distinct distribution tabulated once."""
    distinct = {id(gross): gross for gross in map(_before_cover, cells)}
    cores = [law._core if isinstance(law, Severity) else law._total for law in distinct.values()]
    tables = dict(zip(distinct, _core.margins(cores), strict=True))
    return [
        _core.layered_margin(tables[id(cell.law)], cell._layers())
        if isinstance(cell, AnnuallyInsured)
        else tables[id(cell)]
        for cell in cells
    ]
