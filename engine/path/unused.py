"""Sentences for the settings and the slices that a fit accepts but can make no use of."""

from collections.abc import Iterator

import numpy as np

from engine.data.record import listed
from engine.path.settings import BASELINES, PathSettings
from engine.solvers.solution import Labels, unlabelled
from engine.tensors.cells import Cells
from engine.tensors.nested import NestedTensor

_MOST_NAMED = 5  # slices in one sentence


def unused_settings(settings: PathSettings, cells: Cells | NestedTensor) -> list[str]:
    """One sentence for each setting that is not at its default and has no effect."""
    causes = dict(_without_effect(settings, cells))
    return [
        f"{name} has no effect: {cause}."
        for name, cause in causes.items()
        if getattr(settings, name) != getattr(PathSettings, name)
    ]


def _without_effect(
    settings: PathSettings, cells: Cells | NestedTensor
) -> Iterator[tuple[str, str]]:
    if isinstance(cells, NestedTensor) or settings.solver != "adamax":
        for name in ("batch_sizes", "step_size"):
            yield name, 'only solver="adamax" uses it'
    if isinstance(cells, Cells) and set(settings.l1_ratios(len(cells.shape))) == {1}:
        yield "prior", "it weights the ridge, and l1_ratio=1 has none"
    if settings.lambdas:
        yield "n_steps", "it sizes the default grid, and lambdas were given"
    if settings.solver in BASELINES:
        for name in ("l1_ratio", "prior", "lambdas", "n_steps"):
            yield name, f"the baseline {settings.solver} sets its own penalty"


def unobserved_slices(cells: Cells | NestedTensor, labels: Labels | None = None) -> list[str]:
    """One sentence for each mode that has a slice with no observed cell."""
    sentences = []
    for (name, rows), counts in zip(
        labels or unlabelled(cells.shape), cells.slice_counts, strict=True
    ):
        if len(empty := np.flatnonzero(counts == 0)):
            named = listed([rows[index] for index in empty.tolist()], _MOST_NAMED)
            sentences.append(
                f"Nothing is observed in {len(empty):,} of the {len(counts):,} slices of {name} "
                f"({'at' if labels else 'index'} {named}). Their loadings and completed values "
                "are zeros, not estimates."
            )
    return sentences
