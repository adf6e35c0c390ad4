"""Write simulated_turntable.zip: objects built of ellipsoids, rendered as they turn.

Run from the project's root: python -m sample_data.make_turntable
"""

import io
import zipfile
from pathlib import Path

import numpy as np
from PIL import Image

SIDE, POSES, OVERSAMPLING = 48, 24, 3
_LIGHT = np.array([-0.4, 0.5, 0.77])

# Each part: its centre and its radii (across, up, towards the camera), and its brightness.
OBJECTS: dict[str, list[tuple[float, ...]]] = {
    "snowman": [
        (0, -0.45, 0, 0.45, 0.42, 0.45, 1.0), (0, 0.15, 0, 0.32, 0.3, 0.32, 1.0),
        (0, 0.6, 0, 0.22, 0.22, 0.22, 1.0), (0.28, 0.6, 0, 0.16, 0.05, 0.05, 0.5),
    ],
    "duck": [
        (0, -0.35, 0, 0.65, 0.38, 0.45, 0.85), (0.35, 0.25, 0, 0.28, 0.28, 0.28, 0.9),
        (0.68, 0.2, 0, 0.18, 0.06, 0.12, 0.45), (-0.6, -0.1, 0, 0.18, 0.2, 0.1, 0.7),
    ],
    "mushroom": [
        (0, 0.4, 0, 0.85, 0.3, 0.85, 0.55), (0, -0.25, 0, 0.2, 0.62, 0.2, 1.0),
        (0.45, 0.55, 0, 0.16, 0.13, 0.16, 1.0),
    ],
    "teapot": [
        (0, -0.15, 0, 0.58, 0.52, 0.58, 0.6), (0, 0.42, 0, 0.12, 0.12, 0.12, 1.0),
        (0.7, 0.05, 0, 0.25, 0.08, 0.08, 0.8), (-0.68, -0.1, 0, 0.12, 0.3, 0.06, 0.9),
    ],
    "bottle": [
        (0, -0.3, 0, 0.28, 0.62, 0.28, 0.5), (0, 0.45, 0, 0.1, 0.45, 0.1, 0.5),
        (0.14, -0.3, 0, 0.17, 0.25, 0.2, 1.0),
    ],
    "car": [
        (0, -0.1, 0, 0.9, 0.2, 0.45, 0.9), (-0.1, 0.12, 0, 0.42, 0.22, 0.34, 0.5),
        *((x, -0.3, z, 0.17, 0.17, 0.07, 0.35) for x in (-0.5, 0.5) for z in (-0.38, 0.38)),
    ],
    "cactus": [
        (0, 0.1, 0, 0.17, 0.8, 0.17, 0.75), (0, -0.72, 0, 0.45, 0.2, 0.45, 0.4),
        (0.3, 0, 0, 0.25, 0.08, 0.08, 0.75), (0.52, 0.25, 0, 0.1, 0.32, 0.1, 0.75),
    ],
    "dumbbell": [
        (0, 0, 0, 0.08, 0.6, 0.08, 0.6), (0, 0.62, 0, 0.6, 0.22, 0.4, 1.0),
        (0, -0.62, 0, 0.4, 0.22, 0.6, 1.0),
    ],
}  # fmt: skip


def render(parts: list[tuple[float, ...]], angle: float) -> Image.Image:
    """Cast parallel rays at the object, and shade the nearest part that each one meets."""
    cos, sin = np.cos(angle), np.sin(angle)
    turn = np.array([[cos, 0, sin], [0, 1, 0], [-sin, 0, cos]])
    line = np.linspace(-1, 1, SIDE * OVERSAMPLING)
    across, up = np.meshgrid(line, -line)
    origins = np.stack([across, up, np.full_like(up, 3)], axis=-1) @ turn
    nearest, picture = np.full(up.shape, np.inf), np.zeros(up.shape)
    for part in parts:
        radii = np.array(part[3:6])
        start, ray = (origins - part[:3]) / radii, -turn[2] / radii
        middle = start @ ray / (ray @ ray)
        reach = middle**2 - ((start**2).sum(axis=-1) - 1) / (ray @ ray)
        depth = -middle - np.sqrt(np.maximum(reach, 0))
        normals = (start + depth[..., None] * ray) / radii
        light = normals @ (_LIGHT @ turn) / np.linalg.norm(normals, axis=-1)
        seen = (reach > 0) & (depth < nearest)
        nearest[seen], picture[seen] = depth[seen], part[6] * (0.3 + 0.7 * light[seen].clip(0, 1))
    return Image.fromarray((255 * picture).astype(np.uint8)).reduce(OVERSAMPLING)


def write_turntable(target: Path) -> None:
    with zipfile.ZipFile(target, "w") as archive:
        for name, parts in OBJECTS.items():
            for pose in range(POSES):
                png = io.BytesIO()
                render(parts, 2 * np.pi * pose / POSES).save(png, "PNG", optimize=True)
                archive.writestr(zipfile.ZipInfo(f"{name}__{pose}.png"), png.getvalue())


if __name__ == "__main__":
    write_turntable(Path(__file__).with_name("simulated_turntable.zip"))
