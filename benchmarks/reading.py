"""Time and memory to read and fit a tall table, read a wide one, and refuse a compressed giant.

    python -m benchmarks.reading [--quick]

The tables are simulated. Each is read in a process of its own, whose peak memory is printed.
"""

import argparse
import gzip
import io
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np

_DISTINCT_ROWS = 2000  # repeated under new IDs, since writing numbers takes longer than reading
_TRAITS = 25  # more than a path starts with, so that its steps are as large as they get


def write_table(path: Path, rows: int, columns: int) -> None:
    """A stage, an ID, and measurements and answers with 5% holes."""
    rng = np.random.default_rng(0)
    noise = rng.standard_normal((min(rows, _DISTINCT_ROWS), columns - 2))
    loadings = rng.standard_normal((_TRAITS, columns - 2))
    loadings *= rng.random(loadings.shape) < 2 / _TRAITS
    numbers = 50 + 5 * (noise + rng.standard_normal((len(noise), _TRAITS)) @ loadings)
    values = numbers.round(3).astype(str)
    values[:, ::3] = (numbers[:, ::3] > 50).astype(int)
    values[rng.random(values.shape) < 0.05] = ""
    lines = [",".join(row) for row in values.tolist()]
    with path.open("w") as file:
        file.write(",".join(["sid", "GOLD", *(f"x{n}" for n in range(columns - 2))]) + "\n")
        file.writelines(f"S{n},{n % 5},{lines[n % len(lines)]}\n" for n in range(rows))


def read(path: Path, preset: str, fits: bool = False) -> None:
    from engine import ReadOptions, read_dataset
    from engine.errors import InputError

    try:
        with measured(f"{path.name} {preset}, read"):
            dataset = read_dataset(path, ReadOptions(preset=preset or None))
    except InputError as refusal:
        print(f"    refused: {refusal}", flush=True)
    if fits:
        from engine import solution_path

        with measured(f"{path.name} {preset}, then fitted"):
            solution_path(dataset)


def command(path: Path) -> None:
    from engine.cli import main

    arguments = ["fit", str(path), "--preset", "clinical", "--out", f"{path}-run"]
    label = f"{path.name} clinical, sparafac fit"
    with measured(label), redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        assert main(arguments) == 0


@contextmanager
def measured(label: str) -> Iterator[None]:
    import resource

    start = time.perf_counter()
    try:
        yield
    finally:
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        peak *= 1 if sys.platform == "darwin" else 1024
        print(f"{label:34} {time.perf_counter() - start:5.1f} s {peak / 1e9:5.2f} GB", flush=True)


def apart(work: Callable[..., None], *arguments: Any) -> None:
    """A process inherits its parent's peak, so the parent does nothing large."""
    with get_context("spawn").Pool(1) as pool:
        pool.apply(work, arguments)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a tenth of the size")
    share = 10 if parser.parse_args().quick else 1
    with tempfile.TemporaryDirectory() as folder:
        tables = {"tall.csv": (103_000 // share, 361), "wide.csv": (300, 20_000 // share)}
        for name, size in tables.items():
            apart(write_table, Path(folder, name), *size)
            for preset in ("", "clinical"):
                apart(read, Path(folder, name), preset, name == "tall.csv")
        apart(command, Path(folder, "tall.csv"))
        giant = Path(folder, "giant.csv.gz")  # 500 million cells
        giant.write_bytes(gzip.compress((b"1," * 99 + b"1\n") * 50_000) * 100)
        apart(read, giant, "")


if __name__ == "__main__":
    main()
