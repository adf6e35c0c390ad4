"""What the components add to the covariates and the stage, for subjects that a model never saw."""

from dataclasses import dataclass

import numpy as np

from engine.analysis.outcomes.models import Response, maximise

FOLDS = 5
MEASURES = {"survival": "C-index", "binary": "AUC", "number": "R²"}
# A small study's figure depends on how it was split, so splitting is repeated until this many
# subjects have been predicted.
_PREDICTIONS, _MOST_REPEATS = 5000, 10
_BASELINE_RIDGE = 1.0  # a prior SD of 1 per SD: it restrains only a group without events
_VARIANCES = np.append(1e-12, np.geomspace(1e-5, 10, 37))  # of the components' coefficients
_REFINEMENTS = 3  # the evidence is a quadratic expansion, renewed at the latest estimates
_LEAST_NOISE = 1e-3  # of a number's SD; keeps an exact fit's likelihood finite
# A subject both tests one fold's model and trains the others. Near no gain that doubles the
# variance, and without this 7% of shuffled outcomes showed a clear gain.
_ERRORS_95 = 1.96 * np.sqrt(2)


@dataclass(frozen=True)
class Gain:
    measure: str
    baseline: float  # from the covariates and the stage
    with_components: float
    low: float  # the 95% interval of the difference
    high: float


def cross_validate(response: Response, baseline: np.ndarray, scores: np.ndarray) -> Gain:
    """Both models are fitted, and their shrinkage chosen, without the fold that judges them."""
    count = len(response.values)
    rng = np.random.default_rng(0)
    # Each subject's part in the two measures' numerators, and in their common denominator.
    parts = np.zeros((3, count))
    for _ in range(min(-(-_PREDICTIONS // count), _MOST_REPEATS)):
        folds = _folds(response, rng)
        for fold in range(FOLDS):
            train, test = np.flatnonzero(folds != fold), np.flatnonzero(folds == fold)
            predicted = _predict(response, baseline, scores, train)[:, test]
            if response.kind == "number":
                null = (response.values[test] - response.values[train].mean()) ** 2
                parts[:, test] += [*(null - (response.values[test] - predicted) ** 2), null]
            else:
                parts[:, test] += concordant_pairs(response.take(test), predicted)
    total = parts[2].sum() or np.nan
    without, with_them = parts[:2].sum(axis=1) / total
    gain = with_them - without
    # The delta method for a ratio; for the AUC it is DeLong's. A pair was counted at both ends.
    influence = (parts[1] - parts[0] - gain * parts[2]) / total
    margin = _ERRORS_95 * np.linalg.norm(influence) * (1 if response.kind == "number" else 2)
    figures = map(float, (without, with_them, gain - margin, gain + margin))
    return Gain(MEASURES[response.kind], *figures)


def concordant_pairs(response: Response, risks: np.ndarray) -> np.ndarray:
    """For each subject, the pairs that each row of `risks` orders rightly; last, all their pairs.

    A pair is an event and someone known to have outlasted it (Harrell). Equal risks count a half.
    """
    is_case = response.values != 0
    # One outlasts a case exactly when their turn comes later.
    turns = 2 * np.unique(response.time, return_inverse=True)[1] + ~is_case
    count = len(turns)
    # Equal risks give every pair a half, so a last row of them counts the pairs.
    ranks = np.array([np.unique(risk, return_inverse=True)[1] for risk in (*risks, turns * 0)])
    rows, halves = np.arange(len(ranks))[:, None], np.zeros(ranks.shape)
    # A pair is counted at the highest bit in which its turns differ, so that a biobank's billions
    # of pairs take a few sorts.
    for bit in range(int(turns.max(initial=0)).bit_length()):
        is_later = (turns >> bit) % 2 == 1
        groups = rows * 2 * count + (turns >> bit + 1)
        for own, others, order in (
            (is_case & ~is_later, is_later, ranks),
            (is_later, is_case & ~is_later, count - 1 - ranks),
        ):
            codes = groups * count + order
            pool, mine = np.sort(codes[:, others], axis=None), codes[:, own]
            below, level = (np.searchsorted(pool, mine, side) for side in ("left", "right"))
            halves[:, own] += below + level - 2 * np.searchsorted(pool, groups[:, own] * count)
    halves[:-1] /= 2
    return halves


def outlasts(response: Response, cases: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Whether each of `others` was still free of the event when one of `cases` had it."""
    then, later = response.time[cases], response.time[others]
    return (later > then) | ((later == then) & (response.values[others] == 0))


def _folds(response: Response, rng: np.random.Generator) -> np.ndarray:
    """Each subject's fold, with the events shared out evenly."""
    order = rng.permutation(len(response.values))
    if response.kind != "number":
        order = order[np.argsort(response.values[order], kind="stable")]
    return np.argsort(order) % FOLDS


def _predict(
    response: Response, baseline: np.ndarray, scores: np.ndarray, train: np.ndarray
) -> np.ndarray:
    """Two rows of everyone's linear predictors, learnt on `train`: without and with the scores."""
    known, base = response.take(train), response.with_intercept(baseline)
    columns, width = np.hstack([base, scores]), base.shape[1]
    seen = columns[train]
    centre = known.values.mean() if known.kind == "number" else 0.0
    ridge = np.full(columns.shape[1], _BASELINE_RIDGE)
    ridge[: width - baseline.shape[1]] = 1 / _VARIANCES[-1]  # the intercept

    fitted, unit = _in_units_of_noise(known, centre, np.zeros(len(train)))
    coefficients = np.zeros(columns.shape[1])
    coefficients[:width] = unit * maximise(fitted, seen[:, :width], ridge[:width])[0]
    without = columns @ coefficients
    variance = None
    for _ in range(_REFINEMENTS):
        fitted, unit = _in_units_of_noise(known, centre, seen @ coefficients)
        before = variance
        variance = _likeliest_variance(fitted, seen, coefficients / unit, ridge[:width])
        if variance == before and known.kind != "number":  # whose unit goes on changing
            break
        ridge[width:] = 1 / variance
        coefficients = unit * maximise(fitted, seen, ridge, coefficients / unit)[0]
    return centre + np.array([without, columns @ coefficients])


def _in_units_of_noise(
    response: Response, centre: float, predicted: np.ndarray
) -> tuple[Response, float]:
    if response.kind != "number":
        return response, 1.0
    values = response.values - centre
    unit = max((values - predicted).std(), _LEAST_NOISE * values.std()) or 1.0
    return Response(response.kind, values / unit, response.time), unit


def _likeliest_variance(
    response: Response, columns: np.ndarray, at: np.ndarray, base_ridge: np.ndarray
) -> float:
    """The prior variance of the scores' coefficients that has the most evidence (empirical Bayes).

    The marginal likelihood is Laplace's approximation. Unrelated scores, or too few events to
    tell, give a variance near zero, and the model falls back on the baseline.
    """
    width = len(base_ridge)
    _, gradient, information = response.derivatives(columns, at)
    pull = gradient + information @ at
    base, mixed = information[:width, :width] + np.diag(base_ridge), information[:width, width:]
    explained = np.linalg.solve(base, mixed).T
    sizes, axes = np.linalg.eigh(information[width:, width:] - explained @ mixed)
    signal = ((pull[width:] - explained @ pull[:width]) @ axes) ** 2
    spread = 1 + np.outer(_VARIANCES, np.maximum(sizes, 0))
    evidence = (np.outer(_VARIANCES, signal) / spread - np.log(spread)).sum(axis=1)
    return float(_VARIANCES[evidence.argmax()])
