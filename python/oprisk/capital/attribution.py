"""Attributing a change in capital to its causes, by Shapley's rule."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations

from ..aggregate.compound import Compound
from ..dependence.notation import needs_poisson_counts
from ..dependence.restriction import restricted
from ..dependence.statements import Comonotonic
from ..errors import AccuracyWarning, intercepted
from ..estimate import Estimate
from ..laws.count import Count
from ..laws.counts import Poisson
from ..laws.severity import Severity
from ..model.adjustment import Adjustment
from ..model.cell import CellModel, as_it_stands, parts_of, scenario_parts
from ..model.estimators.base import Origin
from ..model.model import Model, currency_of
from ..model.options import Options
from ..risk.allocation import allocate
from ..risk.measures import value_at_risk
from ..text.names import name_key
from ..text.notice import Notice, warning
from .comparison import CAUSES, Comparison
from .headline import Book, gross_total, headline_of
from .settings import differing_settings
from .shares import scaled_to

_SHARED = tuple(cause for cause in CAUSES if cause != "cells")


def comparison_of(old: Model, new: Model, options: Options) -> Comparison:
    """Every figure is computed with the same seed, and nothing is fitted again."""
    currencies = currency_of(old), currency_of(new)
    if None not in currencies and currencies[0] != currencies[1]:
        raise ValueError(
            f"the old model is in {currencies[0]} and the new one in {currencies[1]}; assess both "
            "in one currency"
        )
    old = _with_names_of(new, old)
    known: dict[object, float] = {}
    gross: dict[object, Estimate] = {}

    def capital(book: Book) -> float:
        total = (
            tuple((name, tuple(own.items())) for name, own in book.parts.items()),
            book.dependence,
        )
        key = total, book.policies, bool(book.policies) and book.relief_cap
        if book.parts and key not in known:
            headline, _ = headline_of(book, options, gross.get(total))
            known[key], gross[total] = float(headline.value_at_risk), headline.gross_value_at_risk
        return known.get(key, 0.0)

    common = [name for name in new.cells if name in old.cells]
    with intercepted(AccuracyWarning):
        before, after = capital(Book.of(old)), capital(Book.of(new))
        values = {
            frozenset(changed): capital(_hybrid(old, new, common, changed))
            for size in range(len(_SHARED) + 1)
            for changed in combinations(_SHARED, size)
        }
        shares = [_shares(model, total, options) for model, total in ((old, before), (new, after))]
    causes = {
        "cells": (values[frozenset()] - before) + (after - values[frozenset(_SHARED)]),
        **{cause: _shapley(values, cause) for cause in _SHARED},
    }
    names = dict.fromkeys([*new.cells, *old.cells])
    cells = {name: shares[1].get(name, 0.0) - shares[0].get(name, 0.0) for name in names}
    currency = currencies[1] or currencies[0]
    settings = differing_settings(old, new)
    return Comparison(
        before, after, float(options.level), currency, causes, cells, settings, _on_units(old, new)
    )


def _with_names_of(new: Model, old: Model) -> Model:
    """The old model, with any cell that differs only in case or spaces under its new name."""
    spelt = {name_key(name): name for name in new.cells if name not in old.cells}
    names = [name if name in new.cells else spelt.pop(name_key(name), name) for name in old.cells]
    if needs_poisson_counts(old.dependence):  # its parameters name the cells
        return old
    return replace(old, cells=dict(zip(names, old.cells.values(), strict=True)))


def _on_units(old: Model, new: Model) -> tuple[Notice, ...]:
    scales = [{w for w in model.warnings if w.code == "stated_scale"} for model in (old, new)]
    text = (
        "The two models may be in different units, since the header of a source states a scale "
        "such as thousands. Then the comparison means nothing: save both in one unit."
    )
    return (warning("units_may_differ", text),) * (scales[0] != scales[1])


def _shapley(values: Mapping[frozenset[str], float], cause: str) -> float:
    """The cause's effect, averaged over all the orders in which the causes can be applied."""
    effects: dict[float, float] = {}
    size = len(_SHARED)
    for others, value in values.items():
        if cause not in others:
            orders = math.factorial(len(others)) * math.factorial(size - len(others) - 1)
            effect = values[others | {cause}] - value
            effects[effect] = effects.get(effect, 0) + orders
    return math.fsum(effect * (n / math.factorial(size)) for effect, n in effects.items()) + 0.0


