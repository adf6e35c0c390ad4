"""One solution's components against the outcome. The outcome never chooses the solution."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from engine.analysis.adjustment import adjusted_for
from engine.analysis.components.restating import restating_components
from engine.analysis.disclosure import count_or_none
from engine.analysis.features.regrouping import THIRDS, thirds_of
from engine.analysis.inference import FALSE_DISCOVERY_RATE, q_values
from engine.analysis.outcomes import effects, groups, joint
from engine.analysis.outcomes.bends import Bend, bend_of, find_bends
from engine.analysis.outcomes.dropout import Dropout, find_dropout
from engine.analysis.outcomes.effects import Effects
from engine.analysis.outcomes.giveaways import giveaways
from engine.analysis.outcomes.models import Fit, Response, regress
from engine.analysis.outcomes.prediction import FOLDS, MEASURES, Gain, cross_validate
from engine.analysis.outcomes.subjects import Subjects, outcome_of, select_subjects
from engine.data.dataset import Cohort, Dataset, Visits
from engine.data.record import FEWEST_PEOPLE
from engine.data.study import Outcome
from engine.models import components_of
from engine.solvers.solution import Solution

# A component's verdict is one of these, or the shape of its bend.
LINKED = "linked"
BORROWED = "borrowed"  # linked alone, through a correlated component that is linked together
UNCONFIRMED = "unconfirmed"  # linked alone, and too uncertain together
NO_LINK = "no clear link"
_MOST_OWN_LEVELS = 200  # features; more would take longer to cross-validate than all the rest


@dataclass(frozen=True, eq=False)
class OutcomeAnalysis:
    """Each part is computed when it is first asked for. Effects are per SD of a score."""

    outcome: Outcome
    cohort: Cohort
    subjects: Subjects
    adjusted_for: str  # the covariates in words; empty if there are none
    visits: Visits | None
    restating: np.ndarray  # for each component, whether it restates the stage
    kinds: Sequence[str] = ()  # of the components

    @property
    def title(self) -> str:
        return self.outcome.label or self.outcome.name

    @property
    def stage_noun(self) -> str:
        return "stage" if self.cohort.ordered else "group"

    @cached_property
    def effects(self) -> Effects:
        """Each component's alone, adjusted for the covariates."""
        return effects.last_effects(self.outcome.kind, self._fits)

    @cached_property
    def unadjusted(self) -> Effects:
        return self._adjusted_for(self.subjects.covariates[:, :0])

    @cached_property
    def beyond_stage(self) -> Effects:
        """Each component's alone, adjusted for the covariates and the stage."""
        return self._adjusted_for(self.subjects.baseline)

    @cached_property
    def together(self) -> Effects:
        """Each component's, adjusted for the covariates and the other components."""
        own = self.subjects
        return joint.joint_effects(own.response, own.covariates, own.scores)

    @cached_property
    def together_beyond_stage(self) -> Effects:
        """The same with the stage too."""
        own = self.subjects
        if not self.has_stages:
            return self.together
        found = joint.joint_effects(own.response, own.baseline, own.scores)
        return replace(found, retested=self.together.flagged)

    @cached_property
    def bends(self) -> dict[int, Bend]:
        """The components whose two ends both differ from their middle."""
        own = self.subjects
        return find_bends(own.response, own.covariates, own.scores, self.together.flagged)

    @cached_property
    def linked(self) -> np.ndarray:
        """Which components are linked beside the others, along a line or with a bend."""
        return self.together.flagged | np.isin(np.arange(len(self.restating)), list(self.bends))

    @cached_property
    def linked_beyond_stage(self) -> np.ndarray:
        own, straight = self.subjects, self.together.flagged
        found = straight & self.together_beyond_stage.flagged
        for r in self.bends:
            found[r] |= bend_of(own.response, own.baseline, own.scores, straight, r).holds(
                len(found)
            )
        return found

    @property
    def news(self) -> np.ndarray:
        """Which components say something of the outcome that the stage does not."""
        return self.linked_beyond_stage & ~self.restating

    @cached_property
    def order(self) -> np.ndarray:
        """Indices: the news, the other links, and the rest. Links go by the near end of their
        intervals, as a joint effect may be large only because it is uncertain."""
        sizes = np.nan_to_num(np.abs(self.together.coefficient) - self.together.margin)
        for r, bend in self.bends.items():
            sizes[r] = max(sizes[r], bend.size)
        sizes = np.where(self.linked, sizes, -np.argsort(self.effects.order))
        return np.lexsort((-sizes, ~self.linked, ~self.news))

    @property
    def leader(self) -> int | None:
        """The linked component that a headline names."""
        return int(self.order[0]) if self.linked.any() else None

    @cached_property
    def lenders(self) -> dict[int, int]:
        """By component, the correlated one from which it has most of its link alone."""
        scores = effects.residuals(self.subjects.covariates, self.subjects.scores)
        return joint.lenders(self.effects, self.together, scores)

    @cached_property
    def verdicts(self) -> list[str]:
        return [self._verdict(r) for r in range(len(self.restating))]

    @cached_property
    def stage_effects(self) -> tuple[Effects, int]:
        """Each stage's, adjusted for the covariates, and the stage that it is compared with."""
        own = self.subjects
        return effects.group_effects(
            own.response, own.covariates, own.stage_of, len(self.cohort.stages)
        )

    @property
    def has_stages(self) -> bool:
        return self.subjects.baseline.shape[1] > self.subjects.covariates.shape[1]

    @cached_property
    def gain(self) -> Gain | None:
        """None where a fold would be left with too little to judge by."""
        own = self.subjects
        if own.response.effective_size < 2 * FOLDS:
            return None
        gain = cross_validate(own.response, own.baseline, own.scores)
        return None if np.isnan(gain.baseline) else gain

    @cached_property
    def own_gain(self) -> Gain | None:
        """With visits, what the features' own levels add to the components. What one feature alone
        knows is in no component, and may be what matters most."""
        own = self.subjects
        if not (self.visits and self.gain) or own.all_features.shape[1] > _MOST_OWN_LEVELS:
            return None
        levels = np.ma.masked_invalid(own.all_features[own.rows])
        levels = ((levels - levels.mean(axis=0)) / levels.std(axis=0)).filled(0)
        return cross_validate(own.response, np.hstack([own.baseline, own.scores]), levels)

    @cached_property
    def giveaways(self) -> dict[int, str]:
        """By a feature's index, how it gives the outcome away."""
        subjects = self.subjects
        return giveaways(subjects.response, subjects.all_features, subjects.rows)

    @cached_property
    def drifting(self) -> dict[int, tuple[Effects, Effects]]:
        """Components whose hazard ratio changes over time, with its early and late values."""
        own, response = self.subjects, self.subjects.response
        if response.kind != "survival":
            return {}
        p_values = np.full(len(self._fits), np.nan)
        for r, fit in enumerate(self._fits):
            if fit and not np.isnan(self.effects.error[r]):
                columns = np.column_stack([own.covariates, own.scores[:, r]])
                p_values[r] = response.risk_sets.drift_test(
                    columns, fit.coefficients, slice(-1, None)
                )
        changing = np.flatnonzero(q_values(p_values) <= FALSE_DISCOVERY_RATE)
        return {int(r): self._early_and_late(int(r)) for r in changing}

    @cached_property
    def stage_drifts(self) -> bool:
        own, response = self.subjects, self.subjects.response
        if (
            response.kind != "survival"
            or not self.has_stages
            or response.effective_size < FEWEST_PEOPLE
        ):
            return False
        fit, stages = regress(response, own.baseline), slice(own.covariates.shape[1], None)
        p_value = response.risk_sets.drift_test(own.baseline, fit.coefficients, stages)
        return p_value <= FALSE_DISCOVERY_RATE

    @cached_property
    def dropout(self) -> Dropout | None:
        return find_dropout(self.visits, self.outcome) if self.visits else None

    def by_stage(self) -> groups.Comparison:
        return self._compare(self.subjects.stage_of, self.cohort.stage_names)

    def by_thirds(self, component: int) -> groups.Comparison:
        return self._compare(thirds_of(self.subjects.scores[:, component]), THIRDS)

    def by_group(self, group_of: np.ndarray, names: list[str]) -> groups.Comparison:
        """`group_of` has an entry for each subject of the cohort, or -1 for none."""
        return self._compare(group_of[self.subjects.rows], names)

    def component_summary(self, r: int) -> dict[str, Any]:
        """One component's link, as JSON values."""
        bend, verdict = self.bends.get(r), self.verdicts[r]
        return {
            "alone": self.effects.figures(r) | {"linked": bool(self.effects.flagged[r])},
            "together": self.together.figures(r) | {"linked": bool(self.linked[r])},
            "verdict": verdict,
            "borrowed_from": self.lenders[r] + 1 if verdict == BORROWED else None,
            "ends": bend and {"lowest": bend.ends.figures(0), "highest": bend.ends.figures(1)},
        }

    def summary(self) -> dict[str, Any]:
        """The main figures, as JSON values. A count of under five people is None."""
        gain, competed = self.gain, self.subjects.response.competed
        return {
            "name": self.outcome.name,
            "kind": self.outcome.kind,
            "subjects": len(self.subjects.rows),
            "events": count_or_none(self.subjects.response.events),
            "competing_events": 0 if competed is None else count_or_none(int(competed.sum())),
            "left_out": {why: count_or_none(n) for why, n in self.subjects.left_out.items()},
            "landmark": self.subjects.landmark and self.subjects.landmark.name,
            "measure": MEASURES[self.outcome.kind],
            "baseline": gain and gain.baseline,
            "with_components": gain and gain.with_components,
            "with_own_levels": self.own_gain and self.own_gain.with_components,
            "gain_interval": gain and [gain.low, gain.high],
            "effect": self.effects.name,
            "components": [
                _entry(self.effects, r) | self.component_summary(r) for r in range(len(self._fits))
            ],
            "stages": [
                {"stage": name, **_entry(self.stage_effects[0], stage)}
                for stage, name in enumerate(self.cohort.stage_names)
            ],
            "reference_stage": self.cohort.stage_names[self.stage_effects[1]],
        }

    @cached_property
    def _fits(self) -> list[Fit | None]:
        own = self.subjects
        return effects.fit_each(own.response, own.covariates, own.scores)

    def _verdict(self, r: int) -> str:
        if self.linked[r]:
            return self.bends[r].shape if r in self.bends else LINKED
        if r in self.lenders:
            return BORROWED
        return UNCONFIRMED if self.effects.flagged[r] else NO_LINK

    def _adjusted_for(self, adjusters: np.ndarray) -> Effects:
        return effects.score_effects(self.subjects.response, adjusters, self.subjects.scores)

    def _compare(self, group_of: np.ndarray, names: list[str]) -> groups.Comparison:
        landmark = self.subjects.landmark
        start = (landmark and landmark.start) or 0.0
        return groups.shown_comparison(self.subjects.response, group_of, names, start)

    def _early_and_late(self, r: int) -> tuple[Effects, Effects]:
        """The effect on the first half of the events, and on the second."""
        own, whole = self.subjects, self.subjects.response
        late = whole.time > np.median(whole.time[whole.values == 1])
        early = Response(whole.kind, whole.values * ~late, whole.time)
        return (
            effects.score_effects(early, own.covariates, own.scores[:, [r]]),
            effects.score_effects(whole.take(late), own.covariates[late], own.scores[late][:, [r]]),
        )


