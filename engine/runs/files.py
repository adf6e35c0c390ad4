"""Files that are whole or absent, and that only their owner can read."""

import errno
import json
import os
import shutil
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any, TypeVar
from zlib import crc32

import numpy as np

from engine.errors import InputError
from engine.tensors.slabs import SLAB_CELLS, read_slab, slabs

T = TypeVar("T")

_PAUSES = (0.005, 0.01, 0.02, 0.05, 0.1, 0.3, 0.5, 1)  # seconds
_DAMAGE = (
    OSError, ValueError, LookupError, TypeError, AttributeError, EOFError, RuntimeError,
    zipfile.BadZipFile,
)  # fmt: skip


def patiently(operation: Callable[[], T]) -> T:
    """Windows refuses to replace or delete a file while it is open, and to open it while it is
    being replaced. Pages and virus scanners hold one for a moment only, so try again."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            return operation()
        time.sleep(pause)
    return operation()


def remove(path: Path) -> None:
    """Delete a file or a folder, if it is there."""
    try:
        patiently(lambda: shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True))
    except PermissionError as error:
        raise InputError(
            f"{path} cannot be deleted. If the dashboard or another program has it open, close "
            "that, then try again."
        ) from error


def link_tree(source: Path, target: Path) -> None:
    """Give a file, or a folder's files, a second name; a copy, where the disk has no links."""
    if source.is_dir():
        target.mkdir(0o700)
        for entry in source.iterdir():
            link_tree(entry, target / entry.name)
        return
    try:
        target.hardlink_to(source)
    except OSError:
        with source.open("rb") as original, replacing(target) as copy:
            shutil.copyfileobj(original, copy)


def private_folder(folder: Path) -> Path:
    """Make the folder, and any that are missing above it."""
    if not folder.parent.exists():
        private_folder(folder.parent)
    folder.mkdir(mode=0o700, exist_ok=True)
    return folder


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` only once all of it is on the disk."""
    with writing_to(path.parent):
        path.parent.mkdir(0o700, exist_ok=True)
        descriptor, draft = tempfile.mkstemp(dir=path.parent, prefix=".draft-")
        try:
            with os.fdopen(descriptor, "wb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            patiently(lambda: Path(draft).replace(path))
        finally:
            Path(draft).unlink(missing_ok=True)


def drafts(folder: Path) -> list[Path]:
    """What `replacing` leaves in a folder when its process is killed."""
    return list(folder.glob(".draft-????????"))


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    """Name the cause when the disk refuses."""
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise InputError("The disk is full. Free some space, then try again.") from error
        raise InputError(f"Cannot write to {folder.name}: {error.strerror}.") from error


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Report whatever goes wrong with a saved file as damage to its run."""
    try:
        yield
    except PermissionError as error:
        raise InputError(f"You have no permission to read {path.name} in this run.") from error
    except _DAMAGE as error:
        fault = "is missing" if isinstance(error, FileNotFoundError) else "cannot be read"
        raise InputError(f"This run is damaged: {path.name} {fault}.") from error


def write_json(path: Path, value: Any) -> None:
    with replacing(path) as file:
        file.write(json.dumps(value, indent=1).encode() + b"\n")


def read_json(path: Path) -> dict[str, Any]:
    with reading(path):
        return dict(json.loads(patiently(path.read_bytes)))


def write_array(path: Path, array: Any) -> int:
    """Save as .npy a slab at a time, so that it need not fit in memory. Returns a checksum."""
    fortran = is_fortran(array)
    checksum = 0
    with replacing(path) as file:
        write_npy_header(file, array.dtype, tuple(array.shape), fortran)
        for slab in _bytes_in_c_order(array.T if fortran else array):
            file.write(slab)
            checksum = crc32(slab, checksum)
    return checksum


def write_npy_header(
    file: IO[bytes], dtype: np.dtype, shape: tuple[int, ...], fortran: bool
) -> None:
    header = {
        "descr": np.lib.format.dtype_to_descr(dtype),
        "fortran_order": fortran,
        "shape": shape,
    }
    np.lib.format.write_array_header_1_0(file, header)


def is_fortran(array: Any) -> bool:
    return isinstance(array, np.ndarray) and bool(np.isfortran(array))


def read_array(path: Path, checksum: int, mapped: bool) -> np.ndarray:
    """A mapped array is checked for its length alone: reading all of it could take hours."""
    with reading(path):
        array: np.ndarray = np.lib.format.open_memmap(path, mode="r")
        if mapped:
            return array
        array = np.load(path)  # a copy of the map would keep both in memory
        if crc32(array.ravel("K").view(np.uint8).data) != checksum:
            raise ValueError("the checksum differs")
        return array


def _bytes_in_c_order(array: Any) -> Iterator[memoryview]:
    if array.size:
        # A view without strides is cut in C order, however the array itself is stored.
        for slab in slabs(np.broadcast_to(0, array.shape), SLAB_CELLS):
            yield read_slab(array, slab).reshape(-1).view(np.uint8).data
