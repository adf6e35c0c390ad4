"""A study's records as subject × visit × feature, with what describes each subject beside it."""

from dataclasses import replace
from itertools import compress

import numpy as np

from engine.data.clinical.build import attributes, find_outcome, read_covariates
from engine.data.clinical.second_table import with_outcomes_file
from engine.data.cohort.build import DRAWING
from engine.data.cohort.scaling import chosen_scaling
from engine.data.cohort.subjects import staged_subjects
from engine.data.columns.copies import Keys
from engine.data.columns.intake import complete, without_shared_codes
from engine.data.columns.layout.records import Records
from engine.data.columns.layout.wide import enter_members
from engine.data.columns.screening import Selection
from engine.data.columns.stage import find_stage_column
from engine.data.columns.values.codes import without_codes
from engine.data.columns.values.types import needs_log
from engine.data.dataset import Coding, Dataset, Mode, Visits
from engine.data.record import Question, Record, counted, listed
from engine.data.study import Study, Variable
from engine.data.tables.rows import first_rows, taken
from engine.data.tables.table import Column, Table
from engine.data.visits.bins import Schedule, schedule
from engine.data.visits.cells import (
    Places,
    first_values,
    scaling_of,
)
from engine.data.visits.features import changes, select_changing
from engine.data.visits.occasions import values_and_occasions
from engine.data.visits.timeline import Timeline, read_timeline, visit_times


def visits_dataset(name: str, table: Table, records: Records, record: Record) -> Dataset:
    """`records` were found in the `table`."""
    record.groups += ["visits", "stages", "features", "study"]
    record.skip(DRAWING, "visits use every subject")
    records = replace(records, columns=without_shared_codes(records.columns, record))
    people, record.choices["columns"] = records.people, list(records.columns)
    line = read_timeline(records.times, people.person_of, record)
    plan = schedule(line, people.person_of, record)
    baseline = with_outcomes_file(baseline_table(records, line), people, record)
    subjects = staged_subjects(baseline, _stage(records, baseline, record), people.ids, record)
    subject_of = subjects.index_of[people.person_of]
    owners = {column: subject_of[records.rows(n)] for n, column in records.columns.items()}
    outcome = find_outcome(owners, subjects.ids, people.id_name, record)
    stage_of = subjects.balance.stage_of[subjects.rows]
    covariates = read_covariates(baseline, subjects.rows, stage_of, record)

    places = Places(subject_of, plan.visit_of, (len(subjects.rows), len(plan.labels)))
    clock = np.full(len(subject_of), np.nan) if line.times is None else line.times
    time = Variable(line.column, line.column, clock)
    keys = Keys(subject_of, subjects.ids, [subjects.stage, *covariates], outcome, time, line.places)
    selection = Selection(Table(records.columns, len(subject_of)), record)
    constant = select_changing(selection, records, places, keys)
    codings = [feature.coding for feature in selection.features]
    _note_untimed(records, codings, line, record)
    once = np.array([not changes(coding.column, records) for coding in codings])
    values, times, averaged, behind = values_and_occasions(
        records, codings, places, line.times, once
    )
    if averaged:
        record.note(f"Several values at one visit were averaged, in {counted(averaged, 'cell')}.")
    method, clip = chosen_scaling(record)
    visits = _visits(values, times, behind, codings, line, plan, method, clip, record)
    cohort = subjects.cohort(selection, first_values(visits.values), method, clip)
    _note(visits, cohort.features, constant, record)
    described = attributes(baseline, subjects.rows, record)
    study = Study(covariates, described, outcome, subjects.left_out, record.options.landmark)
    complete(records.columns.values(), record)
    enter_members(records, record)
    complete(table.columns.values(), record)
    modes = [
        Mode.numbered("subject", len(values)),
        Mode("visit", visits.labels),
        Mode("feature", cohort.features),
    ]
    groups = (
        [cohort.stage_names[stage] for stage in cohort.stage_of] if cohort.stage_column else None
    )
    account = record.account()
    account["options"]["clip"] = clip or 0.0
    tensor = visits.scaled(visits.values)
    return Dataset(
        name, "visits", tensor, modes, 0, groups, cohort, study=study, visits=visits, **account
    )


