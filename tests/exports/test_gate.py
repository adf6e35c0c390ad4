"""Marks are planted in simulated tables of many kinds, and sought in every exported byte."""

import base64
import io
import re
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from engine import PathSettings, export_run, load_run
from engine.data import ReadOptions, read_dataset
from engine.runs import create_run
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


def visits(rng):
    table = pd.concat([cohort(rng).assign(visit=name) for name in ("V1", "V2", "V3")])
    return pd.concat([table, table[:1].assign(visit="zqx home call")], ignore_index=True)


def long(rng):
    table = visits(rng).drop(columns=["GOLD", "age", "sex"]).rename(columns={"patient_id": "MRN"})
    table = table.melt(["MRN", "visit"], var_name="analyte")[["analyte", "MRN", "visit", "value"]]
    return table.assign(arm=np.where(IDS[0] == table.MRN, "zqx arm", "usual"))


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
def test_no_mark_is_exported_unasked(kind, tmp_path):
    make, options = KINDS[kind]
    run = fitted(tmp_path, make(np.random.default_rng(0)), options)
    assert marks(export_run(run, index=0)) == []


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
