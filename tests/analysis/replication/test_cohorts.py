import numpy as np
import pytest

from engine import InputError
from engine.analysis.replication.cohorts import compare_cohorts
from engine.analysis.replication.links import NONE
from engine.analysis.replication.patterns import FAILS, HOLDS, UNMEASURED
from engine.data.second_cohort import read_cohort_like
from engine.models import components_of
from tests.analysis.outcomes import examples
from tests.analysis.outcomes.examples import read_study, study_table, true_solution


@pytest.fixture(scope="module")
def first():
    return read_study(study_table())


def compared(first, table):
    return compare_cohorts(
        components_of(first, true_solution(first)), read_cohort_like(first, table), "ABC"
    )


def second(count=500, **options):
    return study_table(count, seed=1, prefix="T", **options)


def test_everything_holds_in_a_fresh_draw(first):
    found = compared(first, second())
    assert found.verdicts == {
        "pattern": [HOLDS] * 3,
        "stage_link": [NONE, HOLDS, NONE],
        "outcome_link": [HOLDS, NONE, NONE],
    }
    table = found.table()
    assert table["strength"].tolist() == pytest.approx([1, 1, 1], abs=0.1)
    assert table["stage_strength"][1] == pytest.approx(1, abs=0.2)
    assert table["low"][0] < table["first_hazard_ratio"][0] < table["high"][0]
    assert found.cautions == []


def test_only_what_is_broken_fails(first):
    table, rng = second(hazards=(0, 0, 0.7)), np.random.default_rng(0)
    for column in ["c0", "c1", "c2", "c3", "GOLD"]:
        table[column] = rng.permutation(table[column])
    assert compared(first, table).verdicts == {
        "pattern": [HOLDS, HOLDS, FAILS],
        "stage_link": [NONE, FAILS, NONE],
        "outcome_link": [FAILS, NONE, NONE],
    }


def test_a_reversed_effect_does_not_hold(first):
    assert compared(first, second(hazards=(-0.7, 0, 0))).verdicts["outcome_link"][0] == FAILS


def test_a_small_cohort_is_not_said_to_refute(first):
    verdicts = compared(first, second(30)).verdicts
    assert FAILS not in [each for column in verdicts.values() for each in column]


def test_absent_columns_other_units_and_shared_people_are_told(first):
    table = study_table().drop(columns=["a0", "a1", "a2", "age"])
    found = compared(first, table.assign(b0=table["b0"] + 50))
    assert found.verdicts["pattern"][0] == found.verdicts["outcome_link"][0] == UNMEASURED
    said = " ".join(found.cautions)
    assert "other units or codes: b0." in said and "500 IDs" in said and "lacks age" in said


def test_patterns_are_checked_without_a_stage_or_an_outcome(first):
    found = compared(first, second().drop(columns=["GOLD", "died", "months"]))
    assert found.verdicts == {"pattern": [HOLDS] * 3}
    assert "were not compared" in found.sentences()[2]


def test_a_handful_of_people_are_no_cohort(first):
    with pytest.raises(InputError, match="at least 5"):
        compared(first, second(4))


def test_a_second_study_with_visits_has_the_same_landmark():
    one, other = (examples.visits_table(seed=seed, hazard=0.7) for seed in (0, 1))
    first = read_study(one, follow_up="fu")
    found = compare_cohorts(
        components_of(first, examples.visits_solution(first)), read_cohort_like(first, other), "ABC"
    )
    assert found.verdicts["outcome_link"] == [NONE, NONE, HOLDS]
