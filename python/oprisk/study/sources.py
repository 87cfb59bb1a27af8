"""Reading a study's sources, and bringing them to one currency and one unit."""

from __future__ import annotations

import io
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .. import checks
from ..data.events import read_events
from ..data.external import External
from ..data.losses import Losses, reading_options
from ..data.registers.reading import read_register
from ..data.registers.register import Register
from ..data.scenario import Scenario
from ..data.tables.currencies import currency_name, resolve_sign
from ..data.tables.frames import is_frame
from ..model.external import ExternalLosses
from ..model.study import SourceRecord
from ..schema import checked_table
from ..text.notice import Notice, assumption, reworded, warning
from ..text.numbers import format_number
from ..text.options import READING, spell
from .tables import ExternalTable, ScenariosTable

_STATED_SCALE = "stated_scale"  # the readers' warning that a header's scale was not applied


class Gathered(NamedTuple):
    """All the evidence of a study, in one currency and unit."""

    losses: Losses | None
    #: What the own losses were multiplied by, and so what their thresholds must be.
    loss_factor: float
    external: list[ExternalLosses]
    scenarios: Sequence[Scenario]
    currency: str | None
    records: list[SourceRecord]
    notices: list[Notice]


class _Units:
    """The study's currency, and whether a scale in a header is applied."""

    def __init__(self, currency: str | None, rates: Mapping[str, float], joined: bool):
        self.currency, self.rates, self.joined = currency, rates, joined

    def factor(
        self, name: str, currency: str | None, scale: float, rates: Mapping[str, float]
    ) -> tuple[float, list[Notice]]:
        """What brings a source's amounts to the study's, with a note of each step."""
        factor, notes = scale if self.joined else 1.0, []
        if factor != 1:
            text = f"The amounts of {name} were multiplied by {scale:,.0f}, as its header states."
            notes.append(assumption("scale_applied", text))
        if self.currency and currency is None and self.joined:
            text = f"{name} states no currency, so its amounts were taken to be in {self.currency}."
            notes.append(assumption("currency_assumed", text))
        if not (self.currency and currency):
            return factor, notes
        known = {currency_name(code): rate for code, rate in {**self.rates, **rates}.items()}
        own = resolve_sign(currency, {self.currency, *known})
        if own != resolve_sign(self.currency, {own}):
            if own not in known:
                raise ValueError(
                    f"{name} is in {own}, but the study is in {self.currency}; give a rate with "
                    f"{spell('exchange_rates', {own: 'RATE'})}"
                )
            factor *= checks.positive(f"the exchange rate of {own}", known[own])
            text = f"The amounts of {name} were converted from {own} at {known[own]:g}."
            notes.append(assumption("exchange_rate", text))
        return factor, notes

    def still_true(self, notices: Sequence[Notice]) -> tuple[Notice, ...]:
        """A reader's warning that it did not apply a scale is dropped, or else extended."""
        more = " State any policy, largest loss, what-if or appetite in that unit as well."
        return tuple(
            reworded(notice, notice + more) if notice.code == _STATED_SCALE else notice
            for notice in notices
            if not (self.joined and notice.code == _STATED_SCALE)
        )


def gather(
    losses: Losses | None,
    external: Sequence[Any],
    register: Register | Sequence[Scenario],
    currency: str | None,
    rates: Mapping[str, float],
) -> Gathered:
    """Sources that are joined are brought to units. One alone keeps the scale of its header."""
    read = [
        _read_external(each, currency or (losses and losses.currency) or None) for each in external
    ]
    if read and losses is None:
        raise ValueError(
            "external losses inform only the severity, so they need the firm's own losses for the "
            "frequency; add those, or leave the external ones out"
        )
    _require_distinct([*([losses] if losses else []), *(events for _, events, _ in read)])
    stated = [currency and currency_name(currency), losses.currency if losses else None]
    stated += [getattr(register, "currency", None), *(each.currency for _, each, _ in read)]
    count = (losses is not None) + len(read) + bool(register)
    units = _Units(next(filter(None, stated), None), rates, count > 1)
    notices: list[Notice] = []
    loss_factor = 1.0
    if losses is not None:
        name = ", ".join(losses.sources)
        loss_factor, notices = units.factor(name, losses.currency, losses.stated_scale, {})
        # A sheet of scenarios that the losses' reader passed over may be the study's register.
        kept = [w for w in losses.warnings if not (register and w.code == "sheet_not_read")]
        losses = replace(losses, warnings=units.still_true(kept))
        if loss_factor != 1:
            amounts = losses.amounts * loss_factor, losses.recorded_amounts * loss_factor
            losses = replace(
                losses, amounts=amounts[0], recorded_amounts=amounts[1], currency=units.currency
            )
    outside = []
    for terms, events, own_rates in read:
        factor, notes = units.factor(
            ", ".join(events.sources), events.currency, events.stated_scale, own_rates
        )
        outside.append(
            ExternalLosses(
                terms, replace(events, warnings=units.still_true(events.warnings)), factor
            )
        )
        notices += notes
        if losses and _is_indexed(losses) and not _is_indexed(events):
            text = (
                f"The firm's losses were adjusted for inflation, and those of {events.sources[0]} "
                "were not. Give the external losses the same inflation or price index."
            )
            notices.append(warning("external_not_indexed", text))
    scenarios, records = list(register), []
    if isinstance(register, Register):
        name = ", ".join(register.sources)
        factor, notes = units.factor(name, register.currency, register.scale, {})
        said = units.still_true([*register.notes, *register.warnings])
        notices += [*(reworded(n, f"{name}: {n}") if units.joined else n for n in said), *notes]
        scenarios = [scenario.scaled(factor) if factor != 1 else scenario for scenario in register]
        records.append(_record_of(register, factor))
    return Gathered(losses, loss_factor, outside, scenarios, units.currency, records, notices)


