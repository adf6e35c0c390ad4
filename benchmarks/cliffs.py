"""The default path's time as the holes, the rank, the size and the loss change.

python -m benchmarks.cliffs [holes rank size losses coil] [--quick] [--data FOLDER]

"Step" is a row's time over that of the row before. Rows lie close together on both sides of
each share and size at which the solver changes its route, so a cliff would show there.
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
    shares = [1, 0.9, 0.7, 0.5, 0.35, 0.32, 0.2, 0.13, 0.1, 0.083, 0.077, 0.06, 0.052, 0.048, 0.04]
    for side in (30,) if args.quick else (30, 120):
        yield from _timed(
            (f"Simulated {side}³, {share:.1%} observed", _cubes(args, side, share), {})
            for share in ([1, 0.35, 0.32, 0.052, 0.048] if args.quick else shares)
        )


def rank(args: argparse.Namespace) -> Iterator[Row]:
    for side in (30,) if args.quick else (50, 150):
        tensors = _cubes(args, side, 1)
        yield from _timed(
            (f"Simulated {side}³, from rank {start}", tensors, {"max_rank": start})
            for start in ([20, 60] if args.quick else [10, 20, 31, 33, 47, 49, 63, 66, 100])
        )


def size(args: argparse.Namespace) -> Iterator[Row]:
    for share in (1, 0.9):
        yield from _timed(
            (f"Simulated {side}³, {share:.0%} observed", _cubes(args, side, share), {})
            for side in ([30, 40] if args.quick else [30, 50, 65, 80, 100, 103, 127, 130, 200])
        )


def losses(args: argparse.Namespace) -> Iterator[Row]:
    rng, wild, counts = np.random.default_rng(0), _cubes(args, 30, 1), []
    for tensor in wild:
        tensor += 10 * tensor.std() * rng.choice([-1, 0, 1], tensor.shape, p=[0.01, 0.98, 0.01])
        rates = reconstruct([rng.gamma(0.5, 1, (_TRUE_RANK, 30)) for _ in range(3)])
        counts.append(rng.poisson(0.3 * rates / rates.mean()).astype(float))
    for name, tensors, loss in (("2% outliers", wild, "huber"), ("counts", counts, "poisson")):
        yield from _timed(
            (f"Simulated 30³, {name}, {each}", tensors, {"loss": each})
            for each in ("squared", loss)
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
    """Small tensors get three seeds, as their times vary most."""
    tensors = []
    for seed in range(1 if args.quick or side > 50 else 3):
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
