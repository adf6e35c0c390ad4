"""Image components as pictures, and images beside their reconstructions."""

import math

import numpy as np
import plotly.graph_objects as go

from engine.figures.style import DIVERGING, NEUTRAL, styled
from engine.models import Components

_PER_ROW = 7  # tiles, to fit a laptop screen
_TILE_PIXELS = 96
_DIM = 0.25  # a picture whose brightest pixel is below this is stretched, to be seen


def component_pictures(components: Components, shown: range | None = None) -> go.Figure:
    """Each component's height × width pattern, scaled to its own largest value."""
    shown = shown or range(components.rank)
    stride = math.ceil(max(map(len, components.patterns.values())) / _TILE_PIXELS)
    down, across = (factor[::stride] for factor in components.patterns.values())
    height, width = len(down), len(across)
    gap = math.ceil(max(height, width) / 12)
    pitch = height + 3 * gap, width + gap
    columns = min(len(shown), _PER_ROW)
    rows = math.ceil(len(shown) / columns)
    mosaic = np.full((rows * pitch[0], columns * pitch[1]), np.nan, dtype=np.float32)
    frames, captions = [], []
    for place, component in enumerate(shown):
        top, left = place // columns * pitch[0] + 2 * gap, place % columns * pitch[1]
        tile = np.outer(down[:, component], across[:, component])
        scaled = tile / (np.abs(tile).max() or 1)
        mosaic[top : top + height, left : left + width] = np.where(tile == 0, np.nan, scaled)
        x, y = left - 0.5, top - 0.5
        frames.append({"x0": x, "x1": x + width, "y0": y, "y1": y + height})
        captions.append({"text": str(component + 1), "x": x + width / 2, "y": y})
    bar = {"tickvals": [-1, 0, 1], "ticktext": ["Darker", "0", "Lighter"], "thickness": 10}
    heatmap = go.Heatmap(
        z=mosaic, zmin=-1, zmax=1, colorscale=DIVERGING, colorbar=bar, hoverinfo="skip"
    )
    layout = {
        "shapes": [f | {"type": "rect", "line": {"color": NEUTRAL, "width": 1}} for f in frames],
        "annotations": [c | {"showarrow": False, "yanchor": "bottom"} for c in captions],
        "xaxis": {"visible": False, "constrain": "domain"},
        "yaxis": {"visible": False, "autorange": "reversed", "scaleanchor": "x"},
    }
    return styled(go.Figure(heatmap, layout), "Components as pictures", 70 + 160 * rows)


def image_pair(components: Components, index: int) -> tuple[np.ndarray, np.ndarray]:
    """One image and the model's version of it, on one brightness scale from 0 to 1.

    Only that image is read. Unobserved pixels are black.
    """
    dataset, mode = components.dataset, components.dataset.sample_mode
    image = np.array(dataset.tensor[(slice(None),) * mode + (index,)], dtype=np.float64)
    model = components.values_of(components.score_matrix[[index]])[0]
    seen = image[~np.isnan(image)]
    low, high = seen.min(initial=0), seen.max(initial=0)
    if low == 0 and _DIM < high <= 1:  # an ordinary picture keeps its own brightness
        high = 1.0
    span = high - low or 1.0
    return np.nan_to_num((image - low) / span), np.clip((model - low) / span, 0, 1)
