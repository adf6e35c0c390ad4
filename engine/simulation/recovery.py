"""The paper's measures of how well a solution recovers simulated factors."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.path.result import Step
from engine.simulation.simulator import Simulation
from engine.solvers.matching import cosines, match_components
from engine.solvers.objective import stack
from engine.solvers.solution import Solution


@dataclass(frozen=True)
class Recovery:
    """A score is the mean, over the true components, of the product of the cosines between each
    one's columns and its partner's. A true component without a partner scores 0."""

    score: float  # components paired optimally
    sorted_score: float  # paired in order of weight, as in the paper
    excess_error: float  # the relative error over all cells, holes too, less the truth's own
    zeros_found: int  # NZS: zeros in the solution
    zeros_shared: int  # NZT: those that are zero in the truth too, paired optimally
    true_zeros: int
    rank: int
    true_rank_found: bool

    @property
    def zeros_recall(self) -> float:
        """The share of the true zeros that were found."""
        return self.zeros_shared / self.true_zeros if self.true_zeros else 1.0

    @property
    def zeros_precision(self) -> float:
        """The share of the claimed zeros that are true."""
        return self.zeros_shared / self.zeros_found if self.zeros_found else 1.0


def measure_recovery(simulation: Simulation, solution: Solution) -> Recovery:
    """Compare a solution with the truth that its tensor was simulated from.

    Parameters
    ----------
    simulation : from `simulate`.
    solution : a solution of its tensor.

    Returns
    -------
    Recovery : the `score` of the matched components (1 is perfect), the `excess_error` over the
        truth's, the zeros found and shared, and whether the rank is right.

    Examples
    --------
    >>> from engine import measure_recovery, simulate, solution_path
    >>> simulation = simulate((15, 12, 10), rank=3)
    >>> recovery = measure_recovery(simulation, solution_path(simulation.tensor, 6).best)
    >>> recovery.true_rank_found, recovery.score > 0.95
    (True, True)
    """
    truth, complete = simulation.truth, simulation.complete
    in_order = np.prod(cosines(truth, solution), axis=0).diagonal()
    error = np.linalg.norm(complete - solution.to_tensor()) / np.linalg.norm(complete)
    return Recovery(
        score=matched_score(truth, solution),
        sorted_score=float(in_order.sum() / truth.rank),
        excess_error=float(error - truth.relative_error),
        zeros_found=solution.zeros,
        zeros_shared=shared_zeros(truth, solution),
        true_zeros=truth.zeros,
        rank=solution.rank,
        true_rank_found=solution.rank == truth.rank,
    )


def path_against_truth(truth: Solution, steps: Sequence[Step]) -> list[dict[str, Any]]:
    """The paper's path table, a row a step. `nzs` and `nzt` are the refit's zeros, and those of
    them that are true."""
    return [
        {
            "step": number,
            "lam": step.lam,
            "rank": step.refit.rank,
            "nzs": step.refit.zeros,
            "nzt": shared_zeros(truth, step.refit),
            "penalised_error": step.penalised.relative_error,
            "penalised_sweeps": step.penalised.iterations,
            "refit_error": step.refit.relative_error,
            "refit_sweeps": step.refit.iterations,
            "score": matched_score(truth, step.refit),
        }
        for number, step in enumerate(steps, start=1)
    ]


def matched_score(truth: Solution, solution: Solution) -> float:
    return float(match_components(truth, solution).scores_of_first.mean())


def shared_zeros(truth: Solution, solution: Solution) -> int:
    """The entries that are zero in a true component and in its partner."""
    pairs = match_components(truth, solution)
    return int(np.sum((stack(truth)[pairs.first] == 0) & (stack(solution)[pairs.second] == 0)))


def truth_aided_choice(truth: Solution, solutions: Sequence[Solution]) -> int:
    """The index that the paper's protocol picks along a path, by looking at the true factors.

    At the lowest rank not below the true one: the last solution whose zeros are all true; else
    the last with fewer zeros than the truth. Where the paper then picks by eye, this takes the
    best score.
    """
    ranks = [solution.rank for solution in solutions]
    rank = min((each for each in ranks if each >= truth.rank), default=max(ranks))
    at_rank = {index: each for index, each in enumerate(solutions) if each.rank == rank}
    all_true = [i for i, each in at_rank.items() if shared_zeros(truth, each) == each.zeros]
    fewer = [i for i, each in at_rank.items() if each.zeros < truth.zeros]
    if all_true or fewer:
        return (all_true or fewer)[-1]
    return max(at_rank, key=lambda index: matched_score(truth, at_rank[index]))
