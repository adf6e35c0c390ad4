"""What the default settings recover, with the true factors and the labels unseen.

python -m benchmarks.accuracy [--first-seed N] [--data FOLDER]
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.io import loadmat

from benchmarks.measure import add_data_flag, print_table
from engine import solution_path
from engine.analysis.clusters.groups import find_clusters
from engine.data import read_dataset
from engine.models import components_of
from engine.simulation.recovery import measure_recovery
from engine.simulation.simulator import simulate


def simulated(size: int, rank: int, missing: float, start: int, seeds: range) -> list[str]:
    results = []
    for seed in seeds:
        simulation = simulate((size,) * 3, rank, 20.0, missing, random_state=seed)
        best = solution_path(simulation.tensor, start, random_state=seed).best
        results.append(measure_recovery(simulation, best))
    shared = sum(result.zeros_shared for result in results)
    return [
        f"Simulated {size}³, rank {rank}, {missing:.0%} missing, from rank {start}",
        f"matched score {np.mean([result.score for result in results]):.4f}; "
        f"true rank in {sum(result.rank == rank for result in results)} of {len(seeds)}; "
        f"{shared / sum(result.true_zeros for result in results):.1%} of true zeros found; "
        f"{shared / sum(result.zeros_found for result in results):.1%} of claimed zeros true",
    ]


def amino(folder: Path, seeds: range) -> list[str]:
    data, ranks, matches = loadmat(folder / "amino.mat"), [], []
    for scale in (1e-6, 1, 1e6):
        for seed in seeds:
            best = solution_path(data["X"] * scale, 8, random_state=seed).best
            ranks.append(best.rank)
            matches.append(np.corrcoef(data["Y"].T, best.factors[0].T)[:3, 3:].max(axis=1).min())
    return [
        "Amino acids from rank 8, times 1e-6, 1 and 1e6",
        f"rank 3 in {ranks.count(3)} of {len(ranks)}; lowest r with a concentration "
        f"{min(matches):.4f}",
    ]


def coil(folder: Path, seeds: range) -> list[str]:
    dataset, errors, accuracies = read_dataset(folder / "coil-20-proc.zip"), [], []
    for seed in seeds:
        best = solution_path(dataset.tensor, 20, random_state=seed).best
        errors.append(best.relative_error)
        accuracies.append(find_clusters(components_of(dataset, best), "map").accuracy or 0.0)
    return [
        f"COIL-20 from rank 20, {len(seeds)} seeds",
        f"error {min(errors):.4f} to {max(errors):.4f}; cluster accuracy {min(accuracies):.3f} to "
        f"{max(accuracies):.3f}, mean {np.mean(accuracies):.3f}",
    ]


def rows(folder: Path | None, first: int) -> Iterator[list[str]]:
    seeds = range(first, first + 100)
    yield simulated(20, 10, 0.0, 15, seeds)
    yield simulated(50, 9, 0.25, 14, seeds)
    if folder:
        yield amino(folder, seeds[:10])
        yield coil(folder, seeds[:5])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=5000)
    add_data_flag(parser)
    args = parser.parse_args()
    print_table(["Case", "Result"], rows(args.data, args.first_seed))


if __name__ == "__main__":
    main()
