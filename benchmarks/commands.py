"""Whole `sparafac fit` commands, from the file to the report, against one factor analysis.

python -m benchmarks.commands [small pbcseq nhanes] [--repeats 3] [--data FOLDER]

F is one fit of scikit-learn's FactorAnalysis(20, rotation="varimax") to the prepared NHANES table.
The commands and F take turns, so that a busy spell slows both, and each counts by its median.
"""

import argparse
import os
import subprocess
import sys
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np
from sklearn.decomposition import FactorAnalysis

from benchmarks import cohorts
from benchmarks.measure import add_data_flag, best_time, parse_tables, print_table
from engine import ReadOptions, read_dataset

_TITLES = {"small": "Simulated, 100 × 20", "pbcseq": "pbcseq", "nhanes": "NHANES"}


def _arguments(name: str, data: Path, scratch: Path) -> list[str | Path]:
    """Each study has a time to an event as its outcome."""
    if name == "pbcseq":
        return [data / "pbcseq.csv", "--outcome", "status", "--follow-up", "futime"]
    if name == "nhanes":
        deaths = ["--outcome", "mortstat", "--follow-up", "permth_exm"]
        return [data / "nhanes_gold.csv.gz", "--outcomes", data / "nhanes_mortality.csv", *deaths]
    made = cohorts.simulate(0, subjects=100, traits=3, each=5, unrelated=5)
    days = np.ceil(made.rng.exponential(1000 * np.exp(-0.7 * made.scores[:, 0])))
    table = made.table.assign(died=(days < 1000).astype(int), days=np.minimum(days, 1000))
    table.to_csv(scratch / "small.csv", index=False)
    return [scratch / "small.csv", "--outcome", "died", "--follow-up", "days"]


def _fit(arguments: list[str | Path]) -> None:
    with TemporaryDirectory() as home:
        flags = ["--preset", "clinical", "--out", f"{home}/run"]
        command = [sys.executable, "-m", "engine", "fit", *arguments, *flags]
        environment = os.environ | {"SPARAFAC_HOME": home}
        subprocess.run(command, env=environment, check=True, capture_output=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    add_data_flag(parser)
    args = parse_tables(parser, _TITLES)
    if not args.data:
        parser.error("give the folder of real data sets as --data or SPARAFAC_DATA")
    nhanes = read_dataset(args.data / "nhanes_gold.csv.gz", ReadOptions(preset="clinical"))
    peer = partial(FactorAnalysis(20, rotation="varimax").fit, np.nan_to_num(nhanes.tensor.values))
    with TemporaryDirectory() as scratch:
        fits = [partial(_fit, _arguments(name, args.data, Path(scratch))) for name in args.tables]
        for fit in fits:
            fit()  # compiles the kernels, if they are not yet
        rounds = [[best_time(work)[0] for work in (peer, *fits)] for _ in range(args.repeats)]
    times = [median(each) for each in zip(*rounds, strict=True)]
    rows = zip(["F", *map(_TITLES.get, args.tables)], times, strict=True)
    print_table(
        ["Work", "Time", "In F"],
        ([title, f"{seconds:.1f} s", f"{seconds / times[0]:.2f}"] for title, seconds in rows),
    )


if __name__ == "__main__":
    main()
