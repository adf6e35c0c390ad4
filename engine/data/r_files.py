"""R's .rds and .RData files, whose data frames are tables and whose arrays are tensors."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from engine.data.arrays.files import variables_dataset
from engine.data.arrays.variables import Variable, modes_of
from engine.data.dataset import Dataset, Mode
from engine.data.record import Question, Record, listed
from engine.data.sources import File, parsing
from engine.data.tables.formats import frame_table
from engine.data.tables.table import Table
from engine.data.words import find_name


def r_content(name: str, file: File, record: Record) -> Dataset | Table:
    with parsing(file.name, "an R file"):
        objects = dict(_flattened("", _objects(file)))
    tensors = [key for key, each in objects.items() if np.ndim(each) > 2]
    tables = [key for key, each in objects.items() if _is_table(each)]
    asked = record.options.variable
    if asked or len(tables) != 1 or tensors:
        record.groups.append("array")
        record.choices["variable"] = tensors + tables
    chosen = find_name(asked, objects, "object", "variable") if asked else None
    if chosen is None and tables and not tensors:
        if len(tables) > 1:
            raise Question(f"Which table holds the data: {listed(tables)}?", "variable", tables)
        chosen = tables[0]
    if chosen in tables:
        record.skip(
            ["label_variable", "mask_marks", "image_shape", "pixel_order"], "this is a table"
        )
        table = objects[chosen]
        with parsing(file.name, "an R file"):
            return frame_table(table if hasattr(table, "columns") else table.to_pandas(), record)
    variables: dict[str, Variable] = {}
    for key, each in objects.items():
        if isinstance(each, pd.DataFrame):  # it may describe the tensor's samples
            variables |= {f"{key}.{column}": _variable(cells) for column, cells in each.items()}
        else:
            variables[key] = _variable(each)
    return variables_dataset(name, file, variables, record, by_columns=True)


def _objects(file: File) -> Any:
    import rdata

    constructors = {
        **rdata.conversion.DEFAULT_CLASS_MAP,
        "Date": lambda days, _: pd.to_datetime(_floats(days), unit="D"),
        "POSIXct": lambda seconds, _: pd.to_datetime(_floats(seconds), unit="s"),
        "integer64": _integer64,
        "haven_labelled": _labelled,
    }
    with warnings.catch_warnings(action="ignore"):  # that a tibble is read as a data frame, say
        parsed = rdata.parser.parse_data(file.content())
        encoding = parsed.extra.encoding or "utf-8"
        return rdata.conversion.convert(parsed, constructors, default_encoding=encoding)


def _floats(values: Any) -> np.ndarray:
    return np.ma.filled(np.ma.asarray(values).astype(float), np.nan)


def _integer64(values: Any, _: Any) -> Any:
    """The bit64 package keeps each integer's bits in a double."""
    numbers = np.asarray(values, float).view(np.int64)
    return pd.arrays.IntegerArray(numbers, numbers == np.iinfo(np.int64).min)


def _labelled(values: Any, attributes: Mapping[str, Any]) -> Any:
    """Codes that came from SPSS or Stata, as their labels if every one has a label."""
    labels: Any = attributes.get("labels")
    if not hasattr(labels, "dims"):
        return values
    names = dict(zip(np.ravel(labels).tolist(), modes_of(labels)[0].labels, strict=True))
    codes = pd.Series(_floats(values))
    return codes.map(names).to_numpy() if codes.dropna().isin(names).all() else values


def _flattened(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):  # a saved workspace, or a list with names
        for key, inner in value.items():
            yield from _flattened(f"{name}.{key}" if name else str(key), inner)
    elif hasattr(value, "shape"):
        yield name or "data", _quieted(value)


def _quieted(value: Any) -> Any:
    """R's NA is a signalling NaN, at which NumPy warns in every sum."""
    if isinstance(value, pd.DataFrame):
        return value.mask(value.isna())
    if value.dtype == np.float64:
        value = value.copy()
        cells = value if isinstance(value, np.ndarray) else value.values
        cells[np.isnan(cells)] = np.nan
    return value


def _is_table(value: Any) -> bool:
    """A data frame, or a matrix with column names."""
    is_named_matrix = hasattr(value, "dims") and value.ndim == 2 and value.dims[1] in value.coords
    return is_named_matrix or isinstance(value, pd.DataFrame)


def _variable(value: Any) -> Variable:
    variable = Variable.holding(np.asanyarray(value))
    return replace(variable, modes=partial(_modes, value)) if hasattr(value, "dims") else variable


def _modes(array: Any) -> list[Mode]:
    """rdata calls a dimension without a name dim_0, and so on."""
    return [
        replace(mode, name=f"mode {n + 1}") if mode.name in ("", f"dim_{n}") else mode
        for n, mode in enumerate(modes_of(array))
    ]
