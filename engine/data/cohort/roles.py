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
        span == count - 1 or (rising and count >= 30) or np.median(column.numbers) >= 100_000
    )
    # So many measurements within so narrow a span would repeat a value.
    if (column.leading and count >= 12 and is_serial) or (count > 200 and count**2 > 30 * span):
        return "an identifier (ID): whole numbers that never repeat"
    return None


def names_subjects(column: Column) -> bool:
    name, count = "".join(words_of(column.name)), int(column.present.sum())
    if _SUBJECT_ID.fullmatch(name) or "sequence number" in fold(column.label):
        return 50 * column.level_count > count and (column.is_whole or name == "id")
    if _MAYBE_ID.fullmatch(name) and column.is_whole:
        needed = count / 10 if re.fullmatch(_PERSON, name) else 0.95 * count
        return column.level_count >= max(needed, min(count, 8))
    return False


def is_date(column: Column) -> bool:
    if column.is_date:
        return True
    if not column.is_numeric:
        sample = column.words[:200]
        return 2 * sum(bool(_DATE.fullmatch(fold(word))) for word in sample) > len(sample)
    numbers = column.numbers[~np.isnan(column.numbers)]
    if _DATE_WORDS & set(words_of(column.name)) and np.median(numbers) > 3000:
        return True  # a count of days or seconds, as spreadsheets keep dates
    if numbers.min() < 19_000_101:
        return False
    year, month, day = numbers // 10_000, numbers // 100 % 100, numbers % 100
    is_day = (year <= 2100) & (month >= 1) & (month <= 12) & (day <= 31)
    return bool(is_day.all()) and column.is_whole
