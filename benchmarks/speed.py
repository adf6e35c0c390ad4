"""Sparafac beside TensorLy and pyttb, on the same input, threads and precision.

python -m benchmarks.speed [coil linesearch sweep simulated clinical converged] [--data FOLDER]
"""

import argparse
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from benchmarks.kinds import KINDS
from benchmarks.measure import (
    add_data_flag,
    best_time,
    megabytes,
    parse_tables,
    peak_memory,
    print_table,
)
from engine import SolutionPath, solution_path
from engine.data import read_dataset
from engine.simulation.simulator import simulate
from engine.solvers import bcd
from engine.solvers.matching import unit_form
from engine.solvers.objective import Objective, Stopping, estimate_variances
from engine.solvers.starts import random_start
from engine.tensors.cells import open_cells

Row = list[Any]

_PATH_HEADER = ["Tensor", "Steps", "Path", "Error", "TensorLy", "Sweeps", "Error", "Ratio", "Peak"]
_SWEEP_HEADER = ["Precision", "Solver", "A sweep", "Error after 20", "Against ours"]
_HEADERS = {"sweep": _SWEEP_HEADER, "converged": ["Solver", "Mean match", "Lowest"]}
_SWEEPS, _FRESH_SEEDS = 20, range(1000, 1020)


def coil(folder: Path) -> Iterator[Row]:
    for dtype in ("float32", "float64"):
        tensor = _coil(folder, dtype)
        row = _path_row(f"COIL-20, {dtype}", tensor, 20, 3, init="random", n_iter_max=100, tol=0)
        yield [*row, megabytes(peak_memory(_fit_coil, folder, dtype))]


def linesearch(folder: Path) -> Iterator[Row]:
    """TensorLy with Bro's line search, which needs the error after every sweep."""
    options: dict[str, Any] = {
        "init": "random",
        "n_iter_max": 100,
        "tol": 1e-300,
        "linesearch": True,
    }
    yield [*_path_row("COIL-20, float32, line search", _coil(folder, "float32"), 20, **options), ""]
    for seed in range(3):
        tensor = simulate((50, 50, 50), 9, 20.0, 0.25, random_state=seed).tensor
        name = f"Simulated 50³, seed {seed}, line search"
        yield [*_path_row(name, tensor, 10, 3, init="svd", n_iter_max=500, linesearch=True), ""]


def simulated(folder: Path) -> Iterator[Row]:
    ratios = []
    for seed in range(10):
        tensor = simulate((50, 50, 50), 9, 20.0, 0.25, random_state=seed).tensor
        row = _path_row(f"Simulated 50³, seed {seed}", tensor, 10, 3, init="svd", n_iter_max=500)
        ratios.append(float(row[-1]))
        yield [*row, ""]
    yield ["Median", *[""] * 6, f"{median(ratios):.2f}", ""]


def clinical(folder: Path) -> Iterator[Row]:
    tensors = {
        "NHANES rows as 7 × 108 × 212": _nhanes(folder),
        "Simulated 7 × 108 × 212": simulate((7, 108, 212), 12, 10.0, 0.1).tensor,
    }
    for name, tensor in tensors.items():
        row = _path_row(name, tensor, 400, init="random", n_iter_max=100, tol=0)
        yield [*row, megabytes(peak_memory(solution_path, tensor, 400))]


def converged(folder: Path) -> Iterator[Row]:
    """TensorLy is told the rank, and keeps the least error of an SVD start and two random ones."""
    from tensorly.decomposition import parafac

    matches = []
    for case in map(KINDS["small"], map(np.random.default_rng, _FRESH_SEEDS)):
        fit = partial(parafac, case.tensor, case.rank, n_iter_max=3000, tol=1e-12, linesearch=True)
        starts = enumerate(("svd", "random", "random"))
        fits = [fit(init=init, random_state=seed) for seed, init in starts]
        theirs = min(fits, key=lambda model: _error(case.tensor, model.to_tensor()))
        models = solution_path(case.tensor).best, fits[0], theirs
        matches.append([_match(case.factors, model.factors) for model in models])
    names = "Sparafac", "TensorLy, from the SVD", "TensorLy, best of three"
    for name, each in zip(names, np.transpose(matches), strict=True):
        yield [name, f"{each.mean():.3f}", f"{each.min():.3f}"]


def _match(truth: list[np.ndarray], found: list[np.ndarray]) -> float:
    """The mean over true components of the product of cosines with their counterparts."""
    pairs = zip(unit_form(truth)[1], unit_form(list(found))[1], strict=True)
    cosines = np.prod([abs(one.T @ other) for one, other in pairs], axis=0)
    return float(cosines[linear_sum_assignment(-cosines)].sum() / len(cosines))


