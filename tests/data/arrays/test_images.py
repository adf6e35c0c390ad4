import io

import numpy as np
import pytest
from PIL import Image

from engine.data import read_like
from engine.errors import InputError
from tests.data.examples import notes, picture, read, upload, zipped

GREY = np.add.outer(np.arange(8) * 20, np.arange(6) * 10).astype(np.uint8)
PNG = picture(GREY)


def read_pair(content, suffix="png", **options):
    return read([upload(f"{name}.{suffix}", content) for name in "ab"], **options)


def turned(kind):
    exif = Image.Exif()
    exif[0x0112] = 6  # to be shown turned clockwise
    return picture(np.rot90(GREY), kind, exif=exif, **({"quality": 100} if kind == "JPEG" else {}))


@pytest.mark.parametrize(
    ("content", "suffix"),
    [
        (PNG, "PNG"),
        (picture(GREY, "PPM"), "pgm"),
        (picture(GREY, "TIFF"), "tif"),
        (picture(GREY, "JPEG", quality=100), "jpeg"),
        (picture(np.dstack([GREY] * 3)), "png"),
        (picture(np.dstack([GREY] * 3 + [np.full_like(GREY, 255)])), "png"),
        (picture(GREY * np.uint16(257)), "png"),
        (picture(GREY * np.uint16(257), "TIFF"), "tiff"),
        (picture(GREY * np.uint16(257), "PPM"), "pgm"),
        (picture(GREY / np.float32(255), "TIFF"), "tif"),
        (turned("JPEG"), "jpg"),
        (turned("TIFF"), "tif"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_every_kind_of_image_gives_the_same_brightness(content, suffix):
    tensor = read_pair(content, suffix).tensor
    assert tensor.dtype == np.float32
    np.testing.assert_allclose(tensor[..., 1], GREY / 255, atol=0.01 if "j" in suffix else 1e-6)


def test_sixteen_bits_keep_their_depth():
    assert read_pair(picture(np.full((2, 2), 300, np.uint16))).tensor[0, 0, 0] == pytest.approx(
        300 / 65535
    )


def test_colour_and_transparency():
    content = picture(np.array([[[255, 0, 0, 255], [255, 255, 255, 0]]], np.uint8))
    np.testing.assert_allclose(read_pair(content).tensor[0, :, 0], [0.299, 0])
    other = read_pair(content, channel="red", transparent="missing")
    np.testing.assert_array_equal(other.tensor[0, :, 0], [1, np.nan])


def test_a_zip_is_read_in_natural_order_without_stray_files():
    names = ["obj1__2.png", "obj1__10.png", "obj2__0.png", "obj10__0.png"]
    files = {f"set/in/{name}": picture(GREY + place) for place, name in enumerate(names)}
    strays = {"__MACOSX/set/._obj1__2.png": "x", "set/._a.png": "x", "set/.DS_Store": "x"}
    dataset = read(zipped(dict(sorted(files.items())) | strays | {"notes.txt": "x"}), "a.zip")
    assert dataset.modes[2].labels == names
    assert dataset.sample_labels == ["obj1", "obj1", "obj2", "obj10"]
    np.testing.assert_allclose(dataset.tensor[0, 0] * 255, range(4))


def test_sub_folders_give_the_classes(tmp_path):
    for name in ("test/cat/1", "test/dog/1", "train/cat/2", "train/dog/2"):
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / f"{name}.png").write_bytes(PNG)
    assert read(tmp_path).sample_labels == ["cat", "dog", "cat", "dog"]
    assert read(sorted(tmp_path.glob("*/*/*"))).modes[2] == read(tmp_path).modes[2]
    assert read(tmp_path, image_labels="none").sample_labels is None


def test_mixed_sizes_are_resized_and_it_is_said():
    large = picture(np.full((30, 20), 51, np.uint8))
    dataset = read(zipped({"a.png": large, "b.png": PNG, "c.png": PNG}), "a.zip")
    np.testing.assert_allclose(dataset.tensor[..., 0], np.full((8, 6), 0.2), rtol=1e-6)
    assert "Resized 1 image" in notes(dataset)
    assert read_like(dataset, upload("new.png", large)).values.shape == (8, 6, 1)


def test_the_pages_of_a_tiff_are_images():
    file = io.BytesIO()
    first, *others = (Image.fromarray(GREY + page) for page in range(3))
    first.save(file, "TIFF", save_all=True, append_images=others)
    np.testing.assert_allclose(read(file.getvalue(), "a.tif").tensor[0, 0] * 255, range(3))


@pytest.mark.parametrize("content", [b"text", PNG[:50]])
def test_a_damaged_image_is_named(content):
    with pytest.raises(InputError, match=r"bad\.png"):
        read(zipped({"a.png": PNG, "bad.png": content}), "a.zip")


def test_an_archive_writes_nothing(tmp_path, monkeypatch):
    (tmp_path / "inside").mkdir()
    monkeypatch.chdir(tmp_path / "inside")
    dataset = read(zipped({"../a.png": PNG, f"{tmp_path}/b.png": PNG}), "a.zip")
    assert dataset.tensor.shape == (8, 6, 2)
    assert [path.name for path in tmp_path.rglob("*")] == ["inside"]


@pytest.mark.parametrize("kind", ["GIF", "PNG", "PPM", "BMP", "TIFF"])
def test_an_image_is_known_without_its_suffix(kind):
    pixels = np.random.default_rng(0).integers(256, size=(4, 6, 5), dtype=np.uint8)
    names = ["ann.glad", "ann.sad", "bo.glad", "bo.sad"]
    files = {name: picture(each, kind) for name, each in zip(names, pixels, strict=True)}
    dataset = read(zipped(files), "a.zip")
    np.testing.assert_allclose(dataset.tensor, pixels.transpose(1, 2, 0) / 255, atol=1e-6)
    assert dataset.sample_labels == ["ann", "ann", "bo", "bo"]


def test_a_32_bit_tiff_runs_to_its_own_white():
    levels = np.array([[0, 2**30], [2**29, 2**31 - 1]], np.int32)
    dataset = read(zipped(dict.fromkeys(["a.tif", "b.tif"], picture(levels, "TIFF"))), "a.zip")
    np.testing.assert_allclose(dataset.tensor[..., 0], [[0, 0.5], [0.25, 1]])
    assert "32-bit" in " ".join(dataset.notes)
