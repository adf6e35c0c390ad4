"""Download COIL-20 from its home on request, check it, and keep it."""

import hashlib
import http.client
import io
import os
import tempfile
import urllib.request
from pathlib import Path

import numpy as np
from platformdirs import user_cache_path

from engine.data.arrays.images import stack_images
from engine.data.options import ReadOptions
from engine.data.record import Record
from engine.data.sources import list_files
from engine.errors import InputError

HOME = "https://www.cs.columbia.edu/CAVE/databases/SLAM_coil-20_coil-100/coil-20/coil-20-proc.zip"
# Of the images' names and pixels, so that it holds however they were zipped or compressed.
CONTENT_SHA256 = "15d6588edcb8c9f54d5744bf651493aeb82efeec20715c344c5957b006c5c101"
_FILE_NAME = "coil-20-proc.zip"
_MOST_BYTES = 64 * 2**20
_TIMEOUT_SECONDS = 30


def cached_coil() -> Path:
    """Where the download is kept. SPARAFAC_HOME moves it, along with the runs."""
    home = os.environ.get("SPARAFAC_HOME")
    return (Path(home) / "downloads" if home else user_cache_path("sparafac")) / _FILE_NAME


def fetch_coil() -> Path:
    """The checked zip. Only a missing or damaged copy makes a request."""
    target = cached_coil()
    if target.is_file() and _is_coil(target.read_bytes()):
        return target
    data = _download()
    if not _is_coil(data):
        raise InputError(
            f"What came from {HOME} is not COIL-20's 1,440 images, so it was not kept."
        )
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=target.parent) as folder:
            Path(folder, _FILE_NAME).write_bytes(data)
            Path(folder, _FILE_NAME).replace(target)
    except OSError as error:
        raise InputError(f"COIL-20 cannot be kept in {target.parent}: {error.strerror}.") from error
    return target


def content_digest(data: bytes) -> str:
    upload = io.BytesIO(data)
    upload.name = _FILE_NAME
    images = [file for file in list_files(upload)[1] if file.suffix == ".png"]
    tensor, names, _ = stack_images(images, Record(ReadOptions()))
    digest = hashlib.sha256(" ".join(names).encode())
    digest.update(np.rint(tensor * 255).astype(np.uint8).tobytes())
    return digest.hexdigest()


def _is_coil(data: bytes) -> bool:
    try:
        return content_digest(data) == CONTENT_SHA256
    except ValueError:  # InputError, or no images at all
        return False


def _download() -> bytes:
    try:
        with urllib.request.urlopen(HOME, timeout=_TIMEOUT_SECONDS) as response:
            return response.read(_MOST_BYTES)
    except (OSError, http.client.HTTPException) as error:
        raise InputError(
            f"COIL-20 could not be downloaded ({getattr(error, 'reason', error)}). Fetch {HOME} "
            "yourself, and load that zip as a file."
        ) from error
