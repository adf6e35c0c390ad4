"""Find the column that holds the stage, or ask."""

import re

import numpy as np

from engine.data import limits
from engine.data.cohort.answers import is_no_answer
from engine.data.cohort.people import is_none
from engine.data.cohort.severity import COPD_WORDS, FILLER_WORDS, STAGE_WORDS, severities
from engine.data.cohort.spirometry import spirometry_columns
from engine.data.cohort.stages import mentions_gold, mentions_stage
from engine.data.record import Question, Record, listed
from engine.data.tables.table import Column, Table
from engine.data.words import fold, words_of

_PLAIN_WORD = re.compile(rf"(?:{STAGE_WORDS}|{COPD_WORDS}|{FILLER_WORDS})+")
_OTHER_SCHEME = re.compile(r"group|grup|abc?[de]")
_GENERIC_WORDS = {"group", "class", "category", "label", "target", "diagnosis", "level", "status"}
_NOT_A_STAGE = {
    "year", "years", "months", "days", "since", "date", "age", "count", "number", "change",
    "visits", "treated", "treatment", "therapy", "adherence", "card", "price", "medal", "medals",
}  # fmt: skip
_MOST_GRADES = 16  # 1A to 4D
_NONE, _POSSIBLE, _LIKELY, _PLAIN = range(4)


def find_stage_column(table: Table, record: Record, optional: bool = False) -> Column | None:
    """None only if it is `optional`, and none is asked for, or found where none is needed."""
    options = record.options
    outcome = fold(options.outcome or "")
    if asked := options.stage_column:
        if fold(asked) == outcome:
            raise Question(f"{asked} cannot be both the stage and the outcome.", "stage_column")
        if not is_none(asked, table):
            return table.find(asked, "stage_column")
        if optional:
            return None
        needed = "Without the clinical preset, a table needs a column of stages."
        raise Question(needed, "stage_column", table.columns)
    scores = {c: _likelihood(c) for name, c in table.columns.items() if fold(name) != outcome}
    ranked = sorted((c for c in scores if scores[c]), key=lambda c: (-scores[c], not _says_gold(c)))
    choices = record.choices["stage_column"] = [column.name for column in ranked]
    likely = [column for column in ranked if scores[column] >= _LIKELY]
    if not likely:
        question = _no_stage_question(table, choices)
        if not optional:
            raise question
        has_outcome = outcome or options.outcomes is not None
        if question.option == "layout" or (has_outcome and question.option == "stage_column"):
            record.guess("stage_column", "none", "No stage was found, so all are one group.")
            return None
        text = f"{question} The answer none keeps all subjects in one group."
        raise Question(text, question.option, [*question.choices, "none"])
    best = likely[0]
    rivals = [column for column in likely[1:] if not same_groups(best, column)]

    # A plain GOLD outranks GOLD_visit2 and "severity"; anything closer is the user's to settle.
    def standing(column: Column) -> int:
        return (scores[column] == _PLAIN) + _says_gold(column)

    if any(scores[best] < _PLAIN or standing(each) >= standing(best) for each in rivals):
        names = listed(column.name for column in [best, *rivals])
        raise Question(
            f"More than one column could be the stage: {names}.", "stage_column", choices
        )
    text = f"The stage is read from the column {best.name}"
    text += f", not from {listed(column.name for column in rivals)}." if rivals else "."
    record.guess("stage_column", best.name, text)
    return best


def has_stage_column(table: Table) -> bool:
    return any(_likelihood(column) >= _LIKELY for column in table.columns.values())


def is_stage_copy(column: Column, stage: Column) -> bool:
    return _likelihood(column) >= _POSSIBLE and same_groups(column, stage)


