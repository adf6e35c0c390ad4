"""The whole path by each solver as tensors grow: the measurement that solver="auto" follows.

python -m benchmarks.crossover [--up-to LENGTH]
"""

import argparse
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.measure import print_table
from engine import solution_path
from engine.analysis.recovery import matched_score
from engine.analysis.simulator import simulate

# A cube's side, its share of holes and its true rank. Each path starts five ranks higher.
_CASES = [
    *((length, missing, 9) for length in (50, 200, 360) for missing in (0.0, 0.25, 0.7)),
    (100, 0.7, 35),
    (200, 0.25, 35),
    (200, 0.7, 35),
]


def compare(length: int, missing: float, rank: int) -> list[Any]:
    simulation = simulate((length,) * 3, rank, 20.0, missing)
    tensor, truth = simulation.tensor.astype(np.float32), simulation.truth
    del simulation  # its two copies in float64
    seconds, found = [], []
    for solver in ("bcd", "adamax"):
        started = time.process_time()
        best = solution_path(tensor, rank + 5, solver=solver).best
        seconds.append(time.process_time() - started)
        found.append(f"{best.rank}, {matched_score(truth, best):.4f}")
    times = [f"{each:.1f} s" for each in seconds]
    return [f"{length}³", f"{missing:.0%}", rank, *times, f"{seconds[1] / seconds[0]:.2f}", *found]


def rows(longest: int) -> Iterator[list[Any]]:
    for missing in (0.0, 0.25, 0.7):
        compare(12, missing, 2)  # compiles, or loads, the kernels
    for length, missing, rank in _CASES:
        if length <= longest:
            yield compare(length, missing, rank)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--up-to", type=int, default=360, metavar="LENGTH", help="the longest side")
    header = ["Simulated tensor", "Holes", "True rank", "Exact", "Stochastic", "Ratio"]
    header += ["Rank and score, exact", "Rank and score, stochastic"]
    with threadpool_limits(1):  # so that processor time is the time waited
        print_table(header, rows(parser.parse_args().up_to))


if __name__ == "__main__":
    main()
