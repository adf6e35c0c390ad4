"""What a solution found, in the same terms for every model and every kind of data."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from engine.data.dataset import Dataset, Visits
from engine.data.study import Variable
from engine.models.model import Model
from engine.models.names import component_names
from engine.solvers.solution import Solution
from engine.tensors.products import reconstruct

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, eq=False, repr=False)
class Components:
    """Each part is computed when it is first asked for.

    Attributes
    ----------
    scores : a row for each subject or sample, by its ID as text, and a column for each component.
    loadings : a row for each feature or, in an array, each index of the last mode that is not the
        samples'. Its columns have unit length.
    score_errors : the standard errors of the scores, in a study with visits; otherwise None.
    table : a row for each component, with its `name`, `kind` and `variance_share`.
    """

    model: Model
    solution: Solution

    @cached_property
    def scores(self) -> "DataFrame":
        return self._frame(self.score_matrix, self.dataset.sample_names, self.dataset.sample_noun)

    @cached_property
    def score_errors(self) -> "DataFrame | None":
        if (errors := self.model.score_errors(self.solution)) is None:
            return None
        return self._frame(errors, self.dataset.sample_names, self.dataset.sample_noun)

    @cached_property
    def loadings(self) -> "DataFrame":
        mode = self.dataset.modes[self.model.pattern_modes[-1]]
        return self._frame(self.loading_matrix, mode.labels, mode.name)

    @cached_property
    def table(self) -> "DataFrame":
        import pandas as pd

        columns = {"name": self.names, "kind": self.kinds, "variance_share": self.variance_shares}
        return pd.DataFrame(columns, self._headings)

    def __repr__(self) -> str:
        return f"Components: {len(self.table)}, in .scores, .loadings and .table\n{self.table}"

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds the tables, and never the data."""
        tables = "scores", "score_errors", "loadings", "table"
        return {name: getattr(self, name) for name in tables}

    # The rest is for the engine and the pages.

    @property
    def dataset(self) -> Dataset:
        return self.model.dataset

    @property
    def rank(self) -> int:
        return self.solution.rank

    @cached_property
    def score_matrix(self) -> np.ndarray:
        return self.model.sample_scores(self.solution)

    @property
    def scores_to_test(self) -> np.ndarray:
        """The scores to compare between groups of samples."""
        return self.model.scores_to_test(self.solution)

    @cached_property
    def fitted(self) -> tuple[np.ndarray, np.ndarray]:
        """The indices of the samples in the tensor, and the scores that the fit gave them."""
        return self.model.fitted_scores(self.solution)

    @property
    def fitted_values(self) -> np.ndarray:
        """The prepared values that the model gives those samples."""
        if self.dataset.visits:
            return self.model.values(self.solution, (slice(None),) * 3)
        if self.solution.recipe:
            return self.model.values(self.solution, (slice(1), slice(None), slice(None)))[0]
        return self.values_of(self.fitted[1])

    @property
    def patterns(self) -> dict[int, np.ndarray]:
        """By mode, the unit columns that say what each component is."""
        return {mode: self.solution.factors[mode] for mode in self.model.pattern_modes}

    @property
    def loading_matrix(self) -> np.ndarray:
        return self.solution.factors[self.model.pattern_modes[-1]]

    @cached_property
    def by_mode(self) -> list[tuple[str, np.ndarray]]:
        """What to show of each mode: a name for the numbers, and a column for each component."""
        return self.model.by_mode(self.solution)

    @cached_property
    def names(self) -> list[str]:
        return component_names(self.dataset, self.patterns, self.shapes)

    @cached_property
    def kinds(self) -> list[str]:
        return self.model.kinds(self.solution)

    @cached_property
    def shapes(self) -> list[str]:
        return self.model.shapes(self.solution)

    @cached_property
    def variance_shares(self) -> np.ndarray:
        """The share of the prepared data's sum of squares that the solution accounts for, dealt
        among the components by their own sums of squares."""
        return self.solution.explained * shares_of_squares(self.model.sizes(self.solution))

    @property
    def correlations(self) -> np.ndarray | None:
        """Rank × rank, where the model estimates them."""
        return self.model.correlations(self.solution) if self.rank > 1 else None

    @property
    def alike(self) -> list[dict[str, Any]]:
        """Groups of `features` that share more than the components, each with its `kind`."""
        return self.solution.recipe["alike"] if self.solution.recipe else []

    def score(
        self, values: np.ndarray, covariates: Sequence[Variable] = (), visits: Visits | None = None
    ) -> np.ndarray:
        """Samples × rank, for new samples as `read_like` gives them."""
        if visits:
            return self.model.score_visits(self.solution, values, covariates, visits)
        return self.model.score(self.solution, values, covariates)

    def values_of(self, scores: np.ndarray) -> np.ndarray:
        """The prepared values that rows of scores stand for: samples first, then the patterns."""
        return reconstruct([each.T.astype(float) for each in (scores, *self.patterns.values())])

    def on(self, dataset: Dataset) -> "Components":
        """The same components beside other subjects, or other groups of the same ones."""
        return replace(self, model=replace(self.model, dataset=dataset))

    @property
    def _headings(self) -> list[str]:
        return [f"component_{number}" for number in range(1, self.rank + 1)]

    def _frame(self, values: np.ndarray, rows: Sequence[str], name: str) -> "DataFrame":
        import pandas as pd

        return pd.DataFrame(values, pd.Index(list(rows), name=name), self._headings, copy=True)


def shares_of_squares(sizes: np.ndarray) -> np.ndarray:
    squares = (sizes / (sizes.max(initial=0) or 1)) ** 2
    return squares / (squares.sum() or 1)


def standardised(scores: np.ndarray) -> np.ndarray:
    """In SDs from the mean. A subject with nothing measured has no score, and keeps none."""
    centred = scores - np.nanmean(scores, axis=0, dtype=float)
    spread = np.nanstd(centred, axis=0)
    return centred / np.where(spread > 0, spread, 1)
