"""Another study's records, sorted into the visits of one that was read before."""

from dataclasses import replace

import numpy as np

from engine.data.columns.identity import find_people
from engine.data.columns.intake import without_shared_codes
from engine.data.columns.layout.choose import find_records
from engine.data.columns.layout.records import Records, row_records
from engine.data.columns.layout.times import time_columns
from engine.data.dataset import Coding, Dataset, Visits
from engine.data.record import Record, counted
from engine.data.tables.table import Table
from engine.data.visits.bins import bin_of
from engine.data.visits.cells import Places
from engine.data.visits.occasions import values_and_occasions
from engine.data.visits.timeline import Timeline, read_timeline
from engine.data.words import fold
from engine.errors import InputError


def records_like(dataset: Dataset, table: Table, record: Record) -> tuple[Records, Timeline]:
    """With the dataset's own columns where the table has them, and its way of counting time."""
    assert dataset.visits
    edits = record.edits
    origin = "first" if dataset.visits.from_first else "zero"
    record.options = replace(record.options, layout="visits", time_origin=origin)
    if edits.among("time", table) and edits.among(
        "id", table
    ):  # these may have come only once so far
        people = find_people(table, record)
        records = row_records(table, people, time_columns(table, people, record), record)
    else:
        records = find_records(table, record)
    assert records
    records = replace(records, columns=without_shared_codes(records.columns, record))
    return records, read_timeline(records.times, records.people.person_of, record)


def visits_like(
    known: Visits, records: Records, line: Timeline, codings: list[Coding], record: Record
) -> Visits:
    if known.unit and line.unit and known.unit != line.unit:
        raise InputError(f"The fitted visits are timed in {known.unit}, and these in {line.unit}.")
    visit_of = np.full(len(line.places), -1)
    if known.edges is not None and line.times is not None:
        visit_of = bin_of(line.times, known.edges)
    elif line.labels is not None and line.visit_of is not None:
        place = {fold(label): index for index, label in enumerate(known.labels)}
        visit_of = np.array([*(place.get(fold(each), -1) for each in line.labels), -1])[
            line.visit_of
        ]
    if known.edges is None and known.at is not None and line.times is not None:
        for index, time in enumerate(known.at):
            visit_of[(visit_of < 0) & np.isclose(line.times, time)] = index
    if (visit_of < 0).all():
        raise InputError(f"No row falls in a fitted visit, such as {known.labels[0]}.")
    if outside := int((visit_of < 0).sum()):
        record.note(f"Left out {counted(outside, 'row')} in none of the fitted visits.")
    people = records.people
    places = Places(people.person_of, visit_of, (len(people.ids), len(known.labels)))
    values, times, _, behind = values_and_occasions(
        records, codings, places, line.times, known.measured_once
    )
    attended = ~np.isnan(values).all(axis=2)
    return replace(known.by_visit(), values=values, times=times, attended=attended, **behind)