def baseline_table(records: Records, line: Timeline) -> Table:
    """A row for each person, with the first value that each column has for them."""
    people, places, columns = records.people, line.places, {}
    for name, column in records.columns.items():
        rows, cells = records.rows(name), np.flatnonzero(column.present)
        order = cells[np.lexsort((places[rows[cells]], ~without_codes(column).present[cells]))]
        columns[name] = taken(column, first_rows(order, people.person_of[rows], len(people.ids)))
    return Table(columns, len(people.ids))


def _stage(records: Records, baseline: Table, record: Record) -> Column | None:
    """A table of visits needs none."""
    if record.options.derive_stage:
        record.note("The stage is derived from each subject's first spirometry.")
        return None

    def moved(column: Column) -> int:
        return changes(column.name, records) if column.name in records.columns else 0

    stage = find_stage_column(baseline, record, True, lambda column: not moved(column))
    if stage and (count := moved(stage)):
        record.note(
            f"{stage.name} changes between visits for {counted(count, 'subject')}. Each is grouped "
            "by their first known stage, and the later ones are not used."
        )
    return stage


def _note_untimed(records: Records, codings: list[Coding], line: Timeline, record: Record) -> None:
    """A row with no time and no feature, as of REDCap's single forms, loses nothing."""
    measured = np.zeros(len(line.places), bool)
    for name in {coding.column for coding in codings}:
        measured[records.rows(name)[records.columns[name].present]] = True
    if untimed := int((measured & np.isnan(line.places)).sum()):
        record.note(f"Left out {counted(untimed, 'row')} with no usable {line.column}.")


def _visits(
    values: np.ndarray,
    times: np.ndarray | None,
    behind: dict[str, np.ndarray],
    codings: list[Coding],
    line: Timeline,
    plan: Schedule,
    method: str,
    clip: float | None,
    record: Record,
) -> Visits:
    attended = ~np.isnan(values).all(axis=2)
    # An empty bin keeps its place, so that the edges go on describing the visits.
    held = attended.any(axis=0) | (plan.edges is not None)
    if empty := list(compress(plan.labels, ~held)):
        record.note(f"No feature was measured at {listed(empty)}, which is left out.")
    if attended.any(axis=0).sum() < 2:
        option = "time_column" if plan.edges is None else "time_bins"
        raise Question("Features were measured at fewer than two visits.", option)
    at = None if line.times is None else visit_times(line.times, plan.visit_of, len(held))
    if at is not None and plan.edges is not None:
        at = np.where(np.isnan(at), (plan.edges[1:] + plan.edges[:-1]) / 2, at)
    log = (record.options.skewed or ("keep" if method == "none" else "log")) == "log"
    is_skewed = [needs_log(each.column, values[..., n], record) for n, each in enumerate(codings)]
    if behind:
        place = np.append(np.where(held, np.cumsum(held) - 1, -1), -1)
        behind["occasion_visits"] = place[behind["occasion_visits"]]
    return Visits(
        values=np.ascontiguousarray(values[:, held]),
        labels=list(compress(plan.labels, held)),
        attended=attended[:, held],
        time_column=line.column,
        clip=clip,
        unit=line.unit,
        at=None if at is None else at[held],
        edges=plan.edges,
        times=None if times is None else times[:, held],
        from_first=line.from_first,
        **behind,
        **scaling_of(values, method, bool(clip), np.array(is_skewed) & log),
    )


def _note(visits: Visits, features: list[str], constant: list[str], record: Record) -> None:
    if logged := list(compress(features, visits.logged)):
        text = f"Skewed features are fitted as logarithms: {listed(logged, 20)}."
        record.guess("skewed", "log", text)
    if constant:
        record.note(
            "These never change within a subject, and describe it without being features: "
            f"{listed(constant, 12)}."
        )
    if once := list(compress(features, visits.measured_once)):
        record.note(
            f"These have one value a subject, so they inform only the levels: {listed(once, 12)}."
        )
    if missed := int((~visits.attended).sum()):
        record.note(f"Missed visits are holes: {missed:,} of {visits.attended.size:,}.")
    if absent := int((~visits.attended.any(axis=1)).sum()):
        record.note(f"No feature was measured in {counted(absent, 'subject')}, whose scores are 0.")
