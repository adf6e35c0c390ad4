import json
import subprocess
import sys
from dataclasses import fields

import numpy as np
import pytest

from engine import PathSettings, load_run, solution_path
from engine.cli import finishing, main
from engine.runs import create_run
from engine.tensors.kernels import threads
from engine.workers.jobs import Job
from tests.runs.examples import (
    PLANTED,
    assert_same_steps,
    labelled,
    planted_tensor,
    write_cohort,
    write_images,
)


@pytest.fixture
def fit(tmp_path, capsys):
    np.save(tmp_path / "planted.npy", planted_tensor())

    def run(*flags, file=tmp_path / "planted.npy"):
        code = main(["fit", str(file), "--out", str(tmp_path / "out"), *flags])
        return code, *capsys.readouterr()

    return run


def test_json_is_one_object_and_matches_the_library(tmp_path):
    np.save(tmp_path / "planted.npy", planted_tensor())
    flags = "fit planted.npy --out out --max-rank 5 --l1-ratio 0.6 --seed 4 --json"
    done = subprocess.run(
        [sys.executable, "-m", "engine", *flags.split()],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    result = json.loads(done.stdout)
    path = solution_path(planted_tensor(), max_rank=5, l1_ratio=0.6, random_state=4)
    assert (result["shape"], result["rank"]) == ([9, 8, 7], 3)
    assert result["lam"] == pytest.approx(path.steps[path.best_index].lam)
    assert result["sparsity"] == path.best.sparsity
    assert result["relative_error"] == pytest.approx(path.best.relative_error)
    assert "top_features" not in result and "cluster_accuracy" not in result
    assert "%" in done.stderr
    assert load_run(tmp_path / "out").best.relative_error == result["relative_error"]
    assert (tmp_path / "out" / "export" / "report.html").exists()


def test_a_table_gives_its_planted_features_first(fit, tmp_path):
    table = write_cohort(tmp_path / "cohort.csv")
    code, out, _ = fit("--json", "--max-rank=4", "--subsamples=2", "--no-export", file=table)
    features = json.loads(out)["top_features"]
    assert code == 0 and len(features) >= 10
    assert {each["name"] for each in features[:5] if each["flagged"]} == set(PLANTED)
    assert features[0]["decomposition"]["stability"] is not None
    assert not (tmp_path / "out" / "export").exists()

    assert main(["resume", str(tmp_path / "out"), "--no-export"]) == 0


def test_labelled_images_give_an_accuracy(fit, tmp_path):
    code, out, _ = fit("--max-rank=4", "--no-export", file=write_images(tmp_path / "images.zip"))
    assert code == 0
    assert "100.0% of samples match their label" in out


def test_every_setting_has_a_flag(fit, tmp_path):
    flags = (
        "--max-rank 4 --l1-ratio 0.5 --lambdas 0.2,0.01 --init nvecs --solver bcd --prior identity "
        "--nonnegative 0,2 --seed 3 --n-steps 7 --tol 1e-3 --max-iter 9 --batch-sizes 2,3,4 "
        "--step-size 0.1 --loss huber --model parafac --no-export --name Mine"
    )
    expected = PathSettings(
        max_rank=4, l1_ratio=0.5, lambdas=(0.01, 0.2), init="nvecs", solver="bcd",
        prior="identity", nonnegative=(0, 2), random_state=3, n_steps=7, tol=1e-3, max_iter=9,
        batch_sizes=(2, 3, 4), step_size=0.1, loss="huber", model="parafac",
    )  # fmt: skip
    assert all(getattr(expected, each.name) != each.default for each in fields(PathSettings))
    assert fit(*flags.split())[0] == 0
    run = load_run(tmp_path / "out")
    assert (run.settings, run.name) == (expected, "Mine")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--max-rank=0"], "starting rank"),
        (["--l1-ratio=nan"], "l1_ratio"),
        (["--lambdas=1,two"], "separated by commas"),
        (["--nonnegative=5"], "mode 5"),
        (["--subsamples=-1"], "--subsamples must be"),
        (["--subsamples=3"], "needs a table"),
    ],
)
def test_a_refusal_exits_2_names_its_cause_and_leaves_no_folder(fit, tmp_path, flags, cause):
    code, out, err = fit("--json", *flags)
    assert (code, out) == (2, "")
    assert cause in err
    assert not (tmp_path / "out").exists()


def test_out_is_replaced_only_on_request_and_only_by_a_finished_run(fit, tmp_path):
    out = tmp_path / "out"
    fit("--max-rank=4")
    (out / "notes.txt").write_text("mine")
    code, _, err = fit("--max-rank=5")
    assert code == 2 and "--overwrite" in err
    assert fit("--overwrite", "--nonnegative=5")[0] == 2
    assert load_run(out).settings.max_rank == 4

    assert fit("--overwrite", "--max-rank=5", "--n-steps=3", "--no-export")[0] == 0
    expected = solution_path(planted_tensor(), max_rank=5, n_steps=3)
    assert_same_steps(load_run(out).steps, expected.steps)
    assert (out / "notes.txt").read_text() == "mine"
    assert not (out / "export").exists()


def test_a_folder_of_other_things_is_never_used(fit, tmp_path):
    (tmp_path / "out" / "steps").mkdir(parents=True)
    code, _, err = fit("--overwrite")
    assert code == 2 and "not an empty folder" in err
    assert (tmp_path / "out" / "steps").exists()


def test_resume_finishes_a_run(tmp_path, capsys):
    path = solution_path(planted_tensor(), max_rank=5)
    run = create_run(tmp_path / "run", labelled(), PathSettings(max_rank=5))
    run.add_step(path.steps[0])
    assert main(["resume", str(run.folder), "--json", "--no-export"]) == 0
    assert json.loads(capsys.readouterr().out)["step"] == path.best_index + 1
    assert_same_steps(run.steps, path.steps)


def test_refits_on_spare_cores_give_the_same_result_and_tables(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(threads, "thread_count", lambda: 2)
    started, start = [], Job.start
    monkeypatch.setattr(Job, "start", lambda job, **how: started.append(job) or start(job, **how))
    found = []
    for name, seconds in (("here", np.inf), ("apart", -1)):
        monkeypatch.setattr(finishing, "_WORKER_START", seconds)
        main(["fit", "sample:cohort", "--preset=clinical", "--json", f"--out={tmp_path / name}"])
        tables = {file.name: file.read_bytes() for file in (tmp_path / name).glob("export/[cfp]*")}
        found.append((json.loads(capsys.readouterr().out)["components"], tables))
    assert len(started) == 2 and "components.csv" in found[0][1]
    assert found[0] == found[1]
