"""A short name for each component, made from the labels of the features that lead it."""

import re
from collections import Counter

import numpy as np

from engine.data.cohort.measures import coded_one_two
from engine.data.dataset import Dataset
from engine.models.leading import leading_features
from engine.models.visits.course import LEVEL, course_suffix

_MOST_NAMED = 3  # features in a name
_NAMED_SHARE = 0.5  # of the largest loading; a smaller one does not characterise the component
_LONGEST = 60  # characters, so that a name fits beside a forest plot
_ASIDE = re.compile(r"\s*(\([^()]*\)|\[[^\[\]]*\]|\?)")  # units, and a question's mark


def component_names(
    dataset: Dataset, patterns: dict[int, np.ndarray], shapes: list[str]
) -> list[str]:
    """Each name describes a high score, as in "Weight, Waist, low HDL". No two are the same."""
    names = [_name(dataset, patterns, r, shape) for r, shape in enumerate(shapes)]
    counts = Counter(names)
    return [name if counts[name] == 1 else f"{name} ({r + 1})" for r, name in enumerate(names)]


def _name(dataset: Dataset, patterns: dict[int, np.ndarray], r: int, shape: str) -> str:
    if dataset.kind == "images":
        return f"Picture {r + 1}"
    if dataset.cohort is None:
        return ", ".join(
            f"{dataset.modes[n].name} = {dataset.modes[n].labels[np.abs(pattern[:, r]).argmax()]}"
            for n, pattern in patterns.items()
        )
    cohort, loadings = dataset.cohort, patterns[2][:, r]
    parts: dict[str, str] = {}  # by label without its unit, so that one measure is named once
    moves: dict[bool, list[str]] = {True: [], False: []}  # the labels that rise, and that fall
    for f in leading_features(dataset, loadings, _NAMED_SHARE, _MOST_NAMED):
        feature = cohort.features[f]
        label = _ASIDE.sub("", cohort.feature_labels.get(feature) or feature).strip() or feature
        part = _side(label, cohort.values[:, f], loadings[f])
        if parts and len(", ".join([*parts.values(), part])) > _LONGEST:
            break
        if label.casefold() not in parts:
            parts[label.casefold()] = part
            moves[bool(loadings[f] > 0)].append(label)
    if shape and shape != LEVEL:
        return _change(moves[True], moves[False], shape)
    suffix = course_suffix(patterns[1][:, r], dataset.visits) if dataset.visits else ""
    return ", ".join(parts.values()) + suffix


def _change(rising: list[str], falling: list[str], shape: str) -> str:
    """As in "Rising bilirubin, edema; falling albumin"."""
    words = ("passing rise in", "dip in") if shape == "passing" else ("rising", "falling")
    sides = zip(words, (rising, falling), strict=True)
    name = "; ".join(f"{word} {', '.join(labels)}" for word, labels in sides if labels)
    return name[:1].upper() + name[1:]


def _side(label: str, column: np.ndarray, loading: float) -> str:
    """With 1 = yes and 2 = no, "low wheezing" would be read the wrong way round."""
    if coded_one_two(column):
        return f"{label} = {2 if loading > 0 else 1}"
    if loading > 0:
        return label
    return f"{'not' if np.isin(column[~np.isnan(column)], (0, 1)).all() else 'low'} {label}"
