"""Small simulated datasets and models."""

import numpy as np

from engine import PathSettings, Solution, solution_path
from engine.data.dataset import Cohort, Dataset, Mode
from engine.solvers.solution import standard_form
from engine.tensors.sparse import SparseTensor
from tests.examples import low_rank

HOSTILE = "<img src=//x.invalid/a> ![a](//x.invalid/b) **$b$**"


def as_dataset(tensor, sample_mode=0, labels=None, kind="array"):
    modes = [Mode.numbered(f"mode {n + 1}", length) for n, length in enumerate(tensor.shape)]
    return Dataset("Planted", kind, tensor, modes, sample_mode, labels, simulated=True)


def as_solution(factors, error=0.1):
    return Solution(standard_form([np.array(factor) for factor in factors]), error)


def planted(shape=(12, 11, 10), weights=(9, 6, 4), **options):
    tensor, factors = low_rank(shape, weights, **options)
    return as_dataset(tensor), as_solution(factors, options.get("noise", 0.0))


def fitted(dataset, **settings):
    settings = {"max_rank": 5} | ({} if "lambdas" in settings else {"n_steps": 8}) | settings
    return PathSettings(**settings), solution_path(dataset.tensor, **settings)


def listed(tensor, unlisted):
    cells = ~np.isnan(tensor) if unlisted == "missing" else tensor != 0
    return SparseTensor(tensor.shape, np.argwhere(cells), tensor[cells], unlisted)


def subject_values(seed=0, subjects=150, features=14):
    """Three stages, apart on the first of two hidden traits, in arbitrary units, with holes."""
    rng = np.random.default_rng(seed)
    traits = rng.normal(size=(subjects, 2))
    traits[:, 0] += 8 * (np.arange(subjects) % 3)
    values = traits @ rng.normal(size=(2, features)) + 0.2 * rng.normal(size=(subjects, features))
    values = 50 + values * rng.uniform(0.1, 30, features)
    return np.where(rng.random(values.shape) < 0.08, np.nan, values)


def as_cohort(values, drawn=20, features=None, first=0, stages=("mild", "moderate", "severe")):
    """Subject i is in stage i mod 3. The last place of the last stage is padding."""
    features = features or [f"feature {n}" for n in range(values.shape[1])]
    rows = np.arange(3 * first, 3 * (first + drawn)).reshape(drawn, 3).T.copy()
    rows[-1, -1] = -1
    centre, scale = np.nanmean(values, axis=0), np.nanstd(values, axis=0)
    tensor = np.where(rows[:, :, None] < 0, np.nan, (values[rows] - centre) / scale)
    cohort = Cohort(
        values=values,
        subject_ids=[f"S{n:03}" for n in range(len(values))],
        stage_of=np.arange(len(values)) % 3,
        stages=list(stages),
        stage_names=list(stages),
        stage_column="stage",
        stage_counts=dict.fromkeys(stages, len(values) // 3),
        features=features,
        feature_labels={},
        dropped={},
        rows=rows,
        centre=centre,
        scale=scale,
    )
    modes = [
        Mode("stage", list(stages)),
        Mode.numbered("subject", drawn),
        Mode("feature", features),
    ]
    return Dataset("Planted cohort", "cohort", tensor, modes, 1, cohort=cohort, simulated=True)


def bar_images(per_class=14, classes=("a", "b", "c")):
    """Noisy pictures of a bar, in a place of its own for each class."""
    rng = np.random.default_rng(0)
    labels = [name for name in classes for _ in range(per_class)]
    tensor = 0.05 * rng.random((16, 12, len(labels)))
    for image in range(len(labels)):
        kind = image // per_class
        tensor[5 * kind : 5 * kind + 4, 2 * kind : 6 + 2 * kind, image] += rng.uniform(0.7, 0.9)
    return as_dataset(tensor, 2, labels, "images")
