"""Features in order, with the univariate test's evidence and the decomposition's kept apart."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from engine.analysis.features.model_links import (
    carriers,
    group_model,
    paper_scores,
    shares_captured,
)
from engine.analysis.features.screen import Evidence, Screen, screen_features
from engine.data.dataset import Dataset
from engine.errors import InputError
from engine.models import Components, components_of
from engine.solvers.solution import Solution

if TYPE_CHECKING:
    from engine.analysis.components.stability import Stability

RANKINGS = {
    "stage": "Univariate test",
    "decomposition": "Decomposition",
    "paper": "The paper's ranking",
}
MISSED_BELOW = 0.25  # of the differences between stages


@dataclass(frozen=True, eq=False)
class Finding:
    """One feature: the test's evidence, and what the solution makes of it."""

    evidence: Evidence
    link: float  # the spread of its fitted stage means, in standard deviations
    link_sign: int  # 1 where those means are higher in the later stages, −1 where lower
    model_rank: int | None  # its place by that link, from 1; None with no link at all
    captured: float  # the share of its stage differences that the solution reproduces
    components: list[int]  # those that carry it, from 0
    paper_score: float
    stability: float | None  # the share of refitted subsamples with it in the top list

    @property
    def missed(self) -> bool:
        return self.evidence.flagged and self.captured < MISSED_BELOW

    def score(self, ranking: str) -> float:
        """The signed length of its bar. Zero where the solution has nothing to say of it."""
        if ranking == "paper":
            return self.paper_score
        if ranking == "decomposition":
            return self.link_sign * self.link
        return self.evidence.sign * self.evidence.effect


@dataclass(frozen=True, eq=False)
class Findings:
    """Every feature's finding, in the order of the feature mode."""

    screen: Screen
    features: list[Finding]
    matched: bool  # the tensor's subjects were matched across the stages

    def ranked(self, ranking: str = "stage") -> list[Finding]:
        """Best first. Ties fall back on the univariate test's order."""
        if ranking not in RANKINGS:
            raise InputError(f"The ranking must be one of {', '.join(RANKINGS)}, not {ranking!r}.")
        by_test = [self.features[evidence.index] for evidence in self.screen.ranked]
        if ranking == "stage":
            return by_test
        return sorted(by_test, key=lambda finding: -abs(finding.score(ranking)))

    @property
    def missed(self) -> list[Finding]:
        """Flagged features that the solution does not reproduce, strongest first."""
        return [each for each in self.ranked() if each.missed and not each.evidence.folded]


def default_ranking(dataset: Dataset) -> str:
    return "paper" if dataset.options.get("preset") == "paper" else "stage"


def find_features(components: Components, stability: "Stability | None" = None) -> Findings | None:
    """Findings for a cohort or a labelled array; None where there are no groups to compare."""
    dataset, solution = components.dataset, components.solution
    screen = screen_features(dataset)
    if screen is None:
        return None
    if solution.shape != dataset.tensor.shape:
        raise InputError(
            f"The solution is for a tensor of shape {solution.shape}, "
            f"but the data have shape {dataset.tensor.shape}."
        )
    model = group_model(components, screen.table)
    links = model.links
    places = np.argsort(np.argsort(-links, kind="stable")) + 1
    slopes = np.linspace(-1, 1, len(model.levels)) @ model.means
    captured = shares_captured(dataset, screen.table, model)
    carried_by = carriers(model, solution.weights)
    scores = paper_scores(model.patterns, solution.weights)
    features = [
        Finding(
            evidence=evidence,
            link=float(links[f]),
            link_sign=-1 if screen.table.staged and slopes[f] < 0 else 1,
            model_rank=int(places[f]) if links[f] else None,
            captured=float(captured[f]),
            components=carried_by[f],
            paper_score=float(scores[f]),
            stability=None if stability is None else float(stability.in_top[:, f].mean()),
        )
        for f, evidence in enumerate(screen.evidence)
    ]
    return Findings(screen, features, bool(dataset.cohort and dataset.cohort.matched_on))


def top_features(
    dataset: Dataset,
    solution: Solution,
    *,
    ranking: str | None = None,
    stability: "Stability | None" = None,
    at_least: int = 20,
) -> list[dict[str, Any]]:
    """The features that best tell the stages or classes apart, as JSON values.

    Parameters
    ----------
    dataset : the data that was fitted.
    solution : a solution of its tensor.
    ranking : "stage" (the univariate test), "decomposition" or "paper". Whatever the order,
        `flagged` is the univariate test's verdict.
    stability : how often each feature came back in refits of subsamples, if that was measured.
    at_least : the number to list from the top. Every flagged feature is listed besides.

    Returns
    -------
    list of dict : one a feature, with its `name`, `flagged`, `direction`, `effect_size`, `q_value`
        and more. Empty where there are no groups. In a study with covariates the test, the effect
        size and the profile are adjusted for those in `adjusted_for`, and `unadjusted` holds the
        same keys without them.

    Examples
    --------
    >>> from engine import decompose, top_features
    >>> from engine.data import load_sample
    >>> dataset = load_sample("cohort")  # simulated
    >>> features = top_features(dataset, decompose(dataset, rank=2, tol=1e-3))
    >>> features[0]["flagged"]
    True
    """
    findings = find_features(components_of(dataset, solution), stability)
    if findings is None:
        return []
    ranked = findings.ranked(ranking or default_ranking(dataset))
    return [
        _as_json(finding) | _study_json(finding.evidence, dataset)
        for place, finding in enumerate(ranked)
        if place < at_least or finding.evidence.flagged
    ]


def _as_json(finding: Finding) -> dict[str, Any]:
    evidence = finding.evidence
    return {
        "name": evidence.name,
        "label": evidence.label or None,
        **_test_json(evidence),
        "restates_stage": evidence.restates or None,
        "coded_one_two": evidence.coded_one_two,
        "decomposition": {
            "rank": finding.model_rank,
            "link": finding.link,
            "captured": finding.captured,
            "missed": finding.missed,
            "components": [component + 1 for component in finding.components],
            "stability": finding.stability,
            "paper_score": finding.paper_score,
        },
    }


def _study_json(evidence: Evidence, dataset: Dataset) -> dict[str, Any]:
    if dataset.study is None:
        return {}
    return {
        "adjusted_for": dataset.study.adjusted_for,
        "unadjusted": _test_json(evidence.unadjusted or evidence),
        "same_as": evidence.same_as or None,
    }


def _test_json(evidence: Evidence) -> dict[str, Any]:
    profile = evidence.profile
    return {
        "flagged": evidence.flagged,
        "direction": evidence.direction,
        "effect_size": evidence.effect,
        "p_value": evidence.p_value,
        "q_value": evidence.q_value,
        "profile": [
            {
                "stage": group,
                "n": int(profile.sizes[g]),
                "mean": _finite(profile.means[g]),
                "low": _finite(profile.lows[g]),
                "high": _finite(profile.highs[g]),
            }
            for g, group in enumerate(evidence.table.groups)
        ],
    }


def _finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
