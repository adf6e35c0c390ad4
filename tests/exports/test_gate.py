"""Marks are planted in simulated tables of many kinds, and sought in every exported byte."""

import base64
import io
import json
import re
import zipfile
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from engine import PathSettings, export_run, load_run
from engine.cli import main
from engine.data import ReadOptions, read_dataset
from engine.exports import SharedResults, withholds_data
from engine.figures.outcomes import dropout_figure
from engine.runs import create_run
from engine.workers import Results
from engine.workers.fitting import fit_run
from tests.analysis.features.examples import Page

PEOPLE = 90
IDS = [f"ZQXID{number:04}" for number in range(PEOPLE)]
PAPER, CLINICAL = {}, {"preset": "clinical"}


def cohort(rng):
    stage, trait = np.arange(PEOPLE) % 3, rng.normal(size=PEOPLE)
    table = {f"lab{n}": trait + stage + 0.5 * rng.normal(size=PEOPLE) for n in range(6)}
    people = {"patient_id": IDS, "GOLD": stage, "age": rng.integers(45, 80, PEOPLE)}
    return pd.DataFrame(people | {"sex": rng.choice(["F", "M"], PEOPLE)} | table)


def marked(common, rng, *rare):
    return [*rare, *rng.choice(common, PEOPLE - len(rare))]


def free_text(rng):
    table = cohort(rng).astype({"lab0": object})
    table.loc[7, "lab0"] = "zqx stray"
    return table.assign(
        remark=marked(["none"], rng, "Zqx fell in May"),
        diet=marked(["mixed", "vegan"], rng, "zqx only", "zqx only"),
        site=marked(["north", "south"], rng, "Zqx House"),
        name=[f"Mrs Zqx{number}" for number in range(PEOPLE)],
    )


def odd_groups(rng):
    table = cohort(rng).drop(columns="GOLD")
    return table.assign(group=marked(["mild", "severe"], rng, "zqx transfer"))


def unreadable_stage(rng):
    return cohort(rng).assign(GOLD=marked(["1", "2", "3"], rng, "zqx refused"))


def repeated(rng):
    table = pd.concat([cohort(rng), cohort(rng)], ignore_index=True)
    return table.assign(sample_id=[f"ZQXS{row:04}" for row in range(len(table))])


def outcome(rng):
    fate = marked(["alive", "dead"], rng, "zqx accident")
    return cohort(rng).assign(fate=fate, months=rng.uniform(1, 60, PEOPLE))


def rare_endings(rng):
    fate = marked(["alive", "dead"], rng, "zqx transplant", "alive, zqx abroad", "lost to zqx")
    return cohort(rng).assign(fate=fate, months=rng.uniform(1, 60, PEOPLE))


def followed(rng, blur=0):
    """Visits with a mark in every kind of column, and one visit at day 6473."""
    people = free_text(rng).assign(
        GOLD=marked(["1", "2", "3"], rng, "zqx stage"),
        fate=marked(["alive", "dead"], rng, "alive", "zqx transplant"),
        days=rng.uniform(700, 2000, PEOPLE).round(),
    )
    people["site"] = np.roll(people.site, 9)  # the stage of one is left out with its subject
    labs = [f"lab{n}" for n in range(1, 6)]
    parts = [
        people[: PEOPLE - 8 * n].assign(day=180 * n, **{k: cohort(rng)[k] for k in labs})
        for n in range(4)
    ]
    table = pd.concat([*parts, parts[0][4:5].assign(day=6473)], ignore_index=True)
    return table.assign(
        day=table.day + table.day.isin([180, 360, 540]) * rng.integers(-blur, blur + 1, len(table))
    )


def visits(rng):
    table = pd.concat([cohort(rng).assign(visit=name) for name in ("V1", "V2", "V3")])
    return pd.concat([table, table[:1].assign(visit="zqx home call")], ignore_index=True)


def long(rng):
    table = visits(rng).drop(columns=["GOLD", "age", "sex"]).rename(columns={"patient_id": "MRN"})
    table = table.melt(["MRN", "visit"], var_name="analyte")[["analyte", "MRN", "visit", "value"]]
    return table.assign(arm=np.where(IDS[0] == table.MRN, "zqx arm", "usual"))


