"""Which columns of a study with visits are features, and which describe the subject."""

from functools import partial

import numpy as np

from engine.data.cohort.features import Selection
from engine.data.cohort.people import changing, without_codes
from engine.data.record import FEWEST_PEOPLE
from engine.data.visits.cells import Places
from engine.data.visits.records import Records

_CONSTANT = "never changes within a subject, so it describes the subject"
_RAREST = 0.1  # of the subjects: a measurement that fewer ever had says little of the cohort


def changes(name: str, records: Records) -> int:
    """For how many people the column changes."""
    person_of = records.people.person_of[records.rows(name)]
    return changing(without_codes(records.columns[name]), person_of)


def select_changing(selection: Selection, records: Records, places: Places) -> list[str]:
    """Offer each column that changes. Returns those that do not."""
    constant, offered = [], {}
    count = places.shape[0]
    for name, column in records.columns.items():
        if selection.is_spoken_for(column):
            continue
        cells = places.cell_of(records.rows(name))
        had = len(np.unique(cells[(cells >= 0) & column.present] // places.shape[1]))
        is_rare = had < max(_RAREST * count, min(FEWEST_PEOPLE, count))
        if records.sparse and is_rare and name not in selection.kept:
            shown = name if had >= min(FEWEST_PEOPLE, count) else "(rare measurements)"
            selection.dropped[shown] = f"measured in under {_RAREST:.0%} of the subjects"
        elif column.level_count > 1 and name not in selection.kept and not changes(name, records):
            selection.dropped[name] = _CONSTANT
            constant.append(name)
        else:
            offered[name] = cells
    attended = np.zeros(count * places.shape[1], bool)
    for name, cells in offered.items():
        attended[cells[selection.measured(records.columns[name], cells >= 0)]] = True
    for name, cells in offered.items():
        rows = np.flatnonzero((cells >= 0) & attended[cells])
        share = partial(_missing_share, cells[rows], places.shape[1], records.sparse)
        selection.offer(records.columns[name], rows, cells[rows] // places.shape[1], share)
    selection.finish()
    return constant


def _missing_share(cells: np.ndarray, visits: int, sparse: bool, holes: np.ndarray) -> float:
    """Among attended visits at which anyone had it measured; or among the listed measurements."""
    measured = np.unique(cells[~holes])
    due = np.unique(cells if sparse else cells[np.isin(cells % visits, measured % visits)])
    return (len(due) - len(measured)) / len(due)
