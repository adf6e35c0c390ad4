"""A cohort's features on a normal scale, each by its type, without the covariates' effects."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.data.columns.values.skew import is_skewed
from engine.data.dataset import Dataset
from engine.models.cohort.covariates import design, effects_on, terms_of
from engine.models.cohort.recipe import as_latent
from engine.solvers.cohort.normal_scores import KNOTS, TERMS, normal_scores
from engine.tensors.nested import column_blocks

_HEAPED = 0.1  # of a feature's values lie at one end, as at a detection limit
_FEW_VALUES = 11  # with no table of columns, a feature with no more is taken as ordinal
_EXPLAINED = 1e-4  # of a feature's variance; with less left by the covariates, it is one of them


@dataclass(frozen=True, eq=False)
class Features:
    """The `table` is standardised; `matrix` is the covariates' design."""

    table: np.ndarray
    matrix: np.ndarray
    hermite: np.ndarray
    is_varied: np.ndarray
    category_of: np.ndarray  # for a nominal column's levels, one number; for others, -1
    parts: dict[str, Any]  # of the recipe


def latent_features(dataset: Dataset) -> Features:
    values, covariates = dataset.tensor.values, dataset.covariates
    (subjects, count), terms = values.shape, terms_of(covariates)
    matrix, (types, category_of) = design(terms, covariates, subjects), _types(dataset)
    hermite, knots = np.tile(np.eye(1, TERMS), (count, 1)), {}
    for f in range(count):
        seen = values[~np.isnan(values[:, f]), f].astype(np.float64)
        if _is_ranked(seen, types[f]):
            *knots[f], hermite[f] = normal_scores(seen)
    ranked = np.array(list(knots), int)
    curves = np.array(list(knots.values())).reshape(-1, 2, KNOTS)
    table = np.empty(values.shape, values.dtype, order="C")
    effects, latent_effects = np.zeros((2, matrix.shape[1], count))
    spreads, is_varied, left = np.ones(count), np.zeros(count, bool), 0.0
    slopes, variances = np.zeros((2, count))
    freedom = float(max(subjects - np.linalg.matrix_rank(matrix), 1))
    for part in column_blocks(values):
        block = values[:, part].astype(np.float64)
        inside = (ranked >= part.start) & (ranked < part.stop)
        latent = as_latent(block, ranked[inside] - part.start, curves[inside])
        seen_counts = np.maximum((~np.isnan(block)).sum(axis=0), 1)
        both = effects_on(np.hstack([block, latent]), matrix)
        effects[:, part], latent_effects[:, part] = np.hsplit(both, 2)
        before = np.nansum((latent - np.nansum(latent, axis=0) / seen_counts) ** 2, axis=0)
        block, latent = block - matrix @ effects[:, part], latent - matrix @ latent_effects[:, part]
        squares = np.nansum(latent**2, axis=0)
        is_varied[part] = (squares > _EXPLAINED * before) & _differs(values[:, part])
        spreads[part] = np.where(is_varied[part], np.sqrt(squares / seen_counts), 1)
        table[:, part] = latent / spreads[part]
        unexplained = squares / np.where(is_varied[part], before, 1) * subjects / freedom
        hermite[part] = _given_covariates(hermite[part], np.clip(unexplained, _EXPLAINED, 1))
        slopes[part] = (
            np.nansum(block * table[:, part], axis=0)
            / seen_counts
            * hermite[part, 0]
            * is_varied[part]
        )
        variances[part] = np.nansum(block**2, axis=0) / seen_counts
        left += float(variances[part] @ seen_counts)
    energy = dataset.tensor.energy
    parts = {
        "ranked": ranked, "knots": curves, "terms": terms, "latent_effects": latent_effects,
        "latent_spreads": spreads, "effects": effects, "variances": variances, "slopes": slopes,
        "subjects": freedom,
        "covariate_share": 1 - left / energy if energy else 0.0,
    }  # fmt: skip
    return Features(table, matrix, hermite, is_varied, category_of, parts)


def _given_covariates(hermite: np.ndarray, unexplained: np.ndarray) -> np.ndarray:
    """The coefficients of what the covariates leave. They explain more of the variable behind a
    coarse feature than of the feature, so the rest is coarser still."""
    behind = np.maximum(1 - (1 - unexplained) / hermite[:, 0] ** 2, unexplained / 2)
    return hermite * np.sqrt(behind[:, None] ** np.arange(1, TERMS + 1) / unexplained[:, None])


def _differs(block: np.ndarray) -> np.ndarray:
    return np.fmax.reduce(block, axis=0) > np.fmin.reduce(block, axis=0)


def _types(dataset: Dataset) -> tuple[list[str], np.ndarray]:
    count, cohort = dataset.tensor.shape[-1], dataset.cohort
    if cohort is None or not cohort.codings:
        return [""] * count, np.full(count, -1)
    by_column = {entry.column: entry.type for entry in dataset.column_table}
    codings, places = [cohort.codings[name] for name in cohort.features], dict[str, int]()
    types = ["nominal" if each.indicator else by_column.get(each.column, "") for each in codings]
    category_of = [places.setdefault(c.column, len(places)) if c.indicator else -1 for c in codings]
    return types, np.array(category_of)


def _is_ranked(seen: np.ndarray, kind: str) -> bool:
    """A category's levels have no order, and so no normal variable behind them."""
    if kind == "nominal" or not len(seen) or seen.min() == seen.max():
        return False
    if kind and kind != "continuous":
        return True
    is_heaped = max(np.mean(seen == seen.min()), np.mean(seen == seen.max())) >= _HEAPED
    distinct = 0 if kind else len(np.unique(seen))
    return bool(is_heaped or (not kind and (distinct <= _FEW_VALUES or is_skewed(seen, distinct))))
