import csv
import json
import re
from dataclasses import asdict

import numpy as np
import openpyxl
import pandas as pd
import pytest
import tensorly

from engine import InputError, completed_tensor, export_run
from engine.cli import main
from engine.data import ReadOptions, read_dataset
from engine.workers import Results
from tests.analysis.features.examples import Page, cohort_of, fitted, noise, stages_of

MARKUP = "</script><img src=x onerror=alert(1)> **b** {{7*7}}"
FORMULA = '=HYPERLINK("x")'


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    rng, stages = np.random.default_rng(0), stages_of(150)
    names = ["walk", MARKUP, FORMULA]
    columns = {name: 50 + rng.normal(size=750) + 1.2 * stages for name in names}
    frame = pd.DataFrame(columns | noise(rng, 750, 12)).mask(rng.random((750, 15)) < 0.05)
    frame = frame.assign(sid=[f"patient-{row:05}" for row in range(750)], GOLD=stages, site=1)
    file = tmp_path_factory.mktemp("table") / "clinic.csv"
    frame.to_csv(file, index=False)
    return file


@pytest.fixture(scope="module")
def run(table):
    return fitted(table.parent, read_dataset(table, ReadOptions(subjects_per_stage=40)))


@pytest.fixture(scope="module")
def folder(run):
    return export_run(run, completed=True)[0].parent


def test_the_report_holds_the_run(run, folder):
    text = Page(folder).text
    for expected in ["3 of 15 features", run.path.reason, run.dataset.cohort.dropped["site"]]:
        assert expected in text
    for name, value in asdict(run.settings).items():
        assert f"{name} = {json.dumps(value)}" in text
    assert "subjects_per_stage = 40" in text


def test_the_report_keeps_names_as_text_and_points_nowhere(folder):
    page = Page(folder)
    assert MARKUP in page.text
    assert "<img" not in json.dumps(page.charts)
    addresses = [given.get("src", given.get("href", "#")) for _, given in page.tags]
    assert all(address.startswith(("#", "data:")) for address in addresses)


def test_subjects_appear_only_when_asked(run, folder, tmp_path):
    plain = [file for file in folder.iterdir() if not file.name.startswith("completed")]
    assert not any(b"patient-0" in file.read_bytes() for file in plain)
    export_run(run, tmp_path, subjects=True)
    assert len(set(re.findall(r"patient-\d+", Page(tmp_path).text))) == 750
    assert len(Page(tmp_path).charts) == len(Page(folder).charts) + 1  # the subject factor


def test_a_stray_cell_is_quoted_to_the_user_but_not_in_the_report(table, tmp_path):
    untidy = pd.read_csv(table).astype({"noise0": object, "noise1": object})
    untidy.loc[: len(untidy) // 2, "noise1"] = None
    untidy.loc[len(untidy) - 1, ["noise0", "noise1"]] = "ask Mrs Lee"
    dataset = read_dataset(untidy, ReadOptions(subjects_per_stage=20))
    assert "Mrs Lee" in " ".join(dataset.notes)
    assert "Mrs Lee" in dataset.cohort.dropped["noise1"]
    files = export_run(fitted(tmp_path, dataset))
    assert not any(b"Mrs Lee" in file.read_bytes() for file in files)


def test_spreadsheets_keep_a_formula_as_text(folder):
    book = openpyxl.load_workbook(folder / "results.xlsx")
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells if cell.value == FORMULA} == {"s"}
    assert not any(cell.data_type == "f" or cell.hyperlink for cell in cells)
    for file in folder.glob("*.csv"):
        rows = csv.reader(file.read_text("utf-8-sig").splitlines())
        assert not any(cell.startswith("=") for row in rows for cell in row), file


def test_the_files_rebuild_the_model(run, folder):
    expected = run.picked.to_tensor()
    weights, *factors = np.load(folder / "model.npz").values()
    assert tensorly.cp_to_tensor((weights, factors)) == pytest.approx(expected, abs=1e-5)
    book = pd.read_excel(folder / "results.xlsx", sheet_name=None, engine="openpyxl")
    for read in (book.get, lambda name: pd.read_csv(folder / f"{name}.csv")):
        factors = [read(f"factor-{n}").filter(like="component_") for n in (1, 2, 3)]
        rebuilt = np.einsum("r,ir,jr,kr->ijk", read("components").weight, *factors)
        assert rebuilt == pytest.approx(expected, abs=1e-5)


def test_completion_fills_the_holes_and_nothing_else(run, folder, table):
    tensor, completed = run.dataset.tensor, np.load(folder / "completed.npy")
    holes = np.isnan(tensor)
    assert np.array_equal(completed[~holes], tensor[~holes])
    assert completed[holes] == pytest.approx(run.picked.to_tensor()[holes], abs=1e-5)
    assert np.array_equal(completed, completed_tensor(run.dataset, run.picked))

    filled = pd.read_csv(folder / "completed.csv", index_col="subject").walk
    original = pd.read_csv(table, index_col="sid").loc[filled.index]
    missing = original.walk.isna()
    assert filled[~missing].tolist() == pytest.approx(original.walk[~missing].tolist())
    assert np.abs(filled - 50 - 1.2 * original.GOLD)[missing].mean() < 1


def test_an_export_is_not_overwritten_silently(run, tmp_path, capsys):
    (tmp_path / "mine.csv").write_text("kept")
    command = ["export", str(run.folder), "--out", str(tmp_path)]
    assert main([*command, "--subjects"]) == 0
    assert main(command) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert main([*command, "--overwrite", "--step", "1", "--penalised"]) == 0
    assert not (tmp_path / "subjects.csv").exists()
    assert (tmp_path / "mine.csv").read_text() == "kept"
    assert re.search(r"step 1 of \d+, penalised", Page(tmp_path).text)


def test_the_report_shows_the_balance_of_matching(table, tmp_path):
    dataset = read_dataset(table, ReadOptions(subjects_per_stage=20, match_on=("noise0",)))
    text = Page(export_run(fitted(tmp_path, dataset))[0].parent).text
    assert "noise0before" in text
    assert "noise0after" in text
    assert "matched on noise0" in text


def test_the_empty_solution_exports(run, tmp_path):
    export_run(run, tmp_path, index=len(run.steps) - 1, subjects=True, completed=True)
    assert "misses 3 of the 3" in Page(tmp_path).text
    assert pd.read_csv(tmp_path / "components.csv").empty
    with pytest.raises(InputError, match="index"):
        export_run(run, tmp_path / "other", index=999)


def test_when_nothing_passes_the_report_says_so_first_and_ranks_nothing(tmp_path):
    dataset = cohort_of(noise(np.random.default_rng(1), 250, 12), stages_of(50))
    text = Page(export_run(fitted(tmp_path, dataset))[0].parent).text
    assert text.index("No feature is linked") < text.index("Findings")
    assert "noise1" not in text
    assert "simulated" in text


def test_real_effects_repeat_over_fresh_subsamples(run, tmp_path):
    stability = Results.of(run).measure_stability(4)
    assert stability.in_top[:, :3].all()
    assert stability.overlap == pytest.approx(40 / 150, abs=0.08)
    export_run(run, tmp_path)
    assert pd.read_csv(tmp_path / "features.csv").stability[:3].tolist() == [1, 1, 1]
    assert "of 4 fresh subsamples" in Page(tmp_path).text
