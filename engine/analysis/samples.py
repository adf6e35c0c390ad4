"""What a sample is: an index of the sample mode or, in a cohort, a real subject."""

from collections.abc import Sequence

from engine.data.dataset import Dataset


def sample_noun(dataset: Dataset) -> str:
    return {"cohort": "subject", "visits": "subject", "images": "image"}.get(dataset.kind, "sample")


def sample_names(dataset: Dataset) -> Sequence[str]:
    if dataset.cohort:
        return dataset.cohort.subject_ids
    return dataset.modes[dataset.sample_mode].labels


def known_labels(dataset: Dataset) -> list[str] | None:
    """Each sample's class, or each subject's stage in plain words."""
    if cohort := dataset.cohort:
        names = cohort.stage_names
        return [names[stage] for stage in cohort.stage_of] if len(names) > 1 else None
    return dataset.sample_labels
