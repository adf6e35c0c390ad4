"""How often the recommended rank is the true one, beside TensorLy told the true rank.

python -m benchmarks.ranks [KIND ...] [--seeds N] [--first-seed N]

A match is the mean over the true components of the product of cosines; a missed one counts 0.
"""

import argparse
import warnings
from collections import Counter

import numpy as np
from scipy.optimize import linear_sum_assignment
from tensorly.decomposition import parafac

from benchmarks.kinds import KINDS, Case
from benchmarks.measure import print_table
from engine import solution_path


def match(truth: list[np.ndarray], found: list[np.ndarray]) -> float:
    units = [[each / np.linalg.norm(each, axis=0) for each in side] for side in (truth, found)]
    cosines = np.abs(np.prod([a.T @ b for a, b in zip(*units, strict=True)], axis=0))
    return float(cosines[linear_sum_assignment(-cosines)].sum() / len(cosines))


def told_the_rank(case: Case, seed: int) -> list[np.ndarray]:
    """TensorLy's least squares, with its defaults but for a mask and more sweeps."""
    seen = ~np.isnan(case.tensor)
    mask = None if seen.all() else seen.astype(float)
    tensor = np.nan_to_num(case.tensor).astype(float)
    return list(parafac(tensor, case.rank, n_iter_max=300, mask=mask, random_state=seed).factors)


def row(name: str, seeds: range) -> list[str]:
    ranks, ours, theirs = [], [], []
    for seed in seeds:
        case = KINDS[name](np.random.default_rng(seed))
        best = solution_path(case.tensor, random_state=seed, **case.settings).best
        ranks.append(best.rank)
        if case.rank > 1:
            ours.append(match(case.factors, best.factors))
            try:
                theirs.append(match(case.factors, told_the_rank(case, seed)))
            except np.linalg.LinAlgError:  # a component of zeros
                theirs.append(0.0)
    wrong = Counter(sorted(rank for rank in ranks if rank != case.rank))
    return [
        name,
        case.settings.get("loss", "squared"),
        str(case.rank),
        f"{ranks.count(case.rank)} of {len(seeds)}",
        ", ".join(
            f"{rank} (×{count})" if count > 1 else str(rank) for rank, count in wrong.items()
        ),
        *(f"{np.mean(matches):.3f}" if matches else "" for matches in (ours, theirs)),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "kinds", nargs="*", help=f"by default all: {'; '.join(KINDS)}".replace("%", "%%")
    )
    parser.add_argument("--seeds", type=int, default=20, help="how many; 2 for a quick look")
    parser.add_argument("--first-seed", type=int, default=5000)
    args = parser.parse_args()
    warnings.filterwarnings("ignore", module="tensorly")  # of modes shorter than the rank
    seeds = range(args.first_seed, args.first_seed + args.seeds)
    header = ["Kind", "Loss", "Rank", "Right", "Otherwise", "Match", "TensorLy's match"]
    print_table(header, (row(name, seeds) for name in args.kinds or KINDS))


if __name__ == "__main__":
    main()
