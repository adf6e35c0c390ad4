"""The paper's simulator, its measures of recovery, and its repeated trials."""

from typing import TYPE_CHECKING

from engine.lazy import lazy_names

if TYPE_CHECKING:
    from engine.simulation.recovery import path_against_truth, truth_aided_choice
    from engine.simulation.simulator import Simulation, simulation_of
    from engine.simulation.trials import MOST_TRIALS, TRUTH_AIDED, UNAIDED, Row
    from engine.simulation.wording import DESIGN_WORDING, parse_shape, parse_snr
else:
    __getattr__, __dir__ = lazy_names(__name__)
