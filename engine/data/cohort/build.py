"""The paper's steps in order: find the stage, choose features, scale, and balance the stages."""

import numpy as np

from engine.data import limits
from engine.data.clinical.build import COVARIATE, categories, find_outcome, read_covariates
from engine.data.cohort.balance import balance_stages
from engine.data.cohort.draw import draw_rows, own_rows, stack
from engine.data.cohort.features import matching_values, select_features
from engine.data.cohort.roles import find_subject_ids, subject_ids
from engine.data.cohort.scaling import feature_scaling
from engine.data.cohort.spirometry import derive_stages
from engine.data.cohort.stage_column import find_stage_column, is_stage_copy
from engine.data.cohort.stages import Stages, read_stages
from engine.data.dataset import Cohort, Dataset
from engine.data.record import Record, listed
from engine.data.study import Study
from engine.data.tables.table import Table


def cohort_dataset(name: str, table: Table, record: Record) -> Dataset:
    options = record.options
    record.groups += ["stages", "features"]
    stages, set_aside = _stages(table, record)
    balance = balance_stages(stages, record)
    rows = np.flatnonzero(balance.stage_of >= 0)
    if id_column := find_subject_ids(table, stages.column, record):
        set_aside.setdefault(id_column.name, "an identifier (ID)")
    ids, study, barred = subject_ids(id_column, rows, record), None, dict[str, str]()
    if options.is_clinical:
        record.groups.append("study")
        subject_of = np.full(table.rows, -1)
        subject_of[rows] = np.arange(len(rows))
        outcome, barred = find_outcome(table, subject_of, ids, id_column, record)
        covariates = read_covariates(table, rows, [*set_aside, *barred], record)
        set_aside |= {each.name: COVARIATE for each in covariates}
        left_out = {f"no usable {stages.column}": table.rows - len(rows)}
        study = Study(covariates, [], outcome, {why: n for why, n in left_out.items() if n})
    selection = select_features(table, rows, set_aside, record, barred)
    if study:
        used = dict.fromkeys(table.columns[each.coding.column] for each in selection.features)
        study.attributes.extend(categories(used, rows, record))
    else:
        cells = len(balance.labels) * balance.depth * len(selection.features)
        limits.require(cells, limits.TENSOR_CELLS, "Cells in the tensor", "Draw fewer subjects.")

    values = np.column_stack(selection.values)
    scaling, clip = _scaling(record)
    centre, scale = feature_scaling(values, scaling)
    matched = matching_values(table, rows, record)
    match_values = np.column_stack(list(matched.values())) if matched else None
    if matched:
        record.note(f"Subjects are matched across stages on {listed(options.match_on)}.")
    stage_of = balance.stage_of[rows]
    cohort = Cohort(
        values=values,
        subject_ids=ids,
        stage_of=stage_of,
        stages=balance.labels,
        stage_names=balance.names,
        stage_column=stages.column,
        stage_counts=dict(zip(stages.labels, stages.counts, strict=True)),
        features=[feature.name for feature in selection.features],
        feature_labels={each.name: each.label for each in selection.features if each.label},
        dropped=selection.dropped,
        rows=own_rows(stage_of)
        if study
        else draw_rows(stage_of, balance.depth, options.subsample_seed, match_values),
        centre=centre,
        scale=scale,
        codings={feature.name: feature.coding for feature in selection.features},
        suspect_codes=selection.codes,
        tensor_stage=balance.tensor_stage,
        matched_on=list(matched),
        match_values=match_values,
        clip=clip,
        ordered=stages.ordered,
    )
    tensor, modes = stack(cohort, nested=bool(study))
    account = record.account()
    if study:
        account["options"]["preset"] = "clinical"
    account["options"]["clip"] = clip or 0.0
    return Dataset(name, "cohort", tensor, modes, 1, cohort=cohort, study=study, **account)


def _stages(table: Table, record: Record) -> tuple[Stages, dict[str, str | None]]:
    """The stages, and the columns that they use up."""
    if record.options.derive_stage:
        return derive_stages(table, record), {}
    column = find_stage_column(table, record)
    stages = read_stages(column, record)
    copies: dict[str, str | None] = {
        other.name: f"the stage again: it groups the subjects as {column.name} does"
        for other in table.columns.values()
        if is_stage_copy(other, column)
    }
    return stages, copies | {column.name: None}


def _scaling(record: Record) -> tuple[str, float | None]:
    options = record.options
    method = options.scaling or ("minmax" if options.preset == "paper" else "standard")
    clip = options.clip if method == "standard" and options.clip else None
    text = {
        "standard": "Features are standardised to mean 0 and SD 1",
        "minmax": "Features are scaled to run from 0 to 1",
        "none": "Features keep their original units",
    }[method]
    text += f", and held within ±{clip:g} SD in the tensor." if clip else "."
    record.guess("scaling", method, text)
    return method, clip
