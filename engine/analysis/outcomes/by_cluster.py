"""The outcome in each cluster of subjects. The outcome has no part in finding them."""

import numpy as np

from engine.analysis.clusters.gaps import seek_gaps
from engine.analysis.clusters.groups import Clusters, cluster_subjects
from engine.analysis.clusters.measured import visit_scores
from engine.analysis.clusters.profiles import Description, describe_clusters
from engine.analysis.outcomes.analysis import analyse_outcome
from engine.analysis.outcomes.groups import Comparison
from engine.analysis.outcomes.subjects import Subjects
from engine.models import Components

_MOST_CLUSTERS = 4  # at a landmark, where fewer people are left to fill them


def outcome_by_cluster(
    components: Components, described: Description | None = None
) -> tuple[Comparison, list[str]]:
    """For a dataset with an outcome: the comparison, and sentences on what the clusters are."""
    found = analyse_outcome(components.dataset, components.solution)
    assert found
    own, total = found.subjects, len(found.outcome.values)
    afresh = _afresh(components, own, total) if own.landmark else None
    clusters = described if described and not afresh else describe_clusters(components, afresh)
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


def _afresh(components: Components, own: Subjects, total: int) -> Clusters:
    """Clusters from every visit would sort people by how long they lived."""
    scores = own.scores * own.spread
    points = np.full((total, scores.shape[1]), np.nan)
    points[own.rows] = scores - own.covariates @ np.linalg.lstsq(own.covariates, scores)[0]
    search = seek_gaps(visit_scores(components, points))
    return cluster_subjects(points, search, most=_MOST_CLUSTERS)
