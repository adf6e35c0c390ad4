"""How often the recommended rank is the true one, beside TensorLy told the true rank.

python -m benchmarks.ranks [KIND ...] [--seeds N] [--first-seed N] [--unseen] [--tensorly]

A match is the mean over the true components of the product of cosines; a missed one counts 0.
"""

import argparse
import warnings
from collections import Counter
from contextlib import suppress

import numpy as np
from scipy.optimize import linear_sum_assignment
from tensorly.decomposition import parafac

from benchmarks.kinds import KINDS, UNSEEN, Case
from benchmarks.measure import print_table
from engine import solution_path


def match(truth: list[np.ndarray], found: list[np.ndarray]) -> float:
    units = [[each / np.linalg.norm(each, axis=0) for each in side] for side in (truth, found)]
    cosines = np.abs(np.prod([a.T @ b for a, b in zip(*units, strict=True)], axis=0))
    return float(cosines[linear_sum_assignment(-cosines)].sum() / len(cosines))


def told_the_rank(case: Case, seed: int) -> list[np.ndarray] | None:
    """TensorLy's least squares at its best: run to convergence with its line search, from its own
    start and a random one, of which the closer fit is kept."""
    seen = ~np.isnan(case.tensor)
    mask = None if seen.all() else seen.astype(float)
    tensor, fits = np.nan_to_num(case.tensor).astype(float), []
    for init in ("svd", "random"):
        with suppress(np.linalg.LinAlgError):  # a component of zeros
            fit = parafac(
                tensor, case.rank, 3000, init, tol=1e-10, mask=mask, linesearch=True,
                random_state=seed,
            )  # fmt: skip
            fits.append(fit)
    errors = [np.sum(seen * (tensor - fit.to_tensor()) ** 2) for fit in fits]
    return list(fits[np.nanargmin(errors)].factors) if fits else None


def row(name: str, seeds: range, compare: bool) -> list[str]:
    ranks, ours, theirs = [], [], []
    for seed in seeds:
        case = (KINDS | UNSEEN)[name](np.random.default_rng(seed))
        best = solution_path(case.tensor, random_state=seed, **case.settings).best
        ranks.append(best.rank)
        if case.rank > 1:
            ours.append(match(case.factors, best.factors))
            if compare:
                found = told_the_rank(case, seed)
                theirs.append(match(case.factors, found) if found else 0.0)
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
    parser.add_argument(
        "--unseen", action="store_true", help="the kinds that the rule was not developed on"
    )
    parser.add_argument("--tensorly", action="store_true", help="fit TensorLy too, which is slow")
    args = parser.parse_args()
    warnings.filterwarnings("ignore", module="tensorly")  # of modes shorter than the rank
    seeds = range(args.first_seed, args.first_seed + args.seeds)
    header = ["Kind", "Loss", "Rank", "Right", "Otherwise", "Match", "TensorLy's match"]
    names = args.kinds or (UNSEEN if args.unseen else KINDS)
    print_table(header, (row(name, seeds, args.tensorly) for name in names))


if __name__ == "__main__":
    main()
