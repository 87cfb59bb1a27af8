"""The headline figure: the total's VaR, after insurance and the cap on its relief."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from .. import _core
from ..aggregate.compound import Compound
from ..aggregate.portfolio import Portfolio, solved
from ..aggregate.weighted import WeightedSample
from ..caching import cached_property
from ..dependence.statements import Dependence
from ..estimate import Estimate
from ..laws.base import Distribution
from ..model.cell import annual_loss, parts_of
from ..model.estimators.base import Range
from ..model.model import Model
from ..model.options import Options, is_default
from ..risk.measures import value_at_risk
from ..risk.policy import Policy
from ..risk.programme import NetFigures, net_figures
from ..risk.relief import capped
from ..text.options import spell
from .findings import Headline

_FEWEST_TAIL_YEARS = 20
_FEW_YEARS = 2**16  # weighted ones, which give a ratio of like models to a few parts in a thousand
_AMOUNTS = ("deductible", "max_payment", "annual_deductible", "annual_max_payment")


class Book(NamedTuple):
    """All of a model that its capital depends on."""

    parts: Mapping[str, Mapping[str | None, Compound]]
    dependence: Dependence
    policies: tuple[Policy, ...]
    relief_cap: float

    @classmethod
    def of(cls, model: Model) -> Book:
        parts = {name: parts_of(cell) for name, cell in model.cells.items()}
        return cls(parts, model.dependence, model.insurance, model.relief_cap)

    def portfolio(self) -> Portfolio:
        cells = {name: annual_loss(parts) for name, parts in self.parts.items()}
        return Portfolio(cells, self.dependence)


def gross_total(portfolio: Portfolio, options: Options) -> Any:
    """What the total's figures are taken from: the portfolio itself, or simulated years.

    A number of years that was asked for is simulated plainly, even where that is not needed.
    """
    level, years = float(options.level), int(options.simulated_years)
    if is_default(options.simulated_years) or not portfolio._needs_simulation:
        return solved(portfolio, level, int(options.seed), options.threads, options.executor)
    needed = math.ceil(_FEWEST_TAIL_YEARS / _core.tail_probability(level))
    if years < needed:
        raise ValueError(
            f"{years:,} simulated years are too few for the level {level}; give at "
            f"least {spell('simulated_years', needed)}"
        )
    return portfolio.simulate(
        years,
        seed=int(options.seed),
        threads=options.threads,
        executor=options.executor,
        progress=options.progress,
        tail=min(10 * (1 - level), 1.0),
    )


def headline_of(
    book: Book, options: Options, gross: Estimate | None = None, *, rough: bool = False
) -> tuple[Headline, NetFigures | None]:
    """The capital without its interval. A ``rough`` one is fit only for a ratio to another such."""
    level = float(options.level)
    if gross is None:
        gross = value_at_risk(gross_total(book.portfolio(), options), level)
    if not book.policies:
        return Headline(level, gross, None, gross, gross), None
    net = net_figures(
        book.parts,
        book.dependence,
        book.policies,
        [level],
        gross=[gross],
        seed=int(options.seed),
        threads=options.threads,
        executor=options.executor,
        years=None if is_default(options.simulated_years) else options.simulated_years,
        quick=rough,
        strict=False,  # a variant may lack something that a policy names
    )
    (figure,) = net.value_at_risk
    return Headline(level, capped(gross, figure, book.relief_cap), None, gross, figure), net


class Variants:
    """The capital of models that differ a little from one whose capital is known.

    Where a figure is simulated, the variant and the model share their random numbers, and only
    the ratio of their figures is used.
    """

    def __init__(self, book: Book, headline: Headline, options: Options, total: object):
        """``total`` is what the model's own gross VaR was taken from."""
        self._book, self._headline = book, headline
        self._options = replace(options, progress=False)
        self._weighted = isinstance(total, WeightedSample)

    def _gross(self, book: Book) -> Estimate:
        options, portfolio = self._options, book.portfolio()
        level, seed = float(options.level), int(options.seed)
        if not self._weighted:
            total: Distribution = gross_total(portfolio, options)
            return value_at_risk(total, level)
        sample = portfolio.simulate_tail(
            level, years=_FEW_YEARS, seed=seed, threads=options.threads, executor=options.executor
        )
        return value_at_risk(sample, level)

    def _rough(self, book: Book, gross: Estimate) -> float:
        return float(headline_of(book, self._options, gross, rough=True)[0].value_at_risk)

    @cached_property
    def _own_gross(self) -> Estimate:
        return self._gross(self._book) if self._weighted else self._headline.gross_value_at_risk

    @cached_property
    def _correction(self) -> float:
        own = self._rough(self._book, self._own_gross)
        return self._headline.value_at_risk / own if own else 1.0

    def capital(self, book: Book) -> float:
        """That of a variant with the same policies and dependence."""
        return self._correction * self._rough(book, self._gross(book))

    def interval(self, gross_interval: Range) -> Range:
        """Each end is the capital of the model with its losses scaled to that end's gross VaR.

        Multiplying the losses is the same as dividing the policies' amounts.
        """
        book, gross = self._book, self._headline.gross_value_at_risk

        def end(figure: float) -> float:
            if not (book.policies and 0 < figure < math.inf and gross):
                return figure
            factor = figure / gross
            policies = tuple(
                Policy(**{**p.parameters, **{key: getattr(p, key) / factor for key in _AMOUNTS}})
                for p in book.policies
            )
            scaled = book._replace(policies=policies)
            return factor * self._correction * self._rough(scaled, self._own_gross)

        lower, upper = map(end, gross_interval)
        capital = float(self._headline.value_at_risk)
        return min(lower, capital), max(upper, capital)
