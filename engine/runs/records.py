"""JSON values, arrays and solutions, nested at will, in one .npz file without pickle."""

import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from engine.models.choose import MODELS
from engine.packing import fields_of, packed, unpacked
from engine.runs.files import reading, replacing
from engine.solvers.solution import Solution

_INDEX, _ARRAY, _SOLUTION = "record.json", "$array", "$solution"


def write_record(path: Path, record: dict[str, Any]) -> None:
    arrays: dict[int, tuple[int, np.ndarray]] = {}

    def store(name: str, array: np.ndarray) -> dict[str, str]:
        """A step's two solutions share their recipe, which is written once."""
        return {_ARRAY: f"{arrays.setdefault(id(array), (len(arrays), array))[0]}.npy"}

    index = json.dumps(packed(record, "", store, _solution_parts))
    with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_INDEX), index)
        for number, array in arrays.values():
            with archive.open(f"{number}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def read_record(path: Path, part: str | None = None) -> dict[str, Any]:
    """With `part`, only what it holds under that key is read."""
    with reading(path), zipfile.ZipFile(path) as archive:
        if any(member.compress_type != zipfile.ZIP_STORED for member in archive.infolist()):
            raise ValueError("records are never compressed, so none can outgrow its file")

        def array(name: str) -> np.ndarray:
            with archive.open(name) as member:
                return np.lib.format.read_array(member, allow_pickle=False)

        index = json.loads(archive.read(_INDEX))
        return dict(unpacked(index[part] if part else index, {_ARRAY: array, _SOLUTION: _solution}))


def _solution_parts(solution: Solution) -> dict[str, Any]:
    """Its labels and its reader belong to the dataset."""
    parts = fields_of(solution)
    del parts["labels"], parts["reader"]
    return {_SOLUTION: parts}


def _solution(parts: dict[str, Any]) -> Solution:
    """Formats 1 and 2 name no model. There, only a cohort's solution has noise variances."""
    parts.setdefault("model", "parafac" if parts.get("noise_variances") is None else "cohort")
    if parts["model"] not in MODELS:
        raise ValueError("it names no known model")
    return Solution(**parts)
