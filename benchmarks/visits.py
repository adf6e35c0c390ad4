"""Levels and changes, beside each person's slopes with PCA, and interpolation.

python -m benchmarks.visits [known] [new] [hidden] [halves] [large] [--seeds 10]
"""

import argparse
import contextlib
import io
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import measure, studies
from engine import Dataset, PathSettings, ReadOptions, read_dataset, solution_path
from engine.analysis.checks.repeats import fit_halves
from engine.cli import main as command
from engine.data.visits.occasions import occasions_of
from engine.models import choose_model

CLINICAL = ReadOptions(preset="clinical")
FIRST_SEED = 1000  # the model was developed on others
SAME, HIDDEN = 0.9, 0.1
REAL = {"pbcseq": "pbcseq.csv", "ICU": "physionet2012_a.csv.gz"}


def slopes_with_pca(study: studies.Study) -> np.ndarray:
    """Subjects × traits, told how many there are. NaN for someone with one visit."""
    values = np.ma.masked_invalid(study.values)
    months = np.ma.array(np.broadcast_to(study.months[..., None], values.shape), mask=values.mask)
    months = months - months.mean(axis=1, keepdims=True)
    slopes = (months * values).sum(axis=1) / (months**2).sum(axis=1)
    centred = (slopes - slopes.mean(axis=0)).filled(0)
    scores = np.linalg.svd(centred, full_matrices=False)[0][:, : study.changes.shape[1]]
    return np.where(np.ma.getmaskarray(slopes).all(axis=1, keepdims=True), np.nan, scores)


def _correlation(truth: np.ndarray, scores: np.ndarray) -> float:
    """With the best mixture of the scores, as principal components have no set rotation."""
    matrix = np.column_stack([np.ones(len(scores)), scores])
    fitted = matrix @ np.linalg.lstsq(matrix, truth)[0]
    return float(np.mean(fitted.std(axis=0) / truth.std(axis=0)))


def judged(study: studies.Study) -> tuple[bool, float, float]:
    """Whether the components are right; and how our scores of change, and the peer's, correlate
    with the true ones. One pattern with two courses counts once."""
    found = solution_path(read_dataset(study.table, CLINICAL)).best.components
    kinds, is_right = found.table["kind"].to_numpy(), True
    for kind, truth in study.loadings.items():
        ours = np.unique(found.loadings.to_numpy()[:, kinds == kind], axis=1)
        cosines = abs(ours.T @ truth) / np.linalg.norm(truth, axis=0)
        is_right &= ours.shape == truth.shape and bool(
            (cosines.max(axis=0, initial=0) >= SAME).all()
        )
    if not study.changes.size:
        return is_right, np.nan, np.nan
    peer = slopes_with_pca(study)
    rows = ~np.isnan(peer).any(axis=1)
    scores = found.scores.sort_index().to_numpy()[rows][:, kinds == "change"]
    return is_right, *(_correlation(study.changes[rows], each) for each in (scores, peer[rows]))  # type: ignore[return-value]


def simulated(kinds: dict[str, studies.Maker], seeds: int) -> Iterator[list[str]]:
    for name, make in kinds.items():
        results = np.array([judged(make(FIRST_SEED + seed)) for seed in range(seeds)])
        means = ["" if np.isnan(each) else f"{each:.2f}" for each in results[:, 1:].mean(axis=0)]
        yield [name, f"{results[:, 0].sum():.0f} of {seeds}", *means]


def _times(dataset: Dataset) -> np.ndarray:
    assert dataset.visits
    occasions = occasions_of(dataset.visits, dataset.tensor)
    return occasions.visit_times(dataset.visits.planned_times)


def fitted(dataset: Dataset) -> np.ndarray:
    return solution_path(dataset).best.to_tensor()


