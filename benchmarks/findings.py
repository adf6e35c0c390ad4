"""What Sparafac tells a clinician when the truth is known: real NHANES rows, stages shuffled.

python -m benchmarks.findings [--trials 40] [--null-trials 400] [--seed 0] [--clinical-only]
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.measure import add_data_flag, print_table
from engine import solution_path
from engine.analysis.components.cards import component_cards
from engine.analysis.features.findings import find_features
from engine.analysis.features.screen import screen_features
from engine.data import ReadOptions, read_dataset
from engine.data.dataset import Dataset
from engine.models import components_of

STAGE = "GOLD"
PLANTED, U_SHAPED = 10, 3
EFFECT = 0.35  # standard deviations a stage
CLINICAL = ReadOptions(preset="clinical", codes_as_missing=True)


def shuffled(table: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """The same people with the stages dealt out afresh, so that no feature is linked to them."""
    return table.assign(**{STAGE: rng.permutation(table[STAGE].to_numpy())})


def measurements(table: pd.DataFrame, options: ReadOptions | None = None) -> list[str]:
    """The columns that the reader keeps and that are amounts, not codes."""
    cohort = read_dataset(table, options).cohort
    assert cohort is not None
    return [name for name in cohort.features if name in table and table[name].nunique() > 20]


def plant(
    table: pd.DataFrame, candidates: list[str], rng: np.random.Generator
) -> tuple[pd.DataFrame, set[str]]:
    """Shuffle the stages, then shift some features with the stage, up or down."""
    table, names = shuffled(table, rng), rng.choice(candidates, PLANTED, replace=False).tolist()
    stage = table[STAGE].rank(method="dense")
    for number, name in enumerate(names):
        course = (stage - (stage.max() + 1) / 2).abs() if number < U_SHAPED else stage
        table[name] = table[name] + rng.choice([-1, 1]) * EFFECT * table[name].std() * course
    return table, set(names)


def planted_trial(table: pd.DataFrame, names: set[str], seed: int) -> dict[str, float]:
    """Counts among the planted features, with default settings and with the paper's recipe."""
    results = {}
    for preset in (None, "paper"):
        dataset = read_dataset(table, ReadOptions(preset=preset, subsample_seed=seed))
        results[preset] = find_features(
            components_of(dataset, solution_path(dataset.tensor, random_state=seed).best)
        )
    ours, papers = results.values()
    assert ours and papers
    flagged = {evidence.name for evidence in ours.screen.flagged}
    tops = [
        {each.evidence.name for each in findings.ranked(ranking)[:PLANTED] if each.score(ranking)}
        for findings, ranking in [(ours, "stage"), (ours, "decomposition"), (papers, "paper")]
    ]
    return {
        "Flagged and in the top ten (the default)": len(names & flagged & tops[0]),
        "False discoveries, % of the flags": 100 * len(flagged - names) / max(len(flagged), 1),
        "In the decomposition's own top ten": len(names & tops[1]),
        "Reported as missed by the solution": len(names & {f.evidence.name for f in ours.missed}),
        "In the top ten of the paper's recipe": len(names & tops[2]),
    }


def flags_a_shuffle(dataset: Dataset, rng: np.random.Generator) -> bool:
    """The test reads neither the tensor nor a fit, so the table need not be read again."""
    assert dataset.cohort is not None
    cohort = replace(dataset.cohort, stage_of=rng.permutation(dataset.cohort.stage_of))
    screen = screen_features(replace(dataset, cohort=cohort))
    assert screen is not None
    return bool(screen.flagged)


def shuffled_by_age_and_sex(dataset: Dataset, rng: np.random.Generator) -> Dataset:
    """Stages dealt out among people of one age and sex, so that they follow those two alone."""
    assert dataset.cohort is not None and dataset.study is not None
    alike = pd.Series(dataset.cohort.stage_of).groupby([v.values for v in dataset.study.covariates])
    stage_of = alike.transform(rng.permutation).to_numpy()
    return replace(dataset, cohort=replace(dataset.cohort, stage_of=stage_of))


