"""Match subjects across stages, and measure how alike the stages then are."""

from typing import TYPE_CHECKING

import numpy as np

from engine.data.cohort.scaling import feature_scaling
from engine.data.dataset import Dataset
from engine.data.record import FEWEST_PEOPLE

if TYPE_CHECKING:
    import pandas as pd

_MOST_PAIRS = 4_000_000  # distances held at once
_UNKNOWN_DISTANCE = 9.0  # squared: a missing value counts as three SDs away
_OTHER_LEVEL_WEIGHT = 10.0  # so that sex, say, is matched exactly wherever it can be


def matched_rows(pools: list[np.ndarray], depth: int, values: np.ndarray) -> np.ndarray:
    """Stages × `depth` subjects, so that those at one place are alike in `values`.

    `pools` lists each stage's subjects in a random order. The smallest stage that fills the depth
    has the least choice, so it gives the anchors; every other stage is assigned to them at the
    least total squared distance.
    """
    centre, scale = feature_scaling(values, "standard")
    two_valued = np.array([len(np.unique(column[~np.isnan(column)])) == 2 for column in values.T])
    points = (values - centre) / scale * np.where(two_valued, _OTHER_LEVEL_WEIGHT, 1)
    anchor = min((len(pool), stage) for stage, pool in enumerate(pools) if len(pool) >= depth)[1]
    incomplete = np.isnan(points[pools[anchor]]).any(axis=1)
    anchors = pools[anchor][np.argsort(incomplete, kind="stable")[:depth]]
    rows = np.full((len(pools), depth), -1)
    for stage, pool in enumerate(pools):
        rows[stage] = anchors if stage == anchor else _assign(points, anchors, pool)
    return rows


def _assign(points: np.ndarray, anchors: np.ndarray, pool: np.ndarray) -> np.ndarray:
    from scipy.optimize import linear_sum_assignment

    partners = np.full(len(anchors), -1)
    # Both lists are in random order, so a large problem splits into like parts.
    parts = int(np.ceil(np.sqrt(len(anchors) * len(pool) / _MOST_PAIRS)))
    for part in range(parts):
        places, candidates = np.arange(len(anchors))[part::parts], pool[part::parts]
        distances = np.zeros((len(places), len(candidates)))
        for column in points.T:
            gaps = np.square(column[anchors[places], None] - column[candidates])
            distances += np.nan_to_num(gaps, nan=_UNKNOWN_DISTANCE)
        chosen, partner = linear_sum_assignment(distances)
        partners[places[chosen]] = candidates[partner]
    return partners


def balance_table(dataset: Dataset) -> "pd.DataFrame | None":
    """Each matched column's stage means, among all subjects and among those in the tensor.

    Parameters
    ----------
    dataset : a table of subjects, read with `match_on`.

    Returns
    -------
    DataFrame : two rows a column. The gap is that between the highest and the lowest mean, in SDs
        of all subjects. A mean of under five people is NaN. None where the subjects are not
        matched.

    Examples
    --------
    >>> from engine.data import ReadOptions, balance_table, load_sample
    >>> dataset = load_sample("cohort", ReadOptions(match_on=("Age",)))  # simulated
    >>> list(balance_table(dataset)["Matching"])
    ['before', 'after']
    """
    import pandas as pd

    cohort = dataset.cohort
    if cohort is None or cohort.match_values is None:
        return None
    values = pd.DataFrame(cohort.match_values)
    _, spread = feature_scaling(cohort.match_values, "standard")
    drawn = cohort.rows[cohort.rows >= 0]
    by_stage = {
        "before": values.groupby(cohort.stage_of),
        "after": values.iloc[drawn].groupby(cohort.stage_of[drawn]),
    }
    means = {when: g.mean().where(g.count() >= FEWEST_PEOPLE) for when, g in by_stage.items()}
    rows = [
        [name, when, (table[index].max() - table[index].min()) / spread[index], *table[index]]
        for index, name in enumerate(cohort.matched_on)
        for when, table in means.items()
    ]
    stages = [f"Mean, {stage}" for stage in cohort.stage_names]
    return pd.DataFrame(rows, columns=["Column", "Matching", "Largest gap (SD)", *stages])
