"""Whether a starting rank can fit in memory, asked before any of it is taken."""

from engine.errors import InputError
from engine.memory import memory_left
from engine.path.settings import BASELINES, PathSettings
from engine.tensors.cells import Cells

# The fewest that were measured on noisy data. A sweep holds so many copies of the factors and
# rank × rank matrices, and a path's solutions add up to so many of the first one.
_FACTOR_COPIES, _GRAM_COPIES, _KEPT_ON_A_PATH = 8, 3, 20
_ALWAYS_FITS = 1 << 26  # bytes: less than Python's own libraries take


def require_room(cells: Cells, rank: int, settings: PathSettings) -> None:
    is_path = not settings.lambdas and settings.solver not in BASELINES
    kept = min(_KEPT_ON_A_PATH, settings.n_steps) if is_path else 0
    a_value = 8 * _FACTOR_COPIES + kept * cells.result_dtype.itemsize
    needed = rank * (a_value * sum(cells.shape) + 8 * _GRAM_COPIES * rank)
    if needed > _ALWAYS_FITS and needed > (left := memory_left()):
        raise InputError(
            f"There is not enough memory to start from rank {rank:,}: that needs "
            f"{_gigabytes(needed)} or more, and {_gigabytes(left)} is left. Use a lower rank."
        )


def _gigabytes(size: int) -> str:
    return f"{size / 1e9:,.2f} GB"
