"""One scenario: the distributions of its losses, or amounts with their return periods."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import pairwise
from types import MappingProxyType
from typing import Any, Literal, TypeAlias

from .. import checks
from ..aggregate.compound import Compound
from ..frozen import Frozen, savable
from ..laws.convert import CountLike, SeverityLike, as_count, as_severity
from ..laws.count import Count
from ..laws.severity import Severity
from ..text.numbers import amount_text
from ..text.words import quote

Use: TypeAlias = Literal["add", "evidence"]
ReturnPeriods: TypeAlias = tuple[tuple[float, float], ...]
_ROUNDING = 1e-12  # by which T years at a rate of 1 / T may miss one loss


@savable
class Scenario(Frozen):
    """A risk that experts have assessed, such as one row of a scenario register.

    Parameters
    ----------
    name
        What reports, policies and what-ifs call it.
    frequency, severity
        The number of its losses in a year, and the size of each.
    use
        ``"add"``: its losses come on top of its cell's, independently. ``"evidence"``: it has no
        losses of its own, and its ``return_periods`` bend the tail of a cell that has losses.
    return_periods
        Of evidence: pairs (amount, years). Single losses of at least the amount come once in
        that many years.
    weight
        Of evidence: the number of observed waiting times that each pair counts as.
    labels
        The register's text columns, by header.
    reading
        How the row was read, in words. It names columns and no amounts.

    Examples
    --------
    >>> flood = op.scenarios.Scenario("Flood", op.Poisson(0.5), op.Pareto(1, 1000))
    >>> {years: round(loss) for years, loss in flood.return_levels().items()}
    {10: 5000, 100: 50000, 1000: 500000}
    >>> flood.scaled(2).severity
    Pareto(shape=1.0, scale=2000.0)
    """

    _fields = (
        "name",
        "frequency",
        "severity",
        "use",
        "return_periods",
        "weight",
        "labels",
        "reading",
    )
    name: str
    frequency: Count | None
    severity: Severity | None
    use: Use
    return_periods: ReturnPeriods
    weight: float
    labels: Mapping[str, str]
    reading: str

    def __init__(
        self,
        name: str,
        frequency: CountLike | None = None,
        severity: SeverityLike | None = None,
        *,
        use: Use = "add",
        return_periods: Iterable[tuple[float, float]] = (),
        weight: float = 1,
        labels: Mapping[str, str] = MappingProxyType({}),
        reading: str = "",
    ):
        if not isinstance(name, str) or not name.strip():
            raise ValueError(f"Scenario: name must be text that is not blank, got {quote(name)}")
        who = f"scenario {quote(name)}"
        checks.choice(f"{who}: use", use, ("add", "evidence"))
        pairs = ordered_return_periods(who, return_periods)
        weight = checks.number(f"{who}: weight", weight)
        if not 0 <= weight < float("inf"):
            raise ValueError(f"{who}: weight must be finite and >= 0, got {weight}")
        if use == "evidence":
            if not pairs or frequency is not None or severity is not None:
                raise ValueError(
                    f"{who} is evidence, so give it return_periods, such as [(5e6, 20)] for 5 "
                    "million once in 20 years, and no frequency or severity"
                )
        elif frequency is None or severity is None or pairs or weight != 1:
            raise ValueError(
                f"{who} is added, so give it a frequency and a severity; return_periods and "
                'weight are for use="evidence"'
            )
        else:
            frequency = as_count(f"{who}: frequency", frequency)
            severity = as_severity(f"{who}: severity", severity)
        if not isinstance(labels, Mapping) or not all(
            isinstance(text, str) for text in (*labels, *labels.values(), reading)
        ):
            raise ValueError(f"{who}: labels must map text to text, and reading must be text")
        self.__dict__.update(
            name=name,
            frequency=frequency,
            severity=severity,
            use=use,
            return_periods=pairs,
            weight=weight,
            labels=MappingProxyType(dict(labels)),
            reading=reading,
        )

    @property
    def parameters(self) -> dict[str, Any]:
        """The constructor's arguments, by name."""
        return {**super().parameters, "labels": dict(self.labels)}

    @property
    def compound(self) -> Compound:
        """The annual loss of an added scenario."""
        if self.frequency is None or self.severity is None:
            raise ValueError(
                f"scenario {quote(self.name)} is evidence on a cell's tail, and has no annual loss "
                "of its own"
            )
        return Compound(self.frequency, self.severity)

    def return_levels(self, years: Iterable[float] = (10, 100, 1000)) -> dict[float, float | None]:
        """The single loss x that is reached once in T years, for each T: E[N] P(X >= x) = 1 / T.

        It is ``None`` where no positive loss comes that often: the scenario as a whole is rarer,
        or exactly as rare with losses that start at 0. Evidence gives only the amounts that it
        states.
        """
        periods = {period: checks.positive("years", period) for period in years}
        if self.frequency is None or self.severity is None:
            stated = {period: amount for amount, period in self.return_periods}
            return {period: stated.get(value) for period, value in periods.items()}
        events = {period: value * self.frequency.mean() for period, value in periods.items()}
        levels: dict[float, float | None] = dict.fromkeys(events)
        for period, count in events.items():
            if count > 1 - _ROUNDING:
                share = 1 / count if count > 1 + _ROUNDING else 1.0
                levels[period] = float(self.severity.isf(share)) or None
        return levels

    def scaled(self, factor: float) -> Scenario:
        """The same scenario with every amount multiplied by ``factor``."""
        factor = checks.positive("a scenario's factor", factor)
        scaled: Scenario = self._replace(
            severity=None if self.severity is None else self.severity * factor,
            return_periods=[(amount * factor, years) for amount, years in self.return_periods],
        )
        return scaled


def ordered_return_periods(who: str, pairs: Iterable[tuple[float, float]]) -> ReturnPeriods:
    """Pairs (amount, years) from the most frequent to the rarest, in which the amounts rise."""
    try:
        given = [(amount, years) for amount, years in pairs]
    except (TypeError, ValueError):
        raise ValueError(
            f"{who}: return_periods must be pairs (amount, years), such as [(5e6, 20)]"
        ) from None
    checked = [
        (checks.positive(f"{who}: an amount", amount), checks.positive(f"{who}: years", years))
        for amount, years in given
    ]
    ordered = tuple(sorted(checked, key=lambda pair: pair[1]))
    for (small, often), (large, seldom) in pairwise(ordered):
        if not (small < large and often < seldom):
            raise ValueError(
                f"{who} has {amount_text(small)} once in {often:g} years and {amount_text(large)} "
                f"once in {seldom:g} years; the rarer loss must be the larger, so correct one"
            )
    return ordered
