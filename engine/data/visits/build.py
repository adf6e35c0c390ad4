"""A study's records as subject × visit × feature, with what describes each subject beside it."""

import re
from dataclasses import replace
from itertools import compress

import numpy as np

from engine.data.clinical.build import (
    COVARIATE,
    attributes,
    find_outcome,
    note_outcomes_among,
    read_covariates,
)
from engine.data.cohort.build import DRAWING
from engine.data.cohort.features import Selection
from engine.data.cohort.people import first_rows, taken, without_codes
from engine.data.cohort.roles import AN_ID
from engine.data.cohort.scaling import chosen_scaling
from engine.data.cohort.stage_column import find_stage_column, has_stage_column
from engine.data.cohort.subjects import staged_subjects
from engine.data.dataset import Dataset, Mode, Visits
from engine.data.record import Question, Record, counted, listed
from engine.data.study import Study
from engine.data.tables.table import Column, Table
from engine.data.visits.bins import Schedule, schedule
from engine.data.visits.cells import (
    Places,
    first_values,
    scaling_of,
    visit_values,
    without_minus_ones,
)
from engine.data.visits.features import changes, select_changing
from engine.data.visits.records import Records
from engine.data.visits.timeline import Timeline, read_timeline, visit_times
from engine.data.words import fold, words_of

_GROUP = re.compile(
    r"(treatment |study |trial )?(group|arm|treat(ment)?|trt|drug|diet|diagnosis|dx|condition)"
    r"( bl| baseline)?"
)
_MOST_GROUPS = 8  # more would crowd every chart by group


def visits_dataset(name: str, records: Records, record: Record) -> Dataset:
    record.groups += ["visits", "stages", "features", "study"]
    record.skip(DRAWING, "visits use every subject")
    records = without_minus_ones(records, record)
    people, record.choices["columns"] = records.people, list(records.columns)
    line = read_timeline(records.times, people.person_of, record)
    plan = schedule(line, people.person_of, record)
    if untimed := int(np.isnan(line.places).sum()):
        record.note(f"Left out {counted(untimed, 'row')} with no usable {line.column}.")
    baseline = baseline_table(records, line)
    subjects = staged_subjects(baseline, _stage(records, baseline, record), people.ids, record)
    subject_of = subjects.index_of[people.person_of]
    owners = {column: subject_of[records.rows(n)] for n, column in records.columns.items()}
    outcome, barred = find_outcome(owners, subjects.ids, people.id_name, record)
    covariates = read_covariates(baseline, subjects.rows, subjects.set_aside, outcome, record)
    set_aside = (
        records.layout_columns | subjects.set_aside | {each.name: COVARIATE for each in covariates}
    )

    places = Places(subject_of, plan.visit_of, (len(subjects.rows), len(plan.labels)))
    ids = {people.column.name: people.column} if people.column else {}
    selection = Selection(Table(ids | records.columns, len(subject_of)), set_aside, barred, record)
    selection.dropped |= dict.fromkeys(ids, AN_ID)
    constant = select_changing(selection, records, places)
    note_outcomes_among(selection.features, record)
    codings = [feature.coding for feature in selection.features]
    values, times, averaged = visit_values(records, codings, places, line.times)
    if averaged:
        record.note(f"Several values at one visit were averaged, in {counted(averaged, 'cell')}.")
    method, clip = chosen_scaling(record)
    visits = _visits(values, times, line, plan, method, clip, record)
    cohort = subjects.cohort(selection, first_values(visits.values), method, clip)
    _note(visits, cohort.features, constant, record)
    described = attributes((baseline.columns[each] for each in constant), subjects.rows, record)
    study = Study(covariates, described, outcome, subjects.left_out, record.options.landmark)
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
    options = record.options
    if options.derive_stage:
        record.note("The stage is derived from each subject's first spirometry.")
        return None
    if fold(options.stage_column or "") == fold(records.times[0].name):
        record.options = options = replace(options, stage_column=None)
    unfit = {*records.layout_columns, options.outcome}
    free = Table({n: c for n, c in baseline.columns.items() if n not in unfit}, baseline.rows)
    if options.stage_column or has_stage_column(free):
        stage = find_stage_column(free, record, optional=True)
    else:
        named = (c for n, c in free.columns.items() if _GROUP.fullmatch(" ".join(words_of(n))))
        few = (column for column in named if 2 <= column.level_count <= _MOST_GROUPS)
        stage = next((column for column in few if not changes(column.name, records)), None)
        if stage:
            record.guess("stage_column", stage.name, f"Subjects are grouped by {stage.name}.")
    if stage and (moved := changes(stage.name, records)):
        record.note(
            f"{stage.name} changes between visits for {counted(moved, 'subject')}. Each is grouped "
            "by their first known stage, and the later ones are not used."
        )
    return stage


def _visits(
    values: np.ndarray,
    times: np.ndarray | None,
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
        **scaling_of(values, method, bool(clip), log),
    )


def _note(visits: Visits, features: list[str], constant: list[str], record: Record) -> None:
    if logged := list(compress(features, visits.logged)):
        text = f"Skewed features are fitted as logarithms: {listed(logged, 20)}."
        record.guess("skewed", "log", text)
    if constant:
        record.note(
            f"These never change within a subject, so they are no features: {listed(constant, 12)}."
        )
    if missed := int((~visits.attended).sum()):
        record.note(f"Missed visits are holes: {missed:,} of {visits.attended.size:,}.")
    if absent := int((~visits.attended.any(axis=1)).sum()):
        record.note(f"No feature was measured in {counted(absent, 'subject')}, whose scores are 0.")
