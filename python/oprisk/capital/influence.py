"""What the capital rests on: each kind of evidence left out, sensitivities and a back-test."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

from ..aggregate.compound import Compound
from ..aggregate.portfolio import Portfolio
from ..dependence.statements import Independent
from ..inference.data import above
from ..inference.stability import Backtest, backtest
from ..model import revision
from ..model.adjustment import Adjustment
from ..model.cell import annual_loss, as_it_stands, evidence_of, is_estimated, parts_of
from ..model.model import Model
from ..risk.measures import value_at_risk
from .findings import Headline, Influence, Sensitivity
from .headline import Book, Variants

_RISE = 1.1
_RTOL = 1e-4  # of a cell's VaR, which the rise moves by a few per cent


def influence_on(
    model: Model, headline: Headline, shares: Mapping[str, float], variants: Variants
) -> Influence:
    """``shares`` are the cells' shares of the headline."""
    without = {}
    for name, changed in _omissions(model):
        with suppress(ValueError):  # what is left is too little to estimate from
            without[name] = variants.capital(Book.of(changed()))
    if model.insurance:
        without["insurance"] = float(headline.gross_value_at_risk)
    order = ("external_losses", "scenarios", "insurance", "largest_loss", "last_year")
    found = _sensitivities(model, shares, headline.level)
    return Influence(
        {name: without[name] for name in order if name in without},
        tuple(sorted(found, key=lambda each: -abs(each.change))),
        _backtest(model, headline.level),
    )


def _omissions(model: Model) -> Iterator[tuple[str, Callable[[], Model]]]:
    fitted = [own for c in model.cells.values() if is_estimated(c) and (own := evidence_of(c))]

    def again(change: revision.Change) -> Callable[[], Model]:
        return lambda: revision.estimated_again(model, change)

    if any(cell.external for cell in fitted):
        yield "external_losses", again(lambda cell: replace(cell, external=()))
    names = {scenario.name for scenario in model.scenarios}
    if names and any(None in parts_of(cell) for cell in model.cells.values()):
        yield "scenarios", lambda: revision.without_scenarios(model, names)
    if with_losses := [cell for cell in fitted if len(cell.amounts)]:
        worst = max(with_losses, key=lambda cell: cell.amounts.max())
        key = worst.window, worst.name
        yield (
            "largest_loss",
            again(lambda e: revision.without_largest_loss(e) if (e.window, e.name) == key else e),
        )
    if fitted and all(len(cell.counts) > 1 for cell in fitted):
        yield "last_year", again(revision.without_last_year)


def _sensitivities(
    model: Model, shares: Mapping[str, float], level: float
) -> Iterator[Sensitivity]:
    """A cell's share is taken to move in proportion to the cell's own VaR.

    That is exact for the sum of the cells without insurance, and holds to first order for a change
    of a whole cell's severity under any dependence.
    """
    for name, share in shares.items():
        parts = parts_of(model.cells[name])
        if not (share and (before := value_at_risk(annual_loss(parts), level, _RTOL))):
            continue
        for key, part in parts.items():
            for parameter, change in (
                ("frequency", Adjustment(_RISE)),
                ("severity", Adjustment(1, _RISE)),
            ):
                with suppress(ValueError):  # a probability that cannot rise by 10%
                    risen = Compound(*change.apply(part.frequency, part.severity))
                    after = value_at_risk(annual_loss({**parts, key: risen}), level, _RTOL)
                    yield Sensitivity(name, key, parameter, share * (after / before - 1))  # type: ignore[arg-type]


def _backtest(model: Model, level: float) -> Backtest | None:
    """Losses count from the highest of the yearly thresholds, and a trend is averaged out."""
    totals: dict[int, float] = {}
    cells = {}
    for name, cell in model.cells.items():
        origin = as_it_stands(cell)
        if (evidence := origin.evidence) is None or evidence.window != model.window:
            continue
        if not (own := evidence.totals_of_whole_years()):
            return None
        totals = {year: totals.get(year, 0.0) + total for year, total in own.items()}
        start, recorded = evidence.common_threshold, above(origin.severity, evidence.threshold)
        exposure = evidence.exposure[[year in own for year in evidence.window.calendar_years]]
        factor = Adjustment(
            float(exposure.mean() * (recorded.sf(start) if evidence.thinning else 1))
        )
        cells[name] = Compound(*factor.apply(origin.recorded_frequency, above(recorded, start)))
    return backtest(Portfolio(cells, Independent()), totals, level) if cells else None