def _shares(model: Model, capital: float, options: Options) -> dict[str, float]:
    """The cells' Euler shares, or their own VaRs where there are none, scaled to the capital."""
    level = options.level
    if model.dependence != Comonotonic():
        try:
            source = gross_total(model.portfolio(), options)
            found = allocate(source, level, threads=options.threads, executor=options.executor)
            return scaled_to(capital, dict(zip(model.cells, found.values(), strict=True)))
        except ValueError:
            pass
    return scaled_to(capital, {n: value_at_risk(c.compound, level) for n, c in model.cells.items()})


def _hybrid(old: Model, new: Model, cells: list[str], changed: tuple[str, ...]) -> Book:
    """The cells that both have, new in what has changed and old in the rest."""
    side = {cause: new if cause in changed else old for cause in _SHARED}
    if not cells:
        return Book({}, Comonotonic(), (), 0.0)
    linked = side["dependence"]
    dependence = restricted(linked.portfolio().dependence, list(linked.cells), cells)
    parts = {}
    for name in cells:
        own = _hybrid_parts(*(side[cause].cells[name] for cause in _SHARED[:3]))
        first = next(iter(own))
        if needs_poisson_counts(dependence) and not isinstance(own[first].frequency, Poisson):
            own[first] = Compound(Poisson(own[first].frequency.mean()), own[first].severity)
        parts[name] = own
    insured = side["insurance"]
    return Book(parts, dependence, insured.insurance, insured.relief_cap)


def _hybrid_parts(
    by_frequency: CellModel, by_severity: CellModel, by_scenarios: CellModel
) -> dict[str | None, Compound]:
    """An expert's frequency factor counts under frequency, and the other two under severity."""
    if by_frequency is by_severity is by_scenarios:
        return parts_of(by_frequency)
    often, large = as_it_stands(by_frequency), as_it_stands(by_severity)
    adjustment = replace(large.adjustment, frequency_factor=often.adjustment.frequency_factor)
    own = None
    if None in parts_of(by_frequency):
        own = _own_losses(often, large if None in parts_of(by_severity) else often)
    parts: dict[str | None, Compound] = {None: Compound(*adjustment.apply(*own))} if own else {}
    parts |= scenario_parts(by_scenarios.scenarios, adjustment)
    return parts or {None: Compound(Poisson(0), often.severity)}


def _own_losses(often: Origin, large: Origin) -> tuple[Count, Severity]:
    """One estimate's frequency above the higher of two thresholds, with the other's severity."""
    thresholds = [origin.evidence.threshold for origin in (often, large) if origin.evidence]
    if often is large or len(thresholds) < 2:
        return often.frequency, large.severity
    ratio = _share_above(often, max(thresholds)) / _share_above(large, max(thresholds))
    return Adjustment(ratio).apply(often.frequency, large.severity)


def _share_above(origin: Origin, amount: float) -> float:
    """The share of the modelled losses that reach an amount: as observed, where that can be had."""
    evidence, severity = origin.evidence, origin.severity
    assert evidence is not None
    recorded = severity.sf(evidence.threshold) if origin.ground_up else 1.0
    if amount == evidence.threshold:
        return recorded
    reaching = int((evidence.amounts >= amount).sum())
    if reaching and not evidence.yearly_thresholds:
        return recorded * reaching / len(evidence.amounts)
    return max(severity.sf(amount), 1e-12)