_made: WeakKeyDictionary[Dataset, WeakKeyDictionary[Solution, OutcomeAnalysis]]
_made = WeakKeyDictionary()


def analyse_outcome(dataset: Dataset, solution: Solution) -> OutcomeAnalysis | None:
    """Relate a solution's components to the study's outcome.

    Parameters
    ----------
    dataset : a table read with the clinical preset.
    solution : a solution of its tensor.

    Returns
    -------
    OutcomeAnalysis : `summary()` gives its figures as JSON values. It is kept for as long as the
        dataset and the solution. None if the data has no outcome.

    Examples
    --------
    >>> from engine import ReadOptions, analyse_outcome, decompose
    >>> from engine.data import load_sample
    >>> dataset = load_sample("cohort", ReadOptions(preset="clinical"))  # simulated
    >>> analyse_outcome(dataset, decompose(dataset, rank=2, tol=1e-4)).summary()["kind"]
    'survival'
    """
    outcome = outcome_of(dataset)
    if outcome is None or dataset.cohort is None:
        return None
    made = _made.setdefault(dataset, WeakKeyDictionary())
    if solution not in made:
        components = components_of(dataset, solution)
        made[solution] = OutcomeAnalysis(
            outcome, dataset.cohort, select_subjects(components), adjusted_for(dataset),
            dataset.visits, restating_components(components), components.kinds,
        )  # fmt: skip
    return made[solution]


def _entry(found: Effects, index: int) -> dict[str, float | None]:
    q_value = None if np.isnan(found.q[index]) else float(found.q[index])
    return found.figures(index) | {"q_value": q_value}
