"""Which solver "auto" means. The limits follow benchmarks/crossover.py."""

from math import prod

from engine.path.settings import HIGH_RANK, PathSettings
from engine.solvers.adamax import batch_sizes_for, cells_a_step
from engine.tensors.cells import Cells
from engine.tensors.cells.holed import HoledCells

CROSSOVER_CELLS = 100_000_000
# With no holes the exact solver works on a compressed copy, and with many the refits cost most.
_OBSERVED_SHARES = 0.6, 0.9
_LARGEST_STEP = 0.01  # the share of the tensor that a step may read


def is_stochastic(settings: PathSettings, cells: Cells) -> bool:
    """Whether penalised fits are made from samples: where asked for, or clearly the faster."""
    if settings.solver != "auto" or settings.loss != "squared":
        return settings.solver == "adamax"
    size, (least, most) = prod(cells.shape), _OBSERVED_SHARES
    if not isinstance(cells, HoledCells) or size < CROSSOVER_CELLS:
        return False
    batches = batch_sizes_for(cells.shape, settings.max_rank, settings.batch_sizes)
    return (
        least <= cells.observed_share <= most
        and settings.max_rank <= HIGH_RANK
        and settings.tol >= PathSettings.tol  # a tighter one asks for the exact answer
        and cells_a_step(cells.shape, batches) <= _LARGEST_STEP * size
    )
