import json

import numpy as np

from engine.cli import main
from tests.examples import low_rank


def test_the_named_loss_gives_both_solutions_and_the_wild_cells(tmp_path, capsys):
    tensor, _ = low_rank((14, 13, 12), [40, 30, 2, 2], noise=0.01)
    tensor.flat[::97] += 0.5
    tensor[3, 4, 5] = 2
    np.save(tmp_path / "wild.npy", tensor)
    fit = ["fit", str(tmp_path / "wild.npy"), "--max-rank=6", "--no-export", "--out"]
    assert main([*fit, str(tmp_path / "squared")]) == 0
    assert "--loss huber" in capsys.readouterr().out

    assert (
        main([*fit, str(tmp_path / "huber"), "--loss=huber", "--l1-ratio=0,0,0.8", "--json"]) == 0
    )
    result = json.loads(capsys.readouterr().out)
    assert result["settings"]["l1_ratio"] == [0, 0, 0.8]
    assert (result["rank"], result["compact"]["rank"], result["suggested_loss"]) == (4, 2, None)
    assert result["discounted"]["cells"][0]["index"] == [3, 4, 5]


def test_the_solution_to_read_comes_first_and_the_other_is_more_detail(tmp_path, capsys):
    np.save(tmp_path / "two.npy", low_rank((14, 13, 12), [40, 30, 2, 2], noise=0.01)[0])
    assert main(["fit", str(tmp_path / "two.npy"), "--no-export", f"--out={tmp_path / 'run'}"]) == 0
    first, rest = capsys.readouterr().out.split("More detail")
    assert "To read" in first and "rank 2," in first and "Rank         4" in rest
