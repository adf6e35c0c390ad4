"""Columns that are no measurements: identifiers, dates and a survey's design."""

import re

import numpy as np

from engine.data.tables.table import Column
from engine.data.words import fold, words_of

_PERSON = (
    "u?subj(ect)?|pat(ient(en)?|iente)?|paciente|paziente|participant|person|proband|respondent"
    "|record|study|case|sample|pt"
)
_SUBJECT_ID = re.compile(
    rf"({_PERSON}|[sper])?(id|identifier)|id({_PERSON})|seqn|mrn|ssn|nhsnumber|uu?id"
    rf"|({_PERSON})(no|nr|num|number|nummer|code|key)"
)
_MAYBE_ID = re.compile(rf"{_PERSON}|n[or]|number|code|codigo|serial|name|index|row|obs|rownames?|x")
_PERSONAL = re.compile(
    rf"({_PERSON}|first|last|sur|full|given|family|vor|nach)?name|nombre|apellidos?|(pre)?nom"
    r"|initials|e?mail|address"
)
_DESIGN = re.compile(
    r"^wt([a-z]+\d+yr?|(int|mec|saf|dr|sog|spo)\w*|[a-z]+prp)$|^sdm(v\w+|psu|stra)|^sddsrvyr$"
    r"|\b(psu|strata|stratum|pweight|sampwt|svywt|pwgt|finalwt|llcpwt)\b"
    r"|\b(survey|sampling|sample|design|interview|exam|replicate) (weights?|wt|wgt)\b"
)
_MONTH = r"(jan|feb|m[aä]r|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]*\.?"
_DATE = re.compile(
    rf"(\d{{1,4}}[-/.] ?\d{{1,2}}[-/.] ?\d{{2,4}}|\d{{4}}[-/]\d\d([-/]\d)?|\d\d/\d{{4}}"
    rf"|\d{{4}}[-/.]\d[-/.]\d|\d{{4}}年.*"
    rf"|(\d{{1,2}}\.?[- /]?)?{_MONTH}[- /]?(\d{{1,2}},? )?\d{{2,4}}"
    r"|\d{1,2}:\d\d(:\d\d)?)([ t].*)?"
)
_DATE_WORDS = {"date", "datum", "fecha", "dob", "timestamp", "datetime", "birthdate", "visitdate"}
_VALUE_NAMES = {
    "value", "values", "val", "wert", "valor", "valeur", "valore", "count", "measurement",
    "intensity", "rating", "result", "reading", "expression", "abundance", "concentration",
}  # fmt: skip
AN_ID = "an identifier (ID)"
_FEWEST_SERIALS = 12  # fewer whole numbers may well all differ by chance
_FEWEST_RISING = 30  # fewer may be a measurement by which the table was sorted
_RECORD_NUMBER = 100_000  # hardly any measurement is so large and always whole
_FEWEST_UNREPEATED = 200  # enough for the birthday bound below to hold
_BIRTHDAY = 30  # n² over this many spans: 15 repeats are expected, and none has a chance of 3e-7
_MOST_ROWS_AN_ID = 50  # with more, "study_id" names a study and not a subject
_MOST_ROWS_A_PERSON = 10  # with more, a bare "patient" or "case" is a group
_NEARLY_UNIQUE = 0.95  # a "code" or "number" is an ID only if, but for slips, it never repeats
FEWEST_IDS = 8  # fewer labels are likelier groups: patient, yes or no
_DATES_TRIED = 200  # of a column's texts
_FIRST_DAY_NUMBER = 3000  # above any year, so that a "date" of 2019 stays a number
EIGHT_DIGIT_DATES = (19_000_101, 21_001_231)


def is_value_name(column: Column) -> bool:
    """Whether it is named as the values of a long table are."""
    return "".join(words_of(column.name)) in _VALUE_NAMES


def reason_to_drop(column: Column) -> str | None:
    """Why the column cannot be a feature, whatever is missing in it."""
    if is_date(column):
        return "dates or times"
    titles = [fold(column.name), " ".join(words_of(column.name)), fold(column.label)]
    if any(_DESIGN.search(title) for title in titles):
        return "a survey weight or design variable, not a measurement"
    return identifier_reason(column)


def identifier_reason(column: Column) -> str | None:
    words = words_of(column.name)
    if names_subjects(column) or (words and "id" in (words[0], words[-1]) and column.is_whole):
        return AN_ID
    if column.words and _PERSONAL.fullmatch("".join(words)):
        return "an identifier: a name or contact details"
    if column.words or not column.is_whole or not column.present.all():
        return None
    count, span = len(column.numbers), np.ptp(column.numbers)
    if column.level_count < count:
        return None
    if column.unnamed:
        return "an unnamed row index"
    rising = (np.diff(column.numbers) > 0).all()
    is_serial = (
        span == count - 1
        or (rising and count >= _FEWEST_RISING)
        or np.median(column.numbers) >= _RECORD_NUMBER
    )
    # So many measurements within so narrow a span would repeat a value.
    if (column.leading and count >= _FEWEST_SERIALS and is_serial) or (
        count > _FEWEST_UNREPEATED and count**2 > _BIRTHDAY * span
    ):
        return "an identifier (ID): whole numbers that never repeat"
    return None


def names_subjects(column: Column) -> bool:
    name, count = "".join(words_of(column.name)), int(column.present.sum())
    if _SUBJECT_ID.fullmatch(name) or "sequence number" in fold(column.label):
        return _MOST_ROWS_AN_ID * column.level_count > count and (column.is_whole or name == "id")
    if _MAYBE_ID.fullmatch(name) and column.is_whole:
        needed = (
            count / _MOST_ROWS_A_PERSON if re.fullmatch(_PERSON, name) else _NEARLY_UNIQUE * count
        )
        return column.level_count >= max(needed, min(count, FEWEST_IDS))
    return False


def is_date(column: Column) -> bool:
    if column.is_date:
        return True
    if not column.is_numeric:
        sample = column.words[:_DATES_TRIED]
        return 2 * sum(bool(_DATE.fullmatch(fold(word))) for word in sample) > len(sample)
    numbers = column.numbers[~np.isnan(column.numbers)]
    if _DATE_WORDS & set(words_of(column.name)) and np.median(numbers) > _FIRST_DAY_NUMBER:
        return True  # a count of days or seconds, as spreadsheets keep dates
    if numbers.min() < EIGHT_DIGIT_DATES[0] or numbers.max() > EIGHT_DIGIT_DATES[1]:
        return False
    month, day = numbers // 100 % 100, numbers % 100
    is_day = (month >= 1) & (month <= 12) & (day <= 31)
    return bool(is_day.all()) and column.is_whole
