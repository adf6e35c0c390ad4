"""MATLAB's files, with their structs, strings and Eigenvector's dataset objects."""

import io
import struct
import warnings
import zlib
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import numpy as np

from engine.data import limits
from engine.data.arrays.eigenvector import dataset_object_variables, is_dataset_object
from engine.data.arrays.hdf5 import is_inside
from engine.data.arrays.variables import Variable
from engine.data.record import Record, listed
from engine.errors import InputError

Named = Iterator[tuple[str, Variable]]

_NUMBERS = ("double", "single", "int", "uint", "logical", "sparse", "complex")
_COMPRESSED = 15  # the tag of a compressed variable
_OPAQUE = 3  # MATLAB_object_decode of a string, a categorical and the like


def matlab_variables(data: bytes, is_hdf5: bool, record: Record) -> dict[str, Variable]:
    variables: dict[str, Variable] = {}
    unread = []
    for name, kind, shape, load in _version_73(data) if is_hdf5 else _version_7(data):
        if kind.startswith(_NUMBERS) or kind in ("cell", "char"):
            variables[name] = Variable(shape, kind.startswith(_NUMBERS), load)
            continue
        try:  # only loading a struct or an object shows what it holds
            with warnings.catch_warnings(action="ignore"):
                variables |= _contents(name, load())
        except (InputError, MemoryError):
            raise
        except Exception:
            if kind in ("struct", "object", "dataset"):
                raise
            unread.append(f"{name} ({kind})")
    if unread:
        record.note(
            f"MATLAB objects that could not be read: {listed(unread)}. If they hold labels, "
            "convert them with cellstr and save the file again."
        )
    return variables


def _contents(name: str, value: Any) -> Named:
    if isinstance(value, np.ndarray) and value.dtype.names:
        if value.size != 1:
            return
        value = {field: value[field].item() for field in value.dtype.names}
    if is_dataset_object(value):
        yield from dataset_object_variables(name, value)
    elif isinstance(value, dict) or hasattr(value, "columns"):  # a struct, or a table
        for field, inner in value.items():
            if hasattr(inner, "__array__") or isinstance(inner, dict):
                yield from _contents(f"{name}.{field}", inner)
    elif hasattr(value, "__array__"):
        yield name, Variable.holding(np.asarray(value))
    else:
        raise TypeError(f"{name} is an object of an unknown class")


Listing = Iterator[tuple[str, str, tuple[int, ...], Callable[[], Any]]]  # name, class, shape, load


def _version_7(data: bytes) -> Listing:
    """And earlier ones. SciPy cannot read strings and such, which lie in a "subsystem"."""
    order, place = "<" if data[126:128] == b"IM" else ">", 0
    if data.startswith(b"MATLAB"):
        limits.require(_unpacked(data, order), limits.UNPACKED_BYTES, "Unpacked bytes in the file")
        (place,) = struct.unpack_from(order + "Q", data, 116)  # zeros or spaces, if there is none
    place *= place < len(data)
    if place or b"MCOS" in data:
        with warnings.catch_warnings(action="ignore"):
            from matio.v5.matreader5 import MatFile5Reader, read_subsystem

            objects = read_subsystem(io.BytesIO(data), place, order, False, False)
        reader = MatFile5Reader(io.BytesIO(data), order, objects)
        found = [(name, *about) for name, about in reader.list_variables().items()]
        read = reader.get_variables
    else:
        from scipy.io import loadmat, whosmat

        found, read = whosmat(io.BytesIO(data)), partial(loadmat, io.BytesIO(data))

    def load(name: str) -> Any:
        value = read(variable_names=[name])[name]
        return value.toarray() if hasattr(value, "toarray") else value

    for name, shape, kind in found:
        if not name.startswith("__"):
            yield name, kind, tuple(map(int, shape)), partial(load, name)


def _unpacked(data: bytes, order: str) -> int:
    """Each compressed variable begins with its own full length."""
    tag = struct.Struct(order + "II")
    place, total = 128, 0
    while place + 8 <= len(data):
        kind, length = tag.unpack_from(data, place)
        start, is_packed = data[place + 8 : place + 1024], kind == _COMPRESSED
        total += tag.unpack(zlib.decompressobj().decompress(start, 8))[1] if is_packed else length
        place += 8 + length
    return total


def _version_73(data: bytes) -> Listing:
    """HDF5, with every array's axes reversed. Only what is asked for is loaded."""
    import h5py

    root = h5py.File(io.BytesIO(data), "r")

    @cache
    def objects() -> Any:
        from matio.v7.matreader7 import MatRead7, read_subsystem

        items: list[Any] = []
        root.visititems_links(lambda name, link: items.append(root[name] if _is_hard(link) else 0))
        arrays = [item for item in items if not isinstance(item, h5py.Group)]
        if not all(map(is_inside, arrays)):
            raise ValueError("it points to other files")
        size = sum(item.nbytes for item in arrays if item.name.startswith("/#"))
        limits.require(size, limits.UNPACKED_BYTES, "Unpacked bytes in the file")
        return MatRead7(root, read_subsystem(root, "<", False, False))

    def load(item: Any) -> Any:
        if isinstance(item, h5py.Group):
            return {name: load(inner) for name, inner in _members(item)}
        if not is_inside(item) or item.attrs.get("MATLAB_empty"):
            return np.empty(0)
        limits.require(item.size, limits.TENSOR_CELLS, "Cells in the array")
        if _is_opaque(item):
            return objects().read_h5_data(item)
        array = item[()].T
        if _class_of(item) == "char":
            rows = np.atleast_2d(array).astype("<u2")
            return np.array([row.tobytes().decode("utf-16-le", "replace") for row in rows])
        if h5py.check_ref_dtype(item.dtype):
            return np.frompyfunc(lambda cell: load(root[cell]), 1, 1)(array)
        return array

    def walk(group: Any, prefix: str) -> Listing:
        for name, item in _members(group):
            kind, shape = _class_of(item), getattr(item, "shape", ())[::-1]
            if isinstance(item, h5py.Group) and not is_dataset_object(dict.fromkeys(item)):
                yield from walk(item, f"{prefix}{name}.")
            elif not item.attrs.get("MATLAB_empty"):
                yield (
                    prefix + name,
                    kind,
                    shape[:1] if kind == "char" else shape,
                    partial(load, item),
                )

    return walk(root, "")


def _members(group: Any) -> Iterator[tuple[str, Any]]:
    for name in group:
        if not name.startswith("#") and _is_hard(group.get(name, getlink=True)):
            item = group[name]
            if hasattr(item, "keys") or (is_inside(item) and item.shape):
                yield name, item


def _is_hard(link: Any) -> bool:
    import h5py

    return isinstance(link, h5py.HardLink)


def _class_of(item: Any) -> str:
    if "MATLAB_class" in item.attrs:
        return np.bytes_(item.attrs["MATLAB_class"]).decode()
    if hasattr(item, "keys"):
        return "struct"
    return "double" if item.dtype.kind in "fiubc" else "cell"


def _is_opaque(item: Any) -> bool:
    plain = _class_of(item).startswith((*_NUMBERS, "cell", "char"))
    return not plain or item.attrs.get("MATLAB_object_decode") == _OPAQUE
