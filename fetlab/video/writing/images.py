"""Frames as RGB pictures, in a folder of PNG files or a TIFF stack."""

import re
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


def rgb_planes(frame: Frame, info: StreamInfo, depth: int, order: str) -> Frame:
    """Red, green and blue of `depth` bits in some `order`, such as "gbr"; then any alpha."""
    peak = (1 << depth) - 1
    rgb = to_samples(peak * to_unit_rgb(frame, info), peak)
    alpha = (to_samples(plane * np.float32(peak / info.peak), peak) for plane in frame[3:])
    return *(rgb[..., "rgb".index(colour)] for colour in order), *alpha


def write_folder(frames: Iterable[Frame], info: StreamInfo, path: Path, *, overwrite: bool) -> None:
    """Write 000000.png and so on. They replace any earlier frames."""

    def compressed(frame: Frame) -> bytes:
        depth = 16 if (info.rgb_depth or info.bit_depth) > 8 else 8
        planes = rgb_planes(frame, info, depth, "g" if len(frame) == 1 else "bgr")
        return cv2.imencode(".png", np.dstack(planes))[1].tobytes()

    with atomic_folder(path, FRAME_NAME, overwrite=overwrite) as partial, writing(path):
        for number, data in enumerate(ordered_map(compressed, frames)):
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
    with tifffile.TiffWriter(file, imagej=imagej, bigtiff=not imagej) as stack:
        for page in chain([first], pages):
            page = page[..., 0] if grey else page
            # ImageJ's axes are time, depth and channel.
            stack.write(page[None, None] if imagej else page, contiguous=True, **options)