def sweep(folder: Path) -> Iterator[Row]:
    for dtype in ("float32", "float64"):
        tensor = _coil(folder, dtype)
        solvers = {"Sparafac": _our_sweeps, "TensorLy": _tensorly_sweeps}
        if dtype == "float64":  # pyttb computes in nothing else
            solvers["pyttb"] = _pyttb_sweeps
        ours = 0.0
        for name, solver in solvers.items():
            # The difference of two runs leaves out what each does once.
            short, _ = best_time(partial(solver, tensor, 2), 2)
            long, model = best_time(partial(solver, tensor, _SWEEPS), 2)
            seconds = (long - short) / (_SWEEPS - 2)
            ours = ours or seconds
            error = f"{_error(tensor, model()):.4f}"
            yield [dtype, name, f"{1000 * seconds:.0f} ms", error, f"{seconds / ours:.1f} ×"]
        bare, _ = best_time(partial(_bare_products, tensor), 5)
        yield [dtype, "Two BLAS products", f"{1000 * bare:.0f} ms", "", f"{bare / ours:.1f} ×"]


def _path_row(name: str, tensor: np.ndarray, rank: int, repeats: int = 1, **options: Any) -> Row:
    solution_path(tensor, min(rank, 3), n_steps=2)  # compiles, or loads, the kernels
    ours, path = best_time(partial(solution_path, tensor, rank), repeats)
    theirs, (model, sweeps) = best_time(partial(_tensorly, tensor, rank, **options), repeats)
    return [
        name, len(path.steps), f"{ours:.2f} s", _errors(tensor, path), f"{theirs:.2f} s",
        sweeps, f"{_error(tensor, model.to_tensor()):.4f}", f"{ours / theirs:.2f}",
    ]  # fmt: skip


def _errors(tensor: np.ndarray, path: SolutionPath) -> str:
    """Of the first refit, which has the peer's rank, and of the one recommended."""
    fits = (path.steps[0].refit, path.best)
    return ", ".join(f"{_error(tensor, fit.to_tensor()):.4f} (rank {fit.rank})" for fit in fits)


def _error(tensor: np.ndarray, model: np.ndarray) -> float:
    residual, energy = (np.nansum(each**2, dtype=np.float64) for each in (tensor - model, tensor))
    return float(np.sqrt(residual / energy))


def _tensorly(tensor: np.ndarray, rank: int, **options: Any) -> tuple[Any, int]:
    from tensorly.decomposition import parafac

    seen = np.isfinite(tensor)
    mask, data = (None, tensor) if seen.all() else (seen, np.where(seen, tensor, 0))
    if options.get("tol") == 0:  # asking for errors would slow it down
        return parafac(data, rank, mask=mask, random_state=0, **options), options["n_iter_max"]
    model, errors = parafac(data, rank, mask=mask, random_state=0, return_errors=True, **options)
    return model, len(errors)


def _our_sweeps(tensor: np.ndarray, sweeps: int) -> Any:
    """On the real tensor, with no compression."""
    cells = open_cells(tensor)
    precisions = 1 / np.concatenate(estimate_variances(cells, 20))
    objective = Objective(cells, precisions, (0.8,) * 3, (False,) * 3)
    start = random_start(objective, 20, np.random.default_rng(0))
    fit = bcd.minimise(objective, start, 1e-3, Stopping(0, sweeps, patience=sweeps))
    return objective.solution(fit, 1e-3).to_tensor


def _tensorly_sweeps(tensor: np.ndarray, sweeps: int) -> Any:
    return _tensorly(tensor, 20, init="random", n_iter_max=sweeps, tol=0)[0].to_tensor


def _pyttb_sweeps(tensor: np.ndarray, sweeps: int) -> Any:
    import pyttb

    model = pyttb.cp_als(pyttb.tensor(tensor), 20, stoptol=0, maxiters=sweeps, printitn=0)[0]
    return model.double


def _bare_products(tensor: np.ndarray) -> None:
    """The least that a sweep asks of BLAS."""
    matrix = tensor.reshape(-1, tensor.shape[-1])
    np.dot(np.ones((20, matrix.shape[1]), matrix.dtype), matrix.T)
    np.dot(np.ones((20, matrix.shape[0]), matrix.dtype), matrix)


def _coil(folder: Path, dtype: str) -> np.ndarray:
    return np.ascontiguousarray(read_dataset(folder / "coil-20-proc.zip").tensor, dtype)


def _fit_coil(folder: Path, dtype: str) -> None:
    solution_path(_coil(folder, dtype), 20)


def _nhanes(folder: Path) -> np.ndarray:
    """Real, standardised rows with their holes, cut to the size of the paper's cohort."""
    cohort = read_dataset(folder / "nhanes_gold.csv.gz").cohort
    assert cohort is not None
    rows = np.random.default_rng(0).permutation(len(cohort.values))[: 7 * 108]
    return ((cohort.values[rows] - cohort.centre) / cohort.scale)[:, :212].reshape(7, 108, 212)


def main() -> None:
    every = coil, linesearch, sweep, simulated, clinical, converged
    tables = {table.__name__: table for table in every}
    parser = argparse.ArgumentParser(description=__doc__)
    add_data_flag(parser)
    args = parse_tables(parser, tables)
    if set(args.tables) - {"simulated", "converged"} and not args.data:
        parser.error("give the folder of real data sets as --data or SPARAFAC_DATA")
    warnings.filterwarnings("ignore", module="tensorly")
    for name in args.tables:
        print_table(_HEADERS.get(name, _PATH_HEADER), tables[name](args.data))


if __name__ == "__main__":
    main()
