"""Image files as height × width × image, with brightness from 0 to 1."""

import re
import warnings
from collections import Counter
from collections.abc import Iterator
from pathlib import PurePosixPath
from typing import Any

import numpy as np
from PIL import ExifTags, Image, ImageOps, ImageSequence

from engine.data import limits
from engine.data.dataset import Dataset, Mode
from engine.data.preparing.prepare import prepared
from engine.data.record import Question, Record, counted
from engine.data.sources import File, parsing
from engine.data.words import natural_key
from engine.errors import InputError

IMAGE_SUFFIXES = {
    ".png",
    ".pgm",
    ".ppm",
    ".pbm",
    ".pnm",
    ".jpg",
    ".jpeg",
    ".tif",
    ".tiff",
    ".bmp",
    ".gif",
}
_FORMATS = ("PNG", "PPM", "JPEG", "TIFF", "BMP", "GIF")
_SIGNATURE = re.compile(
    rb"\x89PNG|P[1-6]\s+(#.*\s+)*\d+\s+\d+\s|\xff\xd8\xff|II\*\0|MM\0\*|(?s:BM....)\0{4}|GIF8[79]a"
)
_CHANNELS = {"grey": (299, 587, 114), "red": (1, 0, 0), "green": (0, 1, 0), "blue": (0, 0, 1)}
_COIL_NAME = re.compile(r"(.+)__\d+")
_NUMBERED_NAME = re.compile(r"(.*?[^\W_])(?:[\W_]+\(?|(?<=[^\W\d_]))\d+\)?")


def is_image(file: File) -> bool:
    """By its name, or else by its first bytes."""
    with parsing(file.name, "a file"):
        return file.suffix in IMAGE_SUFFIXES or bool(_SIGNATURE.match(file.head()))


def images_dataset(name: str, files: list[File], record: Record) -> Dataset:
    tensor, names, owners = stack_images(files, record)
    if len(names) < 2:
        raise InputError("One image is no tensor. Give two or more, a folder or a zip.")
    classes = _classes([PurePosixPath(file.name) for file in owners], record)
    modes = image_modes(tensor.shape, names)
    return prepared(Dataset(name, "images", tensor, modes, 2, classes), record)


def stack_images(files: list[File], record: Record) -> tuple[np.ndarray, list[str], list[File]]:
    """The tensor, in natural order, with each image's name and file."""
    record.groups.append("images")
    files = sorted(files, key=lambda file: [natural_key(part) for part in file.name.split("/")])
    sizes = [_sizes(file) for file in files]
    height, width = _common_size([size for pages in sizes for size in pages], record)
    owners = [file for file, pages in zip(files, sizes, strict=True) for _ in pages]
    cells = height * width * len(owners)
    limits.require(cells, limits.TENSOR_CELLS, "Pixels in all images", "Choose a smaller size.")
    tensor = np.empty((height, width, len(owners)), np.float32)
    names: list[str] = []
    shared = _shared_folders([PurePosixPath(file.name) for file in files])
    for file, pages in zip(files, sizes, strict=True):
        name = file.name.split("/", shared)[-1]
        with parsing(file.name, "an image"):
            for page, image in enumerate(_pages(file), 1):
                grey = _brightness(image, record)
                if grey.shape != (height, width):
                    resized = Image.fromarray(grey).resize(
                        (width, height), Image.Resampling.BILINEAR
                    )
                    grey = np.asarray(resized)
                tensor[:, :, len(names)] = grey
                names.append(f"{name}, page {page}" if len(pages) > 1 else name)
    return tensor, names, owners


def image_modes(shape: tuple[int, ...], names: list[str] | None = None) -> list[Mode]:
    images = Mode("image", names) if names else Mode.numbered("image", shape[2])
    return [Mode.numbered("height", shape[0]), Mode.numbered("width", shape[1]), images]


def parse_size(text: str, option: str) -> tuple[int, int]:
    found = re.fullmatch(r"\s*([1-9]\d{0,5})\s*(?:[x×X,* ]\s*([1-9]\d{0,5}))?\s*", text)
    if not found:
        raise Question(f'"{text}" is no size. Give the height and width, as in 64x48.', option)
    return int(found[1]), int(found[2] or found[1])


def _pages(file: File) -> Iterator[Image.Image]:
    file.require_readable_size()
    with file.open() as stream:
        try:
            with warnings.catch_warnings(action="ignore", category=Image.DecompressionBombWarning):
                image = Image.open(stream, formats=_FORMATS)
        except Image.UnidentifiedImageError as error:
            raise InputError(f"{file.name} is damaged, or is not an image.") from error
        # Further frames in other formats are previews.
        for page in ImageSequence.Iterator(image) if image.format in ("TIFF", "GIF") else [image]:
            limits.require(page.width * page.height, limits.IMAGE_PIXELS, f"Pixels in {file.name}")
            yield page


