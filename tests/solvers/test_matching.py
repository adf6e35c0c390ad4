import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from tlviz import factor_tools

from engine import InputError
from engine.analysis.checks.degeneracy import find_degeneracy
from engine.analysis.checks.verdicts import degeneracy_verdict
from engine.analysis.components.comparison import compare_components
from engine.models import components_of
from engine.solvers.matching import factor_match_score, match_components
from tests.analysis.examples import as_cohort, as_dataset, as_solution, planted, subject_values


def random_factors(seed, rank, shape=(7, 6, 5)):
    rng = np.random.default_rng([seed, rank])
    return [rng.normal(size=(length, rank)) for length in shape]


@given(st.integers(0, 99), st.integers(1, 5), st.integers(1, 5), st.integers(3, 5), st.booleans())
def test_factor_match_and_degeneracy_agree_with_tlviz(seed, rank, other_rank, modes, weighted):
    shape = range(4, 4 + modes)
    one, other = random_factors(seed, rank, shape), random_factors(seed + 1, other_rank, shape)
    models = (np.ones(rank), one), (np.ones(other_rank), other)
    expected = factor_tools.factor_match_score(*models, consider_weights=weighted)
    assert factor_match_score(one, other, weighted=weighted) == pytest.approx(expected)
    score = find_degeneracy(as_solution(one)).score
    assert score == pytest.approx(factor_tools.degeneracy_score(models[0]))


def test_order_signs_and_the_sharing_of_scale_do_not_matter():
    one, order = random_factors(0, 4), [2, 0, 3, 1]
    other = [factor[:, order] * scale for factor, scale in zip(one, (-2, 5, -0.1), strict=True)]
    assert match_components(other, one).second.tolist() == order
    assert factor_match_score(one, other) == pytest.approx(1)


def test_the_empty_model_matches_only_itself():
    empty, full = random_factors(0, 0), random_factors(0, 2)
    assert (factor_match_score(empty, empty), factor_match_score(empty, full)) == (1, 0)
    assert not find_degeneracy(as_solution(empty)).degenerate


def test_models_of_other_shapes_are_refused():
    with pytest.raises(InputError, match="cannot be matched"):
        match_components(random_factors(0, 2), random_factors(0, 2, (7, 6, 4)))


def test_a_cancelling_pair_is_named():
    factors = random_factors(0, 3)
    assert degeneracy_verdict(as_solution(factors)).state == "pass"
    for factor in factors:
        factor[:, 1] = 10 * factor[:, 1]
        factor[:, 2] = factor[:, 2] - factor[:, 1]
    assert find_degeneracy(as_solution(factors)).pairs == [(0, 1)]  # the two heaviest
    verdict = degeneracy_verdict(as_solution(factors))
    assert verdict.state == "warning" and "1 with 2" in verdict.text


def test_three_can_cancel_with_no_pair_at_the_limit():
    a, b, c = random_factors(0, 1)
    factors = [
        np.tile(a, 3),
        np.tile(b, 3),
        c + 50 * np.eye(5, 3) - 50 * np.roll(np.eye(5, 3), 1, 1),
    ]
    found = find_degeneracy(as_solution(factors))
    assert found.degenerate and not found.pairs


def test_a_comparison_lines_up_partners_and_keeps_the_rest():
    a, b, c = (np.linalg.qr(factor)[0] for factor in random_factors(0, 4))
    one = as_solution([a[:, :3] * [3, 2, 1], b[:, :3], c[:, :3]])
    other = as_solution([a[:, :2] * [1, -5], b[:, :2], c[:, :2]])
    dataset = as_dataset(np.zeros((7, 6, 5)))
    found = compare_components(components_of(dataset, one), components_of(dataset, other))
    assert [(pair.first, pair.second) for pair in found.pairs] == [(0, 1), (1, 0), (2, None)]
    assert [pair.reading for pair in found.pairs] == ["The same pattern"] * 2 + ["Only in A"]
    for ours, theirs in found.loadings.values():
        np.testing.assert_allclose(ours[:, :2], theirs[:, :2], atol=1e-12)
        assert np.isnan(theirs[:, 2]).all()
    back = compare_components(components_of(dataset, other), components_of(dataset, one))
    assert (back.pairs[2].first, back.pairs[2].second) == (None, 2)
    np.testing.assert_array_equal(back.loadings[0][1][:, 2], one.factors[0][:, 2])


def test_cohorts_meet_on_shared_features_and_never_on_other_subjects():
    values = subject_values()
    whole, kept = as_cohort(values), [9, 2, 5, 7]
    part = as_cohort(values[:, kept], features=[f"feature {n}" for n in kept], first=20)
    one, noise = random_factors(0, 2, (3, 20, 14)), random_factors(1, 2, (3, 20, 4))
    other = as_solution([one[0], noise[1], one[2][kept]])
    found = compare_components(components_of(whole, as_solution(one)), components_of(part, other))
    assert list(found.rows) == [0, 2] and found.rows[2].tolist() == sorted(kept)
    assert found.score == pytest.approx(1)
    assert list(
        compare_components(
            components_of(whole, as_solution(one)), components_of(whole, as_solution(one))
        ).rows
    ) == [
        0,
        1,
        2,
    ]


def test_unrelated_data_is_not_compared():
    with pytest.raises(InputError, match="different data"):
        compare_components(components_of(*planted((4, 5, 6))), components_of(*planted((7, 8, 9))))
