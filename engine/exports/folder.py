"""Write a run's report and tables into a folder."""

import re
from pathlib import Path

from engine.errors import InputError
from engine.exports.model import completed_table, to_npz, write_completed
from engine.exports.shared import SharedResults
from engine.exports.spreadsheets import columns_csv, to_csv, to_excel
from engine.exports.tables import result_tables
from engine.runs import Run, files

# Every name that an export can write. Nothing else in the folder is ever touched.
_OURS = re.compile(
    r"report\.html|results\.xlsx|model\.npz|completed\.npy"
    r"|(about|features|profiles|components|table-1|outcome|factor-\d+|path|subjects|completed)\.csv"
    r"|(columns|changes|attrition)\.csv"
)


def export_run(
    run: Run,
    folder: str | Path | None = None,
    overwrite: bool = False,
    *,
    index: int | None = None,
    penalised: bool | None = None,
    subjects: bool = False,
    completed: bool = False,
) -> list[Path]:
    """Write report.html, results.xlsx, model.npz and one CSV file a table.

    Parameters
    ----------
    run : a saved run, from `load_run`.
    folder : by default, "export" in the run's own folder.
    overwrite : replace an earlier export there, all of it, so that none of its files looks current.
    index, penalised : the step, from 0, and which of its solutions. By default the picked one.
    subjects : add a row for each subject or sample to the report, and subjects.csv for a cohort.
    completed : add completed.npy, the tensor with its holes filled; for a cohort also
        completed.csv, in the original units.

    Returns
    -------
    list of Path : the files written.

    Examples
    --------
    After `sparafac fit sample:serology --max-rank 4 --out my-run`:

    >>> from engine import export_run, load_run
    >>> written = export_run(load_run("my-run"), "results")
    >>> "report.html" in [file.name for file in written]
    True
    """
    folder = export_folder(run, folder, overwrite)
    results = SharedResults(run, *run.resolve(index, penalised), subjects)
    return write_export(results, folder, completed)


def write_export(results: SharedResults, folder: Path, completed: bool = False) -> list[Path]:
    """Of results that may have been partly worked out already."""
    from engine.exports.report import html_report

    run, tables = results.run, result_tables(results)
    contents = {
        "results.xlsx": to_excel(tables),
        "model.npz": to_npz(results.solution.weights, results.factors),
    }
    if completed and run.dataset.cohort:
        tables["completed"] = completed_table(run.components(results.index, results.penalised))
    contents |= {f"{name}.csv": to_csv(table) for name, table in tables.items()}
    if entries := results.dataset.column_table:
        contents["columns.csv"] = columns_csv(entries)
    # Removed first and written last, so that a folder with a report holds a whole export.
    contents["report.html"] = html_report(results)

    written = [folder / name for name in contents]
    with files.writing_to(folder):
        files.private_folder(folder)
        earlier = sorted(_exported(folder), key=lambda path: path.name != "report.html")
        for stale in [*earlier, *files.drafts(folder)]:
            files.remove(stale)
        if completed:
            written.append(folder / "completed.npy")
            with files.replacing(written[-1]) as file:
                write_completed(run.dataset, results.fitted, file)
        for name, content in contents.items():
            with files.replacing(folder / name) as file:
                file.write(content)
    return sorted(written, key=lambda path: path.name != "report.html")


def export_folder(run: Run, folder: str | Path | None, overwrite: bool) -> Path:
    """Where to write. An earlier export there is a refusal, unless it may be replaced."""
    folder = run.folder / "export" if folder is None else Path(folder).expanduser()
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, not a folder.")
    if (found := _exported(folder)) and not overwrite:
        raise InputError(
            f"{folder} already holds {found[0].name}. Choose another folder, or allow the earlier "
            "export to be replaced (--overwrite)."
        )
    return folder


def _exported(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("*") if _OURS.fullmatch(path.name))