def _sizes(file: File) -> list[tuple[int, int]]:
    """Each page's height and width as it is shown, from the headers alone."""
    sizes = []
    with parsing(file.name, "an image"):
        for page in _pages(file):
            turned = "exif" in page.info and page.getexif().get(ExifTags.Base.Orientation, 1) > 4
            sizes.append(page.size if turned else (page.height, page.width))
    return sizes


def _common_size(sizes: list[tuple[int, int]], record: Record) -> tuple[int, int]:
    counts, asked = Counter(sizes), record.options.image_size
    usual = min(counts, key=lambda size: (-counts[size], size[0] * size[1]))
    height, width = parse_size(asked, "image_size") if asked else usual
    others = len(sizes) - counts[height, width]
    text = f"The images are {height} × {width}."
    if others:
        text = f"Resized {counted(others, 'image')} of another size to {height} × {width}."
    if not asked:
        record.guess("image_size", f"{height}x{width}", text, usual=not others)
    elif others:
        record.note(text)
    return height, width


def _brightness(image: Image.Image, record: Record) -> np.ndarray:
    tags = dict(getattr(image, "tag_v2", {}))
    image = ImageOps.exif_transpose(image)
    if image.mode == "F":
        record.note("Floating-point images keep their own values, which need not run from 0 to 1.")
        return np.array(image, np.float32)
    if image.mode.startswith("I"):
        return _deep(np.array(image), tags, record)
    if image.mode in ("L", "1") and not image.has_transparency_data:
        return np.array(image.convert("L"), np.float32) / 255
    pixels, options = np.asarray(image.convert("RGBA")), record.options
    weights = np.array(_CHANNELS[options.channel], np.float32)
    grey = pixels[..., :3] @ weights / weights.sum() / 255
    if (pixels[..., :2] != pixels[..., 1:3]).any():
        record.guess("channel", options.channel, f"Colour images were read as {options.channel}.")
    if (pixels[..., 3] < 255).any():
        fill, opacity = options.transparent, pixels[..., 3] / np.float32(255)
        record.guess("transparent", fill, f"Transparent pixels were read as {fill}.")
        if fill == "missing":
            return np.where(opacity < 0.5, np.float32(np.nan), grey)
        return grey * opacity + (1 - opacity) * (fill == "white")
    return grey


def _deep(levels: np.ndarray, tags: dict[int, Any], record: Record) -> np.ndarray:
    """Pillow has one mode for 16 and 32 bits, signed or not. A TIFF's tags say which it is."""
    bits, white = 16, 2**16 - 1
    if tags.get(ExifTags.Base.BitsPerSample) == (32,):
        is_signed = tags.get(ExifTags.Base.SampleFormat) == (2,)
        bits, white = 32, 2 ** (32 - is_signed) - 1
        levels = levels if is_signed else levels.view(np.uint32)
    record.note(f"{bits}-bit images keep their depth: {white:,} is white.")
    return levels.astype(np.float32) / np.float32(white)


def _shared_folders(paths: list[PurePosixPath]) -> int:
    levels = zip(*(path.parent.parts for path in paths), strict=False)
    return [*(len(set(level)) == 1 for level in levels), False].index(False)


def _classes(paths: list[PurePosixPath], record: Record) -> list[str] | None:
    coil = _name_classes(paths, _COIL_NAME)
    found = {
        "names": coil or _dotted_classes(paths) or _name_classes(paths, _NUMBERED_NAME),
        "folders": _folder_classes(paths),
    }
    if asked := record.options.image_labels:
        if asked != "none" and not found[asked]:
            raise Question(f"The images' {asked} do not sort them into classes.", "image_labels")
        return found.get(asked)
    source = "names" if coil or not found["folders"] else "folders"
    if classes := found[source]:
        text = f"The {len(set(classes)):,} classes are read from the images' {source}."
        record.guess("image_labels", source, text)
    return classes


def _name_classes(paths: list[PurePosixPath], pattern: re.Pattern[str]) -> list[str] | None:
    classes = [found[1] for path in paths if (found := pattern.fullmatch(path.stem))]
    return classes if len(classes) == len(paths) > len(set(classes)) > 1 else None


def _dotted_classes(paths: list[PurePosixPath]) -> list[str] | None:
    """Where the suffix is the pose, as in subject01.happy."""
    stems = [path.stem for path in paths]
    has_poses = len({path.suffix for path in paths} - IMAGE_SUFFIXES) > 1
    return stems if has_poses and len(paths) > len(set(stems)) > 1 else None


def _folder_classes(paths: list[PurePosixPath]) -> list[str] | None:
    """The innermost folder that differs: cat for train/cat/1.png, and for cat/images/1.png."""
    for depth in range(max(len(path.parts) for path in paths) - 1):
        classes = [[*path.parent.parts[::-1], *["(top)"] * (depth + 1)][depth] for path in paths]
        if len(paths) > len(set(classes)) > 1:
            return classes
    return None
