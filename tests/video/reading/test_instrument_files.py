"""Files from microscopes and high-speed cameras."""

import shutil
import struct
from pathlib import Path

import av
import cv2
import numpy as np
import pytest
import tifffile
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import fetlab
from fetlab import FetlabError, read_clip

PAGES = np.random.default_rng(0).integers(0, 256, (4, 16, 24), np.uint8)


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def copied(source):
    fetlab.interpolate(source, "out.tif", method="average", overwrite=True)
    return tifffile.imread("out.tif")[::2]


def test_lzw_in_every_layout_gives_the_right_pixels():
    colour = np.stack([PAGES, PAGES[::-1], 255 - PAGES, PAGES // 2], axis=-1)
    lzw = {"compression": "lzw", "metadata": None}
    tifffile.imwrite(
        "planar.tif",
        colour[..., :3].transpose(0, 3, 1, 2),
        photometric="rgb",
        planarconfig="separate",
        **lzw,
    )
    tifffile.imwrite("alpha.tif", colour, photometric="rgb", extrasamples=[2], **lzw)
    tifffile.imwrite("white.tif", PAGES, photometric="miniswhite", **lzw)
    for name, expected in ("planar", colour[..., :3]), ("alpha", colour), ("white", 255 - PAGES):
        np.testing.assert_array_equal(copied(f"{name}.tif"), expected)


@pytest.mark.parametrize("bits", [10, 12, 14])
def test_packed_samples_keep_their_values(bits):
    samples = PAGES.astype(np.uint16) << (bits - 8)
    tifffile.imwrite("in.tif", samples, bitspersample=bits, photometric="minisblack")
    np.testing.assert_array_equal(copied("in.tif"), samples)


def test_float_alpha_is_kept():
    pages = np.stack([PAGES * 4.0] * 3 + [PAGES / 255], axis=-1).astype(np.float32)
    tifffile.imwrite("in.tif", pages, photometric="rgb", extrasamples=[2])
    np.testing.assert_allclose(copied("in.tif"), pages, atol=0.05)
    np.testing.assert_allclose(copied("in.tif")[..., 3], pages[..., 3], atol=1e-4)


@pytest.mark.parametrize(
    "options",
    [
        {
            "imagej": True,
            "resolution": (4, 4),
            "metadata": {"unit": "micron", "finterval": 250, "tunit": r"\u00B5s"},
        },
        {
            "ome": True,
            "metadata": {
                "PhysicalSizeX": 250,
                "PhysicalSizeXUnit": "nm",
                "TimeIncrement": 250,
                "TimeIncrementUnit": "µs",
            },
        },
    ],
)
def test_pixel_size_and_time_units_are_kept(options, caplog):
    tifffile.imwrite(
        "in.tif", PAGES, **options | {"metadata": {"axes": "TYX", **options["metadata"]}}
    )
    copied("in.tif")
    info = read_clip("out.tif").info
    assert (info.rate, info.pixel_size) == (8000, (0.25, 0.25))
    fetlab.interpolate("in.tif", "out.mkv", method="average")
    assert "pixel size is dropped" in caplog.text and "whole milliseconds" in caplog.text


def test_an_unknown_unit_is_named(caplog):
    tifffile.imwrite(
        "in.tif", PAGES, imagej=True, metadata={"axes": "TYX", "finterval": 2, "tunit": "weeks"}
    )
    read_clip("in.tif")
    assert "weeks" in caplog.text


def test_pages_that_cannot_be_found_are_reported(caplog):
    tifffile.imwrite("in.tif", PAGES, photometric="minisblack", compression="zlib")
    with tifffile.TiffFile("in.tif") as file:
        end = file.pages[1].offset + 2 + 12 * len(file.pages[1].tags)
    data = Path("in.tif").read_bytes()
    Path("in.tif").write_bytes(data[:end] + bytes(4) + data[end + 4 :])
    assert len(read_clip("in.tif")) == 2 and "incomplete" in caplog.text
    with pytest.raises(FetlabError, match="incomplete"):
        read_clip("in.tif", strict=True)


def test_positions_are_refused_and_a_last_axis_of_one_is_not():
    with tifffile.TiffWriter("two.ome.tif") as file:
        for _ in range(2):
            file.write(PAGES, photometric="minisblack", metadata={"axes": "TYX"})
    with pytest.raises(FetlabError, match="2 x 4 pages of positions"):
        read_clip("two.ome.tif")
    tifffile.imwrite("one.tif", PAGES[..., None], photometric="minisblack")
    np.testing.assert_array_equal(read_clip("one.tif").luma, PAGES)


def test_one_channel_of_several_ome_files_is_read_with_a_notice(caplog):
    planes = "".join(
        f'<TiffData FirstC="{c}" FirstT="{t}" IFD="{t}">'
        f'<UUID FileName="{c}.ome.tif">{c}</UUID></TiffData>'
        for c in range(2)
        for t in range(4)
    )
    pixels = f'<Pixels SizeT="4" SizeZ="1" SizeC="2">{planes}</Pixels>'
    xml = f'<OME UUID="0"><Image>{pixels}</Image></OME>'
    tifffile.imwrite("0.ome.tif", PAGES, photometric="minisblack", description=xml, metadata=None)
    np.testing.assert_array_equal(read_clip("0.ome.tif", strict=True).luma, PAGES)
    assert "one of several OME files" in caplog.text


@pytest.mark.parametrize(
    "names",
    ["t=0 t=0.25 t=0.5 t=1", "t=-2 t=-1 t=0 t=1", "a-1 a-2 a-9 a-10", "v1.8 v1.9 v1.10 v1.11"],
)
def test_pictures_are_read_in_the_order_of_their_numbers(names):
    Path("in").mkdir()
    for name, page in zip(names.split(), PAGES, strict=True):
        cv2.imwrite(f"in/{name}.png", page)
    np.testing.assert_array_equal(read_clip("in").luma, PAGES)


def cine(frames):
    """Phantom's container: two headers, the setup, offsets, and bottom-up pictures."""
    count, height, width = frames.shape
    setup = bytearray(5692)
    struct.pack_into("<2sH", setup, 140, b"ST", len(setup))
    for place, value in (768, 100), (896, 8):
        struct.pack_into("<I", setup, place, value)
    table = 84 + len(setup)
    data = struct.pack("<2s3H7I8x", b"CI", 44, 0, 1, 0, count, 0, count, 44, 84, table)
    data += struct.pack("<3I2H2I16x", 40, width, height, 1, 8, 0, width * height) + setup
    data += (table + 8 * count + (8 + width * height) * np.arange(count, dtype="<u8")).tobytes()
    return data + b"".join(
        struct.pack("<2I", 8, each.size) + each[::-1].tobytes() for each in frames
    )


def test_rows_that_are_stored_from_the_bottom_are_read_upright():
    Path("in.cine").write_bytes(cine(PAGES))
    np.testing.assert_array_equal(read_clip("in.cine").luma, PAGES)


@pytest.mark.parametrize("name", ["in.mpg", "in.ts"])
def test_sound_that_starts_late_is_kept(film, name):
    film(name, "-itsoffset 12 -f lavfi -i sine=d=2 -c:v mpeg2video -c:a mp2", "32x32", 25, 15)
    fetlab.interpolate(name, "out.mkv", method="average")
    with av.open("out.mkv") as file:
        sound = list(file.decode(audio=0))
    assert sound[0].time == pytest.approx(12, abs=0.1)
    assert sum(each.samples / each.sample_rate for each in sound) > 1.9


@pytest.mark.parametrize(
    "kind", ["mp4", "mkv", "avi", "mpg", "ts", "y4m", "gif", "tif", "ome.tif", "cine"]
)
def test_no_damaged_file_gives_a_traceback(film, kind):
    name = f"in.{kind}"
    if kind == "cine":
        Path(name).write_bytes(cine(PAGES))
    elif kind.endswith("tif"):
        tifffile.imwrite(
            name, PAGES, photometric="minisblack", compression="lzw", metadata={"axes": "TYX"}
        )
    else:
        film(name, size="32x32", rate=25, seconds=0.2)
    whole = Path(shutil.copy(name, "whole")).read_bytes()
    places = st.integers(0, len(whole) - 1) | st.integers(0, 200)

    @settings(
        max_examples=40,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )
    @given(st.dictionaries(places, st.integers(0, 255), min_size=1, max_size=6), st.floats(0.5, 2))
    def check(changes, share):
        data = bytearray(whole)
        for place, value in changes.items():
            data[place] = value
        Path(name).write_bytes(data[: int(share * len(data))])
        try:
            assert len(read_clip(name, duration=1)) > 0
        except FetlabError as error:
            assert "\n" not in str(error)

    check()
