import numpy as np
import pytest

from tests.data.examples import clinic, notes, question, read

ORDERS = [
    [-2, -1, 0, 1, 2, 3, 4],
    ["I", "II", "III", "IV"],
    ["GOLD 0", "GOLD 1", "GOLD 2", "GOLD 4"],
    ["GOLD -2", "GOLD -1", "GOLD 1", "GOLD 2"],
    ["GOLD-1", "GOLD-2", "GOLD-3"],
    ["GOLD-2", "GOLD-1", "GOLD0", "GOLD1", "GOLD2"],
    ["0", "I/II", "III/IV"],
    ["GOLD 1-2", "GOLD 3–4"],
    ["A", "B", "C", "D", "E"],
    ["Group A", "Group B", "Group E"],
    ["1A", "2A", "2B", "3B"],
    ["Stage IIa", "Stage IIb", "Stage III"],
    ["MILD", "MODERATE", "SEVERE", "VERY SEVERE"],
    ["None", "Mild COPD", "Moderate COPD", "Severe COPD", "Very Severe COPD"],
    ["mild", "mild to moderate", "moderate", "moderately severe", "severe", "very_severe"],
    ["no obstruction", "mild-moderate", "severe or very severe"],
    ["Mild (FEV1 ≥ 80%)", "Moderate (50-79%)", "Severe (30-49%)", "Very severe (<30%)"],
    ["Mild: FEV1>=80", "Moderate: 50<=FEV1<80", "Severe: 30<=FEV1<50", "VerySevere"],
    ["Never smoker", "PRISm", "Control", "At risk", "GOLD I", "GOLD IV"],
    ["leicht", "mittelgradig", "schwer", "sehr schwer"],
    ["Leve", "Moderada", "Grave", "Muy grave"],
    ["léger", "modéré", "sévère", "très sévère"],
    ["лёгкая", "средняя", "тяжёлая", "крайне тяжёлая"],
    ["轻度", "中度", "重度", "极重度"],
]


@pytest.mark.parametrize("order", ORDERS, ids=lambda order: str(order[-1]))
def test_stages_sort_by_severity(order):
    sizes = np.arange(len(order)) + 12
    table = clinic(order, sizes).sample(frac=1, random_state=0)
    cohort = read(table).cohort
    assert list(cohort.stage_counts.items()) == list(zip(map(str, order), sizes, strict=True))
    assert [cohort.stages[stage] for stage in cohort.stage_of] == list(map(str, table["GOLD"]))
    assert cohort.ordered


def test_spellings_of_one_stage_are_joined():
    spellings = ["2", "2.0", "II", "GOLD 2", "gold ii", " Stage 2 ", "moderate", "GOLD2", "3"]
    dataset = read(clinic(spellings, [9, 1, 1, 1, 1, 1, 1, 1, 10]))
    assert dataset.cohort.stage_counts == {"2": 16, "3": 10}
    assert "joined" in notes(dataset)


@pytest.mark.parametrize(
    "groups", [["<65", "65+"], ["A+", "A-"], ["mild asthma", "mild eczema"], ["site 2", "site 10"]]
)
def test_groups_that_only_look_alike_stay_apart(groups):
    cohort = read(clinic(groups).rename(columns={"GOLD": "arm"}), stage_column="ARM").cohort
    assert cohort.stage_counts == dict.fromkeys(groups, 12)
    assert not cohort.ordered


@pytest.mark.parametrize(
    "name",
    [
        "finalGold", "finalgold", "finalGold_P2", "GOLDCD", "gold_stage", "GOLD-Stadium",
        "COPDSEVERITY", "Stage", "Schweregrad", "Estadio EPOC", "Stade BPCO", "Стадия ХОБЛ",
        "GOLD分级", "Severity of airflow limitation according to GOLD (2017)", "Gravidade da DPOC",
        "Classificação GOLD", "COPD stage at baseline", "Stadium der Erkrankung",
    ],
)  # fmt: skip
def test_the_stage_column_is_found_among_decoys(name):
    table = clinic(
        mMRC_grade=[0, 1, 2, 3, 4],
        cancer_stage=[1, 2, 3, 4],
        gold_standard=[0, 1],
        copd=[1, 1, 0],
        Goldberg=[1, 2, 3, 2, 1],
        dyspnoea=["mild", "severe"],
    )
    table[name] = table.pop("GOLD")
    dataset = read(table)
    assert dataset.cohort.stage_column == name
    assert name in notes(dataset)


