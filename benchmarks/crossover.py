"""The whole path by each solver as tensors grow: why solver="auto" is the exact one.

python -m benchmarks.crossover [--up-to LENGTH]
"""

import argparse
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.measure import print_table
from engine import Solution, solution_path
from engine.simulation.recovery import matched_score
from engine.simulation.simulator import simulate

# A cube's side, its share of holes, its true rank, and how many such cubes are stacked.
_CASES = [
    *((length, missing, 9, 1) for length in (50, 200, 360) for missing in (0.0, 0.25, 0.7)),
    (150, 0.7, 25, 1),
    (360, 0.25, 9, 3),
]


def stacked_cubes(
    length: int, missing: float, rank: int, cubes: int
) -> tuple[np.ndarray, Solution]:
    """Past the simulator's largest size: the same signal again, with fresh noise and holes."""
    simulation, rng = simulate((length,) * 3, rank, 20.0, missing), np.random.default_rng(0)
    parts, truth = [simulation.tensor.astype(np.float32)], simulation.truth
    del simulation  # its two copies in float64
    for _ in range(cubes - 1):
        part = truth.to_tensor().astype(np.float32)
        part += 0.1 * part.std() * rng.standard_normal(part.shape, np.float32)
        part[rng.random(part.shape, np.float32) < missing] = np.nan
        parts.append(part)
    first, *others = truth.raw_factors
    return np.concatenate(parts), replace(truth, raw_factors=[np.tile(first, (cubes, 1)), *others])


def compare(length: int, missing: float, rank: int, cubes: int = 1) -> list[Any]:
    tensor, truth = stacked_cubes(length, missing, rank, cubes)
    seconds, found = [], []
    for solver in ("bcd", "adamax"):
        started = time.process_time()
        best = solution_path(tensor, rank + 5, solver=solver).best
        seconds.append(time.process_time() - started)
        found.append(f"{best.rank}, {matched_score(truth, best):.4f}")
    times = [f"{each:.1f} s" for each in seconds]
    size = f"{length}³" + (f" × {cubes}" if cubes > 1 else "")
    return [size, f"{missing:.0%}", rank, *times, f"{seconds[1] / seconds[0]:.2f}", *found]


def rows(longest: int) -> Iterator[list[Any]]:
    for missing in (0.0, 0.25, 0.7):
        compare(12, missing, 2)  # compiles, or loads, the kernels
    for length, missing, rank, cubes in _CASES:
        if length <= longest:
            yield compare(length, missing, rank, cubes)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--up-to", type=int, default=360, metavar="LENGTH", help="the longest side")
    header = ["Simulated tensor", "Holes", "True rank", "Exact", "Stochastic", "Ratio"]
    header += ["Rank and score, exact", "Rank and score, stochastic"]
    with threadpool_limits(1):  # so that processor time is the time waited
        print_table(header, rows(parser.parse_args().up_to))


if __name__ == "__main__":
    main()
