"""Which columns of a study with visits are features, and which describe the subject."""

from functools import partial

import numpy as np

from engine.data.columns.copies import Keys
from engine.data.columns.layout.records import Records
from engine.data.columns.screening import Selection
from engine.data.columns.values.codes import without_codes
from engine.data.record import FEWEST_PEOPLE
from engine.data.tables.rows import changing
from engine.data.tables.table import Column
from engine.data.visits.cells import Places

_CONSTANT = "never changes within a subject, so it describes the subject"
_MOST_LEVELS = 10  # a constant with more values is an amount, such as a height, and no grouping
_FOLLOWS_STAY = 0.6  # correlation with the last visit; no baseline foretells leaving so well
_RAREST = 0.1  # of the subjects: a measurement that fewer ever had says little of the cohort
_RARE = f"measured in under {_RAREST:.0%} of the subjects"


def changes(name: str, records: Records) -> int:
    """For how many people the column changes."""
    person_of = records.people.person_of[records.rows(name)]
    return changing(without_codes(records.columns[name]), person_of)


def select_changing(
    selection: Selection, records: Records, places: Places, keys: Keys
) -> list[str]:
    """Offer each column that changes, or was measured once. Returns those that only describe."""
    constant, offered = [], {}
    count, entries = places.shape[0], selection.record.columns
    for column in selection.candidates(keys, records.rows):
        name, cells = column.name, places.cell_of(records.rows(column.name))
        had = np.count_nonzero(np.bincount(cells[(cells >= 0) & column.present] // places.shape[1]))
        is_rare = had < max(_RAREST * count, min(FEWEST_PEOPLE, count))
        if selection.is_wanted(column):
            offered[name] = cells
        elif records.sparse and name in records.rows_of and had < min(FEWEST_PEOPLE, count):
            selection.hide(column, _RARE)
        elif records.sparse and is_rare:
            entries.set_aside(name, _RARE)
        elif (
            column.level_count > 1
            and not changes(name, records)
            and _describes(column, cells, places)
        ):
            entries.assign(name, "attribute", _CONSTANT)
            constant.append(name)
        else:
            offered[name] = cells
    if whole := [records.columns[name] for name in offered if name not in records.rows_of]:
        selection.compare_answers(whole, np.flatnonzero(offered[whole[0].name] >= 0))
    attended = np.zeros(count * places.shape[1], bool)
    for name, cells in offered.items():
        attended[cells[selection.measured(records.columns[name], cells >= 0)]] = True
    for name, cells in offered.items():
        rows = np.flatnonzero((cells >= 0) & attended[cells])
        is_listed = records.sparse and name in records.rows_of
        share = partial(_missing_share, cells[rows], places.shape[1], is_listed)
        selection.offer(records.columns[name], rows, cells[rows] // places.shape[1], share)
    selection.finish()
    return constant


def _describes(column: Column, cells: np.ndarray, places: Places) -> bool:
    """Whether a column that never changes is a category, such as an arm; or follows how long the
    subject stayed, as a total dose does, and so is no baseline."""
    if not column.is_numeric or column.value_labels or column.level_count <= _MOST_LEVELS:
        return True
    last, placed = np.zeros(places.shape[0]), (places.subject_of >= 0) & (places.visit_of >= 0)
    np.maximum.at(last, places.subject_of[placed], places.visit_of[placed])
    known = (cells >= 0) & without_codes(column).present
    subjects, first = np.unique(cells[known] // places.shape[1], return_index=True)
    if len(subjects) < FEWEST_PEOPLE or not np.ptp(last[subjects]):
        return False
    ranks = np.unique(column.numbers[known][first], return_inverse=True)[1]
    return bool(np.ptp(ranks) and abs(np.corrcoef(ranks, last[subjects])[0, 1]) >= _FOLLOWS_STAY)


def _missing_share(cells: np.ndarray, visits: int, sparse: bool, holes: np.ndarray) -> float:
    """Among attended visits at which anyone had it measured; or among the listed measurements."""
    has_any = np.bincount(cells[~holes] % visits, minlength=visits) > 0
    due = np.count_nonzero(np.bincount(cells if sparse else cells[has_any[cells % visits]]))
    return 1 - np.count_nonzero(np.bincount(cells[~holes])) / due
