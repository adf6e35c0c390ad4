"""JSON values, arrays and solutions, nested at will, in one .npz file without pickle."""

import json
import zipfile
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from engine.runs.files import reading, replacing
from engine.solvers.solution import Solution

_INDEX = "record.json"


def write_record(path: Path, record: dict[str, Any]) -> None:
    arrays: list[np.ndarray] = []

    def encode(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            arrays.append(value)
            return {"$array": f"{len(arrays) - 1}.npy"}
        if isinstance(value, np.generic):
            return value.item()
        if isinstance(value, Solution):
            saved = [each.name for each in fields(value) if each.name != "labels"]  # the dataset's
            return {"$solution": {name: getattr(value, name) for name in saved}}
        raise TypeError(f"a record cannot hold {type(value).__name__}")

    index = json.dumps(record, default=encode)
    with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_INDEX), index)
        for number, array in enumerate(arrays):
            with archive.open(f"{number}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def read_record(path: Path) -> dict[str, Any]:
    with reading(path), zipfile.ZipFile(path) as archive:
        if any(member.compress_type != zipfile.ZIP_STORED for member in archive.infolist()):
            raise ValueError("records are never compressed, so none can outgrow its file")

        def decode(value: dict[str, Any]) -> Any:
            if value.keys() == {"$array"}:
                with archive.open(value["$array"]) as member:
                    return np.lib.format.read_array(member, allow_pickle=False)
            return Solution(**value["$solution"]) if value.keys() == {"$solution"} else value

        return dict(json.loads(archive.read(_INDEX), object_hook=decode))
