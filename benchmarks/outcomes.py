"""What the Outcomes page says on real studies, and when there is nothing to find.

python -m benchmarks.outcomes [real] [shuffled] [correlated] [visits] [second] [--trials 1000]
"""

import argparse
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.measure import add_data_flag, parse_tables, print_table
from engine import Dataset, ReadOptions, Solution, read_dataset, solution_path
from engine.analysis.outcomes.analysis import OutcomeAnalysis, analyse_outcome
from engine.analysis.outcomes.bends import find_bends
from engine.analysis.outcomes.effects import score_effects
from engine.analysis.outcomes.joint import joint_effects
from engine.analysis.outcomes.models import Response
from engine.analysis.outcomes.prediction import Gain, cross_validate
from engine.analysis.outcomes.subjects import score_subjects
from engine.analysis.replication.cohorts import compare_cohorts
from engine.analysis.replication.links import NONE, WEAKER
from engine.analysis.replication.patterns import HOLDS
from engine.data.second_cohort import read_cohort_like
from engine.models import components_of

SLOWER = 10  # one shuffle in so many is cross-validated
_WILD = 3  # SDs, at which the peers' values are held, as ours are
STUDIES: dict[str, tuple[str, dict[str, Any]]] = {
    "NHANES": ("nhanes_gold.csv.gz", {
        "codes_as_missing": True, "outcomes": "nhanes_mortality.csv", "outcome": "mortstat",
        "follow_up": "permth_exm",
    }),
    "pbcseq": ("pbcseq.csv", {"outcome": "status", "follow_up": "futime", "landmark": "730"}),
    "ICU": ("physionet2012_a.csv.gz", {
        "time_bins": 8, "outcomes": "physionet2012_a_outcomes.csv",
        "outcome": "In-hospital_death",
    }),
}  # fmt: skip


def options_of(data: Path, study: str) -> ReadOptions:
    given = STUDIES[study][1]
    apart = {"outcomes": data / given["outcomes"]} if "outcomes" in given else {}
    return ReadOptions(preset="clinical", **given | apart)


def analysed(dataset: Dataset) -> tuple[Dataset, Solution, OutcomeAnalysis]:
    solution = solution_path(dataset).best
    found = analyse_outcome(dataset, solution)
    assert found
    return dataset, solution, found


@cache
def fitted(data: Path, study: str) -> tuple[Dataset, Solution, OutcomeAnalysis]:
    return analysed(read_dataset(data / STUDIES[study][0], options_of(data, study)))


def _peers(found: OutcomeAnalysis) -> Iterator[str]:
    """In the same ridge regression and folds. With visits, a feature is its mean so far."""
    own = found.subjects
    table = np.ma.masked_invalid(own.all_features[own.rows])
    table = ((table - table.mean(axis=0)) / table.std(axis=0)).filled(0).clip(-_WILD, _WILD)
    axes = np.linalg.svd(table, full_matrices=False)[0][:, : own.scores.shape[1]]
    for columns in (axes / axes.std(axis=0), table):
        yield f"{cross_validate(own.response, own.baseline, columns).with_components:.3f}"


def real(data: Path, trials: int) -> Iterator[list[Any]]:
    yield [
        "Study",
        "Subjects",
        "Events",
        "Baseline",
        "With components",
        "As many principal components",
        "Every feature",
        "Linked alone",
        "Together",
        "Strongest beyond the stage",
    ]
    for study in STUDIES:
        dataset, solution, found = fitted(data, study)
        response, gain, first = found.subjects.response, found.gain, found.order[0]
        assert gain
        yield [
            study, len(response.values), response.events, f"{gain.measure} {gain.baseline:.3f}",
            f"{gain.with_components:.3f}", *_peers(found),
            found.effects.flagged.sum(), found.linked.sum(),
            f"{components_of(dataset, solution).names[first]}: {found.together.text(first)}",
        ]  # fmt: skip


def shuffled(data: Path, trials: int) -> Iterator[list[Any]]:
    """NHANES's real scores against outcomes dealt out afresh, so that every true effect is nil."""
    yield [
        "Outcome",
        "Subjects",
        "Coverage",
        "Any link",
        "Any link alone",
        "Mean gain",
        "Clear gain",
    ]
    own, rng = fitted(data, "NHANES")[2].subjects, np.random.default_rng(0)
    real, untimed = own.response, np.zeros(len(own.rows))
    binary, number = (
        Response("binary", real.values, untimed),
        Response("number", real.time, untimed),
    )
    for outcome, size in [(real, len(untimed)), (real, 300), (binary, 300), (number, 300)]:
        links, gains = [], []
        for trial in range(trials):
            people, dealt = (rng.permutation(len(untimed))[:size] for _ in range(2))
            response, scores = outcome.take(dealt), own.scores[people]
            # A few people cannot carry all of the whole cohort's spline columns.
            covariates = own.covariates[people][:, : None if size == len(untimed) else 2]
            together = joint_effects(response, covariates, scores)
            bends = find_bends(response, covariates, scores, together.flagged)
            covered = np.mean(abs(together.coefficient) <= together.margin)
            alone = score_effects(response, covariates, scores)
            links.append([covered, together.flagged.any() or bool(bends), alone.flagged.any()])
            if trial % SLOWER == 0:
                gains.append(cross_validate(response, covariates, scores))
        shares = [f"{share:.1%}" for share in np.array(links).mean(axis=0)]
        yield [outcome.kind, size, *shares, *gain_cells(gains)]


