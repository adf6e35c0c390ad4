"""Simulated cohorts in which every subject has a row of their own."""

from dataclasses import replace

import numpy as np

from engine.data.dataset import Mode
from engine.tensors.nested import NestedTensor
from tests.analysis.examples import as_cohort


def as_nested(values):
    dataset = as_cohort(values, drawn=len(values) // 3)
    own = dataset.cohort.stage_of == np.arange(3)[:, None]
    cohort = replace(dataset.cohort, rows=np.where(own, np.arange(len(values)), -1))
    modes = [dataset.modes[0], Mode("subject", cohort.subject_ids), dataset.modes[2]]
    tensor = NestedTensor(cohort.scaled(values), cohort.stage_of, 3)
    return replace(dataset, tensor=tensor, modes=modes, cohort=cohort)


def trait_table(seed=0, subjects=300, noise=0.5):
    """Three traits, each behind five features of its own, with holes; and their loadings."""
    rng = np.random.default_rng(seed)
    loadings = np.kron(np.eye(3), np.ones((5, 1)))
    values = rng.normal(size=(subjects, 3)) @ loadings.T + noise * rng.normal(size=(subjects, 15))
    return np.where(rng.random(values.shape) < 0.05, np.nan, values), loadings / np.sqrt(5)
