"""Frames as RGB pictures, in a file each or in a TIFF stack."""

import re
import warnings
from collections.abc import Iterable
from itertools import chain
from pathlib import Path
from typing import IO, Any

import cv2
import numpy as np

from fetlab.runtime.parallel import ordered_map
from fetlab.video.colour import to_numbers, to_unit_rgb
from fetlab.video.frames import Frame, StreamInfo, to_samples
from fetlab.video.writing.atomic import atomic_folder, writing

FRAME_NAME = re.compile(r"\d{6,}\.png")
JPEG_QUALITY = 95


def rgb_planes(frame: Frame, info: StreamInfo, depth: int, order: str) -> Frame:
    """Red, green and blue of `depth` bits in some `order`, such as "gbr"; then any alpha."""
    peak = (1 << depth) - 1
    rgb = to_samples(peak * to_unit_rgb(frame, info), peak)
    alpha = (to_samples(plane * np.float32(peak / info.peak), peak) for plane in frame[3:])
    return *(rgb[..., "rgb".index(colour)] for colour in order), *alpha


def picture_file(frame: Frame, info: StreamInfo, extension: str = ".png") -> bytes:
    """A frame as a PNG file, of 16 bits if it has more than 8, or as a JPEG file."""
    is_png = extension == ".png"
    depth = 16 if is_png and (info.rgb_depth or info.bit_depth) > 8 else 8
    planes = rgb_planes(frame, info, depth, "g" if len(frame) == 1 else "bgr")
    options = [] if is_png else [cv2.IMWRITE_JPEG_QUALITY, JPEG_QUALITY]
    return cv2.imencode(extension, np.dstack(planes), options)[1].tobytes()


def write_folder(frames: Iterable[Frame], info: StreamInfo, path: Path, *, overwrite: bool) -> None:
    """Write 000000.png and so on. They replace any earlier frames."""
    files = ordered_map(lambda frame: picture_file(frame, info), frames)
    with atomic_folder(path, FRAME_NAME, overwrite=overwrite) as partial, writing(path):
        for number, data in enumerate(files):
            (partial / f"{number:06}.png").write_bytes(data)


def write_stack(file: IO[bytes], frames: Iterable[Frame], info: StreamInfo) -> None:
    """Write a page for each frame: in ImageJ's layout if that holds the samples, else BigTIFF."""
    import tifffile

    pages = (to_numbers(frame, info) for frame in frames)
    first = next(pages)
    grey = first.shape[2] == 1
    imagej = (first.dtype.char, first.shape[2]) in (("B", 1), ("H", 1), ("f", 1), ("B", 3))
    options: dict[str, Any] = {
        "photometric": "minisblack" if grey else "rgb",
        "metadata": {"fps": float(info.rate), "finterval": float(1 / info.rate)},
    }
    if info.pixel_size:
        unit = 1 if imagej else 1e4  # Other layouts count pixels to the centimetre.
        options["resolution"] = [unit / side for side in info.pixel_size]
        options |= {} if imagej else {"resolutionunit": "CENTIMETER"}
        options["metadata"] |= {"unit": "micron"} if imagej else {}
    # Beyond 4 GiB, ImageJ's layout has one page that all samples follow, which tifffile warns of.
    with (
        warnings.catch_warnings(),
        tifffile.TiffWriter(file, imagej=imagej, bigtiff=not imagej) as stack,
    ):
        warnings.filterwarnings("ignore", ".*truncating ImageJ file")
        for page in chain([first], pages):
            page = page[..., 0] if grey else page
            # ImageJ's axes are time, depth and channel.
            stack.write(page[None, None] if imagej else page, contiguous=True, **options)
