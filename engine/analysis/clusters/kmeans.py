"""k-means, and the number of clusters that it separates most clearly."""

import warnings
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

RESTARTS = 20  # as in the paper
QUICK_RESTARTS = 3  # where many clusterings are only compared
MOST_CLUSTERS = 25  # that are tried unasked
_SILHOUETTE_POINTS = 2000  # it needs every distance between them


def kmeans(points: np.ndarray, count: int, restarts: int = RESTARTS, seed: int = 0) -> np.ndarray:
    """A cluster for each point. There are fewer than `count` if fewer points are distinct."""
    if (count := min(count, len(points))) == 1 or not points.shape[1]:
        return np.zeros(len(points), dtype=int)
    from sklearn.cluster import KMeans

    # Its threads wait for each other, which costs tenfold while a worker has one of the cores.
    with warnings.catch_warnings(), _pools().limit(limits=1):
        warnings.filterwarnings("ignore", "Number of distinct clusters")
        return by_size(KMeans(count, n_init=restarts, random_state=seed).fit_predict(points))


@cache
def _pools() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="openmp")


def by_size(clusters: np.ndarray) -> np.ndarray:
    """The same clusters, numbered from 0 with the largest first."""
    return np.argsort(np.argsort(-np.bincount(clusters), kind="stable"))[clusters]


def clearest_count(points: np.ndarray, most: int = MOST_CLUSTERS, seed: int = 0) -> int:
    """The number of clusters with the highest mean silhouette."""
    from sklearn.metrics import pairwise_distances, silhouette_score

    if len(points) > _SILHOUETTE_POINTS:
        points = np.random.default_rng(seed).choice(points, _SILHOUETTE_POINTS, replace=False)
    counts = range(2, min(most, len(np.unique(points, axis=0)), len(points) // 2) + 1)
    if not counts:
        return 1
    distances = pairwise_distances(points)

    def silhouette(count: int) -> float:
        clusters = kmeans(points, count, QUICK_RESTARTS, seed)
        return silhouette_score(distances, clusters, metric="precomputed") if clusters.any() else -1

    return max(counts, key=silhouette)
