from dataclasses import replace

import numpy as np
import pytest

from engine import InputError, top_features
from engine.analysis.components.cards import component_cards
from engine.analysis.components.variation import variation_map, variation_shares
from engine.analysis.features import text
from engine.analysis.features.findings import find_features
from engine.analysis.features.tables import shown_table
from engine.data.dataset import Coding, Dataset, Mode
from engine.models import components_of
from tests.analysis.examples import as_dataset
from tests.analysis.features.examples import STAGES, cohort_of, noise, solution_of, stages_of

TREND = np.arange(STAGES) - 1.99  # its largest entry is positive, so the features keep their signs


@pytest.fixture(scope="module")
def cohort():
    rng, groups = np.random.default_rng(0), stages_of(300)
    shared = rng.normal(size=1500)
    columns = {
        "up": rng.normal(size=1500) + 0.6 * groups,
        "down": 100 - rng.normal(size=1500) - 0.4 * groups,
        "height": shared + rng.normal(size=1500),
        "weight": shared + rng.normal(size=1500),
        "wheeze": np.where(rng.random(1500) < 0.1 + 0.1 * groups, 1, 2),
    }
    return cohort_of(columns | noise(rng, 1500, 7), groups, labels={"up": "Breathlessness"})


def component(cohort, stages, **loadings):
    features = [[loadings.get(name, 0)] for name in cohort.cohort.features]
    return solution_of(np.array(stages)[:, None], np.ones((40, 1)), features)


def random_solution(shape, rank=8):
    rng = np.random.default_rng(1)
    return solution_of(*(rng.normal(size=(length, rank)) for length in shape))


def test_the_link_is_the_spread_of_the_fitted_stage_means(cohort):
    solution = random_solution(cohort.tensor.shape)
    expected = solution.to_tensor().mean(axis=1).std(axis=0) / cohort.tensor.std(axis=(0, 1))
    findings = find_features(components_of(cohort, solution))
    assert [each.link for each in findings.features] == pytest.approx(expected)
    order = [each.evidence.index for each in findings.ranked("decomposition")]
    assert order == np.argsort(-expected).tolist()


def test_the_papers_ranking_sums_the_six_heaviest_columns(cohort):
    solution = random_solution(cohort.tensor.shape)
    sums = solution.factors[2][:, np.argsort(-solution.weights)[:6]].sum(axis=1)
    listed = top_features(cohort, solution, ranking="paper")
    assert [each["name"] for each in listed] == [
        cohort.cohort.features[index] for index in np.argsort(-np.abs(sums))
    ]
    assert {each["name"] for each in listed if each["flagged"]} == {"up", "down", "wheeze"}


def test_a_flagged_feature_that_the_solution_lacks_is_called_missed(cohort):
    findings = find_features(components_of(cohort, component(cohort, TREND, up=0.45)))
    assert [each.evidence.name for each in findings.missed] == ["down", "wheeze"]
    assert findings.features[0].captured > 0.95
    assert [each.components for each in findings.features[:2]] == [[0], []]
    assert "misses 2 of the 3" in text.missed_text(findings)


def test_top_features_give_labels_directions_and_original_units(cohort):
    up, down, *rest = top_features(cohort, random_solution(cohort.tensor.shape, rank=0))
    assert (up["name"], up["label"], up["direction"]) == ("up", "Breathlessness", "rises")
    assert (down["name"], down["direction"], len(rest)) == ("down", "falls", 10)
    means = cohort.cohort.values[:, 1].reshape(STAGES, -1).mean(axis=1)
    assert [stage["mean"] for stage in down["profile"]] == pytest.approx(means)


def test_a_solution_of_other_data_is_refused(cohort):
    with pytest.raises(InputError, match="shape"):
        top_features(cohort, random_solution((2, 3, 4)))


def test_yes_no_codes_are_not_read_as_amounts(cohort):
    solution = component(cohort, TREND, up=0.4, wheeze=-0.3)
    assert "wheeze coded 1" in component_cards(components_of(cohort, solution))[0].reading
    table = shown_table(find_features(components_of(cohort, solution)).ranked(), "stage").set_index(
        "Feature"
    )
    assert "more 1s in later stages" in table.Note["wheeze"]


def test_a_card_reads_a_real_pattern(cohort):
    (card,) = component_cards(components_of(cohort, component(cohort, TREND, up=0.5, down=-0.4)))
    assert card.reading == (
        "These go together: higher Breathlessness (up) and lower down; the pattern grows with "
        "the stage (a strong association)."
    )
    assert (np.diff(card.profile.means) > 0).all()


def test_a_stage_factor_alone_makes_no_link(cohort):
    (card,) = component_cards(
        components_of(cohort, component(cohort, TREND, height=0.5, weight=0.4))
    )
    assert card.patterns[0].confirmed == [True, True]
    assert not card.linked


@pytest.mark.parametrize("partner", [{"noise0": 0.4}, {"weight": -0.4}])
def test_a_pairing_that_the_subjects_do_not_show_is_not_told(cohort, partner):
    (card,) = component_cards(
        components_of(cohort, component(cohort, TREND, height=0.5, **partner))
    )
    assert card.patterns[0].confirmed == [True, False]
    assert "together" not in card.reading


def test_levels_of_one_category_are_not_told_as_moving_together(cohort):
    codings = dict.fromkeys(["height", "weight"], Coding("build", indicator=True))
    levels = replace(cohort, cohort=replace(cohort.cohort, codings=codings))
    (card,) = component_cards(
        components_of(levels, component(cohort, TREND, height=0.5, weight=0.4))
    )
    assert "together" not in card.reading


def test_a_component_of_one_subject_says_so(cohort):
    solution = solution_of(np.eye(STAGES, 1), np.eye(40, 1), np.eye(12, 1, -6))
    assert component_cards(components_of(cohort, solution))[0].reading.startswith(
        "Rests on one subject"
    )


def test_a_labelled_array_has_features_and_cards():
    rng, ill = np.random.default_rng(2), np.arange(80) >= 40
    samples = np.column_stack([4.0 * ill + rng.normal(size=80), rng.normal(size=80)])
    solution = solution_of(samples, np.eye(3, 2), np.eye(2))
    modes = [Mode("sample", list(map(str, range(80)))), Mode("a", [*"xyz"]), Mode("b", [*"uv"])]
    tensor = solution.to_tensor() + 0.1 * rng.normal(size=solution.shape)
    dataset = Dataset("array", "array", tensor, modes, 0, ["ill" if i else "well" for i in ill])
    flagged = [(f["name"], f["direction"]) for f in top_features(dataset, solution) if f["flagged"]]
    assert flagged == [("x × u", "highest in ill")]
    assert [card.linked for card in component_cards(components_of(dataset, solution))] == [
        True,
        False,
    ]
    assert component_cards(components_of(dataset, solution))[0].reading.startswith(
        "A high score means higher values, most of all at a = x and b = u; "
        "the score is most consistently high in ill"
    )
    negated = solution_of(samples, np.eye(3, 2), -np.eye(2))
    assert "means lower values" in component_cards(components_of(dataset, negated))[0].reading


def test_variation_is_the_variance_between_fitted_samples():
    solution = random_solution((5, 6, 7), rank=3)
    variance = solution.to_tensor().var(axis=1)
    variance /= variance.sum()
    found = components_of(as_dataset(solution.to_tensor(), 1), solution)
    assert variation_map(found, 0, 2) == pytest.approx(variance)
    assert variation_shares(found, 2) == pytest.approx(variance.sum(axis=0))
