"""The default path's time as the holes, the rank, the size and the loss change.

python -m benchmarks.cliffs [holes rank size losses coil] [--quick] [--data FOLDER]

"Step" is a row's time over that of the row before. Rows lie close together on both sides of
each share, rank and size at which the solver changes its route, so a cliff would show there.
"""

import argparse
import warnings
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from benchmarks.measure import add_data_flag, best_time, parse_tables, print_table
from engine import solution_path
from engine.data import read_dataset
from engine.tensors.products import reconstruct

Row = list[Any]
Case = tuple[str, list[np.ndarray], dict[str, Any]]  # a name, a tensor a seed, and settings

_HEADER = ["Case", "Path", "Step", "Against the first", "Recommended ranks"]
_TRUE_RANK, _NOISE = 5, 0.1  # 20 dB


def holes(args: argparse.Namespace) -> Iterator[Row]:
    shares = [
        1,
        0.9,
        0.71,
        0.69,
        0.5,
        0.34,
        0.33,
        0.203,
        0.197,
        0.152,
        0.148,
        0.1,
        0.07,
        0.052,
        0.048,
    ]
    sweeps = {30: shares, 120: [*shares, 0.03, 0.017, 0.016, 0.01]}
    for side, each in ({30: [1, 0.34, 0.33, 0.052, 0.048]} if args.quick else sweeps).items():
        yield from _timed(
            (f"Simulated {side}³, {share:.1%} observed", _cubes(args, side, share), {})
            for share in each
        )


def rank(args: argparse.Namespace) -> Iterator[Row]:
    starts = [10, 20, 32, 33, 48, 49, 64, 65, 85]
    sweeps = {50: starts, 150: [*starts, 106, 107]}
    for side, each in ({30: [20, 60]} if args.quick else sweeps).items():
        tensors = _cubes(args, side, 1)
        yield from _timed(
            (f"Simulated {side}³, from rank {start}", tensors, {"max_rank": start})
            for start in each
        )


def size(args: argparse.Namespace) -> Iterator[Row]:
    for share in (1, 0.9):
        yield from _timed(
            (f"Simulated {side}³, {share:.0%} observed", _cubes(args, side, share), {})
            for side in ([30, 40] if args.quick else [30, 40, 50, 51, 65, 80, 81, 127, 129, 200])
        )


def losses(args: argparse.Namespace) -> Iterator[Row]:
    rng = np.random.default_rng(0)
    for side in (30,) if args.quick else (110, 30):
        wild, tailed, counts = _cubes(args, side, 1), _cubes(args, side, 1), []
        for one, other in zip(wild, tailed, strict=True):
            one += 10 * one.std() * rng.choice([-1, 0, 1], one.shape, p=[0.01, 0.98, 0.01])
            other += 0.3 * other.std() * rng.standard_t(2, other.shape)
            rates = reconstruct([rng.gamma(0.5, 1, (_TRUE_RANK, side)) for _ in range(3)])
            counts.append(rng.poisson(0.3 * rates / rates.mean()).astype(float))
        kinds = {"2% outliers": wild, "heavy tails": tailed, "counts": counts}
        for name, tensors in kinds.items():
            yield from _timed(
                (f"Simulated {side}³, {name}, {loss}", tensors, {"loss": loss})
                for loss in ("squared", "poisson" if tensors is counts else "huber")
            )
    import pyttb

    fit = partial(pyttb.cp_apr, rank=_TRUE_RANK, printitn=0)
    seconds = median(best_time(partial(fit, pyttb.tensor(each)))[0] for each in counts)
    yield ["One pyttb cp_apr fit of those counts, told the rank", f"{seconds:.2f} s", "", "", ""]


def coil(args: argparse.Namespace) -> Iterator[Row]:
    tensor = np.ascontiguousarray(read_dataset(Path(args.data) / "coil-20-proc.zip").tensor, "f4")
    holed = np.where(np.random.default_rng(0).random(tensor.shape) < 0.1, np.nan, tensor)
    cases: list[Case] = [("COIL-20", [tensor], {}), ("COIL-20, 10% holes", [holed], {})]
    yield from _timed([*cases, ("COIL-20, from rank 60", [tensor], {"max_rank": 60})])


def _timed(cases: Iterable[Case]) -> Iterator[Row]:
    times: list[float] = []
    for name, tensors, settings in cases:
        fit: Any = partial(solution_path, **settings)
        fit(tensors[0], max_rank=2, n_steps=2, max_iter=2)  # compiles, or loads, the kernels
        runs = [best_time(partial(fit, tensor)) for tensor in tensors]
        times.append(median(seconds for seconds, _ in runs))
        ratios = (f"{times[-1] / other:.2f}" for other in (times[-2:][0], times[0]))
        yield [name, f"{times[-1]:.2f} s", *ratios, ", ".join(str(p.best.rank) for _, p in runs)]


def _cubes(args: argparse.Namespace, side: int, share: float) -> list[np.ndarray]:
    """Small tensors get more seeds, as their times vary most."""
    tensors = []
    for seed in range(1 if args.quick or side > 130 else 3 if side > 51 else 5):
        rng = np.random.default_rng(seed)
        tensor = reconstruct([rng.standard_normal((_TRUE_RANK, side)) for _ in range(3)])
        tensor += _NOISE * tensor.std() * rng.standard_normal(tensor.shape)
        tensors.append(np.where(rng.random(tensor.shape) < share, tensor, np.nan))
    return tensors


def main() -> None:
    tables = {table.__name__: table for table in (holes, rank, size, losses, coil)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="few, small cases and one seed")
    add_data_flag(parser)
    args = parse_tables(parser, tables)
    if "coil" in args.tables and not args.data:
        parser.error("give the folder of real data sets as --data or SPARAFAC_DATA")
    warnings.simplefilter("ignore", UserWarning)
    for name in args.tables:
        print_table(_HEADER, tables[name](args))


if __name__ == "__main__":
    main()
