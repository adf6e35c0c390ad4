"""Real rows through the default pipeline. benchmarks/findings.py measures the same at length."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.findings import (
    CLINICAL,
    card_claims,
    confounded_flags,
    flags_a_shuffle,
    measurements,
    plant,
    shuffled,
)
from engine import solution_path, top_features
from engine.analysis.features.screen import screen_features
from engine.data import read_dataset, redraw


@pytest.fixture(scope="module")
def table(real_data):
    return pd.read_csv(real_data / "nhanes_gold.csv.gz", low_memory=False)


def test_planted_effects_are_flagged_and_come_top(table):
    planted, names = plant(table, measurements(table), np.random.default_rng(11))
    dataset = read_dataset(planted)
    top = top_features(dataset, solution_path(dataset.tensor).best)[:10]
    assert len(names & {each["name"] for each in top if each["flagged"]}) >= 9


def test_shuffled_stages_give_no_findings(table):
    rng = np.random.default_rng(12)
    dataset = read_dataset(table)
    assert sum(flags_a_shuffle(dataset, rng) for _ in range(12)) <= 2
    _, linked, together = card_claims(shuffled(table, rng), seed=0)
    assert linked == 0
    assert together > 0  # lung volumes still move together, whatever the stage


def test_stages_that_follow_age_and_sex_give_flags_only_before_adjusting(table):
    rng, dataset = np.random.default_rng(13), read_dataset(table, CLINICAL)
    adjusted, plain = np.transpose([confounded_flags(dataset, rng) for _ in range(3)])
    assert np.count_nonzero(adjusted) <= 1 and plain.min() > 50


def test_spirometry_is_marked_and_can_be_left_out(table):
    dataset = read_dataset(table)
    marked = {evidence.name for evidence in screen_features(dataset).restating}
    assert marked >= {"FEV1pp", "FEV1_FVC", "SPXNFEV1", "SPDBRONC"}
    assert not marked & {"RIDAGEYR", "RDQ070", "BMXBMI", "SPXNQFVC=A"}
    assert not screen_features(redraw(dataset, exclude=marked)).restating
