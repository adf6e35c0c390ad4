import numpy as np

from engine import solution_path
from engine.analysis import lost_components
from engine.data import load_sample
from engine.figures import path_figure


def test_steps_that_change_the_rank_get_the_room_and_name_what_they_lose():
    dataset = load_sample("visits")
    steps = solution_path(dataset).steps
    lost, ranks = lost_components(dataset, steps), [step.refit.rank for step in steps]
    assert [len(names) for names in lost[1:]] == (-np.diff(ranks)).clip(0).tolist()
    assert lost[-1] == steps[-2].refit.components.names
    trace = path_figure(steps, lost=lost).data[0]
    gaps, changes = np.diff(trace.x), np.diff(ranks) != 0
    assert gaps[changes].min() > 3 * gaps[~changes].max()
    assert lost[-1][0] in trace.hovertext[-1] and lost[-1][0] in trace.hovertext[-2]
