"""Nested values as JSON values and plain arrays, for saving without pickle."""

from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np


def fields_of(instance: Any) -> dict[str, Any]:
    """A dataclass's values, not copied as `asdict` would copy them."""
    return {field.name: getattr(instance, field.name) for field in fields(instance)}


def packed(
    value: Any,
    name: str,
    store: Callable[[str, np.ndarray], dict[str, str]],
    parts_of: Callable[[Any], dict[str, Any]] = fields_of,
) -> Any:
    """JSON values. `store` takes each array, with its dotted name, and gives what stands for it.
    `parts_of` takes a dataclass apart."""
    if isinstance(value, np.ndarray):
        return store(name, value)
    if is_dataclass(value):
        value = parts_of(value)
    if isinstance(value, dict):
        return {key: packed(each, f"{name}.{key}", store, parts_of) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [packed(each, f"{name}.{n}", store, parts_of) for n, each in enumerate(value)]
    return value.item() if isinstance(value, np.generic) else value


def unpacked(saved: Any, loaders: Mapping[str, Callable[[Any], Any]]) -> Any:
    """The same with each `{mark: value}` replaced by what that mark's loader makes of the value."""
    if isinstance(saved, list):
        return [unpacked(each, loaders) for each in saved]
    if not isinstance(saved, dict):
        return saved
    parts = {key: unpacked(each, loaders) for key, each in saved.items()}
    if len(parts) == 1 and (mark := next(iter(parts))) in loaders:
        return loaders[mark](parts[mark])
    return parts
