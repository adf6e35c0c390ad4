"""Small simulated files with known content."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from engine.data import Question, ReadOptions, read_dataset


def upload(name, content):
    file = io.BytesIO(content.encode() if isinstance(content, str) else content)
    file.name = name
    return file


def read(source, name="table.csv", **options):
    """Read a frame as a CSV file, text or bytes as a file of that name, and the rest as it is."""
    if isinstance(source, pd.DataFrame):
        source = source.to_csv(index=False)
    if isinstance(source, str | bytes):
        source = upload(name, source)
    return read_dataset(source, ReadOptions(**options))


def question(source, name="table.csv", **options):
    with pytest.raises(Question) as raised:
        read(source, name, **options)
    return raised.value


def clinic(stages=(1, 2, 3), each=12, seed=0, **columns):
    """Subjects in order of stage. Further columns are repeated to fill the rows."""
    rng = np.random.default_rng(seed)
    stage = [
        label
        for label, size in zip(stages, np.resize(each, len(stages)), strict=True)
        for _ in range(size)
    ]
    count = len(stage)
    frame = pd.DataFrame(
        {
            "id": [f"P{row:03}" for row in range(count)],
            "GOLD": stage,
            "age": rng.integers(45, 80, count),
            "bmi": rng.normal(27, 4, count).round(1),
            "walk": rng.normal(400, 60, count).round(2),
        }
    )
    return frame.assign(**{name: (list(cells) * count)[:count] for name, cells in columns.items()})


def feature(dataset, name):
    return dataset.cohort.values[:, dataset.cohort.features.index(name)]


def notes(dataset):
    return " ".join(dataset.notes)


def assert_twins(dataset, twin):
    assert dataset.modes == twin.modes
    np.testing.assert_allclose(dataset.tensor, twin.tensor, atol=1e-12)


def picture(pixels, kind="PNG", **options):
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, kind, **options)
    return file.getvalue()


def zipped(files):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


def saved(write, *arguments, **arrays):
    file = io.BytesIO()
    write(file, *arguments, **arrays)
    return file.getvalue()
