"""A two-dimensional map of the samples (t-SNE), and k-means clusters on that map."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.analysis.adjustment import covariates_of, design_matrix
from engine.analysis.clusters.kmeans import clearest_count, kmeans
from engine.data.dataset import Dataset
from engine.errors import InputError
from engine.models import Components
from engine.path.settings import real_number, whole_number
from engine.solvers.matching import gram, square_root

PERPLEXITY = 15.0  # low in the usual range, so that small classes keep to themselves
_SHUFFLES = 20  # of the labels, to say what accuracy chance would give
_FEWEST_FOR_TSNE = 10  # with fewer, each point has under three neighbours to be placed by


@dataclass(frozen=True, eq=False)
class SampleMap:
    """Where samples lie in the plane."""

    samples: np.ndarray  # indices along the sample mode; for a cohort, into its subjects
    points: np.ndarray  # samples × 2
    method: str  # "t-SNE", or "principal components"
    total: int  # the samples that could have been shown


@dataclass(frozen=True, eq=False)
class Clustering:
    """A cluster for every point of a map. Clusters are numbered from 0, largest first."""

    map: SampleMap
    clusters: np.ndarray
    labels: list[str] | None  # each point's known class or stage
    accuracy: float | None  # the share right, with clusters and labels paired one to one
    chance: float | None  # the same with the labels shuffled, on average

    @property
    def n_clusters(self) -> int:
        return int(self.clusters.max()) + 1


def cluster_samples(
    components: Components,
    n_clusters: int | None = None,
    *,
    perplexity: float = PERPLEXITY,
    max_points: int | None = None,
    random_state: int = 0,
) -> Clustering:
    """Map the samples of a dataset by their scores, and cluster the map.

    Labels give the default number of clusters and score the result; they never move a point.
    For a cohort, a point is a real subject, projected on the feature factors. Past `max_points`
    (see `default_points`), a seeded random draw of the samples is used.
    """
    sample_map = map_samples(components, perplexity, max_points, random_state)
    return cluster_map(sample_map, components.dataset.known_labels, n_clusters, random_state)


def sample_points(components: Components) -> np.ndarray:
    """The coordinates that are mapped and clustered: a row a sample, NaN if nothing is known.

    Their distances are those between the samples' reconstructions. What a study's covariates
    predict is taken out, or the clusters would be men and women.
    """
    patterns = [pattern.astype(float) for pattern in components.patterns.values()]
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
    """The first half of `cluster_samples`, and the slow one. Without `tsne`, the same samples on
    their first two principal components, at once."""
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


def cluster_map(
    sample_map: SampleMap,
    labels: Sequence[Any] | None = None,
    n_clusters: int | None = None,
    random_state: int = 0,
) -> Clustering:
    """The second half. `labels` covers every sample, on the map or not."""
    points = sample_map.points
    if labels is not None and len(labels) < sample_map.total:
        raise InputError(f"There are {len(labels)} labels for {sample_map.total} samples.")
    shown = None if labels is None else [str(labels[index]) for index in sample_map.samples]
    count = wanted_count(n_clusters, shown) or clearest_count(points, seed=random_state)
    clusters = kmeans(points, count, seed=random_state)
    return Clustering(sample_map, clusters, shown, *against_labels(shown, clusters, random_state))


def wanted_count(count: int | None, labels: Sequence[str] | None) -> int | None:
    """The number of clusters asked for, or else that of the labels, if they make groups."""
    if count is not None:
        return whole_number("The number of clusters", count, 1)
    # One class, or one each, says nothing about groups.
    return len(set(labels)) if labels and 1 < len(set(labels)) < len(labels) else None


def against_labels(
    labels: Sequence[str] | None, clusters: np.ndarray, seed: int = 0
) -> tuple[float | None, float | None]:
    """The matched accuracy, and the same with the labels shuffled."""
    if not (labels and wanted_count(None, labels)):
        return None, None
    rng, codes = np.random.default_rng(seed), np.unique(labels, return_inverse=True)[1]
    chance = np.mean([matched_accuracy(codes, rng.permutation(clusters)) for _ in range(_SHUFFLES)])
    return matched_accuracy(codes, clusters), float(chance)


def matched_accuracy(labels: Sequence[Any] | np.ndarray, clusters: np.ndarray) -> float:
    """The share of samples in their own class's cluster, under the best one-to-one pairing."""
    from scipy.optimize import linear_sum_assignment

    rows = np.unique(labels, return_inverse=True)[1]
    counts = np.zeros((rows.max() + 1, clusters.max() + 1))
    np.add.at(counts, (rows, clusters), 1)
    return float(counts[linear_sum_assignment(counts, maximize=True)].sum() / len(rows))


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
