"""Running a study: from the arguments of ``assess``, or a study file's keys, to the capital."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import fields, replace
from typing import Any, TypeVar

import msgspec

from ..aggregate.compound import Compound
from ..aggregate.portfolio import Portfolio
from ..capital.attribution import comparison_of
from ..capital.figures import capital_of
from ..capital.results import Capital
from ..data.events import read_events, several
from ..data.losses import Losses
from ..data.registers.recognition import recognise
from ..data.registers.register import Register
from ..errors import error_context
from ..inference.tail_prior import TailPrior
from ..model.building import build_model
from ..model.families import TAIL_CURVE
from ..model.model import Model, as_model, study_of, with_study
from ..model.options import Options, is_default
from ..model.study import MOST_WHAT_IFS, Appetite, CellChoice, SourceRecord, Study, WhatIf
from ..risk.policy import MOST_POLICIES, Policy
from ..schema import plain, validated
from ..text.names import name_text, require_unique, unknown_name
from ..text.notice import Notice, assumption
from ..text.numbers import format_number
from ..text.options import FITTING, READING, SCENARIOS, respell, spell
from .comparing import model_from
from .dependence import with_dependence
from .inputs import open_inputs
from .sources import gather, read_scenarios
from .study_file import read_study
from .tables import InsuranceTable, ScenariosTable

Arguments = dict[str, Any]
T = TypeVar("T")

_OPTIONS = {field.name for field in fields(Options)} - {
    "dependence",
    "insurance",
    "prior",
    "study",
    "scenarios_by",
}
_OTHERS = """losses external scenarios insurance dependence prior cells what_if appetite previous
    title""".split()  # noqa: SIM905
_FOR_REGISTER = [key for key in ScenariosTable.__struct_fields__ if key not in ("file", "by")]
_RECOGNITION = ("columns", "sheet", "header_line", "encoding", "separator")
_NEED_LOSSES = [*(key for key in FITTING if key != "by"), "prior"]
_NEED_SOURCES = [
    *READING,
    *SCENARIOS,
    *FITTING,
    "prior",
    "external",
    "scenarios",
    "cells",
    "allocate_to",
    "allocation_key",
]


def run(arguments: Arguments) -> Capital:
    """``assess``, with the arguments that were given."""
    known = [*_OPTIONS, *_OTHERS, *READING, *SCENARIOS]
    if unknown := [name for name in arguments if name not in known]:
        raise unknown_name("argument", unknown[0], sorted(known))
    given = arguments.pop("losses", None)
    if isinstance(given, Model | Capital | Compound | Portfolio):
        return _capital(_saved_model(model_from(given), arguments), arguments)
    inputs = open_inputs(list(several(given)))
    if inputs.saved is not None:
        return _capital(_saved_model(as_model(inputs.saved), arguments), arguments)
    if inputs.study is None:
        return _capital(_model(inputs.tables, arguments, arguments.get("currency")), arguments)
    try:
        study = read_study(inputs.study)
        arguments = {**study.arguments, **arguments}
        tables, currency = (
            list(several(arguments.pop("losses", None))),
            arguments.get("currency", study.currency),
        )
        model = _model(tables, arguments, currency, [study.record], study.notices)
        return _capital(model, arguments)
    except ValueError as error:
        raise ValueError(f"{inputs.study}: {respell(str(error), 'keys')}") from None


def _tables(arguments: Arguments, name: str, layout: type[T]) -> list[T]:
    return validated(plain(list(several(arguments.get(name)))), list[layout], name)  # type: ignore[valid-type]


def _options(arguments: Arguments, **more: Any) -> Options:
    return Options(**{**{key: arguments[key] for key in _OPTIONS & arguments.keys()}, **more})


def _capital(model: Model, arguments: Arguments) -> Capital:
    """The model keeps the levels and the seed, so that its file gives the same figures."""
    previous = model_from(arguments["previous"]) if "previous" in arguments else None
    study = study_of(model) or Study()
    options = _options(arguments, severity=None, tail_threshold=None).with_defaults_of(study)
    study = msgspec.structs.replace(
        study,
        level=float(options.level),
        other_levels=tuple(options.other_levels),
        seed=int(options.seed),
        simulated_years=None if is_default(options.simulated_years) else options.simulated_years,
    )
    model = with_study(model, study)
    capital = capital_of(model, options)
    if previous is None:
        return capital
    return replace(
        capital, previous=comparison_of(previous, model, replace(options, progress=False))
    )


def _questions(study: Study, arguments: Arguments) -> Study:
    """The study with the title, what-ifs and appetite that were given."""
    what_ifs, title = _tables(arguments, "what_if", WhatIf), arguments.get("title", study.title)
    if len(what_ifs) > MOST_WHAT_IFS:
        raise ValueError(f"there are {len(what_ifs):,} what-ifs, and the limit is {MOST_WHAT_IFS}")
    require_unique("what-ifs", [each.name for each in what_ifs])
    if not isinstance(title, str | None):
        raise ValueError(f"title must be text, got {title!r:.80}")
    appetite = _tables(arguments, "appetite", Appetite)
    if often := [point.once_in_years for point in appetite if point.once_in_years <= 1]:
        raise ValueError(f"appetite.once_in_years must be above 1, got {often[0]:g}; 5% is 20")
    return msgspec.structs.replace(
        study,
        title=title,
        what_ifs=tuple(what_ifs) if "what_if" in arguments else study.what_ifs,
        appetite=tuple(appetite) if "appetite" in arguments else study.appetite,
    )


def _policies(arguments: Arguments) -> tuple[Policy, ...]:
    given = list(several(arguments.get("insurance")))
    if len(given) > MOST_POLICIES:
        raise ValueError(f"there are {len(given):,} policies, and the limit is {MOST_POLICIES}")
    return tuple(
        Policy(**msgspec.structs.asdict(validated(plain(each), InsuranceTable, f"insurance[{i}]")))
        if isinstance(each, Mapping)
        else each
        for i, each in enumerate(given)
    )


def _prior(given: Any) -> TailPrior | None:
    if isinstance(given, Mapping):
        if unknown := [key for key in given if key not in TailPrior().parameters]:
            raise unknown_name("key of the prior", unknown[0], TailPrior().parameters)
        return TailPrior(**given)
    if not isinstance(given, TailPrior | None):
        raise ValueError(f"prior must be an op.TailPrior, got {given!r:.80}")
    return given


def _refuse(arguments: Arguments, names: Sequence[str], because: str) -> None:
    if unusable := [spell(name) for name in dict.fromkeys(names) if name in arguments]:
        raise ValueError(because.format(", ".join(unusable)))


def _saved_model(model: Model, arguments: Arguments) -> Model:
    _refuse(
        arguments, _NEED_SOURCES, "this is a saved model, so {} cannot apply; assess its sources"
    )
    study = study_of(model)
    if study is None:
        read = model.source
        record = read and SourceRecord(kind="losses", **vars(read))
        study = Study(sources=(record,) if record else ())
    model = replace(
        with_study(model, _questions(study, arguments)),
        insurance=_policies(arguments) if "insurance" in arguments else model.insurance,
        relief_cap=arguments.get("relief_cap", model.relief_cap),
    )
    return with_dependence(model, arguments.get("dependence"))


def _model(
    tables: Sequence[Any],
    arguments: Arguments,
    currency: str | None,
    records: Sequence[SourceRecord] = (),
    notices: Sequence[Notice] = (),
) -> Model:
    """What can be checked without reading a file is checked first."""
    cells = arguments.get("cells", {})
    named = {name_text(k): v for k, v in cells.items()} if isinstance(cells, Mapping) else cells
    choices = validated(plain(named), dict[str, CellChoice], "cells")
    study = _questions(Study(choices=choices), arguments)
    severity = arguments.get("severity", TAIL_CURVE)
    options = _options(
        arguments,
        severity=severity,
        insurance=_policies(arguments),
        prior=_prior(arguments.get("prior")),
    )
    reading = {key: arguments[key] for key in READING if key in arguments}
    if "exchange_rates" in reading and currency:
        reading.setdefault("currency", currency)
    tables, given = _without_registers(tables, arguments)
    if not tables and given is None:
        raise ValueError("there is nothing to assess; give losses, scenarios or a study file")
    if not tables:
        only_losses = [*_NEED_LOSSES, *(key for key in READING if key not in _FOR_REGISTER)]
        _refuse(arguments, only_losses, "there are only scenarios, so {} cannot apply")
    if options.allocate_to is None:
        _refuse(arguments, ["allocation_key"], "{} needs " + spell("allocate_to"))

    keys = [key for key in SCENARIOS if key != "where"] if tables else _FOR_REGISTER
    if given is None:
        _refuse(arguments, keys, "there is no scenario register, so {} cannot apply")
    for_register = {key: arguments[key] for key in keys if key in arguments}
    if not tables and not isinstance(given, Register | list | tuple) and options.columns:
        for_register["by"] = options.columns
    labels = [*options.columns, *several(options.allocate_to)]
    losses = _losses(tables, reading) if tables else None
    target = currency or (losses.currency if losses else None)
    register = () if given is None else read_scenarios(given, for_register, labels, target)
    if tables and given is not None and "where" in reading and not isinstance(given, Mapping):
        text = f"{spell('where')} filters the losses, and not the scenarios."
        notices = [*notices, assumption("scenarios_not_filtered", text)]
    as_one_cell = isinstance(given, Mapping) and given.get("by") in ([], ())
    sources = gather(
        losses,
        list(several(arguments.get("external"))),
        register,
        currency,
        reading.get("exchange_rates", {}),
    )
    study = msgspec.structs.replace(
        study, currency=sources.currency, sources=(*sources.records, *records)
    )
    options = replace(
        options,
        threshold=_multiplied(options.threshold, sources.loss_factor),
        tail_threshold=_multiplied(options.tail_threshold, sources.loss_factor),
        scenarios_by=() if as_one_cell else getattr(register, "by", None) or None,
        study=study,
    )
    if sources.loss_factor != 1 and options.threshold is not None:
        text = (
            f"{spell('threshold')} is in the loss file's own amounts, so it was multiplied by "
            f"{format_number(sources.loss_factor)} too. All other amounts are in plain units."
        )
        notices = [*notices, assumption("threshold_converted", text)]
    with _in_units(sources.loss_factor):
        model = build_model(
            sources.losses,
            options,
            sources.external,
            sources.scenarios,
            [*notices, *sources.notices],
        )
    if all(cell.method != "tail_curve" for cell in model.cells.values()):
        _refuse(arguments, ["prior"], "no cell has a tail curve, so {} cannot apply")
    return with_dependence(model, arguments.get("dependence"))


def _in_units(factor: float) -> AbstractContextManager[None]:
    """An error quotes amounts as converted, which the user would not know again without this."""
    words = f"with the losses and their threshold multiplied by {format_number(factor)}"
    return nullcontext() if factor == 1 else error_context(words)


def _without_registers(tables: Sequence[Any], arguments: Arguments) -> tuple[list[Any], Any]:
    """The loss files, and the scenarios: the argument's, or the registers among the files."""
    if "scenarios" in arguments:
        return list(tables), arguments["scenarios"]
    losses: list[Any] = []
    registers: list[Any] = []
    hints = {key: arguments[key] for key in _RECOGNITION if key in arguments}
    for table in tables:
        if isinstance(table, Register):
            return [each for each in tables if each is not table], table
        is_register = False
        if not isinstance(table, Losses):
            is_register, table = recognise(table, **hints)
        (registers if is_register else losses).append(table)
    return losses, registers or None


def _losses(tables: Sequence[Any], reading: Mapping[str, Any]) -> Losses:
    if len(tables) > 1 or not isinstance(tables[0], Losses):
        return read_events(list(tables), reading)
    _refuse(
        dict(reading),
        [key for key in READING if key != "currency"],
        "these losses are already read, so {} cannot apply",
    )
    return tables[0]


def _multiplied(amounts: Any, factor: float) -> Any:
    """A threshold in any of its forms, in the unit to which the losses were converted."""
    if factor == 1 or amounts is None:
        return amounts
    if isinstance(amounts, Mapping):
        return {label: amount * factor for label, amount in amounts.items()}
    if isinstance(amounts, list | tuple):
        return [{**step, "amount": step.get("amount", 0) * factor} for step in amounts]
    return amounts * factor
