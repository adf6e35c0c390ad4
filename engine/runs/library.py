"""The runs that the dashboard lists, each under an id that its address can hold."""

import hashlib
import os
import secrets
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from platformdirs import user_data_path

from engine.data.dataset import Dataset
from engine.errors import InputError
from engine.path.settings import PathSettings
from engine.runs import files
from engine.runs.archive import load_run, unpack_run
from engine.runs.folders import create_run, remove_run
from engine.runs.run import Run

_LINK = ".link"


def home_folder() -> Path:
    chosen = os.environ.get("SPARAFAC_HOME")
    return Path(chosen).expanduser().resolve() if chosen else user_data_path("sparafac", False)


@dataclass(frozen=True)
class Library:
    """A folder of runs, and of links to runs that lie elsewhere."""

    folder: Path

    @classmethod
    def of(cls, visitor: str | None = None) -> "Library":
        """This machine's own user's runs, or one visitor's."""
        if visitor is None:
            return cls(home_folder() / "runs")
        return cls(home_folder() / "visitors" / _digest(visitor, 32))

    def ids(self) -> list[str]:
        links = [link.stem for link in self.folder.glob(f"*{_LINK}")]
        return [*links, *(entry.name for entry in self.folder.glob("[!.]*") if entry.is_dir())]

    def is_linked(self, run_id: str) -> bool:
        return self._link(run_id).is_file()

    def locate(self, run_id: str) -> Path:
        if run_id not in self.ids():
            raise InputError("That run is not here. It may have been deleted.")
        if self.is_linked(run_id):
            return Path(str(files.read_json(self._link(run_id)).get("folder")))
        return self.folder / run_id

    def open(self, run_id: str) -> Run:
        return Run(self.locate(run_id), run_id)

    def create(self, dataset: Dataset, settings: PathSettings, name: str | None = None) -> Run:
        return create_run(self._new_folder(), dataset, settings, name)

    def upload(self, packed: Path | IO[bytes]) -> Run:
        return unpack_run(packed, self._new_folder())

    def add(self, source: Path) -> Run:
        """List a run from elsewhere on this machine. A folder stays there; a zip is unpacked."""
        source = source.expanduser()
        if source.is_file() and source.name != "run.json":
            return self.upload(source)
        folder = load_run(source).folder
        if folder.parent == self.folder.resolve():
            return self.open(folder.name)
        run_id = _digest(str(folder), 12)
        with files.writing_to(self.folder):
            files.private_folder(self.folder)
        files.write_json(self._link(run_id), {"folder": str(folder)})
        return self.open(run_id)

    def delete(self, run_id: str) -> None:
        """Delete a run; a linked one is only taken off the list."""
        with files.writing_to(self.folder):
            if self.is_linked(run_id) and run_id in self.ids():
                self._link(run_id).unlink()
            else:
                remove_run(self.locate(run_id))

    def _link(self, run_id: str) -> Path:
        return self.folder / f"{run_id}{_LINK}"

    def _new_folder(self) -> Path:
        return self.folder / secrets.token_hex(6)


def _digest(text: str, length: int) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:length]
