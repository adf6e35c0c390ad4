"""Who enters an analysis of the outcome, and with which scores, covariates and stage."""

from dataclasses import dataclass

import numpy as np

from engine.analysis.adjustment import covariates_of, design_matrix
from engine.analysis.outcomes.landmark import Landmark, find_landmark
from engine.analysis.outcomes.models import Response
from engine.data.dataset import Dataset
from engine.data.study import Outcome, Variable
from engine.errors import InputError
from engine.models import Components
from engine.models.visits.course import LEVEL

_EVENTS_A_CURVED_TERM = 25  # splines are a luxury, so they wait for more
_PREVALENT = "with the event at or before time 0"


@dataclass(frozen=True, eq=False)
class Subjects:
    """Every array but `all_features` has a row for each subject who is analysed."""

    rows: np.ndarray  # indices into the cohort
    response: Response
    scores: np.ndarray  # centred, in SDs
    spread: np.ndarray  # each component's SD, on the solution's own scale
    all_features: np.ndarray  # what the scores were made from, for the whole cohort
    covariates: np.ndarray
    baseline: np.ndarray  # the covariates and the stage
    stage_of: np.ndarray
    left_out: dict[str, int]  # reason → subjects
    landmark: Landmark | None


def outcome_of(dataset: Dataset) -> Outcome | None:
    return dataset.study.outcome if dataset.study else None


def select_subjects(components: Components) -> Subjects:
    dataset = components.dataset
    study, cohort = dataset.study, dataset.cohort
    if not (cohort and study and (outcome := study.outcome)):
        raise InputError("This data has no outcome. Name one with --preset clinical and --outcome.")
    landmark = find_landmark(dataset.visits, outcome, study.landmark) if dataset.visits else None
    scores, features = score_subjects(components, landmark)
    reasons = {"with no known outcome": ~outcome.known}
    reasons[_PREVALENT] = outcome.prevalent
    if landmark:
        gone = "not seen at" if landmark.start is None else "no longer at risk at"
        reasons[f"{gone} the landmark"] = ~landmark.at_risk
    reasons["with nothing measured"] = np.isnan(features).all(axis=1)
    reasons |= {f"with no {each.label}": np.isnan(each.values) for each in study.covariates}

    kept, left_out = np.ones(len(scores), bool), {}
    for reason, applies in reasons.items():
        if count := int(np.sum(kept & applies)):
            left_out[reason] = count
        kept &= ~applies
    rows = np.flatnonzero(kept)
    if not len(rows):
        why = "; ".join(f"{count:,} {reason}" for reason, count in left_out.items())
        raise InputError(f"No subject is left for the analysis of {outcome.name}: {why}.")

    time = np.zeros(len(scores)) if outcome.time is None else outcome.time
    competes = outcome.competed is not None and outcome.competed[rows].any()
    response = Response(
        outcome.kind, outcome.values, time, outcome.competed if competes else None
    ).take(rows)
    staged = np.where(cohort.stage_of < 0, np.nan, cohort.stage_of)
    stage = Variable("stage", "stage", staged, cohort.stage_names)
    curved_terms = design_matrix([*study.covariates, stage], rows).matrix.shape[1]
    curved = response.effective_size >= _EVENTS_A_CURVED_TERM * curved_terms
    covariates, baseline = (
        design_matrix([*study.covariates, *more], rows, curved=curved).matrix
        for more in ([], [stage])
    )
    # Those who already had the event are part of the cohort whose SD is the unit of an effect.
    lacking = np.any([applies for why, applies in reasons.items() if why != _PREVALENT], axis=0)
    spread = scores[~lacking].std(axis=0, dtype=float)
    scores = (scores[rows] - scores[rows].mean(axis=0, dtype=float)) / np.where(spread, spread, 1)
    return Subjects(
        rows, response, scores, spread, features, covariates, baseline,
        cohort.stage_of[rows], left_out, landmark,
    )  # fmt: skip


def score_subjects(
    components: Components, landmark: Landmark | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Everyone's scores, and the features behind them: with visits, each one's mean over time."""
    dataset = components.dataset
    assert dataset.cohort
    if dataset.visits is None:
        return components.score(
            dataset.cohort.values, covariates_of(dataset)
        ), dataset.cohort.values
    # The fitted scores saw every visit, so they are made afresh on the frozen loadings.
    seen = dataset.visits.scaled(dataset.visits.values)
    if landmark:
        seen[:, len(landmark.visits) :] = np.nan
    with np.errstate(invalid="ignore"):
        means = np.nansum(seen, axis=1) / np.sum(~np.isnan(seen), axis=1)
    scores = components.score(seen, covariates_of(dataset), dataset.visits)
    if landmark and len(landmark.visits) < 2:  # a guess from the levels would pass for a change
        scores[:, [shape not in ("", LEVEL) for shape in components.shapes]] *= 0
    return scores, means
