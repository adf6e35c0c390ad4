"""A table of subjects as stage × subject × feature: balanced as in the paper, or with everyone."""

from dataclasses import replace

import numpy as np

from engine.data import limits
from engine.data.clinical.build import (
    COVARIATE,
    SITE,
    categories,
    find_outcome,
    note_outcomes_among,
    read_covariates,
    sites,
)
from engine.data.cohort.draw import draw_rows, stack
from engine.data.cohort.features import Selection
from engine.data.cohort.people import People, find_people
from engine.data.cohort.repeats import are_strangers, one_row_each
from engine.data.cohort.roles import AN_ID
from engine.data.cohort.scaling import chosen_scaling
from engine.data.cohort.stage_column import find_stage_column
from engine.data.cohort.subjects import Subjects, staged_subjects
from engine.data.dataset import Cohort, Dataset
from engine.data.record import Question, Record, listed
from engine.data.study import Study
from engine.data.tables.table import Column, Table

DRAWING = ("subjects_per_stage", "subsample_seed", "match_on")


def cohort_dataset(name: str, table: Table, record: Record) -> Dataset:
    options = record.options
    record.groups += ["stages", "features"]
    stage = None if options.derive_stage else find_stage_column(table, record, options.is_clinical)
    people, whole = _people(table, stage, record), table
    set_aside: dict[str, str | None] = {people.column.name: AN_ID} if people.column else {}
    if people.repeat:
        table, layout_columns = one_row_each(table, people, stage, record)
        set_aside |= layout_columns
    subjects = staged_subjects(table, stage and table.columns[stage.name], people.ids, record)
    set_aside |= subjects.set_aside
    rows, study, barred = subjects.rows, None, dict[str, str]()
    if options.is_clinical:
        record.groups.append("study")
        record.skip(DRAWING, "the clinical preset uses every subject")
        owners = dict.fromkeys(whole.columns.values(), subjects.index_of[people.person_of])
        outcome, barred = find_outcome(owners, subjects.ids, people.id_name, record)
        covariates = read_covariates(table, rows, set_aside, outcome, record)
        set_aside = {each.name: SITE for each in sites(table, record)} | set_aside
        set_aside |= {each.name: COVARIATE for each in covariates}
        study = Study(covariates, [], outcome, subjects.left_out)
    elif options.outcome or options.outcomes is not None:
        raise Question(
            "The paper's tensor cannot be related to an outcome.", "preset", ["clinical"]
        )

    selection = Selection(table, set_aside, barred, record)
    for column in table.columns.values():
        if not selection.is_spoken_for(column):
            selection.offer(column, rows)
    selection.finish()
    cohort = subjects.cohort(selection, selection.values(rows), *chosen_scaling(record))
    if study:
        note_outcomes_among(selection.features, record)
        used = [name for name, reason in selection.dropped.items() if reason == SITE]
        used += dict.fromkeys(feature.coding.column for feature in selection.features)
        study.attributes.extend(categories((table.columns[name] for name in used), rows, record))
    else:
        cohort = _drawn(cohort, subjects, selection, record)
    for finished in (table, whole):
        finished.release()
    tensor, modes = stack(cohort, nested=bool(study))
    account = record.account()
    account["options"] |= {"clip": cohort.clip or 0.0} | ({"preset": "clinical"} if study else {})
    return Dataset(name, "cohort", tensor, modes, 1, cohort=cohort, study=study, **account)


def _people(table: Table, stage: Column | None, record: Record) -> People:
    people = find_people(table, record, stage)
    if not people.column or not people.repeat or not are_strangers(table, people, stage):
        return people
    record.note(
        f"Values of {people.column.name} repeat, but in rows of another sex or in every stage, so "
        "each row is taken as a different person."
    )
    ids = [f"{people.ids[person]} (row {row})" for row, person in enumerate(people.person_of, 1)]
    return People(people.column, ids, np.arange(table.rows))


def _drawn(cohort: Cohort, subjects: Subjects, selection: Selection, record: Record) -> Cohort:
    """The paper's tensor: as many subjects from each stage."""
    options, depth = record.options, subjects.balance.depth
    cells = len(cohort.stages) * depth * len(cohort.features)
    limits.require(cells, limits.TENSOR_CELLS, "Cells in the tensor", "Draw fewer subjects.")
    matched = selection.matching_values(subjects.rows)
    match_values = np.column_stack(list(matched.values())) if matched else None
    if matched:
        record.note(f"Subjects are matched across stages on {listed(options.match_on)}.")
    rows = draw_rows(cohort.stage_of, depth, options.subsample_seed, match_values)
    if not options.preset:
        record.note(
            f"This is the paper's tensor, in which strangers share a row. It holds "
            f"{(rows >= 0).sum():,} of the {len(cohort.values):,} subjects. The clinical preset "
            "(--preset clinical) gives each their own, adjusts for age and sex, and takes outcomes."
        )
    return replace(cohort, rows=rows, matched_on=list(matched), match_values=match_values)
