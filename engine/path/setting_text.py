"""Each fit setting in plain words, for the Fit page and the command line's help."""

import re
from collections.abc import Callable
from typing import NamedTuple, TypeVar

from engine.errors import InputError

Number = TypeVar("Number", int, float)


class Wording(NamedTuple):
    label: str
    help: str


WORDING = {
    "model": Wording(
        "Model",
        "Automatic (auto) suits the data: sparse factor analysis for a cohort, and PARAFAC for "
        "anything else. PARAFAC (parafac) fits the paper's own objective to any data.",
    ),
    "max_rank": Wording(
        "Most components (starting rank)",
        "The path starts with this many components and drops those that the data does not "
        "support. Unless one is given, it is found from the data. The result says when it should "
        "be higher.",
    ),
    "l1_ratio": Wording(
        "Push towards zeros (α)",
        "From 0 to 1. At 0 the penalty only removes whole components (ridge). Towards 1 it also "
        "sets more single values to exactly zero (lasso).",
    ),
    "l1_ratios": Wording(
        "α for each mode",
        "One value for each mode, separated by commas, takes the place of the single α: 0,0,0.8 "
        "makes zeros in the last mode alone.",
    ),
    "loss": Wording(
        "Loss",
        "Squared error suits most measurements. Huber discounts wild cells. Poisson is for "
        "counts, and holds every mode non-negative.",
    ),
    "nonnegative": Wording(
        "Non-negative modes",
        "Modes whose factors may not go below zero. Suits spectra, images and counts; not "
        "standardised features.",
    ),
    "random_state": Wording("Seed", "Decides the random start. One seed gives one result."),
    "init": Wording(
        "Start",
        "Where the first fit starts: at random, or at the leading singular vectors (nvecs).",
    ),
    "prior": Wording(
        "Weighting of the ridge penalty (Rₙ)",
        "From the data: slices with more energy are shrunk less. Identity: all are shrunk alike.",
    ),
    "n_steps": Wording(
        "Steps on the path",
        "How many penalty levels to visit. More are added where the rank falls quickly.",
    ),
    "lambdas": Wording(
        "Your own penalty levels (λ)",
        "Numbers separated by commas. Without them, the levels come from the data and run until "
        "no component is left.",
    ),
    "solver": Wording(
        "Solver",
        "Exact (bcd) reads every cell in each sweep. Stochastic (adamax) reads a sample of cells "
        "at a time. Automatic (auto) is the exact one. The paper's baselines, plain "
        "PARAFAC (cp-als) and ridge only (lrti), give one solution and no path.",
    ),
    "tol": Wording(
        "Tolerance",
        "A fit stops when a sweep improves it by less than this share. Smaller is slower and "
        "more exact.",
    ),
    "max_iter": Wording(
        "Sweep limit",
        "The most sweeps over the factors that one fit may take. By default it follows the rank.",
    ),
    "batch_sizes": Wording(
        "Batch sizes",
        "Stochastic solver only: how many indices to sample at a time, one number for each mode, "
        "separated by commas.",
    ),
    "step_size": Wording(
        "Step size",
        "Stochastic solver only: how far each update moves, as a share of a column's length. "
        "It does not depend on the data's units.",
    ),
}


def parse_numbers(
    setting: str, text: str, kind: Callable[[str], Number]
) -> tuple[Number, ...] | None:
    """The numbers in a typed list, or None if it is blank."""
    try:
        return tuple(kind(word) for word in re.findall(r"[^\s,;]+", text)) or None
    except ValueError:
        wanted = "whole numbers" if kind is int else "numbers"
        raise InputError(
            f"{WORDING[setting].label}: give {wanted} separated by commas, not {text!r}."
        ) from None
