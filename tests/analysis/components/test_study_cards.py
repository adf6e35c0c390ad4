"""A whole cohort's cards, their names, and its heatmaps."""

from dataclasses import replace

import numpy as np
import pytest

from engine import InputError, load_run
from engine.analysis.components.cards import component_cards
from engine.analysis.components.comparison import compare_components
from engine.cli.study_summary import study_summary
from engine.exports import SharedResults
from engine.figures.comparison import matched_heatmaps
from engine.figures.factors import factor_heatmap
from engine.models import components_of
from engine.runs.archive import pack_run
from engine.runs.names import rename_component, run_names
from engine.workers import Results
from tests.analysis.features.examples import fitted, solution_of, study_of

SIZE = 900
LABELS = {"kg": "Weight (kg)", "hdl": "HDL cholesterol", "sob": "Breathless?", "walk": "Walk"}


@pytest.fixture(scope="module")
def study():
    """Build follows age alone, and illness the stage."""
    rng = np.random.default_rng(0)
    age = rng.uniform(40, 80, SIZE)
    stage = np.digitize((age - 60) / 10 + rng.normal(size=SIZE), [-0.7, 0.7])
    build, ill = (age - 60) / 10 + rng.normal(size=SIZE), stage + rng.normal(size=SIZE)

    def measured(trait, error):
        return trait + error * rng.normal(size=SIZE)

    kg = measured(build, 0.3)
    columns = {
        "kg": kg,
        "sob": measured(ill, 0.3),
        "lb": 2.2 * kg,
        "walk": measured(-ill, 1.0),
        "hdl": measured(-build, 0.6),
        "cough": measured(ill, 1.5),
        "waist": measured(build, 1.0),
        "other": measured(0, 1),
    }
    return study_of(columns, stage, LABELS, Age=age)


@pytest.fixture(scope="module")
def run(study, tmp_path_factory):
    return fitted(tmp_path_factory.mktemp("study"), study, max_rank=2)


def test_a_name_tells_what_a_high_score_means_and_one_measure_once(study):
    loadings = np.array([[0.9, 0, 0.8, 0, -0.7, 0, 0.2, 0], [0, -0.9, 0, 0.8, 0, 0, 0, 0]]).T
    solution = solution_of(np.ones((3, 2)), np.ones((SIZE, 2)), loadings)
    assert components_of(study, solution).names == [
        "Weight, low HDL cholesterol",
        "low Breathless, Walk",
    ]


def test_a_link_that_age_explains_is_not_claimed(study, run):
    ill, build = component_cards(components_of(study, run.best))
    assert (build.linked, ill.direction) == (False, "rises")
    assert np.ptp(build.profile.means) < 0.25
    assert len({"Weight (kg) (kg)", "lb"} & set(build.patterns[0].titles)) == 1


def test_saved_jobs_add_repeats_and_intervals(run):
    index = run.path.best_index
    assert [card.in_both_halves for card in Results(run, index, False).cards] == [None, None]
    intervals = Results(run, index, False).jobs.intervals(3).compute()
    listed = study_summary(SharedResults.of(run), map, with_intervals=False)["components"]
    assert [each["repeats"] for each in listed] == [True, True]
    assert listed[0]["features"] == ["sob", "walk", "cough"]
    limits = Results(run, index, False).cards[0].patterns[0].limits
    assert limits[0] == pytest.approx(intervals.low[-1][[1, 3, 5], 0])


def test_a_users_name_follows_its_component_and_travels(run, tmp_path):
    made = run_names(run)
    rename_component(run, 1, "  Symptom   burden ")
    assert run_names(run) == [made[0], "Symptom burden"]
    assert run_names(run, run.path.best_index, penalised=True)[1] == "Symptom burden"
    with (tmp_path / "run.zip").open("wb") as file:
        pack_run(run, file)
    assert run_names(load_run(tmp_path / "run.zip"))[1] == "Symptom burden"
    with pytest.raises(InputError, match="Component 2 has that name"):
        rename_component(run, 0, "Symptom burden")
    rename_component(run, 1, "", run.path.best_index, penalised=True)
    assert run_names(run) == made


def test_features_are_grouped_by_component(study, run):
    drawn = np.nan_to_num(factor_heatmap(components_of(study, run.best), 2).data[0].z)
    assert np.abs(drawn[:7]).argmax(axis=1).tolist() == [0] * 3 + [1] * 4


def test_every_subject_is_in_a_band_of_their_own_stage(study):
    stage_of = study.cohort.stage_of
    solution = solution_of(np.ones((3, 1)), 1.0 + stage_of[:, None], np.ones((8, 1)))
    comparison = compare_components(
        components_of(study, solution), components_of(replace(study), solution)
    )
    for figure in (
        factor_heatmap(components_of(study, solution), 1),
        matched_heatmaps(study, comparison, 1),
    ):
        drawn = figure.data[0].z[:, 0] / figure.data[0].z[0, 0]
        bands = np.ceil(np.bincount(stage_of) / 3).astype(int)
        assert drawn == pytest.approx(np.repeat([1, 2, 3], bands))
        assert figure.layout.yaxis.ticktext == ("Stage 0", "Stage 1", "Stage 2")
