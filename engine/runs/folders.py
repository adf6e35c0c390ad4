"""Make, replace and delete the folders of runs."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from engine import __version__
from engine.data.dataset import Dataset
from engine.errors import InputError
from engine.path.settings import PathSettings
from engine.runs import files
from engine.runs.run import FORMAT, SUCCEEDED, SUCCESSOR, Run, current_folder
from engine.runs.saved_data import release_files
from engine.runs.tasks import Task

# All that a run puts in its folder. The manifest is written last and removed first.
_ENTRIES = (
    "run.json",
    "dataset.json",
    "study.npz",
    "names.json",
    "path.json",
    "pick.json",
    "arrays",
    "steps",
    "jobs",
    "tasks",
    "export",
)
_INCOMPLETE = ".incomplete"  # marks a folder whose run is being made or deleted
_OVERWRITING = ".overwriting"  # holds the time at which a replacement was asked for


def create_run(
    folder: str | Path, dataset: Dataset, settings: PathSettings, name: str | None = None
) -> Run:
    """Save the data and the settings in a new or empty folder, ready to be fitted."""
    from engine.data import dataset_to_parts

    folder = Path(folder)
    description, arrays = dataset_to_parts(dataset)
    require_empty(folder)
    with files.writing_to(folder):
        files.private_folder(folder).chmod(0o700)
        (folder / _INCOMPLETE).touch(0o600)
    try:
        listed = [
            {
                "name": key,
                "crc32": files.write_array(folder / "arrays" / f"{number}.npy", array),
                "mapped": isinstance(array, np.memmap) or not isinstance(array, np.ndarray),
            }
            for number, (key, array) in enumerate(arrays.items())
        ]
        files.write_json(folder / "dataset.json", {"dataset": description, "arrays": listed})
        manifest = {
            "format": FORMAT,
            "sparafac": __version__,
            "name": name or dataset.name,
            "created": datetime.now(UTC).isoformat(),
            "data": dataset.name,
            "shape": list(dataset.tensor.shape),
            "settings": asdict(settings),
            "finds_rank": settings.finds_rank,
        }
        files.write_json(folder / "run.json", manifest)
        (folder / _INCOMPLETE).unlink()
    except BaseException:
        remove_run(folder)
        raise
    return Run(folder)


def remove_run(folder: Path) -> None:
    """Stop a run's workers and delete its files. Anything else in the folder stays."""
    if (folder / SUCCESSOR).exists():
        (folder / SUCCEEDED).unlink(missing_ok=True)
        remove_run(folder / SUCCESSOR)
    _clear(folder)
    (folder / _OVERWRITING).unlink(missing_ok=True)
    (folder / _INCOMPLETE).unlink()
    if not any(folder.iterdir()) and folder.resolve() != Path.cwd():
        files.patiently(folder.rmdir)


def holds_run(folder: Path) -> bool:
    return (current_folder(folder) / "run.json").is_file()


@contextmanager
def overwriting(folder: Path) -> Iterator[None]:
    """Leave word that the run in `folder` is to be replaced. Reading the new data takes a while,
    and a kill in that time would leave no other sign."""
    word = folder / _OVERWRITING
    if holds_run(folder):
        files.write_json(word, {"asked": datetime.now(UTC).timestamp()})
    try:
        yield
    except InputError:
        _withdraw(word)
        raise
    _withdraw(word)


def place_for_successor(folder: Path) -> Path:
    """Where to fit the run that is to replace the one in `folder`, which stays whole meanwhile."""
    if (folder / SUCCEEDED).exists():
        promote_successor(folder)
    if (folder / SUCCESSOR).exists():
        with files.writing_to(folder):
            remove_run(folder / SUCCESSOR)
    return folder / SUCCESSOR


def run_to_finish(folder: Path) -> Path:
    """The run that was being fitted into `folder`: its successor, if it has one."""
    latest = folder / SUCCESSOR if holds_run(folder / SUCCESSOR) else folder
    if (word := folder / _OVERWRITING).exists() and holds_run(latest):
        is_lost = Run(latest).created.timestamp() < files.read_json(word).get("asked", 0)
        _withdraw(word)
        if is_lost:
            raise InputError(
                "The replacement was lost: `sparafac fit --overwrite` was stopped before it had "
                f"saved its data, so {folder} still holds the old run. Give the same `sparafac "
                "fit` command again, or resume once more to go on with the old run."
            )
    if (folder / _INCOMPLETE).exists() and not holds_run(latest):
        raise InputError(
            f"The fit was stopped before its data was saved in {folder}, so there is nothing to "
            "resume. Give the same `sparafac fit` command again."
        )
    return latest


def promote_successor(folder: Path) -> Run:
    """The run in `folder`, once a finished successor has taken the old one's place.

    One file's presence switches readers to the successor while its files are linked into place,
    so a whole run can be opened at every moment. After a kill, another call does the rest.
    """
    successor = folder / SUCCESSOR
    with files.writing_to(folder):
        if holds_run(successor) and (successor / "path.json").exists():
            (folder / SUCCEEDED).touch(0o600)
            _clear(folder)
            for entry in (name for name in reversed(_ENTRIES) if (successor / name).exists()):
                files.link_tree(successor / entry, folder / entry)
            (folder / _INCOMPLETE).unlink()
            (folder / SUCCEEDED).unlink()
        if successor.exists():
            remove_run(successor)
    return Run(folder)


def require_empty(folder: Path) -> None:
    """What a killed process left of a run that was never whole does not count."""
    with files.writing_to(folder):
        if (folder / _INCOMPLETE).exists() and not holds_run(folder):
            remove_run(folder)
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise InputError(f"{folder} already exists and is not an empty folder.")


def _withdraw(word: Path) -> None:
    if word.exists():
        files.remove(word)


def _clear(folder: Path) -> None:
    for task in folder.glob("tasks/*.json"):
        Task(task).stop()
    release_files(folder)
    (folder / _INCOMPLETE).touch(0o600)
    for entry in [*(folder / name for name in _ENTRIES), *files.drafts(folder)]:
        files.remove(entry)
