from dataclasses import replace

import numpy as np
import pytest

from engine.analysis.checks.held_out import HeldOut
from engine.analysis.checks.outliers import find_outliers
from engine.analysis.clusters.embedding import SampleMap
from engine.analysis.components.comparison import compare_components
from engine.data.dataset import Mode
from engine.figures import checks, factors
from engine.figures.clusters import map_figure
from engine.figures.comparison import matched_heatmaps
from engine.figures.pictures import component_pictures, image_pair
from engine.models import components_of
from tests.analysis.examples import HOSTILE, as_dataset, as_solution, bar_images, fitted, planted


def test_every_mode_is_drawn_with_zeros_empty_on_a_centred_scale():
    dataset, solution = planted((6, 5, 4, 7), zeros=0.4)
    figure = factors.factor_heatmaps(components_of(dataset, solution))
    for trace, factor in zip(figure.data, solution.factors, strict=True):
        np.testing.assert_array_equal(np.isnan(trace.z), factor == 0)
        np.testing.assert_allclose(np.nan_to_num(trace.z), factor, rtol=1e-6)
        assert trace.zmax == -trace.zmin == pytest.approx(np.abs(factor).max())


def test_rows_keep_distinct_labels_when_names_repeat_or_are_cut():
    dataset, solution = planted((4, 5, 6))
    names = ["x" * 90 + "1", "x" * 90 + "2", "same", "same"]
    dataset = replace(dataset, modes=[Mode("m", names), *dataset.modes[1:]])
    assert len(set(factors.factor_heatmap(components_of(dataset, solution), 0).data[0].y)) == 4


def test_a_long_mode_shows_its_largest_rows_and_says_so():
    long = np.arange(1.0, 5001)[:, None]
    solution = as_solution([long, np.ones((2, 1)), np.ones((2, 1))])
    figure = factors.factor_heatmap(components_of(as_dataset(np.zeros((5000, 2, 2))), solution), 0)
    assert figure.data[0].y[0] == "3001" and "2,000 largest of 5,000" in figure.layout.title.text


def test_users_text_is_never_markup():
    dataset, solution = planted((9, 5, 6), noise=0.1)
    names = [f"{HOSTILE}{n}" for n in range(9)]
    dataset = replace(dataset, modes=[Mode(HOSTILE, names), *dataset.modes[1:]])
    points = SampleMap(np.arange(9), solution.factors[0][:, :2], "t-SNE", 9)
    for figure in [
        factors.factor_heatmaps(components_of(dataset, solution)),
        factors.factor_heatmap(components_of(dataset, solution), 0),
        factors.factor_curves(components_of(dataset, solution), 0, range(9), range(3)),
        map_figure(points, names, names, names, HOSTILE),
        checks.outlier_figure(find_outliers(components_of(dataset, solution)), names),
        matched_heatmaps(
            dataset,
            compare_components(components_of(dataset, solution), components_of(dataset, solution)),
            0,
        ),
    ]:
        text = str(figure.to_plotly_json())
        assert "&lt;img" in text and "<img" not in text and "$b$" not in text


def test_pictures_are_upright_and_a_reconstruction_shares_its_images_scale():
    dataset = bar_images()
    solution = fitted(dataset, max_rank=4)[1].best
    image, model = image_pair(components_of(dataset, solution), 20)
    np.testing.assert_allclose(image, dataset.tensor[:, :, 20])
    assert (
        image_pair(components_of(replace(dataset, tensor=255 * dataset.tensor), solution), 20)[
            0
        ].max()
        == 1
    )
    np.testing.assert_allclose(model, np.clip(solution.to_tensor()[:, :, 20], 0, 1))
    mosaic = np.array(component_pictures(components_of(dataset, solution), range(1, 2)).data[0].z)
    tile = np.outer(solution.factors[0][:, 1], solution.factors[1][:, 1])
    np.testing.assert_allclose(
        mosaic[~np.isnan(mosaic)], tile[tile != 0] / np.abs(tile).max(), 1e-6
    )


def test_a_diverged_fold_does_not_flatten_the_held_out_chart():
    steps = fitted(planted(noise=0.2)[0], n_steps=3)[1].steps[:3]
    errors = np.array([[9e5, 0.3, 0.5], [0.4, 0.32, 0.52]])
    figure = checks.held_out_figure(HeldOut(errors, errors, np.ones(2)), steps, picked=2)
    assert figure.layout.yaxis.range[1] < 2 and figure.data[0].marker.symbol[0] == "arrow-up"
    marked = {trace.name: trace.customdata[0][0] for trace in figure.data[3:]}
    assert marked == {"Minimum": 1, "One standard error": 1, "Picked": 2}
