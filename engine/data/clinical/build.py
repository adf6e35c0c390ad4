"""Gather a study's covariates, attributes and outcome, and say which columns they use up."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from engine.data.clinical.follow_up import days_followed
from engine.data.clinical.outcome import for_subjects, outcome_sentence, read_outcome
from engine.data.clinical.second_table import matched_table
from engine.data.clinical.variables import covariate, find_covariates, is_category, variable
from engine.data.cohort.encoding import Feature
from engine.data.cohort.roles import is_date
from engine.data.record import Question, Record, listed
from engine.data.study import Outcome, Variable
from engine.data.tables.table import Column, Table
from engine.data.words import fold, words_of

COVARIATE = "a covariate: the results are adjusted for it"
SITE = "a site or batch: it can group and adjust, and is no measurement"
_OUTCOME = "the outcome, which is never a feature"
_FOLLOW_UP = "the outcome's follow-up time, which is never a feature"
_OF_OUTCOMES = "also a column of the outcomes file, and so never a feature"
_OUTCOME_TITLE = re.compile(
    r"(.* )?(died|dead|deceased|deaths?|mortality|mortstat|survival|futime|outcome|censor\w*"
    r"|vital status|follow ?up( time)?|time to .*)( (days|months|years|time|status|flag))?"
)
_SITE_TITLE = re.compile(
    r"((study|clinical|recruitment) )?(site|c?cent(er|re)|clinic|hospital|batch|scanner)"
    r"( (id|code|name|no|number))?"
)
_MOST_GROUPS = 5  # a column with more whole numbers is likelier a count or a score


def find_outcome(
    owners: dict[Column, np.ndarray], ids: list[str], id_name: str | None, record: Record
) -> tuple[Outcome | None, dict[str, str]]:
    """The outcome, and the columns that may not be features, with reasons.

    `owners` gives each cell of each column an index into `ids`, or -1.
    """
    options = record.options
    name, barred, sources = options.outcome, {}, dict(owners)
    second = None if options.outcomes is None else matched_table(ids, id_name, record)
    if second:
        offered = [column for column in second.table.columns.values() if column is not second.key]
        names = {fold(column.name) for column in offered}
        barred = {each.name: _OF_OUTCOMES for each in owners if fold(each.name) in names}
        sources |= dict.fromkeys(offered, second.subject_of)
        if not name and len(offered) != 1:
            choices = [column.name for column in offered]
            message = f"Which column of {second.name} is the outcome: {listed(choices)}?"
            raise Question(message, "outcome", choices)
        name = name or offered[0].name
    if not name:
        if options.follow_up or options.event:
            raise Question(
                "Which column says whether the event happened?",
                "outcome",
                [each.name for each in owners],
            )
        return None, {}
    if fold(name) == fold(id_name or ""):
        raise Question(f"{name} names the subjects, so it cannot be the outcome.", "outcome")
    both = Table({column.name: column for column in sources}, 0)
    column = both.find(name, "outcome")
    time = both.find(options.follow_up, "follow_up") if options.follow_up else None
    if time is column:
        raise Question(f"{name} cannot be both the outcome and its follow-up time.", "follow_up")
    if time and is_date(time):
        time = days_followed(time, column, sources, len(ids), record)
    elif time and sources[time] is not sources[column]:
        time = _beside(time, sources[time], sources[column], len(ids))
    outcome = for_subjects(read_outcome(column, time, record), sources[column], len(ids), record)
    if second and column.name in second.table.columns:
        outcome = replace(outcome, file=second.name, matched=second.matched)
    elif second and not (time and time.name in second.table.columns):
        record.note(f"{second.name} is not used for the outcome: it has no column {column.name}.")
    record.note(outcome_sentence(outcome))
    return outcome, barred | {column.name: _OUTCOME} | ({time.name: _FOLLOW_UP} if time else {})


def read_covariates(
    table: Table, rows: np.ndarray, taken: Iterable[str], outcome: Outcome | None, record: Record
) -> list[Variable]:
    """`taken` are the columns that cannot be covariates, beside the outcome's own."""
    options, taken = record.options, set(taken)
    taken |= {outcome.name, outcome.time_name} if outcome else set()
    if clash := taken & {table.find(name, "adjust_for").name for name in _named(record)}:
        message = f"{listed(sorted(clash))} is the stage, the ID or the outcome, not a covariate."
        raise Question(message, "adjust_for")
    unwanted = set() if options.adjust_for else set(map(fold, options.exclude))
    free = {n: c for n, c in table.columns.items() if n not in taken and fold(n) not in unwanted}
    columns = find_covariates(Table(free, table.rows), record)
    return [covariate(column, rows, record) for column in columns]


def note_outcomes_among(features: list[Feature], record: Record) -> None:
    """A death among the features would shape the components, and then be "predicted" by them."""
    columns = dict.fromkeys(feature.coding.column for feature in features)
    if found := [name for name in columns if _OUTCOME_TITLE.fullmatch(" ".join(words_of(name)))]:
        record.note(
            f"Among the features, {listed(found)} may tell what happened later. If so, name it as "
            "the outcome or its follow-up time, or leave it out."
        )


def sites(table: Table, record: Record) -> list[Column]:
    """As features, their levels would make components that say only where people were seen."""
    named = (c for c in table.columns.values() if _SITE_TITLE.fullmatch(" ".join(words_of(c.name))))
    return [column for column in named if is_category(column, record)]


def categories(columns: Iterable[Column], rows: np.ndarray, record: Record) -> list[Variable]:
    found = (variable(column, rows, record) for column in columns if is_category(column, record))
    return [each for each in found if each]


def attributes(columns: Iterable[Column], rows: np.ndarray, record: Record) -> list[Variable]:
    """With a few whole numbers, such as a trial's arms, as groups."""
    found = (
        variable(c, rows, record, c.is_whole and c.level_count <= _MOST_GROUPS) for c in columns
    )
    return [each for each in found if each]


def _named(record: Record) -> list[str]:
    return [name for name in record.options.adjust_for if fold(name) != "none"]


def _beside(time: Column, own: np.ndarray, wanted: np.ndarray, count: int) -> Column:
    """A follow-up time from one table, in the rows of the other."""
    longest = np.full(count + 1, np.nan)
    np.fmax.at(longest, own[own >= 0], time.numbers[own >= 0])
    return Column(time.name, longest[wanted], label=time.label, is_date=time.is_date)
