"""Exports and projection for images, arrays and listed cells, and for new subjects."""

import io

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from engine import InputError, completed_tensor, export_run, project_file
from engine.cli import main
from engine.data import SparseTensor, read_dataset
from engine.data.dataset import Dataset, Mode
from engine.exports.model import to_npy
from tests.analysis.features.examples import Page, fitted, solution_of, stages_of


def least_squares(patterns, samples):
    return np.linalg.lstsq(patterns, samples.T, rcond=None)[0].T


def scores_of(table):
    return table.filter(like="component_").to_numpy()


@pytest.mark.parametrize("form", ["C", "F", "view", "missing", "zero"])
def test_any_kind_of_tensor_is_completed(form):
    rng, shape = np.random.default_rng(0), (130, 200, 170)  # two slabs
    solution = solution_of(*(rng.normal(size=(length, 2)) for length in shape))
    dense = np.where(rng.random(shape) < 0.01, rng.normal(size=shape), np.nan)
    if form in ("missing", "zero"):
        seen = ~np.isnan(dense)
        tensor = SparseTensor(shape, np.argwhere(seen), dense[seen], form)
        dense = np.nan_to_num(dense) if form == "zero" else dense
    elif form == "view":
        tensor = dense.transpose(1, 0, 2).copy().transpose(1, 0, 2)
    else:
        tensor = dense.copy(form)
    dataset = Dataset("x", "array", tensor, [Mode.numbered("mode", n) for n in shape], 0)
    expected = np.where(np.isnan(dense), solution.to_tensor(), dense)
    assert np.allclose(np.load(io.BytesIO(to_npy(dataset, solution))), expected)
    assert np.allclose(completed_tensor(dataset, solution), expected)


def test_images_export_without_their_names_and_new_ones_are_scored(tmp_path):
    rng, folder = np.random.default_rng(1), tmp_path / "images"
    folder.mkdir()
    shapes = [np.outer(rng.random(12), rng.random(10)) for _ in range(2)]
    for number in range(16):
        pixels = 220 * rng.uniform(0.6, 1) * shapes[number % 2] + rng.random((12, 10))
        Image.fromarray(pixels.astype(np.uint8)).save(folder / f"obj{number % 2}__{number}.png")
    run = fitted(tmp_path, read_dataset(folder))
    out = export_run(run)[0].parent
    assert "is most consistently high in" in Page(out).text
    assert "obj1__3" not in (out / "report.html").read_text("utf-8")

    scores = project_file(run, folder / "obj1__3.png").scores
    rows, columns, _ = run.best.factors
    patterns = np.einsum("ir,jr->ijr", rows, columns).reshape(120, -1)
    pixels = np.asarray(Image.open(folder / "obj1__3.png")).reshape(1, -1) / 255
    assert scores_of(scores) == pytest.approx(least_squares(patterns, pixels), abs=1e-3)


def test_an_arrays_own_samples_get_their_fitted_scores(tmp_path):
    rng = np.random.default_rng(2)
    tensor = solution_of(*(rng.uniform(0.2, 1, size=(n, 2)) ** 3 for n in (9, 8, 7))).to_tensor()
    run = fitted(tmp_path, read_dataset(tensor))
    mode = run.dataset.sample_mode
    assert "A high score means higher values" in Page(export_run(run)[0].parent).text
    expected = (run.best.factors[mode] * run.best.weights)[:3]
    scores = project_file(run, tensor.take(range(3), mode)).scores
    assert scores_of(scores) == pytest.approx(expected, abs=1e-3)
    with pytest.raises(InputError, match="do not fit"):
        project_file(run, tensor[:5, :5, :5])
    with pytest.raises(InputError, match="no components"):
        project_file(run, tensor, index=len(run.steps) - 1)


def test_new_subjects_are_coded_and_scaled_like_the_fitted_ones(tmp_path, capsys):
    rng, stages = np.random.default_rng(3), stages_of(40)
    table = pd.DataFrame(rng.uniform(-1, 1, size=(200, 4)) + stages[:, None], columns=[*"abcd"])
    table["smoker"] = (rng.random(200) < 0.2 + 0.15 * stages).astype(float)
    written = table.assign(smoker=table.smoker.map({0: "no", 1: "yes"}))
    written.insert(0, "sid", [f"p{row}" for row in range(200)])
    run = fitted(tmp_path, read_dataset(written.assign(GOLD=stages)))
    written.iloc[190:, ::-1].to_csv(tmp_path / "new.csv", index=False)

    command = ["project", str(run.folder), str(tmp_path / "new.csv")]
    assert main([*command, "--out", str(tmp_path / "scores.csv")]) == 0
    scores = pd.read_csv(tmp_path / "scores.csv")
    scaled = ((table - table.mean()) / table.std(ddof=0))[190:].to_numpy()
    assert scores.subject.tolist() == written.sid[190:].tolist()
    assert scores_of(scores) == pytest.approx(least_squares(run.best.factors[2], scaled), abs=1e-4)
    assert main([*command, "--out", str(tmp_path / "scores.csv")]) == 2
    assert "already exists" in capsys.readouterr().err
