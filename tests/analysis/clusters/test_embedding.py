from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from engine.analysis.clusters.embedding import map_samples, sample_points
from engine.analysis.clusters.groups import find_clusters, matched_accuracy
from engine.models import components_of
from tests.analysis.examples import (
    as_cohort,
    as_dataset,
    as_solution,
    bar_images,
    fitted,
    planted,
    subject_values,
)


@pytest.fixture(scope="module")
def images():
    dataset = bar_images()
    return dataset, fitted(dataset, max_rank=4)[1].best


def test_coordinates_keep_the_distances_between_reconstructions():
    _, solution = planted()
    rows = np.moveaxis(solution.to_tensor(), 1, 0).reshape(11, -1)
    np.testing.assert_allclose(
        pdist(sample_points(components_of(as_dataset(solution.to_tensor(), 1), solution))),
        pdist(rows),
    )


def test_accuracy_is_the_best_of_all_pairings():
    labels, clusters = np.random.default_rng(0).integers(0, 4, (2, 60))
    best = max(np.mean(np.array(order)[clusters] == labels) for order in permutations(range(4)))
    assert matched_accuracy(labels, clusters) == best


def test_labels_score_the_clusters_and_never_move_a_point(images):
    dataset, solution = images
    found = find_clusters(components_of(dataset, solution), "map")
    assert (found.accuracy, map_samples(components_of(*images)).method) == (1, "t-SNE")
    shuffled = np.random.default_rng(0).permutation(dataset.sample_labels).tolist()
    blind = find_clusters(components_of(replace(dataset, sample_labels=shuffled), solution), "map")
    np.testing.assert_array_equal(blind.map_points, found.map_points)
    np.testing.assert_array_equal(blind.clusters, found.clusters)
    assert blind.accuracy == pytest.approx(found.chance, abs=0.1)


def test_without_labels_the_number_of_clusters_is_found(images):
    found = find_clusters(components_of(replace(images[0], sample_labels=None), images[1]), "map")
    assert (len(found.sizes), found.accuracy) == (3, None)


def test_a_cohort_has_a_point_for_each_real_subject():
    values = subject_values(subjects=90)
    values[80] = np.nan
    dataset = as_cohort(values)
    found = find_clusters(
        components_of(dataset, fitted(dataset, max_rank=2)[1].steps[0].refit), "map"
    )
    assert found.samples.tolist() == [n for n in range(90) if n != 80]
    assert found.accuracy > 0.95


def test_a_draw_of_a_cohort_keeps_the_subjects_that_were_fitted():
    dataset = as_cohort(subject_values(), drawn=6)
    found = map_samples(
        components_of(dataset, fitted(dataset, max_rank=2)[1].steps[0].refit), max_points=25
    )
    assert (len(found.points), found.total) == (25, 150)
    assert set(range(17)) < set(found.samples.tolist())


@pytest.mark.parametrize(("samples", "rank"), [(1, 2), (2, 2), (5, 3), (30, 1), (30, 0)])
def test_few_samples_or_components_still_give_a_map(samples, rank):
    rng = np.random.default_rng(0)
    solution = as_solution([rng.normal(size=(length, rank)) for length in (samples, 4, 4)])
    found = find_clusters(components_of(as_dataset(np.zeros(solution.shape)), solution), "map", 3)
    assert found.map_points.shape == (samples, 2) and np.isfinite(found.map_points).all()
    assert len(found.sizes) == (min(samples, 3) if rank else 1)


def test_samples_with_the_same_scores_share_a_point():
    _, truth = planted((30, 5, 5))
    scores = truth.raw_factors[0] * (np.arange(30) >= 12)[:, None]
    solution = as_solution([scores, *truth.raw_factors[1:]])
    points = map_samples(components_of(as_dataset(np.zeros((30, 5, 5))), solution)).points
    assert len(np.unique(points, axis=0)) == 19


def test_coil_20_clusters_as_well_as_in_the_paper(real_data):
    from engine import solution_path
    from engine.data import read_dataset

    dataset = read_dataset(real_data / "coil-20-proc.zip")
    best = solution_path(dataset.tensor, max_rank=20, random_state=5).best
    assert find_clusters(components_of(dataset, best), "map").accuracy >= 0.762
    assert find_clusters(components_of(dataset, best), "graph").accuracy >= 0.9