@pytest.mark.parametrize(
    "decoy",
    ["cancer_stage", "CKD stage", "grade", "pain severity", "Years since GOLD diagnosis", "copd"],
)
def test_another_kind_of_stage_is_never_taken_unasked(decoy):
    table = clinic([0, 1] if decoy == "copd" else [1, 2, 3]).rename(columns={"GOLD": decoy})
    asked = question(table)
    assert (asked.option, asked.choices[0]) == ("stage_column", decoy)
    assert read(table, stage_column=decoy).cohort.stage_column == decoy


def test_two_equally_likely_columns_are_a_question():
    table = clinic(GOLD_2017=[1, 2, 3, 4]).rename(columns={"GOLD": "GOLD_2011"})
    assert question(table).choices[:2] == ["GOLD_2011", "GOLD_2017"]


def test_a_plain_name_wins_and_the_other_is_named():
    dataset = read(clinic(finalGold_P2=[1, 2, 3, 4]).rename(columns={"GOLD": "finalGold"}))
    assert "finalGold, not from finalGold_P2" in notes(dataset)


def test_a_second_column_of_the_same_stages_is_no_feature():
    table = clinic(["mild", "moderate", "severe"]).assign(copd=np.repeat([1, 2, 3], 12))
    assert "the stage again" in read(table).cohort.dropped["copd"]


def test_rows_without_a_stage_are_left_out_before_holes_are_counted():
    table = clinic([None, -9, "unknown", 1, 2], [200, 7, 3, 12, 12])
    table.loc[:199, "walk"] = np.nan
    dataset = read(table)
    assert dataset.cohort.stage_counts == {"1": 12, "2": 12}
    assert "walk" in dataset.cohort.features
    assert "200 rows with nothing" in notes(dataset)
    assert '7 rows whose GOLD is "-9"' in notes(dataset)


def test_copdgene_codes_get_their_names():
    names = read(clinic([-2, -1, 0, 4])).cohort.stage_names
    assert names == [
        "Never smoked, normal",
        "PRISm",
        "GOLD 0 (smoker, normal)",
        "GOLD 4 (very severe)",
    ]


@pytest.mark.parametrize(
    ("rule", "stages", "drawn"),
    [
        (None, ["1", "2", "3+4"], [41, 41, 41]),
        ("pad", ["1", "2", "3", "4"], [40, 40, 40, 1]),
        ("drop", ["1", "2", "3"], [40, 40, 40]),
    ],
)
def test_a_tiny_stage_does_not_shrink_the_rest(rule, stages, drawn):
    dataset = read(clinic([1, 2, 3, 4], [90, 60, 40, 1]), small_stages=rule)
    assert dataset.cohort.stages == stages
    assert (~np.isnan(dataset.tensor[..., 0])).sum(axis=1).tolist() == drawn
    assert dataset.cohort.stage_counts == {"1": 90, "2": 60, "3": 40, "4": 1}
    assert "only 1 subject," in notes(dataset)


@pytest.mark.parametrize("stages", [[0, 1, 2], ["A", "B", "E"], [1, 2]])
def test_controls_letters_and_one_of_two_stages_are_padded_rather_than_merged(stages):
    dataset = read(clinic(stages, [2, 50, 50]))
    assert dataset.tensor.shape[:2] == (len(stages), 50)


def test_stages_can_be_chosen_and_ordered():
    assert read(clinic(), stages=["3", "1"]).cohort.stages == ["3", "1"]
    assert question(clinic(), stages=["3"]).option == "stages"


@pytest.mark.parametrize("unit", [1, 100])
@pytest.mark.parametrize(
    "names",
    [
        ("FEV1pp_utah", "FEV1_FVC_utah"),
        ("FEV1 % predicted", "FEV1/FVC (%)"),
        ("VEMS % théorique", "Tiffeneau"),
    ],
)
def test_the_stage_is_derived_on_request(names, unit):
    cases = {
        (80, 0.69): "1", (79.9, 0.6): "2", (50, 0.5): "2", (49.9, 0.5): "3", (30, 0.4): "3",
        (29.9, 0.3): "4", (80, 0.7): "0", (79, 0.7): "-1", (-9, 0.5): None,
    }  # fmt: skip
    fev1, ratio = zip(*cases, strict=True)
    columns = {names[0]: fev1, names[1]: np.array(ratio) * unit, "FEV1 predicted (L)": [3.1, 2.5]}
    table = clinic(**columns).drop(columns="GOLD")
    assert question(table).option == "derive_stage"
    cohort = read(table, derive_stage=True, small_stages="pad").cohort
    assert [cohort.stages[stage] for stage in cohort.stage_of[:8]] == list(cases.values())[:8]
    assert len(cohort.values) == 32
