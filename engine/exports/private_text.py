"""Text that could point to a person: IDs, and words that fewer than five people have."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from engine.data.columns.values.answers import SEXES, YES_NO
from engine.data.dataset import Cohort, Dataset, Numbering
from engine.data.record import FEWEST_PEOPLE, without_cells

_HIDDEN = "…"
# A stage's number or a row's names no one, and hiding it would garble every sentence.
_HARMLESS = re.compile(r"[-+]?\d{1,4}(\.\d+)?|.{0,2}")
_SHORTENED = 59  # characters of a long name that a sentence shows
_START = 3  # letters, which every word that is not harmless has


class PrivateText:
    """Takes some words out of any text, whatever their case."""

    def __init__(self, words: Iterable[str]) -> None:
        folded = {word.strip().lower() for word in words}
        folded |= {word[:_SHORTENED] for word in folded}
        private = (word for word in folded if not _HARMLESS.fullmatch(word))
        self._by_start = defaultdict[str, list[str]](list)  # a cohort has thousands of IDs
        for word in private:
            self._by_start[word[:_START]].append(word)

    def __call__(self, sentence: str) -> str:
        """One of the reader's sentences, which may also quote a stray cell."""
        return self.label(without_cells(sentence))

    def label(self, text: str, place: int | None = None) -> str:
        """Given its `place` in a list, a name that has changed stays unlike the others."""
        hidden, folded = text, text.lower()
        starts = {folded[at : at + _START] for at in range(len(folded))}
        words = [word for each in starts for word in self._by_start.get(each, ()) if word in folded]
        for word in sorted(words, key=len, reverse=True):
            hidden = re.sub(rf"(?<!\w){re.escape(word)}(?!\w)", _HIDDEN, hidden, flags=re.I)
        return hidden if hidden == text or place is None else f"{hidden} ({place + 1})"

    def within(self, value: Any) -> Any:
        """The same for every string in a JSON value."""
        if isinstance(value, dict):
            return {key: self.within(each) for key, each in value.items()}
        if isinstance(value, list | tuple):
            return [self.within(each) for each in value]
        return self.label(value) if isinstance(value, str) else value


def private_text(dataset: Dataset) -> PrivateText:
    samples, cohort = dataset.modes[dataset.sample_mode].labels, dataset.cohort
    words = [] if isinstance(samples, Numbering) else list(samples)
    words += _rare(Counter(dataset.sample_labels or ()))
    if cohort:
        words += [*cohort.subject_ids, *_rare(cohort.stage_counts), *_rare_answers(cohort)]
    if dataset.visits:
        words += _rare(dict(zip(dataset.visits.labels, dataset.visits.counts, strict=True)))
    for variable in dataset.covariates:
        counts = Counter(variable.values.tolist())
        words += _rare({level: counts[n] for n, level in enumerate(variable.levels or ())})
    if outcome := dataset.study and dataset.study.outcome:
        if len(outcome.event) > 1:
            words += outcome.event  # they were merged, so any of them may be rare
        if outcome.competed is not None and (
            len(outcome.competing) > 1 or outcome.competed.sum() < FEWEST_PEOPLE
        ):
            words += outcome.competing
    return PrivateText(word for word in words if word.lower() not in YES_NO | SEXES)


def _rare(counts: dict[str, int]) -> list[str]:
    return [word for word, count in counts.items() if count < FEWEST_PEOPLE]


def _rare_answers(cohort: Cohort) -> Iterator[str]:
    """The reader makes no feature of these, but a run of format 1 can hold some."""
    for name, column in zip(cohort.features, cohort.values.T, strict=True):
        if (coding := cohort.codings.get(name)) is None:
            continue
        for answer, number in coding.levels.items():
            if np.count_nonzero(column == number) < FEWEST_PEOPLE:
                yield answer
                # Its key is folded, so also the spelling that the feature's name or label shows.
                yield name.partition("=")[2] * coding.indicator
                if shown := re.search(
                    rf"\b{number:g} = (.*)\)$", cohort.feature_labels.get(name, "")
                ):
                    yield shown[1]
