"""One simulated survival outcome, written in the ways that registries write it."""

import numpy as np
import pandas as pd
import pytest

from tests.data.examples import question, read

RNG = np.random.default_rng(0)
IDS = [f"A-{n:02}" for n in range(30)]
COHORT = pd.DataFrame({"id": IDS, "crp": RNG.normal(9, 1, 30), "fev1": RNG.normal(9, 1, 30)})
DIED, DAYS = np.arange(30) % 3 == 0, RNG.integers(100, 900, 30)
START = pd.Series(pd.date_range("2015-01-01", periods=30, freq="11D"))
END = START + pd.to_timedelta(DAYS, "D")


@pytest.mark.parametrize(
    "columns",
    [
        {"alive": ~DIED * 1, "days": DAYS},
        {"CNSR": ~DIED * 1, "days": DAYS},
        {"died": np.where(DIED, "yes", ""), "days": DAYS},
        {"status": np.where(DIED, "dead", ["alive", "transplant"] * 15), "days": DAYS},
        {"died": DIED, "last_seen": END, "birth_date": "1950-01-01", "enrolled": START},
        {"death_date": END.where(DIED), "last_seen": END.mask(DIED), "start_date": START},
    ],
    ids=" ".join,
)
def test_the_same_events_and_times(columns):
    outcomes = pd.DataFrame({**columns, "Kennung": [each.replace("-", "_") for each in IDS]})
    name, time = list(columns)[:2]
    dataset = read(COHORT, outcomes=outcomes[::-1], outcome=name, follow_up=time)
    order = np.argsort(dataset.cohort.subject_ids)
    np.testing.assert_array_equal(dataset.study.outcome.values[order], DIED)
    np.testing.assert_array_equal(dataset.study.outcome.time[order], DAYS)


def test_a_date_of_birth_is_no_start_of_follow_up():
    table = COHORT.assign(died=DIED, last_seen=END, birth_date=START)
    assert "No start" in str(question(table, outcome="died", follow_up="last_seen"))
