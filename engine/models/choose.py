"""The one place where a model is picked."""

from typing import Any

import numpy as np

from engine.data.dataset import Dataset, Mode, Numbering
from engine.errors import InputError
from engine.models.cohort.model import CohortModel
from engine.models.components import Components
from engine.models.model import Model
from engine.models.parafac.model import ParafacModel, StagedParafacModel
from engine.models.visits.model import VisitsModel
from engine.models.visits.trilinear import TrilinearVisitsModel
from engine.path.settings import PathSettings
from engine.solvers.solution import Labels, Solution
from engine.tensors.nested import NestedTensor
from engine.tensors.sparse import SparseTensor

MODELS = {model.name: model for model in (ParafacModel, CohortModel, VisitsModel)}


def choose_model(data: Any, settings: PathSettings, trilinear: bool = False) -> Model:
    """The model that the settings ask for, of a dataset or of a bare tensor. `trilinear` says that
    its visits were fitted without levels and changes."""
    dataset = data if isinstance(data, Dataset) else bare_dataset(data)
    if settings.model == "auto" and dataset.is_nested:
        return CohortModel(dataset, settings)
    if settings.model == "auto" and dataset.visits:
        is_trilinear = trilinear or VisitsModel.refusal(settings)
        return (TrilinearVisitsModel if is_trilinear else VisitsModel)(dataset, settings)
    return (StagedParafacModel if dataset.kind == "cohort" else ParafacModel)(dataset, settings)


def components_of(dataset: Dataset | None, solution: Solution) -> Components:
    """A solution read beside a dataset. With none, its samples lie along the first mode."""
    if dataset is None:
        no_cells = np.empty((0, len(solution.shape)), int), np.empty(0)
        dataset = bare_dataset(SparseTensor(solution.shape, *no_cells, "zero"), solution.labels)
    asked = "parafac" if solution.model == ParafacModel.name else "auto"
    model = choose_model(dataset, PathSettings(model=asked), not solution.recipe)
    shape = dataset.tensor.shape
    if len(shape) != len(solution.shape) or any(
        shape[mode] != solution.shape[mode] for mode in model.pattern_modes
    ):
        raise InputError(
            f"The solution is for a tensor of shape {solution.shape}, "
            f"but the data have shape {shape}."
        )
    return Components(model, solution)


def zeros_shown(solution: Solution) -> float:
    """The share of zeros among the values that its model makes sparse."""
    return MODELS[solution.model].sparsity(solution)


def bare_dataset(tensor: Any, labels: Labels | None = None) -> Dataset:
    """Without labels, rows are counted from 0 as in `Solution.to_frames`."""
    if labels:
        modes = [Mode(name, [str(row) for row in rows]) for name, rows in labels]
    else:
        modes = [Mode(f"mode {n + 1}", Numbering(size, 0)) for n, size in enumerate(tensor.shape)]
    return Dataset("", "array", tensor, modes, int(isinstance(tensor, NestedTensor)))
