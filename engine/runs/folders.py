"""Make, replace and delete the folders of runs."""

import shutil
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from engine import __version__
from engine.data.dataset import Dataset
from engine.errors import InputError
from engine.path.settings import PathSettings
from engine.runs import files
from engine.runs.run import FORMAT, Run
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
        (folder / "arrays").mkdir(0o700)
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
        }
        files.write_json(folder / "run.json", manifest)
    except BaseException:
        remove_run(folder)
        raise
    return Run(folder)


def remove_run(folder: Path) -> None:
    """Stop a run's workers and delete its files. Anything else in the folder stays."""
    for task in folder.glob("tasks/*.json"):
        Task(task).stop()
    for entry in [*(folder / name for name in _ENTRIES), *folder.glob(".draft-*")]:
        if entry.is_dir():
            shutil.rmtree(entry)
        else:
            entry.unlink(missing_ok=True)
    if not any(folder.iterdir()) and folder.resolve() != Path.cwd():
        folder.rmdir()


def move_run(run: Run, folder: Path) -> Run:
    """Put a run in the place of the one in `folder`."""
    with files.writing_to(folder):
        remove_run(folder)
        for name in reversed(_ENTRIES):
            if (run.folder / name).exists():
                (run.folder / name).rename(files.private_folder(folder) / name)
        remove_run(run.folder)
    return Run(folder)


def require_empty(folder: Path) -> None:
    with files.writing_to(folder):
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise InputError(f"{folder} already exists and is not an empty folder.")
