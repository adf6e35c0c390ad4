"""A run as one zip file, to download, send and open again."""

import re
import shutil
import tempfile
import weakref
import zipfile
import zlib
from pathlib import Path
from typing import IO

from engine.errors import InputError
from engine.runs import files
from engine.runs.run import Run

# What travels. Task files stay behind: they name processes of one machine.
_MEMBER = re.compile(
    r"(run|dataset|path|pick|names)\.json|study\.npz|arrays/\d+\.npy|steps/\d+\.npz"
    r"|jobs/\w+-\w+\.npz",
    re.ASCII,
)
MAX_UNPACKED_BYTES = 64 << 30  # so that a small upload cannot fill the disk
MAX_JSON_BYTES = 512 << 20  # which is read into memory whole


def load_run(source: str | Path) -> Run:
    """Open a saved run.

    Parameters
    ----------
    source : a folder made by `sparafac fit` or the dashboard, or its zip file.

    Returns
    -------
    Run : with its `dataset`, `settings`, `path`, and the `best` and `picked` solutions.

    Examples
    --------
    After `sparafac fit sample:serology --max-rank 4 --out my-run`:

    >>> from engine import load_run
    >>> run = load_run("my-run")
    >>> run.best.shape
    (438, 6, 11)
    """
    source = Path(source).expanduser()
    if not source.exists():
        raise InputError(f"There is no saved run at {source}.")
    if source.is_dir():
        return _checked(Run(source))
    if source.name == "run.json":
        return load_run(source.parent)
    scratch = Path(tempfile.mkdtemp(prefix="sparafac-"))
    try:
        run = unpack_run(source, scratch / "run")
    except BaseException:
        shutil.rmtree(scratch)
        raise
    weakref.finalize(run, shutil.rmtree, scratch, ignore_errors=True)
    return run


def pack_run(run: Run, target: IO[bytes]) -> None:
    # The top folder is listed first, so that a path finishing meanwhile is packed as unfinished.
    paths = sorted(run.folder.glob("*")) + sorted(run.folder.glob("*/*"))
    with zipfile.ZipFile(target, "w", strict_timestamps=False) as archive:
        for path in paths:
            if _MEMBER.fullmatch(name := path.relative_to(run.folder).as_posix()):
                archive.write(path, name)


def unpack_run(source: Path | IO[bytes], folder: Path) -> Run:
    """Unpack into a new folder, which is kept only if it holds a sound run."""
    with files.writing_to(folder):
        files.private_folder(folder.parent)
        folder.mkdir(0o700)
    try:
        _extract(source, folder)
        return _checked(Run(folder))
    except BaseException:
        shutil.rmtree(folder)
        raise


def _checked(run: Run) -> Run:
    """Read all of a run, so that damage shows when it is opened and not halfway through its use."""
    _ = run.dataset, run.path if run.finished else run.steps
    return run


def _extract(source: Path | IO[bytes], folder: Path) -> None:
    try:
        with zipfile.ZipFile(source) as archive:
            members = _members(archive)
            size = sum(member.file_size for member in members.values())
            if size > MAX_UNPACKED_BYTES or any(
                member.file_size > MAX_JSON_BYTES and name.endswith(".json")
                for name, member in members.items()
            ):
                raise InputError("This run is too large to unpack. Unzip it and open the folder.")
            if size > shutil.disk_usage(folder).free:
                raise InputError(f"The disk has no room for this run's {size / 1e6:,.0f} MB.")
            for name, member in members.items():
                with archive.open(member) as packed, files.replacing(folder / name) as file:
                    shutil.copyfileobj(packed, file)
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError) as error:
        raise InputError("This file is not a saved run, or it is damaged or cut short.") from error


def _members(archive: zipfile.ZipFile) -> dict[str, zipfile.ZipInfo]:
    """The run's own files by name, also when its folder was zipped by hand."""
    manifests = [name for name in archive.namelist() if name.rpartition("/")[2] == "run.json"]
    if not manifests:
        # A run that is cut short can pass for the last .npz inside it.
        raise InputError("This zip file has no run.json: it is not a saved run, or is cut short.")
    if len(manifests) > 1:
        raise InputError(f"This zip file holds {len(manifests)} runs. Give one at a time.")
    top = manifests[0].removesuffix("run.json")
    named = {member.filename.removeprefix(top): member for member in archive.infolist()}
    return {name: member for name, member in named.items() if _MEMBER.fullmatch(name)}
