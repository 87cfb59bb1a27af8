"""Rows that have the same name: several experts' views, or separate scenarios."""

from __future__ import annotations

from collections.abc import Sequence

from ...laws.composites import Mixture
from ...laws.count import Count
from ...laws.counts import Binomial, Poisson
from ...laws.derived_counts import MixedPoisson
from ...laws.discrete import Discrete
from ...text.names import name_key
from ...text.notice import Notice, assumption
from ...text.options import spell
from ...text.words import listing, quote
from ..scenario import Scenario
from .forms import row_weight
from .options import either
from .rows import Row

_Read = tuple[Row, Scenario]


def with_distinct_names(
    read: Sequence[_Read], repeated_names: str | None, by: Sequence[str]
) -> tuple[list[Scenario], list[Notice]]:
    """One scenario for each name, or the refusal of a repeated one."""
    groups: dict[str, list[_Read]] = {}
    for row, scenario in read:
        groups.setdefault(name_key(row.name), []).append((row, scenario))
    repeated = [group for group in groups.values() if len(group) > 1]
    if not repeated:
        return [scenario for _, scenario in read], []
    names = listing((group[0][0].name for group in repeated), most=8)
    if repeated_names == "average":
        text = f"The rows of each repeated name were averaged: {names}."
        pooled = [
            _average(group, by) if len(group) > 1 else group[0][1] for group in groups.values()
        ]
        return pooled, [assumption("scenarios_averaged", text)]
    if repeated_names == "add":
        text = f"Rows with a repeated name count as separate scenarios, and were numbered: {names}."
        return _numbered(read, groups), [assumption("scenarios_numbered", text)]
    (first, _), (second, _) = repeated[0][:2]
    add, average = either("repeated_names")
    there = "" if first.source == second.source else f" of {first.source}"
    raise ValueError(
        f"{second.place}: the name is repeated from line {first.line}{there}; for several experts' "
        f"views of one risk give {average}, for alternative treatments keep one with "
        f"{spell('where')}, and for separate risks rename one or give {add}"
    )


def _numbered(read: Sequence[_Read], groups: dict[str, list[_Read]]) -> list[Scenario]:
    taken, scenarios = set(groups), []
    last = dict.fromkeys(groups, 0)
    for row, scenario in read:
        key, name = name_key(row.name), row.name
        while len(groups[key]) > 1 and name_key(name) in taken:
            last[key] += 1
            name = f"{row.name} ({last[key]})"
        taken.add(name_key(name))
        scenarios.append(Scenario(**{**scenario.parameters, "name": name}))
    return scenarios


def _average(group: list[_Read], by: Sequence[str]) -> Scenario:
    """The linear pool: the rate of losses above any amount is the weighted mean of the rows'."""
    first = group[0][0]
    shared = {
        header: text
        for header, text in first.labels.items()
        if all(name_key(row.labels.get(header, "")) == name_key(text) for row, _ in group)
    }
    if differing := [header for header in by if header not in shared]:
        raise ValueError(
            f"{first.place}: the rows of this name differ under {quote(differing[0])}, so they "
            "cannot be averaged; put them in one cell, or rename one"
        )
    for row, scenario in group:
        if scenario.use == "evidence":
            raise ValueError(
                f"{row.place}: evidence cannot be averaged; give it a name of its own, and a "
                "'Weight' that says how much it counts"
            )
    views = [(weight, s.compound) for row, s in group if (weight := row_weight(row))]
    total = sum(weight for weight, _ in views)
    rates = [weight / total * view.frequency.mean() for weight, view in views]
    if not sum(rates):
        raise ValueError(f"{first.place}: no row of this name has a weight and a frequency above 0")
    counts = [view.frequency for _, view in views]
    frequency: Count = Poisson(sum(rates))
    if all(isinstance(count, Binomial) for count in counts):
        frequency = Binomial(1, min(sum(rates), 1))
    elif any(isinstance(count, MixedPoisson) for count in counts):
        mixings = [
            count.mixing if isinstance(count, MixedPoisson) else Discrete([count.mean()], [1])
            for count in counts
        ]
        frequency = MixedPoisson(Mixture(mixings, [weight / total for weight, _ in views]))
    severity = Mixture([view.severity for _, view in views], [rate / sum(rates) for rate in rates])
    readings = " ".join(
        f"Line {row.line}, weight {row_weight(row) / total:.3g}: {scenario.reading}"
        for row, scenario in group
    )
    return Scenario(
        first.name,
        frequency,
        severity,
        labels={header: shared.get(header, "") for header in first.labels},
        reading=f"The average of {len(group)} rows' rates of losses above each amount. {readings}",
    )