TIMED = CLINICAL | {"outcome": "fate", "follow_up": "days", "adjust_for": ("age", "site")}
KINDS = {
    "free text": (free_text, PAPER),
    "free text, kept": (free_text, {"nominal": ("diet", "site"), "keep": ("remark",)}),
    "free text, adjusted": (free_text, CLINICAL | {"adjust_for": ("age", "site")}),
    "a group of one": (odd_groups, {"stage_column": "group", "match_on": ("age",)}),
    "a group of one, clinical": (odd_groups, CLINICAL | {"stage_column": "group"}),
    "a stage in words": (unreadable_stage, CLINICAL),
    "repeated patients": (repeated, PAPER),
    "an outcome": (
        outcome,
        CLINICAL | {"outcome": "fate", "follow_up": "months", "event": ("dead", "zqx accident")},
    ),
    "rare endings": (rare_endings, CLINICAL | {"outcome": "fate", "follow_up": "months"}),
    "planned visits": (followed, TIMED),
    "binned visits": (lambda rng: followed(rng, blur=25), TIMED),
    "visits": (visits, CLINICAL | {"time_column": "visit"}),
    "a long table": (long, {"label_column": "arm"}),
}


def fitted(folder, table, options):
    dataset = read_dataset(table, ReadOptions(**options))
    return fit_run(create_run(folder, dataset, PathSettings(max_rank=2, n_steps=4, max_iter=30)))


def every_byte(files):
    """Also those inside workbooks, model files and the charts' packed arrays."""
    for file in files:
        content = file.read_bytes()
        if file.name == "report.html":  # without the charting library's own code
            content = content[: content.index(b"<script>")]
            yield from map(base64.b64decode, re.findall(rb'"bdata":"([\w+/=]*)"', content))
        yield re.sub(rb'"bdata":"[^"]*"', b"", content) if file.suffix != ".xlsx" else b""
        if zipfile.is_zipfile(file):
            with zipfile.ZipFile(io.BytesIO(file.read_bytes())) as archive:
                yield from map(archive.read, archive.namelist())


def marks(files, mark=rb"(?i).{0,50}zqx.{0,20}"):
    return [found for content in every_byte(files) for found in re.findall(mark, content)][:3]


@pytest.mark.filterwarnings("ignore::engine.errors.InputWarning")
@pytest.mark.parametrize("kind", KINDS)
def test_no_mark_is_exported_or_printed_unasked(kind, tmp_path, capsys):
    make, options = KINDS[kind]
    run = fitted(tmp_path / "run", make(np.random.default_rng(0)), options)
    files = export_run(run, index=0)
    commands = [["resume", "--subsamples=0"], *([["outcomes"]] if "outcome" in options else [])]
    for command, form in product(commands, ([], ["--json"])):
        assert main([*command, str(run.folder), *form]) == 0
        files.append(tmp_path / f"{command[0]}{len(form)}.txt")
        files[-1].write_text(capsys.readouterr().out, "utf-8")
    assert marks(files) == []
    if options is TIMED:
        assert {"changes.csv", "attrition.csv"} <= {file.name for file in files}
        printed = json.loads((tmp_path / "resume1.txt").read_text("utf-8"))
        assert printed["changes"] and printed["attrition"]["remaining"] and printed["withheld"]
        texts = [file for file in files if file.suffix not in (".xlsx", ".npz")]
        assert marks(texts, rb".{0,50}(?<![\d.])6,?[45]\d\d(?![\d.]).{0,20}") == []


def test_a_late_visit_has_no_place_on_an_axis(tmp_path):
    run = fitted(tmp_path, followed(np.random.default_rng(0)), TIMED)
    whole, shared = Results.of(run, 0), SharedResults.of(run, 0)
    assert withholds_data(whole.dataset)
    assert np.nanmax(dropout_figure(whole.attrition.dropout).data[0].x) > 17  # years
    axis = dropout_figure(shared.attrition.dropout)
    assert axis.layout.xaxis.title.text == "Months" and np.nanmax(axis.data[0].x) < 18


def test_no_withheld_count_follows_by_subtraction(tmp_path):
    table = cohort(rng := np.random.default_rng(0))
    died = np.where(table.GOLD == 0, table.index == 0, rng.random(PEOPLE) < 0.5)
    table = table.assign(
        died=died.astype(int),
        site=marked(["north", "south"], rng, "east"),
        diet=["vegan", *(["mixed", "fish"] * PEOPLE)[: PEOPLE - 7], *["vegan"] * 6],
    )
    table.loc[1, "GOLD"] = 4
    options = CLINICAL | {"outcome": "died", "adjust_for": ("site",), "small_stages": "pad"}
    folder = export_run(fitted(tmp_path, table, options), index=0)[0].parent
    hidden = pd.read_csv(folder / "table-1.csv", index_col=0).drop(columns="All") == "–"
    assert hidden.loc["Outcome: died"].sum() == 2
    assert hidden.filter(like="site", axis=0).sum().tolist() == [2, 0, 0]
    diets = pd.read_csv(folder / "profiles.csv").query("name.str.startswith('diet')")
    assert diets["unadjusted_mean"].isna().groupby(diets.stage).sum().tolist() == [2, 2, 2]
    text = Page(folder).text
    assert "events among" not in text and "only 1 subject" not in text


