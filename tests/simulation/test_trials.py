import json

import pytest

from benchmarks import paper
from engine import PathSettings, load_run, measure_recovery, run_trials, simulate, solution_path
from engine.cli import main
from engine.simulation.simulator import simulation_of

SMALL = ["--shape", "8x9x10", "--rank", "2", "--max-rank", "4", "--seed", "3"]


@pytest.fixture
def command(capsys):
    def run(*flags):
        code = main(["simulate", *flags])
        return code, *capsys.readouterr()

    return run


def test_each_trial_is_a_fresh_tensor_fitted_as_a_user_would():
    design = {"shape": (8, 9, 10), "rank": 2, "random_state": 5}
    rows = run_trials(design, PathSettings(4, random_state=1), ["bcd", "cp-als"], 2)
    assert len(rows) == 2 * (4 + 1)
    by_name = {(row["trial"], row["method"], row["choice"]): row for row in rows}
    simulation = simulate((8, 9, 10), 2, random_state=6)
    expected = measure_recovery(
        simulation, solution_path(simulation.tensor, 4, random_state=2).best
    )
    assert by_name[1, "SPMS", "unaided"]["score"] == expected.score
    assert by_name[1, "SPML", "unaided"]["excess_error"] > expected.excess_error
    aided = by_name[1, "SPMS", "truth-aided"]
    assert aided["zeros_shared"] == aided["zeros_found"] > 0
    assert by_name[1, "CP-ALS", "unaided"]["rank"] == 2


def test_the_command_prints_a_path_and_saves_a_run_that_knows_its_truth(command, tmp_path):
    code, out, _ = command(*SMALL, "--missing", "0.1", "--json", "--out", str(tmp_path / "run"))
    result, run = json.loads(out), load_run(tmp_path / "run")
    assert code == 0
    assert result["simulated"]
    assert (
        result["unaided"]["score"] == measure_recovery(simulation_of(run.dataset), run.best).score
    )
    assert [row["nzs"] for row in result["path"]] == [step.refit.zeros for step in run.steps]
    assert "Unaided choice: step" in command(*SMALL, "--snr", "none")[1]


def test_the_command_sums_up_trials(command):
    result = json.loads(command(*SMALL, "--trials", "3", "--methods", "lrti", "--json")[1])
    (summary,), trials = result["summary"], result["trials"]
    assert summary["score"] == pytest.approx(sum(row["score"] for row in trials) / 3)
    assert summary["true_zeros"] == sum(row["true_zeros"] for row in trials)
    out = command(*SMALL, "--trials", "1", "--solver", "adamax", "--n-steps", "3")[1]
    assert "SPMSR" in out
    assert "LRTI" not in out


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--shape big", "whole numbers"),
        ("--snr loud", "SNR"),
        ("--trials 0", "trials"),
        ("--trials 1 --methods magic", "cp-als"),
        ("--methods bcd", "--trials"),
        ("--trials 1 --out somewhere", "--out"),
    ],
)
def test_the_command_names_the_cause_of_a_refusal(command, flags, cause):
    code, out, error = command(*flags.split())
    assert (code, out) == (2, "")
    assert cause in error


def test_the_papers_table_goes_on_from_what_was_kept(tmp_path, capsys, monkeypatch):
    experiment = paper.Experiment(quick=True, data=None, keep=tmp_path, inits=("random", "nvecs"))
    paper.complete(experiment)
    table = capsys.readouterr().out
    assert table.count("| nvecs |") == 10
    assert "(0.967)" in table
    monkeypatch.setattr(paper, "run_trial", lambda *arguments: pytest.fail("fitted again"))
    paper.complete(experiment)
    assert capsys.readouterr().out == table
