"""Columns that describe the subjects, as numbers or categories; age and sex among them."""

import re
from collections import Counter
from collections.abc import Callable

import numpy as np

from engine.data.cohort.answers import SEXES, YES_NO, answer_key, is_no_answer
from engine.data.cohort.codes import suspect_codes
from engine.data.cohort.encoding import MOST_LEVELS
from engine.data.record import FEWEST_PEOPLE, Question, Record, counted, listed
from engine.data.study import Variable
from engine.data.tables.table import Column, Table
from engine.data.words import fold, natural_key, words_of

_AGE = "age|alter|edad|idade|eta|leeftijd|wiek|alder|ika|yas|возраст|年龄|年齢"
_SEX = "sex|gender|geschlecht|sexo|sexe|sesso|genero|geslacht|plec|kon|cinsiyet|пол|性别|性別"
# What may stand beside them. "Age at onset" and "sex hormone" are other things.
_BESIDE = (
    "in|at|of|the|is|years?|yrs?|y|jahre|anos|ans|anni|baseline|base|bl|enroll?(ment)?|entry|visit"
    "|screening|exam(ination)?|recruitment|inclusion|admission|index|birth|patient|pt|subject"
    r"|participant|current|calc(ulated)?|biological|cat|code|[pvt]|\d+|m|f"
)
_AGE_TITLE = re.compile(rf"(({_BESIDE}) )*(({_AGE})(yrs?|years)?|ridageyr)( ({_BESIDE}))*")
_SEX_TITLE = re.compile(
    rf"(({_BESIDE}) )*((pt|pat)?({_SEX})|riagendr|(fe)?male|m f)( ({_BESIDE}))*"
)
# Numbers in such a column are only names.
_CATEGORY = re.compile(
    r"\b(site|c?cent(er|re)|clinic|hospital|region|country|batch|scanner|race|ethnic\w*|ridreth"
    r"|arm|type|smoking status)\b"
)
_OLDEST = 125  # above it, an age is in months or days
_MOST_SEXES = 6  # different answers, as a survey of gender may offer
_FEWEST_A_LEVEL = 10  # subjects on average, where there are very many levels, as of sites
_RARE = "(rare values)"


def find_covariates(table: Table, record: Record) -> list[Column]:
    """The columns to adjust for: those that were named, or else age and sex."""
    asked = record.options.adjust_for
    if [fold(name) for name in asked] == ["none"]:
        record.note("Nothing is adjusted for, as was asked.")
        return []
    if asked:
        columns = list(dict.fromkeys(table.find(name, "adjust_for") for name in asked))
        record.note(f"Results are adjusted for {listed((each.name for each in columns), 12)}.")
        return columns
    found = {"age": _plainest(table, is_age), "sex": find_sex(table)}
    columns = [column for column in found.values() if column]
    said = " and ".join(
        column.name if fold(column.name) == role else f"{role} ({column.name})"
        for role, column in found.items()
        if column
    )
    text = f"Results are adjusted for {said}." if said else "Nothing is adjusted for."
    if absent := [role for role, column in found.items() if not column]:
        text += f" No column of {' or '.join(absent)} was found."
    record.guess("adjust_for", [column.name for column in columns] or ["none"], text)
    return columns


def covariate(column: Column, rows: np.ndarray, record: Record) -> Variable:
    """The column's `rows` as a covariate; a question if they cannot be one."""
    found = variable(column, rows, record)
    if found is None:
        message = f"{column.name} holds no numbers or categories that differ between subjects."
        raise Question(message, "adjust_for")
    if found.missing:
        record.note(f"Codes such as {found.missing[0]:g} are missing in covariate {column.name}.")
    if unknown := int(np.isnan(found.values).sum()):
        record.note(f"The covariate {column.name} is missing for {counted(unknown, 'subject')}.")
    return found


