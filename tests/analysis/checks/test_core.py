from dataclasses import replace

import numpy as np
import pytest
from tlviz.model_evaluation import core_consistency as theirs

from engine.analysis.checks.core import core_consistency, why_no_core
from engine.tensors import blocks
from engine.tensors.slabs import slabs
from tests.analysis.checks.examples import as_nested, trait_table
from tests.analysis.examples import as_dataset, as_solution, fitted, listed, planted


@pytest.mark.parametrize("shape", [(9, 8, 7), (6, 5, 5, 4)])
@pytest.mark.parametrize("storage", ["array", "slabs", "missing", "zero"])
def test_it_agrees_with_tlviz_on_the_filled_tensor(shape, storage, monkeypatch):
    dataset, solution = planted(shape, noise=1.5, missing=0.1)
    tensor = dataset.tensor
    tensor[0] = 0
    filled = np.where(np.isnan(tensor), solution.to_tensor(), tensor)
    monkeypatch.setattr(blocks, "_DENSE_FROM", 2)
    if storage == "slabs":
        monkeypatch.setattr(blocks, "slabs", lambda tensor, whole: slabs(tensor, 50, whole))
    elif storage != "array":
        tensor = listed(tensor, storage)
    expected = theirs((solution.weights, solution.factors), filled)
    assert expected < 99
    assert core_consistency(as_dataset(tensor), solution) == pytest.approx(expected)


def test_it_says_where_it_does_not_apply():
    dataset, solution = planted()
    assert why_no_core(dataset, solution) is None
    assert "another loss" in why_no_core(dataset, replace(solution, loss="huber"))
    assert "many cores" in why_no_core(*planted((9, 8, 2)))
    nested = as_nested(trait_table(subjects=30)[0])
    assert "one stage" in why_no_core(nested, as_solution([np.ones((n, 1)) for n in (3, 30, 15)]))


def test_components_that_interact_score_low():
    rng = np.random.default_rng(1)
    factors = [np.linalg.qr(rng.normal(size=(9, 3)))[0] for _ in range(3)]
    tucker = as_dataset(np.einsum("abc,ia,jb,kc->ijk", rng.normal(size=(3, 3, 3)), *factors))
    trilinear = planted(noise=0.1)[0]
    low, high = (
        core_consistency(each, fitted(each, max_rank=3, lambdas=[1e-6])[1].steps[0].refit)
        for each in (tucker, trilinear)
    )
    assert low < 90 and high > 99
