"""Choose a table's features, and give a reason for each column that is dropped."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from engine.data import limits
from engine.data.cohort.codes import suspect_codes
from engine.data.cohort.draw import ASKED_TO_LEAVE_OUT
from engine.data.cohort.encoding import Feature, encode, features_of
from engine.data.cohort.roles import reason_to_drop
from engine.data.record import FEWEST_PEOPLE, Question, Record, counted, listed, quoted_cell
from engine.data.tables.formats import note_remarks
from engine.data.tables.table import Column, Table
from engine.data.words import find_name, fold, number_text
from engine.errors import InputError

_LARGEST = 1e150  # its square is still a float


class Selection:
    """The features of a table's columns, each of which is offered once.

    `set_aside` gives the reason for columns that are spoken for, or None for the stage's. Those
    that are `barred` cannot be kept even on request.
    """

    def __init__(
        self, table: Table, set_aside: dict[str, str | None], barred: dict[str, str], record: Record
    ) -> None:
        self.features: list[Feature] = []
        self.dropped: dict[str, str] = {}
        self.codes: dict[str, list[float]] = {}
        self.table, self.record = table, record
        self.set_aside, self.barred = set_aside, barred
        self.kept, self._nominal, self._real = (
            {table.find(name, option).name for name in getattr(record.options, option)}
            for option in ("keep", "nominal", "real_codes")
        )
        self._unwanted = {fold(name): name for name in record.options.exclude}

    def is_spoken_for(self, column: Column) -> bool:
        """Whether the column is no measurement, or is unwanted. If so, it is dropped."""
        name = column.name
        if name in self.set_aside and self.set_aside[name] is None:
            return True
        reason = None if name in self.kept else self.set_aside.get(name) or reason_to_drop(column)
        reason = ASKED_TO_LEAVE_OUT if fold(name) in self._unwanted else reason
        if reason := self.barred.get(name) or reason:
            self.dropped[name] = reason
        return bool(reason)

    def measured(self, column: Column, used: np.ndarray) -> np.ndarray:
        """Which of the `used` cells hold neither a blank nor a code that is read as missing."""
        coded = used & np.isin(column.numbers, self._missing(self._suspected(column)))
        if coded.any():
            self.codes[column.name] = np.unique(column.numbers[coded]).tolist()
        return used & column.present & ~coded

    def offer(
        self,
        column: Column,
        rows: np.ndarray,
        person_of: np.ndarray | None = None,
        missing_share: Callable[[np.ndarray], float] = np.mean,
    ) -> None:
        """Add the features of the column's `rows`, or the reason why there are none.

        `person_of` says whose these rows are, and `missing_share` weighs the mask of their holes.
        """
        if reason := self._add(column, rows, person_of, missing_share):
            self.dropped[column.name] = reason

    def finish(self) -> None:
        """Check that something is left, and note how it was read."""
        known = [*self.table.columns, *(feature.name for feature in self.features), *self.dropped]
        for name in self._unwanted.values():
            find_name(name, dict.fromkeys(known), "column", "exclude")
        if not self.features:
            reasons = listed(f"{name} ({reason})" for name, reason in self.dropped.items())
            raise InputError(f"No column is left as a feature. Dropped: {reasons or 'none'}.")
        record, codings = self.record, [feature.coding for feature in self.features]
        note_remarks(dict.fromkeys(self.table.columns[each.column] for each in codings), record)
        if binary := [c.column for c in codings if c.levels and not c.indicator]:
            record.note(
                f"Text with two values became 0 and 1 (yes and male are 1): {listed(binary)}."
            )
        if split := dict.fromkeys(coding.column for coding in codings if coding.indicator):
            record.note(f"Categories became one 0/1 feature for each level: {listed(split)}.")
        blanked = {name: self._missing(codes) for name, codes in self.codes.items()}
        left = {n: [c for c in codes if c not in blanked[n]] for n, codes in self.codes.items()}
        _note_codes(blanked, left, record)

    def values(self, rows: np.ndarray) -> np.ndarray:
        """Rows × features."""
        limits.require(len(rows) * len(self.features), limits.TABLE_CELLS, "Cells of features")
        values = np.empty((len(rows), len(self.features)))
        for index, each in enumerate(self.features):
            values[:, index] = encode(self.table.columns[each.coding.column], each.coding)[rows]
        return values

    def matching_values(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        """The columns to match on, as numbers. They need not be features."""
        values: dict[str, np.ndarray] = {}
        for name in self.record.options.match_on:
            column = self.table.find(name, "match_on")
            features, _ = self._coded(column, rows, None)
            if not features or np.isnan(encode(column, features[0].coding)[rows]).all():
                raise Question(f"{name} holds no numbers or categories to match on.", "match_on")
            values |= {feature.name: encode(column, feature.coding)[rows] for feature in features}
        return values

    def _suspected(self, column: Column) -> list[float]:
        if not column.is_numeric or column.name in self._real:
            return []
        return [code for code in suspect_codes(column.numbers) if code not in column.value_labels]

    def _missing(self, codes: list[float]) -> list[float]:
        """99 may be real, but a BMI of -9 is not, so the clinical preset does not ask."""
        options = self.record.options
        return [c for c in codes if options.codes_as_missing or (options.is_clinical and c < 0)]

    def _coded(
        self, column: Column, rows: np.ndarray, person_of: np.ndarray | None
    ) -> tuple[list[Feature], list[float]]:
        """The column's features and its suspected codes, which are missing in them if so asked."""
        codes = self._suspected(column)
        missing = self._missing(codes)
        real = ~np.isin(column.numbers[rows], missing) if missing else slice(None)
        people = (rows if person_of is None else person_of)[real]
        asked = column.name in self._nominal, column.name in self.kept
        features = [
            replace(each, coding=replace(each.coding, missing=each.coding.missing + missing))
            for each in features_of(column, rows[real], people, *asked)
        ]
        return features, [code for code in codes if code in column.numbers[rows]]

    def _add(
        self,
        column: Column,
        rows: np.ndarray,
        person_of: np.ndarray | None,
        missing_share: Callable[[np.ndarray], float],
    ) -> str | None:
        if not column.present[rows].any():
            return "empty: every value is missing"
        features, codes = self._coded(column, rows, person_of)
        if not features:
            return (
                f"not quantifiable: text with {len(column.levels[0]):,} different values, too "
                f"many or too rare (a level needs {FEWEST_PEOPLE} subjects)"
            )
        first = encode(column, features[0].coding)[rows]
        seen = first[~np.isnan(first)]
        missing = missing_share(np.isnan(first)) if len(seen) else 1.0
        most = self.record.options.max_missing
        if not len(seen) or (missing > most and column.name not in self.kept):
            strays = column.is_numeric and column.words
            cause = (
                f"missing or text such as {quoted_cell(column.words[0])}" if strays else "missing"
            )
            return f"{missing:.1%} {cause}, over the limit of {100 * most:g}%"
        if seen.min() == seen.max():
            return "constant: one value only"
        if np.abs(seen).max() > _LARGEST:
            return "numbers too large to scale"
        for feature in features:
            if fold(feature.name) in self._unwanted:
                self.dropped[feature.name] = ASKED_TO_LEAVE_OUT
            elif feature.coding.indicator and feature.name in self.table.columns:
                self.features.append(replace(feature, name=f"{feature.name} (level)"))
            else:
                self.features.append(feature)
        if codes:
            self.codes[column.name] = codes
        return None


def _where(codes: dict[str, list[float]]) -> str:
    each = [f"{n} ({', '.join(map(number_text, found))})" for n, found in codes.items() if found]
    return f"{counted(len(each), 'column')}: {listed(each)}" if each else ""


def _note_codes(
    blanked: dict[str, list[float]], left: dict[str, list[float]], record: Record
) -> None:
    if where := _where(blanked):
        record.note(f'Codes for "refused" or "don\'t know" were read as missing in {where}.')
    if where := _where(left):
        text = (
            'Values that look like codes for "refused" or "don\'t know" are still read as '
            f"numbers, which distorts the scaling, in {where}."
        )
        record.guess("codes_as_missing", False, text)
