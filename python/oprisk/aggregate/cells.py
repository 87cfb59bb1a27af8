"""What can be a cell of a portfolio, and the independent parts that it is made of."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import TypeAlias

from .. import _core
from ..frozen import SAVABLE, Frozen
from ..laws.severity import Severity
from .annual_cover import AnnuallyInsured
from .compound import Compound
from .total import TotalLaw

# The margins that are kept for another call, of about 100 kB each.
_REMEMBERED = 128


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


def _is_plain(value: object) -> bool:
    """Whether it holds none of a user's own code, so that equal parameters mean equal figures."""
    if isinstance(value, Frozen):
        known = type(value) is SAVABLE.get(type(value).__name__)
        return known and all(map(_is_plain, value.parameters.values()))
    if isinstance(value, Mapping):
        return all(map(_is_plain, value.values()))
    return all(map(_is_plain, value)) if isinstance(value, list | tuple) else not callable(value)


@lru_cache(maxsize=_REMEMBERED)
def _memory(total: TotalLaw, quick: bool) -> list[_core.Margin]:
    """The place for a total's margin. What-ifs ask again for the cells that they leave alone."""
    return []


def _tabulated(laws: Sequence[Severity | TotalLaw], quick: bool) -> list[_core.Margin]:
    places = [
        [] if isinstance(law, Severity) or not _is_plain(law) else _memory(law, quick)
        for law in laws
    ]
    new = [(law, place) for law, place in zip(laws, places, strict=True) if not place]
    cores = [law._core if isinstance(law, Severity) else law._total for law, _ in new]
    for (_, place), margin in zip(new, _core.margins(cores, quick), strict=True):
        place.append(margin)
    return [place[0] for place in places]


def margins_of(cells: Sequence[Cell], *, quick: bool = True) -> list[_core.Margin]:
    """Their quantile functions as tables, each distinct distribution tabulated once.

    ``simulate`` keeps its samples for a seed from release to release, so it must not be ``quick``.
    """
    distinct = {id(gross): gross for gross in map(_before_cover, cells)}
    tables = dict(zip(distinct, _tabulated(list(distinct.values()), quick), strict=True))
    return [
        _core.layered_margin(tables[id(cell.law)], cell._layers())
        if isinstance(cell, AnnuallyInsured)
        else tables[id(cell)]
        for cell in cells
    ]
