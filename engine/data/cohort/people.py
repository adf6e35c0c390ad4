"""Find the column that names the person, and tell whose each row is."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from engine.data.cohort.codes import suspect_codes
from engine.data.cohort.roles import FEWEST_IDS, identifier_reason, names_subjects
from engine.data.record import Record
from engine.data.tables.table import Column, Table
from engine.data.words import fold, words_of

_INDIVIDUAL = (
    "u?subj(ect)?|pat(ient(en)?|iente)?|paciente|paziente|participant|person|proband(en)?|respondent|pt"
    "|donor|volunteer|individual|child|infant|animal|mouse|rat"
)
_NUMBER = "id|identifier|no|nr|num|number|nummer|code|key"
_PERSON = re.compile(rf"({_NUMBER})?({_INDIVIDUAL})s?({_NUMBER})?|mrn|seqn|ssn|nhsnumber")
_PERSON_OR_ROW = re.compile(r"(record|study|case|[sper])?(id|identifier)")
# Rows that share such a label are different people.
SHARED = re.compile(r"site|cent(er|re)|clinic|hospital|ward|batch|plate|run|family|house|date")
# Each may count its patients from 1. A bare "site" may as well be a part of one body.
_CENTRE = re.compile(rf"(c?cent(er|re)|hospital|(study|clinical)site)({_NUMBER})?|site({_NUMBER})")
_MOST_ROWS_EACH = 20  # of a person whom no column's name points to


@dataclass(frozen=True, eq=False)
class People:
    column: Column | None
    ids: list[str]  # in order of first appearance
    person_of: np.ndarray  # for each row, an index into `ids`

    @property
    def repeat(self) -> bool:
        return len(self.ids) < len(self.person_of)

    @property
    def id_name(self) -> str | None:
        return self.column.name if self.column else None

    @classmethod
    def named_by(cls, column: Column | None, rows: int) -> "People":
        """A row with no ID is a person of its own."""
        if column is None:
            return cls(None, [f"row {row + 1}" for row in range(rows)], np.arange(rows))
        # As written: 007 is not 7, and a float cannot tell two IDs of twenty digits apart.
        key = column.levels[1].astype(np.int64)
        if column.written is not None:
            key += (rows + 1) * np.array(
                column.written.fill_null("").dictionary_encode().indices, np.int64
            )
        key = np.where(column.present, key, -1 - np.arange(rows))
        _, first, key_of = np.unique(key, return_index=True, return_inverse=True)
        order, place = np.argsort(first), dict[str, int]()
        person = np.empty(len(first), np.int64)
        texts = zip(column.texts(first[order]), first[order].tolist(), strict=True)
        person[order] = [place.setdefault(t or f"row {row + 1}", len(place)) for t, row in texts]
        return cls(column, list(place), person[key_of])


def find_people(table: Table, record: Record, stage: Column | None = None) -> People:
    people = People.named_by(find_id_column(table, record, stage), table.rows)
    centres = (column for column in table.columns.values() if _is_titled(column, _CENTRE))
    for centre in centres if people.repeat else ():
        if centre.present.all() and 2 * changing(centre, people.person_of) > len(people.ids):
            record.note(
                f"Each {centre.name} has its own {people.id_name}s, so both name a subject."
            )
            pairs = zip(centre.texts(np.arange(table.rows)), people.person_of, strict=True)
            place: dict[str, int] = {}
            person_of = [place.setdefault(f"{at}/{people.ids[n]}", len(place)) for at, n in pairs]
            return People(people.column, list(place), np.array(person_of))
    return people


def find_id_column(table: Table, record: Record, stage: Column | None = None) -> Column | None:
    """The person's ID wins over a sample's or a visit's, wherever each stands."""
    if asked := record.options.id_column:
        return None if is_none(asked, table) else table.find(asked, "id_column")
    columns = [column for column in table.columns.values() if column is not stage]
    named = [column for column in columns if names_subjects(column)]
    people = [column for column in columns if _is_titled(column, _PERSON) and _has_ids(column)]
    plain = [
        column for column in columns if _is_titled(column, _PERSON_OR_ROW) and _has_ids(column)
    ]
    found = max(people or plain or named, key=lambda each: each.level_count, default=None) or next(
        (c for c in columns if identifier_reason(c) and c.level_count == table.rows), None
    )
    if stage and not people and (found is None or found.level_count == table.rows):
        found = next((column for column in columns if _nests_in(column, stage)), found)
    if found:
        text = f"Subjects are named by the column {found.name}."
        is_only = found in named and len(named) == 1
        record.guess("id_column", found.name, text, is_only or found.level_count == table.rows)
    return found


