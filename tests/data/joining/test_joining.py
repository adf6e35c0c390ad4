"""Simulated studies in several tables, some rows of a table, and tables on their side."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata

from engine.data import ReadOptions, read_dataset, read_like
from engine.data.second_cohort import read_cohort_like
from engine.errors import InputError
from tests.data.columns.examples import by_visit, followed, people, roles, study
from tests.data.examples import feature, notes, question, upload

SUBJECTS = people(arm=["drug", "placebo"] * 30)
VITALS = followed(SUBJECTS[["id"]], 1, sbp=130, pulse=70)
LABS = followed(SUBJECTS[["id"]], 2, cl=100, k=4)


def csv(name, table):
    return upload(name, table.to_csv(index=False))


def shuffled(table):
    return table.sample(frac=1, random_state=0)


def test_a_joined_table_gives_features_covariates_and_the_group():
    more = SUBJECTS[["id", "sex", "arm", "walk"]].rename(columns={"id": "Patient"})
    dataset = study(SUBJECTS[["id", "age", "bmi"]], join=[shuffled(more[2:])], stage_column="none")
    np.testing.assert_array_equal(feature(dataset, "walk"), SUBJECTS.walk.mask(SUBJECTS.index < 2))
    assert dataset.study.adjusted_for == ["age", "sex"]
    assert "58 of 60 subjects were matched" in notes(dataset)


def test_a_column_of_both_tables_is_one_only_if_they_agree():
    dataset = study(
        SUBJECTS, join=csv("later.csv", SUBJECTS[["id", "bmi"]].assign(walk=range(300, 420, 2)))
    )
    assert dataset.cohort.features == ["bmi", "walk", "walk (later.csv)"]


@pytest.mark.parametrize("is_asked", [True, False])
def test_tables_with_visits_are_put_together_in_either_layout(is_asked):
    labs = shuffled(LABS.melt(["id", "week"], var_name="test").rename(columns={"week": "wk"}))
    files = [csv("subjects.csv", SUBJECTS), csv("vitals.csv", VITALS), csv("labs.csv", labs)]
    dataset = study(files[0], join=files[1:]) if is_asked else study(files[::-1])
    np.testing.assert_array_equal(by_visit(dataset, "k"), LABS.k)
    np.testing.assert_array_equal(by_visit(dataset, "sbp"), VITALS.sbp)
    assert (dataset.cohort.stage_column, dataset.study.adjusted_for) == ("arm", ["age", "sex"])
    np.testing.assert_array_equal(
        np.sort(read_like(dataset, files).values, 0), np.sort(dataset.tensor, 0)
    )


def test_what_cannot_be_joined_is_refused_and_two_studies_are_not_mixed():
    with pytest.raises(InputError, match="its time, month, is not counted as week"):
        study(VITALS, join=LABS.rename(columns={"week": "month"}))
    with pytest.raises(InputError, match="No value of id"):
        study(SUBJECTS, join=SUBJECTS.assign(id=range(60))[["id", "bmi"]])
    twins = [csv("train.csv", SUBJECTS), csv("test.csv", people(seed=1, arm="drug"))]
    assert question(twins, preset="clinical").option == "member"


def test_tables_are_matched_on_an_id_of_several_columns():
    table = SUBJECTS.assign(site=np.arange(60) // 20, id=np.arange(60) % 20)
    dataset = study(
        table.drop(columns="walk"),
        id_column="site,id",
        join=shuffled(table[["id", "site", "walk"]]),
    )
    np.testing.assert_array_equal(feature(dataset, "walk"), table.walk)


@pytest.mark.parametrize("suffix", ["csv", "rda", "rds", "sav", "parquet"])
def test_covariates_come_from_an_outcomes_file_in_any_format(suffix, tmp_path):
    table, file = (
        SUBJECTS.assign(died=[0, 1, 1] * 20, week=np.arange(60.0) + 9),
        tmp_path / f"s.{suffix}",
    )
    table = table.astype({"id": object, "sex": object, "arm": object})
    {
        "csv": lambda: table.to_csv(file, index=False),
        "rda": lambda: rdata.write_rda(file, {"subjects": table}),
        "rds": lambda: rdata.write_rds(file, table),
        "sav": lambda: pyreadstat.write_sav(table, file),
        "parquet": lambda: table.to_parquet(file),
    }[suffix]()
    dataset = study(
        VITALS, outcomes=file, outcome="died", follow_up="week", adjust_for=["age", "bmi"]
    )
    np.testing.assert_array_equal(dataset.study.covariates[1].values, table.bmi)
    np.testing.assert_array_equal(dataset.study.outcome.time, table.week)
    assert (dataset.cohort.features, dataset.study.outcome.time_name) == (["sbp", "pulse"], "week")
    second = read_cohort_like(dataset, VITALS, file).study
    assert (second.adjusted_for, second.outcome.events) == (["age", "bmi"], 40)


def test_conditions_choose_rows_and_subjects():
    table = followed(SUBJECTS)
    kept = study(table, where=["week=4", "ARM = Drug"], stage_column="none")
    np.testing.assert_array_equal(
        feature(kept, "pain"), table.query("week == 4 and arm == 'drug'").pain
    )
    for where in (["week=0", "week=8"], "week=0,8", "week!=4"):
        assert study(table, where=where).visits.at.tolist() == [0, 8]
    women = study(VITALS, join=SUBJECTS, where="sex=F")
    assert women.cohort.subject_ids == SUBJECTS.id[SUBJECTS.sex == "F"].tolist()
    for where, said in {"week": "no condition", "wek=4": "mean week", "week=5": "never 5"}.items():
        assert said in str(question(table, where=where))


def test_a_table_on_its_side_is_turned_on_request():
    text = SUBJECTS.set_index("id").T.rename_axis("id").to_csv()
    turned, upright = study(text, transpose=True), study(SUBJECTS)
    assert roles(turned) == roles(upright) and turned.cohort.subject_ids == SUBJECTS.id.tolist()
    np.testing.assert_array_equal(turned.cohort.values, upright.cohort.values)


def test_genes_in_rows_are_turned_or_asked_about_and_meet_their_samples():
    rng = np.random.default_rng(0)
    genes = pd.DataFrame(rng.normal(rng.normal(8, 3, (90, 1)), 0.5, (90, 60)), columns=SUBJECTS.id)
    genes.insert(0, "Gene symbol", [f"ABC{n}" for n in range(90)])
    dataset = study([csv("counts.csv", genes), csv("samples.csv", SUBJECTS[["id", "arm"]])])
    np.testing.assert_allclose(feature(dataset, "ABC7"), genes.iloc[7, 1:].astype(float))
    assert dataset.cohort.stages == ["drug", "placebo"]
    assert study(genes, transpose=False).tensor.shape == (1, 90, 60)
    assert (
        question(genes.rename(columns={"Gene symbol": ""}), preset="clinical").option == "transpose"
    )


def adam():
    adsl = SUBJECTS.rename(columns=str.upper).rename(columns={"ID": "USUBJID", "ARM": "TRT01P"})
    adsl = adsl.assign(STUDYID="X", SITEID=np.arange(60) % 3 + 701.0, SAFFL=["Y"] * 55 + ["N"] * 5)
    tables = {"adsl": adsl}
    for name, table in {"advs": VITALS, "adlb": LABS}.items():
        long = table.melt(["id", "week"], var_name="PARAMCD", value_name="AVAL")
        long = long.rename(columns={"id": "USUBJID", "week": "AVISITN"}).assign(
            DTYPE="", ANL01FL="Y"
        )
        long["AVISIT"] = long.AVISITN.map({0: "Baseline", 4: "Week 4", 8: "End of Treatment"})
        long["CHG"] = long.AVAL - long.groupby(["USUBJID", "PARAMCD"]).AVAL.transform("first")
        spare = [long[:9].assign(AVAL=0, DTYPE="LOCF"), long[9:19].assign(AVAL=0, ANL01FL="")]
        tables[name] = pd.concat([long, *spare]).merge(adsl[["USUBJID", "AGE", "TRT01P"]])
    rng = np.random.default_rng(0)
    adtte = adsl[["USUBJID"]].merge(pd.DataFrame({"PARAMCD": ["OS", "PFS"]}), how="cross")
    tables["adtte"] = adtte.assign(AVAL=rng.integers(60, 900, 120), CNSR=rng.integers(0, 3, 120))
    tables["adae"] = adtte[["USUBJID"]].assign(AETERM="Rash", ASTDY=rng.integers(1, 60, 120))
    return tables


@pytest.mark.parametrize("form", ["xpt", "rda", "workspace"])
def test_an_adam_study_is_read_from_its_files_alone(form, tmp_path):
    tables = {
        n: t.astype(dict.fromkeys(t.select_dtypes(exclude="number"), object))
        for n, t in adam().items()
    }
    for name, table in tables.items():
        if form == "xpt":
            pyreadstat.write_xport(table, tmp_path / f"{name}.xpt", file_format_version=5)
        else:
            rdata.write_rda(
                tmp_path / f"{name if form == 'rda' else 'all'}.rda",
                {name: table} if form == "rda" else tables,
            )
    for endpoint, where in {"OS": (), "PFS": "PARAMCD=PFS"}.items():
        dataset = read_dataset(tmp_path, ReadOptions(preset="clinical", where=where))
        times = tables["adtte"].set_index("PARAMCD").loc[endpoint]
        np.testing.assert_array_equal(dataset.study.outcome.values, times.CNSR == 0)
        np.testing.assert_array_equal(dataset.study.outcome.time, times.AVAL)
    assert dataset.cohort.features == ["BMI", "WALK", "cl", "k", "pulse", "sbp"]
    assert dataset.visits.labels == ["Baseline", "Week 4", "End of Treatment"]
    np.testing.assert_allclose(by_visit(dataset, "sbp"), VITALS.sbp)
    assert (dataset.cohort.stage_column, dataset.study.adjusted_for) == (
        "TRT01P",
        ["AGE", "SEX", "SITEID"],
    )
    assert "Skipped adae" in notes(dataset)


def test_sdtms_findings_are_stacked_under_their_own_prefixes():
    files = [csv("dm.csv", adam()["adsl"].rename(columns={"TRT01P": "ARM"}))]
    for domain, table in {"VS": VITALS, "LB": LABS}.items():
        long = table.melt(["id", "week"], var_name=f"{domain}TESTCD", value_name=f"{domain}STRESN")
        long = long.rename(columns={"id": "USUBJID", "week": "VISITNUM"})
        long[f"{domain}SEQ"] = long.groupby("USUBJID").cumcount()
        files.append(
            csv(f"{domain}.csv", long.assign(**{f"{domain}ORRES": long[f"{domain}STRESN"] * 2}))
        )
    dataset = study(files)
    assert dataset.cohort.features == ["BMI", "WALK", "cl", "k", "pulse", "sbp"]
    np.testing.assert_allclose(by_visit(dataset, "cl"), LABS.cl)
