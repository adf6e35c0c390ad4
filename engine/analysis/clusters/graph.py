"""Clusters on the graph of nearest neighbours, which follow rings and chains that k-means cuts."""

from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from engine.analysis.clusters.kmeans import MOST_CLUSTERS, by_size

_NEIGHBOURS = (5, 10, 20)
_WHITENINGS = (0.0, 0.5, 1.0)  # from the scores' own distances to equal spread along every axis
_MOST_LINKED = 3000  # average linkage holds every pair; other points join their nearest
_LEAK = 0.01  # of a cluster's links: with less than this going to another, it is cut off
_ROUNDING = 1e-6  # of the widest axis: one that is narrower holds no information to whiten
_TIE_BREAK = 1e-12  # far below any link, so that distance decides only between unlinked clusters


@dataclass(frozen=True)
class Graph:
    """Each point is linked to its j-th nearest neighbour with weight 1 / j²."""

    neighbours: int
    whitening: float  # each principal axis is divided by its spread to this power

    def clusters(self, points: np.ndarray, count: int | None = None) -> np.ndarray:
        """Merge the two clusters with the strongest mean link, until `count` are left; by
        default, until those left are all but cut off from each other."""
        from scipy.cluster.hierarchy import fcluster, linkage
        from scipy.spatial.distance import pdist, squareform
        from sklearn.neighbors import NearestNeighbors

        distinct, place = np.unique(points, axis=0, return_inverse=True)
        if len(distinct) < 2:
            return np.zeros(len(points), dtype=int)
        spread = _whitened(distinct, self.whitening)
        linked = spread[np.random.default_rng(0).permutation(len(spread))[:_MOST_LINKED]]
        search = NearestNeighbors(n_neighbors=min(self.neighbours, len(linked) - 1)).fit(linked)
        nearest = search.kneighbors(return_distance=False)
        links, weights = np.zeros((len(linked),) * 2), np.arange(1.0, nearest.shape[1] + 1) ** -2
        np.put_along_axis(links, nearest, weights / 2, axis=1)
        distances = pdist(linked)
        unlikeness = 1 - squareform(links + links.T) + _TIE_BREAK * distances / distances.max()
        tree = linkage(unlikeness, "average")
        count = count or _cut_off(tree, weights.sum())
        tree[:, 2] = np.arange(len(tree))  # tied merges could not be cut between
        found = fcluster(tree, count, "maxclust")
        return by_size(found[search.kneighbors(spread, 1, return_distance=False)[place, 0]])


def agreed_graph(points: np.ndarray, count: int | None = None) -> tuple[Graph, np.ndarray]:
    """The graph whose clusters agree best with those of all the others tried, and its clusters.

    Too few neighbours break a group up and too many join two, each setting in its own way; what
    most settings share is in the data. No label is seen.
    """
    from sklearn.metrics import adjusted_rand_score

    graphs = [Graph(*setting) for setting in product(_NEIGHBOURS, _WHITENINGS)]
    found = [graph.clusters(points, count) for graph in graphs]
    agreement = np.zeros(len(graphs))
    for one, other in combinations(range(len(graphs)), 2):
        agreement[[one, other]] += adjusted_rand_score(found[one], found[other])
    best = int(agreement.argmax())
    return graphs[best], found[best]


def _whitened(points: np.ndarray, power: float) -> np.ndarray:
    axes, sizes, _ = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)
    return (axes * sizes ** (1 - power))[:, sizes > _ROUNDING * sizes[0]]


def _cut_off(tree: np.ndarray, weight_a_point: float) -> int:
    """How many clusters hardly touch; at least two, and at most `MOST_CLUSTERS`."""
    sizes = np.concatenate([np.ones(len(tree) + 1), tree[:, 3]])
    leaks = (1 - tree[:, 2]) * sizes[tree[:, :2].astype(int)].max(axis=1) / weight_a_point
    return int(np.clip(1 + np.cumprod(leaks[::-1] < _LEAK).sum(), 2, MOST_CLUSTERS))