def correlated(data: Path, trials: int) -> Iterator[list[Any]]:
    """Simulated scores that all correlate at 0.5, of which only the first bears on death."""
    yield ["Risk", "Components", "Subjects", "Events", "Found", "Another linked", "Another alone"]
    risks = {"Doubles per SD": lambda x: np.log(2) * x, "U-shaped": lambda x: 0.4 * x**2 - 0.4}
    rng = np.random.default_rng(0)
    for name, risk in risks.items():
        for rank, size in [(5, 1500), (40, 1500), (20, 300), (60, 300)]:
            rows, none = [], np.empty((size, 0))
            for _ in range(max(trials // 5, 2)):
                scores = (rng.normal(size=(size, rank)) + rng.normal(size=(size, 1))) / np.sqrt(2)
                death = rng.exponential(20 / np.exp(risk(scores[:, 0])))
                end = rng.uniform(6, 10, size)
                response = Response("survival", 1.0 * (death < end), np.minimum(death, end))
                linked = joint_effects(response, none, scores).flagged
                linked[list(find_bends(response, none, scores, linked))] = True
                alone = score_effects(response, none, scores).flagged
                rows.append([response.values.sum(), linked[0], linked[1:].any(), alone[1:].any()])
            events, *shares = np.mean(rows, axis=0)
            yield [name, rank, size, round(events), *(f"{share:.1%}" for share in shares)]


def gain_cells(gains: Sequence[Gain]) -> list[str]:
    mean = np.mean([gain.with_components - gain.baseline for gain in gains])
    return [f"{mean:+.3f}", f"{sum(gain.low > 0 for gain in gains)} of {len(gains)}"]


def visits_until_death(seed: int, count: int = 400) -> pd.DataFrame:
    """Simulated yearly visits: two traits and a common decline, none of which bears on death."""
    rng = np.random.default_rng(seed)
    death, end = rng.exponential(7, count), rng.uniform(5, 8, count)
    person, year = np.nonzero(np.arange(6) < np.minimum(death, end)[:, None])
    traits = rng.normal(size=(count, 2))[person] + np.outer(year, [0.6, 0])
    values = np.repeat(traits, 4, axis=1) + 0.5 * rng.normal(size=(len(person), 8))
    return pd.DataFrame(values, columns=[f"marker_{n}" for n in "abcdefgh"]).assign(
        patient_id=person,
        year=year,
        died=1 * (death < end)[person],
        follow_up=np.minimum(death, end)[person],
    )


def visits(data: Path, trials: int) -> Iterator[list[Any]]:
    yield ["Simulated visits that stop at death", "Mean gain in C-index", "Clear gain"]
    options, gains = ReadOptions(outcome="died", follow_up="follow_up"), []
    for seed in range(max(trials // 50, 2)):
        dataset, solution, found = analysed(read_dataset(visits_until_death(seed), options))
        outcome, scores = found.outcome, score_subjects(components_of(dataset, solution))[0]
        assert outcome.time is not None
        everyone = Response("survival", outcome.values, outcome.time)
        gains.append(
            [found.gain, cross_validate(everyone, scores[:, :0], scores / scores.std(axis=0))]
        )
    for name, own in zip(("With the landmark", "Without"), zip(*gains, strict=True), strict=True):
        yield [name, *gain_cells(own)]


def second(data: Path, trials: int) -> Iterator[list[Any]]:
    """The earlier half of NHANES is fitted, and the later half is the second cohort."""
    yield ["Second cohort", "Components that hold", "Stage links", "Outcome links"]
    table, options = pd.read_csv(data / STUDIES["NHANES"][0]), options_of(data, "NHANES")
    earlier = table["SEQN"] <= table["SEQN"].median()
    dataset, solution, _ = analysed(read_dataset(table[earlier], options))
    later, rng = table[~earlier], np.random.default_rng(0)
    noise = pd.DataFrame({name: rng.permutation(column) for name, column in later.items()})
    cohorts = {"Later half": later, "300 of them": later[:300], "Each column shuffled": noise}
    components = components_of(dataset, solution)
    for name, cohort in cohorts.items():
        other = read_cohort_like(dataset, cohort, options.outcomes)
        found = compare_cohorts(components, other, components.names)
        yield [name] + [
            f"{each.count(HOLDS) + each.count(WEAKER)} of {len(each) - each.count(NONE)}"
            for each in found.verdicts.values()
        ]


def main() -> None:
    tables = {table.__name__: table for table in (real, shuffled, correlated, visits, second)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=1000, help="shuffles; 10 is a quick look")
    add_data_flag(parser)
    args = parse_tables(parser, tables)
    for name in args.tables:
        if args.data is None and name not in ("correlated", "visits"):
            parser.error(f"the table {name} needs --data")
        rows = tables[name](args.data, args.trials)
        print_table(next(rows), rows)


if __name__ == "__main__":
    main()
