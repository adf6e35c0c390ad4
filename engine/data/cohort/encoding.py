"""A column as one feature or several: numbers, yes and no, or one feature for each level."""

import re
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from engine.data.cohort.answers import SEXES, YES_NO, answer_key, is_no_answer
from engine.data.cohort.severity import severities
from engine.data.dataset import Coding
from engine.data.record import FEWEST_PEOPLE, listed, quoted_cell
from engine.data.tables.table import Column
from engine.data.words import natural_key, number_text

MOST_LEVELS = 30  # text with more is taken for free text
MOST_LEVELS_ASKED = 500  # when the user calls it a category; each level costs a column
_NEGATION = re.compile(r"(not|non|no|never|without|kein\w?|nicht|sin|sans)\b[ -]?|un|non")


@dataclass(frozen=True)
class Feature:
    name: str
    label: str
    coding: Coding


def features_of(
    column: Column, rows: np.ndarray, people: np.ndarray, nominal: bool, kept: bool
) -> list[Feature]:
    """The features that the column's `rows`, of these `people`, give; none if it is free text."""
    is_numbers = column.is_numeric and not nominal
    if is_numbers and not column.value_labels and not _has_yes_and_no(column):
        if strays := [word for word in column.words if not is_no_answer(word)]:
            shown = listed(map(quoted_cell, strays), 3)
            column.remarks.append(f"Text among the numbers ({shown}) was read as missing")
        return [Feature(column.name, column.label, Coding(column.name))]

    levels, level_of = column.levels
    present = [levels[index] for index in np.unique(level_of[rows]) if index >= 0]
    answers = [level for level in present if not is_no_answer(column.level_text(level))]
    if is_numbers and column.value_labels and (kept or _codes_have_order(column, answers)):
        return [_labelled_numbers(column, present, answers)]
    spellings = {answer_key(text): text for text in sorted(map(column.level_text, answers))[::-1]}
    keys = sorted(spellings, key=natural_key)
    for known in (YES_NO, SEXES):
        if set(keys) <= set(known) and len({known[key] for key in keys}) == 2:
            coding = Coding(column.name, {key: known[key] for key in keys})
            meaning = (
                "" if known is YES_NO else f"1 = {spellings[max(keys, key=known.__getitem__)]}"
            )
            return [Feature(column.name, _explained(column, meaning), coding)]
    most = MOST_LEVELS_ASKED if nominal or kept else min(MOST_LEVELS, max(len(rows) // 2, 2))
    if len(keys) > most:
        return []
    common = _common(column, rows, people)
    is_named = column.is_numeric and not column.words  # by codes, which are no one's own text
    if len(keys) > 1 and len(common) < 2 and not (is_named and len(keys) == 2):
        return []
    if len(keys) == 2 and _negates(keys[1], keys[0]):
        keys.reverse()
    if len(keys) <= 2:
        coding = Coding(column.name, {key: float(place) for place, key in enumerate(keys)})
        meaning = f"1 = {spellings[keys[-1]]}" if keys else ""
        return [Feature(column.name, _explained(column, meaning), coding)]
    if len(common) < len(keys):
        column.remarks.append(f"Levels that under {FEWEST_PEOPLE} subjects have got no feature")
    return [
        Feature(
            f"{column.name}={spellings[key]}",
            f"{column.label}: {spellings[key]}" if column.label else "",
            Coding(column.name, {key: 1.0}, indicator=True),
        )
        for key in keys
        if key in common
    ]


def encode(column: Column, coding: Coding) -> np.ndarray:
    """The feature's value in every row. It may be the column's own array."""
    if not coding.levels and not coding.missing:
        return column.numbers
    if not coding.levels:
        return np.where(np.isin(column.numbers, coding.missing), np.nan, column.numbers)
    known = dict(coding.levels)
    for vocabulary in (YES_NO, SEXES):  # a later file may spell the same answers another way
        if not coding.indicator and known.items() <= vocabulary.items():
            known = {key: value for key, value in vocabulary.items() if not key.isdigit()} | known
    levels, level_of = column.levels
    other = 0.0 if coding.indicator else np.nan
    numbers = [
        np.nan
        if is_no_answer(text := column.level_text(level)) or level in coding.missing
        else known.get(answer_key(text), other)
        for level in levels
    ]
    return np.array([*numbers, np.nan])[level_of]


def _common(column: Column, rows: np.ndarray, people: np.ndarray) -> set[str]:
    """The answers that enough people gave."""
    levels, level_of = column.levels
    givers: dict[str, set[int]] = defaultdict(set)
    for index in np.unique(level_of[rows]).tolist():
        if index >= 0 and not is_no_answer(text := column.level_text(levels[index])):
            givers[answer_key(text)].update(
                np.unique(people[level_of[rows] == index])[:FEWEST_PEOPLE]
            )
    return {key for key, who in givers.items() if len(who) >= FEWEST_PEOPLE}


def _negates(key: str, other: str) -> bool:
    """Whether it is "not asthmatic" beside "asthmatic", or "no cough" beside "chronic cough"."""
    found = _NEGATION.match(key)
    return bool(found and (found[1] or key[found.end() :] == other))


def _has_yes_and_no(column: Column) -> bool:
    """Whether it mixes 0 and 1 with words for them."""
    has_words = any(answer_key(word) in YES_NO for word in column.words)
    return has_words and bool(np.isin(column.numbers[~np.isnan(column.numbers)], (0, 1)).all())


def _codes_have_order(column: Column, answers: list[float | str]) -> bool:
    labelled = sum(level in column.value_labels for level in answers)
    if column.ordered or len(answers) <= 2 or 2 * labelled <= len(answers):
        return True
    places = [each.place for each in severities([column.level_text(level) for level in answers])]
    known = [place for place in places if place is not None]
    return len(known) == len(places) and known in (sorted(known), sorted(known, reverse=True))


def _labelled_numbers(
    column: Column, present: list[float | str], answers: list[float | str]
) -> Feature:
    codes = [level for level in present if level not in answers and not isinstance(level, str)]
    if codes:
        column.remarks.append("Values labelled as refused or unknown were read as missing")
    ends = [level for level in answers[:1] + answers[1:][-1:] if level in column.value_labels]
    meaning = ", ".join(f"{number_text(float(end))} = {column.level_text(end)}" for end in ends)
    return Feature(column.name, _explained(column, meaning), Coding(column.name, missing=codes))


def _explained(column: Column, meaning: str) -> str:
    return f"{column.label or column.name} ({meaning})" if meaning else column.label
