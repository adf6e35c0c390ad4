"""The arrays in a .npy, .npz, .mat or HDF5 file, listed before any is loaded."""

import io
import struct
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from math import prod
from typing import IO, Any

import numpy as np

from engine.data import limits
from engine.data.sources import File, open_zip
from engine.errors import InputError

_MATLAB_NUMBERS = ("double", "single", "int", "uint", "logical", "sparse")
_PICKLES = [bytes([0x80, protocol]) for protocol in range(2, 6)]
_NO_PICKLE = "holds pickled Python objects, which are never loaded. Save plain numbers instead."


@dataclass(frozen=True)
class Variable:
    shape: tuple[int, ...]
    numeric: bool
    read: Callable[[], np.ndarray]

    @classmethod
    def holding(cls, array: np.ndarray) -> "Variable":
        return cls(array.shape, array.dtype.kind in "fiubc", lambda: array)

    @property
    def size(self) -> int:
        return prod(self.shape)

    def load(self) -> np.ndarray:
        advice = "Save it as .npy and give its path: that is read from the disk as needed."
        limits.require(self.size, limits.TENSOR_CELLS, "Cells in the array", advice)
        return self.read()


def array_format(file: File) -> str | None:
    head = file.head(520)
    if head.startswith(b"\x93NUMPY"):
        return "npy"
    if head.startswith(b"\x89HDF") or head[512:516] == b"\x89HDF":
        return "mat73" if head.startswith(b"MATLAB") else "hdf5"
    if head.startswith(b"MATLAB") and head[126:128] in (b"IM", b"MI"):
        return "mat"
    if file.suffix in (".pkl", ".pickle", ".joblib", ".pt") or head[:2] in _PICKLES:
        raise InputError(f"{file.name} {_NO_PICKLE}")
    return file.suffix[1:] if file.suffix in (".npy", ".npz", ".mat") else None


def mapped_array(file: File) -> np.ndarray | None:
    """A large .npy file on the disk, read only as it is needed."""
    if file.path is None or file.size < limits.MAPPED_FROM_BYTES:
        return None
    _npy(file.open, file.name, file.size)
    return np.load(file.path, mmap_mode="r", allow_pickle=False)


def list_variables(file: File, kind: str) -> dict[str, Variable]:
    file.require_readable_size()
    if kind == "npy":
        return {file.name: _npy(file.open, file.name, file.size)}
    if kind == "npz":
        return _npz(file)
    return _matlab(file.content()) if kind == "mat" else _hdf5(file.content(), kind == "mat73")


def _npy(opener: Callable[[], IO[bytes]], name: str, size: int) -> Variable:
    with opener() as stream:
        first = np.lib.format.read_magic(stream) == (1, 0)
        read = np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0
        shape, _, dtype = read(stream)
    if dtype.hasobject:
        raise InputError(f"{name} {_NO_PICKLE}")
    if prod(shape) * dtype.itemsize > size:
        raise InputError(f"{name} is cut short: it is too small for its shape, {shape}.")

    def load() -> np.ndarray:
        with opener() as stream:
            return np.lib.format.read_array(stream, allow_pickle=False)

    return Variable(shape, dtype.kind in "fiubc", load)


def _npz(file: File) -> dict[str, Variable]:
    archive, variables, refusals = open_zip(file), {}, []
    for member in archive.infolist():
        if member.filename.endswith(".npy"):
            name = member.filename.removesuffix(".npy")
            try:
                variables[name] = _npy(partial(archive.open, member), name, member.file_size)
            except InputError as refusal:
                refusals.append(refusal)
    if refusals and not any(len(each.shape) > 1 for each in variables.values()):
        raise refusals[0]
    return variables


def _matlab(data: bytes) -> dict[str, Variable]:
    from scipy.io import loadmat, whosmat

    def load(name: str) -> np.ndarray:
        value = loadmat(io.BytesIO(data), variable_names=[name])[name]
        return value if isinstance(value, np.ndarray) else value.toarray()

    limits.require(_unpacked_size(data), limits.UNPACKED_BYTES, "Unpacked bytes in the file")
    variables: dict[str, Variable] = {}
    for name, shape, kind in whosmat(io.BytesIO(data)):
        variable = Variable(shape, kind.startswith(_MATLAB_NUMBERS), partial(load, name))
        if kind in ("struct", "object"):
            variables |= dict(_fields(name, variable.load()))
        elif not name.startswith("__"):
            variables[name] = variable
    return variables


def _unpacked_size(data: bytes) -> int:
    """Each compressed variable of a .mat file begins with its own full length."""
    tag = struct.Struct("<II" if data[126:128] == b"IM" else ">II")
    place, total = 128, 0
    while place + 8 <= len(data) and data.startswith(b"MATLAB"):
        kind, length = tag.unpack_from(data, place)
        start = data[place + 8 : place + 1024]
        total += tag.unpack(zlib.decompressobj().decompress(start, 8))[1] if kind == 15 else length
        place += 8 + length
    return total


def _fields(name: str, value: np.ndarray) -> Iterator[tuple[str, Variable]]:
    if not value.dtype.names:
        yield name, Variable.holding(value)
    elif value.size == 1:
        for field in value.dtype.names:
            if isinstance(inner := value[field].item(), np.ndarray):
                yield from _fields(f"{name}.{field}", inner)


def _hdf5(data: bytes, from_matlab: bool) -> dict[str, Variable]:
    import h5py

    root, variables = h5py.File(io.BytesIO(data), "r"), {}

    def is_inside(item: Any) -> bool:
        """A data set can point to other files on this machine, and those are not ours to read."""
        return isinstance(item, h5py.Dataset) and not item.external and not item.is_virtual

    def is_reversed(item: Any) -> bool:
        return from_matlab or "MATLAB_class" in item.attrs

    def load(item: Any) -> np.ndarray:
        array = item[()].T if is_reversed(item) else item[()]
        if item.attrs.get("MATLAB_class") == b"char":
            return np.array(["".join(map(chr, row)) for row in array])
        if h5py.check_ref_dtype(item.dtype):
            cells = [root[cell] for cell in array.ravel()]
            short = [each for each in cells if is_inside(each) and each.size < 1000]
            return np.array([load(each).ravel()[0] for each in short if each.dtype != object])
        if array.dtype.kind in "fiu" and "_FillValue" in item.attrs:
            array = np.ma.masked_equal(array, item.attrs["_FillValue"])
        return array

    def visit(name: str, item: Any) -> None:
        if is_inside(item) and item.shape and not name.startswith("#"):
            shape = item.shape[::-1] if is_reversed(item) else item.shape
            is_text = item.attrs.get("MATLAB_class") == b"char"
            numeric = not is_text and (item.dtype.kind in "fiubc" or bool(item.dtype.names))
            variable = Variable(shape[:1] if is_text else shape, numeric, partial(load, item))
            variables[name.replace("/", ".")] = variable

    root.visititems(visit)
    return variables
