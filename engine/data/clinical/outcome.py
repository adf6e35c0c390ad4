"""An outcome from its columns: which values are the event, and the time of follow-up."""

import re
from dataclasses import replace

import numpy as np

from engine.data.clinical.variables import answers
from engine.data.cohort.answers import YES_NO, answer_key
from engine.data.cohort.codes import suspect_codes
from engine.data.cohort.roles import is_date
from engine.data.record import Question, Record, counted, listed
from engine.data.study import Outcome
from engine.data.tables.formats import note_remarks
from engine.data.tables.table import Column
from engine.data.visits.names import unit_of
from engine.data.words import number_text, words_of

_NO_EVENT = re.compile(
    r"(assumed |still )?(alive|living|surviv\w+|censor\w*|lost.*|discharged?.*|controls?|none|well"
    r"|healthy|stable|good|lebend|vivo|vivant|(no|non|not|without)\b.*|.*\bfree)"
)
_EVENT = re.compile(
    r"(assumed )?(dead|died|deaths?|deceased|expired|non-?survivor|event|cases?|relapsed?|poor"
    r"|recurr\w+|progress\w+|verstorben|tot|muerto|fallecido|decede)\b.*"
)
# A 1 or a yes in such a column says that nothing happened. In "censor" it may say either.
_SPARED_TITLE = re.compile(r"\b(alive|living|survived|survivor|censored|cnsr)\b")
_CENSOR_TITLE = re.compile(r"\bcens")
_MOST_STATES = 6  # of a status with a follow-up time: censored, and a few competing events


def read_outcome(column: Column, time: Column | None, record: Record) -> Outcome:
    """The outcome in every row of the columns' table."""
    rows = np.arange(len(column.numbers))
    if is_date(column):
        record.note(f"A date in {column.name} is an event, and a blank is none.")
        column = Column(column.name, column.present.astype(float), label=column.label)
    codes = _codes(column)
    if codes:
        record.note(f"In {column.name}, {listed(map(number_text, codes))} was read as unknown.")
    note_remarks(filter(None, (column, time)), record)
    texts, text_of = answers(column, rows, codes)
    if not texts:
        raise Question(f"The outcome {column.name} is empty.", "outcome")
    label = column.label or column.name
    is_count = column.is_numeric and len(texts) > 2 and not column.value_labels
    if is_count and not time and not record.options.event:
        values = np.where(text_of >= 0, column.numbers, np.nan)
        return Outcome(column.name, "number", values, label=label)
    event = _event(column, texts, np.bincount(text_of[text_of >= 0]), bool(time), record)
    values = np.array([*(float(text in event) for text in texts), np.nan])[text_of]
    if time and event == texts and (blank := ~column.present & time.present).any():
        record.note(f"{column.name} only marks events, so a blank with a follow-up is censored.")
        values[blank] = 0
    outcome = Outcome(column.name, "binary", values, label=label, event=event)
    return (
        outcome
        if time is None
        else replace(
            outcome,
            kind="survival",
            time=_times(time),
            time_name=time.name,
            time_unit=unit_of(f"{time.name} {time.label}"),
        )
    )


def _codes(column: Column) -> list[float]:
    """Values that stand for "unknown": 9 beside 0 and 1, or -1 beside counts and days."""
    if not column.is_numeric:
        return []
    codes = [code for code in suspect_codes(column.numbers) if code != 3]  # 0, 1, 3 are states
    negative = np.unique(column.numbers[column.numbers < 0]).tolist()
    if negative == [-1] and column.is_whole and column.level_count > 2:
        codes.append(-1.0)
    return [code for code in codes if code not in column.value_labels]


