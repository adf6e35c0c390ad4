"""A run: a folder that holds a prepared tensor, a fit's settings and its steps."""

import threading
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Self

from engine.data.dataset import Dataset
from engine.errors import InputError
from engine.models import Components, Model, choose_model
from engine.models.parafac.projection import SignedReader
from engine.path.result import SolutionPath, Step
from engine.path.settings import DEFAULT_RANK, PathSettings, whole_number
from engine.runs import files
from engine.runs.records import read_record, write_record
from engine.runs.saved_data import SavedData
from engine.runs.tasks import Status, Task
from engine.solvers.solution import Solution

FORMAT = 6
_LEVELS_AND_CHANGES = 6  # the first format in which visits have a model of their own
SUCCESSOR = ".replacement"  # the folder, within a run's, of the run that is to replace it
SUCCEEDED = ".replaced"  # while this file is there, the successor is the run


def current_folder(folder: Path) -> Path:
    return folder / SUCCESSOR if (folder / SUCCEEDED).exists() else folder


class Run:
    """A saved run. It follows its folder, so steps appear as a worker finishes them."""

    def __init__(self, folder: str | Path, run_id: str | None = None) -> None:
        self.folder = current_folder(Path(folder).resolve())
        self.id = run_id or Path(folder).resolve().name
        self.fit_task = Task(self.folder / "tasks" / "fit.json")
        self._manifest = self.folder / "run.json"
        self._steps: list[Step] = []
        self._interim: SolutionPath | None = None
        self._lock = threading.Lock()
        if not self._manifest.exists():
            raise InputError(f"{self.folder.name} is not a saved run: it has no run.json.")
        manifest = files.read_json(self._manifest)
        if isinstance(manifest.get("format"), int) and manifest["format"] > FORMAT:
            raise InputError(
                f"This run was saved by a newer Sparafac, in format {manifest['format']}; this "
                f"one reads format {FORMAT}. Upgrade Sparafac to open it."
            )
        with files.reading(self._manifest):
            self._format = whole_number("format", manifest["format"], 1)
            not_given = {"max_rank": DEFAULT_RANK} if manifest.get("finds_rank") else {}
            self.settings = PathSettings(**manifest["settings"] | not_given)
            self.created = datetime.fromisoformat(manifest["created"]).astimezone()
            self.data_name = str(manifest["data"])
            self.shape = tuple(int(length) for length in manifest["shape"])
        self._data = SavedData(self.folder, self.shape)
        self._reader = SignedReader(self._data.components, self.settings)

    def __repr__(self) -> str:
        return f"Run({str(self.folder)!r})"

    @property
    def name(self) -> str:
        return str(files.read_json(self._manifest).get("name", self.data_name))

    def rename(self, name: str) -> None:
        if not name.strip():
            raise InputError("A run's name cannot be empty.")
        files.write_json(self._manifest, files.read_json(self._manifest) | {"name": name.strip()})

    @property
    def dataset(self) -> Dataset:
        return self._data.dataset

    @property
    def model(self) -> Model:
        return choose_model(self.dataset, self.settings, self._format < _LEVELS_AND_CHANGES)

    def unload(self) -> None:
        """Free the data and the steps, which are read again if they are asked for."""
        with self._lock:
            self._steps, self._interim = [], None
        self._data.unload()

    def revise(self, dataset: Dataset) -> None:
        """Keep another outcome or landmark for the same tensor. Neither has a part in the fit."""
        self._data.revise(dataset)

    @property
    def revision(self) -> int:
        """Differs after each `revise`."""
        return self._data.revision

    @property
    def step_count(self) -> int:
        return len(list(self.folder.glob("steps/[0-9]*.npz")))

    @property
    def steps(self) -> list[Step]:
        """The finished steps, in order of rising λ."""
        with self._lock:
            for index in range(len(self._steps), self.step_count):
                self._steps.append(self._read_step(index))
            return list(self._steps)

    @property
    def finished(self) -> bool:
        return (self.folder / "path.json").exists()

    @property
    def status(self) -> Status:
        status = self.fit_task.status(lambda: self.finished)
        return Status("interrupted") if status.state == "new" else status

    @property
    def path(self) -> SolutionPath:
        """The steps and the recommendation; for an unfinished run, among the steps so far."""
        if self.finished:
            return self._final_path()
        steps = self.steps
        if not steps:
            raise InputError("This run has no finished step yet.")
        if self._interim is None or len(self._interim.steps) != len(steps):
            self._interim = self.model.recommend(steps)
        return self._interim

    @property
    def best(self) -> Solution:
        return self.path.best

    @property
    def picked_index(self) -> int:
        """The step last picked by hand, or else the recommended one."""
        index = self.saved_pick()[0]
        return self.path.best_index if index is None else index

    @property
    def picked_penalised(self) -> bool:
        return self.saved_pick()[1]

    @property
    def picked(self) -> Solution:
        return self.steps[self.picked_index].form(self.picked_penalised)

    def pick(self, index: int, penalised: bool = False) -> None:
        index, penalised = self.resolve(index, penalised)
        files.write_json(self.folder / "pick.json", {"index": index, "penalised": penalised})

    def resolve(self, index: int | None = None, penalised: bool | None = None) -> tuple[int, bool]:
        """A step and which of its solutions: by default the pick; for a step alone, its refit."""
        if index is None:
            return self.picked_index, self.picked_penalised if penalised is None else penalised
        return whole_number("The step's index", index, 0, self.step_count - 1), bool(penalised)

    def components(self, index: int, penalised: bool) -> Components:
        return self._data.components(self.steps[index].form(penalised))

    def require_finished(self) -> Self:
        if not self.finished:
            raise InputError("This run is unfinished. Resume it before checking it.")
        return self

    def add_step(self, step: Step) -> None:
        index = self.step_count
        write_record(self._step_file(index), vars(step))
        with self._lock:
            if len(self._steps) == index:  # a large path has no room for a second copy
                self._steps.append(step.labelled(self._data.labels, self._reader))

    def finish(self, path: SolutionPath) -> None:
        files.write_json(self.folder / "path.json", vars(path) | {"steps": len(path.steps)})

    def _step_file(self, index: int) -> Path:
        return self.folder / "steps" / f"{index:04}.npz"

    def _read_step(self, index: int) -> Step:
        record = read_record(self._step_file(index))
        with files.reading(self._step_file(index)):
            step = Step(**record)
            if not step.penalised.shape == step.refit.shape == self.shape:
                raise ValueError("the step belongs to another tensor")
        return step.labelled(self._data.labels, self._reader)

    def _final_path(self) -> SolutionPath:
        source = self.folder / "path.json"
        saved, steps = files.read_json(source), self.steps
        if saved.get("steps") != len(steps):
            raise InputError("This run is damaged: some of its steps are missing.")
        with files.reading(source):
            saved["steps"] = steps
            path = SolutionPath(**saved)
            for index in (path.best_index, path.compact_index, *path.near_ties):
                whole_number("A marked step", index, 0, len(steps) - 1)
            return replace(path, reason=str(path.reason), warnings=[*map(str, path.warnings)])

    def saved_pick(self) -> tuple[int | None, bool]:
        """The step last picked by hand, if any, and whether its penalised solution was."""
        try:
            saved = files.read_json(self.folder / "pick.json")
            index = whole_number("index", saved.get("index"), 0, self.step_count - 1)
        except InputError:
            return None, False
        return index, bool(saved.get("penalised"))
