"""pandas, polars and Arrow tables, and Parquet files; none of these packages is required."""

from __future__ import annotations

import hashlib
import io
import json
from collections.abc import Iterator
from typing import Any, Protocol, TypeGuard

import numpy as np

from ...errors import import_optional
from . import limits
from .column import Column, Integers
from .header import column_names
from .table import ColumnGrid, Table
from .vocabulary import MONTHS

_NO_PERIOD = np.iinfo(np.int64).min
_TIME_UNITS = {"D": "D", "h": "h", "H": "h", "min": "m", "T": "m", "s": "s", "S": "s"}
_TIME_UNITS |= {unit: unit for unit in ("ms", "us", "ns")}


class Frame(Protocol):
    """A pandas or polars data frame, or an Arrow table."""

    @property
    def columns(self) -> object:
        """Its columns, or their names."""


def is_frame(source: object) -> TypeGuard[Frame]:
    """Whether this is a table of one of the three packages, or of a subclass."""
    return _package(source) is not None


def _package(source: object) -> str | None:
    for kind in type(source).__mro__:
        package = kind.__module__.partition(".")[0]
        is_table = kind.__name__ in ("DataFrame", "LazyFrame", "Table")
        if is_table and package in ("pandas", "polars", "pyarrow"):
            return package
    return None


def read_frame(frame: Frame, source: str) -> Table:
    """A copy of a frame, whose rows are numbered from 1."""
    readers = {"pandas": _pandas_columns, "polars": _polars_columns, "pyarrow": _arrow_columns}
    named = list(readers[str(_package(frame))](frame))
    if not named:
        raise ValueError("it has no columns; give a frame with named columns and at least one row")
    columns = tuple(column for _, column in named)
    grid = ColumnGrid(columns, np.arange(1, len(columns[0]) + 1))
    return Table(source, grid, column_names([name for name, _ in named]), 0)


def read_parquet(data: bytes, source: str) -> Table:
    """The table in a Parquet file."""
    try:
        parquet = import_optional("pyarrow.parquet", "reading Parquet")
    except ImportError as error:
        raise ValueError(f"{error}, or save the table as CSV") from None
    damaged = "the Parquet file cannot be read ({}); export it again"
    try:
        file = parquet.ParquetFile(io.BytesIO(data))
        about = file.metadata
        size = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
    except Exception as error:  # Arrow reports damage through many unrelated types
        raise ValueError(damaged.format(error)) from None
    limits.require_within(size, limits.UNPACKED_BYTES, "the unpacked file", "bytes")
    limits.require_within(about.num_rows, limits.ROWS, "the file", "rows")
    limits.require_within(
        about.num_rows * about.num_columns, limits.TEXT_CELLS, "the file", "cells"
    )
    try:
        table = file.read(use_threads=False)
        table.validate(full=True)
        return read_frame(table, source)
    except Exception as error:
        raise ValueError(damaged.format(error)) from None


def content_hash(table: Table) -> str:
    """The SHA-256 of a frame's names and cells."""
    digest = hashlib.sha256(repr(table.names).encode())
    for index in range(len(table.names)):
        column = table.column(index)
        for array in (column.buffer, column.lengths.astype("<i8"), column.numbers, column.days):
            digest.update(b"" if array is None else array.tobytes())
    return digest.hexdigest()


def _from_array(array: Any) -> Column:
    kind = array.dtype.kind
    if kind == "M":
        return Column.from_typed(days=array.astype("M8[D]"))
    if kind == "f" or (kind in "iu" and np.abs(array.astype(float)).max(initial=0) < 2**53):
        return Column.from_typed(numbers=array.astype(np.float64))
    return Column.from_cells(array.tolist())


def _periods(ordinals: Integers, frequency: str, name: object) -> Column:
    """pandas's periods, which count from 1970, each as its first day, its month or its year."""
    unit, _, anchor = frequency.lstrip("0123456789").partition("-")
    if unit in _TIME_UNITS:
        return _from_array(ordinals.astype(f"M8[{_TIME_UNITS[unit]}]"))
    blank = ordinals == _NO_PERIOD
    if unit == "W":  # week 1 ends on the first anchor day from Sunday, 4 January 1970
        end = ["SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT"].index(anchor or "SUN")
        return _from_array(np.where(blank, ordinals, 7 * ordinals - 10 + end).astype("M8[D]"))
    if unit == "Q":
        months = 3 * ordinals + MONTHS[anchor.lower() or "dec"] - 12
        unit, ordinals = "M", np.where(blank, ordinals, months)
    if unit not in ("M", "Y", "A"):
        raise ValueError(
            f"column {name!r} has periods of frequency {frequency!r}; save it as dates"
        )
    texts = ordinals.astype("M8[M]" if unit == "M" else "M8[Y]").astype(str)
    return Column.from_texts(np.where(blank, "", texts).tolist())


def _pandas_columns(frame: Any) -> Iterator[tuple[str, Column]]:
    index = frame.index
    for level, name in enumerate(index.names):
        values = index.get_level_values(level)
        if name not in frame.columns and (name is not None or values.dtype.kind not in "iu"):
            yield "index" if name is None else str(name), _pandas_column(values.to_series())
    for place, name in enumerate(frame.columns):
        words = map(str, name) if isinstance(name, tuple) else [str(name)]
        yield " ".join(words), _pandas_column(frame.iloc[:, place])


def _pandas_column(series: Any) -> Column:
    if getattr(series.dtype, "tz", None) is not None:
        series = series.dt.tz_localize(None)  # the day as it was where the loss happened
    if str(series.dtype).startswith("period["):
        return _periods(series.array.asi8, series.array.freqstr, series.name)
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "Mfiu":
        return _from_array(series.to_numpy())
    cells = series.astype(object).to_numpy(copy=True)
    cells[series.isna().to_numpy()] = None
    return _from_array(cells)


def _polars_columns(frame: Any) -> Iterator[tuple[str, Column]]:
    for series in (frame.collect() if hasattr(frame, "collect") else frame).get_columns():
        kind = str(series.dtype)
        if "pandas.period" in kind:
            unit = json.loads(series.dtype.ext_metadata())["freq"]
            ordinals = series.ext.storage().fill_null(_NO_PERIOD).to_numpy()
            yield series.name, _periods(ordinals, unit, series.name)
            continue
        if kind.startswith("Date"):
            yield series.name, _from_array(series.dt.date().to_numpy())
        elif kind in ("Float32", "Float64"):
            yield series.name, _from_array(series.to_numpy())
        else:
            yield series.name, Column.from_cells(series.to_list())


def _arrow_columns(table: Any) -> Iterator[tuple[str, Column]]:
    for about, array in zip(table.schema, table.columns, strict=True):
        name, notes = about.name, about.metadata or {}
        # pandas saves a period as a number, whose type says so only once pandas is imported.
        if notes.get(b"ARROW:extension:name") == b"pandas.period" or hasattr(array.type, "freq"):
            unit = getattr(array.type, "freq", None)
            unit = unit or json.loads(notes[b"ARROW:extension:metadata"])["freq"]
            ordinals = [_NO_PERIOD if n is None else n for n in array.cast("int64").to_pylist()]
            yield name, _periods(np.array(ordinals, np.int64), unit, name)
            continue
        plain = str(array.type).startswith(("double", "float", "date", "timestamp"))
        if plain and getattr(array.type, "tz", None) is None:
            yield name, _from_array(array.to_numpy())
        else:
            yield name, Column.from_cells(array.to_pylist())
