"""Read a tensor a slab at a time, so that it need not fit in memory."""

import mmap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise, product
from typing import Any

import numpy as np
from numpy.lib.array_utils import byte_bounds

Slab = tuple[slice, ...]

SLAB_CELLS = 1 << 21  # 16 MB: enough for fast products, and little beside the factors
_PAGE_GROUP = 1 << 21  # bytes: the system maps a page's neighbours along with it
_RESIDENT_BYTES = 1 << 25  # of a mapped file at any one time


def slabs(tensor: Any, cells: int = SLAB_CELLS, whole: int | None = None) -> Iterator[Slab]:
    """Cut a tensor into boxes of about this many cells, in the order that it is stored.

    The mode `whole` is never cut.
    """
    shape, order = tensor.shape, storage_order(tensor)
    cuts, size = {}, 1 if whole is None else shape[whole]
    for mode in reversed(order):
        length = shape[mode]
        count = 1 if mode == whole else max(length // -(-cells // size), 1)
        edges = [length * part // count for part in range(count + 1)]
        cuts[mode] = [slice(*pair) for pair in pairwise(edges)]
        size *= 1 if mode == whole else max(length // count, 1)
    for box in product(*(cuts[mode] for mode in order)):
        yield tuple(box[order.index(mode)] for mode in range(len(shape)))


def storage_order(tensor: Any) -> list[int]:
    """The modes, from the one whose indices lie furthest apart."""
    strides = getattr(tensor, "strides", None) or [0] * len(tensor.shape)
    return sorted(range(len(strides)), key=lambda mode: -abs(strides[mode]))


def read_slab(tensor: Any, slab: Slab, dtype: Any = None) -> np.ndarray:
    """A C-ordered copy of part of a tensor. As floats, masked cells come back as NaN."""
    source = np.asanyarray(tensor[slab])
    out = np.empty(source.shape, dtype or source.dtype)
    _copy(np.asarray(source), out)
    if np.ma.is_masked(source) and out.dtype.kind == "f":
        out[np.ma.getmaskarray(source)] = np.nan
    return out


@contextmanager
def slab_view(tensor: Any, slab: Slab, dtype: np.dtype) -> Iterator[np.ndarray]:
    """As `read_slab`, but a read-only view where the cells need no converting."""
    view = np.asanyarray(tensor[slab])
    if view.dtype != dtype or not view.flags.c_contiguous or np.ma.is_masked(view):
        yield read_slab(view, (), dtype)
        return
    view = np.asarray(view).view()
    view.flags.writeable = False
    yield view
    release(view)


def read_picks(tensor: np.ndarray, picks: Sequence[np.ndarray], dtype: Any) -> np.ndarray:
    """The cells whose index in every mode is among that mode's rising `picks`."""
    mode = storage_order(tensor)[0]
    run = max(_RESIDENT_BYTES // max(abs(tensor.strides[mode]), 1), 1)
    parts = []
    for group in np.split(picks[mode], np.flatnonzero(np.diff(picks[mode] // run)) + 1):
        cells = tensor[np.ix_(*picks[:mode], group, *picks[mode + 1 :])]
        parts.append(read_slab(cells, (), dtype))
        release(np.moveaxis(tensor, mode, 0)[group[0] : group[-1] + 1])
    return np.concatenate(parts, mode)


def is_mapped(tensor: Any) -> bool:
    """Whether this is an array, or a view of one, whose cells lie in a file."""
    return _mapped_root(tensor) is not None


def release(view: np.ndarray) -> None:
    """Hand the pages under a view of a mapped file back to the system's cache."""
    root: Any = _mapped_root(view)
    # A copy-on-write map keeps its owner's changes in those pages alone.
    if root is None or root.mode == "c" or not hasattr(mmap, "MADV_DONTNEED"):
        return
    origin = byte_bounds(root)[0] - root.offset % mmap.ALLOCATIONGRANULARITY
    low, high = (address - origin for address in byte_bounds(view))
    low -= low % _PAGE_GROUP
    root.base.madvise(mmap.MADV_DONTNEED, low, high - low + _PAGE_GROUP)


def _copy(source: np.ndarray, out: np.ndarray) -> None:
    low, high = byte_bounds(source)
    if high - low <= _RESIDENT_BYTES or not is_mapped(source):
        out[...] = source
        release(source)
        return
    mode = next(mode for mode in storage_order(source) if source.shape[mode] > 1)
    for half in zip(np.array_split(source, 2, mode), np.array_split(out, 2, mode), strict=True):
        _copy(*half)


def _mapped_root(array: Any) -> np.memmap | None:
    while isinstance(array, np.ndarray):
        if isinstance(array, np.memmap) and isinstance(array.base, mmap.mmap):
            return array
        array = array.base
    return None