def _event(
    column: Column, texts: list[str], counts: np.ndarray, timed: bool, record: Record
) -> list[str]:
    """The values that count as the event."""
    record.choices["event"] = texts if len(texts) <= _MOST_STATES else []
    event: list[str] | None
    if asked := record.options.event:
        by_key = {number_text(code): text for code, text in column.value_labels.items()}
        keys = {answer_key(by_key.get(each, each)) for each in asked}
        if not (event := [text for text in texts if answer_key(text) in keys]) or len(
            set(map(answer_key, event))
        ) < len(keys):
            message = f"{column.name} has no value {listed(asked)}."
            raise Question(message, "event", record.choices["event"])
        return event
    event, sure = _by_meaning(texts), True
    title = " ".join(words_of(column.name))
    if timed and all(answer_key(text) in YES_NO for text in texts) and event is not None:
        is_spared = _SPARED_TITLE.search(title) and not any(map(_EVENT.fullmatch, title.split()))
        event = [text for text in texts if text not in event] if is_spared else event
        sure = not (is_spared or _CENSOR_TITLE.search(title))
    if event is None and timed and len(texts) <= _MOST_STATES:  # others, as a transplant, compete
        event, sure = [text for text in texts if _EVENT.fullmatch(answer_key(text))] or None, False
    if event is None and column.is_numeric and len(texts) <= (_MOST_STATES if timed else 2):
        # With a time, R and SAS code the event highest. A survey's 1 and 2 may run either way.
        is_rarer = not timed and texts == ["1", "2"]
        event, sure = [texts[int(counts.argmin()) if is_rarer else -1]], False
    if event is None:
        if len(texts) > _MOST_STATES:
            what = "says whether the event happened" if timed else "is a number, or yes or no"
            message = f"{column.name} has {len(texts):,} different values. An outcome {what}."
            raise Question(message, "outcome")
        raise Question(
            f"Which value of {column.name} is the event: {listed(texts)}?", "event", texts
        )
    text = f"The event is {column.name} = {' or '.join(event) or 'none of its values'}"
    if others := [each for each in texts if each not in event]:
        text += f"; {listed(others)} {'is censored' if timed else 'is no event'}"
    record.guess("event", event, text + ("." if sure else ". Check that this is right."))
    return event


def _by_meaning(texts: list[str]) -> list[str] | None:
    """None where the words do not say."""
    meanings: dict[str, float | None] = {}
    for text in texts:
        key = re.sub(r"^\d ?[:=.-] ?(?=[a-z])", "", answer_key(text))  # "1:DECEASED"
        worded = 1.0 if _EVENT.fullmatch(key) else 0.0 if _NO_EVENT.fullmatch(key) else None
        meanings[text] = YES_NO.get(key, worded)
    known = set(meanings.values()) - {None}
    if None in meanings.values() and (len(texts) != 2 or not known or any(map(str.isdigit, texts))):
        return None
    return [
        text for text, meaning in meanings.items() if meaning or (meaning is None and 0 in known)
    ]


def _times(column: Column) -> np.ndarray:
    if not column.is_numeric:
        raise Question(
            f"{column.name} must hold the time from the start to the event or the last contact, "
            "as a number or a date.",
            "follow_up",
        )
    codes = [code for code in suspect_codes(column.numbers) if code > 0]
    return np.where((column.numbers < 0) | np.isin(column.numbers, codes), np.nan, column.numbers)


def for_subjects(outcome: Outcome, subject_of: np.ndarray, count: int, record: Record) -> Outcome:
    """One value for each of `count` subjects, from rows of which each has none, one or more."""
    values, time = outcome.values, outcome.time
    usable = (subject_of >= 0) & ~np.isnan(values if time is None else values + time)
    rows = np.flatnonzero(usable)
    if time is not None:  # the first event, or else the last contact
        rows = rows[
            np.lexsort((np.where(values[rows] == 1, -time[rows], time[rows]), values[rows]))
        ]
    elif outcome.kind == "binary":
        rows = rows[np.argsort(values[rows], kind="stable")]
    chosen = np.full(count, -1)
    chosen[subject_of[rows]] = rows  # the last assignment holds
    if (values[rows] != values[chosen[subject_of[rows]]]).any():
        rule = {"survival": "the first event", "binary": "any event", "number": "the last value"}
        record.note(
            f"{outcome.name} differs between one subject's rows: {rule[outcome.kind]} counts."
        )
    if not len(rows):
        raise Question(f"No subject has a known {outcome.name}.", "outcome")
    return replace(
        outcome,
        values=np.where(chosen >= 0, values[chosen], np.nan),
        time=None if time is None else np.where(chosen >= 0, time[chosen], np.nan),
    )


def outcome_sentence(outcome: Outcome) -> str:
    known = int(outcome.known.sum())
    what = {
        "survival": f"the time to {outcome.name}, followed for {outcome.time_name}",
        "binary": f"{outcome.name}, yes or no",
        "number": f"the number {outcome.name}",
    }[outcome.kind]
    events = "" if outcome.events is None else f"{counted(outcome.events, 'event')} among "
    text = f"The outcome is {what}: {events}{counted(known, 'subject')}."
    if unknown := len(outcome.values) - known:
        text += f" It is unknown for {unknown:,} more, who stay in the fit."
    return text
