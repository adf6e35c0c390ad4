import numpy as np

from engine import decompose
from engine.models import choose_model
from engine.path.settings import PathSettings
from tests.examples import low_rank


def observed(share):
    tensor, _ = low_rank((30, 30, 30), [30, 20], noise=0.1)
    return np.where(np.random.default_rng(0).random(tensor.shape) < share, tensor, np.nan)


def test_a_paths_starting_rank_rises_gradually_with_the_observed_share():
    settings = PathSettings(max_iter=1)
    shares = (0.048, 0.052, 0.06, 0.07, 0.1)
    ranks = [
        next(choose_model(observed(share), settings).walk()).penalised.rank for share in shares
    ]
    assert ranks == sorted(ranks)
    assert ranks[1] - ranks[0] <= 2 and ranks[0] <= 7 and ranks[-1] >= 18


def test_a_single_fit_keeps_the_rank_that_was_asked_for():
    assert decompose(observed(0.06), 14, tol=1e-3).rank == 14
