"""The dataset object of Eigenvector's PLS_Toolbox, in which chemometricians keep their data.

Each field beside `data` is a cell array with a row for each mode. A row's first cell holds the
values, and its second their name. Further sets, along a third axis, are not read.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from engine.data.arrays.variables import Variable, texts_of
from engine.data.dataset import Mode


def is_dataset_object(value: Any) -> bool:
    has_fields = isinstance(value, dict) and {"data", "axisscale"} <= value.keys()
    return has_fields and bool({"include", "includ"} & value.keys())  # spelled so in early versions


def dataset_object_variables(name: str, fields: dict[str, Any]) -> Iterator[tuple[str, Variable]]:
    """The part of the data that its owner included, and the classes along any of its modes."""
    data = np.asarray(fields["data"])
    modes, included, left_out = [], [], []
    for n, length in enumerate(data.shape):
        listed = _cell(fields, "include" if "include" in fields else "includ", n)
        kept = listed.astype(int) - 1 if listed.size else np.arange(length)
        if kept.min(initial=0) < 0:
            raise ValueError(f"{name} includes an index below 1")
        lists = _cell(fields, "label", n), _cell(fields, "axisscale", n), np.arange(1, length + 1)
        labels = next(each for each in lists if each.size == length)
        titles = (
            _cell(fields, "title", n),
            *(_cell(fields, f, n, 1) for f in ("axisscale", "label")),
        )
        title = next((text for each in titles for text in texts_of(each) if text), f"mode {n + 1}")
        modes.append(Mode(title, texts_of(labels[kept])))
        included.append(kept)
        if len(kept) < length:
            left_out.append(f"{length - len(kept):,} of {length:,} along {title}")
        if (codes := _cell(fields, "class", n)).size == length:
            classes = Variable.holding(_class_names(fields, n, codes[kept]))
            yield f"{name}.class" + (f" {n + 1}" if n > 0 else ""), replace(classes, along=title)
    note = f"{name} is a dataset object, and was read with its labels."
    if left_out:
        note += f" Left out, as its owner excluded them: {'; '.join(left_out)}."
    tensor = Variable.holding(data[np.ix_(*included)])
    yield f"{name}.data", replace(tensor, modes=lambda: modes, note=note)


def _cell(fields: dict[str, Any], field: str, mode: int, column: int = 0) -> np.ndarray:
    cells = np.atleast_3d(fields.get(field, ()))
    if cells.dtype != object or mode >= cells.shape[0] or column >= cells.shape[1]:
        return np.empty(0)
    return np.ravel(cells[mode, column, 0])


def _class_names(fields: dict[str, Any], mode: int, codes: np.ndarray) -> np.ndarray:
    lookup = texts_of(_cell(fields, "classlookup", mode))  # a code, then its name, and so on
    names = dict(zip(lookup[::2], lookup[1::2], strict=False))
    return np.array([names.get(code) or code for code in texts_of(codes)])
