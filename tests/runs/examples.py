"""Small simulated data, and jobs that a worker can import."""

import time
import zipfile
from pathlib import Path

import numpy as np

from engine.data.dataset import Dataset, Mode
from engine.errors import InputError

PLANTED = ("walk", "cough", "breath", "sleep", "fatigue")


def planted_tensor(seed=0, shape=(9, 8, 7), rank=3):
    rng = np.random.default_rng(seed)
    factors = [np.linalg.qr(rng.normal(size=(length, rank)))[0] for length in shape]
    tensor = np.einsum("r,ir,jr,kr->ijk", np.linspace(9, 4, rank), *factors)
    tensor += 0.02 * rng.normal(size=shape)
    tensor[0, 1, 2] = np.nan
    return tensor


def labelled(tensor=None, name="Planted"):
    tensor = planted_tensor() if tensor is None else tensor
    modes = [
        Mode(f"mode {mode}", [f"row {row}" for row in range(length)])
        for mode, length in enumerate(tensor.shape)
    ]
    return Dataset(name, "array", tensor, modes, 0, simulated=True)


def write_cohort(path, names=PLANTED):
    """240 simulated subjects in four stages. The named columns alone follow the stage."""
    import pandas as pd

    rng = np.random.default_rng(0)
    stage = np.repeat(np.arange(4), 60)
    table = pd.DataFrame(rng.normal(size=(240, 10)), columns=[f"noise{i}" for i in range(10)])
    for position, name in enumerate(names):
        table[name] = (-1) ** position * stage + 0.8 * rng.normal(size=240)
    table.round(3).assign(GOLD=stage).to_csv(path, index=False)
    return path


def write_images(path):
    """Three classes of noisy pictures, each a bar in its own place."""
    from PIL import Image

    rng = np.random.default_rng(0)
    with zipfile.ZipFile(path, "w") as archive:
        for number in range(36):
            kind, pose = divmod(number, 12)
            pixels = rng.integers(0, 20, (16, 16), np.uint8)
            pixels[5 * kind : 5 * kind + 4, 2 * kind : 9 + 2 * kind] += 200 + pose
            with archive.open(f"obj{kind + 1}__{pose}.png", "w") as file:
                Image.fromarray(pixels).save(file, "PNG")
    return path


def assert_same_steps(steps, expected):
    assert [step.lam for step in steps] == [step.lam for step in expected]
    for step, other in zip(steps, expected, strict=True):
        for one, two in [(step.penalised, other.penalised), (step.refit, other.refit)]:
            assert (one.relative_error, one.converged) == (two.relative_error, two.converged)
            for factor, twin in zip(one.raw_factors, two.raw_factors, strict=True):
                np.testing.assert_array_equal(factor, twin, strict=True)


def wait_for(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def scaled_total(work, factor):
    tensor, path = work.run.dataset.tensor, work.run.path
    return {"total": np.nansum(tensor) * factor, "nested": [{"best": path.best}, np.arange(3)]}


def wait_for_file(work, file):
    work.progress(0.0, "Waiting for the file")
    wait_for(Path(file).exists)
    return {"found": True}


def refuse(work, expected):
    raise InputError("Too few samples.") if expected else ZeroDivisionError("secret detail")
