"""A two-dimensional map of the samples (t-SNE), and k-means clusters on that map."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.analysis.projection import project_subjects, square_root
from engine.analysis.samples import known_labels
from engine.data.dataset import Dataset
from engine.errors import InputError
from engine.path.settings import real_number, whole_number
from engine.solvers.matching import Model, gram, unit_form
from engine.solvers.solution import Solution

PERPLEXITY = 15.0  # low in the usual range, so that small classes keep to themselves
_KMEANS_RESTARTS = 20
_SHUFFLES = 20
_FEWEST_FOR_TSNE = 10
_MOST_CLUSTERS_TRIED = 25
_SILHOUETTE_POINTS = 2000


@dataclass(frozen=True, eq=False)
class SampleMap:
    """Where samples lie in the plane."""

    samples: np.ndarray  # indices along the sample mode; for a cohort, into its subjects
    points: np.ndarray  # samples × 2
    method: str  # "t-SNE", or "principal components" where there are too few samples for it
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

    @property
    def examples(self) -> list[int]:
        """The place on the map of each cluster's most central point."""
        groups = [np.flatnonzero(self.clusters == number) for number in range(self.n_clusters)]
        return [int(members[central_point(self.map.points[members])]) for members in groups]


def cluster_samples(
    dataset: Dataset,
    solution: Solution,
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
    sample_map = map_samples(dataset, solution, perplexity, max_points, random_state)
    return cluster_map(sample_map, known_labels(dataset), n_clusters, random_state)


def sample_coordinates(model: Model, mode: int) -> np.ndarray:
    """Samples × rank, with the same distances as between the samples' reconstructions.

    So they do not depend on how a model shares its scale between modes.
    """
    weights, factors = unit_form(model)
    scores = factors.pop(mode) * weights
    return scores @ square_root(gram(factors))


def default_points(dataset: Dataset) -> int:
    """The most samples mapped unless more are asked for: t-SNE takes seconds a thousand."""
    return 2000 if dataset.cohort else 5000


def map_samples(
    dataset: Dataset,
    solution: Solution,
    perplexity: float = PERPLEXITY,
    max_points: int | None = None,
    random_state: int = 0,
) -> SampleMap:
    """The first half of `cluster_samples`, and the slow one."""
    if dataset.cohort:
        scores = project_subjects(solution, dataset.cohort)
        coordinates = scores @ square_root(gram(unit_form(solution)[1][2:]))
    else:
        coordinates = sample_coordinates(solution, dataset.sample_mode)
    most = default_points(dataset) if max_points is None else max_points
    order = np.random.default_rng(random_state).permutation(len(coordinates))
    if dataset.cohort:  # the fitted subjects first: they are balanced, so no stage goes missing
        order = order[np.argsort(~np.isin(order, dataset.cohort.rows), kind="stable")]
    order = order[~np.isnan(coordinates).any(axis=1)[order]]
    samples = np.sort(order[: whole_number("max_points", most, 1)])
    return SampleMap(samples, *_embed(coordinates[samples], perplexity, random_state), len(order))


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
    classes = len(set(shown or ()))
    if classes in (1, len(points)):  # one class, or one each, says nothing about groups
        classes = 0
    distinct = len(np.unique(points, axis=0))
    if n_clusters is not None:
        whole_number("The number of clusters", n_clusters, 1)
    count = min(n_clusters or classes or _clearest_count(points, distinct, random_state), distinct)
    clusters = _kmeans(points, count, _KMEANS_RESTARTS, random_state)
    if not (shown and classes):
        return Clustering(sample_map, clusters, shown, None, None)
    rng = np.random.default_rng(random_state)
    chance = np.mean([matched_accuracy(shown, rng.permutation(clusters)) for _ in range(_SHUFFLES)])
    return Clustering(sample_map, clusters, shown, matched_accuracy(shown, clusters), float(chance))


def matched_accuracy(labels: Sequence[Any], clusters: np.ndarray) -> float:
    """The share of samples in their own class's cluster, under the best one-to-one pairing."""
    from scipy.optimize import linear_sum_assignment

    rows = np.unique(labels, return_inverse=True)[1]
    counts = np.zeros((rows.max() + 1, clusters.max() + 1))
    np.add.at(counts, (rows, clusters), 1)
    return float(counts[linear_sum_assignment(counts, maximize=True)].sum() / len(rows))


def central_point(points: np.ndarray) -> int:
    return int(np.linalg.norm(points - np.median(points, axis=0), axis=1).argmin())


def _embed(coordinates: np.ndarray, perplexity: float, seed: int) -> tuple[np.ndarray, str]:
    # Sparse factors give many samples the same scores, which t-SNE would scatter at random.
    distinct, place = np.unique(coordinates, axis=0, return_inverse=True)
    distinct = distinct - distinct.mean(axis=0)
    distinct = np.pad(distinct / (np.abs(distinct).max(initial=0) or 1), ((0, 0), (0, 2)))
    if len(distinct) < _FEWEST_FOR_TSNE or coordinates.shape[1] < 2:
        axes = np.linalg.eigh(distinct.T @ distinct)[1][:, :-3:-1]
        return (distinct @ axes)[place], "principal components"
    from sklearn.manifold import TSNE

    neighbours = min(real_number("perplexity", perplexity, 1), (len(distinct) - 1) / 3)
    points = TSNE(perplexity=neighbours, init="pca", random_state=seed).fit_transform(distinct)
    return points[place].astype(np.float64), "t-SNE"


def _kmeans(points: np.ndarray, count: int, restarts: int, seed: int) -> np.ndarray:
    if count == 1:
        return np.zeros(len(points), dtype=int)
    from sklearn.cluster import KMeans

    found = KMeans(count, init="k-means++", n_init=restarts, random_state=seed).fit_predict(points)
    return np.argsort(np.argsort(-np.bincount(found), kind="stable"))[found]


def _clearest_count(points: np.ndarray, distinct: int, seed: int) -> int:
    """The number of clusters with the highest mean silhouette."""
    from sklearn.metrics import silhouette_score

    if len(points) > _SILHOUETTE_POINTS:
        points = np.random.default_rng(seed).choice(points, _SILHOUETTE_POINTS, replace=False)
        distinct = len(np.unique(points, axis=0))
    counts = range(2, min(_MOST_CLUSTERS_TRIED, distinct, len(points) // 2) + 1)
    return max(
        counts, key=lambda k: silhouette_score(points, _kmeans(points, k, 3, seed)), default=1
    )