def variable(
    column: Column, rows: np.ndarray, record: Record, as_category: bool = False
) -> Variable | None:
    """None for free text, and for a column in which these rows do not differ."""
    options, label = record.options, column.label or column.name
    is_real = fold(column.name) in map(fold, options.real_codes) or not column.is_numeric
    codes = [] if is_real else suspect_codes(column.numbers[rows])
    codes = [code for code in codes if code not in column.value_labels]
    codes += [code for code, text in column.value_labels.items() if is_no_answer(text)]
    if not (as_category or is_category(column, record)):
        values = np.where(np.isin(column.numbers[rows], codes), np.nan, column.numbers[rows])
        differs = len(np.unique(values[~np.isnan(values)])) > 1
        return Variable(column.name, label, values, None, codes) if differs else None
    texts, text_of = answers(column, rows, codes)
    if len(texts) > max(MOST_LEVELS, len(rows) // _FEWEST_A_LEVEL):
        return None
    keys = [_meaning(text, texts) for text in texts]
    spellings = dict(sorted(zip(keys, texts, strict=True), reverse=True))
    sizes = Counter(keys[index] for index in text_of[text_of >= 0].tolist())
    # Rare text may point to a person, and a level of so few cannot be adjusted for.
    is_plain = column.is_numeric or all(answer_key(text) in SEXES | YES_NO for text in texts)
    is_safe = is_plain and len(spellings) <= 2
    shown = [spellings[key] if is_safe or sizes[key] >= FEWEST_PEOPLE else _RARE for key in keys]
    levels = list(dict.fromkeys(shown if column.is_numeric else sorted(shown, key=natural_key)))
    levels.sort(key=_RARE.__eq__)
    if len(levels) < 2:
        return None
    values = np.array([*map(levels.index, shown), np.nan])[text_of]
    return Variable(column.name, label, values, levels, codes)


def variable_like(known: Variable, column: Column, rows: np.ndarray) -> Variable:
    """Another table's column, coded as `known` is. A level that it never had is missing."""
    if known.levels is None:
        values = np.where(np.isin(column.numbers, known.missing), np.nan, column.numbers)[rows]
    else:
        texts, text_of = answers(column, rows, known.missing)
        place = {_meaning(text, known.levels): n for n, text in enumerate(known.levels)}
        places = [place.get(_meaning(text, texts), np.nan) for text in texts]
        values = np.array([*places, np.nan])[text_of]
    return Variable(known.name, known.label, values, known.levels, known.missing)


def is_category(column: Column, record: Record) -> bool:
    if not column.is_numeric or fold(column.name) in map(fold, record.options.nominal):
        return True
    if not column.is_whole or column.level_count > MOST_LEVELS:
        return False
    labelled = 2 * len(column.value_labels) > column.level_count and not column.ordered
    named = any(_CATEGORY.search(title) or _SEX_TITLE.fullmatch(title) for title in _titles(column))
    return labelled or named


def answers(column: Column, rows: np.ndarray, codes: list[float]) -> tuple[list[str], np.ndarray]:
    """The distinct answers in these rows, and each row's index into them, or -1."""
    levels, level_of = column.levels
    used = [
        index
        for index in np.unique(level_of[rows]).tolist()
        if index >= 0
        and levels[index] not in codes
        and not is_no_answer(column.level_text(levels[index]))
    ]
    place = np.full(len(levels) + 1, -1)
    place[used] = np.arange(len(used))
    return [column.level_text(levels[index]) for index in used], place[level_of[rows]]


def _meaning(text: str, among: list[str]) -> str:
    """Equal for "M" and "male", where all the answers are sexes; and so for yes and no."""
    for name, known in (("sex", SEXES), ("yes", YES_NO)):
        if len(among) <= len(known) and all(answer_key(each) in known for each in among):
            return f"{name} {known[answer_key(text)]}"
    return answer_key(text)


def _titles(column: Column | Variable) -> list[str]:
    label = re.split(r" - |\(", column.label)[0]  # "Age at screening - recode"
    return [" ".join(words_of(title)) for title in (column.name, label) if title]


def spoken_name(variable: Variable) -> str:
    """For a sentence: "age" or "sex" where it is one of those, and otherwise its label."""
    for role, title in (("age", _AGE_TITLE), ("sex", _SEX_TITLE)):
        if any(map(title.fullmatch, _titles(variable))):
            return role
    return variable.label or variable.name


def find_sex(table: Table) -> Column | None:
    return _plainest(table, _is_sex)


def is_age(column: Column) -> bool:
    if not any(map(_AGE_TITLE.fullmatch, _titles(column))):
        return False
    if not column.is_numeric:
        return 2 <= column.level_count <= MOST_LEVELS  # bands
    return column.level_count > 1 and bool(0 < np.nanmedian(column.numbers) < _OLDEST)


def _is_sex(column: Column) -> bool:
    if not any(map(_SEX_TITLE.fullmatch, _titles(column))):
        return False
    texts, _ = answers(column, np.arange(len(column.numbers)), suspect_codes(column.numbers))
    return 2 <= len({_meaning(text, texts) for text in texts}) <= _MOST_SEXES


def _plainest(table: Table, fits: Callable[[Column], bool]) -> Column | None:
    found = [c for c in table.columns.values() if fits(c) and 2 * c.present.sum() > table.rows]
    return min(found, key=lambda column: len(words_of(column.name)), default=None)
