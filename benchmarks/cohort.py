"""The whole-cohort fit of the clinical preset, beside its peers.

    python -m benchmarks.cohort [nhanes] [simulated] [--seeds 5]

MOFA2 joins the peers after `pip install mofapy2`.
"""

import argparse
import io
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment
from sklearn.decomposition import PCA, FactorAnalysis

from benchmarks import measure
from engine import ReadOptions, read_dataset, solution_path
from engine.tensors.nested import NestedTensor
from tests.solvers.cohort.examples import cohort

RANK = 20
Fit = tuple[np.ndarray, np.ndarray]  # features × rank loadings, and a value for every cell


def ours(table: np.ndarray) -> Fit:
    best = solution_path(NestedTensor(table, np.zeros(len(table), int), 1), RANK).best
    return best.factors[2], best.to_tensor()[0]


def scikit_learn(model: Any) -> Callable[[np.ndarray], Fit]:
    """These take no holes, so they get each feature's mean there."""

    def fit(table: np.ndarray) -> Fit:
        scores = model.fit_transform(np.nan_to_num(table))
        return model.components_.T, scores @ model.components_ + model.mean_

    return fit


def mofa(table: np.ndarray) -> Fit:
    from mofapy2.run.entry_point import entry_point

    with redirect_stdout(io.StringIO()):
        model = entry_point()
        model.set_data_options(scale_views=False)
        model.set_data_matrix([[table.copy()]], likelihoods=["gaussian"])
        model.set_model_options(factors=RANK)
        model.set_train_options(seed=0, quiet=True)
        model.build()
        model.run()
    nodes = model.model.getExpectations()
    loadings = nodes["W"][0]["E"]
    return loadings, nodes["Z"]["E"] @ loadings.T + np.nanmean(table, axis=0)


def found_in_both(one: np.ndarray, other: np.ndarray) -> int:
    one, other = (each / np.linalg.norm(each, axis=0) for each in (one, other))
    cosines = abs(one.T @ other)
    return int((cosines[linear_sum_assignment(-cosines)] >= 0.9).sum())


def spread(values: list[Any], form: str) -> str:
    low, high = format(min(values), form), format(max(values), form)
    return low if low == high else f"{low} to {high}"


def nhanes(folder: Path, seeds: int) -> Iterator[list[str]]:
    options = ReadOptions(preset="clinical", codes_as_missing=True)
    table = read_dataset(folder / "nhanes_gold.csv.gz", options).tensor.values
    methods = {
        "FactorAnalysis, varimax": scikit_learn(FactorAnalysis(RANK, rotation="varimax")),
        "Sparafac, the whole path": ours,
        "PCA": scikit_learn(PCA(RANK)),
    } | ({"MOFA2": mofa} if find_spec("mofapy2") else {})
    peer_seconds = None
    for name, fit in methods.items():
        repeats = 1 if fit is mofa else seeds
        seconds, (loadings, _) = measure.best_time(partial(fit, table), min(repeats, 3))
        peer_seconds, errors, both = peer_seconds or seconds, [], []
        for rng in map(np.random.default_rng, range(repeats)):
            hidden = (rng.random(table.shape) < 0.1) & ~np.isnan(table)
            gaps = (fit(np.where(hidden, np.nan, table))[1] - table)[hidden]
            errors.append(np.linalg.norm(gaps) / np.linalg.norm(table[hidden]))
            halves = np.array_split(rng.permutation(table), 2)
            both.append(found_in_both(*(fit(half)[0] for half in halves)))
        zeros, pace = f"{(loadings == 0).mean():.0%}", f"{seconds / peer_seconds:.2f}"
        yield [name, spread(errors, ".3f"), spread(both, "d"), zeros, f"{seconds:.1f} s", pace]


def simulated(seeds: int) -> Iterator[list[str]]:
    designs = [(1000, 60, 6), (200, 40, 4), (80, 30, 3), (200, 200, 3), (200, 60, 0), (60, 200, 0)]
    for subjects, features, rank in designs:
        right = found = 0
        for seed in range(100, 100 + seeds):
            tensor, loadings = cohort(seed, subjects, features, rank)
            best = solution_path(tensor).best
            right += best.rank == rank
            found += found_in_both(best.factors[2], loadings)
        size = f"{subjects:,} × {features}"
        yield [size, str(rank), f"{right} of {seeds}", f"{found} of {rank * seeds}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    measure.add_data_flag(parser)
    parser.add_argument("--seeds", type=int, default=5, help="simulations get four times as many")
    args = measure.parse_tables(parser, ["nhanes", "simulated"])
    if "nhanes" in args.tables and args.data:
        header = ["Method", "Hidden-cell error", "In both halves", "Zeros", "Time", "Ratio"]
        measure.print_table(header, nhanes(args.data, args.seeds))
    if "simulated" in args.tables:
        header = ["Simulated table", "True rank", "Rank right", "Components found"]
        measure.print_table(header, simulated(4 * args.seeds))


if __name__ == "__main__":
    main()
