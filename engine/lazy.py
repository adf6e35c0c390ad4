"""A package's names, imported on first use to keep numba and pandas off the start-up path.

The package lists them once, as imports under `if TYPE_CHECKING:`, where type checkers see them too.
"""

import ast
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any


def lazy_names(package: str) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """A package's `__getattr__` and `__dir__`."""

    def find(name: str) -> Any:
        if name not in _homes(package):
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        module, own_name = _homes(package)[name]
        return getattr(__import__(module, fromlist=[own_name]), own_name)

    def names() -> list[str]:
        return [*_homes(package), *(each for each in vars(sys.modules[package]) if "__" in each)]

    return find, names


@cache
def _homes(package: str) -> dict[str, tuple[str, str]]:
    tree = ast.parse(Path(str(sys.modules[package].__file__)).read_bytes())
    block = next(node for node in tree.body if isinstance(node, ast.If))
    return {
        alias.asname or alias.name: (str(node.module), alias.name)
        for node in block.body
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
    }
