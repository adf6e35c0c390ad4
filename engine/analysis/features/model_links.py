"""What a solution, by itself, says about each feature's link to the stage."""

from dataclasses import dataclass

import numpy as np

from engine.analysis.features.grouped import GroupedTable
from engine.data.dataset import Dataset
from engine.models import Components
from engine.tensors.nested import column_blocks, row_blocks
from engine.tensors.products import khatri_rao

PAPER_COLUMNS = 6
TOP_LIST = 10
_CARRIER_SHARE = 0.1  # of a feature's fitted energy
_NEGLIGIBLE = 1e-6  # standard deviations: rounding error, not a link


@dataclass(frozen=True, eq=False)
class GroupModel:
    """A solution as ``fitted group means = levels @ patterns.T``, in the tensor's units."""

    levels: np.ndarray  # groups × components
    patterns: np.ndarray  # features × components, unit columns
    spread: np.ndarray  # each feature's standard deviation in the tensor; 1 where it has none

    @property
    def means(self) -> np.ndarray:
        return self.levels @ self.patterns.T

    @property
    def links(self) -> np.ndarray:
        """The spread of each feature's fitted group means, in its own standard deviations.

        No choice of signs changes it, and neither does the feature's level.
        """
        links = self.means.std(axis=0) / self.spread
        return np.where(links > _NEGLIGIBLE, links, 0)

    @property
    def top_list(self) -> np.ndarray:
        """The indices of the features with the strongest links; never one with no link."""
        links = self.links
        return np.argsort(-links, kind="stable")[: min(TOP_LIST, np.count_nonzero(links))]


def group_model(components: Components, table: GroupedTable | None = None) -> GroupModel:
    """Average the model over each group's subjects. A labelled array needs its `table`."""
    dataset, (samples, scores) = components.dataset, components.fitted
    patterns = [pattern.astype(float) for pattern in components.patterns.values()]
    if cohort := dataset.cohort:
        members = cohort.stage_of[samples] == np.arange(len(cohort.stages))[:, None]
        if dataset.visits:  # whose table holds the first of them
            scores = scores * patterns.pop(0)[0]
        cells = dataset.tensor.values if dataset.is_nested else dataset.tensor
        cells = cells.reshape(-1, len(cohort.features))
    else:
        assert table
        members, cells = table.group_of == np.arange(len(table.groups))[:, None], table.values
    blocks = (np.ma.masked_invalid(cells[:, some].astype(float)) for some in column_blocks(cells))
    spread = np.concatenate([block.std(axis=0).filled(0) for block in blocks])
    levels = members / np.maximum(members.sum(axis=1, keepdims=True), 1) @ scores
    features = khatri_rao([pattern.T for pattern in patterns]).T
    return GroupModel(levels, features, np.where(spread > 0, spread, 1))


def shares_captured(dataset: Dataset, table: GroupedTable, model: GroupModel) -> np.ndarray:
    """For each feature, how much of the differences between all subjects' group means the
    solution reproduces, from 0 to 1."""
    scaler = dataset.visits or dataset.cohort
    scaled = scaler.scaled if scaler else lambda values: values.astype(float)
    sums, counts = np.zeros((2, *model.means.shape))
    for rows in row_blocks(table.values):
        values = scaled(table.values[rows])
        members = (table.group_of[rows] == np.arange(len(sums))[:, None]).astype(float)
        sums += members @ np.nan_to_num(values)
        counts += members @ ~np.isnan(values)
    actual = np.ma.divide(sums, counts)
    left_over = (actual - model.means).var(axis=0) / actual.var(axis=0)
    return np.clip(1 - left_over.filled(1), 0, 1)


def carriers(model: GroupModel, weights: np.ndarray) -> list[list[int]]:
    """For each feature, the components that hold most of its fitted values, largest first."""
    energy = (model.patterns * weights) ** 2
    result = []
    for row in energy:
        order = np.argsort(-row, kind="stable")[: np.count_nonzero(row)]
        main = np.count_nonzero(row >= _CARRIER_SHARE * row.sum())
        result.append(order[: max(main, 1)].tolist())
    return result


def paper_scores(patterns: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The paper's score: the sum of the six heaviest columns of the feature factor."""
    return patterns[:, np.argsort(-weights, kind="stable")[:PAPER_COLUMNS]].sum(axis=1, dtype=float)
