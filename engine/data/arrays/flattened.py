"""A matrix with one flattened image in each row, or each column, as upright images."""

from math import isqrt

import numpy as np

from engine.data.arrays.images import parse_size
from engine.data.record import Question, Record

_SMALLEST_SIDE = 4
_SAMPLE_IMAGES = 200
# Pixels a line apart, over those half a line apart: in noise they differ alike, which gives 1.
_SMOOTH = 0.6
_SMOOTH_IF_SQUARE = 0.8  # a square number of columns is evidence of its own


def unflatten(
    matrix: np.ndarray, classes: list[str] | None, from_matlab: bool, record: Record
) -> np.ndarray:
    """Height × width × image."""
    order = record.options.pixel_order or ("columns" if from_matlab else "rows")
    layouts = [each for each in (matrix, matrix.T) if not classes or len(each) == len(classes)]
    if asked := record.options.image_shape:
        height, width = parse_size(asked, "image_shape")
        layouts = [each for each in layouts if each.shape[1] == height * width]
        if not layouts:
            message = f"Images of {height} × {width} do not fit a matrix of shape {matrix.shape}."
            raise Question(message, "image_shape")
        rows = layouts[0]
    else:
        rows, run = _guess_layout(layouts, bool(classes), matrix.shape)
        height, width = (run, rows.shape[1] // run)[:: 1 if order == "columns" else -1]
        text = f"The matrix was read as {len(rows):,} flattened images of {height} × {width}."
        record.guess("image_shape", f"{height}x{width}", text)
    if not record.options.pixel_order:
        text = f"Pixels run along the {order}. If the images lie on their side, change that."
        record.guess("pixel_order", order, text)
    images = rows.T.reshape(height, width, -1, order="F" if order == "columns" else "C")
    return np.ascontiguousarray(images)


def _guess_layout(
    layouts: list[np.ndarray], labelled: bool, shape: tuple[int, ...]
) -> tuple[np.ndarray, int]:
    """The matrix with an image in each row, and the length of one line of pixels.

    Pixels one line apart are neighbours, so they differ less than those half a line apart.
    """
    found = []
    for rows in layouts:
        pixels = rows.shape[1]
        sample = np.nan_to_num(rows[:: max(len(rows) // _SAMPLE_IMAGES, 1)])
        side = isqrt(pixels)
        for run in range(max(_SMALLEST_SIDE, side // 2), min(2 * side, pixels // 4) + 1):
            if pixels % run == 0:
                roughness = _difference(sample, run) / (_difference(sample, run // 2) or np.nan)
                is_square = run * run == pixels
                if roughness < _SMOOTH or (
                    is_square and (labelled or roughness < _SMOOTH_IF_SQUARE)
                ):
                    found.append((not is_square, np.nan_to_num(roughness, nan=1), run, rows))
    if not found:
        raise Question(
            f"This is a matrix of shape {shape}, and a tensor needs three or more modes. If it "
            "holds flattened images, what are their height and width?",
            "image_shape",
        )
    # A square is likeliest, unless another line length is clearly smoother.
    _, _, run, rows = min(found, key=lambda each: each[1] * (1 + each[0]))
    return rows, run


def _difference(sample: np.ndarray, lag: int) -> float:
    return float(np.square(sample[:, lag:] - sample[:, :-lag]).mean())
