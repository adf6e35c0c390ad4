"""Which components each step of a path loses."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from engine.data.dataset import Dataset
from engine.models import components_of
from engine.path.result import Step
from engine.solvers.matching import match_components


def lost_components(dataset: Dataset, steps: Sequence[Step]) -> list[list[str]]:
    """For each step, the names of the components of the step before that have no partner in it."""
    lost: list[list[str]] = [[]]
    for before, after in pairwise(step.refit for step in steps):
        if after.rank >= before.rank:
            lost.append([])
            continue
        found = components_of(dataset, before)
        kept = match_components(before, after, modes=found.model.pattern_modes).first
        lost.append([found.names[r] for r in np.setdiff1d(np.arange(before.rank), kept)])
    return lost
