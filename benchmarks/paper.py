"""The paper's tables, with our figures beside its own.

python -m benchmarks.paper [path complete holed coil] [--quick] [--data FOLDER] [--keep FOLDER]
"""

import argparse
import json
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import chain, count, islice, product
from pathlib import Path
from statistics import mean
from typing import Any

from benchmarks import paper_reported
from benchmarks.measure import add_data_flag, print_table
from engine import PathSettings, Solution, Step, solution_path
from engine.analysis.clusters.embedding import map_samples
from engine.analysis.clusters.groups import find_clusters
from engine.data import read_dataset
from engine.data.dataset import Dataset
from engine.models import components_of
from engine.path.settings import BASELINES, INITS
from engine.runs.files import write_json
from engine.simulation.recovery import path_against_truth, truth_aided_choice
from engine.simulation.simulator import simulate
from engine.simulation.trials import (
    TRUTH_AIDED,
    UNAIDED,
    Row,
    named_solutions,
    run_trial,
    summarise_trials,
)

_START_RANK = 10
_QUICK_TRIALS = 2
_PAPER_ZEROS = 12  # in its 6³ example
_COIL_RUNS = 20
_COIL_ALS_SWEEPS = 100  # TensorLy's default


@dataclass(frozen=True)
class Experiment:
    """What the command was asked for. Holds the finished fits, so that a stopped run can go on."""

    quick: bool
    data: Path | None
    keep: Path | None
    inits: tuple[str, ...]

    @cached_property
    def coil(self) -> Dataset:
        assert self.data
        return read_dataset(self.data / ("COIL20.mat" if self.quick else "coil-20-proc.zip"))

    def once(self, key: tuple[Any, ...], work: Callable[[], list[Row]]) -> list[Row]:
        if self.keep is None:
            return work()
        file = self.keep / ("-".join(map(str, key)) + ".json")
        if not file.exists():
            write_json(file, {"rows": work()})
        return list(json.loads(file.read_text("utf-8"))["rows"])


def path(experiment: Experiment) -> None:
    """Simulated 6³ of rank 2, without noise, from rank 3 at α = 0.2."""
    draws = (simulate((6, 6, 6), 2, None, random_state=seed) for seed in count())
    fit = partial(solution_path, max_rank=3, l1_ratio=0.2)
    others = list(islice(draws, _QUICK_TRIALS if experiment.quick else 50))
    simulation = next(draw for draw in chain(others, draws) if draw.truth.zeros == _PAPER_ZEROS)
    found = fit(simulation.tensor)
    aided = truth_aided_choice(simulation.truth, [step.refit for step in found.steps])
    print_table(
        ["Step", "λ", "Rank", "NZS", "NZT", "Error, SPML", "Sweeps", "Error, SPMS", "Sweeps"],
        (
            [
                row["step"], f"{row['lam']:.1e}", row["rank"], row["nzs"], row["nzt"],
                f"{row['penalised_error']:.1e}", row["penalised_sweeps"],
                f"{row['refit_error']:.1e}", row["refit_sweeps"],
            ]
            for row in path_against_truth(simulation.truth, found.steps)
        ),
    )  # fmt: skip
    print(f"\nSeed {simulation.design['random_state']}, the first with {_PAPER_ZEROS} true zeros.")
    print(f"Truth-aided choice: step {aided + 1}. Unaided: step {found.best_index + 1}.")
    exact = sum(_meets_the_truth(draw.truth, fit(draw.tensor).steps) for draw in others)
    print(f"The path meets the exact rank and zeros for {exact} of the first {len(others)} seeds.")


def _meets_the_truth(truth: Solution, steps: list[Step]) -> bool:
    return any(
        row["rank"] == truth.rank and row["nzs"] == row["nzt"] == truth.zeros
        for row in path_against_truth(truth, steps)
    )


def complete(experiment: Experiment) -> None:
    """Simulated 20³ of rank 10 at 20 dB, from rank 10."""
    methods = [("bcd", alpha) for alpha in (0.0, 0.2, 0.8, 0.98)]
    design = {"shape": (20, 20, 20), "rank": 10, "snr_db": 20}
    _trials_table(experiment, design, 50, methods, paper_reported.COMPLETE)


def holed(experiment: Experiment) -> None:
    """Simulated 50³ of rank 9 at 20 dB with 25% missing, from rank 10."""
    methods = list(product(("adamax", "bcd"), (0.2, 0.8, 0.98)))
    design = {"shape": (50, 50, 50), "rank": 9, "snr_db": 20, "missing": 0.25}
    _trials_table(experiment, design, 30, methods, paper_reported.HOLED)


def coil(experiment: Experiment) -> None:
    """COIL-20 at α = 0.8. Every method gets the same embedding; no choice sees the labels."""
    reported = {} if experiment.quick else paper_reported.COIL  # which is for the full images

    def lines() -> Iterator[list[Any]]:
        ranks, inits = ([20], ("random",)) if experiment.quick else ([20, 30], experiment.inits)
        for rank, init, solver in product(ranks, inits, (*BASELINES, "adamax", "bcd")):
            key = ("coil", "quick" if experiment.quick else "full", rank, init, solver)
            for row in experiment.once(key, partial(_coil_rows, experiment, rank, init, solver)):
                theirs = reported.get((rank, init, row["method"]), (None,) * 3)
                ours = [row["error"]], [row["accuracy"]], [row["zeros"]]
                cells = map(_beside, ours, (".3f", ".3f", "d"), theirs)
                yield [rank, init, row["method"], row["rank"], *cells, f"{row['seconds']:.0f}"]

    header = ["From rank", "Start", "Method", "Rank", "Error", "Accuracy", "Zeros", "Seconds"]
    print_table(header, lines())


