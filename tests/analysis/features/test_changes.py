"""Groups' courses, attrition and what carries a risk, in simulated studies."""

import json

import numpy as np
import pandas as pd
import pytest

from benchmarks import studies
from engine import ReadOptions, analyse_outcome, read_dataset, solution_path
from engine.analysis import change_text, find_attrition, find_changes, link_text
from engine.cli import main
from engine.figures import courses_figure


def read(table, **options):
    return read_dataset(table, ReadOptions(preset="clinical", **options))


def trial(shape, seed=0):
    return studies.simulate(seed, lambda study: studies.treated(study, shape, -0.7), size=0.3)


def treated_features(study):
    return {f"lab{f:03}x" for f in np.flatnonzero(study.loadings["change"][:, 0])}


@pytest.mark.parametrize("shape", [lambda share: share, np.sign, studies.passing])
def test_a_growing_a_lasting_and_a_passing_effect_are_found(shape):
    study = trial(shape)
    changes = find_changes(read(study.table))
    assert {each.name for each in changes[:5] if each.differs} == treated_features(study)
    assert sum(each.differs for each in changes) <= 6
    assert (changes[0].difference.peak_visit is not None) == (shape is studies.passing)


def test_a_difference_is_that_of_the_arms_mean_changes():
    from scipy.stats import ttest_ind

    study = trial(lambda share: share)
    first = find_changes(read(study.table, adjust_for="none"))[0]
    values, drug = study.values[..., int(first.name[3:6])], study.people["arm"] == "drug"
    assert (first.difference.group, first.difference.reference) == ("drug", "placebo")
    for found, later in (
        (first.difference.at_end, values[:, -1]),
        (first.difference.mean, values[:, 1:].mean(axis=1)),
    ):
        change = later - values[:, 0]
        limits = ttest_ind(change[drug], change[~drug], equal_var=False).confidence_interval()
        assert found == pytest.approx([np.mean(limits), *limits], abs=0.02)


def test_groups_that_differ_only_in_level_and_age_have_one_course():
    study = studies.simulate(1, studies.old_decline, traits=0)
    study.people["arm"] = np.where(study.people["age"] + study.rng.normal(0, 8, 300) > 65, "A", "B")
    study.values += (study.people["arm"] == "A")[:, None, None]
    assert not any(each.differs for each in find_changes(read(study.table)))
    unadjusted = find_changes(read(study.table, adjust_for="none"))
    assert sum(each.differs for each in unadjusted) >= 5


def test_leaving_after_a_high_reading_fakes_no_fall():
    study = studies.KNOWN["High readings leave"](0)
    last = (~np.isnan(study.values[..., 0])).sum(axis=1) - 1
    assert np.mean(study.values[np.arange(600), last, 0] - study.values[:, 0, 0]) > 0.1
    (first,) = (each for each in find_changes(read(study.table)) if each.index == 0)
    assert first.direction == "no clear drift"


def test_attrition_is_counted_and_warned_of_only_if_change_predicts_it():
    study = studies.KNOWN["The worsening leave"](0)
    found = find_attrition(read(study.table))
    came = ~np.isnan(study.values[..., 0])
    assert found.dropout.remaining["Everyone"] == pytest.approx(came.mean(axis=0))
    assert found.heralds and {name for name, _ in found.heralds} <= treated_features(study)
    assert "Earlier change predicts leaving" in change_text.attrition_caution(found)
    whole = studies.simulate(0)
    whole.values[~came[::-1]] = np.nan
    assert not find_attrition(read(whole.table)).heralds


@pytest.mark.parametrize("kind", ["Level", "Change"])
def test_an_outcome_says_whether_level_or_change_carries_it(kind):
    study = studies.simulate(2, subjects=500)
    cause = (
        study.changes[:, 0]
        if kind == "Change"
        else study.values[:, 0, :5] @ study.loadings["level"][:5, 0]
    )
    study.people["died"] = (study.rng.logistic(size=500) < (cause - cause.mean()) / cause.std()) * 1
    dataset = read(study.table, outcome="died")
    best = solution_path(dataset).best
    told = link_text.link_sentence(analyse_outcome(dataset, best), best.components.names)
    assert f"{kind} carries the risk" in told


def test_what_one_feature_alone_knows_is_told_apart_from_the_components():
    study = studies.simulate(3, subjects=500)
    study.people["died"] = (study.rng.logistic(size=500) < 2 * (study.values[:, 0, 19] - 20)) * 1
    dataset = read(study.table, outcome="died")
    summary = analyse_outcome(dataset, solution_path(dataset).best).summary()
    assert summary["with_components"] < 0.6 and summary["with_own_levels"] > 0.75


def test_days_are_drawn_as_years():
    table = studies.simulate(4, irregular=True).table
    dataset = read(
        table.assign(month=(table.month * 30.4).round()).rename(columns={"month": "day"})
    )
    figure = courses_figure(dataset, [0])
    assert figure.layout.xaxis.title.text == "Years"
    assert figure.data[0].x == pytest.approx(dataset.visits.at / 365.25)


def test_the_command_headlines_and_exports_a_trials_effect(tmp_path, capsys):
    study = trial(np.sign)
    study.table.to_csv(tmp_path / "trial.csv", index=False)
    main(
        [
            "fit",
            str(tmp_path / "trial.csv"),
            "--preset",
            "clinical",
            "--out",
            str(tmp_path / "run"),
            "--json",
        ]
    )
    summary = json.loads(capsys.readouterr().out)
    differing = {each["name"] for each in summary["changes"] if each["differs"]}
    assert differing >= treated_features(study)
    assert "In “drug” against “placebo”" in summary["headline"][0]
    written = pd.read_csv(tmp_path / "run" / "export" / "changes.csv", index_col="name")
    true = -0.7 * study.loadings["change"][int(written.index[0][3:6]), 0]
    assert written["difference_mean_estimate"].iloc[0] == pytest.approx(true, abs=0.25)
