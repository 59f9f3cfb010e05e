"""TIFF stills and stacks, in and out."""

from fractions import Fraction
from pathlib import Path

import cv2
import numpy as np
import pytest
import tifffile

import fetlab
from fetlab import FetlabError, read_clip, write_clip
from fetlab.video.colour import to_numbers

RANDOM = np.random.default_rng(0)
GREY, RGB = (RANDOM.integers(256, size=(5, 24, 40, *rest), dtype=np.uint8) for rest in ((), (3,)))
DEEP, DEEP_RGB = (RANDOM.integers(1 << 16, size=x.shape, dtype=np.uint16) for x in (GREY, RGB))
PALETTE = RANDOM.integers(256, size=(3, 256), dtype=np.uint16)
TIME_LAPSE = {"imagej": True, "metadata": {"axes": "TYX"}}
KINDS = {
    "plain": (GREY, {}),
    "deflate": (DEEP, {"compression": "zlib", "predictor": True}),
    "tiled": (GREY, {"tile": (16, 16)}),
    "big-endian": (DEEP, {"byteorder": ">"}),
    "bigtiff": (DEEP, {"bigtiff": True}),
    "imagej": (DEEP, {"imagej": True}),
    "ome": (DEEP, {"ome": True}),
    "micro-manager": (DEEP, {"extratags": [(51123, "s", 0, "{}", True)]}),
    "float": (GREY / np.float32(255), {}),
    "counts": (DEEP.astype(np.float32) / 16, {}),
    "signed": (DEEP.view(np.int16) // 8, {}),
    "32-bit": (DEEP.astype(np.uint32), {}),
    "rgb": (RGB, {"photometric": "rgb"}),
    "deep rgb": (DEEP_RGB, {"photometric": "rgb"}),
}

pytestmark = pytest.mark.usefixtures("ffmpeg")


def numbers(name, **options):
    clip = read_clip(name, **options)
    return np.stack([to_numbers(frame, clip.info) for frame in clip]).squeeze()


def assert_same(found, expected):
    """Floats are held at 16 bits, and RGB of 16 bits to within a level."""
    rounded = expected.dtype.kind == "f" or (expected.ndim, expected.itemsize) == (4, 2)
    assert found.dtype == expected.dtype
    np.testing.assert_allclose(found, expected, atol=rounded * np.ptp(expected) / 65000, rtol=0)


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_as_stills_and_as_a_stack_and_back(kind):
    pages, options = KINDS[kind]
    Path("stills").mkdir()
    for number, page in enumerate(pages):
        tifffile.imwrite(f"stills/{number}.tif", page, **options)
    tifffile.imwrite("stack.tif", pages, **options)
    assert_same(numbers("stills"), pages)
    fetlab.interpolate("stack.tif", "out.tif", method="average", rate="29.97")
    assert_same(tifffile.imread("out.tif")[::2], pages)
    assert read_clip("out.tif").info.rate == Fraction(60000, 1001)


@pytest.mark.parametrize("pages", [GREY, DEEP, RGB, DEEP_RGB, GREY / np.float32(255)])
@pytest.mark.parametrize("compression", [5, 32773], ids=["lzw", "packbits"])
def test_compression_that_tifffile_lacks(pages, compression):
    stored = pages[..., ::-1] if pages.ndim == 4 else pages
    cv2.imwritemulti("a.tif", list(stored), [cv2.IMWRITE_TIFF_COMPRESSION, compression])
    assert_same(numbers("a.tif"), pages)


@pytest.mark.parametrize(
    ("stored", "options", "shown"),
    [
        (GREY[0], {"photometric": "miniswhite"}, ~GREY[0]),
        (GREY[0] > 127, {"photometric": "minisblack"}, (GREY[0] > 127) * 255),
        (GREY[0], {"colormap": 257 * PALETTE}, PALETTE.T[GREY[0]]),
        (RGB[0].transpose(2, 0, 1), {"photometric": "rgb", "planarconfig": "separate"}, RGB[0]),
        (GREY[0], {"extratags": [(274, "H", 1, 6, True)]}, np.rot90(GREY[0], -1)),
    ],
)
def test_a_page_is_read_as_it_is_shown(stored, options, shown):
    tifffile.imwrite("a.tif", stored, **options)
    np.testing.assert_array_equal(numbers("a.tif"), shown)


def test_transparency_is_kept():
    pages = np.concatenate([RGB, GREY[..., None]], axis=3)
    tifffile.imwrite("a.tif", pages, photometric="rgb")
    fetlab.interpolate("a.tif", "out.tiff", method="average")
    np.testing.assert_array_equal(tifffile.imread("out.tiff")[::2], pages)


@pytest.mark.parametrize(
    "options",
    [
        {"imagej": True, "metadata": {"axes": "TYX", "finterval": 0.125}},
        {"imagej": True, "truncate": True, "metadata": {"axes": "TYX", "fps": 8}},
        {"ome": True, "metadata": {"axes": "TYX", "TimeIncrement": 125, "TimeIncrementUnit": "ms"}},
    ],
)
def test_a_stack_has_the_rate_that_it_states(caplog, options):
    tifffile.imwrite("a.tif", DEEP, **options)
    assert_same(numbers("a.tif", start=0.25, duration=0.25), DEEP[2:4])
    assert not caplog.messages


def test_a_folder_may_mix_tiff_with_other_images():
    cv2.imwrite("1.jpg", RGB[0] // 16)
    tifffile.imwrite("2.tif", RGB[0] // 16)
    assert np.abs(np.diff(read_clip(".").luma.astype(int), axis=0)).mean() < 4


def test_thumbnails_are_no_frames():
    with tifffile.TiffWriter("a.tif") as file:
        for page in GREY:
            file.write(page, metadata=None)
            file.write(page[::4, ::4], subfiletype=1, metadata=None)
    assert_same(numbers("a.tif"), GREY)


@pytest.mark.parametrize("kind", ["imagej", "ome", "shaped"])
def test_channels_are_not_taken_for_time(kind):
    tifffile.imwrite("a.tif", np.stack([GREY, GREY], 1), metadata={"axes": "TCYX"}, **{kind: True})
    with pytest.raises(FetlabError, match="5 x 2 pages"):
        read_clip("a.tif")


@pytest.mark.parametrize("options", [TIME_LAPSE, {"compression": "zlib"}])
def test_a_stack_cut_short_keeps_its_whole_pages(caplog, options):
    tifffile.imwrite("a.tif", DEEP, **options)
    Path("a.tif").write_bytes(Path("a.tif").read_bytes()[: int(3.6 * DEEP[0].nbytes)])
    assert_same(numbers("a.tif", rate=10)[:3], DEEP[:3])
    assert "cut short" in caplog.text
    assert {record.name for record in caplog.records} == {"fetlab"}
    with pytest.raises(FetlabError, match="incomplete"):
        read_clip("a.tif", strict=True)


def test_a_damaged_page_is_held_over(caplog):
    tifffile.imwrite("a.tif", GREY, compression="zlib")
    with tifffile.TiffFile("a.tif") as file, Path("a.tif").open("r+b") as raw:
        raw.seek(file.pages[2].dataoffsets[0])
        raw.write(bytes(99))
    assert_same(numbers("a.tif", rate=10), GREY[[0, 1, 1, 3, 4]])
    assert "damaged at 0.20 s" in caplog.text


def test_random_damage_gives_frames_or_a_refusal(capfd):
    tifffile.imwrite("a.tif", GREY, **TIME_LAPSE)
    whole, rng = np.fromfile("a.tif", np.uint8), np.random.default_rng(0)
    for _ in range(100):
        data = whole.copy()
        data[rng.integers(-600, 300, 3)] = rng.integers(0, 256, 3)
        data.tofile("a.tif")
        try:
            assert len(read_clip("a.tif"))
        except FetlabError as refusal:
            assert "\n" not in str(refusal)
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(("compatible", "kind"), [(False, np.uint16), (True, np.uint8)])
def test_deep_video_gets_16_bit_pages(make_clip, compatible, kind):
    write_clip(make_clip(2, bit_depth=10), "a.tif", compatible=compatible)
    assert (tifffile.imread("a.tif").dtype, len(read_clip("a.tif"))) == (kind, 2)
