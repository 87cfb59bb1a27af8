"""From a row's cells to its scenario, in whichever form the row is."""

from __future__ import annotations

from ...laws.counts import Poisson
from ...laws.insurance import Insurance
from ...laws.severity import Severity
from ...text.notice import Notice, warning
from ...text.options import spell_texts
from ...text.words import quote
from ..scenario import ReturnPeriods, Scenario, ordered_return_periods
from ..tables.vocabulary import words
from . import vocabulary as known
from .frequencies import read_frequency, read_vulnerability, two_forms
from .notation import family_named
from .options import RegisterOptions
from .rows import Entry, Row
from .severities import Size, pareto_pieces, read_severity, require_positive, size_entries


def read_scenario(row: Row, options: RegisterOptions) -> tuple[Scenario, list[Notice]]:
    """A row's scenario, and the warnings about it."""
    use = row.entries.get("use")
    if use is None or known.USES["add"].fullmatch(words(use.text)):
        return _added(row, options)
    if known.USES["evidence"].fullmatch(words(use.text)):
        return _evidence(row, options), []
    raise ValueError(
        f"{use} must be 'add' or 'evidence'; correct it, or ignore the column with "
        f"{spell_texts('columns', {'use': 'none'})}"
    )


def row_weight(row: Row) -> float:
    """The row's weight, which is 1 unless it states one."""
    if (entry := row.entries.get("weight")) is None:
        return 1.0
    if entry.figure.value < 0 or entry.figure.periods:
        raise ValueError(f"{entry} must be a plain number, 0 or more")
    return entry.figure.value


def _added(row: Row, options: RegisterOptions) -> tuple[Scenario, list[Notice]]:
    if stated := read_frequency(row):
        frequency, _, often = stated
        size = read_severity(row, frequency.mean(), options)
    else:
        periods = _return_periods(row, options)
        if len(periods) < 2:
            raise ValueError(
                "one amount with its return period does not fix a distribution; add a second, or "
                "put 'evidence' under 'Use' to let it bend the tail of a cell that has losses"
            )
        frequency, size = Poisson(1 / periods[0][1]), _from_return_periods(row, periods)
        often = f"Poisson, with losses from the first amount on once in {periods[0][1]:g} years"
    _require_consistent(row, size)
    share, thinning = read_vulnerability(row)
    severity, capping, on_cap = _capped(row, size.severity)
    scenario = Scenario(
        row.name,
        frequency if share == 1 else frequency.thin(share),
        severity,
        labels=row.labels,
        reading=f"{often[0].upper()}{often[1:]}{thinning}; {size.reading}{capping}.",
    )
    notes = [*size.warnings, *on_cap]
    if scenario.compound.frequency.mean() == 0:
        text = f"{quote(row.name)} has a frequency of 0, so it adds no capital."
        notes.append(warning("scenario_never_occurs", text))
    if row_weight(row) != 1 and options.repeated_names != "average":
        text = (
            f"Column {quote(row.entries['weight'].header)} was not used for added scenarios. A "
            "weight applies to evidence, and to rows that are averaged."
        )
        notes.append(warning("register_weight_unused", text))
    return scenario, notes


def _return_periods(row: Row, options: RegisterOptions) -> ReturnPeriods:
    """The pairs of a row with no frequency, where "1 in 20" can only mean years."""
    kinds = ["return_period"] + ["one_in"] * (options.one_in != "events")
    entries = list(size_entries(row).values())
    periods = [entry for entry in entries if entry.role.kind in kinds]
    if not periods:
        raise ValueError(
            "it does not say how often the losses come; fill in 'Frequency', 'Once in years' or "
            f"'Probability', or name its column, as in "
            f"{spell_texts('columns', {'frequency': 'HEADER'})}"
        )
    if others := [entry for entry in entries if entry not in periods]:
        raise two_forms(periods[0], others[0], "how large", "; or add the frequency that it needs")
    for entry in periods:
        require_positive(entry)
    return ordered_return_periods("it", [(e.figure.value, e.role.number) for e in periods])


