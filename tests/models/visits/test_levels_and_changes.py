"""Simulated studies with visits, against what made them."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from benchmarks import studies
from benchmarks.visits import interpolated, judged
from engine import ReadOptions, decompose, read_dataset, solution_path
from engine.analysis.features.over_time import subject_line
from engine.data import load_sample, read_like

KINDS = studies.KNOWN | studies.NEW


def read(table, **options):
    return read_dataset(table, ReadOptions(preset="clinical", **options))


def change_of(solution):
    (r,) = np.flatnonzero(solution.components.table["kind"] == "change")
    return r


@cache
def irregular():
    study = studies.simulate(1, irregular=True, visits=7)
    dataset = read(study.table)
    return study, dataset, solution_path(dataset).best


@pytest.mark.parametrize(
    "kind",
    [
        "No own levels", "No change", "Two changes", "A passing effect", "The worsening leave",
        "Each at their own onset", "Level and change in the same features", "Two visits",
        "Bad days, and no change", "The old decline faster", "A mean course at irregular times",
        "Five-point scales",
    ],
)  # fmt: skip
def test_the_components_are_the_true_ones_and_score_as_well_as_slopes(kind):
    is_right, ours, peers = judged(KINDS[kind](0))
    assert is_right and not ours < peers - 0.03


@pytest.mark.parametrize(
    ("shape", "name"),
    [
        (lambda share: share, "straight"),
        (lambda share: 1 - np.exp(-5 * share), "saturating"),
        (studies.passing, "passing"),
    ],
)
def test_a_course_is_learnt_and_named(shape, name):
    best = solution_path(read(studies.simulate(2, shape=shape).table)).best
    r, truth = change_of(best), shape(np.linspace(0, 1, 5))
    assert best.factors[1][:, r] @ truth / np.linalg.norm(truth) > 0.99
    assert best.components.shapes[r] == name
    assert best.components.names[r].startswith("Passing" if name == "passing" else "Rising")


def test_bins_do_not_change_the_scores():
    study, dataset, best = irregular()
    coarse = solution_path(read(study.table, time_bins=2)).best
    assert coarse.shape[1] == 2 < dataset.tensor.shape[1]
    scores = [each.components.score_matrix[:, change_of(each)] for each in (best, coarse)]
    assert np.corrcoef(scores)[0, 1] > 0.999


def test_new_subjects_are_scored_at_their_own_times():
    study, dataset, best = irregular()
    new = read_like(dataset, study.table.iloc[: 7 * 40])
    again = best.components.score(new.values, new.covariates, new.visits)
    np.testing.assert_allclose(again, best.components.score_matrix[:40], atol=1e-6)


def test_hidden_visits_are_predicted_better_than_by_interpolation():
    _, dataset, _ = irregular()
    hidden = np.random.default_rng(0).random((*dataset.tensor.shape[:2], 1)) < 0.15
    left = replace(dataset, tensor=np.where(hidden, np.nan, dataset.tensor))
    ours, lines = (
        np.nansum((filled - dataset.tensor) ** 2 * hidden)
        for filled in (solution_path(left).best.to_tensor(), interpolated(left))
    )
    assert ours < 0.85 * lines


def test_a_scores_error_covers_the_truth_and_one_visit_shows_no_change():
    study = studies.simulate(3)
    study.values[:60, 1:] = np.nan
    best = solution_path(read(study.table)).best
    r = change_of(best)
    scores, errors = (
        t.to_numpy()[:, r] for t in (best.components.scores, best.components.score_errors)
    )
    unit = np.polyfit(study.changes[60:, 0], scores[60:], 1)[0]
    assert abs(errors[:60].min() / unit) > 0.85 and abs(errors[60:].max() / unit) < 0.4
    covered = (
        abs(scores - unit * (study.changes[:, 0] - study.changes[:, 0].mean())) < 1.96 * errors
    )
    assert 0.9 < covered.mean() < 0.99


def test_the_band_holds_about_95_in_100_new_measurements():
    study = studies.simulate(4, studies.own_drifts)
    dataset = read(study.table)
    tensor = dataset.tensor.copy()
    tensor[:60, 2] = np.nan
    components, inside = solution_path(replace(dataset, tensor=tensor)).best.components, []
    for subject in range(60):
        line = subject_line(components, subject, study.months[subject], np.empty(0))
        at = line.times.searchsorted(24)
        inside += [
            (line.lows[at] < study.values[subject, 2]) & (study.values[subject, 2] < line.highs[at])
        ]
    assert 0.92 < np.mean(inside) < 0.98


@pytest.mark.parametrize("copied", [False, True])
def test_a_feature_measured_once_informs_the_levels(copied):
    study = studies.simulate(5)
    study.values[:, 1:, 0] = study.values[:, :1, 0] if copied else np.nan
    dataset = read(study.table)
    found = solution_path(dataset).best.components
    assert np.isnan(dataset.tensor[:, 1:, 0]).all()
    loadings = found.loadings.loc["lab000x"].abs()
    assert loadings.max() > 0.3 and set(found.table["kind"][loadings > 0]) == {"level"}


def test_repeated_readings_are_one_measure():
    study = studies.simulate(6)
    table = study.table
    for again in ("again", "third"):
        table[f"lab019x {again}"] = table["lab019x"] + study.rng.normal(0, 0.2, len(table))
    found = solution_path(read(table)).best.components
    assert len(found.table) == 3
    assert [len(each["features"]) for each in found.alike if each["kind"] == "readings"] == [3]


def test_the_sample_has_its_three_levels_its_decline_and_its_flare():
    assert sorted(solution_path(load_sample("visits")).best.components.shapes) == [
        "level", "level", "level", "passing", "straight",
    ]  # fmt: skip


def test_another_loss_or_a_start_of_the_papers_still_fits():
    dataset = read(studies.simulate(7, subjects=100).table)
    robust = decompose(dataset, 2, loss="huber", tol=1e-3)
    assert (robust.model, robust.loss, robust.components.score_errors) == ("visits", "huber", None)
    assert set(decompose(dataset, 2, init=robust).components.table["kind"]) == {"level"}
