"""Nested values as JSON values and plain arrays, for saving without pickle."""

from collections.abc import Callable
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

_MARKS = ("array", "$array")  # the second is in the steps and jobs of formats 1 and 2


def fields_of(instance: Any) -> dict[str, Any]:
    """A dataclass's values, not copied as `asdict` would copy them."""
    return {field.name: getattr(instance, field.name) for field in fields(instance)}


def packed(
    value: Any,
    name: str,
    arrays: dict[str, np.ndarray],
    parts_of: Callable[[Any], dict[str, Any]] = fields_of,
) -> Any:
    """JSON values in which each array, moved to `arrays`, has left its name. `parts_of` takes a
    dataclass apart."""
    if isinstance(value, np.ndarray):
        arrays[name] = value
        return {_MARKS[0]: name}
    if is_dataclass(value):
        value = parts_of(value)
    if isinstance(value, dict):
        return {key: packed(each, f"{name}.{key}", arrays, parts_of) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [packed(each, f"{name}.{n}", arrays, parts_of) for n, each in enumerate(value)]
    return value.item() if isinstance(value, np.generic) else value


def unpacked(saved: Any, array: Callable[[str], np.ndarray]) -> Any:
    """The same with the arrays back in their places. A dataclass stays a dictionary."""
    if isinstance(saved, list):
        return [unpacked(each, array) for each in saved]
    if not isinstance(saved, dict):
        return saved
    name = next((saved[mark] for mark in _MARKS if mark in saved), None)
    if isinstance(name, str):
        return array(name)
    return {key: unpacked(each, array) for key, each in saved.items()}
