import numpy as np
import pytest

from benchmarks.kinds import KINDS
from engine import solution_path
from tests.examples import low_rank


def spectra(shift):
    """Three simulated analytes whose emission peaks move by `shift` from sample to sample."""
    rng = np.random.default_rng(0)
    centres = np.array([0.3, 0.5, 0.7]) + shift * rng.normal(size=(20, 1, 3))
    emission = np.exp(-(((np.linspace(0, 1, 50)[:, None] - centres) / 0.1) ** 2))
    excitation = np.exp(-(((np.linspace(0, 1, 14)[:, None] - [0.2, 0.5, 0.8]) / 0.2) ** 2))
    tensor = np.einsum("ir,ijr,kr->ijk", 0.2 + rng.random((20, 3)), emission, excitation)
    return tensor + 0.001 * rng.normal(size=tensor.shape)


@pytest.mark.parametrize("start", [6, 12])
def test_shifting_peaks_are_called_distortion_and_not_missing_components(start):
    path = solution_path(spectra(0.02), start)
    assert path.compact.rank == 3 < path.best.rank
    assert "not cleanly trilinear" in " ".join(path.warnings)
    assert "starting rank" not in " ".join(path.warnings)


def test_a_trifling_distortion_is_left_out_of_the_recommendation():
    path = solution_path(spectra(0.002), 6)
    assert (path.best.rank, path.rule) == (3, "distortion")


def test_weak_components_of_their_own_are_kept_and_ask_for_a_higher_rank():
    tensor, _ = low_rank((20, 20, 20), [50, 50, 1, 1, 1, 1, 1], noise=0.005, positive=True)
    path, short = solution_path(tensor, 10), solution_path(tensor, 5)
    assert (path.best.rank, path.compact.rank, path.rule) == (7, 2, "description")
    assert "trilinear" not in " ".join(path.warnings + short.warnings)
    assert "starting rank" in " ".join(short.warnings)


@pytest.mark.parametrize("start", [6, 8, 12, 20])
def test_dorrit_has_one_compact_rank_and_few_more_from_any_start(real_data, start):
    path = solution_path(np.load(real_data / "dorrit.npy"), start)
    assert path.compact.rank == 2 and path.best.rank <= 6
    assert "starting rank" not in " ".join(path.warnings)


@pytest.mark.parametrize(
    ("name", "loss"),
    [
        ("counts", "poisson"),
        ("rare counts alone", "poisson"),
        ("outliers", "huber"),
        ("Student t(3) alone", "huber"),
        ("uneven noise", None),
        ("uncentred", None),
    ],
)
def test_the_loss_that_suits_the_data_is_named(name, loss):
    path = solution_path(KINDS[name](np.random.default_rng(0)).tensor, 8)
    assert path.suggested_loss == loss
    assert [text for text in path.warnings if " loss" in text] == path.warnings[: bool(loss)]


def test_grades_are_not_counts():
    grades = np.random.default_rng(0).binomial(4, 0.6, (15, 15, 15)) + 1
    assert solution_path(grades, 4).suggested_loss is None


def test_one_wild_cell_with_a_component_of_its_own_is_noticed():
    tensor, _ = low_rank((15, 15, 15), [1, 1], noise=0.1)
    tensor[3, 4, 5] = 2
    assert solution_path(tensor, 5).suggested_loss == "huber"


def test_a_slice_that_holds_nearly_everything_is_named():
    tensor, _ = low_rank((10, 10, 10), [1, 1], noise=0.1)
    assert not solution_path(tensor, 4).warnings
    tensor[:, :, 7] *= 1000
    assert "Slice 7 (counted from 0) of the third mode" in " ".join(
        solution_path(tensor, 4).warnings
    )


def said(path):
    return " ".join(path.warnings)


def test_a_higher_rank_is_not_advised_for_components_that_do_not_repeat():
    case = KINDS["noise shared by channels"](np.random.default_rng(0))
    assert "higher rank" not in said(solution_path(case.tensor, 5))
    many = solution_path(low_rank((20, 20, 20), [1] * 40, noise=0.1)[0], 12)
    assert "higher rank" not in said(many)


def test_a_component_of_one_sample_is_real_but_not_in_the_compact_solution():
    tensor, _ = low_rank((24, 15, 12), [10, 10, 10], noise=0.1)
    tensor[5] += low_rank((15, 12), [6], seed=1)[0]
    path = solution_path(tensor, 8)
    assert (path.best.rank, path.compact.rank) == (4, 3)
    assert np.abs(path.compact.factors[0]).max() < 0.9 < np.abs(path.best.factors[0]).max()
    assert "repeat" in path.compact_reason


@pytest.mark.parametrize("below", ["half the limit", "the limit", "zero", "missing", "kept"])
def test_a_detection_limit_is_named(below):
    tensor, _ = low_rank((30, 20, 12), [1, 1, 1], noise=0.1, positive=True)
    limit = np.quantile(tensor, 0.3)
    reported = {"half the limit": limit / 2, "the limit": limit, "zero": 0, "missing": np.nan}
    tensor = np.where(tensor < limit, reported.get(below, tensor), tensor)
    assert ("detection limit" in said(solution_path(tensor, 6))) == (below != "kept")


def test_random_holes_and_real_zeros_are_no_detection_limit():
    holed, _ = low_rank((30, 20, 12), [1, 1, 1], noise=0.1, positive=True, missing=0.3)
    sparse, _ = low_rank((30, 20, 12), [1, 1, 1], positive=True, zeros=0.3)
    sparse *= np.random.default_rng(0).lognormal(0, 0.1, sparse.shape)
    assert "detection" not in said(solution_path(holed, 6)) + said(solution_path(sparse, 6))


def test_negative_data_under_nonnegative_factors_is_named_and_noise_is_not_blamed():
    tensor, _ = low_rank((12, 11, 10), [2, 1], noise=0.05, positive=True)
    path = solution_path(-tensor, 4, nonnegative=True)
    assert path.best.rank == 0 and "negative values" in path.reason
    assert "noise" not in path.reason + said(path)
    assert "Negative values hold" in said(solution_path(tensor - tensor.mean(), nonnegative=True))
    signed, _ = low_rank((12, 11, 10), [2, 1], noise=0.3)
    assert "Negative values hold" in said(solution_path(signed, nonnegative=True))
    noisy, _ = low_rank((20, 20, 20), [2, 1], noise=1, positive=True, zeros=0.5)
    for values, held in ((tensor, True), (-tensor, [0, 1]), (noisy, True)):
        assert "Negative" not in said(solution_path(values, 4, nonnegative=held))