def confounded_flags(dataset: Dataset, rng: np.random.Generator) -> tuple[int, int]:
    """The flags in one such shuffle, adjusted and not."""
    screen = screen_features(shuffled_by_age_and_sex(dataset, rng))
    assert screen is not None
    plain = sum(bool(each.unadjusted and each.unadjusted.flagged) for each in screen.evidence)
    return len(screen.flagged), plain


def adjusted_trial(table: pd.DataFrame, names: set[str]) -> tuple[int, int]:
    """The planted features that the clinical preset flags, and those also in its top ten."""
    screen = screen_features(read_dataset(table, CLINICAL))
    assert screen is not None
    flagged = [evidence.name for evidence in screen.flagged]
    return len(names.intersection(flagged)), len(names.intersection(flagged[:PLANTED]))


def _print_clinical(table: pd.DataFrame, trials: int, null_trials: int, seed: int) -> None:
    rng, dataset = np.random.default_rng([seed, 1]), read_dataset(table, CLINICAL)
    candidates = measurements(table, CLINICAL)
    found = np.array([adjusted_trial(*plant(table, candidates, rng)) for _ in range(trials)])
    flags = np.array([confounded_flags(dataset, rng) for _ in range(null_trials)])
    print_table(
        [f"Clinical preset, {PLANTED} planted effects, {trials} trials", "Mean", "Least"],
        (
            [name, f"{counts.mean():.1f}", counts.min()]
            for name, counts in zip(["Flagged", "And in the top ten"], found.T, strict=True)
        ),
    )
    print_table(
        [f"Stages follow age and sex, {null_trials} shuffles", "With any flag", "Mean flags"],
        (
            [name, np.count_nonzero(counts), f"{counts.mean():.1f}"]
            for name, counts in zip(["Adjusted", "Unadjusted"], flags.T, strict=True)
        ),
    )


def card_claims(table: pd.DataFrame, seed: int) -> tuple[int, int, int]:
    """The cards, those that claim a link to the stage, and those that pair features."""
    dataset = read_dataset(table, ReadOptions(subsample_seed=seed))
    path = solution_path(dataset.tensor, random_state=seed)
    # The first step keeps every component, so it has the most chances to mislead.
    cards = component_cards(components_of(dataset, path.best)) + component_cards(
        components_of(dataset, path.steps[0].refit)
    )
    together = sum(sum(card.patterns[0].confirmed) > 1 for card in cards)
    return len(cards), sum(card.linked for card in cards), together


def _card_rows(
    table: pd.DataFrame, rng: np.random.Generator, trials: int
) -> Iterator[list[object]]:
    def every_column() -> pd.DataFrame:
        return table.apply(lambda column: rng.permutation(column.to_numpy()))

    for name, make in [
        ("The stages", lambda: shuffled(table, rng)),
        ("Every column", every_column),
    ]:
        yield [name, *np.sum([card_claims(make(), seed) for seed in range(trials)], axis=0)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_data_flag(parser)
    parser.add_argument("--trials", type=int, default=40)
    parser.add_argument("--null-trials", type=int, default=400)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--clinical-only", action="store_true", help="the part that needs no fit")
    args = parser.parse_args()
    if args.data is None:
        parser.error("give --data, the folder that holds nhanes_gold.csv.gz")
    table = pd.read_csv(args.data / "nhanes_gold.csv.gz", low_memory=False)
    _print_clinical(table, args.trials, args.null_trials, args.seed)
    if args.clinical_only:
        return

    rng, candidates = np.random.default_rng(args.seed), measurements(table)

    trials = pd.DataFrame(
        planted_trial(*plant(table, candidates, rng), seed) for seed in range(args.trials)
    )
    print_table(
        [f"{PLANTED} planted effects, {args.trials} trials", "Mean", "Least", "Most"],
        (
            [name, f"{each.mean():.1f}", f"{each.min():.0f}", f"{each.max():.0f}"]
            for name, each in trials.items()
        ),
    )
    print_table(
        [f"Shuffled, {args.trials} trials", "Cards", "Claim a link", "Claim features go together"],
        _card_rows(table, rng, args.trials),
    )
    dataset = read_dataset(table)
    alarms = sum(flags_a_shuffle(dataset, rng) for _ in range(args.null_trials))
    print(f"\nNothing planted: a flag in {alarms} of {args.null_trials} shuffles.")


if __name__ == "__main__":
    main()
