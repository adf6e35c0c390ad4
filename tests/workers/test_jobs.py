import json

import numpy as np
import psutil
import pytest
from filelock import FileLock

from engine import InputError, load_run
from engine.runs.files import private_folder
from engine.runs.folders import remove_run
from engine.workers import Results
from engine.workers.alongside import alongside
from engine.workers.analyses import Analyses
from engine.workers.fitting import start_worker
from engine.workers.jobs import Job
from tests.runs.examples import planted_tensor, refuse, scaled_total, wait_for, wait_for_file


def started(job):
    job.start()
    wait_for(lambda: job.status().message == "Waiting for the file")
    return psutil.Process(json.loads(job.task.file.read_text())["pid"])


def test_a_workers_result_is_saved_with_the_run(run):
    job = Job(run, scaled_total, dict, factor=np.int64(2))
    assert (job.result(), job.status().state) == (None, "new")
    job.start()
    wait_for(lambda: not job.status().active)
    result = Job(load_run(run.folder), scaled_total, dict, factor=2).result()
    assert result["total"] == pytest.approx(2 * np.nansum(planted_tensor()))
    np.testing.assert_array_equal(result["nested"][0]["best"].weights, run.best.weights)
    assert Job(run, scaled_total, dict, factor=3).result() is None
    assert [each.arguments for each in job.saved_like("factor")] == [{"factor": 2}]


def test_part_of_a_path_is_not_tested_on_hidden_cells(new_run, unbroken):
    new_run.add_step(unbroken.steps[0])
    with pytest.raises(InputError, match="unfinished"):
        Analyses(new_run, 0, False).held_out(2).compute()
    assert Analyses(new_run, 0, False).held_out().saved_like("folds") == []


def test_a_damaged_result_is_computed_again(run):
    job = Job(run, scaled_total, dict, factor=1)
    total = job.compute()["total"]
    next(run.folder.glob("jobs/*.npz")).write_bytes(b"torn")
    assert job.result() is None
    assert job.compute()["total"] == total


@pytest.mark.parametrize(
    ("expected", "message"), [(True, "Too few samples."), (False, "Something went wrong")]
)
def test_a_failure_is_reported_in_plain_words(new_run, expected, message):
    job = Job(new_run, refuse, dict, expected=expected)
    job.start()
    wait_for(lambda: not job.status().active)
    assert job.status().state == "failed"
    assert job.status().message.startswith(message)


def test_a_fit_waits_for_a_slot_and_gets_it_when_the_holder_is_cancelled(new_run, monkeypatch):
    monkeypatch.setenv("SPARAFAC_WORKERS", "1")
    holder = Job(new_run, wait_for_file, dict, file=str(new_run.folder / "never"))
    started(holder)
    start_worker(new_run)
    wait_for(lambda: new_run.status.state != "running")
    assert (new_run.status.state, new_run.steps) == ("queued", [])
    with pytest.raises(InputError, match="already working"):
        holder.compute()
    holder.cancel()
    assert holder.status().state == "cancelled"
    wait_for(lambda: not new_run.status.active)
    assert new_run.best.rank == 3


def test_a_killed_worker_is_noticed_and_can_be_replaced(new_run):
    job = Job(new_run, wait_for_file, dict, file=str(new_run.folder / "signal"))
    started(job).kill()
    wait_for(lambda: not job.status().active)
    assert job.status().state == "interrupted"
    started(job)
    (new_run.folder / "signal").touch()
    wait_for(lambda: not job.status().active)
    assert job.result() == {"found": True}


def test_a_later_process_with_the_same_id_is_not_the_worker(new_run):
    job = Job(new_run, wait_for_file, dict, file=str(new_run.folder / "never"))
    worker = started(job)
    saved = json.loads(job.task.file.read_text())
    job.task.file.write_text(json.dumps(saved | {"started": saved["started"] - 60}))
    assert job.status().state == "interrupted"
    job.cancel()
    assert worker.is_running()

    job.task.file.write_text(json.dumps(saved))
    remove_run(new_run.folder)
    wait_for(lambda: not worker.is_running())
    assert not new_run.folder.exists()


def test_the_checks_follow_a_fit_unasked_and_hold_up_nothing(new_run, home, monkeypatch):
    monkeypatch.setenv("SPARAFAC_WORKERS", "1")
    with FileLock(private_folder(home / "queue") / "ahead.lock"):
        start_worker(new_run, work_ahead=True)
        wait_for(lambda: new_run.finished)
        asked = Job(new_run, scaled_total, dict, factor=1)
        asked.start()
        wait_for(asked.result)
    first = Results.of(new_run).jobs.worth_starting()[0]
    wait_for(first.result)


def test_a_job_alongside_is_done_when_the_block_ends(run):
    job = Job(run, scaled_total, dict, factor=5)
    with alongside([job], lambda fraction, message: None, start=True):
        pass
    assert job.result()["total"] == pytest.approx(5 * np.nansum(planted_tensor()))


def test_a_job_alongside_is_stopped_if_the_block_fails(new_run, tmp_path):
    job = Job(new_run, wait_for_file, dict, file=str(tmp_path / "never"))
    with pytest.raises(KeyboardInterrupt), alongside([job], print, start=True):
        raise KeyboardInterrupt
    assert job.status().state == "cancelled"
