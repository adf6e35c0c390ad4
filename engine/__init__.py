"""Sparse, low-rank PARAFAC decomposition by the elastic net."""

from typing import TYPE_CHECKING

from engine.lazy import lazy_names

__version__ = "0.1.0"

__all__ = [
    "Dataset",
    "InputError",
    "InputWarning",
    "PathSettings",
    "ReadOptions",
    "Solution",
    "SolutionPath",
    "SparseParafac",
    "Step",
    "analyse_outcome",
    "check_run",
    "completed_tensor",
    "decompose",
    "export_run",
    "load_run",
    "measure_recovery",
    "project_file",
    "read_dataset",
    "replicate_run",
    "run_trials",
    "simulate",
    "solution_path",
    "summarise_trials",
    "top_features",
]

if TYPE_CHECKING:
    from engine.analysis.features.findings import top_features
    from engine.analysis.outcomes.analysis import analyse_outcome
    from engine.api.estimator import SparseParafac
    from engine.api.fits import decompose, solution_path
    from engine.data.dataset import Dataset
    from engine.data.options import ReadOptions
    from engine.data.read import read_dataset
    from engine.errors import InputError, InputWarning
    from engine.exports import completed_tensor, export_run, project_file
    from engine.exports.outcomes import replicate_run
    from engine.path.result import SolutionPath, Step
    from engine.path.settings import PathSettings
    from engine.runs import load_run
    from engine.simulation.recovery import measure_recovery
    from engine.simulation.simulator import simulate
    from engine.simulation.trials import run_trials, summarise_trials
    from engine.solvers.solution import Solution
    from engine.workers.checks import check_run
else:
    __getattr__, __dir__ = lazy_names(__name__)
