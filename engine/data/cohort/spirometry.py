"""Derive the GOLD grade from FEV1 % predicted and FEV1/FVC."""

import re

import numpy as np

from engine.data.cohort.codes import suspect_codes
from engine.data.cohort.stages import GOLD_NAMES, Stages
from engine.data.record import Question, Record, counted, listed
from engine.data.tables.table import Column, Table
from engine.data.words import fold

_FEV1 = re.compile(r"(fev|vef)[\W_]?1(?!\d)|vems")
_RATIO = re.compile(r"((fev|vef)[\W_]?1|vems).{0,8}?(f?vc|cvf?)|tiff|fev1?[\W_]?ratio|^ratio$")
_PREDICTED = re.compile(r"%|pp|pred|perc|pct|soll|teor|theo")
_OBSTRUCTED, _GRADE_LIMITS = 70, (30, 50, 80)  # GOLD's FEV1/FVC, and its FEV1 % predicted
_USUAL_PERCENT, _USUAL_SHARE = (15, 150), (0.15, 1.3)  # medians; litres lie between the two
_LEAST_PERCENT = 8  # no one who can blow has less
DERIVED = "GOLD (derived)"
_NAMES = GOLD_NAMES | {"-1": "PRISm", "0": "Normal spirometry"}


def spirometry_columns(table: Table) -> tuple[list[str], list[str]]:
    """The columns that may be FEV1 % predicted, and those that may be FEV1/FVC."""
    fev1, ratio = [], []
    for name, column in table.columns.items():
        title = fold(f"{name} {column.label}")
        if not (_FEV1.search(title) or _RATIO.search(title)) or not column.is_numeric:
            continue
        if _RATIO.search(title):
            if not re.search(r"pred|pp\b|lln|soll|z.?score", title):
                ratio.append(name)
        elif _PREDICTED.search(title) and not re.search("change|diff|revers", title):
            # The predicted volume, in litres or millilitres, often has such a name too.
            median = np.nanmedian(column.numbers)
            if any(low < median < high for low, high in (_USUAL_PERCENT, _USUAL_SHARE)):
                fev1.append(name)
    return _after_bronchodilator(fev1), _after_bronchodilator(ratio)


def derive_stages(table: Table, record: Record) -> Stages:
    fev1s, ratios = spirometry_columns(table)
    fev1 = _column(table, "fev1_column", "FEV1 % predicted", fev1s, record)
    ratio = _column(table, "ratio_column", "FEV1/FVC", ratios, record)
    predicted = _percent(fev1, "fev1_column", 200)
    obstruction = _percent(ratio, "ratio_column", 100)
    grade = np.where(obstruction < _OBSTRUCTED, 4 - np.digitize(predicted, _GRADE_LIMITS), 0)
    grade[(obstruction >= _OBSTRUCTED) & (predicted < _GRADE_LIMITS[-1])] = -1
    known = ~np.isnan(predicted + obstruction)
    grades = np.unique(grade[known])
    if len(grades) < 2:
        message = f"{fev1.name} and {ratio.name} put all subjects in one stage; two are needed."
        raise Question(message, "stage_column")
    record.note(
        f"The stage was derived from {fev1.name} and {ratio.name}. With a ratio under 0.70, GOLD "
        "1 to 4 start at 80, 50, 30 and 0% of predicted; otherwise it is PRISm under 80%, or "
        "normal. This is a clinical grade only if the values are post-bronchodilator."
    )
    if not known.all():
        record.note(f"Left out {counted(int((~known).sum()), 'row')} without valid spirometry.")
    labels = [str(each) for each in grades]
    stage_of = np.where(known, np.searchsorted(grades, grade), -1)
    names = [_NAMES[label] for label in labels]
    left_out = {"no valid spirometry": int((~known).sum())}
    return Stages(DERIVED, labels, names, (grades >= 1).tolist(), stage_of, left_out=left_out)


def _after_bronchodilator(names: list[str]) -> list[str]:
    post = [name for name in names if "post" in fold(name)]
    return post or [name for name in names if not re.search("pre(?!d)", fold(name))] or names


def _column(table: Table, option: str, what: str, found: list[str], record: Record) -> Column:
    if asked := getattr(record.options, option):
        return table.find(asked, option)
    if len(found) != 1:
        hint = f": {listed(found)}" if found else ""
        raise Question(f"Which column holds {what}{hint}?", option, found or table.columns)
    record.guess(option, found[0], f"{what} is read from {found[0]}.", usual=True)
    return table.columns[found[0]]


def _percent(column: Column, option: str, most: float) -> np.ndarray:
    """Shares and percentages alike as percentages; NaN where a value cannot be one."""
    codes = [code for code in suspect_codes(column.numbers) if not 10 < code < 99]
    values = np.where(np.isin(column.numbers, codes), np.nan, column.numbers)
    values = np.round(np.where(values <= most / 100, 100 * values, values), 9)
    valid = (values >= _LEAST_PERCENT) & (values <= most)
    if 2 * valid.sum() <= np.count_nonzero(~np.isnan(values)):
        raise Question(f"{column.name} holds neither percentages nor shares of 1.", option)
    return np.where(valid, values, np.nan)
