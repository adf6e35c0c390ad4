"""An array, with whatever labels lie beside it, as a dataset."""

from dataclasses import replace
from typing import Any

import numpy as np

from engine.data import limits
from engine.data.arrays.flattened import unflatten
from engine.data.arrays.images import image_modes
from engine.data.arrays.variables import Variable, list_variables, mapped_array
from engine.data.dataset import Dataset, Mode
from engine.data.record import Question, Record, listed
from engine.data.sources import File, parsing
from engine.data.words import find_name, number_text, tidy, words_of
from engine.errors import InputError
from engine.tensors.slabs import is_mapped
from engine.tensors.sparse import SparseTensor

_DATA_NAMES = {"x", "data", "tensor", "fea", "features", "images"}
_CLASS_NAMES = {
    "y", "gnd", "gt", "label", "labels", "lab", "class", "classes", "target", "targets", "truth",
    "group", "groups", "category", "truelabel", "truelabels", "groundtruth",
}  # fmt: skip


def array_file_dataset(name: str, file: File, kind: str, record: Record) -> Dataset:
    record.groups.append("array")
    with parsing(file.name, "an array file"):
        if kind == "npy" and (mapped := mapped_array(file)) is not None:
            record.note("The file is large, so it is read from the disk as needed, never whole.")
            return array_dataset(name, mapped, record)
        variables = list_variables(file, kind)
        chosen = _choose(variables, record)
        array = _masked(variables.pop(chosen).load(), variables, record)
        vectors = {key: each for key, each in variables.items() if each.size in array.shape}
        vectors = {key: each for key, each in vectors.items() if each.size in each.shape}
        texts = {key: _texts(each.load()) for key, each in vectors.items()}
    classes = _classes(texts, array, record)
    if array.ndim == 2:
        tensor = unflatten(_floats(array), classes, "mat" in kind + file.suffix, record)
        modes = image_modes(tensor.shape)
        return Dataset(name, "images", tensor, modes, 2, classes, **record.account())
    return array_dataset(name, array, record, _modes(array.shape, texts, record), classes)


def array_dataset(
    name: str,
    array: Any,
    record: Record,
    modes: list[Mode] | None = None,
    classes: list[str] | None = None,
) -> Dataset:
    """`array` is kept as it is if it is sparse or mapped, and otherwise turned into floats."""
    shape = tuple(array.shape)
    if len(shape) < 3 or not all(shape):
        raise InputError(f"A tensor needs three or more modes, none empty; this is {shape}.")
    limits.require(len(shape), limits.MODES, "Modes")
    limits.require(max(shape), limits.MODE_LENGTH, "Indices in one mode")
    _require_real(array)
    if isinstance(array, SparseTensor):
        _require_usable(array.values)
    elif not is_mapped(array):
        array = _floats(array)
    modes = modes or [Mode.numbered(f"mode {n + 1}", length) for n, length in enumerate(shape)]
    mode = _sample_mode(modes, classes, record)
    return Dataset(name, "array", array, modes, mode, classes, **record.account())


def labelled_dataset(name: str, source: Any, record: Record) -> Dataset:
    """An xarray DataArray: its dimensions name the modes, and its coordinates label them."""
    limits.require(source.size, limits.TENSOR_CELLS, "Cells in the array")
    modes = [
        Mode(str(dim), _texts(source.coords[dim].values))
        if dim in source.coords
        else Mode.numbered(str(dim), length)
        for dim, length in zip(source.dims, source.shape, strict=True)
    ]
    extra = {str(key): each for key, each in source.coords.items() if each.ndim == 1}
    texts = {key: _texts(each.values) for key, each in extra.items() if key not in source.dims}
    classes = _classes(texts, source, record)
    if classes and record.options.sample_mode is None:
        along = next(extra[key].dims[0] for key in texts if texts[key] is classes)
        record.options = replace(record.options, sample_mode=source.dims.index(along))
    return array_dataset(str(source.name or name), source.values, record, modes, classes)


def _choose(variables: dict[str, Variable], record: Record) -> str:
    numeric = {name: each for name, each in variables.items() if each.numeric}
    tensors = [name for name, each in numeric.items() if len(each.shape) > 2 and each.size]
    matrices = [name for name, each in numeric.items() if each.size not in (0, 1, *each.shape)]
    record.choices["variable"] = matrices
    if asked := record.options.variable:
        return find_name(asked, numeric, "array of numbers", "variable")
    ranked = sorted(tensors or matrices, key=lambda name: -numeric[name].size)
    ranked = [name for name in ranked if not _is_mask(name)] or ranked
    if not ranked:
        found = listed(f"{name} {each.shape}" for name, each in variables.items())
        raise InputError(f"The file holds no numbers in three or more modes: {found or 'nothing'}.")
    rivals = [name for name in ranked if 2 * numeric[name].size > numeric[ranked[0]].size]
    usual = [name for name in rivals if name.lower() in _DATA_NAMES]
    if len(rivals) > 1 and len(usual) != 1:
        shapes = listed(f"{name} {numeric[name].shape}" for name in ranked)
        raise Question(f"Which variable should be fitted: {shapes}?", "variable", ranked)
    chosen = (usual or rivals)[0]
    others = [name for name in ranked if name != chosen]
    text = f"The variable {chosen} was read" + (f", not {listed(others)}." if others else ".")
    record.guess("variable", chosen, text, usual=len(variables) == 1)
    return chosen