def names_people(name: str) -> bool:
    return bool(_PERSON.fullmatch("".join(words_of(name))))


def is_none(asked: str, table: Table) -> bool:
    """Whether an option that names a column was given the word for having none."""
    return fold(asked) == "none" and asked not in table.columns


def follows(column: Column, key: Column) -> bool:
    """Whether each of the key's entries has one value in the column."""
    pairs = key.levels[1].astype(np.int64) * (column.level_count + 1) + column.levels[1]
    return len(np.unique(pairs)) == len(np.unique(key.levels[1]))


def changing(column: Column, person_of: np.ndarray) -> int:
    """How many people have more than one value in the column. Blanks do not count."""
    rows = np.flatnonzero(column.present)
    levels, people = column.levels[1][rows], person_of[rows]
    any_one = np.zeros(person_of.max(initial=0) + 1, levels.dtype)
    any_one[people] = levels
    return int(np.count_nonzero(np.bincount(people[levels != any_one[people]])))


def without_codes(column: Column) -> Column:
    """With -9 and its like as blanks, so that they are neither a change nor a first value."""
    codes = [code for code in suspect_codes(column.numbers) if code < 0]
    if not codes:
        return column
    return replace(column, numbers=np.where(np.isin(column.numbers, codes), np.nan, column.numbers))


def is_crossed(column: Column, people: People) -> bool:
    """Whether most people have several of its values, each in one row."""
    pairs = people.person_of * (column.level_count + 1) + column.levels[1]
    is_once = len(np.unique(pairs)) == len(pairs)
    return is_once and 2 * changing(column, people.person_of) > len(people.ids)


def first_rows(order: np.ndarray, person_of: np.ndarray, count: int) -> np.ndarray:
    """Each person's first row among those in `order`, or -1."""
    people, places = np.unique(person_of[order], return_index=True)
    first = np.full(count, -1)
    first[people] = order[places]
    return first


def taken(column: Column, rows: np.ndarray) -> Column:
    """The column's cells in these rows; a blank for -1."""
    blank = rows < 0
    written = column.written and column.written.take(pa.array(rows, mask=blank))
    numbers = np.where(blank, np.nan, column.numbers[rows])
    column = replace(column, numbers=numbers, written=written, remarks=list(column.remarks))
    if column.word_of is None:
        return column
    used, word_of = np.unique(
        np.append(-1, np.where(blank, -1, column.word_of[rows])), return_inverse=True
    )
    words = [column.words[index] for index in used[1:]]
    return replace(column, words=words, word_of=word_of[1:] - 1 if words else None)


def _is_titled(column: Column, title: re.Pattern[str]) -> bool:
    return bool(title.fullmatch("".join(words_of(column.name))))


def _has_ids(column: Column) -> bool:
    if not column.is_whole or 2 * column.present.sum() < len(column.numbers):
        return False
    return column.level_count >= FEWEST_IDS or (
        column.level_count > 2 and any(map(str.isdigit, "".join(column.words)))
    )


def _nests_in(column: Column, stage: Column) -> bool:
    """Whether it holds many codes, such as K17, each in a few rows of one stage."""
    rows, count = len(column.numbers), len(column.words)
    if column.is_numeric or not max(2 * FEWEST_IDS, rows / _MOST_ROWS_EACH) <= count <= rows / 2:
        return False
    is_coded = all(re.fullmatch(r"[^\W\d]+[-_ ]?\d+", word) for word in column.words)
    return is_coded and not SHARED.search(fold(column.name)) and follows(stage, column)