def _is_indexed(losses: Losses) -> bool:
    return bool(reading_options(losses).keys() & {"inflation", "price_index"})


def _require_distinct(sources: Sequence[Losses]) -> None:
    """One file may serve twice only under different filters."""
    seen: dict[tuple[str, bytes], Losses] = {}
    for losses in sources:
        key = losses.sha256, losses.amounts.tobytes()
        if (first := seen.setdefault(key, losses)) is not losses:
            raise ValueError(
                f"{losses.sources[0]} has the same losses as {first.sources[0]}, so they would "
                "count twice; give them once, with a weight if need be"
            )


def _record_of(register: Register, factor: float) -> SourceRecord:
    return SourceRecord(
        kind="scenarios",
        files=register.sources,
        sha256=register.sha256,
        currency=register.currency,
        rows_read=register.rows_read,
        rows_used=register.rows_used,
        left_out=dict(register.left_out),
        treatment=f"amounts multiplied by {format_number(factor)}" if factor != 1 else None,
    )


def _read_external(
    given: Any, currency: str | None
) -> tuple[External, Losses, Mapping[str, float]]:
    """Its terms, its losses and its exchange rates. A file in one currency is read as it is."""
    reading: dict[str, Any] = {}
    if isinstance(given, Mapping):
        table = checked_table(given, ExternalTable, "external", "files")
        reading = {key: table.pop(key) for key in READING if key in table}
        given = External(table.pop("files"), **table)
    if not isinstance(given, External):
        raise ValueError(f"external must be a list of op.External(...), got {given!r:.80}")
    source, rates = _with_amounts_read(given.losses), reading.pop("exchange_rates", {})
    if isinstance(source, Losses):
        return given, source, {}
    try:
        return given, read_events(source, reading, "external"), rates
    except ValueError:
        if not rates:
            raise
    mixed = {"currency": currency, **reading, "exchange_rates": rates}
    return given, read_events(source, mixed, "external"), {}


def _with_amounts_read(losses: Any) -> Any:
    """A plain list of amounts becomes a table, so that it is screened as any other is."""
    first = losses[0] if isinstance(losses, list | tuple) and losses else losses
    if isinstance(first, str | os.PathLike | Losses) or hasattr(first, "read") or is_frame(first):
        return losses
    amounts = checks.vector("external losses", losses)
    rows = "".join(f"2000;{np.format_float_scientific(x)}\n" for x in amounts)
    stream = io.StringIO(f"year;amount\n{rows}")
    stream.name = "a list of amounts"
    return read_events(stream, {"decimal": "."}, "external")


def read_scenarios(
    given: Any, reading: Mapping[str, Any], labels: Sequence[str], currency: str | None
) -> Register | Sequence[Scenario]:
    """``labels`` are the columns to keep with each scenario, if the register has them."""
    if isinstance(given, Scenario):
        return [given]
    if isinstance(given, Register | list | tuple) and all(isinstance(s, Scenario) for s in given):
        if reading:
            raise ValueError(
                f"the scenarios are already read, so {spell(next(iter(reading)))} cannot apply"
            )
        return given
    options = dict(reading)
    if isinstance(given, Mapping):
        table = checked_table(given, ScenariosTable, "scenarios", "file")
        given, options = table.pop("file"), {**table, **options}
    if "exchange_rates" in options:
        options.setdefault("currency", currency)
    return read_register(given, **options, labels=labels)