@pytest.mark.parametrize("kind", ["a stage in words", "visits", "a long table"])
def test_asked_for_the_ids_are_there(kind, tmp_path):
    make, options = KINDS[kind]
    run = fitted(tmp_path, make(np.random.default_rng(0)), options)
    files = {file.name: file for file in export_run(run, index=0, subjects=True)}
    for name in ("report.html", "results.xlsx", f"factor-{run.dataset.sample_mode + 1}.csv"):
        assert marks([files[name]], IDS[5].encode())


@pytest.mark.parametrize("options", [{"match_on": ("age",)}, CLINICAL], ids=["paper", "clinical"])
def test_no_figure_depends_on_a_tiny_stage(options, tmp_path):
    """With the solution held, its members' values can change and the exports cannot."""
    table = cohort(np.random.default_rng(0))
    table.loc[:2, "GOLD"] = 4
    run = fitted(tmp_path / "run", table, options | {"small_stages": "pad"})
    before = export_run(run, tmp_path / "before", index=0)
    own = run.dataset.cohort
    tiny = own.stage_of == own.stages.index("4")
    own.values[tiny] += 17
    (own.match_values if own.matched_on else run.dataset.study.covariates[0].values)[tiny] += 17
    for step in run.steps:
        step.refit.raw_factors[0][-1] *= 1 + 1e-3
    after = export_run(run, tmp_path / "after", index=0)
    tables = [pair for pair in zip(before, after, strict=True) if pair[0].suffix == ".csv"]
    assert all(one.read_bytes() == other.read_bytes() for one, other in tables)
    # The checks are of the whole fit, and count its outliers.
    texts = [Page(tmp_path / name).text.split("Is it sound?")[0] for name in ("before", "after")]
    assert texts[0] == texts[1]
    assert len(pd.read_csv(tmp_path / "after" / "factor-1.csv")) == 3


def test_a_study_exports_no_row_for_each_subject(tmp_path):
    run = fitted(tmp_path, cohort(np.random.default_rng(0)), CLINICAL)
    folder = export_run(run, index=0)[0].parent
    assert max(len(pd.read_csv(file)) for file in folder.glob("*.csv")) < PEOPLE / 2
    assert [len(each) for each in np.load(folder / "model.npz").values()][1:] == [3, 0, 6]


def test_a_cohort_of_tiny_stages_exports_no_finding(tmp_path):
    run = fitted(tmp_path, cohort(np.random.default_rng(0))[:9], PAPER)
    folder = export_run(run, index=0)[0].parent
    assert "every stage has fewer than 5" in Page(folder).text
    assert not (folder / "profiles.csv").exists()


def test_a_rare_answer_in_an_old_run_is_hidden(tmp_path):
    run = load_run(Path(__file__).parents[1] / "runs" / "format1.zip")
    old, name = run.dataset.cohort, "remark=Zqx Fell"
    old.values[:, 2] = np.arange(len(old.values)) == 0
    coding = replace(old.codings["Sex"], column="remark", levels={"zqx fell": 1.0}, indicator=True)
    old.features[2] = run.dataset.modes[2].labels[2] = name
    old.codings[name] = coding
    assert marks(export_run(run, tmp_path / "a")) == []
    assert marks(export_run(run, tmp_path / "b", subjects=True))


def test_the_report_is_written_for_readers(tmp_path):
    options = CLINICAL | {"outcome": "fate", "follow_up": "months"}
    table = rare_endings(np.random.default_rng(0))
    table["months"] = 60 * np.exp(
        -table.lab1 / 2 + np.random.default_rng(1).normal(size=PEOPLE) / 3
    )
    run = fitted(tmp_path, table, options)
    report = export_run(run, index=1, subjects=True)[0]
    page = report.read_text("utf-8").split("<script>")[0]
    assert not re.findall(r"<th>(?:[a-z]+|[^<]*_[^<]*)</th>", page)
    assert "p \\u003c 0.001" in page and not re.findall(r"(?:p = |<td>)[\d.]+e-\d+", page)
    zeros = re.search(r"Zeros \(sparsity\)</dt><dd>([\d.]+%)", page)[1]
    assert re.search(rf"<tr><td>2</td><td>[^<]*</td><td>\d+</td><td>{zeros}</td>", page)
    assert "Proportional hazards were tested" in page
