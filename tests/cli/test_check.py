import json

import numpy as np
import pytest

from engine import PathSettings, load_run
from engine.cli import main
from engine.runs import create_run
from engine.workers import Results, checks
from engine.workers.checks import check_run
from engine.workers.fitting import fit_run
from tests.analysis.examples import as_dataset, planted


def saved(folder, dataset):
    return fit_run(create_run(folder / "run", dataset, PathSettings(max_rank=8, n_steps=10)))


@pytest.fixture
def run(tmp_path):
    return saved(tmp_path, planted((12, 11, 10), noise=0.4)[0])


def check(run, capsys, *flags):
    assert main(["check", str(run.folder), "--json", *flags]) == 0
    return json.loads(capsys.readouterr().out)


def test_checks_are_printed_and_saved_with_the_run(run, capsys):
    assert [each.state for each in Results.of(run).checks.verdicts[:2]] == ["not run"] * 2
    result = check(run, capsys, "--restarts", "1", "--l1-ratios", "0.2")
    assert (result["rank"], result["held_out"]["overfits"]) == (3, False)
    assert [row["l1_ratio"] for row in result["restarts"]["by_l1_ratio"]] == [0.2, 0.8]
    assert result["restarts"]["found_again"] == [1, 1, 1]
    assert len(result["halves"]["agreement"]) == 3 and result["core_consistency"] > 90
    for mode in result["intervals"]["modes"]:
        assert (np.array(mode["low"]) < mode["high"]).all() and len(mode["labels"]) in (11, 10)
    reopened = Results.of(load_run(run.folder)).checks
    assert [each.text for each in reopened.verdicts] == [v["text"] for v in result["verdicts"]]

    def never(function, tasks):
        raise AssertionError("fitted twice")

    assert check_run(run, restarts=1, l1_ratios=[0.8, 0.2], map=never).held_out.folds == 5
    assert main(["check", str(run.folder), "--step", "1", "--restarts", "0"]) == 0
    assert "[warning]\n  This solution overfits" in capsys.readouterr().out


def test_an_empty_solution_can_be_checked(tmp_path, capsys):
    run = saved(tmp_path, as_dataset(np.random.default_rng(0).normal(size=(9, 6, 5, 4))))
    result = check(run, capsys, "--restarts", "1", "--folds", "2")
    assert result["rank"] == 0 and {each["state"] for each in result["verdicts"]} == {"pass"}


def test_a_large_tensors_outliers_wait_for_their_job(run, monkeypatch):
    expected, core = Results.of(run).checks.outliers, Results.of(run).checks.core_consistency
    monkeypatch.setattr(checks, "_QUICK_PASS", 0)
    assert (
        Results.of(run).checks.outliers is None and Results.of(run).checks.core_consistency is None
    )
    assert check_run(run, folds=0, restarts=0, halves=False, resamples=0).core_consistency == core
    np.testing.assert_array_equal(Results.of(run).checks.outliers.residual, expected.residual)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--step", "0"], "--step must be from 1"),
        (["--folds", "1"], "number of folds"),
        (["--resamples", "1"], "number of resamples"),
        (["--l1-ratios", "0.5,7"], "l1_ratio"),
        (["--l1-ratios", "high"], "numbers separated by commas"),
        (["--restarts", "0", "--l1-ratios", "0.5"], "number of restarts"),
    ],
)
def test_a_bad_flag_is_refused_before_any_work(run, capsys, flags, cause):
    assert main(["check", str(run.folder), *flags]) == 2
    assert cause in capsys.readouterr().err
    assert not list(run.folder.glob("jobs/*"))


def test_an_unfinished_run_is_refused(tmp_path, capsys):
    run = create_run(tmp_path / "run", planted()[0], PathSettings())
    assert main(["check", str(run.folder)]) == 2
    assert "unfinished" in capsys.readouterr().err


def test_a_solution_nearly_as_large_as_its_data_is_suspect(tmp_path):
    run = saved(tmp_path, planted((5, 5, 5), (3, 2), noise=0.3)[0])
    assert "May overfit" in Results.of(run, 0).faults
    assert "May overfit" not in Results.of(run).faults
