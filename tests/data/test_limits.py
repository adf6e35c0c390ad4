import gzip
import io
import struct
import zlib

import numpy as np
import pytest

from engine.data import limits
from engine.errors import InputError
from tests.data.examples import clinic, picture, read, zipped

TEXT = clinic().to_csv(index=False).encode()
IMAGES = zipped({name: picture(np.zeros((20, 20), np.uint8)) for name in ("a.png", "b.png")})


@pytest.mark.filterwarnings("ignore:Not used")
@pytest.mark.parametrize(
    ("limit", "value", "content", "name"),
    [
        ("FILE_BYTES", 500, TEXT, "a.csv"),
        ("FILE_BYTES", 5000, gzip.compress(TEXT * 20), "a.csv.gz"),
        ("UNPACKED_BYTES", 500, zipped({"a.csv": TEXT}), "a.zip"),
        ("FILES", 1, IMAGES, "a.zip"),
        ("TABLE_CELLS", 100, TEXT, "a.csv"),
        ("TABLE_CELLS", 100, clinic().to_parquet(), "a.parquet"),
        ("TABLE_COLUMNS", 4, TEXT, "a.csv"),
        ("TENSOR_CELLS", 100, TEXT, "a.csv"),
        ("TENSOR_CELLS", 500, IMAGES, "a.zip"),
        ("MODE_LENGTH", 100, b"1 1 101 5", "a.tns"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_limit_refuses(limit, value, content, name, monkeypatch):
    read(content, name, unlisted="zero")
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(InputError, match=f"over the limit of {value:,}"):
        read(content, name, unlisted="zero")


@pytest.mark.parametrize("side", [10_000, 100_000])
def test_an_image_is_judged_by_its_header(side):
    content = bytearray(picture(np.zeros((2, 2), np.uint8)))
    content[16:24] = struct.pack(">II", side, side)
    content[29:33] = struct.pack(">I", zlib.crc32(content[12:29]))
    with pytest.raises(InputError, match="limit"):
        read(bytes(content), "a.png")


def test_an_array_is_judged_by_its_header():
    file = io.BytesIO()
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**5,) * 3}
    np.lib.format.write_array_header_1_0(file, header)
    with pytest.raises(InputError, match="too small for its shape"):
        read(file.getvalue(), "a.npy")


def test_a_long_text_is_refused_before_its_rows_are_parsed(monkeypatch):
    monkeypatch.setattr(limits, "TABLE_CELLS", 1000)
    monkeypatch.setattr("engine.data.tables.formats.grid_columns", pytest.fail)
    with pytest.raises(InputError, match="Cells in the table"):
        read(gzip.compress(b"a,b,c\n" + b"1,2,3\n" * 400), "a.csv.gz")
