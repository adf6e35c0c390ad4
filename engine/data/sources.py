"""Paths, uploads, folders and archives as plain files. Nothing is ever unpacked onto the disk."""

import bz2
import gzip
import io
import lzma
import os
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from engine.data import limits
from engine.errors import InputError

_BLOCK_BYTES = 2**22
_STRAY = {"__macosx", "thumbs.db", "desktop.ini"}
_PACKED_SUFFIXES = (".gz", ".gzip", ".bz2", ".xz", ".zst")


@dataclass(frozen=True)
class File:
    name: str  # inside a folder or a zip, its path from there
    size: int
    open: Callable[[], IO[bytes]]
    path: Path | None = None  # where it lies on the disk as it is
    catalogue: "File | None" = None  # SAS keeps value labels in a file of their own

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.name).suffix.lower()

    def head(self, count: int = 1024) -> bytes:
        with self.open() as stream:
            return stream.read(count)

    def content(self) -> bytes:
        self.require_readable_size()
        return self.head(self.size)

    def blocks(self) -> Iterator[bytes]:
        """The content a part at a time, each ending with a line."""
        self.require_readable_size()
        with self.open() as stream:
            while block := stream.read(_BLOCK_BYTES):
                yield block + stream.readline(_BLOCK_BYTES)

    def require_cells(self, each_line: int, limit: int, what: str) -> None:
        """Refuse a text by counting its lines, which is quick, and before parsing any."""
        lines = 0
        for block in self.blocks() if self.size * each_line > limit else ():
            lines += block.count(b"\n") or block.count(b"\r")
            limits.require((lines - 1) * each_line, limit, what)

    def require_readable_size(self) -> None:
        advice = "Only a .npy file, given by its path, can be larger."
        limits.require(self.size, limits.FILE_BYTES, f"Bytes in {self.name}", advice)


@contextmanager
def parsing(name: str, kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into a refusal."""
    try:
        yield
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except PermissionError as error:
        raise InputError(f"You have no permission to read {name}.") from error
    except BaseException as error:  # a panic in a Rust library is no Exception
        cause = " ".join(str(error).split())[:160].rstrip(".") or "it is damaged"
        raise InputError(f"{name} cannot be read as {kind}: {cause}.") from error


def list_files(source: Any) -> tuple[str, list[File]]:
    """The source's name and the files that it holds, without a system's stray files."""
    sources = list(source) if isinstance(source, list | tuple) else [source]
    if not sources:
        raise InputError("No file was given.")
    files = []
    for each in sources:
        name, given = _given(each)
        for file in given:
            with parsing(file.name, "a zip file"):
                files += _zipped(file) if file.suffix == ".zip" else [file]
    limits.require(len(files), limits.FILES, "Files")
    if len(sources) > 1:
        name, files = f"{len(files):,} files", _named_from_common_folder(files)
    if not files:
        raise InputError(f"{name} holds no files.")
    return name, files


def inner_suffix(file: File) -> str:
    """.csv for table.csv.gz."""
    return PurePosixPath(_unpacked_name(file)).suffix.lower()


def decompressed(file: File) -> File:
    """The file itself, or what it holds if it is compressed, whatever its name says."""
    with parsing(file.name, "a compressed file"):
        head = file.head(10)
        opener = next((each for magic, each in _OPENERS.items() if head.startswith(magic)), None)
        if opener is None or (head.startswith(b"BZh") and head[4:] != b"1AY&SY"):
            return File(_unpacked_name(file), file.size, file.open, file.path)
        packed = file.content()
        size = 0  # the size that such a file declares cannot be trusted, so it is counted first
        with opener(io.BytesIO(packed)) as stream:
            while block := stream.read(_BLOCK_BYTES):
                size += len(block)
                limits.require(size, limits.FILE_BYTES, f"Unpacked bytes in {file.name}")
    return File(_unpacked_name(file), size, lambda: opener(io.BytesIO(packed)))


def open_zip(file: File) -> zipfile.ZipFile:
    """The archive, once its declared sizes are within the limits. zipfile holds it to those."""
    archive = zipfile.ZipFile(io.BytesIO(file.content()))
    members = archive.infolist()
    limits.require(len(members), limits.FILES, f"Files in {file.name}")
    unpacked = sum(member.file_size for member in members)
    limits.require(unpacked, limits.UNPACKED_BYTES, f"Unpacked bytes in {file.name}")
    if any(member.flag_bits & 1 for member in members):
        raise InputError(f"{file.name} is protected by a password. Unpack it first.")
    return archive


def _open_zstd(stream: IO[bytes]) -> Any:
    import pyarrow

    return io.BufferedReader(pyarrow.CompressedInputStream(stream, "zstd"))


_OPENERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
    b"\x28\xb5\x2f\xfd": _open_zstd,
}


def _unpacked_name(file: File) -> str:
    return file.name[: -len(file.suffix)] if file.suffix in _PACKED_SUFFIXES else file.name


def _given(source: Any) -> tuple[str, list[File]]:
    if not isinstance(source, str | os.PathLike):
        if not hasattr(source, "getvalue"):
            raise InputError(f"Cannot read a {type(source).__name__}: give a path or an array.")
        data, name = source.getvalue(), str(getattr(source, "name", "upload"))
        data = data.encode() if isinstance(data, str) else data
        return name, [File(name, len(data), partial(io.BytesIO, data))]
    with parsing(str(source), "a file"):
        path = Path(source).expanduser()
        if path.is_file():
            return path.name, [_on_disk(path, path.name)]
        if not path.is_dir():
            raise InputError(f"There is no file or folder at {source}.")
        files = []
        for folder, folders, names in os.walk(path):
            folders[:] = [name for name in folders if not _is_stray(name)]
            for each in (Path(folder, name) for name in names if not _is_stray(name)):
                if each.is_file():
                    files.append(_on_disk(each, each.relative_to(path).as_posix()))
            limits.require(len(files), limits.FILES, f"Files in {source}")
        return path.resolve().name, files


def _named_from_common_folder(files: list[File]) -> list[File]:
    """cat/1.png and dog/1.png keep their folders, which tell them apart."""
    paths = [file.path.parent.resolve() / file.path.name for file in files if file.path]
    if not paths or len(paths) < len(files) or len({path.anchor for path in paths}) > 1:
        return files
    top = os.path.commonpath([path.parent for path in paths])
    return [_on_disk(path, path.relative_to(top).as_posix()) for path in paths]


def _on_disk(path: Path, name: str) -> File:
    return File(name, path.stat().st_size, lambda: path.open("rb"), path)


def _zipped(file: File) -> list[File]:
    archive, files = open_zip(file), []
    for member in archive.infolist():
        name = member.filename.replace("\\", "/")
        parts = [part for part in name.split("/") if part not in ("", ".", "..")]
        if parts and not name.endswith("/") and not any(map(_is_stray, parts)):
            files.append(File("/".join(parts), member.file_size, partial(archive.open, member)))
    return files


def _is_stray(name: str) -> bool:
    return name.startswith((".", "~$")) or name.lower() in _STRAY
