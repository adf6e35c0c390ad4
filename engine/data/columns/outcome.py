"""Guesses about an outcome: its event, where its follow-up starts, and other columns like it."""

import re

import numpy as np

from engine.data.columns import vocabulary
from engine.data.columns.dates import is_date
from engine.data.columns.values.answers import YES_NO, answer_key
from engine.data.columns.values.codes import suspect_codes
from engine.data.record import FEWEST_PEOPLE, Question, Record, listed, quoted_cell
from engine.data.tables.table import Column, Table
from engine.data.words import fold, number_text, words_of

_NO_EVENT = re.compile(
    r"(assumed |still )?(alive|living|surviv\w+|censor\w*|lost.*|discharged?.*|controls?|none|well"
    r"|healthy|stable|good|lebend|vivo|vivant|(no|non|not|without)\b.*|.*\bfree)"
)
_EVENT = re.compile(
    r"(assumed )?(dead|died|deaths?|deceased|expired|non-?survivor|event|cases?|relapsed?|poor"
    r"|recurr\w+|progress\w+|verstorben|tot|muerto|fallecido|decede)\b.*"
)
_UNFOLLOWED = re.compile(
    r".*\b(alive|censor\w*|lost|ltfu|withdr\w+|drop\w*|moved|emigrat\w+|transferred|refus\w+"
    r"|unknown|missing|ongoing|active|complet\w+|end(ed)?|admin\w*|follow\w*|waiting)\b.*"
)
_ENDING = re.compile(r".*\b(dead|died|deaths?|deceased|mortality|transplant\w*)\b.*")
_MOST_STATES = 6  # of a status with a follow-up time: censored, and a few competing events
_TIMED = 0.8  # of the subjects have a time to an event, whether it came or not
_LATER = "it may tell what happened later, which would shape the components"


def later_events(table: Table) -> dict[str, str]:
    """Columns named as outcomes are, and pairs of a time and a status, such as time_cvd and cvd.

    As features they would shape the components, and then be "predicted" by them.
    """
    found = [name for name in table.columns if vocabulary.LATER_EVENT.fits(name)]
    if any(map(vocabulary.CDISC_CENSORED.fits, found)):
        found += filter(vocabulary.CDISC_VALUE.fits, table.columns)
    times: dict[tuple[str, ...], str] = {}
    for name, column in table.columns.items():
        words = words_of(name)
        rest = tuple(word for word in words if not vocabulary.EVENT_TIME.fits(word))
        if len(rest) < len(words) and column.is_numeric and column.level_count > _MOST_STATES:
            times[rest] = name
    for name, column in table.columns.items() if times else ():
        words = words_of(name)
        rest = tuple(word for word in words if not vocabulary.EVENT_STATUS.fits(word))
        if rest not in times or not 1 < column.level_count <= _MOST_STATES:
            continue
        # Beside smoking, "smoking years" are those of smokers alone.
        time = table.columns[times[rest]]
        if len(rest) < len(words) or vocabulary.BARE_TIME.names(time):
            found += [name, time.name] if np.mean(time.numbers > 0) > _TIMED else []
    return dict.fromkeys(found, _LATER)


def outcome_codes(column: Column) -> list[float]:
    """Values that stand for "unknown": 9 beside 0 and 1, or -1 beside counts and days."""
    if not column.is_numeric:
        return []
    codes = [code for code in suspect_codes(column.numbers) if code != 3]  # 0, 1, 3 are states
    negative = np.unique(column.numbers[column.numbers < 0]).tolist()
    if negative == [-1] and column.is_whole and column.level_count > 2:
        codes.append(-1.0)
    return [code for code in codes if code not in column.value_labels]


