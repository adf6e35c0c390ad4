"""A paper's first table: who was studied, stage by stage."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from engine.analysis.disclosure import rests_on_few, withheld_levels, withheld_shares
from engine.analysis.features.screen import cached_screen
from engine.data.dataset import Dataset
from engine.data.record import FEWEST_PEOPLE
from engine.data.study import Variable

CAPTION = (
    "Mean (SD), or number (%), among those with a value; nothing is adjusted. Figures that would "
    f"rest on fewer than {FEWEST_PEOPLE} people, or give such a figure away, are withheld (–)."
)
_RESTATING, _FEATURES = 2, 8  # features shown: those that define the stage, and the others
_WITHHELD = "–"

_Line = tuple[str, np.ndarray, bool]  # a title, its values, and whether they are 0 and 1


def table_one(dataset: Dataset) -> pd.DataFrame:
    """The covariates, the features that differ most between the stages, and the outcome."""
    cohort = dataset.cohort
    assert cohort is not None
    stages = cohort.stage_of == np.arange(len(cohort.stages))[:, None]
    rows = [["Subjects", *(f"{size:,}" for size in [len(cohort.values), *stages.sum(axis=1)])]]
    for (title, values, is_share), telling in _all_lines(dataset, stages):
        cells = [
            _WITHHELD if tells else _cell(values[members], is_share)
            for members, tells in zip(stages, telling, strict=True)
        ]
        # The whole, less the other stages, would give a withheld figure away.
        rows.append([title, _WITHHELD if _WITHHELD in cells else _cell(values, is_share), *cells])
    table = pd.DataFrame(rows, columns=["Characteristic", "All", *cohort.stage_names])
    return table if len(stages) > 1 else table.iloc[:, :2]


def _all_lines(dataset: Dataset, stages: np.ndarray) -> Iterator[tuple[_Line, np.ndarray]]:
    """Each line, with the stages whose figure would let a withheld one follow by subtraction."""
    cohort, study, screen = dataset.cohort, dataset.study, cached_screen(dataset)
    assert cohort and study and screen
    for variable in study.covariates:
        lines = list(_lines(variable))
        telling = np.zeros((len(stages), len(lines)), bool)
        if len(lines) > 1:
            counts = stages @ np.array([values == 1 for _, values, _ in lines], int).T
            telling = np.array([withheld_levels(each, each.sum()) for each in counts])
        yield from zip(lines, telling.T, strict=True)
    others = screen.discoveries or [each for each in screen.evidence if not each.folded]
    measures = [each for each in screen.restating if not (each.same_as or each.coded_one_two)]
    for each in [*measures[:_RESTATING], *others[:_FEATURES]]:
        (line,) = _lines(Variable(each.name, each.title, cohort.values[:, each.index]))
        yield line, screen.table.gives_away(each.index)
    if outcome := study.outcome:  # whose total the report gives
        title = f"Outcome: {outcome.label or outcome.name}"
        (line,) = _lines(Variable(outcome.name, title, outcome.values))
        events, sizes = (stages @ marks.astype(int) for marks in (line[1] == 1, outcome.known))
        yield line, withheld_shares(events, sizes) & line[2]


def _lines(variable: Variable) -> Iterator[_Line]:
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
    if rests_on_few(values):
        return _WITHHELD
    if is_share:
        return f"{int(values.sum()):,} ({values.mean():.0%})"
    spread = values.std(ddof=1)
    decimals = max(1 - int(np.floor(np.log10(spread))), 0) if spread else 1  # two digits of the SD
    return f"{values.mean():,.{decimals}f} ({spread:,.{decimals}f})"
