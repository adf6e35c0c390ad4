"""Other libraries' tensors and seeds, in the forms that the solvers take."""

import os
from typing import Any, Protocol

import numpy as np

from engine.data.dataset import Dataset, spoken_mode
from engine.errors import InputError
from engine.solvers.solution import Labels, Solution, standard_form
from engine.tensors.sparse import SparseTensor

Seed = int | np.integer | np.random.Generator | np.random.RandomState | None


class WeightedFactors(Protocol):
    """As TensorLy's `CPTensor` is."""

    weights: Any
    factors: Any


Start = str | Solution | WeightedFactors


def unwrap(data: Any) -> tuple[Any, Labels | None]:
    """The tensor that `data` holds, and its labels if it has any. Nothing is loaded or filled in.

    Types are told by their attributes, so that no library is imported only to ask.
    """
    if isinstance(data, Dataset):
        return data.tensor, [(mode.name, mode.labels) for mode in data.modes]
    if isinstance(data, str | os.PathLike):
        raise InputError("This is a file's name, not a tensor. Read it with read_dataset first.")
    if hasattr(data, "data_vars"):
        names = ", ".join(map(str, data.data_vars))
        raise InputError(f"An xarray Dataset holds several arrays. Pass one of them: {names}.")
    if hasattr(data, "dims") and hasattr(data, "get_index"):  # xarray
        return _tensor(data.data), [(str(dim), data.get_index(dim)) for dim in data.dims]
    return _tensor(data), None


def _tensor(data: Any) -> Any:
    """SciPy and pyttb both take an unlisted cell to be zero, not missing."""
    if hasattr(data, "tocoo"):
        cells = data.tocoo(copy=True)
        cells.sum_duplicates()
        return SparseTensor(cells.shape, np.column_stack(cells.coords), cells.data, "zero")
    if type(data).__module__.partition(".")[0] != "pyttb":
        return data
    if hasattr(data, "subs"):
        indices = np.reshape(data.subs, (-1, len(data.shape))).astype(np.int64)
        return SparseTensor(data.shape, indices, np.ravel(data.vals), "zero")
    return (data if hasattr(data, "data") else data.full()).data


def warm_start(init: Any) -> Solution | None:
    """The model that `init` holds, as ours or as TensorLy's `CPTensor`; None for a start's name."""
    if isinstance(init, Solution):
        return init
    if not (hasattr(init, "weights") and hasattr(init, "factors")):
        return None
    factors = [np.array(factor, dtype=np.float64) for factor in init.factors]
    factors[-1] *= np.asarray(init.weights)
    if not all(np.isfinite(factor).all() for factor in factors):
        raise InputError("init holds values that are not finite.")
    lengths = np.array([np.linalg.norm(factor, axis=0) for factor in factors])
    even = lengths.prod(axis=0) ** (1 / len(factors)) / np.where(lengths > 0, lengths, 1)
    balanced = [factor * scales for factor, scales in zip(factors, even, strict=True)]
    return Solution(standard_form(balanced), np.nan)


def seed_from(random_state: Seed) -> int:
    """A whole number as it is; otherwise one drawn from the generator, or from the system."""
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**31 - 1))
    if random_state is None or isinstance(random_state, np.random.Generator):
        return int(np.random.default_rng(random_state).integers(2**63))
    return random_state  # type: ignore[return-value]  # PathSettings checks it, and makes it an int


def differing_mode(ours: Labels | None, theirs: Labels | None, first: int = 0) -> str | None:
    """The name of a mode, from `first` on, that two labelled tensors do not label alike."""
    if ours and theirs:
        for mode in range(first, min(len(ours), len(theirs))):
            (name, rows), (other, others) = ours[mode], theirs[mode]
            if name != other or list(map(str, rows)) != list(map(str, others)):
                return spoken_mode([name for name, _ in ours], mode)
    return None
