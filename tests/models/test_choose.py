"""What differs between the models that one dataset can be given."""

import json

import numpy as np
import pytest

from engine import InputError, analyse_outcome, decompose, read_dataset, solution_path
from engine.cli import main
from engine.models import components_of
from tests.analysis.outcomes.examples import read_study, study_table, visits_solution, visits_table
from tests.examples import same_factors


@pytest.mark.parametrize("loss", ["squared", "huber"])
def test_parafac_of_a_cohort_is_the_papers_fit_of_its_whole_array(loss):
    dataset, settings = read_study(study_table(90)), {"lam": 0.5, "tol": 1e-4, "loss": loss}
    asked = decompose(dataset, 3, model="parafac", **settings)
    assert same_factors(asked, decompose(np.asarray(dataset.tensor), 3, **settings))


def test_an_unknown_model_is_refused():
    with pytest.raises(InputError, match="model must be one of auto, parafac"):
        solution_path(np.ones((3, 3, 3)), model="tucker")


def test_a_small_extreme_stage_does_not_lift_a_weak_trait_above_a_strong_one():
    table = study_table(600).drop(columns=[f"c{n}" for n in range(4)] + ["b3"])
    table["GOLD"] = np.digitize(table[["b0", "b1", "b2"]].mean(axis=1).fillna(0), [-1.9, 1.9]) + 1
    best = solution_path(read_study(table), max_rank=4).best
    found = best.components
    assert [name[0] for name in found.table["name"]] == ["a", "b"]
    assert (
        found.table["variance_share"].is_monotonic_decreasing and best.weights[0] > best.weights[1]
    )


def test_with_visits_python_and_the_command_give_the_same_hazard_ratios(tmp_path, capsys):
    table = visits_table(200, hazard=0.8)
    table[["bx", "by", "bz"]] *= -1
    table.to_csv(tmp_path / "visits.csv", index=False)
    flags = ["--preset", "clinical", "--outcome", "died", "--follow-up", "fu", "--max-rank", "3"]
    assert (
        main(
            [
                "fit",
                f"{tmp_path}/visits.csv",
                *flags,
                "--out",
                f"{tmp_path}/run",
                "--json",
                "--no-export",
            ]
        )
        == 0
    )
    told = json.loads(capsys.readouterr().out)
    dataset = read_study(tmp_path / "visits.csv", follow_up="fu")
    best = solution_path(dataset, max_rank=3).best
    ratios = analyse_outcome(dataset, best).effects.estimate
    np.testing.assert_allclose([each["estimate"] for each in told["outcome"]["components"]], ratios)
    found = best.components
    assert (found.loadings.max() > -found.loadings.min()).all()
    assert [each["kind"] for each in told["components"]] == list(found.table["kind"])
    # A low b is harmful once its features are reversed.
    assert ratios[found.loadings.idxmax().str[0] == "b"].item() < 0.7


def test_a_course_that_holds_is_a_level_and_one_that_moves_is_a_change():
    dataset = read_study(visits_table(60), follow_up="fu")
    table = components_of(dataset, visits_solution(dataset)).table
    assert list(table["kind"]) == ["level", "change", "level"]


def test_a_sample_is_read_by_its_name():
    dataset = read_dataset("sample:serology")
    assert dataset.tensor.shape == (438, 6, 11) and "Zohar" in dataset.credit
    with pytest.raises(InputError, match='no sample "serum"'):
        read_dataset("sample:serum")
