import numpy as np

from engine.data import load_sample
from engine.figures.rows import arrange_rows


def test_the_subjects_order_draws_no_pattern_in_noise():
    dataset = load_sample("visits")
    noise = np.random.default_rng(0).normal(size=(400, 4))
    order = arrange_rows(dataset, 0, np.arange(400), noise, 20).order
    assert (np.diff(dataset.cohort.stage_of[order]) >= 0).all()
    drawn = noise[order]
    assert abs(np.mean(drawn[1:] * drawn[:-1])) < 0.1  # neighbours are no more alike than others
