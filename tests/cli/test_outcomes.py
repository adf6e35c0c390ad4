import json

import pytest

from engine import PathSettings, load_run
from engine.cli import main
from engine.runs.folders import create_run
from engine.workers.fitting import fit_run
from tests.analysis.outcomes.examples import read_study, study_table, visits_table

OUTCOME = ["died", "months"]


def saved(folder, dataset):
    return str(
        fit_run(create_run(folder / "run", dataset, PathSettings(max_rank=4, n_steps=6))).folder
    )


def printed(capsys, *arguments):
    assert main([*map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.fixture
def run(tmp_path):
    """Fitted without its outcome, which lies beside it in another order."""
    table = study_table()
    table[["subject_id", *OUTCOME, "a0"]][::-1][:480].to_csv(tmp_path / "deaths.csv", index=False)
    return saved(tmp_path, read_study(table.drop(columns=OUTCOME), outcome=None, follow_up=None))


def test_an_outcome_is_attached_kept_and_tried_on_a_second_cohort(run, tmp_path, capsys):
    assert main(["outcomes", run]) == 2
    assert "no outcome" in capsys.readouterr().err
    flags = ["--outcomes", tmp_path / "deaths.csv", "--outcome", "died", "--follow-up", "months"]
    found = printed(capsys, "outcomes", run, *flags)
    assert (found["kind"], found["subjects"]) == ("survival", 480)
    assert found["with_components"] > found["baseline"] + 0.05
    assert main(["outcomes", run]) == 0
    assert "480 of 500 were matched in deaths.csv" in capsys.readouterr().out

    study_table(seed=1, prefix="T").to_csv(tmp_path / "second.csv", index=False)
    components = printed(capsys, "replicate", run, tmp_path / "second.csv")["components"]
    assert [each["pattern"] for each in components] == ["holds"] * 3
    assert [each["name"][0] for each in components if each["outcome_link"] == "holds"] == ["a"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--outcomes", "deaths.csv", "--outcome", "a0"], "cannot be the outcome"),
        (["--outcomes", "deaths.csv", "--outcome", "dead"], "--outcome"),
        (["--outcome", "died"], "with --outcomes"),
        (["--landmark", "2"], "needs a study with visits"),
    ],
)
def test_what_cannot_be_done_is_refused(run, tmp_path, monkeypatch, capsys, flags, message):
    monkeypatch.chdir(tmp_path)
    assert main(["outcomes", run, *flags]) == 2
    assert message in capsys.readouterr().err
    assert load_run(run).dataset.study.outcome is None


def test_a_landmark_is_kept_unless_it_cannot_be_used(tmp_path, capsys):
    run = saved(tmp_path, read_study(visits_table(80), follow_up="fu"))
    assert printed(capsys, "outcomes", run, "--landmark", "3")["landmark"] == "3 years"
    assert main(["outcomes", run, "--landmark", "99"]) == 2
    assert printed(capsys, "outcomes", run)["landmark"] == "3 years"
