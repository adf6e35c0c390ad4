"""Compile the kernels ahead of the first fit, while the user is still choosing data."""

import numpy as np

from engine.models import choose_model
from engine.path.settings import PathSettings
from engine.solvers.cohort.kernels import compile_both
from engine.solvers.kernels.descent import kernels_are_cached
from engine.solvers.visits.kernels import compile_filters

_SMALL, _LARGE = (8, 8, 8), (128, 128, 160)  # large tensors have kernels of their own
# Each way of storing cells, the commonest first: its shape, type, share of holes and loss.
_KINDS = (
    (_SMALL, np.float64, 0.1, "squared"),
    (_SMALL, np.float64, 0.6, "squared"),
    (_SMALL, np.float64, 0, "squared"),
    (_LARGE, np.float32, 0, "squared"),
    (_LARGE, np.float64, 0, "squared"),
    (_SMALL, np.float32, 0.1, "squared"),
    (_SMALL, np.float64, 0, "huber"),
    (_SMALL, np.float64, 0.8, "squared"),
    (_SMALL, np.float64, 0, "poisson"),
)


def compile_kernels() -> None:
    compile_both()
    compile_filters()
    if kernels_are_cached():
        return
    rng = np.random.default_rng(0)
    for shape, dtype, holes, loss in _KINDS:
        tensor = np.where(rng.random(shape) < holes, np.nan, rng.random(shape)).astype(dtype)
        choose_model(tensor, PathSettings(max_rank=2, n_steps=2, max_iter=2, loss=loss)).fit_path()
