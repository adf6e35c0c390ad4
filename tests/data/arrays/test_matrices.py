import numpy as np
import pandas as pd
import pytest

from engine.data import read_like
from engine.data.record import without_cells
from tests.data.examples import clinic, notes, question, read, saved, upload, zipped

TENSOR = np.random.default_rng(0).random((11, 6, 4)).round(4)
ROWS, COLUMNS = [300, 302.5, 305, 307.5, 310, 312.5], [240, 250, 260, 270]


def frame(matrix, columns=COLUMNS):
    return pd.DataFrame(matrix, ROWS, columns)


def folder(write, suffix="csv", **more):
    files = {f"s{n}.{suffix}": write(matrix) for n, matrix in enumerate(TENSOR)}
    return zipped(files | more)


WRITERS = {
    "blank corner": lambda m: frame(m).to_csv(),
    "zero corner": lambda m: frame(m).to_csv(index_label="0", sep="\t"),
    "no corner": lambda m: frame(m).to_csv(index_label=False, sep=" "),
    "comma": lambda m: frame(m).to_csv(sep=";", decimal=",", index_label="em/ex"),
    "remarks": lambda m: f"Slit,5\nOperator,Ann\n\n{frame(m).to_csv()}\nEnd of scan\n",
    "closing separator": lambda m: frame(m).to_csv().replace("\n", ",\n"),
    "workbook": lambda m: saved(frame(m).to_excel),
}


@pytest.mark.parametrize("style", WRITERS)
def test_a_matrix_for_each_sample_is_stacked_with_its_wavelengths(style):
    dataset = read(folder(WRITERS[style], "xlsx" if style == "workbook" else "txt"), "a.zip")
    np.testing.assert_array_equal(dataset.tensor, TENSOR)
    assert dataset.modes[0].labels[9:] == ["s9", "s10"]
    assert [list(map(float, mode.labels)) for mode in dataset.modes[1:]] == [ROWS, COLUMNS]


@pytest.mark.parametrize(("write", "suffix"), [(np.savetxt, "dat"), (np.save, "npy")])
def test_bare_matrices_lose_no_row(write, suffix):
    dataset = read(folder(lambda matrix: saved(write, matrix), suffix), "a.zip")
    np.testing.assert_array_equal(dataset.tensor, TENSOR)


def test_a_saturated_cell_is_a_hole_and_costs_no_sample():
    text = frame(TENSOR[0]).to_csv().replace(str(TENSOR[0, 3, 2]), "OVER")
    dataset = read(folder(WRITERS["blank corner"], **{"s0.csv": text}), "a.zip")
    assert np.argwhere(dataset.tensor != TENSOR).tolist() == [[0, 3, 2]]
    assert "read as missing" in notes(dataset)


def test_other_files_of_new_samples_are_not_taken_for_one_matrix():
    cells = np.column_stack([np.argwhere(TENSOR >= 0) + 1, TENSOR.ravel()])
    table = pd.DataFrame(cells, columns=["sample", "a", "b", "value"]).to_csv(index=False)
    for content, name, options in [
        (saved(np.save, TENSOR), "a.npy", {}),
        (saved(np.save, TENSOR.reshape(11, -1)), "a.npy", {"image_shape": "6x4"}),
        (saved(np.savetxt, cells), "a.tns", {}),
        (table, "a.csv", {}),
    ]:
        dataset = read(content, name, **options)
        new = read_like(dataset, upload(name, content))
        np.testing.assert_array_equal(new.values, dataset.tensor)


def test_one_new_matrix_is_a_new_sample():
    write = WRITERS["blank corner"]
    new = read_like(read(folder(write), "a.zip"), upload("late.csv", write(TENSOR[3])))
    np.testing.assert_array_equal(new.values, TENSOR[3:4])
    assert new.names == ["late"]


@pytest.mark.parametrize("odd", [frame(TENSOR[0]).iloc[:5], frame(TENSOR[0], [245, 255, 265, 275])])
def test_a_sample_on_other_wavelengths_is_named(odd):
    content = folder(WRITERS["blank corner"], **{"z.csv": odd.to_csv()})
    assert "z.csv" in str(question(content, "a.zip"))


def test_no_file_name_is_in_a_note_that_is_shared():
    content = folder(WRITERS["blank corner"], **{"ann.pdf": "%PDF"})
    shared = without_cells(notes(read(content, "a.zip")))
    assert "s0" not in shared and "ann" not in shared


def test_files_that_are_not_used_are_named():
    content = folder(WRITERS["blank corner"], **{"about.csv": clinic().to_csv()})
    assert "not used: “about.csv”." in notes(read(content, "a.zip"))
    given = [upload("a.csv", clinic().to_csv(index=False)), upload("more.json", "{}")]
    assert "not used: “more.json”." in notes(read(given))