def _is_mask(name: str) -> bool:
    return "mask" in words_of(name)


def _masked(array: np.ndarray, variables: dict[str, Variable], record: Record) -> np.ndarray:
    masks = [name for name, each in variables.items() if each.shape == array.shape]
    name, marks = next(filter(_is_mask, masks), None), record.options.mask_marks
    if name is None or marks == "nothing":
        return array
    mask = variables[name].load() != 0
    if marks is None:
        # NumPy's masks mark the holes and TensorLy's the rest. Holes hold a filler, or are fewer.
        filled = [len(np.unique(array[cells])) == 1 for cells in (mask, ~mask) if cells.any()]
        holes = filled[0] if len(set(filled)) == 2 else mask.mean() <= 0.5
        marks = "missing" if holes else "observed"
        record.guess("mask_marks", marks, f"The variable {name} marks the {marks} cells.")
    return np.ma.masked_array(array, mask if marks == "missing" else ~mask)


def _texts(array: np.ndarray) -> list[str]:
    def text(cell: Any) -> str:
        if isinstance(cell, np.ndarray):  # a cell of a MATLAB cell array
            return text(cell.flat[0]) if cell.size else ""
        if isinstance(cell, bytes):
            return tidy(cell.decode(errors="replace"))
        return number_text(float(cell)) if isinstance(cell, float | np.floating) else tidy(cell)

    if array.dtype.kind == "M":
        return np.datetime_as_string(array.ravel(), unit="auto").tolist()
    return [text(cell) for cell in array.ravel()]


def _classes(texts: dict[str, list[str]], array: Any, record: Record) -> list[str] | None:
    texts = {name: each for name, each in texts.items() if len(each) in array.shape}
    choices = record.choices["label_variable"] = [*texts, "none"]
    if asked := record.options.label_variable:
        return texts.get(find_name(asked, choices, "list as long as a mode", "label_variable"))
    repeating = [name for name, each in texts.items() if 1 < len(set(each)) < len(each)]
    named = [name for name in repeating if _CLASS_NAMES & set(words_of(name))]
    few = [name for name in repeating if 2 * len(set(texts[name])) <= len(texts[name])]
    if not (found := named or few):
        return None
    text = f"The samples' classes are read from {found[0]}."
    record.guess("label_variable", found[0], text)
    return texts[found[0]]


def _modes(shape: tuple[int, ...], texts: dict[str, list[str]], record: Record) -> list[Mode]:
    """A list of distinct values that fits one mode alone, such as wavelengths, labels it."""
    modes = []
    for mode, length in enumerate(shape):
        names = [name for name, each in texts.items() if len(set(each)) == len(each) == length]
        names = [name for name in names if not _CLASS_NAMES & set(words_of(name))]
        if len(names) == 1 and shape.count(length) == 1 and length > 1:
            record.note(f"Mode {mode + 1} is labelled by the variable {names[0]}.")
            modes.append(Mode(names[0], texts[names[0]]))
        else:
            modes.append(Mode.numbered(f"mode {mode + 1}", length))
    return modes


def _sample_mode(modes: list[Mode], classes: list[str] | None, record: Record) -> int:
    record.groups.append("samples")
    fitting = [n for n, mode in enumerate(modes) if not classes or len(mode.labels) == len(classes)]
    mode = record.options.sample_mode
    if mode is None:
        mode = next((n for n in fitting if names_samples(modes[n].name)), fitting[0])
        text = f"The samples lie along {modes[mode].name} ({len(modes[mode].labels):,} of them)."
        record.guess("sample_mode", mode, text, usual=names_samples(modes[mode].name))
    elif mode not in fitting:
        why = "to fit the classes" if classes else "counted from 0"
        raise Question(f"The sample mode must be one of {listed(fitting)}, {why}.", "sample_mode")
    return mode


def names_samples(name: str) -> bool:
    nouns = {"sample", "subject", "patient", "participant", "person", "id", "sid", "user"}
    return bool(nouns & {word.removesuffix("s") for word in words_of(name)})


def _require_real(array: Any) -> None:
    if array.dtype.kind not in "fiub":
        kind = "complex numbers" if array.dtype.kind == "c" else f"values of type {array.dtype}"
        raise InputError(f"A tensor must hold real numbers, not {kind}.")


def _require_usable(values: np.ndarray) -> None:
    if count := int(np.isinf(values).sum()):
        raise InputError(f"Infinite values, in {count:,} cells, cannot be fitted. Make them NaN.")
    if np.isnan(values).all():
        raise InputError("Nothing is observed: every cell is missing.")


def _floats(array: np.ndarray) -> np.ndarray:
    """Floats that hold every value exactly, with NaN for masked cells."""
    _require_real(array)
    limits.require(array.size, limits.TENSOR_CELLS, "Cells in the array")
    is_single = array.dtype.kind == "f" and array.dtype.itemsize <= 4
    is_large = array.dtype.itemsize <= 2 and array.size * 8 > limits.MAPPED_FROM_BYTES
    floats = array.astype(np.float32 if is_single or is_large else np.float64, "C", copy=False)
    floats = np.asarray(np.ma.filled(floats, np.nan))
    _require_usable(floats)
    return floats
