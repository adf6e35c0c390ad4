"""The slow analyses of one solution of a run, each as a job that is saved with the run."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from engine.analysis.checks import repeats
from engine.analysis.checks.core import core_consistency
from engine.analysis.checks.held_out import FOLDS, HeldOut, held_out_errors
from engine.analysis.checks.outliers import Outliers, find_outliers
from engine.analysis.checks.repeats import RESAMPLES, Halves, Intervals
from engine.analysis.checks.restarts import (
    RESTARTS,
    Ratio,
    Restart,
    fit_restarts,
    in_order,
    restart_settings,
    saved_ratio,
)
from engine.analysis.clusters.embedding import PERPLEXITY, SampleMap, default_points, map_samples
from engine.analysis.components import stability
from engine.analysis.components.stability import REPEATS, Stability
from engine.runs.run import Run
from engine.simulation.trials import Row, run_trials
from engine.workers.jobs import Job, Record, Work

_MAPPED_AT_ONCE = 300  # so few samples are mapped in less time than a worker takes to start


@dataclass(frozen=True)
class Analyses:
    """Each method spells one job's arguments, and checks them before any work starts."""

    run: Run
    index: int
    penalised: bool

    def held_out(self, folds: int = FOLDS) -> Job[HeldOut]:
        return Job(self.run, held_out_job, HeldOut, folds=folds)

    def restarts(self, count: int = RESTARTS, others: Sequence[Ratio] = ()) -> Job[list[Restart]]:
        """At the run's own l1_ratio, and at `others`."""
        settings = self.run.settings
        planned = restart_settings(settings, count, [settings.l1_ratio, *others])
        ratios = in_order(each.l1_ratio for each in planned)
        return Job(self.run, restarts_job, _restarts, restarts=count, l1_ratios=ratios)

    def halves(self) -> Job[Halves]:
        return Job(self.run, halves_job, Halves)

    def intervals(self, resamples: int = RESAMPLES) -> Job[Intervals]:
        count = repeats.resample_count(resamples)
        return Job(self.run, intervals_job, Intervals, **self._solution, resamples=count)

    def outliers(self) -> Job[Outliers]:
        return Job(self.run, outliers_job, Outliers, **self._solution)

    def core(self) -> Job[float]:
        return Job(self.run, core_job, lambda score: float(score), **self._solution)

    def stability(self, subsamples: int = REPEATS) -> Job[Stability]:
        return Job(self.run, refit_subsamples, Stability, **self._solution, repeats=subsamples)

    def map(self, perplexity: int = int(PERPLEXITY), most: int | None = None) -> Job[SampleMap]:
        options = {"perplexity": perplexity, "max_points": most or default_points(self.run.dataset)}
        return Job(self.run, map_job, SampleMap, **self._solution, **options)

    def trials(self, solvers: Sequence[str], count: int) -> Job[list[Row]]:
        return Job(self.run, trials_job, lambda rows: list(rows), solvers=solvers, trials=count)

    @property
    def can_resample(self) -> bool:
        return repeats.can_resample(self.run.dataset)

    def maps_at_once(self, most: int | None = None) -> bool:
        dataset = self.run.dataset
        return min(len(dataset.sample_names), most or default_points(dataset)) <= _MAPPED_AT_ONCE

    def worth_starting(self) -> list[Job[Any]]:
        """The jobs that pages are about to ask for, most wanted first. Checks that would take
        minutes are left for the user to start."""
        has_components = self.run.steps[self.index].form(self.penalised).rank > 0
        maps: list[Job[Any]] = [self.map()] if has_components and not self.maps_at_once() else []
        if not self.run.model.is_quick:
            return maps
        resampled: list[Job[Any]] = []
        if self.can_resample:
            resampled = [self.halves(), self.intervals()] if has_components else [self.halves()]
        # A study is read from its components, whose cards wait for the halves and the intervals.
        first = resampled + maps if self.run.dataset.cohort else maps + resampled
        return [*first, self.held_out(), self.restarts()]

    @property
    def _solution(self) -> Record:
        return {"step": self.index, "penalised": self.penalised}


def held_out_job(work: Work, folds: int) -> Record:
    run = work.run.require_finished()
    return vars(held_out_errors(run.model, run.steps, folds, map=work.map, progress=work.progress))


def restarts_job(work: Work, restarts: int, l1_ratios: list[Any]) -> Record:
    ratios = [saved_ratio(each) for each in l1_ratios]
    found = fit_restarts(work.run.model, restarts, ratios, map=work.map, progress=work.progress)
    return {"restarts": [vars(each) for each in found]}


def _restarts(restarts: list[Record]) -> list[Restart]:
    return [Restart(saved_ratio(each.pop("l1_ratio")), **each) for each in restarts]


def halves_job(work: Work) -> Record:
    return vars(repeats.fit_halves(work.run.model, map=work.map, progress=work.progress))


def intervals_job(work: Work, step: int, penalised: bool, resamples: int) -> Record:
    given = work.run.model, work.run.steps[step], penalised, resamples
    return vars(repeats.loading_intervals(*given, map=work.map, progress=work.progress))


def outliers_job(work: Work, step: int, penalised: bool) -> Record:
    return vars(find_outliers(work.run.components(step, penalised)))


def core_job(work: Work, step: int, penalised: bool) -> Record:
    return {"score": core_consistency(work.run.dataset, work.run.steps[step].form(penalised))}


def refit_subsamples(work: Work, step: int, penalised: bool, repeats: int) -> Record:
    given = work.run.model, work.run.steps, step, penalised, repeats
    return stability.refit_subsamples(*given, work.progress, work.map)


def map_job(work: Work, step: int, penalised: bool, perplexity: float, max_points: int) -> Record:
    work.progress(0.0, "Placing the samples on the map (t-SNE): some seconds a thousand")
    return vars(map_samples(work.run.components(step, penalised), perplexity, max_points))


def trials_job(work: Work, solvers: Sequence[str], trials: int) -> Record:
    """Repeat a run's simulation on fresh draws. The first trial is the run's own tensor."""
    design = work.run.dataset.options["simulation"]
    return {"rows": run_trials(design, work.run.settings, solvers, trials, work.progress)}