def _coil_rows(experiment: Experiment, rank: int, init: str, solver: str) -> list[Row]:
    dataset, started = experiment.coil, time.process_time()
    sweeps = _COIL_ALS_SWEEPS if solver == "cp-als" else None
    found = solution_path(dataset.tensor, rank, init=init, solver=solver, max_iter=sweeps)
    seconds = time.process_time() - started
    return [
        {"method": method, "rank": each.rank, "error": each.relative_error, "zeros": each.zeros}
        | {"accuracy": _mean_accuracy(dataset, each), "seconds": seconds}
        for method, each in named_solutions(solver, found.steps[found.best_index]).items()
    ]


def _mean_accuracy(dataset: Dataset, solution: Solution) -> float:
    """t-SNE starts from principal components and draws nothing, so the runs share one map."""
    found = components_of(dataset, solution)
    points = map_samples(found)
    runs = (find_clusters(found, "map", None, points, run) for run in range(_COIL_RUNS))
    return mean(run.accuracy or 0.0 for run in runs)


def _trials_table(
    experiment: Experiment,
    design: Mapping[str, Any],
    trials: int,
    methods: list[tuple[str, float]],
    reported: Mapping[Any, tuple[float, ...]],
) -> None:
    trials = _QUICK_TRIALS if experiment.quick else trials

    def lines() -> Iterator[list[Any]]:
        for init, (solver, alpha) in product(
            experiment.inits, [*product(BASELINES, [None]), *methods]
        ):
            settings = PathSettings(_START_RANK, alpha or 0.0, init=init)
            rows = []
            for trial in range(trials):
                key = (design["shape"][0], init, solver, alpha, trial)
                rows += experiment.once(key, partial(run_trial, design, settings, [solver], trial))
            totals = {(row["method"], row["choice"]): row for row in summarise_trials(rows)}
            for method in dict.fromkeys(row["method"] for row in rows):
                unaided = totals[method, UNAIDED]
                aided = totals.get((method, TRUTH_AIDED), unaided)
                name = method if alpha is None else f"{method}({alpha:g})"
                theirs = reported.get((init, method, alpha), ())
                yield [init, name, *_trial_cells(aided, unaided, theirs)]

    print(f"{trials} trials. Truth-aided / unaided (the paper's figure).")
    header = ["Start", "Method", "Sorted score", "Matched score", "Excess error ×1000"]
    print_table(
        [*header, "True zeros found", "Claimed zeros true", "True rank", "Seconds"], lines()
    )


def _trial_cells(aided: Row, unaided: Row, reported: tuple[float, ...]) -> list[str]:
    def cell(value: Callable[[Row], float], form: str, theirs: float | None = None) -> str:
        ours = [aided] if aided is unaided else [aided, unaided]
        return _beside([value(row) for row in ours], form, theirs)

    score, excess, zeros, ranks = (*reported, None, None, None, None)[:4]
    claims = aided["zeros_found"] and unaided["zeros_found"]
    return [
        cell(lambda row: row["sorted_score"], ".3f", score),
        cell(lambda row: row["score"], ".3f"),
        cell(lambda row: 1000 * row["excess_error"], ".2f", excess and 1000 * excess),
        cell(lambda row: row["zeros_shared"] / row["true_zeros"], ".1%", zeros) if claims else "",
        cell(lambda row: row["zeros_shared"] / row["zeros_found"], ".1%") if claims else "",
        cell(lambda row: row["true_rank_found"], "d", ranks),
        f"{unaided['seconds']:.2f}",
    ]


def _beside(ours: list[float], form: str, theirs: float | None) -> str:
    text = " / ".join(format(value, form) for value in ours)
    return text if theirs is None else f"{text} ({theirs:{form}})"


def main() -> None:
    tables = {table.__name__: table for table in (path, complete, holed, coil)}
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("tables", nargs="*", help=f"any of {', '.join(tables)}; by default, all")
    add("--quick", action="store_true", help="two trials, and COIL-20 at 32 × 32 from one start")
    add("--init", choices=INITS, help="only this start; by default, both")
    add_data_flag(parser)
    add("--keep", type=Path, help="save each fit's figures here, and reuse those already there")
    args = parser.parse_args()
    if unknown := set(args.tables) - set(tables):
        parser.error(f"there is no table named {unknown.pop()}")
    if args.keep:
        args.keep.mkdir(parents=True, exist_ok=True)
    experiment = Experiment(args.quick, args.data, args.keep, (args.init,) if args.init else INITS)
    for name in args.tables or tables:
        print(f"\n{tables[name].__doc__}")
        if name == "coil" and not args.data:
            print("Skipped: give the folder of real data sets as --data or SPARAFAC_DATA.")
        else:
            tables[name](experiment)


if __name__ == "__main__":
    main()
