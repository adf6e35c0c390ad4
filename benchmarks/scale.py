"""How time and memory grow with a tensor. All inputs are simulated.

python -m benchmarks.scale [tenfold listed thin cap cluster]
"""

import argparse
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from functools import partial
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.measure import best_time, megabytes, parse_tables, peak_memory, print_table
from benchmarks.scale_inputs import fill, planted, random_cells, values_at, write_npy
from engine import load_run, solution_path
from engine.solvers import bcd
from engine.solvers.matching import factor_match_score
from engine.solvers.objective import Objective, Stopping
from engine.solvers.starts import random_start
from engine.tensors.cells import open_cells

Row = list[Any]

_RANK, _SWEEPS = 10, 4
_SMALL, _LARGE = (200, 200, 250), (400, 500, 500)
_CAP = 1 << 29
_OVER_THE_CAP = (800, 830, 810)
# The system refuses this process any private memory past the cap. It prints its peak resident
# size, in which the pages of mapped files count too.
_CAPPED = f"""
import resource, sys
resource.setrlimit(resource.RLIMIT_DATA, ({_CAP}, {_CAP}))
from engine.cli import main
code = main(sys.argv[1:])
print(int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) * 1024)
sys.exit(code)
"""


def tenfold() -> Iterator[Row]:
    """Holes | A sweep, 10⁷ cells | 10⁸ cells | Ratio | Peak over the tensor | With Python's own"""
    for missing in (0.0, 0.25, 0.7, 0.96):
        small, large = (_sweep_time(_dense(shape, missing)) for shape in (_SMALL, _LARGE))
        idle = peak_memory(_fit_dense, (40, 40, 40), missing)
        peak, size = peak_memory(_fit_dense, _LARGE, missing), 4 * prod(_LARGE)
        ratios = (large / small, (peak - idle) / size, peak / size)
        yield [f"{missing:.0%}", _ms(small), _ms(large), *(f"{each:.2f}" for each in ratios)]


def listed() -> Iterator[Row]:
    """Shape | Listed cells | Unlisted | A sweep | Peak"""
    for length, count in ((10**3, 10**5), (10**3, 10**6), (10**3, 10**7), (10**5, 10**6)):
        for unlisted in ("missing", "zero"):
            seconds = _listed_sweep(length, count, unlisted)
            peak = peak_memory(_listed_sweep, length, count, unlisted)
            yield [f"{length:,}³", f"{count:,}", unlisted, _ms(seconds), megabytes(peak)]


def thin() -> Iterator[Row]:
    """Shape | Observed | Factors' mean | True rank | Rank | Error on unseen cells | Path"""
    cases = ((10**3, 10**5, 1, 3), (10**3, 2 * 10**5, 0, 3), (10**5, 10**6, 3, 1))
    for length, count, mean, rank in cases:
        truth = planted((length,) * 3, rank, mean)
        seconds, path = best_time(partial(solution_path, random_cells(truth, count, "missing"), 6))
        unseen = random_cells(truth, 10**4, "missing", seed=2).indices
        expected = values_at(truth, unseen)
        error = np.linalg.norm(values_at(path.best, unseen) - expected) / np.linalg.norm(expected)
        found = [path.best.rank, f"{error:.3f}", f"{seconds:.0f} s"]
        yield [f"{length:,}³", f"{count:,}", mean, rank, *found]


def cap() -> Iterator[Row]:
    """File | Holes | Cap | Peak resident | Steps | Rank (true: 3) | Factor match | Time"""
    truth = planted(_OVER_THE_CAP, 3)
    for missing, flags in (
        (0.0, ["--max-rank", "10"]),
        (0.2, ["--max-rank", "3", "--n-steps", "6"]),
    ):
        with tempfile.TemporaryDirectory() as folder:
            file, out = Path(folder, "big.npy"), Path(folder, "run")
            write_npy(file, truth, missing, fortran=missing > 0)
            command = [sys.executable, "-c", _CAPPED, "fit", str(file), "--out", str(out), *flags]
            seconds, printed = best_time(partial(subprocess.check_output, command, text=True))
            run, peak = load_run(out), int(printed.split()[-1])
            sizes = [
                megabytes(file.stat().st_size),
                f"{missing:.0%}",
                megabytes(_CAP),
                megabytes(peak),
            ]
            match = f"{factor_match_score(run.best, truth):.5f}"
            yield [*sizes, run.step_count, run.best.rank, match, f"{seconds:.0f} s"]


def cluster() -> Iterator[Row]:
    """Tensor | A sweep, one process | Two workers | Traffic a sweep"""
    from distributed import Client

    from engine.workers.dask import cluster

    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1"}
    with Client(dashboard_address="127.0.0.1:0", **options) as client:
        for shape in ((100, 100, 100), _LARGE):
            tensor = _dense(shape, 0.0)
            with cluster(client.scheduler.address) as workers:
                cells = open_cells(workers.spread(tensor))
                seconds = _sweep_time(cells)
                before = _loopback_bytes()
                _sweep_time(cells, repeats=1)
                moved = (_loopback_bytes() - before) / _SWEEPS
            yield [
                megabytes(tensor.nbytes),
                _ms(_sweep_time(tensor)),
                _ms(seconds),
                f"{moved / 1e3:.0f} kB",
            ]


def _dense(shape: tuple[int, ...], missing: float) -> np.ndarray:
    return fill(np.empty(shape, np.float32), planted(shape, 3), missing)


def _fit_dense(shape: tuple[int, ...], missing: float) -> None:
    warnings.simplefilter("ignore", UserWarning)  # two sweeps cannot converge
    solution_path(
        _dense(shape, missing),
        _RANK,
        lambdas=[0.0, 1.0],
        solver="bcd",
        init=planted(shape, _RANK),
        max_iter=2,
    )


def _listed_sweep(length: int, count: int, unlisted: Any) -> float:
    return _sweep_time(random_cells(planted((length,) * 3, 1), count, unlisted), repeats=2)


def _sweep_time(tensor: Any, repeats: int = 3) -> float:
    """The exact solver on the real tensor, with no compression."""
    cells = open_cells(tensor)
    objective = Objective(cells, np.ones(sum(cells.shape)), (0.8,) * 3, (False,) * 3)
    start = random_start(objective, _RANK, np.random.default_rng(0))
    stopping = Stopping(0, _SWEEPS, patience=_SWEEPS)
    seconds, fit = best_time(partial(bcd.minimise, objective, start, 0.0, stopping), repeats)
    return seconds / fit.iterations


def _loopback_bytes() -> int:
    import psutil

    counters = psutil.net_io_counters(pernic=True)
    return sum(each.bytes_sent for name, each in counters.items() if name in ("lo", "lo0"))


def _ms(seconds: float) -> str:
    return f"{seconds * 1e3:.1f} ms"


def main() -> None:
    tables = {table.__name__: table for table in (tenfold, listed, thin, cap, cluster)}
    parser = argparse.ArgumentParser(description=__doc__)
    for name in parse_tables(parser, tables).tables:
        print_table(str(tables[name].__doc__).split(" | "), tables[name]())


if __name__ == "__main__":
    main()
