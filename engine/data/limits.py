"""The largest input that is read. Each limit is checked before the memory is taken."""

from engine.errors import InputError

FILE_BYTES = 2 * 2**30  # but a .npy file of any size is mapped
UNPACKED_BYTES = 4 * 2**30
FILES = 200_000
TABLE_CELLS = 100_000_000
TABLE_COLUMNS = 50_000
LINE_LETTERS = 2**25
IMAGE_PIXELS = 80_000_000
TENSOR_CELLS = 1_000_000_000  # in memory
CHANGED_CELLS = 250_000_000  # of a mapped or sparse tensor that must be held whole to be prepared
MODE_LENGTH = 100_000_000
MODES = 12
STAGES = 50
MAPPED_FROM_BYTES = 128 * 2**20


def require(amount: int, limit: int, what: str, advice: str = "") -> None:
    """`what` names the amount, as in "Cells in the table"."""
    if amount > limit:
        raise InputError(f"{what}: {amount:,} is over the limit of {limit:,}. {advice}".strip())