def interpolated(dataset: Dataset) -> np.ndarray:
    """Straight lines between a subject's own values; with none, the visit's mean."""
    tensor, times = dataset.tensor, _times(dataset)
    filled = np.tile(np.ma.masked_invalid(tensor).mean(axis=0).filled(0), (len(tensor), 1, 1))
    for i, f in np.argwhere(~np.isnan(tensor).all(axis=1)):
        seen = ~np.isnan(tensor[i, :, f])
        filled[i, :, f] = np.interp(times[i], times[i, seen], tensor[i, seen, f])
    return filled


def hidden(datasets: list[Dataset], seeds: int) -> Iterator[list[str]]:
    """A tenth of the cells, or of the visits, are hidden. The error is relative to their values."""
    methods: dict[str, Callable[[Dataset], np.ndarray]] = {
        "Levels and changes": fitted,
        "Straight lines between a subject's own values": interpolated,
    }
    for name, fill in methods.items():
        yield [name] + [
            f"{np.mean([_error(dataset, fill, whole, seed) for seed in range(seeds)]):.3f}"
            for dataset in datasets
            for whole in (False, True)
        ]


def _error(dataset: Dataset, fill: Callable[..., np.ndarray], whole: bool, seed: int) -> float:
    tensor, rng = dataset.tensor, np.random.default_rng(FIRST_SEED + seed)
    draws = rng.random((*tensor.shape[:2], 1) if whole else tensor.shape)
    cells = (draws < HIDDEN) & ~np.isnan(tensor)
    filled = fill(replace(dataset, tensor=np.where(cells, np.nan, tensor)))
    return float(np.linalg.norm((filled - tensor)[cells]) / np.linalg.norm(tensor[cells]))


def halves(data: Path, seeds: int) -> Iterator[list[Any]]:
    for name, file in REAL.items():
        dataset = read_dataset(data / file, CLINICAL)
        best = solution_path(dataset).best
        models = (choose_model(dataset, PathSettings(random_state=seed)) for seed in range(seeds))
        counts = [str(fit_halves(model).repeats(best).sum()) for model in models]
        kinds = best.components.kinds
        yield [name, kinds.count("level"), kinds.count("change"), ", ".join(counts)]


def _fit_file(file: Path) -> None:
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        status = command(["fit", str(file), "--preset", "clinical", "--out", f"{file}-run"])
    assert not status


def large() -> Iterator[list[str]]:
    """From the file to the report, beside reading the same file and taking slopes with PCA."""
    import pandas as pd

    study = studies.simulate(FIRST_SEED, subjects=50_000, visits=6, features=30, traits=2)
    study.people["GOLD"] = study.rng.integers(1, 5, len(study.months))
    with tempfile.TemporaryDirectory() as folder:
        study.table.to_csv(file := Path(folder, "study.csv"), index=False)
        peer = measure.best_time(lambda: (pd.read_csv(file), slopes_with_pca(study)))[0]
        ours, memory = measure.best_time(partial(measure.peak_memory, _fit_file, file))
    yield [f"{ours:.0f} s", f"{ours / peer:.0f}", measure.megabytes(memory)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    measure.add_data_flag(parser)
    parser.add_argument("--seeds", type=int, default=10, help="real data get a third as many")
    args = measure.parse_tables(parser, ["known", "new", "hidden", "halves", "large"])
    few = max(args.seeds // 3, 1)
    for name, kinds in {"known": studies.KNOWN, "new": studies.NEW}.items():
        if name in args.tables:
            header = ["Simulated study", "Right components", "Correlation", "Slopes with PCA"]
            measure.print_table(header, simulated(kinds, args.seeds))
    if "hidden" in args.tables and args.data:
        datasets = [read_dataset(args.data / file, CLINICAL) for file in REAL.values()]
        header = ["Method", *(f"{name}: {what}" for name in REAL for what in ("cells", "visits"))]
        measure.print_table(header, hidden(datasets, few))
    if "halves" in args.tables and args.data:
        header = ["Study", "Of level", "Of change", "In both halves, by split"]
        measure.print_table(header, halves(args.data, few))
    if "large" in args.tables:
        measure.print_table(["Time", "Ratio to slopes with PCA", "Memory"], large())


if __name__ == "__main__":
    main()
