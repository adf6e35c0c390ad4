"""Choose a table's features, and give a reason for each column that is dropped."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from engine.data import limits
from engine.data.cohort.codes import suspect_codes
from engine.data.cohort.draw import ASKED_TO_LEAVE_OUT
from engine.data.cohort.encoding import Feature, encode, features_of
from engine.data.cohort.roles import reason_to_drop
from engine.data.record import Question, Record, counted, listed, quoted_cell
from engine.data.tables.formats import note_remarks
from engine.data.tables.table import Column, Table
from engine.data.words import find_name, fold, number_text
from engine.errors import InputError

_LARGEST = 1e150  # its square is still a float


@dataclass
class Selection:
    features: list[Feature] = field(default_factory=list)
    values: list[np.ndarray] = field(default_factory=list)  # one for each feature
    dropped: dict[str, str] = field(default_factory=dict)
    codes: dict[str, list[float]] = field(default_factory=dict)


def select_features(
    table: Table,
    rows: np.ndarray,
    set_aside: dict[str, str | None],
    record: Record,
    barred: Mapping[str, str] = {},
) -> Selection:
    """`set_aside` gives the reason for columns that are spoken for; None for the stage's.

    Those that are `barred` cannot be kept even on request.
    """
    options, selection = record.options, Selection()
    kept = _named(table, "keep", record)
    wanted_out = {fold(name): name for name in options.exclude}
    for name, column in table.columns.items():
        if name in set_aside and set_aside[name] is None:
            continue
        reason = None if name in kept else set_aside.get(name) or reason_to_drop(column)
        if fold(name) in wanted_out:
            reason = ASKED_TO_LEAVE_OUT
        if (
            reason := barred.get(name)
            or reason
            or _add(selection, column, rows, name in kept, table, record)
        ):
            selection.dropped[name] = reason
    known = [*table.columns, *(feature.name for feature in selection.features), *selection.dropped]
    for name in wanted_out.values():
        find_name(name, dict.fromkeys(known), "column", "exclude")
    if not selection.features:
        reasons = listed(f"{name} ({reason})" for name, reason in selection.dropped.items())
        raise InputError(f"No column is left as a feature. Dropped: {reasons or 'none'}.")
    _note(selection, table, record)
    return selection


def matching_values(table: Table, rows: np.ndarray, record: Record) -> dict[str, np.ndarray]:
    """The columns to match on, as numbers. They need not be features."""
    values: dict[str, np.ndarray] = {}
    for name in _named(table, "match_on", record):
        column = table.columns[name]
        features, _ = _coded(column, rows, False, table, record)
        if not features or np.isnan(encode(column, features[0].coding)[rows]).all():
            raise Question(f"{name} holds no numbers or categories to match on.", "match_on")
        values |= {feature.name: encode(column, feature.coding)[rows] for feature in features}
    return values


def codes_text(codes: dict[str, list[float]], most: int = 6) -> str:
    return listed(
        (f"{name} ({', '.join(map(number_text, found))})" for name, found in codes.items()), most
    )


def _named(table: Table, option: str, record: Record) -> list[str]:
    return [table.find(name, option).name for name in getattr(record.options, option)]


def _coded(
    column: Column, rows: np.ndarray, kept: bool, table: Table, record: Record
) -> tuple[list[Feature], list[float]]:
    """The column's features and its suspected codes, which are missing in them if so asked."""
    codes = []
    if column.is_numeric and column.name not in _named(table, "real_codes", record):
        found = suspect_codes(column.numbers)
        codes = [code for code in found if code not in column.value_labels]
    missing = codes if record.options.codes_as_missing else []
    rows = rows[~np.isin(column.numbers[rows], missing)]
    nominal = column.name in _named(table, "nominal", record)
    features = [
        replace(each, coding=replace(each.coding, missing=each.coding.missing + missing))
        for each in features_of(column, rows, nominal, kept)
    ]
    return features, codes


def _add(
    selection: Selection, column: Column, rows: np.ndarray, kept: bool, table: Table, record: Record
) -> str | None:
    """Add the column's features, or return the reason why not."""
    if not column.present[rows].any():
        return "empty: every value is missing"
    features, codes = _coded(column, rows, kept, table, record)
    if not features:
        return f"not quantifiable: text with {len(column.levels[0]):,} different values"
    first = encode(column, features[0].coding)[rows]
    seen = first[~np.isnan(first)]
    missing, most = (len(rows) - len(seen)) / len(rows), record.options.max_missing
    if not len(seen) or (missing > most and not kept):
        strays = column.is_numeric and column.words
        cause = f"missing or text such as {quoted_cell(column.words[0])}" if strays else "missing"
        return f"{missing:.1%} {cause}, over the limit of {100 * most:g}%"
    if seen.min() == seen.max():
        return "constant: one value only"
    if np.abs(seen).max() > _LARGEST:
        return "numbers too large to scale"
    wanted_out = {fold(name) for name in record.options.exclude}
    for feature in features:
        if fold(feature.name) in wanted_out:
            selection.dropped[feature.name] = ASKED_TO_LEAVE_OUT
            continue
        limits.require(len(rows) * len(selection.values), limits.TABLE_CELLS, "Cells of features")
        if feature.coding.indicator and feature.name in table.columns:
            feature = replace(feature, name=f"{feature.name} (level)")
        selection.features.append(feature)
        selection.values.append(encode(column, feature.coding)[rows])
    if codes:
        selection.codes[column.name] = codes
    return None


def _note(selection: Selection, table: Table, record: Record) -> None:
    codings = [feature.coding for feature in selection.features]
    note_remarks(dict.fromkeys(table.columns[coding.column] for coding in codings), record)
    if binary := [c.column for c in codings if c.levels and not c.indicator]:
        record.note(f"Text with two values became 0 and 1 (yes and male are 1): {listed(binary)}.")
    if split := dict.fromkeys(coding.column for coding in codings if coding.indicator):
        record.note(f"Categories became one 0/1 feature for each level: {listed(split)}.")
    if not selection.codes:
        return
    where = f"{counted(len(selection.codes), 'column')}: {codes_text(selection.codes)}"
    if record.options.codes_as_missing:
        record.note(f'Codes for "refused" or "don\'t know" were read as missing in {where}.')
    else:
        text = (
            'Values that look like codes for "refused" or "don\'t know" are still read as '
            f"numbers, which distorts the scaling, in {where}."
        )
        record.guess("codes_as_missing", False, text)