def _grouping_columns(table: Table) -> list[str]:
    most = min(limits.STAGES, table.rows // 2)
    return [name for name, column in table.columns.items() if 2 <= column.level_count <= most]


def same_groups(one: Column, other: Column) -> bool:
    first, second = one.levels[1], other.levels[1]
    pairs = np.unique(first.astype(np.int64) * (second.max() + 2) + second)
    return len(pairs) == len(np.unique(first)) == len(np.unique(second))


def _says_gold(column: Column) -> bool:
    return any(map(mentions_gold, [column.name, column.label, *_cell_texts(column)]))


def _cell_texts(column: Column) -> list[str]:
    return [*column.words[: limits.STAGES], *column.value_labels.values()]


def _likelihood(column: Column) -> int:
    titles = [title for title in (column.name, column.label) if title]
    named = any(mentions_gold(title) or mentions_stage(title) for title in titles)
    texts = _cell_texts(column)
    if not (named or texts) or not 2 <= column.level_count <= limits.STAGES:
        return _NONE
    levels = [level for level in column.named_levels() if not is_no_answer(str(level))]
    found = set(severities(levels))
    on_scale = [each for each in found if each.known and -2 <= (each.place or 0) <= 5]
    few = len(found) <= _MOST_GRADES
    graded = few and 2 * len(on_scale) > len(found) and column.is_whole
    worded = sum(bool(each.grades) for each in severities(texts)) > 1
    if not named:
        in_cells = sum(mentions_gold(text) or "copd" in text.lower() for text in texts) > 1
        is_generic = worded and set(words_of(column.name)) <= _GENERIC_WORDS
        if graded and (in_cells or is_generic):
            return _LIKELY
        return _POSSIBLE if graded and worded else _NONE
    is_flag = not worded and {each.place for each in found} <= {0, 1, None, -0.5} and len(found) < 3
    return _by_title(column, titles, graded, graded or (few and bool(column.words)), is_flag)


def _by_title(column: Column, titles: list[str], graded: bool, groups: bool, is_flag: bool) -> int:
    """`graded`: its values lie on a scale. `groups`: they are at least a few groups."""
    words = " ".join(word for title in titles for word in words_of(title))
    says_stage, says_gold = bool(re.search(STAGE_WORDS, words)), _says_gold(column)
    # "GOLD stage" and "COPD severity" say nothing else; "tumour stage" and "GOLD year" do.
    if groups and (plain := [title for title in titles if _is_plain(title)]):
        if all(set(words_of(title)) <= {"grade", "grad", "grado"} for title in plain):
            return _POSSIBLE
        if not (says_gold or says_stage):
            return _LIKELY if graded and not is_flag else _POSSIBLE
        return _LIKELY if all(_OTHER_SCHEME.search(title.lower()) for title in plain) else _PLAIN
    if not graded:
        return _NONE
    if says_stage:
        return _LIKELY if says_gold or re.search(rf"\b({COPD_WORDS})", words) else _POSSIBLE
    is_other = is_flag or _NOT_A_STAGE & set(words_of(column.name))
    return _LIKELY if says_gold and not is_other else _POSSIBLE


def _is_plain(title: str) -> bool:
    words = words_of(re.sub(r" \(\d+\)$|\.\d$", "", title))  # a repeated name is as plain
    plain = all(len(word) < 30 and _PLAIN_WORD.fullmatch(word) for word in words)
    return plain and (mentions_gold(title) or mentions_stage(title))


def _no_stage_question(table: Table, possible: list[str]) -> Question:
    choices = list(dict.fromkeys(possible + _grouping_columns(table)))
    fev1, ratio = spirometry_columns(table)
    if fev1 and ratio:
        return Question(
            f"No column is clearly the stage, but it can be derived from {fev1[0]} and {ratio[0]}."
            + (f" Or it may be in {listed(possible)}." if possible else ""),
            "derive_stage",
            choices,
        )
    if not choices:
        return Question(
            "No stage column was found, and no column sorts the rows into groups. If each row is "
            "one cell of a tensor, read it as a long table.",
            "layout",
        )
    return Question(
        f"No column is clearly the stage. Which one groups the subjects: {listed(choices, 10)}?",
        "stage_column",
        choices,
    )
