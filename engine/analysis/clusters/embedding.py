"""A two-dimensional map of the samples (t-SNE)."""

from dataclasses import dataclass

import numpy as np

from engine.analysis.adjustment import covariates_of, design_matrix
from engine.data.dataset import Dataset
from engine.models import Components
from engine.path.settings import real_number, whole_number
from engine.solvers.matching import gram, square_root, unit_form

PERPLEXITY = 15.0  # low in the usual range, so that small classes keep to themselves
_FEWEST_FOR_TSNE = 10  # with fewer, each point has under three neighbours to be placed by


@dataclass(frozen=True, eq=False)
class SampleMap:
    """Where samples lie in the plane."""

    samples: np.ndarray  # indices along the sample mode; for a cohort, into its subjects
    points: np.ndarray  # samples × 2
    method: str  # "t-SNE", or "principal components"
    total: int  # the samples that could have been shown


def sample_points(components: Components) -> np.ndarray:
    """The coordinates that are mapped and clustered: a row a sample, NaN if nothing is known.

    Their distances are those between the samples' reconstructions. What a study's covariates
    predict is taken out, or the clusters would be men and women.
    """
    units = unit_form(components.solution)[1]  # in float64, as t-SNE magnifies any rounding
    patterns = [units[mode] for mode in components.patterns]
    points = components.score_matrix @ square_root(gram(patterns))
    if covariates := covariates_of(components.dataset):
        known = ~np.isnan(points).any(axis=1)
        design = design_matrix(covariates, known).matrix
        points[known] -= design @ np.linalg.lstsq(design, points[known])[0]
    return points


def default_points(dataset: Dataset) -> int:
    """The most samples mapped unless more are asked for: t-SNE takes seconds a thousand."""
    return 2000 if dataset.cohort else 5000


def map_samples(
    components: Components,
    perplexity: float = PERPLEXITY,
    max_points: int | None = None,
    random_state: int = 0,
    *,
    tsne: bool = True,
) -> SampleMap:
    """Past `max_points` (see `default_points`), a seeded random draw of the samples is mapped.
    Without `tsne`, the same samples lie on their first two principal components, at once."""
    dataset, coordinates = components.dataset, sample_points(components)
    most = default_points(dataset) if max_points is None else max_points
    order = np.random.default_rng(random_state).permutation(len(coordinates))
    if dataset.cohort and dataset.is_subsample:
        # The fitted subjects first: they are a balanced draw, so no stage goes missing.
        order = order[np.argsort(~np.isin(order, dataset.cohort.rows), kind="stable")]
    order = order[~np.isnan(coordinates).any(axis=1)[order]]
    samples = np.sort(order[: whole_number("max_points", most, 1)])
    placed = _embed(coordinates[samples], perplexity if tsne else None, random_state)
    return SampleMap(samples, *placed, len(order))


def central_places(points: np.ndarray, groups: np.ndarray) -> list[int]:
    """The place of each group's most central point, for the groups in rising order."""
    places = []
    for group in np.unique(groups):
        members = np.flatnonzero(groups == group)
        offsets = points[members] - np.median(points[members], axis=0)
        places.append(int(members[np.linalg.norm(offsets, axis=1).argmin()]))
    return places


def _embed(coordinates: np.ndarray, perplexity: float | None, seed: int) -> tuple[np.ndarray, str]:
    # Sparse factors give many samples the same scores, which t-SNE would scatter at random.
    distinct, place = np.unique(coordinates, axis=0, return_inverse=True)
    distinct = distinct - distinct.mean(axis=0)
    distinct = np.pad(distinct / (np.abs(distinct).max(initial=0) or 1), ((0, 0), (0, 2)))
    if perplexity is None or len(distinct) < _FEWEST_FOR_TSNE or coordinates.shape[1] < 2:
        axes = np.linalg.eigh(distinct.T @ distinct)[1][:, :-3:-1]
        return (distinct @ axes)[place], "principal components"
    from sklearn.manifold import TSNE

    neighbours = min(real_number("perplexity", perplexity, 1), (len(distinct) - 1) / 3)
    points = TSNE(perplexity=neighbours, init="pca", random_state=seed).fit_transform(distinct)
    return points[place].astype(np.float64), "t-SNE"
