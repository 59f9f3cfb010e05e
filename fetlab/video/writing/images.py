"""Frames as RGB pictures, and a folder of them as PNG files."""

import re
from collections.abc import Iterable
from pathlib import Path

import cv2
import numpy as np

from fetlab.runtime.parallel import ordered_map
from fetlab.video.colour import to_unit_rgb
from fetlab.video.frames import Frame, StreamInfo, to_samples
from fetlab.video.writing.atomic import atomic_folder, writing

FRAME_NAME = re.compile(r"\d{6,}\.png")


def rgb_planes(frame: Frame, info: StreamInfo, depth: int, order: str) -> Frame:
    """Red, green and blue of `depth` bits in some `order`, such as "gbr"; then any alpha."""
    peak = (1 << depth) - 1
    rgb = to_samples(peak * to_unit_rgb(frame, info), peak)
    alpha = (to_samples(plane * np.float32(peak / info.peak), peak) for plane in frame[3:])
    return *(rgb[..., "rgb".index(colour)] for colour in order), *alpha


def write_folder(
    frames: Iterable[Frame], info: StreamInfo, path: Path, *, deep: bool, overwrite: bool
) -> None:
    """Write 000000.png and so on, at 16 bits if `deep`. They replace any earlier frames."""

    def compressed(frame: Frame) -> bytes:
        planes = rgb_planes(frame, info, 16 if deep else 8, "g" if len(frame) == 1 else "bgr")
        return cv2.imencode(".png", np.dstack(planes))[1].tobytes()

    with atomic_folder(path, FRAME_NAME, overwrite=overwrite) as partial, writing(path):
        for number, data in enumerate(ordered_map(compressed, frames)):
            (partial / f"{number:06}.png").write_bytes(data)
