"""The dataset in a run's folder, read when it is first asked for."""

import gc
from functools import cached_property
from pathlib import Path
from weakref import WeakSet

from engine.data.dataset import Dataset, Numbering
from engine.models import Components, components_of
from engine.runs import files
from engine.runs.records import read_record, write_record
from engine.solvers.solution import Labels, Solution
from engine.tensors.slabs import is_mapped

_in_use: "WeakSet[SavedData]" = WeakSet()


def release_files(folder: Path) -> None:
    """Let go of this process's maps of a run's arrays. Windows cannot delete a mapped file."""
    for data in [data for data in _in_use if data.folder == folder.resolve()]:
        if "dataset" in vars(data) and is_mapped(vars(data).pop("dataset").tensor):
            gc.collect()


class SavedData:
    """A run's solutions refer to this, and not to the run that holds them."""

    def __init__(self, folder: Path, shape: tuple[int, ...]) -> None:
        self.folder, self.shape = folder, shape
        self._study_file = folder / "study.npz"
        _in_use.add(self)

    @cached_property
    def dataset(self) -> Dataset:
        from engine.data import dataset_from_parts

        source = self.folder / "dataset.json"
        saved = files.read_json(source)
        with files.reading(source):
            listed = [(each["name"], each["crc32"], each["mapped"]) for each in saved["arrays"]]
        arrays = {
            name: files.read_array(self.folder / "arrays" / f"{number}.npy", checksum, mapped)
            for number, (name, checksum, mapped) in enumerate(listed)
        }
        with files.reading(source):
            if self._study_file.exists():
                revised = read_record(self._study_file)
                saved["dataset"] |= revised["dataset"]
                arrays |= revised["arrays"]
            dataset = dataset_from_parts(saved["dataset"], arrays)
            if tuple(dataset.tensor.shape) != self.shape:
                raise ValueError("the tensor is not the one that was fitted")
        return dataset

    @cached_property
    def labels(self) -> Labels:
        """Read apart from `dataset`, which would load and check every array."""
        source = self.folder / "dataset.json"
        with files.reading(source):
            modes = files.read_json(source)["dataset"]["modes"]
            return [(one["name"], one.get("labels") or Numbering(one["length"])) for one in modes]

    def components(self, solution: Solution) -> Components:
        return components_of(self.dataset, solution)

    def unload(self) -> None:
        vars(self).pop("dataset", None)

    def revise(self, dataset: Dataset) -> None:
        from engine.data import dataset_to_parts

        description, arrays = dataset_to_parts(dataset)
        changed = {key: description[key] for key in ("study", "notes", "options", "guesses")}
        own = {name: array for name, array in arrays.items() if name.startswith("study.")}
        write_record(self._study_file, {"dataset": changed, "arrays": own})
        self.unload()

    @property
    def revision(self) -> int:
        return self._study_file.stat().st_mtime_ns if self._study_file.exists() else 0
