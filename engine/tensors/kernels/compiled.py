"""How kernels are compiled and where the machine code is kept."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

# Sums may be reordered, so that they vectorise; NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "nsz", "arcp"}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use and cache on disk.

    Numba falls back from the package's folder to the user's cache folder by itself. Where
    neither can be written it refuses to cache, and each process compiles for itself.
    """
    options: dict[str, Any] = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy"}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:
        return numba.njit(**options)(function)


def is_cached(compiled: Any) -> bool:
    """Whether a kernel can run without being compiled first."""
    if compiled.signatures:
        return True
    folder = compiled.stats.cache_path
    if not folder:
        return False
    source = Path(compiled.py_func.__code__.co_filename)
    indexes = Path(folder).glob(f"{source.stem}.{compiled.__name__}-*.nbi")
    return any(index.stat().st_mtime >= source.stat().st_mtime for index in indexes)