def _from_return_periods(row: Row, periods: ReturnPeriods) -> Size:
    severity, shape = pareto_pieces(periods)
    years = [f"{years:g}" for _, years in periods]
    reading = (
        f"single losses reach the stated amounts once in {', '.join(years[:-1])} and {years[-1]} "
        f"years, with a Pareto piece between each pair and the last one continued"
    )
    if shape > 1 + 1e-9 or "cap" in row.entries:
        return Size(severity, reading)
    text = (
        f"The last two amounts of {quote(row.name)} imply a Pareto tail of shape {shape:.3g}, "
        "whose mean is infinite. If its losses have a limit, state it under 'Cap'."
    )
    return Size(severity, reading, (warning("scenario_infinite_mean", text),))


def _require_consistent(row: Row, size: Size) -> None:
    """Refuse a cell that the row's form would silently ignore."""
    for key in ("severe_one_in", "severe_percentile"):
        stray = row.entries.get(key)
        numbered = [e for e in size_entries(row).values() if e.role.number]
        if stray and "severe" not in row.entries and numbered:
            raise two_forms(numbered[-1], stray, "how rare the severe loss is")
    entry = row.entries.get("distribution")
    if entry is None or "(" in entry.text:
        return
    family = type(size.severity).__name__
    named = family_named(entry.text)
    aliases = {"Discrete": ("fixed", "constant", "point", "amount"), "Spliced": ("pareto",)}
    if named is not type(size.severity) and words(entry.text) not in aliases.get(family, ()):
        raise ValueError(
            f"{entry} does not fit the row's amounts, which give {size.reading}; write it with its "
            "parameters, as in LogNormal(12, 1.5), and clear the amounts, or ignore the column "
            f"with {spell_texts('columns', {'distribution': 'none'})}"
        )


def _capped(row: Row, severity: Severity) -> tuple[Severity, str, list[Notice]]:
    if (cap := row.entries.get("cap")) is None:
        return severity, "", []
    require_positive(cap)
    notes = []
    if (share := float(severity.sf(cap.figure.value))) > 0.5:
        text = f"The cap of {quote(row.name)} cuts {share:.0%} of its losses; check its unit."
        notes.append(warning("scenario_low_cap", text))
    capped = Insurance(cap.figure.value).net(severity)
    return capped, f", each cut to at most {quote(cap.header)}", notes


def _evidence(row: Row, options: RegisterOptions) -> Scenario:
    if cap := row.entries.get("cap"):
        raise ValueError(f"{cap} cannot apply to evidence; clear it, and give the cell a max_loss")
    periods: ReturnPeriods  # with rates in place of years
    if stated := read_frequency(row):
        frequency, entry, _ = stated
        periods = ((_only_amount(row, entry), frequency.mean()),)
    else:
        periods = tuple((amount, 1 / years) for amount, years in _return_periods(row, options))
    share, _ = read_vulnerability(row)
    if not all(rate * share > 0 for _, rate in periods):
        raise ValueError("evidence needs a frequency above 0; correct it")
    pairs = [(amount, float(f"{1 / (rate * share):.15g}")) for amount, rate in periods]
    weight = row_weight(row)
    years = " and ".join(f"{years:.4g}" for _, years in pairs)
    reading = (
        f"Evidence on its cell's tail: single losses reach the stated "
        f"amount{'s' * (len(pairs) > 1)} once in {years} years, and each statement counts as "
        f"{weight:g} observed waiting time{'s' * (weight != 1)}."
    )
    return Scenario(
        row.name,
        use="evidence",
        return_periods=pairs,
        weight=weight,
        labels=row.labels,
        reading=reading,
    )


def _only_amount(row: Row, frequency: Entry) -> float:
    entries = list(size_entries(row).values())
    if len(entries) != 1 or entries[0].role.kind != "amount":
        raise ValueError(
            f"evidence states amounts with return periods, so beside {frequency} it takes only "
            "'Amount'; give that, or clear the frequency and use columns such as '1 in 100 years'"
        )
    require_positive(entries[0])
    return entries[0].figure.value
