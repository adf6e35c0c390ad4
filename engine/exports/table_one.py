"""A paper's first table: who was studied, stage by stage."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from engine.analysis.features.screen import cached_screen
from engine.data.dataset import Dataset
from engine.data.record import FEWEST_PEOPLE
from engine.data.study import Variable

CAPTION = (
    "Mean (SD), or number (%), among those with a value; nothing is adjusted. Figures that would "
    f"rest on fewer than {FEWEST_PEOPLE} people are withheld (–)."
)
_RESTATING, _FEATURES = 2, 8  # features shown: those that define the stage, and the others
_WITHHELD = "–"


def table_one(dataset: Dataset) -> pd.DataFrame:
    """The covariates, the features that differ most between the stages, and the outcome."""
    cohort = dataset.cohort
    assert cohort is not None
    groups = {"All": np.ones(len(cohort.values), bool)}
    if len(cohort.stages) > 1:
        groups |= {f"{name} ": cohort.stage_of == n for n, name in enumerate(cohort.stage_names)}
    rows = [["Subjects", *(f"{members.sum():,}" for members in groups.values())]]
    for variable in _variables(dataset):
        for title, values, is_share in _lines(variable):
            cells = [_cell(values[members], is_share) for members in groups.values()]
            # The whole, less the other stages, would give a withheld figure away.
            rows.append([title, _WITHHELD if _WITHHELD in cells else cells[0], *cells[1:]])
    return pd.DataFrame(rows, columns=["Characteristic", *map(str.strip, groups)])


def _variables(dataset: Dataset) -> Iterator[Variable]:
    cohort, study, screen = dataset.cohort, dataset.study, cached_screen(dataset)
    assert cohort and study and screen
    yield from study.covariates
    others = screen.discoveries or [each for each in screen.evidence if not each.folded]
    measures = [each for each in screen.restating if not (each.same_as or each.coded_one_two)]
    for each in [*measures[:_RESTATING], *others[:_FEATURES]]:
        yield Variable(each.name, each.title, cohort.values[:, each.index])
    if outcome := study.outcome:
        yield Variable(outcome.name, f"Outcome: {outcome.label or outcome.name}", outcome.values)


def _lines(variable: Variable) -> Iterator[tuple[str, np.ndarray, bool]]:
    """Each line's title and values, and whether they are 0 and 1."""
    values, label = variable.values, variable.label
    seen = np.unique(values[~np.isnan(values)])
    if variable.levels:
        levels = {float(n): f"{label}: {level}" for n, level in enumerate(variable.levels)}
        levels = dict(list(levels.items())[len(levels) == 2 :])
    elif len(seen) and np.isin(seen, (0, 1)).all():
        levels = {1.0: label}
    elif len(seen) == 2:
        levels = {seen[0]: f"{label} = {seen[0]:g}"}
    else:
        yield label, values, False
        return
    for level, title in levels.items():
        yield title, np.where(np.isnan(values), np.nan, values == level), True


def _cell(values: np.ndarray, is_share: bool) -> str:
    values = values[~np.isnan(values)]
    if len(values) < FEWEST_PEOPLE:
        return _WITHHELD
    if is_share:
        count = int(values.sum())
        is_few = 0 < min(count, len(values) - count) < FEWEST_PEOPLE
        return _WITHHELD if is_few else f"{count:,} ({values.mean():.0%})"
    spread = values.std(ddof=1)
    decimals = max(1 - int(np.floor(np.log10(spread))), 0) if spread else 1  # two digits of the SD
    return f"{values.mean():,.{decimals}f} ({spread:,.{decimals}f})"
