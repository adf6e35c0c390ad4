"""Who is at risk: competing events, and events before the follow-up starts. All is simulated."""

import numpy as np
import pytest
from statsmodels.duration.survfunc import CumIncidenceRight

from engine import analyse_outcome
from engine.analysis.outcomes import text
from engine.analysis.outcomes.curves import cumulative_incidence
from engine.analysis.outcomes.models import Response
from engine.data import dataset_from_parts, dataset_to_parts
from engine.exports.gate import anonymous
from engine.figures.outcomes import comparison_figure
from tests.analysis.outcomes.examples import read_study, study_table, true_solution


def competing(count):
    """Constant hazards of 0.05 for state 1, and of 0.12 for state 2."""
    rng = np.random.default_rng(0)
    times = np.array([rng.uniform(6, 10, count), *rng.exponential([20, 1 / 0.12], (count, 2)).T])
    return times.argmin(axis=0), np.ceil(20 * times.min(axis=0)) / 20


def analysed(dataset):
    return analyse_outcome(dataset, true_solution(dataset))


def test_cumulative_incidence_is_that_of_statsmodels():
    status, time = competing(400)
    theirs = CumIncidenceRight(time, status)
    at = theirs.times[5:-5]
    share, low, high = cumulative_incidence(
        Response("survival", 1.0 * (status == 1), time, status == 2), at
    )
    np.testing.assert_allclose(share, theirs.cinc[0][5:-5])
    power = np.exp(1.96 * theirs.cinc_se[0][5:-5] / ((1 - share) * -np.log(1 - share)))
    np.testing.assert_allclose([low, high], 1 - (1 - share) ** np.array([1 / power, power]))


def test_a_saved_study_draws_cumulative_incidence_and_says_so():
    status, time = competing(3000)
    table = study_table(3000).assign(died=status, months=time)
    found = analysed(dataset_from_parts(*dataset_to_parts(read_study(table, event=("1",)))))
    everyone = found.by_group(np.zeros(3000, int), ["all"])
    by_eight = everyone.groups[0].estimate[np.searchsorted(everyone.times, 8)]
    assert by_eight == pytest.approx(0.05 / 0.17 * (1 - np.exp(-0.17 * 8)), abs=0.02)
    assert "Aalen–Johansen" in text.comparison_note(everyone)
    assert f"{np.sum(status == 2):,} with a competing event (died = 2)" in text.population(found)
    assert "cause-specific" in text.methods(found)
    title = comparison_figure(everyone, found.outcome).layout.yaxis.title.text
    assert title == "Cumulative incidence"
    censored = analysed(read_study(table.assign(died=1 * (status == 1))))
    np.testing.assert_allclose(found.together.estimate, censored.together.estimate)


@pytest.mark.parametrize(
    ("column", "values", "event", "expected"),
    [
        ("status", [0, 1, 2], (), ["1"]),
        ("status", [0, 1, 2], ("1",), ["2"]),
        ("status", [0, 1, 2], ("1", "2"), []),
        ("status", [1, 2], (), []),
        ("CNSR", [0, 1, 2], (), []),
        ("status", ["alive", "dead", "transplant"], (), ["transplant"]),
        ("status", ["dead", "transplant"], ("dead",), ["transplant"]),
        ("status", ["alive", "dead", "lost", "withdrew consent"], (), []),
        ("status", ["in remission", "relapse", "dead"], ("relapse",), ["dead"]),
        ("status", ["alive", "cancer", "non-cancer death"], ("cancer",), ["non-cancer death"]),
    ],
)
def test_which_values_compete(column, values, event, expected):
    table = study_table(60).drop(columns="died").assign(**{column: values * (60 // len(values))})
    outcome = read_study(table, outcome=column, event=event).study.outcome
    assert outcome.competing == expected
    assert outcome.competed.sum() == 60 // len(values) if expected else outcome.competed is None


def test_a_rare_competing_event_is_neither_named_nor_counted_in_an_export():
    table = study_table(200)
    status = np.where(table["died"], "dead", "alive").astype(object)
    status[:2] = "lung transplant"
    dataset = read_study(table.assign(died=status))
    shared = anonymous(dataset, true_solution(dataset))
    said = text.population(analyse_outcome(shared.dataset, shared.solution))
    assert "under 5 with a competing event" in said
    assert "lung" not in " ".join([said, *shared.dataset.notes])


def test_events_at_or_before_time_zero_are_left_out_and_counted():
    table = study_table(300)
    table.loc[:11, "died"], table.loc[:11, "months"] = 1, [0] * 10 + [-2.5, -14]
    table.loc[12, ["died", "months"]] = 0, -3
    found = analysed(read_study(table))
    assert found.subjects.left_out == {
        "with no known outcome": 1,
        "with the event at or before time 0": 12,
    }
    assert found.subjects.response.events == table["died"][13:].sum()
    assert "12 with the event at or before time 0" in text.population(found)