def find_event(
    column: Column, texts: list[str], counts: np.ndarray, timed: bool, record: Record
) -> list[str]:
    """The values that count as the event."""
    record.choices["event"] = texts if len(texts) <= _MOST_STATES else []
    event: list[str] | None
    edit = record.edits[column.name]
    if asked := record.options.event or edit.yes:
        by_key = {number_text(code): text for code, text in column.value_labels.items()}
        keys = {answer_key(by_key.get(each, each)) for each in asked}
        if not (event := [text for text in texts if answer_key(text) in keys]) or len(
            set(map(answer_key, event))
        ) < len(keys):
            if not record.options.event:
                raise edit.refusal(f"it has no value {listed(asked)} to count as the event.")
            message = f"{column.name} has no value {listed(asked)}."
            raise Question(message, "event", record.choices["event"])
        return event
    event, sure = _by_meaning(texts), True
    if vocabulary.CDISC_CENSORED.names(column) and "0" in texts:
        event = ["0"]  # ADaM gives each reason for censoring a positive number
    elif timed and all(answer_key(text) in YES_NO for text in texts) and event is not None:
        is_spared = vocabulary.SPARED.names(column) and not any(
            map(_EVENT.fullmatch, words_of(column.name))
        )
        event = [text for text in texts if text not in event] if is_spared else event
        sure = not (is_spared or vocabulary.EITHER_WAY.names(column))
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
    competing = competing_events(column, texts, counts, event) if timed else []
    if others := [each for each in texts if each not in event + competing]:
        # Rows are counted, and one person may have many: only the commonest word is surely common.
        usual = max(others, key=lambda each: counts[texts.index(each)])
        safe = [usual] if counts[texts.index(usual)] >= FEWEST_PEOPLE else []
        others = [e if e in safe or e.isdecimal() else quoted_cell(e) for e in others]
        text += f"; {listed(others)} {'is censored' if timed else 'is no event'}"
    record.guess("event", event, text + ("." if sure else ". Check that this is right."))
    if not sure:
        record.columns[column.name].explain("its values do not say which is the event", True)
    return event


def competing_events(
    column: Column, texts: list[str], counts: np.ndarray, event: list[str]
) -> list[str]:
    """The values of a timed status that are neither the event nor censoring."""
    if vocabulary.CDISC_CENSORED.names(column) or "0" in event:
        return []  # the other numbers are reasons for censoring
    others = [text for text in texts if text not in event]
    unclear = [text for text in others if not _is_censoring(text)]
    unnamed = [text for text in unclear if not _ENDING.fullmatch(_words(text))]
    if unnamed and unclear == others:  # some value must stand for those who had no event
        is_coded = all(map(str.isdigit, unnamed))
        unclear.remove(
            min(unnamed, key=int)
            if is_coded
            else max(unnamed, key=lambda t: counts[texts.index(t)])
        )
    return unclear


def _is_censoring(text: str) -> bool:
    words = _words(text)
    if _ENDING.fullmatch(words):  # "non-cardiac death" competes, and "not dead" does not
        return bool(re.match(r"(no|not|without|alive|censor\w*)\b", words))
    return YES_NO.get(words) == 0 or any(each.fullmatch(words) for each in (_NO_EVENT, _UNFOLLOWED))


def _words(text: str) -> str:
    """Without a code before them, as in "1:DECEASED"."""
    return re.sub(r"^\d ?[:=._-] ?(?=[a-z])", "", answer_key(text))


def _by_meaning(texts: list[str]) -> list[str] | None:
    """None where the words do not say."""
    meanings: dict[str, float | None] = {}
    for text in texts:
        key = _words(text)
        worded = 1.0 if _EVENT.fullmatch(key) else 0.0 if _NO_EVENT.fullmatch(key) else None
        meanings[text] = YES_NO.get(key, worded)
    known = set(meanings.values()) - {None}
    if None in meanings.values() and (len(texts) != 2 or not known or any(map(str.isdigit, texts))):
        return None
    return [
        text for text, meaning in meanings.items() if meaning or (meaning is None and 0 in known)
    ]


def find_start(columns: list[Column], end: Column) -> Column:
    dates = {fold(column.name): column for column in columns if is_date(column)}.values()
    for term in vocabulary.STARTS:
        found = list(filter(term.names, dates))
        if (
            len({column.as_numbers.tobytes() + repr(column.words).encode() for column in found})
            == 1
        ):
            return found[0]
        if found:
            break
    doubt = f"It may start at {listed(c.name for c in found)}" if found else "No start was found"
    raise Question(
        f"{end.name} is a date. {doubt}. Give the follow-up as a number, or have one column such "
        "as start_date.",
        "follow_up",
    )
