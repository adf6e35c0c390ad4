"""The outcome in each cluster of subjects. The outcome has no part in finding them."""

import numpy as np

from engine.analysis.clusters.groups import Clusters
from engine.analysis.clusters.kmeans import clearest_count, kmeans
from engine.analysis.clusters.profiles import describe_clusters
from engine.analysis.outcomes.analysis import analyse_outcome
from engine.analysis.outcomes.groups import Comparison
from engine.analysis.outcomes.subjects import Subjects
from engine.models import Components

_MOST_CLUSTERS = 4  # at a landmark, where fewer people are left to fill them


def outcome_by_cluster(components: Components) -> tuple[Comparison, list[str]]:
    """For a dataset with an outcome: the comparison, and sentences on what the clusters are."""
    found = analyse_outcome(components.dataset, components.solution)
    assert found
    own, total = found.subjects, len(found.outcome.values)
    clusters = describe_clusters(components, _afresh(own, total) if own.landmark else None)
    titles = [f"Cluster {number + 1}" for number in range(len(clusters.traits))]
    notes = [clusters.verdict]
    if own.landmark:
        notes.append("They were found afresh at the landmark, so the Clusters page has others.")
    notes += [
        f"{title}: {traits[0].text} in the rest."
        for title, traits in zip(titles, clusters.traits, strict=True)
        if traits
    ]
    return found.by_group(clusters.found.of_sample, titles), notes


def _afresh(own: Subjects, total: int) -> Clusters:
    """Clusters from every visit would sort people by how long they lived."""
    points = own.scores * own.spread
    points -= own.covariates @ np.linalg.lstsq(own.covariates, points)[0]
    clusters = kmeans(points, clearest_count(points, _MOST_CLUSTERS))
    return Clusters("scores", own.rows, clusters, points, total)
