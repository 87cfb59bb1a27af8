"""From files to a scenario register."""

from __future__ import annotations

import hashlib
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Literal

from ...errors import error_context
from ...text.notice import Notice, assumption, of_kind, reworded
from ...text.options import spell, spell_texts
from ..events import several
from ..tables.filters import RowFilter, filter_rows
from ..tables.options import Options
from ..tables.sources import Sources, read_tables
from ..tables.table import Table
from .forms import read_scenario
from .frequencies import blank_vulnerabilities, scores_for_rates
from .layout import register_subject, require_small, with_whole_header
from .options import RegisterOptions
from .register import Register
from .repeats import with_distinct_names
from .rows import Row, read_rows
from .units import in_one_unit


def read_register(
    path_or_frame: Sources,
    *,
    by: str | Sequence[str] | None = None,
    columns: Mapping[str, str] | None = None,
    where: RowFilter | None = None,
    labels: str | Sequence[str] | None = None,
    three_point: Literal["pert", "lognormal"] | None = None,
    one_in: Literal["years", "events"] | None = None,
    percent: Literal["points", "fractions"] | None = None,
    repeated_names: Literal["add", "average"] | None = None,
    currency: str | None = None,
    exchange_rates: Mapping[str, float] | None = None,
    sheet: str | int | Sequence[str | int] | None = None,
    header_line: int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
) -> Register:
    """Read a scenario register: a table with one row for each scenario.

    A row says how often its losses come and how large they are, in any of the forms of
    docs/scenarios.md. Print the result to see how each row was read. What the table leaves open
    raises a ``ValueError`` that names the line and the option that settles it.

    Parameters
    ----------
    path_or_frame
        Anything that ``read_losses`` takes: a file, an open file, a frame, or a list of these.
    by
        The columns whose labels sort the scenarios into cells.
    columns
        The header for a role, where it is not understood: ``{"typical": "Impact"}``. The header
        ``"none"`` leaves a role without a column.
    where
        Keep only the rows with these values: ``{"Basis": "Residual"}``.
    labels
        Columns to carry as labels even though they hold numbers, if the register has them.
    three_point
        Whether 'Low', 'Most likely' and 'High' are a PERT's, or the ends are a lognormal's 5% and
        95% points.
    one_in
        Whether a header such as '1 in 20' counts years or events.
    percent
        Under a header with a percent sign, whether 0.5 is 0.5% (``"points"``) or 50%.
    repeated_names
        Whether rows of one name are separate scenarios, or views of one that are averaged.
    currency, exchange_rates
        The currency of the result, and what one unit of each other is worth: ``{"USD": 0.92}``.
    sheet, header_line, encoding, separator, decimal
        As for ``read_losses``.

    Examples
    --------
    >>> import io
    >>> text = "Scenario,Frequency,Typical,Severe\\nOutage,1 in 5,200k,1.5m"
    >>> (outage,) = op.scenarios.read_register(io.StringIO(text))
    >>> outage.frequency, round(outage.severity.ppf(0.95))
    (Poisson(rate=0.2), 1500000)
    """
    options = RegisterOptions(
        {} if columns is None else columns, three_point, one_in, percent, repeated_names, decimal
    )
    reading = Options(
        sheets=several(sheet),
        header_line=header_line,
        encoding=encoding,
        separator=separator,
        decimal=decimal,
        subject=register_subject(options.columns),
    )
    tables, sha256 = _read_tables(path_or_frame, reading)
    excluded, notes = filter_rows(tables, where)
    carried = [*several(labels), *(where or ())]
    rows: list[Row] = []
    headers: dict[str, str] = {}
    cell_columns: list[tuple[str, ...]] = []
    left_out: Counter[str] = Counter()
    for table, reasons in zip(tables, excluded, strict=True):
        with error_context(table.source):
            cell_columns.append(tuple(table.names[table.find(name)] for name in several(by)))
            own, roles, found = read_rows(table, reasons, options, [*carried, *cell_columns[-1]])
        found += [*scores_for_rates(own), *blank_vulnerabilities(own)]
        rows += [
            row.relabelled(dict(zip(cell_columns[-1], cell_columns[0], strict=True))) for row in own
        ]
        headers = roles | headers
        left_out.update(reasons.counts())
        prefix = f"{table.source}: " * (len(tables) > 1)
        notes += [reworded(note, prefix + note) for note in (*table.notes, *found)]
    if not rows:
        why = ", ".join(f"{count:,} for {reason!r}" for reason, count in left_out.items())
        raise ValueError(
            f"{', '.join(table.source for table in tables)}: no scenario remains, as every row was "
            f"left out ({why}); check {spell('columns')} and {spell('where')}"
        )
    rows, units = in_one_unit(rows, currency, exchange_rates)
    read = []
    for row in rows:
        with error_context(row.place):
            scenario, warnings = read_scenario(row, options)
        read.append((row, scenario))
        notes += warnings
    scenarios, on_names = with_distinct_names(read, repeated_names, cell_columns[0])
    notes += [*units.notes, *on_names, *_on_riskquant(headers)]
    return Register(
        scenarios=tuple(scenarios),
        by=cell_columns[0],
        columns=headers,
        headers=tuple(dict.fromkeys(name for table in tables for name in table.names)),
        currency=units.currency,
        scale=10**units.power,
        notes=of_kind("assumption", notes),
        warnings=of_kind("warning", notes),
        sources=tuple(table.source for table in tables),
        sha256=sha256,
        rows_read=sum(map(len, tables)),
        left_out=dict(left_out),
    )


def _read_tables(sources: Sources, options: Options) -> tuple[list[Table], str]:
    tables: list[Table] = []
    seen: dict[str, str] = {}
    for source in several(sources):
        found, digest = read_tables(source, options)
        if digest in seen:
            raise ValueError(f"{found[0].source} is the same as {seen[digest]}; give it once")
        seen[digest] = found[0].source
        for table in found:
            with error_context(table.source):
                require_small(table)
                if not len(table):
                    raise ValueError("it has no rows below its header; add one for each scenario")
            tables.append(with_whole_header(table))
    if not tables:
        raise ValueError("no scenario register was given; give at least one")
    joined = "\n".join(seen)
    return tables, joined if len(seen) == 1 else hashlib.sha256(joined.encode()).hexdigest()


def _on_riskquant(headers: Mapping[str, str]) -> list[Notice]:
    if "probability" not in headers or headers.get("low", "").lower() != "low_loss":
        return []
    option = spell_texts("columns", {"frequency": headers["probability"]})
    text = (
        f"A probability allows at most one loss a year. riskquant, whose headers these are, takes "
        f"it as a Poisson rate; {option} does the same."
    )
    return [assumption("register_probability", text)]
